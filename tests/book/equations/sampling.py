"""Derivatives and integrals of functions, and functions made from what the package computes."""

import numpy as np
from numpy.polynomial import legendre

from tests.book.equations.latex import Unreadable

_STEP = 1e-3
_OFFSETS = np.arange(-2, 3)
_NODES, _WEIGHTS = legendre.leggauss(14)
_TO_POWERS = np.linalg.inv(np.vander(_NODES))
_THROUGH_TIMES = np.linalg.inv(np.vander(_OFFSETS))


def slope(f, x):
    near, far = (f(x + step) - f(x - step) for step in (_STEP, 2 * _STEP))
    return (8 * near - far) / (12 * _STEP)


def gauss(low, high, edges):
    """Nodes and weights from `low` to `high`, along a new first axis, with a rule in each piece."""
    low, high = np.broadcast_arrays(low, high)
    _require_within(edges, [np.where(np.isinf(x), edges[0], x) for x in (low, high)])
    column = (-1, *[1] * low.ndim)
    cuts = np.clip(edges.reshape(column), np.minimum(low, high), np.maximum(low, high))
    half = np.diff(cuts, axis=0)[:, None] / 2
    nodes = cuts[:-1, None] + half * (1 + _NODES.reshape(column))
    weights = half * _WEIGHTS.reshape(column) * np.sign(high - low)
    return nodes.reshape(-1, *low.shape), weights.reshape(-1, *low.shape)


def nodes(edges):
    """The rising points at which `through` needs values."""
    return gauss(edges[0], edges[-1], np.array(edges))[0]


def through(edges, values):
    """The function that is a polynomial between the edges, and has these values at the `nodes`.

    It runs on a little past the ends, so that it has a derivative there.
    """
    edges = np.array(edges)
    powers = _TO_POWERS @ np.reshape(values, (-1, _NODES.size)).T

    def at(x):
        _require_within(edges, x)
        piece = np.searchsorted(edges[1:-1], x, side="right")
        low, high = edges[piece], edges[piece + 1]
        return np.polyval(powers[:, piece], (2 * x - low - high) / (high - low))

    return at


def tabulated(f, edges):
    """A stand-in for a function that is slow, or that takes only a rising list of points."""
    return through(edges, f(nodes(edges)))


def around(t):
    """The times at which to report a run, so that `in_time` can differentiate it at `t`."""
    return t + _STEP * _OFFSETS


def in_time(times, values):
    """The function of t that has these values at the times `around` a moment."""
    powers = _THROUGH_TIMES @ values

    def at(t):
        _require_within(times, t)
        return np.polyval(powers, (t - times[2]) / _STEP)

    return at


def in_time_and(edges, times, rows):
    """The same for a function of t and x, from a row of values at the `nodes` for each time."""
    powers = [through(edges, row) for row in _THROUGH_TIMES @ rows]

    def at(t, x):
        _require_within(times, t)
        offset = (t - times[2]) / _STEP
        return np.polyval([p(x) for p in powers], offset) if np.any(offset) else powers[-1](x)

    return at


def _require_within(edges, x):
    if not edges[0] - 10 * _STEP <= np.min(x) <= np.max(x) <= edges[-1] + 10 * _STEP:
        raise Unreadable(f"an argument lies outside the range from {edges[0]} to {edges[-1]}")
