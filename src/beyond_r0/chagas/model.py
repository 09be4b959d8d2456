"""Sekine's model (2): its thresholds, endemic states, their stability and the branch."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ..core import checks
from ..core.branch import Branch, spread, trace
from ..core.checks import Array, ComplexArray
from ..core.cohorts import Cohort, horizon
from ..core.piecewise import resolve
from ..core.rates import Rate, as_rate
from ..core.roots import positive_quadratic_roots
from ..core.spectrum import Characteristic
from ..core.tables import Listing, Tabular
from .simulate import ChagasRun, simulate

# R0 within this of 1 or of Rc counts as equal to it: rounding alone moves it that far.
_EQUAL = 1e-14


@dataclass(frozen=True, kw_only=True)
class Chagas(Tabular):
    """Chagas disease with an age of infection τ: the paper's model (2).

    ::

        S′ = Λ − λS − μS        ∂i/∂t + ∂i/∂τ = −(μ + γ(τ)) i,   i(t, 0) = λS
        M′ = L − ρM − δM        λ = (αV + ∫h i dτ) / T,   ρ = ∫β i dτ / T
        V′ = ρM − δV            T = S + ∫i dτ

    S counts susceptible people, i infected people by age of infection, and M and V uninfected
    and infected bugs. Any one unit of time will do.

    Parameters
    ----------
    Lambda, mu
        Human births per unit of time, and the natural death rate. Both are positive.
    alpha
        The rate of transmission from bug to human.
    L, delta
        Births of bugs per unit of time, and their death rate. Both are positive.
    h, beta, gamma
        The rates of transmission by transfusion, of transmission from human to bug, and of death
        from the disease. Each is a number, a `Step` or a vectorised function of τ.

    Examples
    --------
    >>> from beyond_r0 import Chagas, Step
    >>> model = Chagas(Lambda=10, mu=0.1, alpha=6, L=100, delta=2, h=0.02,
    ...                beta=Step([1], [0.6, 0.1]), gamma=Step([1], [0.5, 1]))
    >>> round(model.R0, 2), model.backward
    (0.78, True)
    >>> [state.stable for state in model.endemic_states()]
    [False, True]
    """

    Lambda: float
    mu: float
    alpha: float
    L: float
    delta: float
    h: Rate
    beta: Rate
    gamma: Rate

    MEANINGS: ClassVar = {
        "Lambda": "human births per unit of time",
        "mu": "natural death rate of humans",
        "alpha": "transmission rate, bug to human",
        "L": "births of bugs per unit of time",
        "delta": "death rate of bugs",
        "h": "transmission rate by transfusion, by age of infection",
        "beta": "transmission rate, human to bug, by age of infection",
        "gamma": "death rate from the disease, by age of infection",
        "R0": "basic reproduction number (5)",
        "Q": "direction of the bifurcation (6)",
        "Rc": "R0 at the fold (7)",
        "R1": "bound for global extinction (19)",
    }

    def __post_init__(self) -> None:
        checks.check_fields(self, checks.positive, "Lambda", "mu", "L", "delta")
        checks.check_fields(self, checks.non_negative, "alpha")
        checks.check_fields(self, as_rate, "h", "beta", "gamma")
        _ = self._cohort  # a function's values are checked now, not at first use

    @cached_property
    def _horizon(self) -> float:
        return horizon(self.mu, {"gamma": self.gamma})

    @cached_property
    def _cohort(self) -> Cohort:
        """Its transforms are those of Π, hΠ, βΠ and γΠ."""
        rates = [resolve(n, getattr(self, n), self._horizon) for n in ("h", "beta", "gamma")]
        return Cohort(rates[-1] + self.mu, rates)

    @cached_property
    def _totals(self) -> list[float]:
        return list(map(float, self._cohort.transform(0.0)))

    @property
    def E(self) -> float:
        """∫Π in (4): the life expectancy at infection."""
        return self._totals[0]

    @property
    def H(self) -> float:
        """∫hΠ in (4): the infections by transfusion that one case causes."""
        return self._totals[1]

    @property
    def B(self) -> float:
        """∫βΠ in (4): one case's lifetime infectivity to bugs."""
        return self._totals[2]

    @property
    def fatality(self) -> float:
        """∫γΠ = 1 − μE: the share of the infected who die of the disease."""
        return self._totals[3]

    @property
    def _per_alpha(self) -> float:
        """What each unit of α adds to R0."""
        return self.mu * self.B * self.L / (self.delta**2 * self.Lambda)

    @property
    def _G(self) -> float:
        return self.E + self.B / self.delta

    @property
    def R0(self) -> float:
        """The basic reproduction number (5)."""
        return self.H + self.alpha * self._per_alpha

    @property
    def R1(self) -> float:
        """The number (19). Below 1, the disease dies out from any start."""
        return self.H + self.alpha * self._per_alpha * self._cohort.hazard.sup / self.mu

    @property
    def Q(self) -> float:
        """The number (6), whose sign gives the direction of the bifurcation when H < 1."""
        return (1 - self.H) * (self.fatality / self.mu - self.B / self.delta) - self.E

    @property
    def backward(self) -> bool:
        """Whether some α gives endemic states with R0 < 1. That needs Q > 0, and also H < 1."""
        return self.Q > 0 and self.H < 1

    @property
    def lambda_c(self) -> float | None:
        """The force of infection (8) at the fold, or None unless the bifurcation is backward."""
        if not self.backward:
            return None
        ratio = self.Q / (self.mu * self.E * self._G)
        return self.mu * ratio / (1 + math.sqrt(1 + ratio))

    @property
    def Rc(self) -> float | None:
        """R0 at the fold, (7), or None unless the bifurcation is backward."""
        force = self.lambda_c
        return None if force is None else 1 - self.E * self._G * force**2

    def alpha_for(self, R0: float) -> float:
        """The α that gives this R0, with everything else unchanged."""
        R0 = checks.finite("R0", R0)
        if self.B == 0:
            raise ValueError("beta must not be 0 at every age, or alpha has no effect on R0")
        if R0 < self.H:
            raise ValueError(f"R0 must be at least H = {self.H:.6g}, its value at α = 0, got {R0}")
        return (R0 - self.H) / self._per_alpha

    def endemic_states(self) -> Listing[ChagasState]:
        """Every endemic state, by rising force of infection: the positive roots of (9)."""
        if self.Rc is not None and self.lambda_c and abs(self.R0 - self.Rc) <= _EQUAL < 1 - self.Rc:
            forces = [self.lambda_c]
        else:
            forces = self._forces(self.R0)
        return Listing(self._state(force, self.alpha) for force in forces)

    def _forces(self, R0: float) -> list[float]:
        gap = 0.0 if abs(1 - R0) <= _EQUAL else 1 - R0
        return positive_quadratic_roots(self.E * self._G, gap / self.mu - self.Q, gap)

    def _state(self, force: float, alpha: float) -> ChagasState:
        S = self.Lambda / (force + self.mu)
        rho = force * self.B / (1 + force * self.E)
        M = self.L / (rho + self.delta)
        return ChagasState(force, S, force * S * self.E, M, rho * M / self.delta, self, alpha)

    def branch(self, *, up_to: float | None = None, points: int = 150) -> Branch:
        """The endemic states as α varies, from their start until R0 reaches `up_to`.

        Equation (9) gives R0 as a function of the force of infection, so nothing is continued
        numerically. By default the branch ends at 2 or at 1.5 times this model's R0, whichever
        is larger. Its `size` is the force of infection.
        """
        least = max(1.0, self.H)
        up_to = max(2.0, 1.5 * self.R0) if up_to is None else checks.finite("up_to", up_to)
        if up_to <= least:
            raise ValueError(f"up_to must exceed {least:.6g}, where the branch starts, got {up_to}")
        self.alpha_for(up_to)  # refuses a model in which α has no effect
        start = (least - 1) / self.E  # for H > 1 the disease is endemic even at α = 0
        forces = start + spread(
            self._forces(up_to)[-1] - start, checks.integer("points", points, 10, 5000)
        )

        def locate(force: float) -> tuple[float, float, float]:
            by_bugs = (1 - self.H + force * self.E) * (1 + force * self._G) / (1 + force / self.mu)
            return by_bugs / self._per_alpha, self.H + by_bugs, force

        return trace(
            forces,
            locate,
            lambda force: self._state(force, locate(force)[0]).spectrum,
            [self.lambda_c] if self.lambda_c else [],
            ("alpha", "R0", "force"),
        )

    @cached_property
    def disease_free(self) -> ChagasState:
        """The steady state without the disease."""
        return self._state(0.0, self.alpha)

    def simulate(
        self,
        times: ArrayLike,
        *,
        S: float | None = None,
        M: float | None = None,
        V: float = 0.0,
        i: Rate = 0.0,
        rtol: float = 1e-3,
        step: float | None = None,
        nodes: int | None = None,
    ) -> ChagasRun:
        """Solve (2) from time 0.

        Parameters
        ----------
        times
            Increasing times at which to report. They do not set the accuracy.
        S, M
            Susceptible people and uninfected bugs at time 0; by default Λ/μ and L/δ.
        V, i
            Infected bugs, and the density of infected people over τ, which must fall to 0.
        rtol
            The relative error allowed in each reported value, from 1e-10 up.
        step, nodes
            A fixed step to use instead of `rtol`, and the collocation nodes in a step (2 to 12).

        Raises
        ------
        SolverError
            If the accuracy cannot be reached, or the run would need over 100 000 steps.
        """
        S = self.disease_free.S if S is None else S
        M = self.disease_free.M if M is None else M
        return simulate(self, times, S, M, V, i, rtol, step, nodes)


@dataclass(frozen=True)
class ChagasState(Tabular):
    """A steady state of `Chagas`. Its stability is computed on first use."""

    force: float
    S: float
    I: float
    M: float
    V: float
    _model: Chagas = field(repr=False)
    _alpha: float = field(repr=False)

    MEANINGS: ClassVar = {
        "force": "force of infection λ*",
        "S": "susceptible people",
        "I": "infected people",
        "M": "uninfected bugs",
        "V": "infected bugs",
        "stable": "locally asymptotically stable",
        "leading_eigenvalue": "rightmost eigenvalue",
    }

    def profile(self, ages: ArrayLike) -> Array:
        """The density of infected people at these ages of infection."""
        return self.force * self.S * self._model._cohort.survival(checks.sequence("ages", ages))

    @cached_property
    def spectrum(self) -> Characteristic:
        """The eigenvalues, as the zeros of the characteristic function.

        With u = z + μ, s = S/T, m = αM/T and hats for the transforms of hΠ, βΠ and γΠ, it is
        ``(z + δ + ρ)[u + λ − s(uĤ + λΓ̂)] − s m (uB̂ + ρΓ̂)``. The total number of bugs adds
        the eigenvalue −δ, which is not among these.
        """
        model, force = self._model, self.force
        cohort, mu = model._cohort, model.mu
        T = self.S + self.I
        s, m, rho = self.S / T, self._alpha * self.M / T, force * self.S * model.B / T
        turnover = model.delta + rho

        def function(z: ComplexArray) -> ComplexArray:
            _, H, B, deaths = cohort.transform(z)
            u = z + mu
            direct = u + force - s * (u * H + force * deaths)
            return np.asarray((z + turnover) * direct - s * m * (u * B + rho * deaths))

        def reach(x: float) -> float:
            # Beyond this distance the product (z + δ + ρ)(u + λ) outweighs the other terms.
            _, H, B, deaths = cohort.variation(x)
            r = max(0.0, -2 * (x + mu + force), -2 * (x + turnover)) + mu
            while True:
                u, first = r + abs(x + mu), _distance(r, x + mu + force)
                by_bugs = m * (u * B + rho * deaths) / _distance(r, x + turnover)
                if not s * (u * H + force * deaths + by_bugs) >= r * first:
                    return r
                r *= 1.5

        return Characteristic(function, reach, -cohort.hazard.tail, cohort.delay)

    @cached_property
    def _marginal(self) -> bool:
        """Whether 0 is an eigenvalue, as it is at the fold and where the branch starts."""
        model = self._model
        return abs(model.R0 - 1) <= _EQUAL if self.force == 0 else self.force == model.lambda_c

    @property
    def stable(self) -> bool:
        """Whether every eigenvalue has a negative real part, from a count of those that do not."""
        return not self._marginal and self.spectrum.unstable == 0

    @property
    def leading_eigenvalue(self) -> complex:
        """The rightmost eigenvalue.

        It is never below −(μ + γ(∞)), the rate at which the oldest infections die out.
        """
        return max(self.spectrum.leading, complex(-self._model.delta), key=lambda z: z.real)


def _distance(radius: float, shift: float) -> float:
    """The least |w + shift| for w in the right half plane with |w| ≥ `radius` ≥ −`shift`."""
    return math.hypot(radius, shift) if shift >= 0 else radius + shift
