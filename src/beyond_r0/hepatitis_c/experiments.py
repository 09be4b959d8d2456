"""Random models and simple experiments, which the checks and the figures share."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..core.rates import Step, scaled
from .model import HepatitisC
from .results import HepatitisCRun, HepatitisCState


def random_step(rng: np.random.Generator, low: float, high: float) -> Step:
    """Three levels between `low` and `high`, with breaks between 0.5 and 10."""
    return Step(np.sort(rng.uniform(0.5, 10, 2)), rng.uniform(low, high, 3))


def random_model(rng: np.random.Generator, R0: float) -> HepatitisC:
    """A model within the paper's assumptions. Its δ tends to rise, so that many are backward."""
    mu, rising = rng.uniform(0.01, 0.1), random_step(rng, 0.1, 1)
    return HepatitisC(
        b=rng.uniform(0.05, 0.2),
        mu=mu,
        k=rng.uniform(1, 3),
        gamma=10 ** rng.uniform(-4, 0),
        delta=Step(rising.breaks, rising.values * 10 ** rng.uniform([-5, -2, 0], [0, 0, 1])),
        alpha=random_step(rng, 0, 0.15),
        nu=mu + rng.uniform(0.05, 0.8),
    ).with_R0(R0)


def with_late_start(model: HepatitisC, duration: float) -> HepatitisC:
    """The model with δ zero until `duration` and level afterwards, keeping γ and R0."""
    shaped = replace(model, gamma=0, delta=Step([duration], [0, 1]))
    level = (model.R0 - model.gamma / (model.b + model.k)) / shaped.R0
    return replace(model, delta=scaled(shaped.delta, level))


def introduce(model: HepatitisC, share: float, span: float, times: ArrayLike) -> HepatitisCRun:
    """A run that starts with this chronic share, spread evenly over durations up to `span`."""
    return model.simulate(times, u=Step([span], [share / span, 0]))


def disturb(
    model: HepatitisC, state: HepatitisCState, factor: float, times: ArrayLike, rtol: float = 1e-3
) -> HepatitisCRun:
    """A run that starts from a steady state with every infected share multiplied by `factor`."""
    return model.simulate(times, i=factor * state.i, u=scaled(state.profile, factor), rtol=rtol)


def rare_growth(model: HepatitisC, time: float) -> float:
    """The simulated growth rate of a minute infected share, between `time` and twice that."""
    run = model.simulate([time, 2 * time], i=1e-60)
    return float(np.diff(np.log(run.i + run.chronic))[0] / time)


def with_R0_star(model: HepatitisC, bound: float) -> HepatitisC:
    """The model with γ and δ scaled so that R0* equals `bound`."""
    if model.R0_star is None:
        raise ValueError("model must have an R0_star to scale, got None")
    return model.with_R0(bound * model.R0 / model.R0_star)


def left_after_flooding(model: HepatitisC, rng: np.random.Generator, lives: float) -> float:
    """The infected share at the time `lives` / b after a start with 99% infected."""
    acute, span = rng.uniform(0, 0.99), rng.uniform(1, 20)
    run = model.simulate(lives / model.b, i=acute, u=Step([span], [(0.99 - acute) / span, 0]))
    return float(run.i[0] + run.chronic[0])
