"""A certificate must refuse a statement that is false, and a package that is wrong."""

from dataclasses import replace

import pytest
from flint import ctx

from beyond_r0 import HepatitisC, Step
from beyond_r0.core.claims import BITS, Refused
from beyond_r0.hepatitis_c import HepatitisCState
from beyond_r0.hepatitis_c.claims import certificates
from beyond_r0.hepatitis_c.claims.certificates import Equations
from beyond_r0.hepatitis_c.examples import (
    BACKWARD,
    CYCLE_BY_INFECTIVITY,
    CYCLE_BY_RECOVERY,
    FORWARD,
    HCV_BISTABLE,
    THREE_STATES,
)


@pytest.fixture(autouse=True)
def precision():
    with ctx.workprec(BITS):
        yield


@pytest.mark.parametrize(
    ("certificate", "arguments", "reason"),
    [
        ("theorem_5", {"above": FORWARD}, "number of endemic states is 3"),
        ("theorem_5", {"below": BACKWARD.with_R0(0.4)}, "number of endemic states is 2"),
        ("theorem_5", {"below": THREE_STATES}, "below 1 in the second"),
        ("theorem_5", {"below": replace(BACKWARD, nu=3)}, "as the paper assumes"),
        ("theorem_5", {"below": replace(BACKWARD, nu=Step([1], [0.5, 0.55]))}, "paper assumes"),
        ("bistability", {"model": HCV_BISTABLE.with_R0(0.8)}, "number of endemic states is 2"),
        ("bistability", {"model": HCV_BISTABLE.with_R0(1.1)}, "R0 is below 1"),
        ("many_states", {"five": THREE_STATES}, "number of endemic states is 5"),
        ("oscillation", {"models": [CYCLE_BY_RECOVERY.with_R0(1.7)]}, "has 2 unstable"),
        ("oscillation", {"models": [THREE_STATES]}, "number of endemic states is 1"),
    ],
)
def test_a_false_statement_is_refused(certificate, arguments, reason):
    with pytest.raises(Refused, match=reason):
        getattr(certificates, certificate)(**arguments)


@pytest.mark.parametrize(
    ("model", "counts"), [(BACKWARD, (0, 0)), (BACKWARD, (1, 1)), (CYCLE_BY_INFECTIVITY, (0,))]
)
def test_a_wrong_number_of_unstable_eigenvalues_is_refused(model, counts):
    with pytest.raises(Refused, match="unstable eigenvalues"):
        Equations(model).classify(*counts)


def test_a_state_that_the_package_overlooks_is_noticed(monkeypatch):
    found = THREE_STATES.endemic_states()
    monkeypatch.setattr(HepatitisC, "endemic_states", lambda _: found[:1])
    with pytest.raises(Refused, match="number of endemic states is 1"):
        Equations(THREE_STATES).states(1)


def test_a_state_of_another_model_is_refused():
    with pytest.raises(Refused, match="change of sign"):
        Equations(BACKWARD).state(BACKWARD.with_R0(0.56).endemic_states()[-1])


def test_a_wrong_eigenvalue_of_the_package_is_noticed(monkeypatch):
    wrong = property(lambda _: 0.0212 + 0.4509j)  # right to these digits only
    monkeypatch.setattr(HepatitisCState, "leading_eigenvalue", wrong)
    with pytest.raises(Refused, match="is an eigenvalue"):
        certificates.oscillation([CYCLE_BY_RECOVERY])
