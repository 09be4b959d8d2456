"""Random models and starting points, for the claims' checks, the tests and the benchmarks."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .model import Pertussis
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


def scaled(model: Pertussis, factor: float) -> Pertussis:
    """The model with both transmission rates, and so R_ν, multiplied by `factor`."""
    return replace(model, beta1=factor * model.beta1, beta2=factor * model.beta2)


def random_shares(rng: np.random.Generator, *, empty: int = 0) -> dict[str, float]:
    """Seven shares that sum to 1, of which `empty` are 0."""
    shares = rng.permutation(np.append(rng.dirichlet(np.ones(7 - empty)), np.zeros(empty)))
    return dict(zip(SHARES, shares.tolist(), strict=True))
