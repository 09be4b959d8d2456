"""Thresholds, states and stability of the ODE.

The reference values were computed separately from the closed forms and the Jacobian.
"""

import math
import pickle
from dataclasses import FrozenInstanceError, replace

import numpy as np
import pytest
from pytest import approx

from beyond_r0.pertussis import Pertussis, examples
from beyond_r0.pertussis.examples import BACKWARD, CASES, OSCILLATING, PERTUSSIS_LIKE
from beyond_r0.pertussis.experiments import R_nu_limit, count_states, vaccine_immunity_for_backward

FIELDS = ("mu", "nu", "beta1", "beta2", "rho1", "rho2", "sigma1", "sigma2", "sigma3")
PLAIN, VACCINATED = CASES["2.3.1"], CASES["2.3.3"]


@pytest.mark.parametrize(
    ("model", "R_nu", "forces", "stable"),
    [
        (PLAIN["(1)"], 2, [1.241036999], [True]),
        (PLAIN["(2)"], 1, [2 / 3], [True]),
        (PLAIN["(3)"], 1, [], []),
        (PLAIN["(4)"], 0.5, [0.2267649503, 2.939901716], [False, True]),
        (PLAIN["(5)"], 0.5, [math.sqrt(2 / 3)], [False]),
        (PLAIN["(6)"], 0.5, [], []),
        (VACCINATED["(1)"], 2, [1.808142967], [True]),
        (VACCINATED["(2) (i)"], 0.875, [], []),
        (VACCINATED["(2) (ii)"], 13 / 15, [], []),
        (VACCINATED["(2) (iii)"], 0.9995, [], []),
        (VACCINATED["(3a)"], 1, [9.036842105], [True]),
        (VACCINATED["(3b)"], 0.8, [0.4030553694, 5.223260420], [False, True]),
        (VACCINATED["(3c)"], 0.6839749168, [1.823891396], [False]),
        (VACCINATED["(3d)"], 0.55, [], []),
        (VACCINATED["(4)"], 1, [], []),
        (examples.WRONGLY_EXCLUDED, 0.9340524794, [0.004185643146, 0.07475691571], [False, True]),
        (examples.LIFELONG_VACCINE, 0.9687403446, [0.006441763693, 0.6405219032], [False, True]),
        (OSCILLATING, 1.188118812, [3.941326797], [False]),
        (PERTUSSIS_LIKE, 2.406068974, [0.1339957930], [True]),
        (replace(PERTUSSIS_LIKE, nu=0, p=0.9), 3.098129008, [0.07530906738], [True]),
    ],
)
def test_reference_states(model, R_nu, forces, stable):
    states = model.endemic_states()
    assert model.R_nu == approx(R_nu, rel=1e-9)
    assert [state.force for state in states] == approx(forces, rel=1e-9)
    assert [state.stable for state in states] == stable
    assert count_states(model) == len(forces)


@pytest.mark.parametrize(
    ("model", "fold", "threshold", "backward"),
    [
        (PLAIN["(1)"], None, None, False),
        (PLAIN["(2)"], 8, None, True),
        (PLAIN["(4)"], 11 + 4 * math.sqrt(6), None, True),
        (VACCINATED["(1)"], None, None, False),
        (VACCINATED["(2) (i)"], None, 6, False),
        (VACCINATED["(2) (ii)"], None, 5.8, False),
        (VACCINATED["(2) (iii)"], 11.97722558, 12, False),
        (VACCINATED["(4)"], 12.8, 12.8, False),
        (BACKWARD, 25.35899667, 38, True),
    ],
)
def test_reference_thresholds(model, fold, threshold, backward):
    assert model.beta2_U == (fold and approx(fold, rel=1e-9))
    assert model.beta2_R_nu == (threshold and approx(threshold, rel=1e-9))
    assert model.backward is backward


def test_other_reference_values():
    assert approx(14.98897869, rel=1e-9) == PERTUSSIS_LIKE.R0
    assert BACKWARD.R_nu_U == approx(0.6839749168, rel=1e-9)
    assert BACKWARD.R_global == approx(0.05 + 3)
    assert examples.WRONGLY_PROMISED.R_nu_U is None
    assert PLAIN["(4)"].R_nu_U is None
    (state,) = OSCILLATING.endemic_states()
    assert state.leading_eigenvalue == approx(0.15332131 + 9.67716051j, abs=1e-8)


@pytest.mark.parametrize(("theorem", "label"), [(t, label) for t in CASES for label in CASES[t]])
def test_each_case_is_recognised(theorem, label):
    model = CASES[theorem][label]
    case = model.case()
    assert (case.theorem, case.label, case.states) == (theorem, label, len(model.endemic_states()))


def test_printed_condition_errs_in_both_directions():
    assert str(examples.WRONGLY_PROMISED.case(printed=True)) == (
        "Theorem 2.3.3 (3b): two endemic states"
    )
    assert examples.WRONGLY_EXCLUDED.case(printed=True).label == "(2) (iii)"
    assert examples.WRONGLY_EXCLUDED.case().label == "(3b)"


def test_no_case_outside_the_papers_hypotheses():
    assert replace(BACKWARD, p=0.1).case() is None
    assert replace(BACKWARD, sigma3=0).case() is None


@pytest.mark.parametrize("model", [BACKWARD, PLAIN["(4)"], examples.WRONGLY_EXCLUDED])
def test_states_are_right_within_a_billionth_of_the_fold(model):
    assert replace(model, beta2=model.beta2_U * (1 - 1e-9)).endemic_states() == []
    (double,) = replace(model, beta2=model.beta2_U).endemic_states()
    assert double.leading_eigenvalue == 0
    lower, upper = replace(model, beta2=model.beta2_U * (1 + 1e-9)).endemic_states()
    assert lower.force < double.force < upper.force < 1.001 * lower.force
    assert (lower.stable, upper.stable) == (False, True)


@pytest.mark.parametrize("gap", [1e-6, 1e-10])
@pytest.mark.parametrize(
    ("model", "below", "above"),
    [(PERTUSSIS_LIKE, [], [True]), (BACKWARD, [False, True], [True])],
)
def test_states_are_right_beside_the_threshold(model, below, above, gap):
    for side, expected in ((1 - gap, below), (1 + gap, above)):
        near = replace(model, beta2=side * model.beta2_R_nu)
        assert [state.stable for state in near.endemic_states()] == expected
        assert near.disease_free.stable == (side < 1)
    assert replace(model, beta2=model.beta2_R_nu).disease_free.leading_eigenvalue == 0


def test_without_waning_it_is_the_sir_model():
    model = replace(PERTUSSIS_LIKE, nu=0, sigma1=0, sigma2=0, sigma3=0, p=0.5)
    (state,) = model.endemic_states()
    assert state.force == approx(model.mu * (0.5 * model.R0 - 1))
    assert (state.s1, state.s2, state.v) == approx((1 / model.R0, 0, 0.5))
    assert (model.beta2_U, model.beta2_R_nu, model.backward) == (None, None, False)


def test_findings():
    assert replace(PERTUSSIS_LIKE, nu=1e7).R_nu == approx(R_nu_limit(PERTUSSIS_LIKE), rel=1e-6)
    assert vaccine_immunity_for_backward(replace(PERTUSSIS_LIKE, sigma1=0)) is None
    with pytest.raises(ValueError, match=r"R0 > 1 and p = 0, got R0 = 0\.1"):
        vaccine_immunity_for_backward(BACKWARD)


def test_a_model_is_a_frozen_value_that_shows_as_a_table():
    model = replace(BACKWARD, mu=np.int32(1), beta2=np.float32(30))
    assert model == BACKWARD == pickle.loads(pickle.dumps(model))
    assert type(model.mu) is type(model.R_nu) is float
    with pytest.raises(FrozenInstanceError):
        model.mu = 2
    assert "<td>R_nu</td><td>0.8</td>" in model._repr_html_()
    assert "<td>stable</td><td>no</td><td>yes</td>" in model.endemic_states()._repr_html_()


@pytest.mark.parametrize("name", [*FIELDS, "p"])
@pytest.mark.parametrize(
    ("value", "error", "message"),
    [
        (-1, ValueError, r"must .*, got -1"),
        (math.nan, ValueError, "must be finite, got nan"),
        (math.inf, ValueError, "must be finite, got inf"),
        ("1", TypeError, "must be a real number, got '1'"),
        (None, TypeError, "must be a real number, got None"),
    ],
)
def test_bad_fields_are_named(name, value, error, message):
    with pytest.raises(error, match=f"{name} {message}"):
        Pertussis(**dict.fromkeys(FIELDS, 1) | {name: value})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"mu": 0}, "mu must be positive, got 0"),
        ({"mu": 1e200}, r"mu must be at most .*, got 1e\+200"),
        ({"p": 1.5}, "p must lie between 0 and 1, got 1.5"),
        ({"rho1": 1e20}, r"rho1 must be at most 1e\+10 times mu = 1.0, got 1e\+20"),
    ],
)
def test_limits_are_stated(change, message):
    with pytest.raises(ValueError, match=message):
        replace(BACKWARD, **change)
