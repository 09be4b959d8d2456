"""Finding a contact matrix or a population table among the titles, labels and notes of a sheet."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from .cells import Cell, Row, Sheet
from .labels import Group, could_be_labels, group, groups, is_index

_TOTAL = re.compile(r"(?:grand )?totals?:?|sum|all(?: ages)?|合計|総計|総数|計", re.I)


def contact_matrix(
    sheet: Sheet, decimal: str | None
) -> tuple[NDArray[np.float64], list[Group] | None]:
    """The square table in a sheet, youngest group first, and its groups if it is labelled."""
    header, rows = _body(sheet)
    if len(rows) > 1 and len(rows[0]) == len(rows[1]) - 1 and could_be_labels(rows[0]):
        header, rows = rows[0], rows[1:]  # R leaves out the corner cell.
    header, rows = _without_extras(header, rows)
    _require_rectangle(rows)
    has_header, has_labels = _margins(rows)
    if has_header:
        header, rows = rows[0], rows[1:]
    size = len(rows)
    cells = [cell for row in rows for cell in row[has_labels:]]
    matrix = np.reshape(sheet.numbers(cells, decimal), (size, size))

    down = groups([row[0] for row in rows]) if has_labels else None
    named = [cell for cell in header if cell.text]
    # A row with no age group in it, or with just one, is a title or holds mere names.
    labelled = sum(group(cell) is not None for cell in named) > 1
    if labelled and (len(named) < size or any(group(cell) for cell in named[:-size])):
        raise named[-1].error(f"the header has {len(named)} labels for {size} columns of numbers")
    across = groups(named[-size:]) if labelled else None
    if down and across:
        require_same_groups(_by_age(across), _by_age(down))
    if labels := down or across:
        matrix = matrix[np.ix_(_order(down or labels), _order(across or labels))]
        return matrix, _by_age(labels)
    return matrix, None


def population_table(
    sheet: Sheet, decimal: str | None, column: str | None
) -> tuple[NDArray[np.float64], list[Group] | None]:
    """The sizes in a sheet, youngest group first, and their groups if they are labelled."""
    header, rows = _upright(*_body(sheet))
    totals = [row for row in rows if any(_TOTAL.fullmatch(cell.text) for cell in row)]
    rows = [row for row in rows if row not in totals] or rows
    # Above rows that are labelled by age, "age,2020" is a header although it holds a number.
    while len(rows) > 1 and _is_text(rows[0][0]) and group(rows[-1][0]) and len(rows[-1]) > 1:
        header, rows = rows[0], rows[1:]
    _require_rectangle(rows + totals)

    columns = [list(cells) for cells in zip(*rows, strict=True)]
    label_at = _label_column(columns)
    size_at = _size_column(columns, label_at, header, column)
    cells = [row[size_at] for row in rows + totals]
    values = sheet.numbers(cells, decimal, any_unit=True)
    sizes = np.array(values[: len(rows)])
    for cell, value in zip(cells, values, strict=True):
        if value == 0:
            raise cell.error(f"an age group must hold somebody, got {cell}")
    for cell, total in zip(cells[len(rows) :], values[len(rows) :], strict=True):
        # Published totals differ a little from their parts, by rounding and by unknown ages.
        if not math.isclose(total, sum(values[: len(rows)]), rel_tol=0.02):
            raise cell.error(f"the total {cell} is not the sum of the groups, {sum(sizes):g}")
    labels = None if label_at is None else groups(columns[label_at])
    return (sizes[_order(labels)], _by_age(labels)) if labels else (sizes, None)


def require_same_groups(these: Sequence[Group], those: Sequence[Group]) -> None:
    """Raise at the first of ``these`` that starts at another age than its partner in ``those``."""
    for this, that in zip(these, those, strict=False):
        if this.start != that.start:
            other = that.cell
            raise this.cell.error(
                f"the age group {this.cell} does not match {other} "
                f"({other.file}, line {other.line}, column {other.column})"
            )


def _is_text(cell: Cell) -> bool:
    return not cell.numeric and group(cell) is None


def _mostly_numbers(cells: Sequence[Cell]) -> bool:
    return 2 * sum(cell.numeric for cell in cells) >= len(cells)


def _body(sheet: Sheet) -> tuple[Row, list[Row]]:
    """The last row above the numbers, and the rows from there to the notes underneath."""
    with_numbers = [row for row in sheet.rows if any(cell.numeric for cell in row)]
    if not with_numbers:
        raise ValueError(f"{sheet.file}: the file holds no table of numbers")
    width = _usual_width(with_numbers)

    def is_data(row: Row) -> bool:
        filled = [cell for cell in row if cell.text]
        if any(cell.numeric for cell in row):  # A short row may be a title with a year in it.
            return len(row) >= width or not _is_text(filled[0])
        # A row whose numbers are missing must be reported, and not taken for a note.
        return group(filled[0]) is not None and (len(filled) == 1 or not group(filled[1]))

    data = [k for k, row in enumerate(sheet.rows) if is_data(row)]
    rows = sheet.rows[data[0] : data[-1] + 1]
    header = sheet.rows[data[0] - 1] if data[0] else []
    used = {cell.column for row in rows for cell in row if cell.text}
    named = {cell.column for cell in header if cell.text and group(cell)}
    spacers = set(range(1, max(used))) - used - named
    header, *rows = ([c for c in row if c.column not in spacers] for row in [header, *rows])
    return header, rows


def _usual_width(rows: list[Row]) -> int:
    counts = Counter(map(len, rows))
    return max(counts, key=lambda width: (counts[width], width))


def _require_rectangle(rows: list[Row]) -> None:
    width = _usual_width(rows)
    for row in rows:
        if len(row) > width:
            raise row[width].error(
                f"the table is ragged: this row has {len(row)} cells and others have {width} "
                "(is a comma both the decimal mark and the delimiter?)"
            )
        if len(row) < width:
            raise replace(row[-1], column=row[-1].column + 1).error(
                f"a value is missing: this row has {len(row)} cells and others have {width}"
            )


def _without_extras(header: Row, rows: list[Row]) -> tuple[Row, list[Row]]:
    """Leave out a matrix's totals and columns of remarks, and put its labels first."""
    rows = [row for row in rows if not _TOTAL.fullmatch(row[0].text)] or rows
    columns: dict[int, Row] = {}
    for cell in chain(*rows):
        columns.setdefault(cell.column, []).append(cell)
    titles = {cell.column: cell for cell in header if cell.text}
    worded = [k for k, cells in columns.items() if not any(cell.numeric for cell in cells)]
    aged = [k for k in worded if all(map(group, columns[k]))]
    label = (aged or [min(columns)])[0]
    # A column under an age group is data, however bad. Any other needs a title to be left out.
    extra = {
        k
        for k, title in titles.items()
        if k != label and _is_text(title) and (k in worded or _TOTAL.fullmatch(title.text))
    }

    def tidied(row: Row) -> Row:
        return sorted((c for c in row if c.column not in extra), key=lambda c: c.column != label)

    return tidied(header), [tidied(row) or row for row in rows]


def _margins(rows: list[Row]) -> tuple[bool, bool]:
    """Whether the first row and the first column are labels, judged by what leaves a square."""
    top, left = rows[0], [row[0] for row in rows]
    height, width = len(left), len(top)
    worded = not _mostly_numbers(left)
    if height == width > 1 and _is_text(top[0]) and could_be_labels(top[1:]):
        return True, True
    if height == width - 1 and (worded or could_be_labels(left)):
        return False, True
    if height == width + 1 and not worded and could_be_labels(top):
        return True, False
    if height == width and not worded:
        return False, False
    raise rows[-1][-1].error(
        f"a contact matrix must be square, but the table that ends here has {height} rows "
        f"and {width - worded} columns of numbers"
    )


def _upright(header: Row, rows: list[Row]) -> tuple[Row, list[Row]]:
    """Bring a population table to one row for each age group."""
    if len(rows) == 2 and len(rows[0]) == len(rows[1]) > 2:
        skip = _is_text(rows[0][0])
        if could_be_labels(rows[0][skip:]):
            header, rows = rows[0], rows[1:]
    if len(rows) == 1 and sum(cell.numeric for cell in rows[0]) > 1:
        sizes = rows[0][_is_text(rows[0][0]) :]
        if sum(group(cell) is not None for cell in header) < 2:
            return [], [[cell] for cell in sizes]
        labels = header[_is_text(header[0]) :]
        if len(labels) == len(sizes) - 1 and sizes[0].text in ("0", "1"):
            sizes = sizes[1:]  # The index of the only row.
        if len(labels) != len(sizes):
            raise sizes[-1].error(f"there are {len(sizes)} numbers for {len(labels)} labels")
        return [], [list(pair) for pair in zip(labels, sizes, strict=True)]
    return header, rows


def _label_column(columns: list[Row]) -> int | None:
    worded = [k for k, cells in enumerate(columns) if not _mostly_numbers(cells)]
    aged = [k for k in worded if any(map(group, columns[k]))]
    if aged or len(columns) == 1:
        return aged[0] if aged else None
    # Ages that are plain numbers come first, or second after an index.
    return 1 if len(columns) > 2 and is_index(columns[0]) else 0


def _size_column(columns: list[Row], label_at: int | None, header: Row, column: str | None) -> int:
    names = {cell.column: cell.text for cell in header}
    others = [k for k in range(len(columns)) if k != label_at] or [0]
    numeric = [k for k in others if _mostly_numbers(columns[k])] or others[-1:]
    if len(numeric) > 1 and numeric[0] == 0 and is_index(columns[0]):
        numeric = numeric[1:]
    titles = [names.get(columns[k][0].column, "") for k in numeric]
    if column is not None:
        if titles.count(column) != 1:
            raise ValueError(
                f"column must be one of {titles} in {columns[0][0].file}, got {column!r}"
            )
        return numeric[titles.index(column)]
    if len(numeric) > 1:
        remedy = f"choose one of {titles} with column=" if all(titles) else "keep only one"
        raise columns[numeric[1]][0].error(
            f"the table is ambiguous, with {len(numeric)} columns of numbers; {remedy}"
        )
    return numeric[0]


def _order(labels: Sequence[Group]) -> list[int]:
    return sorted(range(len(labels)), key=lambda k: labels[k].start)


def _by_age(labels: Sequence[Group]) -> list[Group]:
    return [labels[k] for k in _order(labels)]
