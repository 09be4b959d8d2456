"""The model on pieces of age, with the force of infection described by a few coefficients.

On each piece ν, ψ and the kernels are constant. That is exact for numbers, `Step` and `ByGroup`.
A smooth function is replaced by its means over two nested meshes, and the two results are
combined by Richardson's rule.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.special import exprel

from ....core import rates
from ....core.checks import Array
from .. import kernels
from ..kernels import ByGroup, Kernel, Separable
from .mesh import Mesh

if TYPE_CHECKING:
    from ..model import PertussisByAge

S1, I1, R1, S2, I2, R2, V = range(7)
SUSCEPTIBLE, INFECTIOUS = slice(S1, S2 + 1, S2 - S1), slice(I1, I2 + 1, I2 - I1)

INFECTION = np.zeros((7, 7))
"""The derivative, with respect to λ, of the matrix A in x′ = Ax."""
INFECTION[[S1, I1, S2, I2], [S1, S1, S2, S2]] = [-1, 1, -1, 1]

# Rules of different orders keep the nodes of a cell off the diagonal, where kernels have kinks.
_ROW_RULE, _COLUMN_RULE = leggauss(4), leggauss(5)


@dataclass(frozen=True, eq=False)
class Pieces:
    """A model on G pieces of age, where λ = ``susceptibility @ c`` for r coefficients c.

    Attributes
    ----------
    edges, nu
        The G + 1 cuts, and ν between them.
    psi
        ψ(a) = ``psi`` · exp(−``model.psi_decay`` · a) on each piece; it integrates to 1.
    susceptibility
        Shape (G, r).
    infectivity
        Shape (r, G, 2): what ∫ψ i1 and ∫ψ i2 over each piece add to each coefficient.
    weight
        The weight of this mesh in Richardson's rule; 1 if there is no other.
    """

    model: PertussisByAge
    edges: Array
    nu: Array
    psi: Array
    susceptibility: Array
    infectivity: Array
    weight: float = 1.0

    @cached_property
    def lengths(self) -> Array:
        """The length of each piece."""
        return np.diff(self.edges)

    @cached_property
    def population(self) -> Array:
        """The share of the population on each piece."""
        return self.psi * _discounted(self.edges, self.model.psi_decay)

    @cached_property
    def coupling(self) -> Array:
        """Shape (r, 2G): c from the integrals of exp(−psi_decay · a) i1 and i2 over the pieces."""
        return (self.infectivity * self.psi[:, None]).reshape(len(self.infectivity), -1)


def _discounted(edges: Array, decay: float) -> Array:
    """The integral of exp(−decay · a) over each piece."""
    lengths = np.diff(edges)
    return np.asarray(np.exp(-decay * edges[:-1]) * lengths * exprel(-decay * lengths))


def _nodes(left: Array, right: Array, rule: tuple[Array, Array]) -> Array:
    return np.asarray(left[:, None] + (right - left)[:, None] * (rule[0] + 1) / 2)


def mean_rate(name: str, rate: rates.Rate, edges: Array) -> Array:
    """The mean of a rate over each piece; it must not jump inside one."""
    values = rates.evaluate(name, rate, _nodes(edges[:-1], edges[1:], _COLUMN_RULE))
    return np.asarray(values @ _COLUMN_RULE[1] / 2)


def mean_kernel(name: str, kernel: Kernel, left: Array, right: Array, columns: Array) -> Array:
    """The mean of a kernel for ages a from `left` to `right`, and σ between each two `columns`."""
    if isinstance(kernel, ByGroup) or not callable(kernel):
        return kernels.evaluate(name, kernel, (left + right) / 2, (columns[:-1] + columns[1:]) / 2)
    sigma = _nodes(columns[:-1], columns[1:], _COLUMN_RULE)
    total = np.zeros((left.size, len(sigma)))
    for ages, weight in zip(_nodes(left, right, _ROW_RULE).T, _ROW_RULE[1], strict=True):
        values = kernels.evaluate(name, kernel, ages, sigma.ravel())
        total += values.reshape(-1, *sigma.shape) @ (weight * _COLUMN_RULE[1] / 4)
    return total


def bare(model: PertussisByAge, edges: Array) -> Pieces:
    """The model's ν and ψ on a mesh, with no coefficients: enough to follow a cohort."""
    psi = mean_rate("psi", model.psi, edges)
    total = psi @ _discounted(edges, model.psi_decay)
    if not total > 0:
        raise ValueError("psi must be positive at some age below omega, got 0 everywhere")
    nu = mean_rate("nu", model.nu, edges)
    return Pieces(model, edges, nu, psi / total, np.zeros((nu.size, 0)), np.zeros((0, nu.size, 2)))


def cut(model: PertussisByAge, mesh: Mesh, nested: Sequence[Array]) -> tuple[list[Pieces], bool]:
    """The model on one mesh, or on a mesh and its halving; and whether mixing is proportionate.

    All meshes share their coefficients. Under proportionate mixing there is one, the c of
    λ = c β11. Two separable kernels need two. Otherwise they are λ itself, by age group or on
    the finest cells.
    """
    named = {"beta1": model.beta1, "beta2": model.beta2}
    factors = {
        name: kernel if isinstance(kernel, Separable) else Separable(1.0, kernel)
        for name, kernel in named.items()
        if isinstance(kernel, Separable | float)
    }
    rows = nested[-1] if mesh.smooth_force else mesh.groups
    meshes = []
    for edges, weight in zip(nested, [1.0] if len(nested) == 1 else [-1 / 3, 4 / 3], strict=True):
        if len(factors) == 2:
            catching = np.stack(
                [mean_rate(name, f.susceptibility, edges) for name, f in factors.items()], axis=1
            )
            giving = np.stack(
                [mean_rate(name, f.infectivity, edges) for name, f in factors.items()]
            )
            giving = giving[:, :, None] * np.eye(2)[:, None, :]
        else:
            overlap = np.minimum(edges[1:, None], rows[1:]) - np.maximum(
                edges[:-1, None], rows[:-1]
            )
            catching = np.maximum(overlap, 0) / np.diff(edges)[:, None]
            giving = np.stack(
                [mean_kernel(name, k, rows[:-1], rows[1:], edges) for name, k in named.items()], 2
            )
        pieces = bare(model, edges)
        meshes.append(replace(pieces, susceptibility=catching, infectivity=giving, weight=weight))
    return _rank_one(meshes)


def _rank_one(meshes: list[Pieces]) -> tuple[list[Pieces], bool]:
    """Reduce the coefficients to one, if both kernels have the same shape in the first age."""
    fine = meshes[-1]
    kernel = fine.susceptibility @ fine.infectivity.reshape(len(fine.infectivity), -1)
    shape, total = kernel.sum(axis=1), max(kernel.sum(), 1e-300)
    if not np.allclose(kernel, np.outer(shape / total, kernel.sum(axis=0)), rtol=1e-11, atol=0):
        return meshes, False
    direction = fine.infectivity.sum(axis=(1, 2)) if shape.any() else np.ones(len(fine.infectivity))
    shape = fine.susceptibility @ direction
    mean, wanted = fine.population @ shape, 1.0
    if isinstance(fine.model.beta1, Separable):
        beta11 = mean_rate("beta1", fine.model.beta1.susceptibility, fine.edges)
        wanted = float(fine.population @ beta11) or 1.0
    direction = direction * (wanted / mean if mean else 1.0)
    reading = fine.susceptibility.sum(axis=0)
    reading = reading / (reading @ direction or 1.0)
    return [
        replace(
            pieces,
            susceptibility=pieces.susceptibility @ direction[:, None],
            infectivity=np.tensordot(reading, pieces.infectivity, 1)[None],
        )
        for pieces in meshes
    ], True
