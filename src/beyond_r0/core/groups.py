"""Labels of age groups, such as ``0-4``, ``[5,10)``, ``75+`` or ``75歳以上``, and their order."""

from __future__ import annotations

import math
import re
import reprlib
import unicodedata
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

_AGE = r"([0-9]{1,3}(?:\.[0-9]+)?)"
_FILLER = re.compile(r"age[ds]?[ _]?|years?(?: old)?|yrs?|y(?![a-z])|歳|才|[ ']")
_RANGE = re.compile(rf"[\[(]?{_AGE}(?:-+|[‐–—~〜_,]|to){_AGE}[\])]?")
_BELOW = re.compile(rf"(?:<|under|lessthan|_lt){_AGE}|{_AGE}未満")
_FROM = re.compile(
    rf"(?:>=?|≥|≧|over|_ge|[\[(])?{_AGE}(?:[-+~〜]|plus|(?:and|or|&)(?:over|older|above)|以上|,inf[])])?"
)
_YOUNG_AFTER_OLD = re.compile("(?:adult|elder|senior|old).*(?:child|infant|kid|youth)")
# The minus sign, invisible characters, and what Shift-JIS makes of a Western no-break space.
_PLAIN = {0x2212: "-", 0x2019: "'", 0xF8F0: " ", 0xFEFF: "", 0x200B: "", 0x200E: "", 0x1A: ""}


def plain(text: str) -> str:
    """The text without full-width forms and invisible characters."""
    return unicodedata.normalize("NFKC", text).translate(_PLAIN)


def key(name: object) -> str:
    """The form in which names are compared: plain, in lower case and with single spaces."""
    return " ".join(plain(str(name)).casefold().split())


def span(label: object) -> tuple[float, float | None] | None:
    """Where a group starts, and where it ends if its label says so; None if it names no ages.

    Examples
    --------
    >>> span("5 to 9 years"), span("75+"), span(20), span("adults")
    ((5.0, 9.0), (75.0, inf), (20.0, None), None)
    """
    text = _FILLER.sub("", re.sub("(?<=[0-9]) (?=[0-9])", "-", key(label)))
    if found := _RANGE.fullmatch(text):
        return float(found[1]), float(found[2])
    if found := _BELOW.fullmatch(text):
        return 0.0, float(found[1] or found[2])
    if found := _FROM.fullmatch(text):
        return float(found[1]), None if text.rstrip("-~〜") == found[1] else math.inf
    return None


def require_one_order(axes: dict[str, Sequence[object]]) -> None:
    """Refuse labels that give no ages, if they show that they do not run from young to old."""
    seen: dict[frozenset[str], list[str]] = {}
    for where, labels in axes.items():
        names = [key(label) for label in labels]
        numbers = [int(found[0]) for name in names if (found := re.search("[0-9]+", name))]
        if any(a > b for a, b in pairwise(numbers)) or _YOUNG_AFTER_OLD.match(" ".join(names)):
            cause = "seem to be out of order"
        elif seen.setdefault(frozenset(names), names) != names:
            cause = f"also come in the order {reprlib.repr(seen[frozenset(names)])}"
        else:
            continue
        raise ValueError(
            f"the labels {reprlib.repr(names)} of {where} {cause}; label the groups like '0-4' "
            "and '75+', or give them without labels and with the youngest first"
        )


def is_pandas(table: object) -> bool:
    """Whether this is a Series or a DataFrame, found without importing pandas."""
    return hasattr(table, "iloc")


def by_age(breaks: Sequence[float], **tables: Any) -> list[Any]:
    """The tables, with each Series or DataFrame put youngest first by its labels.

    The groups after the first start at `breaks`, and labels that give ages must agree.
    """
    names: dict[str, Sequence[object]] = {}
    for name, table in tables.items():
        if not is_pandas(table):
            continue
        orders = [_order(name, axis, list(breaks)) for axis in table.axes]
        for side, axis, order in zip(("index", "columns"), table.axes, orders, strict=False):
            if order is None and not only_counts(axis):
                names[f"{name}.{side}"] = list(axis)
        known = [order for order in orders if order is not None]
        if known and len(set(table.shape)) == 1:  # An axis without ages runs as the other does.
            table = table.iloc[tuple(order or known[0] for order in orders)]
        tables[name] = np.array(table.to_numpy().tolist())
    require_one_order(names)
    return list(tables.values())


def only_counts(axis: Any) -> bool:
    """Whether a pandas index may be mere row numbers, as filtering and sorting leave them."""
    return bool(axis.name is None and axis.dtype.kind in "iu")


def _order(name: str, axis: Any, breaks: list[float]) -> list[int] | None:
    """The positions in a pandas index from young to old, or None if it does not give the ages."""
    spans = [found for label in axis if (found := span(label))]
    if not spans or len(spans) < len(axis):
        return None
    order = sorted(range(len(spans)), key=lambda k: spans[k][0])
    starts = [spans[k][0] for k in order]
    if (
        only_counts(axis)
        and starts == list(range(len(axis))) != list(axis)
        and starts[1:] == breaks
    ):
        cause = "may be ages or row numbers"
    elif starts[1:] == breaks:
        return order
    elif any(end is not None for _, end in spans):
        cause = f"do not match groups that meet at the ages {reprlib.repr([*map(float, breaks)])}"
    else:
        return None
    raise ValueError(
        f"the labels {reprlib.repr(list(axis))} of {name} {cause}; "
        f"to take the values in the order in which they stand, pass {name}.to_numpy()"
    )
