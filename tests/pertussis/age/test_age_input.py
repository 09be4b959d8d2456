"""Bad input to the age model gets a message that names the argument, the rule and the value."""

from dataclasses import replace

import numpy as np
import pytest

from beyond_r0 import ByGroup, Separable, SolverError, Step
from beyond_r0.pertussis.age import figures
from beyond_r0.pertussis.age.examples import FORWARD, PERTUSSIS_LIKE
from beyond_r0.pertussis.age.printed import Printed

MANY = Step(np.linspace(0.1, 3.9, 1500), np.ones(1501))


@pytest.mark.parametrize(
    ("fields", "error", "message"),
    [
        ({"omega": 0}, ValueError, "omega must be positive, got 0"),
        ({"omega": np.inf}, ValueError, "omega must be finite, got inf"),
        ({"rho1": -1}, ValueError, "rho1 must be non-negative, got -1"),
        ({"sigma2": np.nan}, ValueError, "sigma2 must be finite, got nan"),
        ({"sigma3": "1"}, TypeError, "sigma3 must be a real number, got '1'"),
        ({"p": 1.5}, ValueError, "p must lie between 0 and 1, got 1.5"),
        ({"rho2": 1e12}, ValueError, r"rho2 times omega must be at most 1e\+09 .* got 1e\+12"),
        ({"psi_decay": -100}, ValueError, "psi_decay times omega must be at most 300 .* got -100"),
        ({"psi": 0}, ValueError, "psi must be positive at some age below omega, got 0"),
        ({"psi": Step([5], [0, 1])}, ValueError, "psi must be positive at some age below omega"),
        ({"nu": [1, 2]}, TypeError, r"nu must be a number, a Step or .* got \[1, 2\]"),
        ({"nu": lambda a: 1 - a}, ValueError, "nu must be finite and non-negative, got -"),
        ({"nu": MANY}, ValueError, "at most 1000 breaks in all, got 1500"),
        ({"beta1": np.eye(2)}, TypeError, "beta1 must be a number, a Separable, a ByGroup or"),
        ({"beta1": Step([1], [1, 2])}, TypeError, "beta1 must be a number, a Separable"),
        ({"beta2": -2}, ValueError, "beta2 must be non-negative, got -2"),
        ({"beta2": lambda a: a}, TypeError, "beta2 is needed at .* but 2 were given"),
        ({"beta2": lambda a, s: a - s}, ValueError, r"beta2 must be finite .* got -.* at \("),
        ({"beta2": lambda a, s: 1j * a}, TypeError, "beta2 must return real numbers"),
        (
            {"beta1": Separable(1, lambda a: 2 - a)},
            ValueError,
            "the infectivity of beta1 must be finite and non-negative",
        ),
    ],
)
def test_fields(fields, error, message):
    with pytest.raises(error, match=message):
        replace(FORWARD, **fields)


@pytest.mark.parametrize(
    ("breaks", "matrix", "error", "message"),
    [
        (
            [2, 1],
            np.eye(3),
            ValueError,
            "breaks must be strictly increasing, got 2.0 followed by 1",
        ),
        ([1], np.eye(3), ValueError, r"matrix must have 2 rows of 2 .* got shape \(3, 3\)"),
        ([1], [[1, 2], [3]], ValueError, "got rows of unequal length"),
        ([1], [[1, 2], [-3, 4]], ValueError, r"matrix\[1\]\[0\] must be non-negative, got -3"),
        ([1], [[1, np.nan], [3, 4]], ValueError, r"matrix\[0\]\[1\] must be finite, got nan"),
        ([1], "table", TypeError, "matrix must be a table of real numbers, got 'table'"),
        (range(1, 300), np.eye(300), ValueError, "breaks may hold at most 199 numbers"),
    ],
)
def test_by_group(breaks, matrix, error, message):
    with pytest.raises(error, match=message):
        ByGroup(breaks, matrix)


@pytest.mark.parametrize(
    ("times", "options", "error", "message"),
    [
        ([2, 1], {}, ValueError, "times must be strictly increasing"),
        ([], {}, ValueError, "times must hold at least one time"),
        ([1e9], {}, ValueError, r"times must end by 2e\+04 .* use endemic_states"),
        ([1], {"i1": 0.2}, ValueError, "to 1 at every age, got 1.2 at age .* leave s1 out"),
        ([1], {"i1": Step([3, 3.0001], [0, 0.2, 0])}, ValueError, "got 1.2 at age 3"),
        ([1], {"v": -0.1}, ValueError, "v must be non-negative, got -0.1"),
        ([1], {"v": lambda a: -a}, ValueError, "v must be finite and non-negative"),
        ([1], {"v": None}, TypeError, "v must be a number, a Step or a function"),
        ([1], {"rtol": 1e-13}, ValueError, "rtol must be at least 1e-09"),
        ([1], {"step": 0}, ValueError, "step must be positive, got 0"),
        ([1], {"step": 1e-9}, ValueError, "step must reach the last time in at most 50000 steps"),
    ],
)
def test_simulate(times, options, error, message):
    with pytest.raises(error, match=message):
        FORWARD.simulate(times, s1=1, **options)


def test_other_calls():
    with pytest.raises(ValueError, match="susceptibility must be non-negative, got -1"):
        Separable(-1, 1)
    with pytest.raises(ValueError, match=r"ages must not exceed omega = 4, got 5\.0"):
        FORWARD.disease_free.profile([1, 5])
    with pytest.raises(ValueError, match="got 3000 times and 3000 ages; ask for fewer"):
        FORWARD.simulate(np.linspace(0, 1, 3000), s1=1).profile(np.linspace(0, 4, 3000))
    with pytest.raises(ValueError, match="up_to must be positive, got 0"):
        FORWARD.branch(0)
    with pytest.raises(ValueError, match="factor must be non-negative, got -1"):
        FORWARD.scaled(-1)
    with pytest.raises(TypeError, match="beta1 and beta2 must be Separable"):
        Printed(replace(FORWARD, beta1=1)).R_nu()
    with pytest.raises(ValueError, match="model must have an endemic state"):
        figures.age_profiles(FORWARD.scaled(0.1))


def test_what_cannot_be_computed_is_refused():
    def noise(a):
        return 0.5 + 0.4 * np.sin(1e7 * a)

    with pytest.raises(ValueError, match="the initial shares must be smooth"):
        FORWARD.simulate([1], s1=noise, v=lambda a: 1 - noise(a))
    with pytest.raises(SolverError, match="step is too long for Newton's method, got 1"):
        replace(PERTUSSIS_LIKE, nu=0).simulate([5], s1=0.999, i1=0.001, step=1)


@pytest.mark.parametrize(
    ("name", "options", "error", "message"),
    [
        ("rho1", {"between": (1, 2)}, ValueError, "must be 'scale', 'R0' or 'R_nu', got 'rho1'"),
        (2, {"up_to": 3}, ValueError, "name must be 'scale', 'R0' or 'R_nu', got 2"),
        ("R0", {"between": 2}, TypeError, "between must be a pair"),
        ("R0", {"between": (2, 1)}, ValueError, "between must rise"),
        ("R0", {"between": (-1, 1)}, ValueError, r"between\[0\] must be non-negative, got -1"),
        ("R0", {"between": (1, 2), "up_to": 2}, ValueError, "give between or up_to, not both"),
    ],
)
def test_branch(name, options, error, message):
    with pytest.raises(error, match=message):
        FORWARD.branch(name=name, **options)


@pytest.mark.parametrize("name", ["R0", "R_nu"])
def test_a_reproduction_number_that_scaling_cannot_reach(name):
    silent = replace(FORWARD, beta1=0, nu=0)
    with pytest.raises(ValueError, match=f"{name} must be non-negative, got -1"):
        getattr(FORWARD, f"with_{name}")(-1)
    with pytest.raises(ValueError, match=f"the model's {name} is 0, which no scaling"):
        getattr(silent, f"with_{name}")(2)
    with pytest.raises(ValueError, match=f"the model's {name} is 0, which no scaling"):
        silent.branch(name, between=(1, 2))
