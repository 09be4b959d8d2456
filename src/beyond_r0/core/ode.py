"""The solver for a model without stages, y′ = f(y), to a relative error in every variable.

It integrates the logarithms, (log y)′ = f(y) / y, in which an absolute error is a relative error
of y. So each variable stays positive and keeps its accuracy, however deep the trough between two
epidemics. A second run with a thirtieth of the tolerance measures the error.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from functools import cache
from itertools import pairwise
from operator import truediv

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import DOP853, ODEintWarning, odeint

from . import checks
from .accuracy import SolverError, to_tolerance
from .checks import Array
from .progress import progress
from .radau import radau
from .renewal import Solution
from .system import System

MOST_EVALUATIONS = 2_000_000
"""The most evaluations of the equations in one adaptive run: thousands of epidemic waves."""
MOST_STEPS = 200_000
"""The most steps that an explicit `step` may ask for."""

_TIGHTEST_LSODA = 1e-11
_LEAP = 3.0  # in one step, no logarithm may rise this far above the highest so far
_LINEAR = -100.0  # an amount with a smaller logarithm acts linearly
_UNDERFLOW, _OVERFLOW = math.log(1e-300), math.log(1e100)


class LateInflow(Exception):
    """A variable that was empty at first begins to fill later, and has no logarithm until then."""


@np.errstate(all="ignore")
def solve(
    system: System, start: Array, logs: Array, t: Array, rtol: float, step: float | None
) -> Solution:
    """Solve to `rtol`, or by Runge-Kutta steps of at most `step`.

    `logs` are the logarithms of `start`, which still tell an amount too small for a float from 0.
    """
    system.check_start(start)

    @cache
    def run(tolerance: float, explicit: bool) -> tuple[Array, int]:
        path, steps = _in_logarithms(system, start, logs, t, tolerance, explicit)
        return path - np.log(np.exp(path).sum(axis=0)) if system.model._SHARES else path, steps

    def attempt(local: float) -> tuple[tuple[Array, int], float]:
        explicit = local < _TIGHTEST_LSODA
        local *= 100 if explicit else 1
        result = run(local, explicit)
        return result, _distance(result[0], run(local / 30, explicit)[0])

    if step is None:
        first = min(max(1e-3 * rtol, _TIGHTEST_LSODA), 1e-6)
        (path, steps), error = to_tolerance(attempt, rtol, first=first, tightest=1e-14)
    else:
        if _underflow(logs).any():
            raise ValueError("step cannot go on from an amount too small for a float; use rtol")
        counts = _step_counts(t, checks.positive("step", step))
        path, steps = _runge_kutta(system, start, t, counts), sum(counts)
        error = _distance(path, _runge_kutta(system, start, t, [2 * n for n in counts])) * 16 / 15
    values = np.where(t == 0, start[:, None], np.exp(path))
    return Solution(t, values, np.zeros(t.size), error, steps, [], path)


def _underflow(logs: Array) -> NDArray[np.bool_]:
    return np.asarray(np.isfinite(logs) & (logs < _UNDERFLOW))


def _in_logarithms(
    system: System, start: Array, start_logs: Array, t: Array, tolerance: float, explicit: bool
) -> tuple[Array, int]:
    """An empty variable has no logarithm, so a short first interval is solved for y itself."""
    raised = np.zeros(start.size)
    if _underflow(start_logs).any():  # for that interval, such amounts are raised
        filled = np.isfinite(start_logs)
        raised[filled] = _within_range(start_logs[filled].tolist()) - start_logs[filled]
        raised[~filled] = raised[raised > 0].min()  # as are those that only they will fill
        start = np.exp(start_logs + raised)

    def lowered(y: Array) -> Array:
        return np.asarray(np.log(y) - raised[:, None] * (y < math.exp(_LINEAR + 10)))

    brief = math.inf
    for _ in range(20):  # shorten it until it is brief beside the rates at its end too
        first = start if brief == math.inf else _picard(system, start, np.array([brief]))[:, 0]
        slopes = np.abs(np.nan_to_num(system.linearise(first[:, None])[1][:-1, :, 0], posinf=0))
        pace = np.abs(np.linalg.eigvals(slopes)).max() or 1 / (t[-1] or 1.0)
        if np.isfinite(first).all() and brief * pace <= tolerance ** (1 / 3):
            break
        brief = min(0.5 * tolerance ** (1 / 3) / pace, brief / 10)
    early = t <= brief
    logs = np.full((start.size, t.size), -np.inf)
    logs[:, early] = lowered(_picard(system, start, t[early]))
    if early.all() or not first.any():
        return logs, 1
    with progress(t[-1], "Simulating") as report:
        slope = _LogSlope(system, first, pace, report)
        # The relative tolerance is there only because a large logarithm has fewer decimals.
        options = {"atol": tolerance, "rtol": max(tolerance / 100, 2.5e-14)}
        method = _dormand_prince if explicit else _lsoda
        first_logs = lowered(first[:, None])[first > 0, 0]
        path, steps = method(slope, first_logs, np.append(brief, t[~early]), options)
    logs[np.ix_(first > 0, ~early)] = path[1:].T
    return logs, steps


def _picard(system: System, start: Array, ends: Array) -> Array:
    """y at each of some early times, by iterating y = y(0) + ∫f(y) at Radau's nodes.

    Each iteration fills the next variable down a chain, with its own relative accuracy.
    """
    rule = radau(10)
    y = np.tile(start[:, None, None], (1, ends.size, rule.count))
    for _ in range(start.size + 7 if ends.size else 0):
        y = start[:, None, None] + ends[:, None] * (system.outputs(y)[:-1] @ rule.integrate.T)
    for row in np.flatnonzero((y[..., -1] < -1e-40 * np.abs(y).max(initial=0)).any(axis=1))[:1]:
        raise system.went_negative(row, 0.0)
    return np.asarray(np.abs(y[..., -1]))


class _LogSlope:
    """f(y) / y as a function of log y, for the variables that are not empty."""

    def __init__(
        self, system: System, first: Array, pace: float, report: Callable[[float], None]
    ) -> None:
        self.system, self.pace, self.report, self.evaluations = system, pace, report, 0
        self.filled, self.empty = (
            np.flatnonzero(first).tolist(),
            np.flatnonzero(first == 0).tolist(),
        )
        self.highest, self.diving = float(np.log(first.max())), 0

    def __call__(self, time: float, logs: Array) -> list[float]:
        self.evaluations += 1
        exponents = logs.tolist()
        if not (top := max(exponents)) < self.highest + _LEAP:
            # Out of a deep trough a trial step can overshoot so far that the solver's Jacobian
            # is useless, and it would accept nonsense. This answer makes it try a shorter step.
            return [1e30 * self.pace] * len(exponents)
        if top > self.highest:
            self.highest = top
        if min(exponents) < _UNDERFLOW:
            exponents = _within_range(exponents)
        y = [*map(math.exp, exponents)]
        for row in self.empty:
            y.insert(row, 0.0)
        rates = self.system.evaluate(y)
        if not self.empty:
            slopes = [*map(truediv, rates, y)]
        elif any(rates[row] for row in self.empty):
            raise LateInflow
        else:
            slopes = [rates[row] / y[row] for row in self.filled]
        if self.evaluations % 32 == 0:
            self._supervise(time, y, slopes)
        return slopes

    def _supervise(self, time: float, y: list[float], slopes: list[float]) -> None:
        """Report progress, and stop a run that cannot end well."""
        self.report(time)
        if self.evaluations > MOST_EVALUATIONS:
            raise SolverError(
                f"the run needs more than {MOST_EVALUATIONS:,} evaluations of the equations; "
                "shorten the last time or raise rtol"
            )
        if self.highest > _OVERFLOW:
            raise SolverError(f"{self.system.title} grows without bound near t = {time:.4g}")
        # If a logarithm dives, and its variable would fall as fast at 0, it is bound to cross 0.
        row = self.filled[slopes.index(dive := min(slopes))]
        self.diving = (self.diving + 1) * (dive < -1e9 * self.pace)
        if self.diving > 100:
            raise SolverError(
                f"{self.system.output_name(row)} takes its variable to exactly 0 near "
                f"t = {time:.4g}, where no relative error can be kept; end the run before that"
            )
        if self.diving and dive * y[row] < -1e-13 * self.pace * max(y):
            emptied = [*y[:row], 0.0, *y[row + 1 :]]
            if self.system.evaluate(emptied)[row] < dive * y[row] / 2:
                raise self.system.went_negative(row, time)


def _within_range(logs: list[float]) -> list[float]:
    """Logarithms that a float can take, which give the same f(y) / y.

    Amounts below exp(−100) act linearly, so only their ratios matter, and a ratio of exp(−60) is
    as good as any smaller one. So wide gaps between them are narrowed.
    """
    result, above, placed = logs.copy(), math.inf, _LINEAR
    for row in sorted(range(len(logs)), key=logs.__getitem__, reverse=True):
        raised = min(placed, _LINEAR) - min(above - logs[row], 60.0)
        above, placed = logs[row], max(logs[row], raised, _UNDERFLOW)
        result[row] = placed
    return result


def _lsoda(
    slope: _LogSlope, first: Array, t: Array, options: dict[str, float]
) -> tuple[Array, int]:
    """Adams or backward-difference formulas, whichever the stiffness of the moment calls for."""
    # Left to itself, LSODA would choose its first step from the first output time.
    limits = {"h0": 1e-3 * t[0], "mxstep": MOST_EVALUATIONS}
    with warnings.catch_warnings(action="error", category=ODEintWarning):
        try:
            path, info = odeint(slope, first, t, tfirst=True, full_output=True, **options, **limits)
        except ODEintWarning as failure:
            reason = str(failure).split(".")[0].lower()
            raise SolverError(f"the integration failed ({reason}); try a larger rtol") from None
    return path, int(info["nst"][-1])


def _dormand_prince(
    slope: _LogSlope, first: Array, t: Array, options: dict[str, float]
) -> tuple[Array, int]:
    """An explicit scheme of order eight. It is slower, but reaches errors that LSODA cannot.

    It stops at each time, because its interpolant is less accurate than its steps.
    """
    path, steps = [first], 0
    for start, end in pairwise(t):
        solver = DOP853(slope, start, path[-1], end, **options)
        while solver.status == "running":
            steps += 1
            if failure := solver.step():
                raise SolverError(f"the integration failed ({failure}); try a larger rtol")
        path.append(solver.y)
    return np.array(path), steps


def _step_counts(t: Array, step: float) -> list[int]:
    if t[-1] > MOST_STEPS * step or t.size > MOST_STEPS:
        raise ValueError(
            f"step must reach all times in at most {MOST_STEPS} steps, got {step} for "
            f"{t.size} times up to {t[-1]}; lengthen it, or leave it out and set rtol"
        )
    return [math.ceil(span / step * (1 - 1e-12)) for span in np.diff(t, prepend=0.0)]


def _runge_kutta(system: System, start: Array, t: Array, counts: list[int]) -> Array:
    """The classical fourth-order scheme, with ``counts[k]`` equal steps up to ``t[k]``."""

    def f(y: Array) -> Array:
        return np.array(system.evaluate(y)[:-1])

    y, path = start, []
    with progress(t[-1], "Simulating") as report:
        for end, span, count in zip(t, np.diff(t, prepend=0.0), counts, strict=True):
            for left in range(count, 0, -1):
                h = span / count
                report(end - left * h)
                k1 = f(y)
                k2 = f(y + h / 2 * k1)
                k3 = f(y + h / 2 * k2)
                y = y + h / 6 * (k1 + 2 * k2 + 2 * k3 + f(y + h * k3))
            path.append(y)
    if not (np.array(path) >= 0).all():
        raise SolverError("a variable became negative; use a smaller step, or leave step out")
    return np.asarray(np.log(path).T)


def _distance(logs: Array, finer: Array) -> float:
    """The largest relative difference between two runs, among values that a float can hold."""
    gap = np.maximum(logs, _UNDERFLOW) - np.maximum(finer, _UNDERFLOW)
    return float(np.abs(np.expm1(gap)).max())
