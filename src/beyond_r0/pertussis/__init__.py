"""Tsutsui's models of pertussis with waning immunity and subclinical infection."""

from .age import ByGroup, PertussisByAge, Separable
from .contacts import Contacts, country_contacts, read_contacts
from .model import Pertussis

__all__ = [
    "ByGroup",
    "Contacts",
    "Pertussis",
    "PertussisByAge",
    "Separable",
    "country_contacts",
    "read_contacts",
]
