"""Solutions in time: Figure 1 and its companions, and the delayed SIS model."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import cycle
from typing import Any

import numpy as np

from ...core.accuracy import relative_error
from ...core.tables import sig
from ...display import style
from ...display.style import BookFigure, Figures, canvas, draw_convergence, level, shared_legend
from ..delayed import DelayedSIS
from ..examples import CREEPING, ENDEMIC, MARGINAL, OUTBREAK, SMALL_OUTBREAK, SPREADING, VANISHING
from ..experiments import fate, melting, melting_error
from ..model import Front

FIGURES = Figures()


@FIGURES.add
def figure_1(left: Front = SPREADING, right: Front = VANISHING) -> BookFigure:
    """The paper's Figure 1: the profiles at several times, for two models."""
    figure, panels = canvas(2, 2, height=4.8, sharex=True, sharey="row")
    runs = [model.simulate([5, 10, 20, 40], **OUTBREAK) for model in (left, right)]
    x, dashes = np.linspace(0, 1.1 * max(run.h[-1] for run in runs), 601), [":", "-.", "--", "-"]
    for (top, bottom), model, run in zip(panels.T, (left, right), runs, strict=True):
        for k, t in enumerate(run.t):
            look = {"ls": dashes[k], "alpha": 0.55 + 0.45 * t / run.t[-1]}
            top.plot(x, run.profile(x, k).S, color=style.SUSCEPTIBLE, **look, label=f"_t = {t:g}")
            bottom.plot(run.x[k], run.I[k], color=style.INFECTED, **look, label=f"$t$ = {t:g}")
        bottom.plot(run.h, 0 * run.h, "^", color=style.INK, ms=4, clip_on=False)
        top.set_title(rf"$\mu$ = {sig(model.mu)}: {fate(model)}")
        bottom.set(xlabel="$x$", xlim=(0, x[-1]))
    panels[0, 0].set(ylabel="susceptibles $S$", ylim=(0, None))
    panels[1, 0].set(ylabel="infectives $I$", ylim=(0, None))
    shared_legend(figure)
    return figure


@FIGURES.add
def space_time(
    left: Front = SPREADING,
    right: Front = VANISHING,
    start: Mapping[str, Any] = OUTBREAK,
    until: float = 40,
) -> BookFigure:
    """The density of infectives over space and time, with the front."""
    figure, panels = canvas(1, 2, sharey=True)
    times = np.linspace(0, until, 161)
    runs = [model.simulate(times, **start) for model in (left, right)]
    x = np.linspace(0, 1.15 * max(run.h[-1] for run in runs), 241)
    darkest = max(run.I[20:].max() for run in runs)  # The start would outshine the wave.
    for axes, model, run in zip(panels, (left, right), runs, strict=True):
        I = np.ma.masked_where(x > run.h[:, None], run.profile(x).I)
        image = axes.pcolormesh(x, times, I, vmin=0, vmax=darkest, rasterized=True)
        axes.plot(run.h, times, color=style.INK, lw=1.2, label="front $h(t)$")
        axes.set(xlabel="$x$", title=rf"$\mu$ = {sig(model.mu)}")
    panels[0].set_ylabel("time $t$")
    figure.colorbar(image, ax=panels, label="infectives $I$", extend="max")
    shared_legend(figure)
    return figure


@FIGURES.add
def settling(model: Front = SPREADING) -> BookFigure:
    """A spreading run laid over its semi-wave: the profiles at the end, and the speed."""
    waves = model.semi_waves()
    if not waves:
        raise ValueError(f"model must have mu above mu_star, got {model}")
    figure, (left, right) = canvas(1, 2, width_ratios=[3, 2])
    wave, run = waves[0], model.simulate(np.linspace(1, 80, 159), **OUTBREAK)
    z = np.linspace(-min(25, run.h[-1]), 3, 281)
    S, I = run.profile(run.h[-1] + z, -1)
    g, f = wave.profile(z)
    left.plot(z, S, color=style.SUSCEPTIBLE, lw=4, alpha=0.45, label="$S$")
    left.plot(z, 5 * I, color=style.INFECTED, lw=4, alpha=0.45, label="$5I$")
    for values in (g, 5 * f):
        left.plot(z, values, color=style.THEORY, lw=0.9, label="semi-wave")
    left.set(xlabel="distance from the front, $z = x - h$", title="profiles at $t$ = 80")
    right.plot(run.t, run.speed, color=style.GREEN, lw=4, alpha=0.45, label="$h'$")
    right.plot(run.t, run.h / run.t, color=style.GREY, ls="--", label="$h/t$")
    level(right, wave.c, linestyle="-", label="semi-wave")
    right.set(xlabel="time $t$", ylim=(0, 3 * wave.c), title="speed")
    shared_legend(figure)
    return figure


@FIGURES.add
def stalling(model: Front = MARGINAL) -> BookFigure:
    """Two outbreaks in one model: the large one spreads, and the small one stalls."""
    figure, axes = canvas(height=3.0)
    times = np.linspace(0, 150**0.5, 80) ** 2
    for data, name, colour, dashes in [
        (SMALL_OUTBREAK, "a small outbreak", style.SUSCEPTIBLE, "-"),
        (OUTBREAK, "the outbreak of Figure 1", style.INFECTED, "--"),
    ]:
        axes.plot(times, model.simulate(times, **data).h, color=colour, ls=dashes, label=name)
        if (stop := model.final_position(**data)) is not None:
            level(axes, stop, label="stationary problem")
    axes.set(xlabel="time $t$", ylabel="front $h$", ylim=(0, None), xlim=(0, times[-1]))
    shared_legend(figure)
    return figure


@FIGURES.add
def creeping(
    model: Front = CREEPING,
    start: Mapping[str, Any] = OUTBREAK,
    until: float = 1e6,
    mu_times: Sequence[float] = (10, 1, 0.01),
    profiles_at: float = 1e4,
) -> BookFigure:
    """The fronts for several multiples of μ on logarithmic axes, and the model's own profiles."""
    if until <= 1:
        raise ValueError(f"until must exceed 1, where the logarithmic axis begins, got {until}")
    figure, (left, right) = canvas(1, 2)
    times = np.geomspace(1, until, 49)
    colours = [style.INFECTED, style.PURPLE, style.SUSCEPTIBLE, style.GREEN, style.ORANGE]
    for factor, colour, dashes in zip(mu_times, cycle(colours), cycle(["-", "--", "-.", ":"])):
        case = replace(model, mu=factor * model.mu)
        run = case.simulate(times, **start, rtol=1e-2)
        left.loglog(times, run.h, color=colour, ls=dashes, label=rf"$\mu$ = {sig(case.mu)}")
    run = model.simulate([profiles_at], **start)
    guide = 1.5 * run.h[-1] * (times[24:] / profiles_at) ** (1 / 6)
    left.loglog(times[24:], guide, color=style.THEORY, lw=0.8, label="slope 1/6")
    left.set(xlabel="time $t$", ylabel="front $h$", title="the fronts")
    left.set_ylim(start["h0"] / 2, 20 * guide[-1])
    x = np.linspace(0, 20 * run.h[-1], 801)
    S, I = run.profile(x, -1)
    boost = 10 ** int(-np.log10(np.clip(I.max(), 1e-6, 1)))
    right.plot(x, S, color=style.SUSCEPTIBLE, label="_S")
    right.plot(x, boost * I, color=style.INFECTED, label=f"_{boost} I")
    right.annotate("$S$", (x[400], S[400]), (4, -14), textcoords="offset points")
    right.annotate(rf"${boost}\,I$", (x[20], boost * I[20]), (6, 0), textcoords="offset points")
    level(right, model.gamma, label=r"$\gamma$")
    right.set(xlabel="$x$", title=rf"$\mu$ = {sig(model.mu)} at $t$ = {sig(profiles_at)}")
    shared_legend(figure)
    return figure


@FIGURES.add
def delays(model: DelayedSIS = ENDEMIC) -> BookFigure:
    """The delayed SIS model on each side of R0 = 1, for three delays."""
    figure, panels = canvas(1, 2, sharey=True)
    times, people = np.linspace(0, 15 / model.m, 451), model.disease_free.S
    for axes, R0 in zip(panels, (0.8, 2), strict=True):
        case = model.with_R0(R0)
        for tau, dashes in (0, "-"), (2, "--"), (15, "-."):
            run = replace(case, tau=tau).simulate(times, S=0.9 * people, I=0.1 * people)
            axes.plot(times, run.I, dashes, label=rf"$\tau$ = {tau}")
        level(axes, sum(state.I for state in case.endemic_states()), label="steady state")
        axes.set(title=f"$R_0$ = {R0}", xlabel="time $t$")
    panels[0].set_ylabel("infectives $I$")
    shared_legend(figure)
    return figure


@FIGURES.add
def convergence(
    steps: Sequence[float] = (0.2, 0.1, 0.05, 0.025),
    cells: Sequence[int] = (1, 2, 4, 8),
    sis: DelayedSIS = ENDEMIC,
) -> BookFigure:
    """Errors against the step in time and in space for the front, and for the delayed SIS model."""
    figure, (in_time, in_space, delayed) = canvas(1, 3, height=3.0)
    runs = [melting(np.linspace(1, 3, 97), 1e-3, step=step, cells=12) for step in steps]
    draw_convergence(in_time, steps, [relative_error(run.h, h) for run, h in runs], "$h$")
    in_time.set(title="front, in time")

    draw_convergence(in_space, 1 / np.array(cells), [melting_error(n) for n in cells], "$I$")
    in_space.set(title="front, in space", xlabel="1/cells", ylabel="")

    steps, times = [(sis.tau or 1) / 2**k for k in range(4)], np.linspace(0, 20, 997)
    errors = [sis.simulate(times, S=9, I=1, rtol=1e-10, step=step).error for step in steps]
    draw_convergence(delayed, steps, errors, "$S$, $I$")
    delayed.set(title="delayed SIS", ylabel="")
    for axes in figure.axes:
        axes.legend(loc="upper center", bbox_to_anchor=(0.4, -0.25), handletextpad=0)
    return figure
