"""A reader's mistakes get a sentence that names the method and the cause, or are coped with."""

import math
from dataclasses import dataclass

import numpy as np
import pytest
from pytest import approx

from beyond_r0 import At, Model, Stage, Step
from tests.model.outside import SIRS, Hospital, MackeyGlass, model

USES = {
    "R0": lambda m: m.R0,
    "states": lambda m: m.endemic_states(),
    "stability": lambda m: m.disease_free.stable,
    "branch": lambda m: m.branch("beta", between=(1, 9)),
    "run": lambda m: m.simulate([1]),
}


def changed(base=SIRS, **methods):
    return model(type("Mine", (base,), methods))()


def with_entries(change):
    return changed(equations=lambda m, x, force: change(SIRS.equations(m, x, force), x, force))


def without(entries, key):
    return {name: value for name, value in entries.items() if name != key}


@pytest.mark.parametrize("use", USES)
@pytest.mark.parametrize(
    ("mistake", "error", "message"),
    [
        (
            with_entries(lambda e, *_: without(e, "immune")),
            ValueError,
            r"Mine.equations\(\) must return one entry for each .* but it lacks 'immune'$",
        ),
        (
            with_entries(lambda e, *_: without(e, "S") | {"s": e["S"]}),
            ValueError,
            r"Mine.equations\(\) .* lacks 'S' and has 's', which is neither",
        ),
        (with_entries(lambda e, *_: e | {"R": 0}), ValueError, "has 'R', which is neither"),
        (with_entries(lambda e, *_: [*e.values()]), TypeError, r"equations\(\) must return a dict"),
        (with_entries(lambda *_: None), TypeError, r"equations\(\) must return a dict .* got None"),
        (
            with_entries(lambda e, *_: e | {"I": (e["I"],)}),
            TypeError,
            r"'I' in Mine.equations\(\) must be a real number, got \(",
        ),
        (
            changed(force_of_infection=lambda m, x: m.beta * x.i),
            ValueError,
            r"Mine.force_of_infection\(\) reads x.i, but .* 'S', 'I', 'R', 'waned'$",
        ),
        (
            with_entries(lambda e, x, _: e | {"S": x.immune}),
            ValueError,
            r"Mine.equations\(\) reads x.immune, .* a stage is seen only through its integrals",
        ),
        (
            changed(force_of_infection=lambda m, x: None),
            TypeError,
            r"Mine.force_of_infection\(\) must be a real number, got None",
        ),
        (
            changed(variables=lambda m: {"S": 0.99, "I": 0.01}),
            ValueError,
            r"Mine.variables\(\) must give a steady state .* 'S' in Mine.equations\(\) is 0.0094",
        ),
        (
            changed(variables=lambda m: {"S": 1000, "I": 0}),
            ValueError,
            r"must give a steady state .* is -19.98 there, and not 0 \(at S = 1000, I = 0",
        ),
        (
            changed(force_of_infection=lambda m, x: m.beta * x.I + 0.001),
            ValueError,
            r"Mine.force_of_infection\(\) is 0.001 there, and not 0",
        ),
        (
            changed(force_of_infection=lambda m, x: x.I / (x.I + x.R)),
            ValueError,
            r"Mine.force_of_infection\(\) is nan there",
        ),
        (changed(variables=lambda m: ["S", "I"]), TypeError, r"variables\(\) must return a dict"),
        (
            changed(variables=lambda m: {"S": -1, "I": 0}),
            ValueError,
            r"S in Mine.variables\(\) must be non-negative",
        ),
        (
            changed(variables=lambda m: {"S": 1, "I": 0, "R": 0}),
            ValueError,
            r"'R' in Mine.variables\(\) or stages\(\) is used twice",
        ),
        (
            changed(variables=lambda m: {"S": 1, "I": 0, "stable": 0}),
            ValueError,
            "'stable' in .* must be a plain name, and none of",
        ),
        (
            changed(stages=lambda m: {"immune": 0.1}),
            TypeError,
            r"Mine.stages\(\) must give a Stage for 'immune', got 0.1",
        ),
        (
            changed(equations=lambda m, x, _: SIRS.equations(m, x, m.beta * x.I)),
            TypeError,
            r"Mine.equations\(\) must use its argument force",
        ),
        (
            with_entries(lambda e, x, _: e | {"immune": x.I + 0.5 * x.waned}),
            ValueError,
            r"Mine.equations\(\) lets a delay feed itself directly: .*'immune' depends on waned",
        ),
        (
            changed(MackeyGlass, equations=lambda m, x, force: {"cells": -x.cells, "past": force}),
            ValueError,
            "lets a delay feed itself directly: the inflow of 'past' depends on lagged",
        ),
        (
            changed(
                MackeyGlass,
                stages=lambda m: {"a": Stage(0, lagged=At(1)), "b": Stage(1, ripe=At(2))},
                equations=lambda m, x, force: {"cells": -x.cells, "a": x.ripe, "b": force},
            ),
            ValueError,
            "the inflow of 'a' depends on ripe",
        ),
        (SIRS(beta=math.nan), ValueError, "beta must be finite, got nan"),
        (SIRS(omega=-1), ValueError, "must be non-negative, got -1"),
        (SIRS(mu=-1), ValueError, "a Stage's rate of leaving must be non-negative, got -1"),
    ],
)
def test_every_use_says_what_is_wrong(mistake, error, message, use):
    with pytest.raises(error, match=message):
        USES[use](mistake)


CONSERVED = {
    "no births": (SIRS(mu=0), "S, I, immune"),
    "births that balance deaths": (
        with_entries(lambda e, x, _: e | {"S": e["S"] + 0.02 * (x.S + x.I + x.R - 1)}),
        "S, I, immune",
    ),
    "a constant": (
        changed(
            variables=lambda m: {"S": 1, "I": 0, "N": 1},
            equations=lambda m, x, force: SIRS.equations(m, x, force) | {"N": 0},
        ),
        "N",
    ),
    "by differences": (
        changed(
            Hospital,
            variables=lambda m: {"S": 1000 / 3, "I": 0},
            equations=lambda m, x, force: {
                "S": 0.7 * abs(x.I) - force * x.S + 0.1 * (x.S + x.I) - 0.1 * x.S,
                "I": force * x.S - 0.8 * x.I,
            },
        ),
        "S, I",
    ),
}


@pytest.mark.parametrize("use", ["R0", "states", "stability", "branch"])
@pytest.mark.parametrize("case", CONSERVED)
def test_a_conserved_total(case, use):
    mistake, names = CONSERVED[case]
    with pytest.raises(ValueError, match=rf"equations\(\) conserves a total of {names} .*singular"):
        USES[use](mistake)
    assert mistake.simulate([1], I=0.01).I[0] > 0


@pytest.mark.parametrize(
    "infected",
    [
        lambda x, force: (force + 2 * x.I) * x.S - x.I,
        lambda x, _: 2 * x.I * x.S - x.I,
        lambda x, _: 0.5 * x.I * x.S - x.I,
    ],
    ids=["a second route", "force only for the loss", "the same, below the threshold"],
)
def test_transmission_that_bypasses_the_force(infected):
    mistake = with_entries(lambda e, x, force: e | {"I": infected(x, force)})
    with pytest.raises(ValueError, match=r"'I' in .* a route that force_of_infection\(\) leaves"):
        _ = mistake.R0


def test_a_wrong_sign():
    mistake = with_entries(lambda e, x, force: e | {"I": -force * x.S - x.I})
    with pytest.raises(ValueError, match=r"'I' in Mine.equations\(\) settles below 0"):
        _ = mistake.R0


def test_a_stage_that_fills_for_ever():
    with pytest.raises(ValueError, match=r"stages\(\) gives 'immune' a weight that never ends"):
        _ = changed(stages=lambda m: {"immune": Stage(0, R=1, waned=At(1))}).R0
    with pytest.raises(ValueError, match="rate of leaving immune must let everyone leave"):
        _ = changed(stages=lambda m: {"immune": Stage(0, R=np.tanh, waned=At(1))}).R0


def saturated(x, exp):
    return 6 * x.I * exp(-3 * x.I)


SAME_FORCE = {
    "abs": lambda m, x: abs(saturated(x, np.exp)),
    "abs of a part": lambda m, x: 6 * x.I * np.exp(-3 * np.abs(x.I)),
    "max": lambda m, x: max(saturated(x, np.exp), 0),
    "math.exp": lambda m, x: saturated(x, math.exp),
    "float": lambda m, x: float(saturated(x, np.exp)),
    "real": lambda m, x: saturated(x, np.exp).real,
    "if": lambda m, x: saturated(x, np.exp) if x.I > 0 else 0.0,
    "np.sum": lambda m, x: np.sum([saturated(x, np.exp), 0 * x.S]),
    "np.interp": lambda m, x: np.interp(x.I, [0, 10], [0, 60]) * np.exp(-3 * x.I),
    "only in a region": lambda m, x: (
        6 * x.I * np.exp(-3 * np.where(abs(x.I - 0.0638) < 0.004, x.I.real, x.I))
    ),
}


@pytest.mark.parametrize("kind", SAME_FORCE)
def test_a_function_that_cannot_take_a_complex_step_gives_the_same_answers(kind):
    def sirs(force):
        return type(changed(force_of_infection=force))(omega=10, beta=1, gamma=1)

    exact, m = sirs(lambda m, x: saturated(x, np.exp)), sirs(SAME_FORCE[kind])
    ((state,), (same,)) = exact.endemic_states(), m.endemic_states()
    assert (m.R0, same.force) == approx((6 / 1.02, state.force), rel=1e-8)
    assert same.leading_eigenvalue == approx(state.leading_eigenvalue, rel=1e-7)
    assert same.spectrum.unstable == state.spectrum.unstable
    assert m.disease_free.leading_eigenvalue == approx(6 - 1.02, rel=1e-8)
    runs = [each.simulate([12], S=0.99, I=0.01, rtol=1e-6).I for each in (exact, m)]
    assert runs[1] == approx(runs[0], rel=2e-6)


@pytest.mark.parametrize("exp", [np.exp, math.exp])
@pytest.mark.parametrize("beta", [0.5, 1.01, 1.5])
def test_a_force_that_is_lost_to_rounding_when_it_is_tiny(exp, beta):
    """The SIS state of 1 − exp(−βI) solves I = 1 − exp(−βI), as a final size does."""
    m = type(
        changed(
            Hospital,
            force_of_infection=lambda m, x: 1 - exp(-m.beta * x.I),
            equations=lambda m, x, force: {"I": force - x.I},
        )
    )(beta=beta)
    states = m.endemic_states()
    assert (m.R0, len(states)) == (approx(beta, rel=1e-7), beta > 1)
    for state in states:
        assert state.I == approx(-np.expm1(-beta * state.I), rel=1e-11)
        assert state.leading_eigenvalue == approx(beta * (1 - state.I) - 1, rel=1e-5)


def test_a_branch_by_differences_has_the_same_folds():
    plain = changed(Hospital, treated=lambda m, I: m.r * min(I, m.beds))
    folds = [m.branch("beta", between=(1, 5), points=20).folds for m in (Hospital(), plain)]
    assert [f.parameter for f in folds[1]] == approx([f.parameter for f in folds[0]], rel=1e-5)


def test_a_sum_in_place_does_not_change_x():
    def force(m, x):
        everyone = x.S
        everyone += x.I
        everyone += x.R
        return m.beta * x.I / everyone

    (state,), (same,) = SIRS().endemic_states(), changed(force_of_infection=force).endemic_states()
    assert same.I == approx(state.I, rel=1e-10)


@pytest.mark.parametrize(
    ("force", "name"),
    [
        (lambda m, x: x.I**0.5, "I"),
        (lambda m, x: x.I**0.99, "I"),
        (lambda m, x: max(1 - x.S, 0), "S"),
    ],
)
def test_no_stability_is_given_where_there_is_no_derivative(force, name):
    with pytest.raises(ValueError, match=rf"force_of_infection\(\) has no derivative .* to {name}"):
        _ = changed(force_of_infection=force).disease_free.stable


def test_the_class_itself():
    class Plain(Model):
        pass

    @dataclass
    class Thawed(Model):
        beta: float = 1

    for mistake in (Plain(), Thawed()):
        with pytest.raises(TypeError, match=r"must be a frozen dataclass"):
            _ = mistake.R0
    with pytest.raises(ValueError, match=r"Mine needs variables\(\) or stages\(\)"):
        _ = changed(Model).R0
    with pytest.raises(TypeError, match=r"Mine must define force_of_infection\(self, x\)"):
        _ = changed(Model, variables=SIRS.variables).R0
    with pytest.raises(TypeError, match=r"Mine must define equations\(self, x, force\)"):
        _ = changed(Model, variables=SIRS.variables, force_of_infection=lambda m, x: x.I).R0
    with pytest.raises(ValueError, match=r"Mine.R0 hides Model.R0; rename it"):
        changed(__annotations__={"R0": float}, R0=2.0).endemic_states()


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: At(-1), ValueError, "the age in At must be non-negative"),
        (lambda: Stage(1), ValueError, "a Stage needs at least one integral"),
        (lambda: Stage(1, I="all"), TypeError, "I must be a number, a Step or"),
        (lambda: Step([1], [1, 2]) + np.exp, TypeError, "a summand must be a real number"),
        (
            lambda: SIRS().branch("bta", between=(1, 2)),
            ValueError,
            r"name must be a field that holds a number \(beta, gamma, mu, omega\), got 'bta'",
        ),
        (lambda: SIRS().branch("beta", between=(2, 1)), ValueError, "between must rise"),
        (lambda: SIRS().branch("beta", between=5), TypeError, "between must be a pair"),
        (lambda: SIRS().branch("mu", between=(0, 1)), ValueError, "This is at mu = 0, within"),
        (lambda: SIRS().with_R0(2, by="omega"), ValueError, "R0 must be within reach of omega"),
        (
            lambda: SIRS().with_R0(2, by="b"),
            ValueError,
            "by must be a field that holds a number or",
        ),
        (lambda: SIRS().gain([-1]), ValueError, r"forces\[0\] must be non-negative"),
        (
            lambda: SIRS().disease_free.profile([1], "R"),
            ValueError,
            "stage must be one of 'immune'",
        ),
        (lambda: Hospital().disease_free.profile([1]), ValueError, "and this model has none"),
    ],
)
def test_bad_requests(call, error, message):
    with pytest.raises(error, match=message):
        call()
