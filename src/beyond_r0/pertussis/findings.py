"""Quantities of the ODE that go beyond the paper, and the experiments that its chapter repeats."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.signal import find_peaks

from ..core import checks
from .model import Pertussis, State
from .simulate import Trajectory


def in_unit(model: Pertussis, unit: float) -> Pertussis:
    """The same model with time counted in a `unit` that is this many of the present one."""
    unit = checks.positive("unit", unit)
    names = ("mu", "nu", "beta1", "beta2", "rho1", "rho2", "sigma1", "sigma2", "sigma3")
    return replace(model, **{name: unit * getattr(model, name) for name in names})


def R_nu_limit(model: Pertussis) -> float:
    """q3 R⁽²⁾, the limit of R_ν as everybody is vaccinated at once."""
    return model.sigma3 / (model.mu + model.sigma3) * model.R2


def vaccine_immunity_for_backward(model: Pertussis) -> float | None:
    """The mean duration 1/σ3 beyond which some ν and β2 give a backward bifurcation.

    It solves q1/q3 = (1 + √(κ μ (R0 − 1)))², for R0 > 1 and p = 0. None if no duration is enough.

    Examples
    --------
    >>> from beyond_r0.pertussis.examples import PERTUSSIS_LIKE
    >>> round(vaccine_immunity_for_backward(PERTUSSIS_LIKE))
    636
    """
    if model.R0 <= 1 or model.p > 0:
        raise ValueError(f"model must have R0 > 1 and p = 0, got R0 = {model.R0} and p = {model.p}")
    q = model._quadratic
    if q.A == 0:
        return None
    return ((1 + math.sqrt(q.kappa * (model.R0 - 1))) ** 2 / q.A - 1) / model.mu


def introduce(state: State, share: float, times: ArrayLike, *, rtol: float = 1e-3) -> Trajectory:
    """Simulate from a steady state in which this `share` of all susceptibles is infected."""
    share = checks.share("share", share)
    x = state.shares
    for susceptible, infected in (("s1", "i1"), ("s2", "i2")):
        x[infected] += share * x[susceptible]
        x[susceptible] *= 1 - share
    return state.model.simulate(times, **x, rtol=rtol)


def waves(run: Trajectory) -> tuple[float, float]:
    """The time between the last two peaks of prevalence, and its swing (max/min) between them."""
    peaks = find_peaks(run.log_prevalence, prominence=1e-9)[0]
    if peaks.size < 2:
        raise ValueError(f"run must show at least two peaks of prevalence, got {peaks.size}")
    before, last = peaks[-2:]
    swing = np.exp(np.ptp(run.log_prevalence[before : last + 1]))
    return float(run.t[last] - run.t[before]), float(swing)
