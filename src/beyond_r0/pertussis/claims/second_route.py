"""What the checks compare the package with. Nothing here uses its closed forms or its solvers.

With age, the force of infection is constant within each age group. A cohort then obeys
x' = M x with M constant on each stretch of age, so that one matrix exponential gives both the
shares at its end and their integrals over it.
"""

from __future__ import annotations

import math
from itertools import pairwise
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.optimize import root

from ..age import PertussisByAge
from ..contacts import Contacts
from ..experiments import derivative
from ..model import Pertussis
from ..results import PertussisState
from ..shares import SHARES

S1, I1, R1, S2, I2, R2, V = range(7)
_TINY = 1e-30  # the imaginary part of f(x + i·_TINY) is _TINY f′(x), with no cancellation


def residual(state: PertussisState) -> float:
    """How far a state and its force are from a steady solution of (2.1.2)."""
    model = state.model
    errors = [*derivative(model, state.shares), state.force - model.force_of_infection(state)]
    return float(np.abs(errors).max() / (model.mu + state.force))


def shares_at(time: float, model: Pertussis, start: dict[str, float]) -> Any:
    """The seven shares at a later time, by a general solver that works without logarithms."""

    def change(_: float, x: Any) -> Any:
        return derivative(model, dict(zip(SHARES, x, strict=True)))

    first = [start[name] for name in SHARES]
    return solve_ivp(change, (0, time), first, "LSODA", rtol=1e-10, atol=1e-13).y[:, -1]


def slope(model: Pertussis, force: float = 0.0) -> float:
    """F′(λ), from a linear solve of the equations (2.1.2) under a fixed force."""

    def change(x: Any) -> Any:
        shares = SimpleNamespace(**dict(zip(SHARES, x, strict=True)))
        rates = model.equations(shares, force + 1j * _TINY)
        return np.array([rates[name] for name in SHARES])

    births = change(np.zeros(7))
    x = np.linalg.solve(births[:, None] - change(np.identity(7)), births)
    first, later = model.beta1 / (model.mu + model.rho1), model.beta2 / (model.mu + model.rho2)
    return float((first * x[S1] + later * x[S2]).imag / _TINY)


def burden_by_hand(
    contacts: Contacts, m: PertussisByAge, coverage: float, duration: float, R0: float, later: float
) -> dict[str, float]:
    """The measures of `country.Burden`, from the raw contacts and the natural history of `m`.

    The groups must start at whole years below 86, and there must be an endemic state.
    """
    n, edges = contacts.population, np.append(contacts.ages, 90)
    widths = np.diff(edges)
    # Row j holds the contacts of one person of group j, as the mean of what both sides report.
    meets = (contacts.matrix + contacts.matrix.T * n / n[:, None]) / 2

    def life(force: Any, coverage: float, cuts: Any) -> Any:
        """The group of each stretch between the cuts, and the years spent in each compartment."""
        x, groups, years = np.identity(7)[S1], [], []
        for start, end in pairwise(np.union1d(cuts, [0.25, 1])):
            j = int(np.searchsorted(edges, start, "right")) - 1
            nu = -math.log(1 - coverage) / 0.75 if start == 0.25 else 0
            M = np.zeros((14, 14), dtype=force.dtype)
            M[7:, :7] = np.identity(7)
            for source, target, rate in (
                *((S1, I1, force[j]), (I1, R1, m.rho1), (R1, S2, m.sigma1)),
                *((S2, I2, force[j]), (I2, R2, m.rho2), (R2, S2, m.sigma2)),
                *((S1, V, nu), (V, S2, 1 / duration)),
            ):
                M[source, source] -= rate
                M[target, source] += rate
            x, spent = np.split(expm((end - start) * M)[:, :7] @ x, 2)
            groups.append(j)
            years.append(spent)
        return np.array(groups), np.array(years)

    def exposure(force: Any, coverage: float) -> Any:
        """Each group's contacts with the infectious, a later infection counting for less."""
        groups, years = life(force, coverage, edges)
        ill = years[:, I1] + later * years[:, I2]
        return meets @ ((np.arange(n.size)[:, None] == groups) @ ill / widths)

    def growth(coverage: float) -> float:
        columns = [exposure(1j * _TINY * e, coverage).imag / _TINY for e in np.identity(n.size)]
        return float(np.abs(np.linalg.eigvals(columns)).max())

    chance = R0 / growth(0)
    # In logarithms, the search cannot end at the disease-free state.
    logs = root(lambda y: np.log(chance * exposure(np.exp(y), coverage)) - y, np.full(n.size, -2))
    force = np.exp(logs.x)
    groups, years = life(force, coverage, np.arange(91))
    first, again = years[:, [S1, S2]].T * (force * n / widths)[groups]
    age = np.append(0, np.arange(90)) + 0.5  # the first year is in two stretches
    return {
        "R_nu": chance * growth(coverage),
        "first_per_1000": 1000 * first.sum(),
        "later_per_1000": 1000 * again.sum(),
        "later_share": again.sum() / (first + again).sum(),
        "age_at_first": np.average(age, weights=first),
        "age_at_any": np.average(age, weights=first + again),
        "infants_per_1000": 1000 * force[0] * years[:2, S1].sum(),
    }
