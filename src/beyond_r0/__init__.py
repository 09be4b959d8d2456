"""Structured epidemic models: the package behind the book *Beyond R₀*."""

from .chagas import Chagas, VelascoHernandez
from .core.accuracy import SolverError
from .core.rates import Step
from .core.sweep import sweep
from .front import DelayedSIS, Front
from .hepatitis_c import HepatitisC

__version__ = "0.1.0"

__all__ = [
    "Chagas",
    "DelayedSIS",
    "Front",
    "HepatitisC",
    "SolverError",
    "Step",
    "VelascoHernandez",
    "sweep",
]
