"""Where to cut age so that every rate is constant, or nearly so, between the cuts."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ....core import rates
from ....core.checks import Array
from ....core.piecewise import probe, resolve
from .. import kernels
from ..kernels import ByGroup, Kernel, Separable

if TYPE_CHECKING:
    from ..model import PertussisByAge

MOST_CUTS = 1000
_FIRST_CELLS = 16
_PROBE = np.append(probe(1.0)[:-1:8], 1.0)


@dataclass(frozen=True, eq=False)
class Mesh:
    """The cuts in age of one model.

    Attributes
    ----------
    jumps
        0, ω and every age between them at which a rate or a kernel jumps.
    groups
        Those of them at which the force of infection can jump.
    first
        The coarsest cuts: `jumps`, and more where a function varies.
    varies
        Whether a function varies on each cell of `first`.
    smooth_force
        Whether the force of infection varies between `groups`.
    """

    jumps: Array
    groups: Array
    first: Array
    varies: NDArray[np.bool_]
    smooth_force: bool

    @property
    def exact(self) -> bool:
        """Whether all rates are constant between the jumps."""
        return not self.varies.any()

    def edges(self, level: int) -> Array:
        """The cuts after halving, `level` times, each cell on which a function varies."""
        left, width = self.first[:-1][self.varies], np.diff(self.first)[self.varies]
        inner = left[:, None] + width[:, None] * np.arange(1, 2**level) / 2**level
        return np.union1d(self.first, inner)


def distinct(cuts: Array, omega: float) -> Array:
    """0, ω and the cuts between them; those that differ by rounding alone count as one."""
    inner = np.unique(cuts[(cuts > 0) & (cuts < omega * (1 - 1e-14))])
    inner = inner[np.diff(inner, prepend=0.0) > 1e-14 * inner]
    return np.concatenate([[0.0], inner, [omega]])


def survey(model: PertussisByAge) -> Mesh:
    """Find the jumps of a model's rates, and put more cuts where its functions vary most."""
    omega = model.omega
    ages = omega * _PROBE
    found = [_of_rate(name, getattr(model, name), ages) for name in ("nu", "psi")]
    rows = []
    for name in ("beta1", "beta2"):
        row, column = (_of_kernel(name, getattr(model, name), ages, side) for side in (0, 1))
        rows.append(row)
        found += [row, column]
    jumps = distinct(np.concatenate([cuts for cuts, _ in found]), omega)
    if jumps.size - 2 > MOST_CUTS:
        raise ValueError(
            f"nu, psi and the kernels may have at most {MOST_CUTS} breaks in all, "
            f"got {jumps.size - 2}; merge neighbouring age groups"
        )
    variation = sum((change for _, change in found), np.zeros(ages.size))
    effort = ages / omega + variation / max(variation[-1], 1e-300)
    first, varies = [0.0], []
    for left, right in pairwise(jumps):
        varying = bool(np.ptp(np.interp([left, right], ages, variation)) > 0)
        ends = np.interp([left, right], ages, effort)
        cells = math.ceil(_FIRST_CELLS * np.ptp(ends) / 2 - 1e-9) if varying else 1
        inner = np.interp(np.linspace(ends[0], ends[1], max(cells, 1) + 1)[1:-1], effort, ages)
        first += [*inner, right]
        varies += [varying] * (inner.size + 1)
    return Mesh(
        jumps,
        distinct(np.concatenate([cuts for cuts, _ in rows]), omega),
        np.array(first),
        np.array(varies),
        smooth_force=any(change[-1] > 0 for _, change in rows),
    )


def _variation(values: Array, jumps: Array, ages: Array) -> Array:
    """The running total of a function's changes between its jumps, relative to its peak."""
    change = np.abs(np.diff(values)) / max(values.max(), 1e-300)
    change[np.diff(np.searchsorted(jumps, ages, side="right")) > 0] = 0
    return np.append(0.0, np.cumsum(change))


def _of_rate(name: str, rate: rates.Rate, ages: Array) -> tuple[Array, Array]:
    """The jumps of a rate, and its variation along `ages`."""
    fit = resolve(name, rate, ages[-1])
    if fit.is_step:
        return fit.edges, np.zeros(ages.size)
    return fit.jumps, _variation(rates.evaluate(name, rate, ages), fit.jumps, ages)


def _of_kernel(name: str, kernel: Kernel, ages: Array, side: int) -> tuple[Array, Array]:
    """The same for a kernel, in the age of the susceptible (side 0) or the infectious (side 1)."""
    if isinstance(kernel, Separable):
        part = ("susceptibility", "infectivity")[side]
        return _of_rate(f"the {part} of {name}", getattr(kernel, part), ages)
    if isinstance(kernel, ByGroup) or not callable(kernel):
        return np.array(getattr(kernel, "breaks", ())), np.zeros(ages.size)

    def slices(own: Array, shift: float) -> Array:
        others = ages[-1] * ((np.arange(24) + shift) / 24) ** 2
        if side == 0:
            return kernels.evaluate(name, kernel, own, others)
        return kernels.evaluate(name, kernel, others, own).T

    def jumps_seen(shift: float) -> Array:
        values = slices(ages, shift)
        change = np.abs(np.diff(values, axis=0)).sum(axis=1)
        beside = np.minimum(np.roll(change, 1), np.roll(change, -1))
        k = np.flatnonzero(change > 8 * beside + 1e-4 * values.max())
        left, right = ages[k], ages[k + 1]
        for _ in range(60 if k.size else 0):
            middle = slices((left + right) / 2, shift)
            before, after = (np.abs(middle - values[j]).sum(axis=1) for j in (k, k + 1))
            left, right = np.where(
                before < after, [(left + right) / 2, right], [left, (left + right) / 2]
            )
        return right

    # A jump along a diagonal moves with the slice, and no cut in age could follow it.
    jumps = np.intersect1d(jumps_seen(0.37), jumps_seen(0.81))
    along = [_variation(values, jumps, ages) for values in slices(ages, 0.5).T]
    return jumps, np.mean(along, axis=0)
