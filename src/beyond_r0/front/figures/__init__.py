"""The figures and explorers of the free-boundary chapter."""

from ...display.style import Figures
from . import diagrams, runs
from .diagrams import admissible, flow_diagram, outcomes, phase_plane, sizes, speeds
from .explorers import explore_delay, explore_threshold, explore_time
from .runs import convergence, creeping, delays, figure_1, settling, space_time, stalling

FIGURES = Figures().include(diagrams.FIGURES, runs.FIGURES)

__all__ = [
    "FIGURES",
    "admissible",
    "convergence",
    "creeping",
    "delays",
    "explore_delay",
    "explore_threshold",
    "explore_time",
    "figure_1",
    "flow_diagram",
    "outcomes",
    "phase_plane",
    "settling",
    "sizes",
    "space_time",
    "speeds",
    "stalling",
]
