import pickle

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.integrate import quad

from beyond_r0 import Step
from beyond_r0.core.cohorts import Cohort
from beyond_r0.core.piecewise import resolve
from beyond_r0.core.rates import evaluate, scaled


def test_a_step_takes_its_new_value_at_the_break():
    assert Step([1, 2], [5, 6, 7])([0, 0.999, 1, 2, 1e9]).tolist() == [5, 5, 6, 7, 7]
    assert Step([], [3])(2.0) == 3
    assert Step(np.array([1]), (0, 2)) == Step([1.0], [0.0, 2.0])


@pytest.mark.parametrize(
    ("breaks", "values", "error", "message"),
    [
        ([2, 1], [1, 1, 1], ValueError, "breaks must be strictly increasing, got 2.0 followed by"),
        ([1], [1], ValueError, "one more number than breaks, got 1 values for 1 breaks"),
        ([1], [1, -1], ValueError, r"values\[1\] must be non-negative, got -1"),
        ([np.inf], [1, 1], ValueError, r"breaks\[0\] must be finite, got inf"),
        ([1], ["a", "b"], TypeError, "values must be a sequence of real numbers"),
        ([1], [1, [2]], TypeError, "values must be a sequence of real numbers"),
        (range(5000), range(5001), ValueError, "breaks may hold at most 2000 numbers"),
    ],
)
def test_bad_steps(breaks, values, error, message):
    with pytest.raises(error, match=message):
        Step(breaks, values)


def test_a_function_must_return_real_numbers():
    with pytest.raises(TypeError, match="h must return real numbers"):
        evaluate("h", lambda t: 1j * t, np.ones(2))


def test_scaling_keeps_the_kind_of_rate_and_pickles():
    assert (scaled(2.0, 3), scaled(Step([1], [1, 2]), 3)) == (6, Step([1], [3, 6]))
    assert pickle.loads(pickle.dumps(scaled(np.exp, 3)))(np.zeros(1)) == 3


@pytest.mark.parametrize(
    "function",
    [
        lambda t: np.exp(-t / 0.01),
        lambda t: np.clip(t - 4, 0, 2),
        lambda t: np.exp(-(((t - 30) / 0.05) ** 2)),
        lambda t: np.sqrt(t) * np.exp(-t),
        lambda t: 1 / (1 + np.exp(20 * (7 - t))),
        lambda t: np.where(t <= np.pi, 1 + np.sin(t), 0.2),
        lambda t: 2,
    ],
)
def test_a_function_is_fitted_closely(function):
    ages = np.random.default_rng(0).uniform(0, 1, 20000) ** 3 * 1000
    assert resolve("h", function, 1000)(ages) == approx(evaluate("h", function, ages), abs=2e-9)


def test_jumps_in_a_function_are_located():
    fit = resolve("h", lambda t: np.where(t < np.e, np.cos(t / 5), 3.0 * (t < 7)), 500)
    assert fit.jumps == approx([np.e, 7], rel=1e-14)
    assert fit.edges[-1] == approx(7)


def test_noise_is_refused():
    with pytest.raises(ValueError, match="give tabulated or noisy values as a Step"):
        resolve("h", lambda t: np.sin(1e9 * t) ** 2, 100)


@pytest.mark.parametrize("z", [0, -0.05, 0.3 + 2j, 400j, 50])
@pytest.mark.parametrize(
    ("gamma", "cumulative"),
    [
        (Step([2], [0, 1]), lambda t: max(t - 2, 0)),
        (lambda t: 1 - np.exp(-t), lambda t: t + np.expm1(-t)),
    ],
)
def test_transforms_match_oscillatory_quadrature(z, gamma, cumulative):
    cohort = Cohort(resolve("gamma", gamma, 100) + 0.1, [resolve("h", Step([1], [3, 0.5]), 100)])

    def integrand(t):
        return (3 if t < 1 else 0.5) * np.exp(-(0.1 + np.real(z)) * t - cumulative(t))

    real, imaginary = (
        sum(
            quad(integrand, a + 1e-15, b - 1e-15, weight=kind, wvar=np.imag(z), epsabs=1e-13)[0]
            for a, b in [(0, 1), (1, 2), (2, 50)]
        )
        for kind in ("cos", "sin")
    )
    assert cohort.transform(z)[1] == approx(real - 1j * imaginary, rel=1e-8)
    assert abs(cohort.transform(z)[1] * (z + 0.05)) <= cohort.bounds(-0.05)[1][1]


def test_the_first_moment_also_where_a_piece_neither_grows_nor_decays():
    cohort = Cohort(resolve("gamma", Step([2], [0, 1]), 100), [])
    assert cohort.moment(0.0) == approx([2 + 3], rel=1e-13)


def test_a_step_follows_the_labels_of_a_series():
    sorted_as_text = pd.Series({"0-4": 1.0, "15+": 3.0, "5-14": 2.0})
    assert Step([5, 15], sorted_as_text).values == (1, 2, 3)
