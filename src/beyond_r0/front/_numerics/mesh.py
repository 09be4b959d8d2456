"""The two profiles at one time, on a mesh of spectral elements that splits and merges."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ...core.checks import Array
from .element import Element, lobatto

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Snapshot:
    """The profiles I = exp(level)·u and S = S0·exp(−w) as piecewise polynomials.

    Attributes
    ----------
    edges : ndarray
        The ends of the elements. The front is ``edges[inside]``; elements beyond it exist only
        when the susceptibles diffuse.
    values : ndarray, shape (2, elements, degree + 1)
        ``u`` and ``w`` at the Gauss–Lobatto nodes of each element.
    level : float
        The logarithm of the size of I, kept apart so that a tiny I keeps its relative accuracy.
    paid : float
        The infectives lost through the front so far, which is (h − h0)/μ.
    exposure : float
        The integral of I over space and time so far.
    """

    edges: Array
    inside: int
    values: Array
    level: float = 0.0
    paid: float = 0.0
    exposure: float = 0.0

    @property
    def element(self) -> Element:
        return lobatto(self.values.shape[2] - 1)

    @property
    def h(self) -> float:
        return float(self.edges[self.inside])

    @property
    def lengths(self) -> Array:
        return self.edges[1:] - self.edges[:-1]

    def at(self, x: Array) -> Array:
        """``u`` and ``w`` at the points ``x``; both are zero beyond the last element."""
        x = np.minimum(x, self.edges[-1])
        cell = np.searchsorted(self.edges[1:-1], x)
        basis = self.element.basis((x - self.edges[cell]) / self.lengths[cell])
        found = np.einsum("f...k,...k->f...", self.values[:, cell], basis)
        found[0, x >= self.h] = 0.0
        return np.asarray(found)

    def integral(self, nodal: Array) -> float:
        """The integral of a field given at the nodes."""
        return float(self.lengths @ nodal @ self.element.weights)

    def remeshed(self, edges: Array) -> "Snapshot":
        """The same profiles, interpolated to new edges that include the front."""
        values = self.at(nodes(edges, self.element))
        values[:, 1:, 0] = values[:, :-1, -1]
        inside = int(np.searchsorted(edges, self.h))
        values[0, inside - 1, -1] = values[0, inside:] = 0.0
        return replace(self, edges=edges, inside=inside, values=values)


def nodes(edges: Array, element: Element) -> Array:
    """The positions of the nodes, one row to an element."""
    return np.asarray(edges[:-1, None] * (1 - element.nodes) + edges[1:, None] * element.nodes)


@cache
def _last_two(degree: int) -> Array:
    return np.ascontiguousarray(lobatto(degree).to_series[-2:].T)


def tails(values: Array) -> Array:
    """The size of the last two Legendre coefficients in each element."""
    return np.asarray(np.abs(values @ _last_two(values.shape[-1] - 1)).sum(axis=-1))


def halved(edges: Array, which: Mask) -> Array:
    """The edges with the midpoints of the marked elements added."""
    return np.union1d(edges, (edges[:-1][which] + edges[1:][which]) / 2)


def refined(edges: Array, rough: Mask) -> Array:
    """Halve the rough elements, and any far longer neighbour, which may be the cause."""
    lengths, which = edges[1:] - edges[:-1], rough.copy()
    which[1:] |= rough[:-1] & (lengths[1:] > 8 * lengths[:-1])
    which[:-1] |= rough[1:] & (lengths[:-1] > 8 * lengths[1:])
    return halved(edges, which)


def spare_edges(state: Snapshot, allowed: Array, keep: list[float]) -> Mask:
    """The edges whose two elements one polynomial can replace.

    ``allowed`` is the error that each field may have in each element. No two neighbouring edges
    are marked, and none of those in ``keep``.
    """
    edges, element = state.edges, state.element
    span = edges[2:] - edges[:-2]
    merged = state.at(edges[:-2, None] + span[:, None] * element.nodes)
    old = nodes(edges, element)
    old = np.concatenate([old[:-1], old[1:]], axis=1)
    basis = element.basis((old - edges[:-2, None]) / span[:, None])
    change = np.einsum("fek,enk->fen", merged, basis)
    change -= np.concatenate([state.values[:, :-1], state.values[:, 1:]], axis=2)
    error = np.maximum(tails(merged), np.abs(change).max(axis=2))
    cost = (error / np.minimum(allowed[:, :-1], allowed[:, 1:])).max(axis=0)
    spare = np.zeros(edges.size, dtype=bool)
    for k in np.argsort(cost)[: np.count_nonzero(cost < 1)] + 1:
        spare[k] = not (spare[k - 1] or spare[k + 1] or edges[k] in keep)
    return spare


class Probed:
    """A non-negative function on [0, end], with a record of where it is hardest to fit.

    It is sampled at 20 000 points, and of each 50 the one where it bends most is kept. A fit that
    agrees at those cannot have missed a pulse between its own nodes.
    """

    def __init__(self, function: Callable[[Array], Array], end: float) -> None:
        self.function, self.end = function, end
        x = np.linspace(0, end, 20_002)
        values = function(x)
        self.peak, self.mass = float(values.max()), float(values.mean()) * end
        bends = np.abs(np.diff(values, 2)).reshape(-1, 50)
        kept = 1 + bends.argmax(axis=1) + np.arange(0, 20_000, 50)
        self._x, self._values = x[kept], values[kept]

    def fitted(self, element: Element, tol: float, most: int) -> Array | None:
        """Edges that resolve the function to a share ``tol`` of its integral.

        Returns None if more than ``most`` elements are needed.
        """
        edges = np.array([0.0, self.end])
        while edges.size <= most:
            values, lengths = self.function(nodes(edges, element)), np.diff(edges)
            error = tails(values)
            cell = np.searchsorted(edges[1:-1], self._x)
            basis = element.basis((self._x - edges[cell]) / lengths[cell])
            np.maximum.at(error, cell, np.abs((basis * values[cell]).sum(axis=1) - self._values))
            mass = max(float(lengths @ values @ element.weights), self.mass)
            rough = (error * lengths > tol * mass) & (lengths > 1e-11 * self.end)
            if not rough.any():
                return edges
            edges = halved(edges, rough)
        return None
