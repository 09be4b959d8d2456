"""Figures of what the book adds to the paper."""

from __future__ import annotations

import numpy as np

from ...core.accuracy import relative_error
from ...core.rates import Step, evaluate
from ...core.tables import sig
from ...display import style
from ...display.style import BookFigure, Figures, canvas, level, shared_legend, sheet
from .. import examples
from ..counting import critical_infectivity
from ..experiments import disturb
from ..model import HepatitisC
from ._panels import CHRONIC, diagram

FIGURES = Figures()


@FIGURES.add
def many_states() -> BookFigure:
    """Infectivity against its critical curve, above the branch that it gives."""
    figure, (above, below) = canvas(2, 2, height=5.6, height_ratios=[2, 3])
    cases = (examples.THREE_STATES, 45), (examples.FIVE_STATES, 380)
    for top, bottom, (model, end) in zip(above, below, cases, strict=True):
        durations = np.linspace(0, end, 1501)
        delta = evaluate("delta", model.delta, durations)
        top.plot(durations, delta, color=style.LATER_INFECTED, label=r"$\delta(\theta)$")
        critical = critical_infectivity(model, durations)
        top.plot(durations, critical, "-.", color=style.THEORY, lw=1, label=r"$\delta_c(\theta)$")
        top.set_yscale("symlog", linthresh=1, linscale=0.5)
        top.set_yticks([0, 1, 10, 100], ["0", "1", "10", "100"])
        title = f"{len(model.endemic_states())} endemic states"
        top.set(xlabel=r"duration $\theta$", ylabel="infectivity", ylim=(-0.1, 100), title=title)
        diagram(bottom, model, (0.85, 1.5), own=True, points=150)
    stretch = (lambda U: -np.log1p(-np.minimum(U, 0.9999))), (lambda y: -np.expm1(-y))
    below[1].set_ylim(-0.15, 0.993)
    below[1].set_yscale("function", functions=stretch)
    below[1].set_yticks([0, 0.5, 0.8, 0.9, 0.95, 0.99])
    below[1].set(ylabel="$U$, stretched near 1")
    shared_legend(figure, 4)
    return figure


@FIGURES.add
def varying_mortality() -> BookFigure:
    """Three shapes of ν(θ), each with constant δ and α, above the branch that it gives."""
    figure, (above, below) = canvas(2, 3, height=4.7, height_ratios=[1, 2])
    cases = (
        (examples.HCV_LATE_DEATHS, 40, (0.4, 2.5), "late deaths"),
        (examples.EARLY_DEATHS, 3, (0.4, 1.5), "early deaths"),
        (examples.CYCLE_BY_DEATHS, 20, (0, 7), "sharply timed deaths"),
    )
    for top, bottom, (model, end, span, title) in zip(above, below, cases, strict=True):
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


@FIGURES.add
def shares_and_numbers(model: HepatitisC = examples.HCV_DILUTED) -> BookFigure:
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
def oscillation(model: HepatitisC = examples.CYCLE_BY_RECOVERY) -> BookFigure:
    """A branch with two Hopf points, a run that grows into a cycle, and its waves in θ."""
    figure = sheet(4.4)
    panels = figure.subplot_mosaic([["branch", "run"], ["branch", "waves"]], width_ratios=[2, 3])
    diagram(panels["branch"], model, (0, 9), own=True)
    state, times = model.endemic_states()[-1], np.linspace(0, 200, 801)
    run, durations = disturb(model, state, 0.9, times), np.arange(0.125, 13, 0.25)
    panels["run"].plot(times, run.chronic, color=style.LATER_INFECTED, lw=1.3, label="run")
    level(panels["run"], state.chronic)
    panels["run"].set(ylabel=CHRONIC, xlim=(0, 200), ylim=(0, 1))
    mesh = panels["waves"].pcolormesh(times, durations, run.profile(durations).T, rasterized=True)
    figure.colorbar(mesh, ax=panels["waves"], label=r"$u(\theta,t)$")
    panels["waves"].set(xlabel="time", ylabel=r"duration $\theta$", xlim=(0, 200))
    shared_legend(figure, 3)
    return figure


@FIGURES.add
def convergence(model: HepatitisC = examples.THREE_STATES) -> BookFigure:
    """The error at t = 40 against a fixed step, for two, three and four nodes in a step."""
    figure, axes = canvas()

    def final(nodes: int, step: float | None = None) -> list[float]:
        start = Step([5], [0.02, 0])
        run = model.simulate(40, i=0.02, u=start, rtol=1e-10, step=step, nodes=nodes)
        return [run.s[0], run.i[0], run.chronic[0]]

    exact, steps = final(12), 5 / np.array([3, 4, 6, 10])
    for nodes in 2, 3, 4:
        errors = [relative_error(final(nodes, step), exact) for step in steps]
        style.draw_convergence(axes, steps, errors, f"{nodes} nodes")
    axes.set_xticks(steps, [sig(step, 2) for step in steps])
    shared_legend(figure)
    return figure
