"""A contact matrix from a sheet: a square table, or one row for each pair of groups."""

from __future__ import annotations

import re
from itertools import chain, combinations, product

import numpy as np

from ...core.checks import Array
from .cells import Cell, Row, Sheet
from .labels import Labels, could_be_labels, group, is_index, read_labels, require_same_groups
from .layout import (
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

_PARTICIPANT = re.compile(r"particip|respond|contactor|(?<![a-z])(?:part|ego|from)(?![a-z])", re.I)
_CONTACT = re.compile(r"contact(?!or)|cnt", re.I)


def contact_matrix(
    sheet: Sheet, decimal: str | None, rows_are: str, value: str | None
) -> tuple[Array, Labels, Labels]:
    """The matrix in a sheet, youngest group first, and the labels of its rows and columns."""
    header, rows = body(sheet)
    if pair := _pair_columns(rows):
        left, top, cells = _from_pairs(*columns_of(sheet, header, rows), pair, rows_are, value)
    elif value is None:
        left, top, cells = _from_square(header, rows)
    else:
        raise ValueError(f"value={value!r} needs a row for each pair of groups in {sheet.file}")
    size = len(cells)
    matrix = np.reshape(sheet.numbers(list(chain(*cells)), decimal), (size, size))
    down, across = read_labels(left, size), read_labels(top, size)
    if not (down.counts or across.counts):
        require_same_groups(across.groups, down.groups)
    # A side that gives no ages runs as the other does.
    order = min(down, across, key=lambda labels: (not labels.groups, labels.counts)).order
    both = down.groups and across.groups and down.counts == across.counts
    return matrix[np.ix_(order, across.order if both else order)], down, across


def _identity(cell: Cell) -> float | str:
    """What is the same in all labels of one group."""
    return found.start if (found := group(cell)) else cell.text.casefold()


def _pair_columns(rows: list[Row]) -> tuple[int, int] | None:
    """The first two columns that repeat the same labels, as they do in a list of pairs."""
    repeated, tall = {}, len(rows) > len(rows[0]) + is_index(rows[0])
    for k, cells in enumerate(zip(*rows, strict=False)):
        # The columns of a square table may repeat their numbers by chance.
        if tall or not mostly_numbers(cells):
            labels = set(map(_identity, cells))
            if 1 < len(labels) < len(rows) / 2 + 1:
                repeated[k] = labels
    return next(((j, k) for j, k in combinations(repeated, 2) if repeated[j] == repeated[k]), None)


def _from_pairs(
    titles: list[str], columns: list[Row], pair: tuple[int, int], rows_are: str, value: str | None
) -> tuple[Row, Row, list[Row]]:
    """The labels down and across, and the cells, from one row for each pair of groups."""
    first, second = (columns[k] for k in pair)
    one, other = (titles[k] for k in pair)
    # The first group of a pair is the row. Titles may show that the caller meant the other.
    lead = [bool(_PARTICIPANT.search(t)) - bool(_CONTACT.search(t)) for t in (one, other)]
    meant = "participants" if lead[0] > lead[1] else "contacts"
    if lead[0] != lead[1] and rows_are != meant:
        raise ValueError(
            f"{first[0].file}: rows= says whose age comes first in each pair, and here {one!r} "
            f"comes before {other!r}; pass rows={meant!r}, or correct the titles"
        )
    if value is None:
        rest = [k for k, cells in enumerate(columns) if k not in pair and mostly_numbers(cells)]
        found = [k for k in rest if varies(columns[k]) and not is_index(columns[k])]
        values = columns[only_column("value", found or rest, titles, columns)]
    else:
        values = columns[named_column("value", value, titles, columns)]

    cells: dict[tuple[float | str, float | str], Cell] = {}
    for row, column, cell in zip(first, second, values, strict=True):
        if (earlier := cells.setdefault((_identity(row), _identity(column)), cell)) is not cell:
            raise row.error(
                f"the pair {row}, {column} is on line {earlier.line} too; "
                "keep the rows of one place, setting and year"
            )
    labels = {_identity(cell): cell for cell in first}
    for j, k in product(labels, repeat=2):
        if (j, k) not in cells:
            raise first[-1].error(f"the pair {labels[j]}, {labels[k]} has no number")
    return [*labels.values()], [*labels.values()], [[cells[j, k] for k in labels] for j in labels]


def _from_square(header: Row, rows: list[Row]) -> tuple[Row, Row, list[Row]]:
    """The labels down and across, which may be missing, and the cells of a square table."""
    if len(rows) > 1 and len(rows[0]) == len(rows[1]) - 1 and could_be_labels(rows[0]):
        header, rows = rows[0], rows[1:]  # R leaves out the corner cell.
    header, rows = _without_extras(header, rows)
    require_rectangle(rows)
    has_header, has_labels = _margins(rows)
    if has_header:
        header, rows = rows[0], rows[1:]
    size = len(rows)
    named = [cell for cell in header if cell.text]
    # A row with no age group in it, or with just one, is a title or holds mere names.
    labelled = sum(group(cell) is not None for cell in named) > 1
    if labelled and (len(named) < size or any(group(cell) for cell in named[:-size])):
        raise named[-1].error(f"the header has {len(named)} labels for {size} columns of numbers")
    top = named[-size:] if labelled or (len(named) >= size and all(map(is_text, named))) else []
    return [row[0] for row in rows if has_labels], top, [row[has_labels:] for row in rows]


def _without_extras(header: Row, rows: list[Row]) -> tuple[Row, list[Row]]:
    """Leave out a matrix's totals and columns of remarks, and put its labels first."""
    parts = [row for row in rows if not TOTAL.fullmatch(row[0].text)]
    rows = parts if len(parts) == len(rows) - 1 > 0 else rows  # Several would be a setting "all".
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
        if k != label and is_text(title) and (k in worded or TOTAL.fullmatch(title.text))
    }
    if label > min(columns) and len(columns) > len(rows) + 1 and is_index(columns[min(columns)]):
        extra.add(min(columns))

    def tidied(row: Row) -> Row:
        return sorted((c for c in row if c.column not in extra), key=lambda c: c.column != label)

    return tidied(header), [tidied(row) or row for row in rows]


def _margins(rows: list[Row]) -> tuple[bool, bool]:
    """Whether the first row and the first column are labels, judged by what leaves a square."""
    top, left = rows[0], [row[0] for row in rows]
    height, width = len(left), len(top)
    worded = not mostly_numbers(left)
    if height == width > 1 and is_text(top[0]) and could_be_labels(top[1:]):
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
