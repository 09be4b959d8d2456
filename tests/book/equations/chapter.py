"""Find a chapter's displays, and keep the list of the checks that cover them."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path

from tests.book.equations.latex import Unreadable, scan, statements

CHAPTERS = Path(__file__).parents[3] / "chapters"
_CELL = re.compile(r"^(`{3,})\{code-cell\}.*?^\1$", re.DOTALL | re.MULTILINE)
_PROOF = re.compile(r"^([`:]{3,})\{prf:proof\}.*?^\1$", re.DOTALL | re.MULTILINE)
_MATH = re.compile(r"\$\$(.+?)\$\$|\$(.+?)\$", re.DOTALL)


@dataclass(frozen=True)
class Formula:
    """A display, or a formula in the prose. Iterating gives its statements."""

    source: str
    chapter: "Chapter" = field(default=None, repr=False)
    start: int = 0
    displayed: bool = True
    in_proof: bool = False

    def __iter__(self):
        return iter(statements(self.source))

    @property
    def tag(self):
        found = re.search(r"\\tag\*?\{(.*?)\}", self.source)
        return found and f"({found[1]})"

    def definition(self, name):
        """The last side of the statement that has this name on its left."""
        for statement in self:
            if statement.subject == name:
                return statement.sides[-1]
        raise Unreadable(f"{self.source} does not define {name}")

    def beside(self, name):
        """The nearest formula in the prose that defines this name."""
        found = self.chapter.definitions.get(name, [])
        found = [formula for formula in found if self.in_proof or not formula.in_proof]
        if not found:
            raise LookupError(f"the prose of {self.chapter.page} no longer defines {name}")
        return min(found, key=lambda formula: abs(formula.start - self.start))


@dataclass(frozen=True)
class Check:
    """A function that takes the displays with these keys, and fails if one of them is wrong."""

    chapter: "Chapter"
    keys: tuple[str, ...]
    run: Callable

    def __str__(self):
        return f"{self.chapter.page} {' and '.join(self.keys)}"

    @property
    def displays(self):
        return [self.chapter[key] for key in self.keys]


class Chapter:
    r"""One page. ``chapter["(5)"]`` is a display by its tag, and ``chapter["R_0 ="]`` by its start.

    A start is sought among the displays outside the proofs first, and must fit only one.
    """

    def __init__(self, page, text=None):
        self.page, self.checks, self.excused = page, [], {}
        self.text = (CHAPTERS / f"{page}.md").read_text("utf-8") if text is None else text

    @cached_property
    def formulas(self):
        prose = _CELL.sub("", self.text)
        proofs = [range(*match.span()) for match in _PROOF.finditer(prose)]
        return [
            Formula(m[1] or m[2], self, m.start(), bool(m[1]), any(m.start() in p for p in proofs))
            for m in _MATH.finditer(prose)
        ]

    @cached_property
    def displays(self):
        return [formula for formula in self.formulas if formula.displayed]

    @cached_property
    def definitions(self):
        found = {}
        for formula in self.formulas:
            for statement in () if formula.displayed else formula:
                if statement.relations == ("=",):
                    found.setdefault(statement.subject, []).append(formula)
        return found

    def __getitem__(self, key):
        found = [display for display in self.displays if display.tag == key] or [
            d for d in self.displays if not d.tag and _bare(d.source).startswith(_bare(key))
        ]
        found = [display for display in found if not display.in_proof] or found
        if len(found) != 1:
            raise LookupError(f"{self.page} has {len(found)} displays that fit {key}, and not one")
        return found[0]

    def each(self, *keys):
        """Let the decorated function check each of these displays by itself."""

        def register(function):
            self.checks += [Check(self, (key,), function) for key in keys]
            return function

        return register

    def together(self, *keys):
        """Let it check them all at once, because one defines what another uses."""

        def register(function):
            self.checks.append(Check(self, keys, function))
            return function

        return register

    def excuse(self, key, reason):
        """Leave out an unnumbered display that the package does not compute."""
        self.excused[key] = reason

    def uncovered(self):
        """The numbered displays without a check, and the others without a check or an excuse."""
        covered = {display for check in self.checks for display in check.displays}
        excused = {self[key] for key in self.excused}
        return [
            display.source
            for display in self.displays
            if display not in covered
            and (display.tag or not (display.in_proof or display in excused))
        ]


@cache
def _bare(source):
    return "".join(match[0] + " " for match in scan(source))
