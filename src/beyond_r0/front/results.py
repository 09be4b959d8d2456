"""What the free-boundary model returns."""

from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..core import checks
from ..core.checks import Array
from ..core.tables import Tabular
from ._numerics.mesh import Snapshot, densities


class Profiles(NamedTuple):
    """The two densities at the same points."""

    S: Array
    I: Array


@dataclass(frozen=True, eq=False)
class FrontRun(Tabular):
    """A solution of problem (1) at the requested times.

    Attributes
    ----------
    t, h, speed : ndarray, shape (times,)
        The times, the position of the front and its speed h′.
    x, S, I : ndarray, shape (times, 201)
        The profiles between the wall and the front. Row k of ``x`` runs from 0 to ``h[k]``, with
        the points closest together at the ends. `profiles` gives them anywhere else.
    infected : ndarray, shape (times,)
        The integral of I over space.
    defect : ndarray, shape (times,)
        The drift of the conserved quantity ∫(I + S − S0) dx + (h − h0)/μ + γ∬I dx dt from its
        first value ∫I0 dx. For d = 0 the double integral is taken as ∫ln(S0/S) dx.
    error : float
        The estimated largest relative error: of h; of h′, against the largest of h′, the mean
        speed so far and 1e-4; of S, against S0; and of I, against its peak at that time, or a
        thousandth of its highest peak so far if that is more. Where the numerical solution dips
        below I = 0, exceeds S = S0 or lets the front retreat, it is moved back to the bound, and
        the change counts in ``error``.
    """

    t: Array
    h: Array
    speed: Array
    x: Array
    S: Array
    I: Array
    infected: Array
    defect: Array
    error: float
    _states: tuple[Snapshot, ...] = field(repr=False)
    _S0: float = field(repr=False)

    MEANINGS: ClassVar = {
        "t": "times",
        "h": "position of the front",
        "speed": "speed of the front",
        "infected": "integral of I over space",
        "x": "points between the wall and the front, one row to a time",
        "S": "susceptibles at those points",
        "I": "infectives at those points",
        "defect": "drift of the conserved quantity",
        "error": "estimated relative error",
    }

    def profiles(self, x: ArrayLike, index: int | None = None) -> Profiles:
        """S and I at fixed points x ≥ 0, also ahead of the front.

        Each has one row to a time, or is only the row for ``t[index]``.
        """
        states = self._states
        if index is not None:
            states = (states[checks.integer("index", index, -self.t.size, self.t.size - 1)],)
        points = checks.sequence("x", x, 20_000_000 // len(states))
        S, I = densities(states, np.tile(points, (len(states), 1)), self._S0)
        S, I = np.minimum(S, self._S0), np.maximum(I, 0.0)
        return Profiles(S, I) if index is None else Profiles(S[0], I[0])
