"""The sliders of the free-boundary chapter."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ...core.tables import sig
from ...display import style
from ...display.explorer import Explorer, Slider
from ...display.style import BookFigure, canvas, level, shared_legend
from ..delayed import DelayedSIS
from ..examples import ENDEMIC, OUTBREAK, SPREADING, VANISHING
from ..model import Front
from ..results import FrontRun


def _two_panels(sharey: bool = False) -> tuple[BookFigure, Any]:
    """Panels with fixed margins, which draw twice as fast as fitted ones."""
    figure = BookFigure(figsize=(style.WIDTH, 3.0), layout="none")  # type: ignore[arg-type]
    figure.subplots_adjust(0.085, 0.27, 0.98, 0.9, wspace=0.2)
    return figure, figure.subplots(1, 2, sharey=sharey)


def _draw_profiles(axes: Axes, run: FrontRun, k: int, width: float, boost: int = 1) -> None:
    """S and I on [0, width] at the run's time number k, with the front."""
    x = np.union1d(np.linspace(0, width, 300), run.h[k])
    S, I = run.profile(x, k)
    axes.plot(x, S, color=style.SUSCEPTIBLE, ls="--", label="susceptibles $S$")
    times = f" × {boost}" if boost > 1 else ""
    axes.plot(x, boost * I, color=style.INFECTED, label=f"infectives $I${times}")
    axes.axvline(run.h[k], color=style.GREY, lw=0.9, label="front")
    top = 1.15 * max(run.S.max(), run.I[0].max())
    axes.set(xlim=(0, width), ylim=(-0.02, top), xlabel="$x$")


def explore_time(
    left: Front = SPREADING,
    right: Front = VANISHING,
    start: Mapping[str, Any] = OUTBREAK,
    until: float = 40,
) -> Explorer:
    """The two solutions of Figure 1 as time passes."""
    slider = Slider("t", "Time", 0, until, until / 4, frames=21)
    times = np.union1d(slider.values(), slider.values(10))
    runs = [model.simulate(times, **start) for model in (left, right)]

    def draw(t: float) -> BookFigure:
        figure, panels = _two_panels(sharey=True)
        k = int(np.argmin(np.abs(times - t)))
        for axes, model, run in zip(panels, (left, right), runs, strict=True):
            _draw_profiles(axes, run, k, 1.15 * max(each.h[-1] for each in runs))
            axes.set_title(rf"$\mu$ = {sig(model.mu)}: front at {sig(run.h[k])}")
        shared_legend(figure)
        return figure

    return Explorer(
        draw,
        [slider],
        "Susceptibles and infectives against x, for two values of μ. On the left a pulse of "
        "infectives follows the front at a steady speed. On the right the front stops and the "
        "infectives disappear.",
    )


def explore_threshold(
    model: Front = SPREADING, start: Mapping[str, Any] = OUTBREAK, until: float = 200
) -> Explorer:
    """The front and the late profiles as μ crosses μ*."""
    least = model.mu_star
    if least is None:
        raise ValueError(f"gamma must lie between 0 and 1 for a threshold, got {model.gamma}")
    low, high = round(0.6 * least, 1), round(1.6 * least, 1)
    width = 1.1 * replace(model, mu=high).simulate([until], **start, rtol=0.1).h[-1]
    times = until * np.linspace(0, 1, 40) ** 2

    def draw(mu: float) -> BookFigure:
        figure, (left, right) = _two_panels()
        run = replace(model, mu=mu).simulate(times, **start, rtol=2e-2)
        left.plot(times, run.h, color=style.GREY)
        side = ">" if mu > least else "<"
        left.set(xlabel="time $t$", ylabel="front $h$", xlim=(0, until), ylim=(0, width))
        left.set_title(f"μ = {sig(mu)} {side} μ* = {sig(least)}")
        _draw_profiles(right, run, -1, width, boost=10)
        right.set_title(f"profiles at $t$ = {sig(until)}")
        shared_legend(figure)
        return figure

    return Explorer(
        draw,
        [Slider("mu", "Stefan coefficient μ", low, high, 1.2 * least, frames=15)],
        "The position of the front over time, and the profiles at the end. Below the threshold the "
        "front levels off and no infectives remain. Above it the front rises in a straight line.",
    )


def explore_delay(
    model: DelayedSIS = ENDEMIC, infected: float = 0.1, lifetimes: float = 15
) -> Explorer:
    """The delayed SIS model as R0 and the delay vary, from an infected share, for lifetimes/m."""
    if not 0 <= infected <= 1:
        raise ValueError(f"infected is a share, so it must lie between 0 and 1, got {infected}")
    times, people = np.linspace(0, lifetimes / model.m, 451), model.disease_free.S

    def draw(R0: float, tau: float) -> BookFigure:
        figure, axes = canvas(height=2.8)
        case = replace(model.with_R0(R0), tau=tau)
        run = case.simulate(times, S=(1 - infected) * people, I=infected * people)
        axes.plot(times, run.I, color=style.INFECTED, label="infectives $I$")
        level(axes, sum(state.I for state in case.endemic_states()), label="steady state")
        axes.set(xlabel="time $t$", ylabel="infectives $I$", xlim=(0, times[-1]))
        axes.set_ylim(-0.01 * people, max(0.7, infected + 0.1) * people)
        shared_legend(figure)
        return figure

    return Explorer(
        draw,
        [Slider("R0", "R₀", 0.75, 3, 3, frames=4), Slider("tau", "Delay τ", 0, 18, 12, frames=4)],
        "The number of infectives over time. A longer delay turns the curve into a staircase, but "
        "its limit depends on R0 alone.",
    )
