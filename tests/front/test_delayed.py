"""The delayed SIS model. The reference values come from a Runge–Kutta method of steps."""

from dataclasses import replace

import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.special import lambertw

from beyond_r0 import DelayedSIS
from beyond_r0.core.accuracy import fitted_order, relative_error
from beyond_r0.front.examples import ENDEMIC
from beyond_r0.front.experiments import random_delayed
from tests.front.survey import delayed_case, method_of_steps

models = st.integers(0, 10**6).map(lambda seed: random_delayed(np.random.default_rng(seed)))


@pytest.mark.parametrize("rtol", [1e-3, 1e-9])
@pytest.mark.parametrize(
    ("beta", "R0", "expected"),
    [(0.1, 2, (4.7691223339, 2.8730200621)), (0.04, 0.8, (9.4436605579, 0.2201217426))],
)
def test_reference_runs(beta, R0, expected, rtol):
    model = replace(ENDEMIC, beta=beta)
    run = model.simulate([20], S=9, I=1, rtol=rtol)
    assert pytest.approx(R0) == model.R0
    assert (run.S[0], run.I[0]) == pytest.approx(expected, rel=rtol)


def test_order_survives_the_breaks():
    """No step divides the delay, so the order holds only because steps end on its multiples."""
    steps, times = [0.9, 0.6, 0.3], np.linspace(0, 12, 601)
    exact = method_of_steps(ENDEMIC, times, 9, lambda t: 1.0)
    runs = [ENDEMIC.simulate(times, S=9, I=1, step=step, rtol=1e-10) for step in steps]
    errors = [relative_error([run.S, run.I], exact) for run in runs]
    taken = [ENDEMIC.tau / np.ceil(ENDEMIC.tau / step) for step in steps]
    assert fitted_order(taken, errors) == pytest.approx(6, abs=0.4)
    assert runs[0].error == pytest.approx(errors[0], rel=0.01)


@pytest.mark.parametrize("tau", [0, 1e-9])
def test_without_delay_it_is_the_ode(tau):
    def rates(_, y):
        return [1 - 0.1 * y[0] * (1 + y[1]) + 0.3 * y[1], (0.1 * y[0] - 0.5) * y[1]]

    exact = solve_ivp(rates, (0, 30), [9, 1], "DOP853", [3, 30], rtol=1e-12, atol=0).y
    run = replace(ENDEMIC, tau=tau).simulate([3, 30], S=9, I=1, rtol=1e-7)
    assert relative_error([run.S, run.I], exact) < 1e-7


def test_steps_longer_than_the_delay():
    model, times = replace(ENDEMIC, tau=0.05), np.array([3.0, 12.0])
    run = model.simulate(times, S=9, I=1, step=0.5, rtol=1e-8)
    assert relative_error([run.S, run.I], method_of_steps(model, times, 9, lambda t: 1.0)) < 1e-7


def test_a_narrow_pulse_in_the_history_is_found():
    """While I is tiny, S stays at 10, and the pulse's infections decay at the rate k = 0.5."""
    run = ENDEMIC.simulate([1.9], S=10, I=lambda t: 1e-6 * (abs(t + 1.3) < 1e-3), rtol=1e-5)
    assert run.I[0] == pytest.approx(2e-9 * np.exp(-0.5 * 1.2), rel=3e-5, abs=0)


def test_rtol_is_honest():
    rng = np.random.default_rng(0)
    for rtol, true, reported in (delayed_case(rng) for _ in range(10)):
        assert true <= 3 * rtol
        assert reported == pytest.approx(true, rel=0.5, abs=1e-2 * rtol + 1e-10)


@given(models)
def test_states_are_fixed_points_and_runs_stay_positive(model):
    for state in [model.disease_free, *model.endemic_states()]:
        run = model.simulate([0, 5 * model.tau + 5], S=state.S, I=state.I)
        assert (run.S[-1], run.I[-1]) == pytest.approx((state.S, state.I), rel=1e-9)
    run = model.simulate(np.linspace(0.1, 50, 50), S=0, I=1)
    assert min(run.S.min(), run.I.min()) > 0


@given(models)
def test_number_of_states_agrees_with_a_scan(p):
    I = np.geomspace(1e-9, 1, 2000) * p.Lambda / p.m
    S = (p.Lambda + p.delta * I) / (p.m + p.beta * I)
    growing = p.beta * S > p.m + p.alpha + p.delta
    assert len(p.endemic_states()) == np.count_nonzero(np.diff(growing))


@given(models)
def test_without_disease_deaths_the_population_relaxes_exactly(model):
    run = replace(model, alpha=0).simulate([1, 7], S=2, I=1, rtol=1e-7)
    limit = model.Lambda / model.m
    assert pytest.approx(limit + (3 - limit) * np.exp(-model.m * run.t), rel=1e-6) == run.S + run.I


@given(models, st.sampled_from([1e-4, 365.0]))
def test_the_unit_of_time_changes_no_verdict(model, unit):
    rates = {name: unit * value for name, value in vars(model).items()}
    other = DelayedSIS(**rates | {"tau": model.tau / unit})
    pairs = [(m.disease_free, *m.endemic_states()) for m in (model, other)]
    for state, same in zip(*pairs, strict=True):
        assert same.stable == state.stable
        assert same.leading_eigenvalue / unit == pytest.approx(state.leading_eigenvalue, rel=1e-6)


@given(models)
def test_disease_free_eigenvalue_is_lamberts_function(p):
    k = p.m + p.alpha + p.delta
    root = lambertw(k * p.R0 * p.tau * np.exp(k * p.tau)).real / p.tau - k
    assert p.disease_free.leading_eigenvalue == pytest.approx(max(root, -p.m), rel=1e-6)


def test_a_perturbed_run_decays_as_the_eigenvalue_says():
    (state,) = ENDEMIC.endemic_states()
    root = state.leading_eigenvalue
    period = 2 * np.pi / root.imag
    run = ENDEMIC.simulate([30, 30 + period], S=state.S, I=state.I * 1.001, rtol=1e-10)
    before, after = run.I - state.I
    assert np.log(after / before) / period == pytest.approx(root.real, rel=1e-2)


def test_characteristic_equation_of_the_chapter():
    s, lag, m, alpha, delta, force = sp.symbols("s lag m alpha delta force")
    k = m + alpha + delta
    jacobian = sp.Matrix([[-m - force, delta - k * lag], [force, k * lag - k]])
    printed = s + k * (1 - lag) + alpha * force / (s + m) + force
    assert sp.simplify((s * sp.eye(2) - jacobian).det() - (s + m) * printed) == 0


def test_branch_is_forward_and_stable():
    branch = ENDEMIC.branch(points=12)
    assert branch.stable.all()
    assert branch.folds == branch.hopfs == ()
    assert branch.size == pytest.approx(5 * (1 - 1 / branch.reproduction))


def test_edges():
    critical = DelayedSIS(Lambda=1, m=1, alpha=0, delta=np.int64(1), beta=2, tau=1)
    assert (critical.R0, critical.endemic_states()) == (1, [])
    assert critical.disease_free.leading_eigenvalue == 0
    assert len(critical.with_R0(1 + 1e-9).endemic_states()) == 1
    assert ENDEMIC.simulate(0, S=9, I=1).I.tolist() == [1]
    empty = ENDEMIC.simulate([20], S=0, I=0)
    assert (empty.S[0], empty.I[0]) == pytest.approx((10 * (1 - np.exp(-2)), 0))
    bare = DelayedSIS(Lambda=0, m=0.5, alpha=0, delta=0, beta=0, tau=0).simulate([2], S=1, I=3)
    assert (bare.S[0], bare.I[0]) == pytest.approx((np.exp(-1), 3 * np.exp(-1)), rel=1e-3)
