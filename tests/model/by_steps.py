"""Delay equations by the method of steps, as a reference."""

from itertools import pairwise

import numpy as np
from scipy.integrate import solve_ivp


def by_steps(slope, start, past, delay, times, jumps=()):
    """Solve y′ = slope(y, y(t − delay)) from one time at which it is rough to the next."""
    pieces, y = [], start
    rough = np.add.outer(delay * np.arange(times[-1] / delay + 1), [0, *jumps]).ravel()

    def at(t, side):
        if side < 0:
            return past(t)
        return next(piece for end, piece in pieces if side <= end)(t)

    for left, right in pairwise(np.unique(rough)):
        middle = (left + right) / 2 - delay
        inside = left + 1e-13, right - 1e-13
        run = solve_ivp(
            lambda t, y, m=middle, i=inside: slope(y, at(np.clip(t, *i) - delay, m)),
            (left, right),
            y,
            "DOP853",
            dense_output=True,
            rtol=1e-13,
            atol=1e-20,
        )
        pieces.append((right, run.sol))
        y = run.y[:, -1]
    return np.array([at(t, t) for t in times]).T


def sirs_by_steps(m, times, S, I, density, oldest):
    """S and I of `SIRS`, when the immune start with a level density up to the age `oldest`."""

    def slope(y, lagged):
        waned, incidence = m.gamma * lagged[1] * np.exp(-m.mu * m.omega), m.beta * y[0] * y[1]
        return [m.mu * (1 - y[0]) - incidence + waned, incidence - (m.gamma + m.mu) * y[1]]

    def past(t):
        return [0, density / m.gamma * np.exp(-m.mu * t) * (t > -oldest)]

    return by_steps(slope, [S, I], past, m.omega, times, [m.omega - oldest])
