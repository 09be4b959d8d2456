"""What the runs of all models share: their columns, their plot, and how one follows another."""

from __future__ import annotations

import reprlib
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from . import checks
from .checks import Array
from .tables import Tabular

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SAME_TIME = 1e-12  # two times this close, relative to their size, differ by rounding alone


class TimeSeries(Tabular):
    """The base of every run."""

    t: Array

    _PLOTTED: ClassVar[tuple[str, ...]] = ()

    def to_dict(self) -> dict[str, list[float]]:
        """All that has one value at each time, as plain columns that `pandas.DataFrame` takes."""
        values = {name: getattr(self, name) for name in ("t", *self._names()) if name != "error"}
        return {name: v.tolist() for name, v in values.items() if np.shape(v) == self.t.shape}

    def plot(self, ax: Axes | None = None, *, names: str | Sequence[str] = (), **line: Any) -> Axes:
        """Draw the run against time, into `ax` or pyplot's current axes, and return the axes.

        `names` picks among the columns of `to_dict`; by default they are the compartments. Other
        keywords go to matplotlib, as in ``run.plot(names="I", color="red", label="first try")``.
        """
        from ..display.plots import draw_columns

        return draw_columns(ax, self.to_dict(), names or self._plotted(), line)

    def _plotted(self) -> Sequence[str]:
        return self._PLOTTED


def elapsed(times: Array, after: object, kind: type[TimeSeries], **start: Any) -> Array:
    """Check a call ``simulate(times, after=after, **start)``, and count from the end of `after`."""
    if not isinstance(after, kind):
        got = type(after).__name__ if isinstance(after, Tabular) else reprlib.repr(after)
        hint = "; to start from a steady state, pass its values" * hasattr(type(after), "spectrum")
        raise TypeError(
            f"after must be a run of this kind of model ({kind.__name__}), got {got}{hint}"
        )
    for name in checks.given(**start):
        raise ValueError(f"after and {name} both set the start; give only one of them")
    end = float(after.t[-1])
    if times[0] < end * (1 - _SAME_TIME):
        raise ValueError(
            f"times must not begin before {end}, where the earlier run ends, since the clock goes "
            f"on, got {times[0]}"
        )
    return np.where(times > end * (1 + _SAME_TIME), times - end, 0.0)
