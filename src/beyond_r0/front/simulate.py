"""Problem (1) solved to a requested accuracy, and the result of such a run."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..core import checks, rates
from ..core.accuracy import relative_error, to_tolerance
from ..core.checks import Array
from ..core.tables import Tabular
from ._numerics import march
from ._numerics.equations import Stefan
from ._numerics.march import Report
from ._numerics.mesh import Probed, Snapshot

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
    """The checked initial data. Calling it evaluates I0, which is zero from h0 on."""

    def __init__(self, h0: object, I0: object, S0: object) -> None:
        self.h0 = within("h0", checks.positive("h0", h0), 1e-4, 1e4)
        self.S0 = within("S0", checks.non_negative("S0", S0), 0, 1e4)
        if not callable(I0):
            raise TypeError(f"I0 must be a function of x that vanishes at h0, got {I0!r}")
        self._function: Callable[[Array], Any] = I0
        self.probed = Probed(self, self.h0)
        self.peak = self.probed.peak
        if self.peak:
            within("the largest value of I0", self.peak, 1e-200, 1e6)
        last = float(self(np.array([self.h0]))[0])
        if last > 1e-6 * self.peak:
            raise ValueError(f"I0 must vanish at the front h0={self.h0:g}, got {last:.6g} there")

    def __call__(self, x: Array) -> Array:
        # Stay just inside h0, where rounding could make a cosine negative.
        inside = np.minimum(x, self.h0 * (1 - 1e-14)).ravel()
        values = rates.evaluate("I0", self._function, inside).reshape(x.shape)
        return np.where(x > self.h0, 0.0, values)

    def slope(self) -> float:
        """−I0′(h0), by a one-sided difference of second order."""
        gap = 1e-6 * self.h0
        last, near, far = self(self.h0 - gap * np.arange(3.0))
        return max(float(4 * near - far - 3 * last) / (2 * gap), 0.0)


class Profiles(NamedTuple):
    """The two densities at the same points."""

    S: Array
    I: Array


@dataclass(frozen=True, eq=False)
class FrontRun(Tabular):
    """A solution of problem (1) at the requested times.

    Attributes
    ----------
    t, h, speed : ndarray, shape (times,)
        The times, the position of the front and its speed h′.
    x, S, I : ndarray, shape (times, 201)
        The profiles between the wall and the front. Row k of ``x`` runs from 0 to ``h[k]``, with
        the points closest together at the ends. `profiles` gives them anywhere else.
    infected : ndarray, shape (times,)
        The integral of I over space.
    defect : ndarray, shape (times,)
        The drift of the conserved quantity ∫(I + S − S0) dx + (h − h0)/μ + γ∬I dx dt from its
        first value ∫I0 dx. For d = 0 the double integral is taken as ∫ln(S0/S) dx.
    error : float
        The estimated largest relative error: of h; of h′, against the largest of h′, the mean
        speed so far and 1e-4; of S, against S0; and of I, against its peak at that time, or a
        thousandth of its highest peak so far if that is more. Where the numerical solution dips
        below I = 0, exceeds S = S0 or lets the front retreat, it is moved back to the bound, and
        the change counts in ``error``.
    """

    t: Array
    h: Array
    speed: Array
    x: Array
    S: Array
    I: Array
    infected: Array
    defect: Array
    error: float
    _states: tuple[Snapshot, ...] = field(repr=False)
    _S0: float = field(repr=False)

    MEANINGS: ClassVar = {
        "t": "times",
        "h": "position of the front",
        "speed": "speed of the front",
        "infected": "integral of I over space",
        "x": "points between the wall and the front, one row to a time",
        "S": "susceptibles at those points",
        "I": "infectives at those points",
        "defect": "drift of the conserved quantity",
        "error": "estimated relative error",
    }

    def profiles(self, x: ArrayLike, index: int | None = None) -> Profiles:
        """S and I at fixed points x ≥ 0, also ahead of the front.

        Each has one row to a time, or is only the row for ``t[index]``.
        """
        states = self._states
        if index is not None:
            states = (states[checks.integer("index", index, -self.t.size, self.t.size - 1)],)
        points = checks.sequence("x", x, 20_000_000 // len(states))
        S, I = _densities(states, np.tile(points, (len(states), 1)), self._S0)
        S, I = np.minimum(S, self._S0), np.maximum(I, 0.0)
        return Profiles(S, I) if index is None else Profiles(S[0], I[0])


def _densities(states: tuple[Snapshot, ...], x: Array, S0: float) -> Profiles:
    S, I = np.empty_like(x), np.empty_like(x)
    for k, state in enumerate(states):
        u, w = state.at(x[k])
        S[k], I[k] = S0 * np.exp(-w), np.exp(state.level) * u
    return Profiles(S, I)


class _Raw:
    """What one march gave, before any bound is enforced."""

    def __init__(self, problem: Stefan, start: Start, t: Array, reports: list[Report]) -> None:
        self.problem, self.start, self.t = problem, start, t
        self.states = tuple(report.state for report in reports)
        self.h = np.array([state.h for state in self.states])
        self.speed = np.array([report.speed for report in reports])
        self.x = self.h[:, None] * _SHARES
        self.S, self.I = _densities(self.states, self.x, start.S0)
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
        paid = np.array([state.paid for state in self.states])
        mean_speed = self.problem.mu * paid / np.maximum(self.t, 1e-300)
        peaks = self.I.max(axis=1)
        highest = np.maximum.accumulate(np.maximum(peaks, self.start.peak))
        parts = [
            relative_error(h, self.h),
            relative_error(speed, self.speed, np.maximum(mean_speed, 1e-4)),
            relative_error(S, self.S, self.start.S0 or 1.0),
            relative_error(I, self.I, np.maximum(peaks, 1e-3 * highest + 1e-300)[:, None]),
        ]
        return float(np.nan_to_num(np.max(parts), nan=np.inf))

    def result(self, mass: float, error: float) -> FrontRun:
        problem, infected, defect = self.problem, [], []
        for state in self.states:
            u, w = state.values
            infected.append(max(np.exp(state.level) * state.integral(u), 0.0))
            removed = problem.gamma * (state.exposure if problem.d else state.integral(w))
            used = -problem.S0 * state.integral(np.expm1(-w))
            defect.append(infected[-1] - used + state.paid + removed - mass)
        h, speed, S, I = self.bounded
        totals = np.array(infected), np.array(defect)
        x = h[:, None] * _SHARES
        return FrontRun(self.t, h, speed, x, S, I, *totals, error, self.states, problem.S0)


def _mass(state: Snapshot) -> float:
    return float(np.exp(state.level)) * state.integral(state.values[0])


def _degree(tol: float) -> int:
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
        step, shortest = checks.positive("step", step), 2 * t[-1] / march.MOST_STEPS
        if step < shortest:
            raise ValueError(f"step must be at least {shortest:g} for this run, got {step:g}")
    if not start.peak:
        empty = Snapshot(np.array([0.0, start.h0]), 1, np.zeros((2, 1, 3)))
        return _Raw(problem, start, t, [Report(empty, 0.0)] * t.size).result(0.0, 0.0)

    def run(
        tol: float, degree: int, step: float | None = None, cells: int | None = None
    ) -> tuple[_Raw, float]:
        if cells is None:
            state = march.first_snapshot(problem, start.probed, degree, tol)
        else:
            state = march.equal_cells(problem, start.h0, start, cells, t[-1])
        reports = march.March(problem, state, t, tol, step=step, remesh=cells is None).run()
        return _Raw(problem, start, t, reports), _mass(state)

    def attempt(tol: float) -> tuple[tuple[_Raw, float], float]:
        # The coarse run errs about six times as much as the fine one; a third allows for scatter.
        (coarse, _), (fine, mass) = run(6 * tol, _degree(tol) - 2), run(tol, _degree(tol))
        gap = fine.distance(coarse.h, coarse.speed, coarse.S, coarse.I)
        return (fine, mass), max(gap / 3, fine.distance(*fine.bounded))

    first = min(rtol / 2, 1e-2)
    (raw, mass), error = to_tolerance(attempt, rtol, first=first, tightest=1e-11)
    if step is not None or cells is not None:
        reference, (raw, mass) = raw, run(first, _degree(first), step, cells)
        error = max(error, reference.distance(raw.h, raw.speed, raw.S, raw.I))
    return raw.result(mass, error)
