"""The numbers behind the counterexample to the printed speed, and behind Figure 1, proved."""

from itertools import pairwise

import numpy as np
from flint import arb

from ...core.certify import ball, everywhere, exact, require, require_near
from ...core.tables import sig
from .. import bounds, printed
from ..examples import FAST_A, SPREADING, VANISHING, outbreak
from ..experiments import shoot
from ..model import Front


def printed_speed(gamma: float = SPREADING.gamma, a: float = FAST_A, c: float = 1.1) -> str:
    """The semi-wave that leaves a behind is faster than c, and c exceeds 2√(γ − a).

    The chapter shows that it is enough to find a polygon b(y) > 0, from the origin to beyond
    y = −ln a, such that b (b′ + c) < γy − a(exp(y) − 1) at both ends of each side but the origin.
    """
    rate, left, friction = ball(gamma), ball(a), ball(c)
    toll = 1 - left + rate * left.log()
    drop = left - 1 + rate * left.log() ** 2 / 2 - left * left.log()
    require(left < rate < 1 and toll > 0 and drop > 0, f"a semi-wave leaves a = {a} behind")
    bound = 2 * (rate - left).sqrt()
    require(friction > bound, f"{c} exceeds the printed bound")
    require_near(bound, printed.speed_bound(gamma, a) or 0.0, "the printed bound")
    require_near(1 / toll, printed.mu(gamma, a), "μ")

    # An orbit with a little more friction suggests the corners.
    g, f, _ = shoot(gamma, a, 1.02 * c, points=8000)
    suggested = np.c_[np.log(g / a), f / (1.02 * c)][g > 1.01 * a]
    suggested = suggested[: np.count_nonzero(suggested[:, 0] <= -np.log(a)) + 1]
    corners = [(arb(0), arb(0)), *((ball(y), ball(b)) for y, b in suggested.tolist())]
    require(corners[-1][0] > -left.log(), "the polygon reaches g = 1")
    for (y0, b0), (y1, b1) in pairwise(corners):
        require(y1 > y0 and b1 > 0, "the polygon runs to the right, above the axis")
        slope = (b1 - b0) / (y1 - y0)
        for y, b in (y0, b0), (y1, b1):
            below = b * slope < rate * y - left * y.expm1() - friction * b
            require(y.is_zero() or below, "the orbit stays above the polygon")
    return (
        f"For γ = {gamma} and a = {a} there is a semi-wave, with μ = {sig(float(1 / toll))}. Its "
        f"speed exceeds {c}, and 2√(γ − a) is only {sig(float(bound), 4)}."
    )


def figure_1(left: Front = SPREADING, right: Front = VANISHING, height: float = 1.0) -> str:
    """The outbreak I0 = height·cos(κx) meets Theorem D in one model, and Theorem B in the other.

    With E(w) = w/μ − (w + exp(−w) − 1 − γw²/2) and r² = γ, Theorem D asks that

        ∫ I0 cosh rx dx = height·κ cosh(r h0)/(κ² + r²) > √(2E) cosh(r h0) + rw sinh(r h0)

    for all w up to some place where E < 0. Theorem B asks for μ < μ*, which follows if 1/μ exceeds
    the peak of φ.
    """
    require(left.d == right.d == 0, "the susceptibles are at rest")
    start, gamma = outbreak(height=height), ball(left.gamma)
    h0, r, slow = ball(start["h0"]), gamma.sqrt(), ball(right.gamma)
    kappa = arb.pi() / (2 * h0)
    weighted = ball(height) * kappa * (r * h0).cosh() / (kappa**2 + gamma)

    def E(w: arb) -> arb:
        return w / ball(left.mu) - (w + (-w).expm1() - gamma * w * w / 2)

    def enough(w: arb) -> arb:
        return (2 * E(w)).nonnegative_part().sqrt() * (r * h0).cosh() + r * w * (r * h0).sinh()

    grid = [exact(j) / 200 for j in range(1, 1000)]
    end = next((w for w in grid if E(ball(w)) < 0), grid[-1])
    require(E(ball(end)) < 0, f"μ = {left.mu} exceeds μ*")
    everywhere(lambda w: enough(w) < weighted, 0, end, "the outbreak is large enough")
    largest = max((enough(ball(end * j / 200)) for j in range(200)), key=arb.mid)
    require_near(largest / weighted, bounds.spreads_above(left, **start), "the bound", 1e-3)
    peak = 1 - slow + slow * slow.log()
    require(slow < 1 and ball(right.mu) * peak < 1, f"μ = {right.mu} is below μ*")
    return (
        f"For μ = {sig(left.mu)} our outbreak meets the condition of Theorem D, so its front never "
        f"stops. And μ = {sig(right.mu)} is below μ*, so by Theorem B that run vanishes."
    )
