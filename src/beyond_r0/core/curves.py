"""Following a curve of solutions of H(w) = 0, where H has one equation fewer than unknowns.

The last two unknowns are the force of infection λ and a parameter p, and the others are amounts,
which cannot be negative. Steps are measured in the plane of log λ and p. Each step moves along
the tangent, holds whichever of λ and p is changing faster, and lets Newton's method correct the
rest. So the curve is followed round a fold in p, where λ is held, and also round a corner.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicHermiteSpline, PPoly

from .accuracy import SolverError
from .checks import Array
from .constants import ROUNDING
from .roots import roots_between, sign_changes

FORCE, PARAMETER = -2, -1
_E_FOLDS = 8.0  # this change in log λ is as long as the whole width of p
_LONGEST, _SHORTEST, _CORNER = 0.06, 1e-7, 1e-4  # steps, in the plane
_STEEP = 0.1  # where p changes at least this fast, it is the better coordinate to hold
_MOST_STEPS = 5000


class Point(NamedTuple):
    """A solution, the tangent there, and the coordinate that was held to reach it."""

    w: Array
    tangent: Array
    held: int


@dataclass(frozen=True)
class Curve:
    """The equations of a curve, and the plane in which it is drawn.

    Attributes
    ----------
    equations
        Takes a row of unknowns for each case, and returns H and its Jacobian for each. Its second
        argument says whether the Jacobian's column for p is needed.
    bounds
        The range of p.
    width
        The change in p that counts as the length 1, as a function of p.
    """

    equations: Callable[[Array, bool], tuple[Array, Array]]
    bounds: tuple[float, float]
    width: Callable[[Array], Array | float]

    def in_plane(self, change: Array, at: Array) -> Array:
        """The two components in the plane of a small change in the unknowns."""
        plane: Array = change[..., FORCE:] / 1.0
        plane[..., 0] /= _E_FOLDS * at[..., FORCE]
        plane[..., 1] /= self.width(at[..., PARAMETER])
        return plane

    def distance(self, a: Array, b: Array) -> Array:
        """The distance in the plane, which is accurate for nearby points."""
        return np.asarray(np.linalg.norm(self.in_plane(a - b, (a + b) / 2), axis=-1))

    @np.errstate(all="ignore")
    def correct(
        self, guesses: Array, held: int, *, damped: bool = False, turning: bool = True
    ) -> tuple[Array, Array]:
        """Newton's method from each row, with one coordinate held. A row that fails becomes NaN.

        Also returns the unit tangents, in the direction in which the held coordinate rises.
        If it is `damped`, an amount never passes from positive to negative. Where the curve is
        not `turning`, the tangents are not needed, and are not found.
        """
        w, tangents = guesses.copy(), np.ones(guesses.shape)
        free = np.flatnonzero(np.arange(-w.shape[1], 0) != held)
        active = np.arange(len(w))
        for iteration in range(40 if damped else 20):
            old = w[active]
            residual, jacobian = self.equations(old, turning or held != PARAMETER)
            size = np.abs(old)
            size[:, PARAMETER] += 1e-3 * self.width(old[:, PARAMETER])
            # Each equation is measured by its own terms, so that an amount of 1e-20 is as
            # accurate as one of 1e5.
            terms = (np.abs(jacobian) @ size[..., None])[..., 0] + np.abs(residual) + 1e-200
            sides = np.stack([residual, jacobian[..., held]], axis=-1)
            moves = -solve(jacobian[..., free] / terms[..., None], sides / terms[..., None])
            new = old.copy()
            new[:, free] += moves[..., 0]
            new[np.abs(new) < 1e-13 * np.abs(old)] = 0  # all that cancellation left is rounding
            if damped:
                new[:, :FORCE] = np.where((new < 0) & (old > 0), old / 10, new)[:, :FORCE]
            change = (np.abs(moves[..., 0]) / (size[:, free] + 1e-300)).max(axis=1)
            # Rounding inside the equations can stall it; after a while six digits must do.
            done = change <= (1e-6 if iteration > 11 else 1e-9 if turning else 1e-7)
            done |= (np.abs(residual) <= 4 * ROUNDING * terms).all(axis=1)
            low, high = self.bounds
            lost = ~((low <= new[:, PARAMETER]) & (new[:, PARAMETER] <= high) & (change < np.inf))
            new[lost | ~(new[:, FORCE] > 0)] = np.nan
            w[active], tangents[active[:, None], free] = new, moves[..., 1]
            active = active[~done & ~np.isnan(new[:, 0])]
            if active.size == 0:
                break
        w[active] = np.nan
        return w, tangents / np.linalg.norm(self.in_plane(tangents, w), axis=1, keepdims=True)

    def point(self, guess: Array, held: int, onwards: Array) -> Point | None:
        """`correct` for one guess, with the tangent turned `onwards`; None if it fails."""
        (w,), (tangent,) = self.correct(guess[None], held)
        if not ((w[:FORCE] >= 0).all() and np.isfinite(tangent).all()):
            return None
        return Point(w, -tangent if onwards[held] < 0 else tangent, held)

    def through(self, seed: Point, finished: Callable[[Point], bool]) -> list[Path]:
        """The piece through a point, from its end with the lower force; none if it is only that."""
        ahead, back = self.follow(seed, finished), []
        if len(ahead) == 1 or ahead[-1].w is not seed.w:  # it is no closed loop
            back = self.follow(seed._replace(tangent=-seed.tangent), finished)[:0:-1]
        w = np.array([point.w for point in back + ahead])
        tangents = np.array([-p.tangent for p in back] + [p.tangent for p in ahead])
        held = [point.held for point in back + ahead[1:]]
        if w[0, FORCE] > w[-1, FORCE] * (1 + 1e-9):
            w, tangents, held = w[::-1], -tangents[::-1], held[::-1]
        return [Path(self, w, tangents, [FORCE, *held])] if held else []

    def follow(self, start: Point, finished: Callable[[Point], bool]) -> list[Point]:
        """The points from `start` on, until one is `finished`, or the curve itself ends.

        It ends at a bound of p, where an amount reaches 0, or back at the start.
        """
        points, step = [start], _LONGEST / 2
        while not finished(points[-1]) and len(points) < _MOST_STEPS:
            w, tangent, _ = last = points[-1]
            if w[PARAMETER] == self.bounds[int(tangent[PARAMETER] > 0)]:
                return points
            if (point := self._step(last, step)) is None:
                step /= 2
                if step > _SHORTEST:
                    continue
                if (w + 1e-3 * tangent)[:FORCE].min() < 0:
                    return points
                break
            if len(points) > 2:
                detour = self.distance(w, start.w) + self.distance(start.w, point.w)
                if detour < 1.02 * self.distance(w, point.w) and self._turn(start, point) > 0.9:
                    return [*points, start._replace(held=point.held)]
            points.append(point)
            step = min(2 * step, _LONGEST) if self._turn(last, point) > 0.995 else step
        if finished(points[-1]):
            return points
        raise SolverError(
            f"the steady states cannot be followed past the force of infection "
            f"{points[-1].w[FORCE]:.6g}; the equations may jump there, or lose their precision"
        )

    @np.errstate(all="ignore")
    def _step(self, last: Point, step: float) -> Point | None:
        w, tangent, _ = last
        along = np.abs(self.in_plane(tangent, w))
        choices = [PARAMETER, FORCE] if along[1] > along[0] else [FORCE, PARAMETER]
        bound = self.bounds[int(tangent[PARAMETER] > 0)]
        lands = abs(bound - w[PARAMETER]) <= step * abs(tangent[PARAMETER])
        if lands:
            step, choices = (bound - w[PARAMETER]) / tangent[PARAMETER], [PARAMETER]
        # Amounts tend to be powers of λ, so they go on at their relative rate.
        growth = step * tangent / w
        guess = np.where(np.abs(growth) < 2, w * np.exp(growth), w + step * tangent)
        guess[PARAMETER] = bound if lands else w[PARAMETER] + step * tangent[PARAMETER]
        for held in choices[: 2 if step < _CORNER else 1]:
            point = self.point(guess, held, tangent)
            # An amount that drops to exactly 0 has slipped on to another curve, which lacks it.
            if point is not None and (lands or point.w[:FORCE][w[:FORCE] > 1e-200].all()):
                miss = self.distance(point.w, guess)
                smooth = miss < 0.2 * step and self._turn(last, point) > 0.95
                if smooth or (step < _CORNER and miss < 20 * _CORNER):
                    return point
        return None

    def _turn(self, a: Point, b: Point) -> float:
        """The cosine of the angle between two tangents."""
        return float(self.in_plane(a.tangent, a.w) @ self.in_plane(b.tangent, b.w))


class Path:
    """A piece of a curve, by a position that starts at 1 and measures length in the plane.

    `held` gives, for each row of `w`, the coordinate to hold between that row and the one before.
    """

    def __init__(self, curve: Curve, w: Array, tangents: Array, held: Sequence[int]) -> None:
        self.curve, self.w, self.tangents, self.held = curve, w, tangents, held
        self.positions: Array = np.cumsum(np.append(1.0, curve.distance(w[1:], w[:-1])))
        self._slopes = curve.in_plane(tangents, w)[:, 1]
        self._known = dict(zip(self.positions.tolist(), map(Point, w, tangents, held), strict=True))

    @cached_property
    def sketch(self) -> CubicHermiteSpline:
        """The unknowns at any position, to about four digits."""
        return CubicHermiteSpline(self.positions, self.w, self.tangents)

    def at(self, position: float) -> Point:
        """The solution at any position."""
        if position not in self._known:
            guess, onwards = self.sketch(position), self.sketch(position, 1)
            guess[PARAMETER] = np.clip(guess[PARAMETER], *self.curve.bounds)
            k = int(self.positions.searchsorted(position))
            held, point = self.held[k], None
            if min(self._slopes[k - 1 : k + 1] * np.sign(self._slopes[k])) > _STEEP:
                (w,), _ = self.curve.correct(guess[None], PARAMETER, turning=False)
                if (w[:FORCE] >= 0).all() and self.curve.distance(w, guess) < 0.1 * _LONGEST:
                    point = Point(w, onwards, PARAMETER)
            point = point or self.curve.point(guess, held, onwards)
            point = point or self.curve.point(guess, FORCE + PARAMETER - held, onwards)
            if point is None:
                raise SolverError(
                    f"no steady state was found near the force of infection {guess[FORCE]:.6g}, "
                    "between two that were; the equations may jump there"
                )
            self._known[position] = point
        return self._known[position]

    @cached_property
    def folds(self) -> list[float]:
        """The positions at which p turns back."""

        def slope(position: float) -> float:
            w, tangent, _ = self.at(position)
            return float(self.curve.in_plane(tangent, w)[1])

        clear = np.abs(self._slopes) > 1e-8  # where p is level, the sign of its slope is rounding
        return sign_changes(slope, self.positions[clear], self._slopes[clear])

    def crossings(self, level: float, slack: float) -> list[float]:
        """The positions at which p equals `level`. A fold within `slack` of it is one of them."""
        apart = (np.abs(self.positions[:, None] - self.folds) > 1e-5).all(axis=1)
        knots = sorted({*self.positions[apart].tolist(), *self.positions[[0, -1]], *self.folds})
        return roots_between(lambda position: self.at(position).w[PARAMETER] - level, knots, slack)

    def rough_crossings(self, level: float) -> Array:
        """About the forces at which p equals `level`, from the sketch alone."""
        if len(self.w) == 1:
            return np.empty(0)
        parameter = PPoly.construct_fast(self.sketch.c[..., PARAMETER].copy(), self.positions)
        positions = parameter.solve(level, extrapolate=False)
        return np.asarray(self.sketch(positions[~np.isnan(positions)])[:, FORCE])


def solve(matrices: Array, sides: Array) -> Array:
    """Solve a stack of linear systems. One that is singular gives NaN, and spares the others."""
    try:
        return np.asarray(np.linalg.solve(matrices, sides), dtype=float)
    except np.linalg.LinAlgError:
        singular = (np.linalg.slogdet(matrices)[0] == 0)[..., None, None]
        regular = np.where(singular, np.eye(matrices.shape[-1]), matrices)
        return np.where(singular, np.nan, np.linalg.solve(regular, sides))
