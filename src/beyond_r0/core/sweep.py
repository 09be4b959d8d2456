"""Parameter maps: one function evaluated over a grid, on one core or on many."""

from __future__ import annotations

import itertools
import math
import reprlib
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .progress import progress

MOST_POINTS = 1_000_000


def sweep(
    function: Callable[..., Any], /, *, executor: Executor | None = None, **axes: Iterable[Any]
) -> NDArray[Any]:
    """Evaluate ``function(**point)`` at every point of a grid, with a progress bar.

    Parameters
    ----------
    function
        Takes one keyword argument for each axis. For a process pool it must pickle, so define
        it at the top level of a module.
    executor
        Any `concurrent.futures` executor. Without one, the points are evaluated here in turn.
    axes
        The other keywords give the values of each argument; at most a million points in all.

    Returns
    -------
    numpy.ndarray
        One dimension for each axis, in the order given, followed by those of the function's
        value. Values that form no regular array, such as lists of states, are kept as objects.

    Examples
    --------
    >>> sweep(lambda beta, gamma: beta / gamma, beta=[1, 2, 3], gamma=[1, 2]).tolist()
    [[1.0, 0.5], [2.0, 1.0], [3.0, 1.5]]
    """
    if not callable(function):
        raise TypeError(f"function must be callable, got {reprlib.repr(function)}")
    if executor is not None and not hasattr(executor, "map"):
        raise TypeError(f"executor must be a concurrent.futures executor, got {executor!r}")
    if not axes:
        raise ValueError("sweep needs at least one axis, such as alpha=[1, 2, 3], got none")
    grid = {name: _axis(name, values) for name, values in axes.items()}
    shape = tuple(map(len, grid.values()))
    size = math.prod(shape)
    if size > MOST_POINTS:
        raise ValueError(
            f"the grid may hold at most {MOST_POINTS} points, got shape {shape}; sweep it in parts"
        )
    points = (dict(zip(grid, point, strict=True)) for point in itertools.product(*grid.values()))
    values = []
    with progress(size, "Sweeping") as report:
        for value in (executor.map if executor else map)(partial(_at, function), points):
            values.append(value)
            report(len(values))
    try:
        array = np.array(values)
    except ValueError:
        array = np.fromiter(values, dtype=object)
    return array.reshape(shape + array.shape[1:])


def _axis(name: str, values: Iterable[Any]) -> list[Any]:
    if isinstance(values, str) or not np.iterable(values):
        raise TypeError(f"{name} must be a sequence of values, got {reprlib.repr(values)}")
    axis = list(itertools.islice(values, MOST_POINTS + 1))
    if not axis:
        raise ValueError(f"{name} must hold at least one value, got none")
    return axis


def _at(function: Callable[..., Any], point: dict[str, Any]) -> Any:
    try:
        return function(**point)
    except Exception as error:
        error.add_note(f"while sweeping, at {point}")
        raise
