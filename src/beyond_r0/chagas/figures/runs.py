"""Figures of the model in time."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.colors import LogNorm

from ...core.accuracy import relative_error
from ...core.rates import Step
from ...core.sweep import sweep
from ...core.tables import percent, sig
from ...display import style
from ...display.bifurcation import draw_branch
from ...display.style import BookFigure, Figures, canvas, level, mark_states, shared_legend, sheet
from ..examples import BACKWARD, CHAGAS_LIKE, OSCILLATING, TWO_STAGES
from ..experiments import critical_share, introduce, with_R0
from ..model import Chagas
from ..ode import VelascoHernandez

FIGURES = Figures()


@FIGURES.add
def embedding(
    ode: VelascoHernandez = TWO_STAGES,
    until: float = 60,
    S: float = 100,
    M: float = 19,
    V: float = 1,
) -> BookFigure:
    """The chance of still being acute, and the two models' solutions on top of each other."""
    figure, (left, right) = canvas(1, 2, height=3.1, width_ratios=[2, 3])
    ages, times = np.linspace(0, 5 / ode.sigma, 200), np.linspace(0, until, 241)
    left.plot(ages, ode.acute_share(ages), color=style.INK)
    left.set(xlabel=r"age of infection $\tau$", ylabel=r"share still acute, $p(\tau)$")
    lines = ode.embed().simulate(times, S=S, M=M, V=V)
    dots = ode.simulate(times[::12], S=S, M=M, V=V)
    for label, colour, line, dot in (
        ("susceptible people", style.SUSCEPTIBLE, lines.S, dots.S),
        ("infected people", style.INFECTED, lines.I, dots.A + dots.C),
        ("infected bugs", style.VECTOR, lines.V, dots.V),
    ):
        right.plot(times, line, color=colour, label=label)
        right.plot(dots.t, dot, "o", mfc="none", mec=style.INK, ms=4, mew=0.8, label="model (1)")
    right.set(xlabel="time", ylabel="number")
    shared_legend(figure)
    return figure


@FIGURES.add
def outcomes(model: Chagas = CHAGAS_LIKE) -> BookFigure:
    """Extinction below the threshold and persistence above it, from the same start."""
    figure, panels = canvas(1, 2, height=3.1, sharey=True)
    times, bugs = np.linspace(1, 800, 400), model.disease_free.M
    for axes, case in zip(panels, (with_R0(model, 0.7), model), strict=True):
        run = case.simulate(times, M=0.98 * bugs, V=0.02 * bugs)
        axes.semilogy(times, run.I, color=style.INFECTED, label="infected people")
        axes.semilogy(times, run.V, "--", color=style.VECTOR, label="infected bugs")
        mark_states(axes, case.endemic_states(), "I")
        axes.set(xlabel="time (years)", title=f"$R_0$ = {sig(case.R0)}")
    panels[0].set(ylabel="number")
    shared_legend(figure)
    return figure


@FIGURES.add
def age_profile(
    model: Chagas = CHAGAS_LIKE, infected_bugs: float = 0.02, until: float = 500, oldest: float = 80
) -> BookFigure:
    """The density i(t, τ) after a share of the bugs is infected, and its steady profile."""
    figure, (left, right) = canvas(1, 2, height=3.5, width_ratios=[3, 2], sharey=True)
    times, ages = np.linspace(0, until, 251), np.linspace(0, oldest, 321)[1::2]
    V = infected_bugs * model.disease_free.M
    density = model.simulate(times, M=model.disease_free.M - V, V=V).profile(ages)
    top = density.max()
    shown = np.ma.masked_equal(density.T, 0)
    mesh = left.pcolormesh(times, ages, shown, norm=LogNorm(1e-3 * top, top), rasterized=True)
    figure.colorbar(mesh, ax=left, location="top", label=r"$i(t,\tau)$, people per year of τ")
    left.set(xlabel="time (years)", ylabel=r"age of infection $\tau$ (years)")
    for row, line in (100, ":"), (150, "--"), (250, "-"):
        right.plot(density[row], ages, line, color=style.INFECTED, label=f"$t$ = {times[row]:g}")
    for state in model.endemic_states()[-1:]:
        right.plot(state.profile(ages), ages, color=style.THEORY, lw=0.8, label="endemic state")
    right.set(xlabel=r"$i(t,\tau)$")
    right.legend(loc="upper right", handlelength=1.5)
    return figure


@FIGURES.add
def outbreak(model: Chagas = BACKWARD) -> BookFigure:
    """Introductions of several sizes at one R0 below 1."""
    figure, (left, right) = canvas(1, 2, height=3.3)
    times = np.linspace(0, 80, 401)
    for share, (colour, line) in zip((0.10, 0.15, 0.16, 0.25), style.LOOKS, strict=True):
        run = introduce(model, share, times)
        left.plot(times, run.I, line, color=colour, label=f"{percent(share)} infected")
        right.plot(times, run.S + run.I, line, color=colour)
    mark_states(left, model.endemic_states(), "I")
    left.set(xlabel="time", ylabel="infected people")
    right.set(xlabel="time", ylabel="all people, $T$", ylim=(0, None))
    shared_legend(figure, 3)
    return figure


@FIGURES.add
def basin(model: Chagas = BACKWARD, points: int = 10, halvings: int = 9) -> BookFigure:
    """The smallest introduction after which the disease stays, by bisection, from Rc to R0 = 1."""
    if model.Rc is None:
        raise ValueError(f"model must have a backward bifurcation, got Q = {model.Q:.6g}")
    figure, axes = canvas(height=3.1)
    R0 = model.Rc + (1 - model.Rc) * np.linspace(0.03, 0.97, points) ** 1.4
    shares = sweep(lambda R0: critical_share(with_R0(model, R0), halvings) or np.nan, R0=R0)
    x, y = np.append(R0, 1), 100 * np.append(shares, 0)
    left, right = 0.8 * model.Rc, 1.1
    axes.axvspan(left, right, color=style.PALE_BLUE, lw=0, label="the disease dies out")
    inside = np.isfinite(y)
    edge = [*x[inside], right], [*y[inside], 0]
    axes.fill_between(*edge, 100, color=style.PALE_RED, lw=0, label="it stays")
    axes.plot(x, y, "o-", color=style.INK, ms=4, lw=1.2, label="boundary, by bisection")
    axes.axvline(model.Rc, color=style.INK, lw=0.8, ls=":", label="$R_c$")
    axes.set(xlim=(left, right), ylim=(0, 100), xlabel="$R_0$", ylabel="infected at the start (%)")
    shared_legend(figure)
    return figure


@FIGURES.add
def oscillation(
    model: Chagas = OSCILLATING, compare_R0: float = 1.55, until: float = 300
) -> BookFigure:
    """A branch with Hopf points, a run of the model, and one at another R0."""
    figure = sheet(4.0)
    panels = figure.subplot_mosaic([["branch", "cycle"], ["branch", "damped"]], width_ratios=[2, 3])
    end = max(model.R0, compare_R0, 1.55) + 0.05
    draw_branch(panels["branch"], model.branch(up_to=end), span=(0.8, end))
    times = np.linspace(0, until, 2401)
    for name, case in ("cycle", model), ("damped", with_R0(model, compare_R0)):
        if not case.endemic_states():
            raise ValueError(f"a run starts near an endemic state, but R0 = {case.R0:.3g} has none")
        state = case.endemic_states()[-1]
        run = case.simulate(times, S=0.4 * state.S, M=state.M, V=state.V, i=state.profile)
        panels[name].plot(times, run.V, color=style.VECTOR, lw=1.2)
        level(panels[name], state.V)
        panels[name].set(ylabel="infected bugs", title=f"$R_0$ = {sig(case.R0)}", ylim=(0, None))
    panels["damped"].set(xlabel="time (years)")
    shared_legend(figure)
    return figure


@FIGURES.add
def convergence(
    model: Chagas = BACKWARD, until: float = 10, nodes: Sequence[int] = (2, 3, 4)
) -> BookFigure:
    """The error at the time `until` against a fixed step, for each number of nodes in a step."""
    figure, axes = canvas()

    def final(**options: float) -> list[float]:
        run = model.simulate([until], S=70, M=50, i=Step([1], [30, 0]), **options)  # type: ignore[arg-type]
        return [run.S[0], run.I[0], run.V[0]]

    exact, steps = final(rtol=1e-10, nodes=12), 0.5 ** np.arange(1, 5)
    for count in nodes:
        errors = [relative_error(final(step=step, nodes=count), exact) for step in steps]
        style.draw_convergence(axes, steps, errors, f"{count} nodes")
    axes.set_xticks(steps, [f"1/{1 / step:g}" for step in steps])
    shared_legend(figure)
    return figure
