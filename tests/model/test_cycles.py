"""Cycles against exact ones, published values, shooting and simulation."""

import math
import pickle
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from beyond_r0 import Model, Stage, Step
from beyond_r0.chagas import examples as chagas
from beyond_r0.core.periodic import floquet, follow, linear
from beyond_r0.cycles import experiments as chapter
from beyond_r0.hepatitis_c import examples as hepatitis_c
from beyond_r0.pertussis import examples as pertussis
from tests.model.outside import SIRS, Distributed, MackeyGlass, Tuberculosis, TwoContacts, model


@model
class Quadratic(Model):
    """b(t) = γ/2 ∫₁³ b(t − a) (1 − b(t − a)) da, which has a sine for a solution."""

    gamma: float = 4

    def stages(self):
        return {"b": Stage(0, x=Step([1, 3], [0, 0.5, 0]))}

    def force_of_infection(self, x):
        return self.gamma * x.x

    def equations(self, x, force):
        return {"b": force * (1 - force)}


@model
class Circle(Model):
    """r′ = r (p + a r² − r⁴) and φ′ = 1 in the logarithms of u and v, once I has settled at 1."""

    p: float = 0.0
    a: float = 1.0

    def variables(self):
        return {"u": 1.0, "v": 1.0, "I": 0.0}

    def force_of_infection(self, x):
        return 2 * x.I / (1 + x.I)

    def polar(self, r2):
        """r′ / r and φ′."""
        return self.p + self.a * r2 - r2**2, 1

    def plane(self, u, v):
        rate, turn = self.polar(u * u + v * v)
        return rate * u - turn * v, rate * v + turn * u

    def equations(self, x, force):
        du, dv = self.plane(np.log(x.u), np.log(x.v))
        return {"u": x.u * du, "v": x.v * dv, "I": force - x.I}


def circle(**methods):
    """A `Circle` with other equations."""
    return model(type("Other", (Circle,), methods))()


@model
class Closed(Model):
    """SIRS without births, whose troughs deepen without limit as immunity lengthens."""

    beta: float = 3
    omega: float = 4

    def variables(self):
        return {"I": 0.0}

    def stages(self):
        return {"immune": Stage(0, R=Step([self.omega], [1, 0]), lately=Step([0.5], [1, 0]))}

    def force_of_infection(self, x):
        return self.beta * x.I

    def equations(self, x, force):
        return {"I": force * (1 - x.I - x.R) - x.I, "immune": x.I}


@model
class ClosedByAge(Closed):
    """The same, with the infected as a stage, so that the troughs pass through an integral."""

    def variables(self):
        return {}

    def stages(self):
        return super().stages() | {"infected": Stage(1, I=1)}

    def equations(self, x, force):
        return {"infected": force * (1 - x.I - x.R), "immune": x.I}


@model
class Chain(Distributed):
    """`Distributed` as the ODE that it is."""

    def variables(self):
        return dict.fromkeys(["cells", "first", "second", "lagged"], 0.0)

    def stages(self):
        return {}

    def equations(self, x, force):
        rate = 3 / self.tau
        return {
            "cells": force - self.gamma * x.cells,
            "first": rate * (x.cells - x.first),
            "second": rate * (x.first - x.second),
            "lagged": rate * (x.second - x.lagged),
        }


@cache
def families(model, name, low, high):
    for example, case in chapter.EXAMPLES.items():
        if case == (model, name, (low, high)):
            return chapter.families(example)
    return model.cycles(name, between=(low, high))


def test_a_renewal_equation_has_its_exact_cycle():
    """With x = m + A sin(πt/2), the second harmonic of x² vanishes over half a period."""
    (family,) = families(Quadratic(), "gamma", 3, 4.02)
    assert family.hopfs[0].parameter == pytest.approx(2 + math.pi / 2)
    assert family.period == pytest.approx(4, rel=1e-6)
    (cycle,) = family.at(4)
    mean = 1 / 2 + math.pi / 16
    amplitude = math.sqrt(2 * mean * (1 - 1 / 4 - mean))
    assert cycle.force.max() == pytest.approx(mean + amplitude, rel=1e-5)
    assert cycle.force.min() == pytest.approx(mean - amplitude, rel=1e-5)
    assert (family.end, family.parameter[-1]) == ("range", 4.02)


def test_mackey_and_glass_s_cycle_doubles_its_period_where_runs_do():
    """Second differences, a period apart, leave out the shift in time."""
    (family,) = families(MackeyGlass(), "n", 4, 8)
    (doubling,) = family.period_doublings
    assert family.stable.tolist() == (family.parameter < doubling.parameter).tolist()
    for side in 0.99, 1.01:
        (cycle,), (near,) = (family.at(side * doubling.parameter + gap) for gap in (0, 1e-3))
        run = cycle.model.simulate(cycle.period * np.arange(6, 10), after=near, rtol=1e-9)
        earlier, later = np.diff(run.cells, 2)
        assert later / earlier == pytest.approx(cycle.multipliers[0], rel=2e-3)
        assert (later / earlier < -1) == (side > 1)


@pytest.mark.parametrize("a", [1.0, -1.0, 0.01])
def test_the_normal_form_has_its_exact_radii_multipliers_and_fold(a):
    (family,) = families(Circle(a=a), "p", -0.4, 0.3)
    assert family.hopfs[0].subcritical is (a > 0)
    assert [fold.parameter for fold in family.folds] == pytest.approx([-a * a / 4] * (a > 0), 1e-5)
    for cycle in family.cycles:
        r2 = np.log(cycle.u) ** 2 + np.log(cycle.v) ** 2
        assert a * r2 - r2**2 == pytest.approx(-cycle.parameter, abs=1e-8)
        radial = math.exp(2 * math.pi * (2 * a * r2[0] - 4 * r2[0] ** 2))
        expected = sorted([radial, math.exp(-math.pi)], reverse=True)
        assert cycle.multipliers == pytest.approx(expected, abs=1e-5)
        assert cycle in family.folds or cycle.stable == (radial < 1)


def test_the_neutral_cycles_round_a_centre_are_not_called_stable():
    @model
    class Centre(Circle):
        def equations(self, x, force):
            """Lotka and Volterra's equations at p = 0."""
            u = x.u * (1 - x.v + self.p * (x.u - 1))
            return {"u": u, "v": x.v * (x.u - 1), "I": force - x.I}

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(follow, "_MOST_CYCLES", 12)
        (family,) = Centre().cycles("p", between=(-0.2, 0.3))
    assert family.hopfs[0].subcritical is None
    assert family.parameter == pytest.approx(0, abs=1e-6)
    assert np.ptp(family.cycles[-1].u) > 1
    assert not family.stable.any()
    assert family.folds == ()


def test_at_lists_both_cycles_beside_a_fold_and_none_beyond_it():
    (family,) = families(Circle(), "p", -0.4, 0.3)
    for p in -0.2, -0.24999, -1e-5:
        inner, outer = family.at(p)
        radii = [math.sqrt(0.5 + sign * math.sqrt(0.25 + p)) for sign in (-1, 1)]
        assert [np.log(c.u).max() for c in (inner, outer)] == pytest.approx(radii, rel=1e-4)
        assert (inner.parameter, inner.stable, outer.stable) == (p, False, True)
    assert family.at(-0.26) == []
    assert len(family.at(0.3)) == 1
    with pytest.raises(ValueError, match=r"value must lie in the range of p, \(-0.4, 0.3\)"):
        family.at(1)


@pytest.mark.parametrize("rtol", [1e-3, 1e-7])
def test_the_pertussis_cycles_and_multipliers_agree_with_shooting(rtol, monkeypatch):
    steps, matrix = [], floquet._Monodromy.without_stages
    monkeypatch.setattr(
        floquet._Monodromy, "without_stages", lambda one: steps.append(one.steps) or matrix(one)
    )
    found = pertussis.OSCILLATING.cycles("beta2", between=(600, 900), rtol=rtol).at(800)
    assert max(steps) < 2000  # none are wasted on chasing the cycle's own error
    assert [cycle.stable for cycle in found] == [False, True]
    names = "s1", "i1", "r1", "s2", "i2", "r2"

    def slopes(_, logs):
        s1, i1, r1, s2, i2, r2 = shares = np.exp(logs)
        force = 120 * i1 + 800 * i2
        rates = [1 - (1 + force) * s1, force * s1 - 101 * i1, 100 * i1 - 101 * r1]
        rates += [100 * r1 + 0.1 * r2 - (1 + force) * s2, force * s2 - 101 * i2]
        return np.array([*rates, 100 * i2 - 1.1 * r2]) / shares

    def flow(logs, period):
        return solve_ivp(slopes, (0, period), logs, "DOP853", rtol=1e-11, atol=1e-11).y[:, -1]

    for cycle in found:
        start = np.log([getattr(cycle, name)[0] for name in names])
        moves = [flow(start + 1e-5 * move, cycle.period) for move in [*np.eye(6), *-np.eye(6)]]
        monodromy = (np.array(moves[:6]) - moves[6:]).T / 2e-5
        # One step of Newton's method for the start and the period gives their errors.
        end = flow(start, cycle.period)
        along = slopes(0, end)
        matrix = np.block([[monodromy - np.eye(6), along[:, None] * cycle.period], [along, 0]])
        assert np.abs(np.linalg.solve(matrix, np.append(start - end, 0))).max() < rtol
        values = np.linalg.eigvals(monodromy)
        values = np.delete(values, np.abs(values - 1).argmin())
        expected = sorted([*np.abs(values), math.exp(-2 * cycle.period)], reverse=True)  # and v
        assert np.abs(cycle.multipliers) == pytest.approx(expected, abs=max(10 * rtol, 1e-5))


def test_a_smooth_delay_and_its_chain_of_odes_have_one_cycle_and_the_same_multipliers():
    (stage,), (chain,) = (families(kind(), "n", 8, 20).at(16) for kind in (Distributed, Chain))
    assert stage.period == pytest.approx(chain.period, rel=1e-5)
    assert stage.cells.min() == pytest.approx(chain.cells.min(), rel=2e-5)
    assert stage.multipliers[0] == pytest.approx(chain.multipliers[0], abs=1e-4)


@pytest.mark.parametrize("kind", [Closed, ClosedByAge])
def test_a_deep_trough_is_positive_and_accurate(kind):
    cycle = families(kind(), "omega", 4, 24)[0].cycles[-1]
    assert 0 < cycle.lately.min() < cycle.I.min() < 1e-8
    times = cycle.period + cycle.t[::20]
    run = cycle.model.simulate(times, after=cycle, rtol=1e-6)
    np.testing.assert_allclose(run.I, cycle.I[::20], rtol=2e-4)


HOPFS = {
    "Chagas": (chagas.OSCILLATING, "alpha", 0.9, 1.55),
    "hepatitis C": (hepatitis_c.CYCLE_BY_DEATHS, "gamma", 1, 13),
    "pertussis": (pertussis.OSCILLATING, "beta2", 150, 1000),
    "SIRS": (SIRS(), "omega", 1, 29),
}


@pytest.mark.parametrize("case", HOPFS)
def test_the_amplitude_follows_the_square_root_law_on_the_side_that_subcritical_says(case):
    model, name, *_ = HOPFS[case]
    for family in families(*HOPFS[case]):
        for hopf in family.hopfs:

            def unstable(p, hopf=hopf):
                states = replace(model, **{name: p}).endemic_states()
                near = min(states, key=lambda s: abs(getattr(s, model._SIZE) - hopf.size))
                return near.spectrum.unstable

            def swings(p, family=family, hopf=hopf):
                near = [c for c in family.at(p) if abs(c.period * hopf.frequency - 6.283) < 0.002]
                return [
                    np.ptp(np.log(c.force)) for c in near if c.force.max() < 1.3 * c.force.min()
                ]

            step = 2e-7 * hopf.parameter
            step *= 1 if unstable(hopf.parameter + step) > unstable(hopf.parameter - step) else -1
            step *= -1 if hopf.subcritical else 1
            (small,), (large,) = swings(hopf.parameter + step), swings(hopf.parameter + 4 * step)
            assert large / small == pytest.approx(2, rel=0.02)
            assert swings(hopf.parameter - step) == []


@pytest.mark.parametrize("case", ["Chagas", "hepatitis C", "pertussis"])
def test_the_explicit_branches_know_the_kind_of_their_hopf_points(case):
    general = sorted(families(*HOPFS[case]).branch.hopfs, key=lambda hopf: hopf.size)
    explicit = HOPFS[case][0].branch(*["beta2"] * (case == "pertussis")).hopfs
    assert [hopf.subcritical for hopf in explicit] == [hopf.subcritical for hopf in general]
    assert None not in [hopf.subcritical for hopf in explicit]


def test_a_family_that_joins_two_hopf_points_is_listed_once():
    found = families(*HOPFS["Chagas"])
    assert [(family.end, len(family.hopfs)) for family in found] == [("Hopf point", 2)] * 2
    assert {hopf for family in found for hopf in family.hopfs} == set(found.branch.hopfs)
    for family in found:  # the multiplier 1 is where the parameter turns
        turns = np.flatnonzero(np.diff(np.sign(np.diff(family.parameter)))) + 1
        assert tuple(family.cycles[k] for k in turns) == family.folds


def test_in_a_growing_population_the_cycle_holds_shares_and_a_run_repeats_it():
    (cycle,) = families(*HOPFS["hepatitis C"]).at(5)
    np.testing.assert_allclose(cycle.s + cycle.i + cycle.chronic, 1)
    run = cycle.model.simulate(3 * cycle.period + cycle.t[::50], after=cycle, rtol=1e-6)
    np.testing.assert_allclose(run.i, cycle.i[::50], rtol=1e-4)


def test_a_family_ends_where_its_period_grows_without_bound():
    """There a solution that leaves the saddle changes from coming back to dying out."""
    (family,) = families(TwoContacts(), "beta", 25, 35)
    assert family.end == "unbounded period"
    dies = []
    for beta in family.parameter[-1] + np.array([-0.005, 0.005]):
        I = (1 - math.sqrt(1 - 20 / beta)) / 10  # the saddle

        def slopes(_, x, beta=beta):
            return [beta * x[0] ** 2 * (1 - x[0] - x[1]) - x[0], x[0] - x[1] / 4]

        run = solve_ivp(slopes, (0, 120), [I + 1e-5, 4 * I], "DOP853", rtol=1e-10, atol=1e-13)
        dies.append(run.y[0, -1] < 1e-6)
    assert dies == [True, False]


@pytest.mark.parametrize(("size", "shear"), [(0.1, 200), (0.003, 0)])
def test_a_family_whose_period_changes_fast_or_that_stays_tiny_is_listed_once(size, shear):
    bubble = circle(polar=lambda self, r2: (size**2 - self.p**2 - r2, 1 + shear * r2))
    (family,) = bubble.cycles("p", between=(-3 * size, 3 * size))
    assert [hopf.parameter for hopf in family.hopfs] == pytest.approx([-size, size])
    (cycle,) = family.at(0)
    assert np.log(cycle.u).max() == pytest.approx(size, rel=1e-4)


def test_a_narrow_neck_is_not_taken_for_a_hopf_point():
    neck = circle(polar=lambda self, r2: ((self.p + 1) * (self.p**2 + 1e-4) - r2, 1))
    (family,) = neck.cycles("p", between=(-1.5, 1))
    assert (family.end, family.parameter[-1]) == ("range", 1)
    assert np.log(family.at(0)[0].u).max() == pytest.approx(0.01, rel=1e-4)


def test_a_canard_is_followed_through_its_explosion_and_has_liouville_s_multiplier():
    """In the plane, the multiplier is the exponential of the integral of the divergence."""

    def van_der_pol(self, u, v):
        return (v - u**3 / 3 - self.p * u * u - (self.p**2 - 1) * u) / 0.04, -u

    (family,) = circle(p=1.5, plane=van_der_pol).cycles("p", between=(0.98, 1.5))
    assert family.end == "range"
    assert family.period.max() > 2 * family.period[0]
    for cycle in family.cycles:
        divergence = (1 - (np.log(cycle.u[1:]) + cycle.parameter) ** 2) / 0.04
        expected = np.exp(cycle.period * np.array([divergence.mean(), -0.5]))
        assert cycle.multipliers == pytest.approx(sorted(expected, reverse=True), abs=1e-4)


def test_a_hopf_point_has_no_kind_if_the_cubic_terms_vanish():
    (hopf,) = Circle(a=0).branch("p", between=(-0.4, 0.3), points=20).hopfs
    assert hopf.subcritical is None


def test_equations_that_fail_beside_the_state_leave_the_branch_whole_and_end_the_family():
    @model
    class Fenced(MackeyGlass):
        def force_of_infection(self, x):
            fence = 0 * math.sqrt(1.003 - x.lagged if x.lagged < 1.1 else 1)
            return super().force_of_infection(x) + fence

    (family,) = Fenced().cycles("n", between=(4, 8), points=20)
    assert (family.hopfs[0].subcritical, family.end) == (None, "unresolved")
    assert max(cycle.cells.max() for cycle in family.cycles) < 1.0031


def test_at_answers_however_near_to_a_hopf_point_a_fold_or_the_limit():
    (family,) = families(*HOPFS["pertussis"])
    hopf, fold = family.hopfs[1].parameter, family.folds[1].parameter
    for gap, apart in (1e-12, False), (1e-9, False), (5e-8, True):
        assert [c.stable for c in family.at(hopf * (1 + gap))] == [True] + [False] * apart
        assert [c.stable for c in family.at(fold * (1 - gap))] == [True] * apart + [False]
    # The fold lies just outside this range, so the last step cannot land on the limit.
    (cycle,) = Circle().cycles("p", between=(-0.24999999, 0.3)).at(-0.24999999)
    assert cycle.parameter == pytest.approx(-0.24999999, abs=1e-5)


def test_at_keeps_a_tight_rtol_where_the_parameter_hardly_fixes_the_amplitude():
    (family,) = Circle(a=-1.0).cycles("p", between=(-0.95, 0.05), rtol=1e-9)
    for p in np.geomspace(1e-7, 1e-5, 6):
        (cycle,) = family.at(p)
        r2 = np.log(cycle.u) ** 2 + np.log(cycle.v) ** 2
        assert cycle.parameter == p
        assert r2 + r2**2 == pytest.approx(p, abs=1e-9)  # rtol times the range of p


def test_a_family_that_cannot_be_resolved_says_so_and_keeps_only_what_converged(monkeypatch):
    monkeypatch.setattr(linear, "_MOST_UNKNOWNS", 60)
    (family,) = Closed().cycles("omega", between=(4, 24))
    assert family.end == "unresolved"
    assert "rtol=1e-05 needs more than" in family.obstacle
    assert family.obstacle in repr(family.table())
    assert max(cycle.error for cycle in family.cycles) <= 1e-5
    assert family.parameter.max() < 24


def test_iteration_gives_the_cycles_that_elimination_gives(monkeypatch):
    (expected,) = families(Chain(), "n", 8, 20).at(16)
    monkeypatch.setattr(linear, "_FEW_UNKNOWNS", 0)
    (cycle,) = Chain().cycles("n", between=(8, 20)).at(16)
    assert cycle.period == pytest.approx(expected.period, rel=1e-6)


def test_equations_that_drop_a_complex_step_have_the_same_cycles():
    @model
    class Absolute(MackeyGlass):
        def force_of_infection(self, x):
            return self.beta * x.lagged / (1 + abs(x.lagged) ** self.n)

    (rough,), (smooth,) = (families(kind(), "n", 4, 8) for kind in (Absolute, MackeyGlass))
    (doubling,), (expected,) = rough.period_doublings, smooth.period_doublings
    assert doubling.parameter == pytest.approx(expected.parameter, rel=1e-4)
    assert rough.hopfs[0].subcritical is False


def test_without_a_hopf_point_there_is_no_family():
    found = Tuberculosis().cycles("beta", between=(10, 50))
    assert (found, found.to_dict(), found.at(20)) == ([], {}, [])
    assert "no Hopf point from 10 to 50" in repr(found.table())


def test_families_make_tables_and_survive_pickling():
    found = families(*HOPFS["SIRS"])
    columns = found.to_dict()
    assert [*columns] == [
        "omega",
        "R0",
        "period",
        "stable",
        "least_force",
        "greatest_force",
        "family",
    ]
    assert len({len(column) for column in columns.values()}) == 1
    (cycle,) = pickle.loads(pickle.dumps(found)).at(10)
    assert [*cycle.to_dict()] == ["t", "S", "I", "R", "waned", "force", "incidence"]
    assert cycle.force[0] == cycle.force[-1] == cycle.force.max()
    assert repr(cycle) == f"Cycle(parameter=10.0, period={cycle.period}, stable=True)"
    shown = dict(cycle.table().rows)["S"].split(" to ")
    assert [*map(float, shown)] == pytest.approx([cycle.S.min(), cycle.S.max()], rel=1e-4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"name": "immunity"}, "name must be a field that holds a number"),
        ({"between": (3, 1)}, "between"),
        ({"rtol": 0.1}, "rtol must be at most 0.001 for cycles"),
        ({"rtol": 1e-12}, "rtol must be at least 1e-09"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        SIRS().cycles(**{"name": "omega", "between": (1, 9)} | arguments)
