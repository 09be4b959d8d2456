"""The steady states and the runs of Sekine's two models."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar

from ..core.checks import Array
from ..core.results import Run, SteadyState
from ..core.spectrum import Stability

if TYPE_CHECKING:
    from .model import Chagas

_COMPARTMENTS = {
    "S": "susceptible people",
    "I": "infected people",
    "M": "uninfected bugs",
    "V": "infected bugs",
}


@dataclass(frozen=True, kw_only=True)
class ChagasState(SteadyState):
    """A steady state of `Chagas`. Its `profile` is the density i over the age of infection.

    With u = z + μ, s = S/T, m = αM/T and hats for the transforms of hΠ, βΠ and γΠ, the function
    of its `spectrum` is ``(z + δ + ρ)[u + λ − s(uĤ + λΓ̂)] − s m (uB̂ + ρΓ̂)``. The total number
    of bugs adds the eigenvalue −δ, which is not among its zeros.
    """

    S: float
    I: float
    M: float
    V: float
    model: Chagas = field(repr=False)

    MEANINGS: ClassVar = {"force": "force of infection λ*", **_COMPARTMENTS, **Stability.MEANINGS}

    @property
    def leading_eigenvalue(self) -> complex:
        """The rightmost eigenvalue, −δ included.

        It is never below −(μ + γ(∞)), the rate at which the oldest infections die out.
        """
        return max(super().leading_eigenvalue, complex(-self.model.delta), key=lambda z: z.real)


@dataclass(frozen=True, kw_only=True, eq=False)
class ChagasRun(Run):
    """The solution of `Chagas` at the times `t`. Its `profile` is the density i(t, τ).

    It also has the `force` of infection, and the `deaths` from the disease per unit of time.
    """

    S: Array
    I: Array
    M: Array
    V: Array

    MEANINGS: ClassVar = {
        "t": "time",
        **_COMPARTMENTS,
        "incidence": "people infected per unit of time",
        "error": "estimate of the largest relative error of S, I, M and V",
        "steps": "steps taken",
    }


@dataclass(frozen=True, kw_only=True, eq=False)
class TwoStageRun(Run):
    """The solution of `VelascoHernandez` at the times `t`, with its largest relative error."""

    S: Array
    A: Array
    C: Array
    M: Array
    V: Array
