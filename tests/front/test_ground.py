"""A profile as S0."""

import pickle
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from scipy.special import erf

from beyond_r0 import Front, Step
from beyond_r0.front.examples import DIFFUSING, SPREADING, VANISHING, outbreak
from tests.front.differences import extrapolated

FIGURE_1 = outbreak()
BELT = Step([1, 4, 5], [0.5, 1, 0, 1.3])


@pytest.mark.parametrize("d", [0, 0.5])
def test_a_smooth_profile_agrees_with_finite_differences(d):
    def S0(x):
        return (1 + 0.5 * np.tanh(x - 3)) * (1 - np.exp(-((x - 2.5) ** 2)))

    model = Front(gamma=0.3, mu=4, d=d)
    other = extrapolated(model, [1, 8], **FIGURE_1, S0=S0, cells=60, reach=12, rtol=1e-6)
    assert model.simulate([1, 8], **FIGURE_1, S0=S0, rtol=1e-4).h == pytest.approx(other, rel=1e-4)


@pytest.mark.parametrize(
    "S0", [Step([1, 4], [0.5, 1, 0]), BELT, Step([3, 3.001], [1, 300, 1])], ids=str
)
def test_a_front_stalls_where_the_stationary_problem_says(S0):
    """The exposure w has w″ + S0 (1 − exp(−w)) − γw + q = 0, as `stall.py` explains."""

    def rates(x, y, middle):
        q = FIGURE_1["I0"](x) if middle < 2 else -1 / VANISHING.mu
        return [y[1], S0(middle) * np.expm1(-y[0]) + VANISHING.gamma * y[0] - q]

    def slope_at_wall(h):
        y, ends = [0, 0], sorted({0, 2, h, *(x for x in S0.breaks if x < h)}, reverse=True)
        for span in pairwise(ends):
            y = solve_ivp(rates, span, y, args=[sum(span) / 2], rtol=1e-9, atol=1e-11).y[:, -1]
        return y[1]

    run = VANISHING.simulate([1000], **FIGURE_1, S0=S0)
    stop = brentq(slope_at_wall, 0.95 * run.h[0], 1.05 * run.h[0], xtol=1e-6)
    assert run.h[0] == pytest.approx(stop, rel=1e-3)
    assert abs(run.defect[0]) < 3e-3


@pytest.mark.parametrize("height", [0, 1e-12])
def test_without_an_epidemic_a_belt_fills_by_diffusion(height):
    run = DIFFUSING.simulate([0, 0.01, 3], **outbreak(height=height), S0=Step([1, 4], [1, 0, 2]))
    x, sigma = np.linspace(0, 30, 200), 2 * np.sqrt(run.t[1:, None])
    below = [(erf((end - x) / sigma) + erf((end + x) / sigma)) / 2 for end in (1, 4)]
    assert pytest.approx(below[0] + 2 * (1 - below[1]), abs=1e-9) == run.profile(x).S[1:]
    assert run.profile([0.5, 3, 1e9], 0).S.tolist() == [1, 0, 2]


@pytest.mark.parametrize("d", [0, 1])
def test_totals_from_the_reported_profiles(d):
    run = replace(SPREADING, d=d).simulate(np.linspace(0, 4, 81), **FIGURE_1, S0=BELT)
    x = np.arange(0.0005, 30, 0.001)
    S, I = run.profile(x, -1)
    assert S.min() >= 0
    assert run.h[-1] > BELT.breaks[-1]
    assert run.incidence[-1] == pytest.approx(30 * np.mean(S * I), rel=1e-4)
    infections = 30 * np.mean(BELT(x) - S)
    assert np.trapezoid(run.incidence, run.t) == pytest.approx(infections, rel=2e-3)
    assert np.abs(run.defect).max() < 3e-3


def test_a_steady_wave_does_not_step_over_a_narrow_belt():
    """Far from the start, the delay that a belt causes does not depend on where it lies."""
    plain = SPREADING.simulate([400], **FIGURE_1, rtol=1e-4).h[0]
    near, far = (
        SPREADING.simulate([400], **FIGURE_1, S0=S0).h[0]
        for S0 in (Step([40, 40.05], [1, 0, 1]), lambda x: 1.0 * (abs(x - 150) > 0.025))
    )
    assert plain - near > 0.1
    assert plain - far == pytest.approx(plain - near, rel=0.1)


def test_a_function_with_jumps_is_its_step_and_pickles():
    exact = DIFFUSING.simulate([2, 4], **FIGURE_1, S0=BELT)
    first = DIFFUSING.simulate([2], h0=2, I0=lambda x: FIGURE_1["I0"](x), S0=lambda x: 1 * BELT(x))
    first, x = pickle.loads(pickle.dumps(first)), np.linspace(0, 40, 81)
    assert pytest.approx(exact.profile(x, 0).S, abs=1e-3) == first.profile(x, 0).S
    assert DIFFUSING.simulate([4], after=first).h[0] == pytest.approx(exact.h[1], rel=1e-3)
