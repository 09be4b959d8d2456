"""The speeds and outcomes that the abstract announces without showing them, as we find them."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.integrate import trapezoid

from ...core.accuracy import fitted_order, relative_error
from ...core.claims import Claims, Evidence, Support, Verdict
from ...core.tables import percent, sig
from ..examples import CREEPING, DIFFUSING, PAUSING, SPREADING, outbreak
from ..experiments import (
    MAP_GAMMAS,
    MAP_MUS,
    MAP_TIME,
    fate,
    fates,
    growth_rate,
    mu_for_speed,
    profile_gap,
)
from ..model import Front

CLAIMS = Claims("free-boundary")
_finding = partial(CLAIMS.add, verdict=Verdict.HOLDS, support=Support.NUMERICAL, in_paper=False)


@_finding(
    "speed-limits",
    "The limits of the speed",
    "For d = 0 the speed rises with μ. It falls to 0 in proportion to μ − μ*, and it tends to "
    "2√(1 − γ) as μ grows, with a shortfall of order 1/(ln μ)².",
    support=Support.BOOK,
)
def _speed_limits(rng: np.random.Generator) -> Evidence:
    def speeds(mus: list[float]) -> list[float]:
        return [replace(SPREADING, mu=mu).semi_waves()[0].c for mu in mus]

    gamma, least = SPREADING.gamma, SPREADING.mu_star or 0.0
    gaps, large = [1e-6, 1e-4, 1e-2], [1e6, 1e9, 1e12]
    slow, fast = speeds([least + gap for gap in gaps]), speeds(large)
    curve = SPREADING.branch(between=(10, 1e3), points=3)
    rising = bool((np.diff([*slow, *curve.c, *fast]) > 0).all())
    on_curve = relative_error(curve.c, speeds(curve.mu.tolist())) < 1e-6

    w = np.linspace(0, -math.log(SPREADING.a_upper or 0.0), 2001)
    E = w / least - (w + np.expm1(-w) - gamma * w * w / 2)
    slope = w[-1] / (least**2 * trapezoid(np.sqrt(2 * np.abs(E)), w))
    onset, off = fitted_order(gaps, slow), relative_error(slow[0] / gaps[0], slope)

    short = 1 - np.array(fast) / (SPREADING.max_speed or 0.0)
    approach = fitted_order(np.log(large), np.abs(short))
    # The theorem gives only the order. The constant π²/2 is that of a pulled wave with a cut-off.
    law = float(np.diff(math.pi / np.sqrt(2 * np.abs(short)))[-1] / np.diff(np.log(large))[-1])
    return Evidence(
        rising and on_curve and max(abs(onset - 1), off, abs(law - 1)) < 0.03 and short.min() > 0,
        f"For γ = {gamma}, the speed near μ* grows like μ − μ* to the power {sig(onset)}, with the "
        f"predicted slope to {sig(off, 1)}. Between μ = 10⁶ and 10¹², its relative shortfall s "
        f"drops from {percent(short[0])} to {percent(short[-1])}, and in the end π/√(2s) grows "
        f"{sig(law)} times as fast as ln μ. This suggests that s (ln μ)² tends to π²/2, which is "
        "more than we have proved.",
        {"onset": onset, "approach": approach, "shortfall": short[0]},
    )


@_finding(
    "fold",
    "The fold for d > 0",
    "With diffusing susceptibles there are two semi-waves above μ* and none below it. The slower "
    "one is unstable, and a spreading outbreak settles on the faster one.",
    note="For d > 0 the first integral is lost, and with it the phase plane on which our proofs "
    "rest. We have only computed examples.",
)
def _fold(rng: np.random.Generator) -> Evidence:
    model, waves = DIFFUSING, DIFFUSING.semi_waves()
    fast, slow = waves[0], waves[-1]
    run = model.simulate([400], **outbreak(), rtol=1e-4)
    speed, shape = relative_error(run.speed, fast.c), profile_gap(run, fast)
    ahead = np.abs(run.profile(run.h[-1] + [1, 3], -1).S - fast.profile([1, 3]).S).max()

    curve, least = model.branch(up_to=400, points=5), model.mu_star or 0.0
    turn, last = float(curve.c[curve.fold]), float(curve.c[-1])
    scan = [slow.c, 0.97 * turn, turn, 1.03 * turn, fast.c, last]
    mus = np.array([mu_for_speed(model.gamma, model.d, c) for c in scan])
    gap = relative_error(mus[[0, 2, 4, 5]], [model.mu, least, model.mu, curve.mu[-1]])
    counts = [len(replace(model, mu=share * mus[2]).semi_waves()) for share in (0.999, 1.001)]
    rates = [growth_rate(model, wave, 80) for wave in (fast, slow)]
    return Evidence(
        max(speed, shape, ahead) < 3e-4
        and gap < 1e-5
        and (np.diff(mus) > 0).tolist() == [False, False, True, True, True]
        and counts == [0, 2]
        and rates[0] < 0 < rates[1],
        f"For γ = {model.gamma}, d = {sig(model.d)} and μ = {sig(model.mu)}, shooting finds waves "
        f"of speeds {sig(fast.c, 4)} and {sig(slow.c)}. A second method confirms both, and that μ "
        f"is least at {sig(least, 4)}, to {sig(gap, 1)}. On a finite interval, disturbances of "
        f"the fast wave decay, and one of the slow wave grows at the rate {sig(rates[1], 2)}. At "
        f"t = 400 the solution of (1) moves at {sig(run.speed[-1], 4)}, and its profiles are "
        f"within {sig(shape, 1)} of the fast wave.",
        {"fast": fast.c, "slow": slow.c, "growth": rates[1]},
    )


@_finding(
    "outcomes",
    "Spreading and μ*",
    "At the points of our map, for d = 0 and d = 1, the outbreak of Figure 1 spreads exactly where "
    "a semi-wave exists. That is no general rule: for a weak epidemic the front can pause for a "
    "long time although there is one.",
    note="This describes runs up to t = 3000. For d = 0 and μ < μ* it follows from Theorem B. "
    "We have no proof that a front takes on a constant speed, or of any outcome here for d > 0.",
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
    h = PAUSING.simulate([1000, MAP_TIME], **outbreak()).h
    return Evidence(
        wrong == 0
        and 0 < spread < len(cases)
        and PAUSING.mu > (PAUSING.mu_star or math.inf)
        and h[1] < 1.001 * h[0],
        f"We ran the {on_map} points of the map, and {len(cases) - on_map} more within 3% of μ*. "
        f"Of these, {spread} spread. The outcome disagreed with μ > μ* in {wrong} runs. But for "
        f"γ = {PAUSING.gamma}, d = {sig(PAUSING.d)} and μ = {sig(PAUSING.mu)}, where μ* = "
        f"{sig(PAUSING.mu_star, 4)}, the front rests at {sig(h[1])} from t = 1000 to 3000.",
        {"runs": len(cases), "wrong": wrong},
    )


@_finding(
    "creeping",
    "The creeping front",
    "For d > 0 and μ < μ*, the front can advance for ever like the sixth root of t, while the "
    "number of infectives falls like 1/√t.",
    note="The powers come from a scaling argument, and no run of finite length can prove them.",
)
def _creeping(rng: np.random.Generator) -> Evidence:
    run = CREEPING.simulate([1e5, 1e6, 1e7], **outbreak())
    front, mass = fitted_order(run.t, run.h), fitted_order(run.t, run.infected)
    return Evidence(
        abs(front - 1 / 6) < 0.01
        and abs(mass + 1 / 2) < 0.02
        and abs(run.S[-1, 0] - CREEPING.gamma) < 0.01
        and CREEPING.mu < (CREEPING.mu_star or 0.0),
        f"For d = {sig(CREEPING.d)} and μ = {sig(CREEPING.mu)}, between t = 10⁵ and 10⁷, h grows "
        f"like t to the power {sig(front)} and the number of infectives like t to the power "
        f"{sig(mass, 2)}. At the end S at the wall is {sig(run.S[-1, 0])}.",
        {"front": front, "mass": mass},
    )
