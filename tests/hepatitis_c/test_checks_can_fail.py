"""A check that cannot fail shows nothing. Make one formula wrong, and its claim must notice."""

import numpy as np
import pytest

from beyond_r0 import HepatitisC
from beyond_r0.core.claims import ClaimError
from beyond_r0.core.spectrum import Characteristic
from beyond_r0.hepatitis_c import HepatitisCState, counting, printed
from beyond_r0.hepatitis_c.claims import CLAIMS


def wrapped(owner, name, change):
    original = getattr(owner, name)
    return owner, name, lambda *arguments: change(original(*arguments))


def bent(name, change):
    original = vars(HepatitisC)[name]
    compute = getattr(original, "fget", None) or original.func
    return HepatitisC, name, property(lambda model: change(model, compute(model)))


@pytest.mark.usefixtures("shared_routes")
@pytest.mark.parametrize(
    ("key", "fault"),
    [
        ("normalisation", wrapped(printed, "normalised_ode", lambda y: y * [1, 1, 1.001, 1])),
        ("theorem-1", bent("R0", lambda _, R0: 1.03 * R0)),
        ("theorem-2", bent("R0_star", lambda model, _: 1.001 * model.R0)),
        ("theorem-3", bent("R0_star", lambda model, _: model.R0)),
        ("theorem-4", wrapped(printed, "theorem_4_sides", lambda s: np.multiply(s, [1, 1.1]))),
        ("theorem-4", bent("backward", lambda model, _: model.K > 1.04)),
        ("theorem-5-local", (Characteristic, "unstable", property(lambda _: 0))),
        ("constant-rates", wrapped(printed, "normalised_ode", lambda y: y + 1e-5)),
        ("varying-mortality", bent("R0_star", lambda model, R: R and max(0.9 * R, model.R0))),
        ("theorem-5", (HepatitisCState, "stable", property(lambda state: state.force > 0))),
        ("rule-of-signs", wrapped(counting, "critical_infectivity", lambda delta: 10 * delta)),
        ("varying-mortality", bent("K", lambda _, K: K / 1.2)),
        ("shares-and-numbers", bent("R_abs", lambda model, _: model.R0)),
    ],
)
def test_a_wrong_formula_is_caught(monkeypatch, key, fault):
    monkeypatch.setattr(*fault)
    with pytest.raises(ClaimError, match=f"hepatitis-c-{key}: the check contradicts"):
        CLAIMS.verify(key)
