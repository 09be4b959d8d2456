"""Parameter sets for the ODE. All are illustrative: the paper gives none, and none is fitted."""

from __future__ import annotations

from dataclasses import replace

from .model import Pertussis

PERTUSSIS_LIKE = Pertussis(
    mu=1 / 80, nu=0.25, beta1=255, beta2=52, rho1=17, rho2=26, sigma1=0.05, sigma2=0.05, sigma3=0.1
)
"""Per year: infections of three and two weeks, natural immunity of 20 years, a vaccine's of 10."""

BACKWARD = Pertussis(mu=1, nu=1, beta1=1, beta2=30, rho1=9, rho2=9, sigma1=9, sigma2=9, sigma3=1)
"""Two endemic states at R_ν = 0.8. The unit of time is a mean lifetime."""

FORWARD = replace(BACKWARD, sigma1=0.5, beta2=45)
"""The same with long immunity after a first infection, which makes the bifurcation forward."""

UNVACCINATED = Pertussis(
    mu=1, nu=0, beta1=1, beta2=12, rho1=1, rho2=1, sigma1=1, sigma2=1, sigma3=1
)
"""Round numbers for Theorem 2.3.1: R0 = β1/2, and (μ + ρ2)/σ = 8."""

WRONGLY_PROMISED = replace(UNVACCINATED, nu=0.25, beta2=11.99)
"""Theorem 2.3.3 as printed promises two endemic states, and there is none."""

WRONGLY_EXCLUDED = Pertussis(
    mu=1 / 80, nu=0.01, beta1=10, beta2=40, rho1=17, rho2=26, sigma1=0.2, sigma2=0.2, sigma3=0.1
)
"""Per year. Theorem 2.3.3 as printed promises no endemic state, and there are two."""

BELOW_THRESHOLD = (BACKWARD, replace(BACKWARD, nu=2, beta1=15, sigma3=0.25), WRONGLY_EXCLUDED)
"""The chapter's models with a stable endemic state at R_ν < 1. The second is its campaign."""

LIFELONG_VACCINE = replace(PERTUSSIS_LIKE, beta2=65, sigma1=0.5, sigma2=0.5, sigma3=0.0015)
"""Backward with mild later infections, at the price of a vaccine that protects for centuries."""

OSCILLATING = Pertussis(
    mu=1, nu=0, beta1=120, beta2=450, rho1=100, rho2=100, sigma1=100, sigma2=0.1, sigma3=1
)
"""R0 > 1 and one endemic state, which is unstable and surrounded by a cycle."""

CASES = {
    "2.3.1": {
        "(1)": replace(UNVACCINATED, beta1=4, beta2=3),
        "(2)": replace(UNVACCINATED, beta1=2),
        "(3)": replace(UNVACCINATED, beta1=2, beta2=6),
        "(4)": replace(UNVACCINATED, beta2=30),
        "(5)": replace(UNVACCINATED, beta2=11 + 4 * 6**0.5),
        "(6)": UNVACCINATED,
    },
    "2.3.3": {
        "(1)": replace(UNVACCINATED, nu=1, beta1=6, beta2=4),
        "(2) (i)": replace(UNVACCINATED, nu=1, beta2=5),
        "(2) (ii)": replace(UNVACCINATED, nu=2, beta2=5, rho1=9, sigma1=9, sigma2=0.1),
        "(2) (iii)": WRONGLY_PROMISED,
        "(3a)": replace(BACKWARD, beta2=38),
        "(3b)": BACKWARD,
        "(3c)": replace(BACKWARD, beta2=BACKWARD.beta2_U or 0.0),
        "(3d)": replace(BACKWARD, beta2=20),
        "(4)": replace(UNVACCINATED, nu=0.25, beta1=0.9, beta2=12.8),
    },
}
"""A model in each case of the two theorems on existence, the second as corrected."""
