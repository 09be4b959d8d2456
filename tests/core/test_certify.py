"""The trusted part of the certificates proves true statements, and refuses false ones."""

import cmath
import doctest
import re
import sys
from pathlib import Path

import pytest
from flint import acb, arb, ctx, fmpq, fmpq_poly
from scipy.integrate import quad
from scipy.special import lambertw

from beyond_r0 import Step
from beyond_r0.core import certify
from beyond_r0.core.claims import Claim, ClaimError, Claims, Evidence, Refused, Support, Verdict


def test_a_decimal_is_read_as_it_is_written():
    assert certify.exact(0.15) == certify.exact("3/20") == fmpq(3, 20)
    assert certify.exact(1e5) == 100_000
    assert certify.ball(0.1, 0.3).contains(arb(fmpq(3, 10)))


@pytest.mark.parametrize(
    "comparison", [arb(0, 1) > 0, arb("nan") > 0, arb("nan") <= 0, 1 / arb(0, 1) > 0, arb(1), None]
)
def test_only_a_proved_comparison_is_accepted(comparison):
    with pytest.raises(Refused, match="could not prove that it is so"):
        certify.require(comparison, "it is so")


def test_an_enclosure_must_match_the_packages_number():
    certify.require_near(arb(2).sqrt(), 2**0.5, "root")
    for wrong in arb("1.4142"), arb("1.414213562373 +/- 0.01"), arb("nan"):
        with pytest.raises(Refused, match="as the package says"):
            certify.require_near(wrong, 2**0.5, "root")


def test_a_true_inequality_is_proved_on_an_interval():
    assert certify.everywhere(lambda x: x * (1 - x) < certify.ball("0.2501"), 0, 1, "it is so") > 1


@pytest.mark.parametrize(
    "false",
    [
        lambda x: x * (1 - x) < certify.ball("1/4"),  # false at a single point
        lambda x: abs(x - certify.ball("1/3")) > 1e-30,  # and on an interval that no sample meets
        lambda x: x > 0,  # false at an end
        lambda x: (x - 0.5).sqrt() > -1,  # not defined
        lambda x: x,  # no comparison at all
    ],
)
def test_a_false_inequality_is_refused(false, monkeypatch):
    monkeypatch.setattr(certify, "MOST_TRIALS", 2000)
    with pytest.raises(Refused, match="could not prove that it is so"):
        certify.everywhere(false, 0, 1, "it is so")


def test_an_interval_may_not_be_upside_down():
    with pytest.raises(Refused, match="in order"):
        certify.zeros_inside(lambda z: z, (1, -1), (-1, 1))


def test_a_root_is_enclosed_only_where_there_is_one():
    assert certify.root_near(lambda x: x.exp() - 2, 0.6931471805599).contains(arb(2).log())
    with pytest.raises(Refused, match="change of sign"):
        certify.root_near(lambda x: x.exp() - 2, 0.6931)
    with pytest.raises(Refused, match="no pole"):
        certify.root_near(lambda x: 1 / (x - 1), 1.0)


def test_positive_roots_are_told_from_near_misses():
    x, tiny = fmpq_poly([0, 1]), fmpq(1, 10**60)
    assert certify.positive_roots((x - 1) ** 2 + tiny) == []
    assert len(certify.positive_roots((x - 1) ** 2 - tiny)) == 2
    roots = certify.positive_roots(x * (x + tiny) * (x - 3) ** 2 * (x - 2))
    assert [float(root) for root in roots] == [2, 3, 3]
    with pytest.raises(Refused, match="not zero"):
        certify.positive_roots(0 * x)


@pytest.mark.parametrize("gain", [1, 1.57, 1.58, 8, 15])
def test_the_roots_of_a_delay_equation_are_counted(gain):
    """z + gain·exp(−z) = 0 is solved by the branches of Lambert's function."""
    expected = sum(lambertw(-gain, k).real > 0 for k in range(-9, 9))
    assert certify.zeros_inside(lambda z: z + gain * (-z).exp(), (0, 20), (-20, 20)) == expected


def test_the_example_on_the_methods_page_is_true():
    page = (Path(__file__).parents[2] / "chapters/methods.md").read_text("utf-8")
    example = re.search(r"```python\n(>>> .*?zeros_inside.*?)```", page, re.DOTALL)[1]
    test = doctest.DocTestParser().get_doctest(example, {}, "methods", None, 0)
    assert doctest.DocTestRunner().run(test) == (0, 2)


def test_a_count_holds_for_every_member_of_a_ball_or_is_refused():
    square = (0, 1), (-1, 1)
    assert certify.zeros_inside(lambda z: (z - certify.ball(0.4, 0.5)) ** 2, *square) == 2
    for root in certify.ball(-0.01, 0.5), acb(1, 1), acb("nan"):
        with pytest.raises(Refused, match="no zero lies on the edge"):
            certify.zeros_inside(lambda z, root=root: z - root, *square)


@pytest.mark.parametrize("z", [0, -0.1, 0.3 + 2j])
def test_a_transform_encloses_the_integral(z):
    def integrand(age):  # at z = −0.1 nothing decays before age 1
        return (3 if age < 2 else 0.5) * cmath.exp(-(z + 0.1) * age - 0.7 * max(age - 1, 0))

    expected = quad(integrand, 0, 60, points=[1, 2], complex_func=True, limit=500)[0]
    found = certify.transform(Step([2], [3, 0.5]), [0.1, Step([1], [0, 0.7])], acb(z))
    assert complex(found) == pytest.approx(expected, rel=1e-9)
    assert found.rad() < 1e-12


def test_a_divergent_transform_and_a_function_are_not_given_values():
    assert not certify.transform(1, [0.1], acb(-0.2)).is_finite()
    with pytest.raises(Refused, match="no number or Step"):
        certify.transform(abs, [1], acb(0))


def certified(monkeypatch, prover):
    monkeypatch.setattr(Claim, "prover", staticmethod(prover))
    claims = Claims("mumps")
    add = claims.add("one", "One", "It is.", Verdict.HOLDS, Support.CERTIFIED, certificate="a:b")
    add(lambda _: Evidence(True, "It ran."))
    return claims


def test_the_box_says_what_the_certificate_proved(monkeypatch):
    outcome = certified(monkeypatch, lambda: f"We used {ctx.prec} bits.").verify("one")
    assert "<p>Certificate: We used 128 bits.</p><p>Check: It ran.</p>" in outcome._repr_html_()


def test_a_refused_certificate_fails_a_claim_whose_check_agrees(monkeypatch):
    claims = certified(monkeypatch, lambda: certify.require(arb(1) > 2, "1 > 2"))
    with pytest.raises(ClaimError, match="REFUSED, as it could not prove that 1 > 2"):
        claims.verify("one")


def test_only_a_browser_goes_on_without_flint(monkeypatch):
    claims = certified(monkeypatch, lambda: "Proved.")
    monkeypatch.setitem(sys.modules, "flint", None)
    with pytest.raises(ModuleNotFoundError, match="flint"):
        claims.verify("one")
    monkeypatch.setattr(sys, "platform", "emscripten")
    assert "not rechecked in this browser" in repr(claims.verify("one"))


def test_a_claim_is_not_certified_without_a_certificate():
    with pytest.raises(ValueError, match="certificate must be given"):
        Claims("mumps").add("one", "One", "It is.", Verdict.HOLDS, Support.CERTIFIED)(print)
