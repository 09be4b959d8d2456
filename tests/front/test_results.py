"""The columns and plots of runs, semi-waves and branches."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

from beyond_r0.display.bifurcation import bifurcation_diagram
from beyond_r0.front.examples import DIFFUSING, SPREADING, outbreak


@pytest.fixture
def ax():
    return Figure().subplots()


def curves(axes):
    return {line.get_label(): line for line in axes.lines}


def test_a_run_has_columns_and_draws_its_front(ax):
    run = SPREADING.simulate(np.linspace(0, 2, 201), **outbreak())
    assert list(run.to_dict()) == ["t", "h", "speed", "infected", "incidence", "defect"]
    assert run.incidence[0] == pytest.approx(4 / np.pi, rel=1e-3)
    assert run.plot(ax) is ax
    assert [line.get_ydata().tolist() for line in ax.lines] == [run.h.tolist()]


def test_a_semi_wave_draws_both_profiles(ax):
    waves = SPREADING.semi_waves()
    assert waves.to_dict()["c"] == [waves[0].c]
    f, g = waves[0].plot(ax).lines
    assert np.array_equal([*f.get_data(), g.get_ydata()], [waves[0].z, waves[0].f, waves[0].g])


def test_fast_and_slow_waves_meet_at_the_fold(ax):
    branch = DIFFUSING.branch(points=5)
    fast, slow, fold = map(curves(branch.plot(ax)).get, ["fast wave", "slow wave", "fold"])
    assert (fast.get_linestyle(), slow.get_linestyle(), ax.get_xscale()) == ("-", "--", "log")
    assert fast.get_xdata()[0] == slow.get_xdata()[-1] == fold.get_xdata()[0]
    assert fold.get_xdata()[0] == pytest.approx(DIFFUSING.mu_star)
    assert list(branch.to_dict()) == ["mu", "c", "a", "fast"]
    assert branch.to_dict()["fast"] == [False, False, True, True, True]


def test_separate_pieces_are_not_joined(ax):
    fast, slow = DIFFUSING.branch(between=(50, 60), points=3).plot(ax, span=(40, 70), top=2).lines
    assert fast.get_ydata().min() > slow.get_ydata().max()
    assert (ax.get_xlim(), ax.get_ylim()[1], ax.get_xscale()) == ((40, 70), 2, "linear")


def test_an_empty_branch_draws_nothing(ax):
    assert not replace(SPREADING, mu=1).branch("gamma", between=(0.5, 0.9)).plot(ax).lines


def test_the_bifurcation_diagram_takes_a_branch_of_waves():
    (axes,) = bifurcation_diagram(SPREADING.branch(points=4)).axes
    assert list(curves(axes)) == ["fast wave", "threshold"]
