"""Endemic states by continuation.

If Φ(c) = γc, then c is an endemic state of the model whose kernels are divided by γ. Such pairs
form a curve that starts at c = 0, γ = R_ν, and the model's own states are its points with γ = 1.
Unlike iterating Φ or simulating, following this curve finds the unstable states too.

The curve spans many decades, so its equation is taken as log Φ(c) − log c = log γ, where γ is
called the gain. A position on it is the arclength in log c.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.sparse.csgraph import shortest_path

from ....core.accuracy import SolverError
from ....core.branch import Branch, joined, spread, trace
from ....core.checks import Array
from ....core.progress import progress
from ....core.roots import roots_between
from ....core.spectrum import Characteristic
from . import TINY, stability
from .cohort import Operator, spectral_radius

SLACK = 1e-11
"""log γ within this of 0 counts as 0: rounding alone could tip it either way."""

_START = 1.0  # the position of the first point
_FIRST_EXPOSURE = 1e-7  # the curve starts where a whole life holds this many infections
_LEAK = 1e-6  # the part of the mean coefficient that each one receives
_TRACE = 1e-40  # a leak too small to matter, which keeps every coefficient from underflow


@dataclass(frozen=True, eq=False)
class Point:
    """A point of the curve: log c, log γ, and their derivatives with respect to the position."""

    position: float
    log_c: Array
    log_gain: float
    tangent: Array
    slope: float


class Curve:
    """The curve, followed in logarithms by pseudo-arclength steps until γ must be below `lowest`.

    Only the coefficients in `active` may be positive. If some cannot infect the others, the
    curve has corners; a small `leak` between all of them then rounds those off.
    """

    def __init__(self, operator: Operator, active: NDArray[np.bool_], lowest: float = 1.0) -> None:
        self.operator, self.active = operator, np.flatnonzero(active)
        connected = _reaches(operator)[np.ix_(self.active, self.active)].all()
        self.leak = _TRACE if connected else _LEAK
        self.points: list[Point] = []
        largest = operator.ceiling[active].sum() / lowest
        with progress(1, "Finding the endemic states") as report:
            for point in self._follow(largest):
                self.points.append(point)
                ahead = max(math.log(largest) - point.log_c.max(), 0)
                report(point.position / (point.position + ahead))

    def coefficients(self, point: Point) -> Array:
        """c at a point."""
        return self._expand(np.exp(point.log_c))

    def at(self, position: float) -> Point:
        """The point at a position between the first and the last."""
        k = bisect_right(self.points, position, 1, len(self.points) - 1, key=lambda p: p.position)
        before, after = self.points[k - 1 : k + 1]
        if position in (before.position, after.position):
            return before if position == before.position else after
        ahead, whole = position - before.position, after.position - before.position
        bend = (after.log_c - before.log_c - whole * before.tangent) * (ahead / whole) ** 2
        guess = before.log_c + ahead * before.tangent + bend
        if (point := self._correct(position, guess, before.tangent)) is None:
            raise SolverError("the branch of endemic states was lost between two known points")
        return point

    @cached_property
    def folds(self) -> list[float]:
        """The positions at which γ turns."""
        return [
            brentq(lambda s: self.at(s).slope, a.position, b.position, xtol=1e-12)
            for a, b in pairwise(self.points)
            if a.slope * b.slope < 0 and max(abs(a.slope), abs(b.slope)) > 10 * SLACK
        ]

    def crossings(self, gain: float = 1.0) -> list[float]:
        """The positions at which γ equals `gain`. A fold that touches it counts once."""
        if len(self.points) < 2:
            return []
        level = math.log(gain)
        # Points that rounding could put on either side must not pass for roots; folds may.
        clear = [p.position for p in self.points if abs(p.log_gain - level) > SLACK]
        knots = sorted({*clear, *self.folds})
        return roots_between(lambda s: self.at(s).log_gain - level, knots, SLACK) if clear else []

    def states(self) -> list[Array]:
        """The coefficients of the points with γ = 1."""
        found = [self.coefficients(self.at(position)) for position in self.crossings()]
        if self.points:
            # Before the first point γ is linear in c, from the reproduction number at c = 0.
            first = self.points[0]
            linear = self._leaky(self.operator.next_generation[np.ix_(self.active, self.active)])
            start, end = spectral_radius(linear) - 1, math.expm1(first.log_gain)
            if abs(start) > SLACK and start * end < 0:
                found.append(self.coefficients(first) * start / (start - end))
        if self.leak == _TRACE:
            return found
        return [c for c in map(self._polish, found) if c is not None]

    def _expand(self, c: Array) -> Array:
        full = np.zeros(self.operator.fine.rank)
        full[self.active] = c
        return full

    def _leaky(self, values: Array) -> Array:
        return np.asarray(values + self.leak * values.mean(axis=0))

    def _map(self, c: Array) -> tuple[Array, Array]:
        value, derivative = self.operator(self._expand(c))
        return value[self.active], derivative[self.active][:, self.active]

    def _follow(self, largest: float) -> Iterator[Point]:
        fine = self.operator.fine
        catching = fine.lengths @ fine.susceptibility[:, self.active]  # takes c to ∫λ da
        point = self._start(catching)
        if point is None:
            return
        step = 2.0
        for _ in range(20_000):
            yield point
            c = np.exp(point.log_c)
            if c.sum() > largest:
                return
            # Until a life holds a fair part of an infection, Φ is nearly linear.
            step = min(1.5 * step, 2.0 if catching @ c < 5e-3 else 0.5)
            while True:
                guess = point.log_c + step * point.tangent
                new = self._correct(point.position + step, guess, point.tangent)
                if new is not None and _resolved(point, new):
                    break
                step /= 2
                if step < 1e-9:
                    raise SolverError("the branch of endemic states turns too sharply to follow")
            point = new
        raise SolverError("the branch of endemic states does not end; it may be a closed loop")

    def _start(self, catching: Array) -> Point | None:
        """The first point, by power iteration; None if infection cannot be passed on at all."""
        if not catching.any():
            return None
        c = np.full(catching.size, _FIRST_EXPOSURE / catching.sum())
        for _ in range(30):
            value, derivative = map(self._leaky, self._map(c))
            if not catching @ value > 0:
                return None
            power = np.maximum(derivative, 0) + np.eye(c.size) * value.sum() / c.sum()
            for _ in range(30):  # squaring leaves only the leading eigenvector
                power = power @ (power / power.max())
                power /= power.max()
            c = power @ value
            c = np.maximum(c * _FIRST_EXPOSURE / (catching @ c), TINY)
            if point := self._correct(_START, np.log(c), np.ones(c.size)):
                return point
        raise SolverError("the branch of endemic states could not be started")

    def _correct(self, position: float, log_c: Array, normal: Array) -> Point | None:
        """Newton's method for the curve's equation, across the direction `normal`."""
        size = log_c.size
        # The first right side gives the change in log c and log γ itself, the second the tangent.
        system, sides = np.zeros((size + 1, size + 1)), np.zeros((size + 1, 2))
        system[:size, size], system[size, :size], sides[size, 1] = -1, normal, 1
        for _ in range(8):
            c = np.exp(log_c)
            value, derivative = map(self._leaky, self._map(c))
            if not (value > 0).all():
                return None
            system[:size, :size] = derivative * c / value[:, None] - np.eye(size)
            sides[:size, 0] = log_c - np.log(value)
            try:
                change, direction = np.linalg.solve(system, sides).T
            except np.linalg.LinAlgError:
                return None
            distance = np.abs(change[:size]).max()
            if not distance < 1:
                return None
            log_c = log_c + change[:size]
            if distance < 1e-7:
                direction = direction / np.sqrt(np.mean(direction[:size] ** 2))
                return Point(position, log_c, change[size], direction[:size], direction[size])
        return None

    def _polish(self, c: Array) -> Array | None:
        """Remove the leak by Newton's method; None if the state owes its existence to it."""
        c, size = c[self.active], c.max()
        for _ in range(40):
            value, derivative = self._map(c)
            change = np.linalg.lstsq(np.eye(c.size) - derivative, value - c)[0]
            c = np.maximum(c + change, 0)
            if c.max() < 1e-9 * size:
                break
            if np.abs(change).max() < 1e-11 * c.max():
                return self._expand(np.where(c > 1e-12 * c.max(), c, 0.0))
        return None


def _resolved(before: Point, after: Point) -> bool:
    """Whether a step is short enough: it turns little, and hides no pair of folds."""
    if np.mean(before.tangent * after.tangent) < 0.97:
        return False
    step = after.position - before.position
    if step < 1e-3 or before.slope * after.slope <= 0 or abs(before.slope) < 1e-6:
        return True
    # The slope of the cubic through both ends dips between them if the chord is much flatter.
    chord = (after.log_gain - before.log_gain) / step
    x = np.linspace(0, 1, 9)
    excess = 6 * chord - 3 * (before.slope + after.slope)
    slopes = before.slope * (1 - x) + after.slope * x + excess * x * (1 - x)
    least = np.min(slopes * np.sign(before.slope))
    return bool(least > 0.5 * min(abs(before.slope), abs(after.slope)))


def _reaches(operator: Operator) -> NDArray[np.bool_]:
    """Entry (k, l) says whether coefficient k, if positive, makes coefficient l positive too."""
    fine = operator.fine
    if fine.rank == 1:
        return np.ones((1, 1), bool)
    ill = np.zeros((fine.rank, fine.count, 2))
    ill[:] = np.logical_or.accumulate(fine.susceptibility > 0).T[:, :, None]
    model = fine.model
    vaccinated = model.p > 0 or fine.nu.any()
    ill[:, :, 0] *= model.p < 1
    ill[:, :, 1] *= (model.sigma3 > 0 and vaccinated) or model.sigma1 * model.rho1 > 0
    direct = ill.reshape(fine.rank, -1) @ fine.coupling.T > 0
    return np.asarray(np.isfinite(shortest_path(direct.astype(float), unweighted=True)))


def fixed_points(operator: Operator) -> list[Array]:
    """The positive solutions of Φ(c) = c, by rising mean force of infection.

    Where some age groups cannot infect the others, a state can leave groups free of infection.
    So a curve is followed for all groups, and one for those that each single group can reach.
    """
    possible = operator.ceiling > 0  # the coefficients that anybody can make positive
    supports = [possible]
    if not operator.fine.model._mesh.smooth_force or operator.fine.rank <= 2:
        supports += list(_reaches(operator) & possible)
    states: list[Array] = []
    for support in np.unique(supports, axis=0):
        found = Curve(operator, support).states() if support.any() else []
        states += [
            c for c in found if all(np.abs(c - old).max() > 1e-7 * c.max() for old in states)
        ]
    return sorted(states, key=operator.mean_force)


def branch(
    operator: Operator, name: str, unit: float, low: float | None, high: float, points: int
) -> Branch:
    """The curve against the parameter `name`, which is unit / γ.

    Without `low`, it runs from its start until the parameter passes `high` for the last time.
    With it, only the stretches on which the parameter lies between the two are kept.
    """
    curve = Curve(operator, operator.ceiling > 0, unit / high)
    at, ends = cache(curve.at), curve.crossings(unit / high)

    def locate(position: float) -> tuple[float, float, float]:
        scale, c = math.exp(-at(position).log_gain), curve.coefficients(at(position))
        return scale * unit, scale * operator.radius, operator.mean_force(c)

    def spectrum(position: float) -> Characteristic:
        point = at(position)
        return stability.spectrum(operator, curve.coefficients(point), math.exp(-point.log_gain))

    def along(first: float, last: float, count: int) -> Branch:
        # Most of a stretch from the start has next to no infection, so it gets few points.
        from_start = np.unique(np.maximum(last + np.log(spread(1.0, count)), _START))
        positions = from_start if first == _START else np.linspace(first, last, count)
        return trace(positions, locate, spectrum, curve.folds, names)

    names = name, "R_nu", "force"
    if low is None:
        # Without a threshold the branch comes from an infinite parameter.
        stretches = [(_START if operator.radius else ends[0], ends[-1])] if ends else []
    else:
        knots = sorted([_START, *ends, *(curve.crossings(unit / low) if low else [])])
        stretches = [(a, b) for a, b in pairwise(knots) if low <= locate((a + b) / 2)[0] <= high]
    pieces = [along(*stretch, max(points // len(stretches), 10)) for stretch in stretches]
    whole = joined(pieces, names)
    # The ends of a stretch are on the limits only to rounding.
    return whole if low is None else replace(whole, parameter=np.clip(whole.parameter, low, high))
