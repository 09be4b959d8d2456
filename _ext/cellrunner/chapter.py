"""Running one cell of a page, after those that it needs.

All cells run in one namespace, as functions expect. Before each, it is emptied and filled with the
values that the cell takes from earlier ones, so the order of the reader's presses does not matter.
"""

import ast
import base64
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl

from beyond_r0.display.explorer import Camera, Explorer

from . import errors
from .fingerprint import fingerprint
from .names import ANY, STYLE
from .plan import Cell, plan
from .screen import Output, Screen, arguments_at

_MADE_UP = (
    "Japan's contact data are not available in a browser. This result is for a made-up "
    "population, and is not about Japan."
)


class _Failed(Exception):
    def __init__(self, index: int, text: str) -> None:
        self.output: Output = {"kind": "error", "cell": index, "text": text}


@dataclass
class _Left:
    """What a cell left behind."""

    key: str
    values: dict[str, Any]
    fingerprints: dict[str, object]
    made_up: bool

    def intact(self, names: set[str]) -> bool:
        kept = names & self.fingerprints.keys()
        return all(fingerprint(self.values[name]) == self.fingerprints[name] for name in kept)


def _holds_made_up_contacts(values: dict[str, Any]) -> bool:
    country = sys.modules.get("beyond_r0.pertussis.country")
    return country is not None and any(value is country.MADE_UP for value in values.values())


def _is_book_figure(node: ast.expr) -> bool:
    """Whether it is a call such as ``figures.basin(model)``, which only draws."""
    called = node.func if isinstance(node, ast.Call) else None
    return isinstance(called, ast.Attribute) and ast.unparse(called.value).endswith("figures")


def _ends_in_semicolon(source: str, last: ast.stmt) -> bool:
    line = source.split("\n")[(last.end_lineno or 1) - 1].encode()
    return line[last.end_col_offset :].lstrip().startswith(b";")


def _style() -> dict[Any, Any]:
    return {key: value for key, value in dict.items(mpl.rcParams) if key != "backend"}


class Chapter:
    """The code cells of one page.

    Parameters
    ----------
    originals
        The book's text of every cell, shown or not.
    namespace
        The globals of all cells.
    report
        Is told the index of each cell as it starts.
    """

    def __init__(
        self, originals: Sequence[str], namespace: dict[str, Any], report: Callable[[int], object]
    ) -> None:
        self._originals, self._namespace, self._report = originals, namespace, report
        self._cells = self._book = plan(originals, originals)
        self._screen, self._plain_style = Screen(), _style()
        self._left: dict[int, _Left] = {}
        self._explorers: dict[int, tuple[_Left, list[tuple[Explorer, Camera]]]] = {}

    def needs(self, sources: Sequence[str]) -> list[list[int]]:
        """For each cell, the earlier ones that an edit could reach it from."""
        pairs = zip(plan(sources, self._originals), self._book, strict=True)
        return [sorted(now.needs | book.needs) for now, book in pairs]

    def run(self, sources: Sequence[str], index: int) -> list[Output]:
        """Run a cell, and return what it shows. An error is the last of the outputs."""
        self._cells = plan(sources, self._originals)
        self._left = {
            k: left for k, left in self._left.items() if index not in self._cells[k].needs
        }
        try:
            left = self._execute(index, watched=True)
        except _Failed as failure:
            own = failure.output["cell"] == index
            return [*(self._screen.outputs if own else []), failure.output]
        outputs, explorers = self._screen.outputs, self._screen.explorers
        self._explorers[index] = left, [(each, Camera(each.draw)) for each in explorers]
        for output in outputs:
            if output["kind"] == "explorer":
                start = [control["index"] for control in output["controls"]]
                output["first"] = self.draw(sources, index, output["number"], start)
        return [{"kind": "note", "text": _MADE_UP}, *outputs] if left.made_up else outputs

    def draw(self, sources: Sequence[str], index: int, number: int, positions: list[int]) -> Output:
        """A picture of a cell's explorer, or an error. The cell is run first if it has not been."""
        self._cells = plan(sources, self._originals)
        if index not in self._explorers or self._explorers[index][0].key != self._cells[index].key:
            outputs = self.run(sources, index)
            if outputs and outputs[-1]["kind"] == "error":
                return outputs[-1]
        left, explorers = self._explorers[index]
        try:
            with self._inside(index, left.values, watched=False):
                explorer, camera = explorers[number]
                png = camera(**arguments_at(explorer, positions))
        except _Failed as failure:
            return failure.output
        return {"kind": "picture", "png": base64.b64encode(png).decode()}

    @contextmanager
    def _inside(self, index: int, values: dict[str, Any], *, watched: bool) -> Iterator[None]:
        self._namespace.clear()
        self._namespace.update({"__name__": "__main__", "display": self._screen.display} | values)
        try:
            with mpl.rc_context():
                dict.update(mpl.rcParams, self._namespace.pop(STYLE, self._plain_style))
                with self._screen.capture(watched=watched):
                    yield
        except BaseException as error:  # sys.exit() too must not end the reader's Python
            sources = [cell.source for cell in self._cells]
            raise _Failed(index, errors.describe(error, index, sources)) from None

    def _gather(self, cell: Cell) -> tuple[dict[str, Any], bool]:
        """The values that a cell takes, and whether any comes from the made-up contacts."""
        values: dict[str, Any] = {}
        made_up = False
        # The latest comes first, since running it may change what an earlier one left.
        for index, names in sorted(cell.takes.items(), reverse=True):
            left = self._left.get(index)
            if not (left and left.key == self._cells[index].key and left.intact(names)):
                left = self._execute(index, watched=False)
            values = {name: left.values[name] for name in names & left.values.keys()} | values
            made_up |= left.made_up
        return values, made_up

    def _execute(self, index: int, *, watched: bool) -> _Left:
        cell, file = self._cells[index], errors.file_name(index)
        self._left.pop(index, None)
        taken, made_up = self._gather(cell)
        self._report(index)
        with self._inside(index, taken, watched=watched):
            tree = ast.parse(cell.source, file)
            last = tree.body[-1] if tree.body else None
            if isinstance(last, ast.Expr):
                tree.body.pop()
            exec(compile(tree, file, "exec"), self._namespace)
            if isinstance(last, ast.Expr) and (watched or not _is_book_figure(last.value)):
                value = eval(compile(ast.Expression(last.value), file, "eval"), self._namespace)
                if not _ends_in_semicolon(cell.source, last):
                    self._screen.display_last(value)
            written = cell.writes | cell.names.may_bind
            fingerprints = {
                name: fingerprint(value)
                for name, value in self._namespace.items()
                if name in written or (ANY in written and not name.startswith("_"))
            }
            values = self._namespace | {STYLE: _style()}
        left = _Left(cell.key, values, fingerprints, made_up or _holds_made_up_contacts(values))
        self._left[index] = left
        return left
