"""An SIS model with a delay in the force of infection."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ..core import checks
from ..core.branch import Branch, spread, trace
from ..core.checks import ComplexArray
from ..core.rates import Rate
from ..core.spectrum import Characteristic
from ..core.tables import Listing, Tabular
from .delayed_simulate import DelayedRun, solve


@dataclass(frozen=True, kw_only=True)
class DelayedSIS(Tabular):
    """An SIS model in which today's infections come from the infectives of a time τ ago::

        S′ = Λ − m S − β S(t) I(t − τ) + δ I,
        I′ = β S(t) I(t − τ) − (m + α + δ) I.

    Enatsu's abstract gives no equations. This is a standard model that fits its description, and
    may differ from that of Fushimi, Enatsu and Ishiwata (2018).

    Parameters
    ----------
    Lambda, m
        The inflow of susceptibles, and the natural death rate, which must be positive.
    alpha, delta
        The rates of death from the disease and of recovery.
    beta, tau
        The transmission coefficient and the delay.

    Examples
    --------
    >>> model = DelayedSIS(Lambda=1, m=0.1, alpha=0.1, delta=0.3, beta=0.1, tau=2)
    >>> (state,) = model.endemic_states()
    >>> round(model.R0, 6), round(state.S, 6), round(state.I, 6), state.stable
    (2.0, 5.0, 2.5, True)
    >>> model.simulate([20], S=9, I=1).I.round(2).tolist()
    [2.87]
    """

    Lambda: float
    m: float
    alpha: float
    delta: float
    beta: float
    tau: float

    MEANINGS: ClassVar = {
        "Lambda": "inflow of susceptibles",
        "m": "natural death rate",
        "alpha": "death rate from the disease",
        "delta": "recovery rate",
        "beta": "transmission coefficient",
        "tau": "delay",
        "R0": "basic reproduction number",
    }

    def __post_init__(self) -> None:
        checks.check_fields(self, checks.non_negative, "Lambda", "alpha", "delta", "beta", "tau")
        checks.check_fields(self, checks.positive, "m")
        for name, value in vars(self).items():
            if value:  # Zero is fine, but a rate that is too small to divide by is not.
                checks.positive(name, value)

    @property
    def _leaving(self) -> float:
        return self.m + self.alpha + self.delta

    @property
    def R0(self) -> float:
        """βΛ/(m(m + α + δ)), whatever the delay."""
        return self.beta * self.Lambda / (self.m * self._leaving)

    @property
    def disease_free(self) -> "DelayedState":
        """The state (Λ/m, 0)."""
        return DelayedState(self.Lambda / self.m, 0.0, self)

    def endemic_states(self) -> Listing["DelayedState"]:
        """The one endemic state if R0 > 1, and none otherwise."""
        if self.R0 <= 1 + 4e-16:  # R0 = 1 to rounding
            return Listing()
        I = self.Lambda * (1 - 1 / self.R0) / (self.m + self.alpha)
        return Listing([DelayedState(self._leaving / self.beta, I, self)])

    def branch(self, *, points: int = 40) -> Branch:
        """The endemic states as β rises, from R0 = 1 to twice the larger of R0 and 2."""
        checks.positive("Lambda", self.Lambda)
        critical = self.m * self._leaving / self.Lambda

        def state(excess: float) -> DelayedState:
            return replace(self, beta=critical * (1 + excess)).endemic_states()[0]

        return trace(
            spread(2 * max(self.R0, 2) - 1, checks.integer("points", points, 10, 10_000)),
            lambda excess: (critical * (1 + excess), 1 + excess, state(excess).I),
            lambda excess: state(excess)._spectrum,
            [],
            ("beta", "R0", "I"),
        )

    def simulate(
        self, times: ArrayLike, *, S: Rate, I: Rate, rtol: float = 1e-3, step: float | None = None
    ) -> DelayedRun:
        """Solve the model from t = 0 by Radau collocation, with steps that end on multiples of τ.

        Parameters
        ----------
        times
            Where to report. The run may last up to 1e6/m, and take up to 20 000 steps.
        S, I
            The history on [−τ, 0]: numbers, or vectorised functions of time. Only S(0) matters.
        rtol
            The accuracy to reach, from 1e-10 up; `DelayedRun.error` says how it is measured.
        step
            For convergence studies: a fixed step, shortened only to end on a multiple of τ.
            ``error`` is then the distance from an adaptive run.

        Raises
        ------
        SolverError
            If ``rtol`` cannot be met.
        """
        return solve(self, times, S, I, rtol, step)


@dataclass(frozen=True)
class DelayedState(Tabular):
    """An equilibrium of `DelayedSIS`, with its stability from the characteristic equation

    (z + m)(z + k − βS exp(−zτ)) + βI (z + m + α) = 0,    k = m + α + δ.
    """

    S: float
    I: float
    _model: DelayedSIS = field(repr=False)

    MEANINGS: ClassVar = {
        "S": "susceptibles",
        "I": "infectives",
        "stable": "whether every eigenvalue has a negative real part",
        "leading_eigenvalue": "the rightmost eigenvalue",
    }

    @cached_property
    def _spectrum(self) -> Characteristic:
        p = self._model
        k, force, gain = p._leaving, p.beta * self.I, p.beta * self.S

        def function(z: ComplexArray) -> ComplexArray:
            # Written so that k − βS, which is zero at an endemic state, cancels exactly.
            loss = (0.0 if self.I else k * (1 - p.R0)) - gain * np.expm1(-z * p.tau)
            return (z + p.m) * (z + loss) + force * (z + p.m + p.alpha)

        def reach(x: float) -> float:
            # A zero is an eigenvalue of the Jacobian with exp(−zτ) frozen, so a norm bounds it.
            return abs(x) + 2 * (k + force + gain * float(np.exp(-x * p.tau)))

        return Characteristic(function, reach, -4 * (k + force + gain), p.tau)

    @property
    def leading_eigenvalue(self) -> complex:
        """The rightmost root of the characteristic equation."""
        return 0j if not self.I and self._model.R0 == 1 else self._spectrum.leading

    @property
    def stable(self) -> bool:
        """Whether every root has a negative real part."""
        return (self.I > 0 or self._model.R0 != 1) and self._spectrum.unstable == 0
