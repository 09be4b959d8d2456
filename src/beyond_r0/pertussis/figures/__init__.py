"""The figures and explorers of the pertussis chapter."""

from ...display.style import Figures
from ..age.figures import FIGURES as _BY_AGE
from . import diagrams, runs
from .diagrams import (
    ages_of_infection,
    bifurcations,
    contact_matrix,
    counterexamples,
    flow_diagram,
    place,
    regimes,
    vaccination,
)
from .explorers import explore_direction, explore_vaccination
from .runs import bistability, convergence, first_epidemic, oscillation

FIGURES = Figures().include(diagrams.FIGURES, runs.FIGURES, _BY_AGE)

__all__ = [
    "FIGURES",
    "ages_of_infection",
    "bifurcations",
    "bistability",
    "contact_matrix",
    "convergence",
    "counterexamples",
    "explore_direction",
    "explore_vaccination",
    "first_epidemic",
    "flow_diagram",
    "oscillation",
    "place",
    "regimes",
    "vaccination",
]
