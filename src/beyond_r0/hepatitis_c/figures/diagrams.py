"""Figures of the model's structure, its steady states and their branches."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ...core.branch import Branch
from ...core.rates import evaluate
from ...core.tables import sig
from ...display import style
from ...display.bifurcation import draw_branch
from ...display.flow import Flow
from ...display.style import BookFigure, Figures, canvas, level, shared_legend
from .. import examples, printed
from ..counting import critical_infectivity
from ..examples import CYCLE_BY_DEATHS, EARLY_DEATHS, HCV_LATE_DEATHS
from ..experiments import with_late_start, with_R0_star
from ..model import HepatitisC

FIGURES = Figures()
CHRONIC = "chronic share $U$"
Span = tuple[float, float]


def each(models: Sequence[HepatitisC], **settings: Sequence[Any]) -> Iterator[tuple[Any, ...]]:
    """Each model with its value of each setting."""
    for name, values in settings.items():
        if len(values) != len(models):
            raise ValueError(f"{name} must have a value for each of the models, got {values}")
    return zip(models, *settings.values(), strict=True)


def diagram(
    axes: Axes, model: HepatitisC, span: Span, *, own: bool = False, points: int = 90
) -> Branch:
    """The branch over a range of R0, which `own` widens to the model's R0 and marks its states."""
    if own:
        span = min(span[0], 0.9 * model.R0), max(span[1], 1.1 * model.R0)
    branch = model.branch(up_to=span[1], points=points)
    draw_branch(axes, branch, span=span, top=1.04)
    axes.set(ylabel=CHRONIC)
    if own and (sizes := [state.chronic for state in model.endemic_states()]):
        dots = [model.R0] * len(sizes), sizes
        axes.plot(*dots, "D", color=style.INK, ms=4, zorder=6, label="states of the example")
    return branch


@FIGURES.add
def flow_diagram() -> BookFigure:
    """The compartments of model (1) and the flows between them."""
    flow, size = Flow(4.3), (1.7, 1.0)
    flow.box((1.8, 2.0), "susceptible\n$S$", style.SUSCEPTIBLE, size)
    flow.box((5.6, 2.0), "acute\n$I$", style.INFECTED, size)
    flow.box((8.8, 2.0), "chronic\n$v(\\theta,t)$", style.LATER_INFECTED, size)
    flow.arrow((0.1, 2.0), (0.95, 2.0), "$bN$")
    flow.arrow((2.65, 2.0), (4.75, 2.0), r"$(\gamma I+D_v)\,S/N$", (0, 0.3))
    flow.arrow((6.45, 2.0), (7.95, 2.0), "$kI$")
    for x, rate in (1.8, r"$\mu$"), (5.6, r"$\mu$"), (8.8, r"$\nu$"):
        flow.arrow((x, 1.5), (x, 0.1), rate, (0.25, -0.55))
    flow.arrow((8.8, 2.5), (1.8, 2.5), r"recovery, $\alpha(\theta)$", (0, 1.35), bend=0.3)
    flow.arrow((5.1, 1.5), (3.9, 1.9), r"$\gamma$", (-0.1, 0.0), influence=True, bend=-0.5)
    flow.arrow((8.3, 1.5), (3.4, 1.9), r"$\delta(\theta)$", (1.2, -0.6), influence=True, bend=-0.4)
    return flow.figure


@FIGURES.add
def theorem_3(
    model: HepatitisC = examples.HCV_LIKE, R0_star: float = 0.95, R0: float = 1.1
) -> BookFigure:
    """The sum of the paper's steady shares for the model, and scaled to this R0* and this R0."""
    figure, axes = canvas(height=3.2)
    ends = model.b - printed.constant("nu", model), model.b - model.mu
    if ends[0] == ends[1]:
        raise ValueError(f"nu must exceed mu, or the growth rate cannot vary, got {model.nu}")
    growths = np.linspace(*ends, 200)
    cases = with_R0_star(model, R0_star), model.with_R0(R0), model
    for case, (colour, line) in zip(cases, style.LOOKS, strict=False):
        label = f"$R_0$ = {sig(case.R0, 2)}"
        total = printed.shares(case, growths).sum(axis=0)
        axes.plot(growths, total, line, color=colour, label=label)
    roots = [state.growth_rate for case in cases for state in case.endemic_states()]
    axes.plot(roots, np.ones(len(roots)), "D", color=style.INK, ms=4, label="endemic state")
    level(axes, 1)
    zero = [0] if min(-ends[0], ends[1]) > 0.06 * (ends[1] - ends[0]) else []  # if it has room
    axes.set_xticks([*ends, *zero], [r"$b-\nu$", r"$b-\mu$", *map(str, zero)])
    axes.set(xlim=ends, xlabel=r"growth rate $\lambda$", ylabel="$s^* + i^* + U^*$")
    shared_legend(figure)
    return figure


@FIGURES.add
def theorem_4(
    model: HepatitisC = examples.HCV_BISTABLE, latest: float = 40, R0: Span = (0.6, 1.4)
) -> BookFigure:
    """The two sides of the inequality as infectivity starts later, and a backward branch."""
    figure, (left, right) = canvas(1, 2, height=3.4)
    starts = np.linspace(0, latest, 81)
    sides = np.array([printed.theorem_4_sides(with_late_start(model, start)) for start in starts])
    left.plot(starts, sides[:, 0], color=style.INK, label="left side")
    left.plot(starts, sides[:, 1], "-.", color=style.GREY, label="right side")
    left.set(xlabel="start of infectivity (years)", ylabel="years", title="the inequality")
    diagram(right, model, R0, own=True)
    right.set(title="the branch")
    shared_legend(figure, 4)
    return figure


@FIGURES.add
def equal_mortality(model: HepatitisC = examples.HCV_BISTABLE) -> BookFigure:
    """The branch without and with excess mortality, and the reach of Theorem 2 in each case."""
    figure, panels = canvas(1, 2, height=3.3, sharey=True)
    cases = (replace(model, nu=model.mu), r"$\nu = \mu$"), (model, r"$\nu > \mu$")
    for axes, (case, title) in zip(panels, cases, strict=True):
        diagram(axes, case, (0, 2))
        safe = with_R0_star(case, 1).R0
        axes.axvspan(0, safe, color=style.PALE_BLUE, lw=0, zorder=0, label="$R_0^* < 1$")
        axes.set(title=title)
        axes.label_outer()
    shared_legend(figure)
    return figure


@FIGURES.add
def many_states(
    models: Sequence[HepatitisC] = (examples.THREE_STATES, examples.FIVE_STATES),
    longest: Sequence[float] = (45, 380),
    R0: Span = (0.85, 1.5),
) -> BookFigure:
    """Each model's δ and its critical curve up to the `longest` duration, above its branch."""
    figure, panels = canvas(2, len(models), height=5.6, height_ratios=[2, 3], squeeze=False)
    stretch = (lambda U: -np.log1p(-np.minimum(U, 0.9999))), (lambda y: -np.expm1(-y))
    for (top, bottom), (model, end) in zip(panels.T, each(models, longest=longest), strict=True):
        durations = np.linspace(0, end, 1501)
        delta = evaluate("delta", model.delta, durations)
        top.plot(durations, delta, color=style.LATER_INFECTED, label=r"$\delta(\theta)$")
        critical = critical_infectivity(model, durations)
        top.plot(durations, critical, "-.", color=style.THEORY, lw=1, label=r"$\delta_c(\theta)$")
        top.set_yscale("symlog", linthresh=1, linscale=0.5)
        top.yaxis.set_major_formatter("{x:g}")
        top.set_ylim(-0.1, 10 ** np.ceil(np.log10(2 * delta.max() + 1)))
        title = f"endemic states: {len(model.endemic_states())}"
        top.set(xlabel=r"duration $\theta$", ylabel="infectivity", title=title)
        roof = 1 - 0.6 * (1 - diagram(bottom, model, R0, own=True, points=150).size.max())
        if roof > 0.97:
            bottom.set(ylim=(-0.15, roof), ylabel="$U$, stretched near 1")
            bottom.set_yscale("function", functions=stretch)
            bottom.set_yticks([U for U in (0, 0.5, 0.8, 0.9, 0.95, 0.99) if U < roof])
    shared_legend(figure, 4)
    return figure


@FIGURES.add
def varying_mortality(
    models: Sequence[HepatitisC] = (HCV_LATE_DEATHS, EARLY_DEATHS, CYCLE_BY_DEATHS),
    titles: Sequence[str] = ("late deaths", "early deaths", "sharply timed deaths"),
    longest: Sequence[float] = (40, 3, 20),
    R0: Sequence[Span] = ((0.4, 2.5), (0.4, 1.5), (0, 7)),
) -> BookFigure:
    """Each model's ν(θ) up to the `longest` duration, above its branch over a range of R0."""
    cases = each(models, titles=titles, longest=longest, R0=R0)
    figure, (above, below) = canvas(2, len(models), height=4.7, height_ratios=[1, 2], squeeze=False)
    for top, bottom, (model, title, end, span) in zip(above, below, cases, strict=True):
        durations = np.linspace(0, end, 601)
        nu = evaluate("nu", model.nu, durations)
        top.plot(durations, nu, color=style.INK, label=r"$\nu(\theta)$")
        top.set(xlabel=r"duration $\theta$", ylim=(0, 1.1 * nu.max()), title=title)
        diagram(bottom, model, span)
        bottom.set(title=f"$K$ = {sig(model.K, 2)}")
        if bottom is not below[0]:
            bottom.set(ylabel="", yticklabels=[])
    above[0].set(ylabel="death rate")
    shared_legend(figure, 4)
    return figure
