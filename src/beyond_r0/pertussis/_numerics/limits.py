"""What a run of (2.1.2) is refused for, before it starts."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ...core import checks
from ...core.checks import Array
from ..shares import SHARES

if TYPE_CHECKING:
    from ..model import Pertussis

LONGEST_RUN = 1e9
"""The most that the last time, multiplied by the fastest rate, may be."""
MOST_WAVES = 5000
"""The most periods that a run may span if its only endemic state is unstable."""

_SMALLEST_SEED = 1e-250


def checked_start(m: Pertussis, shares: Sequence[float], end: float, step: float | None) -> Array:
    """The shares at time 0, for a run that can finish. One that settles is cheap however long."""
    start = {name: checks.share(name, x) for name, x in zip(SHARES, shares, strict=True)}
    if abs((total := sum(start.values())) - 1) > 1e-9:
        raise ValueError(f"the shares {', '.join(SHARES)} must sum to 1, got {total:.12g}")
    if 0 < (seed := start["i1"] + start["i2"]) < _SMALLEST_SEED:
        raise ValueError(f"i1 + i2 must be 0 or at least {_SMALLEST_SEED:g}, got {seed}")
    fastest = m.mu + max(m.nu + max(m.beta1, m.beta2), m.rho1, m.rho2, m.sigma1, m.sigma2, m.sigma3)
    longest, reason = LONGEST_RUN / fastest, f"{LONGEST_RUN:g} times the shortest time scale"
    for state in m.endemic_states() if seed and m.R_nu > 1 else ():
        waves = state.leading_eigenvalue.imag / (2 * math.pi)
        if not state.stable and waves * longest > MOST_WAVES:
            longest, reason = MOST_WAVES / waves, f"{MOST_WAVES} waves of this oscillating model"
    if end > longest:
        raise ValueError(
            f"times must end by {longest:.3g}, which is {reason}, got {end}; "
            "for the far future see endemic_states()"
        )
    if step is not None and checks.positive("step", step) * fastest > 1:
        raise ValueError(
            f"step must be at most {1 / fastest:.6g}, the model's shortest time scale, got {step}"
        )
    return np.array(list(start.values()))
