"""Section 3.5: what a shorter immunity does, for each of the three kinds of immunity."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ....core.accuracy import relative_error
from ....core.claims import Claims, Evidence, Support, Verdict
from ....core.tables import sig
from ..examples import FORWARD
from ..experiments import random_model, scan, with_R_nu
from ..model import PertussisByAge

CLAIMS = Claims("pertussis")
_SETS = 20


def _changes(rng: np.random.Generator, name: str) -> tuple[np.ndarray, np.ndarray]:
    """The relative change in Rν, and the change in Δ, when one rate of waning doubles."""
    pairs = []
    for _ in range(_SETS):
        model = random_model(rng)
        faster = replace(model, **{name: 2 * getattr(model, name)})
        pairs.append((faster.R_nu / model.R_nu - 1, (faster.Delta or 0) - (model.Delta or 0)))
    R_nu, Delta = np.array(pairs).T
    return R_nu, Delta


def _states_below_threshold(model: PertussisByAge, R_nu: float) -> tuple[int, int]:
    """How many endemic states the package lists, and how many a scan on a fine grid finds."""
    below = with_R_nu(model, R_nu)
    return len(below.endemic_states()), scan(below, 1 / 256, 100).size


@CLAIMS.add(
    "closing-sigma-3",
    "Section 3.5, for σ3",
    "A shorter immunity after vaccination raises Rν, and makes a backward bifurcation less likely "
    "when the two kernels keep their ratio.",
    Verdict.HOLDS,
    Support.BOOK,
)
def _vaccine(rng: np.random.Generator) -> Evidence:
    R_nu, Delta = _changes(rng, "sigma3")
    lasting = replace(FORWARD, sigma3=0.1)
    before, after = (_states_below_threshold(model, 0.995) for model in (lasting, FORWARD))
    return Evidence(
        bool((R_nu > 0).all() and (Delta < 0).all()) and before == (2, 2) and after == (0, 0),
        f"Doubling σ3 in {_SETS} random models raised Rν in {(R_nu > 0).sum()} and lowered Δ in "
        f"{(Delta < 0).sum()}. With the forward set scaled to Rν = 0.995, a scan that does not use "
        f"Δ finds {before[1]} endemic states for σ3 = 0.1, and {after[1]} for σ3 = 0.5.",
        {"sets": _SETS, "raised": (R_nu > 0).sum(), "lowered": (Delta < 0).sum()},
    )


def _natural(rng: np.random.Generator, index: int, value: float, R_nu: float) -> Evidence:
    name = f"sigma{index}"
    change, Delta = _changes(rng, name)
    faster = replace(FORWARD, **{name: value})
    old, new = (model.Delta or 0.0 for model in (FORWARD, faster))
    before, after = (_states_below_threshold(model, R_nu) for model in (FORWARD, faster))
    moved = relative_error(1 + change, 1.0)
    found = old < 0 < new and before == (0, 0) and after == (2, 2)
    return Evidence(
        moved < 1e-12 and bool((Delta > 0).all()) and found,
        f"Doubling σ{index} in {_SETS} random models left Rν as it was, to rounding, and raised Δ "
        f"in {(Delta > 0).sum()}. In the forward set, raising σ{index} from 1 to {value:g} takes "
        f"Δ from {sig(old)} to {sig(new)}. At Rν = {R_nu:g}, a scan that does not use "
        f"Δ finds {before[1]} endemic states before the change and {after[1]} after it.",
        {"sets": _SETS, "moved": moved, "before": old, "after": new},
    )


@CLAIMS.add(
    "closing-sigma-1",
    "Section 3.5, if read for σ1",
    "A shorter immunity after a first infection raises Rν, and makes a backward bifurcation less "
    "likely. The paper probably means vaccine immunity only.",
    Verdict.FAILS,
    Support.BOOK,
)
def _first_infection(rng: np.random.Generator) -> Evidence:
    return _natural(rng, 1, 4, 0.98)


@CLAIMS.add(
    "closing-sigma-2",
    "Section 3.5, if read for σ2",
    "A shorter immunity after a later infection raises Rν, and makes a backward bifurcation less "
    "likely. The paper probably means vaccine immunity only.",
    Verdict.FAILS,
    Support.BOOK,
)
def _later_infection(rng: np.random.Generator) -> Evidence:
    return _natural(rng, 2, 10, 0.998)
