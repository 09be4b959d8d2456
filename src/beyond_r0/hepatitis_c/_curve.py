"""All steady states at once, as one explicit curve.

Given the excess deaths per head M, the shares follow without the transmission rates:

    i = M / (kE),    ∫u = k i P,    s = 1 − i − ∫u.

They form a steady state exactly when each case replaces itself, that is when the effective
reproduction number s (γ + kQ) / (b + k − M) equals 1. So the search has one unknown, and scaling
γ and δ moves no point of the curve.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..core.accuracy import SolverError
from ..core.checks import Array
from ..core.roots import root_between, roots_between, turning_points
from ._stage import ChronicStage

# A reproduction number within this of 1 counts as equal to it: rounding alone moves it that far.
EQUAL = 1e-14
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

    def __init__(self, stage: ChronicStage, b: float, k: float, gamma: float) -> None:
        self.stage, self.b, self.k, self.gamma = stage, b, k, gamma
        self._most_deaths = k * float(stage.transforms(0.0, stage.pole)[2])
        self._deadly = self._most_deaths > 1e-100 * b

    def at(self, position: ArrayLike) -> Point:
        """The points at these positions, which may be complex."""
        position, k, pole = np.asarray(position), self.k, self.stage.pole
        depth = position * self._deadly
        deaths, gap = -pole * np.expm1(-depth), pole * np.exp(-depth)
        P, Q, E = self.stage.transforms(deaths, gap)
        i = deaths / (k * E) if self._deadly else position
        chronic = k * i * P
        s = 1 - i - chronic
        return Point(deaths, gap, s, i, chronic, s * (self.gamma + k * Q) / (self.b + k - deaths))

    @cached_property
    def end(self) -> float:
        """Just past the one position at which s = 0. There M is below kE(0)."""
        ratio = 1.01 * self._most_deaths / self.stage.pole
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
        count = min(129 + int(6 * most * self.stage.memory(most)), 20_000)
        deaths = np.linspace(0, most, count, endpoint=False)[1:]
        return np.union1d(even, -np.log1p(-deaths / self.stage.pole))

    def slope(self, position: ArrayLike) -> Array:
        """The derivative of the effective reproduction number, by a complex step."""
        step = 1e-30 * self.end
        return np.asarray(self.at(np.asarray(position) + 1j * step).effective.imag / step)

    @cached_property
    def folds(self) -> list[float]:
        """Where the slope changes sign, also twice between neighbouring points of the grid."""

        def slope(position: float) -> float:
            return float(self.slope(position))

        grid, slopes = self.grid, self.slope(self.grid)
        size = np.abs(slopes)
        dips = (size[1:-1] <= np.minimum(size[:-2], size[2:])) & (
            size[1:-1] < 0.99 * np.maximum(size[:-2], size[2:])
        )
        bends = [
            bend
            for n in np.flatnonzero(dips)
            for bend in turning_points(slope, grid[n : n + 3], slopes[n : n + 3])
        ]
        knots = np.union1d(grid, bends)
        signs = np.sign(self.slope(knots) if bends else slopes)
        knots, signs = knots[signs != 0], signs[signs != 0]
        return [
            root_between(slope, knots[n], knots[n + 1])
            for n in np.flatnonzero(signs[:-1] != signs[1:])
        ]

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
