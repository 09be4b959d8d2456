"""The chapter's examples. The paper gives only γ = 0.5 and d = 0; the rest is illustrative."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.checks import Array
from .delayed import DelayedSIS
from .model import Front


@dataclass(frozen=True)
class _Cosine:
    h0: float
    height: float

    def __call__(self, x: Array) -> Array:
        return self.height * np.cos(np.pi * x / (2 * self.h0))


def outbreak(h0: float = 2.0, height: float = 1.0) -> dict[str, Any]:
    """The initial data I0 = height·cos(πx/2h0), as keywords. The defaults are those of Figure 1."""
    return {"h0": h0, "I0": _Cosine(h0, height)}


#: The start of Figure 1.
OUTBREAK = outbreak()

#: The left panel of Figure 1.
SPREADING = Front(gamma=0.5, mu=20)

#: The right panel of Figure 1.
VANISHING = Front(gamma=0.5, mu=5)

#: Just above μ*: a large outbreak spreads, and `SMALL_OUTBREAK` stalls.
MARGINAL = Front(gamma=0.5, mu=9)
SMALL_OUTBREAK = outbreak(h0=1, height=0.1)

#: For γ = 0.5, a share of survivors just above a̲. Its wave is too fast for the printed bound.
FAST_A = 0.204

#: Mobile susceptibles, and two semi-waves.
DIFFUSING = Front(gamma=0.5, mu=50, d=1)

#: Mobile susceptibles and no semi-wave: the front slows down for ever, but never stops.
CREEPING = Front(gamma=0.5, mu=5, d=1)

#: A weak epidemic with semi-waves, in which the outbreak of Figure 1 rests for a long time.
PAUSING = Front(gamma=0.95, mu=6000, d=1)

#: The delayed SIS model with R0 = 2.
ENDEMIC = DelayedSIS(Lambda=1, m=0.1, alpha=0.1, delta=0.3, beta=0.1, tau=2)
