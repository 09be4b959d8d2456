"""What the free-boundary model returns: a run, a semi-wave, and a branch of semi-waves."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.interpolate import CubicHermiteSpline

from ..core import checks
from ..core.checks import Array
from ..core.series import TimeSeries
from ..core.tables import Tabular
from ._numerics import waves
from ._numerics.equations import Stefan
from ._numerics.mesh import Snapshot
from ._numerics.waves import Orbit

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Profiles(NamedTuple):
    """The two densities at the same points."""

    S: Array
    I: Array


@dataclass(frozen=True, eq=False)
class FrontRun(TimeSeries):
    """A solution of problem (1) at the requested times. By default, `plot` draws h.

    Attributes
    ----------
    t, h, speed : ndarray, shape (times,)
        The times, the position of the front and its speed h′.
    x, S, I : ndarray, shape (times, 201)
        The profiles between the wall and the front. Row k of ``x`` runs from 0 to ``h[k]``, with
        the points closest together at the ends. `profile` gives them anywhere else.
    infected, incidence : ndarray, shape (times,)
        The integrals of I and of S I over space.
    defect : ndarray, shape (times,)
        The drift of the conserved quantity ∫(I + S − S0) dx + (h − h0)/μ + γ∬I dx dt from its
        first value ∫I0 dx. For d = 0 the double integral is taken as ∫ln(S0/S) dx. After an
        intervention, each stretch of time counts with its own μ and γ.
    error : float
        The estimated largest relative error: of h; of h′, against the largest of h′, the mean
        speed so far and 1e-4; of S, against the largest S0 behind the front; and of I, against its
        peak at that time, or a thousandth of its highest peak so far if that is more. Where the
        numerical solution dips below zero, has more susceptibles than there would be without an
        epidemic or lets the front retreat, it is moved back to the bound, and the change counts in
        ``error``. A continued run adds the error of the run before.
    """

    t: Array
    h: Array
    speed: Array
    x: Array
    S: Array
    I: Array
    infected: Array
    incidence: Array
    defect: Array
    error: float
    _states: tuple[Snapshot, ...] = field(repr=False)
    _problem: Stefan = field(repr=False)
    _origin: tuple[float, float] = field(repr=False)  # h0, and the highest value of I so far

    _PLOTTED: ClassVar = ("h",)
    MEANINGS: ClassVar = {
        "t": "times",
        "h": "position of the front",
        "speed": "speed of the front",
        "infected": "integral of I over space",
        "incidence": "new infections per unit time, the integral of S I",
        "x": "points between the wall and the front, one row to a time",
        "S": "susceptibles at those points",
        "I": "infectives at those points",
        "defect": "drift of the conserved quantity",
        "error": "estimated relative error",
    }

    def profile(self, x: ArrayLike, index: int | None = None) -> Profiles:
        """S and I at fixed points x ≥ 0, also ahead of the front.

        Each has one row to a time, or is only the row for ``t[index]``.
        """
        states = self._states
        if index is not None:
            states = (states[checks.integer("index", index, -self.t.size, self.t.size - 1)],)
        points = checks.sequence("x", x, 20_000_000 // len(states))
        B, w, I = self._problem.sample(states, np.tile(points, (len(states), 1)))
        S, I = np.clip(self._problem.susceptibles(B, w), 0.0, B), np.maximum(I, 0.0)
        return Profiles(S, I) if index is None else Profiles(S[0], I[0])

    profiles = profile


@dataclass(frozen=True)
class SemiWave(Tabular):
    """A solution S = g(x − ct), I = f(x − ct) with its front at z = x − ct = 0.

    Attributes
    ----------
    a, c : float
        The susceptibles left behind, g(−∞), and the speed.
    z, f, g : ndarray
        The profile on 801 points, from where f is a millionth of its peak up to the front.
        `profile` gives it anywhere else.
    """

    a: float
    c: float
    _orbit: Orbit = field(repr=False)

    MEANINGS: ClassVar = {
        "c": "speed",
        "a": "susceptibles left behind",
        "a_prime": "the root above γ of a′ − γ ln a′ = a − γ ln a",
        "peak": "largest density of infectives",
    }

    @classmethod
    def _of(cls, orbit: Orbit) -> SemiWave:
        return cls(math.exp(orbit.log_a), float(orbit.c), orbit)

    @property
    def a_prime(self) -> float | None:
        """The number a′ of Proposition 2.2, as corrected; None for d > 0."""
        orbit = self._orbit
        return None if orbit.d else waves.a_prime(orbit.log_a, orbit.gamma)

    @cached_property
    def _spline(self) -> CubicHermiteSpline:
        return self._orbit.spline()

    def profile(self, z: ArrayLike) -> Profiles:
        """S = g(z) and I = f(z) at any distances z from the front, negative behind it."""
        points = np.asarray(z)
        if points.dtype.kind not in "iuf":
            raise TypeError(f"z must be real numbers, got {z!r}")
        if np.isnan(points).any():
            raise ValueError("z must not be NaN, got nan")
        orbit, far = self._orbit, self._spline.x[0]
        tail = np.exp(orbit.decay * np.minimum(points - far, 0.0))
        u, F = np.moveaxis(self._spline(np.clip(points, far, 0.0)), -1, 0) * tail
        g = np.minimum(np.exp(orbit.log_a + u), 1.0)
        ahead = np.exp(-self.c * np.maximum(points, 0.0) / orbit.d) if orbit.d else points < 0
        S = np.where(points < 0, g, 1 - (1 - g) * ahead)
        return Profiles(S, np.where(points < 0, self.c * F, 0.0))

    @cached_property
    def peak(self) -> float:
        """The largest value of f."""
        spline = self._spline
        top = int(np.argmax(spline(spline.x)[:, 1]))
        around = np.linspace(spline.x[top - 1], spline.x[top + 1], 1001)
        return float(self.profile(around).I.max())

    @cached_property
    def z(self) -> Array:
        knots = self._spline.x
        return np.linspace(knots[np.argmax(1e-6 * self.peak < self.profile(knots).I)], 0.0, 801)

    @property
    def f(self) -> Array:
        return self.profile(self.z).I

    @property
    def g(self) -> Array:
        return self.profile(self.z).S

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw f and g against z, into `ax` or pyplot's current axes, and return the axes."""
        from ..display.plots import add_legend, axes_for
        from ..display.style import INFECTED, SUSCEPTIBLE

        axes = axes_for(ax, "semi-wave")
        axes.plot(self.z, self.f, color=INFECTED, ls="-", label="infectives $f$")
        axes.plot(self.z, self.g, color=SUSCEPTIBLE, ls="--", label="susceptibles $g$")
        axes.set(xlabel="distance from the front $z$", ylabel="density")
        return add_legend(axes)


@dataclass(frozen=True, eq=False)
class WaveBranch(Tabular):
    """The semi-waves as one parameter varies, in order along the curve, the slow waves first.

    When the parameter is μ, that is the order of rising speed.

    Attributes
    ----------
    mu, c, a : ndarray
        The Stefan coefficient, the speed and the susceptibles left behind.
    fold : int or None
        The index of the point where μ = μ*, or None if that lies outside the range. For d = 0 it
        is the first point, where c = 0. For d > 0 the slow waves come before it and the fast waves
        after it.
    parameter_name, parameter : str, ndarray
        The field that varies, and its values.
    fast : ndarray
        False for the slower of two waves. Without a fold, the slow waves are a separate curve.
    """

    mu: Array
    c: Array
    a: Array
    fold: int | None
    parameter_name: str
    parameter: Array
    fast: NDArray[np.bool_]

    @classmethod
    def _of(
        cls, name: str, mu: float, values: Array, orbits: list[Orbit], slow: int, turns: bool
    ) -> WaveBranch:
        c, a = np.array([orbit.c for orbit in orbits]), np.exp([orbit.log_a for orbit in orbits])
        mus = values if name == "mu" else np.full(values.size, mu)
        return cls(mus, c, a, slow if turns else None, name, values, np.arange(c.size) >= slow)

    def to_dict(self) -> dict[str, list[Any]]:
        """Plain columns that `pandas.DataFrame` takes: the parameter by name, c, a and fast."""
        columns = {self.parameter_name: self.parameter, "c": self.c, "a": self.a, "fast": self.fast}
        return {name: column.tolist() for name, column in columns.items()}

    def plot(
        self,
        ax: Axes | None = None,
        *,
        span: tuple[float, float] | None = None,
        top: float | None = None,
    ) -> Axes:
        """Draw c against the parameter, into `ax` or pyplot's current axes, and return the axes.

        Fast waves are solid and slow ones dashed. `span` and `top` fix the axes' limits. The
        parameter's axis is logarithmic if it is positive and spans a factor of more than 30.
        """
        from ..display.bifurcation import mark_points, symbol
        from ..display.plots import add_legend, axes_for
        from ..display.style import INFECTED

        axes, x, slow = axes_for(ax, "wave branch"), self.parameter, ~self.fast
        if self.fold is not None:
            slow[self.fold] = slow.any()  # The slow waves end where the fast ones begin.
        for part, line, label in ((self.fast, "-", "fast wave"), (slow, "--", "slow wave")):
            if part.any():
                axes.plot(x[part], self.c[part], color=INFECTED, ls=line, label=label)
        if self.fold is not None:
            label = "fold" if slow.any() else "threshold"
            mark_points(axes, x[self.fold], self.c[self.fold], "o", label)
        low, high = span or (x.min(initial=np.inf), x.max(initial=0.0))
        if 0 < 30 * low < high:
            axes.set_xscale("log")
        axes.set(xlabel=symbol(self.parameter_name), ylabel="speed $c$")
        if span:
            axes.set_xlim(span)
        if top is not None:
            axes.set_ylim(-0.035 * top, top)
        return add_legend(axes)
