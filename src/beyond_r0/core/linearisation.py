"""The eigenvalues of a steady state, from the equations alone.

A small disturbance exp(zt) of the variables and the inflows, u = (y, b), changes the inputs of the
equations by L(z) u, where L = diag(1, the Laplace transforms of weight times survival). With J the
Jacobian of the closed loop, it solves the linearised equations if

    det(diag(z, 1) − J L(z)) = 0.

Without a stage these z are the eigenvalues of J. In a state that grows like exp(rt), z + r takes
the place of z, and the zero z = 0, which only changes the size of the population, is divided out.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .checks import Array, ComplexArray
from .spectrum import Characteristic, Eigenvalues
from .steady import GAIN, Balance

_CIRCLE = np.exp(2j * np.pi * (np.arange(16) + 0.5) / 16)
_RADII = 2.0 ** np.arange(-12, 70, 0.5)  # those that are tried, in units of a typical rate


def spectrum_at(
    balance: Balance, w: Array, *, marginal: bool = False, strict: bool = True
) -> Characteristic | Eigenvalues:
    """The spectrum of the state with the unknowns `w`, where the loop is closed by λ = Φ / gain.

    If the state is `marginal` one eigenvalue is 0, and rounding must not give it a sign.
    """
    system = balance.system
    slopes = system.jacobian(balance.inputs(w), strict=strict)
    closed = slopes[:, :-1] + slopes[:, -1:] * slopes[-1, :-1] / (w[GAIN] or 1.0)
    if not system.model._TRUSTED:
        system.check_delays(closed)
    jacobian, count = closed[:-1], balance.count
    if total := [system.variables.index(name) for name in system.model._RELAXING]:
        # Only disturbances that keep this total are wanted, so its first term is minus the others.
        jacobian[:, total[1:]] -= jacobian[:, total[:1]]
        kept = np.arange(jacobian.shape[1]) != total[0]
        jacobian, count = jacobian[kept[: len(jacobian)]][:, kept], count - 1
    if system.stages:
        return _Determinant(balance, jacobian, count, *balance.growth(w)).characteristic()
    values = np.linalg.eigvals(jacobian).astype(complex)
    if marginal:
        values[np.argmin(np.abs(values))] = 0
    return Eigenvalues(values)


class _Determinant:
    """The characteristic function, and a bound on its zeros."""

    def __init__(self, balance: Balance, J: Array, count: int, growth: float, gap: float) -> None:
        self.balance, self.count, self.growth, self.gap = balance, count, growth, gap
        self.cohorts = balance.system.cohorts
        size = len(J)
        # diag(z, 1) − J L(z) is linear in the terms 1, z and L(z), with these coefficients.
        self.parts = np.zeros((2 + len(balance.system.members), size, size))
        self.parts[0, :, :count] = -J[:, :count]
        self.parts[0, count:, count:] = np.eye(size - count)
        self.parts[1, :count, :count] = np.eye(count)
        self.parts[2:, :, count:] = -J[:, count:].T[..., None] * balance.system.members[:, None]
        self.parts[0] += growth * self.parts[1]
        self.span = max(cohort.span for cohort in self.cohorts)
        rates = [*np.abs(J.diagonal()[:count]), *(cohort.hazard.sup for cohort in self.cohorts)]
        self.rate = float(max(rates)) or 1 / (self.span or 1.0)

    def characteristic(self) -> Characteristic:
        return Characteristic(
            self.of_shares if self.balance.grows else self.determinant,
            self.reach,
            floor=max(-float(self.gap), *(cohort.resolved for cohort in self.cohorts)),
            delay=max(cohort.delay(self.growth) for cohort in self.cohorts),
            scale=self.rate,
            degree=self.count,
        )

    def determinant(self, z: ComplexArray) -> ComplexArray:
        terms = np.ones((z.size, len(self.parts)), dtype=complex)
        terms[:, 1], terms[:, 2:] = z, self.balance.transforms(z + self.growth, z + self.gap)
        matrices = terms @ self.parts.reshape(len(self.parts), -1)
        return np.asarray(np.linalg.det(matrices.reshape(-1, *self.parts.shape[1:])))

    def of_shares(self, z: ComplexArray) -> ComplexArray:
        """The determinant over z. Near 0 it is a mean over a circle, with the pole taken out."""
        radius = 0.1 / (self.span - 1 / self.balance.pole)
        near = np.abs(z) < 0.2 * radius
        circles = z[near, None] + radius * _CIRCLE
        points = np.append(z[~near], circles)
        entire = self.determinant(points) * (points + self.gap) / points
        values, far = np.empty(z.size, dtype=complex), np.count_nonzero(~near)
        values[~near], values[near] = entire[:far], entire[far:].reshape(circles.shape).mean(axis=1)
        return values / (z + self.gap)

    @np.errstate(all="ignore")
    def reach(self, x: float) -> float:
        """A radius R such that no zero has Re z ≥ x and |z − x| ≥ R.

        Out there the diagonal of the matrix has a least size, and each other entry a greatest
        size. If the matrix of those sizes, with the greatest ones negative, is an M-matrix, then
        every matrix within them is regular.
        """
        n, sizes, R = self.count, np.abs(self.parts), self.rate * _RADII
        bounds = [cohort.bounds(x + self.growth) for cohort in self.cohorts]
        A, V = (np.concatenate([pair[k][1:] for pair in bounds]) for k in (0, 1))
        worst = -(A + V / R[:, None]) @ sizes[2:].reshape(A.size, -1)
        worst = worst.reshape(R.size, *sizes.shape[1:])
        worst[:, :, :n] = -sizes[0, :, :n]
        worst[:, n:, n:] += sizes[0, n:, n:]
        shift, diagonal = x + self.parts[0].diagonal()[:n], np.arange(n)
        worst[:, diagonal, diagonal] = np.where(
            shift >= 0, np.hypot(R[:, None], shift), R[:, None] + shift
        )
        return float(R[_has_positive_pivots(worst)].min(initial=math.inf))


def _has_positive_pivots(matrices: Array) -> NDArray[Any]:
    """Gaussian elimination on a stack of matrices, which is the test for an M-matrix."""
    passed = matrices[:, 0, 0] > 0
    while matrices.shape[1] > 1:
        multiples = matrices[:, 1:, :1] / matrices[:, :1, :1]
        matrices = matrices[:, 1:, 1:] - multiples * matrices[:, :1, 1:]
        passed &= matrices[:, 0, 0] > 0
    return np.asarray(passed)
