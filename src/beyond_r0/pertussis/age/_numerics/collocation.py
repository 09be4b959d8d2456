"""Radau collocation for x′ = A(t) x + f(t), where only the force of infection in A varies."""

from __future__ import annotations

from functools import cache, cached_property

import numpy as np
from numpy.polynomial import legendre

from ....core.checks import Array, ComplexArray
from .pieces import I1, I2, INFECTIOUS, R1, R2, S1, S2, SUSCEPTIBLE, V

_ALL, _FIRST, _MIDDLE = np.arange(7), np.array([S1, I1, I2]), np.array([V, R1, R2])


class Rule:
    """The Radau IIA rule on [0, 1], whose last node is 1."""

    def __init__(self, count: int) -> None:
        self.count = count
        centred = np.sort(legendre.legroots([0] * (count - 1) + [-1, 1]).real)
        centred[-1] = 1.0
        self.nodes: Array = (centred + 1) / 2
        self._to_powers = np.linalg.inv(np.vander(centred, increasing=True))
        to_legendre = np.linalg.inv(legendre.legvander(centred, count - 1))
        integration = legendre.legval(centred, legendre.legint(to_legendre, lbnd=-1)).T / 2
        self.weights: Array = integration[-1]
        self.tail: Array = to_legendre[-1]
        """Gives the highest Legendre coefficient from the values at the nodes."""
        self.dense: Array = np.linalg.inv(legendre.legvander(np.append(-1, centred), count))
        """Gives all Legendre coefficients from the values at 0 and at the nodes."""
        derivative = np.linalg.inv(integration)
        self.start: Array = derivative.sum(axis=1)
        """The forcing at the nodes that stands for an initial value of 1."""
        # The matrix is real, so of each conjugate pair of eigenvalues one is enough.
        poles, vectors = np.linalg.eig(derivative)
        upper = poles.imag >= 0
        self.poles = poles[upper]
        self.back = vectors[:, upper].T
        paired = self.poles.imag > 0
        # Inverting in real arithmetic keeps the two halves of a pair exactly conjugate.
        inverse = np.linalg.inv(np.concatenate([self.back.real, self.back.imag[paired]]).T)
        self.into = inverse[: paired.size].T.astype(complex)
        self.into[:, paired] -= 1j * inverse[paired.size :].T
        projectors = self.back[:, :, None] * self.into.T[:, None, :]
        self.projectors: Array = np.stack([projectors.real, -projectors.imag], 1).reshape(
            -1, count, count
        )
        """Takes the real and imaginary parts of a function at `poles` to its matrix."""

    def interpolation(self, points: Array) -> Array:
        """Weights, along a new last axis, that take values at the nodes to `points`."""
        powers = np.vander(2 * points.ravel() - 1, self.count, increasing=True)
        return np.asarray(powers @ self._to_powers).reshape(*points.shape, self.count)


rule = cache(Rule)


class Propagator:
    """A stack of intervals, each with its own length and its own matrix A at λ = 0.

    Without infection no share feeds back on itself, so the collocation equations are solved in
    closed form. Infection acts only through the two flows λ s1 and λ s2, which leaves one small
    system for `infect`. No rounding error can reach i1 or i2 except in proportion to λ, and so
    they keep their relative accuracy in a trough of any depth.

    Arrays of values at the nodes have the axes (interval, share, node).
    """

    def __init__(self, scheme: Rule, rates: Array, lengths: Array) -> None:
        self.scheme, self.lengths, m = scheme, lengths, scheme.count
        scaled = rates * lengths[:, None, None]
        own = 1 / (scheme.poles - np.diagonal(scaled, axis1=1, axis2=2)[:, :, None])
        # The inverse of (pole − scaled), along the paths s1, v, s2 and i, r, s2.
        resolvent = np.zeros((lengths.size, 7, 7, scheme.poles.size), complex)
        resolvent[:, _ALL, _ALL] = own
        resolvent[:, _MIDDLE, _FIRST] = (
            own[:, _MIDDLE] * scaled[:, _MIDDLE, _FIRST, None] * own[:, _FIRST]
        )
        into_s2 = own[:, S2, None] * scaled[:, S2, _MIDDLE, None]
        resolvent[:, S2, _MIDDLE] = into_s2 * own[:, _MIDDLE]
        resolvent[:, S2, _FIRST] = into_s2 * resolvent[:, _MIDDLE, _FIRST]
        self._resolvent = resolvent
        self._moving = resolvent[:, :, INFECTIOUS] - resolvent[:, :, SUSCEPTIBLE]
        self._unit = np.eye(2 * m)
        self._loop = self._blocks(self._moving[:, SUSCEPTIBLE], scheme.projectors)
        self._released = (scheme.projectors @ scheme.start)[:, :, None]
        self._free_susceptible = self._blocks(resolvent[:, SUSCEPTIBLE], self._released)

    @staticmethod
    def _blocks(resolvent: ComplexArray, projectors: Array) -> Array:
        """The real matrix that has one block over the nodes for each pair of shares."""
        size, rows, columns, _ = resolvent.shape
        parts, high, wide = projectors.shape
        pairs = np.ascontiguousarray(resolvent).view(float).reshape(-1, parts)
        blocks = (pairs @ projectors.reshape(parts, -1)).reshape(size, rows, columns, high, wide)
        return np.asarray(blocks.transpose(0, 1, 3, 2, 4).reshape(size, rows * high, -1))

    @cached_property
    def _everywhere(self) -> tuple[Array, Array]:
        """The response at every node to an initial value, and to the two flows of infection."""
        free = self._blocks(self._resolvent, self._released)
        return free, self._blocks(self._moving, self.scheme.projectors)

    @cached_property
    def _finally(self) -> tuple[Array, Array]:
        """The same at the last node alone."""
        free = self._blocks(self._resolvent, self._released[:, -1:])
        return free, self._blocks(self._moving, self.scheme.projectors[:, -1:])

    def infect(self, force: Array) -> None:
        """Set λ at the nodes of each interval."""
        exposure = np.concatenate([force, force], axis=1) * self.lengths[:, None]
        self._relief = np.linalg.inv(self._unit - exposure[:, :, None] * self._loop)
        self._feedback = self._relief * exposure[:, None, :]

    def transition(self, *, last: bool = False) -> Array:
        """The matrices from the start to each node, or to the last node alone.

        The axes are (interval, share, node, share).
        """
        free, moved = self._finally if last else self._everywhere
        matrices = free + moved @ (self._feedback @ self._free_susceptible)
        return np.asarray(matrices.reshape(self.lengths.size, 7, -1, 7))

    def solve(self, start: Array, forcing: Array) -> Array:
        """The solution at the nodes, from its values at the start and f at the nodes."""
        scheme, size = self.scheme, self.lengths.size
        pushes = forcing * self.lengths[:, None, None] + start[:, :, None] * scheme.start
        modes = (self._resolvent * (pushes @ scheme.into)[:, None]).sum(axis=2)
        free = (modes @ scheme.back).real
        flows = self._feedback @ free[:, SUSCEPTIBLE].reshape(size, -1, 1)
        return np.asarray(free + (self._everywhere[1] @ flows).reshape(free.shape))

    def sensitivity(self, solution: Array) -> Array:
        """How i1 and i2 change with λ: axes (interval, i1 or i2, node, node of λ)."""
        size, _, m = solution.shape
        exposed = solution[:, SUSCEPTIBLE].reshape(size, 1, 2 * m) * self.lengths[:, None, None]
        moved = self._everywhere[1].reshape(size, 7, m, -1)[:, INFECTIOUS].reshape(size, 2 * m, -1)
        return np.asarray(((moved @ self._relief) * exposed).reshape(size, 2, m, 2, m).sum(axis=3))

    def arrivals(self, forcing: Array) -> Array:
        """What the forcing at each node has become at the end, times that node's weight."""
        projectors = self.scheme.projectors
        exposed = self._blocks(self._resolvent[:, SUSCEPTIBLE], projectors)
        final = self._blocks(self._resolvent, projectors[:, -1:])
        final = final + (self._finally[1] @ self._feedback) @ exposed
        return np.asarray((final.reshape(-1, 7, *forcing.shape[1:]) * forcing[:, None]).sum(axis=2))
