"""A reader's model, SIRS with immunity of a fixed length: the honesty of rtol, and its branch."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from beyond_r0 import Step
from beyond_r0.core.accuracy import relative_error
from tests.model.by_steps import sirs_by_steps
from tests.model.outside import SIRS, Distributed, MackeyGlass


def honesty(rng: np.random.Generator, models: int = 60) -> Iterator[tuple[float, float, float]]:
    """Against the method of steps, with scipy's integrator between the times of its kinks."""
    for _ in range(models):
        beta, gamma, mu, omega = 10 ** rng.uniform([-0.2, -0.5, -2.5, -0.3], [0.7, 0.2, -1, 1])
        model = SIRS(beta=beta, gamma=gamma, mu=mu, omega=omega)
        times, oldest = np.sort(rng.uniform(0, 6 * omega, 5)), rng.uniform(0.1, 0.9) * omega
        I, rtol = 10 ** rng.uniform([-4, -7], [-1, -2])
        immune = Step([oldest], [0.2 / oldest, 0])
        run = model.simulate(times, S=0.8 - I, I=I, immune=immune, rtol=rtol)
        exact = sirs_by_steps(model, times, 0.8 - I, I, 0.2 / oldest, oldest)
        yield rtol, relative_error([run.S, run.I], exact), run.error


SCALING = {
    "points on a branch in β (from 15)": lambda factor: SIRS(omega=10).branch(
        "beta", between=(1, 9), points=15 * factor
    ),
    "points on a branch in ω (from 15)": lambda factor: SIRS().branch(
        "omega", between=(1, 15), points=15 * factor
    ),
}


def _branch(kind: type[MackeyGlass], name: str, between: tuple[float, float]) -> None:
    kind().branch(name, between=between)


KINDS = MackeyGlass, Distributed
SMOOTH = {
    "branch in β, a gamma delay": [partial(_branch, kind, "beta", (1.1, 4)) for kind in KINDS],
    "branch in the mean of that delay": [partial(_branch, kind, "tau", (0.2, 4)) for kind in KINDS],
}
