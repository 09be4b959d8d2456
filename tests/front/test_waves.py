"""Thresholds and semi-waves.

The reference values for d = 0 come from a 32-digit Taylor integration of problem (2), and those
for d > 0 from collocation on a long interval. Neither method is used in the package.
"""

import math
import pickle

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from beyond_r0 import Front
from beyond_r0.front.experiments import shoot


@pytest.mark.parametrize(
    ("gamma", "lower", "upper", "mu_star"),
    [
        (0.1, 4.542055535e-5, 0.01343848889, 1.799861607),
        (0.3, 0.04088225610, 0.1378570329, 3.735782595),
        (0.5, 0.2031878700, 0.3356860689, 8.437074630),
        (0.7, 0.4669964222, 0.5782151198, 26.09714333),
        (0.9, 0.8068998329, 0.8529085951, 256.4891686),
    ],
)
def test_thresholds(gamma, lower, upper, mu_star):
    model = Front(gamma=gamma, mu=1)
    found = model.a_lower, model.a_upper, model.mu_star
    assert found == pytest.approx((lower, upper, mu_star), rel=1e-9)


@pytest.mark.parametrize("gamma", [1e-6, 1e-3, 0.999, 1 - 1e-6])
def test_threshold_keeps_its_digits_at_both_ends(gamma):
    with mpmath.workdps(60):
        g = mpmath.mpf(gamma)
        guess = -mpmath.sqrt(2 / g) if gamma < 0.5 else -1.5 * (1 - g)
        u = mpmath.findroot(lambda u: (mpmath.exp(u) * (1 - u) - 1) / u**2 + g / 2, guess)
        exact = float(1 / (1 - mpmath.exp(u) + g * u))
    assert Front(gamma=gamma, mu=1).mu_star == pytest.approx(exact, rel=1e-8)


@pytest.mark.parametrize(
    ("gamma", "mu", "a", "c", "bound"),
    [
        (0.5, 10, 0.3030172842, 0.1364959408, 1.0355),
        (0.5, 20, 0.2433284510, 0.4892144227, 1.2553),
        (0.5, 100, 0.2102347556, 0.9003704987, 1.3853),
        (0.5, 1000, 0.2038743866, 1.1577062116, 1.4114),
        (0.25, 5, 0.0497341537, 0.3773879295, 1.3664),
        (0.75, 50, 0.6131914791, 0.1417932303, 0.7894),
    ],
)
def test_waves_without_diffusion(gamma, mu, a, c, bound):
    model = Front(gamma=gamma, mu=mu)
    (wave,) = model.semi_waves()
    assert (wave.a, wave.c) == pytest.approx((a, c), abs=1e-9)
    assert 2 * math.sqrt(model.a_prime - gamma) == pytest.approx(bound, abs=5e-5)
    assert wave.a_prime == pytest.approx(model.a_prime)


@pytest.mark.parametrize("gap", [1e-4, 1e-7, 1e-10])
def test_speed_just_above_the_threshold(gap):
    least = Front(gamma=0.5, mu=1).mu_star
    (wave,) = Front(gamma=0.5, mu=least + gap).semi_waves()
    assert wave.c / gap == pytest.approx(0.11012084, rel=2e-4)  # μ* itself is rounded to 1e-14
    assert Front(gamma=0.5, mu=least - gap).semi_waves() == []


@pytest.mark.parametrize("gamma", [0.05, 0.35, 0.65, 0.95])
def test_fast_waves_solve_the_printed_equations(gamma):
    (wave,) = Front(gamma=gamma, mu=1e4).semi_waves()
    shot = shoot(gamma, wave.a, wave.c, tol=1e-11)
    assert shot.g[-1] == pytest.approx(1, abs=1e-7)
    assert -wave.c / shot.slope == pytest.approx(1e4, rel=1e-5)


@pytest.mark.parametrize(
    "fields",
    [(0.5, 8, 0), (0.5, 7, 0), (0.5, 0, 0), (1, 50, 0), (2, 50, 1), (0, 50, 0), (0.5, 30, 1)],
)
def test_no_wave_is_an_empty_list(fields):
    model = Front(**dict(zip(["gamma", "mu", "d"], fields, strict=True)))
    assert model.semi_waves() == []
    assert model.a_prime is None
    assert (model.mu_star is None) == (model.a_upper is None) == (not 0 < model.gamma < 1)


def test_no_wave_at_the_threshold_itself():
    assert Front(gamma=0.5, mu=Front(gamma=0.5, mu=1).mu_star).semi_waves() == []


@pytest.mark.parametrize(
    ("gamma", "d", "mu_star"),
    [(0.5, 0.1, 12.68907947), (0.5, 1, 30.007241), (0.5, 5, 97.0930), (0.3, 1, 11.3090526)],
)
def test_folds(gamma, d, mu_star):
    assert Front(gamma=gamma, mu=1, d=d).mu_star == pytest.approx(mu_star, rel=6e-7)


def test_both_waves_with_diffusion():
    fast, slow = Front(gamma=0.5, mu=50, d=1).semi_waves()
    found = fast.c, fast.a, slow.c, slow.a
    assert found == pytest.approx((0.57466402, 0.29715593, 0.04188154, 0.45995445), abs=1e-8)


def test_the_two_waves_meet_at_the_fold():
    least = Front(gamma=0.5, mu=1, d=1).mu_star
    (double,) = Front(gamma=0.5, mu=least, d=1).semi_waves()
    fast, slow = Front(gamma=0.5, mu=least * (1 + 1e-7), d=1).semi_waves()
    assert slow.c < double.c < fast.c < slow.c + 1e-3
    assert double.c == pytest.approx(0.2216, abs=5e-5)


@pytest.mark.parametrize(("mu", "d"), [(20, 0), (50, 1)])
def test_profiles_satisfy_the_wave_equations(mu, d):
    z, dz = np.linspace(-12, -0.1, 50), 0.01
    for wave in Front(gamma=0.5, mu=mu, d=d).semi_waves():
        c = wave.c
        left, middle, right = (np.array(wave.profile(z + k * dz)) for k in (-1, 0, 1))
        (g, f), slopes = middle, (right - left) / (2 * dz)
        bends = (right - 2 * middle + left) / dz**2
        # The differences err by about dz²/6 times a third derivative of 0.1.
        assert d * bends[0] + c * slopes[0] - f * g == pytest.approx(0, abs=3e-6)
        assert bends[1] + c * slopes[1] + (g - 0.5) * f == pytest.approx(0, abs=3e-6)
        assert -mu * wave.profile(-1e-6).I / -1e-6 == pytest.approx(c, rel=1e-5)
        assert pytest.approx([wave.a, 1]) == wave.profile([-np.inf, np.inf]).S
        assert wave.f.min() == 0 == wave.z[-1]
        assert np.diff(wave.g).min() >= 0
        if d:  # S has a continuous slope at the front.
            behind, ahead = np.diff(wave.profile([-1e-4, 0, 1e-4]).S)
            assert behind == pytest.approx(ahead, rel=1e-3)


def test_peak_and_pickling():
    wave = pickle.loads(pickle.dumps(Front(gamma=0.5, mu=20).semi_waves()[0]))
    assert wave.peak == pytest.approx(0.08997486, abs=1e-8)


@pytest.mark.parametrize(("d", "c"), [(0, 0.9003704987), (1, None)])
def test_branch_runs_from_the_threshold_to_the_given_mu(d, c):
    model = Front(gamma=0.5, mu=100, d=d)
    curve = model.branch(up_to=100, points=9)
    assert curve.mu.size == 9
    assert curve.mu.argmin() == curve.fold == (4 if d else 0)
    assert curve.mu[[curve.fold, -1]] == pytest.approx([model.mu_star, 100])
    assert np.diff(curve.c).min() > 0
    assert curve.c[-1] == pytest.approx(c or model.simulate([300], **_BUMP).speed[0], rel=3e-3)


_BUMP = {"h0": 2, "I0": lambda x: 1 - x / 2}


def test_branch_between_two_values_of_mu():
    model = Front(gamma=0.5, mu=1)
    curve = model.branch("mu", between=(10, 1000), points=3)
    assert curve.parameter == pytest.approx([10, 100, 1000])
    assert curve.c == pytest.approx([0.1364959408, 0.9003704987, 1.1577062116], abs=1e-9)
    assert (curve.parameter_name, curve.fold, curve.fast.all()) == ("mu", None, True)
    from_below = model.branch("mu", between=(0, 100), points=3)
    assert from_below.mu[[from_below.fold, -1]] == pytest.approx([8.437074630, 100])


def test_branch_in_gamma_solves_the_printed_equations():
    mu = 26.09714333  # μ* for γ = 0.7
    curve = Front(gamma=0.5, mu=mu).branch("gamma", between=(0.2, 3), points=5)
    assert (curve.fold, curve.c[0], curve.mu.tolist()) == (0, 0, [mu] * 5)
    assert curve.parameter[[0, -1]] == pytest.approx([0.7, 0.2], rel=1e-9)
    for gamma, a, c in zip(curve.parameter[1:], curve.a[1:], curve.c[1:], strict=True):
        shot = shoot(gamma, a, c, tol=1e-11)
        assert (shot.g[-1], -c / shot.slope) == pytest.approx((1, mu), rel=1e-5)


@pytest.mark.parametrize(("name", "between"), [("mu", (50, 60)), ("gamma", (0.45, 0.5))])
def test_branch_without_its_fold_has_two_pieces(name, between):
    curve = Front(gamma=0.5, mu=50, d=1).branch(name, between=between, points=3)
    assert (curve.fold, curve.fast.tolist()) == (None, [False, False, True, True])
    assert curve.c[1:3] == pytest.approx([0.04188154, 0.57466402], abs=1e-8)


def test_branch_in_d_turns_at_the_fold():
    mu = 30.007241  # μ* for d = 1
    curve = Front(gamma=0.5, mu=mu).branch("d", between=(0, 2), points=5)
    assert curve.parameter == pytest.approx([0.75, 1, 0.75, 0], abs=1e-6)
    assert (curve.fold, curve.fast.tolist()) == (1, [False, True, True, True])
    assert curve.c[1] == pytest.approx(0.2216, abs=5e-5)
    assert np.diff(curve.c).min() > 0
    run = Front(gamma=0.5, mu=mu, d=0.75).simulate([600], **_BUMP)
    assert curve.c[2] == pytest.approx(run.speed[0], rel=3e-3)


@pytest.mark.parametrize(
    ("name", "between"), [("mu", (1, 8)), ("gamma", (0.7, 0.9)), ("d", (1, 2))]
)
def test_a_range_without_waves_gives_an_empty_branch(name, between):
    curve = Front(gamma=0.5, mu=20).branch(name, between=between)
    assert (curve.c.size, curve.parameter.size, curve.fold) == (0, 0, None)
    assert "0 values" in curve._repr_html_()


@settings(max_examples=6)
@given(st.floats(0.2, 0.8), st.floats(-0.08, 2).filter(lambda x: abs(x) > 0.01))
def test_number_of_waves_agrees_with_a_scan(gamma, decades):
    """Follow the orbits that the printed equations allow, and count those that end at g = 1."""
    model = Front(gamma=gamma, mu=Front(gamma=gamma, mu=1).mu_star * 10**decades)
    grid = np.geomspace(model.a_lower, 0.999 * gamma, 100_000)
    phi = 1 - grid + gamma * np.log(grid)
    a = np.interp(1 / model.mu, phi, grid)
    ends = np.array([shoot(gamma, a, c).g[-1] for c in np.geomspace(1e-4, 2, 6)])
    assert len(model.semi_waves()) == np.count_nonzero(np.diff(ends > 1))


def test_algebra_of_the_particle():
    z, u, a, c, gamma = sp.symbols("z u a c gamma", positive=True)
    g = sp.Function("g")(z)
    f = c * g.diff(z) / g
    integral = f.diff(z) + c * f + c * (g - gamma * sp.log(g))
    assert sp.simplify(integral.diff(z) - (f.diff(z, 2) + c * f.diff(z) + (g - gamma) * f)) == 0

    force = sp.exp(u) - gamma * u - (a - gamma * sp.log(a))
    G = a - 1 + gamma * sp.log(a) ** 2 / 2 - a * sp.log(a)
    assert sp.simplify(sp.integrate(force, (u, 0, sp.log(a))) - G) == 0
    assert sp.simplify(G.diff(a) - (gamma / a - 1) * sp.log(a)) == 0
