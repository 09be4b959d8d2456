"""The checks notice a wrong formula. tests/test_claims.py runs them on the right ones."""

from dataclasses import replace

import pytest

from beyond_r0.core.claims import ClaimError
from beyond_r0.pertussis import Pertussis
from beyond_r0.pertussis.claims import CLAIMS, beyond, japan
from beyond_r0.pertussis.contacts import Contacts
from beyond_r0.pertussis.country import MADE_UP, Burden
from beyond_r0.pertussis.examples import BACKWARD
from beyond_r0.pertussis.figures import diagrams, explore_direction, runs
from beyond_r0.pertussis.printed import PaperFormulas
from beyond_r0.pertussis.quadratic import Quadratic

# The age model's claims and figures are tested beside that model.
FIGURES = {**diagrams.FIGURES, **runs.FIGURES}


def inflate(owner, name, factor):
    original = getattr(owner, name)
    if isinstance(original, property):
        return owner, name, property(lambda self: (x := original.fget(self)) and factor * x)
    return owner, name, lambda *args: factor * original(*args)


def backwards(model, x, force, right=Pertussis.equations):
    sign = 1 if model is BACKWARD else -1  # the solver would refuse the check's one run
    return {name: sign * rate for name, rate in right(model, x, force).items()}


def with_wrong_kappa(model, right=Quadratic.of):
    return replace(right(model), kappa=1.1 * right(model).kappa)


def with_third(form, right=PaperFormulas.third):
    return PaperFormulas, "third", lambda self, printed: right(self, printed=form)


def with_wrong_pi1(formulas, right=PaperFormulas.coefficients):
    pi0, pi1, pi2 = right(formulas)
    return pi0, 1.0001 * pi1, pi2


def with_no_return_from_birth(model, right=Quadratic.of):
    return replace(right(model), A=(1 - model.p) * right(replace(model, p=0)).A)


def with_wrong_period(run, right=beyond.waves):
    period, swing = right(run)
    return 1.02 * period, swing


def with_fast_clock(model, times, *rest, right=Pertussis._solve):
    return right(model, 1.01 * times, *rest)


@pytest.mark.usefixtures("shared_routes")
@pytest.mark.parametrize(
    ("key", "mistake"),
    [
        ("proposition-2-1-1", (Pertussis, "equations", backwards)),
        ("proposition-2-1-1", (Pertussis, "_solve", with_fast_clock)),
        ("theorem-2-2-1", inflate(Pertussis, "R_nu", 1.0001)),
        ("theorem-2-2-2", inflate(Pertussis, "R_global", 0.5)),
        ("theorem-2-3-1", inflate(Pertussis, "beta2_U", 1.01)),
        ("corollary-2-3-2", inflate(Pertussis, "beta2_U", 0.5)),
        ("theorem-2-3-3", with_third(True)),
        ("theorem-2-3-3", inflate(Pertussis, "R_nu_U", 1.0001)),
        ("theorem-2-3-3", (PaperFormulas, "coefficients", with_wrong_pi1)),
        ("theorem-2-3-3-iii", with_third(False)),
        ("corollary-2-3-4", with_third(True)),
        ("single-inequality", (Quadratic, "of", with_wrong_kappa)),
        ("birth-alone", (Quadratic, "of", with_no_return_from_birth)),
        ("stable-below-threshold", inflate(Quadratic, "feedback", 1.0001)),
        ("cycles", (beyond, "waves", with_wrong_period)),
        ("japan-vaccination", inflate(Burden, "age_at_first", 1.0001)),
        ("japan-waning", (Contacts, "reciprocal", property(lambda self: self.matrix))),
        ("vaccination-can-raise", inflate(beyond, "R_nu_limit", 1.3)),
        ("backward-implausible", inflate(beyond, "vaccine_immunity_for_backward", 1.1)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrong_formula_fails_its_check(monkeypatch, key, mistake):
    monkeypatch.setattr(*mistake)
    with pytest.raises(ClaimError, match=key):
        CLAIMS.verify(key)


@pytest.mark.parametrize("key", japan.CLAIMS)
def test_the_claims_on_japan_hold_on_the_contacts_that_stand_in_for_it(monkeypatch, key):
    monkeypatch.setattr(japan, "japan", lambda: MADE_UP)
    assert "made-up contacts" in CLAIMS.verify(key).evidence.summary


@pytest.mark.parametrize("name", FIGURES)
def test_every_panel_shows_something(name):
    assert all(axes.has_data() for axes in FIGURES[name]().axes)


def test_the_explorer_turns_the_branch_both_ways():
    explorer = explore_direction()
    titles = [
        explorer.still(sigma1=sigma1, sigma3=sigma3).axes[0].get_title().split()[-1]
        for sigma1, sigma3 in ((1 / 3, 1), (3, 1), (3, 9))
    ]
    assert titles == ["forward", "backward", "forward"]
