"""The figures of the age model, and that the checks of its claims can fail."""

from dataclasses import replace

import numpy as np
import pytest

from beyond_r0 import ByGroup, PertussisByAge
from beyond_r0.core.claims import ClaimError
from beyond_r0.pertussis.age._numerics import cohort, stability
from beyond_r0.pertussis.age.claims import CLAIMS
from beyond_r0.pertussis.age.examples import FORWARD, TWO_GROUPS
from beyond_r0.pertussis.age.figures import FIGURES
from beyond_r0.pertussis.age.printed import Printed
from beyond_r0.pertussis.age.results import AgeDiseaseFreeState


@pytest.mark.parametrize("term", range(5))
def test_a_wrong_term_of_Delta_is_noticed(monkeypatch, term):
    right = Printed.Delta_terms

    def wrong(self):
        return [x * (1.001 if k == term else 1) for k, x in enumerate(right(self))]

    monkeypatch.setattr(Printed, "Delta_terms", wrong)
    with pytest.raises(ClaimError):
        CLAIMS.verify("delta")


@pytest.mark.parametrize("key", ["age-thresholds", "theorem-3-3-3", "age-reduction"])
def test_a_wrong_reproduction_number_is_noticed(monkeypatch, key):
    right = PertussisByAge.R_nu.fget
    monkeypatch.setattr(PertussisByAge, "R_nu", property(lambda model: 1.1 * right(model)))
    with pytest.raises(ClaimError):
        CLAIMS.verify(key)


def test_the_printed_terms_survive_fast_waning():
    """The innermost integrals hold exp(σ2 ω) = exp(40), and so must not be subtracted."""
    model = replace(FORWARD, sigma2=10)
    assert Printed(model).Delta_terms() == pytest.approx(model.Delta_terms, rel=1e-9)


def test_a_transposed_kernel_is_noticed(monkeypatch):
    right = ByGroup.__call__
    monkeypatch.setattr(ByGroup, "__call__", lambda self, a, sigma: right(self, sigma, a))
    with pytest.raises(ClaimError):
        CLAIMS.verify("age-thresholds")


def test_a_wrong_value_of_an_eigenvalue_is_noticed(monkeypatch):
    right = stability.Response.__call__
    monkeypatch.setattr(stability.Response, "__call__", lambda self, z: right(self, 1.02 * z))
    with pytest.raises(ClaimError):
        CLAIMS.verify("theorem-3-3-3")


def test_a_shifted_threshold_of_stability_is_noticed(monkeypatch):
    lenient = property(lambda state: state._life.operator.radius < 1.0001)
    monkeypatch.setattr(AgeDiseaseFreeState, "stable", lenient)
    with pytest.raises(ClaimError):
        CLAIMS.verify("theorem-3-3-3")


def test_the_right_eigenvector_in_place_of_the_left_is_noticed(monkeypatch):
    def wrong(operator):
        right = cohort._leading_vector(operator.next_generation)
        return operator.combined(lambda p: cohort.expansion(p, right, right / (right @ right)))

    monkeypatch.setattr(cohort.Operator, "expansion", property(wrong))
    with pytest.raises(ClaimError):
        CLAIMS.verify("proposition-3-4-2")


@pytest.mark.parametrize(("sigma1", "backward"), [(0.525, False), (0.535, True)])
def test_the_direction_without_proportionate_mixing_is_that_of_the_branch(sigma1, backward):
    model = replace(TWO_GROUPS, sigma1=sigma1)
    forces = np.array([state.force for state in model.with_R_nu(1 - 1e-8).endemic_states()])
    assert model.backward == (forces < 1e-3).any() == backward


@pytest.mark.parametrize("name", FIGURES)
def test_each_figure_has_data_in_every_panel(name):
    assert all(axes.has_data() for axes in FIGURES[name]().axes)
