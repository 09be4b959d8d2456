"""The sizes of age groups from a sheet, without its totals and its people of unknown age."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.checks import Array
from ...core.groups import key
from ...core.tables import percent
from .cells import Cell, Row, Sheet
from .labels import Group, Labels, could_be_labels, group, is_index, read_labels
from .layout import (
    AGE,
    TOTAL,
    body,
    columns_of,
    is_text,
    mostly_numbers,
    named_column,
    only_column,
    require_rectangle,
    varies,
)

_UNKNOWN = re.compile(
    r"unknown|\bunk\b|not (?:stated|known|reported|specified)|unspecified|missing|不詳|不明", re.I
)
_YEAR = re.compile(r"year|time|年次?", re.I)
_MEN = re.compile(r"(?:pop(?:ulation)?.?)?(?:m|males?|men|男性?)")
_WOMEN = re.compile(r"(?:pop(?:ulation)?.?)?(?:f|w|females?|women|女性?)")


@dataclass(frozen=True)
class Population:
    """The sizes from young to old, a cell for each, and what the reader must be told."""

    sizes: Array
    cells: Row
    labels: Labels
    years: list[Group]  # the labels 0, 1, 2, …, if something shows that they are ages
    notes: list[str]


def population_table(
    sheet: Sheet, decimal: str | None, column: str | Sequence[str] | None
) -> Population:
    """The population in a sheet, from the columns that are named or else the only one there is."""
    header, rows = _upright(*body(sheet))
    require_rectangle(rows)
    telling = [k for k, cells in enumerate(zip(*rows, strict=True)) if varies(cells)]
    others = [row for row in rows if not any(map(_is_band, row))]
    unknown = [row for row in others if any(_UNKNOWN.search(row[k].text) for k in telling)]
    totals = [row for row in others if any(TOTAL.fullmatch(row[k].text) for k in telling)]
    totals = [row for row in totals if row not in unknown]
    rows = [row for row in rows if row not in totals + unknown] or rows
    # Above rows that are labelled by age, "age,2020" is a header although it holds a number.
    at = next((k for k, cell in enumerate(rows[-1]) if _is_band(cell)), 0)
    while len(rows) > 1 and is_text(rows[0][at]) and group(rows[-1][at]) and len(rows[-1]) > 1:
        header, rows = rows[0], rows[1:]

    titles, columns = columns_of(sheet, header, rows)
    names = [] if column is None else np.ravel(column).tolist()
    chosen = sorted({named_column("column", name, titles, columns) for name in names})
    label_at = _label_column(titles, columns, chosen)
    chosen = chosen or _size_columns(titles, columns, label_at)
    labels = read_labels([] if label_at is None else columns[label_at], len(rows))

    rows = [rows[k] for k in labels.order]
    unknown = [row for row in unknown if all(row[k].text not in ("", "-") for k in chosen)]
    cells = [row[k] for row in rows + unknown + totals for k in chosen]
    values = np.reshape(sheet.numbers(cells, decimal, any_unit=True), (-1, len(chosen))).sum(axis=1)
    sizes, ageless, sums = np.split(values, [len(rows), len(rows) + len(unknown)])
    everyone = sizes.sum() + ageless.sum()
    for row, total in zip(totals, sums, strict=True):
        # Published totals fall a little short by rounding, and exceed by people of unknown age.
        if not 0.98 * sizes.sum() <= total <= everyone / (0.98 if labels.cut_short else 0.8):
            cell = row[chosen[0]]
            raise cell.error(
                f"the total {total:.10g} is not the sum of the groups, {everyone:.10g}"
            )
    everyone = max([everyone, *sums])
    notes, title = [], key(titles[chosen[0]])
    if not names and len(chosen) == 1 and (_MEN.fullmatch(title) or _WOMEN.fullmatch(title)):
        notes.append(f"found only one sex, in the column {titles[chosen[0]]!r}")
    if everyone > sizes.sum() * (1 + 1e-9):
        notes.append(
            f"left out {percent(1 - sizes.sum() / everyone)} of the people, of unknown age"
        )
    headed = label_at is not None and key(titles[label_at]) in ("age", "年齢")
    from_zero = labels.counts and labels.groups[0].start == 0
    years = labels.groups if from_zero and (headed or len(rows) > 80) else []
    return Population(sizes, [row[chosen[0]] for row in rows], labels, years, notes)


def _is_band(cell: Cell) -> bool:
    """Whether a cell names an age group, and is more than a number."""
    return not cell.numeric and group(cell) is not None


def _as_numbers(cell: Cell) -> tuple[int, str]:
    return len(cell.text), cell.text


def _upright(header: Row, rows: list[Row]) -> tuple[Row, list[Row]]:
    """Bring a table that runs across to one row for each age group."""
    top = [cell for cell in rows[0] if not is_text(cell)]
    untitled = len(rows) > 1 and len(header) < len(rows[0]) > 2
    if untitled and top and could_be_labels(top) and (len(rows) == 2 or _is_band(top[-1])):
        header, rows = rows[0], rows[1:]
    if len([cell for cell in header if (_is_band(cell) if rows[1:] else group(cell))]) > 1:
        require_rectangle(rows)
        if len(header) == len(rows[0]) - 1 and (is_text(rows[0][0]) or is_index(rows[0][:1])):
            header = [replace(header[0], text=""), *header]  # R leaves out the corner cell.
        if len(header) != len(rows[0]):
            raise rows[0][-1].error(f"there are {len(rows[0])} cells for {len(header)} labels")
        turned = [list(cells) for cells in zip(header, *rows, strict=True)]
        first = next(k for k, c in enumerate(header) if group(c) or TOTAL.fullmatch(c.text))
        # What tells the rows apart, such as the year or the sex, now heads the columns.
        names = [row for row in turned[:first] if varies(row[1:])] or turned[:first]
        return names[-1] if names else [], turned[first:]
    if len(rows) == 1 and sum(cell.numeric for cell in rows[0]) > 1:
        return [], [[cell] for cell in rows[0][is_text(rows[0][0]) :]]
    return header, rows


def _label_column(titles: list[str], columns: list[Row], chosen: list[int]) -> int | None:
    """The column that says most about the groups: their bands, ages, numbers or names."""
    free = [k for k in range(len(columns)) if k not in chosen and len(columns) > 1]
    counters = [k for k in free[:1] if is_index(sorted(columns[k], key=_as_numbers))]
    # No group is empty, so a column with a 0 at the start of the table holds no sizes.
    leading = [k for k in free if k == len(counters) and (k == 0 or len(columns) > 2)]
    found = (
        [k for k in free if any(map(_is_band, columns[k]))]
        + [k for k in free if AGE.match(titles[k]) and varies(columns[k])]
        + [k for k in leading if 0 in [g.start for g in map(group, columns[k]) if g]]
        + [k for k in free if not mostly_numbers(columns[k]) and varies(columns[k])]
        + counters
    )
    return found[0] if found else None


def _size_columns(titles: list[str], columns: list[Row], label_at: int | None) -> list[int]:
    """The columns of men and of women, or else the only column of numbers that can be meant."""
    others = [k for k in range(len(columns)) if k != label_at and not _YEAR.fullmatch(titles[k])]
    numeric = [k for k in others if mostly_numbers(columns[k])] or others[-1:]
    if len(numeric) == 1 < len(others):  # It may be the year, beside sizes that are no numbers.
        cells = columns[numeric[0]]
        if not varies(cells) and re.fullmatch("(?:19|20)[0-9]{2}", cells[0].text):
            numeric = []
    if len(numeric) > 1 and numeric[0] == 0 and is_index(columns[0]):
        numeric = numeric[1:]
    men, women, both = (
        [k for k in others if title.fullmatch(key(titles[k]))] for title in (_MEN, _WOMEN, TOTAL)
    )
    if len(men) == len(women) == 1 and set(numeric) <= {*men, *women, *both}:
        return men + women
    return [only_column("column", numeric, titles, columns)]
