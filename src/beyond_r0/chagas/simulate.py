"""Model (2) in time. The scheme is in `beyond_r0.core.renewal`."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..core import checks
from ..core.checks import Array
from ..core.history import History, initial_density
from ..core.rates import Rate
from ..core.renewal import Problem, solve
from ..core.tables import Tabular

if TYPE_CHECKING:
    from .model import Chagas


@dataclass(frozen=True, eq=False)
class ChagasRun(Tabular):
    """The solution of `Chagas` at the times `t`."""

    t: Array
    S: Array
    I: Array
    M: Array
    V: Array
    error: float
    steps: int
    _history: History = field(repr=False)

    MEANINGS: ClassVar = {
        "t": "time",
        "S": "susceptible people",
        "I": "infected people",
        "M": "uninfected bugs",
        "V": "infected bugs",
        "error": "estimate of the largest relative error",
        "steps": "steps taken",
    }

    def profile(self, ages: ArrayLike) -> Array:
        """The density i(t, τ), with a row for each time and a column for each age of infection."""
        return self._history.profiles(self.t, "ages", ages, np.zeros(self.t.size))


def simulate(
    model: Chagas,
    times: ArrayLike,
    S: float,
    M: float,
    V: float,
    i: Rate,
    rtol: float,
    step: float | None,
    nodes: int | None,
) -> ChagasRun:
    """See `Chagas.simulate`."""
    start = [checks.positive("S", S), checks.non_negative("M", M), checks.non_negative("V", V)]

    def equations(y: NDArray[Any], integrals: NDArray[Any]) -> list[NDArray[Any]]:
        S, M, V = y
        I, by_blood, to_bugs, _ = integrals
        T = S + I
        people, bugs = (model.alpha * V + by_blood) * (S / T), to_bugs * (M / T)
        return [
            model.Lambda - people - model.mu * S,
            model.L - bugs - model.delta * M,
            bugs - model.delta * V,
            people,
        ]

    density = initial_density("i", i, 60 / model.mu)
    problem = Problem(model._cohort, equations, start, density)
    solution = solve(problem, times, rtol=rtol, step=step, nodes=nodes)
    people, bugs, carriers, infected = solution.values
    return ChagasRun(
        solution.t,
        people,
        infected,
        bugs,
        carriers,
        solution.error,
        solution.steps,
        solution.history,
    )
