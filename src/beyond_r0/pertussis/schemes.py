"""Two ways to advance (2.1.2): adaptively in logarithms, and by equal Runge-Kutta steps.

Both take flows and times in units in which the fastest rate is at most 1, and return the
logarithms of the seven shares, one row for each time. They `report` the time reached.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import DOP853, ODEintWarning, odeint

from ..core.accuracy import SolverError
from ..core.checks import Array
from .flows import OUTSIDE, Flows

Report = Callable[[float], None]
Method = Callable[["_Logarithmic", Array, Array, float], Array]

MOST_EVALUATIONS = 2_000_000
"""The most evaluations of the equations in one adaptive run: thousands of epidemic waves."""

# The series converges at least as fast as (2 t)^n, and no share starts later than t^6.
_SERIES_ORDER, _SERIES_END = 14, 0.005
# Left to itself, LSODA would choose its first step from the first output time.
_FIRST_STEP = 1e-3 * _SERIES_END
# Only a trial step that will be rejected reaches this exponent. The cap keeps it finite.
_LARGEST_EXPONENT = 100.0


def in_logarithms(
    flows: Flows, start: Array, times: Array, method: Method, tolerance: float, report: Report
) -> Array:
    """Integrate y = log x, in which an absolute error is a relative error of the share.

    An empty compartment has no logarithm. So a Taylor series covers a short first interval, after
    which every compartment that can ever fill has begun to; the others are left out.
    """
    series, powers = flows.series(start, _SERIES_ORDER), np.arange(_SERIES_ORDER + 1)
    early = times <= _SERIES_END
    logs = np.full((len(times), 7), -np.inf)
    logs[early] = _log(times[early, None] ** powers @ series)
    if early.all():
        return logs

    live = flows.occupied(start)
    first = np.log(np.maximum(_SERIES_END**powers @ series[:, live], np.finfo(float).tiny))
    equations = _Logarithmic(flows, live, report)
    logs[np.ix_(~early, live)] = method(equations, first, times[~early] - _SERIES_END, tolerance)
    return logs


def lsoda(equations: _Logarithmic, first: Array, times: Array, tolerance: float) -> Array:
    """Adams or backward-difference formulas, whichever the stiffness of the moment calls for."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", ODEintWarning)
        try:
            path: Array = odeint(
                equations.derivative,
                first,
                np.append(0.0, times),
                Dfun=equations.jacobian,
                tfirst=True,
                atol=tolerance,
                rtol=_for_large_logarithms(tolerance),
                h0=_FIRST_STEP,
                mxstep=MOST_EVALUATIONS,
            )
        except ODEintWarning as failure:
            reason = str(failure).split(".")[0].lower()
            raise SolverError(f"the integration failed ({reason}); try a larger rtol") from None
    return path[1:]


def dormand_prince(equations: _Logarithmic, first: Array, times: Array, tolerance: float) -> Array:
    """An explicit scheme of order eight. It is slower, but reaches errors that `lsoda` cannot.

    It stops at each time, because its interpolant is less accurate than its steps.
    """
    path, rtol = [first], _for_large_logarithms(tolerance)
    for start, end in pairwise([0.0, *times]):
        solver = DOP853(equations.derivative, start, path[-1], end, atol=tolerance, rtol=rtol)
        while solver.status == "running":
            if failure := solver.step():
                raise SolverError(f"the integration failed ({failure}); try a larger rtol")
        path.append(solver.y)
    return np.array(path[1:])


def _for_large_logarithms(tolerance: float) -> float:
    """The relative tolerance, which is there only because a large number has fewer decimals."""
    return max(tolerance / 100, 2.5e-14)


def runge_kutta(
    flows: Flows, start: Array, times: Array, steps: NDArray[np.int64], report: Report
) -> Array:
    """The classical fourth-order scheme, with ``steps[k]`` equal steps up to ``times[k]``."""
    f, x, path = flows.derivative, start, []
    for end, span, count in zip(times, np.diff(times, prepend=0.0), steps, strict=True):
        for left in range(count, 0, -1):
            h = span / count
            report(end - left * h)
            k1 = f(x)
            k2 = f(x + h / 2 * k1)
            k3 = f(x + h / 2 * k2)
            x = x + h / 6 * (k1 + 2 * k2 + 2 * k3 + f(x + h * k3))
        path.append(x)
    shares = np.array(path)
    if not (shares >= 0).all():
        raise SolverError("a share became negative; use a smaller step, or leave step out")
    return _log(shares)


class _Logarithmic:
    """(2.1.2) for y = log x. Each flow, divided by a share that it changes, is exp(c + m·y)."""

    def __init__(self, flows: Flows, live: NDArray[np.bool_], report: Report) -> None:
        present = np.append(live, True)
        active = present[flows.source] & present[flows.contact]
        share, flow = np.nonzero(flows.change * active)
        unit = np.eye(OUTSIDE + 1)[:, :7][:, live]
        self.powers = unit[flows.source[flow]] + unit[flows.contact[flow]] - unit[share]
        self.constants = np.log(flows.rate[flow])
        self.signs = unit[share].T * flows.change[share, flow]
        self.evaluations, self.report = 0, report

    def derivative(self, t: float, y: Array) -> Array:
        self.evaluations += 1
        if self.evaluations % 4096 == 0:
            self.report(t)
        if self.evaluations > MOST_EVALUATIONS:
            raise SolverError(
                f"the run needs more than {MOST_EVALUATIONS:,} evaluations of the equations; "
                "shorten the last time or raise rtol"
            )
        return self.signs @ self._terms(y)

    def jacobian(self, _: float, y: Array) -> Array:
        return (self.signs * self._terms(y)) @ self.powers

    def _terms(self, y: Array) -> Array:
        terms: Array = np.exp(np.minimum(self.powers @ y + self.constants, _LARGEST_EXPONENT))
        return terms


def _log(shares: Array) -> Array:
    logs: Array = np.log(shares, out=np.full_like(shares, -np.inf), where=shares > 0)
    return logs
