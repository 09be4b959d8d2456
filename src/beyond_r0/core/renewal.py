"""The solver for models with an age of infection: adaptive collocation along characteristics.

A model consists of a few numbers y(t) and a density over age, whose members enter at the rate
b(t) and then only age and leave. So the density never needs a grid: the integrals
Y_j(t) = ∫ w_j(τ) Π(τ) b(t − τ) dτ follow from the past of b, and what remains is

    y′ = f(y, Y),    b = g(y, Y).

On each panel of time y and b are polynomials, fixed by collocation at Radau nodes. The integrals
are split at every break of a rate, so that steps and narrow pulses cost no accuracy. With n nodes
the error falls at least as fast as the step to the power n + 1 where the solution is smooth, and
panels end at the times where it is not. A second pass with three more nodes measures the error.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dgesv

from . import checks
from .accuracy import SolverError, relative_error, to_tolerance
from .checks import Array
from .cohorts import Cohort
from .history import History
from .piecewise import Piecewise
from .progress import progress
from .radau import radau

MOST_STEPS = 100_000
_TINY = 1e-200  # below this a value counts as 0
_DEPTH = 1e-3  # a panel's polynomial is trusted down to this fraction of its largest value


@dataclass(frozen=True, eq=False)
class Problem:
    """An initial-value problem.

    Attributes
    ----------
    equations
        ``equations(y, Y)`` returns the entries of f and then g. It must work on complex arrays
        entry by entry, because its Jacobian is taken by a complex step.
    homogeneous
        Whether every multiple of a solution is a solution. If so, it is rescaled as it goes.
    """

    cohort: Cohort
    equations: Callable[[NDArray[Any], NDArray[Any]], Sequence[NDArray[Any]]]
    start: Sequence[float]
    density: Piecewise
    homogeneous: bool = False


@dataclass(frozen=True, eq=False)
class Solution:
    """The result at the output times, in units of ``exp(log_scale)``.

    `values` has a row for each entry of y, and a last row for the number in the cohort. For a
    homogeneous problem, which must start from a total of 1, they are shares of the total.
    """

    t: Array
    values: Array
    log_scale: Array
    error: float
    steps: int
    history: History


def solve(
    problem: Problem,
    times: object,
    *,
    rtol: float,
    step: float | None = None,
    nodes: int | None = None,
) -> Solution:
    """Solve to the relative error `rtol` in every reported value, or with a fixed `step`.

    `nodes` is the number of collocation nodes in a panel. It is 3 with a fixed step, and
    otherwise follows from `rtol`.
    """
    t = checks.output_times(times)
    rtol = checks.tolerance(rtol)
    if nodes is None:
        nodes = 3 if step is not None else 8 if rtol > 1e-7 else 10
    count = checks.integer("nodes", nodes, 2, 12)
    echoes = 2 if step is not None or rtol <= 1e-5 else 1 if rtol <= 1e-3 else 0
    kinks = _kinks(problem, t[-1], echoes)

    def measured(run: _Run) -> tuple[_Run, float]:
        finer = _Run(problem, count + 3, t, run.start)
        if not finer.follow(run.ends, run):
            return run, np.inf
        in_total = float(np.abs(finer.log_scale - run.log_scale).max())
        return run, max(relative_error(run.values, finer.values, 1e10 * _TINY), in_total)

    if step is None:
        run, error = to_tolerance(
            lambda local: measured(_Run(problem, count, t).adapt(kinks, local)),
            rtol,
            first=min(rtol, 1e-2),
        )
    else:
        step = checks.positive("step", step)
        if t[-1] > step * MOST_STEPS:
            raise ValueError(
                f"step must be at least {t[-1] / MOST_STEPS:g}, since a run may take at most "
                f"{MOST_STEPS} steps, got {step}"
            )
        ends: list[float] = []
        for left, right in pairwise([0.0, *kinks]):
            parts = max(int(np.ceil((right - left) / step - 1e-9)), 1)
            ends += np.linspace(left, right, parts + 1)[1:].tolist()
        run = _Run(problem, count, t)
        error = measured(run)[1] if run.follow(ends) else np.inf
        if not np.isfinite(error) or (run.values < 0).any():
            raise SolverError(f"step={step:g} is too long for this model; shorten it, or use rtol")
    return Solution(t, run.values, run.log_scale, error, len(run.ends), run.history)


class _Run:
    """One pass from time 0 to the last output time.

    A panel is an array with a column for each of the rule's points. Its rows are y, b, the
    number in the cohort, and the number in the cohort's tail.
    """

    def __init__(
        self, problem: Problem, count: int, times: Array, start: Array | None = None
    ) -> None:
        self.problem, self.times, self.rule = problem, times, radau(count)
        self.history = History(problem.cohort, problem.density, self.rule)
        self.ends: list[float] = []
        self.panels: list[Array] = []
        self._last_step = 0.0
        y = np.array(problem.start, dtype=float)
        self.start = integrals = self.history.past(np.zeros(1))[:, 0] if start is None else start
        *slopes, inflow = problem.equations(y, integrals[:-1])
        self.state = np.array([*y, inflow, integrals[0], integrals[-1]])
        self.pace = float(np.abs(slopes).sum() / (y.sum() + integrals[0]))
        self.size = m = y.size
        self.shown = [*range(m), m + 1]
        self.values = np.repeat(self.state[self.shown, None], times.size, axis=1)
        self.log_scale = np.zeros(times.size)
        self._nudge = 1e-30j * np.eye(m + len(problem.cohort.weights))[..., None]
        self._operators = np.array([self.rule.integrate] * m + [np.eye(count)])
        self._identity = np.eye((m + 1) * count)
        self._linear = np.zeros((len(self._nudge), count, (m + 1) * count))
        self._linear[:m] = self._identity[: m * count].reshape(m, count, -1)

    def adapt(self, kinks: list[float], local: float) -> _Run:
        """Choose panels so that each polynomial's last Chebyshev coefficient is below `local`."""
        history, m, final = self.history, self.size, self.times[-1]
        proposal = 2 / (self.pace + self.problem.cohort.hazard.sup + 1 / max(final, 1e-300))
        free, failures, mark = 0, 0, 0.0
        with progress(final, "Simulating") as report, np.errstate(all="ignore"):
            for kink in kinks:
                target = kink
                while (now := history.time) < kink:
                    parts = np.ceil((target - now) / (1.1 * proposal))
                    end = target if parts <= 1 else now + (target - now) / parts
                    step = end - now
                    panel = self._collocate(step, 0.03 * np.sqrt(local))
                    excess = np.inf if panel is None else self._roughness(panel, step) / local
                    change = 0.8 * max(excess, 1e-9) ** (-1 / self.rule.count)
                    if panel is None or (excess > 1 and step > 1e-11 * now):
                        failures += 1
                        proposal = step * max(min(change, 0.7), 0.2)
                        if proposal < 1e-13 * now or failures > 200 + 3 * len(self.ends):
                            raise SolverError(f"the solver cannot get past t = {now:.6g}")
                        continue
                    if (deep := self._too_deep(panel[self.shown], step)) is not None:
                        target = deep
                        continue
                    self._accept(end, panel)
                    proposal = max(step * min(change, 5), proposal * (end == target), 1e-11 * end)
                    free += end != target
                    if free == 400:
                        _refuse_if_endless(len(self.ends) + free * (final - end) / (end - mark))
                        free, mark = 0, end
                    target = kink
                    report(end)
        if (self.values[: m + 1] < 0).any():
            raise SolverError("a compartment went negative; tighten rtol")
        return self

    def follow(self, ends: list[float], guide: _Run | None = None) -> bool:
        """Take the given panels, starting from another run's if there is one. False on failure."""
        carry = (guide or self).rule.lagrange(self.rule.nodes).T
        with progress(len(ends), "Checking") as report, np.errstate(all="ignore"):
            for k, end in enumerate(ends):
                guess = None if guide is None else guide.panels[k][: self.size + 1] @ carry
                step = end - self.history.time
                # What Newton's method leaves is the square of its last correction. Starting from
                # a guide, that correction is the difference which the run is there to measure.
                panel = self._collocate(step, 1e-6 if guide is None else 1e-3, guess)
                if panel is None:
                    return False
                self._accept(end, panel)
                report(k)
        return True

    def _collocate(self, step: float, enough: float, guess: Array | None = None) -> Array | None:
        """Newton's method for the next panel; None if it does not converge."""
        m, p = self.size, self.rule.count
        weights = self.history.present(step)
        known = self.history.past(step * self.rule.nodes) + weights[..., 0] * self.state[m]
        weights = weights[..., 1:]
        operators = self._operators.copy()
        operators[:m] *= step
        base = self.state[: m + 1, None].copy()
        u = self._trend(step) if guess is None else guess
        base[m] = 0
        # The inputs of the equations, y and Y, are `fixed + linear @ u` at the nodes.
        linear = self._linear
        linear[m:, :, m * p :] = weights[:-1]
        fixed = np.zeros(linear.shape[:2])
        fixed[m:] = known[:-1]
        by_node, scale = linear.transpose(1, 0, 2), np.abs(u).max(axis=1)
        for _ in range(8):
            inputs = (fixed + linear @ u.ravel())[:, None] + self._nudge
            outputs = np.array(self.problem.equations(inputs[:m], inputs[m:]))
            residual = base + (operators @ outputs.real[:, 0, :, None])[..., 0] - u
            slopes = (outputs.imag.transpose(2, 0, 1) * 1e30) @ by_node
            jacobian = self._identity - (operators @ slopes.transpose(1, 0, 2)).reshape(u.size, -1)
            # Scaling keeps a compartment of 1e-100 as accurate as one of 1e5.
            empty = None if scale.all() else scale == 0
            if empty is not None:
                scale[empty] = scale.min(where=~empty, initial=1.0)
            scale = (scale + _TINY).repeat(p)
            scaled, failed = dgesv(jacobian * scale / scale[:, None], residual.ravel() / scale)[2:]
            correction = (scaled * scale).reshape(m + 1, p)
            if empty is not None:  # rounding must not seed a compartment that nothing flows into
                correction[empty & ~residual.any(axis=1)] = 0
            u = u + correction
            scale = np.abs(u).max(axis=1)
            size = (np.abs(correction) / (scale + _TINY)[:, None]).max()
            if failed or not size < np.inf:
                return None
            if size <= enough:
                panel = np.empty((m + 3, p + 1))
                panel[:, 0], panel[: m + 1, 1:] = self.state, u
                panel[m + 1 :, 1:] = (known + weights @ u[m])[[0, -1]]
                panel[np.abs(panel) < _TINY] = 0
                return panel
        return None

    def _trend(self, step: float) -> Array:
        """A first guess for the next panel: each value goes on at its latest rate of growth."""
        rows, points = slice(self.size + 1), self.rule.points
        growth = np.zeros(self.size + 1)
        if self.panels:
            before, last = self.panels[-1][rows, -2:].T
            growth = np.log(last / before) * (step / (self._last_step * (1 - points[-2])))
            growth[~(np.abs(growth) < 8)] = 0  # too fast to trust, or a value that was 0
        return np.asarray(self.state[rows, None] * np.exp(growth[:, None] * points[1:]))

    def _roughness(self, panel: Array, step: float) -> float:
        """The largest relative size of a last Chebyshev coefficient, or of an undershoot."""
        rows = panel[:-1]
        lowest = rows.min(axis=1)
        scale = np.maximum(lowest, _DEPTH * rows.max(axis=1)) + 1e15 * _TINY
        scale[-2] += 1e-12 * rows[-1, 0] / step  # the inflow alone can be exactly 0 for a while
        last = np.abs(rows @ self.rule.to_series[:, -2:]) @ (0.1, 1.0)
        return float((np.maximum(last, -lowest) / scale).max())

    def _too_deep(self, rows: Array, step: float) -> float | None:
        """An output time inside the panel at which a value is too small to interpolate."""
        limit = _DEPTH * rows.max(axis=1, keepdims=True)
        if not (rows < limit).any():
            return None
        now = self.history.time
        inside = self.times[self._between(now, now + step * (1 - 1e-9))]
        values = rows @ self.rule.lagrange((inside - now) / step).T
        deep = inside[((values < limit) & (limit > 1e15 * _TINY)).any(axis=0)]
        return float(deep[-1]) if deep.size else None

    def _between(self, start: float, end: float) -> slice:
        return slice(*self.times.searchsorted((start, end), side="right"))

    def _accept(self, end: float, panel: Array) -> None:
        history, m = self.history, self.size
        now = history.time
        inside = self._between(now, end)
        if inside.start < inside.stop:
            x = (self.times[inside] - now) / (end - now)
            values = panel[self.shown] @ self.rule.lagrange(x).T
            values[:, x == 1] = panel[self.shown, -1:]
            if self.problem.homogeneous:
                self.log_scale[inside] = history.log_scale + np.log(values.sum(axis=0))
                values /= values.sum(axis=0)
            self.values[:, inside] = np.where(np.abs(values) < 1e15 * _TINY, 0, values)
        history.append(end, panel[m], panel[-1, -1])
        self.ends.append(end)
        self._last_step = end - now
        self.panels.append(panel)
        self.state = panel[:, -1]
        if self.problem.homogeneous:
            total = self.state[self.shown].sum()
            history.rescale(total)
            self.state = self.state / total


def _refuse_if_endless(projected: float) -> None:
    if projected > MOST_STEPS:
        raise SolverError(
            f"times reaches too far: a run may take at most {MOST_STEPS} steps, and this one "
            f"would need about {projected:.2g}; end it earlier or loosen rtol"
        )


def _kinks(problem: Problem, final: float, echoes: int) -> list[float]:
    """The times at which the solution is not smooth, and then `final`.

    A kink arises when a jump in the initial density reaches a jump in a rate, and it echoes,
    smoother each time, after every such age. Step control copes with those that are left out.
    """
    ages = _strong_jumps([problem.cohort.hazard, *problem.cohort.weights])
    times = np.subtract.outer(ages, np.append(_strong_jumps([problem.density]), 0.0)).ravel()
    times = np.unique(times[(times > 0) & (times < final)])
    if times.size > 400:
        times = ages[ages < final][:400]
    for _ in range(echoes):
        more = np.union1d(times, np.add.outer(times, ages))
        if np.sum(more < final) > 40:
            break
        times = more[more < final]
    times = np.append(times, final)
    distinct = np.diff(times, append=np.inf) > 1e-13 * (times + problem.cohort.edges[-1])
    return [time for time in times[distinct].tolist() if time > 0]


def _strong_jumps(functions: list[Piecewise]) -> Array:
    """Where the functions jump. The many small steps that imitate a smooth curve are left out."""
    found = []
    for function in functions:
        jumps = function.jumps
        if jumps.size > 20:
            sizes = np.abs(function(jumps) - function(jumps * (1 - 1e-12)))
            jumps = jumps[sizes > 0.05 * function.sup]
        found.append(jumps)
    return np.unique(np.concatenate(found))
