"""A run that goes on from another: against the whole run, and against independent solvers."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad

from beyond_r0 import Model, SolverError, Stage, Step
from beyond_r0.chagas import examples as chagas
from beyond_r0.core.accuracy import relative_error
from beyond_r0.front.examples import ENDEMIC
from beyond_r0.hepatitis_c import examples as hepatitis
from beyond_r0.pertussis import examples as pertussis
from tests.chagas import delay_form as chagas_reference
from tests.hepatitis_c import delay_form as hepatitis_reference
from tests.model.by_steps import by_steps
from tests.model.outside import SIRS, Distributed, FixedPeriod, MackeyGlass, Vaccinated, model
from tests.pertussis import ode_reference

SMOOTH = replace(chagas.BACKWARD, gamma=lambda tau: 1 - np.exp(-tau) / 2)
CASES = {
    "Chagas": (chagas.BACKWARD, 30, {"S": 70, "i": Step([1], [30, 0])}),
    "dying out": (chagas.BACKWARD.with_R0(0.1), 300, {"V": 1}),
    "centuries": (chagas.CHAGAS_LIKE, 300, {"V": 1000}),
    "smooth": (SMOOTH, 12, {"S": 70, "i": lambda tau: 30 * np.exp(-tau)}),
    "two stages": (chagas.TWO_STAGES, 30, {"V": 1}),
    "hepatitis C": (hepatitis.BACKWARD, 40, {"i": 0.05, "u": Step([6], [0.1, 0])}),
    "pertussis": (pertussis.PERTUSSIS_LIKE, 9, {"i1": 1e-3}),
    "delayed SIS": (ENDEMIC, 12, {"S": 9, "I": lambda t: 1 + np.sin(t) / 2}),
    "no delay": (replace(ENDEMIC, tau=0), 12, {"I": 1}),
    "SIRS": (SIRS(), 14, {"S": 0.79, "I": 0.01, "immune": Step([2], [0.1, 0])}),
    "a past that jumps": (MackeyGlass(), 7, {"cells": 0.3, "past": Step([0.5], [0.8, 1.4])}),
    "no variable": (FixedPeriod(), 5, {"infected": 0.01}),
    "three stages": (Vaccinated(), 12, {"infectious": Step([1], [0.01, 0])}),
    "a weight that dies away": (Distributed(), 8, {"cells": 0.3, "past": 0.5}),
}


def amounts(run):
    return np.array([getattr(run, name) for name in run._plotted()])


@pytest.mark.parametrize("rtol", [1e-3, 1e-7])
@pytest.mark.parametrize("case", CASES)
def test_a_split_run_equals_the_whole(case, rtol):
    m, end, start = CASES[case]
    times = end * np.array([0, 0.013, 0.2, 0.37, 0.61, 0.9, 1])
    whole = m.simulate(times, rtol=rtol / 100, **start)
    run = m.simulate([0], rtol=rtol, **start)
    for first, last in (0, 2), (1, 4), (4, 7):
        before, run = run, m.simulate(times[first:last], after=run, rtol=rtol)
        assert run.t.tolist() == times[first:last].tolist()
        assert run.error >= before.error
        floor = 1e-6 * amounts(whole).max(axis=1, keepdims=True) * (not m._TRUSTED)
        assert relative_error(amounts(run), amounts(whole)[:, first:last], floor + 1e-300) < rtol
        run = pickle.loads(pickle.dumps(run))


def test_the_profile_and_the_population_go_on_too():
    m, _, start = CASES["hepatitis C"]
    whole, ages = m.simulate([3, 9, 14], rtol=1e-8, **start), [0.5, 4, 7, 12, 19, 30]
    run = m.simulate([9, 14], after=m.simulate([3], rtol=1e-8, **start), rtol=1e-8)
    assert run.profile(ages) == approx(whole.profile(ages)[1:], rel=1e-6)
    assert run.log_population == approx(whole.log_population[1:], abs=1e-8)


def test_many_short_legs_stay_accurate_and_small():
    m, _, start = CASES["Chagas"]
    run = m.simulate([0], **start)
    for end in np.linspace(0.3, 12, 40):
        run = m.simulate([end], after=run, rtol=1e-5)
    assert amounts(run) == approx(amounts(m.simulate([12], rtol=1e-8, **start)), rel=1e-5)
    assert len(pickle.dumps(run)) < 500_000


def test_a_trough_below_the_smallest_float_is_not_lost():
    """Vaccination starts in the trough, so an empty compartment begins to fill there too."""
    m = replace(pertussis.PERTUSSIS_LIKE, nu=0, beta1=1, beta2=1)
    first = m.simulate([60], i1=1e-3, rtol=1e-6)
    assert first.i1[0] == 0
    same = m.simulate([70], after=first, rtol=1e-6).log_prevalence
    assert same == approx(m.simulate([70], i1=1e-3, rtol=1e-6).log_prevalence, abs=1e-5)
    later = replace(m, nu=1, beta1=0, beta2=0).simulate([61], after=first, rtol=1e-6)
    assert later.v[0] > 0.5
    assert later.log_prevalence - first.log_prevalence == approx(-m.rho1 - m.mu, abs=1e-2)
    with pytest.raises(ValueError, match="step cannot go on from an amount too small"):
        m.simulate([61], after=first, step=0.01)


def test_fewer_bites_in_chagas():
    m, times, start = chagas.BACKWARD.with_R0(2), np.arange(7.0, 16), {"S": 100, "M": 40, "V": 10}
    first = m.simulate([6.3], rtol=1e-8, **start)
    run = replace(m, alpha=2).simulate(times, after=first, rtol=1e-8)
    exact = chagas_reference.solve_as_delay_equations(m, times, change=(6.3, 2), **start)
    assert relative_error([run.S, run.I, run.M, run.V], exact) < 1e-8


def test_less_transmission_of_hepatitis_c():
    (m, _, start), times = CASES["hepatitis C"], np.arange(8.0, 20)
    safer = replace(m, gamma=0.25, delta=Step([5], [0, 2]))
    run = safer.simulate(times, after=m.simulate([7.3], rtol=1e-8, **start), rtol=1e-8)
    exact = hepatitis_reference.solve_as_delay_equations(m, times, change=(7.3, 0.5), **start)
    assert relative_error(hepatitis_reference.rows(run), exact) < 1e-8


def test_vaccination_starts_against_pertussis():
    before, now = pertussis.UNVACCINATED, replace(pertussis.UNVACCINATED, nu=2)
    (shares,) = ode_reference.solve(before, [1.5], {"s1": 0.7, "i1": 0.3})
    exact = ode_reference.solve(now, [0.5, 2], dict(zip(ode_reference.NAMES, shares, strict=True)))
    run = now.simulate([2, 3.5], after=before.simulate([1.5], i1=0.3, rtol=1e-8), rtol=1e-8)
    assert ode_reference.true_error(run, exact) < 1e-8


def test_a_longer_delay_reads_further_back_into_the_run():
    def slope(y, lagged):
        return 2 * lagged / (1 + lagged**9.65) - y

    m, past = MackeyGlass(), np.linspace(1, 4, 601)
    early = by_steps(slope, [0.5], lambda t: np.array([0.5]), 2, past)[0]
    # For one new delay, the equation is linear, and its input is known.
    times, inputs = np.array([5.0, 7.0]), np.exp(past - 1) * slope(0, early)
    sums = [np.dot([1, *[4, 2] * (n // 2 - 1), 4, 1], inputs[: n + 1]) / 600 for n in (200, 600)]
    first = m.simulate([4], cells=0.5, past=0.5, rtol=1e-8)
    run = replace(m, tau=3).simulate(times, after=first, rtol=1e-8)
    assert run.cells == approx((early[-1] + sums) * np.exp(4 - times), rel=1e-7)


@model
class Ward(Model):
    """People enter at the rate 1, and leave faster from the age `late` on."""

    late: float

    def stages(self):
        return {"ward": Stage(Step([self.late], [0.1, 1]), N=1, old=Step([3], [0, 1]))}

    def force_of_infection(self, x):
        return 0 * x.N

    def equations(self, x, force):
        return {"ward": 1 + force}


def test_a_new_rate_of_leaving_acts_only_from_the_change_on():
    def lost(late, age):
        return 0.1 * age + 0.9 * max(age - late, 0)

    def density(age):  # two units of time after the change, which is at 5
        then = max(age - 2, 0)
        return np.exp(-lost(4, then) - lost(1, age) + lost(1, then))

    first = Ward(late=4).simulate([5], ward=0, rtol=1e-9)
    run = Ward(late=1).simulate([7], after=first, rtol=1e-9)
    assert run.N[0] == approx(quad(density, 0, 7, points=[1, 2, 3, 6])[0], rel=1e-9)
    assert run.old[0] == approx(quad(density, 3, 7, points=[6])[0], rel=1e-9)


def test_a_past_that_was_never_given_is_not_guessed():
    first = ENDEMIC.simulate([1], I=1)
    assert replace(ENDEMIC, tau=3).simulate([2], after=first).I[0] > 0
    with pytest.raises(ValueError, match="'past' only up to the age 3, but this model counts it"):
        replace(ENDEMIC, tau=3.5).simulate([2], after=first)


def test_a_stage_that_started_empty_is_known_at_every_age():
    start = {"S": 0.99, "I": 0.01, "rtol": 1e-7}
    run = SIRS(omega=9).simulate([12], after=SIRS().simulate([2], **start), rtol=1e-7)
    assert amounts(run) == approx(amounts(SIRS(omega=9).simulate([12], **start)), rel=1e-6)


@pytest.mark.parametrize("case", ["Chagas", "two stages", "hepatitis C", "pertussis", "no delay"])
def test_mistakes_get_a_sentence(case):
    m, _, start = CASES[case]
    run = m.simulate([2], **start)
    with pytest.raises(ValueError, match=r"times must not begin before 2\.0, where the earlier"):
        m.simulate([1, 3], after=run)
    with pytest.raises(ValueError, match=f"after and {[*start][-1]} both set the start"):
        m.simulate([3], after=run, **{[*start][-1]: 0.0})
    with pytest.raises(TypeError, match=r"after must be a run .* got \w*State; to start from"):
        m.simulate([3], after=m.disease_free)
    with pytest.raises(ValueError, match="after must be a run with the variables and stages of"):
        m.simulate([3], after=SIRS().simulate([2], I=0.1))


def test_a_time_that_is_early_by_rounding_is_the_end_of_the_run():
    first = SIRS().simulate([0.1 + 0.2], I=0.1)
    assert SIRS().simulate([0.3, 1], after=first).I[0] == approx(first.I[0], rel=1e-12)


def test_a_failure_says_from_when_its_time_counts():
    first = SIRS().simulate([2], I=0.1)
    with pytest.raises(SolverError, match=r"step=20 is too long .* \(with t counted from 2\)"):
        SIRS(beta=300).simulate([90], after=first, step=20)
