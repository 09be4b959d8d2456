"""Sections 2.1 and 2.2: invariance, and the stability of the disease-free state."""

from __future__ import annotations

from dataclasses import astuple

import numpy as np

from ...core.claims import Claims, Evidence, Support, Verdict
from ...core.tables import sig
from ..experiments import derivative, random_model, random_shares
from ..shares import SHARES

CLAIMS = Claims("pertussis")


@CLAIMS.add(
    "proposition-2-1-1",
    "Proposition 2.1.1",
    "Shares that start non-negative and sum to 1 stay so.",
    Verdict.HOLDS,
    Support.BOOK,
)
def _invariance(rng: np.random.Generator) -> Evidence:
    trials, outward, drift = 500, 0, 0.0
    for _ in range(trials):
        model, shares = random_model(rng), random_shares(rng, empty=int(rng.integers(1, 7)))
        change = derivative(model, shares) / max(astuple(model))
        outward += any(rate < 0 for rate, x in zip(change, shares.values(), strict=True) if x == 0)
        drift = max(drift, abs(change.sum()))
    return Evidence(
        outward == 0 and drift < 1e-14,
        f"At {trials} random points on the boundary of the region, each with a random model, the "
        f"flow pointed outwards {outward} times, and the total changed by rounding error only "
        f"(at most {sig(drift, 1)} of the fastest rate).",
        {"outward": outward, "drift": drift},
    )


@CLAIMS.add(
    "theorem-2-2-1",
    "Theorem 2.2.1",
    "The disease-free state always exists. It is locally stable if Rν < 1, unstable if Rν > 1.",
    Verdict.HOLDS,
    Support.BOOK,
)
def _local_stability(rng: np.random.Generator) -> Evidence:
    trials, wrong, residual = 150, 0, 0.0
    for _ in range(trials):
        model = random_model(rng)
        for target in (0.5, 1 - 1e-6, 1 + 1e-6, 2):
            state = model.with_R_nu(target).disease_free
            wrong += state.stable != (target < 1)
        change = derivative(model, state.shares)
        residual = max(residual, np.abs(change).max() / model.mu)
    return Evidence(
        wrong == 0 and residual < 1e-13,
        f"{trials} random models were each scaled to Rν = 0.5, 0.999999, 1.000001 and 2. The "
        f"eigenvalues of the Jacobian disagreed with the theorem in {wrong} of the {4 * trials} "
        f"cases. The state satisfied the equations to {sig(residual, 1)}.",
        {"wrong": wrong, "residual": residual},
    )


@CLAIMS.add(
    "theorem-2-2-2",
    "Theorem 2.2.2",
    "If R = Rν⁽¹⁾ + R⁽²⁾ < 1, every solution tends to the disease-free state.",
    Verdict.HOLDS,
    Support.BOOK,
)
def _global_stability(rng: np.random.Generator) -> Evidence:
    trials, distance = 15, 0.0
    for _ in range(trials):
        model = random_model(rng)
        model = model.with_R_nu(0.98 * model.R_nu / model.R_global)
        # Infection then decays at a rate of at least μ/50, so this is forty of its time scales.
        run = model.simulate([2000 / model.mu], **random_shares(rng))
        free = model.disease_free
        distance = max(distance, *(abs(getattr(run, x)[0] - getattr(free, x)) for x in SHARES))
    return Evidence(
        distance < 1e-6,
        f"{trials} random models with R = 0.98 were run from random, heavily infected starts. In "
        f"the end no share was further than {sig(distance, 1)} from the disease-free state.",
        {"distance": distance},
    )
