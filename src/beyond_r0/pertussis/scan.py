"""Endemic states by brute force, to test the formulas against. Nothing here uses the quadratic.

Freeze the force of infection λ, solve the linear equations for the steady shares, and compute the
force that those shares exert. An endemic state is a λ that reproduces itself.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar

from ..core.checks import Array
from .flows import I1, I2, OUTSIDE, Flows
from .model import Pertussis

_NOISE = 1e-11


def gain(model: Pertussis, forces: ArrayLike) -> Array:
    """F(λ): the force exerted by the steady shares under a frozen λ > 0, divided by λ."""
    force = np.atleast_1d(np.asarray(forces, dtype=float))
    flows = Flows.of(model)
    linear = (flows.change * flows.rate * (flows.contact == OUTSIDE)) @ np.eye(8)[flows.source]
    infection = np.zeros((7, 7))
    for infected in (I1, I2):
        infection[infected - 1 : infected + 1, infected - 1] = -1, 1
    matrices = linear[:, :7] + force[:, None, None] * infection
    shares = np.linalg.solve(matrices, -linear[None, :, 7:])[..., 0]
    ratio: Array = (model.beta1 * shares[:, I1] + model.beta2 * shares[:, I2]) / force
    return ratio


def count_states(model: Pertussis) -> int:
    """How often F crosses or touches 1, from a ten-millionth of μ to the largest possible force."""
    forces = np.geomspace(1e-7 * model.mu, model.mu + max(model.beta1, model.beta2), 160)
    excess = gain(model, forces) - 1
    top = int(excess.argmax())
    if 0 < top < forces.size - 1 and max(excess[0], excess[top]) < _NOISE and excess[0] < -1e-9:
        # Two states close to a fold can hide between neighbouring forces.
        peak = minimize_scalar(
            lambda force: 1 - gain(model, force)[0],
            bounds=forces[[top - 1, top + 1]],
            options={"xatol": 1e-9 * forces[top]},
        )
        if abs(peak.fun) < _NOISE:
            return 1
        excess[top] = -peak.fun
    return int(np.count_nonzero(np.diff(excess[np.abs(excess) > _NOISE] > 0)))


def rises(model: Pertussis) -> bool:
    """Whether F rises from λ = 0. At R_ν = 1 that is what makes a bifurcation backward."""
    near, far = gain(model, [1e-8 * model.mu, 1e-6 * model.mu])
    return bool(far > near)
