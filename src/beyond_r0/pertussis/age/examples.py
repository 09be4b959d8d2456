"""The parameter sets of the age model that the chapter uses. All are illustrative, none fitted."""

from __future__ import annotations

from dataclasses import replace

from ...core.rates import Step
from .kernels import ByGroup, Separable
from .model import PertussisByAge

_SUSCEPTIBILITY = Step([5, 20], [1, 2, 0.75])
_INFECTIVITY = Step([5, 20], [200, 400, 150])

PERTUSSIS_LIKE = PertussisByAge(
    omega=80,
    nu=Step([0.25, 1], [0, 3, 0]),
    beta1=Separable(_SUSCEPTIBILITY, _INFECTIVITY),
    beta2=Separable(Step([5, 20], [0.2, 0.4, 0.15]), _INFECTIVITY),
    rho1=17,
    rho2=26,
    sigma1=0.05,
    sigma2=0.05,
    sigma3=0.1,
)
"""In years: infections of two to three weeks, vaccination in infancy, most mixing at school."""

PERTUSSIS_LIKE_START = {
    "s1": 0.05,
    "i1": 1e-4,
    "r1": 0.1,
    "s2": 0.3499,
    "i2": 1e-4,
    "r2": 0.2999,
    "v": 0.2,
}
"""Initial shares, the same at every age, that give an epidemic and then a deep trough."""

FORWARD = PertussisByAge(
    omega=4,
    nu=Step([1], [0.5, 0]),
    beta1=Separable(6, 1),
    beta2=Separable(12, 1),
    rho1=5,
    rho2=5,
    sigma1=1,
    sigma2=1,
    sigma3=0.5,
)
"""A short life with slow infections, in arbitrary units, whose bifurcation is forward."""

BACKWARD = replace(FORWARD, sigma1=4, beta1=Separable(3.2, 1), beta2=Separable(12.8, 1))
"""Shorter natural immunity and more infectious later cases: two endemic states with R_ν < 1."""

TWO_GROUPS = replace(
    FORWARD, beta1=ByGroup([2], [[9, 1], [2, 3]]), beta2=ByGroup([2], [[2, 6], [30, 16]])
)
"""Kernels that are neither proportionate nor symmetric."""

THREE_STATES = PertussisByAge(
    omega=4,
    nu=0,
    beta1=Separable(20.4, 1),
    beta2=Separable(40.8, 1),
    rho1=20,
    rho2=20,
    sigma1=0.6,
    sigma2=50,
    sigma3=0,
)
"""A forward bifurcation whose branch then folds twice, which gives three endemic states."""

THREE_STATES_STARTS = ({"s1": 0.999, "i1": 0.001}, {"s1": 0.7, "s2": 0.28, "i2": 0.02})
"""Initial shares that lead to its lowest and to its highest state."""

_CATCHING = Separable(Step([1, 3], [10, 0.1, 1]), Step([3], [0.1, 4]))

BACKWARD_BY_AGE = PertussisByAge(
    omega=4,
    nu=Step([2], [0, 5]),
    beta1=_CATCHING,
    beta2=_CATCHING,
    rho1=5,
    rho2=5,
    sigma1=0.5,
    sigma2=0.5,
    sigma3=0.5,
)
"""Backward although both kinds of infection, and all three kinds of immunity, are alike."""
