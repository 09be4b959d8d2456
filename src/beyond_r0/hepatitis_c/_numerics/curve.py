"""All steady states at once, as one explicit curve.

With the excess mortality σ = ν − μ and the survival Π(θ) = exp(−∫₀^θ (b + σ + α)), let

    (P, Q, E)(M) = ∫ (1, δ, σ) Π(θ) exp(Mθ) dθ.

Given the excess deaths per head M, the shares follow without the transmission rates:

    i = M / (kE),    ∫u = k i P,    s = 1 − i − ∫u.

They form a steady state exactly when each case replaces itself, that is when the effective
reproduction number s (γ + kQ) / (b + k − M) equals 1. So the search has one unknown, and scaling
γ and δ moves no point of the curve.

The transforms have a pole where M reaches the final value of b + σ + α, and a steady state can lie
closer to it than rounding can tell. So the gap to the pole travels beside M.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...core.accuracy import SolverError
from ...core.checks import Array
from ...core.cohorts import Cohort
from ...core.constants import COMPLEX_STEP, EQUAL
from ...core.roots import roots_between, sign_changes

_FARTHEST = 300.0  # the last position; the gap to the pole is then exp(-300) of its first value


class Point(NamedTuple):
    """Points of the curve. `gap` is the rate at which the profile falls after the last break."""

    deaths: NDArray[Any]
    gap: NDArray[Any]
    s: NDArray[Any]
    i: NDArray[Any]
    chronic: NDArray[Any]
    effective: NDArray[Any]


class Curve:
    """The curve by a position, which is 0 at the disease-free state and rises with the force.

    The position is −ln(1 − M / pole), which resolves both M near 0 and M near the pole. Without
    excess deaths M is 0 all along, and the position is the acute share.
    """

    def __init__(self, cohort: Cohort, b: float, k: float, gamma: float) -> None:
        self.cohort, self.b, self.k, self.gamma = cohort, b, k, gamma
        self.pole = cohort.hazard.tail
        self._most_deaths = k * float(self.transforms(0.0, self.pole)[2])
        self._deadly = self._most_deaths > 1e-100 * b

    def transforms(self, deaths: ArrayLike, gap: ArrayLike) -> NDArray[Any]:
        """P, Q and E along a new first axis, at M = `deaths`, which is `gap` below the pole."""
        return self.cohort.transform(np.negative(deaths), gap)[1:4]

    def infections(self, shift: float) -> float | None:
        """Q alone, at any M = `shift`; None where the integral diverges or overflows."""
        gap, delta = self.pole - shift, self.cohort.weights[2]
        if delta.sup == 0:
            return 0.0
        if delta.tail > 0 and gap <= 0:
            return None
        with np.errstate(all="ignore"):
            value = float(self.transforms(shift, gap if gap > 0 else np.inf)[1])
        return value if np.isfinite(value) else None

    def at(self, position: ArrayLike) -> Point:
        """The points at these positions, which may be complex."""
        position, k, pole = np.asarray(position), self.k, self.pole
        depth = position * self._deadly
        deaths, gap = -pole * np.expm1(-depth), pole * np.exp(-depth)
        P, Q, E = self.transforms(deaths, gap)
        i = deaths / (k * E) if self._deadly else position
        chronic = k * i * P
        s = 1 - i - chronic
        return Point(deaths, gap, s, i, chronic, s * (self.gamma + k * Q) / (self.b + k - deaths))

    @cached_property
    def end(self) -> float:
        """Just past the one position at which s = 0. There M is below kE(0)."""
        ratio = 1.01 * self._most_deaths / self.pole
        high = -math.log1p(-ratio) if ratio < 1 else _FARTHEST
        low, high = 0.0, high if self._deadly else 1.01
        with np.errstate(all="ignore"):  # far past the end the transforms may overflow
            while high - low > 1e-14 * high:
                trial = np.linspace(low, high, 33)
                past = np.argmin(np.append(self.at(trial[1:-1]).s > 0, False))
                low, high = trial[past], trial[past + 1]
            beyond = high * (1 + np.geomspace(1e-13, 0.1, 13))
            clear = beyond[self.at(beyond).s < -1e-15]
        if clear.size == 0:
            raise SolverError(
                "the endemic states cannot be resolved: fewer than 1e-130 of the chronic cases "
                "survive to a later stage with lower nu + alpha; leave that stage out"
            )
        return float(clear[0])

    @cached_property
    def grid(self) -> Array:
        """Positions so dense that no factor exp(Mθ) or 1 / gap changes by over 20% between two."""
        even = np.linspace(0, self.end, 129 + int(6 * self.end))
        if not self._deadly:
            return even
        most = float(self.at(self.end).deaths)
        edges = self.cohort.edges
        memory = edges[min(int(edges.searchsorted(self.cohort.delay(-most))) + 1, edges.size - 1)]
        count = min(129 + int(6 * most * memory), 20_000)
        deaths = np.linspace(0, most, count, endpoint=False)[1:]
        return np.union1d(even, -np.log1p(-deaths / self.pole))

    def slope(self, position: ArrayLike) -> Array:
        """The derivative of the effective reproduction number, by a complex step."""
        return np.asarray(
            self.at(np.add(position, 1j * COMPLEX_STEP)).effective.imag / COMPLEX_STEP
        )

    @cached_property
    def folds(self) -> list[float]:
        """Where the slope changes sign."""
        return sign_changes(lambda at: float(self.slope(at)), self.grid, self.slope(self.grid))

    def positions(self, factor: float = 1.0) -> list[float]:
        """The endemic states of the model whose γ and δ are multiplied by `factor`."""
        return roots_between(
            lambda position: factor * float(self.at(position).effective) - 1,
            [0.0, *self.folds, self.end],
            EQUAL,
        )

    def spread(self, last: float, count: int) -> Array:
        """Positions up to `last`, about evenly spaced along the curve as a diagram shows it."""
        fine = np.union1d(self.grid[self.grid < last], last - np.geomspace(1e-9, 1, 200) * last)
        fine = np.append(fine, last)
        point = self.at(fine)
        drawn = np.array([np.log(point.effective), point.chronic + point.i, fine])
        steps = np.diff(drawn) / np.maximum(np.ptp(drawn, axis=1, keepdims=True), 1e-300)
        length = np.append(0.0, np.cumsum(np.linalg.norm(steps, axis=0)))
        marks = np.append([1e-6, 0.02 / count], np.linspace(0, 1, count - 1)[1:])
        return np.asarray(np.interp(marks * length[-1], length, fine))
