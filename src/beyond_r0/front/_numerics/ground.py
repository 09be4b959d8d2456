"""Uneven ground: the susceptibles B that there would be without an epidemic.

A profile S0 is held as a polynomial on each of some *pieces*, with jumps allowed between them. It
then needs the caller's function no more, so a run can be pickled. Alone, it would diffuse to

    B(x) = ∫ S0(|x + σz|) exp(−z²) dz / √π,      σ = 2√spread,      spread = ∫d dt,

where the absolute value is the reflection at the wall.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from ...core import checks, rates
from ...core.accuracy import SolverError
from ...core.checks import Array
from .mesh import Element, Snapshot, gauss, halved, lobatto, probes

_DEGREE = 14
_FARTHEST = 1e7  # A function is read up to here, or as far as the most pieces reach.
_MOST_PIECES = 4000
_SPACING = 2e-5  # of the samples of a function, as a share of h0 + x
_WINDOW = 5.0  # Beyond this z, exp(−z²) is negligible.


@dataclass(frozen=True, eq=False)
class Ground:
    """A profile S0.

    Attributes
    ----------
    edges, jumps : ndarray
        The ends of the pieces, and those of them at which S0 jumps.
    series : ndarray, shape (pieces, degree + 1)
        The Legendre coefficients on each piece.
    top : float
        The largest value.
    """

    edges: Array
    jumps: Array
    series: Array
    top: float

    @classmethod
    def of(cls, S0: Callable[[Array], Any], h0: float, tol: float) -> "Ground":
        """A `Step` exactly, or a function to the relative accuracy ``tol``."""
        if isinstance(S0, rates.Step):
            edges = np.union1d([0.0, 2 * checks.LARGEST], S0.breaks)
            levels = S0(edges[:-1])
            return cls(edges, edges[1:-1], levels[:, None], float(levels.max()))

        x = h0 * np.expm1(np.arange(0, np.log(_FARTHEST / h0), _SPACING))
        samples, element = rates.evaluate("S0", S0, x), lobatto(_DEGREE)
        top, kept = float(samples.max()), probes(samples)
        # The first round halves pieces until it has cornered each jump. The second starts from
        # the jumps alone, and so does without the many short pieces that led to them.
        edges, jumps = np.array([0.0, _FARTHEST]), np.empty(0)
        for nearness in (1e-14, 4e-14):
            edges, unsure = np.union1d(edges[[0, -1]], jumps), kept
            while True:
                gap = nearness * (h0 + edges[:, None])  # A jump this near an edge is at the edge.
                nodes = np.clip(element.positions(edges), edges[:-1, None] + gap[:-1], None)
                nodes = np.minimum(nodes, edges[1:, None] - gap[1:])
                values = rates.evaluate("S0", S0, nodes.ravel()).reshape(nodes.shape)
                unsure = unsure[x[unsure] < edges[-1]]
                error = element.misfits(edges, values, x[unsure], samples[unsure])
                allowed = tol * (values.max(axis=1) + 1e-3 * top)
                rough = (error > allowed) & (np.diff(edges) > 4 * gap[1:, 0])
                if not rough.any():
                    break
                unsure = unsure[rough[np.searchsorted(edges[1:-1], x[unsure])]]
                edges = halved(edges, rough)[:_MOST_PIECES]
            steps = np.abs(values[1:, 0] - values[:-1, -1])
            jumps = edges[1:-1][steps > allowed[1:] + allowed[:-1]]
        return cls(edges, jumps, values @ element.to_series.T, max(top, float(values.max())))

    def depleted(self, state: Snapshot) -> "Ground":
        """The profile S0 exp(−w), which the epidemic has left if nobody has diffused."""
        edges, element = np.union1d(self.edges, state.edges), state.element
        x, piece = element.positions(edges), np.searchsorted(self.edges[1:], edges[1:])
        values = self._on(piece[:, None], x) * np.exp(-state.at(x)[1])
        return Ground(edges, self.jumps, values @ element.to_series.T, self.top)

    def _on(self, piece: NDArray[np.intp], x: Array) -> Array:
        """The polynomials of the given pieces at the points ``x``."""
        low, high = self.edges[piece], self.edges[piece + 1]
        series = self.series.T[:, piece]
        return np.asarray(legendre.legval(2 * (x - low) / (high - low) - 1, series, tensor=False))

    def at(self, x: Array, spread: float) -> Array:
        """B at the points ``x``."""
        sigma = 2 * np.sqrt(spread)
        if not sigma:
            return self._on(np.searchsorted(self.edges[1:-1], x, side="right"), x)
        near = self.edges[: np.searchsorted(self.edges, x.max(initial=0) + _WINDOW * sigma) + 1]
        if x.size * near.size > 100_000:  # to bound the memory
            return np.concatenate([self.at(part, spread) for part in np.array_split(x, 2)])
        # Integrate over each piece that reaches into the window of a point or of its mirror image.
        both = np.concatenate([x, -x])
        ends = np.clip((near - both[:, None]) / sigma, -_WINDOW, _WINDOW)
        point, piece = np.nonzero(np.diff(ends))
        z, weights = gauss(ends[point, piece], ends[point, piece + 1], 32)
        values = self._on(piece[:, None], both[point, None] + sigma * z)
        parts = (weights * np.exp(-z * z) * values).sum(axis=1) / np.sqrt(np.pi)
        return np.bincount(point % x.size, parts, x.size).astype(float)

    def moments(self, edges: Array, element: Element, spread: float) -> Array:
        """∫φB over each element of a mesh, for the polynomial φ of each of its nodes.

        The elements are cut wherever B is not smooth. So a feature counts in full, even if it lies
        between two nodes.
        """
        cuts = self.edges[: np.searchsorted(self.edges, edges[-1]) + 1]
        if width := 6 * np.sqrt(spread):  # Diffusion has blurred each edge over a few such widths.
            cuts = width * (np.round(cuts / width)[:, None] + np.arange(-2, 3))
        cuts = np.union1d(edges, np.clip(cuts, 0, edges[-1]))
        x, weights = gauss(cuts[:-1], cuts[1:], element.degree + 1)
        cell = np.searchsorted(edges[1:-1], cuts[:-1], side="right")
        basis = element.basis((x - edges[cell, None]) / np.diff(edges)[cell, None])
        B = self.at(x.ravel(), spread).reshape(x.shape)
        moments = np.zeros((edges.size - 1, element.degree + 1))
        np.add.at(moments, cell, np.einsum("cq,cqk->ck", weights * B, basis))
        return moments

    def check_reach(self, x: float, spread: float) -> None:
        """Refuse to go where B depends on a part of S0 that is not stored."""
        if (needed := x + 2 * _WINDOW * np.sqrt(spread)) > self.edges[-1]:
            raise SolverError(
                f"S0 is needed up to x={needed:.6g}, but could be stored only up to "
                f"{self.edges[-1]:.6g}: smooth it, give it as a Step, or stay nearer the wall"
            )
