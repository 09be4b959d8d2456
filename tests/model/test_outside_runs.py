"""Runs of models that are not the book's, against closed forms and the method of steps."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.special import lambertw
from scipy.stats import lognorm, poisson

from beyond_r0 import Model, SolverError, Stage, Step
from beyond_r0.core.accuracy import relative_error
from tests.model.by_steps import by_steps, sirs_by_steps
from tests.model.outside import (
    SIRS,
    Distributed,
    FixedPeriod,
    Hospital,
    MackeyGlass,
    Tuberculosis,
    Vaccinated,
    model,
)


@pytest.mark.parametrize("rtol", [1e-3, 1e-6, 1e-9])
def test_mackey_glass_from_a_past_that_jumps(rtol):
    m, times = MackeyGlass(), np.linspace(0, 15, 61)
    run = m.simulate(times, cells=0.3, past=Step([0.5], [0.8, 1.4]), rtol=rtol)
    exact = by_steps(
        lambda y, lagged: 2 * lagged / (1 + lagged**m.n) - y,
        [0.3],
        lambda t: np.array([0.8 if t > -0.5 else 1.4]),
        2,
        times,
        [1.5],
    )
    assert relative_error(run.cells, exact[0]) < rtol
    assert run.lagged[9:] == approx(exact[0, 1:-8], rel=rtol)
    assert run.lagged[[0, 3, 7]].tolist() == [1.4, approx(1.4), approx(0.8)]


@pytest.mark.parametrize("rtol", [1e-3, 1e-8])
def test_sirs_keeps_its_total_and_meets_rtol(rtol):
    m, times = SIRS(omega=10), np.linspace(0, 45, 46)
    run = m.simulate(times, S=0.79, I=0.01, immune=Step([2], [0.1, 0]), rtol=rtol)

    exact = sirs_by_steps(m, times, 0.79, 0.01, 0.1, 2)
    assert relative_error([run.S, run.I], exact) < rtol
    assert run.R == approx(1 - exact.sum(axis=0), rel=rtol)
    assert run.force == approx(m.beta * exact[1], rel=rtol)


def test_what_is_not_given_starts_disease_free():
    m = Vaccinated()
    run, free = m.simulate([0, 5, 30], rtol=1e-8), m.disease_free
    for name in ("S", "V", "waned"):
        assert getattr(run, name) == approx([getattr(free, name)] * 3, rel=1e-8)
    assert not np.any([run.E, run.I, run.force])


def test_a_jump_passes_from_stage_to_stage():
    m, times = Vaccinated(beta=0), np.array([0.1, 0.3, 0.6, 2.0])
    run = m.simulate(times, latent=Step([0.2, 0.5], [0, 1, 0]), rtol=1e-8)
    # They fall ill between t = 0.2 and 0.5, and then recover at the rate 1.
    onset = np.exp(-m.mu * times)
    exact = onset * np.exp(-times) * (np.exp(np.clip(times, 0.2, 0.5)) - np.exp(0.2))
    assert run.I == approx(exact, rel=1e-8)
    assert run.onset == approx(onset * [0, 1, 0, 0], rel=1e-8)


def test_a_run_from_an_endemic_state_stays_there():
    m = Vaccinated()
    (state,) = m.endemic_states()
    densities = {name: lambda a, name=name: state.profile(a, name) for name in m.stages()}
    run = m.simulate([3, 25], S=state.S, **densities, rtol=1e-7)
    assert run.I == approx([state.I] * 2, rel=1e-7)
    assert run.profile([0.3], "latent") == approx(state.profile([0.3], "latent")[0], rel=1e-7)


def test_a_renewal_equation_without_a_variable():
    """Until the time D, the first cases leave at the rate 0.1, and no later one does."""
    m, times = FixedPeriod(), np.linspace(0, 1.5, 7)
    run = m.simulate([*times, 80], infected=0.1, rtol=1e-8)
    exact = solve_ivp(
        lambda _, I: 2 * I * (1 - I) - 0.1, (0, 1.5), [0.15], "DOP853", times, rtol=1e-12, atol=0
    )
    assert run.I == approx([*exact.y[0], 2 / 3], rel=1e-8)


def test_a_distributed_delay_runs_like_its_chain():
    m, times = Distributed(), [1, 5, 20]

    def chain(_, y):
        return [2 * y[3] / (1 + y[3] ** m.n) - y[0], *(1.5 * (y[:3] - y[1:]))]

    exact = solve_ivp(chain, (0, 20), [0.5] * 4, "DOP853", times, rtol=1e-12, atol=0).y
    run = m.simulate(times, cells=0.5, past=0.5, rtol=1e-7)
    assert relative_error([run.cells, run.lagged], exact[[0, 3]]) < 1e-7


@pytest.mark.parametrize("options", [{"rtol": 1e-7}, {"rtol": 1e-7, "nodes": 8}, {"step": 0.005}])
def test_an_ode_by_each_solver(options):
    m, times = Tuberculosis(), [0, 1e-6, 1, 10]

    def slope(_, y):
        force = m.beta * y[2] / y.sum()
        active = (m.k + m.p * force) * y[1]
        S = m.mu * (m.N - y[0]) - force * y[0] + m.r * y[2]
        return [S, force * y[0] - active - m.mu * y[1], active - (m.mu + m.r) * y[2]]

    exact = solve_ivp(slope, (0, 10), [m.N, 0, 2000], "DOP853", times, rtol=1e-13, atol=1e-20).y
    run = m.simulate(times, I=2000, **options)
    assert relative_error([run.S, run.E, run.I], exact) < 1e-7


@model
class Closed(Model):
    """An SIR epidemic without births, which conserves its total."""

    def variables(self):
        return {"S": 1, "I": 0, "R": 0}

    def force_of_infection(self, x):
        return 2 * x.I

    def equations(self, x, force):
        return {"S": -force * x.S, "I": force * x.S - x.I, "R": x.I}


def test_a_closed_epidemic_runs_to_its_final_size():
    run = Closed().simulate([500], S=0.99, I=0.01, rtol=1e-8)
    assert run.S[0] == approx(-lambertw(-1.98 * np.exp(-2)).real / 2, rel=1e-8)
    assert 0 < run.I[0] < 1e-100


def test_a_stage_that_nobody_leaves_counts_all_who_entered():
    @model
    class Counting(Closed):
        def stages(self):
            return {"cases": Stage(0, total=1)}

        def equations(self, x, force):
            return super().equations(x, force) | {"cases": force * x.S}

    run = Counting().simulate([1, 30], S=0.99, I=0.01, rtol=1e-7)
    assert run.total == approx(0.99 - run.S, rel=1e-6)


def test_a_kernel_that_starts_late_gives_the_same_final_size():
    @model
    class Late(Model):
        def variables(self):
            return {"S": 1}

        def stages(self):
            return {"infected": Stage(0, infectivity=lognorm(0.2, scale=12).pdf)}

        def force_of_infection(self, x):
            return 2 * x.infectivity

        def equations(self, x, force):
            return {"S": -force * x.S, "infected": force * x.S}

    run = Late().simulate([600], S=0.99, infected=Step([1], [0.01, 0]), rtol=1e-5)
    assert run.S[0] == approx(-lambertw(-1.98 * np.exp(-2)).real / 2, rel=1e-5)


def test_a_variable_that_runs_out_in_a_finite_time_is_named():
    @model
    class Root(Closed):
        def equations(self, x, force):
            return super().equations(x, 3 * force / np.sqrt(x.S))

    with pytest.raises(SolverError, match=r"'S' in Root.equations\(\) takes .* to exactly 0"):
        Root().simulate([20], I=0.01)


def test_a_long_chain_of_empty_compartments():
    @model
    class Chain(Model):
        def variables(self):
            return {f"E{k}": 0 for k in range(25)}

        def force_of_infection(self, x):
            return 0

        def equations(self, x, force):
            E = [force, *(getattr(x, f"E{k}") for k in range(25))]
            return {f"E{k}": E[k] - E[k + 1] for k in range(25)}

    run = Chain().simulate([0.5, 20], E0=1, rtol=1e-6)
    exact = poisson.pmf(np.arange(25)[:, None], run.t)
    assert relative_error([getattr(run, f"E{k}") for k in range(25)], exact) < 1e-6


def test_a_compartment_that_begins_to_fill_later():
    @model
    class Overflow(Model):
        def variables(self):
            return {"I": 0, "turned_away": 0}

        def force_of_infection(self, x):
            return x.I

        def equations(self, x, force):
            return {"I": force, "turned_away": max(x.I - 1, 0)}

    run = Overflow().simulate([0.5, 3], I=np.exp(-1), rtol=1e-6)
    assert run.turned_away == approx([0, np.exp(2) - 3], rel=1e-6)


def test_a_run_through_a_corner():
    m = Hospital(beta=3.5)
    exact = solve_ivp(
        lambda _, I: 3.5 * I * (1 - I) - I - m.treated(I), (0, 9), [0.01], rtol=1e-12, atol=0
    )
    assert m.simulate([9], I=0.01, rtol=1e-7).I[0] == approx(exact.y[0, -1], rel=1e-7)


@pytest.mark.parametrize("tau", [0, 1e-7, 0.01])
def test_a_delay_much_shorter_than_a_step(tau):
    @model
    class Decay(MackeyGlass):
        def force_of_infection(self, x):
            return 0.5 * x.lagged

    run = Decay(tau=tau).simulate([10, 40], cells=1, past=1, rtol=1e-8)
    rate = lambertw(0.5 * tau * np.exp(tau)).real / tau - 1 if tau else -0.5
    assert np.log(run.cells[1] / run.cells[0]) / 30 == approx(rate, rel=1e-8)
    assert run.steps < 80


@pytest.mark.parametrize("nodes", [None, 8], ids=["in logarithms", "by collocation"])
def test_a_variable_that_is_driven_below_zero_is_named(nodes):
    @model
    class Harvested(Model):
        def variables(self):
            return {"fish": 0, "boats": 0}

        def force_of_infection(self, x):
            return 0

        def equations(self, x, force):
            return {"fish": force - x.boats, "boats": 0}

    with pytest.raises(SolverError, match=r"'fish' in Harvested.equations\(\) makes .* t = 0.5"):
        Harvested().simulate([3], fish=1, boats=2, nodes=nodes)


@pytest.mark.parametrize(
    ("start", "error", "message"),
    [
        ({"i": 1}, TypeError, r"SIRS.simulate\(\) can start S, I, immune, got 'i'"),
        ({"R": 1}, TypeError, "R is an integral, so give its stage's density"),
        ({"I": -1}, ValueError, "I must be non-negative, got -1"),
        ({"immune": "few"}, TypeError, "immune must be a number, a Step or"),
        ({"immune": lambda a: 1 - a}, ValueError, "immune must be finite and non-negative"),
    ],
)
def test_bad_starts(start, error, message):
    with pytest.raises(error, match=message):
        SIRS().simulate([1], **start)


def test_a_start_at_which_the_equations_fail():
    with pytest.raises(ValueError, match=r"force_of_infection\(\) is not a finite number at the"):
        Tuberculosis().simulate([1], S=0)
