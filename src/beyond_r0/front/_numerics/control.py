"""How large an error the front solver may make, where, and whether a step kept to that."""

from typing import NamedTuple

import numpy as np

from ...core.checks import Array
from . import mesh
from .equations import Stefan, System
from .mesh import Snapshot

_SLACK = 30.0  # An element's scale may exceed the smallest value that matters in it this much.
_LOOSEST = 1e-2  # No element, however short, is allowed a larger relative error.


class Judgement(NamedTuple):
    """The error in time, and each element's error in space, as shares of what is allowed."""

    in_time: float
    in_space: Array
    allowed: Array


def _scales(problem: Stefan, state: Snapshot) -> Array:
    """The sizes against which errors in u and w are set, for each element.

    For u this is its peak, except where a smaller error would matter. On ground with S > γ an
    error grows, and it competes with a wave whose edge falls off like exp(−x√(S − γ)). And the
    front responds to values as small as 1/μ.
    """
    size = np.abs(state.values)
    high, low = size.max(axis=2), size.min(axis=2)
    peak = int(high[0].argmax())
    top = high[0, peak]
    fall = np.sqrt(np.maximum(problem.S0 * np.exp(-low[1]) - problem.gamma, 0.0)) * state.lengths
    place = fall.cumsum()
    edge = np.exp(-np.abs(place - place[:, None])).dot(high[0]) * np.exp(-fall)
    scale = np.minimum(top, _SLACK * np.maximum(edge, low[0]) + 1e-9 * top)
    toll = 1 / (problem.mu * np.exp(state.level))
    scale[peak:] = np.minimum(scale[peak:], _SLACK * (low[0, peak:] + toll))
    return np.array([scale, np.minimum(1 + high[1], _SLACK * (1 + low[1]))])


def judge(system: System, state: Snapshot, error: Array, tol: float) -> Judgement:
    """Judge a step that led to ``state`` with the given ``error`` in time.

    An error in u counts by the infectives that it adds or removes, so it may be larger in a short
    element. This spares the solver from chasing every detail of the first instants.
    """
    problem, lengths, scale = system.problem, state.lengths, _scales(system.problem, state)
    size = np.abs(state.values[0])
    width = min(state.integral(size) / size.max(), 10.0)
    allowed = tol * scale
    allowed[0] *= np.maximum(1, np.minimum(width / lengths, _LOOSEST / tol))
    u, w = np.abs(system.fields(error)) / scale[:, :, None]
    parts = [min(state.integral(u) / width, u.max()), w.max(), error[-2]]
    leeway = min(width, lengths[state.inside - 1] * _LOOSEST / tol)
    ratio = (
        float(np.abs([*parts, problem.mu * error[-3] / leeway]).max()) / tol
        if lengths.min() > 0
        else np.inf
    )
    return Judgement(ratio, (mesh.tails(state.values) / allowed).max(axis=0), allowed)
