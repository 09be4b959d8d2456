"""The delayed SIS model: the result that the abstract reports, and our reconstruction."""

import numpy as np

from ...core.claims import Claims, Evidence, Support, Verdict
from ...core.tables import sig
from ..delayed import DelayedSIS, DelayedState
from ..experiments import random_delayed

CLAIMS = Claims("free-boundary")


def _residual(model: DelayedSIS, state: DelayedState) -> float:
    """How far a state and its leading eigenvalue are from solving the chapter's equations."""
    m, k, s = model.m, model.m + model.alpha + model.delta, state.leading_eigenvalue
    force, lagged = model.beta * state.I, model.beta * state.S * np.exp(-s * model.tau)
    characteristic = (s + m) * (s + k - lagged) + force * (s + m + model.alpha)
    return float(
        max(
            abs(1 - ((m + force) * state.S - model.delta * state.I) / model.Lambda),
            abs(model.beta * state.S / k / (1 if state.I else model.R0) - 1),
            abs(characteristic) / (abs(s) + k + force) ** 2,
        )
    )


@CLAIMS.add(
    "delay-local",
    "Local stability with a delay",
    "In our delayed SIS model, whatever the delay, the disease-free state is stable for R0 < 1 and "
    "unstable for R0 > 1, and the endemic state is stable whenever it exists.",
    Verdict.HOLDS,
    Support.BOOK,
    in_paper=False,
)
def _local(rng: np.random.Generator) -> Evidence:
    sets, wrong, above, gap = 100, 0, 0, 0.0
    for index in range(sets):
        model = random_delayed(rng)
        above += model.R0 > 1
        states = [model.disease_free, *model.endemic_states()]
        wrong += [state.stable for state in states] != ([False, True] if model.R0 > 1 else [True])
        if index < 20:
            gap = max(gap, *(_residual(model, state) for state in states))
    return Evidence(
        wrong == 0 and gap < 1e-7 and 0 < above < sets,
        f"In {sets} random models, {above} of them with R0 > 1, we counted the roots of the "
        f"characteristic equations in the right half-plane. The counts disagreed with the "
        f"statement {wrong} times. In the first 20, the states and their leading eigenvalues "
        f"satisfy the chapter's equations to {sig(gap, 1)}.",
        {"sets": sets, "wrong": wrong},
    )


@CLAIMS.add(
    "delay-global",
    "The delayed SIS theorem",
    "In an SIS model with delays, R0 alone decides the global dynamics.",
    Verdict.NOT_CHECKABLE,
    Support.NUMERICAL,
    note="The abstract gives no equations, so we can test only a model of our own. A proof for "
    "that model would not settle the authors' theorem.",
)
def _global(rng: np.random.Generator) -> Evidence:
    sets, above, gap = 24, 0, 0.0
    for _ in range(sets):
        model = random_delayed(rng)
        free = model.disease_free
        (state,) = model.endemic_states() or [free]
        above += state is not free
        S, I = free.S * 10 ** rng.uniform(-3, 0.5, 2)
        run = model.simulate([-25 / state.leading_eigenvalue.real + 20 * model.tau], S=S, I=I)
        gap = max(gap, abs(run.S[-1] - state.S) / free.S, abs(run.I[-1] - state.I) / free.S)
    return Evidence(
        gap < 1e-5 and 0 < above < sets,
        f"In our reconstruction, {sets} random models ({above} with R0 > 1) were started far from "
        f"equilibrium. Each ended within {sig(gap, 1)} of the state that R0 predicts, as a share "
        "of Λ/m. This says nothing certain about the authors' own model.",
        {"sets": sets, "gap": gap},
    )
