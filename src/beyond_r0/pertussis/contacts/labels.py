"""What a row or a column of labels says about the order and the ages of its groups."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from ...core.groups import span
from .cells import Cell

_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
_DATE = re.compile(
    rf"[0-9]+-{_MONTH}|{_MONTH}-[0-9]+|[0-9]+月[0-9]+日|[0-9]+([/-])[0-9]+\1[0-9]+(?: 00:00:00)?",
    re.I,
)


@dataclass(frozen=True)
class Group:
    """An age group: where it starts, where it ends if its label says so, and that label."""

    start: float
    end: float | None
    cell: Cell


@dataclass(frozen=True)
class Labels:
    """The positions of the groups from young to old, and the groups in that order.

    Names such as ``V1`` or ``adults`` give no groups, and are kept as `names`.
    """

    order: list[int]
    groups: list[Group]
    names: list[str]

    @property
    def bare(self) -> bool:
        """Whether the labels are just numbers, which may be ages or may be something else."""
        return all(item.cell.numeric for item in self.groups)

    @property
    def cut_short(self) -> bool:
        """Whether the last group ends at an age that many outlive."""
        return any(last.end is not None and last.end < 89 for last in self.groups[-1:])

    @property
    def counts(self) -> bool:
        """Whether the labels may only count the groups."""
        return bool(self.groups) and is_index([item.cell for item in self.groups])


def group(cell: Cell) -> Group | None:
    """The age group that a cell names, or None if it names none."""
    if cell.numeric:
        found = re.fullmatch(r"[0-9]{1,3}(?:[.,][0-9]+)?(?:e[+-]?[0-9]+)?", cell.text, re.I)
        return Group(float(cell.text.replace(",", ".")), None, cell) if found else None
    return Group(*ages, cell) if (ages := span(cell.text)) else None


def is_index(cells: Sequence[Cell]) -> bool:
    """Whether the cells count from 0 or from 1, however the numbers are written."""
    numbers = [found.start for cell in cells if cell.numeric and (found := group(cell))]
    return any(numbers == list(range(first, first + len(cells))) for first in (0, 1))


def could_be_labels(cells: Sequence[Cell]) -> bool:
    """Whether cells that may be numbers are an index, or ages that rise from 0."""
    starts = [found.start for cell in cells if (found := group(cell))]
    rising = len(starts) == len(cells) and all(a < b for a, b in pairwise(starts))
    return is_index(cells) or (rising and starts[0] == 0)


def read_labels(cells: Sequence[Cell], size: int) -> Labels:
    """The labels of `size` groups, if there are any, checked to leave no gap and not to overlap."""
    for cell in cells:
        if _DATE.fullmatch(cell.text):
            raise cell.error(f"a spreadsheet has made the date {cell} of an age group; retype it")
    parsed = [group(cell) for cell in cells]
    found = [item for item in parsed if item]
    if not found:
        return Labels(list(range(size)), [], [cell.text for cell in cells])
    if len(found) < len(cells):
        cell = cells[parsed.index(None)]
        raise cell.error(f"expected an age group such as '0-4' or '75+', got {cell}")
    order = sorted(range(size), key=lambda k: found[k].start)
    for young, old in pairwise(found[k] for k in order):
        if young.start == old.start:
            raise old.cell.error(
                f"the age group {old.cell} appears twice; keep one place and one year, "
                "and give men and women as columns"
            )
        if young.end == math.inf:
            raise old.cell.error(f"the age group {old.cell} is part of {young.cell}; keep only one")
        # Both "0-4" and "0-5" are in use for the group that ends on the fifth birthday.
        if young.end is not None and old.start not in (young.end, young.end + 1):
            raise old.cell.error(f"the age group {old.cell} does not start where {young.cell} ends")
    return Labels(order, [found[k] for k in order], [])


def require_same_groups(these: Sequence[Group], those: Sequence[Group]) -> None:
    """Raise at the first of ``these`` that starts at another age than its partner in ``those``."""
    for this, that in zip(these, those, strict=False):
        if this.start != that.start:
            raise this.cell.error(
                f"the age group {this.cell} does not match {that.cell} ({that.cell.place})"
            )
