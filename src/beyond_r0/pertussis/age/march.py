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

from ...core.accuracy import SolverError
from ...core.checks import Array
from ...core.rates import Rate
from . import cohort
from .bands import Bands, initial_bands
from .collocation import Propagator, rule
from .pieces import I1, I2, INFECTIOUS, Pieces

SMALLEST = 1e-280
"""Infection below this level is too close to underflow to be followed."""

_FLOOR = 1e-6
_MOST_WORK = 400_000  # in steps of a model with a few pieces, which take about a millisecond
_NEWTON_MODES = 20


def scale_of(means: Array) -> Array:
    """What errors in the seven means and the mean force (the last axis) are measured against.

    Each counts relative to its own size, down to a millionth of the population. For i1 and i2
    that bound is a millionth of their sum, so that accuracy stays relative in a trough.
    """
    size = np.abs(means)
    scale = np.maximum(size, _FLOOR)
    ill = _FLOOR * (size[..., I1, None] + size[..., I2, None]) + SMALLEST
    scale[..., INFECTIOUS] = np.maximum(size[..., INFECTIOUS], ill)
    scale[..., 7] = size[..., 7] + SMALLEST
    return scale


@dataclass(frozen=True, eq=False)
class Stride:
    """One accepted step: the Legendre series of the means over it, and the state at its end."""

    start: float
    end: float
    series: Array
    bands: Bands
    c: Array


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
        self.growth = 0.0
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
        model, time, work = self.pieces.model, 0.0, 0.0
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
                if work > _MOST_WORK / 20 and work * end > _MOST_WORK * time:
                    raise SolverError(
                        f"the run would take too long: its steps are down to {length:.2g} at time "
                        f"{time:.6g}; shorten it, loosen rtol or lower the largest rates"
                    )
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
                    yield Stride(time, after, series, self.bands, self.c)
                    time = after

    def _try(self, length: float, checked: bool) -> tuple[float, Array | None]:
        """Attempt a step. Return its error in tolerances and, if it was taken, its series."""
        pieces, scheme, count = self.pieces, self.scheme, self.pieces.nu.size
        step = _Step(self, length)
        if not step.converge():
            return 2.0**scheme.count, None
        entered = step.entered()
        bands = self.bands.aged(pieces.edges, length, step.transition[:, :, -1], entered)
        masses = bands.masses(count)
        means = np.empty((scheme.count + 1, 8))
        means[0] = self.means
        means[1:, :7] = (pieces.psi @ step.totals.reshape(count, -1)).reshape(7, -1).T
        means[1:, 7] = self.mean_force @ step.c
        series, scale = scheme.dense @ means, scale_of(means[1:])
        # Three tests: the means are smooth in time; the totals from the equation for M agree with
        # those of the bands; and the new bands are smooth in age.
        rough = np.abs(series[-1]) / scale.min(axis=0)
        gaps = pieces.psi[:, None] * (masses - step.totals[:, :, -1]) / scale[-1, :7]
        # It matters little if people are put in the wrong one of two similar cells.
        defect = np.abs(np.add.reduceat(gaps, self.segments)).sum(axis=0)
        defect += 0.03 * np.abs(gaps).sum(axis=0)
        size = np.maximum(np.abs(entered).max(axis=2), self.discount * scale[:, :7].max(axis=0))
        layer = np.abs(entered @ scheme.tail) / (size + 1e-300)
        layer[step.short] = 0
        excess = float(np.max([rough.max(), 3 * defect.max(), 0.03 * layer.max()])) / self.tolerance
        if not math.isfinite(excess) or (checked and excess > 1):
            return excess if math.isfinite(excess) else 1e9, None
        self.bands, self.masses = bands, masses
        self.c = pieces.coupling @ masses[:, INFECTIOUS].ravel()
        self.means = np.append(pieces.psi @ masses, self.mean_force @ self.c)
        before, last = means[-2:, 7]
        gap = length * (1 - scheme.nodes[-2])
        self.growth = math.log(last / before) / gap if min(before, last) > SMALLEST else 0.0
        return excess, series


class _Step:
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
            distance = (np.abs(change) / (size + _FLOOR * size.max() + SMALLEST)).max()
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
            across = self.crossing.transition()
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
            values[self.short] = np.einsum("gnik,gnk->gin", paths.transition(), entering)
        return values


class _Paths:
    """Single characteristics in the short pieces, from times `starts` within the step."""

    def __init__(self, step: _Step, starts: Array, spans: Array) -> None:
        scheme = step.march.scheme
        self.step = step
        self.entry = scheme.interpolation(starts / step.length)
        times = starts[:, :, None] + spans[:, :, None] * scheme.nodes
        self.along = scheme.interpolation(times / step.length)
        rates = np.repeat(step.march.rates[step.short], scheme.count, axis=0)
        self.propagator = Propagator(scheme, rates, spans.ravel())

    def transition(self) -> Array:
        """The matrix from the start to the end of each path, for the step's present c."""
        force = self.step.march.pieces.susceptibility[self.step.short] @ self.step.c
        m = force.shape[1]
        self.propagator.infect((self.along @ force[:, None, :, None]).reshape(-1, m))
        return self.propagator.transition(last=True).reshape(-1, m, 7, 7)
