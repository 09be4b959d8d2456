"""Bad input and requests beyond the limits: each message names the argument, rule and value."""

import math
from dataclasses import replace

import numpy as np
import pytest

from beyond_r0 import SolverError, Step
from beyond_r0.front import figures
from beyond_r0.front._numerics import march
from beyond_r0.front.examples import DIFFUSING, ENDEMIC, SPREADING, VANISHING, outbreak


@pytest.mark.parametrize(
    ("model", "name"),
    [(SPREADING, name) for name in vars(SPREADING)] + [(ENDEMIC, name) for name in vars(ENDEMIC)],
)
def test_every_field_is_checked(model, name):
    for value, kind, rule in [
        (-1, ValueError, "(non-negative|positive), got -1"),
        (math.nan, ValueError, "finite, got nan"),
        (math.inf, ValueError, "finite, got inf"),
        ("1", TypeError, "real number, got '1'"),
        (1e200, ValueError, r"got 1e\+200"),
    ]:
        with pytest.raises(kind, match=f"{name} must .*{rule}"):
            replace(model, **{name: value})


@pytest.mark.parametrize(
    ("change", "kind", "message"),
    [
        ({"h0": 0}, ValueError, "h0 must be positive, got 0"),
        ({"h0": 1e5}, ValueError, "h0 must lie between 0.0001 and 10000, got 100000"),
        ({"S0": -1}, ValueError, "S0 must be non-negative, got -1"),
        ({"S0": "1"}, TypeError, "S0 must be a number, a Step or a function, got '1'"),
        ({"S0": math.cos}, ValueError, "S0 must be finite and non-negative, got -"),
        ({"S0": lambda x: 1 - x / 50}, ValueError, "S0 must be finite and non-negative, .* at 50"),
        ({"S0": Step([5], [1, 1e5])}, ValueError, "largest value of S0 must .* got 100000"),
        ({"S0": lambda x: 1 + np.sin(1e7 * x)}, SolverError, "S0 is needed up to x=2, but"),
        ({"h0": None}, TypeError, "needs both h0 and I0, or an earlier run as after"),
        ({"I0": None}, TypeError, "needs both h0 and I0"),
        ({"I0": 1.0}, TypeError, "I0 must be a function of x .* got 1.0"),
        ({"I0": math.cos}, ValueError, "I0 must be finite and non-negative, got -.* at 1.57"),
        ({"I0": np.cos}, ValueError, "I0 must be finite and non-negative, got -.* at 1.57"),
        ({"I0": np.exp}, ValueError, "I0 must vanish at the front h0=2, got 7.389"),
        ({"I0": lambda x: x * np.nan}, ValueError, "I0 must be finite"),
        ({"I0": lambda x: 1e9 * (2 - x)}, ValueError, r"largest value of I0 must .* got 2e\+09"),
        ({"I0": lambda x: (2 - x) * np.sin(1e4 * x) ** 2}, SolverError, "I0 is too rough"),
        ({"times": [2, 1]}, ValueError, "times must be strictly increasing, got 2.0 followed by 1"),
        ({"times": []}, ValueError, "times must hold at least one time"),
        ({"times": [1e9]}, ValueError, r"times must not exceed 1e\+07, got 1e\+09; shorten"),
        ({"times": range(30_000)}, ValueError, "times may hold at most 20000 numbers, got 30000"),
        ({"rtol": 1e-12}, ValueError, "rtol must be at least 1e-08 and below 1, got 1e-12"),
        ({"cells": 1000}, ValueError, "cells must lie between 1 and 128, got 1000"),
        ({"step": 1e-9}, ValueError, "step must be at least 0.002 for this run, got 1e-09"),
        ({"step": 5}, SolverError, "step=5 is too long"),
    ],
)
def test_front_runs(change, kind, message):
    with pytest.raises(kind, match=message):
        SPREADING.simulate(**{"times": [10], **outbreak(), **change})


@pytest.mark.parametrize(
    ("change", "kind", "message"),
    [
        ({"S": -1}, ValueError, "S must be non-negative, got -1"),
        ({"I": "1"}, TypeError, "I must be a number, .* got '1'"),
        ({"I": lambda t: 1 + t}, ValueError, "I must be finite and non-negative, got -1.0 at -2"),
        ({"times": [1e9]}, ValueError, r"times must not exceed 1e6/m = 1e\+07, got 1e\+09"),
        ({"rtol": 0}, ValueError, "rtol must be positive, got 0"),
        ({"step": 1e-9}, ValueError, "step must be at least 0.0001, since .* got 1e-09"),
    ],
)
def test_delayed_runs(change, kind, message):
    with pytest.raises(kind, match=message):
        ENDEMIC.simulate(**{"times": [10], "S": 9, "I": 1, **change})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: DIFFUSING.final_position(**outbreak()), "d must be 0 for final_position, got 1"),
        (lambda: replace(SPREADING, gamma=1e-9).semi_waves(), "gamma must be at least .* 1e-09"),
        (lambda: replace(SPREADING, gamma=2).branch(), "gamma must lie between 0 and 1 .* got 2"),
        (lambda: SPREADING.branch(up_to=5), "up_to must lie between mu_star=8.43707 .* got 5"),
        (lambda: SPREADING.branch("c", between=(1, 2)), "name must be 'gamma', .* got 'c'"),
        (lambda: SPREADING.branch(between=(9, 20), up_to=30), "up_to must go .* got up_to=30"),
        (lambda: SPREADING.branch("d", up_to=3), "up_to must go with 'mu'"),
        (lambda: SPREADING.branch(between=(20, 9)), "between must rise"),
        (lambda: SPREADING.branch("d", between=(-1, 1)), "d must be non-negative, got -1"),
        (lambda: SPREADING.branch(between=(9, 1e13)), r"mu must lie between .* got 1e\+13"),
        (lambda: SPREADING.branch("gamma", between=(0, 1)), "gamma must lie between 0 and 1"),
        (lambda: SPREADING.with_R0(0), "R0 must be positive, got 0"),
        (lambda: SPREADING.with_R0(1e-9), "R0 must lie between 1e-06 and .* got 1e-09"),
        (lambda: SPREADING.semi_waves()[0].profile([np.nan]), "z must not be NaN"),
        (lambda: SPREADING.simulate([0], **outbreak()).profile([-1]), r"x\[0\] must be non-neg"),
        (lambda: replace(ENDEMIC, m=0), "m must be positive, got 0"),
        (lambda: figures.settling(VANISHING), "model must have mu above mu_star"),
        (lambda: figures.phase_plane(DIFFUSING), "model must have d = 0"),
    ],
)
def test_other_calls(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(
    ("change", "kind", "message"),
    [
        ({"after": 3}, TypeError, r"after must be a run of this kind of model .FrontRun., got 3"),
        ({"h0": 2}, ValueError, "after and h0 both set the start"),
        ({"I0": np.cos}, ValueError, "after and I0 both set the start"),
        ({"S0": 1.0}, ValueError, "after and S0 both set the start"),
        ({"times": [0.5, 2]}, ValueError, "times must not begin before 1.0"),
        ({"cells": 8}, ValueError, "cells must not go with after"),
    ],
)
def test_continued_front_runs(change, kind, message):
    with pytest.raises(kind, match=message):
        SPREADING.simulate(**{"times": [2], "after": SPREADING.simulate(1, **outbreak()), **change})


def test_final_position_needs_even_ground():
    with pytest.raises(TypeError, match="S0 must be a number for final_position"):
        VANISHING.final_position(**outbreak(), S0=Step([5], [1, 0]))


def test_a_branch_in_gamma_needs_its_range():
    with pytest.raises(TypeError, match=r"between must be a pair .* got None"):
        SPREADING.branch("gamma")


def test_a_run_that_exhausts_its_steps_raises(monkeypatch):
    monkeypatch.setattr(march, "MOST_STEPS", 5)
    with pytest.raises(SolverError, match=r"could not get past t=.* raise rtol"):
        SPREADING.simulate([40], **outbreak())
