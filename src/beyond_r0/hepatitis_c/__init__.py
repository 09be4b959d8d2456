"""Isono's model of hepatitis C, with a chronic stage in a population of varying size."""

from ..core.former import keep_modules
from . import results
from .model import HepatitisC
from .results import HepatitisCRun, HepatitisCState

keep_modules(__name__, state=results, simulate=results)

__all__ = ["HepatitisC", "HepatitisCRun", "HepatitisCState"]
