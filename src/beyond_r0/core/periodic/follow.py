"""Following a family of cycles from a Hopf point, round its folds, to where it ends.

Each orbit is predicted from the last three, and corrected in the plane across the family. It gets
more phases until its error is within `rtol`. Wherever the number of multipliers outside the unit
circle changes, the orbit with one on the circle is located.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.interpolate import BarycentricInterpolator
from scipy.optimize import brentq

from ..accuracy import SolverError
from ..checks import Array, ComplexArray
from ..continuation import Family
from .floquet import multipliers
from .fourier import (
    FEWEST_PHASES,
    FREQUENCY,
    GROWTH,
    PARAMETER,
    Equations,
    Orbit,
    Setting,
    resample,
)
from .linear import most_phases
from .newton import Newton, small_cycle

HOPF, RANGE, UNBOUNDED, UNRESOLVED = "Hopf point", "range", "unbounded period", "unresolved"

_SMALLEST = 0.01  # the amplitude of the first cycle, in the logarithms
_VANISHED = 1e-4  # a cycle that shrinks to this amplitude has reached a Hopf point
_MOST_CYCLES = 400
_LONGEST_STEP = 0.12
_MISS = 0.003  # the distance from a prediction to its orbit at which the steps aim


class Found(NamedTuple):
    """An orbit of a family. It is `critical` where a multiplier lies on the unit circle."""

    orbit: Orbit
    error: float = 0.0
    multipliers: ComplexArray = np.zeros(0, complex)
    critical: complex | None = None

    @property
    def unstable(self) -> int:
        return int(np.sum(np.abs(self.multipliers) > 1))

    @property
    def stable(self) -> bool:
        return self.critical is None and bool(np.all(np.abs(self.multipliers) < 1 - self.margin))

    @property
    def margin(self) -> float:
        """A multiplier this near to the unit circle may lie on either side of it."""
        return max(_accuracy(self.orbit), 1e-9)


def _accuracy(orbit: Orbit, rtol: float = 1.0) -> float:
    """That of the multipliers. A small cycle has one close to 1, and so needs more digits."""
    return max(min(rtol, 1e-5) * min(1.0, orbit.amplitude), 1e-12)


class Follower:
    """Finds the cycles of the `models`, each to the relative error `rtol`."""

    def __init__(self, models: Family, rtol: float) -> None:
        self.models, self.rtol = models, rtol
        self.newton = Newton(
            lambda p: Setting(models.at(p)), models.between, models.curve.width, 1e-3 * rtol
        )

    def follow(
        self, steady: Orbit, wave: Orbit, others: Sequence[Orbit], report: Callable[[int], None]
    ) -> tuple[list[Found], str | Orbit, str]:
        """The cycles from a Hopf point on, why they end, and the obstacle if there was one.

        The `others` are the steady states at the other Hopf points, where the family may end. The
        one at which it does is returned as the reason.
        """
        path, steps, step, end = [], [steady], 0.03, ""
        try:
            path.append(self.complete(self._first(steady, wave), wave.X - steady.X))
            steps.append(path[0].orbit)
            while not end:
                report(len(steps))
                if len(steps) > _MOST_CYCLES:
                    return path, UNRESOLVED, f"it has no end within {_MOST_CYCLES} steps"
                found, step = self._next(steps[-3:], step)
                path += [*self._crossings(path[-1], found), found]
                steps.append(found.orbit)
                for other in others:
                    if self._meets(steps[-2], steps[-1], other):
                        return path, other, ""
                end = self._ending(steps)
        except SolverError as obstacle:
            if not (end := self._ending(steps, stuck=True)):
                return path, UNRESOLVED, str(obstacle)
        return path, end, ""

    def _first(self, steady: Orbit, wave: Orbit) -> Orbit:
        """A small cycle; a smaller one if that is not found, or lies far from the Hopf point."""
        near = 0.02 * self.newton.width(steady.parameter)
        for amplitude in _SMALLEST, _SMALLEST / 10:
            with suppress(SolverError):
                orbit = small_cycle(self.newton, steady, wave, amplitude)
                if abs(orbit.parameter - steady.parameter) < near:
                    return orbit
        return small_cycle(self.newton, steady, wave, _SMALLEST / 100)

    def _meets(self, before: Orbit, last: Orbit, steady: Orbit) -> bool:
        """Whether two successive cycles are small, and shrink towards this Hopf point.

        Near it, the means, ln ω and the parameter differ from its own by multiples of the square of
        the amplitude. So they are extrapolated to the amplitude 0.
        """
        if last.present != steady.present or last.amplitude >= min(before.amplitude, 2 * _SMALLEST):
            return False
        width = self.newton.width(steady.parameter)
        far, near, goal = (
            np.append(orbit.logs.mean(axis=1), [orbit.X[FREQUENCY], orbit.parameter / width])
            for orbit in (before, last, steady)
        )
        limit = near + (near - far) / ((before.amplitude / last.amplitude) ** 2 - 1)
        return bool(np.abs(limit - goal).max() < 0.05 * np.abs(near - goal).max() + 1e-7)

    def _weighed(self, change: Array, orbit: Orbit) -> Array:
        """The normal n for which n · change is the square of the length of this change.

        The length counts the shape relative to its amplitude, ln ω, and the parameter relative to
        its range. It leaves out the means, since an amount may vanish as the parameter varies.
        """
        shape = Orbit(change, orbit.present).shape / (1 + orbit.amplitude) ** 2
        along = change[PARAMETER] / (0.4 * self.newton.width(orbit.parameter)) ** 2
        return np.append(2 * shape / shape.size, [0, change[FREQUENCY], along])

    def _length(self, change: Array, orbit: Orbit) -> float:
        return math.sqrt(abs(change @ self._weighed(change, orbit)))

    def _next(self, recent: list[Orbit], step: float) -> tuple[Found, float]:
        """The next cycle, and the length of the step after it."""
        last, fewer = recent[-1], max(FEWEST_PHASES, _odd(0.8 * recent[-1].phases - 2))
        if last.highest(fewer) < 0.01 * self.rtol:
            last = last.with_phases(fewer)
        # The prediction is a polynomial in the distance along the family, from the last orbit.
        known = np.array([orbit.with_phases(last.phases).X for orbit in recent])
        places = np.cumsum([0, *(self._length(move, last) for move in np.diff(known, axis=0))])
        curve = np.polynomial.polynomial.polyfit(places - places[-1], known, len(recent) - 1)
        curve[1:] -= np.outer(curve[1:] @ last.turning, last.turning)  # or the phase would drift
        while step > 1e-6:
            guess = Orbit(step ** np.arange(len(curve)) @ curve, last.present)
            normal = self._weighed(guess.X - last.X, last)
            limit = np.clip(guess.parameter, *self.models.between)
            if limit != guess.parameter:
                share = (limit - last.parameter) / (guess.parameter - last.parameter)
                guess, normal = _pinned(last.moved(share * (guess.X - last.X)), limit)
            if _keeps_its_wave(guess, last) and (orbit := self.newton.solve(guess, normal)):
                miss = self._length(orbit.X - guess.X, last)
                if _keeps_its_wave(orbit, last) and miss < min(4 * _MISS, 0.4 * step):
                    longer = min(2.0, (min(_MISS, 0.1 * step) / (miss + 1e-12)) ** (1 / 3))
                    return self.complete(orbit, normal), min(step * longer, _LONGEST_STEP)
            step /= 2
        raise SolverError("Newton's method does not converge, however short the step")

    def complete(self, orbit: Orbit, normal: Array) -> Found:
        """The orbit that was found last, with enough phases for `rtol`, and its multipliers."""
        while (error := self.newton.error(orbit)) > self.rtol:
            phases = _odd(1.24 * orbit.phases)
            if phases > most_phases(self.models.model._balance.system, len(orbit.present)):
                raise SolverError(
                    f"rtol={self.rtol:g} needs more than {orbit.phases} points in a period (the "
                    "cycle is very sharp, meets a corner, or takes an amount or an inflow to 0)"
                )
            normal = Orbit(normal, orbit.present).with_phases(phases).X
            normal[:GROWTH] *= orbit.phases / phases
            orbit = self._solved(orbit.with_phases(phases), normal)
        finer = Equations(self.newton.at(orbit.parameter), orbit.with_phases(2 * orbit.phases + 1))
        return Found(orbit, error, multipliers(finer, _accuracy(orbit, self.rtol), error))

    def _solved(self, guess: Orbit, normal: Array, *, nearby: bool = False) -> Orbit:
        if orbit := self.newton.solve(guess, normal, nearby=nearby):
            return orbit
        raise SolverError("Newton's method does not converge")

    def _segment(self, start: Orbit, end: Orbit) -> tuple[Callable[[float], Orbit], Array]:
        """The orbit at each share of the way between two neighbours, and its plane's normal."""
        phases = max(start.phases, end.phases)
        start, end = start.with_phases(phases), end.with_phases(phases)
        normal, known = self._weighed(end.X - start.X, end), {0.0: start.X, 1.0: end.X}

        def at(share: float) -> Orbit:
            shares = np.array(sorted(known, key=lambda s: abs(s - share))[:3])
            guess = BarycentricInterpolator(shares, [known[s] for s in shares])(share)
            orbit = self._solved(Orbit(guess, start.present), normal, nearby=len(known) > 2)
            known[share] = orbit.X
            return orbit

        return at, normal

    def _crossings(self, before: Found, after: Found) -> Iterator[Found]:
        """The cycles between two neighbours at which a multiplier crosses the unit circle."""
        orbit_at, normal = self._segment(before.orbit, after.orbit)

        @cache
        def at(share: float) -> Found:
            ends = {0.0: before, 1.0: after}
            return ends[share] if share in ends else self.complete(orbit_at(share), normal)

        def excess(share: float, rank: int) -> float:
            return math.log(max([*np.abs(at(share).multipliers[rank : rank + 1]), 0.01]))

        # The multipliers are ranked by modulus, so the ranks between the two counts are crossing.
        located, ranks = {}, iter(range(*sorted([before.unstable, after.unstable])))
        for rank in ranks:
            # Where all cycles are neutral, as round a centre, rounding decides the count.
            if max(abs(excess(0.0, rank)), abs(excess(1.0, rank))) > after.margin:
                share = brentq(excess, 0.0, 1.0, (rank,), xtol=1e-4)
                critical = complex(at(share).multipliers[rank])
                located[share] = at(share)._replace(critical=critical)
                if critical.imag:
                    next(ranks, None)  # its conjugate crosses with it
        return (located[share] for share in sorted(located) if 0 < share < 1)

    def with_parameter(self, start: Orbit, end: Orbit, value: float) -> Found:
        """The cycle between two neighbours at which the parameter has this value."""
        start, end = sorted([start, end], key=lambda orbit: orbit.amplitude)
        (orbit_at, across), ends = self._segment(start, end), {0.0: start, 1.0: end}
        # From a steady state the way grows like the square root of the change in the parameter.
        power = 0.5 if start.amplitude < 1e-9 else 1.0

        def excess(part: float) -> float:
            return (ends[part] if part in ends else orbit_at(part**power)).parameter - value

        part = brentq(excess, 0.0, 1.0, xtol=1e-12, rtol=1e-6)
        guess, normal = _pinned(nearest := orbit_at(part**power), value)
        if orbit := self.newton.solve(guess, normal):
            return self.complete(orbit, normal)
        # Beside a Hopf point or a fold the parameter hardly fixes the amplitude, and rounding keeps
        # Newton's method from settling. The plane across the family still fixes it.
        found = self.complete(self._solved(nearest, across), across)
        if (miss := abs(found.orbit.parameter - value) / self.newton.width(value)) > self.rtol:
            raise SolverError("Newton's method does not converge")
        return found._replace(orbit=_pinned(found.orbit, value)[0], error=max(found.error, miss))

    def _ending(self, path: list[Orbit], *, stuck: bool = False) -> str:
        """Why the family ends at its last orbit, if it does. Less will do once it is `stuck`."""
        last = path[-1]
        width = self.newton.width(last.parameter)
        room = min(abs(last.parameter - limit) for limit in self.models.between)
        if room <= (1e-5 * width if stuck else 0):
            return RANGE
        if len(path) < 3:
            return ""
        before = path[-2]
        if last.amplitude < min(before.amplitude, _VANISHED * (10 if stuck else 1)):
            return HOPF  # one that the branch did not see
        # Towards an infinite period the cycle only lingers longer at a state, while the parameter
        # and the extremes stand still. In a canard explosion the extremes go on growing.
        longer = math.log(last.period / before.period)
        drift = abs(last.parameter - before.parameter) / width
        if drift < (1e-2 if stuck else 1e-4) * longer and last.period > 2 * path[0].period:
            top = last.logs.max(axis=1, keepdims=True)
            old, new = (np.exp(resample(x.logs, 9 * last.phases) - top) for x in (before, last))
            speeds = np.linalg.norm(np.diff(new), axis=0)
            moved = max(
                np.abs(new.max(1) - old.max(1)).max(), np.abs(new.min(1) - old.min(1)).max()
            )
            if speeds.min() < 0.01 * speeds.max() and moved < 0.1 * longer * np.ptp(new):
                return UNBOUNDED
        return ""


def _odd(least: float) -> int:
    """An odd number of phases above this. A large one has only small factors, for a quick FFT."""
    phases = 2 * math.ceil(least / 2) + 1
    while phases > 500 and (3 * 5 * 7 * 11) ** 9 % phases:
        phases += 2
    return phases


def _keeps_its_wave(orbit: Orbit, last: Orbit) -> bool:
    """A shrinking cycle must not fall onto the steady state, or pass through it and come out."""
    return bool(np.vdot(orbit.shape, last.shape) > 0.25 * np.vdot(last.shape, last.shape))


def _pinned(guess: Orbit, value: float) -> tuple[Orbit, Array]:
    """The guess at this value of the parameter, and the normal that holds it there."""
    normal = np.zeros(guess.X.size)
    normal[PARAMETER] = 1
    return Orbit(np.append(guess.X[:PARAMETER], value), guess.present), normal
