"""The chapter's formulas for section 2, read from its LaTeX, and the paper's against them."""

import re
from types import SimpleNamespace

import numpy as np
import pytest
import sympy as sp

from beyond_r0.pertussis.experiments import derivative, random_model, random_shares
from beyond_r0.pertussis.printed import PaperFormulas
from tests.book.equations.chapter import Chapter
from tests.book.equations.exact import Exact
from tests.pertussis.ode_reference import NAMES, equations

FIELDS = ("mu", "nu", "beta1", "beta2", "rho1", "rho2", "sigma1", "sigma2", "sigma3")
M = SimpleNamespace(**{name: sp.Symbol(name, positive=True) for name in FIELDS}, p=0)
PAPER = PaperFormulas.of(M)

CHAPTER = Chapter("pertussis")
SHARES, QUADRATIC = CHAPTER["s_1 ="], CHAPTER[r"\kappa\lambda^2"]
BOOK = Exact({re.sub(r"(\d)", r"_\1", name): getattr(M, name) for name in FIELDS})
for name in "q_1", "q_3", "kappa":
    BOOK = BOOK.define(name, CHAPTER["q_1 ="])
BOOK = BOOK.define_from_text(CHAPTER["(2.2.1)"], "R_0", "R^(2)")
BOOK = BOOK.define_from_text(QUADRATIC, "D").define("b_1", QUADRATIC)
BOOK |= {"b_0": BOOK.value(list(QUADRATIC)[-1].sides[1])}
q1, q3, kappa, D, R2 = (BOOK[name] for name in ("q_1", "q_3", "kappa", "D", "R^(2)"))
g = kappa * q3 * M.nu / q1


def vanishes(expression):
    return sp.expand(sp.numer(sp.together(expression))) == 0


def test_steady_states_solve_the_quadratic():
    force = sp.Symbol("force", positive=True)
    state = BOOK | {"lambda": force}
    s1, s2 = state.given("s_1", SHARES), state.given("s_2", SHARES)
    i1, i2 = force * s1 / (M.mu + M.rho1), force * s2 / (M.mu + M.rho2)
    r1, r2 = M.rho1 * i1 / (M.mu + M.sigma1), M.rho2 * i2 / (M.mu + M.sigma2)
    v = M.nu * s1 / (M.mu + M.sigma3)
    assert vanishes(M.sigma1 * r1 + M.sigma2 * r2 + M.sigma3 * v - (M.mu + force) * s2)
    F, quadratic = BOOK["R_0"] * s1 + R2 * s2, state.gap(next(iter(QUADRATIC)))
    assert vanishes((1 - F) * (M.mu + M.nu + force) * (1 + kappa * force) - quadratic)


def test_the_papers_G_is_the_discriminant():
    pi0, pi1, pi2 = PAPER.coefficients()
    G = BOOK.given("G", CHAPTER[r"$G = (\mu"])
    assert vanishes(pi0 + pi1 * M.beta2 + pi2 * M.beta2**2 - G)


def test_the_root_of_G_and_its_distance_from_the_threshold():
    x, y = sp.symbols("x y", positive=True)  # √(1 − g) and √(κ D − g), with h for g
    h = 1 - x**2
    kD, u = y**2 + h, (x + y) ** 2
    assert vanishes((1 + kD - u) ** 2 - 4 * (kD - h * u))
    assert vanishes(kD / h - u - (x * y - h) ** 2 / h)


def test_the_conditions_are_positive_multiples_of_the_chapters_forms():
    first, second = PAPER.first(), PAPER.second()
    assert vanishes(first[0] - first[1] - q1 * (M.mu + M.rho1) / (M.mu * kappa) * (g - kappa * D))
    assert vanishes(second[0] - second[1] - q1 * (M.mu + M.rho2) * (1 - g))
    left, right = PAPER.third(printed=False)
    feedback = D / (q3 * M.nu) * (q1 - kappa * q3 * M.nu)
    assert vanishes(left - right - q3 * M.nu / D * (feedback - 1))


def test_only_the_printed_condition_depends_on_the_unit_of_time():
    doubled = {getattr(M, name): 2 * getattr(M, name) for name in FIELDS}
    corrected, printed = (PAPER.third(printed=printed)[0] for printed in (False, True))
    assert vanishes(corrected.subs(doubled, simultaneous=True) - corrected)
    assert not vanishes(printed.subs(doubled, simultaneous=True) - printed)


@pytest.mark.parametrize("seed", range(10))
def test_G_in_the_package_is_the_papers(seed):
    model = random_model(np.random.default_rng(seed))
    terms = np.multiply(PaperFormulas.of(model).coefficients(), model.beta2 ** np.arange(3))
    assert model.G() == pytest.approx(terms.sum(), abs=1e-11 * np.abs(terms).sum())
    if model.beta2_U:
        assert model.G(0.999 * model.beta2_U) < 0 < model.G(1.001 * model.beta2_U)


def test_the_model_has_the_papers_equations_and_their_eigenvalues():
    rng = np.random.default_rng(0)
    model, shares = random_model(rng, p=0.3).with_R_nu(3), random_shares(rng)
    exact = equations(model, list(shares.values()))
    assert derivative(model, shares) == pytest.approx(exact, rel=1e-12)

    (state,) = model.endemic_states()
    free = [sp.Symbol(name) for name in NAMES if name != "s2"]
    reduced = equations(model, [*free[:3], 1 - sum(free), *free[3:]])
    del reduced[3]
    jacobian = np.array(sp.Matrix(reduced).jacobian(free).subs(state.shares), dtype=float)
    assert np.poly(state.spectrum.values) == pytest.approx(np.poly(jacobian), rel=1e-8)
