"""The steady states of (2.1.2) as the roots of one quadratic in the force of infection λ.

    κ λ² + (1 + κ D − A R2) λ + (D − B R2) = 0,

with R1 = β1/(μ + ρ1), R2 = β2/(μ + ρ2), D = μ + ν − (1 − p) μ R1, A = (1 − p) q1 + p q3 and
B = q3 (ν + p μ). Here q1 and q3 are the chances of becoming susceptible again after a first
infection and after vaccination, and κ is the mean time from a later infection to renewed
susceptibility or death. All rates are held in multiples of μ, so the unit of time drops out.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from ..core.constants import ROUNDING

if TYPE_CHECKING:
    from .model import Pertussis

FASTEST_RATE = 1e10
"""The largest rate that a model may have, as a multiple of μ."""

_ROUNDING = 8 * ROUNDING


@dataclass(frozen=True)
class Quadratic:
    """The pieces of the quadratic, with μ as the unit of rates."""

    R1: float
    R2: float
    A: float
    B: float
    kappa: float
    naive: float
    """1 − p, the share of births that enters s1."""
    leaving: float
    """μ + ν, the rate of leaving s1 when there is no infection."""

    @classmethod
    def of(cls, m: Pertussis) -> Quadratic:
        """The quadratic of a model."""
        q1 = m.sigma1 / (m.mu + m.sigma1) * (m.rho1 / (m.mu + m.rho1))
        q3 = m.sigma3 / (m.mu + m.sigma3)
        return cls(
            R1=m.beta1 / (m.mu + m.rho1),
            R2=m.beta2 / (m.mu + m.rho2),
            A=(1 - m.p) * q1 + m.p * q3,
            B=q3 * (m.nu / m.mu + m.p),
            kappa=(m.mu + m.sigma2 + m.rho2) / (m.mu + m.sigma2) * (m.mu / (m.mu + m.rho2)),
            naive=1 - m.p,
            leaving=1 + m.nu / m.mu,
        )

    @property
    def D(self) -> float:
        """Positive when first infections alone cannot invade."""
        return _difference(self.leaving, self.naive * self.R1)

    @property
    def R_nu(self) -> float:
        """The effective reproduction number (2.2.1)."""
        return (self.naive * self.R1 + self.B * self.R2) / self.leaving

    def varied(self, **changes: float) -> Quadratic:
        """The quadratic of the same model with another R1 or R2."""
        return replace(self, **changes)

    def coefficients(self) -> tuple[float, float, float]:
        """The coefficients, from the highest power down."""
        first = self.naive * self.R1
        return (
            self.kappa,
            _difference(1 + self.kappa * self.leaving, self.kappa * first + self.A * self.R2),
            _difference(self.leaving, first + self.B * self.R2),
        )

    def roots(self) -> list[float]:
        """The positive roots λ/μ in rising order, a double root once."""
        a, b, c = self.coefficients()
        if c >= 0 and b >= 0:
            return []
        if c == 0:
            return [-b / a]
        discriminant = b * b - 4 * a * c
        # b and c are differences, so they carry the rounding errors of their larger terms.
        noise = _ROUNDING * (-b * (1 + a * self.leaving - b) + 2 * a * self.leaving)
        if c > 0 and discriminant <= noise:
            return [-b / (2 * a)] if discriminant >= -min(noise, b * b) else []
        far = -(b + math.copysign(math.sqrt(discriminant), b)) / 2
        return sorted(root for root in (far / a, c / far) if root > 0)

    def has_fold(self) -> bool:
        """Whether the only endemic state is a double root."""
        return self.coefficients()[2] > 0 and len(self.roots()) == 1

    def susceptible(self, force: float) -> tuple[float, float]:
        """The steady s1 and s2 under a force of infection λ/μ."""
        exit_rate = self.leaving + force
        s2 = (self.A * force + self.B) / (exit_rate * (1 + self.kappa * force))
        return self.naive / exit_rate, s2

    def R2_threshold(self) -> float | None:
        """The R2 at which R_ν = 1, if there is one."""
        R2 = self.D / self.B if self.B > 0 else math.inf
        return R2 if 0 <= R2 < math.inf else None

    def R2_fold(self) -> float | None:
        """The larger R2 at which the discriminant vanishes, if it is real and positive."""
        if self.A == 0:
            return None
        g = self.kappa * self.B / self.A
        x, y = _difference(1, g), _difference(self.kappa * self.D, g)
        if min(x, y) < 0:
            return None
        return (math.sqrt(x) + math.sqrt(y)) ** 2 / self.A or None

    def critical(self) -> Quadratic | None:
        """The quadratic with R2 set to give R_ν = 1, or unchanged if R_ν does not contain it."""
        if self.B == 0:
            return self
        R2 = self.R2_threshold()
        return None if R2 is None else self.varied(R2=R2)

    @property
    def feedback(self) -> float:
        """R2 (A − κ B). At R_ν = 1 the middle coefficient is 1 less this."""
        return self.R2 * (self.A - self.kappa * self.B)

    @property
    def amplifies(self) -> bool:
        """Whether the feedback exceeds 1 by more than rounding."""
        return _difference(self.R2 * self.A, 1 + self.R2 * self.kappa * self.B) > 0


def _difference(left: float, right: float) -> float:
    """left − right, and exactly 0 where they differ by rounding alone."""
    return 0.0 if math.isclose(left, right, rel_tol=_ROUNDING) else left - right
