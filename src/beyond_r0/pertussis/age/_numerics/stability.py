"""The eigenvalues of a steady state: the zeros of det(I − K(z)), with K as in `cohort`.

On a piece of length h, a change δλ acts on those who have the shares x(h − τ), a lag τ before its
end. With B the matrix A after `forgetting`, F = ∂A/∂λ and C the reading of i1 and i2,

    y at its end  = exp(−zh) exp(Bh) y        + ∫ exp(−zτ) exp(Bτ) F x(h − τ) dτ δλ,
    ∫ C y over it = ∫ exp(−zτ) C exp(Bτ) dτ y + ∫ exp(−zτ) C exp(Bτ) F X(h − τ) dτ δλ,

where X is the integral of x from the start of the piece. Only the factors exp(−zτ) hold z. So the
others are fitted once, by polynomials on panels of τ, and each z costs a weighted sum of their
coefficients. This is Filon's method, which stays accurate however fast exp(−zτ) oscillates.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, cached_property, lru_cache

import numpy as np
from numpy.polynomial.legendre import leggauss, legvander
from numpy.polynomial.polynomial import polyval
from numpy.typing import NDArray
from scipy.sparse import csr_array

from ....core.accuracy import SolverError
from ....core.checks import Array, ComplexArray
from ....core.constants import GONE
from ....core.progress import progress
from ....core.spectrum import Characteristic
from . import I1, I2, INFECTION, INFECTIOUS, R1, R2, S1, S2, SUSCEPTIBLE, V
from .cohort import Operator, accumulate, exponential, follow, integrals, portions, spectral_radius
from .pieces import Pieces

_STEEPEST = 32.0  # the largest s of a term exp(−st), for t from 0 to 1, that one panel fits
_WINDOW = np.arange(-20, 21)  # the neighbours from which K is interpolated
_NUMBERS_AT_ONCE = 2_000_000  # which bounds the memory for many values of z


@cache
def _rule(size: int, terms: int) -> tuple[Array, Array]:
    """Gauss's nodes in (0, 1), and weights for the mean of each polynomial times a function."""
    nodes, weights = leggauss(size)
    return (nodes + 1) / 2, legvander(nodes, terms - 1).T * weights / 2


def _moments(w: ComplexArray, terms: int) -> ComplexArray:
    """∫ exp(−wt) P(2t − 1) dt from 0 to 1, with a row for each Legendre polynomial P."""
    moments, near = np.empty((terms, *w.shape), complex), np.abs(w) < 2 * terms
    nodes, means = _rule(2 * terms, terms)
    moments[:, near] = means @ np.exp(-nodes[:, None] * w[near])
    w = w[~near]  # here the recurrence from integration by parts is stable
    far = [(1 - np.exp(-w)) / w]
    far.append((2 * far[0] - 1 - np.exp(-w)) / w)
    for k in range(1, terms - 1):
        far.append(far[k - 1] + (4 * k + 2) / w * far[k])
    moments[:, ~near] = far
    return moments


def _panels(steepness: float) -> Array:
    """Cuts of (0, 1) that crowd towards both ends, where a term like exp(−steepness · t) acts."""
    cuts, first = [0.0, 1.0], 1.0
    while first * steepness > _STEEPEST:
        first = 0.5 if first == 1 else first / 4
        cuts += [first, 1 - first]
    return np.unique(cuts)


def forgetting(pieces: Pieces, rates: Array) -> Array:
    """The matrices that carry a change in the shares, less the slow modes that never matter.

    For Re z < 0 the factor exp(−za) would magnify the rounding error in such modes. A change sums
    to zero; it has no part in v if ν = 0; and immune classes that wane alike act as one class.
    If λ = 0, a change in any share but i1 and i2 infects nobody. Such a mode is given
    the fastest rate of loss, so that it fades first.
    """
    m, rates = pieces.model, rates.copy()
    fast = np.diagonal(rates, axis1=1, axis2=2).min(axis=1)
    if not rates[:, I1, S1].any():
        lasting = np.isin(np.arange(7), (I1, I2))
        return np.eye(7) * np.where(lasting, rates, fast[:, None, None])
    waning = {R1: m.sigma1, R2: m.sigma2, V: m.sigma3}
    for kept, merged in ((R1, V), (R2, V), (R1, R2)):
        if waning[kept] == waning[merged] or (merged == V and not pieces.nu.any()):
            source = S1 if merged == V else I2
            rates[:, kept, source] += rates[:, merged, source]
            rates[:, merged, source] = rates[:, S2, merged] = 0
            rates[:, merged, merged] = fast
    rates[:, S2] += fast[:, None]
    return rates


class Response:
    """K(z) on one mesh, at a steady state with this `force` on each piece.

    `gaps` are the slowest rates at which a change fades on each piece.
    """

    def __init__(self, pieces: Pieces, force: Array) -> None:
        self.pieces, model, h = pieces, pieces.model, pieces.lengths
        A = model._generator(pieces.nu, force, model.psi_decay)
        B = forgetting(pieces, A)
        self.gaps = -np.linalg.eigvals(B).real.max(axis=1)
        # That fading is moved into exp(−zτ), which would magnify the error of its fit if Re z < 0.
        self.shift = np.trunc(self.gaps * h) / h
        B += self.shift[:, None, None] * np.eye(7)
        self.crossing = exponential(B * h[:, None, None])

        steepness = np.abs(np.diagonal(A, axis1=1, axis2=2)).max(axis=1) * h
        terms = 12 + math.ceil(min(steepness.max(), _STEEPEST) / 2)  # which fit to 1e-10
        cuts, (nodes, means) = list(map(_panels, steepness)), _rule(terms, terms)
        self.piece = g = np.repeat(np.arange(pieces.count), [len(cut) - 1 for cut in cuts])
        self.summing = csr_array((np.ones(g.size), (g, np.arange(g.size))))
        self.start = h[g] * np.concatenate([cut[:-1] for cut in cuts])
        width = h[g] * np.concatenate([np.diff(cut) for cut in cuts])
        lags = (self.start[:, None] + width[:, None] * nodes).reshape(-1, 1, 1)
        at = np.repeat(g, terms)  # the piece of each lag

        # A last column that holds x makes the exponential integrate x too.
        entering = follow(exponential(A * h[:, None, None]), model._newborn)
        blocks = np.zeros((pieces.count, 8, 8))
        blocks[:, :7, :7], blocks[:, :7, 7] = A, entering
        ageing = exponential(blocks[at] * (h[at, None, None] - lags))
        x, X = ageing[:, :7, :7] @ entering[at, :, None], ageing[:, :7, 7:]
        fading = exponential(B[at] * lags)
        cases = fading[:, INFECTIOUS]
        parts = fading @ (INFECTION @ x), cases @ (INFECTION @ X), cases.reshape(-1, 14, 1)
        values = np.concatenate(parts, axis=1).reshape(g.size, terms, -1)
        fit = (2 * np.arange(terms) + 1)[:, None] * means
        self.coefficients = (width[:, None, None] * (fit @ values)).swapaxes(1, 2)

        # Most panels have the width and the shift of another, and so its moments.
        keys = np.column_stack([np.log(width), self.shift[g] * width]).round(12)
        _, first, self.kind = np.unique(keys, return_index=True, return_inverse=True, axis=0)
        self.kinds = width[first, None], self.shift[g[first], None]

    def __call__(self, z: ComplexArray) -> ComplexArray:
        """A matrix for each z."""
        pieces, (width, shift) = self.pieces, self.kinds
        moments = _moments((z + shift) * width, self.coefficients.shape[2])
        moments = moments.swapaxes(0, 1)[self.kind.ravel()]
        panels = (self.coefficients @ moments.view(float)).view(complex)
        panels *= np.exp(-self.start[:, None] * (z + self.shift[self.piece, None]))[:, None]
        sums = (self.summing @ panels.reshape(len(panels), -1)).reshape(pieces.count, -1, z.size)
        delayed = np.exp(-pieces.lengths[:, None] * (z + self.shift[:, None]))
        steps = np.empty((pieces.count, z.size, 9, 8), complex)
        steps[..., 0] = sums[:, :9].swapaxes(1, 2)
        steps[..., 7:, 1:] = sums[:, 9:].swapaxes(1, 2).reshape(pieces.count, -1, 2, 7)
        np.multiply(delayed[..., None, None], self.crossing[:, None], out=steps[..., :7, 1:])
        return accumulate(pieces, steps)


class Transfer:
    """K(z) by Richardson's rule, computed directly or interpolated.

    K is a sum of terms exp(−zτ) with τ from 0 to ω. By the sampling theorem, its values 2π/ω apart
    on a vertical line determine it. A lattice of half that spacing lets a taper cut the series of
    sinc functions down to 41 terms, with an error of about exp(−10π).
    """

    def __init__(self, operator: Operator, forces: list[Array], scale: float) -> None:
        self.responses, self.scale = list(map(Response, operator.compressed, forces)), scale
        self.spacing = np.pi / operator.fine.model.omega
        self.lattice: dict[complex, ComplexArray] = {}

    def direct(self, z: ComplexArray) -> ComplexArray:
        """A matrix for each z."""
        return np.asarray(sum(self.scale * K.pieces.weight * K(z) for K in self.responses))

    def crowded(self, z: ComplexArray) -> NDArray[np.bool_]:
        """Which z have enough others nearby to pay for the points that the lattice lacks there."""
        windows = self._windows(z)
        cells = windows[:, 0].real + 1j * (windows[:, 0].imag // _WINDOW.size)
        _, cell, counts = np.unique(cells, return_inverse=True, return_counts=True)
        return np.asarray((~np.isin(windows, list(self.lattice))).sum(axis=1) <= counts[cell])

    def interpolated(self, z: ComplexArray) -> ComplexArray:
        """The same as `direct`, from the lattice."""
        if len(self.lattice) * self.responses[0].pieces.rank ** 2 > 5 * _NUMBERS_AT_ONCE:
            self.lattice.clear()
        windows = self._windows(z)
        points, where = np.unique(windows, return_inverse=True)
        if new := [point for point in points if point not in self.lattice]:
            self.lattice.update(zip(new, self.direct(np.array(new) * self.spacing), strict=True))
        t, end = (z[:, None] / self.spacing - windows) / 1j, _WINDOW[-1] + 1
        root = np.sqrt(1 - (t / end) ** 2)
        taper = np.sinh(np.pi / 2 * end * root) / (np.sinh(np.pi / 2 * end) * root)
        centring = np.exp(-0.5j * np.pi * t)  # the lags lie around ω/2, and not around 0
        weights = np.zeros((z.size, points.size), complex)
        np.put_along_axis(weights, where.reshape(t.shape), np.sinc(t) * taper * centring, axis=1)
        return np.tensordot(weights, [self.lattice[point] for point in points], 1)

    def _windows(self, z: ComplexArray) -> ComplexArray:
        """For each z, the nearest points on a line of the lattice, in units of its spacing."""
        place = z[:, None] / self.spacing
        return np.asarray(2 * np.round(place.real / 2) + 1j * (np.round(place.imag) + _WINDOW))


@lru_cache(maxsize=2)  # a branch keeps all its spectra, and a `Transfer` can take megabytes
def _transfer(of: Determinant) -> Transfer:
    return Transfer(of.operator, of.forces, of.scale)


class Determinant:
    """det(I − K(z)) at the steady state c, with the kernels times `scale`."""

    def __init__(self, operator: Operator, c: Array, scale: float) -> None:
        p, m = operator.fine, operator.fine.model
        self.forces = [pieces.susceptibility @ c for pieces in operator.meshes]
        self.operator, self.scale, self.small = operator, scale, 0.2 / m.omega
        self.report: Callable[[int], None] = lambda _: None

        # For large z, K(z) is close to instant / z, where `instant` counts the new infections
        # that a unit of force causes at once. So zeros lie within a few times its size.
        exposed = integrals(p, self.forces[-1])[:, SUSCEPTIBLE]
        instant = scale * (p.infectivity * exposed).sum(axis=2) @ p.susceptibility
        self.radius = 2 * spectral_radius(instant) + 2 * operator.mean_force(c) + 4 / m.omega

    def __call__(self, z: ComplexArray) -> ComplexArray:
        values, near = np.full(z.size, np.nan, complex), np.abs(z) < self.small
        usable = ~near & (np.abs(z) < 1e6 * self.radius)  # Newton's method can run away
        values[near] = polyval(z[near] / self.small, self._series)
        values[usable] = self._values(z[usable])
        return values

    @np.errstate(all="ignore")
    def reach(self, x: float) -> float:
        """A distance from x at which all eigenvalues of K are below 0.7, as a high power shows."""
        for size in self.radius * 2.0 ** np.arange(12):
            rim = x + size * np.array([1, 0.7 + 0.7j, 1j, 1.13j, 1.41j, 2.3j])
            on_rim = _transfer(self).direct(rim)
            if np.abs(np.linalg.matrix_power(on_rim / 0.7, 32)).sum(axis=2).max() < 1:
                return float(size)
        raise SolverError("stability cannot be decided: the characteristic roots have no bound")

    @contextmanager
    def watched(self) -> Iterator[None]:
        """Show progress, as a guess from the number of values so far: a search takes about 1000."""
        done, before = 0, self.report

        def report(more: int) -> None:
            nonlocal done
            done += more
            bar(1 - math.exp(-done / 500))

        with progress(1, "Finding the eigenvalues") as bar:
            self.report = report
            try:
                yield
            finally:
                self.report = before

    @np.errstate(all="ignore")  # far to the left K overflows, and callers check that
    def _values(self, z: ComplexArray) -> ComplexArray:
        values, K, p = np.empty(z.size, complex), _transfer(self), self.operator.compressed[-1]
        at_once = 1 + _NUMBERS_AT_ONCE // (p.count * (150 + 2 * p.rank))
        crowded = np.zeros(z.size, bool)
        for part in portions(z.size):
            crowded[part] = K.crowded(z[part])
        for method, chosen in (K.direct, ~crowded), (K.interpolated, crowded):
            for part in portions(chosen.sum(), at_once):
                k = np.flatnonzero(chosen)[part]
                values[k] = np.linalg.det(np.eye(p.rank) - method(z[k]))
                self.report(k.size)
        return values

    @cached_property
    def _series(self) -> Array:
        """The Taylor series in z / `small`, from Cauchy's integral around the unit circle.

        Near a threshold or a fold, a zero lies so close to 0 that rounding errors, which differ
        from one z to the next, would blur it. The series has the same errors for every z.
        """
        return np.fft.hfft(self._values(self.small * np.exp(1j * np.linspace(0, np.pi, 9)))) / 16


class _Watched(Characteristic):
    """The zeros of a `Determinant`, with a progress bar while they are sought."""

    function: Determinant

    @property
    def unstable(self) -> int:
        with self.function.watched():
            return super().unstable

    @cached_property
    def leading(self) -> complex:
        with self.function.watched():
            return super().leading


def spectrum(operator: Operator, c: Array, scale: float = 1.0) -> Characteristic:
    """The eigenvalues of the steady state c, with the kernels times `scale`."""
    determinant, m = Determinant(operator, c, scale), operator.fine.model
    # Ageing forgets a disturbance at about this rate; left of it K grows like exp(−zω).
    forgotten = (_transfer(determinant).responses[-1].gaps - m.psi_decay) @ operator.fine.lengths
    floor = -(max(m.psi_decay, 0.0) + (max(forgotten, 0.0) + 30) / m.omega)
    delay = min(m.omega, GONE / determinant.radius)
    return _Watched(determinant, cache(determinant.reach), floor, delay, longest=m.omega)
