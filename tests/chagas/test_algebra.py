"""The chapter's formulas, read from its LaTeX and derived again from the equations by sympy."""

import sympy as sp

from tests.book.equations.chapter import Chapter
from tests.book.equations.exact import Exact
from tests.book.equations.scope import Function

CHAPTER = Chapter("chagas")
SYMBOLS = sp.symbols("lambda mu Lambda L delta alpha E B H", positive=True)
x, mu, Lam, L, delta, alpha, E, B, H = SYMBOLS
BOOK = Exact.of(*SYMBOLS).define_from_text(CHAPTER["(6)"], "G")
BOOK = BOOK.define("R_0", CHAPTER["(5)"]).define("Q", CHAPTER["(6)"])
G, R0 = BOOK["G"], BOOK["R_0"]
g = BOOK.given("g", CHAPTER["(9)"])
r = BOOK.given("r", CHAPTER[r"r(\lambda) ="])
P = BOOK.given("P", CHAPTER[r"P(\lambda) ="])

S = Lam / (x + mu)
T = S * (1 + x * E)
rho = x * S * B / T
M = L / (rho + delta)
V = rho * M / delta


def same(left, right):
    return sp.cancel(sp.together(left - right)) == 0


def test_steady_states_solve_3_and_9():
    bugs = alpha * B * L / (delta**2 * Lam)
    cubic = x**3 * E * G + x**2 * (E + (1 - H) * G - bugs) + x * (1 - H - mu * bugs)
    assert same((x * T - alpha * V - x * S * H) * (1 + x * G) / S, cubic)
    assert same(cubic, x * g)


def test_the_branch_and_its_slope():
    assert same(g, (r - R0) * (x + mu) / mu)
    assert same(sp.diff(r, x), mu * E * G * P / (x + mu) ** 2)


def test_7_and_8_give_the_fold():
    root, free = sp.symbols("root G", positive=True)  # root is the square root in (8)
    at_fold = BOOK | {"G": free, "Q": (root**2 - 1) * mu * E * free}
    fold = sp.simplify(at_fold.given("lambda_c", CHAPTER["(8)"]))
    Rc = (at_fold | {"lambda_c": fold}).given("R_c", CHAPTER["(7)"])
    assert same((at_fold | {"R_0": Rc}).given("g", CHAPTER["(9)"]), E * free * (x - fold) ** 2)
    assert same(Rc, 1 - E * free * fold**2)


def test_the_integral_of_the_kernel_in_proof_6():
    state = {"z": 0, "u": mu, "s": S / T, "m": alpha * M / T, "rho": rho}
    state = BOOK | state | {"hat H": H, "hat B": B, "hat Gamma": 1 - mu * E}
    (characteristic,), (transform,) = CHAPTER[r"0 = \Delta(z)"], CHAPTER[r"1 - \hat K(z) ="]
    (integral,) = CHAPTER[r"1 - \int_0^\infty K"]
    Delta = state.value(characteristic.sides[-1])
    state |= {"Delta": Function("z", lambda z: Delta), "P": Function("lambda", lambda x: P)}
    on_branch = state.value(transform.sides[-1]).subs(alpha, sp.solve(R0 - r, alpha)[0])
    assert same(sp.factor(on_branch), state.value(integral.sides[-1]))


def test_the_counterexample_to_lemma_4():
    t, tau = sp.symbols("t tau", positive=True)
    renewed = sp.integrate(2 * sp.exp(-tau) * sp.exp(tau - t), (tau, 0, t))
    assert sp.simplify((1 - 2 * t) * sp.exp(-t) + renewed - sp.exp(-t)) == 0


def test_the_kernel_in_the_counterexample_to_proof_6():
    tau, age = sp.symbols("tau age", positive=True)
    infectious = mu / (1 - sp.exp(-mu)) * sp.exp(-mu * age)
    used_up = sp.integrate(sp.expand(x * sp.exp(-(mu + x) * (tau - age)) * infectious), (age, 0, 1))
    (kernel,) = CHAPTER[r"K(\tau) ="]
    stated = (BOOK | {"lambda^*": x, "tau": tau}).value(kernel.sides[1])
    assert sp.simplify(used_up / stated) == -1
