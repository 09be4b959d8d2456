"""The sliders of the hepatitis C chapter."""

from __future__ import annotations

from dataclasses import replace

from ...core.tables import sig
from ...display.explorer import Explorer, Slider
from ...display.style import BookFigure, canvas, level, shared_legend
from ..examples import HCV_BISTABLE
from ..experiments import with_late_start
from ..model import HepatitisC
from .diagrams import diagram


def _direction(model: HepatitisC) -> str:
    return f"$K$ = {sig(model.K)}, {'backward' if model.backward else 'forward'}"


def explore_late_infectivity(model: HepatitisC = HCV_BISTABLE, latest: float = 60) -> Explorer:
    """The branch when δ is replaced by a step up from 0, at a duration of up to `latest`."""

    def draw(start: float) -> BookFigure:
        figure, axes = canvas()
        case = with_late_start(model, start)
        diagram(axes, case, (0.2, 2), points=50)
        axes.set(title=_direction(case))
        shared_legend(figure)
        return figure

    return Explorer(
        draw,
        [Slider("start", "Chronic cases are infectious from θ =", 0, latest, latest / 2, 16)],
        "The chronic share against R0. As infectivity starts later, the branch that leaves R0 = 1 "
        "tips over from the right to the left, and a bistable range opens.",
    )


def explore_excess_mortality(model: HepatitisC = HCV_BISTABLE, most: float = 0.075) -> Explorer:
    """The branch for a constant ν − μ of up to `most`, and where the population would shrink."""

    def draw(excess: float) -> BookFigure:
        figure, axes = canvas()
        case, growth = replace(model, nu=model.mu + excess), model.b - model.mu
        diagram(axes, case, (0.2, 2), points=50)
        if 0 < growth < excess:
            level(axes, growth / excess, linestyle="-.")
            axes.text(0.22, growth / excess + 0.025, "↑ the population shrinks")
        axes.set(title=_direction(case))
        shared_legend(figure)
        return figure

    return Explorer(
        draw,
        [Slider("excess", "Excess mortality ν − μ", 0, most, 0.53 * most, 16)],
        "The chronic share against R0. With more excess mortality the branch bends backwards, and "
        "the share above which the population shrinks comes down.",
    )
