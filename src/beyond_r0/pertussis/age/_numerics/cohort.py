"""One birth cohort, followed through life under a steady force of infection with coefficients c.

Its shares x, and their change exp(zt) y when λ changes by exp(zt) δλ, obey

    x′ = A x,    x(0) = newborn;        y′ = (A − z) y + (∂A/∂λ) x δλ,    y(0) = 0.

Its infectious members then exert a force with coefficients Φ(c), which changes by exp(zt) K(z) δc.
A steady state has Φ(c) = c, and its eigenvalues are the zeros of det(I − K(z)). R_ν is the spectral
radius of K(0) at c = 0.

On a piece of age A is constant, so a matrix exponential carries x across it exactly, however short
an infection is. Larger block-triangular matrices carry the integrals, the terms of Δ and y
for z = 0 too; `stability` has the other z.
Where x is integrated, it carries the factor exp(−psi_decay · a) of ψ.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import orth

from ....core.accuracy import SolverError, relative_error
from ....core.checks import Array
from . import I1, I2, INFECTION, INFECTIOUS, SUSCEPTIBLE, TINY
from .pieces import Pieces, bare, cut, distinct, mean_kernel, mean_rate, piece_of

if TYPE_CHECKING:
    from ..model import PertussisByAge

_TAYLOR = np.array([1 / math.factorial(k) for k in range(1, 13)]).reshape(3, 4)  # by powers of M⁴
_PLAIN_SQUARINGS = 6  # the last ones, which act on exp(M) itself
_X, _Y, _CASES = slice(7), slice(7, 14), slice(14, 16)  # the blocks x, y and ∫(i1, i2) of y
_AGES_AT_ONCE = 2000  # which bounds the memory that a profile needs
_MATRICES_AT_ONCE = (
    64  # so few stay in the processor's cache, and need about equally many squarings
)


def exponential(matrices: NDArray[Any]) -> NDArray[Any]:
    """The exponentials of a stack of rate matrices, whose scale is set by their diagonals.

    A Taylor series is squared repeatedly. Unlike a Padé approximant it solves no linear system,
    so entries that are zero stay zero and tiny ones keep their relative accuracy. The first
    squarings act on exp(M) − I, which keeps slow rates accurate beside very fast ones.
    """
    if len(matrices) > _MATRICES_AT_ONCE:
        parts = portions(len(matrices), _MATRICES_AT_ONCE)
        return np.concatenate([exponential(matrices[part]) for part in parts])
    size = np.abs(np.diagonal(matrices, axis1=-2, axis2=-1)).max(initial=0.25)
    squarings = math.ceil(math.log2(size * 6))
    powers = np.empty((4, *matrices.shape), matrices.dtype)
    powers[0] = matrices / 2.0**squarings
    for k in range(1, 4):
        np.matmul(powers[k - 1], powers[0], out=powers[k])
    low, middle, high = (_TAYLOR @ powers.reshape(4, -1)).reshape(3, *matrices.shape)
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


def accumulate(pieces: Pieces, steps: NDArray[Any]) -> NDArray[Any]:
    """The matrix K for each of several z, from `steps` of shape (piece, z, 9, 8).

    A step takes δλ and the y that enters the piece to the y that leaves it and its two cases.
    """
    cases = np.empty((pieces.count, 2, steps.shape[1], pieces.rank), steps.dtype)
    # The rows are δλ, y and the cases, and there is a column for each coefficient.
    old, new = np.zeros((2, steps.shape[1], 10, pieces.rank), steps.dtype)
    for g, reached in enumerate(pieces.reached):
        old[:, 0] = pieces.susceptibility[g]
        np.matmul(steps[g], old[:, :8, :reached], out=new[:, 1:, :reached])
        cases[g] = new[:, 8:].swapaxes(0, 1)
        old, new = new, old
    # The coupling is real, so it can act on real and imaginary parts side by side.
    K = (pieces.coupling @ cases.reshape(2 * pieces.count, -1).view(float)).view(cases.dtype)
    return np.asarray(K.reshape(pieces.rank, -1, pieces.rank).swapaxes(0, 1))


def response(pieces: Pieces, c: Array) -> tuple[Array, Array]:
    """Φ(c), and its derivative K(0)."""
    model = pieces.model
    rates = model._generator(pieces.nu, pieces.susceptibility @ c, model.psi_decay)
    blocks = np.zeros((pieces.count, 16, 16))
    blocks[:, _X, _X] = blocks[:, _Y, _Y] = rates
    blocks[:, _Y, _X] = INFECTION
    blocks[:, _CASES, _Y] = np.eye(7)[INFECTIOUS]
    steps = exponential(blocks * pieces.lengths[:, None, None])
    x = follow(steps[:, _X, _X], model._newborn)[:, :, None]
    exerted = pieces.coupling @ (steps[:, _CASES, _Y] @ x).ravel()
    onward = np.concatenate([steps[:, _Y.start :, _X] @ x, steps[:, _Y.start :, _Y]], axis=2)
    return exerted, accumulate(pieces, onward[:, None])[0]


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
        # The pieces hold ψ and the kernels already, so the new model need not survey them again.
        model = replace(self.fine.model, nu=0.0, p=0.0, beta1=0.0, beta2=0.0, psi=1.0)
        return replace(self, meshes=[replace(p, model=model, nu=0 * p.nu) for p in self.meshes])

    def __call__(self, c: Array) -> tuple[Array, Array]:
        """Φ(c) and its derivative."""
        value, derivative = np.zeros(c.size), np.zeros((c.size, c.size))
        for pieces in self.meshes:
            exerted, linear = response(pieces, c)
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
    def compressed(self) -> list[Pieces]:
        """The meshes in an orthonormal basis of the forces that can be exerted, if those are few.

        A smooth kernel needs far fewer than there are cells, and det(I − K) stays the same.
        """
        forces = np.hstack([pieces.coupling for pieces in self.meshes])
        basis = orth(forces / np.maximum(forces.max(axis=0), TINY), 1e-12)
        if not 0 < basis.shape[1] < 0.7 * self.fine.rank:
            return self.meshes
        return [
            replace(
                pieces,
                susceptibility=pieces.susceptibility @ basis,
                infectivity=np.tensordot(basis.T, pieces.infectivity, 1),
            )
            for pieces in self.meshes
        ]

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
                for k in portions(left.size):
                    force[k] += mean_kernel(name, kernel, left[k], right[k], pieces.edges) @ ill
        return np.maximum(force, 0.0)  # Richardson's negative weight can leave −1e-30

    def shares(self, ages: Array) -> Array:
        """x, with the axes (share, age)."""
        (edges, rates, starts), x = self._path, np.empty((ages.size, 7))
        for k in portions(ages.size):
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


def portions(size: int, at_once: int = _AGES_AT_ONCE) -> list[slice]:
    """Slices that cover an array of this size."""
    return [slice(start, start + at_once) for start in range(0, size, at_once)]
