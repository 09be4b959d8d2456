"""One form for every rate: polynomial between edges, and constant after the last edge."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial, chebyshev
from numpy.typing import NDArray
from scipy.interpolate import PPoly

from .checks import Array
from .constants import GONE, ROUNDING
from .rates import MOST_BREAKS, Rate, Step, evaluate

_DEGREE = 9
_POWERS = np.arange(_DEGREE, -1, -1)
_ACCURACY = 1e-10
_MOST_ROUGH = 2 * MOST_BREAKS  # places at which a fit may be closing in on a kink or a jump
_MOST_HALVINGS = 8  # of a smooth piece; what is still rough then is the noise of a far tail
_NODES = (chebyshev.chebpts1(_DEGREE + 1) + 1) / 2
_SAMPLES = np.concatenate([_NODES, (chebyshev.chebpts2(_DEGREE + 2) + 1) / 2])
_AT_SAMPLES = np.vander(_SAMPLES, _DEGREE + 1)
_PROBE = np.union1d(np.linspace(0, 1, 4001), np.geomspace(1e-7, 1, 16001))
_TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(2 * _NODES - 1, _DEGREE))
_TO_POWERS = np.array(
    [
        np.pad(Chebyshev.basis(k, domain=[0, 1]).convert(kind=Polynomial).coef, (0, _DEGREE - k))
        for k in range(_DEGREE + 1)
    ]
).T[::-1]
_KNOWN: ContextVar[dict[object, tuple[Rate, Piecewise]]] = ContextVar("fits")


@dataclass(frozen=True, eq=False)
class Piecewise:
    """A function on [0, ∞), polynomial between `edges` and constant from the last edge on.

    Column k of `coefficients` holds the powers of ``age - edges[k]``, highest first.
    """

    edges: Array
    coefficients: Array

    @cached_property
    def _polynomial(self) -> PPoly:
        return PPoly.construct_fast(
            np.ascontiguousarray(self.coefficients), np.append(self.edges, 2 * self.edges[-1] + 1)
        )

    @cached_property
    def _antiderivative(self) -> PPoly:
        return self._polynomial.antiderivative()

    def __call__(self, ages: Array) -> Array:
        """The values. Where the rate is zero a fit can dip below it by its own error; that is 0."""
        if self.is_step:
            return np.asarray(self.coefficients[0, self._piece(ages)])
        values: Array = np.maximum(self._polynomial(ages), 0.0)
        return values

    def integral(self, ages: Array) -> Array:
        """The integral from 0 to each age."""
        if self.is_step:
            k, levels = self._piece(ages), self.coefficients[0]
            return np.asarray(self._below_edges[k] + levels[k] * (ages - self.edges[k]))
        return np.asarray(self._antiderivative(ages))

    def _piece(self, ages: Array) -> NDArray[np.intp]:
        return np.asarray(self.edges[1:].searchsorted(ages, side="right"))

    @cached_property
    def _below_edges(self) -> Array:
        areas = self.coefficients[0, :-1] * (self.edges[1:] - self.edges[:-1])
        return np.concatenate([[0.0], areas.cumsum()])

    @property
    def tail(self) -> float:
        """The value from the last edge on."""
        return float(self.coefficients[-1, -1])

    @property
    def is_step(self) -> bool:
        """Whether every piece is constant."""
        return len(self.coefficients) == 1

    @cached_property
    def samples(self) -> Array:
        """Values across each piece, both ends included: one row a piece, the tail last."""
        offsets = np.append(np.diff(self.edges), 0.0)[:, None] * np.linspace(0, 1, 33)
        return np.asarray(np.polyval(self.coefficients[:, :, None], offsets))

    @cached_property
    def sup(self) -> float:
        """The largest value: exact for steps, and from dense samples otherwise."""
        return float((self.coefficients if self.is_step else self.samples).max())

    @cached_property
    def jumps(self) -> Array:
        """The edges at which the function is discontinuous."""
        if self.is_step:
            return np.asarray(self.edges[1:][np.diff(self.coefficients[0]) != 0])
        gap = np.abs(self.samples[1:, 0] - self.samples[:-1, -1])
        return self.edges[1:][gap > 1e-6 * self.sup]

    def on(self, edges: Array, terms: int) -> Array:
        """The coefficients of the first `terms` powers, highest first, on a finer set of edges."""
        if self.is_step:
            result = np.zeros((terms, edges.size))
            result[-1] = self(edges)
            return result
        powers = reversed(range(terms))
        return np.array([self._polynomial(edges, k) / math.factorial(k) for k in powers])

    def until(self, end: float) -> Piecewise:
        """The same function before `end`, and 0 from there on."""
        kept = self.edges.searchsorted(end)
        coefficients = np.zeros((len(self.coefficients), kept + 1))
        coefficients[:, :kept] = self.coefficients[:, :kept]
        return Piecewise(np.concatenate([self.edges[:kept], [end]]), coefficients)

    def __add__(self, other: Piecewise | float) -> Piecewise:
        if not isinstance(other, Piecewise):
            raised = self.coefficients.copy()
            raised[-1] += other
            return Piecewise(self.edges, raised)
        edges = np.union1d(self.edges, other.edges)
        terms = max(len(self.coefficients), len(other.coefficients))
        return Piecewise(edges, self.on(edges, terms) + other.on(edges, terms))


def probe(end: float) -> Array:
    """Ages in [0, end] at which a function is inspected: dense everywhere, and densest near 0."""
    return end * _PROBE


def resolve(
    name: str, rate: Rate, end: float, accuracy: float = _ACCURACY, least: float = _ACCURACY
) -> Piecewise:
    """Turn a rate into a `Piecewise`.

    Numbers and steps carry over exactly. A function is fitted on [0, end] to the `accuracy`, at
    best 1e-10, of its largest value. Its jumps are located to rounding, and it is held constant
    after `end`. A pulse narrower than about 0.1% of the age at which it stands can go unseen:
    give it as a `Step`. With a smaller `least`, a tail is followed to seven digits of its own size,
    down to that part of the largest value.
    """
    if isinstance(rate, Piecewise):
        return rate
    if not callable(rate):
        return Piecewise(np.zeros(1), np.array([[float(rate)]]))
    if isinstance(rate, Step):
        first = int(rate.breaks[:1] == (0.0,))  # nobody is younger than a break at 0
        return Piecewise(np.array((0.0, *rate.breaks[first:])), np.array([rate.values[first:]]))
    known, key = _KNOWN.get({}), (id(rate), end, accuracy, least)
    if key not in known:  # the function is kept too, so that no other can get its id
        known[key] = rate, _Fit(name, rate, end, max(accuracy, _ACCURACY), least).result()
    return known[key][1]


@contextmanager
def fitting_once() -> Iterator[None]:
    """Meanwhile, let models that share a function share its fit.

    Fits are kept no longer, since a function may read a variable that the reader then changes.
    """
    token = _KNOWN.set({})
    try:
        yield
    finally:
        _KNOWN.reset(token)


def interpolate(function: Callable[[Array], Array], edges: Array, accuracy: float) -> Piecewise:
    """A function that is smooth between `edges`, and 0 after the last.

    Each piece is halved until its polynomial has the `accuracy`, relative to that piece's own
    values, so that a deep trough is kept as well as a peak.
    """
    starts, columns = [edges[-1:]], [np.zeros((_DEGREE + 1, 1))]
    left, width = edges[:-1], np.diff(edges)
    for halvings_left in range(_MOST_HALVINGS, -1, -1):
        values = function((left + width * _NODES[:, None]).ravel()).reshape(_NODES.size, -1)
        series = _TO_CHEBYSHEV @ values
        blur = 100 * ROUNDING * edges[-1] / width * np.ptp(values, axis=0)  # of the ages' rounding
        rough = np.abs(series[-2:]).sum(axis=0) > accuracy * series[0] + blur + 1e-290
        rough &= halvings_left > 0
        starts.append(left[~rough])
        columns.append(_TO_POWERS @ series[:, ~rough] / width[~rough] ** _POWERS[:, None])
        if not rough.any():
            break
        width = np.tile(width[rough] / 2, 2)
        left = np.append(left[rough], left[rough] + width[: rough.sum()])
    order = np.argsort(ages := np.concatenate(starts))
    return Piecewise(ages[order], np.hstack(columns)[:, order])


class _Fit:
    """Polynomials that follow a function on [0, end].

    Pieces are halved until each one fits. That closes in on every jump, and on every kink of a
    table, and leaves a trail of short pieces. So neighbours are then joined wherever they can be.
    """

    def __init__(self, name: str, rate: Rate, end: float, accuracy: float, least: float) -> None:
        self.name, self.rate, self.end, self.accuracy, self.least = name, rate, end, accuracy, least
        self.ages = ages = probe(end)
        self.values = values = evaluate(name, rate, ages)
        # A rate that grows without bound is largest where nobody is left, so that is no yardstick.
        unbounded = values[-1] > 1.001 * values[ages < 0.9 * end].max()
        self.size = (values * np.exp(-GONE * ages / end) if unbounded else values).max() + 1e-290
        self.to_come = np.maximum.accumulate(values[::-1])[::-1]

    def result(self) -> Piecewise:
        edges, columns = self._joined(*self._halved())
        # A piece as short as rounding holds no more than a jump, and goes to the one before it.
        kept = np.diff(edges) > 4 * ROUNDING * edges[1:] + 1e-18 * self.end
        edges, columns = np.append(edges[:-1][kept], self.end), columns[:, kept]
        edges[0] = 0
        # The tail starts at the first edge after which the rate has settled.
        moving = self.ages[np.abs(self.values - self.values[-1]) > self.least * self.size]
        pieces = min(int(edges.searchsorted(moving.max(initial=-1.0), "right")), edges.size - 1)
        tail = np.append(np.zeros(_DEGREE), self.values[-1])
        columns = np.column_stack([columns[:, :pieces], tail])
        return Piecewise(edges[: pieces + 1], columns if columns[:-1].any() else columns[-1:])

    def _halved(self) -> tuple[Array, Array]:
        """Edges between which the function is smooth, and the coefficients of each piece."""
        left, right, starts, columns = np.zeros(1), np.array([self.end]), [], []
        while left.size:
            coefficients, fits = self._attempt(left, right)
            done = fits | (right - left <= 1e-18 * self.end)
            starts.append(left[done])
            columns.append(coefficients[:, done])
            left, right = left[~done], right[~done]
            if left.size > _MOST_ROUGH:
                raise ValueError(
                    f"{self.name} must be smooth between at most {MOST_BREAKS} points, but is "
                    f"still rough near {np.median(left):.6g}; give tabulated or noisy values "
                    "as a Step"
                )
            middle = (left + right) / 2
            left, right = np.ravel([left, middle], "F"), np.ravel([middle, right], "F")
        order = np.argsort(edges := np.concatenate(starts))
        return np.append(edges[order], self.end), np.hstack(columns)[:, order]

    def _joined(self, edges: Array, columns: Array) -> tuple[Array, Array]:
        """Try to do without each inner edge. No two neighbours are tried in the same round."""
        untried = np.arange(edges.size) % (edges.size - 1) > 0
        while untried.any():
            k = np.flatnonzero(untried)[::2]
            coefficients, fits = self._attempt(edges[k - 1], edges[k + 1])
            untried[k], gone = False, k[fits]
            columns[:, gone - 1] = coefficients[:, fits]
            edges, untried = np.delete(edges, gone), np.delete(untried, gone)
            columns = np.delete(columns, gone, axis=1)
        return edges, columns

    def _attempt(self, left: Array, right: Array) -> tuple[Array, NDArray[np.bool_]]:
        """A polynomial for each of some pieces, which are in order, and whether it fits."""
        width = right - left
        points = np.minimum(left + width * _SAMPLES[:, None], np.nextafter(right, 0))
        sampled = evaluate(self.name, self.rate, points.ravel()).reshape(points.shape)
        series = _TO_CHEBYSHEV @ (sampled[: _DEGREE + 1] - sampled[0])  # a constant stays exact
        series[0] += sampled[0]
        series[1:][np.abs(series[1:]) < 1e-14 * np.abs(series[0])] = 0
        powers = _TO_POWERS @ series
        first, last = self.ages.searchsorted([left, right])
        allowed = self.accuracy * np.maximum(self.size, sampled.min(axis=0))
        if self.least < _ACCURACY:
            allowed = np.clip(1e-7 * self.to_come[first], self.least * self.size, allowed)
        # A steep slope magnifies the rounding of the ages. The median keeps a jump out of it.
        rise = np.sort(np.abs(np.diff(sampled[: _DEGREE + 1], axis=0)), axis=0)[_DEGREE // 2]
        allowed += 50 * ROUNDING * right / width * rise
        fits = np.abs(_AT_SAMPLES @ powers - sampled).max(axis=0) <= allowed
        coefficients = powers / width ** _POWERS[:, None]
        # A pulse may lie between the samples, so a piece must also agree with the probes in it.
        counts = (last - first) * fits
        piece = np.repeat(np.arange(left.size), counts)
        probes = np.arange(piece.size) + (last - counts.cumsum())[piece]
        polynomial = PPoly.construct_fast(coefficients, np.append(left, right[-1]))
        misfit = np.abs(polynomial(self.ages[probes]) - self.values[probes])
        fits[piece[misfit > allowed[piece]]] = False
        return coefficients, fits
