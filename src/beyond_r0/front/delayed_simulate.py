"""The delayed SIS model by Radau collocation: the method of steps, with steps of any length.

On each step S and I are polynomials of degree 5 that satisfy the equations at the Radau nodes.
The delayed value comes from the history, from an earlier polynomial or, when the step is longer
than τ, from the unknown polynomial itself. So neither a short delay nor fast rates shorten the
steps. Derivatives of the solution jump at multiples of τ, one order higher each time, and steps
end on those multiples for as long as the method can feel the jumps.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ..core import checks, rates
from ..core.accuracy import SolverError, relative_error, to_tolerance
from ..core.checks import Array
from ..core.progress import progress
from ..core.rates import Rate
from ..core.tables import Tabular
from . import mesh
from .element import lobatto, radau

if TYPE_CHECKING:
    from .delayed import DelayedSIS

MOST_STEPS = 20_000
_DEGREE = 5
_TINY = 1e-250


@dataclass(frozen=True, eq=False)
class DelayedRun(Tabular):
    """A solution of `DelayedSIS` at the requested times.

    Attributes
    ----------
    t, S, I : ndarray, shape (times,)
    error : float
        The estimated largest relative error of S and I. A value below a millionth of the largest
        that it has been so far is measured against that millionth.
    """

    t: Array
    S: Array
    I: Array
    error: float

    MEANINGS: ClassVar = {
        "t": "times",
        "S": "susceptibles",
        "I": "infectives",
        "error": "estimated relative error",
    }


class _Path:
    """The solution so far, as one polynomial to a step."""

    def __init__(self, model: DelayedSIS, S: Rate, I: Rate, degree: int) -> None:
        self.model, self.history, self.element = model, I, radau(degree)
        self.y = np.array([rates.evaluate(n, f, np.zeros(1))[0] for n, f in [("S", S), ("I", I)]])
        self.count, self.edges = 0, np.zeros(MOST_STEPS + 1)
        self.values = np.empty((MOST_STEPS, 2, degree + 1))

    @property
    def t(self) -> float:
        return float(self.edges[self.count])

    def at(self, t: Array) -> Array:
        """S and I at times that the path has covered."""
        piece = np.searchsorted(self.edges[1 : self.count], t)
        left, right = self.edges[piece], self.edges[piece + 1]
        basis = self.element.basis((t - left) / (right - left))
        return np.asarray(np.einsum("nfk,nk->fn", self.values[piece], basis))

    def collocate(self, end: float, tol: float) -> Array | None:
        """The polynomials from now until ``end``, or None if Newton's method fails."""
        p, t, nodes = self.model, self.t, self.element.nodes[1:]
        dt, degree, eye = end - t, nodes.size, np.eye(nodes.size)
        lagged = t + dt * nodes - p.tau
        known, own = np.zeros(degree), np.zeros((degree, degree + 1))
        if t < p.tau:
            known = rates.evaluate("I", self.history, np.clip(lagged, -p.tau, -1e-300))
        else:
            now = dt * nodes >= p.tau
            own[now] = self.element.basis(nodes[now] - p.tau / dt)
            if not now.all():
                known[~now] = self.at(lagged[~now])[1]

        y = np.repeat(self.y[:, None], degree + 1, axis=1)
        derivative = self.element.derivative[1:] / dt
        k = p.m + p.alpha + p.delta
        for _ in range(10):
            (S, I), force = y[:, 1:], p.beta * (known + own @ y[1])
            slopes = (y - y[:, :1]) @ derivative.T
            residual = slopes - [p.Lambda - (p.m + force) * S + p.delta * I, force * S - k * I]
            by_S, by_I = np.diag(force), p.beta * S[:, None] * own[:, 1:]
            matrix = np.block(
                [
                    [derivative[:, 1:] + p.m * eye + by_S, by_I - p.delta * eye],
                    [-by_S, derivative[:, 1:] + k * eye - by_I],
                ]
            )
            # Scaling keeps the rounding of S out of an I that is far smaller.
            size = np.repeat(np.abs(y).max(axis=1) + dt * np.abs(residual).max(axis=1), degree)
            size += _TINY
            try:
                change = np.linalg.solve(matrix * size / size[:, None], residual.ravel() / size)
            except np.linalg.LinAlgError:
                return None
            y[:, 1:] -= (change * size).reshape(2, -1)
            if not own.any():  # With the delayed values known, the equations are linear.
                return y
            scale = np.abs(y).max(axis=1, keepdims=True) + _TINY
            if (np.abs(change * size).reshape(2, -1) <= max(1e-3 * tol, 1e-13) * scale).all():
                return y
        return None

    def append(self, end: float, y: Array) -> None:
        self.values[self.count], self.y = y, y[:, -1]
        self.count += 1
        self.edges[self.count] = end


def _rough_points(history: Rate, tau: float, tol: float) -> Array:
    """The points of (0, τ] that cut the history, moved forward by τ, into smooth pieces."""
    if not (callable(history) and tau):
        return np.array([tau])
    moved = mesh.Probed(lambda t: rates.evaluate("I", history, np.minimum(t - tau, -1e-300)), tau)
    edges = moved.fitted(lobatto(12), max(tol, 1e-11), 2000)
    if edges is None:
        raise SolverError("I is too rough to resolve with the limit of 2000 pieces: smooth it")
    return edges[1:]


def _march(
    model: DelayedSIS,
    S: Rate,
    I: Rate,
    times: Array,
    tol: float,
    degree: int = _DEGREE,
    step: float | None = None,
) -> tuple[Array, Array]:
    """S and I at ``times``, and the largest that each had been by then."""
    path, tau = _Path(model, S, I, degree), model.tau
    breaks = _rough_points(I, tau, tol)
    breaks = np.union1d(np.concatenate([breaks, breaks + tau]), tau * np.arange(1, 2 * degree + 1))
    crowd = max(model.Lambda / model.m, path.y.sum())
    dt = step or 0.1 / (model.m + model.alpha + model.delta + model.beta * crowd)
    last = path.element.to_series[-1]
    with np.errstate(all="ignore"), progress(times[-1] or 1.0, "Simulating") as done:
        for _ in range(MOST_STEPS):
            t, end = path.t, path.t + dt
            if t < breaks[-1]:
                stop = breaks[np.searchsorted(breaks, t, side="right")]
            else:
                stop = tau * (np.floor(t / tau + 1e-9) + 1) if dt < tau else np.inf
            end = stop if end > stop - 1e-6 * dt else end
            y = path.collocate(end, tol)
            ratio = np.inf
            if y is not None:
                # A compartment that starts empty is measured by what it holds after the step.
                size = np.maximum(np.abs(y).max(axis=1), _TINY)
                size = np.maximum(size, 1e-30 * crowd * (path.y == 0))
                ratio = float((np.abs(y @ last) / size).max()) / tol
            if step and not ratio < np.inf:
                raise SolverError(f"step={step:g} is too long at t={t:.6g}: shorten it, or omit it")
            if y is not None and (step or ratio <= 1 or end - t < 1e-13 * end):
                path.append(end, y)
                done(min(end, times[-1]))
                if end >= times[-1]:
                    peaks = np.maximum.accumulate(path.values[: path.count].max(axis=2))
                    piece = np.searchsorted(path.edges[1 : path.count], times)
                    return path.at(times), peaks[piece].T
            factor = (
                min(max(0.85 * max(ratio, 1e-9) ** (-1 / degree), 0.2), 5.0)
                if ratio < np.inf
                else 0.2
            )
            dt = step or max((end - t) * factor, dt if end == stop and factor >= 1 else 0.0)
    raise SolverError(
        f"the solver could not get past t={path.t:.6g} within its limit of {MOST_STEPS} steps: "
        "raise rtol, or shorten the run"
    )


def solve(
    model: DelayedSIS, times: ArrayLike, S: Rate, I: Rate, rtol: float, step: float | None
) -> DelayedRun:
    """Solve the model; `DelayedSIS.simulate` describes the arguments."""
    t, rtol = checks.output_times(times), checks.tolerance(rtol)
    S, I = rates.as_rate("S", S), rates.as_rate("I", I)
    if t[-1] * model.m > 1e6:
        raise ValueError(
            f"times must not exceed 1e6/m = {1e6 / model.m:g}, got {t[-1]:g}; shorten the run"
        )
    if step is not None:
        step, shortest = checks.positive("step", step), 2 * t[-1] / MOST_STEPS
        if step < shortest:
            raise ValueError(f"step must be at least {shortest:g} for this run, got {step:g}")

    def attempt(tol: float) -> tuple[tuple[Array, Array, Array], float]:
        # Both runs may take the same steps between breaks, so the check has a higher degree.
        (y, peaks), (check, _) = _march(model, S, I, t, tol), _march(model, S, I, t, tol / 10, 8)
        floor = 1e-6 * peaks + 1e6 * _TINY
        return (y, check, floor), relative_error(y, check, floor)

    (y, check, floor), _ = to_tolerance(attempt, rtol, first=min(10 * rtol, 1e-3), tightest=1e-11)
    if step is not None:
        y = _march(model, S, I, t, rtol, step=step)[0]
    # A value may dip below zero by its own error. Zero is then nearer the truth.
    return DelayedRun(t, y[0].clip(0), y[1].clip(0), relative_error(y, check, floor))
