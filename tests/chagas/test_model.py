"""Thresholds, states, stability and the branch.

The reference values come from the closed-form integrals, with roots polished in 50 digits.
"""

import pickle
from dataclasses import FrozenInstanceError, replace

import mpmath
import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad

from beyond_r0 import Chagas, Step
from beyond_r0.chagas import printed
from beyond_r0.chagas.examples import (
    BACKWARD,
    CHAGAS_LIKE,
    FORWARD,
    OSCILLATING,
    OSCILLATING_FORWARD,
    TRANSFUSION,
)
from beyond_r0.chagas.experiments import with_R0

SETS = [FORWARD, BACKWARD, CHAGAS_LIKE, OSCILLATING]
THRESHOLDS = {
    "E": [6.364551255, 1.250900276, 24.91656498, 16.99428684],
    "H": [0.1997987239, 0.04258822702, 0.05246935444, 0],
    "B": [1.997987239, 0.5010803308, 13.84962319, 1.464569154],
    "R0": [2.197785963, 0.7942087233, 1.437431673, 1.189962437],
    "R1": [4.195773201, 8.310413686, 22.21186645, 30.93902337],
    "Q": [-5.054252468, 6.885720699, -7.710712807, 15.64528402],
    "Rc": [None, 0.5043875735, None, 0.9020842146],
    "lambda_c": [None, 0.5136954212, None, 0.01821774654],
}


@pytest.mark.parametrize("name", THRESHOLDS)
def test_thresholds(name):
    expected = [value and approx(value, rel=1e-9) for value in THRESHOLDS[name]]
    assert [getattr(model, name) for model in SETS] == expected


@pytest.mark.parametrize(
    ("model", "forces", "roots"),
    [
        (FORWARD, [0.2285514637], [-0.1183615084]),
        (BACKWARD, [0.04335756039, 2.527151780], [0.08816765754, -0.5475750043]),
        (CHAGAS_LIKE, [0.03404410999], [-0.01960761534]),
        (OSCILLATING, [0.09220675564], [0.009324117251 + 0.5202787996j]),
        (OSCILLATING_FORWARD, [0.0195014195], [0.0100784336 + 0.254965687j]),
    ],
)
def test_states_and_their_rightmost_roots(model, forces, roots):
    states = model.endemic_states()
    assert [state.force for state in states] == approx(forces, rel=1e-8)
    assert [state.leading_eigenvalue for state in states] == approx(roots, rel=1e-8)
    assert [state.stable for state in states] == [np.real(root) < 0 for root in roots]


@pytest.mark.parametrize(
    ("model", "roots"),
    [
        (FORWARD, [-0.00097106107, -0.0097527305, -0.085182184, -0.14110787]),
        (BACKWARD, [0.0059093793, 0.038885490, 0.11417429, -0.19983097]),
        (CHAGAS_LIKE, [-0.00047437178, -0.0057938571, -0.039477343, -0.064878175]),
    ],
)
def test_rightmost_roots_along_the_branch(model, roots):
    G = model.E + model.B / model.delta
    for force, root in zip([0.001, 0.01, 0.1, 1], roots, strict=True):
        R0 = 1 + model.mu * force * (model.E * G * force - model.Q) / (force + model.mu)
        state = min(with_R0(model, R0).endemic_states(), key=lambda s: abs(s.force - force))
        assert state.leading_eigenvalue == approx(root, rel=1e-7)


def test_direction():
    assert [model.backward for model in SETS] == [False, True, False, True]


def precise_forces(model):
    """The positive roots of the paper's (3), in 50 digits."""
    with mpmath.workdps(50):
        E, H, B, d = map(mpmath.mpf, (model.E, model.H, model.B, model.delta))
        bugs = model.alpha * B * model.L / (d**2 * model.Lambda)
        G = B / d + E
        a, b, c = E * G, E + (1 - H) * G - bugs, 1 - H - model.mu * bugs
        roots = [(-b + sign * mpmath.sqrt(b * b - 4 * a * c)) / (2 * a) for sign in (-1, 1)]
        return [float(r.real) for r in roots if r.imag == 0 and r.real > 0]


@pytest.mark.parametrize(
    ("base", "R0", "stable"),
    [
        (BACKWARD, BACKWARD.Rc + 1e-9, [False, True]),
        (BACKWARD, BACKWARD.Rc + 1e-12, [False, True]),
        (BACKWARD, BACKWARD.Rc - 1e-9, []),
        (BACKWARD, 1 - 1e-6, [False, True]),
        (BACKWARD, 1 + 1e-6, [True]),
        (FORWARD, 1 - 1e-6, []),
        (FORWARD, 1 + 1e-6, [True]),
        (CHAGAS_LIKE, 1 + 1e-6, [True]),
    ],
)
def test_states_close_to_the_fold_and_to_the_threshold(base, R0, stable):
    model = with_R0(base, R0)
    states = model.endemic_states()
    # Rounding R0 by 1e-16 moves a root by about 1e-16 / 1e-6 at either kind of point.
    assert [state.force for state in states] == approx(precise_forces(model), rel=1e-8, abs=0)
    assert [state.stable for state in states] == stable
    assert [state.leading_eigenvalue.real < 0 for state in states] == stable


def test_exactly_at_the_fold_there_is_one_marginal_state():
    (state,) = with_R0(BACKWARD, BACKWARD.Rc).endemic_states()
    assert state.force == approx(0.5136954212)
    assert not state.stable
    assert state.leading_eigenvalue == approx(0, abs=1e-12)


def test_exactly_at_the_threshold():
    assert with_R0(FORWARD, 1).endemic_states() == []
    assert len(with_R0(BACKWARD, 1).endemic_states()) == 1
    stable = [with_R0(FORWARD, R0).disease_free.stable for R0 in (1 - 1e-6, 1, 1 + 1e-6)]
    assert stable == [True, False, False]


def test_positive_Q_is_not_backward_when_transfusion_alone_sustains_the_disease():
    assert TRANSFUSION.Q == approx(19)
    assert printed.Rc(TRANSFUSION) == approx(-3.66819575)
    assert (TRANSFUSION.backward, TRANSFUSION.Rc) == (False, None)
    branch = TRANSFUSION.branch()
    assert branch.reproduction[0] == approx(3, rel=1e-4)
    assert (branch.parameter > 0).all()
    assert not branch.folds


def test_branch_has_the_reference_fold_and_hopf_points():
    branch = OSCILLATING.branch()
    assert [(p.parameter, p.reproduction) for p in branch.folds] == [
        approx((0.9855012579, 0.9020842146))
    ]
    found = [(p.size, p.parameter, p.reproduction, p.frequency) for p in branch.hopfs]
    expected = [
        (0.0041653992, 1.03817659, 0.95030088, 0.15915286),
        (0.051347957, 1.08466898, 0.99285796, 0.46693535),
        (0.057187945, 1.11233046, 1.01817805, 0.27739878),
        (0.11638726, 1.44099559, 1.31902355, 0.54317204),
    ]
    assert np.array(found) == approx(np.array(expected), rel=1e-7)
    changes = np.append(True, np.diff(branch.unstable) != 0)
    assert branch.unstable[changes].tolist() == [1, 3, 2, 4, 2, 0]
    assert (branch.stable == (branch.size > branch.hopfs[-1].size)).all()


def test_smooth_rates_match_adaptive_quadrature():
    model = replace(
        CHAGAS_LIKE,
        beta=lambda t: 0.5 + 10 * np.exp(-t / 0.15),
        gamma=lambda t: 1e-3 * np.exp(0.1 * t),
    )

    def infectivity(t):
        return model.beta(t) * np.exp(-0.02 * t - 0.01 * np.expm1(0.1 * t))

    assert model.B == approx(quad(infectivity, 0, 150, points=[1], epsrel=1e-12)[0], rel=1e-9)


def test_a_step_written_as_a_function_gives_the_same_model():
    model = replace(OSCILLATING, beta=lambda t: np.where(t < 0.15, 10, 0))
    assert model.R0 == approx(OSCILLATING.R0, rel=1e-13)


def test_a_model_is_frozen_pickles_and_shows_as_a_table():
    with pytest.raises(FrozenInstanceError):
        BACKWARD.alpha = 1
    BACKWARD.simulate([1], V=1)
    states = BACKWARD.endemic_states()
    assert [state.stable for state in states] == [False, True]
    model, states = pickle.loads(pickle.dumps((BACKWARD, states)))
    assert model == BACKWARD
    assert hash(model) == hash(BACKWARD)
    assert [state.stable for state in states] == [False, True]
    assert "<td>R0</td><td>0.79421</td>" in BACKWARD._repr_html_()
    assert "<td>stable</td><td>no</td><td>yes</td>" in states._repr_html_()


def test_zero_rates_integers_and_numpy_scalars():
    model = Chagas(
        Lambda=np.int32(10), mu=np.float32(0.5), alpha=0, L=1, delta=1, h=0, beta=0, gamma=0
    )
    assert (model.R0, model.E, model.Rc, model.endemic_states()) == (0, 2, None, [])
    assert model.disease_free.leading_eigenvalue == approx(-0.5)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"mu": 0}, ValueError, "mu must be positive, got 0"),
        ({"alpha": -1}, ValueError, "alpha must be non-negative, got -1"),
        ({"L": np.nan}, ValueError, "L must be finite, got nan"),
        ({"delta": np.inf}, ValueError, "delta must be finite, got inf"),
        ({"Lambda": "10"}, TypeError, "Lambda must be a real number, got '10'"),
        ({"Lambda": True}, TypeError, "Lambda must be a real number, got True"),
        ({"h": [1, 2]}, TypeError, r"h must be a number, a Step or a function, got \[1, 2\]"),
        ({"h": -2}, ValueError, "h must be non-negative, got -2"),
        ({"beta": lambda t: 1 - t}, ValueError, "beta must be finite and non-negative, got -"),
        ({"gamma": lambda t: 1 if t < 1 else None}, TypeError, "gamma must .* got None at 1"),
        ({"mu": 1e-300}, ValueError, "mu must be at least 1e-30, got 1e-300"),
        ({"h": 1e300}, ValueError, "h must be at most 1e\\+30 in size, got 1e\\+300"),
    ],
)
def test_bad_parameters(change, error, message):
    with pytest.raises(error, match=message):
        replace(FORWARD, **change)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: FORWARD.alpha_for(0.1), "R0 must be at least H = 0.199799"),
        (lambda: FORWARD.branch(up_to=1), "up_to must exceed 1"),
        (lambda: FORWARD.branch(points=10**6), "points must lie between 10 and 5000"),
        (lambda: replace(FORWARD, beta=Step([1], [0, 0])).branch(), "beta must not be 0"),
        (lambda: printed.Rc(replace(FORWARD, gamma=0.2, beta=10)), "not real"),
    ],
)
def test_impossible_requests(call, message):
    with pytest.raises(ValueError, match=message):
        call()
