"""One step of RODAS, the L-stable Rosenbrock method of order 4 of Hairer and Wanner.

A Rosenbrock step needs one factorisation and no iteration, and it carries no memory of earlier
steps. So the mesh can change between any two steps at no cost, which is what ``solve_ivp`` and
multistep methods cannot offer.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetrs

from ...core.checks import Array

_DIAGONAL = 0.25
_LAST = [1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950]
_ARGUMENT = [
    np.array(row)
    for row in (
        [1.544],
        [0.9466785280815826, 0.2557011698983284],
        [3.314825187068521, 2.896124015972201, 0.9986419139977817],
        _LAST,
        [*_LAST, 1.0],
    )
]
# fmt: off
_COUPLING = [
    np.array(row)
    for row in (
        [-5.6688],
        [-2.430093356833875, -0.2063599157091915],
        [-0.1073529058151375, -9.594562251023355, -20.47028614809616],
        [7.496443313967647, -10.24680431464352, -33.99990352819905, 11.70890893206160],
        [8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136,
         -6.058818238834054],
    )
]
_DENSE = np.array([
    [10.12623508344586, -7.487995877610167, -34.80091861555747, -7.992771707568823,
     1.025137723295662],
    [-0.6762803392801253, 6.087714651680015, 16.43084320892478, 24.76722511418386,
     -6.594389125716872],
])
# fmt: on


class Stepped(NamedTuple):
    """The states before and after a step, and its six stages."""

    before: Array
    after: Array
    stages: Array

    @property
    def error(self) -> Array:
        """The difference between the result and the embedded one of order 3."""
        return np.asarray(self.stages[5])

    def at(self, share: float) -> Array:
        """The state when a ``share`` of the step has passed, by cubic interpolation."""
        bend, twist = _DENSE.dot(self.stages[:5])
        change = self.after - self.before + (1 - share) * (bend + share * twist)
        return np.asarray(self.before + share * change)


def step(
    rates: Callable[[Array], Array], y: Array, slope: Array, jacobian: Array, dt: float
) -> Stepped:
    """Advance y′ = rates(y) by ``dt``, given the rates and their exact Jacobian at ``y``."""
    matrix = np.negative(jacobian, order="F")
    matrix.flat[:: y.size + 1] += 1 / (_DIAGONAL * dt)
    factors, pivots, _ = dgetrf(matrix, overwrite_a=True)
    stages = np.empty((6, y.size))
    stages[0] = dgetrs(factors, pivots, slope)[0]
    for k, (argument, coupling) in enumerate(zip(_ARGUMENT, _COUPLING, strict=True), start=1):
        point = y + argument.dot(stages[:k])
        stages[k] = dgetrs(factors, pivots, rates(point) + coupling.dot(stages[:k]) / dt)[0]
    return Stepped(y, point + stages[5], stages)
