"""Figures of the model in time."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.accuracy import relative_error
from ...core.rates import Step
from ...core.tables import percent, sig
from ...display import style
from ...display.style import BookFigure, Figures, canvas, level, mark_states, shared_legend, sheet
from ..examples import (
    BACKWARD,
    CYCLE_BY_RECOVERY,
    HCV_BISTABLE,
    HCV_DILUTED,
    HCV_LIKE,
    THREE_STATES,
)
from ..experiments import disturb, introduce, with_R0_star
from ..model import HepatitisC
from ..results import HepatitisCState
from .diagrams import CHRONIC, Span, diagram, each

FIGURES = Figures()


def _states(model: HepatitisC) -> Sequence[HepatitisCState]:
    if not (states := model.endemic_states()):
        raise ValueError(f"a run starts near an endemic state, but R0 = {model.R0:.3g} has none")
    return states


@FIGURES.add
def theorem_1(model: HepatitisC = HCV_LIKE) -> BookFigure:
    """A small introduction on each side of R0 = 1, with the slope that the eigenvalue predicts."""
    figure, axes = canvas(height=3.1)
    times = np.linspace(0, 400, 401)
    marks = times[50::50]
    for R0, (colour, line) in zip((0.7, 1, 1.3), style.LOOKS, strict=False):
        case = model.with_R0(R0)
        run = case.simulate(times, i=1e-5)
        infected = run.i + run.chronic
        predicted = infected[50] * np.exp(case.disease_free.leading_eigenvalue.real * (marks - 50))
        axes.plot(marks, predicted, "o", mfc="none", mec=style.THEORY, label="from the eigenvalue")
        axes.semilogy(times, infected, line, color=colour, label=f"$R_0$ = {R0}")
    axes.set(xlabel="time (years)", ylabel="infected share $i + U$")
    shared_legend(figure)
    return figure


@FIGURES.add
def theorem_2(model: HepatitisC = HCV_BISTABLE) -> BookFigure:
    """The same large introductions with R0* below 1, and with only R0 below 1."""
    figure, panels = canvas(1, 2, height=3.1, sharey=True)
    times = np.linspace(0, 300, 301)
    for axes, case in zip(panels, (with_R0_star(model, 0.95), model), strict=True):
        for share, (colour, line) in zip((0.1, 0.5, 0.95), style.LOOKS, strict=False):
            run = introduce(case, share, 40, times)
            axes.plot(times, run.chronic, line, color=colour, label=f"{percent(share)} infected")
        title = f"$R_0$ = {sig(case.R0, 2)}, $R_0^*$ = {sig(case.R0_star, 2)}"
        axes.set(xlabel="time (years)", title=title, ylim=(0, 1))
    panels[0].set(ylabel=CHRONIC)
    shared_legend(figure)
    return figure


@FIGURES.add
def bistability(model: HepatitisC = HCV_BISTABLE) -> BookFigure:
    """Introductions of several sizes at one R0 below 1, and what they do to the population."""
    figure, (left, right) = canvas(1, 2, height=3.3)
    times = np.linspace(0, 1800, 901)
    for share, (colour, line) in zip((0.1, 0.17, 0.25, 0.5), style.LOOKS, strict=True):
        run = introduce(model, share, 40, times)
        left.plot(times, run.chronic, line, color=colour, label=f"{percent(share)} infected")
        right.plot(times, run.log_population, line, color=colour)
    mark_states(left, model.endemic_states(), "chronic", "state")
    left.set(xlabel="time (years)", ylabel=CHRONIC)
    right.set(xlabel="time (years)", ylabel=r"$\ln\,N(t)/N(0)$")
    shared_legend(figure, 3)
    return figure


@FIGURES.add
def theorem_5(
    models: Sequence[HepatitisC] = (THREE_STATES, BACKWARD),
    R0: Sequence[Span] = ((0.8, 1.6), (0.3, 1.3)),
    disturbance: Sequence[float] = (0.02, 0.1),
    until: Sequence[float] = (200, 40),
) -> BookFigure:
    """Theorem 5 at each model's middle state, or the upper of two, by eigenvalues and by runs."""
    cases = each(models, R0=R0, disturbance=disturbance, until=until)
    figure, panels = canvas(2, len(models), height=5.4, squeeze=False)
    for (top, bottom), (model, span, size, end) in zip(panels.T, cases, strict=True):
        states, times = _states(model), np.linspace(0, end, 401)
        state = states[len(states) // 2]
        diagram(top, model, span, own=True)
        verdict = "in line with" if state.stable == (model.R0 > 1) else "against"
        top.set(title=f"{verdict} {'(i)' if model.R0 > 1 else '(ii)'}: $R_0$ = {sig(model.R0)}")
        for factor in 1 - size, 1 + size:
            run = disturb(model, state, factor, times)
            bottom.plot(times, run.chronic, color=style.LATER_INFECTED, label="disturbed run")
        mark_states(bottom, states, "chronic", "state")
        bottom.set(xlabel="time", ylabel=CHRONIC, ylim=(-0.035, 1.04))
    shared_legend(figure, 3)
    return figure


@FIGURES.add
def shares_and_numbers(model: HepatitisC = HCV_DILUTED) -> BookFigure:
    """One run, read as a share and as numbers."""
    figure, (left, right) = canvas(1, 2, height=3.1)
    run = model.simulate(np.linspace(0, 400, 201), u=Step([30], [0.02 / 30, 0]))
    share, people = run.i + run.chronic, np.exp(run.log_population)
    left.plot(run.t, 100 * share, color=style.LATER_INFECTED, label="infected")
    left.set(xlabel="time (years)", ylabel="infected share (%)", ylim=(0, None))
    right.plot(run.t, people, "--", color=style.GREY, label="whole population")
    right.plot(run.t, share * people / share[0], color=style.LATER_INFECTED, label="infected")
    right.set(xlabel="time (years)", ylabel="number, relative to the start", ylim=(0, None))
    left.set(title=f"$R_0$ = {sig(model.R0)}")
    right.set(title=rf"$R_\mathrm{{abs}}$ = {sig(model.R_abs)}")
    shared_legend(figure)
    return figure


@FIGURES.add
def oscillation(
    model: HepatitisC = CYCLE_BY_RECOVERY,
    R0: Span = (0, 9),
    start: float = 0.9,
    until: float = 200,
    longest: float = 13,
) -> BookFigure:
    """A branch, a run from `start` times the endemic state, and its waves up to θ = `longest`."""
    figure = sheet(4.4)
    panels = figure.subplot_mosaic([["branch", "run"], ["branch", "waves"]], width_ratios=[2, 3])
    diagram(panels["branch"], model, R0, own=True)
    state, times = _states(model)[-1], np.linspace(0, until, 801)
    run, durations = disturb(model, state, start, times), np.linspace(0, longest, 105)[1::2]
    panels["run"].plot(times, run.chronic, color=style.LATER_INFECTED, lw=1.3, label="run")
    level(panels["run"], state.chronic)
    panels["run"].set(ylabel=CHRONIC, xlim=(0, until), ylim=(0, 1))
    mesh = panels["waves"].pcolormesh(times, durations, run.profile(durations).T, rasterized=True)
    figure.colorbar(mesh, ax=panels["waves"], label=r"$u(\theta,t)$")
    panels["waves"].set(xlabel="time", ylabel=r"duration $\theta$", xlim=(0, until))
    shared_legend(figure, 3)
    return figure


@FIGURES.add
def convergence(
    model: HepatitisC = THREE_STATES, until: float = 40, nodes: Sequence[int] = (2, 3, 4)
) -> BookFigure:
    """The error at the time `until` against a fixed step, for each number of nodes in a step."""
    figure, axes = canvas()

    def final(nodes: int, step: float | None = None) -> list[float]:
        start = Step([5], [0.02, 0])
        run = model.simulate(until, i=0.02, u=start, rtol=1e-10, step=step, nodes=nodes)
        return [run.s[0], run.i[0], run.chronic[0]]

    exact, steps = final(12), 5 / np.array([3, 4, 6, 10])
    for count in nodes:
        errors = [relative_error(final(count, step), exact) for step in steps]
        style.draw_convergence(axes, steps, errors, f"{count} nodes")
    axes.set_xticks(steps, [sig(step, 2) for step in steps])
    shared_legend(figure)
    return figure
