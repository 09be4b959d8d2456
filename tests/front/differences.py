"""Problem (1) by central differences in x/h and scipy's integrators, as a second solver."""

from dataclasses import astuple

import numpy as np
from scipy import sparse
from scipy.integrate import solve_ivp


def front_position(
    model, times, h0, I0, cells, method="BDF", rtol=1e-7, reach=0.0, S0=np.ones_like, change=None
):
    """h at the given times. S also lives on cells that grow ahead, out to x/h = 1 + reach.

    S0 must be level from there on. A ``change`` is a time before the first, and the next model.
    """
    n = cells
    # The first cell ahead of the front has the width of those behind it.
    ahead = np.sinh(np.arange(1, int(n / 4 * np.arcsinh(4 * reach)) + 1) * 4 / n) / 4
    xi = np.concatenate([np.linspace(0, 1, n + 1), 1 + ahead])
    m = xi.size - 1
    before, after = np.diff(xi, prepend=-xi[1])[:-1], np.diff(xi)
    S, I = np.ones(m + 2), np.zeros(n + 2)  # each with a mirror point, and its fixed last value

    S[-1] = S0(h0 * xi[-1:])[0]

    def derivative(_, y, gamma, mu, d):
        I[1:-1], S[1:-1], h = y[0 : 2 * n : 2], np.append(y[1 : 2 * n : 2], y[2 * n : -1]), y[-1]
        I[0], S[0] = I[2], S[2]
        speed = mu * n * (4 * I[-2] - I[-3]) / (2 * h)
        infection = S[1 : n + 1] * I[1:-1]
        change = np.empty(y.size)
        change[0 : 2 * n : 2] = (
            (I[2:] - 2 * I[1:-1] + I[:-2]) * (n / h) ** 2
            + xi[:n] * (I[2:] - I[:-2]) * (speed * n / (2 * h))
            + infection
            - gamma * I[1:-1]
        )
        moving = xi[:-1] * (speed / h) * (S[2:] - S[:-2]) / (before + after)
        if d:
            bend = (S[2:] - S[1:-1]) / after - (S[1:-1] - S[:-2]) / before
            moving += 2 * d / h**2 * bend / (before + after)
        change[1 : 2 * n : 2], change[2 * n : -1] = moving[:n] - infection, moving[n:]
        change[-1] = speed
        return change

    start = np.ones(n + m + 1)
    start[0 : 2 * n : 2], start[-1] = I0(h0 * xi[:n]), h0
    start[1 : 2 * n : 2], start[2 * n : -1] = S0(h0 * xi[:n]), S0(h0 * xi[n:-1])
    if method == "LSODA":  # It takes no pattern, but the band alone serves its Newton iteration.
        structure = {"lband": 4, "uband": 2}
    else:
        pattern = sparse.diags([1.0] * 5, range(-2, 3), shape=(start.size,) * 2, format="lil")
        pattern[:, [2 * n - 4, 2 * n - 2, start.size - 1]] = 1
        structure = {"jac_sparsity": pattern.tocsc()}
    options, now = {"rtol": rtol, "atol": rtol / 100, **structure}, 0
    if change:
        run = solve_ivp(derivative, (0, change[0]), start, method, args=astuple(model), **options)
        (now, model), start = change, run.y[:, -1]
    span = (now, times[-1])
    run = solve_ivp(derivative, span, start, method, times, args=astuple(model), **options)
    return run.y[-1] if run.success else np.full(len(times), np.nan)


def extrapolated(model, times, h0, I0, cells, **options):
    """`front_position` with its second-order error removed by Richardson's rule."""
    coarse, fine = (front_position(model, times, h0, I0, n, **options) for n in (cells, 2 * cells))
    return (4 * fine - coarse) / 3
