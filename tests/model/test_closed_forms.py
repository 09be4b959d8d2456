"""The papers' closed forms against the general route, which knows only the equations."""

from dataclasses import dataclass, fields, replace
from itertools import pairwise

import numpy as np
import pytest
from pytest import approx

from beyond_r0 import Chagas, HepatitisC, Model, Pertussis
from beyond_r0.chagas import examples as chagas
from beyond_r0.chagas import experiments as chagas_experiments
from beyond_r0.front.examples import ENDEMIC
from beyond_r0.front.experiments import random_delayed
from beyond_r0.hepatitis_c import examples as hepatitis
from beyond_r0.hepatitis_c import experiments as hepatitis_experiments
from beyond_r0.pertussis import examples as pertussis
from beyond_r0.pertussis import experiments as pertussis_experiments

RANDOM = {
    "Chagas": chagas_experiments.random_model,
    "HepatitisC": lambda rng: hepatitis_experiments.random_model(rng, rng.uniform(0.5, 3)),
    "Pertussis": lambda rng: pertussis_experiments.random_model(rng, p=rng.random()),
    "DelayedSIS": random_delayed,
}
EXAMPLES = {
    f"{module.__name__.split('.')[1]} {name}": value
    for module in (chagas, hepatitis, pertussis)
    for name, value in vars(module).items()
    if isinstance(value, Chagas | HepatitisC | Pertussis)
}


def agree(model):
    assert model.gain(0)[0] == approx(getattr(model, "R_nu", model.R0), rel=1e-11)
    for closed, general in zip(model.endemic_states(), Model.endemic_states(model), strict=True):
        names = [row[0] for row in closed.table().rows]
        found = [getattr(general, name) for name in names]
        assert found == approx([getattr(closed, name) for name in names], rel=1e-7)


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_states_of_the_examples(name):
    agree(EXAMPLES[name])


@pytest.mark.parametrize("kind", RANDOM)
def test_the_states_of_random_models(kind):
    rng = np.random.default_rng(0)
    for _ in range(20):
        agree(RANDOM[kind](rng))


def test_the_two_stage_ode_has_the_states_of_its_embedding():
    ode = replace(chagas.TWO_STAGES, gamma1=0.3, alpha=15)
    assert ode.gain(0)[0] == approx(ode.by_blood + ode.by_bugs, rel=1e-13)
    (state,), (same,) = ode.endemic_states(), ode.embed().endemic_states()
    assert (state.force, state.A + state.C, state.V) == approx((same.force, same.I, same.V))
    assert ode.with_R0(1.7).R0 == approx(1.7, rel=1e-13)


@pytest.mark.parametrize(
    ("model", "name", "between", "explicit"),
    [
        (chagas.OSCILLATING, "alpha", (0.9, 1.6), {}),
        (pertussis.OSCILLATING, "beta2", (0, 2000), {"highest_rate": 2000}),
        (pertussis.BACKWARD, "beta2", (0, 60), {}),
    ],
)
def test_the_general_branch_has_the_special_points_of_the_explicit_one(
    model, name, between, explicit
):
    closed, general = model.branch(name, **explicit), model.branch(name, between=between)
    for kind in ("folds", "hopfs"):
        exact, found = (
            [[value or 0 for value in vars(p).values()] for p in getattr(b, kind)]
            for b in (closed, general)
        )
        assert found == [approx(point, rel=1e-7) for point in exact]


@pytest.mark.parametrize(
    ("model", "name", "between"),
    [
        (hepatitis.THREE_STATES, "gamma", (1, 4)),
        (hepatitis.BACKWARD, "nu", (0.05, 1)),
        (chagas.BACKWARD, "mu", (0.02, 0.3)),
        (pertussis.BACKWARD, "nu", (0, 5)),
        (ENDEMIC, "delta", (0, 2)),
    ],
)
def test_each_point_of_a_general_branch_is_a_state_of_the_closed_form(model, name, between):
    branch = model.branch(name, between=between, points=25)
    special = {point.parameter for point in branch.folds}
    assert branch.size.size >= 25
    for value, size, stable in zip(branch.parameter, branch.size, branch.stable, strict=True):
        states = replace(model, **{name: value}).endemic_states()
        if value not in special:
            state = min(states, key=lambda state: abs(getattr(state, branch.size_name) - size))
            assert (getattr(state, branch.size_name), state.stable) == (approx(size), stable)


POINTS = np.array([1e-9, 0.003j, 0.3 + 2j, 0.05, 40j])


@pytest.mark.parametrize("model", [chagas.BACKWARD, chagas.OSCILLATING])
def test_the_determinant_is_the_characteristic_function_of_chagas(model):
    H, B, deaths = (
        np.array([transform(weight, model.gamma, model.mu, z) for z in POINTS])
        for weight in (model.h, model.beta, model.gamma)
    )
    for state in [model.disease_free, *model.endemic_states()]:
        T, u, force = state.S + state.I, POINTS + model.mu, state.force
        s, m, rho = state.S / T, model.alpha * state.M / T, force * state.S * model.B / T
        direct = u + force - s * (u * H + force * deaths)
        exact = (POINTS + model.delta + rho) * direct - s * m * (u * B + rho * deaths)
        assert state.spectrum.function(POINTS) == approx(exact, rel=1e-10)


def transform(weight, hazard, background, z):
    """∫ weight · exp(−∫hazard − (background + z)τ) dτ for steps, piece by piece."""
    breaks = {age for rate in (weight, hazard) for age in getattr(rate, "breaks", ())}
    total, alive, edges = 0, 1, [0, *sorted(breaks), np.inf]
    for left, right in pairwise(edges):
        level, rate = (r(left) if callable(r) else r for r in (weight, hazard))
        rate = rate + background + z
        left_over = np.exp(-rate * (right - left)) if right < np.inf else 0
        total, alive = total + level * alive * (1 - left_over) / rate, alive * left_over
    return total


def test_the_determinant_is_the_characteristic_function_of_hepatitis_c():
    m, z = hepatitis.THREE_STATES, POINTS[1:]
    for state in m.endemic_states():
        M, force = state.excess_deaths, state.force
        P, Q, E = (
            np.array([transform(w, m.nu - m.mu + m.alpha, m.b - M, x) for x in (0, *z)])
            for w in (1, m.delta, m.nu - m.mu)
        )
        dP, dQ, dE = (m.k * (F[0] - F[1:]) / z for F in (P, Q, E))
        exact = (z - M) * (1 + state.s * dQ - force * dP)
        exact += force * (1 + m.k * P[0] - (1 - state.s) * dE)
        assert state.spectrum.function(z) == approx(exact, rel=1e-9)


@pytest.mark.parametrize(
    "model", [chagas.BACKWARD, chagas.TWO_STAGES, hepatitis.BACKWARD, pertussis.BACKWARD, ENDEMIC]
)
def test_with_R0_means_the_same_in_every_model(model):
    assert model.with_R0(1.3).R0 == approx(1.3, rel=1e-12)
    assert type(model.with_R0(1.3)) is type(model)


def test_with_R0_by_another_field():
    assert chagas.BACKWARD.with_R0(2, by="beta").R0 == approx(2, rel=1e-12)
    assert hepatitis.BACKWARD.with_R0(2, by="gamma").delta == hepatitis.BACKWARD.delta
    assert pertussis.PERTUSSIS_LIKE.with_R_nu(5, by="nu").R_nu == approx(5, rel=1e-12)
    assert ENDEMIC.with_R0(1, by="delta").delta == approx(0.8, rel=1e-12)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: chagas.FORWARD.branch("mu"), "must be 'alpha', got 'mu'; for another field give"),
        (lambda: chagas.FORWARD.branch(between=(1, 2), up_to=3), "up_to and between both set"),
        (lambda: hepatitis.BACKWARD.branch("delta", between=(1, 2)), "a field that holds a number"),
        (lambda: replace(pertussis.BACKWARD, beta1=0).with_R0(2), "got R0 = 0"),
    ],
)
def test_bad_requests(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def arguments(model):
    return {field.name: getattr(model, field.name) for field in fields(model)}


def test_a_subclass_with_other_equations_loses_the_closed_forms():
    @dataclass(frozen=True, kw_only=True)
    class Faster(Pertussis):
        def force_of_infection(self, x):
            return 1.2 * super().force_of_infection(x)

    base = pertussis.BACKWARD
    mine = Faster(**arguments(base))
    same = base.with_R_nu(1.2 * base.R_nu)
    assert mine.R0 == approx(same.R_nu, rel=1e-13)
    assert [s.force for s in mine.endemic_states()] == approx(
        [s.force for s in same.endemic_states()]
    )
    assert mine.simulate([1], i1=0.01).s1[0] > 0
    assert "<td>beta2</td>" in mine._repr_html_()
    with pytest.raises(
        AttributeError, match="R_nu is a closed form for the equations of Pertussis"
    ):
        _ = mine.R_nu


@pytest.mark.parametrize("base", [chagas.BACKWARD, hepatitis.BACKWARD, ENDEMIC])
def test_the_checks_for_a_readers_model_accept_the_papers_equations(base):
    @dataclass(frozen=True, kw_only=True)
    class Mine(type(base)):
        def equations(self, x, force):
            return super().equations(x, force)

    mine = Mine(**arguments(base))
    assert mine.R0 == approx(base.R0, rel=1e-12)
    for state, same in zip(mine.endemic_states(), base.endemic_states(), strict=True):
        assert (state.force, state.leading_eigenvalue) == approx(
            (same.force, same.leading_eigenvalue)
        )


def test_a_subclass_with_the_same_equations_keeps_them():
    class Named(Chagas):
        def label(self):
            return f"Q = {self.Q:.2f}"

    assert Named(**arguments(chagas.BACKWARD)).label() == "Q = 6.89"
