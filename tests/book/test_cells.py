"""The chapters' cells show their experiments, and plot what `beyond-r0 reproduce` writes."""

import ast
import csv
import inspect
import io
import re
from collections import defaultdict
from functools import cache
from pathlib import Path

import jupytext
import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pytest

from beyond_r0 import Chagas, DelayedSIS, Front, HepatitisC, Model, Pertussis, PertussisByAge
from beyond_r0.cycles.experiments import EXAMPLES, families
from beyond_r0.display.export import as_csv
from beyond_r0.papers import CHAPTERS
from tests.repeats import remembered

FOLDER = Path(__file__).parents[2] / "chapters"
FIGURE_CALL = re.compile(r"\w*figures\.\w+\(")


@cache
def cells(page):
    notebook = jupytext.read(FOLDER / f"{page}.md")
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def figure_call(cell):
    """The statements of a cell before the call of a package figure that ends it, and that call."""
    *before, last = ast.parse(cell.source).body
    call = last.value if FIGURE_CALL.match(ast.unparse(last)) else None
    return (before, call) if call else ([*before, last], None)


def plotted(figure):
    """The points of each series by panel and kind, in an order that ignores that of drawing."""
    series = defaultdict(list)
    for row in csv.DictReader(io.StringIO(as_csv(figure))):
        if row["kind"] != "text":
            point = [float(row[axis] or "nan") for axis in "xyz"]
            series[row["panel"], row["kind"], row["series"]].append(point)
    found = [(key[:2], np.array(points)) for key, points in series.items()]
    return sorted(found, key=lambda s: (s[0], len(s[1]), np.nansum(s[1]).astype(np.float32)))


def assert_same_data(page, package, name):
    assert all(axes.has_data() for axes in package.axes), name
    ours, theirs = plotted(page), plotted(package)
    assert [(key, len(p)) for key, p in ours] == [(key, len(p)) for key, p in theirs], name
    for (key, points), (_, expected) in zip(ours, theirs, strict=True):
        floor = 1e-9 * np.nan_to_num(np.abs(expected)).max()
        np.testing.assert_allclose(points, expected, 1e-6, floor, err_msg=f"{name}: {key}")


def figure_name(cell):
    return cell.metadata.get("mystnb", {}).get("figure", {}).get("name")


def last_values(axes):
    return [line.get_ydata()[-1] for line in axes.lines if len(line.get_xdata()) > 2]


def same(given, default):
    return np.array_equal(given, default) if isinstance(given, np.ndarray) else given == default


@pytest.fixture
def pyplot():
    plt.switch_backend("agg")
    with mpl.rc_context():
        yield
    plt.close("all")


@pytest.fixture
def without_repeats(monkeypatch, page):
    """A slow call with equal arguments gives an equal result, so the page and its twin share it."""
    if page == "cycles":
        known = {case: families(example) for example, case in EXAMPLES.items()}
        find = Model.cycles

        def cycles(model, name, *, between, **options):
            if options or (model, name, between) not in known:
                return find(model, name, between=between, **options)
            return known[model, name, between]

        monkeypatch.setattr(Model, "cycles", cycles)
    for kind in Chagas, DelayedSIS, Front, HepatitisC, Pertussis, PertussisByAge:
        for verb in "branch", "simulate":
            monkeypatch.setattr(kind, verb, remembered(getattr(kind, verb)))


@pytest.mark.usefixtures("pyplot", "without_repeats")
@pytest.mark.parametrize("page", [*CHAPTERS, "methods"])
def test_the_page_and_the_command_plot_the_same_data(page):
    """A figure built in the open names its twin in the package, and both are drawn.

    A call of a package figure must pass the defaults, which the build then draws. On the way,
    the intervention must end as the text says.
    """
    needed = [
        k for k, c in enumerate(cells(page)) if "reproduce" in c.metadata or figure_call(c)[1]
    ]
    namespace = {}
    for cell in cells(page)[: needed[-1] + 1]:
        statements, call = figure_call(cell)
        twin = cell.metadata.get("reproduce")
        if not cell.source.startswith("CLAIMS.verify("):
            plt.close("all")
            exec(compile(ast.Module(statements, []), page, "exec"), namespace)
        if figure_name(cell) == f"{page}-intervention":
            panel = plt.gcf().axes[1 if page == "free-boundary" else 0]  # the front's speed
            before, stays, goes, relaxed = last_values(panel)
            assert before > stays > before / 3
            assert relaxed < goes < stays / 100  # too little to see, and still falling
        if twin:
            assert_same_data(plt.gcf(), CHAPTERS[page].figures[twin](), twin)
        elif call:
            signature = inspect.signature(eval(name := ast.unparse(call.func), namespace))
            bound = eval(ast.unparse(call).replace(name, "_", 1), namespace | {"_": signature.bind})
            for argument, value in bound.arguments.items():
                assert same(value, signature.parameters[argument].default), (name, argument)


@pytest.mark.parametrize("paper", CHAPTERS)
def test_every_figure_of_the_command_is_on_a_page(paper):
    both = cells(paper) + cells("methods")
    calls = [call.func.attr for _, call in map(figure_call, both) if call]
    shown = {name.replace("_", "-") for name in calls} | {c.metadata.get("reproduce") for c in both}
    assert set(CHAPTERS[paper].figures) <= shown


@pytest.mark.parametrize("page", [*CHAPTERS, "methods"])
def test_every_figure_but_a_flow_diagram_has_something_to_change(page):
    calls = [call for _, call in map(figure_call, cells(page)) if call]
    bare = [call.func.attr for call in calls if not call.args and not call.keywords]
    assert [name for name in bare if "flow" not in name] == []


@pytest.mark.parametrize("page", [*CHAPTERS, "own-model", "primer", "methods"])
def test_no_line_of_a_cell_is_wider_than_the_page(page):
    shown = [cell for cell in cells(page) if "remove-input" not in cell.metadata.get("tags", [])]
    assert [line for cell in shown for line in cell.source.splitlines() if len(line) > 88] == []


def test_a_changed_number_is_noticed():
    figures = [mpl.figure.Figure() for _ in range(2)]
    for figure, value in zip(figures, (2, 2.001), strict=True):
        figure.subplots().plot([0, 1], [1, value])
    with pytest.raises(AssertionError, match="Not equal"):
        assert_same_data(*figures, "twin")
