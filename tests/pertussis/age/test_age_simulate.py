"""Time stepping of the age model."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from benchmarks.pertussis_age import honesty
from beyond_r0 import Pertussis, Separable, SolverError, Step
from beyond_r0.core.accuracy import fitted_order, relative_error
from beyond_r0.core.radau import radau
from beyond_r0.pertussis.age._numerics.collocation import Propagator, rule_with
from beyond_r0.pertussis.age.examples import FORWARD, PERTUSSIS_LIKE, PERTUSSIS_LIKE_START
from beyond_r0.pertussis.age.experiments import Grid, as_age_model, extrapolated_means
from beyond_r0.pertussis.shares import SHARES

START = dict(zip(SHARES, (0.5, 0.01, 0.1, 0.2, 0.01, 0.08, 0.1), strict=True))
WIDTHS = (1 / 16, 1 / 32, 1 / 64)


def means(run):
    return np.array([getattr(run, name) for name in SHARES])


def test_reference_values():
    """From a discontinuous Galerkin scheme, confirmed by an extrapolated grid scheme."""
    run = FORWARD.simulate([2], **START, rtol=1e-7)
    assert (run.i1[0], run.i2[0]) == approx((0.0340974, 0.0237466), abs=5e-8)
    run = PERTUSSIS_LIKE.simulate([5], **PERTUSSIS_LIKE_START, rtol=1e-6)
    assert run.s1[0] == approx(0.03731504, abs=1e-8)
    assert (run.i1[0], run.i2[0]) == approx((1.6008e-7, 1.1042e-6), rel=4e-5, abs=0)


def test_rtol_is_honest():
    for rtol, true, reported in honesty(np.random.default_rng(1), models=3):
        assert true <= rtol
        assert true <= 3 * reported <= 3 * rtol


@pytest.mark.parametrize(("rtol", "of_ode"), [(1e-4, 1e-8), (1e-9, 1e-10)])
def test_relative_accuracy_through_a_deep_trough(rtol, of_ode):
    ode = Pertussis(
        mu=1 / 80, nu=0, beta1=255, beta2=52, rho1=17, rho2=26, sigma1=0.05, sigma2=0.05, sigma3=0
    )
    times = np.linspace(0, 8, 17)
    exact = ode.simulate(times, s1=0.999, i1=0.001, rtol=of_ode)
    run = as_age_model(ode).simulate(times, s1=0.999, i1=0.001, rtol=rtol)
    assert exact.i1.min() < 1e-15
    assert relative_error(means(run), means(exact)) < rtol


def test_fixed_steps_converge_at_the_order_of_four_radau_nodes():
    exact = means(PERTUSSIS_LIKE.simulate([2], **PERTUSSIS_LIKE_START, step=1 / 64))
    steps = [1 / 8, 1 / 12, 1 / 16]
    runs = [PERTUSSIS_LIKE.simulate([2], **PERTUSSIS_LIKE_START, step=step) for step in steps]
    errors = [relative_error(means(run), exact) for run in runs]
    # Order 7 at the ends of steps, and 4 + 1 for the polynomials that carry the cohorts.
    assert 5 < fitted_order(steps, errors) < 7.3
    assert [run.error for run in runs] == approx(errors, rel=0.2, abs=0)


def test_times_only_say_where_to_report():
    alone = FORWARD.simulate([3], **START)
    among = FORWARD.simulate(np.linspace(0, 3, 1001), **START)
    assert means(among)[:, -1] == approx(means(alone)[:, 0], rel=1e-3)
    assert means(among)[:, 0] == approx(list(START.values()), rel=1e-13)
    assert means(among)[:, 250] == approx(
        extrapolated_means(FORWARD, START, 0.75, WIDTHS), rel=1e-3
    )


def test_profiles_follow_the_grid_scheme_and_keep_their_jumps():
    grid = Grid(FORWARD, 1 / 128)
    profiles = FORWARD.simulate([0, 0.5, 2], **START, rtol=1e-5).profile(grid.a)
    exact = grid.run(START, 2)[[0, 64, 256]]
    assert means(profiles).transpose(1, 0, 2) == approx(exact, abs=2e-5)
    assert profiles.force[-1] == approx(grid.force(exact[-1]), rel=1e-4)


def test_no_share_is_negative_in_the_stiff_model():
    run = PERTUSSIS_LIKE.simulate(np.linspace(0, 6, 13), s1=0.999, i1=0.001)
    profiles = run.profile(np.linspace(0, 80, 8001))
    assert means(run)[:6, 1:].min() > 0
    assert means(profiles).min() == 0
    # The profiles are cut off at zero, which must not have changed their totals.
    assert np.trapezoid(means(profiles), profiles.a) / 80 == approx(means(run), rel=0.01, abs=1e-4)
    assert np.trapezoid(profiles.i2, profiles.a) / 80 == approx(run.i2, rel=0.01, abs=0)


def test_a_narrow_pulse_at_birth_equals_p():
    width = 1e-8
    pulse = replace(FORWARD, nu=Step([width], [np.log(5) / width, 0]))
    exact = extrapolated_means(replace(FORWARD, nu=0, p=0.8), START, 2, WIDTHS)
    assert means(pulse.simulate([2], **START, rtol=1e-5))[:, 0] == approx(exact, rel=1e-5)


def test_pieces_shorter_than_a_step():
    model = replace(
        FORWARD,
        nu=Step([0.5, 0.5 + 1 / 32], [0, 30, 0.1]),
        beta1=Separable(Step([1, 1 + 1 / 32], [6, 40, 6]), Step([2, 2 + 1 / 32], [1, 9, 1])),
    )
    exact = extrapolated_means(model, START, 2.5, (1 / 32, 1 / 64, 1 / 128))
    assert means(model.simulate([2.5], **START, rtol=1e-5))[:, 0] == approx(exact, rel=1e-5)


def test_breaks_that_share_no_grid():
    """Without infection or waning, s1 is known along each characteristic."""
    low, high, rate = 1 / np.pi, np.sqrt(2), 0.9
    model = replace(FORWARD, nu=Step([low, high], [0, rate, 0]), sigma3=0)
    run = model.simulate([np.e], s1=1, rtol=1e-8)
    a = (np.arange(400_000) + 0.5) / 100_000
    exposure = np.clip(a, low, high) - np.clip(a - np.e, low, high)
    assert run.s1[0] == approx(np.exp(-rate * exposure).mean(), rel=1e-8)
    assert (run.i1[0], run.r2[0], run.force[0]) == (0, 0, 0)


def test_smooth_rates_and_initial_data():
    model = replace(FORWARD, nu=lambda a: np.exp(-a), beta1=lambda a, s: 9 / (1 + (a - s / 2) ** 2))
    start = {"s1": lambda a: 1 - 0.1 * np.sin(a) ** 2, "i1": lambda a: 0.1 * np.sin(a) ** 2}
    run = model.simulate([1], **start, rtol=1e-4)
    assert means(run)[:, 0] == approx(extrapolated_means(model, start, 1, WIDTHS), rel=1e-4)
    assert run.error < 1e-4


def test_a_jump_hidden_in_an_initial_function_is_found():
    seed = Step([1.234, 1.3], [0, 0.1, 0])
    exact = FORWARD.simulate([1], s1=Step(seed.breaks, [1, 0.9, 1]), i1=seed, rtol=1e-7)
    run = FORWARD.simulate([1], s1=lambda a: 1 - seed(a), i1=lambda a: seed(a), rtol=1e-5)
    assert means(run) == approx(means(exact), rel=1e-5)


def test_time_zero_integers_and_numpy_scalars():
    model = replace(FORWARD, omega=np.int64(4), rho1=np.float32(5), p=0)
    run = model.simulate(0, s1=1)
    assert (run.t.tolist(), run.s1[0], run.profile([0, 4]).s1.tolist()) == ([0], 1, [[1, 1]])
    assert model.simulate(range(3), s1=np.float64(0.5), i1=0.5).t.tolist() == [0, 1, 2]


def test_with_no_rates_the_initial_population_just_ages_out():
    names = ("nu", "beta1", "beta2", "rho1", "rho2", "sigma1", "sigma2", "sigma3")
    model = replace(FORWARD, **dict.fromkeys(names, 0))
    # The four nodes of a fixed step round to 1e-15, and the nine of a free one to nearly 1e-12.
    assert model.simulate([1, 4, 9], i1=1, step=0.5).i1 == approx([0.75, 0, 0], abs=1e-12)
    run = model.simulate([1, 4, 9], i1=1)
    assert run.i1 == approx([0.75, 0, 0], abs=run.error)
    assert means(run).min() >= 0


def test_a_trough_beyond_floating_point_is_refused_only_if_the_disease_could_return():
    model = replace(FORWARD, rho1=50, rho2=50, beta1=1, beta2=1)
    assert model.simulate([20], s1=1, i1=1e-200).i1[0] < 1e-280
    with pytest.raises(SolverError, match="too deep a trough"):
        replace(model, beta1=90).simulate([4], v=1, i1=1e-275)


@pytest.mark.parametrize("nodes", [4, 9])
def test_the_two_stages_solve_the_collocation_equations(nodes):
    """Against one dense solve of X = x(0) + h a (A X + f), for all shares and nodes at once."""
    rng, h, rule = np.random.default_rng(0), 0.3, radau(nodes)
    force, start, inflow = rng.uniform(0, 9, nodes), rng.random(7), rng.random((7, nodes))
    A = FORWARD._generator(np.full(nodes, 0.4), force)
    system = np.einsum("mn,nij->imjn", h * rule.integrate, A).reshape(7 * nodes, -1)
    right_side = start[:, None] + h * inflow @ rule.integrate.T
    exact = np.linalg.solve(np.eye(7 * nodes) - system, right_side.ravel())
    uninfected = FORWARD._generator(np.array([0.4]), np.zeros(1))
    propagator = Propagator(rule_with(nodes), uninfected, np.array([h]))
    propagator.infect(force[None])
    # The eigenvectors of nine nodes have a condition number near 1e4, which costs some digits.
    assert propagator.solve(start[None], inflow[None]).ravel() == approx(exact, rel=1e-9)
