"""Validation at the door. Every message names the argument, the rule and the value."""

from __future__ import annotations

import math
import numbers
import reprlib
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
ComplexArray = NDArray[np.complex128]

LARGEST = 1e30  # so that no product of parameters can overflow
MOST_TIMES = 1_000_000
TIGHTEST_RTOL = 1e-10


class Default(float):
    """A default value that can be told from the same number when a caller gives it."""


NOBODY = Default(0.0)


def given(**arguments: Any) -> dict[str, Any]:
    """Those of the arguments that the caller gave."""
    return {n: v for n, v in arguments.items() if v is not None and not isinstance(v, Default)}


def finite(name: str, value: object) -> float:
    """Return `value` as a float, if it is one finite real number."""
    if type(value) is float and abs(value) <= LARGEST:  # the usual case, and quick to see
        return value
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a real number, got {reprlib.repr(value)}")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise ValueError(f"{name} must be finite, got {number}")
    if abs(number) > LARGEST:
        raise ValueError(f"{name} must be at most {LARGEST:g} in size, got {number}; change units")
    return number


def non_negative(name: str, value: object) -> float:
    """Return `value` as a float, if it is finite and not below zero."""
    number = finite(name, value)
    if number < 0:
        raise ValueError(f"{name} must be non-negative, got {number}")
    return number


def positive(name: str, value: object) -> float:
    """Return `value` as a float, if it is finite and above zero."""
    number = finite(name, value)
    if number <= 0:
        raise ValueError(f"{name} must be positive, got {number}")
    if number < 1 / LARGEST:
        raise ValueError(f"{name} must be at least {1 / LARGEST:g}, got {number}; change units")
    return number


def share(name: str, value: object) -> float:
    """Return `value` as a float, if it lies in [0, 1]."""
    number = finite(name, value)
    if not 0 <= number <= 1:
        raise ValueError(f"{name} must lie between 0 and 1, got {number}")
    return number


def integer(name: str, value: object, least: int, most: int) -> int:
    """Return `value` as an int, if it is a whole number from `least` to `most`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be a whole number, got {reprlib.repr(value)}")
    if not least <= int(value) <= most:
        raise ValueError(f"{name} must lie between {least} and {most}, got {value}")
    return int(value)


def tolerance(value: object, tightest: float = TIGHTEST_RTOL) -> float:
    """Return `rtol` as a float, if a solver in double precision can promise it."""
    number = positive("rtol", value)
    if not tightest <= number < 1:
        raise ValueError(f"rtol must be at least {tightest:g} and below 1, got {number}")
    return number


def sequence(name: str, values: object, most: int = MOST_TIMES) -> Array:
    """Return a new one-dimensional array of finite, non-negative numbers.

    A single number counts as a sequence of one.
    """
    if isinstance(values, range):
        values = values[: most + 1]  # enough to refuse it, without building it
    try:
        raw = np.atleast_1d(np.asarray(values))
    except ValueError:
        raw = np.array([None])  # ragged
    if raw.dtype.kind not in "iuf":
        raise TypeError(f"{name} must be a sequence of real numbers, got {reprlib.repr(values)}")
    if raw.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional, got shape {raw.shape}")
    if raw.size > most:
        raise ValueError(f"{name} may hold at most {most} numbers, got {raw.size}; use fewer")
    array: Array = raw.astype(float)
    for index in np.flatnonzero(~((array >= 0) & (array <= LARGEST)))[:1]:
        non_negative(f"{name}[{index}]", array[index])
    return array


def increasing(name: str, values: object, most: int = MOST_TIMES) -> Array:
    """Like `sequence`, and each number must exceed the one before it."""
    array = sequence(name, values, most)
    for index in np.flatnonzero(np.diff(array) <= 0)[:1]:
        raise ValueError(
            f"{name} must be strictly increasing, got {array[index]} followed by {array[index + 1]}"
        )
    return array


def output_times(values: object) -> Array:
    """Return the times at which a solver reports."""
    array = increasing("times", values)
    if array.size == 0:
        raise ValueError("times must hold at least one time, got none")
    return array


def interval(name: str, value: object) -> tuple[float, float]:
    """Return `value` as two finite floats, if the first is below the second."""
    ends = value.tolist() if isinstance(value, np.ndarray) else value
    if not isinstance(ends, tuple | list) or len(ends) != 2:
        raise TypeError(f"{name} must be a pair such as (1, 9), got {reprlib.repr(value)}")
    low, high = (finite(f"{name}[{index}]", end) for index, end in enumerate(ends))
    if not low < high:
        raise ValueError(f"{name} must rise from its first number to its second, got {value}")
    return low, high


def check_fields(model: object, rule: Callable[[str, Any], object], *names: str) -> None:
    """Pass the named fields of a frozen dataclass through `rule`, and keep what it returns."""
    for name in names:
        object.__setattr__(model, name, rule(name, getattr(model, name)))
