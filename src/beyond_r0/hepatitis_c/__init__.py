"""Isono's model of hepatitis C, with a chronic stage in a population of varying size."""

from .model import HepatitisC
from .simulate import HepatitisCRun
from .state import HepatitisCState

__all__ = ["HepatitisC", "HepatitisCRun", "HepatitisCState"]
