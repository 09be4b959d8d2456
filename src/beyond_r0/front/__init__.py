"""Enatsu's epidemic with a free boundary, and the delayed SIS model of the same talk."""

from ..core.former import keep_modules
from . import delayed, results
from .delayed import DelayedSIS
from .model import Front

keep_modules(__name__, simulate=results, waves=results, delayed_simulate=delayed)

__all__ = ["DelayedSIS", "Front"]
