"""A check is worth something only if a wrong formula makes it fail."""

import math
from dataclasses import replace

import pytest

from beyond_r0 import DelayedSIS, Front
from beyond_r0.core.claims import ClaimError
from beyond_r0.front import bounds, printed
from beyond_r0.front._numerics import waves
from beyond_r0.front._numerics.solve import solve
from beyond_r0.front.claims import CLAIMS


def _shifted(function, by):
    return lambda *arguments: function(*arguments) + by


def _scaled(function, by):
    return lambda *arguments, **options: by * function(*arguments, **options)


def _wrong_mu(problem, *arguments):
    return solve(replace(problem, mu=1.02 * problem.mu), *arguments)


@pytest.mark.usefixtures("shared_routes")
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
        ("final-position", "model.solve", _wrong_mu),
        ("every-front-stops", "model.solve", _wrong_mu),
        (
            "proposition-2-2-speed",
            "printed.speed_bound",
            lambda gamma, a: math.sqrt(gamma - a) if a <= gamma else None,
        ),
        ("proposition-2-2", "Front.a_lower", property(_scaled(Front.a_lower.fget, 1.02))),
        ("proposition-2-2", "Front.a_upper", property(_scaled(Front.a_upper.fget, 0.98))),
        ("proposition-2-2", "_numerics.waves.a_prime", _scaled(waves.a_prime, 2)),
        ("fold", "Front.mu_star", property(_scaled(Front.mu_star.fget, 1.02))),
        ("speed-limits", "Front.max_speed", property(_scaled(Front.max_speed.fget, 1.002))),
        ("final-position", "bounds.critical_size", _scaled(bounds.critical_size, 1.02)),
        ("every-front-stops", "bounds.farthest", _scaled(bounds.farthest, 1.02)),
        ("small-outbreak", "bounds.stops_below", _scaled(bounds.stops_below, 1.02)),
        ("small-outbreak", "bounds.stops_below", _scaled(bounds.stops_below, 0.98)),
        ("large-outbreak", "bounds.spreads_above", _scaled(bounds.spreads_above, 1.05)),
        ("large-outbreak", "bounds.spreads_above", _scaled(bounds.spreads_above, 0.95)),
        ("delay-global", "DelayedSIS.R0", property(lambda p, R0=DelayedSIS.R0.fget: 1.05 * R0(p))),
    ],
)
def test_a_wrong_formula_fails_its_check(monkeypatch, key, target, wrong):
    monkeypatch.setattr(f"beyond_r0.front.{target}", wrong)
    with pytest.raises(ClaimError, match=key):
        CLAIMS.verify(key)
