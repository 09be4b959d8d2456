"""Flow diagrams: compartments as boxes, and the rates between them as arrows."""

from __future__ import annotations

from matplotlib.colors import to_rgba
from matplotlib.patches import FancyBboxPatch

from .style import GREY, INK, canvas

Point = tuple[float, float]


class Flow:
    """A blank sheet, 10 units wide and `height` units high, to place boxes and arrows on."""

    def __init__(self, height: float) -> None:
        self.figure, self.axes = canvas(height=0.66 * height)
        self.axes.set(xlim=(0, 10), ylim=(0, height), aspect="equal")
        self.axes.set_axis_off()

    def box(self, centre: Point, text: str, colour: str, size: Point = (2.0, 0.9)) -> None:
        """A compartment."""
        corner = (centre[0] - size[0] / 2, centre[1] - size[1] / 2)
        shape = "round,pad=0,rounding_size=0.12"
        self.axes.add_patch(
            FancyBboxPatch(corner, *size, shape, fc=to_rgba(colour, 0.16), ec=colour, lw=1.5)
        )
        self.axes.text(*centre, text, ha="center", va="center", color=INK)

    def arrow(
        self,
        start: Point,
        end: Point,
        text: str = "",
        shift: Point = (0.0, 0.25),
        *,
        influence: bool = False,
        bend: float = 0.0,
    ) -> None:
        """A flow, or with `influence` a dashed effect on one. `shift` displaces the text."""
        colour = GREY if influence else INK
        self.axes.annotate(
            "",
            end,
            start,
            arrowprops={
                "arrowstyle": "-|>",
                "color": colour,
                "linestyle": (0, (3, 2)) if influence else "-",
                "connectionstyle": f"arc3,rad={bend}",
                "shrinkA": 0,
                "shrinkB": 0,
            },
        )
        x, y = ((a + b) / 2 + d for a, b, d in zip(start, end, shift, strict=True))
        self.axes.text(x, y, text, ha="center", va="center", color=colour)
