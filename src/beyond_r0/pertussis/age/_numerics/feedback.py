"""The map Φ from a force of infection to the force that it sustains, and its linearisations."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import TYPE_CHECKING

import numpy as np

from ....core.accuracy import SolverError, relative_error
from ....core.checks import Array, ComplexArray
from ....core.spectrum import Characteristic
from . import cohort
from .mesh import Mesh
from .pieces import INFECTIOUS, SUSCEPTIBLE, Pieces, cut

if TYPE_CHECKING:
    from ..model import PertussisByAge

_ZERO = np.zeros(1)


@dataclass(frozen=True, eq=False)
class Operator:
    """Φ, acting on the coefficients c of the force of infection. Steady states solve Φ(c) = c.

    `error` is 0 for step data. For functions it estimates the relative error of the thresholds.
    """

    meshes: list[Pieces]
    proportionate: bool
    level: int = 0
    error: float = 0.0

    @classmethod
    def of(cls, model: PertussisByAge, mesh: Mesh) -> Operator:
        """The operator of a model, with the mesh refined until its functions are resolved."""
        if mesh.exact:
            return cls(*cut(model, mesh, [mesh.first]))
        level, before = 1, None
        while True:
            operator = cls(*cut(model, mesh, [mesh.edges(level - 1), mesh.edges(level)]), level)
            now = operator._fingerprint()
            error = (
                np.inf if before is None else relative_error(before, now, 1e-9 * now.max() + 1e-300)
            )
            cells = operator.fine.nu.size
            last = cells >= (256 if operator.rank > 2 else 1024) and level > 1
            if error <= (1e-3 if last else 1e-4 if cells >= 128 else 1e-6):
                return replace(operator, error=error)
            if last:
                raise SolverError(
                    f"the functions among nu, psi and the kernels are too rough: with {cells} "
                    f"cells the thresholds still change by {error:.1g}; give them as Step or "
                    "ByGroup"
                )
            level, before = level + 1, now

    def _fingerprint(self) -> Array:
        """R_ν, R0, and the mean force and shares that a moderate force of infection sustains."""
        force, shares = 0.0, np.zeros(7)
        for p in self.meshes:
            masses = cohort.integrals(p, np.full(p.nu.size, 3 / p.model.omega))
            exerted = np.tensordot(p.infectivity, masses[:, INFECTIOUS])
            force += float(p.weight * p.population @ p.susceptibility @ exerted)
            shares += p.weight * masses.sum(axis=0)
        return np.array([self.radius, self.unvaccinated().radius, force, *shares])

    @property
    def fine(self) -> Pieces:
        """The finest mesh."""
        return self.meshes[-1]

    @property
    def rank(self) -> int:
        """The number of coefficients."""
        return len(self.fine.infectivity)

    def unvaccinated(self) -> Operator:
        """The same operator with ν = 0 and p = 0."""
        model = replace(self.fine.model, nu=0.0, p=0.0)
        return replace(self, meshes=[replace(p, model=model, nu=0 * p.nu) for p in self.meshes])

    def __call__(self, c: Array) -> tuple[Array, Array]:
        """Φ(c) and its derivative."""
        value, derivative = np.zeros(self.rank), np.zeros((self.rank, self.rank))
        for pieces in self.meshes:
            exerted, linear = cohort.response(pieces, c, _ZERO)
            value += pieces.weight * exerted
            derivative += pieces.weight * linear[0]
        return value, derivative

    @cached_property
    def next_generation(self) -> Array:
        """∂Φ[0] of (3.3.2), as a matrix."""
        return self(np.zeros(self.rank))[1]

    @cached_property
    def radius(self) -> float:
        """The spectral radius of `next_generation`."""
        return float(np.abs(np.linalg.eigvals(self.next_generation)).max())

    @cached_property
    def expansion(self) -> Array:
        """`cohort.expansion` along the leading eigenvector, read with the left eigenvector."""
        right, left = (_leading_vector(m) for m in (self.next_generation, self.next_generation.T))
        left = left / (left @ right or 1.0)
        return np.asarray(sum(p.weight * cohort.expansion(p, right, left) for p in self.meshes))

    def mean_force(self, c: Array) -> float:
        """∫ψλ da."""
        return float(sum(p.weight * p.population @ p.susceptibility @ c for p in self.meshes))

    @cached_property
    def ceiling(self) -> Array:
        """A bound on each entry of Φ, whatever the force of infection.

        No more than everybody is infectious, and a life holds at most 1 + σω infections on
        average, with σ the faster waning of natural immunity.
        """
        p, m = self.fine, self.fine.model
        bound: Array = p.infectivity.max(axis=2) @ p.population
        if min(m.rho1, m.rho2) > 0:
            ill = (1 + max(m.sigma1, m.sigma2) * m.omega) / min(m.rho1, m.rho2)
            peak = p.coupling.max(axis=1) * np.exp(max(-m.psi_decay * m.omega, 0.0))
            bound = np.minimum(bound, ill * peak)
        return 1.01 * bound

    def spectrum(self, c: Array, scale: float = 1.0) -> Characteristic:
        """The zeros of det(I − K(z)) at the steady state c, with the kernels times `scale`."""
        p, m = self.fine, self.fine.model
        force = p.susceptibility @ c
        chunk = max(1, 200_000 // (p.nu.size * (256 + 9 * self.rank)))

        def linear(z: ComplexArray) -> ComplexArray:
            with np.errstate(all="ignore"):  # far to the left K overflows, and callers check that
                parts = [q.weight * cohort.response(q, c, z)[1] for q in self.meshes]
            return np.asarray(scale * sum(parts))

        def function(z: ComplexArray) -> ComplexArray:
            values = np.full(z.size, np.nan, complex)
            usable = np.flatnonzero(np.abs(z) < 1e6 * radius)  # Newton's method can run away
            for start in range(0, usable.size, chunk):
                part = usable[start : start + chunk]
                with np.errstate(all="ignore"):
                    values[part] = np.linalg.det(np.eye(self.rank) - linear(z[part]))
            return values

        # For large z, K(z) is close to instant / z, where `instant` counts the new infections
        # that a unit of force causes at once. So zeros lie within a few times its size.
        exposed = cohort.integrals(p, force)[:, SUSCEPTIBLE]
        instant = scale * (p.infectivity * exposed).sum(axis=2) @ p.susceptibility
        radius = 2 * np.abs(np.linalg.eigvals(instant)).max() + 2 * self.mean_force(c) + 4 / m.omega

        @cache
        def reach(x: float) -> float:
            for size in radius * 2.0 ** np.arange(12):
                rim = x + size * np.array([1, 0.7 + 0.7j, 1j, 1.13j, 1.41j, 2.3j])
                matrices = linear(rim)
                if np.isfinite(matrices).all() and np.abs(np.linalg.eigvals(matrices)).max() < 0.7:
                    return float(size)
            raise SolverError("stability cannot be decided: the characteristic roots have no bound")

        # Ageing forgets a disturbance at about this rate; left of it K grows like exp(−zω).
        rates = cohort.forgetting(p, cohort.generator(m, p.nu, force))
        gaps = -np.linalg.eigvals(rates).real.max(axis=1)
        floor = -(max(m.psi_decay, 0.0) + (max(gaps @ p.lengths, 0.0) + 30) / m.omega)
        return Characteristic(function, reach, floor, delay=min(m.omega, 60 / radius))


def _leading_vector(matrix: Array) -> Array:
    """The non-negative eigenvector of the spectral radius, with entries that sum to 1."""
    values, vectors = np.linalg.eig(matrix)
    vector = np.abs(vectors[:, np.argmax(values.real)])
    return np.asarray(vector / vector.sum())
