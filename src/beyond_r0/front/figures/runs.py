"""Solutions in time: Figure 1 and its companions, and the delayed SIS model."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ...core.accuracy import relative_error
from ...core.tables import sig
from ...display import style
from ...display.style import BookFigure, Figures, canvas, draw_convergence, level, shared_legend
from ..delayed import DelayedSIS
from ..examples import CREEPING, ENDEMIC, MARGINAL, SMALL_OUTBREAK, SPREADING, VANISHING, outbreak
from ..experiments import melting, melting_error
from ..model import Front
from ..results import FrontRun

FIGURES = Figures()


def draw_profiles(axes: Axes, run: FrontRun, k: int, width: float, boost: int = 1) -> None:
    """S and I on [0, width] at the run's time number k, with the front."""
    x = np.union1d(np.linspace(0, width, 300), run.h[k])
    S, I = run.profile(x, k)
    axes.plot(x, S, color=style.SUSCEPTIBLE, ls="--", label="susceptibles $S$")
    times = f" × {boost}" if boost > 1 else ""
    axes.plot(x, boost * I, color=style.INFECTED, label=f"infectives $I${times}")
    axes.axvline(run.h[k], color=style.GREY, lw=0.9, label="front")
    axes.set(xlim=(0, width), ylim=(-0.02, 1.15), xlabel="$x$")


@FIGURES.add
def figure_1(left: Front = SPREADING, right: Front = VANISHING) -> BookFigure:
    """The paper's Figure 1: the profiles at several times, for two models."""
    figure, panels = canvas(2, 2, height=4.8, sharex=True, sharey="row")
    times, x = [5, 10, 20, 40], np.linspace(0, 30, 601)
    looks = [(0.6, ":"), (0.6, "-."), (0.8, "--"), (1.0, "-")]
    for (top, bottom), model in zip(panels.T, (left, right), strict=True):
        run = model.simulate(times, **outbreak())
        for t, h, S, I, (shade, dashes) in zip(times, run.h, *run.profile(x), looks, strict=True):
            look = {"alpha": shade, "ls": dashes, "lw": 1.6}
            top.plot(x, S, color=style.SUSCEPTIBLE, **look, label=f"_S at t = {t}")
            bottom.plot(x[x < h + 0.05], I[x < h + 0.05], color=style.INFECTED, **look)
            bottom.lines[-1].set_label(f"$t$ = {t}")
            bottom.plot(h, 0, "^", color=style.INK, ms=4, clip_on=False, zorder=4)
        name = "Vanishing" if run.infected[-1] < 0.1 * run.infected[-2] else "Spreading"
        top.set(title=rf"{name}: $\mu$ = {sig(model.mu)}", ylim=(0, 1.05))
        bottom.set(xlabel="$x$", xlim=(0, 30), ylim=(0, 0.22))
    panels[0, 0].set_ylabel("susceptibles $S$")
    panels[1, 0].set_ylabel("infectives $I$")
    shared_legend(figure)
    return figure


@FIGURES.add
def space_time(left: Front = SPREADING, right: Front = VANISHING) -> BookFigure:
    """The density of infectives over space and time, with the front."""
    figure, panels = canvas(1, 2, sharey=True)
    times, x = np.linspace(0, 40, 161), np.linspace(0, 30, 241)
    for axes, model in zip(panels, (left, right), strict=True):
        run = model.simulate(times, **outbreak())
        I = np.ma.masked_where(x > run.h[:, None], run.profile(x).I)
        image = axes.pcolormesh(x, times, I, vmin=0, vmax=0.2, rasterized=True)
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
    wave, run = waves[0], model.simulate(np.linspace(1, 80, 159), **outbreak())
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
        (outbreak(), "the outbreak of Figure 1", style.INFECTED, "-"),
        (SMALL_OUTBREAK, "a small outbreak", style.SUSCEPTIBLE, "--"),
    ]:
        axes.plot(times, model.simulate(times, **data).h, color=colour, ls=dashes, label=name)
        if (stop := model.final_position(**data)) is not None:
            level(axes, stop, label="stationary problem")
    axes.set(xlabel="time $t$", ylabel="front $h$", ylim=(0, None), xlim=(0, times[-1]))
    shared_legend(figure)
    return figure


@FIGURES.add
def creeping(model: Front = CREEPING) -> BookFigure:
    """The three outcomes for d > 0 on logarithmic axes, and the profiles of a creeping front."""
    figure, (left, right) = canvas(1, 2)
    times = np.geomspace(1, 1e6, 49)
    for factor, colour, dashes in [
        (10, style.INFECTED, "-"),
        (1, style.PURPLE, "--"),
        (0.01, style.SUSCEPTIBLE, "-."),
    ]:
        case = replace(model, mu=factor * model.mu)
        run = case.simulate(times, **outbreak(), rtol=1e-2)
        left.loglog(times, run.h, color=colour, ls=dashes, label=rf"$\mu$ = {sig(case.mu)}")
    run = model.simulate([1e4], **outbreak())
    guide = 1.5 * run.h[-1] * (times[24:] / 1e4) ** (1 / 6)
    left.loglog(times[24:], guide, color=style.THEORY, lw=0.8, label="slope 1/6")
    left.set(xlabel="time $t$", ylabel="front $h$", ylim=(1, 1e3), title="three outcomes")
    x = np.linspace(0, 20 * run.h[-1], 801)
    S, I = run.profile(x, -1)
    right.plot(x, S, color=style.SUSCEPTIBLE, label="_S")
    right.plot(x, 1000 * I, color=style.INFECTED, label="_1000 I")
    right.annotate("$S$", (x[400], S[400]), (4, -14), textcoords="offset points")
    right.annotate("$1000\\,I$", (x[20], 1000 * I[20]), (6, 0), textcoords="offset points")
    level(right, model.gamma, label=r"$\gamma$")
    right.set(xlabel="$x$", title=rf"$\mu$ = {sig(model.mu)} at $t = 10^4$")
    shared_legend(figure)
    return figure


def draw_delayed(axes: Axes, model: DelayedSIS, **look: Any) -> None:
    """I(t) after a tenth of the population has been infective, and the limit that R0 predicts."""
    times, people = np.linspace(0, 15 / model.m, 451), model.disease_free.S
    axes.plot(times, model.simulate(times, S=0.9 * people, I=0.1 * people).I, **look)
    limit = sum(state.I for state in model.endemic_states())
    level(axes, limit, label="steady state")
    axes.set(xlabel="time $t$", xlim=(0, times[-1]), ylim=(-0.01 * people, 0.6 * people))


@FIGURES.add
def delays(model: DelayedSIS = ENDEMIC) -> BookFigure:
    """The delayed SIS model on each side of R0 = 1, for three delays."""
    figure, panels = canvas(1, 2, sharey=True)
    for axes, R0 in zip(panels, (0.8, 2), strict=True):
        for tau, colour, dashes in [
            (0, style.BLUE, "--"),
            (2, style.INFECTED, "-"),
            (15, style.GREEN, "-."),
        ]:
            case = replace(model.with_R0(R0), tau=tau)
            draw_delayed(axes, case, color=colour, ls=dashes, label=rf"$\tau$ = {tau}")
        axes.set(title=f"$R_0$ = {R0}", ylim=np.array(axes.get_ylim()) * 0.65)
    panels[0].set_ylabel("infectives $I$")
    shared_legend(figure)
    return figure


@FIGURES.add
def convergence() -> BookFigure:
    """Errors against the step in time and in space for the front, and for the delayed SIS model."""
    figure, (in_time, in_space, delayed) = canvas(1, 3, height=3.0)
    steps = 0.2 / 2.0 ** np.arange(4)
    runs = [melting(np.linspace(1, 3, 97), 1e-3, step=step, cells=12) for step in steps]
    draw_convergence(in_time, steps, [relative_error(run.h, h) for run, h in runs], "$h$")
    in_time.set(title="front, in time")

    cells = np.array([1, 2, 4, 8])
    errors = [melting_error(int(n)) for n in cells]
    draw_convergence(in_space, 1 / cells, errors, "$I$")
    in_space.set(title="front, in space", xlabel="1/cells", ylabel="")

    steps, times = 2 / 2.0 ** np.arange(4), np.linspace(0, 20, 997)
    errors = [ENDEMIC.simulate(times, S=9, I=1, rtol=1e-10, step=step).error for step in steps]
    draw_convergence(delayed, steps, errors, "$S$, $I$")
    delayed.set(title="delayed SIS", ylabel="")
    for axes in figure.axes:
        axes.legend(loc="upper center", bbox_to_anchor=(0.4, -0.25), handletextpad=0)
    return figure
