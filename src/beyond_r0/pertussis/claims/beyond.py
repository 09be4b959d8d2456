"""What the ODE does beyond the paper: the effect of vaccination, plausibility and oscillation."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...core.claims import Claims, Evidence, Support, Verdict
from ...core.tables import sig
from ..examples import OSCILLATING, PERTUSSIS_LIKE
from ..experiments import (
    R_nu_limit,
    introduce,
    pertussis_like_model,
    random_model,
    rises,
    vaccine_immunity_for_backward,
    waves,
)
from ..model import Pertussis

CLAIMS = Claims("pertussis")


@CLAIMS.add(
    "vaccination-can-raise",
    "Vaccination can raise Rν",
    "Faster vaccination raises Rν exactly when q3 R⁽²⁾ > R0.",
    Verdict.HOLDS,
    Support.BOOK,
    in_paper=False,
)
def _vaccination_can_raise(rng: np.random.Generator) -> Evidence:
    trials, raised, wrong = 300, 0, 0
    for _ in range(trials):
        model = random_model(rng)
        model = model.with_R_nu(1)
        invades = not replace(model, nu=2 * model.nu).disease_free.stable
        raised += invades
        wrong += invades != (R_nu_limit(model) > model.R0)
    return Evidence(
        wrong == 0 < raised < trials,
        f"In {trials} random models at Rν = 1, the rate of vaccination was doubled. By the "
        f"eigenvalues, that let infection invade in {raised}. The criterion erred {wrong} times.",
        {"raised": raised, "wrong": wrong},
    )


def _can_be_backward(model: Pertussis) -> bool:
    """Try many rates of vaccination, each with the β2 that makes Rν = 1."""
    for remaining in np.linspace(0.02, 0.98, 33):
        vaccinating = replace(model, nu=model.mu * (model.R0 - 1) / remaining)
        if rises(replace(vaccinating, beta2=vaccinating.beta2_R_nu or 0.0)):
            return True
    return False


@CLAIMS.add(
    "backward-implausible",
    "What a backward bifurcation needs",
    "If R0 > 1, some vaccination rate and β2 give a backward bifurcation in the ODE exactly when "
    "q1/q3 > (1 + √(κ μ (R0 − 1)))². Vaccine immunity must then outlast natural immunity.",
    Verdict.HOLDS,
    Support.BOOK,
    in_paper=False,
)
def _backward_implausible(rng: np.random.Generator) -> Evidence:
    models = [pertussis_like_model(rng) for _ in range(1000)]
    needed = [vaccine_immunity_for_backward(model) or math.inf for model in models]
    searched, wrong = 20, 0
    for model, years in zip(models[:searched], needed, strict=False):
        for factor in (0.97, 1.03):
            wrong += _can_be_backward(replace(model, sigma3=1 / (factor * years))) != (factor > 1)
    backward = sum(model.backward for model in models)
    return Evidence(
        wrong == 0 and backward == 0,
        f"For {searched} pertussis-like models, a search over ν and β2 was made with vaccine "
        f"immunity 3% shorter and 3% longer than the bound; it contradicted the bound {wrong} "
        f"times. Among {len(models)} such models, {backward} were backward, and the shortest "
        f"vaccine immunity that would have allowed it was {sig(min(needed), 2)} years.",
        {"wrong": wrong, "backward": backward, "shortest": min(needed)},
    )


@CLAIMS.add(
    "oscillation",
    "The only endemic state can be unstable",
    "With Rν > 1 the unique endemic state of the ODE can lose its stability at Hopf points, "
    "between which solutions settle on a cycle. No pertussis-like model tried does so.",
    Verdict.HOLDS,
    Support.NUMERICAL,
    in_paper=False,
)
def _oscillation(rng: np.random.Generator) -> Evidence:
    hopfs = [point.parameter for point in OSCILLATING.branch("beta2").hopfs]

    def grows(beta2: float) -> bool:
        (state,) = replace(OSCILLATING, beta2=beta2).endemic_states()
        # The disturbance is small, so the solver's error must be much smaller still.
        run = introduce(state, 1e-5, np.linspace(0, 16, 1601), rtol=1e-6)
        return bool(np.ptp(run.force[-200:]) > np.ptp(run.force[400:600]))

    growing = [grows(beta2 * side) for beta2 in hopfs for side in (0.95, 1.05)]
    run = introduce(OSCILLATING.endemic_states()[0], 0.02, np.linspace(30, 35, 5001))
    period, swing = waves(run)
    models = [PERTUSSIS_LIKE, *(pertussis_like_model(rng) for _ in range(999))]
    states = [state for model in models for state in model.endemic_states()]
    unstable = sum(not state.stable for state in states)
    return Evidence(
        growing == [False, True, True, False] and swing > 10 and unstable == 0,
        f"Eigenvalues cross the imaginary axis at β2 = {' and '.join(sig(b, 4) for b in hopfs)}. "
        "In four runs, 5% below and above the first value and then the second, a disturbance "
        f"{', '.join('grew' if g else 'shrank' for g in growing)}. At β2 = {OSCILLATING.beta2:g} "
        f"prevalence swings by a factor of {sig(swing, 2)} with period {sig(period)}. Of "
        f"{len(states)} endemic states of pertussis-like models, {unstable} were unstable.",
        {"period": period, "swing": swing, "unstable": unstable},
    )
