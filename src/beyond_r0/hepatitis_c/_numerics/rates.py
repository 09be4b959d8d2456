"""The rates of the chronic stage as piecewise polynomials, with ν replaced by σ = ν − μ."""

from __future__ import annotations

from functools import partial

import numpy as np

from ...core.checks import Array
from ...core.piecewise import Piecewise, probe, resolve
from ...core.rates import Rate, Step, evaluate, is_function

_GONE = 45.0  # less than the package's GONE, since a steep ν is fitted better over a shorter span


def chronic_rates(
    b: float, mu: float, k: float, delta: Rate, alpha: Rate, nu: Rate
) -> dict[str, Piecewise]:
    """δ, α and σ, each under the name of the field that it comes from."""
    end = _horizon(b, mu, k, alpha, nu) if any(map(is_function, (delta, alpha, nu))) else 0.0
    rates = {"delta": delta, "alpha": alpha, "nu": _excess_mortality(nu, mu, end)}
    return {name: resolve(name, rate, end) for name, rate in rates.items()}


def _excess_mortality(nu: Rate, mu: float, end: float) -> Rate:
    """ν − μ, as a rate of the same kind as ν."""
    if isinstance(nu, Step):
        starts = np.array([0.0, *nu.breaks])
        levels = _above(np.array(nu.values), mu, starts)
        return Step(nu.breaks, levels)
    if callable(nu):
        _excess_at(nu, mu, probe(end))  # so that an error speaks of ν itself
        return partial(_excess_at, nu, mu)
    return float(_above(np.array([nu]), mu)[0])


def _excess_at(nu: Rate, mu: float, durations: Array) -> Array:
    return _above(evaluate("nu", nu, durations), mu, durations)


def _above(values: Array, mu: float, durations: Array | None = None) -> Array:
    for index in np.flatnonzero(values < mu)[:1]:
        where = "" if durations is None else f" at {durations[index]:.6g}"
        raise ValueError(
            f"nu must be at least mu = {mu}, since it includes death from other causes, "
            f"got {values[index]}{where}"
        )
    return values - mu


def _horizon(b: float, mu: float, k: float, alpha: Rate, nu: Rate) -> float:
    """A duration beyond which the shape of the rates no longer matters.

    The thresholds discount at least at the rate min(b, ν) + α, which usually decides. A steeply
    rising ν, such as Gompertz mortality, would be fitted poorly that far out. Once it has made R0*
    undefined, it is enough that Π exp(Mθ) has died away. A steady state has bP < 1 and M < k, and
    so Mθ < ln(1 + k/b) − ln Π(θ) at every θ.
    """
    ages = np.zeros(1)
    while ages[-1] < 1e5 / b:
        ages = np.append(ages, np.linspace(ages[-1], 2 * ages[-1] + 0.1 / (b + k), 65)[1:])
        recovery, deaths = evaluate("alpha", alpha, ages), evaluate("nu", nu, ages)
        rates = recovery + np.array([np.minimum(b, deaths), b + deaths - mu])
        # The lower end of each interval, so that a narrow pulse is never overrated.
        slow, lost = np.cumsum(np.minimum(rates[:, 1:], rates[:, :-1]) * np.diff(ages), axis=1)
        most = max(b, np.min((lost + np.log1p(k / b)) / ages[1:]))
        steep = (deaths[1:] - mu > b + k) & (lost - most * ages[1:] >= _GONE)
        for index in np.flatnonzero((slow >= _GONE) | steep)[:1]:
            return float(ages[index + 1])
    return float(ages[-1])
