"""The equations (2.1.2), written once, as a list of flows between compartments.

The derivative, the Jacobian, the Taylor series and the logarithmic form all come from this list.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ..core.checks import Array

if TYPE_CHECKING:
    from .model import Pertussis

S1, I1, R1, S2, I2, R2, V = range(7)
OUTSIDE = 7
"""Where births come from and deaths go to. As a factor in a flow it stands for 1."""


@dataclass(frozen=True, eq=False)
class Flows:
    """Flow k moves ``rate[k] * x[source[k]] * x[contact[k]]`` from its source to its target."""

    rate: Array
    source: NDArray[np.intp]
    target: NDArray[np.intp]
    contact: NDArray[np.intp]
    change: Array
    """Column k is -1 at the source of flow k and +1 at its target."""

    @classmethod
    def of(cls, model: Pertussis, unit: float = 1.0) -> Flows:
        """The flows of a model whose rate is not zero, with rates in multiples of ``unit``."""
        m = model
        listed = [
            (m.mu * (1 - m.p), OUTSIDE, S1, OUTSIDE),
            (m.mu * m.p, OUTSIDE, V, OUTSIDE),
            (m.nu, S1, V, OUTSIDE),
            (m.beta1, S1, I1, I1),
            (m.beta2, S1, I1, I2),
            (m.beta1, S2, I2, I1),
            (m.beta2, S2, I2, I2),
            (m.rho1, I1, R1, OUTSIDE),
            (m.rho2, I2, R2, OUTSIDE),
            (m.sigma1, R1, S2, OUTSIDE),
            (m.sigma2, R2, S2, OUTSIDE),
            (m.sigma3, V, S2, OUTSIDE),
            *((m.mu, share, OUTSIDE, OUTSIDE) for share in range(7)),
        ]
        rate, source, target, contact = map(
            np.array, zip(*(flow for flow in listed if flow[0] / unit > 0), strict=True)
        )
        corners = np.eye(8)[:7]
        return cls(rate / unit, source, target, contact, corners[:, target] - corners[:, source])

    def derivative(self, shares: Array) -> Array:
        """The right-hand side of (2.1.2)."""
        x = np.concatenate([shares, [1.0]])
        flows: Array = self.rate * x[self.source] * x[self.contact]
        return self.change @ flows

    def jacobian(self, shares: Array) -> Array:
        """The 6 by 6 Jacobian of (2.1.3), in which s2 is 1 less the other shares."""
        x, unit = np.concatenate([shares, [1.0]]), np.eye(8)[:, :7]
        gradient = x[self.contact, None] * unit[self.source]
        gradient += x[self.source, None] * unit[self.contact]
        full = (self.change * self.rate) @ gradient
        reduced: Array = full - full[:, [S2]]
        return np.delete(np.delete(reduced, S2, axis=0), S2, axis=1)

    def series(self, shares: Array, order: int) -> Array:
        """The Taylor coefficients in time of the solution from ``shares``, one row a power."""
        x = np.zeros((order + 1, 8))
        x[0] = [*shares, 1.0]
        for n in range(order):
            product = (x[: n + 1, self.source] * x[n::-1, self.contact]).sum(axis=0)
            x[n + 1, :7] = self.change @ (self.rate * product) / (n + 1)
        return x[:, :7]

    def occupied(self, shares: Array) -> NDArray[np.bool_]:
        """Which compartments are not empty at any time after the start. The rest stay empty."""
        reached = np.append(shares > 0, True)
        for _ in range(7):
            reached[self.target[reached[self.source] & reached[self.contact]]] = True
        return reached[:7]
