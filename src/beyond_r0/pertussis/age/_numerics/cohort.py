"""One birth cohort followed through life under a steady force of infection.

On a piece of age its seven shares obey x′ = Ax with a constant matrix A, so a matrix exponential
carries them across the piece exactly, however short an infection is. Larger block-triangular
matrices give their integrals, their linear response and the terms of Δ in the same way.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ....core.checks import Array
from .pieces import I1, I2, INFECTION, INFECTIOUS, R1, R2, S1, S2, Pieces, V

if TYPE_CHECKING:
    from ..model import PertussisByAge

_TAYLOR = np.array([1 / math.factorial(k) for k in range(1, 13)]).reshape(3, 4)
_PLAIN_SQUARINGS = 6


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


def newborn(model: PertussisByAge) -> Array:
    """The seven shares at age 0."""
    return np.array([1 - model.p, 0, 0, 0, 0, 0, model.p])


def generator(model: PertussisByAge, nu: Array, force: Array, decay: float = 0.0) -> Array:
    """The matrices A − decay · I of (3.1.2), one for each pair of ν and λ."""
    matrices = force[:, None, None] * INFECTION - decay * np.eye(7)
    for source, target, rate in (
        (S1, V, nu),
        (I1, R1, model.rho1),
        (I2, R2, model.rho2),
        (R1, S2, model.sigma1),
        (R2, S2, model.sigma2),
        (V, S2, model.sigma3),
    ):
        matrices[:, source, source] -= rate
        matrices[:, target, source] += rate
    return matrices


def follow(steps: Array, start: Array) -> Array:
    """The vector at the beginning of each piece, given the matrix that crosses each."""
    path = np.empty(steps.shape[:2])
    for k, step in enumerate(steps):
        path[k] = start
        start = step @ start
    return path


def integrals(pieces: Pieces, force: Array) -> Array:
    """∫ψx over each piece for the seven shares x, given λ on each piece: shape (G, 7)."""
    model = pieces.model
    blocks = np.zeros((force.size, 14, 14))
    blocks[:, :7, :7] = generator(model, pieces.nu, force, model.psi_decay)
    blocks[:, 7:, :7] = np.eye(7)
    steps = exponential(blocks * pieces.lengths[:, None, None])
    path = follow(steps[:, :7, :7], newborn(model))
    return np.asarray(pieces.psi[:, None] * (steps[:, 7:, :7] @ path[:, :, None])[:, :, 0])


def forgetting(pieces: Pieces, rates: Array) -> Array:
    """The matrices that carry a change in the shares, less the slow modes that never matter.

    For Re z < 0 the factor exp(−za) would magnify the rounding error in such modes. A change sums
    to zero; it has no part in v if ν = 0; and immune classes that wane alike act as one class.
    """
    m, rates = pieces.model, rates.copy()
    fast = np.diagonal(rates, axis1=1, axis2=2).min(axis=1)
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
    """Φ(c), and the matrix K(z) for each z. Φ(c) is meaningful only if z is 0.

    Φ(c) holds the coefficients of the force of infection that the cohort exerts when it suffers
    the force with coefficients c. A small change exp(zt) δc in what it suffers changes what it
    exerts by exp(zt) K(z) δc, so K(0) is the derivative of Φ.
    """
    model, count = pieces.model, pieces.nu.size
    rates = generator(model, pieces.nu, pieces.susceptibility @ c, model.psi_decay)
    # The blocks act on the shares x, their change y, and the integrals of y's i1 and i2.
    blocks = np.zeros((z.size, count, 16, 16), z.dtype)
    blocks[..., :7, :7] = rates
    blocks[..., 7:14, :7] = INFECTION
    changing = forgetting(pieces, rates) if z.any() else rates
    blocks[..., 7:14, 7:14] = changing - z[:, None, None, None] * np.eye(7)
    blocks[..., 14:, 7:14] = np.eye(7)[INFECTIOUS]
    steps = exponential(blocks * pieces.lengths[:, None, None])
    path = follow(steps[0, :, :7, :7].real, newborn(model))[:, :, None]
    changes = (steps[..., 7:, :7] @ path) * pieces.susceptibility[:, None, :]
    for k in range(1, count):
        changes[:, k] += steps[:, k, 7:, 7:14] @ changes[:, k - 1, :7]
    exerted = pieces.coupling @ (steps[0, :, 14:, 7:14].real @ path).ravel()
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
    ends = [index[name] for name in ("i1", "i2", *(f"term {n}" for n in range(1, 6)))]
    size = len(chain)
    blocks = np.zeros((nu.size, size + 7, size + 7))
    for k, (loss, sources) in enumerate(chain.values()):
        blocks[:, k, k] = -loss - m.psi_decay
        for source, rate in sources.items():
            blocks[:, k, index[source]] = rate
    blocks[:, size + np.arange(7), ends] = 1
    steps = exponential(blocks * pieces.lengths[:, None, None])
    path = follow(steps[:, :size, :size], np.pad([1 - m.p, m.p], (0, size - 2)))
    totals = (steps[:, size:, :size] @ path[:, :, None])[:, :, 0]
    infectivity = (reading @ pieces.coupling).reshape(-1, 2)[:, [0, 1, 0, 1, 1, 1, 1]]
    return np.asarray((totals * infectivity).sum(axis=0) * [1, 1, -1, 1, -1, -1, 1])
