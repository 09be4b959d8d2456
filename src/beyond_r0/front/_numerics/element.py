"""Polynomials on the unit interval, held as their values at a set of nodes."""

from functools import cache

import numpy as np
from numpy.polynomial import legendre
from scipy.special import roots_jacobi

from ...core.checks import Array


class Element:
    """Interpolation, differentiation and quadrature on given nodes in [0, 1].

    Attributes
    ----------
    nodes, weights : ndarray
        The interpolatory quadrature rule.
    to_series : ndarray
        Maps nodal values to Legendre coefficients. The last coefficients measure what the
        polynomial fails to resolve.
    derivative : ndarray
        Maps nodal values to the nodal values of the derivative.
    """

    def __init__(self, nodes: Array) -> None:
        self.nodes = nodes
        self.degree = nodes.size - 1
        self.to_series: Array = np.linalg.inv(self._legendre(nodes, self.degree)).astype(float)
        self.weights: Array = self.to_series[0]
        slopes = legendre.legder(self.to_series, scl=2.0)
        self.derivative: Array = self._legendre(nodes, self.degree - 1) @ slopes
        self.derivative -= np.diag(self.derivative.sum(axis=1))
        self._barycentric = 1 / (nodes[:, None] - nodes + np.eye(nodes.size)).prod(axis=1)

    @staticmethod
    def _legendre(points: Array, degree: int) -> Array:
        return np.asarray(legendre.legvander(2 * points - 1, degree), dtype=float)

    def basis(self, points: Array) -> Array:
        """The Lagrange polynomials at ``points``, along a new last axis."""
        gaps = points[..., None] - self.nodes
        terms = self._barycentric / np.where(gaps == 0, 1e-200, gaps)
        return np.asarray(terms / terms.sum(axis=-1, keepdims=True))


@cache
def lobatto(degree: int) -> Element:
    """The element on the Gauss–Lobatto nodes, which include both ends."""
    inner = roots_jacobi(degree - 1, 1, 1)[0]
    return Element(np.concatenate([[0.0], (1 + inner) / 2, [1.0]]))


@cache
def radau(degree: int) -> Element:
    """The element on 0 and the ``degree`` Radau nodes, the last of which is 1."""
    inner = roots_jacobi(degree - 1, 1, 0)[0]
    return Element(np.concatenate([[0.0], (1 + inner) / 2, [1.0]]))
