"""The formulas of section 2.3 in the paper's own form, and the case that they select.

The model finds its states by a shorter route (see ``quadratic.py``), so each checks the other.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..core.constants import EQUAL

if TYPE_CHECKING:
    from .model import Pertussis


@dataclass(frozen=True)
class Case:
    """A case of Theorem 2.3.1 or 2.3.3, and the number of endemic states that it promises."""

    theorem: str
    label: str
    states: int

    def __str__(self) -> str:
        count = ("no endemic state", "one endemic state", "two endemic states")[self.states]
        return f"Theorem {self.theorem} {self.label}: {count}"


@dataclass(frozen=True)
class PaperFormulas:
    """The abbreviations of section 2.3 for one model, and the paper's conditions in them."""

    sigma: float
    tau: float
    brace: float
    """σ1 ρ1 (μ + ν + σ3) − ν σ3 (μ + σ1 + ρ1), which the paper sets in braces."""
    denominator: float
    """(μ + σ1)(μ + σ3), which divides the brace everywhere except in the printed (iii)."""
    model: Pertussis

    @classmethod
    def of(cls, m: Pertussis) -> PaperFormulas:
        """Evaluate the abbreviations. The paper has no vaccination at birth, so p is left out."""
        return cls(
            sigma=m.sigma1 * m.rho1 / ((m.mu + m.sigma1) * (m.mu + m.rho1)),
            tau=(m.mu + m.rho2) / (m.mu + m.nu) - (m.mu + m.sigma2 + m.rho2) / (m.mu + m.sigma2),
            brace=m.sigma1 * m.rho1 * (m.mu + m.nu + m.sigma3)
            - m.nu * m.sigma3 * (m.mu + m.sigma1 + m.rho1),
            denominator=(m.mu + m.sigma1) * (m.mu + m.sigma3),
            model=m,
        )

    @property
    def _weight(self) -> float:
        m = self.model
        return (m.mu + m.sigma2 + m.rho2) / (m.mu + m.sigma2) * m.mu / (m.mu + m.rho1)

    def coefficients(self) -> tuple[float, float, float]:
        """π0, π1 and π2 of G(β2) = π0 + π1 β2 + π2 β2²."""
        m, sigma, weight = self.model, self.sigma, self._weight
        shift = (m.mu + m.nu) * self.tau
        pi1 = 2 * sigma * (m.beta1 * weight - shift) - 4 * self.brace / self.denominator * weight
        return (m.beta1 * weight + shift) ** 2, pi1, sigma**2

    def first(self) -> tuple[float, float]:
        """Condition (i) is left >= right."""
        return self.model.beta1 * self.sigma, self.brace / self.denominator

    def second(self) -> tuple[float, float]:
        """The second inequality of (ii) is left <= right."""
        m = self.model
        return self.brace / self.denominator * self._weight, -(m.mu + m.nu) * self.sigma * self.tau

    def third(self, *, printed: bool) -> tuple[float, float]:
        """The last inequality of (iii) is left <= right. It is asked only where (i) fails."""
        m = self.model
        brace = self.brace if printed else self.brace / self.denominator
        dying = m.mu / (m.mu + m.rho1)
        left = (brace - m.beta1 * self.sigma) / (m.mu + m.nu - m.beta1 * dying) * dying
        above = m.nu * m.sigma3 * (m.mu + m.sigma2 + m.rho2)
        return left, above / ((m.mu + m.sigma2) * (m.mu + m.sigma3) * (m.mu + m.rho2))

    def excluded_by(self, *, printed: bool) -> str | None:
        """The first of the conditions (i), (ii) and (iii) that holds, if any does."""
        # The first test is part of (i), and keeps rounding from reaching (iii)'s division.
        if self.model.beta2_R_nu is None or _compare(*self.first()) >= 0:
            return "(i)"
        if _compare(*self.second()) <= 0:
            return "(ii)"
        return "(iii)" if _compare(*self.third(printed=printed)) < 0 else None


def case(model: Pertussis, *, printed: bool) -> Case | None:
    """The case that applies, or None for a model that neither theorem covers."""
    if model.p > 0 or (model.nu > 0 and model.sigma3 == 0):
        return None
    if model.nu == 0:
        return Case("2.3.1", *_without_vaccination(model))
    return Case("2.3.3", *_with_vaccination(model, printed))


def _without_vaccination(m: Pertussis) -> tuple[str, int]:
    threshold = _compare(m.R0, 1)
    if threshold > 0:
        return "(1)", 1
    if threshold == 0:
        beyond = _compare(m.beta2 * PaperFormulas.of(m).sigma, m.mu + m.rho2) > 0
        return ("(2)", 1) if beyond else ("(3)", 0)
    return {1: ("(4)", 2), 0: ("(5)", 1), -1: ("(6)", 0)}[_compare(m.beta2, m.beta2_U or math.inf)]


def _with_vaccination(m: Pertussis, printed: bool) -> tuple[str, int]:
    threshold = _compare(m.R_nu, 1)
    if threshold > 0:
        return "(1)", 1
    formulas = PaperFormulas.of(m)
    if condition := formulas.excluded_by(printed=printed):
        return f"(2) {condition}", 0
    fold = m.beta2_U or math.inf
    # Equality in (iii) is where the fold meets the threshold, which is the paper's case (4).
    level = _compare(*formulas.third(printed=printed)) == 0
    if level or _compare(fold, m.beta2_R_nu or math.inf) == 0:
        return "(4)", 0
    if threshold == 0:
        return "(3a)", 1
    return {1: ("(3b)", 2), 0: ("(3c)", 1), -1: ("(3d)", 0)}[_compare(m.beta2, fold)]


def _compare(left: float, right: float) -> int:
    """The sign of left - right. Several cases are equalities, which rounding must not tip."""
    return 0 if math.isclose(left, right, rel_tol=EQUAL) else 1 if left > right else -1
