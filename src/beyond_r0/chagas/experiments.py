"""Experiments on the Chagas model that use none of the paper's criteria.

The checks, the figures and the tests compare the criteria with what these find.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..core.branch import Branch
from ..core.checks import Array, ComplexArray
from ..core.derivatives import complex_step
from ..core.rates import Step, scaled
from .model import Chagas
from .ode import VelascoHernandez
from .results import ChagasRun, ChagasState

FORCES = np.geomspace(1e-10, 1e5, 6001)


def random_model(rng: np.random.Generator, R0: float | None = None) -> Chagas:
    """A model with up to three breaks, H below 0.3, and either direction of bifurcation."""

    def between(low: float, high: float) -> float:
        return float(low * (high / low) ** rng.random())

    mu = between(0.03, 0.3)
    breaks = np.sort(rng.uniform(0.1, 5, rng.integers(1, 4)))

    def step(size: float) -> Step:
        return Step(breaks, size * rng.uniform(0.1, 1, breaks.size + 1))

    model = Chagas(
        Lambda=100 * mu,
        mu=mu,
        alpha=1,
        L=between(10, 1000),
        delta=between(0.5, 5),
        h=step(0.3 * mu),
        beta=step(between(0.05, 2)),
        gamma=step(mu * between(0.1, 40)),
    )
    return with_R0(model, between(0.4, 4) if R0 is None else R0)


def random_ode(rng: np.random.Generator) -> VelascoHernandez:
    """A model (1) with γ1 = 0, as in the paper's section 2."""
    delta, sigma, h0, beta0, gamma0 = 10 ** rng.uniform(-1, 0.5, 5)
    return VelascoHernandez(
        Lambda=10,
        mu=0.1,
        alpha=10 ** rng.uniform(-1, 1),
        L=20,
        delta=delta,
        sigma=sigma,
        h0=h0 / 5,
        h1=h0 / 50,
        beta0=beta0,
        beta1=beta0 / 10,
        gamma0=gamma0,
        gamma1=0,
    )


def with_R0(model: Chagas, R0: float) -> Chagas:
    """The model with α set to give this R0."""
    return model.with_R0(R0)


def deadlier(model: Chagas, factor: float) -> Chagas:
    """The model with its death rate from the disease multiplied by `factor`."""
    return replace(model, gamma=scaled(model.gamma, factor))


def with_chronic_infectivity(model: Chagas, beta: float) -> Chagas:
    """A model with step rates, with this β after its first stage and R0 as before."""
    if not isinstance(model.beta, Step) or not model.beta.breaks:
        raise TypeError(f"beta must be a Step with at least one break, got {model.beta}")
    changed = Step(model.beta.breaks[:1], [model.beta.values[0], beta])
    return with_R0(replace(model, beta=changed), model.R0)


def surplus(model: Chagas, force: Array) -> Array:
    """Hold the force of infection fixed, let (2) settle, and see how much more of it comes back.

    It is zero at an endemic state. It comes straight from (2), without the polynomial (3).
    """
    S = model.Lambda / (force + model.mu)
    incidence = force * S
    T = S + incidence * model.E
    rho = incidence * model.B / T
    V = rho * model.L / (rho + model.delta) / model.delta
    return np.asarray((model.alpha * V + incidence * model.H) / T / force - 1)


def scan(model: Chagas) -> int:
    """The number of times that `surplus` changes sign over fifteen decades of the force."""
    values = surplus(model, FORCES)
    return int(np.count_nonzero(np.diff(values[np.abs(values) > 1e-13] > 0)))


def rightmost(model: Chagas, branch: Branch) -> ComplexArray:
    """The rightmost eigenvalue at each point of a branch along which α varies."""
    states = (
        min(replace(model, alpha=alpha).endemic_states(), key=lambda s: abs(s.force - force))
        for alpha, force in zip(branch.parameter, branch.size, strict=True)
    )
    return np.array([state.leading_eigenvalue for state in states])


def jacobian(ode: VelascoHernandez, state: ArrayLike) -> Array:
    """The Jacobian matrix of (1) at (S, A, C, M, V), by a complex step."""
    return complex_step(ode.derivative, np.asarray(state, dtype=float)[:, None])[1][..., 0]


def introduce(model: Chagas, share: float, times: ArrayLike) -> ChagasRun:
    """Start from the disease-free state with this share of the people infected for under τ = 1."""
    people = model.disease_free.S
    return model.simulate(times, S=(1 - share) * people, i=Step([1], [share * people, 0]))


def critical_share(model: Chagas, halvings: int = 12) -> float | None:
    """The smallest share that `introduce` needs for the disease to stay; None if 99% is too few."""
    states = model.endemic_states()

    def stays(share: float) -> bool:
        return bool(states) and bool(introduce(model, share, [25 / model.mu]).V[0] > states[0].V)

    low, high = 0.0, 0.99
    if model.R0 > 1:
        return 0.0
    if not stays(high):
        return None
    for _ in range(halvings):
        middle = (low + high) / 2
        low, high = (low, middle) if stays(middle) else (middle, high)
    return (low + high) / 2


def disturb(
    model: Chagas, state: ChagasState, times: ArrayLike, by: float, rtol: float = 1e-3
) -> ChagasRun:
    """Start from an endemic state, with the infected bugs raised by the fraction `by`."""
    return model.simulate(
        times, S=state.S, M=state.M, V=(1 + by) * state.V, i=state.profile, rtol=rtol
    )


def amplification(model: Chagas, state: ChagasState, duration: float) -> float:
    """How much a small disturbance has grown from the second quarter of a run to the last."""
    rtol = 1e-8
    run = disturb(model, state, np.linspace(0, duration, 400), 1e-4, rtol=rtol)
    quarters = np.abs(run.V / state.V - 1).reshape(4, -1).max(axis=1)
    return float(quarters[3] / max(quarters[1], rtol))  # below rtol there is only noise


def observed_eigenvalue(model: Chagas, state: ChagasState, duration: float) -> complex:
    """The z of a small disturbance that oscillates like exp(zt), from the last half of a run."""
    times, step = np.linspace(duration / 2, duration, 200, retstep=True)
    y = np.diff(disturb(model, state, times, 1e-6, rtol=1e-9).V)
    (a, b), *_ = np.linalg.lstsq(np.column_stack([y[1:-1], y[:-2]]), y[2:])
    return complex(np.log(a / 2 + np.sqrt(complex(a * a / 4 + b))) / step)


def volterra(F: Array, kernel: Array, step: float) -> Array:
    """Solve B = F + K ∗ B by the trapezoid rule, given F and K on an even grid from 0."""
    K, B = kernel * step, np.zeros(F.size)
    B[0] = F[0]
    for n in range(1, F.size):
        B[n] = (F[n] + K[n:0:-1] @ B[:n] - K[n] * B[0] / 2) / (1 - K[0] / 2)
    return B


def brief_transfusion(mu: float = 0.1, R0: float = 1.05) -> Chagas:
    """Spread by transfusion alone, during the first unit of infection age, with no deaths."""
    h = Step([1], [R0 * mu / -np.expm1(-mu), 0])
    return Chagas(Lambda=1, mu=mu, alpha=0, L=1, delta=1, h=h, beta=0, gamma=0)


def brief_kernel(mu: float, force: float, ages: Array) -> Array:
    """The kernel of (22) for `brief_transfusion`, in closed form."""
    height = mu / -np.expm1(-mu)
    used_up = np.exp(-force * (ages - np.minimum(ages, 1))) - np.exp(-force * ages)
    return np.asarray(height * np.exp(-mu * ages) * ((ages < 1) - used_up))
