"""The pertussis ODE: how honest rtol is, how the work scales, and its fold by another package."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.optimize import fsolve

from beyond_r0.pertussis.examples import BACKWARD, OSCILLATING
from beyond_r0.pertussis.experiments import pertussis_like_model, random_model, random_shares
from tests.pertussis.ode_reference import equations, solve, true_error

from .harness import Comparison


def honesty(rng: np.random.Generator, models: int = 120) -> Iterator[tuple[float, float, float]]:
    """Against the shares themselves, integrated with a purely relative tolerance of 1e-12."""
    for k in range(models):
        if k % 3:
            model = random_model(rng, p=rng.choice([0, rng.random()]))
            shares, end = random_shares(rng, empty=k % 5), 0.3 / model.mu
        else:  # An epidemic among the never immune, and the deep trough after it.
            model, shares, end = pertussis_like_model(rng), {"s1": 0.999, "i1": 0.001}, 25
        times, rtol = np.sort(rng.uniform(0, end, 5)), 10 ** rng.uniform(-7, -2)
        run = model.simulate(times, **shares, rtol=rtol)
        yield rtol, true_error(run, solve(model, times, shares)), run.error


SCALING = {
    "horizon, on a cycle (from 5 lifetimes)": lambda factor: OSCILLATING.simulate(
        [5 * factor], s1=0.999, i1=0.001
    ),
    "output times (from 10 000)": lambda factor: BACKWARD.simulate(
        np.linspace(0, 5, 10_000 * factor), s1=0.9, i1=0.1
    ),
}


def _fold_by_continuation() -> float:
    """Follow the upper state of the equations (2.1.2) towards smaller β2, until it turns."""
    import pycont

    # β2 is counted in multiples of its starting value, to make it as small as the shares. Without
    # that the bend is so sharp that the package steps round it and reports no fold.
    def residual(x: np.ndarray, multiple: float) -> np.ndarray:
        return np.array(equations(replace(BACKWARD, beta2=multiple * BACKWARD.beta2), x))

    start = fsolve(residual, [0.1, 0.1, 0.1, 0.3, 0.2, 0.1, 0.1], 1.0, xtol=1e-12)
    settings = {
        "initial_directions": "decrease_p",
        "param_max": 1.01,
        "bifurcation_detection": False,
        "analyze_stability": False,
    }
    result = pycont.arclengthContinuation(
        residual, start, 1.0, 1e-6, 0.002, 0.002, 300, settings, verbosity="off"
    )
    (fold,) = (event.p for event in result.events if event.kind == "LP")
    return fold * BACKWARD.beta2


def outside() -> Iterator[Comparison]:
    yield Comparison(
        title="Pertussis ODE, β2 at the fold, with the whole branch",
        package="pycont-lite",
        ours=lambda: replace(BACKWARD).branch().folds[0].parameter,
        theirs=_fold_by_continuation,
        tolerance=1e-4,  # It puts the fold on a chord of five steps, so errs by about 0.01².
    )
