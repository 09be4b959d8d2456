"""What a reader does with a result: its incidence, its columns and its plot."""

import json
import subprocess
import sys
from dataclasses import replace

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.colors import to_hex, to_rgb
from pytest import approx

from beyond_r0 import At, Model, Stage, Step
from beyond_r0.chagas.examples import BACKWARD, TWO_STAGES
from beyond_r0.display.bifurcation import bifurcation_diagram
from beyond_r0.display.plots import book_style, finish, level, mark_point
from beyond_r0.front.examples import ENDEMIC
from beyond_r0.hepatitis_c.examples import FORWARD
from beyond_r0.pertussis.examples import PERTUSSIS_LIKE
from tests.model.outside import SIRS, FixedPeriod, Tuberculosis, TwoContacts, Vaccinated, model

TIMES = np.linspace(0, 3, 7)


@model
class Boosted(Model):
    """The force also moves people from waning immunity W back to R, which infects nobody."""

    def variables(self):
        return {"S": 1.0, "I": 0.0, "R": 0.0, "W": 0.0}

    def force_of_infection(self, x):
        return 3 * x.I / (x.S + x.I + x.R + x.W)

    def equations(self, x, force):
        return {
            "S": 0.1 * (1 - x.S) - force * x.S + x.W,
            "I": force * x.S - 1.1 * x.I,
            "R": x.I + 5 * force * x.W - 1.1 * x.R,
            "W": x.R - (1.1 + 5 * force) * x.W,
        }


@model
class OnlySusceptibles(Model):
    def variables(self):
        return {"S": 1.0}

    def force_of_infection(self, x):
        return 3 * (1 - x.S)

    def equations(self, x, force):
        return {"S": 1 - x.S - force * x.S}


@model
class Onsets(SIRS):
    def stages(self):
        return {"immune": Stage(self.mu, waned=At(self.omega), incidence=At(0))}


RUNS = {
    "Chagas": (BACKWARD, {"V": 9}, lambda r: r.force * r.S),
    "two stages": (TWO_STAGES, {"V": 9}, lambda r: r.force * r.S),
    "hepatitis C": (FORWARD, {"i": 0.1}, lambda r: r.force * r.s),
    "pertussis": (PERTUSSIS_LIKE, {"i1": 0.1}, lambda r: r.force * (r.s1 + r.s2)),
    "delayed SIS": (ENDEMIC, {"I": 1}, lambda r: r.force * r.S),
    "SIRS": (SIRS(), {"I": 0.1}, lambda r: r.force * r.S),
    "reinfection": (Tuberculosis(), {"I": 900}, lambda r: r.force * r.S),
    "no variable": (FixedPeriod(), {"infected": 0.1}, lambda r: r.force * (1 - r.I)),
    "R0 = 0": (TwoContacts(), {"I": 0.1}, lambda r: r.force * (1 - r.I - r.R)),
    "latency": (Vaccinated(), {"latent": 0.1}, lambda r: r.force * r.S),
    "boosting": (Boosted(), {"I": 0.1}, lambda r: r.force * r.S),
    "no infected": (OnlySusceptibles(), {"S": 0.9}, lambda r: r.force * r.S),
    "the reader's own": (Onsets(), {"I": 0.1}, lambda r: r.I),
}


@pytest.fixture(autouse=True)
def _pyplot():
    plt.switch_backend("agg")
    with mpl.rc_context():
        yield
    plt.close("all")


@pytest.mark.parametrize("case", RUNS)
def test_a_run_has_incidence_columns_and_a_plot(case):
    m, start, expected = RUNS[case]
    run = m.simulate(TIMES, rtol=1e-7, **start)
    assert run.incidence.max() > 0
    assert run.incidence == approx(expected(run), rel=1e-6, abs=0)
    columns = json.loads(json.dumps(run.to_dict()))
    assert next(iter(columns)) == "t"
    assert {"force", "incidence"} < set(columns)
    assert all(column == getattr(run, name).tolist() for name, column in columns.items())
    lines = run.plot().lines
    assert lines
    assert all(list(line.get_ydata()) == columns[line.get_label()] for line in lines)


def test_the_incidence_is_what_the_infected_gain():
    """I′ = incidence − deaths − μI, with the derivative from differences."""
    run = BACKWARD.simulate([1.999, 2, 2.001], V=9, rtol=1e-9)
    gain = (run.I[2] - run.I[0]) / 0.002 + run.deaths[1] + BACKWARD.mu * run.I[1]
    assert run.incidence[1] == approx(gain, rel=1e-5)


def test_susceptibles_are_filled_in():
    run = PERTUSSIS_LIKE.simulate([0], i1=0.01, v=0.5)
    assert (run.s1[0], run.s2[0]) == approx((0.49, 0))
    with pytest.raises(ValueError, match=r"sum to 1, got 0\.51; leave s1 out"):
        PERTUSSIS_LIKE.simulate([0], s1=0.0, i1=0.01, v=0.5)
    with pytest.raises(ValueError, match=r"sum to 1, got 1\.1$"):
        PERTUSSIS_LIKE.simulate([0], i1=0.6, v=0.5)


def test_states_and_branches_have_columns():
    states = BACKWARD.endemic_states().to_dict()
    assert states["stable"] == [False, True]
    assert "model" not in states
    assert states["I"] == [state.I for state in BACKWARD.endemic_states()]
    assert SIRS().endemic_states().to_dict()["I"] == [SIRS().endemic_states()[0].I]
    assert SIRS(beta=0.1).endemic_states().to_dict() == {}
    branch = BACKWARD.branch(points=10)
    columns = replace(branch, breaks=(3,)).to_dict()
    assert columns["alpha"] == branch.parameter.tolist()
    assert columns["force"] == branch.size.tolist()
    assert columns["piece"][2:5] == [0, 1, 1]
    assert {len(column) for column in columns.values()} == {branch.size.size}


def test_plots_follow_the_habits_of_pyplot():
    run, branch = BACKWARD.simulate(TIMES, i=Step([1], [9, 0])), BACKWARD.branch(points=10)
    _, (left, right) = plt.subplots(1, 2)
    left.set_xlabel("years")
    assert run.plot(left, names="I", color="red", label="mine") is left
    assert (left.get_xlabel(), left.lines[0].get_color()) == ("years", "red")
    assert run.plot() is right
    assert run.plot(names=["incidence"]) is right
    assert [line.get_label() for line in right.lines] == ["S", "M", "V", "I", "incidence"]
    assert len(plt.get_fignums()) == 1
    labels = [text.get_text() for text in branch.plot().get_legend().get_texts()]
    assert labels == ["disease-free", "stable", "unstable", "bistable", "fold"]
    assert len(plt.get_fignums()) == 2  # a diagram does not belong on an axis of time
    with pytest.raises(ValueError, match=r"names must be among t, S, .* got 'R'"):
        run.plot(names="R")
    with pytest.raises(TypeError, match="got str; to pick a curve, write names='I'"):
        run.plot("I")


def test_everything_shows_under_a_dark_style():
    plt.style.use("dark_background")
    axes = BACKWARD.branch(points=10).plot()
    level(axes, 0.5)
    assert min(max(to_rgb(line.get_markeredgecolor())) for line in axes.lines) > 0.4
    figure = bifurcation_diagram(BACKWARD.branch(points=10))
    texts = figure.axes[0].xaxis.label, *figure.axes[0].get_xticklabels(), *figure.legends[0].texts
    assert {to_hex(text.get_color()) for text in texts} == {"#000000"}
    assert to_hex(figure.get_facecolor()) == "#ffffff"


@pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")
def test_a_figure_of_the_book_can_be_shown_in_a_script():
    figure = bifurcation_diagram(BACKWARD.branch(points=10))
    figure.show()
    figure.show()
    assert [plt.figure(number) for number in plt.get_fignums()] == [figure]


def test_finish_labels_the_panels_and_gathers_their_legends():
    book_style()
    figure, (left, right) = plt.subplots(1, 2)
    for axes in left, right:
        ENDEMIC.simulate(TIMES, I=1).plot(axes)
    finish(xlabel="days", ylabel=["people", None], ylim=(0, 20))
    assert [(a.get_xlabel(), a.get_ylabel()) for a in figure.axes] == [
        ("days", "people"),
        ("days", ""),
    ]
    assert right.get_ylim() == (0, 20)
    assert left.get_legend() is None
    assert [text.get_text() for text in figure.legends[0].texts] == ["S", "I"]
    assert left.lines[0].get_linestyle() != left.lines[1].get_linestyle()
    with pytest.raises(ValueError, match="a value for each of the 2 panels"):
        finish(ylabel=["people"])


def test_two_phases_that_end_at_one_point_share_a_label():
    for x, y, text in (2, 5, "(1)"), (2, 0, "(2)"), (2, 5.001, "(3)"):
        mark_point(plt.gca(), x, y, text)
    assert [note.get_text() for note in plt.gca().texts] == ["(1), (3)", "(2)"]


def test_matplotlib_is_loaded_only_to_plot():
    code = (
        "import sys; from beyond_r0.front.examples import ENDEMIC; "
        "ENDEMIC.simulate([1], I=1).to_dict(); sys.exit('matplotlib' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
