"""Parts that several figures share."""

from __future__ import annotations

from matplotlib.axes import Axes

from ...core.branch import Branch
from ...display import style
from ...display.bifurcation import draw_branch
from ..model import HepatitisC

CHRONIC = "chronic share $U$"


def diagram(
    axes: Axes, model: HepatitisC, span: tuple[float, float], *, own: bool = False, points: int = 90
) -> Branch:
    """The model's branch over a range of R0. With `own`, dots mark the states at its own R0."""
    branch = model.branch(up_to=span[1], points=points)
    draw_branch(axes, branch, span=span, top=1.04)
    axes.set(ylabel=CHRONIC)
    if own:
        sizes = [state.chronic for state in model.endemic_states()]
        dots = [model.R0] * len(sizes), sizes
        axes.plot(*dots, "D", color=style.INK, ms=4, zorder=6, label="states of the example")
    return branch


def mark_states(axes: Axes, model: HepatitisC) -> None:
    """Thin lines at the chronic share of each endemic state."""
    for state in model.endemic_states():
        kind, line = ("stable", "-") if state.stable else ("unstable", "--")
        style.level(axes, state.chronic, linestyle=line, label=f"{kind} state")
