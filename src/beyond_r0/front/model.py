"""Enatsu's SI epidemic with a Stefan free boundary."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from typing import Any, ClassVar

from numpy.typing import ArrayLike

from ..core import checks, series
from ..core.checks import Array
from ..core.rates import Rate
from ..core.tables import Listing, Tabular
from ._numerics import stall, waves
from ._numerics.equations import Stefan
from ._numerics.solve import Start, solve, within
from .results import FrontRun, SemiWave, WaveBranch

_LARGEST_MU = 1e12
_EVEN = checks.Default(1.0)
_MARGIN = 1e-6  # How far γ must be from 0 and from 1 for semi-waves.


@dataclass(frozen=True, kw_only=True)
class Front(Tabular):
    """An epidemic that occupies 0 ≤ x < h(t), problem (1) of the paper::

        S_t = d S_xx − S I                 for x > 0,
        I_t = I_xx + S I − γ I             for 0 < x < h(t),
        I = 0 and h′ = −μ I_x              at x = h(t).

    The paper gives no condition on the left. Here S_x = I_x = 0 at x = 0, so the solution is one
    half of a symmetric outbreak. The thresholds and semi-waves are for S = 1 far ahead.

    Parameters
    ----------
    gamma
        The removal rate, from 0 to 1e6. The reproduction number of untouched ground is 1/γ.
    mu
        The Stefan coefficient, from 0 to 1e12: each unit of new ground costs 1/μ infectives.
    d
        The diffusivity of the susceptibles, relative to that of the infectives: 0, or from 1e-8
        to 1e4.

    Examples
    --------
    >>> import numpy as np
    >>> model = Front(gamma=0.5, mu=20)
    >>> round(model.mu_star, 4), round(model.semi_waves()[0].c, 4)
    (8.4371, 0.4892)
    >>> run = model.simulate([10, 40], h0=2, I0=lambda x: np.cos(np.pi * x / 4))
    >>> run.h.round(1).tolist()
    [11.1, 26.2]
    """

    gamma: float
    mu: float
    d: float = 0.0

    MEANINGS: ClassVar = {
        "gamma": "removal rate",
        "mu": "Stefan coefficient: new ground won per infective that reaches the front",
        "d": "diffusivity of the susceptibles",
        "R0": "reproduction number of untouched ground, 1/γ",
        "mu_star": "threshold of μ for a semi-wave",
        "max_speed": "speed without a free boundary, 2√(1 − γ)",
    }

    def __post_init__(self) -> None:
        checks.check_fields(self, checks.non_negative, "gamma", "mu", "d")
        within("gamma", self.gamma, 0, 1e6)
        within("mu", self.mu, 0, _LARGEST_MU)
        if self.d:
            within("a positive d", self.d, 1e-8, 1e4)

    @property
    def R0(self) -> float | None:
        """The reproduction number 1/γ where S = 1; None if nobody is removed."""
        return 1 / self.gamma if self.gamma else None

    def with_R0(self, R0: float) -> "Front":
        """This model with its transmission scaled to give this R0, which sets γ = 1/R0.

        The paper's units make the transmission coefficient 1. So multiplying it by k divides the
        unit of time by k and that of length by √k, and leaves μ and d as they are.
        """
        return replace(self, gamma=1 / within("R0", checks.positive("R0", R0), 1e-6, 1e30))

    @property
    def max_speed(self) -> float | None:
        """2√(1 − γ), which bounds the speed of every semi-wave; None for γ ≥ 1."""
        return 2 * math.sqrt(1 - self.gamma) if self.gamma < 1 else None

    @property
    def _has_waves(self) -> bool:
        if not 0 < self.gamma < 1:
            return False
        if not _MARGIN <= self.gamma <= 1 - _MARGIN:
            raise ValueError(
                f"gamma must be at least {_MARGIN} from 0 and from 1 for semi-waves, "
                f"got {self.gamma}"
            )
        return True

    @property
    def a_lower(self) -> float | None:
        """a̲, the root of 1 − a + γ ln a below γ: the final size without a free boundary."""
        return math.exp(waves.log_a_lower(self.gamma)) if self._has_waves else None

    @property
    def a_upper(self) -> float | None:
        """ā of Proposition 2.1, the root of a − 1 + (γ/2)(ln a)² − a ln a below γ."""
        return math.exp(waves.log_a_upper(self.gamma)) if self._has_waves else None

    @property
    def a_prime(self) -> float | None:
        """a′ of Proposition 2.2, as corrected, for this model's semi-wave.

        It is the root above γ of a′ − γ ln a′ = a − γ ln a. None if d > 0 or there is no wave.
        """
        if self.d or self.mu <= (self.mu_star or math.inf):
            return None
        return waves.a_prime(waves.log_a_behind(self.gamma, self.mu), self.gamma)

    @property
    def mu_star(self) -> float | None:
        """The threshold of μ for a semi-wave; None unless 0 < γ < 1.

        For d = 0 it is 1/(1 − ā + γ ln ā), and there is one wave above it. For d > 0 it is the
        fold of the branch, found numerically, and there are two.
        """
        return waves.mu_star(self.gamma, self.d) if self._has_waves else None

    def semi_waves(self) -> Listing[SemiWave]:
        """Every semi-wave, fastest first: none, one or two. Speeds have about nine digits."""
        orbits = waves.orbits(self.gamma, self.mu, self.d) if self._has_waves else []
        return Listing(map(SemiWave._of, orbits), "Semi-waves")

    def branch(
        self,
        name: str = "mu",
        *,
        between: tuple[float, float] | None = None,
        up_to: float | None = None,
        points: int = 41,
    ) -> WaveBranch:
        """The semi-waves as one parameter varies; by default μ, from μ* to 100 μ*.

        Parameters
        ----------
        name, between
            The field to vary, "mu", "gamma" or "d", and its range (low, high). The branch covers
            the part of the range where μ ≥ μ*, and is empty if there is none.
        up_to
            In place of ``between``, the largest μ of a branch that starts at μ*.
        points
            About how many waves to find.

        Examples
        --------
        >>> curve = Front(gamma=0.5, mu=20).branch("gamma", between=(0.5, 1), points=5)
        >>> print(curve.parameter[[curve.fold, -1]].round(3), curve.c[[curve.fold, -1]].round(3))
        [0.661 0.5  ] [0.    0.489]
        """
        points = checks.integer("points", points, 3, 1000)
        if name not in ("gamma", "mu", "d"):
            raise ValueError(f"name must be 'gamma', 'mu' or 'd', got {name!r}")
        if between is None and name == "mu":
            low, high = 0.0, self._largest_mu(up_to)
        elif up_to is not None:
            raise ValueError(f"up_to must go with 'mu' and without between, got up_to={up_to!r}")
        else:
            low, high = checks.interval("between", between)
            # Both ends must be valid models, and the lower one must have a threshold.
            lower, _ = (replace(self, **{name: end}) for end in (low, high))
            lower._needed_mu_star()
            high = min(high, 1 - _MARGIN) if name == "gamma" else high
        return WaveBranch._of(name, self.mu, *waves.branch(asdict(self), name, low, high, points))

    def _needed_mu_star(self) -> float:
        if (least := self.mu_star) is None:
            raise ValueError(f"gamma must lie between 0 and 1 for semi-waves, got {self.gamma}")
        return least

    def _largest_mu(self, up_to: float | None) -> float:
        least = self._needed_mu_star()
        top = 100 * least if up_to is None else checks.positive("up_to", up_to)
        if not least < top <= max(_LARGEST_MU, 100 * least):
            raise ValueError(f"up_to must lie between mu_star={least:g} and 1e+12, got {top:g}")
        return top

    def simulate(
        self,
        times: ArrayLike,
        *,
        h0: float | None = None,
        I0: Callable[[Array], Any] | None = None,
        S0: Rate = _EVEN,
        after: FrontRun | None = None,
        rtol: float = 1e-3,
        step: float | None = None,
        cells: int | None = None,
    ) -> FrontRun:
        """Solve problem (1), with a mesh and time steps that adapt to ``rtol``.

        Parameters
        ----------
        times
            Where to report: at most 20 000 rising times, up to 1e7.
        h0
            The first position of the front, from 1e-4 to 1e4.
        I0
            The infectives on [0, h0], as a function of x that is non-negative, at most
            1e6 and zero at h0. A pulse narrower than h0/10 000 may go unseen.
        S0
            The susceptibles at the start, up to 1e4: a number, or a profile on both sides of the
            front as a `Step` or a function of x. A function is read once, out to
            x = 1e7, and a feature narrower than (h0 + x)/50 000 may go unseen. A `Step` is exact.
        after
            In place of those three, an earlier run to go on from, on the same clock. This model may
            have other parameters than that run's, which is how to intervene.
        rtol
            The accuracy to reach, from 1e-8 up; `FrontRun.error` says how it is measured.
        step, cells
            For convergence studies: a fixed time step, and a fixed number (at most 128) of equal
            elements of degree 4 in x/h. ``rtol`` then governs only what is left adaptive, and
            ``error`` is the distance from a fully adaptive run.

        Raises
        ------
        SolverError
            If ``rtol`` cannot be met.

        Examples
        --------
        >>> import numpy as np
        >>> run = Front(gamma=0.5, mu=20).simulate([40], h0=2, I0=lambda x: np.cos(np.pi * x / 4))
        >>> Front(gamma=0.5, mu=5).simulate([40, 100, 200], after=run).h.round(1).tolist()
        [26.2, 28.9, 28.9]
        """
        if after is not None:
            series.elapsed(checks.output_times(times), after, FrontRun, h0=h0, I0=I0, S0=S0)
        elif h0 is None or I0 is None:
            raise TypeError("simulate needs both h0 and I0, or an earlier run as after")
        start = after or Start(h0, I0, S0, rtol)
        return solve(Stefan(self.gamma, self.mu, self.d), start, times, rtol, step, cells)

    def final_position(
        self, *, h0: float, I0: Callable[[Array], Any], S0: float = 1.0
    ) -> float | None:
        """Where the front stops, from the stationary problem; None if it never does.

        This needs d = 0 and a number as S0. The arguments are those of `simulate`.

        Examples
        --------
        >>> import numpy as np
        >>> model = Front(gamma=0.5, mu=5)
        >>> round(model.final_position(h0=2, I0=lambda x: np.cos(np.pi * x / 4)), 4)
        7.5448
        """
        if self.d:
            raise ValueError(f"d must be 0 for final_position, got {self.d}; use simulate instead")
        if callable(S0):
            raise TypeError("S0 must be a number for final_position; for a profile, use simulate")
        return stall.final_position(self.gamma, self.mu, Start(h0, I0, S0))
