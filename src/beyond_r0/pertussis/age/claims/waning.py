"""Section 3.5: what a shorter immunity does, after vaccination and after infection."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ....core.accuracy import relative_error
from ....core.checks import Array
from ....core.claims import Claims, Evidence, Support, Verdict
from ....core.tables import sig
from ..examples import FORWARD
from ..experiments import random_model, scan
from ..printed import Printed

CLAIMS = Claims("pertussis")
_SETS = 20  # of random rates, for each claim


def _changes(rng: np.random.Generator, name: str) -> tuple[Array, Array, Array]:
    """The factors on the two terms of Rν, and the change in Δ, when one rate of waning doubles."""
    rows = []
    for _ in range(_SETS):
        model = random_model(rng)
        faster = replace(model, **{name: 2 * getattr(model, name)})
        factors = np.array(faster.R_nu_terms) / np.array(model.R_nu_terms)
        rows.append((*factors, (faster.Delta or 0) - (model.Delta or 0)))
    first, later, Delta = np.array(rows).T
    return first, later, Delta


def _turning(index: int, value: float, R_nu: float) -> tuple[bool, str, dict[str, float]]:
    """Whether this rate of waning turns the forward set backward, with the words and numbers."""
    models = FORWARD, replace(FORWARD, **{f"sigma{index}": value})
    old, new = (sum(Printed(model).Delta_terms()) for model in models)
    gap = relative_error([old, new], [model.Delta or 0 for model in models])
    below = [model.with_R_nu(R_nu) for model in models]
    listed = [len(model.endemic_states()) for model in below]
    scanned = [scan(model, 1 / 256, 100).size for model in below]
    return (
        old < 0 < new and gap < 1e-7 and listed == scanned == [0, 2],
        f"In the forward set, changing σ{index} to {value:g} takes the printed Δ from {sig(old)} "
        f"to {sig(new)}. At Rν = {R_nu:g}, a scan that does not use Δ finds {scanned[0]} endemic "
        f"states before the change and {scanned[1]} after it.",
        {"sets": _SETS, "before": old, "after": new},
    )


@CLAIMS.add(
    "closing-sigma-3",
    "Section 3.5, on a shorter immunity",
    "A shorter immunity after vaccination raises Rν. Under proportionate mixing it does so through "
    "the later infections, and makes a backward bifurcation less likely.",
    Verdict.HOLDS,
    Support.BOOK,
    note="We take the paper to mean immunity after vaccination, with which its passage begins. We "
    "call a backward bifurcation less likely if Δ falls while the two kernels keep their ratio. "
    "The paper calls the effect on later infections strong; its size depends on the rates.",
    certificate="certificates:sigma_3",
)
def _vaccine(rng: np.random.Generator) -> Evidence:
    first, later, Delta = _changes(rng, "sigma3")
    raised, lowered = int((later > 1).sum()), int((Delta < 0).sum())
    groups = [random_model(rng, "groups") for _ in range(_SETS)]
    general = sum(replace(m, sigma3=2 * m.sigma3).R_nu > m.R_nu for m in groups)
    turns, example, measured = _turning(3, 0.1, 0.995)
    return Evidence(
        relative_error(first, 1.0) < 1e-12 and raised == lowered == general == _SETS and turns,
        f"Doubling σ3 in {_SETS} random models left the first term of Rν as it was, raised the "
        f"second in {raised}, and lowered Δ in {lowered}. It also raised Rν in {general} of "
        f"{_SETS} models without proportionate mixing. {example}",
        {**measured, "raised": raised, "lowered": lowered},
    )


def _natural(index: int, which: str, value: float, R_nu: float) -> None:
    """Record the finding on one of the two rates at which natural immunity wanes."""

    @CLAIMS.add(
        f"closing-sigma-{index}",
        f"Shorter immunity after a {which} infection",
        f"A shorter immunity after a {which} infection leaves Rν as it is and never lowers Δ. It "
        "can turn a forward bifurcation into a backward one.",
        Verdict.HOLDS,
        Support.CERTIFIED,
        in_paper=False,
        note="Proposition B proves how Rν and Δ respond, and the certificate that Δ can pass 0.",
        certificate=f"certificates:sigma_{index}",
    )
    def check(rng: np.random.Generator) -> Evidence:
        first, later, Delta = _changes(rng, f"sigma{index}")
        moved, raised = relative_error([first, later], 1.0), int((Delta > 0).sum())
        turns, example, measured = _turning(index, value, R_nu)
        return Evidence(
            moved < 1e-12 and raised == _SETS and turns,
            f"Doubling σ{index} in {_SETS} random models left Rν as it was, to rounding, and "
            f"raised Δ in {raised}. {example}",
            {**measured, "moved": moved},
        )


_natural(1, "first", value=4, R_nu=0.98)
_natural(2, "later", value=10, R_nu=0.998)
