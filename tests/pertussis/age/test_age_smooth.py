"""Runs of the age model with smooth rates."""

from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.special import erf

from beyond_r0 import ByGroup, Separable, SolverError
from beyond_r0.core.accuracy import fitted_order, relative_error
from beyond_r0.pertussis.age._numerics import control
from beyond_r0.pertussis.age._numerics.cells import cells
from beyond_r0.pertussis.age._numerics.march import Recipe
from beyond_r0.pertussis.age._numerics.state import State
from beyond_r0.pertussis.age.examples import FORWARD, PERTUSSIS_LIKE, PERTUSSIS_LIKE_START
from beyond_r0.pertussis.age.experiments import Grid, extrapolated
from beyond_r0.pertussis.shares import SHARES
from tests.repeats import remembered

MEANS = (*SHARES, "force", "incidence")
START = dict(zip(SHARES, (0.5, 0.01, 0.1, 0.2, 0.01, 0.08, 0.1), strict=True))
KNOTS = np.arange(17) / 4


def bell(a):
    return 2.3 * (a / 0.12) ** 3 * np.exp(-a / 0.12) / 0.72


def ridge(a, sigma):
    return 150 + 1500 * np.exp(-(((a - sigma) / 5) ** 2))


def means(run):
    return np.array([getattr(run, name)[-1] for name in MEANS])


def on_grids(model, start, end):
    grids = [Grid(model, width) for width in (1 / 16, 1 / 32, 1 / 64)]
    return extrapolated([grid.means(grid.run(start, end)[-1]) for grid in grids])


@pytest.mark.parametrize(
    "changes",
    [
        {"psi": lambda a: np.exp(-(a**2) / 4), "psi_decay": -0.6},
        {"psi": lambda a: np.interp(a, KNOTS, 2 + np.sin(9 * KNOTS)), "psi_decay": 0.8},
        {"nu": lambda a: (a >= 0.75) * 4 * np.exp(-a), "beta2": ByGroup([2], [[2, 6], [30, 16]])},
        {"nu": lambda a: np.interp(a, [0.25, 0.5, 1.5], [0, 3, 0]), "p": 0.3},
        {"beta1": Separable(lambda a: 1 + a, lambda a: 9 * np.exp(-a)), "psi": lambda a: 5 - a},
        {"beta2": lambda a, s: 40 * np.exp(-((a - s / 2) ** 2)), "psi": lambda a: 5 - a},
    ],
)
def test_each_kind_of_smooth_rate_agrees_with_the_grid_scheme(changes):
    model = replace(FORWARD, **changes)
    run = model.simulate([0.75], **START, rtol=2e-4)
    assert relative_error(means(run), on_grids(model, START, 0.75)) < run.error <= 2e-4


@pytest.mark.parametrize(
    ("changes", "i1", "i2"),
    [
        ({"nu": bell}, 1.5496e-07, 8.7013e-07),
        ({"beta1": ridge, "beta2": lambda a, s: ridge(a, s) / 5}, 1.9491e-06, 7.0051e-06),
    ],
)
def test_reference_values_in_a_deep_trough(changes, i1, i2):
    """From a discontinuous Galerkin scheme, whose degrees 3 and 4 agree to 2e-4."""
    run = replace(PERTUSSIS_LIKE, **changes).simulate([3], **PERTUSSIS_LIKE_START)
    assert (run.i1[0], run.i2[0]) == approx((i1, i2), rel=1e-3, abs=0)


FADING = replace(PERTUSSIS_LIKE, nu=lambda a: np.exp(-a / 3))
run_once = remembered(Recipe.run, by=lambda r, _: (r.pieces.count, r.nodes, r.tolerance))


@pytest.mark.parametrize(
    ("rtol", "dear"), [(3e-5, control._DEAR), (1e-5, control._DEAR), (1e-5, 0)]
)
def test_two_meshes_that_agree_by_chance_are_not_believed(rtol, dear, monkeypatch):
    """Meshes of about 30 and 60 cells both put i1 too low by 3e-5.

    The value is Romberg's limit of a splitting scheme on even grids of widths 1/64 to 1/512.
    """
    monkeypatch.setattr(control, "_DEAR", dear)  # with 0, the third mesh lies between the two
    monkeypatch.setattr(Recipe, "run", run_once)  # the cases have most of their meshes in common
    run = FADING.simulate([3], **PERTUSSIS_LIKE_START, rtol=rtol)
    assert relative_error(run.i1, 5.987646e-7) < run.error <= rtol


def test_a_kernel_that_jumps_along_a_diagonal():
    """On the grids the jump passes through midpoints, where the kernel has its mean value."""
    model = replace(FORWARD, nu=0.5, beta1=lambda a, s: 3 + 9 * np.heaviside(1 - abs(a - s), 0.5))
    run = model.simulate([1], i1=0.01)
    exact = on_grids(model, {"s1": 0.99, "i1": 0.01}, 1)
    assert relative_error(means(run), exact) < run.error <= 1e-3


@pytest.mark.parametrize(
    ("changes", "rtol"),
    [
        ({"beta1": Separable(1, lambda a: 6 + 3 * np.sin(a))}, 1e-7),
        ({"psi": lambda a: 1 - a / 5}, 1e-9),  # exact in age, so the trial sees only its steps
    ],
)
def test_a_tight_tolerance_within_reach_is_met(changes, rtol):
    model = replace(FORWARD, nu=0.5, **changes)
    run = model.simulate([0.5], i1=0.01, rtol=rtol)
    grids = [Grid(model, 2.0**-k) for k in range(4, 9)]
    exact = extrapolated([g.means(g.run({"s1": 0.99, "i1": 0.01}, 0.5)[-1]) for g in grids])
    assert relative_error(means(run), exact) < run.error <= rtol


@pytest.mark.parametrize(
    ("model", "start", "end"),
    [
        (FADING, PERTUSSIS_LIKE_START, 3),
        (
            replace(FORWARD, nu=0.5, beta1=Separable(lambda a: 1 + np.sin(a) / 2, 6)),
            {"i1": 0.01},
            5,
        ),
    ],
)
def test_a_slow_run_is_not_refused_by_the_forecast(model, start, end, monkeypatch):
    """Both need a few hundred cells, so they are interrupted at the first of their fine meshes."""
    run = Recipe.run

    def coarse_only(recipe, report):
        if recipe.pieces.count > 100:
            raise InterruptedError
        return run(replace(recipe, tolerance=1e-4), report)

    monkeypatch.setattr(Recipe, "run", coarse_only)
    with pytest.raises(InterruptedError):
        model.simulate([end], **start, rtol=1e-6)


def test_only_the_times_asked_for_are_reported():
    model, times = replace(FORWARD, nu=lambda a: np.exp(-a)), [0, 0.25, 0.5]
    run = model.simulate(times, **START)
    assert run.i1 == approx([0.01, *(on_grids(model, START, t)[1] for t in times[1:])], rel=1e-3)
    assert run.profile([1]).i1.shape == (3, 1)


def test_a_narrow_pulse_of_vaccination():
    """Without infection or waning, s1 is known along each characteristic."""
    model = replace(FORWARD, nu=lambda a: 40 * np.exp(-(((a - 1.1) / 0.02) ** 2)), sigma3=0)
    a = (np.arange(40_000) + 0.5) / 10_000
    exposure = 0.4 * np.sqrt(np.pi) * (erf((a - 1.1) / 0.02) - erf((a - 1.5 - 1.1) / 0.02))
    assert model.simulate([1.5]).s1[0] == approx(np.exp(-exposure).mean(), rel=1e-4)


def test_cells_converge_faster_than_plain_means_would():
    model = replace(
        FORWARD,
        nu=lambda a: np.exp(-a),
        psi=lambda a: 5 - a,
        beta1=lambda a, s: 9 / (1 + (a - s / 2) ** 2),
    )
    # Like the newborn at age 0, so that no jump starts there.
    start = dict.fromkeys(SHARES, 0.0)
    start |= {"s1": lambda a: 1 - np.sin(a / 2) ** 2 / 9, "i1": lambda a: np.sin(a / 2) ** 2 / 9}
    exact, counts, errors = on_grids(model, start, 1), np.array([8, 16, 32]), []
    for count in counts:
        mesh = cells(model, np.linspace(0, 4, count + 1))
        run = Recipe(mesh, State(start).under(model), np.ones(1), 7, 1e-5).run(lambda _: None)
        errors.append(relative_error(run.means[-1], exact))
    assert fitted_order(1 / counts, errors) > 3.3


def test_profiles_add_up_to_the_means():
    model = replace(FORWARD, nu=lambda a: np.exp(-a), beta1=lambda a, s: 9 / (1 + (a - s) ** 2))
    run, ages = model.simulate([1], **START), (np.arange(8000) + 0.5) / 2000
    profiles = run.profile(ages)
    totals = [getattr(profiles, name).mean() for name in MEANS[:-1]]
    assert totals == approx(means(run)[:-1], rel=run.error)


def test_a_tolerance_out_of_reach_is_refused_after_two_rough_runs(monkeypatch):
    tolerances, run = [], Recipe.run
    monkeypatch.setattr(Recipe, "run", lambda r, to: tolerances.append(r.tolerance) or run(r, to))
    with pytest.raises(SolverError, match=r"rtol=1e-09 cannot be met .* would be needed; loosen"):
        replace(PERTUSSIS_LIKE, beta1=ridge).simulate([2], **PERTUSSIS_LIKE_START, rtol=1e-9)
    assert tolerances == [1e-4, 1e-4]


def test_a_run_that_converges_too_slowly_for_its_forecast_is_refused(monkeypatch):
    monkeypatch.setattr(control, "_MOST_CELLS", 5)
    with pytest.raises(SolverError, match=r"rtol=0.0001 cannot be met .* cells of age"):
        replace(FORWARD, nu=lambda a: 1 + np.sin(5 * a)).simulate([1], **START, rtol=1e-4)


def test_one_progress_bar_covers_all_the_meshes(monkeypatch):
    bars = []

    @contextmanager
    def recorded(total, label):
        bars.append([])
        yield bars[-1].append

    monkeypatch.setattr(control, "progress", recorded)
    replace(FORWARD, nu=lambda a: np.exp(-a)).simulate([0.5], **START)
    (reached,) = bars
    assert reached.count(0.5) >= 3
