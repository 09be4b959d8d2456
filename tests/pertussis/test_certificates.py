"""The ODE's certificates refuse false statements. tests/test_claims.py runs the true ones."""

from dataclasses import replace

import numpy as np
import pytest
from flint import ctx

from beyond_r0.core.claims import BITS, Refused
from beyond_r0.pertussis import Pertussis
from beyond_r0.pertussis.claims.certificates import (
    hopf_points,
    missing_denominator,
    stable_below_threshold,
)
from beyond_r0.pertussis.examples import (
    BACKWARD,
    OSCILLATING,
    WRONGLY_EXCLUDED,
    WRONGLY_PROMISED,
)
from beyond_r0.pertussis.experiments import in_unit


@pytest.fixture(autouse=True)
def precision():
    with ctx.workprec(BITS):
        yield


@pytest.mark.parametrize(
    ("models", "step"),
    [
        ({"promised": BACKWARD}, "has no endemic state"),
        ({"promised": replace(WRONGLY_PROMISED, beta2=11.9)}, "larger root of G"),
        ({"promised": replace(WRONGLY_PROMISED, beta2=12)}, "Rν < 1"),
        ({"promised": replace(WRONGLY_PROMISED, nu=1, beta2=5)}, r"\(i\) and \(ii\) fail"),
        ({"promised": WRONGLY_EXCLUDED}, "promises two states"),
        ({"excluded": replace(WRONGLY_EXCLUDED, beta2=30)}, "has two endemic states"),
        ({"excluded": in_unit(WRONGLY_EXCLUDED, 80)}, "promises no state"),
        ({"excluded": replace(WRONGLY_EXCLUDED, p=0.1)}, "speaks of this model"),
    ],
)
def test_a_model_that_is_no_counterexample_is_refused(models, step):
    with pytest.raises(Refused, match=step):
        missing_denominator(**models)


@pytest.mark.parametrize(
    ("model", "step"),
    [
        (replace(BACKWARD, beta2=40), "Rν < 1"),
        (replace(BACKWARD, beta2=20), "two endemic states"),
        (replace(OSCILLATING, beta1=50), "the larger state is stable"),
    ],
)
def test_a_model_without_a_stable_state_below_the_threshold_is_refused(model, step):
    with pytest.raises(Refused, match=step):
        stable_below_threshold((model,))


@pytest.mark.parametrize(
    ("model", "step"),
    [
        (replace(OSCILLATING, sigma2=10), "just two crossings"),
        (replace(OSCILLATING, beta1=50), "Rν > 1"),
    ],
)
def test_a_model_without_two_hopf_points_is_refused(model, step):
    with pytest.raises(Refused, match=step):
        hopf_points(model)


def test_another_models_hopf_points_are_where_its_eigenvalues_cross():
    model = replace(OSCILLATING, beta1=118, nu=0.01)
    words = hopf_points(model).replace(",", "").split()
    first, second = (float(word) for word in words if word[0].isdigit() and word != "0")
    rates = np.outer([first, second], [0.9999, 1.0001]).ravel()
    stable = [replace(model, beta2=rate).endemic_states()[0].stable for rate in rates]
    assert stable == [True, False, False, True]


@pytest.mark.parametrize("certificate", [missing_denominator, stable_below_threshold, hopf_points])
def test_a_proof_about_other_equations_than_the_packages_is_refused(monkeypatch, certificate):
    def slower(model, root, right=Pertussis._endemic):
        return right(replace(model, sigma2=0.999 * model.sigma2), 0.999 * root)

    monkeypatch.setattr(Pertussis, "_endemic", slower)
    with pytest.raises(Refused, match="as the package says"):
        certificate()
