"""Find a chapter's displays, and keep the list of the checks that cover them."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, cached_property
from itertools import product
from pathlib import Path

from tests.book.equations.latex import Unreadable, scan, statements

CHAPTERS = Path(__file__).parents[3] / "chapters"
_CELL = re.compile(r"^(`{3,})\{code-cell\}.*?^\1$", re.DOTALL | re.MULTILINE)
_PROOF = re.compile(r"^([`:]{3,})\{prf:proof\}.*?^\1$", re.DOTALL | re.MULTILINE)
_MATH = re.compile(r"\$\$(.+?)\$\$( *\([\w:-]+\))?|\$(.+?)\$", re.DOTALL)
_OTHER_MARKUP = re.compile(
    r"\{math\}.*|\\begin\{(?:equation|multline|gather|align|alignat|flalign|eqnarray)\*?\}.*"
)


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
        """The equation that has this name on its left."""
        for statement in self:
            if statement.subject == name and statement.is_equation:
                return statement
        raise Unreadable(f"{self.source} does not define {name}")

    def beside(self, name):
        """The nearest formula in the prose that defines this name."""
        found = self.chapter.definitions.get(name, [])
        found = [formula for formula in found if self.in_proof or not formula.in_proof]
        if not found:
            raise LookupError(f"the prose of {self.chapter.page} does not define {name}")
        return min(found, key=lambda formula: abs(formula.start - self.start))


@dataclass(frozen=True)
class Check:
    """A function that takes the formulas with these keys, and fails if one of them is wrong."""

    chapter: "Chapter"
    keys: tuple[str, ...]
    run: Callable

    def __str__(self):
        return f"{self.chapter.page} {' and '.join(self.keys)}"

    @property
    def cases(self):
        """The arguments of each call. There are several if the prose repeats a formula."""
        return list(product(*map(self.chapter.find, self.keys)))

    def __call__(self):
        for formulas in self.cases:
            self.run(*formulas)


class Chapter:
    """One page, whose formulas are found by a key.

    The key "(5)" is a display's tag, "R_0 =" is the start of a display without a tag, and "$R_0 ="
    is the start of a formula in the prose. The proofs are searched only if nothing else fits.
    """

    def __init__(self, page, text=None):
        self.page, self.checks, self.excused = page, [], {}
        self.text = (CHAPTERS / f"{page}.md").read_text("utf-8") if text is None else text

    @cached_property
    def formulas(self):
        prose = _CELL.sub("", self.text)
        proofs = [range(*match.span()) for match in _PROOF.finditer(prose)]
        found = []
        for match in _MATH.finditer(prose):
            (display, label, inline), start = match.groups(), match.start()
            if label:  # Sphinx numbers a display that has a label
                display += rf"\tag{{{label.strip(' ()')}}}"
            in_proof = any(start in proof for proof in proofs)
            found.append(Formula(display or inline, self, start, not inline, in_proof))
        return found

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

    def find(self, key):
        """The one display that fits, or all the formulas in the prose that do."""
        displayed, start = not key.startswith("$"), _bare(key.removeprefix("$"))
        found = [display for display in self.displays if display.tag == key] or [
            f
            for f in self.formulas
            if f.displayed == displayed and not f.tag and _bare(f.source).startswith(start)
        ]
        found = [formula for formula in found if not formula.in_proof] or found
        if not found or (displayed and len(found) > 1):
            raise LookupError(f"{len(found)} formulas of {self.page}.md fit the key {key}")
        return found

    def __getitem__(self, key):
        return self.find(key)[0]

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
        """The displays that lack a check. Only an unnumbered one may be excused, or in a proof.

        An equation in any other markup than $$ is not read, so it is always listed.
        """
        covered = {formula for check in self.checks for case in check.cases for formula in case}
        excused = {self[key] for key in self.excused}
        return _OTHER_MARKUP.findall(self.text) + [
            display.source
            for display in self.displays
            if display not in covered
            and (display.tag or not (display.in_proof or display in excused))
        ]


@cache
def _bare(source):
    return "".join(match[0] + " " for match in scan(source))
