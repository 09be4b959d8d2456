"""Steady states, from holding the force of infection at λ and letting the rest settle.

In a steady state each stage has a constant inflow b, so its integrals are Y = b L(0), where L is
the Laplace transform of weight times survival. What remains is

    f(y, Y, λ) = 0,    g(y, Y, λ) = b,    Φ(y, Y) = gain · λ.

These equations define the gain as a function of λ. It is R0 at λ = 0, and 1 at an endemic state.

If every multiple of a solution is a solution, a steady state is one that grows like exp(rt). Then
f = r y and Y = b L(r), and the population is set to 1. Such an r can lie closer to the pole of L
than rounding can tell, so the unknown is the gap between the two.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .accuracy import SolverError
from .checks import Array
from .constants import COMPLEX_STEP, EQUAL
from .curves import FORCE, PARAMETER, Curve, Path, Point, solve
from .roots import root_between
from .system import System

GAIN = PARAMETER
FORCES = np.geomspace(1e-20, 1e20, 401)
"""The forces of infection that are searched, whatever their unit."""

_SPENT = 1e-4  # a falling gain below this is followed only as long as it is easy
_RUNAWAY = 1e12  # and so is a rising gain above this


class Balance:
    """The equations above for one model, in the unknowns w = (y, b, [gap], λ, gain)."""

    second_opinion = True  # whether the derivatives behind R0 are found in two ways

    def __init__(self, system: System) -> None:
        self.system, self.count = system, len(system.variables)
        self.grows = bool(system.model._POPULATION)
        self.size = len(system.keys)
        self.pole = max((cohort.pole for cohort in system.cohorts), default=-math.inf)

    def growth(self, w: Array) -> tuple[Any, Any]:
        """The rate r, and its gap to the pole."""
        return (w[..., self.size] + self.pole, w[..., self.size]) if self.grows else (0, -self.pole)

    def transforms(self, z: NDArray[Any], gap: NDArray[Any]) -> NDArray[Any]:
        """L(z), with a row for each z and a column for each integral. `gap` is z − pole."""
        cohorts = self.system.cohorts
        rows = [c.transform(z, None if c.ends else gap + (self.pole - c.pole))[1:] for c in cohorts]
        return (rows[0] if len(rows) == 1 else np.concatenate(rows)).T

    @cached_property
    def totals(self) -> Array:
        """L(0). A stage that nobody leaves can be steady only if it is empty, and has 0."""
        rows = [c.totals[1:] if c.pole else 0 * c.bounds(0)[0][1:] for c in self.system.cohorts]
        return np.concatenate([[], *rows])

    def inputs(self, w: Array) -> Array:
        """y, Y and λ for one set of unknowns."""
        L = self.transforms(*self.growth(w[None]))[0] if self.grows else self.totals
        return np.concatenate([w[: self.count], L * w[self.count + self.system.owner], w[FORCE:-1]])

    def equations(self, w: Array, slopes: Array | None = None) -> tuple[Array, Array]:
        """What is left of each equation, and the Jacobian, for each row of unknowns.

        The `slopes` of the outputs are found here unless they are given.
        """
        n, size, L = self.count, self.size, self.totals[None]
        inflows = w[:, n + self.system.owner]
        if self.grows:
            rate, gap = self.growth(w)
            nudged = self.transforms(rate + 1j * COMPLEX_STEP, gap + 1j * COMPLEX_STEP)
            L, by_rate = nudged.real, inflows * nudged.imag / COMPLEX_STEP
        inputs = np.concatenate([w[:, :n], L * inflows, w[:, FORCE:-1]], axis=1)
        outputs, found = self.system.linearise(inputs.T)
        outputs, slopes = outputs.T, found.transpose(2, 0, 1) if slopes is None else slopes
        if self.grows:  # the size of the population is one more output, placed before Φ
            outputs = np.insert(outputs, size, inputs[:, :-1] @ self.system.population - 1, axis=1)
            slopes = np.insert(slopes, size, np.append(self.system.population, 0), axis=1)
        residual, jacobian = outputs, np.zeros((*outputs.shape, w.shape[1]))
        jacobian[..., :n], jacobian[..., FORCE] = slopes[..., :n], slopes[..., -1]
        jacobian[..., n:size] = slopes[..., n:-1] @ (L[..., None] * self.system.members)
        residual[:, n:size] -= w[:, n:size]
        jacobian[:, n:size, n:size] -= np.eye(size - n)
        residual[:, -1] -= w[:, GAIN] * w[:, FORCE]
        jacobian[:, -1, FORCE] -= w[:, GAIN]
        jacobian[:, -1, GAIN] -= w[:, FORCE]
        if self.grows:
            residual[:, :n] -= rate[:, None] * w[:, :n]
            jacobian[:, :n, :n] -= rate[:, None, None] * np.eye(n)
            jacobian[..., size] = (slopes[..., n:-1] @ by_rate[..., None])[..., 0]
            jacobian[:, :n, size] -= w[:, :n]
        return residual, jacobian

    @cached_property
    def slack(self) -> float:
        """How close to 1 a gain must be to count as 1."""
        return 10 * EQUAL if self.system.analytic else 1e-9

    @cached_property
    @np.errstate(all="ignore")
    def disease_free(self) -> Array:
        """The unknowns at λ = 0: the model's own y, and the inflows that go with it."""
        system, inflows = self.system, slice(self.count, self.size)
        w = np.concatenate([system.start, np.zeros(len(system.stages) + self.grows + 2)])[None]
        w[:, self.size : FORCE] = -self.pole
        if system.model._TRUSTED:
            return np.asarray(w[0])
        if not np.isfinite(self.equations(w)[0]).all():  # as when everybody lives in a stage
            w[:, inflows] = 1
        for _ in range(50):
            (residual,), (jacobian,) = self.equations(w)
            terms = np.nan_to_num(np.abs(jacobian)) @ np.abs(w[0])
            unsteady = ~(np.abs(residual) <= 1e-8 * terms)
            if not np.abs(residual[inflows]).max(initial=0) > 1e-14 * w[0, inflows].max(initial=0):
                break
            w[0, inflows] -= solve(jacobian[inflows, inflows], residual[inflows, None])[:, 0]
        for row in np.flatnonzero(unsteady)[:1]:
            raise ValueError(
                f"{system.title}.variables() must give a steady state without the disease, but "
                f"{system.output_name(min(row, self.size))} is {residual[row]:.6g} there, "
                f"and not 0 (at {system.describe(self.inputs(w[0]))})"
            )
        return np.asarray(w[0])

    @cached_property
    @np.errstate(all="ignore")
    def R0(self) -> float:
        """Φ′(0), from the response of the other unknowns to a small force."""
        system, w = self.system, self.disease_free
        for name, cohort in zip(system.stages, system.cohorts, strict=True):
            if cohort.pole == 0:
                raise ValueError(
                    f"{system.title}.stages() gives {name!r} a weight that never ends and lets "
                    f"nobody leave it after the age {cohort.span:g}, so it has no steady state; "
                    "give it a rate of leaving"
                )
        slopes = system.jacobian(self.inputs(w))[None] if self.second_opinion else None
        (jacobian,) = self.equations(w[None], slopes)[1]
        rest = jacobian[:-1, :FORCE]
        inverse = solve(rest, np.eye(len(rest)))
        self._check_isolated(rest, inverse)
        response = -inverse @ jacobian[:-1, FORCE]
        R0 = jacobian[-1, :FORCE] @ response + 0.0
        self._check_loop(jacobian, R0)
        noise = 1e-8 * np.abs(inverse) @ (np.abs(rest) @ np.abs(response))
        floor = 1e-12 * np.abs(response).max()
        for row in np.flatnonzero((w[:FORCE] == 0) & (response < -noise - floor))[:1]:
            raise ValueError(
                f"{system.output_name(row)} settles below 0 under a small force of infection; "
                "is a sign wrong?"
            )
        return float(R0)

    def _check_loop(self, jacobian: Array, R0: float) -> None:
        """Refuse a disease that spreads while the force is held at 0, or that no force starts."""
        system, empty = self.system, np.flatnonzero(self.disease_free[: self.size] == 0)
        rates, modes = np.linalg.eig(jacobian[np.ix_(empty, empty)])
        grows = (rates.imag == 0) & (rates.real > 1e-9 * np.abs(rates).max(initial=0))
        culprits = [empty[np.abs(mode).argmax()] for mode in modes.T[grows]]
        if R0 == 0 and not system.driven[empty].any():
            culprits += list(empty[jacobian[-1, empty] != 0])
        for row in culprits[:1]:
            raise ValueError(
                f"{system.output_name(row)} must get its new cases from the argument force, but "
                "has a route that force_of_infection() leaves out, or none at all"
            )

    def _check_isolated(self, matrix: Array, inverse: Array) -> None:
        """Refuse a singular Jacobian, by a measure of its condition that no unit can change."""
        system = self.system
        exact = system.analytic and all(cohort.is_step for cohort in system.cohorts)
        growth = np.abs(inverse) @ np.abs(matrix)
        if np.isfinite(growth).all() and growth.diagonal().max() < (1e14 if exact else 1e8):
            return
        weights = np.abs(np.linalg.svd(matrix)[0][: self.size, -1])
        names = [n for n, k in zip(system.keys, weights, strict=True) if k > 1e-6 * weights.max()]
        net = "; if it grows at a net rate, write that as births less deaths" * (len(names) == 1)
        raise ValueError(
            f"{system.title}.equations() conserves a total of {', '.join(names)} when there is no "
            "disease, so its steady states are singular: they form a continuum; write one "
            f"variable as the total less the others, or add births at a fixed rate and deaths{net}"
        )

    @np.errstate(all="ignore")
    def incidence(self, values: Array, outputs: Array) -> Array:
        """The new infections at some values of y and Y, at which the model has these `outputs`."""
        unforced = self.system.outputs(np.vstack([values, np.zeros(values.shape[1])]))
        driven = (outputs - unforced)[:-1]
        if self._infected.any():
            return np.asarray(driven[self._infected].sum(axis=0))
        # The infected are not written out, as when I = 1 − S. Count what the force moves.
        return np.asarray(np.maximum(driven.clip(min=0).sum(0), -driven.clip(max=0).sum(0)))

    @cached_property
    def _infected(self) -> NDArray[np.bool_]:
        """Which variables and stages are empty without the disease, and lead to the force."""
        system, free = self.system, self.inputs(self.disease_free)
        traces = 1e-3 * (free.max() or 1.0) * np.eye(free.size, free.size - 1)  # one name at a time
        fills = system.outputs(free[:, None] + traces) > 0
        keys = np.eye(self.size, dtype=bool)[np.r_[: self.count, self.count + system.owner]]
        empty = self.disease_free[: self.size] == 0
        infected = empty & (fills[-1] @ keys)
        for _ in system.keys:
            infected |= empty & (infected @ fills[:-1] @ keys)
        return np.asarray(infected)

    @cached_property
    def curve(self) -> Curve:
        """The gain against the force."""
        return Curve(
            lambda w, _: self.equations(w), (-1e30, 1e30), lambda gain: 4 * np.hypot(1, gain)
        )

    def settle(self, forces: Array) -> tuple[Array, Array]:
        """The unknowns and the tangents under each force, sought from the disease-free state."""
        guesses = np.tile(self.disease_free, (forces.size, 1))
        guesses[:, FORCE], guesses[:, GAIN] = forces, self.R0
        return self.curve.correct(guesses, FORCE, damped=True)

    @cached_property
    @np.errstate(all="ignore")
    def path(self) -> Path:
        """The curve, from the force at which the gain starts to differ from R0.

        All of `FORCES` are settled at once. Where neighbours do not join up, because the rest has
        several steady states under one force, the curve is followed from there step by step.
        """
        w, tangents = self.settle(FORCES)
        by_log_force = tangents * (w[:, FORCE] / tangents[:, FORCE])[:, None]
        # Φ′(λ) needs no subtraction, so it is sound even where a tiny Φ is lost to rounding.
        slope = w[:, GAIN] + by_log_force[:, GAIN]
        level = (1e-6 if self.system.analytic else 1e-4) * max(1.0, self.R0)
        first = min(_run(np.abs(slope - slope[0]) <= level), FORCES.size - 1) - 1
        if first < 0:
            self.gains(FORCES[:1])  # says that not even the least force settles
        w, tangents, by_log_force = w[first:], tangents[first:], by_log_force[first:]
        predicted = math.log(FORCES[1] / FORCES[0]) * (by_log_force[1:] + by_log_force[:-1]) / 2
        size = np.maximum(np.abs(w[1:]), np.abs(w[:-1]))
        joins = (np.abs(np.diff(w, axis=0) - predicted) <= 0.25 * size) & (w[1:] >= 0)
        last = _run(joins[:, :GAIN].all(axis=1))
        onwards = self.curve.follow(Point(w[last], tangents[last], FORCE), _is_spent)[1:]
        return Path(
            self.curve,
            np.vstack([w[: last + 1], *(point.w for point in onwards)]),
            np.vstack([tangents[: last + 1], *(point.tangent for point in onwards)]),
            [FORCE] * (last + 1) + [point.held for point in onwards],
        )

    @cached_property
    @np.errstate(all="ignore")
    def paths(self) -> list[Path]:
        """`path`, and a curve for each variable that stays 0 along it, but could grow from a trace.

        Such is a predator, or an immune response. Its equation is divided by it, which leaves
        only the solutions in which it is present.
        """
        w, found = self.path.w, [self.path]
        for k in np.flatnonzero(~w[:, : self.count].any(axis=0)):

            def per_head(w: Array, _: bool, k: int = int(k)) -> tuple[Array, Array]:
                """By the quotient rule, with row k multiplied by the variable again."""
                residual, jacobian = self.equations(w)
                jacobian[:, k, k] -= residual[:, k] / w[:, k]
                return residual, jacobian

            curve = replace(self.curve, equations=per_head)
            guesses = w[self.equations(w)[1][:, k, k] > 0]
            guesses[:, k] = 1e-3 * guesses[:, : self.size].max(axis=1, initial=0)
            settled, tangents = curve.correct(guesses, FORCE, damped=True)
            for row in np.flatnonzero(settled[:, k] > 0)[:1]:
                found += curve.through(Point(settled[row], tangents[row], FORCE), _is_spent)
        return found

    def gains(self, forces: Array) -> Array:
        """Φ(λ)/λ under each force, and R0 under none."""
        gains = np.where(
            forces > 0, self.settle(np.where(forces > 0, forces, 1))[0][:, GAIN], self.R0
        )
        for force in forces[np.isnan(gains)][:1]:
            raise SolverError(
                f"{self.system.title} does not settle under a force of infection of {force:g}"
            )
        return gains

    def endemic(self) -> list[tuple[Array, bool]]:
        """The unknowns of each state with a gain of 1, and whether it lies at a fold."""
        path = self.path
        found = [(p.at(s).w, s in p.folds) for p in self.paths for s in p.crossings(1, self.slack)]

        def excess(force: float) -> float:
            return float(self.gains(np.array([force]))[0] - 1)

        # One more state may lie before the start of the path, where the gain is all but R0.
        (force, gain), gap = path.w[0, FORCE:], self.R0 - 1
        if abs(gap) > self.slack and np.sign(gap) * (gain - 1) <= self.slack:
            try:
                force = root_between(excess, 0, force) if gap * excess(force) < 0 else force
            except RuntimeError as error:
                raise SolverError(
                    f"{self.system.title} has an endemic state at a force of infection below "
                    f"{force:g} that is too small to compute"
                ) from error
            found.append((self.settle(np.array([force]))[0][0], False))
        for w, _ in found:
            if not abs(w[GAIN] - 1) < 1e-5:
                raise SolverError(
                    f"the gain of {self.system.title} jumps past 1 at the force of infection "
                    f"{w[FORCE]:.6g}; its equations must be continuous"
                )
        return sorted(found, key=lambda state: state[0][FORCE])


def _run(flags: ArrayLike) -> int:
    """How many flags in a row are true, from the first on."""
    return int(np.argmin(np.append(flags, False)))


def _is_spent(point: Point) -> bool:
    (force, gain), rising = point.w[FORCE:], point.tangent[FORCE:] > 0
    out_of_forces = force >= FORCES[-1] if rising[0] else force <= FORCES[0]
    far_from_one = gain > _RUNAWAY if rising[1] else gain < _SPENT
    return bool(out_of_forces or far_from_one)
