"""Real roots of a function of one variable, also where two of them nearly touch."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from .checks import Array


def root_between(function: Callable[[float], float], left: float, right: float) -> float:
    """The root in a bracket, to full relative precision however small it is."""
    return float(brentq(function, left, right, xtol=1e-300, rtol=1e-15, maxiter=500))


def positive_quadratic_roots(a: float, b: float, c: float, slack: float = 0.0) -> list[float]:
    """The positive roots of ``a x² + b x + c`` for a > 0, rising, and free of cancellation.

    A discriminant within `slack` of zero counts as zero, and gives one double root.

    Examples
    --------
    >>> positive_quadratic_roots(1, -1e8, 1)
    [1e-08, 100000000.0]
    """
    discriminant = b * b - 4 * a * c
    if c > 0 and abs(discriminant) <= slack:
        return [-b / (2 * a)] if b < 0 else []
    if discriminant <= 0:
        return []
    q = -(b + math.copysign(math.sqrt(discriminant), b)) / 2
    return sorted(root for root in (q / a, c / q) if root > 0)


def turning_points(
    function: Callable[[float], float], grid: Array, values: Array | None = None
) -> list[float]:
    """The local extrema that the values on a rising grid reveal, each refined between neighbours.

    The value at an extremum is accurate to rounding, and its position to about 1e-8.
    """
    if values is None:
        values = np.array([function(x) for x in grid])
    slope = np.sign(np.diff(values))
    points = []
    for k in np.flatnonzero(slope[:-1] * slope[1:] < 0):
        best = minimize_scalar(
            lambda x, sign=slope[k]: -sign * function(x),
            bounds=(grid[k], grid[k + 2]),
            method="bounded",
            options={"xatol": 1e-12 * (grid[k + 2] - grid[k])},
        )
        points.append(float(best.x))
    return sorted(points)


def sign_changes(function: Callable[[float], float], grid: Array, values: Array) -> list[float]:
    """Where a function changes sign, given its values on a rising grid.

    Two changes can hide between neighbouring points. They leave a dip in the size of the values,
    so the bottom of each dip is examined too.
    """
    size = np.abs(values)
    dips = (size[1:-1] <= np.minimum(size[:-2], size[2:])) & (
        size[1:-1] < 0.99 * np.maximum(size[:-2], size[2:])
    )
    known = dict(zip(grid.tolist(), values.tolist(), strict=True))
    for n in np.flatnonzero(dips):
        for bottom in turning_points(function, grid[n : n + 3], values[n : n + 3]):
            known[bottom] = function(bottom)
    knots = [knot for knot in sorted(known) if known[knot]]
    return [
        root_between(lambda x: known.get(x) or function(x), left, right)
        for left, right in pairwise(knots)
        if (known[left] > 0) != (known[right] > 0)
    ]


def roots_between(
    function: Callable[[float], float], knots: Sequence[float], slack: float = 0.0
) -> list[float]:
    """Every root strictly inside the span of `knots`, for a function monotone between them.

    With the turning points as the inner knots, two roots cannot hide in one bracket. A knot
    where the function is within `slack` of zero counts as a zero, so a fold is one root.
    """
    values = [0.0 if abs(value) <= slack else value for value in map(function, knots)]
    roots = [knot for knot, value in zip(knots[1:-1], values[1:-1], strict=True) if value == 0]
    for (left, right), (before, after) in zip(pairwise(knots), pairwise(values), strict=True):
        if before * after < 0:
            roots.append(root_between(function, left, right))
    return sorted(roots)
