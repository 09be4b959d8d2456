"""Sekine's model of Chagas disease, with an age of infection."""

from ..core.former import keep_modules
from . import results
from .model import Chagas
from .ode import VelascoHernandez
from .results import ChagasRun, ChagasState, TwoStageRun

keep_modules(__name__, simulate=results)

__all__ = ["Chagas", "ChagasRun", "ChagasState", "TwoStageRun", "VelascoHernandez"]
