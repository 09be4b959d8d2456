"""From the bytes of a CSV file, however it was saved, to rows of cells and to numbers.

Every cell remembers where it stood, so that a message can point to it.
"""

from __future__ import annotations

import codecs
import csv
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from ...core.groups import plain

MOST_BYTES = 4_000_000
MOST_LINES = 50_000  # 200 groups make 40,000 pairs
MOST_CELLS = 300_000

# In order of preference: a file with semicolons may well hold commas too, as decimal marks.
_DELIMITERS = ("\t", ";", "|", ",", " ")
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# A spreadsheet's #DIV/0! or #N/A is a bad value, and must not pass for a comment.
_COMMENT = re.compile(r"sep=|#(?![A-Z/0]+[!?]$|N/A$)")
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{group} '][0-9]{{3}})+)(?:[{mark}][0-9]*)?"
        rf"|[{mark}][0-9]+)(?:[eE][+-]?[0-9]+)? ?%?"
    )
    for mark, group in (".,", ",.")
}


@dataclass(frozen=True)
class Cell:
    """The trimmed text of one cell, with its file, line and column (both counted from 1)."""

    text: str
    file: str
    line: int
    column: int

    @cached_property
    def numeric(self) -> bool:
        """Whether the text is a number with either decimal mark."""
        return _is_number(self.text)

    @property
    def place(self) -> str:
        """Where the cell stood."""
        return f"{self.file}, line {self.line}, column {self.column}"

    def error(self, cause: str) -> ValueError:
        """An error that names this cell."""
        return ValueError(f"{self.place}: {cause}")

    def __str__(self) -> str:
        return repr(self.text if len(self.text) <= 40 else self.text[:37] + "...")


Row = list[Cell]


@dataclass(frozen=True)
class Sheet:
    """The rows of a file that are neither empty nor comments, without trailing empty cells.

    Only a pandas table comes with its `header` apart from its rows.
    """

    file: str
    delimiter: str
    rows: list[Row]
    header: Row | None = None

    def numbers(
        self, cells: Sequence[Cell], decimal: str | None, *, any_unit: bool = False
    ) -> list[float]:
        """Read cells as finite, non-negative numbers that share one decimal mark.

        With ``any_unit`` only the ratios matter, so "1,234" is no puzzle if all cells are like it.
        """
        for cell in cells:
            if not cell.numeric:
                raise cell.error(f"expected a number, got {cell if cell.text else 'an empty cell'}")
        mark = decimal or self._decimal_mark(cells, any_unit)
        for cell in cells:
            if not _NUMBER[mark].fullmatch(cell.text):
                raise cell.error(f"{cell} is not a number with the table's decimal mark {mark!r}")
        values = [_value(cell.text, mark) for cell in cells]
        for cell, value in zip(cells, values, strict=True):
            if value < 0 or math.isinf(value):
                raise cell.error(f"the value must be finite and not negative, got {cell}")
        return values

    def _decimal_mark(self, cells: Sequence[Cell], any_unit: bool) -> str:
        fits = {m: sum(bool(_NUMBER[m].fullmatch(c.text)) for c in cells) for m in _NUMBER}
        if fits["."] != fits[","] or fits["."] < len(cells):
            return max(fits, key=fits.__getitem__)
        # What is left are whole numbers and the likes of 1,234 and 1.234.
        doubtful = [c for c in cells if _value(c.text, ".") != _value(c.text, ",")]
        marks = {mark for cell in doubtful for mark in ".," if mark in cell.text}
        same_ratios = any_unit and len(doubtful) == len(cells) and len(marks) == 1
        if not doubtful or same_ratios or (self.delimiter == "," and marks == {"."}):
            return "."
        cell = doubtful[0]
        raise cell.error(
            f"{cell} is ambiguous: it may be {_value(cell.text, '.'):g} or "
            f"{_value(cell.text, ','):g}; pass decimal='.' or decimal=','"
        )


def read_csv(file: str, data: bytes | str) -> Sheet:
    """Read the contents of a CSV file, finding its encoding and delimiter."""
    text = data if isinstance(data, str) else _decode(file, data)
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if text.count("\n") > MOST_LINES:
        raise too_large(file, f"{MOST_LINES:,} lines")
    if sum(text.count(delimiter) for delimiter in "\t;|,") > 2 * MOST_CELLS:
        raise too_large(file, f"{MOST_CELLS:,} cells")
    lines = plain(text).split("\n")
    filled = [line for line in lines if line.strip(' \t;|,"')]
    delimiter = _delimiter([line[:10_000] for line in filled[:60]])
    return sheet_of(file, delimiter, _split(file, lines, delimiter))


def sheet_of(file: str, delimiter: str, records: list[tuple[int, list[str]]]) -> Sheet:
    """The sheet that has these texts on these lines."""
    if sum(len(texts) for _, texts in records) > MOST_CELLS:
        raise too_large(file, f"{MOST_CELLS:,} cells")
    if not records:
        raise ValueError(f"{file}: the file holds no table")
    rows = [
        [Cell(text, file, line, column) for column, text in enumerate(texts, start=1)]
        for line, texts in records
    ]
    return Sheet(file, delimiter, rows)


def trimmed(record: Iterable[str]) -> list[str]:
    """A row without spare spaces and trailing empty cells; nothing if it is a comment."""
    texts = [" ".join(text.split()) for text in record]
    while texts and not texts[-1]:
        texts.pop()
    return [] if texts and _COMMENT.match(texts[0]) else texts


def too_large(file: str, limit: str) -> ValueError:
    """The error for a file that passes one of the limits."""
    return ValueError(
        f"{file}: the file has more than {limit}, far more than a table by age group needs; "
        "save the table alone, and merge age groups if there are hundreds"
    )


def _decode(file: str, data: bytes) -> str:
    """Decode by the byte-order mark, or else as the first encoding that fits.

    A wrong guess among the last three can garble a title but not a number, since all of them
    write digits, marks and delimiters with the same bytes.
    """
    encodings = [name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)][:1]
    if not encodings and data.count(0) > len(data) / 4:
        encodings = ["utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"]
    for encoding in encodings or ["utf-8", "cp932", "cp1252"]:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text
    raise ValueError(
        f"{file}: this is not text in UTF-8, UTF-16, Shift-JIS or Windows-1252; "
        "if it is a workbook, save it as .xlsx or the sheet as CSV"
    )


def _delimiter(lines: list[str]) -> str:
    """The delimiter that makes the most lines look like rows of numbers."""
    # One column of shares with decimal commas, which would otherwise be a table of zero ages.
    with_digits = [line.strip() for line in lines if line.strip()[:1].isdigit()]
    if len(with_digits) > 1 and all(re.fullmatch("0,[0-9]+", line) for line in with_digits):
        return ";"

    def score(delimiter: str) -> float:
        rows = (_split("", [line], delimiter) for line in lines)
        tails = [[text for text in texts[1:] if text] for row in rows for _, texts in row]
        return sum(sum(map(_is_number, tail)) / len(tail) for tail in tails if tail)

    scores = {delimiter: score(delimiter) for delimiter in _DELIMITERS}
    best = max(scores.values())
    if best == 0:
        return next((d for d in _DELIMITERS[:-1] if all(d in line for line in lines)), ";")
    # Nearly the best will do, or one bad cell could tip a file with semicolons towards commas.
    return next(delimiter for delimiter in _DELIMITERS if scores[delimiter] > 0.6 * best)


def _split(file: str, lines: list[str], delimiter: str) -> list[tuple[int, list[str]]]:
    if delimiter == " ":
        lines = [line.strip() for line in lines]
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    try:
        return [(reader.line_num, texts) for record in reader if (texts := trimmed(record))]
    except csv.Error as error:
        raise ValueError(f"{file}, line {reader.line_num}: this is not CSV ({error})") from None


def _is_number(text: str) -> bool:
    return any(pattern.fullmatch(text) for pattern in _NUMBER.values())


def _value(text: str, mark: str) -> float:
    digits = re.sub(rf"[^0-9eE+{mark}-]", "", text).replace(mark, ".")
    return float(digits) / (100 if text.endswith("%") else 1)
