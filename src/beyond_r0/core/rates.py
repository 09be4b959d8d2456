"""Rates that depend on age or duration: a number, a `Step` or a vectorised function."""

from __future__ import annotations

import reprlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .checks import Array

MOST_BREAKS = 2000


@dataclass(frozen=True, init=False)
class Step:
    """A rate that is constant between breaks.

    It equals ``values[0]`` before ``breaks[0]``, and ``values[-1]`` from the last break on.
    The models integrate it exactly, wherever the breaks lie. It can be added to a number or to
    another `Step`, and multiplied by a number.

    Parameters
    ----------
    breaks
        Strictly increasing, non-negative ages; at most 2000.
    values
        Non-negative values, one more than there are breaks.

    Examples
    --------
    >>> acute_then_chronic = Step([0.15], [10, 0.5])
    >>> acute_then_chronic([0.0, 0.15, 30.0]).tolist()
    [10.0, 0.5, 0.5]
    """

    breaks: tuple[float, ...]
    values: tuple[float, ...]

    def __init__(self, breaks: Sequence[float] | Array, values: Sequence[float] | Array) -> None:
        ages = checks.increasing("breaks", breaks, MOST_BREAKS)
        levels = checks.sequence("values", values, MOST_BREAKS + 1)
        if levels.size != ages.size + 1:
            raise ValueError(
                "values must hold one more number than breaks, "
                f"got {levels.size} values for {ages.size} breaks"
            )
        object.__setattr__(self, "breaks", tuple(ages.tolist()))
        object.__setattr__(self, "values", tuple(levels.tolist()))

    def __call__(self, age: ArrayLike) -> Array:
        """The rate at each age."""
        piece = np.searchsorted(self.breaks, np.asarray(age, dtype=float), side="right")
        return np.asarray(self.values)[piece]

    def __add__(self, other: Step | float) -> Step:
        other = other if isinstance(other, Step) else Step([], [checks.finite("a summand", other)])
        breaks = np.union1d(self.breaks, other.breaks)
        ages = np.append(-1.0, breaks)
        return Step(breaks, self(ages) + other(ages))

    def __mul__(self, factor: float) -> Step:
        return Step(self.breaks, checks.finite("a factor", factor) * np.array(self.values))

    __radd__, __rmul__ = __add__, __mul__

    def __str__(self) -> str:
        if len(self.breaks) > 6:
            return f"{len(self.values)} steps between {min(self.values):g} and {max(self.values):g}"
        later = (f"{v:.6g} from {b:.6g}" for b, v in zip(self.breaks, self.values[1:], strict=True))
        return ", then ".join([f"{self.values[0]:.6g}", *later])


Rate = float | Step | Callable[[Array], Any]


def as_rate(name: str, value: object) -> Rate:
    """Check a rate. A function's values are checked whenever it is evaluated."""
    if callable(value):
        return value
    try:
        return checks.non_negative(name, value)
    except TypeError:
        raise TypeError(
            f"{name} must be a number, a Step or a vectorised function, got {reprlib.repr(value)}"
        ) from None


def evaluate(name: str, rate: Rate, ages: Array) -> Array:
    """The values of a rate at an array of ages, checked to be finite and non-negative."""
    if isinstance(rate, Step):
        return rate(ages)
    if not callable(rate):
        return np.full(ages.shape, float(rate))
    try:
        # A logistic curve may overflow on its way to a harmless value; the result is checked.
        with np.errstate(all="ignore"):
            values = np.broadcast_to(np.asarray(rate(ages)), ages.shape)
    except (TypeError, ValueError) as error:
        raise TypeError(
            f"{name} must be vectorised, returning one value for each entry of an array "
            f"(try numpy.where or numpy.vectorize), but calling it gave: {error}"
        ) from error
    if values.dtype.kind not in "biuf":
        raise TypeError(f"{name} must return real numbers, got values of type {values.dtype}")
    for index in np.flatnonzero(~np.isfinite(values) | (values < 0))[:1]:
        raise ValueError(
            f"{name} must be finite and non-negative, "
            f"got {values.flat[index]} at {ages.flat[index]:.6g}"
        )
    checked: Array = values.astype(float)
    return checked


@dataclass(frozen=True)
class Multiple:
    """A multiple of a function. Unlike a closure, it pickles whenever the function does."""

    function: Callable[..., Any]
    factor: float

    def __call__(self, *ages: Array) -> Array:
        return np.asarray(np.multiply(self.factor, self.function(*ages)), dtype=float)


def scaled(rate: Rate, factor: float) -> Rate:
    """The rate multiplied by `factor`, as a rate of the same kind."""
    return Multiple(rate, factor) if is_function(rate) else rate * factor  # type: ignore[operator]


def is_function(rate: object) -> TypeGuard[Callable[[Array], Any]]:
    """Whether a rate is neither a number nor a `Step`."""
    return callable(rate) and not isinstance(rate, Step)
