"""Semi-waves as results: one wave with its profile, and the curve of speed against μ."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicHermiteSpline

from ..core.checks import Array
from ..core.tables import Tabular
from ._numerics import shooting, thresholds
from ._numerics.shooting import Orbit
from .results import Profiles


@dataclass(frozen=True)
class SemiWave(Tabular):
    """A solution S = g(x − ct), I = f(x − ct) with its front at z = x − ct = 0.

    Attributes
    ----------
    a, c : float
        The susceptibles left behind, g(−∞), and the speed.
    z, f, g : ndarray
        The profile on 801 points, from where f is a millionth of its peak up to the front.
        `profile` gives it anywhere else.
    """

    a: float
    c: float
    _orbit: Orbit = field(repr=False)

    MEANINGS: ClassVar = {
        "c": "speed",
        "a": "susceptibles left behind",
        "a_prime": "the root above γ of a′ − γ ln a′ = a − γ ln a",
        "peak": "largest density of infectives",
    }

    @classmethod
    def _of(cls, orbit: Orbit) -> "SemiWave":
        return cls(math.exp(orbit.log_a), float(orbit.c), orbit)

    @property
    def a_prime(self) -> float | None:
        """The number a′ of Proposition 2.2, as corrected; None for d > 0."""
        orbit = self._orbit
        return None if orbit.d else thresholds.a_prime(orbit.log_a, orbit.gamma)

    @cached_property
    def _spline(self) -> CubicHermiteSpline:
        """The pair (u, f/c) along the orbit."""
        orbit = self._orbit
        length = orbit.shoot().length
        z, u, angle, log_R, _, v = orbit.follow(np.linspace(0, length, 8001), in_space=True).T
        F, slope = np.exp(log_R) * [np.cos(angle), -orbit.k * np.sin(angle)]
        F[-1] = 0.0
        values, slopes = np.c_[u, F], np.c_[v if orbit.d else F, slope]
        return CubicHermiteSpline(z - z[-1], values, slopes)

    def profile(self, z: ArrayLike) -> Profiles:
        """S = g(z) and I = f(z) at any distances z from the front, negative behind it."""
        points = np.asarray(z)
        if points.dtype.kind not in "iuf":
            raise TypeError(f"z must be real numbers, got {z!r}")
        if np.isnan(points).any():
            raise ValueError("z must not be NaN, got nan")
        orbit, far = self._orbit, self._spline.x[0]
        tail = np.exp(orbit.decay * np.minimum(points - far, 0.0))
        u, F = np.moveaxis(self._spline(np.clip(points, far, 0.0)), -1, 0) * tail
        g = np.minimum(np.exp(orbit.log_a + u), 1.0)
        ahead = np.exp(-self.c * np.maximum(points, 0.0) / orbit.d) if orbit.d else points < 0
        S = np.where(points < 0, g, 1 - (1 - g) * ahead)
        return Profiles(S, np.where(points < 0, self.c * F, 0.0))

    @cached_property
    def peak(self) -> float:
        """The largest value of f."""
        spline = self._spline
        top = int(np.argmax(spline(spline.x)[:, 1]))
        around = np.linspace(spline.x[top - 1], spline.x[top + 1], 1001)
        return float(self.profile(around).I.max())

    @cached_property
    def z(self) -> Array:
        knots = self._spline.x
        return np.linspace(knots[np.argmax(1e-6 * self.peak < self.profile(knots).I)], 0.0, 801)

    @property
    def f(self) -> Array:
        return self.profile(self.z).I

    @property
    def g(self) -> Array:
        return self.profile(self.z).S


@dataclass(frozen=True, eq=False)
class WaveBranch(Tabular):
    """The semi-waves for one γ and d as μ varies, in order of rising speed.

    Attributes
    ----------
    mu, c, a : ndarray
        The Stefan coefficient, the speed and the susceptibles left behind.
    fold : int
        The index of the point with the least μ, which is μ*. For d = 0 it is the first point,
        where c = 0. For d > 0 the slow waves come before it and the fast waves after it.
    """

    mu: Array
    c: Array
    a: Array
    fold: int


def branch(gamma: float, d: float, top: float, points: int) -> WaveBranch:
    """The semi-waves with μ up to ``top``, which must exceed μ*."""
    if d:
        family, fold = shooting.Family(gamma, d), shooting.fold(gamma, d)[0]
        slow, fast = (family.reaching(top, fold, direction) for direction in (-1, 1))
        count = points // 2
        places = [*np.linspace(slow, fold, count + 1), *np.linspace(fold, fast, points - count)[1:]]
        orbits = [family.at(y)[0] for y in places]
        mu = np.exp([family.log_mu(y) for y in places])
    else:
        upper, count = thresholds.log_a_upper(gamma), 0
        least = 1 / thresholds.phi(upper, gamma)
        mu = least * (top / least) ** np.linspace(0, 1, points) ** 2
        rest = Orbit(gamma, 0.0, math.log(gamma) - upper, 0.0)
        orbits = [rest, *(shooting.without_diffusion(gamma, value) or rest for value in mu[1:])]
    speeds = np.array([orbit.c for orbit in orbits])
    return WaveBranch(mu, speeds, np.exp([orbit.log_a for orbit in orbits]), count)
