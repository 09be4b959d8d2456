"""The ODE's solver: accuracy, deep troughs, empty compartments, edges and refusals."""

import math
from dataclasses import replace

import numpy as np
import pytest

from beyond_r0.core import ode
from beyond_r0.core.accuracy import SolverError, fitted_order
from beyond_r0.pertussis.examples import BACKWARD, OSCILLATING, PERTUSSIS_LIKE
from beyond_r0.pertussis.experiments import introduce, random_model, random_shares, waves
from tests.pertussis.ode_reference import NAMES, solve, true_error

MIXED = dict(zip(NAMES, (0.05, 1e-4, 0.1, 0.3499, 1e-4, 0.2999, 0.2), strict=True))
NAIVE = {"s1": 0.999, "i1": 0.001}


@pytest.mark.parametrize("rtol", [1e-3, 1e-6, 1e-10])
def test_reference_values(rtol):
    """They come from an implicit and an explicit Runge-Kutta scheme, and have nine digits."""
    run = PERTUSSIS_LIKE.simulate([5], **MIXED, rtol=rtol)
    expected = 0.03797553933, 1.57626169e-4, 9.43067972e-4
    assert (run.s1[0], run.i1[0], run.i2[0]) == pytest.approx(expected, rel=rtol + 5e-9)
    assert run.error <= rtol


@pytest.mark.parametrize("rtol", [1e-3, 1e-6])
def test_relative_accuracy_through_a_deep_trough_from_empty_compartments(rtol):
    model, times = replace(PERTUSSIS_LIKE, nu=0, sigma1=0.005), np.linspace(0, 14, 15)
    run = model.simulate(times, **NAIVE, rtol=rtol)
    assert (run.i1 + run.i2).min() < 1e-20 < 1e-6 < run.i1[6:].max()
    assert true_error(run, solve(model, times, NAIVE)) < rtol


def test_infection_returns_from_a_trough_too_deep_for_a_float():
    model = replace(PERTUSSIS_LIKE, nu=0, sigma1=0, beta1=10_000, rho1=5_000)
    run = model.simulate(np.linspace(0, 100, 2001), **NAIVE)
    trough = run.log_prevalence.argmin()
    assert run.i1[trough] == 0
    # While nobody is infected, 1 - s1 decays at the rate mu and log i1 has a closed form.
    a, b = 100, trough
    gap = (1 - run.s1[a]) * (1 - math.exp(-model.mu * (run.t[b] - run.t[a]))) / model.mu
    fall = (model.beta1 - model.rho1 - model.mu) * (run.t[b] - run.t[a]) - model.beta1 * gap
    assert run.log_prevalence[b] - run.log_prevalence[a] == pytest.approx(fall, rel=1e-3)
    assert run.s1[-1] < run.s1.max() - 0.2, "a second epidemic has used up the susceptibles"


@pytest.mark.parametrize("only", NAMES)
def test_everybody_starts_in_one_compartment(only):
    times = [0, 1e-7, 1e-4, 2e-4, 0.01, 1]
    run = BACKWARD.simulate(times, **{only: 1}, rtol=1e-6)
    assert true_error(run, solve(BACKWARD, times, {only: 1})) < 1e-6


def test_rtol_and_the_reported_error_are_honest():
    rng = np.random.default_rng(4)
    for k in range(12):
        model = random_model(rng, p=rng.choice([0, rng.random()]))
        shares, rtol = random_shares(rng, empty=k % 4), (1e-3, 1e-6)[k % 2]
        times = np.linspace(0, 0.2 / model.mu, 5)
        run = model.simulate(times, **shares, rtol=rtol)
        error = true_error(run, solve(model, times, shares))
        assert error < 1.2 * rtol
        assert error / 2 < run.error < 2 * error


def test_times_do_not_set_the_accuracy():
    few, many = (BACKWARD.simulate(np.linspace(0, 2, n), **NAIVE) for n in (2, 2001))
    assert few.i2[-1] == pytest.approx(many.i2[-1], rel=1e-12)


def test_fixed_steps_are_of_order_four():
    steps, exact = 0.02 / 2 ** np.arange(4), solve(BACKWARD, [1], MIXED)
    runs = [BACKWARD.simulate([1], **MIXED, step=step) for step in steps]
    errors = [true_error(run, exact) for run in runs]
    assert fitted_order(steps, errors) == pytest.approx(4, abs=0.2)
    assert [run.error for run in runs] == pytest.approx(errors, rel=0.1)


def test_the_cycle_matches_reference_values():
    run = introduce(OSCILLATING.endemic_states()[0], 0.02, np.linspace(30, 34, 20_001))
    assert waves(run)[0] == pytest.approx(1.5192610, rel=1e-3)
    assert run.i2.max() == pytest.approx(0.0864526, rel=1e-3)


def test_without_infection_the_solution_is_exponential():
    m, t = PERTUSSIS_LIKE, np.array([0.0, 3.0, 500.0])
    run = m.simulate(t, s1=1, rtol=1e-8)
    exact = (m.mu + m.nu * np.exp(-(m.mu + m.nu) * t)) / (m.mu + m.nu)
    assert run.s1 == pytest.approx(exact, rel=1e-8)
    assert not np.any([run.i1, run.i2, run.r1, run.r2, run.force])
    assert (run.log_prevalence == -np.inf).all()


@pytest.mark.parametrize("times", [0, [0], np.int64(0), np.zeros(1, dtype=np.float32)])
@pytest.mark.parametrize("step", [None, 1e-3])
def test_time_zero_returns_the_start(times, step):
    run = PERTUSSIS_LIKE.simulate(times, **MIXED, step=step)
    assert {name: getattr(run, name).item() for name in NAMES} == MIXED
    assert "<td>error</td><td>0</td>" in run._repr_html_()


def test_at_the_threshold_infection_decays_like_one_over_time():
    model = replace(PERTUSSIS_LIKE, beta2=PERTUSSIS_LIKE.beta2_R_nu)
    run = introduce(model.disease_free, 1e-7, [1e5, 2e5, 3e5], rtol=1e-6)
    first, second = np.diff(1 / run.force)
    assert first > 0.5 / run.force[0]
    assert second == pytest.approx(first, rel=1e-3)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"s1": 0.5}, ValueError, r"must sum to 1, got 0\.501"),
        ({"v": -0.1}, ValueError, r"v must lie between 0 and 1, got -0\.1"),
        ({"r2": math.nan}, ValueError, "r2 must be finite, got nan"),
        ({"s2": "0"}, TypeError, "s2 must be a real number, got '0'"),
        ({"s1": 1, "i1": 1e-280}, ValueError, r"i1 \+ i2 must be 0 or at least 1e-250, got 1e-280"),
        ({"times": [2, 1]}, ValueError, "times must be strictly increasing"),
        ({"times": [-1]}, ValueError, r"times\[0\] must be non-negative"),
        ({"times": []}, ValueError, "times must hold at least one"),
        ({"times": [1e20]}, ValueError, r"times must end by .*, got 1e\+20"),
        ({"times": range(10**12)}, ValueError, "times may hold at most"),
        ({"rtol": 0}, ValueError, "rtol must be positive"),
        ({"rtol": 1e-16}, ValueError, "rtol must be at least"),
        ({"step": 0}, ValueError, "step must be positive"),
        ({"step": 0.5}, ValueError, r"step must be at most 0\.03125, .* got 0\.5"),
        ({"step": 1e-12}, ValueError, "step must reach all times in at most 200000 steps"),
    ],
)
def test_bad_requests_are_refused(options, error, message):
    with pytest.raises(error, match=message):
        BACKWARD.simulate(**{"times": [1]} | NAIVE | options)


def test_a_run_that_exhausts_its_work_raises(monkeypatch):
    monkeypatch.setattr(ode, "MOST_EVALUATIONS", 5000)
    with pytest.raises(SolverError, match=r"more than 5,000 evaluations .* shorten the last time"):
        OSCILLATING.simulate([1e3], **NAIVE)


def test_endless_oscillation_is_refused_before_it_starts():
    with pytest.raises(ValueError, match=r"must end by .* 5000 waves .*, got 1000000"):
        OSCILLATING.simulate([1e6], **NAIVE)
    assert OSCILLATING.simulate([1e6], s1=1).s1 == pytest.approx(1)
