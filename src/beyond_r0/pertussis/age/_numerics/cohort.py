"""One birth cohort, followed through life under a steady force of infection with coefficients c.

Its shares x, and their change exp(zt) y when λ changes by exp(zt) δλ, obey

    x′ = A x,    x(0) = newborn;        y′ = (A − z) y + (∂A/∂λ) x δλ,    y(0) = 0.

Its infectious members then exert a force with coefficients Φ(c), which changes by exp(zt) K(z) δc.
A steady state has Φ(c) = c, and its eigenvalues are the zeros of det(I − K(z)). R_ν is the spectral
radius of K(0) at c = 0.

On a piece of age A is constant, so a matrix exponential carries x across it exactly, however short
an infection is. Larger block-triangular matrices carry y, the integrals and the terms of Δ too.
Where x is integrated, it carries the factor exp(−psi_decay · a) of ψ.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ....core.accuracy import SolverError, relative_error
from ....core.checks import Array, ComplexArray
from ....core.constants import GONE
from ....core.spectrum import Characteristic
from . import I1, I2, INFECTION, INFECTIOUS, R1, R2, S1, S2, SUSCEPTIBLE, TINY, V
from .pieces import Pieces, bare, cut, distinct, mean_kernel, mean_rate, piece_of

if TYPE_CHECKING:
    from ..model import PertussisByAge

_TAYLOR = np.array([1 / math.factorial(k) for k in range(1, 13)]).reshape(3, 4)  # by powers of M⁴
_PLAIN_SQUARINGS = 6  # the last ones, which act on exp(M) itself
_X, _Y, _CASES = slice(7), slice(7, 14), slice(14, 16)  # the blocks x, y and ∫(i1, i2) of y
_AGES_AT_ONCE = 2000  # which bounds the memory that a profile needs


def exponential(matrices: NDArray[Any]) -> NDArray[Any]:
    """The exponentials of a stack of rate matrices, whose scale is set by their diagonals.

    A Taylor series is squared repeatedly. Unlike a Padé approximant it solves no linear system,
    so entries that are zero stay zero and tiny ones keep their relative accuracy. The first
    squarings act on exp(M) − I, which keeps slow rates accurate beside very fast ones.
    """
    size = np.abs(np.diagonal(matrices, axis1=-2, axis2=-1)).max(initial=0.25)
    squarings = math.ceil(math.log2(size * 6))
    powers = np.empty((4, *matrices.shape), matrices.dtype)
    powers[0] = matrices / 2.0**squarings
    for k in range(1, 4):
        np.matmul(powers[k - 1], powers[0], out=powers[k])
    low, middle, high = np.tensordot(_TAYLOR, powers, 1)
    result = low + powers[3] @ (middle + powers[3] @ high)
    for _ in range(squarings - _PLAIN_SQUARINGS):
        result = 2 * result + result @ result
    result += np.eye(matrices.shape[-1])
    for _ in range(min(squarings, _PLAIN_SQUARINGS)):
        result = result @ result
    return np.asarray(result)


def follow(steps: Array, start: Array) -> Array:
    """The vector at the beginning of each piece, given the matrix that crosses each."""
    path = np.empty(steps.shape[:2])
    for k, step in enumerate(steps):
        path[k] = start
        start = step @ start
    return path


def _lifetime(rates: Array, lengths: Array, start: Array, counted: list[int] | slice) -> Array:
    """Solve x′ = rates @ x from `start`, and integrate its `counted` entries over each piece."""
    size, reading = start.size, np.eye(start.size)[counted]
    blocks = np.zeros((lengths.size, size + len(reading), size + len(reading)))
    blocks[:, :size, :size], blocks[:, size:, :size] = rates, reading
    steps = exponential(blocks * lengths[:, None, None])
    path = follow(steps[:, :size, :size], start)
    return np.asarray((steps[:, size:, :size] @ path[:, :, None])[:, :, 0])


def integrals(pieces: Pieces, force: Array) -> Array:
    """∫ψx over each piece for the seven shares x, given λ on each piece: shape (G, 7)."""
    rates = pieces.model._generator(pieces.nu, force, pieces.model.psi_decay)
    return pieces.psi[:, None] * _lifetime(rates, pieces.lengths, pieces.model._newborn, _X)


def forgetting(pieces: Pieces, rates: Array) -> Array:
    """The matrices that carry a change in the shares, less the slow modes that never matter.

    For Re z < 0 the factor exp(−za) would magnify the rounding error in such modes. A change sums
    to zero; it has no part in v if ν = 0; and immune classes that wane alike act as one class.
    If λ = 0, a change in any share but i1 and i2 infects nobody. Such a mode is given
    the fastest rate of loss, so that it fades first.
    """
    m, rates = pieces.model, rates.copy()
    fast = np.diagonal(rates, axis1=1, axis2=2).min(axis=1)
    if not rates[:, I1, S1].any():
        lasting = np.isin(np.arange(7), (I1, I2))
        return np.eye(7) * np.where(lasting, rates, fast[:, None, None])
    waning = {R1: m.sigma1, R2: m.sigma2, V: m.sigma3}
    for kept, merged in ((R1, V), (R2, V), (R1, R2)):
        if waning[kept] == waning[merged] or (merged == V and not pieces.nu.any()):
            source = S1 if merged == V else I2
            rates[:, kept, source] += rates[:, merged, source]
            rates[:, merged, source] = rates[:, S2, merged] = 0
            rates[:, merged, merged] = fast
    rates[:, S2] += fast[:, None]
    return rates


def response(pieces: Pieces, c: Array, z: NDArray[Any]) -> tuple[Array, NDArray[Any]]:
    """Φ(c), and the matrix K(z) for each z. Φ(c) is meaningful only if z is 0."""
    model, count = pieces.model, pieces.count
    rates = model._generator(pieces.nu, pieces.susceptibility @ c, model.psi_decay)
    changing = forgetting(pieces, rates) if z.any() else rates
    blocks = np.zeros((z.size, count, 16, 16), z.dtype)
    blocks[..., _X, _X] = rates
    blocks[..., _Y, _X] = INFECTION
    blocks[..., _Y, _Y] = changing - z[:, None, None, None] * np.eye(7)
    blocks[..., _CASES, _Y] = np.eye(7)[INFECTIOUS]
    steps = exponential(blocks * pieces.lengths[:, None, None])
    x = follow(steps[0, :, _X, _X].real, model._newborn)[:, :, None]
    # For each coefficient, y and its cases arise on a piece, or from the y that enters it.
    changes = (steps[..., _Y.start :, _X] @ x) * pieces.susceptibility[:, None, :]
    for g in range(1, count):
        changes[:, g] += steps[:, g, _Y.start :, _Y] @ changes[:, g - 1, :7]
    exerted = pieces.coupling @ (steps[0, :, _CASES, _Y].real @ x).ravel()
    return exerted, pieces.coupling @ changes[:, :, 7:].reshape(z.size, 2 * count, -1)


def expansion(pieces: Pieces, shape: Array, reading: Array) -> Array:
    """The terms of ``reading @ Φ(ε shape)`` in powers of ε.

    The first two are those of order ε, from first and from later infections, as in (3.4.1).
    The other five are those of order ε², in the order of the paper's Δ. Each nested integral of
    the paper is the last link in a chain of linear equations, and all are solved together.
    """
    m, nu, b = pieces.model, pieces.nu, pieces.susceptibility @ shape
    chain: dict[str, tuple[Any, dict[str, Any]]] = {  # name: (rate of loss, sources)
        "s1": (nu, {}),
        "v": (m.sigma3, {"s1": nu}),
        "s2": (0.0, {"v": m.sigma3}),
        "i1": (m.rho1, {"s1": b}),
        "i2": (m.rho2, {"s2": b}),
        "r1": (m.sigma1, {"i1": m.rho1}),
        "r2": (m.sigma2, {"i2": m.rho2}),
        "lost s1": (nu, {"s1": b}),
        "lost v": (m.sigma3, {"lost s1": nu}),
        "back from r1": (0.0, {"r1": m.sigma1}),
        "never vaccinated": (0.0, {"lost v": m.sigma3}),
        "lost s2": (0.0, {"s2": b}),
        "back from r2": (0.0, {"r2": m.sigma2}),
        "term 1": (m.rho1, {"lost s1": b}),
        "term 2": (m.rho2, {"back from r1": b}),
        "term 3": (m.rho2, {"never vaccinated": b}),
        "term 4": (m.rho2, {"lost s2": b}),
        "term 5": (m.rho2, {"back from r2": b}),
    }
    index = {name: k for k, name in enumerate(chain)}
    rates = np.zeros((pieces.count, len(chain), len(chain)))
    for k, (loss, sources) in enumerate(chain.values()):
        rates[:, k, k] = -loss - m.psi_decay
        for source, rate in sources.items():
            rates[:, k, index[source]] = rate
    ends = [index[name] for name in ("i1", "i2", *(f"term {n}" for n in range(1, 6)))]
    totals = _lifetime(rates, pieces.lengths, np.pad([1 - m.p, m.p], (0, len(chain) - 2)), ends)
    # Of these ends, i1 and term 1 are first infections. Terms 1, 3 and 4 count people who are lost.
    infectivity = (reading @ pieces.coupling).reshape(-1, 2)[:, [0, 1, 0, 1, 1, 1, 1]]
    return np.asarray((totals * infectivity).sum(axis=0) * [1, 1, -1, 1, -1, -1, 1])


@dataclass(frozen=True, eq=False)
class Operator:
    """Φ, acting on the coefficients c of the force of infection. Steady states solve Φ(c) = c.

    `error` is 0 for step data. For functions it estimates the relative error of the thresholds.
    """

    meshes: list[Pieces]
    level: int = 0
    error: float = 0.0

    @classmethod
    def of(cls, model: PertussisByAge) -> Operator:
        """The operator of a model, with the mesh halved until its functions are resolved."""
        mesh, level, before = model._mesh, 1, None
        if mesh.exact:
            return cls(cut(model, mesh.first))
        while True:
            operator = cls(cut(model, mesh.edges(level - 1), mesh.edges(level)), level)
            radii = operator.radius, operator.unvaccinated().radius
            now, cells = np.append(radii, operator.combined(_fingerprint)), operator.fine.count
            floor = 1e-9 * now.max() + TINY
            error = np.inf if before is None else relative_error(before, now, floor)
            last = cells >= (256 if operator.fine.rank > 2 else 1024) and level > 1
            if error <= (1e-3 if last else 1e-4 if cells >= 128 else 1e-6):
                return replace(operator, error=error)
            if last:
                raise SolverError(
                    f"the functions among nu, psi and the kernels are too rough: with {cells} "
                    f"cells the thresholds still change by {error:.1g}; give them as Step or "
                    "ByGroup"
                )
            level, before = level + 1, now

    @property
    def fine(self) -> Pieces:
        """The finest mesh."""
        return self.meshes[-1]

    @property
    def proportionate(self) -> bool:
        """Whether one coefficient describes the force of infection (Assumption 3.4.1)."""
        return self.fine.rank == 1

    def combined(self, quantity: Callable[[Pieces], Any]) -> NDArray[Any]:
        """A quantity that each mesh gives, by Richardson's rule."""
        return np.asarray(sum(pieces.weight * quantity(pieces) for pieces in self.meshes))

    def unvaccinated(self) -> Operator:
        """The same operator with ν = 0 and p = 0."""
        model = replace(self.fine.model, nu=0.0, p=0.0)
        return replace(self, meshes=[replace(p, model=model, nu=0 * p.nu) for p in self.meshes])

    def __call__(self, c: Array) -> tuple[Array, Array]:
        """Φ(c) and its derivative."""
        value, derivative = np.zeros(c.size), np.zeros((c.size, c.size))
        for pieces in self.meshes:
            exerted, (linear,) = response(pieces, c, np.zeros(1))
            value += pieces.weight * exerted
            derivative += pieces.weight * linear
        return value, derivative

    @cached_property
    def next_generation(self) -> Array:
        """∂Φ[0] of (3.3.2), as a matrix."""
        return self(np.zeros(self.fine.rank))[1]

    @cached_property
    def radius(self) -> float:
        """The spectral radius of `next_generation`."""
        return spectral_radius(self.next_generation)

    @cached_property
    def expansion(self) -> Array:
        """The `expansion` along the leading eigenvector, read with the left eigenvector."""
        right, left = (_leading_vector(m) for m in (self.next_generation, self.next_generation.T))
        left = left / (left @ right or 1.0)
        return self.combined(lambda pieces: expansion(pieces, right, left))

    def mean_force(self, c: Array) -> float:
        """∫ψλ da."""
        return float(self.combined(lambda pieces: pieces.mean_susceptibility @ c))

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
        chunk = max(1, 200_000 // (p.count * (256 + 9 * p.rank)))  # values of z at once

        @np.errstate(all="ignore")  # far to the left K overflows, and callers check that
        def K(z: ComplexArray) -> ComplexArray:
            return np.asarray(scale * self.combined(lambda pieces: response(pieces, c, z)[1]))

        @np.errstate(all="ignore")
        def determinant(z: ComplexArray) -> ComplexArray:
            values = np.full(z.size, np.nan, complex)
            usable = np.flatnonzero(np.abs(z) < 1e6 * radius)  # Newton's method can run away
            for start in range(0, usable.size, chunk):
                part = usable[start : start + chunk]
                values[part] = np.linalg.det(np.eye(p.rank) - K(z[part]))
            return values

        # For large z, K(z) is close to instant / z, where `instant` counts the new infections
        # that a unit of force causes at once. So zeros lie within a few times its size.
        exposed = integrals(p, force)[:, SUSCEPTIBLE]
        instant = scale * (p.infectivity * exposed).sum(axis=2) @ p.susceptibility
        radius = 2 * spectral_radius(instant) + 2 * self.mean_force(c) + 4 / m.omega

        @cache
        def reach(x: float) -> float:
            for size in radius * 2.0 ** np.arange(12):
                on_rim = K(x + size * np.array([1, 0.7 + 0.7j, 1j, 1.13j, 1.41j, 2.3j]))
                if np.isfinite(on_rim).all() and spectral_radius(on_rim) < 0.7:
                    return float(size)
            raise SolverError("stability cannot be decided: the characteristic roots have no bound")

        # Ageing forgets a disturbance at about this rate; left of it K grows like exp(−zω).
        rates = forgetting(p, m._generator(p.nu, force))
        gaps = -np.linalg.eigvals(rates).real.max(axis=1)
        floor = -(max(m.psi_decay, 0.0) + (max(gaps @ p.lengths, 0.0) + 30) / m.omega)
        return Characteristic(determinant, reach, floor, delay=min(m.omega, GONE / radius))


def _fingerprint(pieces: Pieces) -> Array:
    """The mean force and the shares that a moderate force of infection sustains."""
    masses = integrals(pieces, np.full(pieces.count, 3 / pieces.model.omega))
    exerted = np.tensordot(pieces.infectivity, masses[:, INFECTIOUS])
    return np.append(pieces.mean_susceptibility @ exerted, masses.sum(axis=0))


def spectral_radius(matrices: NDArray[Any]) -> float:
    """The largest modulus of an eigenvalue of a matrix, or of a stack of them."""
    return float(np.abs(np.linalg.eigvals(matrices)).max())


def _leading_vector(matrix: Array) -> Array:
    """The non-negative eigenvector of the spectral radius, with entries that sum to 1."""
    values, vectors = np.linalg.eig(matrix)
    vector = np.abs(vectors[:, np.argmax(values.real)])
    return np.asarray(vector / vector.sum())


class Life:
    """The cohort of the steady state with coefficients `c`, at any age."""

    def __init__(self, operator: Operator, c: Array) -> None:
        self.operator, self.c, self.model = operator, c, operator.fine.model
        self._masses = [p.weight * integrals(p, p.susceptibility @ c) for p in operator.meshes]
        self.means: Array = np.maximum(sum(masses.sum(axis=0) for masses in self._masses), 0.0)

    def force(self, left: Array, right: Array) -> Array:
        """The mean of λ between pairs of ages, from its definition in (3.1.2)."""
        force = np.zeros(left.size)
        for pieces, masses in zip(self.operator.meshes, self._masses, strict=True):
            for name, ill in ("beta1", masses[:, I1]), ("beta2", masses[:, I2]):
                kernel = getattr(self.model, name)
                for k in _portions(left.size):
                    force[k] += mean_kernel(name, kernel, left[k], right[k], pieces.edges) @ ill
        return np.maximum(force, 0.0)  # Richardson's negative weight can leave −1e-30

    def shares(self, ages: Array) -> Array:
        """x, with the axes (share, age)."""
        (edges, rates, starts), x = self._path, np.empty((ages.size, 7))
        for k in _portions(ages.size):
            g = piece_of(edges, ages[k])
            steps = exponential(rates[g] * (ages[k] - edges[g])[:, None, None])
            x[k] = (steps @ starts[g, :, None])[:, :, 0]
        return x.T

    def by_group(self, breaks: Array) -> list[Array]:
        """The integrals over age groups of ψ times each share, of ψ, of ψλ s1 and of ψλ s2."""
        edges = distinct(np.append(self._path[0], breaks), self.model.omega)
        pieces, force = bare(self.model, edges), self.force(edges[:-1], edges[1:])
        masses = integrals(pieces, force).T
        group = np.searchsorted(breaks, (edges[:-1] + edges[1:]) / 2)
        columns = (*masses, pieces.population, *(force * masses[SUSCEPTIBLE]))
        return [np.bincount(group, x, breaks.size + 1).astype(float) for x in columns]

    @cached_property
    def _path(self) -> tuple[Array, Array, Array]:
        """Cuts that are fine where a function varies, and A and x at the start of each piece."""
        m = self.model
        edges = m._mesh.edges(max(self.operator.level, 7 if m._mesh.first.size < 40 else 0))
        rates = m._generator(mean_rate("nu", m.nu, edges), self.force(edges[:-1], edges[1:]))
        return edges, rates, follow(exponential(rates * np.diff(edges)[:, None, None]), m._newborn)


def _portions(size: int) -> list[slice]:
    return [slice(start, start + _AGES_AT_ONCE) for start in range(0, size, _AGES_AT_ONCE)]
