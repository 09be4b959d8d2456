"""Steady states of the age model: population means, age profiles and stability."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import ClassVar, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...core import checks
from ...core.checks import Array
from ...core.spectrum import Characteristic
from ...core.tables import Tabular
from ..shares import SHARE_MEANINGS, SHARES
from ._numerics import cohort
from ._numerics.feedback import Operator
from ._numerics.mesh import distinct
from ._numerics.pieces import INFECTIOUS, bare, mean_kernel, mean_rate

State = TypeVar("State", bound="AgeSteadyState")


@dataclass(frozen=True, eq=False)
class AgeProfiles(Tabular):
    """The force of infection and the seven shares at the ages `a`.

    At each age the shares sum to 1. For a run, each array has a row for every output time.
    """

    a: Array
    force: Array
    s1: Array
    i1: Array
    r1: Array
    s2: Array
    i2: Array
    r2: Array
    v: Array


def profile_ages(ages: ArrayLike | None, omega: float) -> Array:
    """Check the ages at which a profile is wanted; by default, 401 even ones."""
    if ages is None:
        return np.linspace(0, omega, 401)
    array = checks.sequence("ages", ages)
    if array.size and array.max() > omega:
        raise ValueError(f"ages must not exceed omega = {omega:g}, got {array.max()}")
    return array


def piece_of(edges: Array, ages: Array) -> NDArray[np.intp]:
    """The piece that holds each age. A cut belongs to the piece on its right, and ω to the last."""
    return np.searchsorted(edges[1:-1], ages, side="right")


@dataclass(frozen=True, eq=False)
class AgeSteadyState(Tabular):
    """A steady state of (3.1.2).

    Attributes
    ----------
    force
        The mean force of infection ∫ψλ da.
    c
        The number in λ(a) = c β11(a) under proportionate mixing, and otherwise None.
    s1, i1, r1, s2, i2, r2, v
        The population means ∫ψx da of the seven shares.
    """

    force: float
    c: float | None
    s1: float
    i1: float
    r1: float
    s2: float
    i2: float
    r2: float
    v: float
    _operator: Operator = field(repr=False)
    _coefficients: Array = field(repr=False)

    MEANINGS: ClassVar = {"force": "mean force of infection", **SHARE_MEANINGS}

    def profiles(self, ages: ArrayLike | None = None) -> AgeProfiles:
        """The force of infection and the seven shares at each of `ages`, from 0 to ω."""
        a = profile_ages(ages, self._operator.fine.model.omega)
        force = np.concatenate([self._force(part, part) for part in _parts(a)])
        return AgeProfiles(a, force, *self._shares(a).T)

    def by_group(self, breaks: ArrayLike) -> dict[str, Array]:
        """Integrals over the age groups that `breaks` divide, as in `Step`.

        The keys are the seven shares x, with ∫ψx da over each group; ``"population"``, with
        ∫ψ da; and ``"first_infections"`` and ``"later_infections"``, with ∫ψλ s1 da and
        ∫ψλ s2 da, which are new cases per head of the whole population and unit of time.
        """
        model, limits = self._operator.fine.model, checks.increasing("breaks", breaks, 2000)
        edges = distinct(np.append(self._path[0], limits), model.omega)
        pieces = bare(model, edges)
        force = self._force(edges[:-1], edges[1:])
        masses = cohort.integrals(pieces, force)
        columns = dict(zip(SHARES, masses.T, strict=True))
        columns["population"] = pieces.population
        columns["first_infections"] = force * columns["s1"]
        columns["later_infections"] = force * columns["s2"]
        group = np.searchsorted(limits, (edges[:-1] + edges[1:]) / 2)
        return {n: np.bincount(group, x, limits.size + 1).astype(float) for n, x in columns.items()}

    def initial(self) -> dict[str, Callable[[Array], Array]]:
        """The seven profiles as functions of age, for ``model.simulate(times, **initial)``."""
        return {name: partial(self._share, k) for k, name in enumerate(SHARES)}

    def _share(self, index: int, ages: Array) -> Array:
        return self._shares(np.ravel(ages))[:, index].reshape(np.shape(ages))

    def _shares(self, ages: Array) -> Array:
        edges, rates, path = self._path
        rows = []
        for part in _parts(ages):
            k = piece_of(edges, part)
            steps = cohort.exponential(rates[k] * (part - edges[k])[:, None, None])
            rows.append((steps @ path[k, :, None])[:, :, 0])
        return np.concatenate(rows)

    @cached_property
    def _infectious(self) -> list[Array]:
        return [
            p.weight * cohort.integrals(p, p.susceptibility @ self._coefficients)[:, INFECTIOUS]
            for p in self._operator.meshes
        ]

    def _force(self, left: Array, right: Array) -> Array:
        """The mean of λ between pairs of ages, from its definition in (3.1.2)."""
        force = np.zeros(left.size)
        for pieces, masses in zip(self._operator.meshes, self._infectious, strict=True):
            for name, mass in zip(("beta1", "beta2"), masses.T, strict=True):
                kernel = getattr(pieces.model, name)
                force += mean_kernel(name, kernel, left, right, pieces.edges) @ mass
        return np.maximum(force, 0.0)  # Richardson's negative weight can leave −1e-30

    @cached_property
    def _path(self) -> tuple[Array, Array, Array]:
        """Cuts that are fine where a function varies, and A and x at the start of each piece."""
        model = self._operator.fine.model
        edges = model._mesh.edges(
            max(self._operator.level, 7 if model._mesh.first.size < 40 else 0)
        )
        force = self._force(edges[:-1], edges[1:])
        rates = cohort.generator(model, mean_rate("nu", model.nu, edges), force)
        steps = cohort.exponential(rates * np.diff(edges)[:, None, None])
        return edges, rates, cohort.follow(steps, cohort.newborn(model))


@dataclass(frozen=True, eq=False)
class AgeEndemicState(AgeSteadyState):
    """A steady state with infection. Its stability is computed on first use.

    A disturbance that grows like exp(zt) exists when det(I − K(z)) = 0, where K(z) is the linear
    response of the force of infection to itself. The zeros are counted by the argument principle.
    """

    MEANINGS: ClassVar = {
        **AgeSteadyState.MEANINGS,
        "stable": "whether small disturbances die out",
        "leading_eigenvalue": "rightmost root of the characteristic equation",
    }

    @cached_property
    def stable(self) -> bool:
        """Whether no root of the characteristic equation has a positive real part."""
        return self._spectrum().unstable == 0

    @cached_property
    def leading_eigenvalue(self) -> complex:
        """The rightmost root; of a complex pair, the one above the real axis.

        Roots are sought down to about 30/ω left of the slowest rate at which a cohort forgets its
        past. If there is none so far right, this is that bound.
        """
        return self._spectrum().leading

    def _spectrum(self) -> Characteristic:
        return self._operator.spectrum(self._coefficients)


@dataclass(frozen=True, eq=False)
class AgeDiseaseFreeState(AgeSteadyState):
    """The steady state without infection, (3.3.1)."""

    @property
    def stable(self) -> bool:
        """Whether a trace of infection dies out: by Theorem 3.3.3, whether R_ν < 1."""
        return self._operator.radius < 1


def steady(kind: type[State], operator: Operator, c: Array) -> State:
    """The state whose force of infection has the coefficients c."""
    means = sum(
        p.weight * cohort.integrals(p, p.susceptibility @ c).sum(axis=0) for p in operator.meshes
    )
    shares = dict(zip(SHARES, np.maximum(means, 0.0).tolist(), strict=True))
    number = float(c[0]) if operator.proportionate else None
    return kind(operator.mean_force(c), number, **shares, _operator=operator, _coefficients=c)


def _parts(ages: Array) -> list[Array]:
    """Ages in portions that bound the memory needed."""
    return np.array_split(ages, ages.size // 2000 + 1)
