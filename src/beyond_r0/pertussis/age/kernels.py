"""Transmission kernels β(a, σ): a is the age of the susceptible, σ that of the infectious."""

from __future__ import annotations

import reprlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...core import checks, rates
from ...core.checks import Array
from ...core.groups import by_age
from ...core.rates import Rate
from ...core.tables import describe

MOST_GROUPS = 200


@dataclass(frozen=True)
class Separable:
    """The kernel β(a, σ) = susceptibility(a) · infectivity(σ).

    Two such kernels with proportional susceptibilities satisfy the paper's Assumption 3.4.1.

    Parameters
    ----------
    susceptibility, infectivity
        Rates of age: each a number, a `Step` or a function.

    Examples
    --------
    >>> from beyond_r0.core.rates import Step
    >>> children_catch_more = Separable(Step([20], [2, 1]), 100)
    >>> children_catch_more([10, 30], 50).tolist()
    [200.0, 100.0]
    """

    susceptibility: Rate
    infectivity: Rate

    def __post_init__(self) -> None:
        checks.check_fields(self, rates.as_rate, "susceptibility", "infectivity")

    def __call__(self, a: ArrayLike, sigma: ArrayLike) -> Array:
        """The kernel at the susceptible's age `a` and the infectious person's age `sigma`."""
        catching = rates.evaluate("susceptibility", self.susceptibility, np.asarray(a, dtype=float))
        return catching * rates.evaluate(
            "infectivity", self.infectivity, np.asarray(sigma, dtype=float)
        )

    def __str__(self) -> str:
        return f"({describe(self.susceptibility)}) × ({describe(self.infectivity)})"


@dataclass(frozen=True, init=False)
class ByGroup:
    """A kernel that is constant on each pair of age groups.

    Parameters
    ----------
    breaks
        The ages at which one group ends and the next begins, as in `Step`.
    matrix
        ``matrix[j][k]`` is β for a susceptible in group j and an infectious person in group k.
        It is square, with one more row than there are breaks, and has at most 200 rows. A table
        of contacts per person becomes β once each column is divided by its group's share of the
        population. A DataFrame with labels such as ``5-14`` is put in order by them.

    Examples
    --------
    >>> adults_infect_children = ByGroup([20], [[0, 5], [0, 0]])
    >>> adults_infect_children([10, 30], [30, 10]).tolist()
    [5.0, 0.0]
    """

    breaks: tuple[float, ...]
    matrix: tuple[tuple[float, ...], ...]

    def __init__(self, breaks: Sequence[float] | Array, matrix: ArrayLike) -> None:
        ages = checks.increasing("breaks", breaks, MOST_GROUPS - 1)
        groups = ages.size + 1
        (matrix,) = by_age(ages.tolist(), matrix=matrix)
        rule = f"matrix must have {groups} rows of {groups} numbers, one more than there are breaks"
        try:
            table = np.asarray(matrix)
        except ValueError:
            raise ValueError(f"{rule}, got rows of unequal length") from None
        if table.dtype.kind not in "iuf":
            raise TypeError(f"matrix must be a table of real numbers, got {reprlib.repr(matrix)}")
        if table.shape != (groups, groups):
            raise ValueError(f"{rule}, got shape {table.shape}")
        rows = [checks.sequence(f"matrix[{j}]", row) for j, row in enumerate(table.tolist())]
        object.__setattr__(self, "breaks", tuple(ages.tolist()))
        object.__setattr__(self, "matrix", tuple(tuple(row.tolist()) for row in rows))

    def __call__(self, a: ArrayLike, sigma: ArrayLike) -> Array:
        """The kernel at the susceptible's age `a` and the infectious person's age `sigma`."""
        row, column = (
            np.searchsorted(self.breaks, np.asarray(age, dtype=float), side="right")
            for age in (a, sigma)
        )
        return np.asarray(self.matrix)[row, column]

    def __str__(self) -> str:
        return f"{len(self.matrix)} age groups, {np.min(self.matrix):g} to {np.max(self.matrix):g}"


Kernel = float | Separable | ByGroup | Callable[[Any, Any], Any]


def as_kernel(name: str, value: object) -> Kernel:
    """Check a kernel. A function's values are checked whenever it is evaluated."""
    if callable(value) and not isinstance(value, rates.Step):
        return value
    try:
        return checks.non_negative(name, value)
    except TypeError:
        raise TypeError(
            f"{name} must be a number, a Separable, a ByGroup or a function of two ages, "
            f"got {reprlib.repr(value)}"
        ) from None


def evaluate(name: str, kernel: Kernel, a: Array, sigma: Array) -> Array:
    """The table of β with a row for each of `a` and a column for each of `sigma`, checked."""
    if isinstance(kernel, Separable):
        return np.outer(
            rates.evaluate(f"the susceptibility of {name}", kernel.susceptibility, a),
            rates.evaluate(f"the infectivity of {name}", kernel.infectivity, sigma),
        )
    if not callable(kernel):
        return np.full((a.size, sigma.size), kernel)
    if isinstance(kernel, ByGroup):
        return kernel(a[:, None], sigma)
    return rates.call(name, kernel, *np.meshgrid(a, sigma, indexing="ij"))


def scaled(kernel: Kernel, factor: float) -> Kernel:
    """The kernel multiplied by `factor`, as a kernel of the same kind."""
    if isinstance(kernel, Separable):
        return Separable(rates.scaled(kernel.susceptibility, factor), kernel.infectivity)
    if isinstance(kernel, ByGroup):
        return ByGroup(kernel.breaks, factor * np.asarray(kernel.matrix))
    return rates.Multiple(kernel, factor) if callable(kernel) else factor * kernel
