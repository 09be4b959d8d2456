"""The free boundary: the paper's problems, propositions and figure, and what it only announces."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.optimize import brentq

from ...core.accuracy import fitted_order, relative_error
from ...core.claims import Claims, Evidence, Support, Verdict
from ...core.tables import percent, sig
from .. import printed
from ..examples import CREEPING, DIFFUSING, MARGINAL, SMALL_OUTBREAK, SPREADING, VANISHING, outbreak
from ..experiments import MAP_GAMMAS, MAP_MUS, far_from_the_wall, fate, fates, profile_gap, shoot
from ..model import Front

CLAIMS = Claims("free-boundary")
# The abstract announces numerical results without showing them, so those here are the book's own.
_finding = partial(CLAIMS.add, verdict=Verdict.HOLDS, support=Support.NUMERICAL, in_paper=False)


def _reach(gamma: float, a: float, speeds: int) -> float:
    """The largest g at which an orbit from g = a ends, over speeds from 0.0001 to 2."""
    return max(float(shoot(gamma, a, c).g[-1]) for c in np.geomspace(1e-4, 2, speeds))


@CLAIMS.add(
    "problem-1",
    "Problem (1)",
    "Problem (1) describes an epidemic that either spreads or vanishes. It needs a condition on "
    "the left, which the paper does not give.",
    Verdict.CORRECTED,
    Support.NUMERICAL,
)
def _problem_1(rng: np.random.Generator) -> Evidence:
    room = 80.0
    walled, free = VANISHING.simulate([40], **outbreak()), far_from_the_wall(VANISHING, [40], room)
    with_wall, without, advance = walled.I.max(), free.I.max(), free.h[-1] - room
    return Evidence(
        with_wall < 1e-3 and without > 0.1 and free.speed[-1] < 0.01,
        f"For μ = {sig(VANISHING.mu)}, the peak of I at t = 40 is {sig(with_wall, 2)} with our "
        f"wall at x = 0. With {sig(room)} units of untouched ground to the left it is still "
        f"{sig(without, 2)}, although the front on the right has stalled in both runs, at "
        f"{sig(walled.h[-1], 2)} and {sig(advance, 2)}.",
        {"with_wall": with_wall, "without": without},
    )


@CLAIMS.add(
    "problem-2",
    "Problem (2)",
    "A solution of problem (2) with c > 0 is a solution of (1) that keeps its shape and speed.",
    Verdict.HOLDS,
    Support.BOOK,
)
def _problem_2(rng: np.random.Generator) -> Evidence:
    (wave,) = SPREADING.semi_waves()
    run = SPREADING.simulate([120], **outbreak(), rtol=1e-5)
    speed, shape = relative_error(run.speed[-1], wave.c), profile_gap(run, wave)
    return Evidence(
        speed < 3e-5 and shape < 3e-5,
        f"We solved (1) for μ = {sig(SPREADING.mu)} until t = 120, and (2) by shooting. The "
        f"speeds differ by a fraction {sig(speed, 1)}, and over the last 10 units behind the "
        f"front the profiles differ by at most {sig(shape, 1)}.",
        {"speed": speed, "shape": shape},
    )


@CLAIMS.add(
    "first-integral",
    "The formula for μ",
    "On every semi-wave with d = 0, μ = 1/(1 − a + γ ln a).",
    Verdict.HOLDS,
    Support.BOOK,
)
def _first_integral(rng: np.random.Generator) -> Evidence:
    waves, gap = 5, 0.0
    for _ in range(waves):
        gamma = rng.uniform(0.2, 0.9)
        c = rng.uniform(0.1, 1.2) * math.sqrt(1 - gamma)
        a = brentq(lambda a, g=gamma, c=c: shoot(g, a, c).g[-1] - 1, gamma**5 / 2, 0.99 * gamma)
        gap = max(gap, relative_error(printed.mu(gamma, a), -c / shoot(gamma, a, c).slope))
    return Evidence(
        gap < 1e-5,
        f"For {waves} random pairs of γ and c, we adjusted a until the orbit of (2) ended at "
        f"g = 1, and read μ from the slope of f there. The formula agrees to {sig(gap, 1)}.",
        {"gap": gap},
    )


@CLAIMS.add(
    "proposition-2-1",
    "Proposition 2.1",
    "For d = 0 and a from ā up to γ there is no semi-wave, whatever μ. The bound ā is sharp.",
    Verdict.HOLDS,
    Support.BOOK,
)
def _non_existence(rng: np.random.Generator) -> Evidence:
    sets, speeds, highest, lowest = 5, 6, 0.0, math.inf
    for gamma in rng.uniform(0.1, 0.9, sets):
        upper = Front(gamma=gamma, mu=1).a_upper or 0.0
        for a in (1.001 * upper, rng.uniform(upper, gamma)):
            highest = max(highest, _reach(gamma, a, speeds))
        lowest = min(lowest, shoot(gamma, 0.999 * upper, 1e-5).g[-1])
    return Evidence(
        highest < 1 < lowest,
        f"For {sets} random γ we shot {2 * sets * speeds} orbits of (2) from values of a above "
        f"ā, half of them only 0.1% above. None reached g = 1: the best ended at "
        f"{sig(highest, 5)}. From 0.1% below ā, a slow orbit always passed 1.",
        {"highest": highest, "lowest": lowest},
    )


@CLAIMS.add(
    "proposition-2-2-interval",
    "Proposition 2.2, the interval",
    "For d = 0 a semi-wave exists for every a in some interval (a_*, γ).",
    Verdict.FAILS,
    Support.BOOK,
)
def _printed_interval(rng: np.random.Generator) -> Evidence:
    gamma, tried = VANISHING.gamma, (0.4, 0.45, 0.49)
    reach = max(_reach(gamma, a, 6) for a in tried)
    model = replace(VANISHING, mu=printed.mu(gamma, tried[0]))
    run = model.simulate([1000], **outbreak())
    return Evidence(
        reach < 1 and run.speed[-1] < 1e-9,
        f"For γ = {gamma} and a = {', '.join(map(str, tried))}, no orbit of (2) that we shot got "
        f"beyond g = {sig(reach)}, where a wave needs 1. And in problem (1) with the μ = "
        f"{sig(model.mu)} that belongs to a = {tried[0]}, the front stops at {sig(run.h[-1])}.",
        {"reach": reach, "mu": model.mu},
    )


@CLAIMS.add(
    "proposition-2-2-speed",
    "Proposition 2.2, the speed",
    "The speed of a semi-wave satisfies c < 2√(γ − a′).",
    Verdict.FAILS,
    Support.NUMERICAL,
)
def _printed_speed(rng: np.random.Generator) -> Evidence:
    model = replace(SPREADING, mu=1000)
    (wave,) = model.semi_waves()
    literal = printed.speed_bound(model.gamma, wave.a) or math.inf
    intended = printed.speed_bound(model.gamma, model.a_prime or 0.0)
    simulated = model.simulate([300], **outbreak()).speed[-1]
    return Evidence(
        intended is None and min(wave.c, simulated) > literal,
        f"For γ = {model.gamma} and μ = {sig(model.mu)}, shooting gives c = {sig(wave.c)} and "
        f"problem (1) gives {sig(simulated)}. With the literal a′ = a the bound is "
        f"{sig(literal)}, which is less. With the other root, a′ = {sig(model.a_prime)}, it is "
        "not a real number.",
        {"c": wave.c, "literal": literal},
    )


@CLAIMS.add(
    "proposition-2-2",
    "Proposition 2.2",
    "For d = 0 there is exactly one semi-wave for each a between a̲ and ā, that is, for each "
    "μ > μ*. Its speed is below 2√(a′ − γ), where a′ > γ solves a′ − γ ln a′ = a − γ ln a.",
    Verdict.CORRECTED,
    Support.BOOK,
)
def _existence(rng: np.random.Generator) -> Evidence:
    sets, speeds, single, gap, closest = 5, 12, 0, 0.0, 0.0
    for gamma in rng.uniform(0.2, 0.9, sets):
        model = Front(gamma=gamma, mu=1)
        a = rng.uniform(model.a_lower or 0.0, model.a_upper or 0.0)
        model = replace(model, mu=printed.mu(gamma, a))
        grid = np.geomspace(1e-4, 2, speeds)
        misses = np.array([shoot(gamma, a, c).g[-1] - 1 for c in grid])
        single += np.count_nonzero(np.diff(misses > 0)) == 1
        k = int(np.argmin(misses > 0))
        c = brentq(lambda c, g=gamma, a=a: shoot(g, a, c).g[-1] - 1, grid[k - 1], grid[k])
        gap = max(gap, relative_error(model.semi_waves()[0].c, c))
        closest = max(closest, c / (2 * math.sqrt((model.a_prime or 1.0) - gamma)))
    return Evidence(
        single == sets and gap < 1e-5 and closest < 1,
        f"For {sets} random pairs of γ and a in the corrected interval, a scan over c found "
        f"exactly one wave {single} times. Its speed agreed with semi_waves() to {sig(gap, 1)}, "
        f"and was at most {sig(closest, 2)} times the corrected bound.",
        {"gap": gap, "closest": closest},
    )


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


@_finding(
    "outcomes",
    "Spreading and μ*",
    "For d = 0 and d > 0, the outbreak of Figure 1 spreads where a semi-wave exists, and not "
    "elsewhere.",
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


@_finding(
    "speed-limits",
    "The limits of the speed",
    "For d = 0 the speed rises with μ. It falls to 0 in proportion to μ − μ*, and it tends to "
    "2√(1 − γ) as μ grows, with a shortfall of order 1/(ln μ)².",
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


@_finding(
    "fold",
    "The fold for d > 0",
    "With diffusing susceptibles there are two semi-waves above μ* and none below it, and a "
    "spreading outbreak settles on the faster one.",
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


@_finding(
    "small-outbreak",
    "μ > μ* is not enough",
    "A small outbreak can stall although R0 > 1 and a semi-wave exists.",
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


@_finding(
    "creeping",
    "The creeping front",
    "For d > 0 and μ < μ*, the front can advance for ever like the sixth root of t, while the "
    "number of infectives falls like 1/√t.",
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
