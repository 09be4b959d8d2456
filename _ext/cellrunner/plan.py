"""Which earlier cells each cell needs, so that it sees what a run from the top would give it."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from .names import ANY, STYLE, Names, names_in


@dataclass(frozen=True)
class Cell:
    """A cell at its place in the chapter.

    Attributes
    ----------
    writes
        The names that it certainly gives a value, by binding or by changing them.
    takes
        The names that it takes from each earlier cell.
    needs
        Those cells, and all that they need in turn.
    calls
        Those of them whose functions it may be able to call.
    key
        Changes whenever its text, or that of a cell that it needs, does.
    """

    source: str
    names: Names
    writes: set[str]
    takes: dict[int, set[str]]
    needs: set[int]
    calls: set[int]
    key: str


@lru_cache(maxsize=512)
def _names(source: str, original: str) -> Names:
    """A cell that is not Python stands for the book's, so that what needs it reports its error."""
    for text in source, original:
        try:
            return names_in(text)
        except (SyntaxError, ValueError, RecursionError):
            continue
    return Names()


def _writers(name: str, earlier: list[Cell]) -> list[int]:
    """The last cell that certainly writes a name, and the later ones that may."""
    found: list[int] = []
    for index in reversed(range(len(earlier))):
        cell = earlier[index]
        if name in cell.writes:
            return [*found, index]
        if name != STYLE and not cell.names.may_bind.isdisjoint({name, ANY}):
            found.append(index)
    return found


def _place(source: str, names: Names, earlier: list[Cell]) -> Cell:
    modules = names.imports.union(*(cell.names.imports for cell in earlier))
    changes = names.changes | (names.receivers - modules)
    takes: dict[int, set[str]] = {}
    needs: set[int] = set()
    calls: set[int] = set()
    seen: set[str] = set()
    wanted = {STYLE} | names.reads | names.late_reads
    while wanted:
        seen |= wanted
        for name in wanted:
            for index in _writers(name, earlier):
                takes.setdefault(index, set()).add(name)
                needs |= {index} | earlier[index].needs
                if name != STYLE and name not in modules:
                    calls |= {index} | earlier[index].calls
        # A function looks its names up when it is called, so they are wanted as they are here.
        functions = [names, *(earlier[index].names for index in calls)]
        for each in functions:
            changes |= each.late_changes | (each.late_receivers - modules)
        wanted = changes.union(*(each.late_reads for each in functions)) - seen
    writes = names.binds | changes | (set() if earlier else {STYLE})
    history = [source, *(earlier[index].key for index in sorted(takes))]
    key = hashlib.sha256(ascii(history).encode()).hexdigest()
    return Cell(source, names, writes, takes, needs, calls, key)


def plan(sources: Sequence[str], originals: Sequence[str]) -> list[Cell]:
    """Place the reader's cells. All need the first, which sets the style of the figures."""
    cells: list[Cell] = []
    for source, original in zip(sources, originals, strict=True):
        cells.append(_place(source, _names(source, original), cells))
    return cells
