"""Collecting what a cell shows, as plain data for the page."""

import base64
import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any

import matplotlib as mpl
import matplotlib.pyplot as plt
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from beyond_r0.core.tables import sig
from beyond_r0.display.explorer import Explorer
from beyond_r0.display.style import DPI, BookFigure

Output = dict[str, Any]

LONGEST_TEXT = 20_000  # characters
_PIXELS_PER_INCH = 105  # on the page
_FINER = 10  # stops of a live slider for each of the page's


def _picture(figure: Figure) -> Output:
    if isinstance(figure, BookFigure):
        png = figure.png()
    else:
        buffer = io.BytesIO()
        with mpl.rc_context({"savefig.bbox": None}):
            figure.savefig(buffer, format="png", dpi=DPI, pil_kwargs={"compress_level": 1})
        png = buffer.getvalue()
    labels = [(axes.get_ylabel(), axes.get_xlabel()) for axes in figure.axes]
    panels = "; ".join(f"{y} against {x}" for y, x in labels if x and y).replace("$", "")
    return {
        "kind": "picture",
        "png": base64.b64encode(png).decode(),
        "width": round(_PIXELS_PER_INCH * figure.get_figwidth()),
        "alt": f"The figure that your code drew{': ' if panels else ''}{panels}.",
    }


def _controls(explorer: Explorer) -> list[Output]:
    sliders = [
        {
            "name": slider.name,
            "label": slider.label,
            "labels": [str(sig(value, 6)) for value in slider.values(_FINER)],
            "index": slider.index(_FINER),
            "slider": True,
        }
        for slider in explorer.sliders
    ]
    choices = [
        {
            "name": choice.name,
            "label": choice.label,
            "labels": [str(option) for option in choice.options],
            "index": list(choice.options).index(choice.start),
            "slider": False,
        }
        for choice in explorer.choices
    ]
    return [*sliders, *choices]


def arguments_at(explorer: Explorer, positions: list[int]) -> dict[str, Any]:
    """The arguments of an explorer's drawing function, from the positions of its controls."""
    stops: list[tuple[str, Any]] = [(each.name, each.values(_FINER)) for each in explorer.sliders]
    stops += [(each.name, each.options) for each in explorer.choices]
    return {name: values[at] for (name, values), at in zip(stops, positions, strict=True)}


class Screen(io.TextIOBase):
    """Takes the place of a notebook's output area, and of the standard streams."""

    def __init__(self) -> None:
        self.outputs: list[Output] = []
        self.explorers: list[Explorer] = []
        self._room = LONGEST_TEXT
        self._watched = False

    @contextmanager
    def capture(self, *, watched: bool) -> Iterator[None]:
        """Collect afresh. If nobody watches, figures are closed without being drawn."""
        self.outputs, self.explorers = [], []
        self._room, self._watched = LONGEST_TEXT, watched
        # When pyplot picks its backend it sets attributes on `show`, which a method cannot take.
        show, plt.show = plt.show, lambda *_, **__: self.show_figures()
        try:
            with redirect_stdout(self), redirect_stderr(self), warnings.catch_warnings():
                warnings.simplefilter("default")
                for for_developers in DeprecationWarning, PendingDeprecationWarning, ImportWarning:
                    warnings.simplefilter("ignore", for_developers)
                warnings.showwarning = self._warn
                yield
                self.show_figures()
        finally:
            plt.show = show
            plt.close("all")

    def _add_text(self, kind: str, text: str) -> None:
        if self._room < 0 or not text:
            return
        room, self._room = self._room, self._room - len(text)
        if self._room < 0:
            text = f"{text[:room]}\n… The rest is left out."
        if self.outputs and self.outputs[-1]["kind"] == kind:
            self.outputs[-1]["text"] += text
        else:
            self.outputs.append({"kind": kind, "text": text})

    def write(self, text: str) -> int:
        self._add_text("text", text)
        return len(text)

    def _warn(self, message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        self._add_text("warning", f"{category.__name__}: {message}\n")

    def show_figures(self) -> None:
        """Show pyplot's open figures and close them, as `plt.show` does in a notebook."""
        for number in plt.get_fignums():
            self.display(plt.figure(number))

    def display(self, *values: Any) -> None:
        """Show each value in its richest form."""
        for value in values:
            if isinstance(value, Figure):
                if self._watched and value.get_children()[1:]:  # more than its background
                    self.outputs.append(_picture(value))
                plt.close(value)
            elif not self._watched:
                continue
            elif isinstance(value, Explorer):
                controls, number = _controls(value), len(self.explorers)
                self.explorers.append(value)
                self.outputs.append(
                    {"kind": "explorer", "number": number, "controls": controls, "alt": value.alt}
                )
            elif hasattr(type(value), "_repr_html_") and (html := value._repr_html_()):
                self.outputs.append({"kind": "html", "html": str(html)})
            else:
                self.write(f"{value!r}\n")

    def display_last(self, value: Any) -> None:
        """Show a cell's last value. What a plotting call returns stands for its figure."""
        part = value[0] if isinstance(value, list | tuple) and value else value
        if isinstance(part, Artist):
            figure = part if isinstance(part, Figure) else part.figure
            if isinstance(figure, Figure) and figure.canvas.manager not in _managers():
                self.display(figure)
        elif value is not None:
            self.display(value)


def _managers() -> list[object]:
    """Those of pyplot's open figures, which are shown in their order when the cell ends."""
    return [plt.figure(number).canvas.manager for number in plt.get_fignums()]
