"""The solver, against delay equations, the ODE limit and closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import trapezoid

from beyond_r0 import SolverError, Step
from beyond_r0.chagas.examples import BACKWARD, CHAGAS_LIKE, FORWARD, OSCILLATING, TWO_STAGES
from beyond_r0.chagas.experiments import critical_share, disturb, jacobian, with_R0
from beyond_r0.core.accuracy import fitted_order, relative_error
from tests.chagas.delay_form import solve_as_delay_equations

# S, I and V at one time, from the equivalent delay equations at a tolerance of 1e-13.
RUNS = [
    (FORWARD, 10, {"S": 100, "M": 19, "V": 1}, [65.6005797, 27.9035212, 1.92110144]),
    (BACKWARD, 10, {"S": 70, "i": Step([1], [30, 0])}, [32.0700332, 13.4328391, 2.69079787]),
    (CHAGAS_LIKE, 50, {"M": 49000, "V": 1000}, [9886.57780, 89.6370335, 128.868147]),
    (
        OSCILLATING,
        50,
        {"S": 2000, "M": 24750, "V": 250, "i": Step([20], [125, 0])},
        [1839.87794, 2699.54683, 449.002275],
    ),
]


@pytest.mark.parametrize("rtol", [1e-2, 1e-4, 1e-7])
@pytest.mark.parametrize(("model", "time", "start", "expected"), RUNS)
def test_reference_runs_meet_rtol(model, time, start, expected, rtol):
    run = model.simulate([time], **start, rtol=rtol)
    assert [run.S[0], run.I[0], run.V[0]] == approx(expected, rel=rtol)
    assert run.error <= rtol


def check_against_delay_equations(model, times, rtol, **start):
    run = model.simulate(times, **start, rtol=rtol)
    exact = solve_as_delay_equations(model, times, **start)
    error = relative_error([run.S, run.I, run.M, run.V], exact)
    assert error <= rtol
    return error, run


def test_every_output_time_meets_rtol_and_the_reported_error_is_of_the_right_size():
    times = np.geomspace(1e-6, 25, 200)
    error, run = check_against_delay_equations(CHAGAS_LIKE, times, 1e-4, S=1e4, M=49000, V=1000)
    assert run.error == approx(error, rel=0.5)


@pytest.mark.parametrize(
    "change",
    [
        {"beta": Step([2, 2 + 1e-5], [0, 1e5, 0])},
        {
            "h": Step([2**0.5], [0.1, 0.3]),
            "beta": Step([np.pi], [1, 0]),
            "gamma": Step([np.e], [0, 1]),
        },
        {"gamma": Step([1, 1.5], [0, 12, 0.1])},
        {"delta": 300, "L": 6e3},
        {"h": 0.1, "beta": 1, "gamma": 0.2},
    ],
    ids=["narrow pulse", "breaks on no grid", "deadly stage", "stiff bugs", "constant rates"],
)
def test_awkward_rates(change):
    check_against_delay_equations(replace(FORWARD, **change), [1, 2.5, 7], 1e-6, S=100, M=19, V=1)


@pytest.mark.parametrize(("nodes", "order"), [(2, 3), (3, 5)])
@pytest.mark.parametrize("shift", [0, np.pi / 10], ids=["break on the grid", "break off it"])
def test_order_of_convergence(nodes, order, shift):
    """Radau collocation with n nodes has order 2n - 1 at the ends of its steps."""
    model = replace(BACKWARD, beta=Step([1 + shift], [1, 0.2]))
    start, steps = {"S": 100, "M": 19, "V": 1}, [0.25, 0.125, 0.0625]
    exact = solve_as_delay_equations(model, [10], **start)
    runs = [model.simulate([10], **start, step=step, nodes=nodes) for step in steps]
    errors = [relative_error([run.S, run.I, run.M, run.V], exact) for run in runs]
    assert fitted_order(steps, errors) == approx(order, abs=0.3)
    assert [run.error for run in runs] == approx(errors, rel=0.1, abs=0)


@pytest.mark.parametrize("gamma1", [0, 0.3, 1.3, 3], ids=lambda value: f"gamma1={value}")
def test_the_embedding_has_the_solutions_and_eigenvalues_of_the_ode(gamma1):
    ode = replace(TWO_STAGES, gamma1=gamma1, alpha=15)
    model, times = ode.embed(), [0.5, 5, 40]
    ours = model.simulate(times, S=100, M=19, V=1, rtol=1e-7)
    theirs = ode.simulate(times, S=100, M=19, V=1, rtol=1e-9)
    assert ours.I == approx(theirs.A + theirs.C, rel=1e-7)
    assert ours.V == approx(theirs.V, rel=1e-7)
    assert model.R0 == approx(ode.by_blood + ode.by_bugs, rel=1e-9)
    for state in model.endemic_states():
        acute = state.force * state.S / (ode.mu + ode.sigma + ode.gamma0)
        values = np.linalg.eigvals(
            jacobian(ode, [state.S, acute, state.I - acute, state.M, state.V])
        )
        assert state.leading_eigenvalue.real == approx(values.real.max(), rel=1e-6)


def test_the_profile_integrates_to_the_number_infected():
    ages = np.linspace(0, 12, 24001)
    run = BACKWARD.simulate([0, 0.4, 3, 8], S=70, i=Step([0.5, 3], [30, 5, 0]), rtol=1e-8)
    # The trapezoid rule errs by half a cell at each jump.
    assert trapezoid(run.profile(ages), ages) == approx(run.I, rel=5e-4)


def test_the_profile_tends_to_the_endemic_one():
    ages = [0, 0.1, 5, 30, 100]
    run = CHAGAS_LIKE.simulate([3000], V=1000, rtol=1e-8)
    assert run.profile(ages)[0] == approx(CHAGAS_LIKE.endemic_states()[0].profile(ages), rel=1e-7)


def test_without_transmission_a_smooth_cohort_just_dies_away():
    model = replace(FORWARD, alpha=0, h=0, beta=0, gamma=lambda t: 0.2 * t)
    run = model.simulate([0, 1, 10, 20], i=lambda t: t * np.exp(-t), rtol=1e-7)
    t = run.t
    assert run.I == approx(np.exp(-0.1 * t - 0.1 * t**2) / (1 + 0.2 * t) ** 2, rel=1e-6, abs=0)


def test_extinction_keeps_relative_accuracy():
    model = with_R0(FORWARD, 0.5)
    run = model.simulate([1000, 2000], V=1, rtol=1e-6)
    rate = np.log(run.V[1] / run.V[0]) / 1000
    assert run.V[1] < 1e-50
    assert rate == approx(model.disease_free.leading_eigenvalue.real, rel=1e-7)


def test_generations_that_leave_gaps_in_the_incidence():
    """With transfusion only on [2, 2.1), and a rare disease, each generation has R0 times more."""
    model = replace(FORWARD, alpha=0, gamma=0, h=Step([2, 2.1], [0, 20, 0]))
    times = np.linspace(0, 9.5, 96)
    run = model.simulate(times, i=Step([0.05], [1e-9, 0]), rtol=1e-6)
    generations = run.I * np.exp(0.1 * times) / 5e-11
    assert generations[[10, 30, 50, 70, 90]] == approx([1, 3, 7, 15, 31], rel=1e-6)
    assert (run.profile(np.linspace(0, 10, 501)) >= 0).all()


def test_the_basin_boundary_and_the_cycle_have_their_reference_values():
    assert critical_share(BACKWARD, 14) == approx(0.1577, abs=1e-4)
    run = disturb(OSCILLATING, OSCILLATING.endemic_states()[0], np.linspace(1000, 1013, 1301), 3)
    assert (run.V.min(), run.V.max()) == approx((37.54, 1131.1), rel=2e-3)


def test_no_infection_time_zero_and_a_single_time():
    run = FORWARD.simulate(np.int64(5), S=50, rtol=1e-8)
    assert (run.I.tolist(), run.V.tolist()) == ([0], [0])
    assert run.S == approx([100 - 50 * np.exp(-0.5)], rel=1e-8)
    start = BACKWARD.simulate([0], V=2, i=Step([3], [4, 0]))
    assert (start.S[0], start.I[0], start.V[0], start.error) == approx((100, 12, 2, 0))


def test_bugs_that_cannot_be_infected_stay_exactly_free():
    model = replace(FORWARD, alpha=7000, beta=0, h=5)
    run = model.simulate([1, 200], i=Step([1], [1e-6, 0]))
    assert run.V.tolist() == [0, 0]
    assert run.I[-1] == approx(model.endemic_states()[0].I, rel=1e-3)


def test_a_very_long_run_to_equilibrium_takes_few_steps():
    run = CHAGAS_LIKE.simulate([1e9], V=1000)
    assert run.V[0] == approx(CHAGAS_LIKE.endemic_states()[0].V, rel=1e-3)
    assert run.steps < 60


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"times": []}, ValueError, "times must hold at least one time"),
        ({"times": [2, 1]}, ValueError, "times must be strictly increasing, got 2.0 followed by 1"),
        ({"times": [-1]}, ValueError, r"times\[0\] must be non-negative, got -1"),
        ({"times": [1, np.nan]}, ValueError, r"times\[1\] must be finite, got nan"),
        ({"times": [[1, 2]]}, ValueError, r"times must be one-dimensional, got shape \(1, 2\)"),
        ({"times": "soon"}, TypeError, "times must be a sequence of real numbers, got 'soon'"),
        ({"times": range(10**12)}, ValueError, "times may hold at most 1000000 numbers"),
        ({"S": 0}, ValueError, "S must be positive, got 0"),
        ({"V": -1}, ValueError, "V must be non-negative, got -1"),
        ({"i": 3}, ValueError, "i is a density over age, so it must fall to 0, got 3"),
        ({"i": np.sqrt}, ValueError, "i is a density over age, so it must fall to 0"),
        ({"rtol": 1e-15}, ValueError, "rtol must be at least 1e-10 and below 1, got 1e-15"),
        ({"step": 1e-9}, ValueError, "step must be at least 1e-05"),
        ({"nodes": 2.5}, TypeError, "nodes must be a whole number, got 2.5"),
    ],
)
def test_bad_input(arguments, error, message):
    with pytest.raises(error, match=message):
        FORWARD.simulate(**{"times": [1], "V": 1} | arguments)


def test_a_step_that_is_far_too_long_is_refused():
    with pytest.raises(SolverError, match="step=100 is too long"):
        OSCILLATING.simulate([500], S=2000, V=250, step=100)


def test_an_endless_run_is_refused():
    with pytest.raises(SolverError, match="times reaches too far"):
        disturb(OSCILLATING, OSCILLATING.endemic_states()[0], [1e9], 0.5)


def test_people_at_an_age_that_nobody_could_reach_are_refused():
    with pytest.raises(ValueError, match="got people of age 100; end it earlier"):
        replace(FORWARD, gamma=Step([200], [1e5, 1])).simulate([1], i=Step([100], [1, 0]))


def test_the_ode_checks_its_input():
    with pytest.raises(ValueError, match="sigma must be non-negative, got -1"):
        replace(TWO_STAGES, sigma=-1)
    with pytest.raises(ValueError, match="A must be non-negative, got -1"):
        TWO_STAGES.simulate([1], S=1, M=1, A=-1)
