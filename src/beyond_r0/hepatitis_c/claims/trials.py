"""The checks of the paper's theorems. They take any models, so that they serve ν(θ) as well."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy.optimize import brentq

from ...core.accuracy import relative_error
from ...core.claims import Evidence
from ...core.model import Model
from ...core.rates import Step
from ...core.tables import sig
from .. import printed
from ..experiments import left_after_flooding, random_model, random_step, rare_growth, with_R0_star
from ..model import HepatitisC

HAIR = 1e-7  # how far from R0 = 1 the state close to the disease-free one is sought


def direction(model: HepatitisC) -> float:
    """K without its formula: how fast ln s* falls as M leaves 0, over how fast i* + ∫u* rises."""
    growths = model.b - model.mu + np.array([1e-6, -1e-6])
    s, i, chronic = printed.shares(model, growths)
    return float(np.log(s[0] / s[1]) / np.diff(i + chronic)[0])


def with_direction(model: HepatitisC, K: float) -> HepatitisC:
    """The model with the γ that gives this K."""
    gamma = brentq(lambda gamma: direction(replace(model, gamma=gamma)) - K, 0, 20)
    return replace(model, gamma=gamma)


def draw(rng: Generator, count: int, varying: bool = False) -> list[HepatitisC]:
    """Random models that have an R0*, with ν constant or `varying`.

    Those with K close to 1 are left out, since their branch can fold within a `HAIR` of R0 = 1.
    """
    models: list[HepatitisC] = []
    while len(models) < count:
        model = random_model(rng, rng.uniform(0.5, 2))
        if varying:
            model = replace(model, nu=random_step(rng, model.mu, model.mu + 0.8))
        if model.R0_star and abs(direction(model) - 1) > 0.05:
            models.append(model)
    return models


def theorem_1(models: list[HepatitisC]) -> Evidence:
    cases = [(model.with_R0(R0), R0) for R0 in (0.98, 1.02) for model in models]
    right, gap = [], 0.0
    for model, R0 in cases:
        free, growth = model.disease_free, model.b - model.mu
        right.append((rare_growth(model, 200) < 0) == free.stable == (R0 < 1))
        # A case just replaces itself if the discount includes the eigenvalue.
        found = [printed.reproduction(model, growth + z) for z in (0, free.leading_eigenvalue.real)]
        gap = max(gap, relative_error(found, [R0, 1]))
    fell, grew = sum(right[: len(models)]), sum(right[len(models) :])
    return Evidence(
        all(right) and gap < 1e-8,
        f"We simulated a minute introduction in {len(models)} random models. The infected share "
        f"fell in {fell} of them at R0 = 0.98, and grew in {grew} at R0 = 1.02. R0 and the "
        f"rightmost eigenvalue satisfy the paper's formula to {sig(gap, 1)}.",
        {"fell": fell, "grew": grew},
    )


def theorem_2(models: list[HepatitisC], rng: Generator) -> Evidence:
    models = [with_R0_star(model, 0.9) for model in models]
    deadliest = [
        max(m.nu.values) if isinstance(m.nu, Step) else printed.constant("nu", m) for m in models
    ]
    bounds = [printed.reproduction(m, m.b - nu) for m, nu in zip(models, deadliest, strict=True)]
    left = max(left_after_flooding(model, rng, 80) for model in models)
    largest = max(model.R0 for model in models)
    return Evidence(
        left < 1e-6 and largest < 0.9 and relative_error(bounds, 0.9) < 1e-9,
        f"In {len(models)} random models with R0* = 0.9, R0 was at most {sig(largest, 2)}. Each "
        f"started with 99% infected, and the largest share left at t = 80/b was {sig(left, 1)}.",
        {"left": left},
    )


def theorem_3(models: list[HepatitisC], rng: Generator) -> Evidence:
    above = [model.with_R0(1 + 10 ** rng.uniform(-3, 1)) for model in models]
    found = sum(printed.scan(model).size > 0 for model in above)
    empty = sum(printed.scan(with_R0_star(model, 0.999)).size == 0 for model in models)
    return Evidence(
        found == empty == len(models),
        f"We scanned the paper's equation in {len(models)} random models. It had a root in "
        f"{found} of them with R0 > 1, and none in {empty} after scaling to R0* = 0.999.",
        {"found": found, "empty": empty},
    )


def theorem_4(models: list[HepatitisC]) -> Evidence:
    gap = relative_error([model.K or 0.0 for model in models], list(map(direction, models)))
    holding = pairs = others = 0
    for model in (model.with_R0(1 - HAIR) for model in models):
        growths = printed.scan(model)
        small = bool((printed.shares(model, growths)[0] > 0.999).any())
        if model.backward:
            holding += 1
            pairs += small and growths.size == len(Model.endemic_states(model)) >= 2
        else:
            others += small
    return Evidence(
        0 < pairs == holding < len(models) and others == 0 and gap < 1e-6,
        f"The inequality held in {holding} of {len(models)} models. Just below R0 = 1 "
        f"scans of the paper's equation and of the model (1) itself agreed on two or more endemic "
        f"states in {pairs} of those. A state close to the disease-free one turned up in {others} "
        f"of the rest. The slopes of the paper's shares give K to {sig(gap, 1)}.",
        {"holding": holding, "pairs": pairs},
    )


def theorem_5_local(models: list[HepatitisC]) -> Evidence:
    above: list[int] = []
    below: list[int] = []
    placed = 0
    for model in models:
        sides, K = [], direction(model)
        for R0, counts in ((1 + HAIR, above), (1 - HAIR, below)):
            near = [state for state in model.with_R0(R0).endemic_states() if state.s > 0.999]
            counts += [state.spectrum.unstable for state in near]
            sides += [R0 < 1] * len(near)
        placed += len(sides) == 1 and (abs(K - 1) < 1e-6 or sides[0] == (K > 1))
    return Evidence(
        set(above) == {0} and set(below) == {1} and placed == len(models),
        f"In {len(models)} models we counted the eigenvalues with a positive real part at "
        f"the small endemic state. There were none in {above.count(0)} of the {len(above)} in "
        f"which it lies above R0 = 1, and one in {below.count(1)} of the {len(below)} in which it "
        "lies below.",
        {"above": len(above), "below": len(below)},
    )
