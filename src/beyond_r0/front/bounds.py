"""Which outbreaks stop and which go on, when S0 = 1 and 0 < γ < 1: the chapter's bounds.

The exposure w = ∫I dt of a front that has stopped at h, with d = 0, solves

    w″ + F(w) + q = 0,      F(w) = 1 − exp(−w) − γw,      w′(0) = w(h) = w′(h) = 0,

with q = I0 for x < h0 and q = −1/μ beyond. There w′² = 2E(w), where E(w) = w/μ − ∫₀ʷ F.
The *size* of an outbreak is the factor by which a given I0 is multiplied.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.integrate import quad, solve_ivp

from ..core.checks import Array
from ..core.roots import root_between
from ._numerics.waves import log_a_upper
from .model import Front

Profile = Callable[[Any], Any]
_SAMPLES = 201  # Where a smooth function peaks, this many samples give about five digits.


def _deficit(model: Front, w: Any) -> Any:
    """E(w)/w, which is the toll less the mean of F over [0, w]."""
    series = w * (1 / 2 - w / 6 + w * w / 24)
    infected = np.where(w < 1e-4, series, 1 + np.expm1(-w) / np.maximum(w, 1e-4))
    return 1 / model.mu - infected + model.gamma * w / 2


def _threshold(model: Front, side: str) -> None:
    least = math.nan if model.d else model.mu_star or math.nan
    if not (model.mu > least if side == "above" else 0 < model.mu < least):
        raise ValueError(
            f"model must have d = 0, 0 < gamma < 1 and a positive mu {side} mu_star, got {model}"
        )


def _exits(model: Front) -> tuple[Array, Array]:
    """The pairs (w, −w′) with which an exposure can enter new ground and still come to an end."""
    _threshold(model, "above")
    w1 = root_between(lambda w: float(_deficit(model, w)), 0.0, -log_a_upper(model.gamma))
    w = w1 * np.sin(np.linspace(0, np.pi / 2, _SAMPLES)) ** 2
    return w, np.sqrt(2 * w * np.maximum(_deficit(model, w), 0.0))


def advance(model: Front, exposure: float) -> float:
    """∫dw/√(2E) up to an exposure: the farthest that the front can be from a place that has it."""
    _threshold(model, "below")
    return float(quad(lambda s: (_deficit(model, s * s) / 2) ** -0.5, 0, exposure**0.5)[0])


def farthest(model: Front, *, h0: float, I0: Profile) -> float:
    """A place that the front never passes, for d = 0 and μ < μ*."""
    peak = float(np.max(I0(np.linspace(0, h0, 10_001))))
    return h0 + advance(model, (1 + peak) / model.gamma)


def stops_below(model: Front, *, h0: float, I0: Profile) -> float:
    """A size below which the front is proved to stop, for any d; 0 if the outbreak is too wide."""
    if not (model.gamma < 1 and model.mu):
        raise ValueError(f"model must have gamma below 1 and a positive mu, got {model}")
    k = math.sqrt(1 - model.gamma)
    if k * h0 >= math.pi / 2:
        return 0.0
    weighted = float(quad(lambda x: I0(x) * math.cos(k * x), 0, h0)[0])
    return (1 - math.sin(k * h0)) / (model.mu * k * weighted)


def spreads_above(model: Front, *, h0: float, I0: Profile) -> float:
    """A size above which the front is proved never to stop, for d = 0 and μ > μ*."""
    (w, descent), r = _exits(model), math.sqrt(model.gamma)
    most = np.max(descent * math.cosh(r * h0) + r * w * math.sinh(r * h0))
    return float(most / quad(lambda x: I0(x) * math.cosh(r * x), 0, h0)[0])


def critical_size(model: Front, *, h0: float, I0: Profile) -> float:
    """The largest size for which the stationary problem has a solution; 0 if there is none.

    We follow each of the `_exits` from h0 to the wall, and bisect on the size until the best of
    them only just arrives level. The two bounds take no part in this.
    """
    exits = np.concatenate(_exits(model))

    def stops(size: float) -> bool:
        def rates(x: float, y: Array) -> Array:
            w, descent = np.maximum(y[:_SAMPLES], 0.0), y[_SAMPLES:]
            return np.concatenate([-descent, size * I0(x) - np.expm1(-w) - model.gamma * w])

        path = solve_ivp(rates, (h0, 0), exits, "DOP853", rtol=1e-6, atol=1e-8 / model.mu)
        return bool(path.y[_SAMPLES:, -1].max() >= 0)

    low, high = 1e-9 / model.mu, 1e9
    if not stops(low):
        return 0.0
    while high > low * (1 + 1e-5):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if stops(middle) else (low, middle)
    return low
