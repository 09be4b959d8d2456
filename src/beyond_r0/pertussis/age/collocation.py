"""Radau collocation for x′ = A(t) x + f(t), where only the force of infection in A varies."""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.polynomial import legendre

from ...core.checks import Array
from .pieces import INFECTIOUS, SUSCEPTIBLE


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
        self.poles, vectors = np.linalg.eig(derivative)
        projectors = vectors.T[:, :, None] * np.linalg.inv(vectors)[:, None, :]
        self.projectors = projectors.reshape(count, -1)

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
        self.lengths, size, m = lengths, lengths.size, scheme.count
        scaled = rates * lengths[:, None, None]
        diagonal = np.diagonal(scaled, axis1=1, axis2=2)
        own = 1 / (scheme.poles[:, None] - diagonal[:, None, :])
        link = own[..., None] * (scaled * (1 - np.eye(7)))[:, None]
        # No path without infection has more than two links: s1, v, s2 or i, r, s2.
        resolvent = (np.eye(7) + link + link @ link) * own[:, :, None, :]
        green = (resolvent.transpose(0, 2, 3, 1).reshape(-1, m) @ scheme.projectors).real
        green = np.ascontiguousarray(green.reshape(size, 7, 7, m, m).transpose(0, 1, 3, 2, 4))
        self._green = green.reshape(size, 7 * m, 7 * m)
        self._free = (green.reshape(-1, m) @ scheme.start).reshape(size, 7 * m, 7)
        moved = green[:, :, :, INFECTIOUS] - green[:, :, :, SUSCEPTIBLE]
        self._moved = moved.reshape(size, 7 * m, 2 * m)
        rows = np.arange(7 * m).reshape(7, m)
        self._susceptible, self._last = rows[SUSCEPTIBLE].ravel(), rows[:, -1]
        self._loop = self._moved[:, self._susceptible]
        self._unit, self._shape = np.eye(2 * m), (size, 7, m, -1)

    def infect(self, force: Array) -> None:
        """Set λ at the nodes of each interval."""
        exposure = np.concatenate([force, force], axis=1) * self.lengths[:, None]
        self._relief = np.linalg.inv(self._unit - exposure[:, :, None] * self._loop)
        self._feedback = self._relief * exposure[:, None, :]

    def _infected(self, free: Array) -> Array:
        return free + self._moved @ (self._feedback @ free[:, self._susceptible])

    def transition(self) -> Array:
        """The matrices from the start to each node: axes (interval, share, node, share)."""
        return self._infected(self._free).reshape(self._shape)

    def solve(self, start: Array, forcing: Array) -> Array:
        """The solution at the nodes, from its values at the start and f at the nodes."""
        pushes = forcing.reshape(len(start), -1, 1) * self.lengths[:, None, None]
        free = self._free @ start[:, :, None] + self._green @ pushes
        return self._infected(free).reshape(forcing.shape)

    def sensitivity(self, solution: Array) -> Array:
        """How i1 and i2 change with λ: axes (interval, i1 or i2, node, node of λ)."""
        size, _, m = solution.shape
        exposed = solution[:, SUSCEPTIBLE].reshape(size, 1, 2 * m) * self.lengths[:, None, None]
        moved = self._moved.reshape(size, 7, m, 2 * m)[:, INFECTIOUS].reshape(size, 2 * m, 2 * m)
        return np.asarray(((moved @ self._relief) * exposed).reshape(size, 2, m, 2, m).sum(axis=3))

    def arrivals(self, forcing: Array) -> Array:
        """What the forcing at each node has become at the end, times that node's weight."""
        through = self._moved[:, self._last] @ self._feedback
        final = self._green[:, self._last] + through @ self._green[:, self._susceptible]
        return np.asarray((final.reshape(-1, 7, *forcing.shape[1:]) * forcing[:, None]).sum(axis=2))
