"""A cohort that thins out with age, and the Laplace transforms of what it contributes."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.polynomial import Legendre, legendre
from numpy.typing import ArrayLike, NDArray
from scipy.interpolate import PPoly

from .checks import Array
from .constants import COMPLEX_STEP, GONE
from .piecewise import Piecewise, resolve

_EVERYONE = resolve("one", 1.0, 0.0)
_TERMS = 16
_x, _w = legendre.leggauss(32)
_NODES, _WEIGHTS = (_x + 1) / 2, _w / 2
_TO_LEGENDRE = legendre.legvander(_x, _TERMS - 1) * _WEIGHTS[:, None] * (2 * np.arange(_TERMS) + 1)
# Entry [n, k] is the k-th derivative of the n-th Legendre polynomial on [0, 1] at its right end.
_AT_RIGHT = np.array(
    [[Legendre.basis(n, [0, 1]).deriv(k)(1.0) for k in range(_TERMS)] for n in range(_TERMS)]
)
_AT_LEFT = _AT_RIGHT * (-1.0) ** np.add.outer(np.arange(_TERMS), np.arange(_TERMS))


class Cohort:
    """Survival Π(τ) = exp(−∫₀^τ hazard), and some weights w(τ) carried by the survivors.

    Row 0 of every result belongs to the weight 1. Then come the `weights` in order, and then the
    `marks`, which are ages at which the density itself is read: their weight is a delta function.
    From the last edge on everything is constant, so no integral is ever cut off. A cohort that
    `ends` has no weight left by then, and its members count as gone. Its functions were cut off
    at the `least` part of their largest value.

    Examples
    --------
    >>> from beyond_r0.core.rates import Step
    >>> cohort = Cohort(resolve("mu", 0.5, 100), [resolve("h", Step([2], [0, 3]), 100)])
    >>> cohort.transform(0.0).round(4).tolist()  # 1 / mu, and 3 exp(-2 mu) / mu
    [2.0, 2.2073]
    """

    def __init__(
        self,
        hazard: Piecewise,
        weights: Sequence[Piecewise],
        marks: Sequence[float] = (),
        *,
        ends: bool = False,
        least: float = 1e-10,
    ) -> None:
        self.hazard, self.marks, self.ends = hazard, np.array(marks, dtype=float), ends
        self.edges: Array = np.unique(
            np.concatenate([self.marks, *(p.edges for p in (hazard, *weights))])
        )
        self.span = float(self.edges[-1])
        self.weights = (_EVERYONE.until(self.span) if ends else _EVERYONE, *weights)
        self.is_step = all(p.is_step for p in (hazard, *weights))
        self.tails = np.array([weight.tail for weight in self.weights])
        self.pole = -np.inf if ends else -hazard.tail  # of the transforms
        self._cuts = self.edges if self.is_step else self._gentle_cuts()
        self._widths = self._cuts[1:] - self._cuts[:-1]
        self._losses = hazard.integral(self._cuts)
        self._drops = self._losses[1:] - self._losses[:-1]
        self._levels = np.array([weight(self._cuts[:-1]) for weight in self.weights])
        self._at_marks = self._cuts.searchsorted(self.marks)
        # Further left than this, exp(−zτ) raises what was cut off above 1e-4.
        cut_off = ends and not self.is_step and self.span > 0
        self.resolved = (np.log(1e4 * least) - self._losses[-1]) / self.span if cut_off else -np.inf
        self.mark_losses = self._losses[self._at_marks]

    def survival(self, ages: Array) -> Array:
        """Π at each age."""
        return np.exp(-self.hazard.integral(ages))

    def transform(self, z: ArrayLike, gap: ArrayLike | None = None) -> NDArray[Any]:
        """∫ w(τ) Π(τ) exp(−zτ) dτ for each weight, for real or complex z right of the pole.

        Steps are integrated in closed form. Other rates are integrated as an exponential times
        a polynomial on each piece, which stays accurate however fast exp(−zτ) oscillates.
        `gap` is z − pole, for a caller who knows it better than that subtraction could.
        """
        z = np.asarray(z) + 0.0
        flat, gap = z.ravel(), np.ravel(z + self.hazard.tail if gap is None else gap)
        batches = z.size * self._cuts.size * (1 if self.is_step else 32) // 200_000
        if batches <= 1:
            rows = self._transform(flat, gap)
        else:
            parts = map(self._transform, *(np.array_split(a, batches) for a in (flat, gap)))
            rows = np.concatenate(list(parts), axis=1)
        return rows.reshape(len(rows), *z.shape)

    @cached_property
    def totals(self) -> Array:
        """∫ w Π for each weight: what a steady inflow of 1 makes of each integral."""
        return self.transform(0.0)

    def moment(self, x: float) -> Array:
        """∫ τ w(τ) Π(τ) exp(−xτ) dτ for each weight, by a complex step in the transform."""
        return np.asarray(-self.transform(x + 1j * COMPLEX_STEP).imag / COMPLEX_STEP)

    def bounds(self, x: float) -> tuple[Array, Array]:
        """For each row, an A and a V with ``|transform(z)| ≤ A + V / |z − x|`` wherever Re z ≥ x.

        For a weight, A is 0, and integration by parts gives V as the total variation of
        wΠ exp(−xτ) on the whole line. For a mark, V is 0, and A is Π exp(−xτ) there.
        """
        ages, losses, weights = self._samples
        padded = np.zeros((len(weights), ages.size + 2))
        padded[:, 1:-1] = weights * np.exp(-losses - x * ages)
        A, V = np.zeros((2, len(weights) + self.marks.size))
        V[: len(weights)] = np.abs(padded[:, 1:] - padded[:, :-1]).sum(axis=1)
        A[len(weights) :] = np.exp(-self.mark_losses - x * self.marks)
        return A, V

    @cached_property
    def _samples(self) -> tuple[Array, Array, Array]:
        """Ages between which wΠ is monotone, with the cumulative hazard and the weights there."""
        inside = np.linspace(0, 1 - 1e-9, 2 if self.is_step else 17)
        ages = np.append(self._cuts[:-1, None] + self._widths[:, None] * inside, self.span)
        return ages, self.hazard.integral(ages), np.array([w(ages) for w in self.weights])

    def delay(self, growth: float = 0.0) -> float:
        """The longest age at which the rates still change and the cohort still matters.

        In a population that grows, those who entered long ago matter that much less.
        """
        lost = self.hazard.integral(self.edges) + growth * self.edges
        return float(self.edges[lost < (GONE if self.is_step else 12)][-1])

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
        ends = np.append(self.edges, 2 * self.span + 1)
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

    def _transform(self, z: NDArray[Any], gap: NDArray[Any]) -> NDArray[Any]:
        entering = np.exp(-self._losses[:, None] - self._cuts[:, None] * z)
        w = self._drops[:, None] + self._widths[:, None] * z
        scale = self._widths[:, None] * entering[:-1]
        if self.is_step:
            total: NDArray[Any] = self._levels @ (scale * _mean_decay(w))
        else:
            total = (self._smooth_means(w) * scale).sum(axis=1)
        if not self.ends:
            total = total + self.tails[:, None] * (entering[-1] / gap)
        return np.concatenate([total, entering[self._at_marks]]) if self.marks.size else total

    def _smooth_means(self, w: NDArray[Any]) -> NDArray[Any]:
        """The mean over each piece of the shape times exp(−w x), for x from 0 to 1."""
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
        return means


def _mean_decay(w: NDArray[Any]) -> NDArray[Any]:
    """(1 − exp(−w)) / w, by its series near 0 so that a complex step stays accurate too."""
    small = np.abs(w) < 1e-3
    if not small.any():
        return np.asarray(-np.expm1(-w) / w)
    series = 1 - w / 2 * (1 - w / 3 * (1 - w / 4 * (1 - w / 5)))
    return np.asarray(np.where(small, series, -np.expm1(-w) / np.where(small, 1, w)))
