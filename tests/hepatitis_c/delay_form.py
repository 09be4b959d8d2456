"""An independent solution of model (1), for step rates and a step as the initial density.

The number of chronic cases between two breaks gains those who reach the first and loses those who
reach the second. Each of them either turned chronic that long ago or was there at the start. These
delay equations go to scipy's DOP853 by the method of steps, with none of the package's numerics.
"""

import bisect

import numpy as np
from scipy.integrate import solve_ivp

from beyond_r0 import Step


def solve_as_delay_equations(model, times, *, i, u, change=(np.inf, 1)):
    """Rows s, i, ∫u and N(t)/N(0). `change` is a time, and a factor on transmission from then."""
    rates = [r if callable(r) else Step([], [r]) for r in (model.delta, model.alpha, model.nu)]
    edges = np.unique([0, *u.breaks, *(duration for rate in rates for duration in rate.breaks)])
    delta, alpha, nu = (rate(edges) for rate in rates)
    lost = np.append(0, np.cumsum((nu + alpha)[:-1] * np.diff(edges)))
    surviving, ends, pieces = np.exp(-lost), [], []

    def past(t):
        return pieces[min(bisect.bisect_left(ends, t), len(ends) - 1)](t)

    def slopes(t, y, middle, density):
        S, I, V = y[0], y[1], y[2:]
        arriving = density * np.exp(np.interp(edges - t, edges, lost) - lost)
        arriving[0] = model.k * I
        for n in range(1, edges.searchsorted(middle)):
            arriving[n] = model.k * past(t - edges[n])[1] * surviving[n]
        incidence = (model.gamma * I + delta @ V) * S / y.sum()
        incidence *= change[1] if middle > change[0] else 1
        return [
            model.b * y.sum() - incidence - model.mu * S + alpha @ V,
            incidence - (model.mu + model.k) * I,
            *(arriving - np.append(arriving[1:], 0) - (nu + alpha) * V),
        ]

    longest = edges[1] if edges.size > 1 else times[-1]
    kinks = np.abs(np.subtract.outer(edges, edges)).ravel()
    kinks = np.append(kinks, edges + change[0])
    stops = np.unique(
        np.round([*np.add.outer(kinks, edges).flat, *np.arange(0, times[-1], longest)], 12)
    )
    chronic = np.append(u(edges[:-1]) * np.diff(edges), 0)
    now, y = 0.0, np.array([1 - i - chronic.sum(), i, *chronic])
    for end in [*stops[(stops > 0) & (stops < times[-1])], times[-1]]:
        middle = (now + end) / 2
        options = {"rtol": 1e-12, "atol": 1e-14 * y[1:].sum(), "args": (middle, u(edges - middle))}
        result = solve_ivp(slopes, (now, end), y, "DOP853", dense_output=True, **options)
        ends.append(end)
        pieces.append(result.sol)
        now, y = end, result.y[:, -1]
    values = np.array([past(t) for t in times]).T
    N = values.sum(axis=0)
    return np.array([values[0] / N, values[1] / N, values[2:].sum(axis=0) / N, N])


def rows(run):
    """A run of the package, in the same form."""
    return np.array([run.s, run.i, run.chronic, np.exp(run.log_population)])
