"""Section 3: well-posedness, the threshold, the bifurcation, and what a shorter immunity does."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from functools import partial

import numpy as np

from ....core.accuracy import relative_error
from ....core.checks import Array
from ....core.claims import Claims, Evidence, Support, Verdict
from ....core.tables import sig
from ...shares import SHARES
from ..examples import FORWARD
from ..experiments import Grid, extrapolated_means, random_model, random_shares, scan
from ..model import PertussisByAge
from ..printed import Printed

CLAIMS = Claims("pertussis")
_SETS = 20  # of random rates, for each of the claims of section 3.5


@CLAIMS.add(
    "theorem-3-2-3",
    "Theorem 3.2.3",
    "The age model has a unique mild solution, and shares that start non-negative with a sum of 1 "
    "stay so.",
    Verdict.HOLDS,
    Support.OUTLINE,
)
def _theorem_3_2_3(rng: np.random.Generator) -> Evidence:
    sets, lowest, drift, gap = 4, 0.0, 0.0, 0.0
    for _ in range(sets):
        model, start = random_model(rng, "groups").with_R_nu(2), random_shares(rng)
        history = Grid(model, 1 / 16).run(start, 3)
        lowest = min(lowest, history.min())
        drift = max(drift, np.abs(history.sum(axis=1) - 1).max())
        run = model.simulate([1], **start, rtol=1e-6)
        other = extrapolated_means(model, start, 1, (1 / 16, 1 / 32, 1 / 64))
        gap = max(gap, relative_error([getattr(run, name)[0] for name in SHARES], other))
    return Evidence(
        lowest == 0 and drift < 1e-12 and gap < 1e-5,
        f"We started {sets} random models from discontinuous shares on the boundary of Ω, with a "
        f"plain grid scheme that neither clips nor rescales. The lowest share at any age and time "
        f"was {sig(lowest)}, and the sum stayed within {sig(drift, 1)} of 1. The package's own "
        f"solver, which works quite differently, gave the same means to {sig(gap, 1)}.",
        {"sets": sets, "lowest": lowest, "drift": drift, "gap": gap},
    )


@CLAIMS.add(
    "age-thresholds",
    "Equations (3.3.1), (3.3.2) and (3.4.1)",
    "The disease-free state is (3.3.1), the next-generation operator is (3.3.2), and under "
    "proportionate mixing its spectral radius is (3.4.1).",
    Verdict.HOLDS,
    Support.BOOK,
)
def _thresholds(rng: np.random.Generator) -> Evidence:
    sets, gap = 10, 0.0
    for _ in range(sets):
        general, proportionate = random_model(rng, "groups"), random_model(rng)
        text = Printed(general)
        free = general.disease_free.profile(text.a)
        gap = max(
            gap,
            relative_error(text.disease_free(), [free.s1, free.s2, free.v], floor=1),
            relative_error(text.spectral_radius(), general.R_nu),
            relative_error(Printed(proportionate).R_nu(), proportionate.R_nu),
        )
    return Evidence(
        gap < 1e-7,
        f"For {2 * sets} random models we evaluated the nested integrals just as they are printed, "
        f"by quadrature. They agree with the package, which solves the differential equations "
        f"instead, to {sig(gap, 1)}.",
        {"sets": 2 * sets, "gap": gap},
    )


@CLAIMS.add(
    "theorem-3-3-3",
    "Theorem 3.3.3",
    "For Rν < 1 the disease-free state is locally stable. For Rν > 1 it is unstable, and there is "
    "at least one endemic state.",
    Verdict.HOLDS,
    Support.OUTLINE,
)
def _theorem_3_3_3(rng: np.random.Generator) -> Evidence:
    sets, wrong, residual = 6, 0, 0.0
    for _ in range(sets):
        base = random_model(rng, "groups")
        for R_nu in 0.95, 1.05:
            model = base.with_R_nu(R_nu)
            wrong += model.disease_free.stable != (R_nu < 1)
            # After one lifetime the population is the disease-free one, whatever the start.
            early, late = model.simulate([8, 12], s1=1, i1=1e-60).force
            wrong += (late < early) != model.disease_free.stable or late > 1e-10
        states, grid = model.endemic_states(), Grid(model, 1 / 32)
        wrong += not states
        for state in states:
            force = state.profile(grid.a).force[:, None]
            residual = max(residual, relative_error(grid.sustained(force), force))
    return Evidence(
        wrong == 0 and residual < 2e-3,
        f"We gave {sets} random models, none with proportionate mixing, a trace of infection. It "
        f"should shrink at Rν = 0.95, and grow at Rν = 1.05, where there should also be an endemic "
        f"state. This failed {wrong} times. On an independent grid, each state sustained its own "
        f"force of infection to within {sig(residual, 1)}.",
        {"sets": sets, "wrong": wrong, "residual": residual},
    )


@CLAIMS.add(
    "delta",
    "The number Δ",
    "With the undefined β11* read as β11, the five terms of Δ add up to the slope F′(0) of the "
    "equation F(c) = 1 for the endemic states.",
    Verdict.CORRECTED,
    Support.BOOK,
)
def _delta(rng: np.random.Generator) -> Evidence:
    sets, term_gap, slope_gap = 8, 0.0, 0.0
    for _ in range(sets):
        model = random_model(rng).with_R_nu(1)
        terms = Printed(model).Delta_terms()
        term_gap = max(term_gap, relative_error(terms, model.Delta_terms or ()))
        # The small state has F(c) = Rν + Δ c + ... = 1, on the side of the threshold where c > 0.
        size = float(np.abs(terms).sum())
        shift = -1e-7 * sum(terms) / size
        states = model.with_R_nu(1 + shift).endemic_states()
        slope = -shift / (states[0].c or np.nan) if states else np.inf
        slope_gap = max(slope_gap, abs(slope - sum(terms)) / size)
    return Evidence(
        term_gap < 1e-6 and slope_gap < 1e-4,
        f"For {sets} random models, each of the five printed integrals agrees with the package's "
        f"term to {sig(term_gap, 1)}. Their sum agrees to {sig(slope_gap, 1)} with the slope of "
        f"the branch, measured from an endemic state found next to the threshold.",
        {"sets": sets, "term_gap": term_gap, "slope_gap": slope_gap},
    )


@CLAIMS.add(
    "proposition-3-4-2",
    "Proposition 3.4.2",
    "Close to Rν = 1, the small endemic state lies above the threshold and is stable if Δ < 0, and "
    "lies below it and is unstable if Δ > 0.",
    Verdict.HOLDS,
    Support.OUTLINE,
)
def _proposition_3_4_2(rng: np.random.Generator) -> Evidence:
    tried: Counter[bool] = Counter()
    wrong = 0
    while min(tried[True], tried[False]) < 5:
        model = random_model(rng).with_R_nu(1)
        Delta = sum(Printed(model).Delta_terms())
        if tried[Delta > 0] == 5:
            continue
        tried[Delta > 0] += 1
        # These two values of Rν would put the small state at about c = 1e-4 and c = −1e-4.
        right_side, wrong_side = (
            [s for s in model.with_R_nu(1 - Delta * c).endemic_states() if s.force < 1e-3]
            for c in (1e-4, -1e-4)
        )
        wrong += [state.stable for state in right_side] != [Delta < 0] or bool(wrong_side)
    return Evidence(
        wrong == 0,
        f"We drew {tried[False]} random models with Δ < 0 and {tried[True]} with Δ > 0, looked for "
        f"a small endemic state on both sides of Rν = 1, and counted its unstable eigenvalues. The "
        f"side or the stability differed from the proposition's {wrong} times.",
        {"sets": tried.total(), "wrong": wrong},
    )


def _changes(rng: np.random.Generator, name: str) -> Array:
    """The relative change in Rν, and the change in Δ, when one rate of waning doubles."""
    pairs = []
    for _ in range(_SETS):
        model = random_model(rng)
        faster = replace(model, **{name: 2 * getattr(model, name)})
        pairs.append((faster.R_nu / model.R_nu - 1, (faster.Delta or 0) - (model.Delta or 0)))
    return np.array(pairs).T


def _states_below_threshold(model: PertussisByAge, R_nu: float) -> tuple[int, int]:
    """How many endemic states the package lists, and how many a scan on a fine grid finds."""
    below = model.with_R_nu(R_nu)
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
    old, new = (float(sum(Printed(model).Delta_terms())) for model in (FORWARD, faster))
    before, after = (_states_below_threshold(model, R_nu) for model in (FORWARD, faster))
    moved = relative_error(1 + change, 1.0)
    found = old < 0 < new and before == (0, 0) and after == (2, 2)
    return Evidence(
        moved < 1e-12 and bool((Delta > 0).all()) and found,
        f"Doubling σ{index} in {_SETS} random models left Rν as it was, to rounding, and raised Δ "
        f"in {(Delta > 0).sum()}. In the forward set, raising σ{index} from 1 to {value:g} takes "
        f"the printed Δ from {sig(old)} to {sig(new)}. At Rν = {R_nu:g}, a scan that does not use "
        f"Δ finds {before[1]} endemic states before the change and {after[1]} after it.",
        {"sets": _SETS, "moved": moved, "before": old, "after": new},
    )


for _index, _which, _value, _R_nu in (1, "first", 4, 0.98), (2, "later", 10, 0.998):
    CLAIMS.add(
        f"closing-sigma-{_index}",
        f"Section 3.5, if read for σ{_index}",
        f"A shorter immunity after a {_which} infection raises Rν, and makes a backward "
        "bifurcation less likely. The paper probably means vaccine immunity only.",
        Verdict.FAILS,
        Support.BOOK,
    )(partial(_natural, index=_index, value=_value, R_nu=_R_nu))
