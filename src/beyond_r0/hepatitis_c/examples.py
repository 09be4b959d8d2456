"""The chapter's parameter sets. The paper gives none: these are illustrative, and not fitted."""

from dataclasses import replace

from ..core.rates import Step
from .model import HepatitisC

#: Constant rates, in arbitrary units: a forward bifurcation.
FORWARD = HepatitisC(b=0.2, mu=0.1, k=1, gamma=0.6, delta=0.9, alpha=0.2, nu=0.4)

#: Late infectivity in a deadly chronic stage, in arbitrary units: bistable, with R0 below 1.
BACKWARD = HepatitisC(b=0.1, mu=0.05, k=2, gamma=0.5, delta=Step([5], [0, 4]), alpha=0, nu=0.55)

#: An infectious acute stage and still later infectivity: three endemic states.
THREE_STATES = replace(BACKWARD, gamma=2.5, delta=Step([10], [0, 10]))

#: Three separate infectious periods: five endemic states.
FIVE_STATES = HepatitisC(
    b=0.01, mu=0.01, k=2, gamma=2.2, delta=Step([10, 20, 150], [0, 2.4, 0, 28]), alpha=0, nu=0.51
)

#: The time scales of hepatitis C, in years: six acute months, then decades of chronic infection.
HCV_LIKE = HepatitisC(b=0.02, mu=0.0125, k=2, gamma=0.3, delta=0.06, alpha=0.01, nu=0.0225)

#: The same time scales, but chronic cases transmit only after 25 years: bistable.
HCV_BISTABLE = HepatitisC(
    b=0.015, mu=0.0125, k=2, gamma=0.1, delta=Step([25], [0, 0.2]), alpha=0.002, nu=0.0525
)

#: `HCV_LIKE` with little excess mortality for twenty years, and much more afterwards.
HCV_LATE_DEATHS = replace(HCV_LIKE, nu=Step([20], [0.015, 0.06]))

#: `HCV_LIKE` with less transmission: the infected share falls while the number infected grows.
HCV_DILUTED = replace(HCV_LIKE, gamma=0.15, delta=0.035)

#: Mortality concentrated early, in arbitrary units: backward although δ and α are constant.
EARLY_DEATHS = HepatitisC(
    b=0.1, mu=0.05, k=2, gamma=0, delta=0.45, alpha=0, nu=Step([1], [2.05, 0.05])
)

#: Only acute cases transmit, and chronic cases recover soon after θ = 10: a cycle.
CYCLE_BY_RECOVERY = HepatitisC(
    b=0.02, mu=0.01, k=1, gamma=3, delta=0, alpha=Step([10], [0, 2]), nu=0.03
)

#: Transmission only between θ = 2 and 3: a cycle.
CYCLE_BY_INFECTIVITY = HepatitisC(
    b=0.02, mu=0.01, k=2, gamma=0, delta=Step([2, 3], [0, 10, 0]), alpha=0, nu=0.51
)

#: Only acute cases transmit, and chronic cases die soon after θ = 10: a cycle.
CYCLE_BY_DEATHS = HepatitisC(
    b=0.02, mu=0.0125, k=2, gamma=3, delta=0, alpha=0, nu=Step([10], [0.0125, 0.5125])
)

#: The three cycles, and the first again without excess mortality.
CYCLES = (
    CYCLE_BY_RECOVERY,
    CYCLE_BY_INFECTIVITY,
    CYCLE_BY_DEATHS,
    replace(CYCLE_BY_RECOVERY, nu=CYCLE_BY_RECOVERY.mu),
)
