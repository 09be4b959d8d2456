"""Solving (3.1.2) to a requested relative accuracy."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from numpy.polynomial.legendre import legvander
from numpy.typing import ArrayLike

from ...core import checks
from ...core.accuracy import SolverError, to_tolerance
from ...core.checks import Array
from ...core.progress import progress
from ...core.rates import Rate, as_rate
from ...core.tables import Tabular
from ..shares import SHARE_MEANINGS, SHARES
from ._numerics.march import March
from ._numerics.mesh import distinct
from ._numerics.newton import SMALLEST
from ._numerics.pieces import INFECTIOUS, Pieces, cut, mean_rate
from .states import AgeProfiles, piece_of, profile_ages

if TYPE_CHECKING:
    from .model import PertussisByAge

LONGEST_RUN = 1e5
"""The most that the last time, multiplied by the fastest of ρ, σ and 1/ω, may be."""
MOST_WORK = 5e6
"""The most that this product, multiplied by the number of pieces of age, may be."""
MOST_STEPS = 50_000
"""The most steps that an explicit `step` may ask for."""
MOST_PROFILE_TIMES = 10_000
MOST_PROFILE_POINTS = 5_000_000

_FIXED_NODES = 4
_PULSE_CUTS = np.array([2, 4, 7, 10, 14, 19, 26, 36])


@dataclass(frozen=True, eq=False)
class _Means:
    """The output of one run, and the sizes against which its errors are measured."""

    values: Array
    scale: Array

    def distance(self, other: _Means) -> float:
        """The largest relative difference from another run."""
        return float((np.abs(self.values - other.values) / self.scale).max())


@dataclass(frozen=True, eq=False)
class _Recipe:
    """Everything that determines one run on one mesh."""

    model: PertussisByAge
    shares: Mapping[str, Rate]
    nodes: int
    tolerance: float
    step: float | None = None
    level: int = 0

    @cached_property
    def pieces(self) -> Pieces:
        """The mesh, with more cuts where vaccination is so fast that s1 forms a thin layer."""
        m = self.model
        edges = m._mesh.edges(self.level)
        nu = mean_rate("nu", m.nu, edges)
        fast = np.flatnonzero(nu > 3 * max(m.rho1, m.rho2, 10 / m.omega))
        extra = edges[fast, None] + _PULSE_CUTS / nu[fast, None]
        edges = distinct(np.append(edges, extra[extra < edges[fast + 1, None]]), m.omega)
        return cut(m, m._mesh, [edges])[0][0]

    def means(self, times: Array) -> _Means:
        """The seven means and the mean force of infection, with a row for each time."""
        march = March(self.pieces, self.shares, self.nodes, self.tolerance)
        means, levels = np.tile(march.means, (times.size, 1)), np.full(times.size, march.level)
        end, done = times[-1], int(times[0] == 0)
        with progress(end, "Simulating") as report:
            for stride in march.strides(np.append(march.stops(end), end), self.step):
                report(stride.end)
                last = times.size if stride.end >= end * (1 - 1e-13) else done
                last = max(last, int(times.searchsorted(stride.end, side="right")))
                if last > done:
                    x = 2 * (times[done:last] - stride.start) / (stride.end - stride.start) - 1
                    means[done:last] = legvander(x, self.nodes) @ stride.series
                    levels[done:last], done = march.level, last
                if 0 < march.means[INFECTIOUS].sum() < SMALLEST:
                    self._extinct(stride.end)
        means /= means[:, :7].sum(axis=1, keepdims=True)
        return _Means(means, march.scale(means, levels))

    def _extinct(self, time: float) -> None:
        if self.model.R_nu > 1:
            raise SolverError(
                f"the infection falls below {SMALLEST:g} at time {time:.4g}, too deep a trough to "
                "follow, and could return since R_nu > 1; end the run before that time"
            )

    def profiles(self, times: Array, ages: Array) -> Array:
        """The force of infection and the seven shares, with the axes (quantity, time, age)."""
        march = March(self.pieces, self.shares, self.nodes, self.tolerance)
        catching = self.pieces.susceptibility[piece_of(self.pieces.edges, ages)]
        table, done = np.empty((8, times.size, ages.size)), 0

        def record(time: float) -> int:
            last = int(times.searchsorted(time + 1e-13 * max(time, self.model.omega), side="right"))
            if last > done:
                shares = np.maximum(march.bands.at(ages), 0.0).T
                table[0, done:last] = np.maximum(catching @ march.c, 0.0)
                table[1:, done:last] = (shares / shares.sum(axis=0))[:, None]
            return last

        done = record(0.0)
        with progress(times[-1], "Age profiles") as report:
            for stride in march.strides(np.union1d(march.stops(times[-1]), times), self.step):
                report(stride.end)
                done = record(stride.end)
        return table


@dataclass(frozen=True, eq=False)
class AgeTrajectory(Tabular):
    """The population means ∫ψx da of the seven shares, and of λ, at the times `t`."""

    t: Array
    s1: Array
    i1: Array
    r1: Array
    s2: Array
    i2: Array
    r2: Array
    v: Array
    force: Array
    _error: float = field(repr=False)
    _recipe: _Recipe = field(repr=False)

    MEANINGS: ClassVar = {
        "t": "time",
        **SHARE_MEANINGS,
        "force": "mean force of infection",
        "error": "largest relative error of a mean, estimated by a second run",
    }

    @cached_property
    def error(self) -> float:
        """The largest relative error of a mean, estimated from a second run.

        A run to `rtol` has made that comparison already. With a fixed `step` it is made on first
        use, against steps half as long.
        """
        recipe = self._recipe
        if recipe.step is None:
            return self._error
        finer = replace(recipe, step=recipe.step / 2, tolerance=max(recipe.tolerance / 256, 1e-11))
        return self._error + finer.means(self.t).distance(recipe.means(self.t))

    def profiles(self, ages: ArrayLike | None = None) -> AgeProfiles:
        """The force of infection and the shares, with a row a time and a column an age.

        The run is repeated with a stop at every output time. `rtol` governs the means; a profile
        is about as accurate relative to its peak, and a value that this error would take below
        zero is reported as 0. A smooth rate enters the profiles as its means over cells.
        """
        a = profile_ages(ages, self._recipe.model.omega)
        if self.t.size * a.size > MOST_PROFILE_POINTS or self.t.size > MOST_PROFILE_TIMES:
            raise ValueError(
                f"profiles are limited to {MOST_PROFILE_TIMES} times and {MOST_PROFILE_POINTS} "
                f"values each, got {self.t.size} times and {a.size} ages; ask for fewer"
            )
        return AgeProfiles(a, *self._recipe.profiles(self.t, a))


def simulate(
    model: PertussisByAge,
    times: ArrayLike,
    initial: tuple[Rate, ...],
    rtol: float,
    step: float | None,
) -> AgeTrajectory:
    """The work behind `PertussisByAge.simulate`."""
    t, rtol = checks.output_times(times), checks.tolerance(rtol, 1e-9)
    shares = {name: as_rate(name, x) for name, x in zip(SHARES, initial, strict=True)}
    _check_size(model, t[-1])
    share_of_rtol = 1.0 if model._mesh.exact else 0.2
    if step is None:
        recipe, means, error = _adaptive(model, shares, t, share_of_rtol * rtol)
    else:
        step = checks.positive("step", step)
        if t[-1] > step * MOST_STEPS:
            raise ValueError(
                f"step must reach the last time in at most {MOST_STEPS} steps, got {step} for "
                f"{t[-1]}; lengthen it, or leave it out and set rtol"
            )
        # Newton's method need only be a little more accurate than the step itself.
        local = min(max((step * _fastest(model) / 16) ** 8, 1e-11), 1e-3)
        recipe, error = _Recipe(model, shares, _FIXED_NODES, local, step), 0.0
        means = recipe.means(t)
    if not model._mesh.exact:
        recipe, means, in_age = _extrapolated(recipe, means, t, (1 - share_of_rtol) * rtol)
        error += in_age
    # A mean whose true value is zero can come out as −1e-17, or as little as the error allows.
    error = max(error, float((-means.values / means.scale).max()))
    columns = dict(zip((*SHARES, "force"), np.maximum(means.values, 0.0).T, strict=True))
    return AgeTrajectory(t, **columns, _error=error, _recipe=recipe)


def _fastest(m: PertussisByAge) -> float:
    return max(m.rho1, m.rho2, m.sigma1, m.sigma2, m.sigma3, 1 / m.omega, abs(m.psi_decay))


def _check_size(model: PertussisByAge, end: float) -> None:
    fastest, count = _fastest(model), model._mesh.edges(2).size - 1
    longest = min(LONGEST_RUN, MOST_WORK / count) / fastest
    if end > longest:
        raise ValueError(
            f"times must end by {longest:.3g} with rates up to {fastest:.3g} and {count} pieces of "
            f"age, got {end}; for the far future use endemic_states()"
        )


def _adaptive(
    model: PertussisByAge, shares: Mapping[str, Rate], times: Array, rtol: float
) -> tuple[_Recipe, _Means, float]:
    """Compare two runs of different orders, and tighten both until they agree."""

    @cache
    def run(local: float, extra: int) -> tuple[_Recipe, _Means]:
        # More nodes allow longer steps, but round worse, which shows at the tightest tolerances.
        nodes = (8 if 1e-8 < local * 8**extra < 2e-3 else 7) + extra
        if not model._mesh.exact:
            nodes -= 2 if local < 1e-6 else 3  # short cells make the steps short anyway
        recipe = _Recipe(model, shares, nodes, local)
        return recipe, recipe.means(times)

    def attempt(local: float) -> tuple[tuple[_Recipe, _Means], float]:
        fine = run(local / 8, 1)
        # Newton's method stops at a tenth of the tolerance, an error that both runs could share.
        return fine, max(fine[1].distance(run(local, 0)[1]), fine[0].tolerance / 10)

    (recipe, means), error = to_tolerance(attempt, rtol, first=min(rtol, 1e-2) / 2, tightest=1e-10)
    return recipe, means, error


def _extrapolated(
    recipe: _Recipe, means: _Means, times: Array, rtol: float
) -> tuple[_Recipe, _Means, float]:
    """Halve the cells on which a function varies until Richardson's rule settles."""
    before, error = None, math.inf
    if recipe.step is None:
        recipe = replace(
            recipe, tolerance=8 * recipe.tolerance
        )  # that of the coarser of the two runs
    while error > rtol:
        cells = recipe.pieces.nu.size
        if before is not None and cells > (300 if len(recipe.pieces.infectivity) > 2 else 600):
            raise SolverError(
                f"rtol={rtol / 0.8:g} cannot be met with smooth rates: the error is {error:.2g} "
                f"with {cells} cells of age; loosen rtol, or give the rates as Step and ByGroup"
            )
        recipe = replace(recipe, level=recipe.level + 1)
        coarse, means = means.values, recipe.means(times)
        fine = means.values
        # In a trough the error is a factor, so it is the logarithms that are extrapolated.
        clear = np.minimum(coarse, fine) > 1e-3 * means.scale
        values = fine * np.divide(fine, coarse, out=np.ones_like(fine), where=clear) ** (1 / 3)
        best = _Means(values / values[:, :7].sum(axis=1, keepdims=True), means.scale)
        # Each halving cuts the error of the extrapolated value by a factor of three or more.
        before, error = best, math.inf if before is None else best.distance(before) / 2
    return recipe, best, error
