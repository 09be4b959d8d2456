"""What can be done with a run of the age model: go on from it, pickle it, tabulate and plot it."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure
from pytest import approx
from scipy.integrate import solve_ivp

from beyond_r0 import ByGroup, Pertussis, Separable, SolverError, Step
from beyond_r0.core.accuracy import relative_error
from beyond_r0.pertussis.age._numerics.march import March
from beyond_r0.pertussis.age.examples import BACKWARD, FORWARD, PERTUSSIS_LIKE, PERTUSSIS_LIKE_START
from beyond_r0.pertussis.age.experiments import Grid, as_age_model
from beyond_r0.pertussis.shares import SHARES

MEANS = (*SHARES, "force", "incidence")
START = dict(zip(SHARES, (0.5, 0.01, 0.1, 0.2, 0.01, 0.08, 0.1), strict=True))
SMOOTH = replace(FORWARD, nu=lambda a: np.exp(-a), beta1=lambda a, s: 9 / (1 + (a - s / 2) ** 2))


def means(run, names=MEANS):
    return np.array([getattr(run, name) for name in names])


def in_legs(model, times, start, **options):
    """One run for each of `times`, each after the one before."""
    runs = [model.simulate(times[:1], **start, **options)]
    for time in times[1:]:
        runs.append(model.simulate([time], after=runs[-1], **options))
    return runs


def joined(runs):
    return np.hstack([means(run) for run in runs])


@pytest.mark.parametrize(
    ("model", "start", "rtol"),
    [
        (FORWARD, START, 1e-8),
        (replace(BACKWARD, psi_decay=0.7), {"i2": Step([1.1], [0.1, 0.01]), "v": 0.2}, 1e-5),
        (PERTUSSIS_LIKE, PERTUSSIS_LIKE_START, 1e-3),
        (replace(FORWARD, nu=SMOOTH.nu), START, 1e-3),
    ],
)
def test_a_split_run_equals_the_whole(model, start, rtol):
    times = [0, 1 / np.pi, 1 / np.pi + 1e-9, np.sqrt(2)]
    whole = model.simulate(times, **start, rtol=rtol)
    assert relative_error(joined(in_legs(model, times, start, rtol=rtol)), means(whole)) < rtol


@pytest.mark.parametrize("beta1", [90, Separable(lambda a: 80 + 5 * a, 1)])
def test_a_split_in_a_deep_trough_neither_loses_nor_seeds_the_infection(beta1):
    model = replace(FORWARD, beta1=beta1, rho1=20, rho2=20, beta2=90, sigma3=1)
    times, start = [0.1, 0.6], {"v": 1, "i1": 1e-100}
    whole, runs = model.simulate(times, **start), in_legs(model, times, start)
    assert 0 < runs[0].i1[0] < 1e-100 < runs[1].i1[0]
    assert relative_error(joined(runs), means(whole)) < 1e-3


def test_no_infection_stays_none_but_one_lost_to_underflow_is_not_taken_for_none():
    quiet = replace(FORWARD, rho1=50, rho2=50, beta1=1, beta2=1)
    assert FORWARD.simulate([5], after=quiet.simulate([3])).incidence[0] == 0
    lost = quiet.simulate([3], after=quiet.simulate([2], i1=1e-275))
    with pytest.raises(SolverError, match=r"below 1e-280 at time 3\.\d+, too deep a trough"):
        FORWARD.simulate([5], after=lost)


def test_thirty_legs_cost_about_what_the_whole_run_costs(monkeypatch):
    sizes, attempt = [], March._try

    def counted(march, length):
        sizes.append(march.bands.top.size)
        return attempt(march, length)

    monkeypatch.setattr(March, "_try", counted)
    times = 8 * np.linspace(0, 1, 31)[1:] ** 1.1
    whole = PERTUSSIS_LIKE.simulate(times, **PERTUSSIS_LIKE_START)
    steps, bands = len(sizes), max(sizes)
    sizes.clear()
    runs = in_legs(PERTUSSIS_LIKE, times, PERTUSSIS_LIKE_START)
    assert relative_error(joined(runs), means(whole)) < 1e-3
    assert len(sizes) < 3 * steps
    assert max(sizes) < 3 * bands
    assert len(pickle.dumps(runs[-1])) < 6 * len(pickle.dumps(whole))


def test_an_intervention_and_its_incidence_agree_with_the_ode():
    def slope(_, x, m):
        s1, i1, r1, s2, i2, r2, v = x
        force = m.beta1 * i1 + m.beta2 * i2
        change = [
            m.mu * (1 - m.p) - (force + m.nu) * s1,
            force * s1 - m.rho1 * i1,
            m.rho1 * i1 - m.sigma1 * r1,
            m.sigma1 * r1 + m.sigma2 * r2 + m.sigma3 * v - force * s2,
            force * s2 - m.rho2 * i2,
            m.rho2 * i2 - m.sigma2 * r2,
            m.mu * m.p + m.nu * s1 - m.sigma3 * v,
        ]
        return change - m.mu * x

    before = Pertussis(
        mu=0.25, nu=0.1, beta1=14, beta2=9, rho1=5, rho2=6, sigma1=1, sigma2=0.7, sigma3=0.3
    )
    during = replace(before, nu=2, p=0.6, beta1=7, sigma2=0.1)
    x, end, start = list(START.values()), 0, START
    for ode, times in (before, [1.3]), (during, [1.3, 2, 3.1]), (before, [4, 6]):
        options = {"t_eval": times, "args": [ode], "rtol": 1e-11, "atol": 1e-16}
        exact = solve_ivp(slope, (end, times[-1]), x, "DOP853", **options).y
        force = ode.beta1 * exact[1] + ode.beta2 * exact[4]
        run = as_age_model(ode).simulate(times, **start, rtol=1e-7)
        assert run.t.tolist() == times
        assert relative_error(means(run), [*exact, force, force * (exact[0] + exact[3])]) < 1e-7
        x, end, start = exact[:, -1], times[-1], {"after": run}


def test_interventions_by_age_agree_with_the_grid_scheme():
    """Other breaks, another kind of kernel, and from steps to smooth rates and back."""
    closed = ByGroup([0.75, 2.5], [[2, 1, 4], [1, 9, 2], [6, 2, 3]])
    school = replace(FORWARD, nu=Step([1.5, 1.75], [0, 6, 0]), beta2=closed, sigma3=0.1)
    models = (FORWARD, SMOOTH, school)

    def on_grid(width):
        start = START
        for model in models:
            grid = Grid(model, width)
            x = grid.run(start, 0.5)[-1]
            breaks = grid.a[1:] - width / 2
            start = {name: Step(breaks, row) for name, row in zip(SHARES, x, strict=True)}
        force = grid.force(x)
        return np.array([*x, force, force * (x[0] + x[3])]) @ grid.psi

    start = START
    for leg, model in enumerate(models):
        run = model.simulate([0.5 * (leg + 1)], **start, rtol=2e-4)
        start = {"after": run}
    assert means(run)[:, 0] == approx((4 * on_grid(1 / 128) - on_grid(1 / 64)) / 3, rel=2e-4)


def test_the_profile_of_a_continued_run():
    times, ages = [0.7, 1, 2], np.linspace(0.01, 3.99, 50)
    whole = FORWARD.simulate(times, **START, rtol=1e-6).profile(ages)
    run = FORWARD.simulate(times, after=FORWARD.simulate([0.7], **START, rtol=1e-6), rtol=1e-6)
    assert means(run.profile(ages), MEANS[:-1]) == approx(means(whole, MEANS[:-1]), abs=1e-6)


@pytest.mark.parametrize("options", [{"rtol": 1e-4}, {"step": 0.5}])
def test_the_error_adds_that_of_the_run_before(options):
    first = FORWARD.simulate([1], **START, **options)
    run = FORWARD.simulate([2], after=first, rtol=1e-7)
    assert 1e-7 < first.error < run.error <= first.error + 1e-7
    later = FORWARD.simulate([3], after=run, step=0.25)
    assert later.error > run.error
    exact = FORWARD.simulate([3], **START, rtol=1e-7)
    assert relative_error(means(later), means(exact)) < 3 * later.error


@pytest.mark.parametrize(
    ("fields", "times", "options", "error", "message"),
    [
        ({"omega": 5}, [2], {}, ValueError, "omega must be the same as in the earlier run, since"),
        ({"psi_decay": 1}, [2], {}, ValueError, "psi_decay must be the same as in the earlier"),
        ({"psi": Step([2], [1, 3])}, [2], {}, ValueError, "psi must be the same .* profile"),
        ({}, [0.5, 2], {}, ValueError, "times must not begin before 1.0"),
        ({}, [2], {"i1": 0.0}, ValueError, "after and i1 both set the start"),
        ({}, [2], {"after": START}, TypeError, r"after must be a run .* \(AgeRun\)"),
        ({}, [1e9], {}, ValueError, r"times must end by 2e\+04 .* got 1000000000\.0"),
    ],
)
def test_what_cannot_go_on_is_refused(fields, times, options, error, message):
    with pytest.raises(error, match=message):
        replace(FORWARD, **fields).simulate(times, **{"after": FORWARD.simulate([1]), **options})


def test_the_same_age_distribution_may_be_written_in_another_way():
    first = FORWARD.simulate([1], **START)
    run = replace(FORWARD, psi=Step([2], [3, 3])).simulate([1], after=first)
    assert means(run) == approx(means(first), rel=first.error)


@pytest.mark.parametrize(
    ("model", "options"),
    [(SMOOTH, {}), (replace(FORWARD, nu=lambda a: 1.0 * (a < 2)), {"step": 0.25})],
)
def test_runs_pickle_whatever_they_were_made_from(model, options):
    plain = FORWARD.simulate([0.25], i1=lambda a: 0.01 * np.exp(-a), **options)
    steady = FORWARD.simulate([0.25], **FORWARD.endemic_states()[0].initial(), **options)
    for run in plain, steady, model.simulate([0.3], after=plain, **options):
        copy = pickle.loads(pickle.dumps(run))
        assert copy.to_dict() == run.to_dict()
        assert copy.error == approx(run.error, rel=1e-3, abs=0)
        assert copy.profile().i1 == approx(run.profile().i1, rel=1e-9)
        later = [FORWARD.simulate([0.4], after=earlier) for earlier in (copy, run)]
        assert means(later[0]) == approx(means(later[1]), rel=1e-9)


def test_a_run_does_not_change_with_the_functions_that_it_was_made_from():
    seed = 0.01
    run = FORWARD.simulate([0], i1=lambda a: seed)
    seed = 0.5
    assert run.profile([1]).i1 == approx(0.01)


def test_a_run_starts_from_profiles():
    first, ages = FORWARD.simulate([0.25], **START), np.linspace(0, 4, 9)
    start = {name: lambda a, name=name: getattr(first.profile(a), name)[-1] for name in SHARES}
    exact = FORWARD.simulate([0.5], **START)
    assert means(FORWARD.simulate([0.25], **start)) == approx(means(exact), rel=1e-3)
    state = FORWARD.endemic_states()[0]
    start = {name: lambda a, name=name: getattr(state.profile(a), name) for name in SHARES}
    assert FORWARD.simulate([0], **start).profile(ages).v[0] == approx(
        state.profile(ages).v, abs=1e-5
    )


def test_s1_is_what_the_other_shares_leave():
    ages = np.array([0.5, 1.5, 3])
    run = FORWARD.simulate([0], i1=lambda a: 0.1 * np.exp(-a), v=Step([1], [0.2, 0.7]))
    assert run.profile(ages).s1[0] == approx([0.8, 0.3, 0.3] - 0.1 * np.exp(-ages))
    assert FORWARD.simulate([0]).s1[0] == 1
    full = {"s2": lambda a: np.sin(a) ** 2, "v": lambda a: np.cos(a) ** 2}
    assert FORWARD.simulate([0], **full, rtol=1e-9).s1[0] == approx(0, abs=1e-14)
    with pytest.raises(ValueError, match=r"r2, v must sum to at most 1 .* got 1\.1 at age 3"):
        FORWARD.simulate([1], i1=0.1, v=Step([3, 3.001], [0, 1, 0]))
    with pytest.raises(ValueError, match=r"must sum to 1 .* got 0\.1 .* leave s1 out"):
        FORWARD.simulate([1], s1=0.0, i1=0.1)


def test_results_have_columns_and_plots():
    run = FORWARD.simulate([0, 1], **START)
    assert list(run.to_dict()) == ["t", *MEANS]
    lines = run.plot(Figure().subplots()).lines
    assert [line.get_ydata()[0] for line in lines] == approx(list(START.values()))
    states = BACKWARD.endemic_states()
    assert states.to_dict()["force"] == [state.force for state in states]
    assert states.to_dict()["stable"] == [False, True]
    branch = FORWARD.branch(points=10)
    assert len({len(column) for column in branch.to_dict().values()}) == 1
    drawn = np.concatenate([line.get_ydata() for line in branch.plot(Figure().subplots()).lines])
    assert np.nanmax(drawn) == approx(max(branch.to_dict()["force"]))
