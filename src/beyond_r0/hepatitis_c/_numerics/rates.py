"""The rates of the chronic stage as piecewise polynomials, with ν replaced by σ = ν − μ."""

from __future__ import annotations

import numpy as np

from ...core.constants import EQUAL
from ...core.piecewise import Piecewise, probe, resolve
from ...core.rates import Rate, evaluate, is_function
from ...core.stage import check_growth, total_rate

_GONE = 45.0  # less than the package's GONE, since a steep ν is fitted better over a shorter span


def chronic_rates(
    b: float, mu: float, k: float, delta: Rate, alpha: Rate, nu: Rate
) -> dict[str, Piecewise]:
    """δ, α and σ, each under the name of the field that it comes from."""
    end = _horizon(b, mu, k, alpha, nu) if any(map(is_function, (delta, alpha, nu))) else 0.0
    rates = {"delta": delta, "alpha": alpha, "nu": nu}
    fits = {name: resolve(name, rate, end) for name, rate in rates.items()}
    _check_deaths(nu, fits["nu"], mu, end)
    fits["nu"] += -mu
    check_growth({"delta": fits["delta"]}, fits["nu"] + fits["alpha"] + b)
    return fits


def _check_deaths(nu: Rate, fit: Piecewise, mu: float, end: float) -> None:
    """The fit says where ν may be below μ, and ν itself says whether it is."""
    durations = probe(end) if is_function(nu) else fit.edges
    durations = durations[fit(durations) < mu * (1 - EQUAL * is_function(nu))]
    values = evaluate("nu", nu, durations)
    for index in np.flatnonzero(values < mu)[:1]:
        where = f" at {durations[index]:.6g}" * callable(nu)
        raise ValueError(
            f"nu must be at least mu = {mu}, since it includes death from other causes, "
            f"got {values[index]}{where}"
        )


def _horizon(b: float, mu: float, k: float, alpha: Rate, nu: Rate) -> float:
    """A duration beyond which the shape of the rates no longer matters.

    The thresholds discount at least at the rate min(b, ν) + α, which usually decides. A steeply
    rising ν, such as Gompertz mortality, would be fitted poorly that far out. Once it has made R0*
    undefined, it is enough that Π exp(Mθ) has died away. A steady state has bP < 1 and M < k, and
    so Mθ < ln(1 + k/b) − ln Π(θ) at every θ.
    """
    ages = np.zeros(1)
    while ages[-1] < 1e5 / b:
        ahead = np.linspace(ages[-1], 2 * ages[-1] + 0.1 / (b + k), 65)
        ages = np.append(ages, total_rate({"alpha": alpha, "nu": nu}, ahead)[0][1:])
        recovery, deaths = evaluate("alpha", alpha, ages), evaluate("nu", nu, ages)
        rates = recovery + np.array([np.minimum(b, deaths), b + deaths - mu])
        # The lower end of each interval, so that a narrow pulse is never overrated.
        slow, lost = np.cumsum(np.minimum(rates[:, 1:], rates[:, :-1]) * np.diff(ages), axis=1)
        most = max(b, np.min((lost + np.log1p(k / b)) / ages[1:]))
        steep = (deaths[1:] - mu > b + k) & (lost - most * ages[1:] >= _GONE)
        for index in np.flatnonzero((slow >= _GONE) | steep)[:1]:
            return float(ages[index + 1])
    return float(ages[-1])
