"""The book's plot style. Nothing here changes matplotlib's global settings."""

from __future__ import annotations

import functools
import io
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, ParamSpec

import matplotlib as mpl
import numpy as np
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.legend import Legend
from numpy.typing import ArrayLike
from PIL import Image  # which matplotlib requires

# The palette of Okabe and Ito, which stays distinct under the common colour-vision deficiencies.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, INK, GREY = "#CC79A7", "#56B4E9", "#222222", "#6E6E6E"

# One colour for each role, through the whole book.
SUSCEPTIBLE = BLUE
INFECTED = VERMILION  # also acute, and first infections
LATER_INFECTED = PURPLE  # chronic, and repeat infections
IMMUNE = GREEN  # recovered
VACCINATED = SKY
VECTOR = ORANGE
CYCLE = GREEN  # in a bifurcation diagram
THEORY = INK  # a prediction drawn over a simulation

# Fills for regions, light enough to carry text.
PALE_BLUE, PALE_ORANGE, PALE_RED, PALE_GREY = "#DCECF7", "#FCEBC4", "#F6D5BF", "#ECECEC"
DARK_ORANGE = "#4D3A10"  # in the place of the pale one, on a dark ground
DENSITY = "magma_r"  # the colour map of a density: white-yellow where there is nobody

# A colour and a line style for each of up to four cases, from the mildest to the most severe.
LOOKS = (SKY, ":"), (BLUE, "--"), (VERMILION, "-"), (ORANGE, "-.")

WIDTH = 6.6  # inches
DPI = 170

_PIXELS = 105  # to an inch, on a page
_SMALL_PRINT = 6.5  # points
_SMALL_LETTERS = 20  # to an inch

_STYLE: dict[Any, Any] = {
    # A figure of the book keeps its white ground under any style, so it must keep its ink too.
    **{name: value for name, value in mpl.rcParamsDefault.items() if name.endswith("color")},
    "font.family": "DejaVu Sans",
    "font.size": 10.5,
    "axes.titlesize": 10.5,
    "legend.fontsize": 9.5,
    "xtick.labelsize": 9.5,
    "ytick.labelsize": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(color=[BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, INK]),
    "axes.facecolor": "white",
    "figure.facecolor": "white",
    "figure.constrained_layout.use": False,  # a figure of the book asks for its own layout
    "savefig.facecolor": "white",
    "savefig.dpi": DPI,
    "image.cmap": DENSITY,
    "legend.frameon": False,
    "lines.linewidth": 1.8,
    "pdf.fonttype": 42,
}

PYPLOT_STYLE: dict[Any, Any] = _STYLE | {
    "figure.figsize": (WIDTH, 3.3),
    "figure.dpi": _PIXELS,
    "figure.constrained_layout.use": True,
    "axes.prop_cycle": cycler(
        color=[BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, INK],
        linestyle=["-", "--", "-.", ":", "-", "--", "-."],
    ),
}

_DIAGRAM: tuple[str, ...] = ("disease-free", "stable", "unstable", "bistable", "fold", "Hopf point")
_DIAGRAM += ("stable cycle", "unstable cycle", "fold of cycles", "period doubling", "torus")

Arguments = ParamSpec("Arguments")


class BookFigure(Figure):
    """A matplotlib figure that shows itself in a notebook without pyplot."""

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        """Save in the book's style, which ticks made only now must follow too."""
        with mpl.rc_context(_STYLE):
            super().savefig(*args, **kwargs)

    def png(self, dpi: float = DPI, canvas: FigureCanvasAgg | None = None) -> bytes:
        """The picture as PNG, drawn once, where `savefig` draws it twice.

        A `canvas` that is used again is quicker, as it remembers the size of each text.
        """
        own_canvas, own_dpi, canvas = self.canvas, self.dpi, canvas or FigureCanvasAgg()
        canvas.figure = self
        self.set_canvas(canvas)
        try:
            self.set_dpi(dpi)
            with mpl.rc_context(_STYLE):
                canvas.draw()
        finally:
            self.set_dpi(own_dpi)
            self.set_canvas(own_canvas)
        buffer = io.BytesIO()
        picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        picture.save(buffer, format="png", dpi=(dpi, dpi), compress_level=4)
        return buffer.getvalue()

    def show(self, warn: bool = True) -> None:
        """Hand the figure to pyplot, and show it as `matplotlib.pyplot.show` does."""
        import matplotlib.pyplot as plt

        if self.canvas.manager is None:
            plt.figure(FigureClass=lambda **_: self)  # type: ignore[arg-type]
        plt.show()

    def _repr_mimebundle_(self, **_: Any) -> tuple[dict[str, bytes], dict[str, Any]]:
        width = round(_PIXELS * self.get_figwidth())
        return {"image/png": self.png()}, {"image/png": {"width": width}}

    def _ipython_display_(self) -> None:
        """Once pyplot is in use, IPython would otherwise draw the figure again, in its own way."""
        from IPython.display import display

        data, metadata = self._repr_mimebundle_()
        display(data | {"text/plain": repr(self)}, metadata=metadata, raw=True)  # type: ignore[no-untyped-call]


def sheet(height: float = 3.4) -> BookFigure:
    """An empty figure of the book's width."""
    return BookFigure(figsize=(WIDTH, height), layout="constrained")


def canvas(
    rows: int = 1, columns: int = 1, *, height: float = 3.4, **options: Any
) -> tuple[BookFigure, Any]:
    """A figure of the book's width and its axes, as from `matplotlib.pyplot.subplots`."""
    figure = sheet(height)
    return figure, figure.subplots(rows, columns, **options)


def styled(draw: Callable[Arguments, BookFigure]) -> Callable[Arguments, BookFigure]:
    """Make a drawing function use the book's style."""

    @functools.wraps(draw)
    def in_style(*args: Arguments.args, **kwargs: Arguments.kwargs) -> BookFigure:
        with mpl.rc_context(_STYLE):
            return draw(*args, **kwargs)

    return in_style


class Figures(Mapping[str, Callable[[], BookFigure]]):
    """A chapter's figures by name. Each is a function whose defaults give the book's picture."""

    def __init__(self) -> None:
        self._figures: dict[str, Callable[..., BookFigure]] = {}

    def add(self, draw: Callable[Arguments, BookFigure]) -> Callable[Arguments, BookFigure]:
        """Style the decorated function, and list it under its name with hyphens."""
        self._figures[draw.__name__.replace("_", "-")] = in_style = styled(draw)
        return in_style

    def include(self, *others: Figures) -> Figures:
        """Append the figures of other modules of the same chapter."""
        for other in others:
            if repeated := self.keys() & other.keys():
                raise ValueError(f"figure names must differ, got {sorted(repeated)} twice")
            self._figures.update(other)
        return self

    def __getitem__(self, name: str) -> Callable[[], BookFigure]:
        return self._figures[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._figures)

    def __len__(self) -> int:
        return len(self._figures)


def legend_entries(panels: Iterable[Axes]) -> dict[str, Any]:
    """What was drawn under each label."""
    entries = {
        label: handle
        for axes in panels
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    # The entries of a bifurcation diagram keep one order through the book.
    first = [label for label in _DIAGRAM if label in entries and "disease-free" in entries]
    return {label: entries[label] for label in (*first, *entries)}


def shared_legend(figure: Figure, columns: int = 6) -> Legend:
    """One legend under all the panels, with each label once, where it cannot cover any data."""
    entries = legend_entries(figure.axes)
    return figure.legend(
        entries.values(),
        entries,
        loc="outside lower center",
        ncols=columns,
        columnspacing=1.1,
        handlelength=1.7,
        handletextpad=0.5,
    )


def credit(figure: Figure, source: str) -> None:
    """Say at the foot of a finished figure whose data it shows, and under which licence.

    The note belongs to the first panel, so that the figure's CSV file has it too.
    """
    if not (lines := textwrap.wrap(source, int(_SMALL_LETTERS * figure.get_figwidth()))):
        return
    foot = 1.3 * _SMALL_PRINT * len(lines) / 72 / figure.get_figheight()
    for legend in figure.legends:  # the layout keeps no room for one that has been moved
        legend.set_bbox_to_anchor((0, foot, 1, 1 - foot))
        foot = legend.get_window_extent().y1 / figure.bbox.height
    if isinstance(layout := figure.get_layout_engine(), ConstrainedLayoutEngine):
        layout.set(rect=(0, foot, 1, 1 - foot))
    look: dict[str, Any] = {"size": _SMALL_PRINT, "color": GREY, "ha": "center", "va": "bottom"}
    note = figure.axes[0].annotate(
        "\n".join(lines), (0.5, 0.005), xycoords="figure fraction", **look
    )
    note.set(in_layout=False, parse_math=False)


def colour_bars(figure: Figure) -> list[Axes]:
    """The axes that hold a colour bar, whether matplotlib made them or was given them."""
    painted = (artist for axes in figure.axes for artist in (*axes.collections, *axes.images))
    given = [artist.colorbar.ax for artist in painted if artist.colorbar]
    return given + [axes for axes in figure.axes if axes.get_label() == "<colorbar>"]


def is_dark(axes: Axes) -> bool:
    """Whether these axes, which may be a reader's own, have a dark ground."""
    *colour, opacity = to_rgba(axes.get_facecolor())
    return bool(opacity and np.mean(colour) < 0.5)


def ink(axes: Axes) -> str:
    """The colour for marks and thin lines."""
    return PALE_GREY if is_dark(axes) else INK


def level(axes: Axes, value: float, **options: Any) -> None:
    """A thin horizontal line for what the theory predicts."""
    axes.axhline(value, **{"color": ink(axes), "linewidth": 0.8, "linestyle": ":", **options})


def mark_states(axes: Axes, states: Iterable[Any], name: str, noun: str = "endemic state") -> None:
    """A thin line at the attribute `name` of each state: solid if it is stable, else dashed."""
    for state in states:
        kind, line = ("stable", "-") if state.stable else ("unstable", "--")
        level(axes, getattr(state, name), linestyle=line, label=f"{kind} {noun}")


def draw_convergence(axes: Axes, steps: ArrayLike, errors: ArrayLike, label: str) -> None:
    """Errors against steps on logarithmic axes, with the fitted line and its order.

    It draws errors of any size, since a picture shows where rounding takes over.
    """
    order, offset = np.polyfit(np.log(steps), np.log(errors), 1)
    (points,) = axes.loglog(steps, errors, "o", label=f"{label}: order {order:.1f}")
    line = np.exp(order * np.log(steps) + offset)
    axes.loglog(steps, line, color=points.get_color(), linewidth=0.8)
    ends = [float(np.min(steps)), float(np.max(steps))]
    axes.set_xticks(ends, [f"{step:.2g}" for step in ends])
    axes.xaxis.set_minor_formatter("")
    axes.set(xlabel="step", ylabel="relative error")
