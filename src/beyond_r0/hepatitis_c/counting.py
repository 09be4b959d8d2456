"""How many endemic states there can be, when α and ν are constant."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..core import checks
from ..core.checks import Array
from ..core.rates import Step, evaluate
from .model import HepatitisC
from .printed import constant


def critical_infectivity(model: HepatitisC, durations: ArrayLike) -> Array:
    """δ_c(θ): with γ = 0 and δ = δ_c, every point of the curve would be a steady state.

    It is ``σ [(q₁ + c) exp(q₁θ) − (q₂ + c) exp(q₂θ)] / (q₁ − q₂)``, where σ = ν − μ,
    c = k − σ − α, and q₁ > q₂ solve ``q² + (c − b) q = k (b + α)``.

    Examples
    --------
    >>> from beyond_r0.hepatitis_c.examples import THREE_STATES
    >>> critical_infectivity(THREE_STATES, [0, 10]).round(2).tolist()
    [0.5, 1.81]
    """
    durations = checks.sequence("durations", durations)
    alpha, excess = constant("alpha", model), constant("nu", model) - model.mu
    if excess == 0 or model.k == 0:
        raise ValueError(
            f"nu must exceed mu and k must be positive, got nu = {model.nu}, k = {model.k}"
        )
    c = model.k - excess - alpha
    roots = np.sort(np.roots([1, c - model.b, -model.k * (model.b + alpha)]).real)
    with np.errstate(over="ignore"):  # far out it exceeds every δ, and infinity says as much
        falling, rising = (roots + c)[:, None] * np.exp(np.outer(roots, durations))
        return np.asarray(excess * (rising - falling) / (roots[1] - roots[0]))


def sign_changes(model: HepatitisC) -> int:
    """The changes of sign in γ followed by δ − δ_c: a bound on the number of endemic states.

    δ is a number or a `Step`, and each of its pieces is sampled at 200 durations.

    Examples
    --------
    >>> from beyond_r0.hepatitis_c.examples import THREE_STATES
    >>> sign_changes(THREE_STATES)
    3
    """
    delta = model.delta if isinstance(model.delta, Step) else Step([], [constant("delta", model)])
    edges = np.array([0, *delta.breaks, 2 * max(delta.breaks, default=0) + 10 / model.k])
    durations = np.linspace(edges[:-1], edges[1:] * (1 - 1e-12), 200, axis=1).ravel()
    gap = evaluate("delta", delta, durations) - critical_infectivity(model, durations)
    signs = np.sign([model.gamma, *gap, -1])  # δ is bounded, and δ_c is not
    return int(np.count_nonzero(np.diff(signs[signs != 0])))


def with_many_states(windows: int) -> HepatitisC:
    """A model with two endemic states for each of `windows` infectious periods, and one more.

    Births are so rare that δ_c stays nearly level, and δ switches between 0 and twice that level
    at durations in the ratio 5. It is a mathematical construction, and like no disease.

    Examples
    --------
    >>> len(with_many_states(4).endemic_states())
    9
    """
    breaks = 10 * 5.0 ** np.arange(2 * checks.integer("windows", windows, 1, 6))
    model = HepatitisC(b=0.01 / breaks[-1], mu=0, k=2, gamma=2.2, delta=0, alpha=0, nu=0.5)
    levels = 2 * critical_infectivity(model, breaks) * (np.arange(breaks.size) % 2 == 0)
    return replace(model, delta=Step(breaks, [0, *levels]))
