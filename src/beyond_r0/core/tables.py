"""Numbers and tables as they appear in a notebook, on a page and in a terminal."""

from __future__ import annotations

import dataclasses
import html
import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar, TypeVar

import numpy as np

Item = TypeVar("Item", bound="Tabular")

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class Text(str):
    """A string that shows without quotes, so that prose can quote it."""

    def __repr__(self) -> str:
        return str(self)


def sig(value: complex | None, digits: int = 3) -> Text:
    """A number rounded to significant digits, written as it would be in a sentence.

    Examples
    --------
    >>> sig(0.90208), sig(-1234.5), sig(2.5e-9, 2), sig(0.01 + 0.52j, 2)
    (0.902, −1230, 2.5 × 10⁻⁹, 0.01 ± 0.52i)
    """
    if value is None:
        return Text("none")
    if value.imag:
        return Text(f"{sig(value.real, digits)} ± {sig(abs(value.imag), digits)}i")
    number = float(value.real) + 0.0
    if not math.isfinite(number):
        return Text(str(number).replace("inf", "∞").replace("-", "−"))
    if number == 0 or 1e-4 <= abs(number) < 1e6:
        text = np.format_float_positional(number, digits, fractional=False, trim="-")
        # Keep the zeros of a rounded value: 1.0004 is "1.00", while exactly 1 is "1".
        if not math.isclose(float(text), number, rel_tol=1e-12):
            decimals = digits - 1 - math.floor(math.log10(abs(float(text))))
            text = f"{float(text):.{max(decimals, 0)}f}"
    else:
        mantissa, exponent = f"{number:.{digits - 1}e}".split("e")
        text = f"{float(mantissa):g} × 10{str(int(exponent)).translate(_SUPERSCRIPTS)}"
        text = text.removeprefix("1 × ")
    return Text(text.replace("-", "−"))


def percent(fraction: float, digits: int = 2) -> Text:
    """A fraction as a percentage, rounded to significant digits."""
    return Text(f"{sig(100 * fraction, digits)}%")


def describe(value: Any) -> str:
    """Any field of a model or a result, in a few characters."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, int | np.integer):
        return str(value)
    if value is None or isinstance(value, float | complex):
        return sig(value, 5)
    if isinstance(value, np.ndarray):
        if value.ndim != 1 or value.size == 0:
            return " × ".join(map(str, value.shape)) + " values"
        ends = [describe(value[0].item()), describe(value[-1].item())]
        return ends[0] if value.size == 1 else f"{ends[0]} … {ends[1]} ({value.size} values)"
    if callable(value) and "__str__" not in vars(type(value)):
        return "a function"
    return str(value)


class Table:
    """Rows under a header, shown as HTML, as Markdown or as plain text."""

    def __init__(
        self, header: Sequence[str], rows: Iterable[Sequence[Any]], title: str = ""
    ) -> None:
        self.header = list(header)
        self.rows = [[describe(cell) for cell in row] for row in rows]
        self.title = title

    def _repr_html_(self) -> str:
        def line(tag: str, cells: Sequence[str]) -> str:
            return "<tr>" + "".join(f"<{tag}>{html.escape(c)}</{tag}>" for c in cells) + "</tr>"

        caption = f"<caption>{html.escape(self.title)}</caption>" if self.title else ""
        return (
            f'<div class="br-table" tabindex="0"><table>{caption}'
            f"<thead>{line('th', self.header)}</thead>"
            f"<tbody>{''.join(line('td', row) for row in self.rows)}</tbody></table></div>"
        )

    def _repr_markdown_(self) -> str:
        lines = [[escape_markdown(cell) for cell in row] for row in [self.header, *self.rows]]
        lines.insert(1, ["---"] * len(self.header))
        title = f"**{escape_markdown(self.title)}**\n\n" if self.title else ""
        return title + "\n".join("| " + " | ".join(cells) + " |" for cells in lines)

    def __repr__(self) -> str:
        lines = [self.header, *self.rows]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        body = ["  ".join(map(str.ljust, cells, widths)).rstrip() for cells in lines]
        return "\n".join([self.title, *body] if self.title else body)


def escape_markdown(text: str) -> str:
    """Protect the characters of plain text that Markdown would act on."""
    return "".join("\\" + char if char in "\\`*_|<[$" else char for char in text)


class Tabular:
    """The base of every model and result: a dataclass that shows as a table in a notebook.

    `MEANINGS` maps the names of the fields and properties to show, in order, to what they mean.
    Without it the table lists the public fields.
    """

    MEANINGS: ClassVar[Mapping[str, str]] = {}

    def table(self) -> Table:
        """The table that a notebook shows for this object."""
        title = type(self).__name__
        if self.MEANINGS:
            rows = [(name, getattr(self, name), text) for name, text in self.MEANINGS.items()]
            return Table(["Name", "Value", "Meaning"], rows, title)
        return Table(["Name", "Value"], [(n, getattr(self, n)) for n in self._names()], title)

    def _names(self) -> list[str]:
        """Everything that it has to show."""
        public = [field.name for field in dataclasses.fields(self) if field.repr]  # type: ignore[arg-type]
        return list(dict.fromkeys([*self.MEANINGS, *public]))

    def __getstate__(self) -> dict[str, Any]:
        """Pickle without cached values, some of which hold functions that cannot be pickled."""
        return {
            name: value
            for name, value in vars(self).items()
            if not isinstance(getattr(type(self), name, None), cached_property)
        }

    def _repr_html_(self) -> str:
        return self.table()._repr_html_()

    def _repr_markdown_(self) -> str:
        return self.table()._repr_markdown_()


class Listing(list[Item], Tabular):
    """A list of `Tabular` results, such as endemic states, that shows as one table."""

    def __init__(self, items: Iterable[Item] = (), title: str = "Endemic states") -> None:
        super().__init__(items)
        self.title = title

    def to_dict(self) -> dict[str, list[Any]]:
        """Plain columns that `pandas.DataFrame` takes, with one row for each item."""
        names = self[0]._names() if self else []
        return {name: [getattr(item, name) for item in self] for name in names}

    def table(self) -> Table:
        """One row for each quantity, and one column for each item."""
        if not self:
            return Table([self.title], [["none"]])
        columns = [item.table().rows for item in self]
        rows = [[cells[0][0], *(cell[1] for cell in cells)] for cells in zip(*columns, strict=True)]
        return Table(["Name", *(f"No. {n + 1}" for n in range(len(self)))], rows, self.title)
