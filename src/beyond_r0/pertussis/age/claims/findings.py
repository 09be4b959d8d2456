"""What the chapter adds about the age model."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ....core.accuracy import relative_error
from ....core.claims import Claims, Evidence, Support, Verdict
from ....core.tables import sig
from ...examples import OSCILLATING
from ...model import Pertussis
from ...shares import SHARES
from .. import kernels
from ..examples import BACKWARD_BY_AGE, PERTUSSIS_LIKE, THREE_STATES, THREE_STATES_STARTS
from ..experiments import Grid, as_age_model, scan
from ..kernels import Separable
from ..printed import Printed

CLAIMS = Claims("pertussis")


@CLAIMS.add(
    "age-reduction",
    "The ODE within the age model",
    "With constant rates and kernels, ψ = μ exp(−μa) and no greatest age, the population means of "
    "the age model obey the ODE (2.1.2) exactly.",
    Verdict.HOLDS,
    Support.BOOK,
    in_paper=False,
)
def _reduction(rng: np.random.Generator) -> Evidence:
    sets, steady, moving = 5, 0.0, 0.0
    for _ in range(sets):
        names = ("nu", "rho1", "rho2", "sigma1", "sigma2", "sigma3")
        rates = dict(zip(names, rng.uniform(0.3, 4, 6).tolist(), strict=True))
        ode = Pertussis(mu=1, beta1=rng.uniform(25, 40), beta2=rng.uniform(2, 30), p=0.1, **rates)
        by_age = as_age_model(ode)
        ours, theirs = (
            [m.R0, m.R_nu, *(state.force for state in m.endemic_states())] for m in (by_age, ode)
        )
        steady = max(steady, relative_error(ours, theirs) if len(ours) == len(theirs) else np.inf)
        steady = max(steady, relative_error(sum(by_age.R_nu_terms or ()), ode.R_nu))
        start = dict(zip(SHARES, rng.dirichlet(np.ones(7)).tolist(), strict=True))
        runs = [m.simulate([0.5, 2], **start, rtol=1e-7) for m in (by_age, ode)]
        means = ([getattr(run, name) for name in SHARES] for run in runs)
        moving = max(moving, relative_error(*means))
    wave, twin = (
        m.endemic_states()[0].leading_eigenvalue for m in (as_age_model(OSCILLATING), OSCILLATING)
    )
    return Evidence(
        steady < 1e-10 and moving < 3e-7 and relative_error(wave, twin) < 1e-8,
        f"We wrote {sets} random ODE models as age models that end at 40 mean lifetimes. The two "
        f"share no numerical method, yet their thresholds and endemic states agree to "
        f"{sig(steady, 1)}, and their runs to {sig(moving, 1)}. Written so, the oscillating set "
        f"has the ODE's leading eigenvalue, {sig(wave)}.",
        {"sets": sets, "steady": steady, "moving": moving},
    )


@CLAIMS.add(
    "age-three-states",
    "Three endemic states",
    "In the age model, Δ < 0 does not exclude bistability: there can be three endemic states with "
    "Rν > 1, of which two are stable, and two with Rν < 1, of which one is stable.",
    Verdict.HOLDS,
    Support.CERTIFIED,
    in_paper=False,
    certificate="certificates:three_states",
)
def _three_states(rng: np.random.Generator) -> Evidence:
    model, below = THREE_STATES, THREE_STATES.with_R_nu(0.995)
    states = model.endemic_states()
    forces, scanned = [state.force for state in states], scan(model, 1 / 128)
    fewer = scan(below, 1 / 128).size
    ends = [model.simulate([100], **start, rtol=0.01).force[0] for start in THREE_STATES_STARTS]
    counted = scanned.size == len(forces) == 3 and fewer == len(below.endemic_states()) == 2
    gap = relative_error(ends, [forces[0], forces[-1]])
    # The force is the same at every age, and Rν/F of it is the Rν at which it is an endemic state.
    branch, grid = model.branch(name="R_nu", up_to=1.03, points=10), Grid(model, 1 / 128)
    trials = np.append([1e-6, 2e-6], branch.size)
    R_nu, beside, *F = grid.sustained(np.tile(trials, (grid.a.size, 1)))[0] / trials
    Delta = (beside - R_nu) / 1e-6 * forces[0] / (states[0].c or np.inf)
    folds = [fold.size for fold in branch.folds] or [np.inf]
    between = (branch.size > 1.0001 * folds[0]) & (branch.size < 0.9999 * folds[-1])
    return Evidence(
        counted
        and Delta < 0
        and relative_error(Delta, model.Delta or 0) < 1e-3
        and relative_error(model.R_nu / np.array([R_nu, *F]), [1, *branch.reproduction]) < 1e-4
        and np.array_equal(branch.unstable, between)
        and relative_error(scanned, forces) < 0.02
        and [state.stable for state in states] == [True, False, True]
        and gap < 0.02,
        f"An independent grid gives Δ = {sig(Delta)} and Rν = {sig(R_nu, 4)}, and the same "
        f"branch. A scan on it finds {scanned.size} endemic states, and {fewer} "
        f"when Rν is lowered to 0.995. Two runs from different starts end with forces of infection "
        f"{sig(ends[0], 2)} and {sig(ends[1], 2)}, those of the lowest and the highest state.",
        {"states": scanned.size, "below": fewer, "gap": gap},
    )


@CLAIMS.add(
    "age-alone",
    "Backward by age alone",
    "Age structure can make the bifurcation backward even when first and later infections, and all "
    "three kinds of immunity, are alike.",
    Verdict.HOLDS,
    Support.CERTIFIED,
    in_paper=False,
    certificate="certificates:age_alone",
)
def _age_alone(rng: np.random.Generator) -> Evidence:
    model = BACKWARD_BY_AGE.with_R_nu(0.99)
    listed, scanned = len(model.endemic_states()), scan(model, 1 / 128).size
    flat = replace(BACKWARD_BY_AGE, beta1=Separable(1, 1), beta2=Separable(1, 1))
    Delta, without = (sum(Printed(m).Delta_terms()) for m in (BACKWARD_BY_AGE, flat))
    gap = relative_error([Delta, without], [BACKWARD_BY_AGE.Delta or 0, flat.Delta or 0])
    return Evidence(
        without < 0 < Delta and gap < 1e-7 and listed == scanned == 2,
        f"The printed integrals give Δ = {sig(Delta)}, and with the kernels scaled to Rν = 0.99 a "
        f"scan finds {scanned} endemic states. With a constant kernel instead, "
        f"Δ = {sig(without)}.",
        {"Delta": Delta, "states": scanned},
    )


@CLAIMS.add(
    "age-forward",
    "Pertussis-like rates, by age",
    "For the pertussis-like set the bifurcation is forward, however infectious later "
    "infections are.",
    Verdict.HOLDS,
    Support.CERTIFIED,
    in_paper=False,
    certificate="certificates:age_forward",
)
def _forward(rng: np.random.Generator) -> Evidence:
    first, *others = PERTUSSIS_LIKE.Delta_terms or (np.nan,)
    factors, found, gap = (0.1, 1, 10, 100, 1000), 0, 0.0
    for factor in factors:
        model = replace(PERTUSSIS_LIKE, beta2=kernels.scaled(PERTUSSIS_LIKE.beta2, factor))
        found += len(model.with_R_nu(0.9999).endemic_states())
        # Scaling the kernels by s multiplies Δ by s², and the small state has c = (1 − Rν)/Δ.
        (small,) = model.with_R_nu(1 + 1e-7).endemic_states()
        Delta = -1e-7 / (small.c or np.inf) * model.R_nu**2
        gap = max(gap, relative_error(Delta, first + factor * sum(others)))
    return Evidence(
        first < 0 and sum(others) < 0 and found == 0 and gap < 1e-5,
        f"The first term of Δ is {sig(first)}. The other four are proportional to β2, and their "
        f"sum is {sig(sum(others))}. For {len(factors)} multiples of β2, from 0.1 to 1000 times, "
        f"with Rν then scaled to 0.9999, the search found {found} endemic states. Just above the "
        f"threshold, the slope of each branch agreed with these numbers to {sig(gap, 1)}.",
        {"first": first, "others": sum(others), "found": found},
    )
