"""Rates that depend on age or duration: a number, a `Step` or a function."""

from __future__ import annotations

import numbers
import reprlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeGuard

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import checks
from .checks import LARGEST, Array
from .groups import by_age
from .progress import progress

MOST_BREAKS = 2000
_SURVEY = 100  # a call with more ages than this is checked against calls with one age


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
        Non-negative values, one more than there are breaks. A pandas Series with labels such as
        ``5-14`` is put in order by them.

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
        (values,) = by_age(ages.tolist(), values=values)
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


Rate = float | Step | Callable[[Any], Any]


def as_rate(name: str, value: object) -> Rate:
    """Check a rate. A function's values are checked whenever it is evaluated."""
    if callable(value):
        return value
    try:
        return checks.non_negative(name, value)
    except TypeError:
        raise TypeError(
            f"{name} must be a number, a Step or a function, got {reprlib.repr(value)}"
        ) from None


def evaluate(name: str, rate: Rate, ages: Array) -> Array:
    """The values of a rate at an array of ages, checked to be finite and non-negative."""
    if isinstance(rate, Step):
        return rate(ages)
    if not callable(rate):
        return np.full(ages.shape, float(rate))
    return call(name, rate, ages)


@np.errstate(all="ignore")  # a logistic curve may overflow on its way to a harmless value
def call(name: str, function: Callable[..., Any], *ages: Array) -> Array:
    """A reader's function at arrays of one shape, checked to be finite and non-negative.

    A function that cannot take arrays, such as one with `if` or `math.exp`, is given numbers.
    One that mixes up the entries of an array, as `numpy.max` does, is refused.
    """
    if ages[0].size == 0:
        return np.zeros(ages[0].shape)
    if isinstance(function, Multiple):
        return function.factor * call(name, function.function, *ages)
    if isinstance(function, np.vectorize):  # it casts all values to the type of the first
        return _checked(name, ages, _one_by_one(name, function.pyfunc, ages))
    try:
        together, alone = _all_at_once(function, ages)
    except Exception:  # if the arrays were not the cause, the error comes again
        return _checked(name, ages, _one_by_one(name, function, ages))
    if alone and together.dtype.kind in "biuf":
        noise = 1e-13 * np.abs(together).max()
        for k, value in alone.items():
            if abs(value - float(together.flat[k])) > 1e-7 * abs(value) + noise:
                raise ValueError(
                    f"{name} must treat each entry of an array by itself, but at {_place(ages, k)} "
                    f"it gives {value:.9g} alone and {together.flat[k]:.9g} among others; write "
                    "numpy.maximum for numpy.max, numpy.minimum for numpy.min and + for numpy.sum, "
                    "and give any numpy.vectorize otypes=[float]"
                )
    return _checked(name, ages, together)


def _checked(name: str, ages: Sequence[Array], values: NDArray[Any]) -> Array:
    for k, value in enumerate(values.flat if values.dtype.kind not in "biuf" else ()):
        if not isinstance(value, numbers.Real):
            raise TypeError(
                f"{name} must return real numbers, got {reprlib.repr(value)} at {_place(ages, k)}"
            )
    values = values.astype(float)
    for index in np.flatnonzero(~((values >= 0) & (values <= LARGEST)))[:1].tolist():
        value = values.flat[index]
        rule = f"stay below {LARGEST:g}" if 0 < value < np.inf else "be finite and non-negative"
        raise ValueError(f"{name} must {rule}, got {value} at {_place(ages, index)}")
    return values


class _Ages(np.ndarray[Any, Any]):
    """An array that does not let `numpy.vectorize`, anywhere inside a function, cut off decimals.

    That gathers its results as objects, and then casts them all to the type of the first.
    """

    def __array_finalize__(self, source: Any) -> None:
        if self.dtype.kind in "biu" and source is not None and source.dtype == object:
            raise TypeError("numpy.vectorize would round these values to whole numbers")


def _all_at_once(
    function: Callable[..., Any], ages: Sequence[Array]
) -> tuple[NDArray[Any], dict[int, Any]]:
    """The values, and by their index a few of them again, each from a call with no other age."""
    shape, size = ages[0].shape, ages[0].size

    def alone(k: int) -> Any:
        """The age is given twice, since `math` takes an array of one for a number, and warns."""
        return np.ravel(function(*(np.full([2] * len(shape), a.flat[k]) for a in ages))).item(0)

    if size == 1:
        return np.reshape(alone(0), shape), {}
    values = np.asarray(function(*(a.copy().view(_Ages) for a in ages)))
    if values.shape == shape and size <= _SURVEY:
        return values, {}
    values = np.broadcast_to(values, shape)
    chosen = (*range(0, size, 997), size // 2, size - 1, int(values.argmax()))
    return values, {k: alone(k) for k in chosen}


def _one_by_one(name: str, function: Callable[..., Any], ages: Sequence[Array]) -> NDArray[Any]:
    values: list[Any] = []
    with progress(ages[0].size, f"Evaluating {name}") as report:
        try:
            while (done := len(values)) < ages[0].size:
                values.extend(map(function, *(a.flat[done : done + 100] for a in ages)))
                report(done)
        except Exception as error:
            kind = TypeError if isinstance(error, TypeError) else ValueError
            hint = "; use numpy.exp, which may overflow" if type(error) is OverflowError else ""
            raise kind(
                f"{name} is needed at {_place(ages, len(values))}, where it raised "
                f"{type(error).__name__}: {error}{hint}"
            ) from error
    try:
        return np.reshape(values, ages[0].shape)
    except ValueError:
        raise TypeError(f"{name} must return one number, got {reprlib.repr(values[-1])}") from None


def _place(ages: Sequence[Array], index: int) -> str:
    place = ", ".join(f"{a.flat[index]:.6g}" for a in ages)
    return place if len(ages) == 1 else f"({place})"


@dataclass(frozen=True)
class Multiple:
    """A multiple of a function. Unlike a closure, it pickles whenever the function does."""

    function: Callable[..., Any]
    factor: float

    def __call__(self, *ages: ArrayLike) -> Array:
        return call("the function", self, *np.broadcast_arrays(*(np.add(a, 0.0) for a in ages)))


def scaled(rate: Rate, factor: float) -> Rate:
    """The rate multiplied by `factor`, as a rate of the same kind."""
    return Multiple(rate, factor) if is_function(rate) else rate * factor  # type: ignore[operator]


def is_function(rate: object) -> TypeGuard[Callable[[Array], Any]]:
    """Whether a rate is neither a number nor a `Step`."""
    return callable(rate) and not isinstance(rate, Step)
