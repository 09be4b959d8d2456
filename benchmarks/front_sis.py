"""The delayed SIS model: the honesty of rtol, scaling, and a comparison with jitcdde."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from beyond_r0 import DelayedSIS
from beyond_r0.front.examples import ENDEMIC
from tests.front.survey import delayed_case

from .harness import Comparison


def honesty(rng: np.random.Generator, models: int = 100) -> Iterator[tuple[float, float, float]]:
    """Against the method of steps, with scipy's integrator on each multiple of the delay."""
    for _ in range(models):
        yield delayed_case(rng)


SCALING = {
    "horizon (from 400)": lambda factor: ENDEMIC.simulate([400 * factor], S=9, I=1),
    "delays in a run (from 200)": lambda factor: replace(ENDEMIC, tau=2 / factor).simulate(
        [400], S=9, I=1
    ),
}


def _compiled(p: DelayedSIS) -> Any:
    from jitcdde import jitcdde, t, y

    infection = p.beta * y(0) * y(1, t - p.tau)
    rates = [
        p.Lambda - p.m * y(0) - infection + p.delta * y(1),
        infection - (p.m + p.alpha + p.delta) * y(1),
    ]
    solver = jitcdde(rates, max_delay=p.tau, verbose=False)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # setuptools speaks up while it compiles
        solver.compile_C(simplify=False)
    return solver


def _theirs(solver: Any, end: float) -> float:
    solver.purge_past()
    solver.constant_past([9.0, 1.0])
    solver.set_integration_parameters(rtol=1e-9, atol=1e-12, first_step=1e-3)
    solver.adjust_diff(1e-8)
    return solver.integrate(end)[1]


def _ours(model: DelayedSIS, end: float) -> float:
    return model.simulate([end], S=9, I=1, rtol=1e-8).I[0]


def outside() -> Iterator[Comparison]:
    """jitcdde turns the equations into C. The time that it takes to compile them is not counted."""
    for beta in (0.1, 0.04):
        model = replace(ENDEMIC, beta=beta)
        yield Comparison(
            f"Delayed SIS model with R0 = {model.R0:.2g}, I(20)",
            "jitcdde",
            partial(_ours, model, 20.0),
            partial(_theirs, _compiled(model), 20.0),
            tolerance=1e-7,
        )
