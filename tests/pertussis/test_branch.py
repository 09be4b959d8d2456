"""The bifurcation diagram of the ODE, against states that are found one model at a time."""

from dataclasses import replace

import numpy as np
import pytest

from beyond_r0.pertussis.examples import BACKWARD, CASES, FORWARD, OSCILLATING, UNVACCINATED


@pytest.mark.parametrize(
    ("model", "parameter", "folds"),
    [
        (BACKWARD, "beta2", 1),
        (BACKWARD, "beta1", 0),  # Its fold would need a negative rate.
        (FORWARD, "beta2", 0),
        (UNVACCINATED, "beta1", 1),
        (UNVACCINATED, "beta2", 1),
        (CASES["2.3.3"]["(1)"], "beta2", 0),
        (replace(BACKWARD, nu=0, p=0.4), "beta2", 1),
    ],
)
def test_every_point_is_a_steady_state(model, parameter, folds):
    branch = model.branch(parameter, points=40)
    assert len(branch.folds) == folds
    assert branch.size.size >= 40
    assert (np.diff(branch.size) > 0).all()
    for rate, R_nu, force in zip(branch.parameter, branch.reproduction, branch.size, strict=True):
        there = replace(model, **{parameter: rate})
        assert there.gain(force) == pytest.approx(1, abs=1e-11)
        assert there.R_nu == R_nu
    for fold in branch.folds:
        sides = [replace(model, **{parameter: fold.parameter * (1 + e)}) for e in (-1e-9, 1e-9)]
        assert [len(side.endemic_states()) for side in sides] == [0, 2]


def test_the_default_parameter_is_the_papers():
    assert BACKWARD.branch().parameter_name == "beta2"
    assert UNVACCINATED.branch().parameter_name == "beta1"


def test_stability_changes_at_the_fold():
    branch = BACKWARD.branch()
    (fold,) = branch.folds
    assert (fold.parameter, fold.size) == pytest.approx((25.35899667, 1.823891396), rel=1e-9)
    assert (branch.stable == (branch.size > fold.size)).all()


@pytest.mark.parametrize(
    ("beta1", "expected"), [(120, [267.0834047, 660.1028390]), (50, [1104.260944])]
)
def test_hopf_points_match_reference_values(beta1, expected):
    branch = replace(OSCILLATING, beta1=beta1).branch("beta2", highest_rate=2000)
    assert [point.parameter for point in branch.hopfs] == pytest.approx(expected, rel=1e-9)


def test_a_range_without_states_gives_an_empty_branch():
    assert BACKWARD.branch(highest_rate=20).size.size == 0


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (BACKWARD, {"parameter": "nu"}, "parameter must be 'beta1' or 'beta2', got 'nu'"),
        (BACKWARD, {"highest_rate": -1}, "highest_rate must be positive, got -1"),
        (BACKWARD, {"highest_rate": 1e20}, r"highest_rate must be at most .*, got 1e\+20"),
        (BACKWARD, {"points": 10**9}, "points must lie between 10 and 20000"),
        (replace(BACKWARD, p=1), {"parameter": "beta1"}, "nobody .* a first infection"),
    ],
)
def test_bad_requests_are_refused(model, options, message):
    with pytest.raises(ValueError, match=message):
        model.branch(**options)
