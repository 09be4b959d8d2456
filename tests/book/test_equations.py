"""The chapters' own LaTeX, evaluated against the package. The checks are in ``equations/``."""

import numpy as np
import pytest

from tests.book.equations.chapter import Chapter, Formula
from tests.book.equations.latex import Unreadable
from tests.book.equations.mutants import outcomes
from tests.book.equations.pages import CHECKS, PAGES
from tests.book.equations.scope import Function, Scope


@pytest.mark.parametrize("check", CHECKS, ids=str)
def test_the_formula_agrees_with_the_package_and_no_slip_in_it_does(check):
    check()
    assert not [slip for _, _, slip, outcome in outcomes(check) if outcome == "unnoticed"]


@pytest.mark.parametrize("page", PAGES)
def test_every_display_is_covered(page):
    uncovered = PAGES[page].uncovered()
    assert not uncovered, "see 'Covering an equation' in CONTRIBUTING.md:" + "".join(uncovered)


def in_proof(text):
    return f"````{{prf:proof}}\n{text}\n````\n"


@pytest.mark.parametrize(
    "text",
    [
        "$$ a = b $$",
        r"$$ a = b \tag{1} $$",
        in_proof(r"$$ a = b \tag{1} $$"),
        in_proof("$$ a = b $$ (a-label)"),
        in_proof(r"\begin{equation} a = b \end{equation}"),
        "```{math}\na = b\n```",
    ],
)
def test_a_display_without_a_check_is_reported(text):
    assert len(Chapter("new", text).uncovered()) == 1


def test_only_an_unnumbered_display_can_be_excused():
    chapter = Chapter("new", r"$$ a = b $$ and $$ c = d \tag{1} $$" + "\n" + in_proof("$$e = f$$"))
    chapter.excuse("a =", "The package does not compute it.")
    chapter.excuse("(1)", "Nor this.")
    assert chapter.uncovered() == [r" c = d \tag{1} "]


def test_a_key_finds_its_formula_whatever_stands_before_it():
    chapter = Chapter("new", in_proof("$$ a = 1 $$") + r"$$a=2\tag{7}$$ $a = 3$ $$ a\, &= 4 $$")
    assert [chapter[key].source[-3:] for key in ("(7)", "$a =", "a =")] == ["{7}", "= 3", " 4 "]


@pytest.mark.parametrize("key", ["a =", "b =", "(1)", "$a ="])
def test_a_key_must_fit_one_display(key):
    with pytest.raises(LookupError, match="fit the key"):
        Chapter("new", "$$ a = 1 $$ and $$ a = 2 $$").find(key)


SCOPE = Scope({"a": 2.0, "b": 3.0, "x": 0.5, "f": Function("x", np.square)}, edges=[0, 5, 30])


@pytest.mark.parametrize(
    ("source", "value"),
    [
        ("a(1 - b)", -4),
        ("f(1 - b)", 4),
        (r"f\,(1 - b)", -0.5),
        ("-a^2", -4),
        ("a - b - 1", -2),
        ("1 + 3a/b", 3),
        (r"\frac12 b", 1.5),
        ("a^23", 12),
        (r"\ln a\,b", 3 * np.log(2)),
        ("f'(b) + f_{xx}", 8),
        (r"\int_0^b a f\,dx + 1", 19),
        (r"\int_0^\infty e^{-bx}\,dx", 1 / 3),
    ],
)
def test_latex_is_read_as_a_mathematician_reads_it(source, value):
    (statement,) = Formula(source)
    assert SCOPE.sides(statement) == [pytest.approx(value)]


@pytest.mark.parametrize("source", ["a = c", "a = 1/ab", r"a = \tan b", "a = (b", "a = f(a, b)"])
def test_what_is_not_understood_is_refused(source):
    with pytest.raises(Unreadable):
        SCOPE.require(Formula(source))
