"""The chronic stage: its rates, and its transforms P, Q and E.

With the excess mortality σ = ν − μ and the survival Π(θ) = exp(−∫₀^θ (b + σ + α)),

    (P, Q, E)(M) = ∫ (1, δ, σ) Π(θ) exp(Mθ) dθ.

M stands for the excess deaths per head of a steady state. The transforms have a pole where M
reaches the final value of b + σ + α, and a steady state can lie closer to it than rounding can
tell. So the gap to the pole travels beside M, and the part beyond the last break is kept apart.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..core.checks import Array, ComplexArray
from ..core.cohorts import Cohort
from ..core.piecewise import Piecewise, probe, resolve
from ..core.rates import Rate, Step, evaluate

_GONE = 45.0  # a cumulative hazard beyond which nobody is left: exp(-45) is 3e-20
_CIRCLE = np.exp(2j * np.pi * (np.arange(12) + 0.5) / 12)


class ChronicStage:
    """The rates of the chronic stage as piecewise polynomials, and the integrals over it."""

    def __init__(self, b: float, mu: float, k: float, delta: Rate, alpha: Rate, nu: Rate) -> None:
        smooth = any(callable(r) and not isinstance(r, Step) for r in (delta, alpha, nu))
        end = _horizon(b, mu, k, alpha, nu) if smooth else 0.0
        self.delta, self.alpha = resolve("delta", delta, end), resolve("alpha", alpha, end)
        self.excess = resolve("nu", _excess_mortality(nu, mu, end), end)
        self.hazard = self.excess + self.alpha + b
        self.cohort = Cohort(self.hazard, [self.delta, self.alpha])
        self.pole = self.hazard.tail
        self.span = float(self.cohort.edges[-1])
        self._losses = self.hazard.integral(self.cohort.edges)

    @cached_property
    def _head(self) -> Cohort:
        """A cohort that ends at the last break gives the parts of P, Q and E without the pole."""
        abrupt = self.hazard.on(self.cohort.edges, len(self.hazard.coefficients)).copy()
        abrupt[-1, -1] = 1e200
        return Cohort(Piecewise(self.cohort.edges, abrupt), [self.delta, self.excess])

    def transforms(self, deaths: ArrayLike, gap: ArrayLike) -> NDArray[Any]:
        """P, Q and E along a new first axis, at M = `deaths`, which is `gap` below the pole."""
        deaths = np.asarray(deaths)
        beyond = np.exp(deaths * self.span - self._losses[-1]) / gap
        return np.asarray(
            self._head.transform(-deaths) + np.multiply.outer(self._head.tails, beyond)
        )

    def infections(self, shift: float) -> float | None:
        """Q alone, at any M = `shift`; None where the integral diverges or overflows."""
        gap = self.pole - shift
        if self.delta.sup == 0:
            return 0.0
        if self.delta.tail > 0 and gap <= 0:
            return None
        with np.errstate(all="ignore"):
            value = float(self.transforms(shift, gap if gap > 0 else np.inf)[1])
        return value if np.isfinite(value) else None

    def differences(self, deaths: float, gap: float) -> Callable[[ComplexArray], ComplexArray]:
        """The function z ↦ (F(M) − F(M − z)) / z for F = P, Q, E, accurate down to z = 0."""
        span, head = self.span, self._head
        at_rest = head.transform(-deaths)
        beyond = head.tails * (np.exp(deaths * span - self._losses[-1]) / gap)

        def lost(z: ComplexArray) -> ComplexArray:
            """The same for the parts before the last break, and then for exp(M span)."""
            before = at_rest[:, None] - head.transform(z - deaths)
            return np.asarray(np.vstack([before, -np.expm1(-span * z)]) / z)

        def function(z: ComplexArray) -> ComplexArray:
            if span == 0:
                return np.asarray(beyond[:, None] / (gap + z))
            near = np.abs(z) * span < 0.02
            parts = np.empty((4, z.size), dtype=complex)
            parts[:, ~near] = lost(z[~near])
            if near.any():  # an entire function equals its mean over a circle
                circles = z[near, None] + 0.1 / span * _CIRCLE
                parts[:, near] = lost(circles.ravel()).reshape(4, -1, _CIRCLE.size).mean(axis=2)
            return np.asarray(parts[:3] + beyond[:, None] * ((1 + gap * parts[3]) / (gap + z)))

        return function

    def variation(self, shift: float) -> Array:
        """Bounds V with ``|F(shift − z)| ≤ V / |z|`` for Re z ≥ 0 and F = P, Q, E."""
        return self._head.variation(-shift)

    def memory(self, deaths: float) -> float:
        """The longest duration at which the rates change and a steady state still has anyone."""
        edges = self.cohort.edges
        present = self._losses - deaths * edges < (_GONE if self.cohort.is_step else 12)
        return float(edges[min(np.flatnonzero(present)[-1] + 1, edges.size - 1)])


def _excess_mortality(nu: Rate, mu: float, end: float) -> Rate:
    """ν − μ, as a rate of the same kind as ν."""
    if isinstance(nu, Step):
        starts = np.array([0.0, *nu.breaks])
        levels = _above(np.array(nu.values), mu, starts)
        return Step(nu.breaks, levels)
    if callable(nu):
        _excess_at(nu, mu, probe(end))  # so that an error speaks of ν itself
        return partial(_excess_at, nu, mu)
    return float(_above(np.array([nu]), mu)[0])


def _excess_at(nu: Rate, mu: float, durations: Array) -> Array:
    return _above(evaluate("nu", nu, durations), mu, durations)


def _above(values: Array, mu: float, durations: Array | None = None) -> Array:
    for index in np.flatnonzero(values < mu)[:1]:
        where = "" if durations is None else f" at {durations[index]:.6g}"
        raise ValueError(
            f"nu must be at least mu = {mu}, since it includes death from other causes, "
            f"got {values[index]}{where}"
        )
    return values - mu


def _horizon(b: float, mu: float, k: float, alpha: Rate, nu: Rate) -> float:
    """A duration beyond which the shape of the rates no longer matters.

    The thresholds discount at least at the rate min(b, ν) + α, which usually decides. A steeply
    rising ν, such as Gompertz mortality, would be fitted poorly that far out. Once it has made R0*
    undefined, it is enough that Π exp(Mθ) has died away. A steady state has bP < 1 and M < k, and
    so Mθ < ln(1 + k/b) − ln Π(θ) at every θ.
    """
    ages = np.zeros(1)
    while ages[-1] < 1e5 / b:
        ages = np.append(ages, np.linspace(ages[-1], 2 * ages[-1] + 0.1 / (b + k), 65)[1:])
        recovery, deaths = evaluate("alpha", alpha, ages), evaluate("nu", nu, ages)
        rates = recovery + np.array([np.minimum(b, deaths), b + deaths - mu])
        # The lower end of each interval, so that a narrow pulse is never overrated.
        slow, lost = np.cumsum(np.minimum(rates[:, 1:], rates[:, :-1]) * np.diff(ages), axis=1)
        most = max(b, np.min((lost + np.log1p(k / b)) / ages[1:]))
        steep = (deaths[1:] - mu > b + k) & (lost - most * ages[1:] >= _GONE)
        for index in np.flatnonzero((slow >= _GONE) | steep)[:1]:
            return float(ages[index + 1])
    return float(ages[-1])
