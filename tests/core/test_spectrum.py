import numpy as np
import pytest
from pytest import approx
from scipy.special import lambertw

from beyond_r0 import SolverError
from beyond_r0.core.branch import trace
from beyond_r0.core.roots import positive_quadratic_roots, roots_between, turning_points
from beyond_r0.core.spectrum import Characteristic, Eigenvalues


def delayed(gain):
    """z + gain exp(-z), whose zeros are the branches of Lambert's W at -gain."""
    return Characteristic(
        lambda z: z + gain * np.exp(-z), lambda x: abs(x) + abs(gain) * np.exp(-x), -8, 1
    )


@pytest.mark.parametrize("gain", [-2, 0.01, 0.3, 1, np.pi / 2 - 1e-7, np.pi / 2 + 1e-7, 9, 200])
def test_zeros_of_a_delay_equation_are_counted_and_the_rightmost_is_found(gain):
    zeros = lambertw(-gain, np.arange(-100, 100))
    assert delayed(gain).unstable == np.sum(zeros.real > 0)
    assert delayed(gain).leading == approx(complex(lambertw(-gain)), rel=1e-9)


@pytest.mark.parametrize("peak", [1.3, 1.7, 2.1, 2.9])
def test_a_long_lag_that_matters_only_near_a_resonance_is_resolved(peak):
    """Its zeros are 2π/80 apart, far closer than the first points of the contour."""

    def gain(z):
        return 1e-5 * peak / ((z + 1) ** 2 + peak**2)

    # Each zero solves z = (log gain(z) + 2πik) / 80, which contracts.
    zeros, turns = np.zeros(100, complex), 2j * np.pi * np.arange(100)
    for _ in range(30):
        zeros = (np.log(gain(zeros)) + turns) / 80
    spectrum = Characteristic(
        lambda z: 1 - gain(z) * np.exp(-80 * z), lambda x: 40, -0.2, 1, longest=80
    )
    assert spectrum.leading == approx(zeros[zeros.real.argmax()], rel=1e-9)


def test_without_a_zero_the_leading_value_is_the_floor():
    assert Characteristic(lambda z: z + 5, lambda x: 10, -1).leading == -1


def test_an_absurd_contour_is_refused():
    with pytest.raises(SolverError, match="stability cannot be decided"):
        delayed(1e9).count(0)


def test_hopf_points_of_a_delay_equation():
    branch = trace(np.linspace(0.5, 9, 4), lambda p: (p, p, p), delayed, [], ("a", "b", "c"))
    exact = [np.pi / 2, 5 * np.pi / 2]
    assert [point.parameter for point in branch.hopfs] == approx(exact, rel=1e-10)
    assert [point.frequency for point in branch.hopfs] == approx(exact, rel=1e-10)
    assert (branch.stable == (branch.size < 1.5)).all()


def test_a_hopf_point_right_beside_a_fold_is_not_lost():
    def spectrum(p):
        return Eigenvalues(np.array([1 - p, p - 1.01 + 1j, p - 1.01 - 1j]))

    branch = trace(np.array([0.5, 2]), lambda p: (p, p, p), spectrum, [1.0], ("a", "b", "c"))
    assert [point.parameter for point in branch.folds + branch.hopfs] == approx([1, 1.01])


def test_two_roots_that_nearly_touch():
    def function(x):
        return (x - 0.31) ** 2 - 1e-14

    knots = [0, *turning_points(function, np.linspace(0, 1, 11)), 1]
    assert roots_between(function, knots) == approx([0.31 - 1e-7, 0.31 + 1e-7], abs=1e-12)
    assert roots_between(function, knots, slack=1e-13) == approx([0.31])


@pytest.mark.parametrize(
    ("b", "c", "roots"), [(-3, 2, [1, 2]), (1, -2, [1]), (-2, 1, [1]), (-2, 0, [2]), (2, 0, [])]
)
def test_positive_roots_of_a_quadratic(b, c, roots):
    assert positive_quadratic_roots(1, b, c) == roots
