"""The two-stage model (1) of Velasco-Hernandez, as Sekine states it, and its place in (2)."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import solve_ivp
from scipy.special import exprel

from ..core import checks
from ..core.accuracy import SolverError, relative_error, to_tolerance
from ..core.checks import Array
from ..core.tables import Tabular
from .model import Chagas


@dataclass(frozen=True, eq=False)
class TwoStageRun(Tabular):
    """The solution of `VelascoHernandez` at the times `t`, with its largest relative error."""

    t: Array
    S: Array
    A: Array
    C: Array
    M: Array
    V: Array
    error: float


@dataclass(frozen=True, kw_only=True)
class VelascoHernandez(Tabular):
    """Chagas disease with acute cases A, who become chronic cases C at the rate σ: model (1).

    ::

        S′ = Λ − λS − μS                  M′ = L − ρM − δM
        A′ = λS − (μ + σ + γ0) A          V′ = ρM − δV
        C′ = σA − (μ + γ1) C
        λ = (αV + h0 A + h1 C) / T,   ρ = (β0 A + β1 C) / T,   T = S + A + C

    The other symbols are those of `Chagas`, with 0 for the acute stage and 1 for the chronic.

    Examples
    --------
    >>> from beyond_r0.chagas.examples import TWO_STAGES as ode
    >>> round(ode.embed().R0 - (ode.by_blood + ode.by_bugs), 8) == 0
    True
    """

    Lambda: float
    mu: float
    alpha: float
    L: float
    delta: float
    sigma: float
    h0: float
    h1: float
    beta0: float
    beta1: float
    gamma0: float
    gamma1: float

    def __post_init__(self) -> None:
        checks.check_fields(self, checks.positive, "Lambda", "mu", "L", "delta")
        checks.check_fields(self, checks.non_negative, *(field.name for field in fields(self)))

    def _lifetime(self, acute: float, chronic: float) -> float:
        reached = self.sigma / (self.mu + self.gamma1)
        return (acute + chronic * reached) / (self.mu + self.gamma0 + self.sigma)

    @property
    def by_blood(self) -> float:
        """The cases that one case causes by transfusion: R1 in the paper's section 2."""
        return self._lifetime(self.h0, self.h1)

    @property
    def by_bugs(self) -> float:
        """The cases that one case causes through bugs: R2 in the paper's section 2."""
        per_infectivity = self.L * self.alpha * self.mu / (self.Lambda * self.delta**2)
        return per_infectivity * self._lifetime(self.beta0, self.beta1)

    @property
    def R0(self) -> float:
        """The R0 of section 2, which counts a bug as a generation; the paper has it for γ1 = 0.

        It differs from (5), which is `by_blood` + `by_bugs`, but the two cross 1 together.
        """
        return (self.by_blood + math.sqrt(self.by_blood**2 + 4 * self.by_bugs)) / 2

    def acute_share(self, ages: ArrayLike) -> Array:
        """The chance p(τ) that someone alive at the age of infection τ is still acute."""
        tau = np.asarray(ages, dtype=float)
        growth = np.minimum((self.sigma + self.gamma0 - self.gamma1) * tau, 600)
        return np.asarray(1 / (1 + self.sigma * tau * exprel(growth)))

    def embed(self) -> Chagas:
        """The model (2) that has exactly the same solutions, with A = ∫p i and C = ∫(1 − p) i."""
        return Chagas(
            Lambda=self.Lambda,
            mu=self.mu,
            alpha=self.alpha,
            L=self.L,
            delta=self.delta,
            h=partial(self._mixture, self.h0, self.h1),
            beta=partial(self._mixture, self.beta0, self.beta1),
            gamma=partial(self._mixture, self.gamma0, self.gamma1),
        )

    def _mixture(self, acute: float, chronic: float, ages: Array) -> Array:
        share = self.acute_share(ages)
        return acute * share + chronic * (1 - share)

    def derivative(self, state: ArrayLike) -> Array:
        """The right side of (1) at (S, A, C, M, V)."""
        S, A, C, M, V = np.asarray(state)
        T = S + A + C
        people = (self.alpha * V + self.h0 * A + self.h1 * C) * S / T
        bugs = (self.beta0 * A + self.beta1 * C) * M / T
        return np.array(
            [
                self.Lambda - people - self.mu * S,
                people - (self.mu + self.sigma + self.gamma0) * A,
                self.sigma * A - (self.mu + self.gamma1) * C,
                self.L - bugs - self.delta * M,
                bugs - self.delta * V,
            ]
        )

    def simulate(
        self,
        times: ArrayLike,
        *,
        S: float,
        M: float,
        A: float = 0.0,
        C: float = 0.0,
        V: float = 0.0,
        rtol: float = 1e-3,
    ) -> TwoStageRun:
        """Solve (1) from time 0 with scipy's LSODA, independently of the solver for (2).

        `rtol` holds for every value above 1e-30 of the human population; smaller ones count as 0.
        """
        t, rtol = checks.output_times(times), checks.tolerance(rtol)
        others = {"A": A, "C": C, "M": M, "V": V}
        start = [checks.positive("S", S), *map(checks.non_negative, others, others.values())]
        floor = 1e-30 * self.Lambda / self.mu

        def run(local: float) -> Array:
            if t[-1] == 0:
                return np.array(start)[:, None]
            result = solve_ivp(
                lambda _, state: self.derivative(state),
                (0, t[-1]),
                start,
                "LSODA",
                t,
                rtol=local,
                atol=local * floor,
            )
            if not result.success:
                raise SolverError(f"the ODE solver failed: {result.message}")
            return np.asarray(result.y)

        def attempt(local: float) -> tuple[Array, float]:
            values = run(local)
            return values, relative_error(values, run(local / 30), floor)

        values, error = to_tolerance(attempt, rtol, first=rtol / 30, tightest=1e-12)
        people, acute, chronic, bugs, carriers = np.where(np.abs(values) < floor, 0, values)
        return TwoStageRun(t, people, acute, chronic, bugs, carriers, error)
