"""The steady states and the runs of Tsutsui's ordinary differential equations."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ..core.checks import Array
from ..core.results import Run, SteadyState
from ..core.spectrum import Stability
from .shares import INFECTIOUS, SHARE_MEANINGS, SHARES

if TYPE_CHECKING:
    from .model import Pertussis


@dataclass(frozen=True, kw_only=True)
class PertussisState(SteadyState):
    """A steady state: its force of infection and its seven shares.

    Its `spectrum` has the six eigenvalues of (2.1.3), in which s2 is 1 less the other shares.
    """

    s1: float
    i1: float
    r1: float
    s2: float
    i2: float
    r2: float
    v: float
    model: Pertussis = field(repr=False)

    MEANINGS: ClassVar = {"force": "force of infection", **SHARE_MEANINGS, **Stability.MEANINGS}

    @property
    def shares(self) -> dict[str, Any]:
        """The seven shares by name, as `Pertussis.simulate` takes them."""
        return {name: getattr(self, name) for name in SHARES}


@dataclass(frozen=True, kw_only=True, eq=False)
class PertussisRun(Run):
    """The seven shares at the times `t`.

    A share below about 1e-308 is too small for a floating-point number and appears as 0. The run
    itself goes on unharmed, and `log_prevalence` shows how deep the trough was.
    """

    s1: Array
    i1: Array
    r1: Array
    s2: Array
    i2: Array
    r2: Array
    v: Array
    force: Array

    MEANINGS: ClassVar = {
        "t": "time",
        **SHARE_MEANINGS,
        "force": "force of infection",
        "incidence": "infections per head and unit of time",
        "log_prevalence": "ln(i1 + i2)",
        "error": "largest relative error of a share, estimated by a much finer run",
    }

    @property
    @np.errstate(under="ignore")
    def log_prevalence(self) -> Array:
        """The natural logarithm of i1 + i2. It is −∞ only if there is no infection at all."""
        return np.asarray(np.logaddexp(*self._solution.logs[INFECTIOUS]))


State, Trajectory = PertussisState, PertussisRun
