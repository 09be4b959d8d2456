"""Tsutsui's pertussis model with age structure, equations (3.1.2) of the paper."""

from ...core.former import keep_modules
from . import results
from .kernels import ByGroup, Separable
from .model import PertussisByAge

keep_modules(__name__, simulate=results, states=results)

__all__ = ["ByGroup", "PertussisByAge", "Separable"]
