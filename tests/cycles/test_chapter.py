"""Runs bear out the stability of the chapter's cycles, and its checks notice a wrong one."""

from dataclasses import replace

import numpy as np
import pytest

from beyond_r0.core.periodic import follow, fourier
from beyond_r0.cycles import claims, experiments
from beyond_r0.cycles.claims import CLAIMS
from beyond_r0.cycles.experiments import CHAGAS, EXAMPLES, HEPATITIS_C, PERTUSSIS, delayed, regime


@pytest.mark.parametrize("example", EXAMPLES)
def test_stable_cycles_attract_a_run_and_unstable_ones_repel_it(example):
    """Near a multiplier of modulus 1 that takes longer than the runs last."""
    cycles = [cycle for family in experiments.families(example) for cycle in family.cycles]
    clear = [cycle for cycle in cycles if abs(abs(cycle.multipliers[0]) - 1) > 0.1]
    tried = clear[:: len(clear) // 4]
    for cycle, fate in zip(tried, map(experiments.fate, tried), strict=True):
        assert fate.confirms(cycle), cycle
        assert not fate.confirms(replace(cycle, stable=not cycle.stable)), cycle


@pytest.fixture
def afresh(monkeypatch):
    monkeypatch.setattr(claims, "families", experiments.families.__wrapped__)


@pytest.mark.usefixtures("afresh")
def test_a_check_fails_if_the_multipliers_are_wrong(monkeypatch):
    right = follow.multipliers
    monkeypatch.setattr(follow, "multipliers", lambda *args: 2.5 * right(*args))
    assert not CLAIMS["hepatitis-c"].run().evidence.agrees


@pytest.mark.usefixtures("afresh")
def test_a_check_fails_if_the_period_is_wrong(monkeypatch):
    right = fourier.Orbit.period.fget
    monkeypatch.setattr(follow, "multipliers", lambda *_: np.array([0.5]))
    monkeypatch.setattr(fourier.Orbit, "period", property(lambda self: 1.003 * right(self)))
    assert not CLAIMS["hepatitis-c"].run().evidence.agrees


@pytest.mark.parametrize(("R0", "expected"), [(0.5, 0), (1.4, 1), (3, 2)])
def test_the_maps_regimes_are_what_runs_do(R0, expected):
    model = delayed(HEPATITIS_C, 12).with_R0(R0)
    late = model.simulate(np.linspace(1500, 1530, 100), i=0.01).i
    seen = 0 if late.max() < 1e-9 else 1 if late.max() < 1.001 * late.min() else 2
    assert regime(model) == seen == expected


def test_a_delay_needs_a_step():
    with pytest.raises(TypeError, match="gamma must be a Step, whose last break is the delay"):
        delayed(replace(CHAGAS, gamma=0.1), 10)


def test_the_diagram_draws_each_cycle_s_extremes_in_the_line_of_its_stability():
    from matplotlib.figure import Figure

    (family,) = found = experiments.families("pertussis")
    axes = found.plot(Figure().subplots(), log_above=1e-3)
    for label, solid in ("stable cycle", True), ("unstable cycle", False):
        lines = [line for line in axes.lines if line.get_label() == label]
        assert {line.get_linestyle() == "-" for line in lines} == {solid}
        cycles = [c for c in family.cycles if c.stable == solid or c in family.folds]
        expected = {(c.parameter, end(c.force)) for c in cycles for end in (min, max)}
        assert {tuple(point) for line in lines for point in line.get_xydata()} == expected
    assert axes.get_ylim()[1] > max(cycle.force.max() for cycle in family.cycles)
    with pytest.raises(ValueError, match="cycles must vary the branch's parameter, beta1"):
        PERTUSSIS.branch("beta1").plot(Figure().subplots(), cycles=family)
