"""The steady states and the runs of Isono's model, in shares of the population."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from numpy.typing import ArrayLike

from ..core import checks
from ..core.checks import Array
from ..core.results import Run, SteadyState
from ..core.spectrum import Stability

_SHARES = {"s": "susceptible share", "i": "acute share", "chronic": "chronic share ∫u"}


@dataclass(frozen=True, kw_only=True)
class HepatitisCState(SteadyState):
    """A steady state of the shares in `HepatitisC`.

    With the force of infection Λ, the excess deaths M, and ΔF = (F(M) − F(M − z)) / z for each
    transform, the function of its `spectrum` is
    ``(z − M)(1 + skΔQ − ΛkΔP) + Λ(1 + kP) − Λ(1 − s)kΔE``. At the disease-free state the constant
    (b + k)(1 − R0) takes the place of the terms in Λ.
    """

    growth_rate: float
    s: float
    i: float
    chronic: float
    excess_deaths: float

    MEANINGS: ClassVar = {
        "force": "force of infection",
        "growth_rate": "growth rate λ of the population",
        **_SHARES,
        **Stability.MEANINGS,
    }

    def profile(self, durations: ArrayLike, stage: str | None = None) -> Array:
        """The density u*(θ) of the chronic share at these durations."""
        return super().profile(checks.sequence("durations", durations), stage)


@dataclass(frozen=True, kw_only=True, eq=False)
class HepatitisCRun(Run):
    """The solution of `HepatitisC` at the times `t`."""

    s: Array
    i: Array
    chronic: Array
    log_population: Array

    MEANINGS: ClassVar = {
        "t": "time",
        **_SHARES,
        "log_population": "ln N(t)/N(0)",
        "incidence": "infections per head and unit of time",
        "error": "estimate of the largest relative error of the shares and of N",
        "steps": "steps taken",
    }

    def profile(self, durations: ArrayLike, stage: str | None = None) -> Array:
        """The density u(θ, t), with a row for each time and a column for each duration."""
        return self._profile("durations", durations, stage)
