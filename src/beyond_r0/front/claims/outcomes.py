"""Figure 1, and the numerical results that the abstract announces but does not show."""

import math
from dataclasses import replace

import numpy as np

from ...core.accuracy import fitted_order, relative_error
from ...core.claims import Claims, Evidence, Support, Verdict
from ...core.tables import percent, sig
from ..examples import CREEPING, DIFFUSING, MARGINAL, SMALL_OUTBREAK, SPREADING, VANISHING, outbreak
from ..experiments import MAP_GAMMAS, MAP_MUS, fate, fates, profile_gap
from ..model import Front

CLAIMS = Claims("free-boundary")


@CLAIMS.add(
    "figure-1",
    "Figure 1",
    "With γ = 0.5 and d = 0, problem (1) has both spreading and vanishing solutions.",
    Verdict.HOLDS,
    Support.NUMERICAL,
)
def _figure_1(rng: np.random.Generator) -> Evidence:
    left, right = (m.simulate([200], **outbreak(), rtol=1e-4) for m in (SPREADING, VANISHING))
    c, stop = SPREADING.semi_waves()[0].c, VANISHING.final_position(**outbreak()) or math.inf
    return Evidence(
        max(relative_error(left.speed, c), abs(right.h[-1] / stop - 1)) < 3e-4
        and right.I.max() < 1e-9,
        f"At t = 200 the front for μ = {sig(SPREADING.mu)} moves at {sig(left.speed[-1], 4)}, and "
        f"the semi-wave at {sig(c, 4)}. The front for μ = {sig(VANISHING.mu)} stands at "
        f"{sig(right.h[-1], 4)}, the stationary problem predicts {sig(stop, 4)}, and I is below "
        f"{sig(right.I.max(), 1)}.",
        {"c": c, "stop": stop},
    )


@CLAIMS.add(
    "outcomes",
    "Spreading and μ*",
    "For d = 0 and d > 0, the outbreak of Figure 1 spreads where a semi-wave exists, and not "
    "elsewhere.",
    Verdict.HOLDS,
    Support.NUMERICAL,
    in_paper=False,
)
def _outcomes(rng: np.random.Generator) -> Evidence:
    cases = [
        (Front(gamma=gamma, mu=mu, d=d), found)
        for d in (0.0, 1.0)
        for gamma, row in zip(MAP_GAMMAS, fates(d), strict=True)
        for mu, found in zip(MAP_MUS, row, strict=True)
    ]
    on_map = len(cases)
    for model in (SPREADING, DIFFUSING):
        for share in (0.97, 1.03):
            near = replace(model, mu=share * (model.mu_star or 0.0))
            cases.append((near, fate(near)))
    spread = sum(found == "spreading" for _, found in cases)
    wrong = sum((found == "spreading") != (m.mu > (m.mu_star or 0.0)) for m, found in cases)
    return Evidence(
        wrong == 0 and 0 < spread < len(cases),
        f"We ran the {on_map} points of the map, and {len(cases) - on_map} more within 3% of μ*. "
        f"Of these, {spread} spread. The outcome disagreed with μ > μ* in {wrong} runs.",
        {"runs": len(cases), "wrong": wrong},
    )


@CLAIMS.add(
    "speed-limits",
    "The limits of the speed",
    "For d = 0 the speed rises with μ. It falls to 0 in proportion to μ − μ*, and it tends to "
    "2√(1 − γ) as μ grows, with a shortfall of order 1/(ln μ)².",
    Verdict.HOLDS,
    Support.NUMERICAL,
    in_paper=False,
)
def _speed_limits(rng: np.random.Generator) -> Evidence:
    def speeds(mus: list[float]) -> list[float]:
        return [replace(SPREADING, mu=mu).semi_waves()[0].c for mu in mus]

    gaps, large = [1e-6, 1e-4, 1e-2], [1e6, 1e9, 1e12]
    slow, fast = speeds([(SPREADING.mu_star or 0.0) + gap for gap in gaps]), speeds(large)
    short = 1 - np.array(fast) / (SPREADING.max_speed or 0.0)
    onset, approach = fitted_order(gaps, slow), fitted_order(np.log(large), np.abs(short))
    rising = bool((np.diff([*slow, *speeds([10, 30, 1e3]), *fast]) > 0).all())
    return Evidence(
        rising and abs(onset - 1) < 0.01 and abs(approach + 2) < 0.4 and short.min() > 0,
        f"For γ = {SPREADING.gamma}, the speed near μ* grows like μ − μ* to the power "
        f"{sig(onset)}. Between μ = 10⁶ and 10¹², its gap to the classical speed drops from "
        f"{percent(short[0])} to {percent(short[-1])}, like ln μ to the power {sig(approach, 2)}.",
        {"onset": onset, "approach": approach, "shortfall": short[0]},
    )


@CLAIMS.add(
    "fold",
    "The fold for d > 0",
    "With diffusing susceptibles there are two semi-waves above μ* and none below it, and a "
    "spreading outbreak settles on the faster one.",
    Verdict.HOLDS,
    Support.NUMERICAL,
    in_paper=False,
)
def _fold(rng: np.random.Generator) -> Evidence:
    waves = DIFFUSING.semi_waves()
    fast, slow = waves[0], waves[-1]
    run = DIFFUSING.simulate([400], **outbreak(), rtol=1e-4)
    speed, shape = relative_error(run.speed, fast.c), profile_gap(run, fast)
    return Evidence(
        slow.c < fast.c and max(speed, shape) < 3e-4,
        f"For γ = {DIFFUSING.gamma}, d = {sig(DIFFUSING.d)} and μ = {sig(DIFFUSING.mu)}, shooting "
        f"finds waves of speeds {sig(fast.c, 4)} and {sig(slow.c)}. At t = 400 the solution of (1) "
        f"moves at {sig(run.speed[-1], 4)}, and its profiles are within {sig(shape, 1)} of the "
        "fast wave.",
        {"fast": fast.c, "slow": slow.c},
    )


@CLAIMS.add(
    "small-outbreak",
    "μ > μ* is not enough",
    "A small outbreak can stall although R0 > 1 and a semi-wave exists.",
    Verdict.HOLDS,
    Support.NUMERICAL,
    in_paper=False,
)
def _small_outbreak(rng: np.random.Generator) -> Evidence:
    (wave,) = MARGINAL.semi_waves()
    small, large = (MARGINAL.simulate([2000], **data) for data in (SMALL_OUTBREAK, outbreak()))
    stop = MARGINAL.final_position(**SMALL_OUTBREAK) or math.inf
    return Evidence(
        abs(small.h[-1] / stop - 1) < 3e-3 and relative_error(large.speed, wave.c) < 3e-3,
        f"For μ = {sig(MARGINAL.mu)} there is a semi-wave of speed {sig(wave.c)}, and the outbreak "
        f"of Figure 1 reaches {sig(large.speed[-1])}. The small outbreak stops at "
        f"{sig(small.h[-1])}, and the stationary problem, with no time stepping, gives "
        f"{sig(stop)}.",
        {"stop": stop},
    )


@CLAIMS.add(
    "creeping",
    "The creeping front",
    "For d > 0 and μ < μ*, the front can advance for ever like the sixth root of t, while the "
    "number of infectives falls like 1/√t.",
    Verdict.HOLDS,
    Support.NUMERICAL,
    in_paper=False,
)
def _creeping(rng: np.random.Generator) -> Evidence:
    run = CREEPING.simulate([1e5, 1e6, 1e7], **outbreak())
    front, mass = fitted_order(run.t, run.h), fitted_order(run.t, run.infected)
    return Evidence(
        abs(front - 1 / 6) < 0.01 and abs(mass + 1 / 2) < 0.02,
        f"For d = {sig(CREEPING.d)} and μ = {sig(CREEPING.mu)}, between t = 10⁵ and 10⁷, h grows "
        f"like t to the power {sig(front)} and the number of infectives like t to the power "
        f"{sig(mass, 2)}. At the end S at the wall is {sig(run.S[-1, 0])}.",
        {"front": front, "mass": mass},
    )
