"""Sekine's model of Chagas disease, with an age of infection."""

from .model import Chagas, ChagasState
from .ode import TwoStageRun, VelascoHernandez
from .simulate import ChagasRun

__all__ = ["Chagas", "ChagasRun", "ChagasState", "TwoStageRun", "VelascoHernandez"]
