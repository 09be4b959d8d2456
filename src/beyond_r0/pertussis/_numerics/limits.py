"""What a run of (2.1.2) is refused for, before it starts."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

from ...core import checks
from ..shares import SHARES

if TYPE_CHECKING:
    from ..model import Pertussis

LONGEST_RUN = 1e9
"""The most that the last time, multiplied by the fastest rate, may be."""
MOST_WAVES = 5000
"""The most periods that a run may span if its only endemic state is unstable."""

_SMALLEST_SEED = 1e-250


def checked_start(given: Mapping[str, float]) -> list[float]:
    """The shares at time 0. Whoever is not placed elsewhere is in s1, unless s1 is given."""
    start = {name: checks.share(name, given.get(name, 0.0)) for name in SHARES}
    if "s1" not in given:
        start["s1"] = max(1 - sum(start.values()), 0.0)
    if abs((total := sum(start.values())) - 1) > 1e-9:
        hint = "; leave s1 out to have it filled in" * ("s1" in given)
        raise ValueError(f"the shares {', '.join(SHARES)} must sum to 1, got {total:.12g}{hint}")
    if 0 < (seed := start["i1"] + start["i2"]) < _SMALLEST_SEED:
        raise ValueError(f"i1 + i2 must be 0 or at least {_SMALLEST_SEED:g}, got {seed}")
    return list(start.values())


def check_length(m: Pertussis, infected: bool, end: float, step: float | None) -> None:
    """Refuse a run that cannot finish. One that settles is cheap however long."""
    fastest = m.mu + max(m.nu + max(m.beta1, m.beta2), m.rho1, m.rho2, m.sigma1, m.sigma2, m.sigma3)
    longest, reason = LONGEST_RUN / fastest, f"{LONGEST_RUN:g} times the shortest time scale"
    for state in m.endemic_states() if infected and m.R_nu > 1 else ():
        waves = state.leading_eigenvalue.imag / (2 * math.pi)
        if not state.stable and waves * longest > MOST_WAVES:
            longest, reason = MOST_WAVES / waves, f"{MOST_WAVES} waves of this oscillating model"
    if end > longest:
        raise ValueError(
            f"times must end by {longest:.3g} after the start, which is {reason}, got {end}; "
            "for the far future see endemic_states()"
        )
    if step is not None and checks.positive("step", step) * fastest > 1:
        raise ValueError(
            f"step must be at most {1 / fastest:.6g}, the model's shortest time scale, got {step}"
        )
