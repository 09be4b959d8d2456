"""Tsutsui's pertussis model with age structure, equations (3.1.2) of the paper."""

from .kernels import ByGroup, Separable
from .model import PertussisByAge

__all__ = ["ByGroup", "PertussisByAge", "Separable"]
