"""The statements of the paper."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from ...core.accuracy import relative_error
from ...core.claims import Claims, Evidence, Support, Verdict
from ...core.rates import Step
from ...core.tables import sig
from .. import printed
from ..examples import BACKWARD, HCV_LIKE, THREE_STATES
from ..experiments import disturb, introduce, left_after_flooding, random_model
from ..model import HepatitisC
from . import trials

CLAIMS = Claims("hepatitis-c")


@CLAIMS.add(
    "normalisation",
    "Equations (2) and (3)",
    "The shares s, i and u of model (1) obey equations (2), and their sum stays 1.",
    Verdict.HOLDS,
    Support.BOOK,
)
def normalisation(rng: Generator) -> Evidence:
    b, mu, k, gamma, delta, alpha, excess = rng.uniform([0.1] * 7, [0.4, 0.4, 2, 2, 2, 0.4, 0.4])
    model = HepatitisC(b=b, mu=mu, k=k, gamma=gamma, delta=delta, alpha=alpha, nu=mu + excess)
    times, (i, chronic) = np.linspace(4, 20, 17), rng.uniform(0.01, 0.3, 2)
    s, acute, U, size = solve_ivp(
        lambda _, y: printed.normalised_ode(model, y),
        (0, 20),
        [1 - i - chronic, i, chronic, 0],
        "DOP853",
        times,
        rtol=1e-12,
        atol=1e-14,
    ).y
    start = model.simulate(3, i=i, u=Step([2], [chronic / 2, 0]), rtol=1e-10)
    run = model.simulate(times, after=start, rtol=1e-10)
    found = [run.s, run.i, run.chronic, run.log_population, run.incidence, *run.profile([0]).T]
    expected = [s, acute, U, size, s * (gamma * acute + delta * U), k * acute]
    gap = float(np.abs(np.subtract(found, expected)).max())
    return Evidence(
        gap < 1e-8,
        "With random constant rates we solved model (1) for the numbers, and equations (2) for the "
        "shares by another method. The shares, the incidence and ln N differ by at most "
        f"{sig(gap, 1)}.",
        {"gap": gap},
    )


@CLAIMS.add(
    "theorem-1",
    "Theorem 1",
    "The disease-free state is locally asymptotically stable if R0 < 1, and unstable if R0 > 1.",
    Verdict.HOLDS,
    Support.BOOK,
)
def theorem_1(rng: Generator) -> Evidence:
    return trials.theorem_1(trials.draw(rng, 8))


@CLAIMS.add(
    "theorem-2",
    "Theorem 2",
    "R0 < R0*, and the disease-free state is globally asymptotically stable if R0* < 1.",
    Verdict.HOLDS,
    Support.BOOK,
)
def theorem_2(rng: Generator) -> Evidence:
    return trials.theorem_2(trials.draw(rng, 6), rng)


@CLAIMS.add(
    "steady-states",
    "The steady-state equation",
    "Endemic states are the roots λ of the paper's characteristic equation. They lie in "
    "(b − ν, b − μ); on the rest of the printed interval its integrals can diverge.",
    Verdict.HOLDS,
    Support.BOOK,
)
def steady_states(rng: Generator) -> Evidence:
    model = HCV_LIKE
    (growth,) = printed.scan(model)
    run = introduce(model, rng.uniform(0.1, 0.9), 30, [1500, 1600])
    gap = relative_error([run.s[1], run.i[1], run.chronic[1]], printed.shares(model, growth))
    drift = abs(np.diff(run.log_population)[0] / 100 - growth)
    (state,) = model.endemic_states()
    listed = relative_error(
        [state.s, state.i, state.chronic, state.force, *state.profile([0, 30])],
        [run.s[1], run.i[1], run.chronic[1], run.force[1], *run.profile([0, 30])[1]],
    )
    rates = [state.growth_rate, model.b - model.mu - state.excess_deaths]
    steady = max(gap, listed) < 1e-3 and drift < 1e-5 and relative_error(rates, growth) < 1e-9
    pole = -printed.constant("nu", model) - printed.constant("alpha", model)
    # The closed form of s* has a pole of its own, where γ + kδ/(λ + ν + α) = 0.
    left = pole - model.k * printed.constant("delta", model) / model.gamma
    false = brentq(lambda x: printed.shares(model, x).sum() - 1, left + 1e-6, (left + pole) / 2)
    false_s = float(printed.shares(model, false)[0])
    return Evidence(
        bool(steady and -(model.mu + model.k) < false < pole and false_s < 0),
        f"For our first example the equation has the root λ = {sig(growth)}, and a long "
        f"simulation ends within {sig(gap, 1)} of the printed s*, i* and ∫u*. With the integrals "
        f"in closed form the printed interval also holds λ = {sig(false)}, where they diverge "
        f"and s* would be {sig(false_s)}.",
        {"growth": growth, "false_growth": false, "false_s": false_s},
    )


@CLAIMS.add(
    "theorem-3",
    "Theorem 3",
    "There is at least one endemic state if R0 > 1, and none if R0* < 1.",
    Verdict.HOLDS,
    Support.BOOK,
)
def theorem_3(rng: Generator) -> Evidence:
    return trials.theorem_3(trials.draw(rng, 80), rng)


@CLAIMS.add(
    "theorem-4",
    "Theorem 4",
    "If the paper's inequality holds, there is an endemic state for R0 a little below 1.",
    Verdict.HOLDS,
    Support.BOOK,
)
def theorem_4(rng: Generator) -> Evidence:
    models = [*trials.draw(rng, 48), *(trials.with_direction(BACKWARD, K) for K in (0.99, 1.01))]
    ratios = [np.divide(*printed.theorem_4_sides(model)) for model in models]
    same = relative_error(ratios, [model.K or 0.0 for model in models]) < 1e-9
    evidence = trials.theorem_4(models)
    return replace(evidence, agrees=evidence.agrees and same)


@CLAIMS.add(
    "theorem-5",
    "Theorem 5",
    "An endemic state is locally asymptotically stable if ε > 1, and unstable if ε < 1.",
    Verdict.FAILS,
    Support.CERTIFIED,
    note="The paper very likely means only the state close to the disease-free one, for which the "
    "theorem is true. The counterexamples have a jump in δ, and the chapter proves that they "
    "survive when it is made continuous, as the paper requires.",
    certificate="certificates:theorem_5",
)
def theorem_5(rng: Generator) -> Evidence:
    middle, upper = THREE_STATES.endemic_states()[1], BACKWARD.endemic_states()[-1]
    rates = []
    for model, state, times in ((THREE_STATES, middle, [60, 120]), (BACKWARD, upper, [30, 60])):
        run = disturb(model, state, 1 + rng.uniform(1e-5, 1e-4), times, rtol=1e-10)
        rates.append(float(np.diff(np.log(np.abs(run.chronic - state.chronic)))[0] / times[0]))
    leaving, returning = middle.leading_eigenvalue, upper.leading_eigenvalue
    against = THREE_STATES.R0 > 1 > BACKWARD.R0 and upper.stable and not middle.stable
    return Evidence(
        against and relative_error(rates, [leaving.real, returning.real]) < 0.05,
        f"Against (i): at ε = {sig(THREE_STATES.R0)} a state has the eigenvalue {sig(leaving)}, "
        f"and a simulated disturbance grows at the rate {sig(rates[0])}. Against (ii): at "
        f"ε = {sig(BACKWARD.R0)} a state's rightmost eigenvalue is {sig(returning)}, and a "
        f"disturbance changes at the rate {sig(rates[1])}.",
        {"growth": rates[0], "decay": rates[1]},
    )


@CLAIMS.add(
    "theorem-5-local",
    "Theorem 5, local form",
    "An endemic state that is close enough to the disease-free one is stable if ε > 1, and "
    "unstable if ε < 1.",
    Verdict.CORRECTED,
    Support.BOOK,
    note="The correction is to add the restriction that the printed Theorem 5 leaves out.",
    same_slip_as="theorem-5",
)
def theorem_5_local(rng: Generator) -> Evidence:
    # At K = 1 the curvature decides the side: backward for the first, and forward for the second.
    window = replace(BACKWARD, delta=Step([2, 3], [0, 10, 0]))
    level = [trials.with_direction(model, 1) for model in (BACKWARD, window)]
    return trials.theorem_5_local([*trials.draw(rng, 48), *level])


@CLAIMS.add(
    "equal-mortality",
    "The case ν = μ",
    "Without excess mortality R0 alone decides global extinction, the endemic state is unique, "
    "and the bifurcation is forward.",
    Verdict.HOLDS,
    Support.BOOK,
)
def equal_mortality(rng: Generator) -> Evidence:
    models = [replace(m, nu=m.mu) for m in (random_model(rng, 1) for _ in range(40))]
    models[-1] = replace(models[-1], k=0.001, gamma=10)  # most of the infected are acute cases
    gap, single = 0.0, 0
    for model in map(HepatitisC.with_R0, models, np.linspace(1.01, 5, len(models))):
        nearly = replace(model, nu=model.mu + 1e-7)
        limits = printed.shares(nearly, printed.scan(nearly)).T
        states = [(state.s, state.i, state.chronic) for state in model.endemic_states()]
        if len(states) == len(limits) == 1 and not model.with_R0(0.999).endemic_states():
            single += 1
            gap = max(gap, float(np.abs(limits - states).max()), abs(limits[0, 0] - 1 / model.R0))
    left = max(left_after_flooding(model.with_R0(0.9), rng, 500) for model in models[:4])
    return Evidence(
        single == len(models) and gap < 1e-5 and left < 1e-6,
        f"Of {len(models)} random models with ν = μ, {single} had one endemic state above R0 = 1 "
        f"and none just below. The paper's formulas at ν − μ = 10⁻⁷ give that state, and "
        f"s* = 1/R0, to {sig(gap, 1)}. Four runs at R0 = 0.9 fell from 99% infected to at most "
        f"{sig(left, 1)}.",
        {"single": single, "gap": gap},
    )
