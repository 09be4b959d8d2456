"""Figures of the model's structure, its steady states and their eigenvalues."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes

from ...core.sweep import sweep
from ...core.tables import sig
from ...display import style
from ...display.bifurcation import draw_branch
from ...display.flow import Flow
from ...display.style import BookFigure, Figures, canvas, level, shared_legend
from .. import experiments
from ..examples import BACKWARD, FORWARD, OSCILLATING
from ..experiments import deadlier, with_R0
from ..model import Chagas

FIGURES = Figures()


@FIGURES.add
def flow_diagram() -> BookFigure:
    """The compartments of model (2) and the flows between them."""
    flow = Flow(5.6)
    wide = (2.5, 1.0)
    flow.box((2.5, 4.0), "susceptible people\n$S$", style.SUSCEPTIBLE, wide)
    flow.box((7.3, 4.0), "infected people\n$i(t,\\tau)$", style.INFECTED, wide)
    flow.box((2.5, 1.4), "infected bugs\n$V$", style.VECTOR, wide)
    flow.box((7.3, 1.4), "uninfected bugs\n$M$", style.GREY, wide)
    flow.arrow((0.3, 4.0), (1.25, 4.0), r"$\Lambda$")
    flow.arrow((3.75, 4.0), (6.05, 4.0), r"$\lambda S$", (-0.5, 0.25))
    flow.arrow((2.5, 4.5), (2.5, 5.3), r"$\mu$", (-0.25, 0))
    flow.arrow((7.8, 4.5), (7.8, 5.3), r"$\mu+\gamma(\tau)$", (0.75, 0))
    flow.arrow((9.5, 1.4), (8.55, 1.4), "$L$")
    flow.arrow((6.05, 1.4), (3.75, 1.4), r"$\rho M$", (0, -0.28))
    for x in 2.5, 7.3:
        flow.arrow((x, 0.9), (x, 0.15), r"$\delta$", (0.25, 0))
    flow.arrow((2.8, 1.9), (4.7, 3.9), r"bites, $\alpha$", (-0.85, 0.05), influence=True)
    flow.arrow((7.0, 3.5), (5.1, 1.5), r"bites, $\beta(\tau)$", (1.05, 0.1), influence=True)
    flow.arrow(
        (6.6, 4.5), (5.0, 4.1), r"transfusion, $h(\tau)$", (-0.3, 0.85), influence=True, bend=0.7
    )
    return flow.figure


def mark_as_in_paper(axes: Axes, model: Chagas, *, height: bool = True) -> None:
    """The paper's marks on the axis of R0, which are 0, Rc and 1, and the `height` λc."""
    axes.set_xticks([0, 1], ["0", "1"])
    if height:
        axes.set_yticks([0], ["0"])
    if model.Rc and model.lambda_c:
        axes.set_xticks([0, model.Rc, 1], ["0", "$R_c$", "1"])
        if height:
            axes.set_yticks([0, model.lambda_c], ["0", r"$\lambda_c$"])
            corner = [0, model.Rc, model.Rc], [model.lambda_c, model.lambda_c, 0]
            axes.plot(*corner, ":", color=style.GREY, lw=0.7)


@FIGURES.add
def figure_1(forward: Chagas = FORWARD, backward: Chagas = BACKWARD) -> BookFigure:
    """The paper's Figure 1: which steady states exist, for each sign of Q."""
    figure, panels = canvas(1, 2, height=3.0)
    for axes, model, end in zip(panels, (forward, backward), (2.0, 1.15), strict=True):
        branch = model.branch(up_to=end)
        axes.plot(branch.reproduction, branch.size, color=style.INFECTED, label="endemic")
        axes.plot([0, end], [0, 0], color=style.SUSCEPTIBLE, lw=2.4, label="disease-free")
        mark_as_in_paper(axes, model)
        sign = ">" if model.Q > 0 else "<"
        axes.set(xlim=(0, end), xlabel="$R_0$", ylabel=r"$\lambda^*$", title=f"$Q {sign} 0$")
    shared_legend(figure)
    return figure


def _with_eigenvalues(model: Chagas, end: float) -> BookFigure:
    figure, (left, right) = canvas(1, 2, height=3.3, width_ratios=[3, 2], sharey=True)
    branch = model.branch(up_to=end, points=80)
    draw_branch(left, branch, span=(0, end))
    mark_as_in_paper(left, model, height=False)
    right.plot(experiments.rightmost(model, branch).real, branch.size, color=style.INK)
    right.axvline(0, color=style.GREY, lw=0.7, ls=":")
    right.locator_params(axis="x", nbins=3)
    right.set(xlabel="real part", title="rightmost eigenvalue")
    left.set(title=f"$Q$ = {sig(model.Q)}")
    shared_legend(figure)
    return figure


@FIGURES.add
def figure_2(model: Chagas = FORWARD) -> BookFigure:
    """The paper's Figure 2, for Q < 0, beside the eigenvalue that decides each state."""
    return _with_eigenvalues(model, 2.0)


@FIGURES.add
def figure_3(model: Chagas = BACKWARD) -> BookFigure:
    """The paper's Figure 3, for Q > 0, beside the eigenvalue that decides each state."""
    return _with_eigenvalues(model, 1.15)


@FIGURES.add
def kernels(mu: float = 0.1, R0: Sequence[float] = (1.1, 1.05, 1.02)) -> BookFigure:
    """The kernel of (22) at small endemic states, which is negative from age 1 on."""
    figure, (whole, tail) = canvas(1, 2, height=2.9)
    ages = np.linspace(0, 30, 1501)
    for value, line in zip(R0, cycle(["-", "--", ":"])):
        if value <= 1:
            raise ValueError(f"R0 must exceed 1, or there is no endemic state, got {value}")
        model = experiments.brief_transfusion(mu, value)
        kernel = experiments.brief_kernel(model.mu, model.endemic_states()[0].force, ages)
        whole.plot(ages[ages <= 3], kernel[ages <= 3], line, label=f"$R_0$ = {value}")
        tail.plot(ages[ages >= 1], kernel[ages >= 1], line)
    level(tail, 0)
    whole.set(xlabel=r"age of infection $\tau$", ylabel=r"$K(\tau)$", title="the kernel")
    tail.set(xlabel=r"age of infection $\tau$", title=r"from $\tau = 1$ on, magnified")
    shared_legend(figure)
    return figure


@FIGURES.add
def regimes(
    model: Chagas = BACKWARD,
    deadlier_by: tuple[float, float] = (0.01, 3),
    R0: tuple[float, float] = (0.2, 1.4),
) -> BookFigure:
    """Theorem 2 as a map in (R0, Q), with dots for the states that a scan finds."""
    figure, axes = canvas(height=3.8)
    family = [deadlier(model, factor) for factor in np.geomspace(*deadlier_by, 150)]
    Q, fold = np.array([(member.Q, member.Rc or 1) for member in family]).T
    left, right = R0
    axes.fill_betweenx(Q, left, fold, color=style.PALE_BLUE, lw=0)
    axes.fill_betweenx(Q, fold, 1, color=style.PALE_ORANGE, lw=0)
    axes.fill_betweenx(Q, 1, right, color=style.PALE_RED, lw=0)
    axes.plot(fold[Q > 0], Q[Q > 0], color=style.INK, lw=1.4, label="$R_0 = R_c$")
    axes.axvline(1, color=style.INK, lw=0.8)
    level(axes, 0)
    rows = np.searchsorted(Q, np.linspace(Q[0], Q[-1], 21)[1::2])
    dots = np.linspace(left, right, 25)[1::2]
    counts = sweep(lambda row, R0: experiments.scan(with_R0(family[row], R0)), row=rows, R0=dots)
    x, y = np.meshgrid(dots, Q[rows])
    looks = [
        ("x", style.BLUE, "no endemic state"),
        ("o", style.VERMILION, "one"),
        ("D", style.INK, "two"),
    ]
    for count, (marker, colour, label) in enumerate(looks):
        axes.plot(x[counts == count], y[counts == count], marker, color=colour, ms=4, label=label)
    axes.set(xlim=(left, right), ylim=(Q[0], Q[-1]), xlabel="$R_0$", ylabel="$Q$")
    shared_legend(figure)
    return figure


@FIGURES.add
def fragility(model: Chagas = OSCILLATING, up_to: float = 0.02) -> BookFigure:
    """The growth rate of the oscillation as β in the chronic stage rises from 0 `up_to` a value."""
    figure, axes = canvas(height=2.8)
    betas = np.linspace(0, up_to, 41)
    states = [experiments.with_chronic_infectivity(model, b).endemic_states()[-1] for b in betas]
    rates = np.array([state.leading_eigenvalue.real for state in states])
    axes.plot(betas, rates, color=style.INK, label="rightmost eigenvalue")
    for sign, colour, label in (1, style.PALE_RED, "grows"), (-1, style.PALE_BLUE, "dies out"):
        where = sign * rates > 0
        axes.fill_between(
            betas, rates, where=where, interpolate=True, color=colour, label=f"oscillation {label}"
        )
    level(axes, 0)
    axes.set_xticks(betas[::10])
    axes.set(xlabel=r"$\beta$ after the acute stage (per year)", ylabel="real part (per year)")
    shared_legend(figure)
    return figure
