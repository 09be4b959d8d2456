"""The model in time. The scheme is in `beyond_r0.core.renewal`.

What is solved is the model (1) for the numbers, divided by exp((b − μ)t), and the shares follow by
division. In the equations (2) for the shares, a defect e in s + i + ∫u = 1 obeys e′ = (M − b)e, so
rounding would grow whenever the excess deaths M outnumber the births.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

from numpy.typing import ArrayLike, NDArray

from ..core import checks
from ..core.checks import Array
from ..core.history import initial_density
from ..core.piecewise import Piecewise, probe
from ..core.rates import Rate, Step, evaluate
from ..core.renewal import Problem, Solution, solve
from ..core.tables import Tabular

if TYPE_CHECKING:
    from .model import HepatitisC


@dataclass(frozen=True, eq=False)
class HepatitisCRun(Tabular):
    """The solution of `HepatitisC` at the times `t`."""

    t: Array
    s: Array
    i: Array
    chronic: Array
    log_population: Array
    error: float
    steps: int
    _solution: Solution = field(repr=False)

    MEANINGS: ClassVar = {
        "t": "time",
        "s": "susceptible share",
        "i": "acute share",
        "chronic": "chronic share ∫u",
        "log_population": "ln N(t)/N(0)",
        "error": "estimate of the largest relative error",
        "steps": "steps taken",
    }

    def profile(self, durations: ArrayLike) -> Array:
        """The density u(θ, t), with a row for each time and a column for each duration."""
        solution = self._solution
        return solution.history.profiles(self.t, "durations", durations, solution.log_scale)


def simulate(
    model: HepatitisC,
    times: ArrayLike,
    i: float,
    u: Rate,
    rtol: float,
    step: float | None,
    nodes: int | None,
) -> HepatitisCRun:
    """See `HepatitisC.simulate`."""
    b, k, gamma = model.b, model.k, model.gamma
    i, density = checks.share("i", i), _density(u, 45 / b + 2 * model._stage.span)
    chronic = float(density.integral(density.edges[-1:])[0])
    # A function is integrated less exactly than a step.
    if i + chronic > 1 + (1e-12 if density.is_step else 1e-8):
        raise ValueError(
            "i and the integral of u are shares, so their sum must be at most 1, "
            f"got {i} + {chronic:.10g}"
        )

    def equations(y: NDArray[Any], integrals: NDArray[Any]) -> list[NDArray[Any]]:
        S, I = y
        V, infectivity, recoveries = integrals
        infected = I + V
        incidence = (gamma * I + infectivity) * (S / (S + infected))
        return [b * infected + recoveries - incidence, incidence - (b + k) * I, k * I]

    total = max(i + chronic, 1.0)
    start = [(total - (i + chronic)) / total, i / total]
    if total > 1:
        density = Piecewise(density.edges, density.coefficients / total)
    problem = Problem(model._stage.cohort, equations, start, density, homogeneous=True)
    solution = solve(problem, times, rtol=rtol, step=step, nodes=nodes)
    s, acute, later = solution.values
    size = solution.log_scale + (b - model.mu) * solution.t
    return HepatitisCRun(
        solution.t, s, acute, later, size, solution.error, solution.steps, solution
    )


def _density(u: Rate, end: float) -> Piecewise:
    """The initial density. A function is followed further out if it has not died away by `end`."""
    if callable(u) and not isinstance(u, Step):
        for _ in range(5):
            values = evaluate("u", u, probe(end))
            if values[-1] <= 1e-13 * values.max():
                break
            end *= 4
    return initial_density("u", u, end)
