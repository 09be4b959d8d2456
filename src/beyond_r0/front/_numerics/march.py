"""One run of the front solver: adaptive steps in time, on a mesh that adapts in space."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.accuracy import SolverError
from ...core.checks import Array
from ...core.progress import progress
from . import mesh, rosenbrock
from .control import Judgement, judge
from .element import lobatto
from .equations import Stefan, System
from .mesh import Snapshot

MOST_UNKNOWNS = 1500
MOST_STEPS = 10_000
_MOST_WORK = 400_000_000  # The squared number of unknowns, summed over the steps.
_REACH = 10.0  # S is undisturbed this many diffusion lengths ahead of the front.
_PATIENCE = 8  # Steps between attempts to merge elements.


class Report(NamedTuple):
    """The solution at one of the requested times."""

    state: Snapshot
    speed: float


def first_snapshot(problem: Stefan, I0: mesh.Probed, degree: int, tol: float) -> Snapshot:
    """The initial data, on a mesh that resolves them."""
    element, most = lobatto(degree), MOST_UNKNOWNS // (2 * degree)
    edges = I0.fitted(element, tol, most)
    if edges is None:
        raise SolverError(
            f"I0 is too rough to resolve with the limit of {most} elements: "
            "smooth it, or raise rtol"
        )
    inside = edges.size - 1
    if problem.d:
        edges = np.append(edges, I0.end + np.sqrt(problem.d) * min(edges[-1] - edges[-2], 1.0))
    return _sampled(I0.function, edges, inside, degree)


def equal_cells(
    problem: Stefan, h0: float, I0: Callable[[Array], Array], cells: int, end: float
) -> Snapshot:
    """The initial data on equal elements of degree 4, with room for S to diffuse until ``end``."""
    edges = np.linspace(0, h0, cells + 1)
    if problem.d:
        widths = 1 + _REACH * np.sqrt(problem.d * end) / h0
        count = int(np.ceil(cells * np.log(widths) / 2)) + 1
        edges = np.append(edges, h0 * np.geomspace(1, 1 + widths, count + 1)[1:])
    return _sampled(I0, edges, cells, 4)


def _sampled(I0: Callable[[Array], Array], edges: Array, inside: int, degree: int) -> Snapshot:
    I = I0(mesh.nodes(edges[: inside + 1], lobatto(degree)))
    I[-1, -1] = 0.0
    if not I.any():
        raise SolverError("I0 is zero at every node of the mesh: use more cells")
    values = np.zeros((2, edges.size - 1, degree + 1))
    values[0, :inside] = I / I.max()
    return Snapshot(edges, inside, values, float(np.log(I.max())))


def _pinned(edges: Array, h0: float, h: float) -> Array:
    """The edges with one at h0, where S has a kink, as soon as the front has left that point."""
    ahead = int(np.searchsorted(edges, h0))
    if h <= h0 or h0 in edges or h - h0 < 0.1 * (edges[ahead] - edges[ahead - 1]):
        return edges
    return np.insert(edges, ahead, h0)


def _with_room(state: Snapshot, reach: float) -> Snapshot:
    """The state with empty elements added until the mesh ends ``reach`` ahead of the front."""
    while state.edges[-1] - state.h < reach:
        edges = np.append(state.edges, state.h + 6 * (state.edges[-1] - state.h))
        state = replace(state, edges=edges, values=np.pad(state.values, [(0, 0), (0, 1), (0, 0)]))
    return state


class March:
    """A run from ``state`` at t = 0 that keeps each step's error in time and space near ``tol``.

    A given ``step`` switches off the control in time. Without ``remesh`` the elements keep their
    places in x/h. The requested times are filled in by interpolation.
    """

    def __init__(
        self,
        problem: Stefan,
        state: Snapshot,
        times: Array,
        tol: float,
        *,
        step: float | None = None,
        remesh: bool = True,
    ) -> None:
        self.problem, self.times, self.tol = problem, times, tol
        self.step, self.remesh = step, remesh
        self.anchor = state.h if remesh else 0.0
        self.highest, self.calm = state.level, 0
        pace = state.lengths[state.inside - 1] ** -2 + problem.gamma + problem.S0
        self.t, self.dt = 0.0, step or tol**0.5 / (pace + np.exp(state.level))
        self.reports = [Report(state, 0.0)] if times[0] == 0 else []
        self._adopt(state)

    def run(self) -> list[Report]:
        work = 0
        # A step that is too long may overflow. It then fails the test of its error.
        with np.errstate(all="ignore"), progress(self.times[-1] or 1, "Simulating") as done:
            for _ in range(MOST_STEPS):
                if len(self.reports) == self.times.size:
                    return self.reports
                work += self.y.size**2
                if work > _MOST_WORK or self.t + self.dt == self.t:
                    break
                done(self.t)
                self._try_step()
        raise SolverError(
            f"the front solver could not get past t={self.t:.6g} within its limit of work: "
            "raise rtol, or shorten the run"
        )

    def _adopt(self, state: Snapshot) -> None:
        """Go on with a new mesh. Until the anchor is an edge, the last element alone stretches."""
        if 2 * state.element.degree * (state.edges.size - 1) > MOST_UNKNOWNS:
            raise SolverError(
                f"the profiles need more than the limit of {MOST_UNKNOWNS} unknowns when the front "
                f"is at {state.h:.6g}: raise rtol, smooth I0 or use fewer cells"
            )
        behind = state.edges[: state.inside]
        anchor = self.anchor if self.anchor in behind else behind[-1]
        self.state, self.system = state, System(self.problem, state, anchor)
        self.y = self.system.y0
        self.linear: tuple[Array, Array] | None = None

    def _try_step(self) -> None:
        # An early report needs the layer, about √t thick, that forms at the front at the start.
        soon = max(self.times[len(self.reports)], (1e-10 * self.state.h) ** 2)
        layer, dt = 8 * soon**0.5, self.step or min(self.dt, max(soon / 4, self.t))
        if self.remesh and self.problem.d:
            roomy = _with_room(self.state, _REACH * np.sqrt(self.problem.d * (self.t + dt)))
            if roomy is not self.state:
                self._adopt(roomy)

        old, system = self.state, self.system
        self.linear = self.linear or system.linearised(self.y)
        taken = rosenbrock.step(system.rates, self.y, *self.linear, dt)
        new = system.snapshot(taken.after)
        found = judge(system, new, taken.error, self.tol)
        ratio, rough = found.in_time, found.in_space
        if self.step and not ratio * self.tol < 1:
            raise SolverError(f"step={dt:g} is too long at t={self.t:.6g}: shorten it, or omit it")
        # The level is often linear in time, so its error hides how fast I itself changes.
        if max(old.level, new.level) > self.highest - 30:
            ratio = max(ratio, ((new.level - old.level) / 4) ** 4)
        if old.lengths[old.inside - 1] > 1.5 * layer:
            rough[old.inside - 1] = np.inf

        if not (self.step or ratio <= 1.7):  # A near miss is not worth repeating.
            self.dt = dt * (max(0.2, 0.85 * ratio**-0.25) if ratio < np.inf else 0.2)
        elif self.remesh and rough.max() > 4:
            self._move_to(mesh.refined(old.edges, rough > 1))
        else:
            self._report(taken, dt)
            self.state, self.y, self.linear = new, taken.after, None
            self.t, self.highest = self.t + dt, max(self.highest, new.level)
            self.dt = self.step or dt * min(6.0, 0.95 * max(ratio, 1e-9) ** -0.25)
            self.calm += 1
            if self.remesh and (rough.max() > 0.5 or self.calm >= _PATIENCE):
                self._split_and_merge(found, layer)

    def _report(self, taken: rosenbrock.Stepped, dt: float) -> None:
        reached = np.searchsorted(self.times, self.t + dt, side="right")
        for time in self.times[len(self.reports) : reached]:
            y = taken.at((time - self.t) / dt)
            speed = self.problem.mu * self.system.rates(y)[-3]
            self.reports.append(Report(self.system.snapshot(y), speed))

    def _split_and_merge(self, found: Judgement, layer: float) -> None:
        state, keep = self.state, [self.anchor, self.state.h]
        if state.h - state.edges[max(state.inside - 2, 0)] > layer:
            keep.append(state.edges[state.inside - 1])
        spare = state.edges[mesh.spare_edges(state, 0.2 * found.allowed, keep)]
        self._move_to(np.setdiff1d(mesh.refined(state.edges, found.in_space > 0.5), spare))

    def _move_to(self, edges: Array) -> None:
        state = self.state
        edges = _pinned(edges, self.anchor, state.h)
        # After several merges at once there are probably more to be had.
        self.calm = _PATIENCE if edges.size < state.edges.size - 1 else 0
        if not np.array_equal(edges, state.edges):
            self._adopt(state.remeshed(edges))
