"""A check that cannot fail shows nothing. Make one formula wrong, and its claim must notice."""

import pytest

from beyond_r0 import Chagas, VelascoHernandez
from beyond_r0.chagas import printed
from beyond_r0.chagas.claims import CLAIMS
from beyond_r0.core.claims import ClaimError


def bent(owner, name, change):
    original = getattr(owner, name).fget
    return owner, name, property(lambda model: change(model, original(model)))


@pytest.mark.parametrize(
    ("key", "fault"),
    [
        ("ode-threshold", bent(VelascoHernandez, "R0", lambda m, _: m.by_blood + m.by_bugs)),
        (
            "embedding",
            (VelascoHernandez, "acute_share", lambda m, t: 2.718281828 ** -(m.sigma * t)),
        ),
        ("theorem-2", bent(Chagas, "Q", lambda m, Q: Q + m.E)),
        ("theorem-2", (printed, "Rc", lambda m: m.Rc * 1.001)),
        ("direction", bent(Chagas, "backward", lambda m, _: m.Q > 0)),
        ("theorem-3", bent(Chagas, "_per_alpha", lambda _, value: 1.05 * value)),
        ("theorem-5", bent(Chagas, "R1", lambda m, _: m.R0)),
        ("theorem-6", (printed, "lambda_c", lambda m: 2 * m.lambda_c)),
        ("fatality", bent(Chagas, "fatality", lambda m, _: m.mu * m.E)),
    ],
)
def test_a_wrong_formula_is_caught(monkeypatch, key, fault):
    monkeypatch.setattr(*fault)
    with pytest.raises(ClaimError, match=f"chagas-{key}: the check contradicts"):
        CLAIMS.verify(key)
