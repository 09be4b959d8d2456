"""The delayed SIS model: the result that the abstract reports, and our reconstruction."""

import numpy as np

from ...core.claims import Claims, Evidence, Support, Verdict
from ...core.tables import sig
from ..experiments import random_delayed

CLAIMS = Claims("free-boundary")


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
    sets, wrong, above = 100, 0, 0
    for _ in range(sets):
        model = random_delayed(rng)
        above += model.R0 > 1
        found = [state.stable for state in (model.disease_free, *model.endemic_states())]
        wrong += found != ([False, True] if model.R0 > 1 else [True])
    return Evidence(
        wrong == 0 and 0 < above < sets,
        f"In {sets} random models, {above} of them with R0 > 1, we counted the roots of the "
        f"characteristic equations in the right half-plane. The counts disagreed with the "
        f"statement {wrong} times.",
        {"sets": sets, "wrong": wrong},
    )


@CLAIMS.add(
    "delay-global",
    "The delayed SIS theorem",
    "In an SIS model with delays, R0 alone decides the global dynamics. The abstract gives no "
    "equations, so we can test only a model of our own.",
    Verdict.NOT_CHECKABLE,
    Support.NUMERICAL,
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
