"""A steady state of the normalised model (2), and its characteristic function."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ..core import checks
from ..core.checks import Array, ComplexArray
from ..core.spectrum import Characteristic
from ..core.tables import Tabular
from ._curve import EQUAL, Curve


@dataclass(frozen=True)
class HepatitisCState(Tabular):
    """A steady state of the shares in `HepatitisC`. Its stability is computed on first use."""

    force: float
    growth_rate: float
    s: float
    i: float
    chronic: float
    excess_deaths: float
    _curve: Curve = field(repr=False, compare=False)
    _position: float = field(repr=False)
    _factor: float = field(repr=False)

    MEANINGS: ClassVar = {
        "force": "force of infection",
        "growth_rate": "growth rate λ of the population",
        "s": "susceptible share",
        "i": "acute share",
        "chronic": "chronic share ∫u",
        "stable": "locally asymptotically stable",
        "leading_eigenvalue": "rightmost eigenvalue",
    }

    def profile(self, durations: ArrayLike) -> Array:
        """The density u*(θ) of the chronic share at these durations."""
        durations = checks.sequence("durations", durations)
        exponent = self.excess_deaths * durations - self._curve.stage.hazard.integral(durations)
        return np.asarray(self._curve.k * self.i * np.exp(exponent))

    @cached_property
    def spectrum(self) -> Characteristic:
        """The eigenvalues, as the zeros of the characteristic function.

        With the force of infection Λ, and ΔF = (F(M) − F(M − z)) / z for each transform, it is
        ``(z − M)(1 + skΔQ − ΛkΔP) + Λ(1 + kP) − Λ(1 − s)kΔE``. At the disease-free state the
        constant (b + k)(1 − R0) takes the place of the terms in Λ.
        """
        curve, force, deaths = self._curve, self.force, self.excess_deaths
        stage, k, infected = curve.stage, curve.k, self.i + self.chronic
        point = curve.at(self._position)
        gap, exposed = float(point.gap), self._factor * self.s
        P, Q, _ = stage.transforms(deaths, gap)
        surplus = 0.0 if force else (curve.b + k) * (1 - self._factor * float(point.effective))
        differences = stage.differences(deaths, gap)

        def function(z: ComplexArray) -> ComplexArray:
            dP, dQ, dE = k * differences(z)
            depletion = force * (1 + k * P - infected * dE)
            return np.asarray((z - deaths) * (1 + exposed * dQ - force * dP) + depletion + surplus)

        def reach(x: float) -> float:
            # Times z, the function is (z − M)(z + c − skQ + ΛkP) + Λ(1 − s)kE, with the
            # transforms at M − z. Beyond the radius found here the first product is the larger.
            by_P, by_Q, by_E = k * stage.variation(deaths - x)
            shift = x + exposed * k * Q + force + surplus
            r = max(-2 * shift, 2 * abs(x - deaths)) + curve.b
            while True:
                first = math.hypot(r, shift) if shift >= 0 else r + shift
                second = r - abs(x - deaths)
                if not exposed * by_Q + force * (by_P + infected * by_E / second) >= r * first:
                    return r
                r *= 1.3

        return Characteristic(function, reach, -gap, stage.memory(deaths))

    @cached_property
    def _marginal(self) -> bool:
        """Whether 0 is an eigenvalue, as it is at a fold and where the branch starts."""
        if self._position == 0:
            return abs(self._factor * float(self._curve.at(0.0).effective) - 1) <= EQUAL
        return self._position in self._curve.folds

    @property
    def stable(self) -> bool:
        """Whether every eigenvalue has a negative real part, from a count of those that do not."""
        return not self._marginal and self.spectrum.unstable == 0

    @property
    def leading_eigenvalue(self) -> complex:
        """The rightmost eigenvalue.

        It is never below −(λ + ν(∞) + α(∞)), the rate at which the share of the longest-standing
        cases dies out.
        """
        return self.spectrum.leading


def _state_at(curve: Curve, mu: float, position: float, factor: float = 1.0) -> HepatitisCState:
    """The steady state at a position of the curve, with γ and δ multiplied by `factor`."""
    point = curve.at(position)
    deaths, i = float(point.deaths) + 0.0, float(point.i) + 0.0
    leaving = curve.b + curve.k - deaths
    s = 1.0
    if position:  # the paper's formula for s* keeps its relative accuracy when s is tiny
        Q = float(curve.stage.transforms(deaths, point.gap)[1])
        s = leaving / (factor * (curve.gamma + curve.k * Q))
    growth, chronic = curve.b - mu - deaths, float(point.chronic) + 0.0
    return HepatitisCState(leaving * i / s, growth, s, i, chronic, deaths, curve, position, factor)
