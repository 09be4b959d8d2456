"""What the chapter adds to the paper."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...core.claims import Claims, Evidence, Support, Verdict
from ...core.tables import percent, sig
from ..examples import OSCILLATING, OSCILLATING_FORWARD
from ..experiments import (
    amplification,
    disturb,
    observed_eigenvalue,
    random_model,
    scan,
    with_chronic_infectivity,
    with_R0,
)

CLAIMS = Claims("chagas")


@CLAIMS.add(
    "fatality",
    "More than half must die",
    "A backward bifurcation needs H < 1, and more than half of the infected dying of the disease.",
    Verdict.HOLDS,
    Support.BOOK,
    in_paper=False,
)
def _fatality(rng: np.random.Generator) -> Evidence:
    sets = 400
    models = [random_model(rng, 1) for _ in range(sets)]
    deaths = [model.fatality for model in models if scan(model)]
    mild = sum(model.fatality <= 0.5 for model in models)
    least = min(deaths)
    gap = max(abs(model.fatality + model.mu * model.E - 1) for model in models)
    return Evidence(
        least > 0.5 and mild > 0 and gap < 1e-12,
        f"A scan found a backward bifurcation in {len(deaths)} of {sets} random models. The least "
        f"deadly of them kills {percent(least, 3)} of the infected, although {mild} of the "
        f"{sets} kill half or fewer.",
        {"least": least, "backward": len(deaths)},
    )


@CLAIMS.add(
    "no-deaths",
    "No deaths, no instability",
    "If nobody dies of the disease, every endemic state is locally stable.",
    Verdict.HOLDS,
    Support.BOOK,
    in_paper=False,
)
def _no_deaths(rng: np.random.Generator) -> Evidence:
    bases = [OSCILLATING, *(random_model(rng) for _ in range(9))]
    states = [
        state
        for base in bases
        for R0 in np.geomspace(1.01, 100, 10)
        for state in with_R0(replace(base, gamma=0), R0).endemic_states()
    ]
    unstable = sum(not state.stable for state in states)
    return Evidence(
        unstable == 0 and len(states) == 10 * len(bases),
        f"With γ = 0 and R0 from 1.01 to 100, we counted the unstable eigenvalues of "
        f"{len(states)} endemic states. Of these states, {unstable} were unstable.",
        {"states": len(states), "unstable": unstable},
    )


@CLAIMS.add(
    "hopf",
    "Hopf bifurcation",
    "The endemic state can lose its stability to a pair of complex eigenvalues, and the disease "
    "then persists on a cycle.",
    Verdict.HOLDS,
    Support.NUMERICAL,
    in_paper=False,
    note="The loss of stability is certified. The cycle is only simulated, as a proof would have "
    "to enclose a periodic solution of the nonlinear equations.",
    certificate="certificates:crossing",
)
def _hopf(rng: np.random.Generator) -> Evidence:
    hopf = OSCILLATING.branch().hopfs[-1]
    sides = [with_R0(OSCILLATING, hopf.reproduction * factor) for factor in (0.98, 1.02)]
    below, above = (amplification(model, model.endemic_states()[0], 300) for model in sides)
    run = disturb(OSCILLATING, OSCILLATING.endemic_states()[0], np.linspace(900, 1200, 6001), 0.5)
    peaks = 1 + np.flatnonzero(np.diff(np.sign(np.diff(run.V))) < 0)
    period = float(np.diff(run.t[peaks]).mean())
    drift = float(np.ptp(run.V[peaks]) / run.V.max())
    linear = 2 * np.pi / OSCILLATING.endemic_states()[0].leading_eigenvalue.imag
    cycle = drift < 0.02 and run.V.max() > 2 * run.V.min() and abs(period / linear - 1) < 0.1
    crossing = with_R0(OSCILLATING, hopf.reproduction).endemic_states()[0].leading_eigenvalue
    return Evidence(
        below > 1 > above and cycle and abs(crossing - 1j * (hopf.frequency or 0)) < 1e-8,
        f"The eigenvalues cross at R0 = {sig(hopf.reproduction, 4)}. In simulations 2% below and "
        f"2% above that, a disturbance was multiplied by {sig(below, 2)} and by {sig(above, 2)} "
        f"in 150 years. At R0 = {sig(OSCILLATING.R0)} the run settled on a cycle of "
        f"{sig(period)} years, whose last {peaks.size} peaks differ by {percent(drift, 1)}.",
        {"R0": hopf.reproduction, "period": period, "low": run.V.min(), "high": run.V.max()},
    )


@CLAIMS.add(
    "stable-above-threshold",
    "Unstable although Q < 0",
    "With Q < 0, an endemic state that is not small can be unstable.",
    Verdict.HOLDS,
    Support.CERTIFIED,
    in_paper=False,
    certificate="certificates:unstable_above_threshold",
)
def _stable_above_threshold(rng: np.random.Generator) -> Evidence:
    model = OSCILLATING_FORWARD
    (state,) = model.endemic_states()
    seen, predicted = observed_eigenvalue(model, state, 800), state.leading_eigenvalue
    return Evidence(
        model.Q < 0 and not state.stable and abs(seen - predicted) < 0.01 * predicted.real,
        f"With Q = {sig(model.Q)} and R0 = {sig(model.R0)}, the only endemic state has the "
        f"eigenvalues {sig(predicted)}. Independently, a simulated disturbance gave {sig(seen)}.",
        {
            "growth": float(np.exp(200 * seen.real)),
            "predicted": float(np.exp(200 * predicted.real)),
        },
    )


@CLAIMS.add(
    "fragile-cycle",
    "The cycle is fragile",
    "A trace of infectivity in the chronic stage removes the oscillation of our example.",
    Verdict.HOLDS,
    Support.NUMERICAL,
    in_paper=False,
    note="It is certified that no endemic state starts to oscillate. That no large cycle is left "
    "is only simulated, as eigenvalues say nothing about solutions far from a steady state.",
    certificate="certificates:no_crossing",
)
def _fragile(rng: np.random.Generator) -> Evidence:
    beta = 0.02
    model = with_chronic_infectivity(OSCILLATING, beta)
    branch = model.branch(up_to=5)
    growth = amplification(model, model.endemic_states()[0], 200)
    cycle = disturb(OSCILLATING, OSCILLATING.endemic_states()[0], np.linspace(100, 150, 200), 0.5)
    late = model.simulate(np.linspace(450, 500, 200), after=cycle)
    swing = float(np.ptp(late.V) / np.ptp(cycle.V))
    return Evidence(
        not branch.hopfs and branch.unstable.max() < 2 and growth < 1 and swing < 0.01,
        f"With a chronic β of {sig(beta)} instead of 0, the branch up to R0 = 5 has "
        f"{len(branch.hopfs)} Hopf points. In a simulation at R0 = {sig(model.R0)}, a "
        f"disturbance was multiplied by {sig(growth, 2)} in 100 years, and the swing of the "
        f"old cycle by {sig(swing, 1)} in 350.",
        {"beta": beta, "growth": growth},
    )
