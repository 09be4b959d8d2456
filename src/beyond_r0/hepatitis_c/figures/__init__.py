"""The figures and explorers of the hepatitis C chapter."""

from ...display.style import Figures
from . import diagrams, runs
from .diagrams import (
    equal_mortality,
    flow_diagram,
    many_states,
    theorem_3,
    theorem_4,
    varying_mortality,
)
from .explorers import explore_excess_mortality, explore_late_infectivity
from .runs import (
    bistability,
    convergence,
    oscillation,
    shares_and_numbers,
    theorem_1,
    theorem_2,
    theorem_5,
)

FIGURES = Figures().include(diagrams.FIGURES, runs.FIGURES)

__all__ = [
    "FIGURES",
    "bistability",
    "convergence",
    "equal_mortality",
    "explore_excess_mortality",
    "explore_late_infectivity",
    "flow_diagram",
    "many_states",
    "oscillation",
    "shares_and_numbers",
    "theorem_1",
    "theorem_2",
    "theorem_3",
    "theorem_4",
    "theorem_5",
    "varying_mortality",
]
