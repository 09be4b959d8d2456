"""Finding a table and its columns among the titles, labels and notes of a sheet."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from ...core.groups import key
from .cells import Cell, Row, Sheet
from .labels import group

TOTAL = re.compile(r"(?:grand )?totals?:?|sum|all(?: ages)?|合計|総計|総数|計", re.I)
AGE = re.compile(r"(?:lower.)?age|年齢", re.I)


def is_text(cell: Cell) -> bool:
    """Whether a cell is neither a number nor an age group."""
    return not cell.numeric and group(cell) is None


def mostly_numbers(cells: Sequence[Cell]) -> bool:
    """Whether at least half of the cells are numbers."""
    return 2 * sum(cell.numeric for cell in cells) >= len(cells)


def body(sheet: Sheet) -> tuple[Row, list[Row]]:
    """The last row above the numbers, and the rows from there to the notes underneath."""
    with_numbers = [row for row in sheet.rows if any(cell.numeric for cell in row)]
    if not with_numbers:
        raise ValueError(f"{sheet.file}: the file holds no table of numbers")
    if sheet.header is not None:
        return sheet.header, sheet.rows
    width = _usual_width(with_numbers)

    def is_data(row: Row) -> bool:
        filled = [cell for cell in row if cell.text]
        if any(cell.numeric for cell in row):  # A short row may be a title with a year in it.
            return len(row) >= width or not is_text(filled[0])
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


def require_rectangle(rows: list[Row]) -> None:
    """Raise at the first row that is longer or shorter than most."""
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


def columns_of(sheet: Sheet, header: Row, rows: list[Row]) -> tuple[list[str], list[Row]]:
    """The title of each column, which is empty if it has none, and the columns."""
    require_rectangle(rows)
    titles, width = [cell.text for cell in header], len(rows[0])
    if len(titles) == width - 1 and not any(map(AGE.match, titles[:1])):
        titles.insert(0, "")  # R leaves out the corner cell.
    if sheet.delimiter == " " and len(titles) != width:
        titles = []  # Titles of several words cannot be told apart.
    return (titles + [""] * width)[:width], [list(cells) for cells in zip(*rows, strict=True)]


def named_column(option: str, name: object, titles: list[str], columns: list[Row]) -> int:
    """The column that the caller names with `option`."""
    found = [k for k, title in enumerate(titles) if key(title) == key(name)]
    if len(found) != 1:
        numeric = [t for t, cells in zip(titles, columns, strict=True) if mostly_numbers(cells)]
        raise ValueError(
            f"{option} must be one of {numeric} in {columns[0][0].file}, got {name!r}"
            + (f", which heads {len(found)} columns" if found else "")
        )
    return found[0]


def only_column(option: str, found: list[int], titles: list[str], columns: list[Row]) -> int:
    """The one column of numbers that was `found`, for there is no guessing among several."""
    if not found:
        raise columns[-1][0].error(f"no column holds the values; name one with {option}=")
    if len(found) > 1:
        names = [titles[k] for k in found]
        remedy = f"choose from {names} with {option}=" if all(names) else "keep only one"
        raise columns[found[1]][0].error(
            f"the table is ambiguous, with {len(found)} columns of numbers; {remedy}"
        )
    return found[0]


def varies(cells: Sequence[Cell]) -> bool:
    """Whether the cells are not all alike, as those that give the country or the year are."""
    return len({cell.text for cell in cells}) > 1
