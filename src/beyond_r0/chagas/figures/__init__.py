"""The figures and explorers of the Chagas chapter."""

from ...display.style import Figures
from . import diagrams, runs
from .diagrams import (
    figure_1,
    figure_2,
    figure_3,
    flow_diagram,
    fragility,
    kernels,
    mark_as_in_paper,
    regimes,
)
from .explorers import explore_direction, explore_introduction
from .runs import age_profile, basin, convergence, embedding, oscillation, outbreak, outcomes

FIGURES = Figures().include(diagrams.FIGURES, runs.FIGURES)

__all__ = [
    "FIGURES",
    "age_profile",
    "basin",
    "convergence",
    "embedding",
    "explore_direction",
    "explore_introduction",
    "figure_1",
    "figure_2",
    "figure_3",
    "flow_diagram",
    "fragility",
    "kernels",
    "mark_as_in_paper",
    "oscillation",
    "outbreak",
    "outcomes",
    "regimes",
]
