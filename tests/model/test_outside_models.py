"""Models that are not the book's, against closed forms that were derived by hand."""

import math
import pickle
from dataclasses import replace

import mpmath
import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq, newton
from scipy.special import lambertw, wofz
from scipy.stats import gamma

from beyond_r0 import Model, Stage, Step
from tests.model.outside import (
    SIRS,
    Blowflies,
    Distributed,
    FixedPeriod,
    Hospital,
    Island,
    MackeyGlass,
    Malaria,
    Overwhelmed,
    Tuberculosis,
    TwoContacts,
    Vaccinated,
    model,
)


def rightmost_of_scalar_delay(loss, slope, tau):
    """Of z + loss = slope · exp(−zτ)."""
    return complex(lambertw(slope * tau * np.exp(loss * tau))) / tau - loss


@pytest.mark.parametrize("tau", [1e-6, 0.1, 0.49, 0.5, 2, 30])
def test_mackey_glass_has_lamberts_eigenvalues(tau):
    m = MackeyGlass(tau=tau)
    (state,) = m.endemic_states()
    exact = rightmost_of_scalar_delay(1, 1 - m.n / 2, tau)
    assert (m.R0, state.cells, state.lagged, state.force) == approx((2, 1, 1, 1), rel=1e-13)
    assert state.leading_eigenvalue == approx(exact, rel=1e-8)
    assert state.stable == (exact.real < 0)
    assert m.disease_free.leading_eigenvalue == approx(rightmost_of_scalar_delay(1, 2, tau))


def test_mackey_glass_has_every_hopf_point_along_the_delay():
    slope = 1 - 9.65 / 2
    frequency = np.sqrt(slope**2 - 1)
    exact = (np.arccos(1 / slope) + 2 * np.pi * np.arange(3)) / frequency
    branch = MackeyGlass().branch("tau", between=(0, 5))
    assert sorted(hopf.parameter for hopf in branch.hopfs) == approx(exact, rel=1e-9)
    assert [hopf.frequency for hopf in branch.hopfs] == approx([frequency] * 3, rel=1e-9)
    assert (branch.stable == (branch.parameter < exact[0] - 1e-9)).all()
    assert (branch.parameter.min(), branch.parameter.max(), branch.folds) == (0, 5, ())


def test_blowflies_from_no_births_at_all():
    def delay_at_hopf(beta):
        slope = 1 - np.log(beta)
        return np.arccos(1 / slope) / np.sqrt(slope**2 - 1)

    branch = Blowflies().branch("beta", between=(0, 40))
    (hopf,) = branch.hopfs
    assert delay_at_hopf(hopf.parameter) == approx(2, rel=1e-9)
    assert branch.size == approx(np.log(branch.parameter), rel=1e-8)
    assert branch.reproduction == approx(branch.parameter, rel=1e-13)
    assert branch.disease_free_stable == (approx((0, 1)),)


def sirs_by_hand(m):
    """The endemic I, and the characteristic function without its factor z + μ."""
    S, surviving = (m.gamma + m.mu) / m.beta, np.exp(-m.mu * m.omega)
    I = m.mu * (1 - S) / (m.gamma + m.mu - m.gamma * surviving)

    def function(z, exp=np.exp):
        return z + m.beta * I * (1 + m.gamma * (1 - surviving * exp(-z * m.omega)) / (z + m.mu))

    return I, function


def test_sirs_with_fixed_immunity():
    m = SIRS(omega=10)
    (state,), (I, function) = m.endemic_states(), sirs_by_hand(m)
    assert (m.R0, state.I, state.S + state.I + state.R) == approx((3 / 1.02, I, 1), rel=1e-13)
    assert state.waned == approx(I * np.exp(-0.2), rel=1e-13)
    assert state.profile([0, 5]) == approx(I * np.exp([0, -0.1]), rel=1e-13)
    exact = mpmath.findroot(lambda z: function(z, mpmath.exp), 0.5j)
    assert state.leading_eigenvalue == approx(complex(exact), rel=1e-9)
    assert not state.stable
    assert SIRS(omega=1).endemic_states()[0].leading_eigenvalue == approx(-m.mu, rel=1e-9)


@pytest.mark.parametrize(
    ("name", "between", "count"), [("beta", (1, 9), 2), ("omega", (1, 10), 1), ("mu", (0.01, 1), 1)]
)
def test_the_hopf_points_of_sirs_in_each_kind_of_field(name, between, count):
    m = SIRS(omega=10)
    branch = m.branch(name, between=between)
    assert len(branch.hopfs) == count
    assert branch.size.size >= 150
    for hopf in branch.hopfs:
        function = sirs_by_hand(replace(m, **{name: hopf.parameter}))[1]
        assert abs(function(1j * hopf.frequency)) < 1e-9
    there = [replace(m, **{name: value}) for value in branch.parameter]
    assert branch.size == approx([t.beta * sirs_by_hand(t)[0] for t in there], rel=1e-7)


def tuberculosis_beta(m, force):
    """The β under which this force is steady, from eliminating S, E and I."""
    active = m.k + m.p * force
    E, I = force / (active + m.mu), force * active / (active + m.mu) / (m.mu + m.r)
    return force * (1 + E + I) / I


def test_tuberculosis_with_reinfection_is_backward():
    m = Tuberculosis()
    assert approx(m.beta * m.k / (m.k + m.mu) / (m.mu + m.r), rel=1e-14) == m.R0
    states = m.endemic_states()
    assert [state.stable for state in [m.disease_free, *states]] == [True, False, True]
    assert [tuberculosis_beta(m, state.force) for state in states] == approx([25, 25], rel=1e-12)

    force = float(mpmath.findroot(lambda f: mpmath.diff(lambda g: tuberculosis_beta(m, g), f), 0.2))
    least = tuberculosis_beta(m, force)
    branch = m.branch("beta", between=(1, 60))
    assert [(fold.parameter, fold.size) for fold in branch.folds] == [approx((least, force))]
    assert (branch.stable == (branch.size > branch.folds[0].size)).all()
    near = [replace(m, beta=least * (1 + gap)).endemic_states() for gap in (-1e-11, 0, 1e-11)]
    assert [[state.stable for state in states] for states in near] == [[], [False], [False, True]]


@pytest.mark.parametrize("gap", [1e-3, 1e-7, 1e-11])
@pytest.mark.parametrize(("m", "side", "others"), [(SIRS(), 1, 0), (Tuberculosis(), -1, 1)])
def test_states_beside_the_threshold(m, side, others, gap):
    small, *rest = m.with_R0(1 + side * gap).endemic_states()
    assert small.force < gap
    assert small.stable == (side > 0)
    assert len(rest) == len(m.with_R0(1 - side * gap).endemic_states()) == others
    critical = m.with_R0(1)
    assert len(critical.endemic_states()) == others
    assert (critical.disease_free.stable, critical.disease_free.leading_eigenvalue) == (False, 0)


@pytest.mark.parametrize(("time", "people"), [(1e-7, 1), (1e5, 1e9), (1, 1e-9)])
def test_units_change_nothing(time, people):
    m = Tuberculosis()
    rates = {name: time * getattr(m, name) for name in ("beta", "k", "r", "mu")}
    other = replace(m, **rates, N=people * m.N)
    for state, same in zip(m.endemic_states(), other.endemic_states(), strict=True):
        assert (same.force / time, same.I / people) == approx((state.force, state.I), rel=1e-10)
        assert same.leading_eigenvalue / time == approx(state.leading_eigenvalue, rel=1e-9)


def test_a_renewal_equation_without_a_variable():
    m = FixedPeriod()
    (state,) = m.endemic_states()
    assert (m.R0, state.I) == approx((3, 2 / 3), rel=1e-13)
    # 1 = c (1 − exp(−zD)) / z, where c is β at the disease-free state and β (1 − 2I) at the other.
    for at, c in [(m.disease_free, 2), (state, -2 / 3)]:
        roots = c + lambertw(-c * m.D * np.exp(-c * m.D), [-1, 0, 1]) / m.D
        best = max((z for z in roots if abs(z) > 1e-6), key=lambda z: (round(z.real, 9), z.imag))
        assert at.leading_eigenvalue == approx(best, rel=1e-8)


def test_without_transmission_a_stage_that_ends_leaves_no_eigenvalue():
    m = FixedPeriod(beta=0)
    assert (m.R0, m.endemic_states(), m.disease_free.stable) == (0, [], True)
    assert m.disease_free.leading_eigenvalue == -np.inf
    assert m.branch("D", between=(1, 2)).size.size == 0


def test_a_detached_branch_where_R0_is_zero():
    """The states solve βI(1 − hI) = 1, and the trace 1 − βI² − ν vanishes at the Hopf point."""
    m, h = TwoContacts(), 5
    assert m.R0 == 0
    assert [state.I for state in m.endemic_states()] == approx(np.sort(np.roots([200, -40, 1])))
    branch = m.branch("beta", between=(1, 60))
    I = 0.75 / (1 + 0.75 * h)
    assert [fold.parameter for fold in branch.folds] == approx([4 * h], rel=1e-12)
    assert [hopf.parameter for hopf in branch.hopfs] == approx([0.75 / I**2], rel=1e-9)
    assert (branch.stable == (branch.size > branch.hopfs[0].size)).all()
    assert branch.disease_free_stable == ((1, 60),)


def test_a_range_that_cuts_a_branch_gives_separate_pieces():
    branch = TwoContacts().branch("beta", between=(25, 60))
    (start,) = branch.breaks
    assert sorted(branch.parameter[[0, start - 1, start, -1]]) == [25, 25, 60, 60]
    assert branch.size[:start].max() < branch.size[start:].min()
    assert [row[0] for row in branch.table().rows].count("first") == 2


def test_a_closed_loop_of_states():
    branch = Island().branch("p", between=(-2, 2))
    assert sorted(fold.parameter for fold in branch.folds) == approx([-1, 1], rel=1e-12)
    assert 4 * branch.size == approx((1 + branch.size**2) * (1 + branch.parameter**2))
    assert (branch.breaks, branch.size[0]) == ((), approx(branch.size[-1]))
    assert (branch.stable == (branch.size > 1 + 1e-7)).all()


def test_three_stages_of_which_one_has_a_constant_inflow():
    m = Vaccinated()
    free, (state,) = m.disease_free, m.endemic_states()
    cases = m.beta * np.exp(-m.mu * m.tau) / (m.mu + m.gamma)
    assert (free.S + free.V, m.R0) == approx((1, cases * free.S), rel=1e-13)
    assert (state.S, state.force) == approx((1 / cases, m.mu * (m.R0 - 1)), rel=1e-12)
    assert state.S + state.V + state.E + state.I * (1 + m.gamma / m.mu) == approx(1, rel=1e-12)
    assert free.profile([0], "protected") == approx(m.mu * m.p)
    k = m.mu + m.gamma

    def function(z):
        return (z + k) * (z + m.mu + state.force) - k * (z + m.mu) * mpmath.exp(-z * m.tau)

    assert state.leading_eigenvalue == approx(complex(mpmath.findroot(function, 0.3j)), rel=1e-9)


def test_malaria_has_macdonalds_R0():
    m = Malaria()
    R0 = m.m * m.a**2 * m.b * np.exp(-m.g * m.n) / (m.g * m.r)
    (state,) = m.endemic_states()
    assert (m.R0, state.people) == approx((R0, (R0 - 1) / (R0 + m.a / m.g)), rel=1e-12)
    assert state.stable
    assert m.with_R0(1, by="m").m == approx(m.m / R0, rel=1e-12)
    assert m.with_R0(1, by="n").n == approx(m.n + np.log(R0) / m.g, rel=1e-12)


def test_a_fold_at_a_corner_of_the_equations():
    """Beyond the beds the states solve βI(1 − I) = I + r·beds, and below, β(1 − I) = 1 + r."""
    branch = Hospital().branch("beta", between=(1, 5))
    smooth = max(np.roots([1, -2 - 4 * 0.1, 1]))
    assert [fold.parameter for fold in branch.folds] == approx([3 / 0.95, smooth], rel=1e-9)
    states = Hospital(beta=3.1).endemic_states()
    assert [state.I for state in states] == approx(
        [1 - 3 / 3.1, *sorted(np.roots([3.1, -2.1, 0.1]))]
    )
    assert [state.stable for state in states] == [True, False, True]
    assert branch.hopfs == ()


@pytest.mark.parametrize("beta", [3, 8, 25, 31.01, 40])
def test_states_beyond_a_fold_of_the_open_loop(beta):
    m = Overwhelmed(beta=beta)
    cubic = np.polysub(np.polymul([-beta, beta - 1], [m.beds**-2, 0, 1]), [m.r])
    exact = sorted(root.real for root in np.roots(cubic) if root.imag == 0 and root.real > 0)
    states = sorted(m.endemic_states(), key=lambda state: state.I)
    assert [state.I for state in states] == approx(exact, rel=1e-9)
    assert [state.stable for state in states] == list(np.polyval(np.polyder(cubic), exact) < 0)


def test_a_distributed_delay_is_a_chain_of_odes():
    m = Distributed()
    (state,) = m.endemic_states()

    def rightmost(beta):
        slope = 1 - m.n * (1 - 1 / beta)
        roots = np.roots(np.polysub(np.poly([-1, -1.5, -1.5, -1.5]), [slope * 1.5**3]))
        return max(roots, key=lambda z: (z.real, z.imag))

    assert m.R0 == approx(2, rel=1e-9)
    assert state.leading_eigenvalue == approx(rightmost(2), rel=1e-8)
    (hopf,) = m.branch("beta", between=(1.5, 3), points=10).hopfs
    assert hopf.parameter == approx(brentq(lambda beta: rightmost(beta).real, 1.5, 3), rel=1e-8)


@pytest.mark.parametrize("copies", [2, 3])
def test_a_multiple_eigenvalue_is_found_too(copies):
    @model
    class WithBystanders(SIRS):
        def variables(self):
            return super().variables() | {f"B{k}": 0 for k in range(copies)}

        def equations(self, x, force):
            others = {f"B{k}": x.I - 0.01 * getattr(x, f"B{k}") for k in range(copies)}
            return super().equations(x, force) | others

    assert WithBystanders().endemic_states()[0].leading_eigenvalue == approx(-0.01, rel=1e-6)


def test_a_rate_of_leaving_may_be_a_step_or_a_function():
    @model
    class Ageing(FixedPeriod):
        leaving: object

        def stages(self):
            return {"infected": Stage(0.5 + self.leaving if self.D else self.leaving, I=1)}

    assert Ageing(leaving=Step([1], [0, 2])).R0 == approx(4 - 3.2 * np.exp(-0.5), rel=1e-13)
    assert Ageing(leaving=lambda a: 2 * a, D=0).R0 == approx(np.sqrt(np.pi), rel=1e-9)
    gompertz = Ageing(leaving=lambda a: 1e-3 * np.exp(0.1 * a), D=0)
    assert gompertz.R0 == approx(float(20 * mpmath.exp(0.01) * mpmath.e1(0.01)), rel=1e-8)
    assert gompertz.endemic_states()[0].I == approx(1 - 1 / gompertz.R0, rel=1e-12)
    assert Ageing(leaving=Step([1], [0, 2])).with_R0(1.7, by="leaving").R0 == approx(1.7, rel=1e-12)


def test_an_immune_response_that_the_infection_does_not_create():
    @model
    class Virus(Model):
        beta: float = 0.01

        def variables(self):
            return {"T": 100, "I": 0, "Z": 0}

        def force_of_infection(self, x):
            return self.beta * x.I

        def equations(self, x, force):
            return {
                "T": 10 - (0.1 + force) * x.T,
                "I": force * x.T - (0.5 + x.Z) * x.I,
                "Z": (0.1 * x.I - 0.2) * x.Z,
            }

    states = [(state.I, state.Z, state.stable) for state in Virus().endemic_states()]
    assert states == [(approx(2), approx(1 / 3), True), (approx(10), 0, False)]
    branch = Virus().branch("beta", between=(0.001, 0.05))
    (second,) = branch.breaks
    assert branch.parameter[[0, second]] == approx([1 / 200, 1 / 180], rel=1e-4)
    assert (branch.stable[:second] == (branch.parameter[:second] < 1 / 180)).all()
    assert branch.stable[second:].all()


def test_a_host_with_a_second_disease_free_state():
    @model
    class Allee(Hospital):
        def variables(self):
            return {"P": 1, "I": 0}

        def equations(self, x, force):
            growth = 0.2 * (1 - x.P) * (x.P - 0.1) * x.P
            return {"P": growth - 0.1 * x.I, "I": force * (x.P - x.I) - (0.37 + x.P) * x.I}

    (state,) = Allee(beta=2).endemic_states()
    assert state.P == approx(np.roots([-0.2, 0.22, -0.07, 0.0185]).real.max(), rel=1e-12)


@pytest.mark.parametrize("power", [np.power, math.pow])
@pytest.mark.parametrize("q", [1.02, 1.2, 1.5])
def test_any_power_above_one_makes_R0_zero(q, power):
    @model
    class Power(Hospital):
        def force_of_infection(self, x):
            return self.beta * power(x.I, q)

    m = Power(beta=3, r=0)
    assert (m.R0, m.disease_free.stable) == (0, True)
    assert [state.stable for state in m.endemic_states()] == [False, True]
    for state in m.endemic_states():
        assert 3 * state.I ** (q - 1) * (1 - state.I) == approx(1, rel=1e-9)


@pytest.mark.parametrize(("beta", "guess"), [(0.5, -0.57 + 0.45j), (1, -0.44 + 0.7j)])
def test_a_hazard_that_rises_without_bound(beta, guess):
    """A Weibull survival of shape 2 has Faddeeva's function as its transform."""

    @model
    class Weibull(FixedPeriod):
        def stages(self):
            return {"infected": Stage(lambda a: 2 * a / 25, I=1)}

    (state,) = Weibull(beta=beta).endemic_states()
    c = beta * (1 - 2 * state.I) * 2.5 * np.sqrt(np.pi)
    exact = newton(lambda z: 1 - c * wofz(2.5j * z), guess, tol=1e-13)
    assert state.leading_eigenvalue == approx(exact, rel=1e-8)


@pytest.mark.parametrize(("shape", "R0"), [(1, 0.6), (1, 0.2), (2, 0.05), (4, 0.01), (1, 0.01)])
def test_an_eigenvalue_that_depends_on_the_tail_of_a_kernel(shape, R0):
    """It solves R0 = (1 + z)^shape, and is given as a bound if it is too near the pole at −1."""

    @model
    class Gamma(FixedPeriod):
        def stages(self):
            return {"infected": Stage(0, I=gamma(shape).pdf)}

    found, exact = Gamma(beta=R0).disease_free.leading_eigenvalue, R0 ** (1 / shape) - 1
    assert found == approx(exact, rel=1e-6) if exact > -0.9 else exact < found.real < -0.9


def test_a_huge_R0_is_unstable_without_a_count():
    assert not FixedPeriod(beta=1e7).disease_free.stable


def test_results_show_compare_and_pickle():
    m = SIRS()
    states, run = m.endemic_states(), m.simulate([0, 5], S=0.99, I=0.01)
    assert states[0].stable
    assert set(vars(m)) == {"beta", "gamma", "mu", "omega"}
    copies = pickle.loads(pickle.dumps((m, states, run)))
    assert (copies[0], copies[1], copies[1][0].stable) == (m, states, True)
    assert (copies[2].profile([1, 2]) == run.profile([1, 2])).all()
    assert "<td>waned</td>" in states._repr_html_()
    assert "<td>stable</td><td>yes</td>" in states._repr_html_()
    assert "<td>R</td>" in run._repr_html_()
    assert repr(m.disease_free) == "SteadyState(force=0.0, S=1.0, I=0.0, R=0.0, waned=0.0)"
    with pytest.raises(AttributeError, match="SteadyState has no 'E', but force, S, I, R, waned"):
        _ = states[0].E
