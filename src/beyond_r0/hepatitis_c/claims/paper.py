"""The statements of the paper."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from ...core.accuracy import relative_error
from ...core.claims import Claims, Evidence, Support, Verdict
from ...core.model import Model
from ...core.rates import Step
from ...core.tables import sig
from .. import printed
from ..examples import BACKWARD, FORWARD, HCV_LIKE, THREE_STATES
from ..experiments import (
    disturb,
    has_small_state,
    introduce,
    left_after_flooding,
    random_model,
    rare_growth,
    with_R0_star,
)

CLAIMS = Claims("hepatitis-c")


@CLAIMS.add(
    "normalisation",
    "Equations (2) and (3)",
    "The shares s, i and u of model (1) obey equations (2), and their sum stays 1.",
    Verdict.HOLDS,
    Support.BOOK,
)
def normalisation(rng: Generator) -> Evidence:
    times, (i, chronic) = np.linspace(0, 40, 21), rng.uniform(0.01, 0.3, 2)
    by_shares = solve_ivp(
        lambda _, y: printed.normalised_ode(FORWARD, y),
        (0, 40),
        [1 - i - chronic, i, chronic, 0],
        "DOP853",
        times,
        rtol=1e-12,
        atol=1e-14,
    ).y
    run = FORWARD.simulate(times, i=i, u=Step([1], [chronic, 0]), rtol=1e-9)
    gap = float(np.abs([run.s, run.i, run.chronic, run.log_population] - by_shares).max())
    return Evidence(
        gap < 1e-8,
        "With constant rates we solved model (1) for the numbers, and equations (2) for the shares "
        f"by another method. The shares and ln N differ by at most {sig(gap, 1)}.",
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
    models = [random_model(rng, 1) for _ in range(8)]
    fell = sum(rare_growth(model.with_R0(0.98), 200) < 0 for model in models)
    grew = sum(rare_growth(model.with_R0(1.02), 200) > 0 for model in models)
    return Evidence(
        fell == grew == len(models),
        f"We simulated a minute introduction in {len(models)} random models. The infected share "
        f"fell in {fell} of them at R0 = 0.98, and grew in {grew} at R0 = 1.02.",
        {"fell": fell, "grew": grew},
    )


@CLAIMS.add(
    "theorem-2",
    "Theorem 2",
    "R0 < R0*, and the disease-free state is globally asymptotically stable if R0* < 1.",
    Verdict.HOLDS,
    Support.BOOK,
)
def theorem_2(rng: Generator) -> Evidence:
    models = [with_R0_star(random_model(rng, 1), 0.9) for _ in range(8)]
    left = max(left_after_flooding(model, rng, 50) for model in models)
    largest = max(model.R0 for model in models)
    return Evidence(
        left < 1e-6 and largest < 0.9,
        f"In {len(models)} random models with R0* = 0.9, R0 was at most {sig(largest, 2)}. Each "
        f"started with 99% infected, and the largest share left at t = 50/b was {sig(left, 1)}.",
        {"left": left},
    )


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
    pole = -printed.constant("nu", model) - printed.constant("alpha", model)
    # The closed form of s* has a pole of its own, where γ + kδ/(λ + ν + α) = 0.
    left = pole - model.k * printed.constant("delta", model) / model.gamma
    false = brentq(lambda x: printed.shares(model, x).sum() - 1, left + 1e-6, (left + pole) / 2)
    false_s = float(printed.shares(model, false)[0])
    return Evidence(
        bool(gap < 1e-3 and drift < 1e-5 and -(model.mu + model.k) < false < pole and false_s < 0),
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
    models = [random_model(rng, 1 + 10 ** rng.uniform(-3, 1)) for _ in range(100)]
    found = sum(printed.scan(model).size > 0 for model in models)
    empty = sum(printed.scan(with_R0_star(model, 0.999)).size == 0 for model in models)
    return Evidence(
        found == empty == len(models),
        f"We scanned the paper's equation in {len(models)} random models. It had a root in "
        f"{found} of them with R0 > 1, and none in {empty} after scaling to R0* = 0.999.",
        {"found": found, "empty": empty},
    )


@CLAIMS.add(
    "theorem-4",
    "Theorem 4",
    "If the paper's inequality holds, there is an endemic state for R0 a little below 1.",
    Verdict.HOLDS,
    Support.BOOK,
)
def theorem_4(rng: Generator) -> Evidence:
    models = [random_model(rng, 1 - 1e-7) for _ in range(150)]
    holding = [model for model in models if np.greater(*printed.theorem_4_sides(model))]
    pairs = sum(printed.scan(m).size == len(Model.endemic_states(m)) >= 2 for m in holding)
    others = sum(has_small_state(model) for model in models if model not in holding)
    same = [model for model in models if model.backward] == holding
    return Evidence(
        0 < pairs == len(holding) < len(models) and others == 0 and same,
        f"The inequality held in {len(holding)} of {len(models)} random models. Just below R0 = 1 "
        f"scans of the paper's equation and of the model (1) itself agreed on two or more endemic "
        f"states in {pairs} of those. A state close to the disease-free one turned up in {others} "
        "of the rest.",
        {"holding": len(holding), "pairs": pairs},
    )


@CLAIMS.add(
    "theorem-5",
    "Theorem 5",
    "An endemic state is locally asymptotically stable if ε > 1, and unstable if ε < 1.",
    Verdict.FAILS,
    Support.NUMERICAL,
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
    "For R0 = ε near 1, the endemic state near the disease-free one is stable if ε > 1 and "
    "unstable if ε < 1, provided that the two sides of Theorem 4 differ.",
    Verdict.CORRECTED,
    Support.OUTLINE,
)
def theorem_5_local(rng: Generator) -> Evidence:
    above: list[int] = []
    below: list[int] = []
    for model in (random_model(rng, 1) for _ in range(60)):
        for R0, counts in ((1 + 1e-7, above), (1 - 1e-7, below)):
            near = [state for state in model.with_R0(R0).endemic_states() if state.s > 0.999]
            counts += [state.spectrum.unstable for state in near]
    return Evidence(
        set(above) == {0} and set(below) == {1} and len(above) + len(below) == 60,
        f"In 60 random models we counted the eigenvalues with a positive real part at the small "
        f"endemic state. There were none in {above.count(0)} of the {len(above)} in which it lies "
        f"above R0 = 1, and one in {below.count(1)} of the {len(below)} in which it lies below.",
        {"above": len(above), "below": len(below)},
    )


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
    gap, single = 0.0, 0
    for model in (model.with_R0(rng.uniform(1.01, 5)) for model in models):
        nearly = replace(model, nu=model.mu + 1e-7)
        limits = printed.shares(nearly, printed.scan(nearly)).T
        states = [(state.s, state.i, state.chronic) for state in model.endemic_states()]
        if len(states) == len(limits) == 1 and not model.with_R0(0.999).endemic_states():
            single += 1
            gap = max(gap, float(np.abs(limits - states).max()), abs(limits[0, 0] - 1 / model.R0))
    left = max(left_after_flooding(model.with_R0(0.9), rng, 400) for model in models[:5])
    return Evidence(
        single == len(models) and gap < 1e-5 and left < 1e-6,
        f"Of {len(models)} random models with ν = μ, {single} had one endemic state above R0 = 1 "
        f"and none just below. The paper's formulas at ν − μ = 10⁻⁷ give that state, and "
        f"s* = 1/R0, to {sig(gap, 1)}. Five runs at R0 = 0.9 fell from 99% infected to at most "
        f"{sig(left, 1)}.",
        {"single": single, "gap": gap},
    )
