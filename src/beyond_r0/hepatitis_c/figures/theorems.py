"""A figure for the model, for each of the paper's theorems, and for its closing comparison."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...core.tables import percent, sig
from ...display import style
from ...display.flow import Flow
from ...display.style import BookFigure, Figures, canvas, level, shared_legend
from .. import printed
from ..examples import BACKWARD, HCV_BISTABLE, HCV_LIKE, THREE_STATES
from ..experiments import disturb, introduce, with_late_start, with_R0_star
from ..model import HepatitisC
from ._panels import CHRONIC, diagram, mark_states

FIGURES = Figures()
_LOOKS = (style.SKY, ":"), (style.BLUE, "--"), (style.VERMILION, "-"), (style.ORANGE, "-.")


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
def theorem_1(model: HepatitisC = HCV_LIKE) -> BookFigure:
    """A small introduction on each side of R0 = 1, with the slope that the eigenvalue predicts."""
    figure, axes = canvas(height=3.1)
    times, predictions = np.linspace(0, 400, 401), []
    marks = times[50::50]
    for R0, (colour, line) in zip((0.7, 1, 1.3), _LOOKS, strict=False):
        case = model.with_R0(R0)
        run = case.simulate(times, i=1e-5)
        infected = run.i + run.chronic
        axes.semilogy(times, infected, line, color=colour, label=f"$R_0$ = {R0}")
        predicted = infected[50] * np.exp(case.disease_free.leading_eigenvalue.real * (marks - 50))
        predictions.append(predicted)
    points = np.tile(marks, len(predictions)), np.concatenate(predictions)
    axes.plot(*points, "o", mfc="none", mec=style.THEORY, label="from the eigenvalue")
    axes.set(xlabel="time (years)", ylabel="infected share $i + U$")
    shared_legend(figure)
    return figure


@FIGURES.add
def theorem_2(model: HepatitisC = HCV_BISTABLE) -> BookFigure:
    """The same large introductions with R0* below 1, and with only R0 below 1."""
    figure, panels = canvas(1, 2, height=3.1, sharey=True)
    times = np.linspace(0, 300, 301)
    for axes, case in zip(panels, (with_R0_star(model, 0.95), model), strict=True):
        for share, (colour, line) in zip((0.1, 0.5, 0.95), _LOOKS, strict=False):
            run = introduce(case, share, 40, times)
            axes.plot(times, run.chronic, line, color=colour, label=f"{percent(share)} infected")
        title = f"$R_0$ = {sig(case.R0, 2)}, $R_0^*$ = {sig(case.R0_star, 2)}"
        axes.set(xlabel="time (years)", title=title, ylim=(0, 1))
    panels[0].set(ylabel=CHRONIC)
    shared_legend(figure)
    return figure


@FIGURES.add
def theorem_3(model: HepatitisC = HCV_LIKE) -> BookFigure:
    """The left side of the paper's steady-state equation, over the interval that matters."""
    figure, axes = canvas(height=3.2)
    ends = model.b - printed.constant("nu", model), model.b - model.mu
    growths = np.linspace(*ends, 200)
    cases = with_R0_star(model, 0.95), model.with_R0(1.1), model
    for case, (colour, line) in zip(cases, _LOOKS, strict=False):
        label = f"$R_0$ = {sig(case.R0, 2)}"
        total = printed.shares(case, growths).sum(axis=0)
        axes.plot(growths, total, line, color=colour, label=label)
    roots = [state.growth_rate for case in cases for state in case.endemic_states()]
    axes.plot(roots, np.ones(len(roots)), "D", color=style.INK, ms=4, label="endemic state")
    level(axes, 1)
    axes.set_xticks([ends[0], 0, ends[1]], [r"$b-\nu$", "0", r"$b-\mu$"])
    axes.set(xlim=ends, xlabel=r"growth rate $\lambda$", ylabel="$s^* + i^* + U^*$")
    shared_legend(figure)
    return figure


@FIGURES.add
def theorem_4(model: HepatitisC = HCV_BISTABLE) -> BookFigure:
    """The two sides of the inequality as infectivity starts later, and a backward branch."""
    figure, (left, right) = canvas(1, 2, height=3.4)
    starts = np.linspace(0, 40, 81)
    sides = np.array([printed.theorem_4_sides(with_late_start(model, start)) for start in starts])
    left.plot(starts, sides[:, 0], color=style.INK, label="left side")
    left.plot(starts, sides[:, 1], "-.", color=style.GREY, label="right side")
    left.set(xlabel="start of infectivity (years)", ylabel="years", title="the inequality")
    diagram(right, model, (0.6, 1.4), own=True)
    right.set(title="the branch")
    shared_legend(figure, 4)
    return figure


@FIGURES.add
def bistability(model: HepatitisC = HCV_BISTABLE) -> BookFigure:
    """Introductions of several sizes at one R0 below 1, and what they do to the population."""
    figure, (left, right) = canvas(1, 2, height=3.3)
    times = np.linspace(0, 1800, 901)
    for share, (colour, line) in zip((0.1, 0.17, 0.25, 0.5), _LOOKS, strict=True):
        run = introduce(model, share, 40, times)
        left.plot(times, run.chronic, line, color=colour, label=f"{percent(share)} infected")
        right.plot(times, run.log_population, line, color=colour)
    mark_states(left, model)
    left.set(xlabel="time (years)", ylabel=CHRONIC)
    right.set(xlabel="time (years)", ylabel=r"$\ln\,N(t)/N(0)$")
    shared_legend(figure, 3)
    return figure


@FIGURES.add
def theorem_5() -> BookFigure:
    """A counterexample to each half of Theorem 5, by eigenvalues and by simulation."""
    figure, (above, below) = canvas(2, 2, height=5.4)
    cases = (THREE_STATES, (0.8, 1.6), 0.02, 200, "(i)"), (BACKWARD, (0.3, 1.3), 0.1, 40, "(ii)")
    for top, bottom, (model, span, size, end, half) in zip(above, below, cases, strict=True):
        times = np.linspace(0, end, 401)
        diagram(top, model, span, own=True)
        top.set(title=f"against {half}: $R_0$ = {sig(model.R0)}")
        for factor in 1 - size, 1 + size:
            run = disturb(model, model.endemic_states()[1], factor, times)
            bottom.plot(times, run.chronic, color=style.LATER_INFECTED, label="disturbed run")
        mark_states(bottom, model)
        bottom.set(xlabel="time", ylabel=CHRONIC, ylim=(-0.035, 1.04))
    shared_legend(figure, 3)
    return figure


@FIGURES.add
def equal_mortality(model: HepatitisC = HCV_BISTABLE) -> BookFigure:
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
