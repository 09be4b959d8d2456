"""Labels of age groups, such as ``0-4``, ``[5,10)``, ``75+`` or ``75歳以上``."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from .cells import Cell

_AGE = r"([0-9]{1,3}(?:\.[0-9]+)?)"
_FILLER = re.compile(r"age[ds]?[ _]?|years?(?: old)?|yrs?|y(?![a-z])|歳|才|[ ']")
_RANGE = re.compile(rf"[\[(]?{_AGE}(?:-+|[‐–—~〜_,]|to){_AGE}[\])]?")
_BELOW = re.compile(rf"(?:<|under){_AGE}|{_AGE}未満")
_FROM = re.compile(
    rf"(?:>=?|≥|≧|over|\[)?{_AGE}(?:[-+~〜]|plus|(?:and|or|&)(?:over|older|above)|以上|,inf\))?"
)
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
_DATE = re.compile(rf"[0-9]+-{_MONTH}|{_MONTH}-[0-9]+|[0-9]+月[0-9]+日|[0-9]+/[0-9]+/[0-9]+", re.I)


@dataclass(frozen=True)
class Group:
    """An age group: where it starts, where it ends if its label says so, and that label."""

    start: float
    end: float | None
    cell: Cell


def group(cell: Cell) -> Group | None:
    """The age group that a cell names, or None if it names none."""
    text = _FILLER.sub("", re.sub("(?<=[0-9]) (?=[0-9])", "-", cell.text.lower()))
    if not cell.numeric and (found := _RANGE.fullmatch(text)):
        return Group(float(found[1]), float(found[2]), cell)
    if found := _BELOW.fullmatch(text):
        return Group(0.0, float(found[1] or found[2]), cell)
    if found := _FROM.fullmatch(text):
        return Group(float(found[1]), None, cell)
    return None


def is_index(cells: Sequence[Cell]) -> bool:
    """Whether the cells only count the rows, from 0 or from 1, as pandas and R do."""
    texts = [cell.text for cell in cells]
    return any(texts == [str(first + k) for k in range(len(cells))] for first in (0, 1))


def could_be_labels(cells: Sequence[Cell]) -> bool:
    """Whether cells that may be numbers are an index, or ages that rise from 0."""
    starts = [found.start for cell in cells if (found := group(cell))]
    rising = len(starts) == len(cells) and all(a < b for a, b in pairwise(starts))
    return is_index(cells) or (rising and starts[0] == 0)


def groups(cells: Sequence[Cell]) -> list[Group] | None:
    """The groups in the order of the cells, checked to cover all ages once.

    None if the labels give no ages: if they are names such as ``V1``, or an index.
    """
    for cell in cells:
        if _DATE.fullmatch(cell.text):
            raise cell.error(f"a spreadsheet has made the date {cell} of an age group; retype it")
    parsed = [group(cell) for cell in cells]
    found = [item for item in parsed if item]
    if not found or is_index(cells):
        return None
    if len(found) < len(cells):
        cell = cells[parsed.index(None)]
        raise cell.error(f"expected an age group such as '0-4' or '75+', got {cell}")
    ordered = sorted(found, key=lambda item: item.start)
    if ordered[0].start != 0:
        raise ordered[0].cell.error(f"the youngest group must start at 0, got {ordered[0].cell}")
    for young, old in pairwise(ordered):
        if young.start == old.start:
            raise old.cell.error(f"the age group {old.cell} appears twice")
        # Both "0-4" and "0-5" are in use for the group that ends on the fifth birthday.
        if young.end is not None and old.start not in (young.end, young.end + 1):
            raise old.cell.error(f"the age group {old.cell} does not start where {young.cell} ends")
    return found
