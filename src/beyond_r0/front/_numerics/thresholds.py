"""The scalar equations behind Propositions 2.1 and 2.2, for d = 0 and 0 < γ < 1.

Everything is solved for u = ln a, because a is as small as exp(−1/γ). The common factors u and u²
are divided out, so that the roots stay accurate as γ → 1, where they merge with u = 0.
"""

import numpy as np
from scipy.special import exprel, hyp1f1

from ...core.roots import root_between


def phi(log_a: float, gamma: float) -> float:
    """φ(a) = 1 − a + γ ln a, which equals 1/μ on a semi-wave."""
    return float(log_a * (gamma - exprel(log_a)))


def _mean_weight(u: float) -> float:
    """2∫₀¹ t exp(ut) dt, which rises from 0 to 1 as u goes from −∞ to 0."""
    return float(hyp1f1(2, 3, u) if u > -1 else 2 * (np.exp(u) - exprel(u)) / u)


def energy(log_a: float, gamma: float) -> float:
    """G(a) = a − 1 + (γ/2)(ln a)² − a ln a, the energy that friction must use up."""
    return log_a**2 * (gamma - _mean_weight(log_a)) / 2


def log_a_lower(gamma: float) -> float:
    """The logarithm of a̲, the root of φ below γ."""
    return root_between(lambda u: exprel(u) - gamma, -2 / gamma, 0.0)


def log_a_upper(gamma: float) -> float:
    """The logarithm of ā, the root of G below γ."""
    return root_between(lambda u: _mean_weight(u) - gamma, -2 / gamma**0.5, 0.0)


def log_a_behind(gamma: float, mu: float) -> float:
    """The logarithm of the root of φ(a) = 1/μ below γ. It exists when μ > 1/φ(γ)."""
    return root_between(lambda u: phi(u, gamma) - 1 / mu, -2 / gamma, np.log(gamma))


def a_prime(log_a: float, gamma: float) -> float:
    """The root a′ above γ of a′ − γ ln a′ = a − γ ln a, for a below γ."""
    level = phi(log_a, gamma)
    top = np.log(2 * (1 - gamma * log_a))
    return float(np.exp(root_between(lambda u: phi(u, gamma) - level, np.log(gamma), top)))
