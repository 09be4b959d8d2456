"""The bifurcation diagram, drawn the same way for every model."""

from __future__ import annotations

import re
from itertools import chain, groupby, pairwise
from typing import Any, Protocol

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from ..core.branch import Branch
from .style import (
    DARK_ORANGE,
    GREY,
    INFECTED,
    PALE_ORANGE,
    SUSCEPTIBLE,
    BookFigure,
    canvas,
    ink,
    is_dark,
    shared_legend,
    styled,
)

_SYMBOLS = {
    "R0": "$R_0$",
    "chronic": "chronic share",
    "R_nu": r"$R_\nu$",
    "force": r"force of infection $\lambda^*$",
}
_GREEK = re.compile(
    "(alpha|beta|[gG]amma|[dD]elta|epsilon|zeta|eta|theta|kappa|[lL]ambda|mu|nu|xi|pi|rho|sigma|tau"
    r"|phi|chi|psi|omega)(\d*)"
)
_DASHED = (0, (3, 2))


def draw_branch(
    axes: Axes,
    branch: Branch,
    *,
    span: tuple[float, float] | None = None,
    top: float | None = None,
) -> None:
    """Draw the size of the endemic states against the reproduction number.

    A branch that was asked for `between` two values is drawn against its parameter instead.

    Stable states are solid and unstable ones dashed. Folds are circles and Hopf points squares.
    The range in which two steady states are both stable is shaded. `span` and `top` fix the axes.
    """
    along = "parameter" if branch.between else "reproduction"
    x, y = getattr(branch, along), branch.size
    left, right = span or branch.between or (0.0, float(x.max(initial=1.5)))
    free = branch.disease_free_stable if branch.between else ((left, 1.0),)
    # A segment is stable if either end is, since a special point ends each stable stretch.
    styles = np.where(branch.stable[:-1] | branch.stable[1:], "stable", "unstable")
    styles[[start - 1 for start in branch.breaks]] = ""
    stable_ranges, shade = list(free), DARK_ORANGE if is_dark(axes) else PALE_ORANGE
    for label, run in groupby(range(styles.size), key=styles.__getitem__):
        segments = list(run)
        part = slice(segments[0], segments[-1] + 2)
        if label:
            line = "-" if label == "stable" else _DASHED
            axes.plot(x[part], y[part], color=INFECTED, ls=line, label=str(label))
        if label == "stable":
            stable_ranges.append((x[part].min(), x[part].max()))
    for k, (low, high) in enumerate(stable_ranges):
        for other_low, other_high in stable_ranges[:k]:
            start, end = max(low, other_low), min(high, other_high)
            if end - start > (1e-3 * (right - left) if branch.between else 1e-4):
                axes.axvspan(start, end, color=shade, lw=0, zorder=0, label="bistable")
    first, last = branch.between or (left, right)
    changes = [first, *chain(*free), last]  # it is unstable and stable by turns between these
    for k, ends in enumerate(pairwise(changes)):
        if ends[0] != ends[1]:
            label = "disease-free" if k % 2 or not free else None
            axes.plot(
                ends, [0, 0], color=SUSCEPTIBLE, lw=2.4, ls="-" if k % 2 else _DASHED, label=label
            )
    for threshold in [end for end in changes if first < end < last] if branch.between else [1]:
        axes.axvline(threshold, color=GREY, lw=0.7, ls=":", zorder=1)
    for points, marker, label in ((branch.folds, "o", "fold"), (branch.hopfs, "s", "Hopf point")):
        if points:
            where = [getattr(point, along) for point in points], [point.size for point in points]
            mark_points(axes, *where, marker, label)
    if top is None:
        top = 1.08 * float(np.max(y, where=x <= right, initial=0.0)) or 1.0
    axes.set(
        xlim=(left, right),
        ylim=(-0.035 * top, top),
        xlabel=symbol(getattr(branch, f"{along}_name")),
        ylabel=symbol(branch.size_name),
    )


def mark_points(axes: Axes, x: ArrayLike, y: ArrayLike, marker: str, label: str) -> None:
    """Hollow marks for the special points of a branch."""
    hollow: dict[str, Any] = {"mfc": axes.get_facecolor(), "mec": ink(axes), "color": ink(axes)}
    axes.plot(x, y, marker, ms=6, zorder=5, label=label, **hollow)


def symbol(name: str) -> str:
    """A name as an axis shows it: `beta2` becomes β₂."""
    if greek := _GREEK.fullmatch(name):
        return rf"$\{greek[1]}_{{{greek[2]}}}$" if greek[2] else rf"$\{name}$"
    return _SYMBOLS.get(name, name)


class Drawable(Protocol):
    """A branch of steady states or of semi-waves."""

    def plot(self, ax: Axes, *, span: tuple[float, float] | None, top: float | None) -> Axes: ...


@styled
def bifurcation_diagram(
    branch: Drawable, *, span: tuple[float, float] | None = None, top: float | None = None
) -> BookFigure:
    """A branch's `plot` as a whole figure in the book's style, with the legend under it.

    The figure shows itself in a notebook. In a script, call its ``show()`` or ``savefig(path)``.
    """
    figure, axes = canvas()
    if legend := branch.plot(axes, span=span, top=top).get_legend():
        legend.remove()
    shared_legend(figure)
    return figure
