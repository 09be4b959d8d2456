"""The paper's formulas as they are printed, for rates that are numbers or steps.

The integrals are taken by Gauss quadrature here. Nothing is shared with `HepatitisC`, so the
checks can hold the one against the other.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from ..core.checks import Array
from ..core.rates import Step, evaluate
from .model import HepatitisC

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)


class Integrals(NamedTuple):
    """k ∫ w(θ) exp(−λθ − ∫ν) Γ(θ) dθ for the weights w = 1, δ, ν − μ and θδ."""

    chronic: Array
    infections: Array
    deaths: Array
    lateness: Array


def _pieces(model: HepatitisC) -> tuple[Array, Array, Array, Array]:
    """The left end of each piece, and δ, α and ν on it."""
    rates = {"delta": model.delta, "alpha": model.alpha, "nu": model.nu}
    lefts = np.zeros(1)
    for name, rate in rates.items():
        if isinstance(rate, Step):
            lefts = np.union1d(lefts, rate.breaks)
        elif callable(rate):
            raise TypeError(f"{name} must be a number or a Step here, got a function")
    delta, alpha, nu = (evaluate(name, rate, lefts) for name, rate in rates.items())
    return lefts, delta, alpha, nu


def integrals(model: HepatitisC, growth: ArrayLike) -> Integrals:
    """The paper's integrals at each growth rate λ. The last piece is taken in closed form."""
    lefts, delta, alpha, nu = _pieces(model)
    rate = np.asarray(growth, dtype=float)[..., None] + nu + alpha
    widths = np.diff(lefts)
    lost = np.cumsum(rate[..., :-1] * widths, axis=-1)
    entering = np.exp(-np.concatenate([np.zeros_like(rate[..., :1]), lost], axis=-1))
    into = widths[:, None] * (_NODES + 1) / 2
    alive = np.exp(-rate[..., :-1, None] * into) * (widths[:, None] * _WEIGHTS / 2)
    last = 1 / rate[..., -1:]
    stay = model.k * entering * np.concatenate([alive.sum(axis=-1), last], axis=-1)
    moment = model.k * entering * np.concatenate([(alive * into).sum(axis=-1), last**2], axis=-1)
    lateness = (moment + stay * lefts) @ delta
    return Integrals(stay.sum(axis=-1), stay @ delta, stay @ (nu - model.mu), lateness)


def reproduction(model: HepatitisC, growth: float) -> float:
    """Cases per case, discounted at the growth rate λ: R0 at λ = b − μ, and R0* at λ = b − ν."""
    infections = integrals(model, growth).infections
    return float((model.gamma + infections) / (growth + model.mu + model.k))


def shares(model: HepatitisC, growth: ArrayLike) -> Array:
    """s*, i* and ∫u* at each growth rate λ, for ν > μ. At a steady state their sum is 1."""
    growth = np.asarray(growth, dtype=float)
    chronic, infections, deaths, _ = integrals(model, growth)
    acute = (model.b - model.mu - growth) / deaths
    susceptible = (growth + model.mu + model.k) / (model.gamma + infections)
    return np.array([susceptible, acute, acute * chronic])


def scan(model: HepatitisC, points: int = 300) -> Array:
    """The growth rates, falling, at which a dense scan sees s* + i* + ∫u* pass through 1."""
    _, _, alpha, nu = _pieces(model)
    most = min(nu.max() - model.mu, model.k, model.b + nu[-1] - model.mu + alpha[-1])
    ends = np.geomspace(1e-10, 0.5, points // 2)
    fractions = np.unique([*ends, *np.linspace(0, 1, points)[1:-1], *(1 - ends)])
    growths = model.b - model.mu - most * fractions

    def excess(growth: ArrayLike) -> Array:
        return np.asarray(shares(model, growth).sum(axis=0) - 1)

    above = excess(growths) > 0
    crossings = np.flatnonzero(above[:-1] != above[1:])
    return np.array([brentq(excess, *growths[n : n + 2], xtol=1e-15 * most) for n in crossings])


def theorem_4_sides(model: HepatitisC) -> tuple[float, float]:
    """The left and the right side of the inequality in Theorem 4, for constant ν > μ."""
    excess = constant("nu", model) - model.mu
    chronic, infections, _, lateness = integrals(model, model.b - model.mu)
    R0 = (model.gamma + infections) / (model.b + model.k)
    return float((1 + lateness / R0) / (model.b + model.k)), float((1 + 1 / chronic) / excess)


def constant(name: str, model: HepatitisC) -> float:
    """The value of a rate that a formula needs to be constant."""
    rate = getattr(model, name)
    if callable(rate):
        raise TypeError(f"{name} must be a number here, got {rate!r}")
    return float(rate)


def normalised_ode(model: HepatitisC, state: ArrayLike) -> Array:
    """The slopes of s, i, ∫u and ln N by equations (2), when every rate is constant."""
    s, i, U = np.asarray(state)[:3]
    b, mu, k = model.b, model.mu, model.k
    delta, alpha, nu = (constant(name, model) for name in ("delta", "alpha", "nu"))
    growth, incidence = b - mu - (nu - mu) * U, s * (model.gamma * i + delta * U)
    return np.array(
        [
            b - incidence - mu * s + alpha * U - growth * s,
            incidence - (mu + k) * i - growth * i,
            k * i - (nu + alpha) * U - growth * U,
            growth,
        ]
    )
