"""Formulas exactly as the paper prints them, also where they have no meaning for the model."""

from __future__ import annotations

import math

from .model import Chagas


def _root(model: Chagas) -> float:
    radicand = 1 + model.Q / (model.mu * model.E * (model.E + model.B / model.delta))
    if radicand < 0:
        raise ValueError(f"the square root in (7) and (8) is not real for Q = {model.Q:.6g}")
    return math.sqrt(radicand)


def Rc(model: Chagas) -> float:
    """Formula (7). `Chagas.Rc` equals it wherever the branch has a fold."""
    mu, E = model.mu, model.E
    return 1 - mu * model.Q - 2 * mu**2 * E * (E + model.B / model.delta) * (1 - _root(model))


def lambda_c(model: Chagas) -> float:
    """Formula (8)."""
    return -model.mu * (1 - _root(model))


def kernel_integral(model: Chagas, force: float) -> float:
    """The closed form of ∫K in proof 6, at an endemic state with this force of infection."""
    mu, E = model.mu, model.E
    top = force * (force + mu * (1 + _root(model))) * (force - lambda_c(model))
    return 1 - top / ((force + 1 / E) * (force + mu) * (force + 1 / (E + model.B / model.delta)))
