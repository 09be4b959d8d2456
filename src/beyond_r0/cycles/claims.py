"""The findings of the chapter on cycles. Each check sets runs against what collocation found."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..chagas.experiments import with_chronic_infectivity
from ..core.claims import Claims, Evidence, Support, Verdict
from ..core.periodic.cycle import Cycle
from ..core.tables import percent, sig
from .experiments import CHAGAS, HEPATITIS_C, PERTUSSIS, delayed, families, fate

CLAIMS = Claims("cycles")

_finding = partial(
    CLAIMS.add,
    verdict=Verdict.HOLDS,
    support=Support.NUMERICAL,
    in_paper=False,
    note="Cycles and their multipliers are computed in floating point. A proof would have to "
    "bound every error round the whole cycle.",
)


def _by_runs(cycles: Sequence[Cycle], stable: list[bool]) -> tuple[bool, str]:
    """Whether the cycles are `stable` as stated and runs bear that out, with the words for it."""
    fates = [*map(fate, cycles)]
    agree = [cycle.stable for cycle in cycles] == stable and all(
        found.confirms(cycle) for found, cycle in zip(fates, cycles, strict=True)
    )
    reports = [
        f"the {'stable' if cycle.stable else 'unstable'} cycle of period {sig(cycle.period, 4)} "
        f"was multiplied by {sig(found.growth, 2)}"
        + f", and the run's period was {sig(found.period, 4)}"
        * cycle.stable
        for found, cycle in zip(fates, cycles, strict=True)
    ]
    return agree, f"in 20 periods a run's distance from {'; that from '.join(reports)}."


@_finding(
    "hepatitis-c",
    "Gentle cycles in hepatitis C",
    "In the example, both Hopf points are supercritical, and stable cycles join them.",
)
def _hepatitis_c(_: np.random.Generator) -> Evidence:
    (family,) = families("hepatitis-c")
    agree, words = _by_runs(family.at(HEPATITIS_C.gamma), [True])
    kinds = [hopf.subcritical for hopf in family.hopfs]
    return Evidence(
        agree and kinds == [False, False] and bool(family.stable.all()),
        f"Of {family.stable.size} cycles, {family.stable.sum()} are stable. At γ = "
        f"{HEPATITIS_C.gamma:g}, {words}",
    )


@_finding(
    "pertussis",
    "A cycle beside a stable state",
    "In the pertussis example both Hopf points are subcritical. From each as far as a fold of "
    "cycles, a large stable cycle coexists with the stable endemic state, and an unstable cycle "
    "lies between them.",
)
def _pertussis(_: np.random.Generator) -> Evidence:
    (family,) = families("pertussis")
    agree, words = _by_runs(family.at(800), [True, False])
    swings = []
    for fold, outwards in zip(family.folds, (-1, 1), strict=True):
        for shift in -0.01, 0.05:
            model = replace(PERTUSSIS, beta2=fold.parameter * (1 + shift * outwards))
            late = model.simulate(np.linspace(60, 63, 300), after=fold, rtol=0.01)
            swings.append(late.force.max() / late.force.min())
            agree &= model.endemic_states()[0].stable and (swings[-1] > 2) == (shift < 0)
    return Evidence(
        agree and all(hopf.subcritical for hopf in family.hopfs),
        f"The cycles fold at β2 = {' and '.join(sig(f.parameter, 4) for f in family.folds)}. After "
        f"60 lifetimes, runs 1% inside those values swung by factors of {sig(swings[0], 2)} and "
        f"{sig(swings[2], 2)}, and runs 5% outside by {sig(swings[1], 2)} and {sig(swings[3], 2)}. "
        f"At β2 = 800, {words}",
    )


@_finding(
    "two-rhythms",
    "Two rhythms at once",
    "In the Chagas example, two stable cycles with different periods can coexist.",
)
def _two_rhythms(_: np.random.Generator) -> Evidence:
    agree, words = _by_runs(families("chagas").at(CHAGAS.alpha_for(1.05)), [True, False, True])
    return Evidence(agree, f"At R0 = 1.05, {words}")


@_finding(
    "below-rc",
    "Persistence below Rc",
    "In the Chagas example a stable cycle exists for some R0 below Rc, where there is no endemic "
    "state. It ends in a fold of cycles.",
)
def _below_rc(_: np.random.Generator) -> Evidence:
    model, fold = CHAGAS.with_R0(0.9), families("chagas")[0].folds[0]
    agree, words = _by_runs(families("chagas").at(model.alpha), [False, True])
    largest_gain = float(model.gain(np.geomspace(1e-6, 10, 2000)).max())
    beyond = CHAGAS.with_R0(fold.model.R0 - 0.002)
    left = beyond.simulate(np.linspace(1500, 1550, 100), after=fold).I.max()
    return Evidence(
        agree and fold.model.R0 < model.R0 < (model.Rc or 0) and largest_gain < 1 and left < 1e-6,
        f"The cycles fold at R0 = {sig(fold.model.R0, 4)}, and Rc is {sig(model.Rc, 4)}. At R0 = "
        f"0.9 no force of infection gives back more than {percent(largest_gain, 4)} of itself, so "
        f"there is no endemic state. There, {words} At R0 = {sig(beyond.R0, 4)} a run from the "
        "cycle died out.",
        {"R0": fold.model.R0},
    )


@_finding(
    "periods",
    "What sets the period",
    "In hepatitis C and Chagas disease, the shortest cycle of a family fits a whole number of "
    "times, to within a tenth, into the mean time from infection to recovery or death. The "
    "pertussis cycle is mostly the wait for births.",
    note="The first part is a rule of thumb, which we tried at a few delays.",
)
def _periods(rng: np.random.Generator) -> Evidence:
    silent, chronic = rng.uniform(20, 30), rng.uniform(8, 12)
    cases = [
        (delayed(CHAGAS, silent).branch(up_to=2.2, points=60), silent + 1 / 0.5),
        (delayed(HEPATITIS_C, chronic).branch(up_to=9, points=40), 1 + chronic + 1 / 2),
    ]
    # Every family has its shortest cycle at its upper Hopf point, and those come last.
    fits = [
        wait * (hopf.frequency or 0) / (2 * math.pi)
        for branch, wait in cases
        for hopf in branch.hopfs[len(branch.hopfs) // 2 :]
    ]
    (cycle,) = families("pertussis").at(PERTUSSIS.beta2)
    run = PERTUSSIS.simulate(np.linspace(15, 18, 3000), i1=0.01)
    refill = math.log((1 - run.s1.min()) / (1 - run.s1.max())) / PERTUSSIS.mu
    return Evidence(
        len(fits) == 3
        and np.allclose(fits, [1, 2, 1], rtol=0.1)
        and 0.5 < refill / cycle.period < 1,
        f"With a silent stage of {sig(silent)} years the two Chagas periods fit "
        f"{' and '.join(map(sig, fits[:-1]))} times. With recovery after {sig(chronic)} units, "
        f"that of hepatitis C fits {sig(fits[-1])} times. In a run of the pertussis example, "
        f"births need {percent(refill / cycle.period)} of the period to refill s1.",
    )


@_finding(
    "trace",
    "A trace of chronic infectivity",
    "A chronic β of 0.001 lets the Chagas cycle persist at R0 = 0.87, where there is no endemic "
    "state. With 0 or with 0.02, a run from the cycle dies out there.",
    note="These are three runs from one start.",
)
def _trace(_: np.random.Generator) -> Evidence:
    start, times = families("chagas")[0].folds[0], np.linspace(1400, 1500, 200)
    models = [with_chronic_infectivity(CHAGAS, beta).with_R0(0.87) for beta in (0, 0.001, 0.02)]
    none, trace, more = (model.simulate(times, after=start).I.max() for model in models)
    return Evidence(
        max(none, more) < 1e-6 and trace > 100 and not models[1].endemic_states(),
        "We lowered R0 to 0.87, where there is no endemic state, and waited 1400 years. With a "
        f"chronic β of 0.001 the waves still rose to {sig(trace, 2)} infected people. With 0 and "
        f"with 0.02, at most {sig(max(none, more), 1)} were left.",
    )
