"""The figures of the age model, and that the checks of its claims can fail."""

import pytest

from beyond_r0 import PertussisByAge
from beyond_r0.core.claims import ClaimError
from beyond_r0.pertussis.age.claims import CLAIMS
from beyond_r0.pertussis.age.figures import FIGURES
from beyond_r0.pertussis.age.printed import Printed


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


@pytest.mark.parametrize("name", FIGURES)
def test_each_figure_has_data_in_every_panel(name):
    assert all(axes.has_data() for axes in FIGURES[name]().axes)
