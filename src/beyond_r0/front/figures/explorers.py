"""The sliders of the free-boundary chapter."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...core.tables import sig
from ...display import style
from ...display.explorer import Explorer, Slider
from ...display.style import BookFigure, canvas, shared_legend
from ..delayed import DelayedSIS
from ..examples import ENDEMIC, SPREADING, VANISHING, outbreak
from ..model import Front
from .runs import draw_delayed, draw_profiles


def _two_panels(sharey: bool = False) -> tuple[BookFigure, Any]:
    """Panels with fixed margins, which draw twice as fast as fitted ones."""
    figure, panels = canvas(1, 2, height=3.0, sharey=sharey)
    figure.set_layout_engine(None)
    figure.subplots_adjust(0.085, 0.27, 0.98, 0.9, wspace=0.2)
    return figure, panels


def explore_time(left: Front = SPREADING, right: Front = VANISHING) -> Explorer:
    """The two solutions of Figure 1 as time passes."""
    slider = Slider("t", "Time", 0, 40, 10, frames=21)
    times = np.union1d(slider.values(), slider.values(10))
    runs = [model.simulate(times, **outbreak()) for model in (left, right)]

    def draw(t: float) -> BookFigure:
        figure, panels = _two_panels(sharey=True)
        k = int(np.argmin(np.abs(times - t)))
        for axes, model, run in zip(panels, (left, right), runs, strict=True):
            draw_profiles(axes, run, k, 30)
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


def explore_threshold(model: Front = SPREADING) -> Explorer:
    """The front and the late profiles as μ crosses μ*."""
    least = model.mu_star
    if least is None:
        raise ValueError(f"gamma must lie between 0 and 1 for a threshold, got {model.gamma}")
    times = np.linspace(0, 200**0.5, 40) ** 2

    def draw(mu: float) -> BookFigure:
        figure, (left, right) = _two_panels()
        run = replace(model, mu=mu).simulate(times, **outbreak(), rtol=2e-2)
        left.plot(times, run.h, color=style.GREY)
        side = ">" if mu > least else "<"
        left.set(xlabel="time $t$", ylabel="front $h$", xlim=(0, 200), ylim=(0, 80))
        left.set_title(f"μ = {sig(mu)} {side} μ* = {sig(least)}")
        draw_profiles(right, run, -1, 80, boost=10)
        right.set_title("profiles at $t$ = 200")
        shared_legend(figure)
        return figure

    low, high = round(0.6 * least, 1), round(1.6 * least, 1)
    return Explorer(
        draw,
        [Slider("mu", "Stefan coefficient μ", low, high, 1.2 * least, frames=15)],
        "The position of the front over time, and the profiles at the end. Below the threshold the "
        "front levels off and no infectives remain. Above it the front rises in a straight line.",
    )


def explore_delay(model: DelayedSIS = ENDEMIC) -> Explorer:
    """The delayed SIS model as R0 and the delay vary."""

    def draw(R0: float, tau: float) -> BookFigure:
        figure, axes = canvas(height=2.8)
        case = replace(model.with_R0(R0), tau=tau)
        draw_delayed(axes, case, color=style.INFECTED, label="infectives $I$")
        axes.set_ylabel("infectives $I$")
        shared_legend(figure)
        return figure

    return Explorer(
        draw,
        [Slider("R0", "R₀", 0.75, 3, 3, frames=4), Slider("tau", "Delay τ", 0, 18, 12, frames=4)],
        "The number of infectives over time. A longer delay turns the curve into a staircase, but "
        "its limit depends on R0 alone.",
    )
