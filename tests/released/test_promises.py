"""The check of the released interface refuses what would break a program, and nothing else."""

import sys
from dataclasses import dataclass
from functools import cached_property
from types import ModuleType

import pytest

from tests.released import promises
from tests.released.chapters import run_cell
from tests.released.promises import Broken, check, compare, parse_signature


@pytest.mark.parametrize(
    ("released", "current"),
    [
        ("(a, b=1)", "(a, b=1, c=2, *, d=3)"),
        ("(a, *, b)", "(a=0, *, b=1)"),
        ("(*, a, b=1)", "(*, b=1.0, a)"),
        ("(a, /, *rest, **axes)", "(f, /, *others, after=None, **named)"),
        ("(a)", "(a, *rest, **named)"),
    ],
)
def test_a_signature_may_grow(released, current):
    compare(parse_signature(released), parse_signature(current))
    with pytest.raises(Broken):
        compare(parse_signature(released), parse_signature("()"))


@pytest.mark.parametrize(
    ("released", "current", "words"),
    [
        ("(a, b)", "(a)", "b is gone"),
        ("(a, b)", "(a, c)", "b is gone"),
        ("(*, a=1)", "(**named)", "a is gone"),
        ("(a, **named)", "(a)", "named is gone"),
        ("(a, b)", "(b, a)", "a has moved"),
        ("(a, b=1)", "(a, c=0, b=1)", "b has moved"),
        ("(a, *rest)", "(a, b=1, *rest)", "rest has moved"),
        ("(a, b)", "(a, *, b)", "b is now keyword-only"),
        ("(a)", "(a, /)", "a is now positional-only"),
        ("(a=1)", "(a)", "a is now required"),
        ("(a=1e-6)", "(a=1e-7)", "a has another default"),
        ("(a=1)", "(a=True)", "a has another default"),
        ("(a=None)", "(a=0)", "a has another default"),
        ("(a)", "(a, *, b)", "new parameter b is required"),
    ],
)
def test_a_changed_signature_is_refused(released, current, words):
    with pytest.raises(Broken, match=words):
        compare(parse_signature(released), parse_signature(current))


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("name beyond_r0:Measles", "no attribute 'Measles'"),
        ("name beyond_r0.measles:Measles", "No module named"),
        ("alias beyond_r0:Chagas beyond_r0:Front", "differ"),
        ("exception beyond_r0:SolverError builtins:ValueError", "no longer a ValueError"),
        ("call beyond_r0:Step(values, breaks)", "values has moved"),
        (
            "call beyond_r0.chagas.figures:basin(model=the('beyond_r0.chagas.examples:FORWARD'))",
            "another default",
        ),
        ("method beyond_r0:Chagas.cure()", "no attribute 'cure'"),
        ("method beyond_r0:Chagas.simulate(days)", "days is gone"),
        ("attributes beyond_r0:Chagas R0 R9", "no attribute 'R9'"),
        ("attributes beyond_r0:Chagas simulate", "now a method"),
        ("claim chagas theorem-99", "gone"),
        ("command verify", "invalid choice"),
        ("command check --fast", "unrecognized"),
        ("target boo", "gone"),
        ("target BIN", "gone"),
        ("figure chagas/figure-99 csv", "no csv file"),
        ("columns series,panel", "has b'panel,series"),
        ("columns panel,ser", "has b'panel,series"),
    ],
)
def test_a_broken_promise_of_each_kind_is_refused(line, words):
    with pytest.raises(Broken, match=words):
        check(line)


def test_how_and_where_a_member_is_provided_may_change(monkeypatch):
    class Base:
        def profile(self, ages):
            return ages

    @dataclass
    class Run(Base):
        field: float
        profiles = Base.profile

        @cached_property
        def cached(self):
            return 2

        def __getattr__(self, name):
            return 3 if name == "dynamic" else super().__getattribute__(name)

    home = ModuleType("new_home")
    home.Trajectory = Run
    monkeypatch.setitem(sys.modules, "beyond_r0.old_home", home)
    monkeypatch.setattr(promises, "sample", lambda path: Run(1))
    check("attributes beyond_r0.old_home:Trajectory field cached dynamic")
    check("method beyond_r0.old_home:Trajectory.profile(ages)")
    check("method beyond_r0.old_home:Trajectory.profiles(ages)")

    monkeypatch.setattr(promises, "sample", lambda path: Base())
    with pytest.raises(Broken, match="it is now a Base"):
        check("method beyond_r0.old_home:Trajectory.profile(ages)")


def test_a_cell_fails_if_its_result_cannot_be_shown():
    class Result:
        def _repr_html_(self):
            raise KeyError("force")

    namespace = {"Result": Result}
    assert run_cell("result = Result()", namespace) is None
    with pytest.raises(KeyError, match="force"):
        run_cell("result", namespace)
