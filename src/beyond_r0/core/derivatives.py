"""Derivatives of a function that is known only by its values.

A function here takes an array with a row for each input and a column for each case, and returns
one with a row for each output. Slopes have the axes (output, input, case).

The complex step, f′(x) = Im f(x + ih) / h, is exact to rounding. But it fails in silence if f
drops the imaginary part, as `abs` does. Differences work for any f, and lose digits.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .checks import Array, ComplexArray
from .constants import COMPLEX_STEP, ROUNDING

Function = Callable[[NDArray[Any]], NDArray[Any]]

_RATIO = 3.7  # between the steps of a ladder; not 2, or rounding errors would agree by accident
_RUNGS = _RATIO ** -np.arange(24.0)


def complex_step(function: Function, inputs: Array) -> tuple[Array, Array]:
    """The values and the slopes."""
    outputs = function(inputs[:, None] + _nudges(len(inputs)))
    return outputs[:, 0].real, outputs[:, 1:].imag / COMPLEX_STEP


@cache
def _nudges(count: int) -> ComplexArray:
    """Column 0 leaves the inputs as they are, and column k + 1 moves input k."""
    return np.asarray(1j * COMPLEX_STEP * np.eye(count, count + 1, 1)[..., None])


def differences(function: Function, inputs: Array, typical: Array) -> tuple[Array, Array]:
    """The values, and slopes to about eight digits, for inputs of the `typical` size in each case.

    The differences look forwards, so that they never ask for a negative amount.
    """
    step = 1e-5 * (np.abs(inputs) + 1e-3 * typical)
    moves = np.eye(len(inputs))[..., None] * step[:, None]
    values = function(inputs.copy())
    near, far = (function(inputs[:, None] + k * moves) - values[:, None] for k in (1, 2))
    return values, (4 * near - far) / (2 * step)


def measured_slopes(function: Function, point: Array, rough: Array) -> tuple[Array, Array]:
    """The slopes at one point and their errors, from a ladder of steps on each side of it.

    `rough` are slopes of about the right size, which tell how large rounding errors are. A slope
    is NaN if it does not exist: if the two sides disagree, or the quotients have no limit.
    An input that is 0 has only one side.
    """
    count, size = point.size, np.abs(point)
    longest = 0.02 * np.array([size + (size.max() or 1.0), -np.where(size > 0, size, 1e-300)])
    steps = (point[:, None] + longest[..., None] * _RUNGS) - point[:, None]  # (side, input, rung)
    steps[1, size == 0] = steps[0, size == 0]
    moves = np.eye(count)[:, None, :, None] * steps
    outputs = function(point[:, None] + np.hstack([np.zeros((count, 1)), moves.reshape(count, -1)]))
    changes = (outputs[:, 1:] - outputs[:, :1]).reshape(-1, *steps.shape)
    quotients = changes / steps
    terms = np.abs(outputs[:, 0]) + np.nan_to_num(np.abs(rough)) @ size
    noise = 4 * ROUNDING * (terms[:, None, None, None] + np.abs(changes)) / np.abs(steps)

    # Richardson's rule removes the error of first order. What is left shows between the rungs.
    slopes = (_RATIO * quotients[..., 1:] - quotients[..., :-1]) / (_RATIO - 1)
    moved = np.abs(slopes[..., 1:] - slopes[..., :-1])
    slopes, errors = slopes[..., 1:-1], moved[..., 1:] + moved[..., :-1] + noise[..., 2:-1]
    errors[np.isnan(errors)] = np.inf
    # Very short steps can be lost altogether, and then agree on 0. So a level above 0 goes first.
    level = errors < 1e-4 * np.abs(slopes)
    settled = level.any(axis=-1)
    best = np.where(level | ~settled[..., None], errors, np.inf).argmin(axis=-1)[..., None]
    slope, error = (np.take_along_axis(a, best, axis=-1)[..., 0] for a in (slopes, errors))

    # A power such as x^1.01 at 0 never levels off, but its quotients form a geometric sequence.
    before, last = np.moveaxis(np.diff(quotients[..., -3:]), -1, 0)
    ratio, creeps = last / before, ~settled & (np.abs(last) > 100 * noise[..., -1])
    limit = quotients[..., -1] + last * ratio / (1 - ratio)
    error = np.where(creeps, noise[..., -1] / (1 - ratio) ** 2, error)
    limit = np.where(np.abs(limit) > 10 * error, limit, 0.0)
    slope = np.where(creeps, np.where(ratio < 1 - 1e-6, limit, np.nan), slope)

    # For a minute input even the shortest step forwards is long, and the other side knows better.
    minute = settled[:, 1] & (size < 1e-9 * size.max())
    ahead, behind = np.where(minute, slope[:, 1], slope[:, 0]), slope[:, 1]
    corner = disagree(ahead, behind, error.sum(axis=1))
    return np.where(corner, np.nan, ahead), np.where(minute, error[:, 1], error[:, 0])


def disagree(slopes: Array, measured: Array, error: Array) -> NDArray[np.bool_]:
    """Where two slopes differ by clearly more than the error of the measured one."""
    return np.asarray(np.abs(slopes - measured) > 10 * error + 1e-6 * np.abs(measured))
