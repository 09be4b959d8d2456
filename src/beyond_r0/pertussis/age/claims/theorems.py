"""Sections 3.2 to 3.4: well-posedness, the threshold, and the direction of the bifurcation."""

from __future__ import annotations

from collections import Counter

import numpy as np

from ....core.accuracy import relative_error
from ....core.claims import Claims, Evidence, Support, Verdict
from ....core.tables import sig
from ...shares import SHARES
from ..experiments import Grid, extrapolated_means, random_model, random_shares, with_R_nu
from ..printed import Printed

CLAIMS = Claims("pertussis")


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
        model, start = with_R_nu(random_model(rng, "groups"), 2), random_shares(rng)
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
        free = general.disease_free.profiles(text.a)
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
            model = with_R_nu(base, R_nu)
            wrong += model.disease_free.stable != (R_nu < 1)
            # After one lifetime the population is the disease-free one, whatever the start.
            run = model.simulate([8, 12], s1=1, i1=1e-60)
            wrong += (run.force[1] < run.force[0]) != model.disease_free.stable or run.force[
                1
            ] > 1e-10
        states, grid = model.endemic_states(), Grid(model, 1 / 32)
        wrong += not states
        for state in states:
            force = state.profiles(grid.a).force[:, None]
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
        model = with_R_nu(random_model(rng), 1)
        terms = Printed(model).Delta_terms()
        term_gap = max(term_gap, relative_error(terms, model.Delta_terms or ()))
        # The small state has F(c) = Rν + Δ c + ... = 1, on the side of the threshold where c > 0.
        size = float(np.abs(terms).sum())
        shift = -1e-7 * sum(terms) / size
        states = with_R_nu(model, 1 + shift).endemic_states()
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
        model = with_R_nu(random_model(rng), 1)
        Delta = sum(Printed(model).Delta_terms())
        if tried[Delta > 0] == 5:
            continue
        tried[Delta > 0] += 1
        # These two values of Rν would put the small state at about c = 1e-4 and c = −1e-4.
        right_side, wrong_side = (
            [s for s in with_R_nu(model, 1 - Delta * c).endemic_states() if s.force < 1e-3]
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
