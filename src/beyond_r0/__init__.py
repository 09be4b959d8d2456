"""Structured epidemic models: the package behind the book *Beyond R₀*."""

from .chagas import Chagas, VelascoHernandez
from .core.accuracy import SolverError
from .core.rates import Step
from .core.sweep import sweep
from .front import DelayedSIS, Front
from .hepatitis_c import HepatitisC
from .pertussis import (
    ByGroup,
    Contacts,
    Pertussis,
    PertussisByAge,
    Separable,
    country_contacts,
    read_contacts,
)

__version__ = "0.1.0"

__all__ = [
    "ByGroup",
    "Chagas",
    "Contacts",
    "DelayedSIS",
    "Front",
    "HepatitisC",
    "Pertussis",
    "PertussisByAge",
    "Separable",
    "SolverError",
    "Step",
    "VelascoHernandez",
    "country_contacts",
    "read_contacts",
    "sweep",
]
