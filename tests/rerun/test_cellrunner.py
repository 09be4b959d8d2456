"""The Python behind "Edit and run", on an installed Python: what it runs, and what it shows."""

import base64
import io

import matplotlib as mpl
import pytest
from PIL import Image

from _ext.cellrunner.chapter import Chapter
from _ext.cellrunner.screen import LONGEST_TEXT

mpl.use("Agg")

FIRST = """\
from dataclasses import dataclass
import matplotlib.pyplot as plt
import numpy as np
from beyond_r0.display.explorer import Choice, Explorer, Slider
from beyond_r0.display.style import canvas
def book_style():
    plt.rcParams["figure.figsize"] = 2, 1
book_style()"""


class Page:
    """Cell 0 holds the imports, and the given cells are 1, 2 and so on."""

    def __init__(self, *cells):
        self.sources, self.ran = [FIRST, *cells], []
        self.chapter = Chapter(list(self.sources), {}, self.ran.append)

    def run(self, index=None):
        self.ran.clear()
        return self.chapter.run(self.sources, index or len(self.sources) - 1)

    def text(self, index=None):
        return "".join(output["text"] for output in self.run(index)).strip()


def size(picture):
    return Image.open(io.BytesIO(base64.b64decode(picture["png"]))).size


# The last cell's value, the cells that it needs beside the first, and the cells.
NEEDS = {
    "unused": ("1", [1], ["a = 1", "b = 2", "a", "a"]),
    "bare import": ("2", [1], ["import math", "import os", "math.isqrt(4)"]),
    "dotted import": ("'xml'", [1, 2], ["import xml.dom", "import xml.sax", "xml.__name__"]),
    "star import": ("2", [1], ["from math import *", "isqrt(4)"]),
    "for target": ("2", [2], ["k = 9", "for k in range(3): pass", "k"]),
    "own loop": ("2", [], ["k = run = 9", "for k in 1, 2:\n    run = k\nrun"]),
    "rebound": ("2", [2], ["a = 1", "a = 2", "a"]),
    "rebound from itself": ("2", [1], ["a = 1", "a = a + 1\na"]),
    "unpacked": ("[2]", [1], ["(a, *b), c = (1, 2), 3", "b"]),
    "augmented": ("[1, 2, 3]", [1, 2], ["a = [1]", "a += [2]", "a += [3]\na"]),
    "append": ("[1, 2]", [1, 2], ["a = []", "a.append(1)", "len(a)", "a.append(2)\na"]),
    "item": ("{1: 2}", [1, 2], ["d = {}", "d[1] = 2", "d"]),
    "alias": ("[[1]]", [1, 2], ["a = [[]]", "b = a[0]\nb.append(1)", "a"]),
    "in place": ("2", [1, 2], ["m = np.eye(1)", "np.fill_diagonal(m, 2)", "int(m.sum())"]),
    "module's function": ("3", [], ["np.sort([1])", "int(np.add(1, 2))"]),
    "iterator": ("1", [1, 2], ["it = iter(range(5))", "next(it)", "list(it)[0]"]),
    "maybe bound": ("1", [1, 2], ["a = 1", "if False:\n    a = 2", "a"]),
    "bound either way": ("3", [2], ["a = 1", "if False:\n    a = 2\nelse:\n    a = 3", "a"]),
    "comprehension": ("1", [1], ["a = 1", "[a for a in (2, 3)]", "a"]),
    "local": ("2", [2], ["a = 1", "def f(b):\n    a = b\n    return a", "f(2)"]),
    "late lookup": ("2", [1, 2, 3], ["a = 1", "def f():\n    return a", "a = 2", "f()"]),
    "global": ("5", [1, 2, 3], ["n = 0", "def f():\n    global n\n    n += 5", "f()", "n"]),
    "function that changes": ("[1]", [1, 2, 3], ["a = []", "f = lambda: a.append(1)", "f()", "a"]),
    "dataclass": (
        "6",
        [1, 3, 4],
        [
            "scale = 2",
            "beta = 9",
            "@dataclass\nclass M:\n    beta: float = 3\n"
            "    def R0(self):\n        return scale * self.beta",
            "model = M()",
            "model.R0()",
        ],
    ),
}


@pytest.mark.parametrize("case", NEEDS)
def test_a_cell_runs_after_those_that_it_needs_and_gives_the_same_twice(case):
    value, needed, cells = NEEDS[case]
    page = Page(*cells)
    assert page.text() == value
    assert sorted(set(page.ran)) == [0, *needed, len(cells)]
    assert page.text() == value


def test_a_cell_sees_the_values_at_its_place_whatever_has_run_since():
    page = Page("run = [1]", "def f():\n    return run", "f()", "run.append(2)", "run = 3", "f()")
    assert [page.text(k) for k in (6, 3, 4, 3, 5, 3)] == ["3", "[1]", "", "[1]", "", "[1]"]


def test_a_change_that_the_text_does_not_show_is_undone_too():
    page = Page(
        "a, rng = np.zeros(2), np.random.default_rng(1)",
        "np.add(a, rng.gamma(1), out=a)",
    )
    assert page.text() == page.text()


def test_an_edit_reaches_the_cells_below_and_only_changed_cells_run_again():
    page = Page("a = 1", "b = 10", "c = 100", "d = a + 1", "d + b")
    assert page.text() == "12"
    assert (page.text(), page.ran) == ("12", [5])
    page.sources[1] = "a = 2"
    assert (page.text(), page.ran) == ("13", [1, 4, 5])
    page.sources[5] = "d + c"
    assert (page.text(), page.ran) == ("103", [3, 5])


def test_an_edit_that_removes_a_name_still_bears_on_the_cell_that_used_it():
    page = Page("a = 1", "b = 2", "a")
    page.run()
    page.sources[1] = "c = 1"
    assert page.chapter.needs(page.sources) == [[], [0], [0], [0, 1]]
    assert "NameError" in page.text()


def test_a_needed_cell_shows_nothing_and_skips_the_books_figure():
    page = Page("a = 1\nprint(a)\nplt.plot([a])\nplt.show()\nplt.plot([a])\nfigures.slow()", "a")
    assert page.run() == [{"kind": "text", "text": "1\n"}]


def test_pyplot_can_pick_its_backend_inside_a_cell():
    (picture,) = Page("plt.switch_backend('agg')\nplt.plot([1])\nplt.show()").run()
    assert picture["kind"] == "picture"


def test_outputs_come_in_order_at_the_books_size():
    page = Page(
        "print('a')\nplt.plot([1])\nplt.show()\nnp.log(0)\nplt.subplots()\nplt.plot([2])",
        "canvas()[0]",
        "figure, _ = plt.subplots()\nfigure",
        "1;  # quiet",
    )
    text, first, warning, second = page.run(1)
    assert (text["text"], warning["kind"]) == ("a\n", "warning")
    assert warning["text"] == "RuntimeWarning: divide by zero encountered in log\n"
    assert [(size(each), each["width"]) for each in (first, second)] == [((340, 170), 210)] * 2
    assert [(size(each)[0], each["width"]) for each in page.run(2)] == [(1122, 693)]
    assert len(page.run(3)) == 1
    assert page.run(4) == []


def test_a_style_reaches_later_cells_only():
    page = Page("plt.plot([1])", "plt.rcParams['figure.figsize'] = 1, 1", "plt.plot([1])")
    assert [page.run(k)[0]["width"] for k in (3, 1)] == [105, 210]


def test_a_table_is_html_and_endless_text_is_cut():
    page = Page(
        "from beyond_r0.core.tables import Table\nTable(['a'], [[1]])", "Table", "'x' * 10**6"
    )
    assert "<td>1</td>" in page.run(1)[0]["html"]
    assert page.text(2).startswith("<class")
    assert len(page.text(3)) < 1.01 * LONGEST_TEXT


@pytest.mark.parametrize(
    ("source", "text"),
    [
        ("x = 1\nf()", "Line 2: f()\nLine 2 of an earlier cell: return 1 / 0\nZeroDivisionError"),
        ("x = (1", "Line 1: x = (1\nSyntaxError: '(' was never closed"),
        ("%time f()", "Line 1: %time f()\nSyntaxError: invalid syntax. Commands that start with %"),
        ("import nothing", "Line 1: import nothing\nModuleNotFoundError: nothing is not available"),
        ("raise SystemExit(3)", "Line 1: raise SystemExit(3)\nSystemExit: 3"),
        ("def g(): g()\ng()", "Line 2: g()\nLine 1: def g(): g()\nRecursionError"),
    ],
)
def test_an_error_names_the_readers_lines(source, text):
    (error,) = Page("def f():\n    return 1 / 0", source).run()
    assert (error["kind"], error["cell"], error["text"][: len(text)]) == ("error", 2, text)


def test_an_error_in_an_earlier_cell_stops_only_those_that_need_it():
    page = Page("a = 1", "a", "2")
    page.sources[1] = "a = ("
    assert [(output["kind"], output["cell"]) for output in page.run(2)] == [("error", 1)]
    assert page.text(3) == "2"


def test_an_explorer_keeps_its_values_after_other_cells_and_after_a_restart():
    cells = (
        "height = 1",
        "def draw(x, c):\n    return canvas(height=height + 1 / x + len(c))[0]\n"
        "Explorer(draw, [Slider('x', 'X', 0, 1, 1, 2)], 'Alt', [Choice('c', 'C', ['', 'a'], '')])",
        "height = 3",
    )
    page = Page(*cells)
    (explorer,) = page.run(2)
    assert [(c["labels"][c["index"]], len(c["labels"])) for c in explorer["controls"]] == [
        ("1", 11),
        ("", 2),
    ]
    page.run(3)
    for chapter in page.chapter, Page(*cells).chapter:
        picture = chapter.draw(page.sources, 2, 0, [5, 1])
        assert size(picture)[1] == 2 * size(explorer["first"])[1]
    assert "ZeroDivisionError" in page.chapter.draw(page.sources, 2, 0, [0, 0])["text"]


def test_a_result_from_made_up_contacts_says_so():
    page = Page(
        "from beyond_r0.pertussis import country", "c = country.MADE_UP", "n = bool(c)", "n"
    )
    assert "not about Japan" in page.text()
    assert page.run(1) == []
