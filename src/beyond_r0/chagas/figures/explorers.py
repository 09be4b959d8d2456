"""The sliders of the Chagas chapter."""

from __future__ import annotations

import numpy as np

from ...core.tables import percent, sig
from ...display import style
from ...display.bifurcation import draw_branch
from ...display.explorer import Explorer, Slider
from ...display.style import BookFigure, canvas, mark_states, shared_legend
from ..examples import BACKWARD
from ..experiments import deadlier, introduce, with_R0
from ..model import Chagas


def explore_direction(model: Chagas = BACKWARD, top: float = 1.0) -> Explorer:
    """The branch as the death rate γ is multiplied, up to the force of infection `top`."""

    def draw(factor: float) -> BookFigure:
        figure, axes = canvas()
        case = deadlier(model, factor)
        draw_branch(axes, case.branch(up_to=2, points=70), span=(0.4, 2), top=top)
        direction = "backward" if case.backward else "forward"
        axes.set(title=f"{percent(case.fatality)} die of it: $Q$ = {sig(case.Q, 2)}, {direction}")
        shared_legend(figure)
        return figure

    return Explorer(
        draw,
        [Slider("factor", "Multiple of the death rate γ", 0.02, 1, 0.4, frames=17, log=True)],
        "The force of infection against R0. As the disease gets deadlier, the branch that leaves "
        "R0 = 1 tips over from the right to the left, and a bistable range opens.",
    )


def explore_introduction(model: Chagas = BACKWARD) -> Explorer:
    """One run, as the size of the introduction and R0 vary."""
    times, people = np.linspace(0, 8 / model.mu, 321), model.disease_free.S

    def draw(infected: float, R0: float) -> BookFigure:
        figure, axes = canvas()
        case = with_R0(model, R0)
        run = introduce(case, infected / 100, times)
        axes.plot(times, run.I, color=style.INFECTED, label="infected people")
        mark_states(axes, case.endemic_states(), "I")
        axes.set(xlabel="time", ylabel="infected people", ylim=(-0.01 * people, 0.45 * people))
        shared_legend(figure)
        return figure

    return Explorer(
        draw,
        [
            Slider("infected", "Infected at the start (%)", 4, 40, 16, frames=10),
            Slider("R0", "R₀", 0.7, 0.9, 0.8, frames=3),
        ],
        "The number of infected people over time with R0 below 1. Small introductions die out, "
        "and large ones settle on the stable endemic state.",
    )
