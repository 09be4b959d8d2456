"""Where a front stops when d = 0, found without time stepping.

The exposure w = ∫₀^∞ I dt = ln(S0/S) of a front that stops at h solves

    w″ + S0 (1 − exp(−w)) − γ w + q = 0,    w′(0) = 0,    w(h) = w′(h) = 0,

with q = I0 for x < h0 and q = −1/μ beyond. Shoot from h towards the wall. If w stays positive and
arrives with w′(0) ≤ 0, it is a barrier that the epidemic cannot cross. The front stops at the
least h that has one.

The source q is constant beyond h0, so a single shot in the distance h − x serves there for every h.
A shot carries w and its descent −w′, and h − h0 is called the advance.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.integrate import solve_ivp

from ...core.accuracy import SolverError
from ...core.checks import Array
from .mesh import lobatto
from .solve import Start

_FARTHEST = 1e7


def final_position(gamma: float, mu: float, start: Start) -> float | None:
    """The limit of h(t), or None if there is no barrier and the front never stops."""
    if not (mu and start.peak):
        return start.h0
    edges = start.edges(12, 1e-10, 400)
    infected = float(np.diff(edges) @ start(lobatto(12).positions(edges)) @ lobatto(12).weights)
    # No epidemic exposes a place to more than this, so a shot that does so is a barrier already.
    ceiling = (start.S0 + start.peak + 1 / mu) / gamma if gamma else math.inf

    def reaction(w: Array) -> Array:
        # Outside the range of real exposures only the sign of the outcome matters.
        w = np.minimum(np.maximum(w, 0.0), 2 * ceiling)
        return np.asarray(-start.S0 * np.expm1(-w) - gamma * w)

    # The search ends where w turns back, or grows too steep for the sources behind h0 to level it.
    def turned(_: float, y: Array) -> float:
        return float(y[1] if y[0] > 0 else 1.0)

    def steep(_: float, y: Array) -> float:
        return float(y[1] - 2 * (infected + start.S0 * start.h0))

    turned.terminal = steep.terminal = True  # type: ignore[attr-defined]
    tiny = 1e-13 * min(infected, 1 / mu)
    new_ground = solve_ivp(
        lambda _, y: [y[1], 1 / mu - reaction(y[0])],
        (0.0, _FARTHEST),
        [0.0, 0.0],
        "DOP853",
        events=[turned, steep],
        dense_output=True,
        rtol=1e-12,
        atol=tiny,
        first_step=min(1e-3, mu * infected),
    )
    if new_ground.status != 1:
        raise SolverError(f"the front is still moving after {_FARTHEST:g} units: use a smaller mu")

    def margins(advances: Array, tol: float) -> Array:
        """−w′(0) for the shots from h0 + advances."""
        y = new_ground.sol(advances).ravel()

        def rates(x: float, y: Array) -> Array:
            w, descent = y.reshape(2, -1)
            return np.concatenate([-descent, reaction(w) + start(np.array([x]))])

        for span in zip(edges[:0:-1], edges[-2::-1], strict=True):
            y = solve_ivp(rates, span, y, "DOP853", rtol=tol, atol=0.1 * tol * infected).y[:, -1]
        return np.asarray(y[advances.size :])

    advance = _first_root(margins, new_ground.t[-1], 1e-10 * start.h0)
    return None if advance is None else start.h0 + advance


def _first_root(function: Callable[[Array, float], Array], end: float, xtol: float) -> float | None:
    """The least x in [0, end] where a function, negative at 0, reaches zero.

    Each round zooms in on the first change of sign or, failing that, on the highest value, so that
    two roots close together are not missed. The function's second argument is the accuracy asked
    of it, which tightens with the bracket.
    """
    low, high = 0.0, end
    while True:
        x = np.linspace(low, high, 129)
        values = function(x, max(1e-6 * (high - low) / end, 1e-11))
        done = high - low < 128 * max(xtol, 1e-13 * high)
        if (values >= 0).any():
            k = max(int(np.argmax(values >= 0)), 1)
            if done:
                return float(x[k - 1] + x[k]) / 2
            low, high = x[max(k - 2, 0)], x[min(k + 1, 128)]
        elif done or values.max() + np.abs(np.diff(values)).max() < 0:
            return None
        else:
            k = int(np.argmax(values))
            low, high = x[max(k - 1, 0)], x[min(k + 1, 128)]
