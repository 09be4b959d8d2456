"""The primer's toy model, I′ = R0 (1 + κI) I (1 − I) − I, and its renewal equation."""

from __future__ import annotations

import numpy as np

from ..core.branch import Branch, trace
from ..core.spectrum import Eigenvalues
from ..display import style
from ..display.bifurcation import draw_branch
from ..display.explorer import Explorer, Slider
from ..display.style import BookFigure, Figures, canvas, shared_legend

FIGURES = Figures()


def toy_branch(kappa: float) -> Branch:
    """The endemic states of the toy model, whose feedback has the strength κ."""

    def locate(share: float) -> tuple[float, float, float]:
        R0 = 1 / ((1 + kappa * share) * (1 - share))
        return R0, R0, share

    def spectrum(share: float) -> Eigenvalues:
        slope = locate(share)[0] * share * (kappa - 1 - 2 * kappa * share)
        return Eigenvalues(np.array([complex(slope)]))

    folds = [(kappa - 1) / (2 * kappa)] if kappa > 1 else []
    shares = np.linspace(1e-6, 0.95, 150)
    return trace(shares, locate, spectrum, folds, ("R0", "R0", "infected share $I$"))


@FIGURES.add
def two_bifurcations(kappa: tuple[float, float] = (0, 6)) -> BookFigure:
    """The diagram for two strengths of the feedback, with arrows for the direction of motion."""
    figure, panels = canvas(1, 2, height=3.2, sharey=True)
    for axes, feedback in zip(panels, kappa, strict=True):
        draw_branch(axes, toy_branch(feedback), span=(0, 2), top=1)
        below_threshold = (0.25, 0.45), (0.55, 0.11), (0.7, 0.45), (0.7, 0.9)
        for R0, share in *below_threshold, (1.6, 0.15), (1.6, 0.7):
            move = 0.06 * np.sign(R0 * (1 + feedback * share) * (1 - share) - 1)
            look = {"arrowstyle": "-|>", "color": style.GREY}
            axes.annotate("", (R0, share + move), (R0, share - move), arrowprops=look)
        axes.set(title=f"{'backward' if feedback > 1 else 'forward'}: $\\kappa$ = {feedback}")
    panels[1].set(ylabel="")
    shared_legend(figure)
    return figure


@FIGURES.add
def generations(R0: tuple[float, float] = (1.25, 0.75), width: float = 0.25) -> BookFigure:
    """One kernel at two heights, and the incidence that follows a single case."""
    figure, (left, right) = canvas(1, 2, height=3.0, width_ratios=[2, 3])
    t = np.linspace(0, 7, 701)
    shape = np.exp(-(((t - 1) / width) ** 2))
    shape /= shape.sum() * t[1]
    for area, colour, line in zip(R0, (style.VERMILION, style.BLUE), ("-", "--"), strict=True):
        generation = incidence = area * shape
        for _ in range(15):
            generation = np.convolve(generation, area * shape)[: t.size] * t[1]
            incidence = incidence + generation
        left.plot(t[t <= 2], area * shape[t <= 2], line, color=colour, label=f"area $R_0$ = {area}")
        right.plot(t, incidence, line, color=colour)
    left.set(xlabel=r"time since infection $\tau$", ylabel=r"kernel $K(\tau)$")
    right.set(xlabel="time $t$", ylabel="incidence $b(t)$")
    shared_legend(figure)
    return figure


def explore_feedback(up_to: float = 5) -> Explorer:
    """The toy model's diagram as its feedback strengthens."""

    def draw(kappa: float) -> BookFigure:
        figure, axes = canvas(height=3.0)
        draw_branch(axes, toy_branch(kappa), span=(0, 2), top=1)
        shared_legend(figure)
        return figure

    return Explorer(
        draw,
        [Slider("kappa", "Strength of the feedback κ", 0, up_to, 0.6 * up_to, frames=11)],
        "The infected share against R0. Once the feedback exceeds 1, the branch bends to the left.",
    )
