"""Time stepping along the characteristics, with no grid in age.

All the people on one piece of age suffer the same rates, so they obey one linear equation
x′ = A(t) x, whatever their exact age. Two things follow. The piece's total M obeys
M′ = A M + inflow − outflow, which gives the force of infection. And those who leave the piece
are known from one transition matrix applied to the stored bands of cohorts. A step is therefore
a small implicit system for the force of infection, solved by Radau collocation.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ....core.accuracy import SolverError
from ....core.checks import Array
from ....core.rates import Rate
from . import cohort
from .bands import initial_bands
from .collocation import Propagator, rule
from .newton import SMALLEST, Collocation
from .pieces import I1, I2, INFECTIOUS, Pieces

_FLOOR = 1e-6
_MOST_WORK = 400_000  # in steps of a model with a few pieces, which take about a millisecond
_NEWTON_MODES = 20


@dataclass(frozen=True, eq=False)
class Stride:
    """One accepted step: when it starts and ends, and the Legendre series of the means over it."""

    start: float
    end: float
    series: Array


def _check_pace(gained: float, time: float, end: float, length: float) -> None:
    """Refuse a run if a fiftieth of the work allowed has not covered a fiftieth of what is left."""
    if 50 * gained < end - time:
        raise SolverError(
            f"the run would take too long: its steps are down to {length:.2g} at time "
            f"{time:.6g}; shorten it, loosen rtol or lower the largest rates"
        )


class March:
    """A run on one mesh, with polynomials through `nodes` points and a local tolerance."""

    def __init__(
        self, pieces: Pieces, shares: Mapping[str, Rate], nodes: int, tolerance: float
    ) -> None:
        self.pieces, self.scheme, self.tolerance = pieces, rule(nodes), tolerance
        model = pieces.model
        self.rates = cohort.generator(model, pieces.nu, 0 * pieces.nu, model.psi_decay)
        self.newborn = cohort.newborn(model)[:, None]
        self.bands, self.jumps = initial_bands(pieces, shares, self.scheme, 0.01 * tolerance)
        self.masses = self.bands.masses(pieces.nu.size)
        self.c = pieces.coupling @ self.masses[:, INFECTIOUS].ravel()
        self.mean_force = pieces.population @ pieces.susceptibility
        self.means = np.append(pieces.psi @ self.masses, self.mean_force @ self.c)
        self.growth, self.level = 0.0, float(self.means[INFECTIOUS].sum())
        self.fading = max(model.rho1, model.rho2) + abs(model.psi_decay) + 10 / model.omega
        self.strongest = np.tensordot(self.mean_force, pieces.infectivity, 1).max()
        self.whole = Propagator(
            self.scheme, self.rates, 0 * pieces.nu
        )  # kept while steps are equal
        self.segments = np.searchsorted(pieces.edges, model._mesh.jumps[:-1] * (1 - 1e-13))
        self.discount = np.exp(-model.psi_decay * pieces.edges[:-1, None])
        # With many coefficients Newton's method acts on the strongest modes; the rest just iterate.
        self.modes = np.eye(self.c.size)
        if self.c.size > _NEWTON_MODES:
            strongest = np.linalg.svd(pieces.coupling, full_matrices=False)[0]
            self.modes = strongest[:, :_NEWTON_MODES]

    def scale(self, means: Array, level: float | Array) -> Array:
        """What errors in the seven means and the mean force (the last axis) are measured against.

        Each counts relative to its own size, down to a millionth of the population. For the
        infection that bound is a millionth of its `level`, so accuracy stays relative in a trough.
        The level is i1 + i2, but falls no faster than recovery allows: when the last infectious
        people age out, i1 + i2 reaches 0 and has no relative accuracy.
        """
        size = np.abs(means)
        ill = _FLOOR * np.maximum(size[:, I1] + size[:, I2], level)
        scale = np.maximum(size, _FLOOR)
        scale[:, INFECTIOUS] = np.maximum(size[:, INFECTIOUS], ill[:, None] + SMALLEST)
        scale[:, 7] = np.maximum(size[:, 7], ill * self.strongest + SMALLEST)
        return scale

    def stops(self, end: float) -> Array:
        """The times up to `end` at which a jump or a kink in age crosses into the next piece."""
        edges, model = self.pieces.edges, self.pieces.model

        def crossings(targets: Array, origins: Array) -> Array:
            times = np.unique(targets[:, None] - origins)
            times = times[(times > 0) & (times < end)]
            return times[np.diff(times, prepend=0.0) > 1e-14 * model.omega]

        stops = crossings(edges, np.zeros(1))
        # Beyond a budget it is cheaper to let the error control find the crossings that matter.
        budget = 200 + end * max(model.rho1, model.rho2)
        for more in (crossings(edges, self.jumps), crossings(model._mesh.jumps, model._mesh.jumps)):
            if more.size <= budget:
                stops = np.union1d(stops, more)
        return stops

    def strides(self, stops: Array, step: float | None = None) -> Iterator[Stride]:
        """Advance through `stops`, in steps that meet the tolerance or are at most `step` long."""
        model, time, work, checked_at = self.pieces.model, 0.0, 0.0, 0.0
        shortest, end = self.pieces.lengths.min(), stops[-1]
        speed = max(model.rho1, model.rho2, model.sigma1, model.sigma2, 1 / model.omega)
        wanted = step or self.scheme.count * self.tolerance ** (1 / 12) / speed
        for stop in stops:
            while stop - time > 1e-14 * max(model.omega if stop < end else 0, stop):
                # A step that outlasts a piece costs more, so it must be much longer to pay.
                held = step is None and shortest < wanted < 3 * shortest
                length = shortest if held else wanted
                parts = math.ceil((stop - time) / length - 1e-9) or 1
                length = (stop - time) / parts
                work += 1 + self.pieces.nu.size / 12 + np.sum(self.pieces.lengths < length) / 2
                if work > _MOST_WORK / 50:
                    _check_pace(time - checked_at, time, end, length)
                    work, checked_at = 0.0, time
                with np.errstate(all="ignore"):  # a trial that overflows is rejected
                    excess, series = self._try(length, checked=step is None)
                if step is None:
                    factor = min(max(0.8 * (excess + 1e-30) ** (-1 / self.scheme.count), 0.2), 4)
                    # A step that was cut short says little about how long the next can be.
                    kept = wanted * (1.04 if held else 1) if factor > 1 else 0
                    wanted = max(length * factor, kept)
                elif series is None:
                    raise SolverError(f"step is too long for Newton's method, got {step}")
                if series is not None:
                    after = stop if parts == 1 else time + length
                    yield Stride(time, after, series)
                    time = after

    def _try(self, length: float, checked: bool) -> tuple[float, Array | None]:
        """Attempt a step. Return its error in tolerances and, if it was taken, its series."""
        pieces, scheme, count = self.pieces, self.scheme, self.pieces.nu.size
        step = Collocation(self, length)
        if not step.converge():
            return 2.0**scheme.count, None
        entered = step.entered()
        bands = self.bands.aged(pieces.edges, length, step.transition[:, :, -1], entered)
        masses = bands.masses(count)
        means = np.empty((scheme.count + 1, 8))
        means[0] = self.means
        means[1:, :7] = (pieces.psi @ step.totals.reshape(count, -1)).reshape(7, -1).T
        means[1:, 7] = self.mean_force @ step.c
        levels = self.level * np.exp(-self.fading * length * scheme.nodes)
        series = scheme.dense @ means
        excess = 0 * float(series.sum())  # not a number if the step overflowed
        if checked:
            excess += self._excess(step, entered, masses, series[-1], self.scale(means[1:], levels))
        if not math.isfinite(excess) or excess > 1:
            return excess if math.isfinite(excess) else 1e9, None
        self.bands, self.masses = bands, masses
        self.c = pieces.coupling @ masses[:, INFECTIOUS].ravel()
        self.means = np.append(pieces.psi @ masses, self.mean_force @ self.c)
        self.level = max(levels[-1], self.means[I1] + self.means[I2])
        before, last = means[-2:, 7]
        gap = length * (1 - scheme.nodes[-2])
        self.growth = math.log(last / before) / gap if min(before, last) > SMALLEST else 0.0
        return excess, series

    def _excess(
        self, step: Collocation, entered: Array, masses: Array, tail: Array, scale: Array
    ) -> float:
        """The error of a step, in tolerances, by the worst of three tests.

        The means must be smooth in time; the totals from the equation for M must agree with those
        of the bands; and the new bands must be smooth in age.
        """
        rough = np.abs(tail) / scale.min(axis=0)
        gaps = self.pieces.psi[:, None] * (masses - step.totals[:, :, -1]) / scale[-1, :7]
        # It matters little if people are put in the wrong one of two similar cells.
        defect = np.abs(np.add.reduceat(gaps, self.segments)).sum(axis=0)
        defect += 0.03 * np.abs(gaps).sum(axis=0)
        size = np.maximum(np.abs(entered).max(axis=2), self.discount * scale[:, :7].max(axis=0))
        layer = np.abs(entered @ self.scheme.tail) / (size + 1e-300)
        layer[step.short] = 0
        return float(np.max([rough.max(), 3 * defect.max(), 0.03 * layer.max()])) / self.tolerance
