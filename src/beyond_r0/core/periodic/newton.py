"""Newton's method for an orbit, and the small cycles beside a Hopf point.

Besides the logarithms, the frequency and the parameter are unknown, and two conditions fix them.
The first keeps the phase of the guess. The second keeps the solution in a plane through the guess,
across the family.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..accuracy import SolverError
from ..checks import Array
from ..steady import Balance
from .fourier import FREQUENCY, GROWTH, PARAMETER, Equations, Orbit, Setting, resample
from .linear import inverse

_SLOW = 0.25  # if Newton's steps shrink by less than this factor, the Jacobian is renewed
_STALLED = 100  # once that was needed, a step this many times the accuracy is taken for rounding
_FAINT = 0.002  # the amplitude, in the logarithms, of the least cycle that tells a Hopf's kind
_ROUNDING = 3e-12  # a smaller change in σ / ω may be noise


class Newton:
    """Newton's method for the orbits of the models `at` each parameter, `between` two values.

    `width` gives the change in the parameter that counts as large. The Jacobian is costly, so it is
    kept for as long as it serves, also from one orbit to the next.
    """

    def __init__(
        self,
        at: Callable[[float], Setting],
        between: tuple[float, float],
        width: Callable[[Any], Any],
        accuracy: float,
    ) -> None:
        self.at, self.between, self.width, self.accuracy = at, between, width, accuracy
        self._unknowns = 0  # of the Jacobian that `_divide` divides by

    def residual(self, orbit: Orbit) -> Array:
        return Equations(self.at(orbit.parameter), orbit).residual()

    @np.errstate(all="ignore")
    def solve(self, guess: Orbit, normal: Array, *, nearby: bool = False) -> Orbit | None:
        """The orbit in the plane through `guess` with this `normal`, or None if none is found.

        If the latest orbit is `nearby`, and its plane alike, its Jacobian is tried first.
        """
        try:
            return self._iterate(guess, normal, nearby)
        except (ArithmeticError, ValueError):  # such as math.log, at an orbit beyond its domain
            return None

    def _iterate(self, guess: Orbit, normal: Array, nearby: bool) -> Orbit | None:
        conditions = np.array([guess.turning, normal / np.linalg.norm(normal)])
        fresh = not (nearby and self._unknowns == guess.X.size)
        orbit, last, renewals = guess, math.inf, 0
        while renewals <= 3 and self.between[0] <= orbit.parameter <= self.between[1]:
            residual = self.residual(orbit)
            if fresh:
                self._renew(orbit, residual, conditions)
                renewals += 1
            step = -self._divide(np.append(residual, conditions @ (orbit.X - guess.X)))
            if not normal[:PARAMETER].any():
                step[PARAMETER] = 0  # and not a rounding error, which could leave the range
            size = self._size(step, orbit)
            if size < self.accuracy * (_STALLED if fresh and renewals > 1 else 1):
                return orbit.moved(step)
            if fresh and not size < 2:
                break
            if fresh or size < last:
                orbit = orbit.moved(step)
            fresh, last = not fresh and not size < _SLOW * last, size
        return None

    @np.errstate(all="ignore")
    def error(self, orbit: Orbit) -> float:
        """How far the orbit that was found last would move if it had twice as many phases.

        That is its highest harmonics, which stand for those left out, and Newton's step for what
        the finer equations leave in the others.
        """
        N = orbit.phases
        try:
            finer = self.residual(orbit.with_phases(2 * N + 1))
        except (ArithmeticError, ValueError):
            return math.inf
        left = resample(finer[:-1].reshape(len(orbit.present), -1), N)
        step = self._divide(np.append(left, [finer[-1], 0, 0]))
        error = self._size(step, orbit) + orbit.highest(N)
        return math.inf if math.isnan(error) else error

    def _size(self, step: Array, orbit: Orbit) -> float:
        units = [math.exp(orbit.X[FREQUENCY]), 1, self.width(orbit.parameter)]
        return float(np.abs(np.append(step[:GROWTH], step[GROWTH:] / units)).max())

    def _renew(self, orbit: Orbit, residual: Array, conditions: Array) -> None:
        p, columns = orbit.parameter, []
        along = 1e-7 * self.width(p) * (1 if 2 * p < sum(self.between) else -1)
        nudges = {GROWTH: 1e-7 * math.exp(orbit.X[FREQUENCY]), FREQUENCY: 1e-7, PARAMETER: along}
        for column, nudge in nudges.items():
            step = np.zeros(orbit.X.size)
            step[column] = nudge
            columns.append((self.residual(orbit.moved(step)) - residual) / nudge)
        self._divide = inverse(Equations(self.at(p), orbit), np.transpose(columns), conditions)
        self._unknowns = orbit.X.size


def small_cycle(newton: Newton, steady: Orbit, wave: Orbit, amplitude: float) -> Orbit:
    """The cycle of this amplitude beside a Hopf point, from the two orbits of `Orbit.at_hopf`."""
    direction = wave.X - steady.X
    if found := newton.solve(steady.moved(amplitude * direction), direction):
        return found
    raise SolverError("no small cycle was found beside the Hopf point")


def is_subcritical(balance: Balance, w: Array, frequency: float) -> bool | None:
    """Whether the nonlinear terms make a small oscillation grow at this Hopf point.

    An oscillation of amplitude a grows at a rate σ = ℓ a² + m a⁴ + …, where ℓ is the first Lyapunov
    coefficient. So σ takes the place of the parameter, and is found for the amplitudes a, 2a and
    4a. Its rises are 3ℓa² + 15ma⁴ and 12ℓa² + 240ma⁴, and 16 times the first less the second
    leaves ℓ alone. The answer is None if ℓ does not decide the first, or there are no such cycles.
    """
    newton = Newton(
        lambda sigma: Setting(balance, sigma),
        (-frequency, frequency),
        lambda _: 2 * frequency,
        1e-9,
    )
    try:
        steady, wave = Orbit.at_hopf(balance, w, frequency, 0.0)
        rates = [small_cycle(newton, steady, wave, k * _FAINT).parameter for k in (1, 2, 4)]
    except (SolverError, ArithmeticError, ValueError):
        return None
    first, second = np.diff(rates) / frequency
    decided = abs(first) > _ROUNDING and (16 * first - second) / first > 1
    return bool(first > 0) if decided else None
