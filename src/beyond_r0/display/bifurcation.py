"""The bifurcation diagram, drawn the same way for every model."""

from __future__ import annotations

from itertools import groupby

import numpy as np
from matplotlib.axes import Axes

from ..core.branch import Branch
from .style import (
    GREY,
    INFECTED,
    INK,
    PALE_ORANGE,
    SUSCEPTIBLE,
    BookFigure,
    canvas,
    shared_legend,
    styled,
)

_SYMBOLS = {
    "R0": "$R_0$",
    "chronic": "chronic share",
    "R_nu": r"$R_\nu$",
    "force": r"force of infection $\lambda^*$",
}
_DASHED = (0, (3, 2))


def draw_branch(
    axes: Axes,
    branch: Branch,
    *,
    span: tuple[float, float] | None = None,
    top: float | None = None,
) -> None:
    """Draw the size of the endemic states against the reproduction number.

    Stable states are solid and unstable ones dashed. Folds are circles and Hopf points squares.
    The range in which two steady states are both stable is shaded. `span` and `top` fix the axes.
    """
    x, y = branch.reproduction, branch.size
    left, right = span or (0.0, float(x.max(initial=1.5)))
    # A segment is stable if either end is, since a special point ends each stable stretch.
    solid = branch.stable[:-1] | branch.stable[1:]
    stable_ranges = [(left, 1.0)]
    for stable, run in groupby(range(solid.size), key=solid.__getitem__):
        segments = list(run)
        part = slice(segments[0], segments[-1] + 2)
        label = "stable" if stable else "unstable"
        axes.plot(x[part], y[part], color=INFECTED, ls="-" if stable else _DASHED, label=label)
        if stable:
            stable_ranges.append((x[part].min(), x[part].max()))
    for k, (low, high) in enumerate(stable_ranges):
        for other_low, other_high in stable_ranges[:k]:
            start, end = max(low, other_low), min(high, other_high)
            if end - start > 1e-4:
                axes.axvspan(start, end, color=PALE_ORANGE, lw=0, zorder=0, label="bistable")
    axes.plot([left, 1], [0, 0], color=SUSCEPTIBLE, lw=2.4, label="disease-free")
    axes.plot([1, right], [0, 0], color=SUSCEPTIBLE, lw=2.4, ls=_DASHED)
    axes.axvline(1, color=GREY, lw=0.7, ls=":", zorder=1)
    for points, marker, label in ((branch.folds, "o", "fold"), (branch.hopfs, "s", "Hopf point")):
        if points:
            where = [point.reproduction for point in points], [point.size for point in points]
            axes.plot(*where, marker, mfc="white", mec=INK, ms=6, zorder=5, label=label)
    if top is None:
        top = 1.08 * float(np.max(y, where=x <= right, initial=0.0)) or 1.0
    axes.set(
        xlim=(left, right),
        ylim=(-0.035 * top, top),
        xlabel=_SYMBOLS.get(branch.reproduction_name, branch.reproduction_name),
        ylabel=_SYMBOLS.get(branch.size_name, branch.size_name),
    )


@styled
def bifurcation_diagram(
    branch: Branch, *, span: tuple[float, float] | None = None, top: float | None = None
) -> BookFigure:
    """A whole figure of one branch, with its legend. See `draw_branch`."""
    figure, axes = canvas()
    draw_branch(axes, branch, span=span, top=top)
    shared_legend(figure)
    return figure
