"""A cohort that thins out with age, and the Laplace transforms of what it contributes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.polynomial import Legendre, legendre
from numpy.typing import ArrayLike, NDArray
from scipy.interpolate import PPoly

from .checks import Array
from .piecewise import Piecewise, resolve
from .rates import Rate, evaluate

_GONE = 60.0  # a cumulative hazard beyond which nobody is left: exp(-60) is 1e-26
_TERMS = 16
_x, _w = legendre.leggauss(32)
_NODES, _WEIGHTS = (_x + 1) / 2, _w / 2
_TO_LEGENDRE = legendre.legvander(_x, _TERMS - 1) * _WEIGHTS[:, None] * (2 * np.arange(_TERMS) + 1)
# Entry [n, k] is the k-th derivative of the n-th Legendre polynomial on [0, 1] at its right end.
_AT_RIGHT = np.array(
    [[Legendre.basis(n, [0, 1]).deriv(k)(1.0) for k in range(_TERMS)] for n in range(_TERMS)]
)
_AT_LEFT = _AT_RIGHT * (-1.0) ** np.add.outer(np.arange(_TERMS), np.arange(_TERMS))


def horizon(background: float, hazards: Mapping[str, Rate]) -> float:
    """An age that nobody reaches, under a positive constant hazard plus the named ones."""
    end = _GONE / background / 2**20
    while end * background < _GONE:
        ages = np.linspace(0, end, 257)
        # The median ignores a narrow pulse, which the mean of a few samples would overrate.
        typical = sum(np.median(evaluate(name, rate, ages)) for name, rate in hazards.items())
        if end * (background + typical / 2) >= _GONE:
            break
        end *= 2
    return end


class Cohort:
    """Survival Π(τ) = exp(−∫₀^τ hazard), and some weights w(τ) carried by the survivors.

    Row 0 of every result belongs to the weight 1, and the later rows to `weights` in order.
    From the last edge on everything is constant, so no integral is ever cut off.

    Examples
    --------
    >>> from beyond_r0.core.rates import Step
    >>> cohort = Cohort(resolve("mu", 0.5, 100), [resolve("h", Step([2], [0, 3]), 100)])
    >>> cohort.transform(0.0).round(4).tolist()  # 1 / mu, and 3 exp(-2 mu) / mu
    [2.0, 2.2073]
    """

    def __init__(self, hazard: Piecewise, weights: Sequence[Piecewise]) -> None:
        self.hazard = hazard
        self.weights = (resolve("one", 1.0, 0.0), *weights)
        self.edges: Array = np.unique(np.concatenate([p.edges for p in (hazard, *weights)]))
        self.is_step = all(p.is_step for p in (hazard, *weights))
        self.tails = np.array([weight.tail for weight in self.weights])
        self._cuts = self.edges if self.is_step else self._gentle_cuts()
        self._widths = np.diff(self._cuts)
        self._losses = hazard.integral(self._cuts)
        self._drops = np.diff(self._losses)
        self._levels = np.array([weight(self._cuts[:-1]) for weight in self.weights])

    def survival(self, ages: Array) -> Array:
        """Π at each age."""
        return np.exp(-self.hazard.integral(ages))

    def transform(self, z: ArrayLike) -> NDArray[Any]:
        """∫ w(τ) Π(τ) exp(−zτ) dτ for each weight, for real or complex z right of −hazard(∞).

        Steps are integrated in closed form. Other rates are integrated as an exponential times
        a polynomial on each piece, which stays accurate however fast exp(−zτ) oscillates.
        """
        z = np.asarray(z) + 0.0
        batches = max(1, z.size * self._cuts.size * (1 if self.is_step else 32) // 200_000)
        if batches == 1:
            return self._transform(z.ravel()).reshape(len(self.tails), *z.shape)
        parts = [self._transform(part) for part in np.array_split(z.ravel(), batches)]
        return np.concatenate(parts, axis=1).reshape(len(self.tails), *z.shape)

    def moment(self, x: float) -> Array:
        """∫ τ w(τ) Π(τ) exp(−xτ) dτ for each weight, by a complex step in the transform."""
        step = 1e-30 * (x + self.hazard.tail)
        return np.asarray(-self.transform(x + 1j * step).imag / step)

    def variation(self, x: float) -> Array:
        """For each weight, a V with ``|transform(z)| ≤ V / |z − x|`` wherever Re z ≥ x.

        Integration by parts gives V as the total variation of wΠ exp(−xτ) on the whole line.
        """
        inside = np.linspace(0, 1 - 1e-9, 2 if self.is_step else 17)
        ages = np.append(self._cuts[:-1, None] + self._widths[:, None] * inside, self._cuts[-1])
        alive = np.exp(-self.hazard.integral(ages) - x * ages)
        values = np.array([weight(ages) for weight in self.weights]) * alive
        return np.asarray(np.abs(np.diff(values, prepend=0.0, append=0.0)).sum(axis=1))

    @cached_property
    def delay(self) -> float:
        """The longest age at which the rates still change and the cohort still matters."""
        alive = self.edges[self.hazard.integral(self.edges) < (_GONE if self.is_step else 12)]
        return float(alive[-1])

    @cached_property
    def polynomial(self) -> PPoly:
        """All at once, along a last axis: the weights, 1 in the tail, and the cumulative hazard."""
        terms = 1 + max(len(p.coefficients) for p in (self.hazard, *self.weights))
        in_tail = np.zeros((terms, self.edges.size))
        in_tail[-1, -1] = 1
        loss = np.vstack(
            [
                self.hazard.on(self.edges, terms - 1) / np.arange(terms - 1, 0, -1)[:, None],
                self.hazard.integral(self.edges),
            ]
        )
        columns = [*(weight.on(self.edges, terms) for weight in self.weights), in_tail, loss]
        ends = np.append(self.edges, 2 * self.edges[-1] + 1)
        return PPoly.construct_fast(np.stack(columns, axis=-1), ends)

    def _gentle_cuts(self) -> Array:
        """The edges, with more of them wherever the hazard is far from constant."""
        cuts = [self.edges[-1:]]
        for left, right in pairwise(self.edges):
            change = np.ptp(self.hazard(left + (right - left) * _NODES)) * (right - left)
            cuts.append(np.linspace(left, right, int(min(change, 200)) + 1, endpoint=False))
        return np.sort(np.concatenate(cuts))

    @cached_property
    def _shapes(self) -> tuple[Array, Array, Array]:
        """wΠ over its exponential trend on each piece: at nodes, and its end derivatives."""
        ages = self._cuts[:-1, None] + self._widths[:, None] * _NODES
        trend = self._losses[:-1, None] + self._drops[:, None] * _NODES
        bend = np.exp(trend - self.hazard.integral(ages))
        values = np.array([weight(ages) for weight in self.weights]) * bend
        series = values @ _TO_LEGENDRE
        return values * _WEIGHTS, series @ _AT_LEFT, series @ _AT_RIGHT

    def _transform(self, z: NDArray[Any]) -> NDArray[Any]:
        entering = np.exp(-self._losses[:, None] - self._cuts[:, None] * z)
        total: NDArray[Any] = self.tails[:, None] * (entering[-1] / (z + self.hazard.tail))
        w = self._drops[:, None] + self._widths[:, None] * z
        scale = self._widths[:, None] * entering[:-1]
        if self.is_step:
            return np.asarray(total + self._levels @ (scale * _mean_decay(w)))
        weighted, left, right = self._shapes
        piece, point = np.nonzero(np.abs(w) <= 30)
        means = np.zeros((len(self.tails), *w.shape), dtype=w.dtype)
        decay = np.exp(-w[piece, point, None] * _NODES)
        means[:, piece, point] = np.einsum("qnk,nk->qn", weighted[:, piece], decay)
        piece, point = np.nonzero(np.abs(w) > 30)  # here integration by parts is stable and exact
        far = w[piece, point, None]
        ends = left[:, piece] - right[:, piece] * np.exp(-far)
        powers = np.cumprod(np.repeat(1 / far, _TERMS, axis=1), axis=1)
        means[:, piece, point] = np.einsum("qnk,nk->qn", ends, powers)
        return np.asarray(total + (means * scale).sum(axis=1))


def _mean_decay(w: NDArray[Any]) -> NDArray[Any]:
    """(1 − exp(−w)) / w, by its series near 0 so that a complex step stays accurate too."""
    small = np.abs(w) < 1e-3
    if not small.any():
        return np.asarray(-np.expm1(-w) / w)
    series = 1 - w / 2 * (1 - w / 3 * (1 - w / 4 * (1 - w / 5)))
    return np.asarray(np.where(small, series, -np.expm1(-w) / np.where(small, 1, w)))
