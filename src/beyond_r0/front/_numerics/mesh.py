"""Spectral elements: profiles as piecewise polynomials, on a mesh that splits and merges.

The mesh cuts the line at its *edges* into *elements*. On an element [x₀, x₁] a profile is

    p(x) = Σₖ cₖ Pₖ(2ξ − 1),      ξ = (x − x₀)/(x₁ − x₀),      k = 0, …, degree,

where Pₖ are Legendre's polynomials, and it is held as its values at degree + 1 *nodes*. For a
smooth profile the cₖ fall off geometrically, so the last two, the *tail*, estimate the error. An
element with too large a tail is halved, and two are merged when one polynomial can replace them.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray
from scipy.special import roots_jacobi

from ...core.checks import Array

Mask = NDArray[np.bool_]


class Element:
    """Interpolation, differentiation and quadrature on the Gauss–Lobatto nodes of [0, 1].

    Attributes
    ----------
    nodes, weights : ndarray
        The quadrature rule, whose nodes include both ends.
    to_series : ndarray
        Maps nodal values to Legendre coefficients. The last coefficients measure what the
        polynomial fails to resolve.
    derivative : ndarray
        Maps nodal values to the nodal values of the derivative.
    """

    def __init__(self, degree: int) -> None:
        self.degree, inner = degree, roots_jacobi(degree - 1, 1, 1)[0]
        self.nodes = nodes = np.concatenate([[0.0], (1 + inner) / 2, [1.0]])
        self.to_series: Array = np.linalg.inv(self._legendre(nodes, degree)).astype(float)
        self.weights: Array = self.to_series[0]
        slopes = legendre.legder(self.to_series, scl=2.0)
        self.derivative: Array = self._legendre(nodes, degree - 1) @ slopes
        self.derivative -= np.diag(self.derivative.sum(axis=1))
        self._last_two = np.ascontiguousarray(self.to_series[-2:].T)
        self._barycentric = 1 / (nodes[:, None] - nodes + np.eye(nodes.size)).prod(axis=1)

    @staticmethod
    def _legendre(points: Array, degree: int) -> Array:
        return np.asarray(legendre.legvander(2 * points - 1, degree), dtype=float)

    def basis(self, points: Array) -> Array:
        """The Lagrange polynomials at ``points``, along a new last axis."""
        gaps = points[..., None] - self.nodes
        terms = self._barycentric / np.where(gaps == 0, 1e-200, gaps)
        return np.asarray(terms / terms.sum(axis=-1, keepdims=True))

    def positions(self, edges: Array) -> Array:
        """The positions of the nodes on a mesh, one row to an element."""
        return np.asarray(edges[:-1, None] * (1 - self.nodes) + edges[1:, None] * self.nodes)

    def interpolate(self, edges: Array, values: Array, x: Array) -> Array:
        """Fields at the points ``x``, from ``values`` of the shape (fields, elements, nodes)."""
        cell = np.searchsorted(edges[1:-1], x)
        basis = self.basis((x - edges[cell]) / (edges[1:] - edges[:-1])[cell])
        return np.asarray(np.einsum("f...k,...k->f...", values[:, cell], basis))

    def tails(self, values: Array) -> Array:
        """The size of the last two Legendre coefficients in each element."""
        return np.asarray(np.abs(values @ self._last_two).sum(axis=-1))

    def misfits(self, edges: Array, values: Array, x: Array, truth: Array) -> Array:
        """In each element, the larger of the tail and the distance from the ``truth`` at ``x``."""
        error, fit = self.tails(values), self.interpolate(edges, values[None], x)[0]
        np.maximum.at(error, np.searchsorted(edges[1:-1], x), np.abs(fit - truth))
        return error


lobatto = cache(Element)
_gauss_rule = cache(legendre.leggauss)


def gauss(low: Array, high: Array, count: int) -> tuple[Array, Array]:
    """The points and weights of Gauss's rule, one row to an interval."""
    (points, weights), half = _gauss_rule(count), (high - low)[:, None] / 2
    return low[:, None] + half * (1 + points), half * weights


def probes(samples: Array) -> NDArray[np.intp]:
    """Of each 50 samples of a function, the index where it bends most, and its two neighbours.

    A fit that agrees at these cannot have missed a pulse between its own nodes.
    """
    bends = np.abs(np.diff(samples, 2))
    starts = np.arange(0, bends.size - 49, 50)
    sharpest = starts + bends[: 50 * starts.size].reshape(-1, 50).argmax(axis=1)
    return np.ravel(sharpest[:, None] + np.arange(3))


@dataclass(frozen=True)
class Snapshot:
    """The profiles u and w, which `equations.py` turns into I and S, as piecewise polynomials.

    Attributes
    ----------
    edges : ndarray
        The ends of the elements. Those beyond the front exist only when the susceptibles diffuse.
    inside : int
        The number of elements behind the front, which is therefore at ``edges[inside]``.
    values : ndarray, shape (2, elements, degree + 1)
        ``u`` and ``w`` at the Gauss–Lobatto nodes of each element.
    log_size : float
        The logarithm of the size of I, kept apart so that a tiny I keeps its relative accuracy.
    outflow : float
        The infectives lost through the front so far, which is ∫dh/μ.
    exposure : float
        The integral of I over space and time so far.
    spread : float
        The integral of d over time so far.
    flux : float
        The flux h′/μ through the front, which is filled in only at the requested times.
    """

    edges: Array
    inside: int
    values: Array
    log_size: float = 0.0
    outflow: float = 0.0
    exposure: float = 0.0
    spread: float = 0.0
    flux: float = 0.0

    @property
    def element(self) -> Element:
        return lobatto(self.values.shape[2] - 1)

    @property
    def h(self) -> float:
        return float(self.edges[self.inside])

    @property
    def lengths(self) -> Array:
        return self.edges[1:] - self.edges[:-1]

    @property
    def infected(self) -> float:
        return float(np.exp(self.log_size)) * self.integral(self.values[0])

    def at(self, x: Array) -> Array:
        """``u`` and ``w`` at the points ``x``; both are zero beyond the last element."""
        found = self.element.interpolate(self.edges, self.values, np.minimum(x, self.edges[-1]))
        found[0, x >= self.h] = 0.0
        return found

    def integral(self, nodal: Array) -> float:
        """The integral of a field given at the nodes."""
        return float(self.lengths @ nodal @ self.element.weights)

    def remeshed(self, edges: Array, degree: int = 0) -> "Snapshot":
        """The same profiles on new edges that include the front, and of this degree at least."""
        values = self.at(lobatto(max(degree, self.element.degree)).positions(edges))
        values[:, 1:, 0] = values[:, :-1, -1]
        inside = int(np.searchsorted(edges, self.h))
        values[0, inside - 1, -1] = values[0, inside:] = 0.0
        return replace(self, edges=edges, inside=inside, values=values)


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
    old = element.positions(edges)
    old = np.concatenate([old[:-1], old[1:]], axis=1)
    basis = element.basis((old - edges[:-2, None]) / span[:, None])
    change = np.einsum("fek,enk->fen", merged, basis)
    change -= np.concatenate([state.values[:, :-1], state.values[:, 1:]], axis=2)
    error = np.maximum(element.tails(merged), np.abs(change).max(axis=2))
    cost = (error / np.minimum(allowed[:, :-1], allowed[:, 1:])).max(axis=0)
    spare = np.zeros(edges.size, dtype=bool)
    for k in np.argsort(cost)[: np.count_nonzero(cost < 1)] + 1:
        spare[k] = not (spare[k - 1] or spare[k + 1] or edges[k] in keep)
    return spare
