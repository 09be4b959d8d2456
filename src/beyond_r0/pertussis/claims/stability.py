"""Invariance, and the stability of the disease-free state and of endemic states below Rν = 1."""

from __future__ import annotations

from dataclasses import astuple, replace

import numpy as np

from ...core.claims import Claims, Evidence, Support, Verdict
from ...core.tables import sig
from ..examples import BACKWARD, BELOW_THRESHOLD
from ..experiments import derivative, introduce, random_model, random_shares
from ..model import Pertussis
from ..shares import SHARES
from .second_route import residual, shares_at, slope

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
    start = random_shares(rng, empty=3)
    run = BACKWARD.simulate([0.3], **start, rtol=1e-7)
    end = np.array([getattr(run, name)[0] for name in SHARES])
    gap = np.abs(end - shares_at(0.3, BACKWARD, start)).max()
    return Evidence(
        outward == 0 and drift < 1e-14 and end.min() >= 0 and gap < 1e-6,
        f"At {trials} random points on the boundary of the region, each with a random model, the "
        f"flow pointed outwards {outward} times, and the total changed by rounding error only "
        f"(at most {sig(drift, 1)} of the fastest rate). A run from the boundary agreed with a "
        f"general solver to {sig(gap, 1)}.",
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
    trials, wrong, error = 150, 0, 0.0
    for k in range(trials):
        model = random_model(rng, p=rng.random() if k % 3 == 0 else 0)
        for target in (0.5, 1 - 1e-6, 1 + 1e-6, 2):
            state = model.with_R_nu(target).disease_free
            wrong += state.stable != (target < 1)
        error = max(error, residual(state))
    return Evidence(
        wrong == 0 and error < 1e-13,
        f"{trials} random models were each scaled to Rν = 0.5, 0.999999, 1.000001 and 2. The "
        f"eigenvalues of the Jacobian disagreed with the theorem in {wrong} of the {4 * trials} "
        f"cases. The state satisfied the equations to {sig(error, 1)}.",
        {"wrong": wrong, "residual": error},
    )


@CLAIMS.add(
    "theorem-2-2-2",
    "Theorem 2.2.2",
    "If R = Rν⁽¹⁾ + R⁽²⁾ < 1, every solution tends to the disease-free state.",
    Verdict.HOLDS,
    Support.BOOK,
)
def _global_stability(rng: np.random.Generator) -> Evidence:
    trials, distance, gap = 15, 0.0, 0.0
    for _ in range(trials):
        model = random_model(rng)
        model = model.with_R_nu(0.98 * model.R_nu / model.R_global)
        # Infection then decays at a rate of at least μ/50, so this is forty of its time scales.
        run = model.simulate([2000 / model.mu], **random_shares(rng))
        free = model.disease_free
        distance = max(distance, *(abs(getattr(run, x)[0] - getattr(free, x)) for x in SHARES))
        # The proof's worst case has s1 = s1° and s2 = 1, and there L′ = λ (R − 1).
        worst = free.shares | {"s2": 1.0, "i1": 1.0, "i2": 1.0}
        change = dict(zip(SHARES, derivative(model, worst), strict=True))
        growth = (model.R0 * change["i1"] + model.R2 * change["i2"]) / (model.beta1 + model.beta2)
        gap = max(gap, abs(growth + 1 - model.R_global))
    return Evidence(
        distance < 1e-6 and gap < 1e-12,
        f"{trials} random models with R = 0.98 were run from random, heavily infected starts. In "
        f"the end no share was further than {sig(distance, 1)} from the disease-free state. "
        f"In the worst case of the proof, the equations gave L′/λ = R − 1 to {sig(gap, 1)}.",
        {"distance": distance},
    )


def _branch_error(model: Pertussis, name: str) -> float:
    """How far a branch is from F = 1 and from F(0) = Rν, and its folds from F′ = 0."""
    branch, errors = model.branch(name, points=10), []
    for rate, R_nu, force in zip(branch.parameter, branch.reproduction, branch.size, strict=True):
        errors += [*replace(model, **{name: rate}).gain([force, 0]) - [1, R_nu]]
    errors += [
        model.mu * slope(replace(model, **{name: fold.parameter}), fold.size)
        for fold in branch.folds
    ]
    return float(np.abs(errors).max())


@CLAIMS.add(
    "stable-below-threshold",
    "The disease can persist below the threshold",
    "The backward set, the campaign's model at ν = 2 and the second counterexample each have "
    "Rν < 1 and two endemic states. The larger is locally stable, and the smaller unstable.",
    Verdict.HOLDS,
    Support.CERTIFIED,
    in_paper=False,
    certificate="certificates:stable_below_threshold",
)
def _stable_below_threshold(_: np.random.Generator) -> Evidence:
    flags, returned, left, error = [], 0, 0, 0.0
    for model in BELOW_THRESHOLD:
        states = model.endemic_states()
        flags += [state.stable for state in states]
        for state in states:
            end = introduce(state, 0.01, [50 / model.mu], rtol=1e-6).force[0]
            returned += state is states[-1] and abs(end / state.force - 1) < 1e-5
            left += state is states[0] and abs(end / state.force - 1) > 0.5
            error = max(error, residual(state))
        error = max(error, _branch_error(model, "beta1"), _branch_error(model, "beta2"))
    return Evidence(
        flags == [False, True] * 3 and returned == left == 3 and error < 1e-9,
        f"At each state, 1% of the susceptible were infected. Runs returned to {returned} of the 3 "
        f"larger states, and left {left} of the 3 smaller ones. The states, and the branches "
        f"through them with their folds, satisfied their equations to {sig(error, 1)}.",
        {"residual": error},
    )
