"""The experiments that the chapter's checks and figures share."""

import math
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from scipy.special import erf

from ..core.checks import Array
from ..core.sweep import sweep
from ._numerics.equations import Stefan
from ._numerics.solve import Start, solve
from .delayed import DelayedSIS
from .examples import OUTBREAK, outbreak
from .model import Front
from .results import FrontRun, SemiWave

MAP_GAMMAS = (0.2, 0.35, 0.5, 0.65, 0.8)
MAP_MUS = (0.3, 1.5, 6.0, 24.0, 100.0, 400.0)
MAP_TIME = 3000.0


class Shot(NamedTuple):
    """An orbit of problem (2), from (g, f) = (a, 0) until f returns to zero or fades away."""

    g: Array
    f: Array
    slope: float


def shoot(gamma: float, a: float, c: float, *, tol: float = 1e-8, points: int = 0) -> Shot:
    """Integrate the wave equations as they are printed, using none of the theory.

    The orbit is a semi-wave if it ends with g = 1, and then μ = −c/slope. It is given at the
    solver's own steps, or at a number of ``points``.
    """
    decay = (math.sqrt(c * c + 4 * (gamma - a)) - c) / 2
    small = 1e-6 * (gamma - a) * c * decay

    def rates(_: float, y: Array) -> list[float]:
        g, f, slope = y.tolist()
        return [f * g / c, slope, -c * slope - (g - gamma) * f]

    def landed(_: float, y: Array) -> float:
        return float(y[1] - 1e-6 * small)

    landed.terminal = True  # type: ignore[attr-defined]
    start = [a * (1 + small / (c * decay)), small, decay * small]
    path = solve_ivp(
        rates,
        (0, 200 / decay),
        start,
        "DOP853",
        events=landed,
        dense_output=points > 0,
        rtol=tol,
        atol=tol * small,
    )
    g, f, slope = path.sol(np.linspace(0, path.t[-1], points)) if points else path.y
    return Shot(g, f, float(slope[-1]))


def mu_for_speed(gamma: float, d: float, c: float) -> float:
    """The μ of the semi-wave with speed c, for d > 0, by shooting in the original variables."""

    def landed(_: float, y: Array) -> float:
        return float(y[2])

    def rates(_: float, y: Array) -> list[float]:
        g, rise, f, slope = y.tolist()
        return [rise, (f * g - c * rise) / d, slope, -c * slope - (g - gamma) * f]

    landed.terminal = True  # type: ignore[attr-defined]

    @cache
    def shot(a: float) -> tuple[float, float]:
        decay = (math.sqrt(c * c + 4 * (gamma - a)) - c) / 2
        lift = 1e-5 * (gamma - a)  # of g above a, far behind the front
        f = lift * decay * (c + d * decay) / a
        start, span = [a + lift, decay * lift, f, decay * f], (0, 30 / decay)
        path = solve_ivp(rates, span, start, "DOP853", events=landed, rtol=1e-7, atol=1e-7 * f)
        g, rise, _, slope = path.y[:, -1]
        return g + d * rise / c - 1, -c / slope

    return shot(brentq(lambda a: shot(a)[0], gamma / 4, 0.99 * gamma, xtol=1e-8))[1]


def growth_rate(model: Front, wave: SemiWave, cells: int) -> float:
    """The rate at which the worst small disturbance of a semi-wave grows, for d > 0.

    Seen from the front, disturbances s of S and i of I change the speed by v = −μ i′(0), and

        s_t = d s″ + c s′ + v g′ − f s − g i,      i_t = i″ + c i′ + v f′ + f s + (g − γ) i.

    We take the rightmost eigenvalue by finite differences, with s = i = 0 far from the front.
    """
    behind, ahead = 14 / math.sqrt(model.gamma - wave.a), 8 * model.d / wave.c
    stretch = np.sinh(np.linspace(0, 3, cells + 1)) / math.sinh(3)
    z = np.concatenate([-behind * stretch[:0:-1], ahead * stretch])
    (g, f), unit = wave.profile(z), np.eye(z.size)
    first, second = np.asarray(np.gradient(unit, z, axis=0)), np.zeros_like(unit)
    slopes = np.diff(unit, axis=0) / np.diff(z)[:, None]
    second[1:-1] = 2 * np.diff(slopes, axis=0) / (z[2:] - z[:-2])[:, None]
    v = -model.mu * np.gradient(unit[: cells + 1], z[: cells + 1], axis=0, edge_order=2)[-1]
    drift = wave.c * first
    matrix = np.block(
        [
            [model.d * second + drift - np.diag(f), np.outer(first @ g, v) - np.diag(g)],
            [np.diag(f), second + drift + np.outer(first @ f, v) + np.diag(g - model.gamma)],
        ]
    )
    free = np.r_[1 : z.size - 1, z.size + 1 : z.size + cells]
    return float(np.linalg.eigvals(matrix[np.ix_(free, free)]).real.max())


def pace(run: FrontRun) -> Array:
    """t h′/h, which tends to p for a front that moves like t to the power p."""
    return run.t * run.speed / run.h


def fate(model: Front, start: Mapping[str, Any] = OUTBREAK, until: float = MAP_TIME) -> str:
    """Whether an outbreak is "spreading", "creeping" or "vanishing" at a late time.

    For d > 0, a front at rest beyond the critical length only waits for susceptibles to return.
    """
    run = model.simulate([until], **start, rtol=0.1)
    power, far_ahead = pace(run)[-1], run.profile([1e7], -1).S[0]
    waiting = model.d and far_ahead - model.gamma > (math.pi / (2 * run.h[-1])) ** 2
    return "spreading" if power > 0.6 else "creeping" if power > 0.02 or waiting else "vanishing"


_usual_fate = cache(fate)  # A reader's own I0 may change between calls, so it is not remembered.


def fates(
    d: float,
    gammas: Sequence[float] = MAP_GAMMAS,
    mus: Sequence[float] = MAP_MUS,
    start: Mapping[str, Any] = OUTBREAK,
    until: float = MAP_TIME,
) -> list[list[str]]:
    """`fate` over a grid, with one row for each γ."""

    def at(gamma: float, mu: float) -> str:
        model = Front(gamma=gamma, mu=mu, d=d)
        return _usual_fate(model, until=until) if start == OUTBREAK else fate(model, start, until)

    return list(sweep(at, gamma=gammas, mu=mus).tolist())


def profile_gap(run: FrontRun, wave: SemiWave, depth: float = 10.0) -> float:
    """The largest difference in S or I from the wave, within ``depth`` of the last front."""
    z = run.x[-1] - run.h[-1]
    S, I = wave.profile(z)
    return float(np.abs([run.S[-1] - S, run.I[-1] - I])[:, z > -depth].max())


def far_from_the_wall(model: Front, times: ArrayLike, room: float = 80.0) -> FrontRun:
    """The outbreak of Figure 1, centred on x = ``room``, with untouched ground to its left."""
    bump = outbreak()["I0"]
    return model.simulate(
        times, h0=room + 2, I0=lambda x: np.where(x > room - 2, bump(x - room), 0.0)
    )


def melting(
    times: Array, rtol: float, step: float | None = None, cells: int | None = None
) -> tuple[FrontRun, Array]:
    """Neumann's problem through the front solver, and its exact front 2λ√(1 + t).

    The problem is I_t = I_xx with I(0) = 1 and μ = 1, started from its exact profile.
    """
    root = brentq(lambda x: math.sqrt(math.pi) * x * math.exp(x * x) * erf(x) - 1, 0, 1, xtol=1e-15)
    start = Start(2 * root, lambda x: 1 - erf(x / 2) / erf(root), 0.0)
    problem = Stefan(gamma=0.0, mu=1.0, S0=0.0, uptake=False, held=True)
    return solve(problem, start, times, rtol, step, cells), 2 * root * np.sqrt(1 + times)


def melting_error(cells: int) -> float:
    """The largest error in the profile of Neumann's problem at t = 1, on a number of cells."""
    run, h = melting(np.array([1.0]), 1e-3, step=0.02, cells=cells)
    exact = 1 - erf(run.x[0] / 8**0.5) / erf(h / 8**0.5)
    return float(np.abs(run.I[0] - exact).max())


def random_delayed(rng: np.random.Generator) -> DelayedSIS:
    """Rates over two decades, a delay from 0.01 to 30, and R0 from 0.2 to 20 but not near 1."""
    Lambda, m, alpha, delta = 10 ** rng.uniform(-1.5, 0.5, 4)
    tau = 10 ** rng.uniform(-2, 1.5)
    R0 = rng.uniform(0.2, 0.9) if rng.random() < 1 / 3 else 1.1 * 18 ** rng.random()
    return DelayedSIS(Lambda=Lambda, m=m, alpha=alpha, delta=delta, beta=1, tau=tau).with_R0(R0)
