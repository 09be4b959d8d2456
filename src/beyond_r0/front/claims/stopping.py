"""The book's theorems on which fronts stop, each against solutions of problem (1)."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from ...core.accuracy import relative_error
from ...core.claims import Claims, Evidence, Support, Verdict
from ...core.tables import percent, sig
from .. import bounds
from ..examples import MARGINAL, SMALL_OUTBREAK, SPREADING, VANISHING, outbreak
from ..experiments import fate
from ..model import Front

CLAIMS = Claims("free-boundary")
_theorem = partial(
    CLAIMS.add,
    verdict=Verdict.HOLDS,
    support=Support.BOOK,
    in_paper=False,
    note="This is for our wall at x = 0, with S0 = 1 and 0 < γ < 1. We assume that (1) has a "
    "classical solution.",
)


def _random_model(rng: np.random.Generator, low: float, high: float) -> Front:
    """A model with d = 0 whose μ/μ* lies between two numbers."""
    model = Front(gamma=rng.uniform(0.2, 0.8), mu=1)
    return replace(model, mu=(model.mu_star or 0.0) * rng.uniform(low, high))


@_theorem(
    "final-position",
    "Where a front stops",
    "For d = 0 a front stops exactly when the stationary problem for the exposure has a solution, "
    "and then at the least h that has one.",
)
def _final_position(rng: np.random.Generator) -> Evidence:
    # Where S0 is not 1, a change of units makes it so.
    cases = [(MARGINAL, SMALL_OUTBREAK), (SPREADING, outbreak() | {"S0": rng.uniform(0.4, 0.6)})]
    stops = [model.final_position(**start) or math.inf for model, start in cases]
    gap = relative_error(stops, [model.simulate([2000], **start).h[-1] for model, start in cases])
    start = outbreak(h0=1)
    size = bounds.critical_size(MARGINAL, **start)
    near = [outbreak(1, share * size) for share in (0.99, 1.01)]
    solvable = [MARGINAL.final_position(**start) is not None for start in near]
    return Evidence(
        gap < 3e-3
        and solvable == [True, False]
        and [fate(MARGINAL, start) for start in near] == ["vanishing", "spreading"],
        f"Two simulated fronts stopped where the stationary problem says, to a fraction "
        f"{sig(gap, 1)}. For μ = {sig(MARGINAL.mu)} and h0 = 1 it has a solution up to the height "
        f"{sig(size)}. A run from 1% below that height stopped, and one from 1% above it went on.",
        {"gap": gap, "size": size},
    )


@_theorem(
    "every-front-stops",
    "Below μ* every front stops",
    "For d = 0 and μ < μ*, the front of every outbreak stops short of an explicit bound, and the "
    "infection dies out.",
)
def _every_front_stops(rng: np.random.Generator) -> Evidence:
    cases = [(VANISHING, outbreak())]
    for _ in range(3):
        start = outbreak(rng.uniform(0.5, 5), 10 ** rng.uniform(-1, 2))
        cases.append((_random_model(rng, 0.3, 0.9), start))
    cases.append((VANISHING, outbreak(30, 10)))
    shares, gap, left = [], 0.0, 0.0
    for model, start in cases:
        run, h0 = model.simulate([3000], **start), start["h0"]
        exposure = -np.log(run.profile([0, h0], -1).S)
        shares.append((run.h[-1] - h0) / (bounds.farthest(model, **start) - h0))
        gap = max(gap, relative_error(bounds.advance(model, exposure[1]), run.h[-1] - h0))
        left = max(left, run.infected[-1])
    # The last outbreak is so wide that its exposure at the wall all but reaches M.
    widest = bounds.advance(model, exposure[0]) / (bounds.farthest(model, **start) - h0)
    return Evidence(
        max(shares) < 1 and gap < 3e-3 and left < 1e-9 and 0.999 < widest < 1,
        f"We ran {len(cases)} outbreaks below μ*, three of them random. All died out, and no "
        f"front covered more than {percent(max(shares))} of the distance allowed. With the true "
        f"exposure at h0 in place of M, the integral gave that distance to {sig(gap, 1)}.",
        {"share": max(shares), "gap": gap},
    )


@_theorem(
    "small-outbreak",
    "μ > μ* is not enough",
    "A small outbreak can stall although R0 > 1 and a semi-wave exists. For any μ and d, every "
    "outbreak that is narrow and low enough stops short of the critical length π/(2√(1 − γ)).",
)
def _small_outbreak(rng: np.random.Generator) -> Evidence:
    models = [MARGINAL, replace(MARGINAL, mu=1e4, d=1), _random_model(rng, 2, 20)]
    shares, fastest = [], 0.0
    for model in models:
        k = math.sqrt(1 - model.gamma)
        h0 = rng.uniform(0.2, 0.8) * math.pi / (2 * k)
        start = outbreak(h0, 0.9 * bounds.stops_below(model, **outbreak(h0)))
        run = model.simulate([0, 3000], **start, rtol=1e-4)
        fastest = max(fastest, run.speed[-1])
        gained = math.sin(min(k * run.h[-1], math.pi / 2)) - math.sin(k * h0)
        shares.append(gained / (0.9 * (1 - math.sin(k * h0))))
    R0 = run.incidence[0] / (model.gamma * run.infected[0])
    return Evidence(
        all(model.mu > (model.mu_star or math.inf) for model in models)
        and fastest < 1e-9
        and relative_error(model.R0 or 0.0, R0) < 1e-3
        and max(shares[::2]) < 1
        and 0.99 < shares[1] < 1.001,  # For so large a μ the bound is sharp, to within rtol.
        f"In {len(models)} models with R0 > 1 and μ > μ*, one of them with d = 1, we started "
        f"outbreaks at 90% of the size allowed. All stopped, and sin kh had risen by "
        f"{percent(min(shares))} to {percent(max(shares))} of what the bound permits.",
        {"stop": MARGINAL.final_position(**SMALL_OUTBREAK) or math.inf},
    )


@_theorem(
    "large-outbreak",
    "Above μ* a large outbreak goes on",
    "For d = 0 and μ > μ*, the front of every outbreak above an explicit size advances without "
    "bound.",
)
def _large_outbreak(rng: np.random.Generator) -> Evidence:
    sets, gap = 3, 0.0
    for _ in range(sets):
        model, h0 = _random_model(rng, 1.2, 10), rng.uniform(0.3, 3)
        start = outbreak(h0, 1.01 * bounds.spreads_above(model, **outbreak(h0)))
        speed = model.simulate([1000], **start, rtol=1e-2).speed[-1]
        gap = max(gap, relative_error(speed, model.semi_waves()[0].c))
    size = bounds.spreads_above(SPREADING, **outbreak(0.01))
    stops = [SPREADING.final_position(**outbreak(0.01, share * size)) for share in (0.97, 1.001)]
    return Evidence(
        gap < 3e-2 and stops[0] is not None and stops[1] is None,
        f"In {sets} random models we started an outbreak 1% above the bound. At t = 1000 each "
        f"moved at the speed of its semi-wave, to {sig(gap, 1)}. For a narrow outbreak the bound "
        "is nearly sharp: with h0 = 0.01, the front stops from 3% below it.",
        {"gap": gap},
    )
