"""The equations (2.1.2) typed again from the paper, and solved without any of the package."""

import numpy as np
from scipy.integrate import solve_ivp

NAMES = ("s1", "i1", "r1", "s2", "i2", "r2", "v")


def equations(m, x):
    s1, i1, r1, s2, i2, r2, v = x
    force = m.beta1 * i1 + m.beta2 * i2
    return [
        m.mu * (1 - m.p) - (m.mu + m.nu) * s1 - force * s1,
        force * s1 - (m.mu + m.rho1) * i1,
        m.rho1 * i1 - (m.mu + m.sigma1) * r1,
        m.sigma1 * r1 - m.mu * s2 - force * s2 + m.sigma2 * r2 + m.sigma3 * v,
        force * s2 - (m.mu + m.rho2) * i2,
        m.rho2 * i2 - (m.mu + m.sigma2) * r2,
        m.mu * m.p + m.nu * s1 - (m.mu + m.sigma3) * v,
    ]


def solve(model, times, shares):
    """The shares themselves, by an explicit scheme with no absolute tolerance to speak of."""
    x, rows, now = [shares.get(name, 0.0) for name in NAMES], [], 0.0
    for time in times:
        if time > now:
            options = {"rtol": 1e-12, "atol": 1e-140, "first_step": 1e-6 * (time - now)}
            run = solve_ivp(lambda _, x: equations(model, x), (now, time), x, "DOP853", **options)
            assert run.success
            x, now = run.y[:, -1], time
        rows.append(x)
    return np.array(rows)


def true_error(run, exact):
    """The largest relative error among the shares that the reference resolves."""
    found = np.transpose([getattr(run, name) for name in NAMES])
    return float(np.max(np.abs(found - exact) / np.maximum(exact, 1e-120)))
