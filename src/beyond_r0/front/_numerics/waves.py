"""Semi-waves S = g(z), I = f(z) with z = x − ct, for 0 < γ < 1: their thresholds and their orbits.

    d g″ + c g′ = f g,      f″ + c f′ + (g − γ) f = 0           for z < 0,
    (g, f) = (a, 0) at z = −∞,      f = 0,  μ f′ = −c  and  d g′ + c g = c  at z = 0.

**The thresholds** for d = 0 are the roots of φ and G in Propositions 2.1 and 2.2. They are solved
for ln a, because a is as small as exp(−1/γ). The common factors ln a and (ln a)² are divided out,
so that the roots stay accurate as γ → 1, where they merge with a = 1.

**The orbits.** Only one orbit leaves (a, 0) for given a and c, so a shot follows it until f first
vanishes. It uses u = ln(g/a), v = u′ and polar coordinates for F = f/c,

    F = R cos θ,      F′ = −k R sin θ,      k = √(γ − a),

in which c = 0 is a regular point and a tiny f keeps its relative accuracy. The equations become

    d (v′ + v²) = c (F − v),
    θ′ = k sin²θ − c sin θ cos θ + cos²θ (g − γ)/k,
    (ln R)′ = ((g − γ)/k − k) sin θ cos θ − c sin²θ.

They are integrated in a clock s with dz/ds = cos θ. It stops by itself at the front, θ = π/2, so
that no event has to be detected.
"""

import math
import threading
import warnings
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.integrate import ODEintWarning, odeint
from scipy.interpolate import CubicHermiteSpline
from scipy.optimize import brentq, minimize_scalar
from scipy.special import expit, exprel, hyp1f1

from ...core.accuracy import SolverError
from ...core.checks import Array
from ...core.progress import progress
from ...core.roots import root_between

_START = 1e-6  # The orbit starts this close to (a, 0); the error that this makes is its square.
_TOL = 1e-12
_LARGEST_LOG = 50.0  # A wild shot is capped here, so that it cannot overflow.
_ONE_AT_A_TIME = threading.Lock()  # Older versions of odeint keep their state in global variables.


def phi(log_a: float, gamma: float) -> float:
    """φ(a) = 1 − a + γ ln a, which equals 1/μ on a semi-wave."""
    return float(log_a * (gamma - exprel(log_a)))


def _mean_weight(u: float) -> float:
    """2∫₀¹ t exp(ut) dt, which rises from 0 to 1 as u goes from −∞ to 0."""
    return float(hyp1f1(2, 3, u) if u > -1 else 2 * (np.exp(u) - exprel(u)) / u)


def energy(log_a: float, gamma: float) -> float:
    """G(a) = a − 1 + (γ/2)(ln a)² − a ln a, the energy that friction must use up."""
    return log_a**2 * (gamma - _mean_weight(log_a)) / 2


def log_a_lower(gamma: float) -> float:
    """The logarithm of a̲, the root of φ below γ."""
    return root_between(lambda u: exprel(u) - gamma, -2 / gamma, 0.0)


def log_a_upper(gamma: float) -> float:
    """The logarithm of ā, the root of G below γ."""
    return root_between(lambda u: _mean_weight(u) - gamma, -2 / gamma**0.5, 0.0)


def log_a_behind(gamma: float, mu: float) -> float:
    """The logarithm of the root of φ(a) = 1/μ below γ. It exists when μ > 1/φ(γ)."""
    return root_between(lambda u: phi(u, gamma) - 1 / mu, -2 / gamma, np.log(gamma))


def a_prime(log_a: float, gamma: float) -> float:
    """The root a′ above γ of a′ − γ ln a′ = a − γ ln a, for a below γ."""
    level = phi(log_a, gamma)
    top = np.log(2 * (1 - gamma * log_a))
    return float(np.exp(root_between(lambda u: phi(u, gamma) - level, np.log(gamma), top)))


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
        """The columns z, u, θ, ln R, ∫F² dz and v at the given readings of the clock.

        With ``in_space`` the clock is z itself.
        """
        gamma, d, depth, c = self
        k, decay = self.k, self.decay

        def rates(y: Array, _: float) -> tuple[float, ...]:
            _, u, angle, log_R, _, v = y.tolist()
            cos, sin = math.cos(angle), math.sin(angle)
            if log_R > _LARGEST_LOG or u > depth + _LARGEST_LOG:  # rare, and `min` is slow
                log_R, u = min(log_R, _LARGEST_LOG), min(u, depth + _LARGEST_LOG)
            F = math.exp(log_R) * cos
            growth = gamma * math.expm1(u - depth) / k  # (g − γ)/k
            dangle = (k * sin - c * cos) * sin + growth * cos * cos
            dlog_R = (growth - k) * sin * cos - c * sin * sin
            du, dv = (v, c * (F - v) / d - v * v) if d else (F, 0.0)
            dz = 1.0 if in_space else cos
            return dz, du * dz, dangle * dz, dlog_R * dz, F * F * dz, dv * dz

        # Far behind, F and u grow like exp(λz), and v is the share c/(c + dλ) of F.
        share = c / (c + d * decay) if d else 1.0
        u = _START * min(depth, 1.0) * share
        F, angle = u * decay / share, -math.atan(decay / k)
        start = [0.0, u, angle, math.log(F / math.cos(angle)), F * F / (2 * decay), u * decay]
        scales = np.array([1 / k, u / _START, 1.0, 1.0, start[4] / _START**2, start[5] / _START])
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

    @lru_cache(maxsize=4096)  # noqa: B019  # an orbit is four numbers, and searches come back to it
    def shoot(self, tol: float = _TOL) -> "Landing":
        """Follow the orbit to the first zero of f."""
        clock = np.array([0.0, 1e3 / self.decay**2])
        z, u, _, log_R, squares, v = self.follow(clock, tol)[-1]
        log_g_ahead = self.log_a + u + math.log1p(self.d * max(v, 0.0) / self.c if self.d else 0.0)
        return Landing(z, log_g_ahead, -log_R - math.log(self.k), squares)

    def spline(self) -> CubicHermiteSpline:
        """The pair (u, F) along the orbit, with z = 0 at the front."""
        clock = np.linspace(0, self.shoot().length, 8001)
        z, u, angle, log_R, _, v = self.follow(clock, in_space=True).T
        F, slope = np.exp(log_R) * [np.cos(angle), -self.k * np.sin(angle)]
        F[-1] = 0.0
        return CubicHermiteSpline(z - z[-1], np.c_[u, F], np.c_[v if self.d else F, slope])


class Landing(NamedTuple):
    """Where a shot ends: its length in z, ln(g + d g′/c), ln μ = ln(−c/f′) and ∫F² dz.

    A semi-wave has ``log_g_ahead`` = 0: it meets the untouched population far ahead.
    """

    length: float
    log_g_ahead: float
    log_mu: float
    squares: float


def _without_diffusion(gamma: float, mu: float) -> list[Orbit]:
    """The semi-wave for d = 0, if there is one: a from φ(a) = 1/μ, and then c by shooting."""
    if mu <= mu_star(gamma, 0.0):
        return []
    log_a = log_a_behind(gamma, mu)
    drop = energy(log_a, gamma)
    if drop <= 0:
        return []
    depth = math.log(gamma) - log_a
    bound = 2 * math.sqrt(a_prime(log_a, gamma) - gamma)

    # ln μ grows like the inverse square root of the distance to the bound; this undoes that.
    def miss(c: float) -> float:
        log_mu = Orbit(gamma, 0.0, depth, c).shoot(1e-11).log_mu
        return (3 + math.log(mu)) ** -2 - (3 + max(log_mu, -2.0)) ** -2

    def balance(c: float) -> float:
        return drop / Orbit(gamma, 0.0, depth, c).shoot().squares

    c = balance(0.0)
    if c > 1e-6 * bound:
        c = brentq(miss, 0.0, bound, xtol=1e-9 * bound)
    # The energy balance c = G(a)/∫F² keeps the relative accuracy of a speed near zero.
    return [Orbit(gamma, 0.0, depth, balance(c))]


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

        def shot(log_depth: float) -> tuple[Orbit, Landing]:
            orbit = Orbit(self.gamma, self.d, math.exp(log_depth), c)
            return orbit, orbit.shoot(1e-11)

        def miss(log_depth: float) -> float:
            return shot(log_depth)[1].log_g_ahead

        known = sorted(self._solved)
        if known:
            depths = [math.log(self._solved[k][0].depth) for k in known]
            guess = float(np.interp(y, known, depths))
            stride = 0.05 * min(abs(y - k) for k in known) + 1e-9
        else:
            guess = math.log(math.log(self.gamma) - log_a_upper(self.gamma))
            stride = 0.2
        stride = math.copysign(stride, -miss(guess))
        return shot(_root_along(miss, guess, stride, 1e-10))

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


def mu_star(gamma: float, d: float) -> float:
    """The threshold of μ for a semi-wave."""
    return fold(gamma, d)[1] if d else 1 / phi(log_a_upper(gamma), gamma)


def orbits(gamma: float, mu: float, d: float) -> list[Orbit]:
    """The semi-waves, fastest first."""
    if not d:
        return _without_diffusion(gamma, mu)
    y, least = fold(gamma, d)
    if mu < least:
        return []
    family = Family(gamma, d)
    if mu < least * (1 + 1e-9):  # The two waves cannot be told apart.
        return [family.at(y)[0]]
    return [family.at(family.reaching(mu, y, direction))[0] for direction in (1, -1)]


def _at_threshold(gamma: float, d: float) -> Orbit:
    """The wave at the fold or, for d = 0, the limit c = 0 of the waves as μ falls to μ*."""
    if d:
        return Family(gamma, d).at(fold(gamma, d)[0])[0]
    return Orbit(gamma, 0.0, math.log(gamma) - log_a_upper(gamma), 0.0)


def branch(
    model: dict[str, float], name: str, low: float, high: float, points: int
) -> tuple[Array, list[Orbit], int, bool]:
    """The semi-waves as one of the fields gamma, mu and d of ``model`` goes from low to high.

    The result holds the field's values and the orbits along the curve, the number of slow waves
    at its start, and whether it passes the threshold. That is met once at most, because μ* rises
    with γ and with d in every case that we have computed.
    """

    def at(value: float) -> tuple[float, float, float]:
        fields = model | {name: value}
        return fields["gamma"], fields["mu"], fields["d"]

    def excess(value: float) -> float:
        gamma, mu, d = at(value)
        return mu / mu_star(gamma, d) - 1

    near, far = (low, high) if name == "mu" else (high, low)  # from the threshold
    if low >= high or excess(far) <= 0:
        return np.empty(0), [], 0, False
    turns, (gamma, _, d) = excess(near) <= 0, at(near)
    if turns and name == "mu" and d:  # Given c in place of μ, a wave takes one search, not two.
        family, y, half = Family(gamma, d), fold(gamma, d)[0], points // 2
        slowest, fastest = (family.reaching(far, y, direction) for direction in (-1, 1))
        places = [*np.linspace(slowest, y, half + 1), *np.linspace(y, fastest, points - half)[1:]]
        curve = [family.at(place)[0] for place in places]
        return np.exp([family.log_mu(place) for place in places]), curve, half, True

    shares = np.linspace(0, 1, points // 2 + 1 if d else points)
    if turns:  # Near a fold the speed changes like a square root, so the points crowd there.
        near = mu_star(gamma, d) if name == "mu" else brentq(excess, low, high, rtol=1e-10)
        shares **= 2
    values = near * (far / near) ** shares if name == "mu" else near + (far - near) * shares
    slow: list[tuple[float, Orbit]] = []
    fast: list[tuple[float, Orbit]] = []
    with progress(values.size, "Following the semi-waves") as done:
        for k, value in enumerate(values):
            gamma, mu, d = at(value)
            found = [] if turns and k == 0 else orbits(gamma, mu, d)
            fast.append((value, found[0] if found else _at_threshold(gamma, d)))
            slow[:0] = [(value, orbit) for orbit in found[1:]]
            done(k + 1)
    along, waves = zip(*slow, *fast, strict=True)
    return np.array(along), list(waves), len(slow), turns
