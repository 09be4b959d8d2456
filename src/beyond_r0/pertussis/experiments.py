"""Random models, quantities beyond the paper, and experiments for the checks and the figures."""

from __future__ import annotations

import math
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core import checks
from ..core.checks import Array
from ..core.model import Model
from .model import Pertussis
from .results import PertussisRun, PertussisState
from .shares import SHARES


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    """A number whose logarithm is uniform."""
    return float(low * (high / low) ** rng.random())


def random_model(rng: np.random.Generator, **fixed: float) -> Pertussis:
    """A model with rates over four decades, in a random unit of time, except for those `fixed`."""
    mu = log_uniform(rng, 0.01, 10)
    rates = {
        name: mu * log_uniform(rng, 0.1, 1000)
        for name in ("rho1", "rho2", "sigma1", "sigma2", "sigma3")
    }
    rates["nu"] = mu * log_uniform(rng, 0.01, 100)
    rates["beta1"] = (mu + rates["rho1"]) * log_uniform(rng, 0.1, 10)
    rates["beta2"] = (mu + rates["rho2"]) * log_uniform(rng, 0.1, 30)
    return Pertussis(**{"mu": mu} | rates | fixed)


def pertussis_like_model(rng: np.random.Generator) -> Pertussis:
    """Infections of 1 to 5 weeks, immunity of 2 to 50 years, R0 from 5 to 20, and R⁽²⁾ < R0."""
    mu, R0 = 1 / 80, rng.uniform(5, 20)
    rho1, rho2 = 52 / rng.uniform(1, 5, 2)
    waning = {name: 1 / log_uniform(rng, 2, 50) for name in ("sigma1", "sigma2", "sigma3")}
    beta1, beta2 = R0 * (mu + rho1), R0 * log_uniform(rng, 0.02, 1) * (mu + rho2)
    nu = log_uniform(rng, 0.01, 3)
    return Pertussis(mu=mu, nu=nu, beta1=beta1, beta2=beta2, rho1=rho1, rho2=rho2, **waning)


def random_at_threshold(rng: np.random.Generator, **fixed: float) -> Pertussis:
    """A random model with vaccination, whose β2 makes R_ν = 1."""
    while True:
        model = random_model(rng, **fixed)
        if beta2 := model.beta2_R_nu:
            return replace(model, beta2=beta2)


def random_shares(rng: np.random.Generator, *, empty: int = 0) -> dict[str, Any]:
    """Seven shares that sum to 1, of which `empty` are 0."""
    shares = rng.permutation(np.append(rng.dirichlet(np.ones(7 - empty)), np.zeros(empty)))
    return dict(zip(SHARES, shares.tolist(), strict=True))


def derivative(model: Pertussis, shares: dict[str, float]) -> Array:
    """The right side of (2.1.2)."""
    x = SimpleNamespace(**shares)
    return np.array(list(model.equations(x, model.force_of_infection(x)).values()))


def count_states(model: Pertussis) -> int:
    """The number of endemic states by the general search, which knows nothing of the quadratic."""
    return len(Model.endemic_states(model))


def rises(model: Pertussis) -> bool:
    """Whether the gain rises from λ = 0. At R_ν = 1 that is what makes a bifurcation backward."""
    near, far = model.gain([1e-8 * model.mu, 1e-6 * model.mu])
    return bool(far > near)


def in_unit(model: Pertussis, unit: float) -> Pertussis:
    """The same model with time counted in a `unit` that is this many of the present one."""
    unit = checks.positive("unit", unit)
    names = ("mu", "nu", "beta1", "beta2", "rho1", "rho2", "sigma1", "sigma2", "sigma3")
    return replace(model, **{name: unit * getattr(model, name) for name in names})


def R_nu_limit(model: Pertussis) -> float:
    """q3 R⁽²⁾, the limit of R_ν as everybody is vaccinated at once."""
    return model.sigma3 / (model.mu + model.sigma3) * model.R2


def vaccine_immunity_for_backward(model: Pertussis) -> float | None:
    """The mean duration 1/σ3 beyond which some ν and β2 give a backward bifurcation.

    It solves q1/q3 = (1 + √(κ μ (R0 − 1)))², for R0 > 1 and p = 0. None if no duration is enough.

    Examples
    --------
    >>> from beyond_r0.pertussis.examples import PERTUSSIS_LIKE
    >>> round(vaccine_immunity_for_backward(PERTUSSIS_LIKE))
    636
    """
    if model.R0 <= 1 or model.p > 0:
        raise ValueError(f"model must have R0 > 1 and p = 0, got R0 = {model.R0} and p = {model.p}")
    q = model._quadratic
    if q.A == 0:
        return None
    return ((1 + math.sqrt(q.kappa * (model.R0 - 1))) ** 2 / q.A - 1) / model.mu


def introduce(
    state: PertussisState, share: float, times: ArrayLike, *, rtol: float = 1e-3
) -> PertussisRun:
    """Simulate from a steady state in which this `share` of all susceptibles is infected."""
    share = checks.share("share", share)
    x = state.shares
    for susceptible, infected in (("s1", "i1"), ("s2", "i2")):
        x[infected] += share * x[susceptible]
        x[susceptible] *= 1 - share
    return state.model.simulate(times, **x, rtol=rtol)


def waves(run: PertussisRun) -> tuple[float, float]:
    """The time between the last two peaks of prevalence, and its swing (max/min) between them."""
    from scipy.signal import find_peaks  # slow to import, and needed only here

    peaks = find_peaks(run.log_prevalence, prominence=1e-9)[0]
    if peaks.size < 2:
        raise ValueError(f"run must show at least two peaks of prevalence, got {peaks.size}")
    before, last = peaks[-2:]
    swing = np.exp(np.ptp(run.log_prevalence[before : last + 1]))
    return float(run.t[last] - run.t[before]), float(swing)
