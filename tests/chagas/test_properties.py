"""What must hold for any model, over wide ranges of the parameters."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, example, given
from hypothesis import strategies as st
from pytest import approx

from beyond_r0 import Chagas, Step
from beyond_r0.chagas.experiments import amplification, disturb, scan, with_R0


def sizes(low, high):
    return st.floats(np.log10(low), np.log10(high)).map(lambda power: 10**power)


@st.composite
def models(draw):
    breaks = np.cumsum(draw(st.lists(sizes(0.01, 20), max_size=3)))

    def step(values):
        return Step(breaks, [draw(values) for _ in range(breaks.size + 1)])

    model = Chagas(
        Lambda=draw(sizes(0.1, 1e4)),
        mu=draw(sizes(0.01, 1)),
        alpha=1,
        L=draw(sizes(0.1, 1e6)),
        delta=draw(sizes(0.1, 50)),
        h=step(st.just(0) | sizes(1e-3, 0.3)),
        beta=step(sizes(1e-3, 10)),
        gamma=step(st.just(0) | sizes(1e-3, 10)),
    )
    return with_R0(model, model.H + draw(sizes(0.05, 20)))


@given(models(), st.floats(0, 0.99))
def test_populations_stay_non_negative_and_within_their_balance(model, share):
    people, times = model.disease_free.S, np.linspace(0, 3 / model.mu, 40)
    run = model.simulate(times, S=(1 - share) * people, V=1, i=Step([1], [share * people, 0]))
    assert min(run.S.min(), run.I.min(), run.M.min(), run.V.min()) >= 0
    assert run.M + run.V == approx(model.disease_free.M + np.exp(-model.delta * times), rel=1e-3)
    total, least = run.S + run.I, model.Lambda / (model.mu + max(model.gamma.values))
    assert (total <= people * (1 + 1e-3)).all()
    assert (total >= least * (1 - 1e-3)).all()


@given(models())
def test_the_states_are_those_of_a_dense_scan_and_are_fixed_points(model):
    assume(abs(model.R0 - 1) > 1e-6)
    states = model.endemic_states()
    assert len(states) == scan(model)
    for state in states:
        run = disturb(model, state, [1], 0, rtol=1e-7)
        expected = [state.S, state.I, state.M, state.V]
        assert np.ravel([run.S, run.I, run.M, run.V]) == approx(expected, rel=1e-6)


@given(models())
@example(  # the disturbance is lost in rounding long before the oldest cases die out
    Chagas(
        Lambda=1, mu=0.03, alpha=24, L=1, delta=1, h=0,
        beta=Step([3], [1, 1]), gamma=Step([2, 3], [0, 1, 0]),
    )
)  # fmt: skip
def test_stability_agrees_with_a_disturbed_run(model):
    for state in model.endemic_states():
        rate = state.leading_eigenvalue.real
        assert state.stable == (rate < 0)
        # The run is judged from its second quarter on, and a delay must have echoed by then.
        if abs(rate) > 0.01 and max(model.beta.breaks, default=0) < 1.25 / abs(rate):
            assert (amplification(model, state, 5 / abs(rate)) < 1) == state.stable


@pytest.mark.parametrize("unit", [1 / 365, 1000])
@given(model=models())
def test_the_unit_of_time_changes_no_verdict(model, unit):
    assume(abs(model.R0 - 1) > 1e-6)
    numbers = {
        name: getattr(model, name) * unit for name in ("Lambda", "mu", "alpha", "L", "delta")
    }
    steps = {
        name: Step(np.divide(rate.breaks, unit), np.multiply(rate.values, unit))
        for name in ("h", "beta", "gamma")
        for rate in [getattr(model, name)]
    }
    other = replace(model, **numbers, **steps)
    assert (other.R0, other.R1, other.Rc) == approx((model.R0, model.R1, model.Rc))
    assert other.backward == model.backward
    for ours, theirs in zip(model.endemic_states(), other.endemic_states(), strict=True):
        assert ours.stable == theirs.stable
        assert theirs.leading_eigenvalue == approx(ours.leading_eigenvalue * unit, rel=1e-6)
