"""Proposition 2.2 as it is printed, for comparison with the corrected form in `Front`."""

import math


def mu(gamma: float, a: float) -> float:
    """The μ = 1/(1 − a + γ ln a) at which a wave is said to exist, for every a just below γ."""
    return 1 / (1 - a + gamma * math.log(a))


def speed_bound(gamma: float, a_prime: float) -> float | None:
    """The bound 2√(γ − a′), or None where it is not real.

    The printed definition of a′, read literally, gives a′ = a.
    """
    return 2 * math.sqrt(gamma - a_prime) if a_prime <= gamma else None
