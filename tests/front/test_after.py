"""Runs that go on from earlier ones, with the same parameters or with others."""

from dataclasses import replace

import numpy as np
import pytest

from beyond_r0 import Front, Step
from beyond_r0.front._numerics.march import March
from beyond_r0.front.examples import DIFFUSING, SPREADING, VANISHING, outbreak
from tests.front.differences import extrapolated

FIGURE_1 = outbreak()


@pytest.mark.parametrize(
    ("model", "S0", "times"),
    [
        (SPREADING, 1, [20, 40]),
        (SPREADING, 1, [0, 1e-9, *range(4, 41, 4)]),
        (DIFFUSING, 1, [0, 3, 40]),
        (VANISHING, 1, [10, 1e4, 2e4]),
        (SPREADING, Step([4, 5], [1, 0, 1.3]), [0, 1.5, 6]),
    ],
)
def test_a_split_run_equals_the_whole(model, S0, times):
    whole = model.simulate(times, **FIGURE_1, S0=S0)
    run = model.simulate(times[0], **FIGURE_1, S0=S0)
    for time in times[1:]:
        before, run = run, model.simulate([run.t[-1], time], after=run)
        assert run.error >= before.error
        for name in ("t", "h", "speed", "S", "I", "infected", "incidence", "defect"):
            assert getattr(run, name)[0] == pytest.approx(getattr(before, name)[-1], abs=1e-9)
    assert run.h[-1] == pytest.approx(whole.h[-1], rel=1e-3)
    assert run.speed[-1] == pytest.approx(whole.speed[-1], abs=1e-3 * whole.h[-1] / times[-1])
    assert pytest.approx(whole.S[-1], abs=1e-3) == run.S[-1]
    assert pytest.approx(whole.I[-1], abs=1e-3 * max(whole.I[-1].max(), 1e-3)) == run.I[-1]
    assert abs(run.defect[-1]) < 3e-3


def rising(x):
    return 1 + 0.5 * np.tanh(x - 3)


@pytest.mark.parametrize(
    ("d", "change", "S0"),
    [
        (0, {"mu": 1}, 1),
        (0.5, {"mu": 1}, 1),
        (0, {"gamma": 0.6, "d": 0.5}, 1),
        (0.5, {"d": 0}, 1),
        (0, {"d": 0.5}, rising),
        (0.5, {"d": 0, "mu": 8}, rising),
    ],
)
def test_an_intervention_agrees_with_finite_differences(d, change, S0):
    model = Front(gamma=0.3, mu=4, d=d)
    changed = replace(model, **change)
    run = changed.simulate([4, 6], after=model.simulate(3, **FIGURE_1, S0=S0, rtol=2e-4), rtol=2e-4)
    start = {**FIGURE_1, "S0": S0 if callable(S0) else np.ones_like, "change": (3, changed)}
    other = extrapolated(model, [4, 6], **start, cells=40, reach=12, rtol=1e-6)
    assert run.h == pytest.approx(other, rel=2e-4)
    assert np.abs(run.defect).max() < 1e-3


def test_lowering_mu_slows_a_wave_or_stops_it():
    wave, slower = SPREADING.simulate([40], **FIGURE_1), replace(SPREADING, mu=12)
    run = slower.simulate([40, 500], after=wave)
    assert run.speed == pytest.approx([0.6 * wave.speed[0], slower.semi_waves()[0].c], rel=3e-3)
    assert VANISHING.simulate([500], after=wave).speed[0] < 1e-9


def test_a_front_that_was_held_at_the_start_goes_on_as_a_fresh_one():
    held = Front(gamma=0.5, mu=0, d=1).simulate([0], **FIGURE_1, S0=Step([], [1]))
    assert SPREADING.simulate([10], after=held).h == pytest.approx(11.0689537, rel=1e-3)


def test_a_run_without_infectives_goes_on():
    data = {**outbreak(height=0), "S0": Step([1], [0, 1])}
    run = DIFFUSING.simulate([2], after=DIFFUSING.simulate([1], **data))
    assert pytest.approx(DIFFUSING.simulate([2], **data).S) == run.S


def test_a_leg_does_not_repeat_the_run_before(monkeypatch):
    steps, try_step = [], March._try_step
    monkeypatch.setattr(March, "_try_step", lambda march: steps.append(try_step(march)))
    run = SPREADING.simulate([400], **FIGURE_1)
    first = len(steps)
    SPREADING.simulate([401], after=run)
    assert len(steps) - first < first / 4
