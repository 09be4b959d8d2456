"""Structured epidemic models: the package behind the book *Beyond R₀*."""

from .chagas import Chagas, VelascoHernandez
from .core.accuracy import SolverError
from .core.rates import Step
from .core.sweep import sweep

__version__ = "0.1.0"

__all__ = ["Chagas", "SolverError", "Step", "VelascoHernandez", "sweep"]
