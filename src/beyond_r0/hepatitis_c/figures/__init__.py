"""The figures and explorers of the hepatitis C chapter."""

from ...display.style import Figures
from . import findings, theorems
from .explorers import explore_excess_mortality, explore_late_infectivity
from .findings import convergence, many_states, oscillation, shares_and_numbers, varying_mortality
from .theorems import (
    bistability,
    equal_mortality,
    flow_diagram,
    theorem_1,
    theorem_2,
    theorem_3,
    theorem_4,
    theorem_5,
)

FIGURES = Figures().include(theorems.FIGURES, findings.FIGURES)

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
