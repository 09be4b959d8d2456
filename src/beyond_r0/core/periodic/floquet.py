"""The Floquet multipliers of a cycle: the factors by which disturbances grow in one period.

A small disturbance (η, β) of the variables and the inflows solves the linearised equations

    η′ = J_f(t) (η, Z) − r η,    β = J_g(t) (η, Z),    Z(t) = ∫ w(a) Π(a) exp(−ra) β(t − a) da,

with the slopes J taken along the cycle. Radau collocation carries η and the past of β through one
period. The multipliers are the eigenvalues of that map, and the largest are found by Arnoldi's
method. A shift in time is a disturbance with the multiplier 1. It is left out, and how well the
map keeps it measures the error. So it is with the size of a population that grows.

Without a stage each step is a small matrix, and the shift is left out after every one. So a cycle
that runs along a repelling curve for a while, a canard, does not magnify the error in that shift.
"""

from __future__ import annotations

import math
from functools import reduce

import numpy as np

from ..accuracy import SolverError
from ..checks import Array, ComplexArray
from ..cohorts import Cohort
from ..radau import radau
from .fourier import Equations, filtered

_NODES = 6
_MOST_STEPS = 5000
_BLOCK = 8  # disturbances that are carried along together
_MOST_PERIODS = 60
_TOLERATED = 1e3  # multipliers are refused if their error is this many times what was aimed at
_FORGOTTEN = 30.0  # the cumulative hazard beyond which the past is not kept in detail


class _Memory:
    """One stage: its inflow at the nodes of the last `depth` steps, and the number who are older.

    `weights` takes the inflow at those nodes, and at the nodes of the step to come, to each
    integral at each of the latter. `from_old` does the same for the older members.
    """

    def __init__(self, cohort: Cohort, h: float, growth: float) -> None:
        rule, m = radau(_NODES), _NODES
        kept = cohort.hazard.integral(cohort.edges) + growth * cohort.edges < _FORGOTTEN
        oldest = max([cohort.edges[min(kept.sum(), kept.size - 1)], *cohort.marks])
        self.depth = depth = math.ceil(oldest / h)
        self.length = depth * m + 1
        weights = np.zeros((m, self.length + m, len(cohort.weights) + cohort.marks.size))
        for node, c in enumerate(rule.nodes):
            ages, parts = cohort.quadrature(h * np.append(0, c + np.arange(depth + 1)), growth)
            entered = depth + c - ages / h  # in steps, from the start of the memory
            step = entered.astype(int).clip(0, depth)
            shares = rule.lagrange(entered - step)
            where = step[:, None] * m + np.arange(m + 1)
            for row, part in enumerate(parts):
                terms = (shares * part[:, None]).ravel()
                weights[node, :, row] = np.bincount(where.ravel(), terms, self.length + m)
        self.ageing = parts[0, step == 0] @ shares[step == 0] * (not cohort.ends)
        staying = np.exp(-(cohort.hazard.tail + growth) * h * rule.nodes) * (not cohort.ends)
        self.staying = staying[-1]
        self.weights = weights[..., 1:].transpose(2, 0, 1)  # integral, node, past node
        self.from_old = np.append(cohort.tails[1:], 0 * cohort.marks)[:, None] * staying

    def state(self, inflow: Array) -> Array:
        """The memory at the end of a period, for a periodic inflow that is given at the nodes."""
        steps = inflow.size // _NODES
        starts = -self.length - _NODES * np.arange(1, steps + 1)
        aged = inflow.take(starts[:, None] + np.arange(_NODES + 1), mode="wrap") @ self.ageing
        old = aged @ self.staying ** np.arange(steps) / (1 - self.staying**steps)
        return np.append(inflow.take(np.arange(-self.length, 0), mode="wrap"), old)

    def importance(self) -> Array:
        """For each entry of `state`, the share of an integral that lies at its age or beyond."""
        old = self.from_old[:, -1:] * self.ageing.sum() / (1 - self.staying)
        beyond = np.abs(np.hstack([old, self.weights[:, -1]])).cumsum(axis=1)
        shares = (beyond / np.maximum(beyond[:, -1:], 1e-300)).max(axis=0)
        return np.append(shares[1 + _NODES :] / self.length, shares[0]).clip(min=1e-20)


class _Monodromy:
    """The map of one period, in so many `steps`, on disturbances relative to the cycle.

    Each of the `maps` takes η at the start of a step, and the past's part of Z, to η and β at its
    nodes. The columns of `neutral` span the disturbances that are left out.
    """

    def __init__(self, cycle: Equations, steps: int) -> None:
        system, rule, n, m = cycle.system, radau(_NODES), cycle.count, _NODES
        size, h = len(system.keys), cycle.orbit.period / steps
        self.count, self.steps = n, steps
        self.memories = [_Memory(cohort, h, cycle.growth) for cohort in system.cohorts]
        inputs, amounts, rising = _along(cycle, steps)
        J = system.linearise(inputs)[1][:-1].reshape(size, -1, steps, m)
        J[range(n), range(n)] -= cycle.growth

        # In each step the unknowns u at the nodes are η(start) + B (E u + what the past adds to Z).
        rules = np.array([h * rule.integrate] * n + [np.eye(m)] * (size - n))
        B = np.einsum("oik,oqsk->soiqk", rules, J).reshape(steps, size * m, -1)
        E = np.zeros((len(system.names), m, size, m))
        E[range(n), :, range(n)] = np.eye(m)
        for k, memory in enumerate(self.memories):
            E[n + np.flatnonzero(system.owner == k), :, n + k] = memory.weights[..., -m:]
        left = np.eye(size * m) - B @ E.reshape(-1, size * m)
        start = np.broadcast_to(np.eye(size, n).repeat(m, axis=0), (steps, size * m, n))
        units = np.where(amounts > 0, amounts, 1.0)  # so that a trough counts as much as a peak
        scale = units.reshape(size, steps, m).transpose(1, 0, 2).reshape(steps, -1, 1)
        right = np.concatenate([start, B[..., n * m :]], axis=2) / scale
        self.maps = scale * np.linalg.solve(left * scale.transpose(0, 2, 1) / scale, right)

        importance = np.concatenate([np.ones(n), *(past.importance() for past in self.memories)])
        level = np.abs(self._state(units))
        self.units = (np.where(level > 0, level, 1.0) / np.sqrt(importance))[:, None]
        neutral = [amounts * rising, amounts][: 1 + cycle.grows]
        self.neutral = np.linalg.qr(np.array([*map(self._state, neutral)]).T / self.units)[0]
        self._at_ends = units[:, m - 1 :: m].T, np.array(neutral)[..., m - 1 :: m].T

    def without_stages(self) -> Array:
        """The map as a matrix, on the directions that lie across the neutral ones at each step."""
        units, neutral = self._at_ends
        across = np.linalg.qr(neutral / units[..., None], "complete")[0][..., neutral.shape[2] :]
        onto, back = (across / units[..., None]).transpose(0, 2, 1), across * units[..., None]
        steps = onto @ self.maps[:, _NODES - 1 :: _NODES] @ np.roll(back, 1, axis=0)
        return np.asarray(reduce(np.matmul, steps[::-1]))

    def _state(self, periodic: Array) -> Array:
        pasts = map(_Memory.state, self.memories, periodic[self.count :])
        return np.concatenate([periodic[: self.count, -1], *pasts])

    def __call__(self, disturbances: Array) -> Array:
        """Each column, one period later."""
        n, m = self.count, _NODES
        ends = np.cumsum([n, *(memory.length + 1 for memory in self.memories)])
        eta, *stored = np.split(disturbances * self.units, ends[:-1])
        olds = [past[-1] for past in stored]
        pasts = [
            np.vstack([past[:-1], np.empty((self.steps * m, past.shape[1]))]) for past in stored
        ]
        flat = [x.weights[..., :-m].reshape(-1, x.length) for x in self.memories]
        for first, step in zip(range(0, self.steps * m, m), self.maps, strict=True):
            known = [eta]
            for memory, weights, past, old in zip(self.memories, flat, pasts, olds, strict=True):
                window = past[first : first + memory.length]
                known.append(weights @ window + memory.from_old.reshape(-1, 1) * old)
            u = step @ np.concatenate(known)
            eta = u[m - 1 : n * m : m]
            for k, (memory, past) in enumerate(zip(self.memories, pasts, strict=True)):
                past[first + memory.length :][:m] = u[(n + k) * m :][:m]
                olds[k] = memory.staying * olds[k] + memory.ageing @ past[first : first + m + 1]
        stored = [np.vstack([p[self.steps * m :], old]) for p, old in zip(pasts, olds, strict=True)]
        return np.asarray(np.vstack([eta, *stored]) / self.units)


def _along(cycle: Equations, steps: int) -> tuple[Array, Array, Array]:
    """At the nodes of all the steps: y and Y, y and b, and the slopes of ln y and ln b."""
    harmonics = np.arange(cycle.orbit.phases // 2 + 1)
    to_nodes = np.exp(2j * np.pi * harmonics[:, None] * radau(_NODES).nodes / steps)
    to_nodes[1:] *= 2

    def between(values: Array) -> Array:
        """From one step to the next, harmonics that differ by `steps` turn alike."""
        series = np.fft.rfft(values, norm="forward")[..., None] * to_nodes
        series = np.pad(series, [(0, 0), (0, -harmonics.size % steps), (0, 0)])
        folded = np.sum(np.split(series, series.shape[1] // steps, axis=1), axis=0)
        return np.fft.ifft(folded, axis=1, norm="forward").real.reshape(-1, steps * _NODES)

    amounts, rising = np.zeros((2, len(cycle.amounts), steps * _NODES))
    amounts[cycle.rows] = np.exp(between(cycle.orbit.logs))
    rising[cycle.rows] = between(filtered(cycle.orbit.logs, cycle.by_time))
    Y, deep = cycle.inputs[cycle.count :], [*cycle.by_age]
    integrals = between(Y)
    integrals[deep] = np.exp(between(np.log(Y[deep])))
    return np.vstack([amounts[: cycle.count], integrals]), amounts, rising


@np.errstate(all="ignore")
def multipliers(cycle: Equations, accuracy: float, own_error: float) -> ComplexArray:
    """The largest multipliers, by falling modulus. All that exceed 1 are among them.

    No number of steps makes them much more accurate than the cycle, which has its `own_error`.
    """
    steps = max(6, cycle.orbit.phases // 10)
    if cycle.system.stages:
        found, error = _with_stages(cycle, steps, accuracy)
    else:
        found, error = _of_odes(cycle, steps, min(max(accuracy, own_error / 5), 20 * accuracy))
    if not error <= _TOLERATED * accuracy:
        raise SolverError("the Floquet multipliers cannot be resolved")
    return found


def _of_odes(cycle: Equations, steps: int, accuracy: float) -> tuple[ComplexArray, float]:
    """All the multipliers and their error: the steps are halved until that no longer moves them."""
    before, error = np.inf, math.inf
    while not error <= accuracy and steps <= 4 * _MOST_STEPS:
        matrix = _Monodromy(cycle, steps).without_stages()
        if not np.isfinite(matrix).all():
            return np.zeros(0, complex), math.inf
        values = np.linalg.eigvals(matrix).astype(complex)
        values = values[np.argsort(-np.abs(values), kind="stable")]
        error = np.max(np.abs(np.abs(values) - before) / (1 + np.abs(values)))
        steps, before = 2 * steps, np.abs(values)
    return values, error


def _with_stages(cycle: Equations, steps: int, accuracy: float) -> tuple[ComplexArray, float]:
    """The largest multipliers and their error: the steps are halved until a shift is kept."""
    before = math.inf
    while True:
        period = _Monodromy(cycle, steps)
        defect = float(np.linalg.norm(period(period.neutral) - period.neutral))
        # A small defect that more steps leave as it is comes from the cycle's own error, and one
        # that they shrink only slowly comes from a corner of the equations.
        stays = 0.5 * before < defect < 2 * before < 0.1
        slow = before / 8 < defect < 0.1 * _TOLERATED * accuracy
        if defect <= accuracy or stays or slow or steps > _MOST_STEPS:
            break
        steps, before = 2 * steps, defect
    found = _arnoldi(period, accuracy) if math.isfinite(defect) else np.zeros(0, complex)
    return found, defect / np.abs(found).max(initial=1.0)


def _arnoldi(period: _Monodromy, accuracy: float) -> ComplexArray:
    """The eigenvalues of the map in the space that it spans from a few generic disturbances."""
    size, skipped = period.neutral.shape
    block = np.cos(np.outer(np.arange(1, size + 1), np.sqrt(np.arange(2, _BLOCK + 2))) ** 2)
    block = period(block)  # a past that the model can have
    basis, images = period.neutral, np.empty((size, 0))
    for periods in range(1, _MOST_PERIODS):
        block = block / np.maximum(np.linalg.norm(block, axis=0), 1e-300)
        directions, sizes, _ = np.linalg.svd(_across(block, basis), full_matrices=False)
        block = np.linalg.qr(_across(directions[:, sizes > 1e-12], basis))[0]
        basis, block = np.hstack([basis, block]), period(block)
        images = np.hstack([images, block])
        values, vectors = np.linalg.eig(basis[:, skipped:].T @ images)
        order = np.argsort(-np.abs(values), kind="stable")
        values, errors = values[order], np.linalg.norm(_across(images, basis) @ vectors, axis=0)
        sure = int(np.argmin(np.append(errors[order] <= accuracy * (1 + np.abs(values)), False)))
        # Slow loss from a stage crowds many small multipliers together. The longer the search
        # takes, the larger those that it may leave undecided.
        undecided = 1 - 0.92 ** (periods - 1) if sure or periods > 8 else 0
        if sure == values.size or abs(values[sure]) < undecided:
            return np.asarray(values[:sure], dtype=complex)
    raise SolverError("the Floquet multipliers lie too close together to be told apart")


def _across(vectors: Array, basis: Array) -> Array:
    """What is left of the vectors at right angles to an orthonormal basis."""
    return np.asarray(vectors - basis @ (basis.T @ vectors))
