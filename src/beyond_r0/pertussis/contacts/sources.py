"""From a path, an open file, a workbook or a pandas table to a sheet of cells."""

from __future__ import annotations

import io
import os
import re
import reprlib
from collections.abc import Iterable
from contextlib import closing
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

from ...core.groups import is_pandas, key, only_counts, plain
from .cells import MOST_BYTES, MOST_CELLS, Cell, Sheet, read_csv, sheet_of, too_large, trimmed


def read_sheet(
    argument: str, source: Any, decimal: str | None, option: str, sheet: str | None
) -> Sheet:
    """Read what the caller knows as `argument`, whose `sheet` the caller names with `option`."""
    file, data = f"the {argument}", b""
    if isinstance(source, str | os.PathLike):
        file = os.fspath(source)
        with Path(source).expanduser().open("rb") as stream:
            data = stream.read(MOST_BYTES + 1)
    elif not is_pandas(source):
        if not hasattr(source, "read"):
            raise TypeError(
                f"{argument} must be a path, an open file or a pandas table, got "
                f"{type(source).__name__}; plain numbers go straight into Contacts()"
            )
        file, data = str(getattr(source, "name", file)), source.read(MOST_BYTES + 1)
    if len(data) > MOST_BYTES:
        raise too_large(file, f"{MOST_BYTES:,} bytes")
    if data[:4] == b"PK\x03\x04":
        return _read_workbook(file, data, decimal, option, sheet)
    if sheet is not None:
        raise ValueError(
            f"{option}={sheet!r} needs a workbook, but {file} is none; "
            "sheet= is for the matrix and population_sheet= for the population"
        )
    return _read_frame(file, source, decimal) if is_pandas(source) else read_csv(file, data)


def _read_workbook(
    file: str, data: bytes, decimal: str | None, option: str, sheet: str | None
) -> Sheet:
    try:
        import openpyxl
    except ModuleNotFoundError:
        raise ModuleNotFoundError(
            f"{file}: workbooks need the package openpyxl: run 'pip install openpyxl', "
            "or save the sheet as CSV",
            name="openpyxl",
        ) from None
    try:
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    except Exception as error:  # openpyxl has no error of its own for a file that it cannot read.
        raise ValueError(
            f"{file}: this is no .xlsx workbook ({error}); unpack it, or save the sheet as CSV"
        ) from error
    with closing(book):
        pages = [page for page in book.worksheets if sheet is None or key(page.title) == key(sheet)]
        if len(pages) != 1:
            raise ValueError(f"{option} must be one of {book.sheetnames} in {file}, got {sheet!r}")
        pages[0].reset_dimensions()  # Some programs record a wrong size, which would cut the table.
        rows = islice(pages[0].values, MOST_CELLS + 1)
        return _from_values(f"{file}, sheet {pages[0].title}", rows, decimal)


def _read_frame(file: str, table: Any, decimal: str | None) -> Sheet:
    """The sheet that pandas would save, without an index that only numbers the rows."""
    frame = table.to_frame() if table.ndim == 1 else table
    index, header = frame.index, list(frame.columns)
    if not only_counts(index) or set(map(str, index)) == set(map(str, header)):
        header = [name or "" for name in index.names] + header
        frame = frame.set_axis(range(frame.shape[1]), axis=1).rename_axis([None] * index.nlevels)
        frame = frame.reset_index()
    elif not index.is_monotonic_increasing and all(kind.kind in "iuf" for kind in frame.dtypes):
        raise ValueError(
            f"the index {reprlib.repr(list(index))} of {file} may be ages or row numbers; "
            "say which with .rename_axis('age') or .reset_index(drop=True)"
        )
    if frame.size > MOST_CELLS:
        raise too_large(file, f"{MOST_CELLS:,} cells")
    rows = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    titles = [Cell(_text(name, decimal), file, 1, k) for k, name in enumerate(header, start=1)]
    return replace(_from_values(file, [[], *rows], decimal), header=titles)


def _from_values(file: str, rows: Iterable[Iterable[object]], decimal: str | None) -> Sheet:
    texts = (trimmed(_text(value, decimal) for value in row) for row in rows)
    return sheet_of(file, "", [(line, row) for line, row in enumerate(texts, start=1) if row])


def _text(value: object, decimal: str | None) -> str:
    if isinstance(value, float):  # A fourth decimal shows that 1.234 is no thousand.
        return re.sub(r"\.[0-9]{3}$", r"\g<0>0", str(value)).replace(".", decimal or ".")
    return "" if value is None else plain(str(value))
