"""Enatsu's epidemic with a free boundary, and the delayed SIS model of the same talk."""

from .delayed import DelayedSIS
from .model import Front

__all__ = ["DelayedSIS", "Front"]
