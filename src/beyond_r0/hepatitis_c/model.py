"""Isono's model: its thresholds, endemic states and branch."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ..core import checks
from ..core.branch import Branch, trace
from ..core.rates import Rate, as_rate, scaled
from ..core.tables import Listing, Tabular
from ._curve import Curve
from ._stage import ChronicStage
from .simulate import HepatitisCRun, simulate
from .state import HepatitisCState, _state_at


@dataclass(frozen=True, kw_only=True)
class HepatitisC(Tabular):
    """Hepatitis C with a chronic stage of duration θ: the paper's model (1).

    ::

        S′ = bN − (γI + ∫δv dθ) S/N − μS + ∫αv dθ
        I′ = (γI + ∫δv dθ) S/N − (μ + k) I
        ∂v/∂t + ∂v/∂θ = −(ν + α) v,    v(0, t) = kI,    N = S + I + ∫v dθ

    The population grows or shrinks, so results are the shares s = S/N, i = I/N and u = v/N of
    the paper's model (2). Any one unit of time will do.

    Parameters
    ----------
    b, mu
        The birth rate, which is positive, and the death rate outside the chronic stage.
    k
        The rate at which acute cases become chronic.
    gamma
        The transmission rate of acute cases.
    delta, alpha, nu
        The rates of transmission, of recovery and of death in the chronic stage. Each is a
        number, a `Step` or a vectorised function of θ, and ν is nowhere below μ. A function is
        held constant beyond a duration that practically nobody reaches. No rate may exceed
        1e13 times b.

    Examples
    --------
    >>> from beyond_r0 import HepatitisC, Step
    >>> model = HepatitisC(b=0.1, mu=0.05, k=2, gamma=0.5, delta=Step([5], [0, 4]),
    ...                    alpha=0, nu=0.55)
    >>> round(model.R0, 2), model.backward
    (0.55, True)
    >>> [(round(state.chronic, 2), state.stable) for state in model.endemic_states()]
    [(0.5, False), (0.82, True)]
    """

    b: float
    mu: float
    k: float
    gamma: float
    delta: Rate
    alpha: Rate
    nu: Rate

    MEANINGS: ClassVar = {
        "b": "birth rate",
        "mu": "death rate of susceptible people and acute cases",
        "k": "rate from the acute to the chronic stage",
        "gamma": "transmission rate of acute cases",
        "delta": "transmission rate of chronic cases, by duration",
        "alpha": "recovery rate of chronic cases, by duration",
        "nu": "death rate of chronic cases, by duration",
        "R0": "threshold for the infected share",
        "R0_star": "bound for global extinction",
        "R_abs": "threshold for the number infected",
        "K": "direction of the bifurcation: backward above 1",
    }

    def __post_init__(self) -> None:
        checks.check_fields(self, checks.positive, "b")
        checks.check_fields(self, checks.non_negative, "mu", "k", "gamma")
        checks.check_fields(self, as_rate, "delta", "alpha", "nu")
        for name in ("mu", "k", "gamma"):
            self._check_size(name, getattr(self, name))
        stage = self._stage  # ν and a function's values are checked now, not at first use
        for name, rate in (("delta", stage.delta), ("alpha", stage.alpha), ("nu", stage.excess)):
            self._check_size(name, rate.sup)

    def _check_size(self, name: str, largest: float) -> None:
        if largest > 1e13 * self.b:
            raise ValueError(
                f"{name} must be at most 1e13 times b = {self.b}, or rounding hides the births, "
                f"got {largest:.6g}; lower {name} or raise b"
            )

    @cached_property
    def _stage(self) -> ChronicStage:
        return ChronicStage(self.b, self.mu, self.k, self.delta, self.alpha, self.nu)

    @cached_property
    def _curve(self) -> Curve:
        return Curve(self._stage, self.b, self.k, self.gamma)

    def _reproduction(self, slowing: float) -> float | None:
        """New cases per case, discounted for a population that grows at b − μ − `slowing`."""
        leaving = self.b - slowing + self.k
        later = self._stage.infections(slowing) if self.k else 0.0
        return None if later is None or leaving <= 0 else (self.gamma + self.k * later) / leaving

    @cached_property
    def R0(self) -> float:
        """The paper's R0: above 1, a rare infection grows faster than the population."""
        return float(self._curve.at(0.0).effective)

    @property
    def R0_star(self) -> float | None:
        """The paper's R0*. Below 1, the infected share falls to 0 from any start.

        Where ν varies, its largest value sets the discount. It is None if ν − μ reaches b + k,
        or if the integral diverges.
        """
        return self._reproduction(self._stage.excess.sup)

    @property
    def R_abs(self) -> float | None:
        """The cases that one case causes: above 1, a rare infection grows in absolute numbers.

        It is None if a case can stay infectious for ever, which needs μ = 0.
        """
        return self._reproduction(self.b - self.mu)

    @cached_property
    def K(self) -> float | None:
        """For constant ν, the left side of Theorem 4 over its right; None without transmission."""
        if self.R0 == 0:
            return None
        stage, k = self._stage, self.k
        P, _, E = stage.transforms(0.0, stage.pole)
        lateness = stage.cohort.moment(0.0)[1] / self.R0
        return float(k * E * (1 + k * lateness) / ((self.b + k) * (1 + k * P)))

    @property
    def backward(self) -> bool:
        """Whether the branch leaves R0 = 1 towards lower R0, that is whether K > 1.

        A branch that leaves forwards can still turn back later: see `branch`.
        """
        return self.K is not None and self.K > 1

    def with_R0(self, R0: float) -> HepatitisC:
        """This model with γ and δ multiplied by the common factor that gives this R0."""
        factor = checks.non_negative("R0", R0) / self._nonzero_R0()
        return replace(self, gamma=factor * self.gamma, delta=scaled(self.delta, factor))

    def _nonzero_R0(self) -> float:
        if self.R0 == 0:
            raise ValueError("gamma and delta must give some transmission to scale, got R0 = 0")
        return self.R0

    @property
    def disease_free(self) -> HepatitisCState:
        """The steady state without the disease."""
        return _state_at(self._curve, self.mu, 0.0)

    def endemic_states(self) -> Listing[HepatitisCState]:
        """Every endemic state, by rising force of infection.

        The folds of the branch are found first. Between two of them lies at most one state.
        """
        return Listing(_state_at(self._curve, self.mu, p) for p in self._curve.positions())

    def branch(self, *, up_to: float | None = None, points: int = 150) -> Branch:
        """The endemic states as γ and δ are scaled together by the paper's ε, which equals R0.

        The branch is explicit, so nothing is continued numerically. It ends where R0 passes
        `up_to` for the last time. By default that lies beyond 2, 1.5 times this model's R0,
        every fold, and any instability seen in a scan that reaches 100 times further. Its
        `size` is the chronic share.
        """
        curve, R0 = self._curve, self._nonzero_R0()
        points = checks.integer("points", points, 10, 5000)

        def locate(position: float) -> tuple[float, float, float]:
            point = curve.at(position)
            return R0 / float(point.effective), R0 / float(point.effective), float(point.chronic)

        def state(position: float) -> HepatitisCState:
            return _state_at(curve, self.mu, position, locate(position)[0] / R0)

        def last(reproduction: float) -> float:
            return curve.positions(reproduction / R0)[-1]

        if up_to is None:
            least = max(2.0, 1.5 * R0, *(1.2 * locate(fold)[0] for fold in curve.folds))
            scan = np.geomspace(least, 100 * least, 16).tolist()
            up_to = max([least, *(1.5 * R for R in scan if not state(last(R)).stable)])
        elif not 1 + 1e-6 <= (up_to := checks.finite("up_to", up_to)) <= 1e9:
            raise ValueError(f"up_to must lie between 1.000001 and 1e9, got {up_to}")
        return trace(
            curve.spread(last(up_to), points),
            locate,
            lambda position: state(position).spectrum,
            curve.folds,
            ("epsilon", "R0", "chronic"),
        )

    def simulate(
        self,
        times: ArrayLike,
        *,
        i: float = 0.0,
        u: Rate = 0.0,
        rtol: float = 1e-3,
        step: float | None = None,
        nodes: int | None = None,
    ) -> HepatitisCRun:
        """Solve (2) from time 0, and follow the size of the population beside it.

        Parameters
        ----------
        times
            Increasing times at which to report. They do not set the accuracy.
        i, u
            The acute share at time 0, and the density of the chronic share over θ, which must
            fall to 0. Everyone else is susceptible.
        rtol
            The relative error allowed in each share and in the population, from 1e-10 up.
        step, nodes
            A fixed step to use instead of `rtol`, and the collocation nodes in a step (2 to 12).

        Raises
        ------
        SolverError
            If the accuracy cannot be reached, or the run would need over 100 000 steps.
        """
        return simulate(self, times, i, u, rtol, step, nodes)
