"""What must hold for any model, over wide ranges of the parameters."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from pytest import approx

from beyond_r0 import HepatitisC, Step
from beyond_r0.hepatitis_c import printed
from beyond_r0.hepatitis_c.experiments import disturb
from tests.chagas.test_properties import sizes


@st.composite
def models(draw):
    breaks = np.cumsum(draw(st.lists(sizes(0.05, 10), min_size=1, max_size=3)))

    def levels(values):
        return np.array([draw(values) for _ in range(breaks.size + 1)])

    mu, excess = draw(st.just(0) | sizes(1e-3, 0.1)), levels(sizes(1e-3, 1))
    model = HepatitisC(
        b=draw(sizes(0.005, 0.5)),
        mu=mu,
        k=draw(sizes(0.1, 30)),
        gamma=draw(st.just(0) | sizes(0.01, 10)),
        delta=Step(breaks, levels(sizes(1e-3, 10))),
        alpha=Step(breaks, levels(st.just(0) | sizes(1e-3, 1))),
        nu=draw(st.sampled_from([mu + excess[0], Step(breaks, mu + excess)])),
    ).with_R0(draw(sizes(0.7, 10)))
    assume(abs(model.R0 - 1) > 1e-6)
    return model


@given(models(), st.floats(0, 1), st.floats(0, 1))
def test_shares_stay_non_negative_and_sum_to_one(model, infected, acute):
    times = np.linspace(0, 40, 41)
    run = model.simulate(times, i=infected * acute, u=Step([2], [infected * (1 - acute) / 2, 0]))
    assert min(run.s.min(), run.i.min(), run.chronic.min(), run.profile([0, 1, 7]).min()) >= 0
    assert np.abs(run.s + run.i + run.chronic - 1).max() < 1e-15
    assert np.diff(run.log_population).max() <= model.b - model.mu + 2e-3


@given(models())
def test_the_states_are_those_of_a_dense_scan_and_are_fixed_points(model):
    states = model.endemic_states()
    assert [state.growth_rate for state in states] == approx(printed.scan(model), abs=1e-10)
    assert [state.force for state in states] == sorted(state.force for state in states)
    for state in states:
        run = disturb(model, state, 1, [2], rtol=1e-7)
        assert np.ravel([run.s, run.i, run.chronic]) == approx([state.s, state.i, state.chronic])
        assert run.log_population[0] == approx(2 * state.growth_rate, abs=1e-6)


@given(models())
def test_stability_agrees_with_a_disturbed_run(model):
    assert model.disease_free.stable == (model.R0 < 1)
    for state in model.endemic_states():
        rate = state.leading_eigenvalue.real
        assert state.stable == (rate < 0)
        if abs(rate) > 0.02:
            run = disturb(model, state, 1 - 1e-4, np.linspace(0, 5 / abs(rate), 400), rtol=1e-7)
            quarters = np.abs(run.chronic / state.chronic - 1).reshape(4, -1).max(axis=1)
            assert (quarters[3] < quarters[0]) == state.stable


@pytest.mark.parametrize("unit", [1 / 365, 1000])
@given(model=models())
def test_the_unit_of_time_changes_no_verdict(model, unit):
    def converted(rate):
        if isinstance(rate, Step):
            return Step(np.divide(rate.breaks, unit), np.multiply(rate.values, unit))
        return rate * unit

    names = "b", "mu", "k", "gamma", "delta", "alpha", "nu"
    other = HepatitisC(**{name: converted(getattr(model, name)) for name in names})
    for name in "R0", "R0_star", "R_abs", "K", "backward":
        assert getattr(other, name) == approx(getattr(model, name))
    for ours, theirs in zip(model.endemic_states(), other.endemic_states(), strict=True):
        assert (theirs.stable, theirs.chronic) == (ours.stable, approx(ours.chronic))
        assert theirs.leading_eigenvalue == approx(ours.leading_eigenvalue * unit, rel=1e-6)
