"""The book's own findings, among them the answers to the paper's two open questions."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from ...core.accuracy import relative_error
from ...core.claims import Claims, Evidence, Support, Verdict
from ...core.rates import Step
from ...core.tables import percent, sig
from .. import examples, printed
from ..counting import critical_infectivity, sign_changes, with_many_states
from ..experiments import (
    disturb,
    has_small_state,
    introduce,
    left_after_flooding,
    random_model,
    random_step,
    with_R0_star,
)
from ..model import HepatitisC

CLAIMS = Claims("hepatitis-c")


def _planar_eigenvalue(model: HepatitisC, growth: float) -> float:
    """The largest real part of an eigenvalue of the ODE for i and ∫u, at a steady state."""
    state = printed.shares(model, growth)
    nudges = 1e-30j * np.array([[-1, 1, 0], [-1, 0, 1]])
    jacobian = [printed.normalised_ode(model, state + nudge)[1:3].imag * 1e30 for nudge in nudges]
    return float(np.linalg.eigvals(jacobian).real.max())


def _sorted_step(rate: Step, sign: int) -> Step:
    """The same levels in rising order, or in falling order for the sign −1."""
    return Step(rate.breaks, sorted(rate.values)[::sign])


@CLAIMS.add(
    "constant-rates",
    "Constant rates",
    "With constant δ, α and ν the inequality of Theorem 4 never holds. There is one endemic state "
    "for R0 > 1, it is stable, and there is no cycle.",
    Verdict.HOLDS,
    Support.BOOK,
    in_paper=False,
)
def constant_rates(rng: Generator) -> Evidence:
    ratios, stable = [], 0
    for b, k, gamma, delta, alpha, excess in 10 ** rng.uniform(-3, 1, (300, 6)):
        model = HepatitisC(b=b, mu=b, k=k, gamma=gamma, delta=delta, alpha=alpha, nu=b + excess)
        ratios.append(float(np.divide(*printed.theorem_4_sides(model))))
        model = model.with_R0(rng.uniform(1.01, 10))
        growths = printed.scan(model)
        stable += growths.size == 1 and _planar_eigenvalue(model, growths[0]) < 0
    return Evidence(
        max(ratios) < 1 and stable == len(ratios),
        f"In {len(ratios)} random models with rates from 0.001 to 10, the left side of Theorem 4 "
        f"reached at most {sig(max(ratios), 4)} of the right. With R0 > 1, {stable} had exactly "
        "one endemic state, which was stable in the planar ODE.",
        {"largest_ratio": max(ratios)},
    )


@CLAIMS.add(
    "bistability",
    "Bistability",
    "With late infectivity, at the time scales of hepatitis C and with R0 < 1, a small "
    "introduction dies out and a large one persists.",
    Verdict.HOLDS,
    Support.NUMERICAL,
    in_paper=False,
)
def bistability(rng: Generator) -> Evidence:
    model = examples.HCV_BISTABLE
    small, large = (float(introduce(model, c, 40, 6000).chronic[0]) for c in (0.2, 0.3))
    upper = float(printed.shares(model, printed.scan(model)[-1])[2])
    return Evidence(
        model.R0 < 1 and small < 1e-4 and abs(large / upper - 1) < 1e-3,
        f"At R0 = {sig(model.R0)}, a chronic share of 20% falls to {sig(small, 1)} in 6000 years. "
        f"One of 30% rises to {percent(large, 3)}, and the paper's equation puts the upper state "
        f"at {percent(upper, 3)}.",
        {"small": small, "large": large},
    )


@CLAIMS.add(
    "uniqueness",
    "Uniqueness",
    "For constant ν there is exactly one endemic state if R0 > 1 and none otherwise, provided "
    "that δΓ exp(−bθ) never rises, or that its mean duration is at most 1/(ν − μ).",
    Verdict.HOLDS,
    Support.BOOK,
    in_paper=False,
)
def uniqueness(rng: Generator) -> Evidence:
    models = []
    for model in (random_model(rng, 1) for _ in range(40)):
        models.append(replace(model, delta=_sorted_step(random_step(rng, 0, 1), -1)))
        _, total, _, lateness = printed.integrals(replace(model, nu=model.mu), model.b - model.mu)
        models.append(replace(model, nu=model.mu + float(total / lateness)))
    right = sum(
        all(printed.scan(model.with_R0(R0)).size == (R0 > 1) for R0 in (0.999, 1.001, 1.2, 3))
        and not model._curve.folds
        for model in models
    )
    return Evidence(
        right == len(models),
        f"We drew {len(models)} random models, half with a falling δ and half with the mean "
        f"exactly 1/(ν − μ). In {right} the branch had no fold, and a scan at four values of R0 "
        "found one state above 1 and none below.",
        {"right": right},
    )


@CLAIMS.add(
    "rule-of-signs",
    "A rule of signs",
    "For constant α and ν, the endemic states are at most as many as the changes of sign in γ "
    "followed by δ − δc, where δc is an explicit critical infectivity.",
    Verdict.HOLDS,
    Support.BOOK,
    in_paper=False,
)
def rule_of_signs(rng: Generator) -> Evidence:
    models = [
        replace(random_model(rng, 1), alpha=rng.uniform(0, 0.1)).with_R0(rng.uniform(0.7, 1.3))
        for _ in range(60)
    ] + [examples.THREE_STATES, examples.FIVE_STATES]
    # With γ = 0 and δ = δc, the shares should sum to 1 whatever the growth rate.
    plain, edges = replace(examples.BACKWARD, gamma=0, alpha=0.05), np.linspace(0, 80, 2001)
    levels = critical_infectivity(plain, edges + edges[1] / 2)
    critical = replace(plain, delta=Step(edges[1:], levels))
    gap = float(np.abs(printed.shares(critical, [0.04, 0, -0.1, -0.2]).sum(axis=0) - 1).max())
    spare = np.array([sign_changes(model) - printed.scan(model).size for model in models])
    exceeded, reached = int(np.sum(spare < 0)), int(np.sum(spare == 0))
    return Evidence(
        exceeded == 0 and not spare[-2:].any() and gap < 1e-3,
        f"With γ = 0 and δ = δc in 2000 steps, the paper's equation holds to {sig(gap, 1)} at each "
        "of four growth rates. "
        f"In {len(models)} models, the examples with three and five states among them, a scan "
        f"exceeded the bound in {exceeded} of them, and reached it in {reached}.",
        {"exceeded": exceeded, "reached": reached},
    )


@CLAIMS.add(
    "many-states",
    "No general bound",
    "The model can have three endemic states, or five, or more than any given number.",
    Verdict.HOLDS,
    Support.BOOK,
    in_paper=False,
)
def many_states(rng: Generator) -> Evidence:
    models = [examples.THREE_STATES, examples.FIVE_STATES, *map(with_many_states, (3, 4, 5))]
    listed = [[state.growth_rate for state in model.endemic_states()] for model in models]
    scanned = [printed.scan(model) for model in models]
    counts = [growths.size for growths in scanned]
    same = counts == list(map(len, listed)) == [3, 5, 7, 9, 11]
    gap = float(np.abs(np.concatenate(listed) - np.concatenate(scanned)).max()) if same else np.inf
    return Evidence(
        gap < 1e-10,
        f"In the two examples and in three constructed models, a scan of the paper's equation "
        f"finds {', '.join(map(str, counts[:-1]))} and {counts[-1]} states. Their growth rates "
        f"agree with those that the package lists to {sig(gap, 1)}.",
        {"most": counts[-1], "gap": gap},
    )


@CLAIMS.add(
    "varying-mortality",
    "Mortality that depends on duration",
    "Theorems 1 to 4 and the local Theorem 5 carry over to ν(θ), with K > 1 for the inequality. "
    "The bifurcation is forward if δ never rises and ν + α never falls, while early mortality "
    "alone can make it backward.",
    Verdict.HOLDS,
    Support.BOOK,
    in_paper=False,
)
def varying_mortality(rng: Generator) -> Evidence:
    def varied(model: HepatitisC) -> HepatitisC:
        return replace(model, nu=random_step(rng, model.mu, model.mu + 0.8))

    models = [varied(random_model(rng, 1)) for _ in range(80)] + [examples.EARLY_DEATHS]
    small = [has_small_state(model) for model in models]
    right = sum(model.backward == found for model, found in zip(models, small, strict=True))
    ordered = [
        replace(
            model,
            delta=_sorted_step(random_step(rng, 0, 1), -1),
            alpha=0.05,
            nu=_sorted_step(random_step(rng, model.mu, 2), 1),
        )
        for model in models[:40]
    ]
    bent = sum(map(has_small_state, ordered))
    bounded = [with_R0_star(model, 0.9) for model in models[:-1] if model.R0_star][:4]
    left = max(left_after_flooding(model, rng, 20) for model in bounded)
    return Evidence(
        right == len(models) and small[-1] and bent == 0 and left < 1e-6,
        f"In {len(models)} models with a varying ν, K gave the direction found by a scan in "
        f"{right}; {sum(small)} were backward, the example with early deaths among them. Of "
        f"{len(ordered)} with δ falling and ν rising, {bent} were backward. Four runs with "
        f"R0* = 0.9 fell from 99% infected to at most {sig(left, 1)}.",
        {"right": right, "backward": sum(small)},
    )


@CLAIMS.add(
    "shares-and-numbers",
    "Shares against numbers",
    "In a growing population the infected share can fall to 0 while the number infected grows "
    "without bound. The number has a threshold of its own.",
    Verdict.HOLDS,
    Support.BOOK,
    in_paper=False,
)
def shares_and_numbers(rng: Generator) -> Evidence:
    def rates(model: HepatitisC) -> tuple[float, float]:
        run = model.simulate([1000, 2000], i=1e-8, rtol=1e-6)
        share = float(np.diff(np.log(run.i + run.chronic))[0] / 1000)
        return share, share + float(np.diff(run.log_population)[0] / 1000)

    model = examples.HCV_DILUTED
    share, number = rates(model)
    critical = model.R0 / (model.R_abs or np.nan)
    below, above = (rates(model.with_R0(critical * factor))[1] for factor in (0.99, 1.01))
    return Evidence(
        share < 0 < number and below < 0 < above,
        f"In a simulation at R0 = {sig(model.R0)} the share changes by {percent(share, 3)} a "
        f"year, and the number by {percent(number, 3)}. With transmission 1% below and 1% above "
        f"its own threshold, the number changes by {percent(below)} and {percent(above)} a year.",
        {"share": share, "number": number},
    )


@CLAIMS.add(
    "oscillation",
    "Sustained oscillation",
    "A dependence on duration in any one of α, δ and ν can make the only endemic state unstable "
    "and give a lasting cycle. With α(θ) this happens even for ν = μ.",
    Verdict.HOLDS,
    Support.NUMERICAL,
    in_paper=False,
)
def oscillation(rng: Generator) -> Evidence:
    first = examples.CYCLE_BY_RECOVERY
    models = [first, examples.CYCLE_BY_INFECTIVITY, examples.CYCLE_BY_DEATHS]
    pairs, swings = [], []
    for model in (*models, replace(first, nu=first.mu)):
        (state,) = model.endemic_states()
        pairs.append(state.leading_eigenvalue)
        end = 9 / abs(pairs[-1].real)
        window = np.linspace(0, 4 * np.pi / abs(pairs[-1]), 200)
        run = disturb(model, state, 0.9, np.append(0.8 * end + window, end + window))
        swings.append(np.ptp(run.chronic.reshape(2, -1), axis=1))
    earlier, later = np.array(swings).T
    change = relative_error(earlier, later)
    return Evidence(
        all(z.real > 0 < z.imag for z in pairs) and bool(later.min() > 0.1) and change < 0.02,
        f"In the four examples the rightmost eigenvalues are "
        f"{', '.join(sig(z, 2) for z in pairs)}. Late in a simulation the chronic share swings "
        f"by {', '.join(sig(swing, 2) for swing in later)}, and no swing changes by more than "
        f"{percent(change, 1)} over the last fifth of the run.",
        {"smallest_swing": float(later.min())},
    )
