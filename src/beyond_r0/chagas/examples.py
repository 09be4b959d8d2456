"""The chapter's parameter sets. The paper gives none: these are illustrative, and not fitted."""

from dataclasses import replace

from ..core.rates import Step
from .model import Chagas
from .ode import VelascoHernandez

#: A forward bifurcation, in arbitrary units.
FORWARD = Chagas(
    Lambda=10,
    mu=0.1,
    alpha=5,
    L=20,
    delta=1,
    h=Step([1], [0.1, 0.02]),
    beta=Step([1], [1, 0.2]),
    gamma=Step([1], [0.1, 0.05]),
)

#: A far deadlier disease, in arbitrary units: bistable, with R0 below 1.
BACKWARD = Chagas(
    Lambda=10,
    mu=0.1,
    alpha=6,
    L=100,
    delta=2,
    h=Step([1], [0.05, 0.01]),
    beta=Step([1], [0.6, 0.1]),
    gamma=Step([1], [0.5, 1]),
)

#: The time scales of Chagas disease, in years: eight acute weeks, then twenty silent years.
CHAGAS_LIKE = Chagas(
    Lambda=200,
    mu=0.02,
    alpha=0.04,
    L=1e5,
    delta=2,
    h=Step([0.15], [0.02, 0.002]),
    beta=Step([0.15], [10, 0.5]),
    gamma=Step([0.15, 20], [0.3, 0, 0.05]),
)

#: The same stages, but only the acute one is infectious and the last one kills quickly.
OSCILLATING = replace(
    CHAGAS_LIKE,
    alpha=1.3,
    delta=4,
    h=0,
    beta=Step([0.15], [10, 0]),
    gamma=Step([0.15, 20], [0.3, 0, 0.5]),
)

#: Q < 0, yet unstable: `OSCILLATING` with a silent stage of forty years.
OSCILLATING_FORWARD = replace(OSCILLATING, gamma=Step([0.15, 40], [0.3, 0, 0.5]))

#: Transfusion alone sustains the disease (H > 1), and nobody dies of it.
TRANSFUSION = Chagas(Lambda=1, mu=1, alpha=0.1, L=1, delta=1, h=3, beta=10, gamma=0)

#: The ODE (1), in arbitrary units, with different death rates in its two stages.
TWO_STAGES = VelascoHernandez(
    Lambda=10,
    mu=0.1,
    alpha=5,
    L=20,
    delta=1,
    sigma=1,
    h0=0.1,
    h1=0.02,
    beta0=1,
    beta1=0.2,
    gamma0=0.3,
    gamma1=0.05,
)
