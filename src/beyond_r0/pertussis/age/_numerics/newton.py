"""The implicit equations of one step in time, and their solution by Newton's method."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from ....core.checks import Array
from .collocation import Propagator
from .pieces import INFECTIOUS

if TYPE_CHECKING:
    from .march import March

SMALLEST = 1e-280
"""Infection below this level is too close to underflow to be followed."""


class Collocation:
    """The collocation equations of one step. The unknown is c at the nodes, of shape (r, m)."""

    def __init__(self, march: March, length: float) -> None:
        self.march, self.length = march, length
        pieces, times = march.pieces, march.scheme.nodes * length
        if abs(march.whole.lengths[0] - length) > 1e-14 * length:
            march.whole = Propagator(march.scheme, march.rates, np.full(pieces.nu.size, length))
        self.whole = march.whole
        # Those who will leave each piece at the nodes, as they are now. At the last node a jump
        # may be due, and they are the people just above it.
        bottom, top = pieces.edges[:-1, None], pieces.edges[1:, None]
        search = np.minimum(np.maximum(top - (1 - 1e-6) * times, bottom), np.nextafter(top, 0))
        self.leaving = march.bands.at(top - times, search)
        self.c = march.c[:, None] * np.exp(np.minimum(march.growth * times, 3))
        self.flux = np.empty((pieces.nu.size + 1, 7, times.size))
        self.flux[0] = march.newborn
        # In a piece shorter than the step, some both enter and leave during it.
        self.short = np.flatnonzero(pieces.lengths < length * (1 - 1e-9))
        if self.short.size:
            spans = np.minimum(pieces.lengths[self.short, None], times)
            self.crossing, self.through = _Paths(self, times - spans, spans), spans < times

    def converge(self) -> bool:
        """Solve for c by Newton's method, and say whether that worked."""
        march, inverse, previous = self.march, None, math.inf
        modes, m = march.modes, march.scheme.count
        for _ in range(25):
            try:
                residual = self._evaluate() - self.c
                if inverse is None:
                    inverse = np.linalg.inv(np.eye(modes.shape[1] * m) - self._jacobian())
            except np.linalg.LinAlgError:
                return False
            projected = modes.T @ residual
            change = residual + modes @ ((inverse @ projected.ravel()).reshape(-1, m) - projected)
            size = np.abs(self.c + change).max(axis=0)
            distance = (np.abs(change) / (size + 1e-6 * size.max() + SMALLEST)).max()
            if distance <= max(0.1 * march.tolerance, 1e-11):
                return True
            if not distance < max(previous, 0.3) * 2:
                return False
            if distance > min(0.2, 0.3 * previous):
                inverse = None
            self.c, previous = self.c + change, distance
        return False

    def _evaluate(self) -> Array:
        """The coefficients of the force of infection that results from the present guess."""
        march, flux = self.march, self.flux
        self.whole.infect(march.pieces.susceptibility @ self.c)
        self.transition = self.whole.transition()
        flux[1:] = np.einsum("gink,gnk->gin", self.transition, self.leaving)
        if self.short.size:
            across = self.crossing.transition(self.c)
            for k, g in enumerate(self.short):
                entering = self.crossing.entry[k] @ flux[g].T
                start = np.where(self.through[k, :, None], entering, self.leaving[g])
                flux[g + 1] = (across[k] @ start[:, :, None])[:, :, 0].T
        self.totals = self.whole.solve(march.masses, flux[:-1] - flux[1:])
        return march.pieces.coupling @ self.totals[:, INFECTIOUS].reshape(-1, march.scheme.count)

    def _jacobian(self) -> Array:
        """The derivative of `_evaluate`, leaving out the weak effect of c on the flows in age."""
        pieces, modes, m = self.march.pieces, self.march.modes, self.march.scheme.count
        count, rank = pieces.nu.size, modes.shape[1]
        giving = (modes.T @ pieces.coupling).reshape(rank, count, 2).transpose(1, 0, 2)
        effect = giving @ self.whole.sensitivity(self.totals).reshape(count, 2, m * m)
        jacobian = effect.reshape(count, -1).T @ (pieces.susceptibility @ modes)
        return jacobian.reshape(rank, m, m, rank).transpose(0, 1, 3, 2).reshape(rank * m, -1)

    def entered(self) -> Array:
        """The new band of each piece, at the end of the step."""
        scheme = self.march.scheme
        values = self.whole.arrivals(self.flux[:-1]) / scheme.weights
        if self.short.size:
            spans = self.march.pieces.lengths[self.short, None] * (1 - scheme.nodes)
            paths = _Paths(self, self.length - spans, spans)
            entering = paths.entry @ self.flux[self.short].transpose(0, 2, 1)
            values[self.short] = np.einsum("gnik,gnk->gin", paths.transition(self.c), entering)
        return values


class _Paths:
    """Single characteristics in the short pieces, from times `starts` within the step."""

    def __init__(self, step: Collocation, starts: Array, spans: Array) -> None:
        scheme = step.march.scheme
        self.catching = step.march.pieces.susceptibility[step.short]
        self.entry = scheme.interpolation(starts / step.length)
        times = starts[:, :, None] + spans[:, :, None] * scheme.nodes
        self.along = scheme.interpolation(times / step.length)
        rates = np.repeat(step.march.rates[step.short], scheme.count, axis=0)
        self.propagator = Propagator(scheme, rates, spans.ravel())

    def transition(self, c: Array) -> Array:
        """The matrix from the start to the end of each path, for c at the nodes of the step."""
        force = self.catching @ c
        m = force.shape[1]
        self.propagator.infect((self.along @ force[:, None, :, None]).reshape(-1, m))
        return self.propagator.transition(last=True).reshape(-1, m, 7, 7)
