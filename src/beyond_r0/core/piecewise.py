"""One form for every rate: polynomial between edges, and constant after the last edge."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial, chebyshev
from numpy.typing import NDArray
from scipy.interpolate import PPoly

from .checks import Array
from .constants import GONE, ROUNDING
from .rates import Rate, Step, evaluate

_DEGREE = 9
_POWERS = np.arange(_DEGREE, -1, -1)
_ACCURACY = 1e-10
_MOST_FITS = 12_000  # at full accuracy; a rougher fit is quicker, and may try ten times as many
_MOST_HALVINGS = 8  # of a smooth piece; what is still rough then is the noise of a far tail
_NODES = (chebyshev.chebpts1(_DEGREE + 1) + 1) / 2
_SAMPLES = np.concatenate([_NODES, (chebyshev.chebpts2(_DEGREE + 2) + 1) / 2])
_TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(2 * _NODES - 1, _DEGREE))
_TO_POWERS = np.array(
    [
        np.pad(Chebyshev.basis(k, domain=[0, 1]).convert(kind=Polynomial).coef, (0, _DEGREE - k))
        for k in range(_DEGREE + 1)
    ]
).T[::-1]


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
    return np.union1d(np.linspace(0, end, 4001), np.geomspace(1e-7 * end, end, 16001))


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
    return _fit(name, rate, end, max(accuracy, _ACCURACY), least)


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


def _fit(name: str, rate: Rate, end: float, accuracy: float, least: float) -> Piecewise:
    """From left to right, make each piece about as long as one polynomial can follow the rate."""
    ages = probe(end)
    values = evaluate(name, rate, ages)
    # A rate that grows without bound is largest where nobody is left, so that is no yardstick.
    unbounded = values[-1] > 1.001 * values[ages < 0.9 * end].max()
    size = (values * np.exp(-GONE * ages / end) if unbounded else values).max() + 1e-290
    fits = 0

    def attempt(left: float, right: float) -> tuple[Array, float]:
        nonlocal fits
        fits += 1
        if fits > _MOST_FITS * (1 if accuracy == _ACCURACY else 10):
            raise ValueError(
                f"{name} must be smooth between a few hundred points, but is still rough "
                f"near {left:.6g}; give tabulated or noisy values as a Step"
            )
        points = left + (right - left) * _SAMPLES
        points[-1] = right
        sampled = evaluate(name, rate, points)
        series = _TO_CHEBYSHEV @ sampled[: _DEGREE + 1]
        series[1:][np.abs(series[1:]) < 1e-14 * abs(series[0])] = 0
        powers = _TO_POWERS @ series
        error = np.abs(np.polyval(powers, _SAMPLES) - sampled).max()
        allowed = accuracy * max(size, sampled.min())
        if least < _ACCURACY:
            allowed = min(allowed, max(1e-7 * values[ages >= left].max(), least * size))
        if error <= allowed:
            inside = slice(*np.searchsorted(ages, [left, right]))
            fitted = np.polyval(powers, (ages[inside] - left) / (right - left))
            error = np.abs(fitted - values[inside]).max(initial=error)
        return powers, float(error / allowed)

    edges, columns = [0.0], []
    while (left := edges[-1]) < end:
        good, bad, right = left, end, end
        best = np.append(np.zeros(_DEGREE), evaluate(name, rate, np.array([left])))
        excess = np.inf
        while True:
            powers, error = attempt(left, right)
            if error <= 1:
                good, best = right, powers
            else:
                bad, excess = right, error
            if good == end or (good > left and excess < 1e3):
                break  # a narrow failure means that the rate is smooth here
            if bad - good <= 4e-16 * bad + 1e-18 * end:
                good = bad  # a jump, pinned down to rounding
                break
            right = (good + bad) / 2
        columns.append(best / (good - left) ** _POWERS)
        edges.append(good)
    # The tail starts at the first edge after which the rate has settled.
    moving = ages[np.abs(values - values[-1]) > least * size].max(initial=-1.0)
    pieces = min(int(np.searchsorted(edges, moving, side="right")), len(columns))
    coefficients = np.array([*columns[:pieces], np.append(np.zeros(_DEGREE), values[-1])]).T
    if not coefficients[:-1].any():
        coefficients = coefficients[-1:]
    return Piecewise(np.array(edges[: pieces + 1]), coefficients)
