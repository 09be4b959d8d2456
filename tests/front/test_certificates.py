"""The certificates refuse what is false."""

from dataclasses import replace

import pytest

from beyond_r0 import Front
from beyond_r0.core.claims import Refused
from beyond_r0.front import printed
from beyond_r0.front.claims import certificates
from beyond_r0.front.examples import FAST_A, SPREADING, VANISHING
from beyond_r0.front.experiments import shoot


@pytest.mark.parametrize(
    ("false", "step"),
    [
        ({"a": 0.2}, "a semi-wave leaves"),
        ({"a": 0.4}, "a semi-wave leaves"),
        ({"c": 1.08}, "exceeds the printed bound"),
        ({"c": 1.15}, "the polygon reaches"),
        ({"a": 0.25}, "the polygon reaches"),
    ],
)
def test_a_false_speed_is_refused(false, step):
    with pytest.raises(Refused, match=step):
        certificates.printed_speed(**false)


def test_a_misleading_guess_proves_no_false_speed(monkeypatch):
    def slower(gamma, a, c, points):
        g, f, slope = shoot(gamma, a, 1.1, points=points)
        return g, f * c / 1.1, slope

    assert Front(gamma=0.5, mu=printed.mu(0.5, FAST_A)).semi_waves()[0].c < 1.15
    monkeypatch.setattr(certificates, "shoot", slower)
    with pytest.raises(Refused, match="stays above the polygon"):
        certificates.printed_speed(c=1.15)


@pytest.mark.parametrize(
    ("false", "step"),
    [
        ({"height": 0.24}, "large enough"),
        ({"left": VANISHING}, "exceeds μ"),
        ({"right": replace(VANISHING, mu=8.5)}, "is below μ"),
        ({"left": replace(SPREADING, d=1)}, "at rest"),
    ],
)
def test_a_false_fate_is_refused(false, step):
    with pytest.raises(Refused, match=step):
        certificates.figure_1(**false)
