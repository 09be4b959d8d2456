"""Sections 2 and 3: the two-stage ODE, and its place in the model with an age of infection."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...core.accuracy import relative_error
from ...core.claims import Claims, Evidence, Support, Verdict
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
        ode = random_ode(rng)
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
    Support.NUMERICAL,
)
def _endemic(rng: np.random.Generator) -> Evidence:
    sets, residual, rightmost = 20, 0.0, -np.inf
    for _ in range(sets):
        ode = replace(random_ode(rng), h0=0, beta1=0)
        ode = replace(ode, alpha=ode.alpha * rng.uniform(1.1, 10) / ode.by_bugs)
        state = ode.embed().endemic_states()[-1]
        acute = state.force * state.S / (ode.mu + ode.sigma + ode.gamma0)
        point = [state.S, acute, state.I - acute, state.M, state.V]
        residual = max(residual, float(np.abs(ode.derivative(point) / point).max()))
        rightmost = max(rightmost, np.linalg.eigvals(jacobian(ode, point)).real.max())
    return Evidence(
        residual < 1e-8 and rightmost < 0,
        f"In {sets} random models with R0 > 1 and h0 = β1 = 0, we found a positive state at which "
        f"every relative rate of change in (1) is below {sig(residual, 1)}. The largest real "
        f"part of any eigenvalue there was {sig(rightmost, 2)}.",
        {"sets": sets, "residual": residual, "rightmost": rightmost},
    )


@CLAIMS.add(
    "embedding",
    "Section 3",
    "Model (2) generalises model (1): for suitable rates the two have the same solutions.",
    Verdict.HOLDS,
    Support.BOOK,
)
def _embedding(rng: np.random.Generator) -> Evidence:
    times, rtol = np.linspace(1, 60, 60), 1e-8
    ode = TWO_STAGES.simulate(times, S=100, M=19, V=1, rtol=rtol)
    pde = TWO_STAGES.embed().simulate(times, S=100, M=19, V=1, rtol=rtol)
    gap = relative_error([pde.S, pde.I, pde.M, pde.V], [ode.S, ode.A + ode.C, ode.M, ode.V])
    return Evidence(
        gap < 2 * rtol,
        f"With γ0 ≠ γ1, we solved (1) with a general ODE solver and (2) with ours, each to "
        f"{sig(rtol)}. At {times.size} points in time they differ by at most {sig(gap, 1)}.",
        {"gap": gap},
    )
