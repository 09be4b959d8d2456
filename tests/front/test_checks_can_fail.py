"""A check is worth something only if a wrong formula makes it fail."""

import math
from dataclasses import replace

import pytest

from beyond_r0 import DelayedSIS
from beyond_r0.core.claims import ClaimError
from beyond_r0.front import printed
from beyond_r0.front._numerics import waves
from beyond_r0.front._numerics.solve import solve
from beyond_r0.front.claims import CLAIMS


def _shifted(function, by):
    return lambda *arguments: function(*arguments) + by


def _wrong_mu(problem, *arguments):
    return solve(replace(problem, mu=1.02 * problem.mu), *arguments)


@pytest.mark.parametrize(
    ("key", "target", "wrong"),
    [
        ("first-integral", "printed.mu", lambda gamma, a: 1 / (1 - a + math.log(a) * gamma**1.01)),
        (
            "proposition-2-1",
            "_numerics.waves.log_a_upper",
            _shifted(waves.log_a_upper, -0.01),
        ),
        ("proposition-2-2", "_numerics.waves.energy", _shifted(waves.energy, 1e-4)),
        ("proposition-2-2-speed", "printed.speed_bound", lambda gamma, a: 2 * math.sqrt(1 - gamma)),
        ("proposition-2-2-interval", "printed.mu", _shifted(printed.mu, 2)),
        ("problem-2", "model.solve", _wrong_mu),
        ("figure-1", "model.solve", _wrong_mu),
        ("fold", "model.solve", _wrong_mu),
        ("small-outbreak", "model.solve", _wrong_mu),
        ("delay-global", "DelayedSIS.R0", property(lambda p, R0=DelayedSIS.R0.fget: 1.05 * R0(p))),
    ],
)
def test_a_wrong_formula_fails_its_check(monkeypatch, key, target, wrong):
    monkeypatch.setattr(f"beyond_r0.front.{target}", wrong)
    with pytest.raises(ClaimError, match=key):
        CLAIMS.verify(key)
