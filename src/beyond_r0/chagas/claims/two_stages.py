"""Sections 2 and 3: the two-stage ODE, and its place in the model with an age of infection."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.integrate import quad

from ...core.accuracy import relative_error
from ...core.claims import Claims, Evidence, Support, Verdict
from ...core.rates import Step
from ...core.tables import sig
from ..examples import TWO_STAGES
from ..experiments import jacobian, random_ode

CLAIMS = Claims("chagas")


@CLAIMS.add(
    "ode-threshold",
    "Section 2, the threshold",
    "In model (1) with γ1 = 0, the disease-free state is locally stable when its R0 is below 1.",
    Verdict.HOLDS,
    Support.BOOK,
)
def _threshold(rng: np.random.Generator) -> Evidence:
    sets, wrong, above, gap = 200, 0, 0, 0.0
    for _ in range(sets):
        ode = replace(random_ode(rng), mu=rng.uniform(0.05, 0.2))
        free = [ode.Lambda / ode.mu, 0, 0, ode.L / ode.delta, 0]
        harmless = replace(ode, alpha=0, h0=0, h1=0, beta0=0, beta1=0)
        infected = np.ix_([1, 2, 4], [1, 2, 4])
        whole, moves = jacobian(ode, free), jacobian(harmless, free)[infected]
        radius = np.abs(np.linalg.eigvals((moves - whole[infected]) @ np.linalg.inv(moves))).max()
        gap = max(gap, relative_error(ode.R0, radius))
        wrong += (np.linalg.eigvals(whole).real.max() > 0) != (ode.R0 > 1)
        above += ode.R0 > 1
    return Evidence(
        wrong == 0 and gap < 1e-10 and 0 < above < sets,
        f"In {sets} random models, {above} of them with R0 > 1, the eigenvalues of the Jacobian "
        f"matrix disagreed with the threshold {wrong} times. R0 matched the spectral radius of "
        f"the next-generation matrix to {sig(gap, 1)}.",
        {"sets": sets, "wrong": wrong, "gap": gap},
    )


@CLAIMS.add(
    "ode-endemic-state",
    "Section 2, the endemic state",
    "In model (1) with γ1 = 0 and R0 > 1 there is an endemic state, stable if h0 = β1 = 0.",
    Verdict.HOLDS,
    Support.BOOK,
)
def _endemic(rng: np.random.Generator) -> Evidence:
    sets, residual, rightmost, gap = 20, 0.0, -np.inf, 0.0
    for k in range(sets):
        ode = replace(random_ode(rng), h0=0, beta1=0) if k % 2 else random_ode(rng)
        ode = replace(ode, alpha=ode.alpha * rng.uniform(1.1, 10) / ode.by_bugs)
        (state,) = ode.embed().endemic_states()
        leaving = ode.mu + ode.sigma + ode.gamma0
        acute = state.force * state.S / leaving
        point = np.array([state.S, acute, state.I - acute, state.M, state.V])
        change = np.abs(ode.derivative(point) / point).max() if point.min() > 0 else np.inf
        matrix, z = jacobian(ode, point), np.array([0.3 + 1j])
        product = (z + ode.mu) * (z + ode.delta) * (z + leaving) * state.spectrum.function(z)
        gap = max(gap, float(abs(product[0] / np.linalg.det(z * np.eye(5) - matrix) - 1)))
        residual = max(residual, float(change))
        if k % 2:
            rightmost = max(rightmost, np.linalg.eigvals(matrix).real.max())
    return Evidence(
        residual < 1e-8 and rightmost < 0 and gap < 1e-8,
        f"In {sets} random models with R0 > 1, we found a positive state at which every relative "
        f"rate of change in (1) is below {sig(residual, 1)}. The Jacobian matrix had the "
        f"polynomial of the proof, to {sig(gap, 1)}. In the {sets // 2} models with h0 = β1 = 0, "
        f"the largest real part of any eigenvalue was {sig(rightmost, 2)}.",
        {"sets": sets, "residual": residual, "rightmost": rightmost},
    )


@CLAIMS.add(
    "embedding",
    "Section 3",
    "Model (2) generalises model (1): for suitable rates, every solution of (2) gives one of (1).",
    Verdict.HOLDS,
    Support.BOOK,
)
def _embedding(rng: np.random.Generator) -> Evidence:
    times, rtol, gap = np.linspace(1, 60, 60), 1e-8, 0.0
    chronic_deaths = replace(TWO_STAGES, delta=0.7, sigma=0.6, beta0=1.3, gamma1=1.5)
    for ode, density in (TWO_STAGES, 0), (chronic_deaths, 4):
        model = ode.embed()
        A = density * quad(lambda age, m=ode: m.acute_share(age), 0, 2)[0]
        one = ode.simulate(times, A=A, C=2 * density - A, V=1, rtol=rtol)
        two = model.simulate(times, i=Step([2], [density, 0]), V=1, rtol=rtol)
        gap = max(
            gap,
            relative_error([two.S, two.I, two.M, two.V], [one.S, one.A + one.C, one.M, one.V]),
            relative_error([model.H, model.R0], [ode.by_blood, ode.by_blood + ode.by_bugs]),
        )
    return Evidence(
        gap < 2 * rtol,
        f"We solved (1) with a general ODE solver and (2) with ours, each to {sig(rtol)}: once "
        f"from infected bugs alone, and once with infected people and γ1 > σ + γ0. The solutions "
        f"at {times.size} points in time, and the thresholds, differ by at most {sig(gap, 1)}.",
        {"gap": gap},
    )
