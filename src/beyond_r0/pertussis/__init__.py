"""Tsutsui's models of pertussis with waning immunity and subclinical infection."""

from ..core.former import keep_modules
from . import experiments, results
from .age import ByGroup, PertussisByAge, Separable
from .contacts import Contacts, countries, country_contacts, read_contacts
from .model import Pertussis

keep_modules(__name__, simulate=results, findings=experiments)

__all__ = [
    "ByGroup",
    "Contacts",
    "Pertussis",
    "PertussisByAge",
    "Separable",
    "countries",
    "country_contacts",
    "read_contacts",
]
