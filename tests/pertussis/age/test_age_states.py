"""Thresholds, endemic states and branches of the age model.

The reference values were obtained by two other programs, one with matrix exponentials and one
with a discontinuous Galerkin scheme in age, which agree on them to 1e-12.
"""

import pickle
from dataclasses import fields, replace

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad, solve_ivp
from scipy.linalg import expm
from scipy.optimize import brentq

from beyond_r0 import ByGroup, Pertussis, Separable, Step
from beyond_r0.core import progress
from beyond_r0.pertussis.age import kernels
from beyond_r0.pertussis.age.examples import (
    BACKWARD,
    BACKWARD_BY_AGE,
    FORWARD,
    PERTUSSIS_LIKE,
    THREE_STATES,
)
from beyond_r0.pertussis.age.experiments import Grid, as_age_model, random_model, scan
from beyond_r0.pertussis.age.printed import Printed
from beyond_r0.pertussis.shares import SHARES

OSCILLATING = Pertussis(
    mu=1, nu=0, beta1=120, beta2=450, rho1=100, rho2=100, sigma1=100, sigma2=0.1, sigma3=1
)


@pytest.mark.parametrize(
    ("model", "R_nu", "Delta", "c", "stable"),
    [
        (FORWARD, 1.152492954, -0.8088930546, [0.08797819615], [True]),
        (replace(FORWARD, sigma1=4), 1.152492954, 3.562838328, [0.1618725514], [True]),
        (replace(FORWARD, sigma2=4), 1.152492954, 0.04012535397, [0.1844832999], [True]),
        (replace(FORWARD, sigma3=0.1), 0.8648748788, 1.207189877, [], []),
        (BACKWARD, 0.8316898939, 4.304661473, [0.06166243967, 0.2364955423], [False, True]),
        (
            THREE_STATES,
            1.00725,
            -2.952601666,
            [0.003099570232, 0.02366610702, 0.1117499697],
            [True, False, True],
        ),
        (
            THREE_STATES.scaled(20.1 / 20.4),
            0.9924375,
            -2.866398979,
            [0.04635591239, 0.08443476834],
            [False, True],
        ),
        (PERTUSSIS_LIKE, 2.865786657, -62.11165096, [0.08125384644], [True]),
    ],
)
def test_reference_values(model, R_nu, Delta, c, stable):
    states = model.endemic_states()
    assert (model.R_nu, model.Delta) == approx((R_nu, Delta), rel=1e-9)
    assert model.backward == (Delta > 0)
    assert sum(model.R_nu_terms) == approx(R_nu, rel=1e-9)
    assert [state.c for state in states] == approx(c, rel=1e-9)
    assert [state.stable for state in states] == stable


def test_reference_eigenvalues():
    states = [*FORWARD.endemic_states(), *BACKWARD.endemic_states()]
    leading = [state.leading_eigenvalue for state in (*states, *PERTUSSIS_LIKE.endemic_states())]
    expected = [-0.53281854, 0.24848382, -0.53423771, -0.0998207 + 1.5988437j]
    assert leading == approx(expected, abs=1e-7)
    assert BACKWARD_BY_AGE.Delta == approx(0.21454742, abs=1e-8)


def test_holding_beta2_fixed_can_reverse_the_effect_of_sigma3():
    base = replace(FORWARD, nu=0.1, sigma1=0.5, sigma2=5, beta2=14)
    slow, fast = replace(base, beta1=5.11158289), replace(base, beta1=4.11398766, sigma3=2)
    assert (slow.R_nu, fast.R_nu) == approx((1, 1), abs=1e-8)
    assert (slow.Delta, fast.Delta) == approx((-0.0045, 0.0304), abs=5e-5)


def test_R0_has_its_closed_form_and_ignores_vaccination():
    model = replace(FORWARD, p=0.7)
    assert model.R0 == approx(6 / 5 * (1 - (1 - np.exp(-20)) / 20), rel=1e-13)


def test_the_ode_is_a_special_case_down_to_its_hopf_points():
    model = as_age_model(OSCILLATING)
    (ours,), (theirs,) = model.endemic_states(), OSCILLATING.endemic_states()
    for name in (*SHARES, "force", "leading_eigenvalue"):
        assert getattr(ours, name) == approx(getattr(theirs, name), rel=1e-9, abs=1e-15)
    hopfs = model.branch(up_to=3, points=20).hopfs
    assert hopfs
    for hopf in hopfs:
        ode = replace(OSCILLATING, beta1=120 * hopf.parameter, beta2=450 * hopf.parameter)
        state = min(ode.endemic_states(), key=lambda s: abs(s.force - hopf.size))
        assert state.leading_eigenvalue == approx(1j * hopf.frequency, rel=1e-7)


@pytest.mark.parametrize("model", [FORWARD, BACKWARD, THREE_STATES])
def test_Delta_is_the_slope_of_the_branch(model):
    branch = model.branch(points=10)
    c = branch.size[0] / model.beta1.susceptibility / branch.parameter[0]
    # On the branch, scale × F(scale × c) = 1 for the F of the unscaled model.
    slope = (1 / branch.parameter[0] - model.R_nu) / (branch.parameter[0] * c)
    assert slope == approx(model.Delta, rel=1e-3)


def test_the_branch_changes_stability_at_its_folds_and_they_are_double_states():
    branch = THREE_STATES.branch(points=20)
    upper, lower = branch.folds
    between = (branch.size > upper.size) & (branch.size < lower.size)
    assert (branch.unstable == between).all()
    counts = [
        len(THREE_STATES.scaled(lower.parameter * factor).endemic_states())
        for factor in (1 - 1e-9, 1, 1 + 1e-9)
    ]
    assert counts == [0, 1, 2]


@pytest.mark.parametrize(("model", "counts"), [(FORWARD, [0, 0, 1]), (BACKWARD, [2, 1, 1])])
@pytest.mark.parametrize("gap", [1e-6, 1e-9])
def test_states_at_and_next_to_the_threshold(model, counts, gap):
    found = [model.with_R_nu(R_nu).endemic_states() for R_nu in (1 - gap, 1, 1 + gap)]
    assert [len(states) for states in found] == counts
    small = found[0 if model.backward else 2][0]
    assert small.c == approx(gap / abs(model.with_R_nu(1).Delta), rel=1e-3)
    assert small.stable != model.backward


def test_later_infections_alone_can_sustain_the_disease():
    model = replace(BACKWARD, beta1=0, nu=0, beta2=60)
    assert (model.R0, model.R_nu, model.backward) == (0, 0, False)
    assert [state.stable for state in model.endemic_states()] == [False, True]
    assert len(model.branch(points=10).folds) == 1


@pytest.mark.parametrize(
    "zeros", [("beta1", "beta2"), ("rho1", "rho2"), ("sigma1", "sigma3", "nu")]
)
def test_zero_rates(zeros):
    model = replace(FORWARD, **dict.fromkeys(zeros, 0))
    states, grid = model.endemic_states(), Grid(model, 1 / 128)
    assert len(states) == (model.R_nu > 1)
    assert model.branch(points=10).stable.all()
    for state in states:
        assert grid.sustained(np.full((512, 1), state.force))[0] == approx(state.force, rel=1e-4)


def test_the_row_of_a_kernel_is_the_age_of_the_susceptible():
    catching, giving = [1.0, 5.0, 2.0], [9.0, 1.5, 3.0]
    breaks = [0.5, 3.0]
    kinds = [
        Separable(Step(breaks, catching), Step(breaks, giving)),
        ByGroup(breaks, np.outer(catching, giving)),
        lambda a, sigma: Step(breaks, catching)(a) * Step(breaks, giving)(sigma),
    ]
    first, *others = (replace(FORWARD, beta1=k, beta2=kernels.scaled(k, 3)) for k in kinds)
    assert first.R_nu == approx(Printed(first).R_nu(), rel=1e-10)
    for model in others:
        assert model.R_nu == approx(first.R_nu, rel=1e-12)
        assert model.Delta * np.dot(catching, [0.125, 0.625, 0.25]) == approx(first.Delta)
        force = model.endemic_states()[-1].profile([0.2, 1, 3.5]).force
        assert force == approx(first.endemic_states()[-1].c * np.array(catching))


def test_a_general_kernel_has_a_direction_but_no_Delta():
    rng, seen = np.random.default_rng(3), set()
    for _ in range(12):
        model = random_model(rng, "groups")
        assert (model.Delta, model.Delta_terms, model.R_nu_terms) == (None, None, None)
        small = [s for s in model.with_R_nu(1 - 1e-7).endemic_states() if s.force < 1e-3]
        assert len(small) == model.backward
        seen.add(model.backward)
    assert seen == {True, False}


def test_groups_that_do_not_mix_give_a_state_for_each_youngest_infected_group():
    kernel = ByGroup([1, 2.5], np.diag([60.0, 40.0, 40.0]))
    model = replace(FORWARD, beta1=kernel, beta2=kernel)
    states, grid = model.endemic_states(), Grid(model, 1 / 64)
    infected = [(state.profile([0.5, 2, 3]).force > 0).tolist() for state in states]
    assert infected == [[False, False, True], [False, True, True], [True, True, True]]
    assert [state.stable for state in states] == [False, False, True]
    for state in states:
        force = state.profile(grid.a).force[:, None]
        assert grid.sustained(force) == approx(force, rel=1e-3)


def test_a_route_of_infection_that_a_strong_force_wipes_out():
    """Far up the branch nobody reaches the age of vaccination, and i2 falls below 1e-308."""
    model = replace(
        FORWARD,
        nu=Step([3], [0, 1]),
        beta1=Separable(Step([1], [30, 400]), 1),
        beta2=Separable(130, 100),
        sigma1=0,
    )
    (state,) = model.endemic_states()
    grid = Grid(model, 1 / 256)
    force = state.profile(grid.a).force[:, None]
    assert grid.sustained(force) == approx(force, rel=1e-3)


def test_smooth_rates_against_quadrature():
    model = replace(
        FORWARD,
        nu=lambda a: np.exp(-a),
        psi=lambda a: 5 - a,
        beta1=Separable(lambda a: 6 + 2 * np.sin(a), 1),
        beta2=0,
    )

    def infectious(tau):
        later = quad(lambda s: (5 - s) / 12 * np.exp(-5 * (s - tau)), tau, 4)[0]
        return (6 + 2 * np.sin(tau)) * np.exp(np.exp(-tau) - 1) * later

    true_error = abs(model.R_nu / quad(infectious, 0, 4)[0] - 1)
    assert true_error < model.error < 1e-5


def test_a_smooth_kernel_of_full_rank_against_the_grid():
    def kernel(a, sigma):
        return 60 * np.exp(-np.abs(a - 0.8 * sigma)) / (1 + a)

    model = replace(FORWARD, beta1=kernel, beta2=kernel)
    (state,) = model.endemic_states()

    for grid in Grid(model, 1 / 64), Grid(model, 1 / 128):
        force = state.profile(grid.a).force[:, None]
        assert grid.sustained(force) == approx(force, rel=2 * grid.width**2)


def test_a_pulse_of_vaccination_at_birth_equals_p():
    width = 1e-9
    pulse = replace(PERTUSSIS_LIKE, nu=Step([width], [np.log(5) / width, 0]))
    at_birth = replace(PERTUSSIS_LIKE, nu=0, p=0.8)
    assert (pulse.R_nu, pulse.Delta) == approx((at_birth.R_nu, at_birth.Delta), rel=1e-8)
    assert pulse.endemic_states()[0].force == approx(at_birth.endemic_states()[0].force, rel=1e-8)


def test_profiles_and_group_totals_against_an_ode_solver():
    model = replace(BACKWARD, nu=0.3, psi_decay=0.5, p=0.2, beta1=9)
    state = model.endemic_states()[-1]
    force = state.force

    def ageing(a, y):
        s1, i1, r1, s2, i2, r2, v = y[:7]
        change = [-(force + 0.3) * s1, force * s1 - 5 * i1, 5 * i1 - 4 * r1]
        change += [4 * r1 + r2 + 0.5 * v - force * s2, force * s2 - 5 * i2, 5 * i2 - r2]
        return [*change, 0.3 * s1 - 0.5 * v, *(y[:7] * 0.5 * np.exp(-a / 2) / (1 - np.exp(-2)))]

    start = [0.8, 0, 0, 0, 0, 0, 0.2, *[0] * 7]
    exact = solve_ivp(ageing, (0, 4), start, t_eval=[0, 1.3, 4], rtol=1e-11, atol=1e-13).y
    profiles, groups = state.profile([0, 1.3, 4]), state.by_group([1.3, 9])
    for k, name in enumerate(SHARES):
        assert getattr(profiles, name) == approx(exact[k], abs=1e-10)
        assert groups[name] == approx([*np.diff(exact[7 + k]), 0], abs=1e-10)
    assert groups["population"].sum() == approx(1)
    assert groups["later_infections"] == approx(force * groups["s2"])


def test_models_and_results_pickle_and_show_as_tables():
    state, run = FORWARD.endemic_states()[0], FORWARD.simulate([1], s1=0.9, i1=0.1)
    assert state.stable
    for item in FORWARD, state, run:
        copy = pickle.loads(pickle.dumps(item))
        assert copy._repr_html_() == item._repr_html_()
    assert pickle.loads(pickle.dumps(state)).profile().i1 == approx(state.profile().i1)
    assert hash(replace(FORWARD)) == hash(FORWARD)


def test_with_R0_and_with_R_nu_against_the_printed_operator():
    model = random_model(np.random.default_rng(0), "groups")
    # The printed integrals are taken by a quadrature that is good to about 1e-7.
    assert Printed(model.with_R_nu(1.7)).spectral_radius() == approx(1.7, rel=1e-7)
    assert Printed(replace(model.with_R0(3), nu=0)).spectral_radius() == approx(3, rel=1e-7)
    assert model.with_R0(3).R0 == approx(3, rel=1e-12)


@pytest.mark.parametrize("name", ["scale", "R0", "R_nu"])
def test_a_branch_between_two_values_against_a_dense_scan(name):
    branch = FORWARD.branch(name, between=(1.2, 1.6), points=10)
    assert branch.parameter_name == name
    assert branch.parameter[[0, -1]] == approx([1.2, 1.6], rel=1e-9)
    for k in 0, 4, -1:
        model = getattr(FORWARD, "scaled" if name == "scale" else f"with_{name}")(
            branch.parameter[k]
        )
        assert branch.reproduction[k] == approx(Printed(model).R_nu(), rel=1e-7)
        assert [branch.size[k]] == approx(scan(model, 1 / 128), rel=2e-3)


def test_a_range_leaves_out_what_lies_beyond_it():
    """The backward branch starts at R_nu = 1, and folds between 0.7 and 0.8."""
    assert [scan(BACKWARD.with_R_nu(R_nu)).size for R_nu in (0.7, 0.8)] == [0, 2]
    assert BACKWARD.branch("R_nu", between=(0, 0.7), points=10).size.size == 0
    (fold,) = BACKWARD.branch("R_nu", between=(0, 0.8), points=10).folds
    assert 0.7 < fold.parameter < 0.8
    cut = BACKWARD.branch("R_nu", between=(0.9, 1.1), points=20)
    assert cut.folds == ()
    assert 0.9 <= cut.parameter.min() <= cut.parameter.max() <= 1.1
    assert (cut.stable == (cut.size > fold.size)).all()
    ends = [cut.size[~cut.stable][-1], cut.size[cut.stable][0]]
    assert ends == approx(scan(BACKWARD.with_R_nu(0.9), 1 / 128), rel=2e-3)


@pytest.mark.parametrize("model", [FORWARD, PERTUSSIS_LIKE])
@pytest.mark.parametrize("R_nu", [0.3, 0.9, 2])
def test_the_disease_free_spectrum_solves_the_equation_of_lotka(model, R_nu):
    """Without vaccination, and with a constant kernel, that equation has a closed form."""
    model = replace(model, nu=0, beta1=1).with_R_nu(R_nu)

    def offspring(z):
        loss = (model.rho1 + z) * model.omega
        return model.beta1 * model.omega * (loss + np.expm1(-loss)) / loss**2

    state = model.disease_free
    growth = brentq(lambda z: offspring(z) - 1, -0.99 * model.rho1, 10 * model.rho1)
    assert state.leading_eigenvalue == approx(growth, rel=1e-8)
    assert state.spectrum.unstable == (growth > 0) == (not state.stable)


def test_the_spectra_are_those_of_the_ode():
    ode = replace(OSCILLATING, nu=0.05)
    model = as_age_model(ode)
    assert model.disease_free.leading_eigenvalue == approx(
        ode.disease_free.leading_eigenvalue, rel=1e-8
    )
    # The ODE's endemic state has one unstable pair.
    pair = ode.endemic_states()[0].leading_eigenvalue
    assert min(pair.real, pair.imag) > 0
    assert model.endemic_states()[0].spectrum.unstable == 2


def determinant_by_expm(model, state, z):
    """det(I − K(z)) for a model in groups, from one exponential of (x, y, ∫y) on each piece."""
    breaks = model.beta1.breaks
    edges, size = np.unique([0, *model.nu.breaks, *breaks, model.omega]), len(breaks) + 1
    middles = (edges[:-1] + edges[1:]) / 2
    A = model._generator(model.nu(middles), state.profile(middles).force)
    infection = np.subtract(*model._generator(np.zeros(2), np.array([1.0, 0.0])))
    x, y, K = model._newborn, np.zeros((7, size)), np.zeros((size, size))
    for rates, length, k in zip(A, np.diff(edges), np.searchsorted(breaks, middles), strict=True):
        block = np.zeros((21, 21), complex)
        block[:7, :7], block[7:14, :7], block[14:, 7:14] = rates, infection, np.eye(7)
        block[7:14, 7:14] = rates - z * np.eye(7)
        step = expm(block * length)
        after = step[7:, 7:14] @ y + np.outer(step[7:, :7] @ x, np.eye(size)[k])
        for kernel, cases in (model.beta1, after[8]), (model.beta2, after[11]):
            K = K + np.outer(np.array(kernel.matrix)[:, k], cases) / model.omega
        x, y = step[:7, :7] @ x, after[:7]
    return np.linalg.det(np.eye(size) - K)


@pytest.mark.parametrize("rank", [2, 5])
def test_the_characteristic_function_against_matrix_exponentials(rank):
    rng, breaks = np.random.default_rng(0), [0.01, 0.7, 3, 30]
    catching = rng.uniform(0, 1, (5, rank))
    first, later = (ByGroup(breaks, catching @ rng.uniform(0, 1, (rank, 5))) for _ in range(2))
    model = replace(PERTUSSIS_LIKE, beta1=first, beta2=later, sigma2=0.2).with_R_nu(3)
    state = model.endemic_states()[-1]
    # Close to 0, on both sides of the axis, far up it, and many values close together.
    z = np.array([0, 1e-3j, 0.01j, -0.05 + 1j, 20, 60j, 3e3j, *np.linspace(1j, 0.03 + 1.2j, 100)])
    some = [*range(8), 60, -1]
    exact = [determinant_by_expm(model, state, point) for point in z[some]]
    assert state.spectrum.function(z)[some] == approx(exact, rel=1e-9)


def test_the_leading_eigenvalue_is_the_rightmost_of_a_chain():
    """A life of 80 years puts eigenvalues 2π/80 apart, with nearly equal real parts."""
    ages = np.arange(0, 80, 16)
    matrix = 150 + 1500 * np.exp(-(((ages[:, None] - ages) / 5) ** 2))
    first, later = ByGroup(ages[1:], matrix), ByGroup(ages[1:], 0.2 * matrix)
    (state,) = replace(PERTUSSIS_LIKE, beta1=first, beta2=later).endemic_states()
    leading = state.leading_eigenvalue
    # The phase, at 40 even points to each turn of exp(−80z), counts the zeros in a box.
    heights = 1j * np.arange(0, 5, 0.002)

    def count(left):
        path = np.concatenate([1 + heights, np.linspace(1, left, 500) + 5j, left + heights[::-1]])
        phase = np.unwrap(np.angle(state.spectrum.function(path)))
        return round((phase[-1] - phase[0]) / np.pi)

    assert count(leading.real + 2e-4) == 0 < count(leading.real - 2e-4)


@pytest.mark.parametrize("gap", [1e-7, 1e-9])
def test_at_the_threshold_the_endemic_state_decays_as_fast_as_a_trace_grows(gap):
    """That rate is the gap over the mean time between generations, which has a closed form."""
    model = replace(PERTUSSIS_LIKE, nu=0, beta1=1, beta2=0.2).with_R_nu(1 + gap)
    life = model.rho1 * model.omega
    generation = (life - 2) / (life - 1) / model.rho1
    (state,) = model.endemic_states()
    # The next order is about `life` times the gap.
    assert state.leading_eigenvalue == approx(-gap / generation, rel=1e-3, abs=0)


def test_a_long_search_shows_progress(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_PATIENCE", -1)
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    monkeypatch.delenv("BEYOND_R0_STATIC", raising=False)
    (state,) = replace(FORWARD).endemic_states()
    assert "Finding the endemic states" in capsys.readouterr().err
    for name in "stable", "leading_eigenvalue":
        getattr(state, name)
        assert "Finding the eigenvalues" in capsys.readouterr().err


def test_the_released_names_and_calls_keep_their_meaning():
    from beyond_r0.pertussis.age.simulate import AgeTrajectory
    from beyond_r0.pertussis.age.states import AgeDiseaseFreeState, AgeEndemicState, AgeProfiles

    run, (state,) = FORWARD.simulate([1], s1=0.9, i1=0.1), FORWARD.endemic_states()
    assert (type(run), type(state)) == (AgeTrajectory, AgeEndemicState)
    assert type(FORWARD.disease_free) is AgeDiseaseFreeState
    assert [field.name for field in fields(AgeProfiles)] == ["a", "force", *SHARES]
    for result in run, state:
        assert (result.profiles([1]).i1 == result.profile([1]).i1).all()
    for branch in FORWARD.branch(2, points=10), FORWARD.branch(up_to=2, points=10):
        assert (branch.parameter_name, branch.parameter[-1]) == ("scale", approx(2))
