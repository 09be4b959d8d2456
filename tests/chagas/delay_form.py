"""An independent solution of model (2) with step rates and nobody infected at the start.

The number of people between two breaks obeys a delay equation: it gains what entered the model
one break ago and survived, and loses what reaches the next. We integrate these with scipy's DOP853
by the method of steps, using none of the package's numerics.
"""

import bisect

import numpy as np
from scipy.integrate import solve_ivp

from beyond_r0 import Step


def solve_as_delay_equations(model, times, *, S, M, V, change=(np.inf, None)):
    """Rows S, I, M and V, at the given times. `change` is a time, and the α from then on."""
    rates = [
        r if isinstance(r, Step) else Step([], [r]) for r in (model.h, model.beta, model.gamma)
    ]
    edges = np.unique([0, *(age for rate in rates for age in rate.breaks)])
    h, beta, gamma = (rate(edges) for rate in rates)
    losses = model.mu + gamma
    reaching = np.exp(-np.cumsum(losses[:-1] * np.diff(edges)))
    ends, pieces = [], []

    def incidence(y, time):
        alpha = model.alpha if time < change[0] else change[1]
        return (alpha * y[2] + h @ y[3:]) * y[0] / (y[0] + y[3:].sum())

    def past(t):
        return pieces[min(bisect.bisect_left(ends, t), len(ends) - 1)](t)

    def derivative(t, y, middle):
        lagged = [incidence(past(t - a), middle - a) if a < middle else 0 for a in edges[1:]]
        entering = np.append(incidence(y, middle), reaching * lagged)
        bugs = beta @ y[3:] * y[1] / (y[0] + y[3:].sum())
        return [
            model.Lambda - entering[0] - model.mu * y[0],
            model.L - bugs - model.delta * y[1],
            bugs - model.delta * y[2],
            *(entering - np.append(entering[1:], 0) - losses * y[3:]),
        ]

    kinks = np.add.outer(np.add.outer(edges, edges), edges).ravel()
    kinks = np.append(kinks, kinks + change[0])
    shortest = edges[1] if edges.size > 1 else times[-1]
    stops = np.unique(np.round([*kinks, *np.arange(0, times[-1], shortest)], 12))
    now, y = 0.0, np.array([S, M, V, *np.zeros(edges.size)])
    for end in [*stops[(stops > 0) & (stops < times[-1])], times[-1]]:
        options = {"rtol": 1e-12, "atol": 1e-16, "dense_output": True, "args": [(now + end) / 2]}
        result = solve_ivp(derivative, (now, end), y, "DOP853", **options)
        ends.append(end)
        pieces.append(result.sol)
        now, y = end, result.y[:, -1]
    values = np.array([past(t) for t in times]).T
    return np.array([values[0], values[3:].sum(axis=0), values[1], values[2]])
