"""Rendering a run of similar figures quickly."""

from __future__ import annotations

import gc
from collections.abc import Callable, Hashable
from typing import Any

from .style import BookFigure

_DPI = 130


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


class Camera:
    """Turns the figures of one drawing function into PNG.

    Laying a figure out takes longer than drawing it. So a figure with the same limits, labels and
    legend as the one before takes over its layout, which also keeps the axes from jittering.
    """

    def __init__(self, draw: Callable[..., BookFigure]) -> None:
        self._draw = draw
        self._trimmings: Hashable = None
        self._positions: list[Any] = []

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
            return figure.png(_DPI)
        trimmings = _trimmings(figure)
        if trimmings == self._trimmings:
            figure.set_layout_engine(None)
            for axes, position in zip(figure.axes, self._positions, strict=True):
                axes.set_position(position)
        picture = figure.png(_DPI)
        self._trimmings = trimmings
        self._positions = [axes.get_position(original=True) for axes in figure.axes]
        return picture
