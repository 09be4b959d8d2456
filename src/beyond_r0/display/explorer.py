"""An explorer: one drawing function with its sliders, live or precomputed."""

from __future__ import annotations

import base64
import gc
import html
import itertools
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg

from ..core.accuracy import SolverError
from ..core.progress import is_static
from ..core.tables import sig
from .style import BookFigure, styled

_DPI = 130


@dataclass(frozen=True)
class Slider:
    """One numerical argument of the drawing function.

    On a static page it stops at `frames` values from `low` to `high`, evenly spaced or, with
    `log`, in even ratios. With a kernel it moves ten times more finely.
    """

    name: str
    label: str
    low: float
    high: float
    start: float
    frames: int = 13
    log: bool = False

    def values(self, finer: int = 1) -> list[float]:
        """The values at which it stops, to three significant digits where those tell them apart."""
        space = np.geomspace if self.log else np.linspace
        exact = space(self.low, self.high, (self.frames - 1) * finer + 1)
        for digits in range(3, 17):
            rounded = [float(f"{value:.{digits}g}") for value in exact]
            if len(set(rounded)) == len(rounded):
                break
        return rounded

    def index(self, finer: int = 1) -> int:
        """The stop that is nearest to `start`."""
        return int(np.argmin(np.abs(np.array(self.values(finer)) - self.start)))


@dataclass(frozen=True)
class Choice:
    """An argument picked from a list. Only a live explorer offers it; the page shows `start`."""

    name: str
    label: str
    options: Sequence[str]
    start: str


class Explorer:
    """Shows ``draw(**arguments)`` under its sliders.

    With a kernel it is made of ipywidgets, and redraws as a slider moves. While the book is built
    it draws every combination of the sliders' values, so that the page needs no server. In print
    it is a still.

    Parameters
    ----------
    draw
        Returns a figure. It should hold its axis limits still.
    alt
        What the picture shows, for a reader who cannot see it.
    """

    def __init__(
        self,
        draw: Callable[..., BookFigure],
        sliders: Sequence[Slider],
        alt: str,
        choices: Sequence[Choice] = (),
    ) -> None:
        self.draw, self.sliders, self.alt, self.choices = styled(draw), sliders, alt, choices

    def still(self, **arguments: Any) -> BookFigure:
        """The picture for some arguments, with the others at their starting values."""
        start: dict[str, Any] = {s.name: s.values()[s.index()] for s in self.sliders}
        start |= {choice.name: choice.start for choice in self.choices}
        return self.draw(**start | arguments)

    def frames(self) -> dict[str, str]:
        """Every picture of the static page as HTML, and the starting one as PNG, by MIME type."""
        names = [slider.name for slider in self.sliders]
        camera = Camera(self.still)
        pictures = [
            base64.b64encode(camera(**dict(zip(names, point, strict=True)))).decode()
            for point in itertools.product(*(slider.values() for slider in self.sliders))
        ]
        shape = [slider.frames for slider in self.sliders]
        start = int(np.ravel_multi_index([slider.index() for slider in self.sliders], shape))
        sources = [f"data:image/png;base64,{picture}" for picture in pictures]
        page = (
            f'<div class="br-explorer" data-frames="{" ".join(sources)}">'
            + "".join(map(_range_input, self.sliders))
            + f'<img src="{sources[start]}" alt="{html.escape(self.alt)}"></div>'
        )
        return {"text/html": page, "image/png": pictures[start], "text/plain": self.alt}

    def widget(self) -> Any:
        """The live explorer. It replaces one picture in place, so nothing flickers or piles up.

        While the kernel draws, the browser keeps only a slider's latest position, so a quick drag
        does not queue redraws.
        """
        import ipywidgets

        look = {"style": {"description_width": "initial"}, "layout": {"width": "95%"}}
        controls = {
            slider.name: ipywidgets.SelectionSlider(
                options=[(str(sig(value, 6)), value) for value in slider.values(10)],
                index=slider.index(10),
                description=slider.label,
                **look,
            )
            for slider in self.sliders
        } | {
            choice.name: ipywidgets.Dropdown(
                options=choice.options, value=choice.start, description=choice.label, **look
            )
            for choice in self.choices
        }
        picture = ipywidgets.Image(format="png", layout={"width": "100%"})
        message = ipywidgets.HTML()
        camera = Camera(self.draw)

        def redraw(_: object = None) -> None:
            try:
                picture.value = camera(**{name: each.value for name, each in controls.items()})
            except (ValueError, TypeError, SolverError) as error:
                sentence = f"There is no picture for these values: {str(error).rstrip('.')}."
                message.value = f'<p role="alert">{html.escape(sentence, quote=False)}</p>'
                picture.layout.visibility = "hidden"  # it keeps its room, so the page stays still
            else:
                message.value, picture.layout.visibility = "", "visible"

        for control in controls.values():
            control.observe(redraw, names="value")
        redraw()
        return ipywidgets.VBox(
            [*controls.values(), message, picture], layout={"max_width": "700px"}
        )

    def _ipython_display_(self) -> None:
        from IPython.display import display

        if is_static():
            display(self.frames(), raw=True)  # type: ignore[no-untyped-call]
        else:
            live = self.widget()
            bundle = live._repr_mimebundle_() | {"text/plain": self.alt}
            if still := bytes(live.children[-1].value):  # for viewers that cannot show widgets
                bundle["image/png"] = base64.b64encode(still).decode()
            display(bundle, raw=True)  # type: ignore[no-untyped-call]


def _range_input(slider: Slider) -> str:
    """A slider of the static page; the book's script connects it to the frames."""
    labels = [str(sig(value, 6)) for value in slider.values()]
    index = slider.index()
    return (
        f"<label><span>{html.escape(slider.label)}</span>"
        f'<input type="range" min="0" max="{slider.frames - 1}" value="{index}" '
        f'autocomplete="off" aria-valuetext="{labels[index]}" data-labels="{"|".join(labels)}">'
        f'<span class="br-value" aria-hidden="true">{labels[index]}</span></label>'
    )


class Camera:
    """Turns the figures of one drawing function into PNG.

    Laying a figure out takes longer than drawing it. So a figure with the same limits, labels and
    legend as the one before takes over its layout, which also keeps the axes from jittering.
    """

    def __init__(self, draw: Callable[..., BookFigure]) -> None:
        self._draw = draw
        self._trimmings: Hashable = None
        self._positions: list[Any] = []
        self._canvas = FigureCanvasAgg()

    def __call__(self, **arguments: Any) -> bytes:
        # A figure is many small objects in cycles. Collecting while it lives would promote them,
        # and bring on full collections, each of which takes half as long as a redraw.
        collecting = gc.isenabled()
        gc.disable()
        try:
            return self._render(self._draw(**arguments))
        finally:
            if collecting:
                gc.enable()

    def _render(self, figure: BookFigure) -> bytes:
        if figure.texts or figure.subfigs:  # the layout moves these too
            return figure.png(_DPI, self._canvas)
        trimmings = _trimmings(figure)
        if trimmings == self._trimmings:
            with mpl.rc_context({"figure.constrained_layout.use": False}):  # or None would mean it
                figure.set_layout_engine(None)
            for axes, position in zip(figure.axes, self._positions, strict=True):
                axes.set_position(position)
        picture = figure.png(_DPI, self._canvas)
        self._trimmings = trimmings
        self._positions = [axes.get_position(original=True) for axes in figure.axes]
        return picture


def _trimmings(figure: BookFigure) -> Hashable:
    """What decides the margins around a figure's axes. The width of a title does not."""
    legends = [[text.get_text() for text in legend.get_texts()] for legend in figure.legends]
    panels = [
        (
            axes.get_position(original=True).bounds,
            axes.get_xlim(),
            axes.get_ylim(),
            axes.get_xlabel(),
            axes.get_ylabel(),
            *(len(axes.get_title(side).splitlines()) for side in ("left", "center", "right")),
        )
        for axes in figure.axes
    ]
    return (*figure.get_size_inches(), *map(tuple, legends), *panels)
