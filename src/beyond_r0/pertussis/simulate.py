"""Solving (2.1.2) to a requested relative accuracy."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ..core import checks
from ..core.accuracy import to_tolerance
from ..core.checks import Array
from ..core.progress import progress
from ..core.tables import Tabular
from .flows import I1, I2, Flows
from .schemes import Method, dormand_prince, in_logarithms, lsoda, runge_kutta
from .shares import SHARE_MEANINGS, SHARES

if TYPE_CHECKING:
    from .model import Pertussis

LONGEST_RUN = 1e9
"""The most that the last time, multiplied by the fastest rate, may be."""
MOST_WAVES = 5000
"""The most periods that a run may span if its only endemic state is unstable."""
MOST_STEPS = 200_000
"""The most steps that an explicit `step` may ask for."""

_SMALLEST_SEED = 1e-250
_TIGHTEST_LSODA = 1e-11
_UNDERFLOW = math.log(1e-300)


@dataclass(frozen=True, eq=False)
class Trajectory(Tabular):
    """The seven shares at the times `t`.

    A share below about 1e-308 is too small for a floating-point number and appears as 0. The run
    itself goes on unharmed, and `log_prevalence`, the natural logarithm of i1 + i2, shows how
    deep the trough was. It is −∞ only if there is no infection at all.
    """

    t: Array
    s1: Array
    i1: Array
    r1: Array
    s2: Array
    i2: Array
    r2: Array
    v: Array
    force: Array
    log_prevalence: Array
    error: float

    MEANINGS: ClassVar = {
        "t": "time",
        **SHARE_MEANINGS,
        "force": "force of infection",
        "error": "largest relative error of a share, estimated by a much finer run",
    }


def simulate(
    model: Pertussis, times: ArrayLike, shares: Sequence[float], rtol: float, step: float | None
) -> Trajectory:
    """The work behind `Pertussis.simulate`."""
    t, start, rtol = checks.output_times(times), _start(shares), checks.tolerance(rtol)
    m = model
    fastest = m.mu + max(m.nu + max(m.beta1, m.beta2), m.rho1, m.rho2, m.sigma1, m.sigma2, m.sigma3)
    _check_length(model, t[-1], fastest, infected=bool(start[I1] + start[I2]))
    flows, scaled = Flows.of(model, unit=fastest), t * fastest
    with np.errstate(under="ignore"):
        if step is None:
            logs, error = _adaptive(flows, start, scaled, rtol)
        else:
            logs, error = _fixed(flows, start, scaled, _step_counts(t, step, fastest))
        x = np.exp(logs)
        x[t == 0] = start
        force = model.beta1 * x[:, I1] + model.beta2 * x[:, I2]
        return Trajectory(
            t,
            **dict(zip(SHARES, x.T, strict=True)),
            force=force,
            log_prevalence=np.logaddexp(logs[:, I1], logs[:, I2]),
            error=error,
        )


def _start(shares: Sequence[float]) -> Array:
    start = np.array([checks.share(name, x) for name, x in zip(SHARES, shares, strict=True)])
    if abs(start.sum() - 1) > 1e-9:
        raise ValueError(f"the shares {', '.join(SHARES)} must sum to 1, got {start.sum():.12g}")
    if 0 < (seed := start[I1] + start[I2]) < _SMALLEST_SEED:
        raise ValueError(f"i1 + i2 must be 0 or at least {_SMALLEST_SEED:g}, got {seed}")
    return start


def _check_length(model: Pertussis, end: float, fastest: float, *, infected: bool) -> None:
    """Refuse at once a run that could not finish. One that settles costs little however long."""
    longest, reason = LONGEST_RUN / fastest, f"{LONGEST_RUN:g} times the shortest time scale"
    for state in model.endemic_states() if infected and model.R_nu > 1 else ():
        waves = state.leading_eigenvalue.imag / (2 * math.pi)
        if not state.stable and waves * longest > MOST_WAVES:
            longest, reason = MOST_WAVES / waves, f"{MOST_WAVES} waves of this oscillating model"
    if end > longest:
        raise ValueError(
            f"times must end by {longest:.3g}, which is {reason}, got {end}; "
            "for the far future see endemic_states()"
        )


def _adaptive(flows: Flows, start: Array, times: Array, rtol: float) -> tuple[Array, float]:
    @cache
    def run(method: Method, local: float) -> Array:
        with progress(times[-1], "Simulating") as report:
            logs = in_logarithms(flows, start, times, method, local, report)
        # Unlike the shares themselves, their logarithms do not keep the total at exactly 1.
        total: Array = np.log(np.exp(logs).sum(axis=1, keepdims=True))
        return logs - total

    def attempt(local: float) -> tuple[Array, float]:
        method = lsoda
        if local < _TIGHTEST_LSODA:
            method, local = dormand_prince, 100 * local
        logs = run(method, local)
        return logs, _distance(logs, run(method, local / 100))

    first = min(max(1e-3 * rtol, _TIGHTEST_LSODA), 1e-6)
    return to_tolerance(attempt, rtol, first=first, tightest=1e-14)


def _fixed(flows: Flows, start: Array, times: Array, counts: Array) -> tuple[Array, float]:
    def run(factor: int) -> Array:
        with progress(times[-1], "Simulating") as report:
            return runge_kutta(flows, start, times, factor * counts.astype(np.int64), report)

    logs = run(1)
    return logs, _distance(logs, run(2)) * 16 / 15


def _step_counts(times: Array, step: float, fastest: float) -> Array:
    step = checks.positive("step", step)
    if step * fastest > 1:
        raise ValueError(
            f"step must be at most {1 / fastest:.6g}, the model's shortest time scale, got {step}"
        )
    if times[-1] > MOST_STEPS * step or times.size > MOST_STEPS:
        raise ValueError(
            f"step must reach all times in at most {MOST_STEPS} steps, got {step} for "
            f"{times.size} times up to {times[-1]}; lengthen it, or leave it out and set rtol"
        )
    counts: Array = np.ceil(np.diff(times, prepend=0.0) / step * (1 - 1e-12))
    return counts


def _distance(logs: Array, finer: Array) -> float:
    """The largest relative difference between two runs, among shares that a float can hold."""
    gap = np.maximum(logs, _UNDERFLOW) - np.maximum(finer, _UNDERFLOW)
    return float(np.abs(np.expm1(gap)).max())
