"""What must hold for any parameters of the ODE, zeros among them."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from beyond_r0.pertussis import Pertussis
from beyond_r0.pertussis.experiments import count_states, in_unit, introduce
from tests.pertussis.ode_reference import NAMES, equations


def decades(low, high):
    return st.floats(low, high).map(lambda power: 10.0**power)


@st.composite
def models(draw, highest=4):
    def rate(scale=1.0, low=-2, high=highest):
        return 0.0 if draw(st.integers(0, 11)) == 11 else scale * draw(decades(low, high))

    rates = {name: rate() for name in ("nu", "rho1", "rho2", "sigma1", "sigma2", "sigma3")}
    beta1, beta2 = rate(1 + rates["rho1"], -1, 1.5), rate(1 + rates["rho2"], -1, 1.5)
    p = draw(st.sampled_from([0, 0, 0.3, 0.95, 1]))
    return in_unit(Pertussis(mu=1, beta1=beta1, beta2=beta2, p=p, **rates), draw(decades(-4, 2)))


def seeded(examples):
    return settings(max_examples=examples, derandomize=True, deadline=None, database=None)


@seeded(40)
@given(models(), st.lists(st.sampled_from([0, 1e-30, 1e-6, 0.3, 1]), min_size=7, max_size=7))
def test_shares_stay_non_negative_and_sum_to_one(model, weights):
    assume(sum(weights) > 0)
    shares = dict(zip(NAMES, np.divide(weights, sum(weights)), strict=True))
    run = model.simulate(np.linspace(0, 1 / model.mu, 9), **shares)
    x = np.array([getattr(run, name) for name in NAMES])
    assert (x >= 0).all()
    assert x.sum(axis=0) == pytest.approx(1, abs=1e-13)


@seeded(60)
@given(models())
def test_each_state_is_a_fixed_point_of_the_equations_and_the_solver(model):
    for state in [model.disease_free, *model.endemic_states()]:
        x = list(state.shares.values())
        assert np.abs(equations(model, x)).max() < 1e-12 * (model.mu + state.force)
        growth = max(state.leading_eigenvalue.real, model.mu)
        run = model.simulate([1 / growth], **state.shares, rtol=1e-6)
        assert [getattr(run, name)[0] for name in NAMES] == pytest.approx(x, rel=3e-6, abs=0)


@seeded(150)
@given(models())
def test_the_number_of_states_agrees_with_a_scan_and_with_the_theorems(model):
    assume(abs(model.R_nu - 1) > 1e-6)  # The scan does not resolve smaller states.
    count, case = len(model.endemic_states()), model.case()
    assert count == count_states(model)
    assert case is None or case.states == count


@seeded(40)
@given(models(highest=2))
def test_stability_agrees_with_a_perturbed_run(model):
    for state in model.endemic_states():
        rate = abs(state.leading_eigenvalue.real)
        assume(rate > 0.02 * model.mu)
        run = introduce(state, 1e-3 * (state.i1 + state.i2), np.linspace(0, 14 / rate, 200))
        drift = np.abs(run.force[-40:] / state.force - 1).max()
        assert (drift < 1e-3) == state.stable


@seeded(100)
@given(models(), decades(-6, 6))
def test_the_unit_of_time_changes_no_verdict(model, unit):
    assume(not 0 < abs(model.R_nu - 1) < 1e-12)

    def verdicts(m):
        return m.case(), m.backward, [state.stable for state in m.endemic_states()]

    other = in_unit(model, unit)
    assert verdicts(other) == verdicts(model)
    assert other.R_nu == pytest.approx(model.R_nu, rel=1e-13)


@seeded(40)
@given(models())
def test_the_branch_is_finite_and_within_its_range(model):
    assume(model.p < 1)
    branch = model.branch(points=12)
    assert np.isfinite([branch.parameter, branch.reproduction, branch.size]).all()
    assert (branch.parameter >= 0).all()
