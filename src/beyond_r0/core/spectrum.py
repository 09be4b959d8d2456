"""Stability from a characteristic equation, with its roots counted by the argument principle."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Protocol

import numpy as np

from .accuracy import SolverError
from .checks import ComplexArray

_MOST_POINTS = 400_000
_DEEPEST = 300.0  # the largest −z τ that is searched, since exp(−zτ) must stay a float


class Spectrum(Protocol):
    """The eigenvalues of a steady state."""

    @property
    def unstable(self) -> int:
        """How many have a positive real part, with multiplicity."""

    @property
    def leading(self) -> complex:
        """The rightmost one; of a complex pair, the one above the real axis."""

    def critical(self) -> complex:
        """The non-real one that is nearest to the imaginary axis, above the real axis."""


class Stability(ABC):
    """What every steady state concludes from its `spectrum`, which is computed on first use."""

    MEANINGS: ClassVar[Mapping[str, str]] = {
        "stable": "whether small disturbances die away",
        "leading_eigenvalue": "rightmost eigenvalue",
    }

    _marginal = False  # at a fold or a threshold 0 is an eigenvalue, whatever rounding makes of it

    @property
    @abstractmethod
    def spectrum(self) -> Spectrum:
        """The eigenvalues."""

    @property
    def stable(self) -> bool:
        """Whether every eigenvalue has a negative real part, from a count of those that do not."""
        return not self._marginal and self.spectrum.unstable == 0

    @property
    def leading_eigenvalue(self) -> complex:
        """The rightmost eigenvalue; of a complex pair, the one above the real axis."""
        return self.spectrum.leading


@dataclass(frozen=True, eq=False)
class Eigenvalues:
    """The `Spectrum` of a matrix, given as all of its eigenvalues."""

    values: ComplexArray

    @property
    def unstable(self) -> int:
        return int(np.sum(self.values.real > 0))

    @property
    def leading(self) -> complex:
        return _rightmost(self.values)

    def critical(self) -> complex:
        return _nearest_pair(self.values)


@dataclass(frozen=True, eq=False)
class Characteristic:
    """The `Spectrum` made of the zeros of an analytic function that is real on the real axis.

    Attributes
    ----------
    function
        Vectorised over a one-dimensional array, and free of poles for Re z > `floor`.
    reach
        ``reach(x)`` bounds ``|z - x|`` for every zero with Re z ≥ x.
    floor
        The edge of the essential spectrum: a negative number, or −∞ if there is none.
    delay
        The longest lag τ for which a term like exp(−zτ) matters. It sets the first spacing of
        the contour, which is then refined wherever the phase or the modulus changes quickly.
    scale
        A typical rate, which sets the size of small steps where the floor is further away.
    degree
        Roughly the power of z by which the function grows.
    longest
        A lag beyond `delay` that may matter in places, where the contour then resolves it.
    """

    function: Callable[[ComplexArray], ComplexArray]
    reach: Callable[[float], float]
    floor: float
    delay: float = 0.0
    scale: float = math.inf
    degree: int = 2
    longest: float = 0.0

    def count(self, left: float) -> int:
        """The number of zeros with Re z > `left`."""
        return self._contour(left)[0]

    @property
    def unstable(self) -> int:
        return self._axis[0]

    @cached_property
    def leading(self) -> complex:
        """The rightmost zero, or `floor` if there is none to the right of it.

        Newton's method proposes a zero, and a count of zero just to its right confirms it.
        Any other count is met by finding that many zeros, or else by bisection.
        """
        inside, outside = None, self.reach(0.0)  # lines with and without zeros to their right
        line, contour, rate = 0.0, self._axis, self._room(0.0)
        for _ in range(200):
            if contour[0]:
                inside = line
            else:
                outside = line
            zeros = self._polish(*contour[1:])
            zeros = zeros[zeros.real <= outside + 1e-9 * rate]  # the count rules out any other
            while zeros.size and (inside is None or zeros.real.max() >= inside):
                best = _rightmost(zeros)
                beyond = best.real + 1e-7 * abs(best) + 1e-13 * rate
                # A zero far to the left would need a vast half disc, so it waits for its turn.
                if not self.reach(beyond) <= 100 * (self.reach(line) + abs(line - beyond)):
                    break
                count, points, values = self._contour(beyond)
                if count == 0:
                    return best
                zeros = self._polish(points, values, right=True)
                zeros = zeros[(beyond < zeros.real) & (zeros.real <= outside + 1e-9 * rate)]
                if _distinct(zeros, 1e-6 * rate) == count:
                    return _rightmost(zeros)
                inside = beyond
            if inside is None:
                if outside - self.floor < 1e-9 * rate or -outside * self.delay > _DEEPEST:
                    return complex(self.floor)
                line = self._leftwards(outside)
                if self.reach(line) * self.delay > 0.37 * _MOST_POINTS:
                    raise SolverError(
                        "the state is stable, and every eigenvalue has a real part below "
                        f"{outside:.3g}, but the leading one is too far left to be located"
                    )
            elif outside - inside > 1e-9 * (abs(inside) + 1e-4 * rate):
                line = (inside + outside) / 2
            else:  # Newton's method stalls at a multiple zero, but the two lines enclose it
                return _rightmost(contour[1][[np.abs(contour[2]).argmin()]])
            contour = self._contour(line)
        if inside is None and self.floor == -math.inf:
            return complex(self.floor)
        raise SolverError("the rightmost root of the characteristic equation could not be isolated")

    def _room(self, x: Any) -> Any:
        """The distance over which the function is sure to be smooth, from the real part x."""
        return np.minimum(x - self.floor, np.abs(x) + self.scale)

    def _leftwards(self, line: float) -> float:
        """The next line to try: up to twice as far out, unless the half disc grows too fast."""
        room = float(self._room(line))
        stride = min(0.9 * room, 1 / self.delay - line if self.delay else room)
        modest = 10 * (self.reach(line) + stride)
        while stride > 1e-6 * room and not self.reach(line - stride) <= modest:
            stride /= 2
        return line - stride

    def critical(self) -> complex:
        return _nearest_pair(self._polish(*self._axis[1:]))

    @cached_property
    def _axis(self) -> tuple[int, ComplexArray, ComplexArray]:
        return self._contour(0.0)

    @np.errstate(all="ignore")  # an overflow is reported below, in a sentence
    def _contour(self, left: float) -> tuple[int, ComplexArray, ComplexArray]:
        """Count the zeros in a half disc; also return the points and values on its straight side.

        By symmetry the upper half of the boundary turns the phase by π for each zero.
        """
        radius = 1.05 * self.reach(left)
        even = radius * self.delay * 4 / math.pi
        if not even <= _MOST_POINTS / 2:
            raise SolverError(
                f"stability cannot be decided: rates near {radius:.3g} act beside a delay of "
                f"{self.delay:.3g}, and their product may be at most {_MOST_POINTS * 0.39:.0f}; "
                "lower the fastest rate or bring the last break forward"
            )
        near = 1e-3 * min(self._room(left), radius)
        crowded = near * 10 ** np.arange(0, math.log10(radius / near) - 0.04, 1 / 12)
        heights = np.union1d(np.linspace(0, radius, 16 + int(even)), crowded)
        arc = radius * np.exp(0.5j * np.pi * np.arange(0, 1, 1 / max(16, 4 * self.degree)))
        z = left + np.concatenate([arc, 1j * heights[::-1]])
        values = self.function(z)
        while True:
            if not np.isfinite(values).all():
                raise SolverError("the characteristic function overflowed; rescale the rates")
            values[values == 0] = 1e-100  # a zero on the contour is not to the right of it
            change = np.log(values[1:] / values[:-1])
            # A double zero halfway between two points shows only in the intervals beside theirs.
            fast = np.abs(change) > 0.7
            fast[1:-1] |= (change.real[:-2] < -0.7) & (change.real[2:] > 0.7)
            # So does a whole turn between two points, if the function is about as fast there.
            width = np.abs(np.diff(z))
            speed = np.concatenate([[0], np.abs(change) / width, [0]])
            fast |= width * np.minimum(np.maximum(speed[:-2], speed[2:]), self.longest) > np.pi / 2
            wide = width > 1e-14 * (np.abs(z[1:]) + near)
            rough = np.flatnonzero(fast & wide)
            if rough.size == 0:
                side = z.real == left
                return round(change.imag.sum() / np.pi), z[side], values[side]
            if z.size > _MOST_POINTS:
                raise SolverError("the characteristic function is too rough to count its roots")
            added = (z[rough, None] + np.diff(z)[rough, None] * [0.25, 0.5, 0.75]).ravel()
            places = np.repeat(rough + 1, 3)
            z, values = np.insert(z, places, added), np.insert(values, places, self.function(added))

    def _polish(
        self, line: ComplexArray, values: ComplexArray, right: bool = False
    ) -> ComplexArray:
        """The zeros that Newton's method finds from the dips of |f| along a vertical line.

        With `right`, it leaves out the dips from which its first step would go left.
        """
        size = np.abs(values)
        dips = 1 + np.flatnonzero((size[1:-1] < size[:-2]) & (size[1:-1] < size[2:]))
        with np.errstate(all="ignore"):  # a start that runs away is discarded below
            slope = (values[dips + 1] - values[dips - 1]) / (line[dips + 1] - line[dips - 1])
            first = -values[dips] / slope
            order = np.argsort(np.abs(first))
            nearest = dips[order[first[order].real > 0] if right else order][:24]
            room, rate = self._room(line[-1].real), self._room(0.0)
            z = np.concatenate([line[nearest], line[-1] + room * np.array([0, 0.3j, 0.1 + 0.03j])])
            found, last = [], np.full(z.size, np.inf)
            for turn in range(50):
                h = 1e-6 * (self._room(z.real) + np.abs(z.imag))
                h = np.minimum(h, 1e-4 / self.delay) if self.delay else h
                at, after, before = self.function(np.concatenate([z, z + h, z - h])).reshape(3, -1)
                step = 2 * h * at / (after - before)
                done = np.abs(step) <= 1e-10 * np.abs(z) + 1e-8 * h
                overshoot = step.real / (0.9 * self._room(z.real))
                z = z - step / np.maximum(overshoot, 1)
                found.append(z[done])
                nearby = np.abs(z - line[-1]) < 10 * (line[0].imag + room)
                closing = (np.abs(step) < last) | (turn < 10)  # by then, a longer step is astray
                going = ~done & nearby & closing & (z.real - self.floor > 1e-10 * rate)
                z, last = z[going], np.abs(step[going])
                if z.size == 0:
                    break
        zeros = np.concatenate(found)
        real = np.abs(zeros.imag) < 1e-9 * np.abs(zeros) + 1e-14 * rate
        return np.where(real, zeros.real + 0j, zeros)


def _rightmost(values: ComplexArray) -> complex:
    best = values[np.argmax(values.real)]
    return complex(best.real, abs(best.imag))


def _distinct(zeros: ComplexArray, gap: float) -> int:
    """How many of these zeros and their conjugates are clearly apart."""
    both = np.append(zeros, zeros.conj())
    same = np.abs(both[:, None] - both) < gap + 1e-6 * np.abs(both)
    return int(np.sum(~np.triu(same, 1).any(axis=0)))


def _nearest_pair(values: ComplexArray) -> complex:
    pairs = values[values.imag != 0]
    if pairs.size == 0:
        raise SolverError("no complex pair of eigenvalues was found near a change of stability")
    best = pairs[np.argmin(np.abs(pairs.real))]
    return complex(best.real, abs(best.imag))
