"""Semi-waves by shooting from the state (S, I) = (a, 0) far behind the front.

The wave equations are  d g″ + c g′ = f g  and  f″ + c f′ + (g − γ) f = 0.  Only one orbit leaves
(a, 0) for given a and c, so a shot follows it until f first vanishes. It uses the variables

    u = ln(g/a),  v = u′,  f = c R cos θ,  f′ = −c k R sin θ,  k = √(γ − a),

in which c = 0 is a regular point and a tiny f keeps its relative accuracy. The clock s has
dz/ds = cos θ. It stops by itself at the front, θ = π/2, so that no event has to be detected.
"""

import math
import threading
import warnings
from collections.abc import Callable
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.integrate import ODEintWarning, odeint
from scipy.optimize import brentq, minimize_scalar
from scipy.special import expit

from ...core.accuracy import SolverError
from ...core.checks import Array
from . import thresholds

_START = 1e-6  # The orbit starts this close to (a, 0); the error that this makes is its square.
_TOL = 1e-12
_ONE_AT_A_TIME = threading.Lock()  # Older versions of odeint keep their state in global variables.


class Orbit(NamedTuple):
    """The orbit that leaves (a, 0) at the speed c, with ``depth`` = ln(γ/a)."""

    gamma: float
    d: float
    depth: float
    c: float

    @property
    def log_a(self) -> float:
        return math.log(self.gamma) - self.depth

    @property
    def k(self) -> float:
        return math.sqrt(-self.gamma * math.expm1(-self.depth))

    @property
    def decay(self) -> float:
        """The rate λ at which f grows out of the far field: λ² + cλ = γ − a."""
        return 2 * self.k**2 / (self.c + math.hypot(self.c, 2 * self.k))

    def follow(self, clock: Array, tol: float = _TOL, *, in_space: bool = False) -> Array:
        """The columns z, u, θ, ln R, ∫(f/c)² dz and v at the given readings of the clock.

        With ``in_space`` the clock is z itself.
        """
        gamma, d, depth, c = self
        k, decay = self.k, self.decay

        def rates(y: Array, _: float) -> tuple[float, ...]:
            _, u, angle, log_R, _, v = y.tolist()
            cos, sin = math.cos(angle), math.sin(angle)
            F = math.exp(min(log_R, 50.0)) * cos
            growth = gamma * math.expm1(min(u - depth, 50.0)) / k
            turn = (k * sin - c * cos) * sin + growth * cos * cos
            swell = (growth - k) * sin * cos - c * sin * sin
            du, dv = (v, c * (F - v) / d - v * v) if d else (F, 0.0)
            pace = 1.0 if in_space else cos
            return pace, du * pace, turn * pace, swell * pace, F * F * pace, dv * pace

        share = c / (c + d * decay) if d else 1.0  # of the height of f that S answers to
        u = _START * min(depth, 1.0) * share
        F, angle = u * decay / share, -math.atan(decay / k)
        start = [0.0, u, angle, math.log(F / math.cos(angle)), F * F / (2 * decay), u * decay]
        sizes = [1 / k, u / _START, 1.0, 1.0, start[4] / _START**2, start[5] / _START]
        scales = np.array(sizes)
        with _ONE_AT_A_TIME, warnings.catch_warnings():
            warnings.simplefilter("error", ODEintWarning)
            try:
                path = odeint(rates, start, clock, rtol=tol, atol=tol * scales, mxstep=50_000)
            except ODEintWarning as trouble:
                raise SolverError(
                    f"the semi-wave of speed {c:.3g} is too stiff to follow at gamma={gamma:g} "
                    f"and d={d:g}: use a larger gamma, or d=0"
                ) from trouble
        return np.asarray(path)

    def shoot(self, tol: float = _TOL) -> "Landing":
        """Follow the orbit to the first zero of f."""
        clock = np.array([0.0, 1e3 / self.decay**2])
        z, u, _, log_R, squares, v = self.follow(clock, tol)[-1]
        supply = self.log_a + u + math.log1p(self.d * max(v, 0.0) / self.c if self.d else 0.0)
        return Landing(z, supply, -log_R - math.log(self.k), squares)


class Landing(NamedTuple):
    """Where a shot ends. A semi-wave has ``supply`` = 0, which says d g′ + c g = c."""

    length: float
    supply: float
    log_mu: float
    squares: float


def without_diffusion(gamma: float, mu: float) -> Orbit | None:
    """The semi-wave for d = 0, if there is one."""
    if mu <= 1 / thresholds.phi(thresholds.log_a_upper(gamma), gamma):
        return None
    log_a = thresholds.log_a_behind(gamma, mu)
    energy = thresholds.energy(log_a, gamma)
    if energy <= 0:
        return None
    depth = math.log(gamma) - log_a
    bound = 2 * math.sqrt(thresholds.a_prime(log_a, gamma) - gamma)

    # ln μ grows like the inverse square root of the distance to the bound; this undoes that.
    def miss(c: float) -> float:
        log_mu = Orbit(gamma, 0.0, depth, c).shoot(1e-11).log_mu
        return (3 + math.log(mu)) ** -2 - (3 + max(log_mu, -2.0)) ** -2

    def balance(c: float) -> float:
        return energy / Orbit(gamma, 0.0, depth, c).shoot().squares

    c = balance(0.0)
    if c > 1e-6 * bound:
        c = brentq(miss, 0.0, bound, xtol=1e-9 * bound)
    # The energy balance c = G(a)/∫(f/c)² keeps the relative accuracy of a speed near zero.
    return Orbit(gamma, 0.0, depth, balance(c))


class Family:
    """The semi-waves for d > 0. There is one for each speed c below 2√(1 − γ), with its own μ.

    A point of the family is y = logit(c / 2√(1 − γ)), which stretches both ends of that range.
    Each solved point serves as the first guess for its neighbours.
    """

    def __init__(self, gamma: float, d: float) -> None:
        self.gamma, self.d = gamma, d
        self._solved: dict[float, tuple[Orbit, Landing]] = {}

    def at(self, y: float) -> tuple[Orbit, Landing]:
        if y not in self._solved:
            self._solved[y] = self._solve(y)
        return self._solved[y]

    def log_mu(self, y: float) -> float:
        return self.at(y)[1].log_mu

    def _solve(self, y: float) -> tuple[Orbit, Landing]:
        c = 2 * math.sqrt(1 - self.gamma) * float(expit(y))

        @cache
        def shot(log_depth: float) -> tuple[Orbit, Landing]:
            orbit = Orbit(self.gamma, self.d, math.exp(log_depth), c)
            return orbit, orbit.shoot(1e-11)

        def supply(log_depth: float) -> float:
            return shot(log_depth)[1].supply

        known = sorted(self._solved)
        if known:
            depths = [math.log(self._solved[k][0].depth) for k in known]
            guess = float(np.interp(y, known, depths))
            stride = 0.05 * min(abs(y - k) for k in known) + 1e-9
        else:
            guess = math.log(math.log(self.gamma) - thresholds.log_a_upper(self.gamma))
            stride = 0.2
        stride = math.copysign(stride, -supply(guess))
        return shot(_root_along(supply, guess, stride, 1e-10))

    def lowest(self) -> float:
        """The point of the fold, where μ is least."""
        # The search's tolerance is relative, so the offset turns it into an absolute one.
        start = math.log(min(0.2, self.d**0.5, self.d**-0.5))
        found = minimize_scalar(
            lambda offset: self.log_mu(offset + start - 100), (100, 100.5), options={"xtol": 1e-6}
        )
        return float(found.x + start - 100)

    def reaching(self, mu: float, fold: float, direction: int) -> float:
        """The point with this μ on the fast (+1) or the slow (−1) side of the fold."""
        floor = self.log_mu(fold)

        def miss(y: float) -> float:  # The root of ln μ is straight near the fold.
            return math.sqrt(max(self.log_mu(y) - floor, 0.0)) - target

        target = math.sqrt(max(math.log(mu) - floor, 0.0))
        return _root_along(miss, fold, direction * min(1.5 * target, 1.0), 1e-10)


def _root_along(function: Callable[[float], float], x: float, stride: float, xtol: float) -> float:
    """The first root met by walking from x in growing strides."""
    for _ in range(80):
        if function(x) * function(x + stride) <= 0:
            return float(brentq(function, x, x + stride, xtol=xtol)) if stride else x
        x, stride = x + stride, math.copysign(min(3 * abs(stride), 2.0), stride)
    raise SolverError("no semi-wave was found along the branch; use a smaller mu or d")


@lru_cache(maxsize=256)
def fold(gamma: float, d: float) -> tuple[float, float]:
    """The point of the fold for d > 0, and the least μ that has a semi-wave."""
    family = Family(gamma, d)
    y = family.lowest()
    return y, math.exp(family.log_mu(y))


def with_diffusion(gamma: float, mu: float, d: float) -> list[Orbit]:
    """The semi-waves for d > 0, fastest first."""
    y, mu_star = fold(gamma, d)
    if mu < mu_star:
        return []
    family = Family(gamma, d)
    if mu < mu_star * (1 + 1e-9):  # The two waves cannot be told apart.
        return [family.at(y)[0]]
    return [family.at(family.reaching(mu, y, direction))[0] for direction in (1, -1)]
