"""Each certificate refuses a model for which its statement is false."""

from dataclasses import replace

import pytest
from flint import acb, ctx

from beyond_r0.chagas.claims import certificates
from beyond_r0.chagas.examples import (
    BACKWARD,
    FORWARD,
    OSCILLATING,
    OSCILLATING_FORWARD,
    TRANSFUSION,
)
from beyond_r0.chagas.experiments import with_chronic_infectivity
from beyond_r0.core.certify import ball
from beyond_r0.core.claims import BITS, Refused


@pytest.fixture(autouse=True)
def precision():
    with ctx.workprec(BITS):
        yield


@pytest.mark.parametrize(
    ("name", "arguments", "reason"),
    [
        ("figure_2", [BACKWARD], "Q < 0"),
        ("figure_2", [OSCILLATING_FORWARD], "at most one eigenvalue"),
        ("figure_2", [replace(FORWARD, h=lambda age: 0.01)], "no number or Step"),
        ("figure_3", [FORWARD], "Q > 0"),
        ("figure_3", [OSCILLATING], "at most one eigenvalue"),
        ("figure_3", [TRANSFUSION], "H < 1"),
        ("bistable", [BACKWARD.with_R0(1.1)], "R0 < 1"),
        ("bistable", [BACKWARD.with_R0(0.4)], "there are endemic states"),
        ("bistable", [OSCILLATING.with_R0(0.95)], "only the upper state is stable"),
        ("unstable_below_threshold", [FORWARD], "Q > 0"),
        ("unstable_below_threshold", [BACKWARD], "a complex root is unstable"),
        (
            "unstable_below_threshold",
            [with_chronic_infectivity(OSCILLATING, 0.002)],  # stable only for R0 above 0.994
            "a complex root is unstable",
        ),
        ("unstable_above_threshold", [OSCILLATING], "Q < 0"),
        ("unstable_above_threshold", [FORWARD], "complex and unstable"),
        ("crossing", [OSCILLATING, (1.3, 1.319)], "a pair becomes stable"),
        ("crossing", [OSCILLATING, (1.3191, 1.4)], "a pair becomes stable"),
        ("no_crossing", [OSCILLATING, 0.001], "at most one eigenvalue"),
    ],
)
def test_a_false_statement_is_refused(name, arguments, reason):
    with pytest.raises(Refused, match=reason):
        getattr(certificates, name)(*arguments)


def test_an_eigenvalue_from_the_package_is_only_a_guess(monkeypatch):
    (state,) = FORWARD.endemic_states()
    monkeypatch.setattr(type(state), "leading_eigenvalue", 0.01 + 0.25j)
    with pytest.raises(Refused, match="is an eigenvalue"):
        certificates.unstable_above_threshold(FORWARD)


@pytest.mark.parametrize("model", [FORWARD, BACKWARD, OSCILLATING])
def test_the_bound_that_keeps_roots_inside_the_rectangle(model):
    enclosed = certificates.Enclosed(model)
    for s in map(ball, [0.01, 0.5, 0.99]):
        force = (1 - s) / (s * enclosed.E)
        for z in acb(0, 1), acb(1, 1), acb(0, enclosed.reach), acb(enclosed.reach):
            leading = (z + enclosed.delta + s * force * enclosed.B) * (z + enclosed.mu + force)
            kernel = 1 - enclosed.function(s, z) / (s * leading)
            assert abs(kernel) < enclosed.H + (1 / enclosed.E + 2 * enclosed.delta) / abs(z)
