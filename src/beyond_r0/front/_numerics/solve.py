"""Problem (1) from the initial data h0, I0 and S0, solved to a requested accuracy.

A march bounds the error of each step, which says little about the error at the end. So the problem
is marched twice, the second time with a tighter tolerance and a higher degree, and both are
tightened until they agree. As a further check, the run reports how well it keeps the balance

    ∫I dx + (h − h0)/μ + γ ∬I dx dt = ∫I0 dx + ∫(S0 − S) dx:

whoever was ever infected is still infective, has left through the front, or has been removed.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...core import checks, rates
from ...core.accuracy import SolverError, relative_error, to_tolerance
from ...core.checks import Array
from ...core.constants import EQUAL
from ..results import FrontRun
from .equations import Stefan
from .march import MOST_STEPS, MOST_UNKNOWNS, REACH, March
from .mesh import Snapshot, densities, halved, lobatto

MOST_TIMES = 20_000
LONGEST_RUN = 1e7
TIGHTEST_RTOL = 1e-8
# Where the profiles are reported, as shares of h: closest together at the wall and the front.
_SHARES = np.sin(np.linspace(0, np.pi / 2, 201)) ** 2


def within(name: str, value: float, low: float, high: float) -> float:
    """Return ``value`` if it lies in the range that the solvers have been tried on."""
    if not low <= value <= high:
        raise ValueError(
            f"{name} must lie between {low:g} and {high:g}, got {value:g}; "
            "in the paper's scaling its natural size is about 1"
        )
    return value


class Start:
    """The checked initial data. Calling it evaluates I0, which is zero from h0 on.

    I0 is sampled at 20 000 points, and of each 50 the one where it bends most is kept as a probe.
    A fit that agrees at the probes cannot have missed a pulse between its own nodes.
    """

    def __init__(self, h0: object, I0: object, S0: object) -> None:
        self.h0 = within("h0", checks.positive("h0", h0), 1e-4, 1e4)
        self.S0 = within("S0", checks.non_negative("S0", S0), 0, 1e4)
        if not callable(I0):
            raise TypeError(f"I0 must be a function of x that vanishes at h0, got {I0!r}")
        self._function: Callable[[Array], Any] = I0
        x = np.linspace(0, self.h0, 20_002)
        values = self(x)
        self.peak, self._infected = float(values.max()), float(values.mean()) * self.h0
        bends = np.abs(np.diff(values, 2)).reshape(-1, 50)
        kept = 1 + bends.argmax(axis=1) + np.arange(0, 20_000, 50)
        self._probes, self._probed = x[kept], values[kept]
        if self.peak:
            within("the largest value of I0", self.peak, 1e-200, 1e6)
        last = float(self(np.array([self.h0]))[0])
        if last > 1e-6 * self.peak:
            raise ValueError(f"I0 must vanish at the front h0={self.h0:g}, got {last:.6g} there")

    def __call__(self, x: Array) -> Array:
        # Stay just inside h0, where rounding could make a cosine negative.
        inside = np.minimum(x, self.h0 * (1 - EQUAL)).ravel()
        values = rates.evaluate("I0", self._function, inside).reshape(x.shape)
        return np.where(x > self.h0, 0.0, values)

    def slope(self) -> float:
        """−I0′(h0), by a one-sided difference of second order."""
        gap = 1e-6 * self.h0
        last, near, far = self(self.h0 - gap * np.arange(3.0))
        return max(float(4 * near - far - 3 * last) / (2 * gap), 0.0)

    def edges(self, degree: int, tol: float, most: int, advice: str = "smooth it") -> Array:
        """A mesh of ``most`` elements at most that resolves I0 to the share ``tol`` of ∫I0 dx."""
        element, edges = lobatto(degree), np.array([0.0, self.h0])
        while edges.size <= most:
            values, lengths = self(element.positions(edges)), np.diff(edges)
            error = element.tails(values)
            misfit = element.interpolate(edges, values[None], self._probes)[0] - self._probed
            np.maximum.at(error, np.searchsorted(edges[1:-1], self._probes), np.abs(misfit))
            infected = max(float(lengths @ values @ element.weights), self._infected)
            rough = (error * lengths > tol * infected) & (lengths > 1e-11 * self.h0)
            if not rough.any():
                return edges
            edges = halved(edges, rough)
        raise SolverError(f"I0 is too rough to resolve with the limit of {most} elements: {advice}")


def first_snapshot(problem: Stefan, start: Start, degree: int, tol: float) -> Snapshot:
    """The initial data, on a mesh that resolves them."""
    edges = start.edges(degree, tol, MOST_UNKNOWNS // (2 * degree), "smooth it, or raise rtol")
    inside = edges.size - 1
    if problem.d:
        edges = np.append(edges, start.h0 + np.sqrt(problem.d) * min(edges[-1] - edges[-2], 1.0))
    return _sampled(start, edges, inside, degree)


def equal_cells(problem: Stefan, start: Start, cells: int, end: float) -> Snapshot:
    """The initial data on equal elements of degree 4, with room for S to diffuse until ``end``."""
    edges = np.linspace(0, start.h0, cells + 1)
    if problem.d:
        widths = 1 + REACH * np.sqrt(problem.d * end) / start.h0
        count = int(np.ceil(cells * np.log(widths) / 2)) + 1
        edges = np.append(edges, start.h0 * np.geomspace(1, 1 + widths, count + 1)[1:])
    return _sampled(start, edges, cells, 4)


def _sampled(start: Start, edges: Array, inside: int, degree: int) -> Snapshot:
    I = start(lobatto(degree).positions(edges[: inside + 1]))
    I[-1, -1] = 0.0
    if not I.any():
        raise SolverError("I0 is zero at every node of the mesh: use more cells")
    values = np.zeros((2, edges.size - 1, degree + 1))
    values[0, :inside] = I / I.max()
    return Snapshot(edges, inside, values, float(np.log(I.max())))


class _Raw:
    """What one march gave, before any bound is enforced."""

    def __init__(self, problem: Stefan, start: Start, t: Array, states: list[Snapshot]) -> None:
        self.problem, self.start, self.t, self.states = problem, start, t, tuple(states)
        self.h = np.array([state.h for state in states])
        self.speed = np.array([state.speed for state in states])
        self.x = self.h[:, None] * _SHARES
        self.S, self.I = densities(self.states, self.x, start.S0)
        if t[0] == 0:
            self.speed[0], self.I[0, :-1] = problem.mu * start.slope(), start(self.x[0, :-1])
        self.bounded = (
            np.maximum.accumulate(np.maximum(self.h, start.h0)),
            np.maximum(self.speed, 0.0),
            np.minimum(self.S, start.S0),
            np.maximum(self.I, 0.0),
        )

    def distance(self, h: Array, speed: Array, S: Array, I: Array) -> float:
        """The largest relative difference from other values, on the scales of `FrontRun.error`."""
        outflow = np.array([state.outflow for state in self.states])
        mean_speed = self.problem.mu * outflow / np.maximum(self.t, 1e-300)
        peaks = self.I.max(axis=1)
        highest = np.maximum.accumulate(np.maximum(peaks, self.start.peak))
        parts = [
            relative_error(h, self.h),
            relative_error(speed, self.speed, np.maximum(mean_speed, 1e-4)),
            relative_error(S, self.S, self.start.S0 or 1.0),
            relative_error(I, self.I, np.maximum(peaks, 1e-3 * highest + 1e-300)[:, None]),
        ]
        return float(np.nan_to_num(np.max(parts), nan=np.inf))

    def result(self, at_first: float, error: float) -> FrontRun:
        """The run within its bounds, with the defect against ``at_first`` infectives."""
        problem, infected, defect = self.problem, [], []
        for state in self.states:
            w = state.values[1]
            infected.append(max(state.infected, 0.0))
            removed = problem.gamma * (state.exposure if problem.d else state.integral(w))
            infections = -problem.S0 * state.integral(np.expm1(-w))
            defect.append(infected[-1] - infections + state.outflow + removed - at_first)
        h, speed, S, I = self.bounded
        totals = np.array(infected), np.array(defect)
        x = h[:, None] * _SHARES
        return FrontRun(self.t, h, speed, x, S, I, *totals, error, self.states, problem.S0)


def _degree(tol: float) -> int:
    """The degree of the elements: one more for each digit asked."""
    return int(np.clip(round(7.5 - np.log10(tol)), 10, 16))


def solve(
    problem: Stefan,
    start: Start,
    times: ArrayLike,
    rtol: float = 1e-3,
    step: float | None = None,
    cells: int | None = None,
) -> FrontRun:
    """Solve a Stefan problem; `Front.simulate` describes the arguments."""
    t = checks.increasing("times", checks.output_times(times), MOST_TIMES)
    if t[-1] > LONGEST_RUN:
        raise ValueError(f"times must not exceed {LONGEST_RUN:g}, got {t[-1]:g}; shorten the run")
    rtol = checks.tolerance(rtol, TIGHTEST_RTOL)
    if cells is not None:
        cells = checks.integer("cells", cells, 1, 128)
    if step is not None:
        step, shortest = checks.positive("step", step), 2 * t[-1] / MOST_STEPS
        if step < shortest:
            raise ValueError(f"step must be at least {shortest:g} for this run, got {step:g}")
    if not start.peak:
        empty = Snapshot(np.array([0.0, start.h0]), 1, np.zeros((2, 1, 3)))
        return _Raw(problem, start, t, [empty] * t.size).result(0.0, 0.0)

    def run(
        tol: float, degree: int, step: float | None = None, cells: int | None = None
    ) -> tuple[_Raw, float]:
        if cells is None:
            state = first_snapshot(problem, start, degree, tol)
        else:
            state = equal_cells(problem, start, cells, t[-1])
        states = March(problem, state, t, tol, step=step, remesh=cells is None).run()
        return _Raw(problem, start, t, states), state.infected

    def attempt(tol: float) -> tuple[tuple[_Raw, float], float]:
        # The coarse run errs about six times as much as the fine one; a third allows for scatter.
        (coarse, _), (fine, at_first) = run(6 * tol, _degree(tol) - 2), run(tol, _degree(tol))
        gap = fine.distance(coarse.h, coarse.speed, coarse.S, coarse.I)
        return (fine, at_first), max(gap / 3, fine.distance(*fine.bounded))

    first = min(rtol / 2, 1e-2)
    (raw, at_first), error = to_tolerance(attempt, rtol, first=first, tightest=1e-11)
    if step is not None or cells is not None:
        reference, (raw, at_first) = raw, run(first, _degree(first), step, cells)
        error = max(error, reference.distance(raw.h, raw.speed, raw.S, raw.I))
    return raw.result(at_first, error)
