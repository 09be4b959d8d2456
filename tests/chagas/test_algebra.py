"""The paper's algebra and the chapter's, derived again from the equations by sympy."""

import sympy as sp

x, mu, Lam, L, delta, alpha, E, B, H = sp.symbols("x mu Lambda L delta alpha E B H", positive=True)
G = E + B / delta
R0 = H + alpha * mu * B * L / (delta**2 * Lam)
Q = (1 - H) / mu - (1 - H) * G - E
S = Lam / (x + mu)
T = S * (1 + x * E)
rho = x * S * B / T
M = L / (rho + delta)
V = rho * M / delta
g = E * G * x**2 + ((1 - R0) / mu - Q) * x + 1 - R0
r = 1 + mu * x * (E * G * x - Q) / (x + mu)
P = x**2 + 2 * mu * x - mu * Q / (E * G)


def same(left, right):
    return sp.cancel(sp.together(left - right)) == 0


def test_steady_states_solve_3_and_9():
    bugs = alpha * B * L / (delta**2 * Lam)
    cubic = x**3 * E * G + x**2 * (E + (1 - H) * G - bugs) + x * (1 - H - mu * bugs)
    assert same((x * T - alpha * V - x * S * H) * (1 + x * G) / S, cubic)
    assert same(cubic, x * g)


def test_the_branch_in_both_forms_and_its_slope():
    assert same(g, (r - R0) * (x + mu) / mu)
    assert same(r, H + mu * (1 - H + x * E) * (1 + x * G) / (x + mu))
    assert same(sp.diff(r, x), mu * E * G * P / (x + mu) ** 2)


def test_7_and_8_give_the_fold():
    root, EG = sp.symbols("root EG", positive=True)
    q = (root**2 - 1) * mu * EG  # so that root is the square root in (7) and (8)
    fold, Rc = -mu * (1 - root), 1 - mu * q - 2 * mu**2 * EG * (1 - root)
    quadratic = EG * x**2 + ((1 - Rc) / mu - q) * x + 1 - Rc
    assert same(quadratic, EG * (x - fold) ** 2)
    assert same(Rc, 1 - EG * fold**2)
    assert same(x**2 + 2 * mu * x - mu * q / EG, (x + mu * (1 + root)) * (x - fold))


def test_the_integral_of_the_kernel_in_proof_6():
    s, m, deaths = S / T, alpha * M / T, 1 - mu * E
    at_zero = (delta + rho) * (mu + x - s * (mu * H + x * deaths)) - s * m * (mu * B + rho * deaths)
    on_branch = at_zero.subs(alpha, (r - H) * delta**2 * Lam / (mu * B * L))
    closed = x * P / ((x + 1 / E) * (x + mu) * (x + 1 / G))
    assert same(sp.factor(on_branch / ((mu + x) * (delta + rho))), closed)


def test_Q_in_terms_of_the_share_who_die():
    f = 1 - mu * E
    assert same(mu * Q, (1 - H) * (f - mu * B / delta) - (1 - f))


def test_the_counterexample_to_lemma_4():
    t, tau = sp.symbols("t tau", positive=True)
    renewed = sp.integrate(2 * sp.exp(-tau) * sp.exp(tau - t), (tau, 0, t))
    assert sp.simplify((1 - 2 * t) * sp.exp(-t) + renewed - sp.exp(-t)) == 0


def test_the_kernel_in_the_counterexample_to_proof_6():
    tau, age = sp.symbols("tau age", positive=True)
    infectious = mu / (1 - sp.exp(-mu)) * sp.exp(-mu * age)
    used_up = sp.integrate(x * sp.exp(-(mu + x) * (tau - age)) * infectious, (age, 0, 1))
    chapter = mu * (sp.exp(x) - 1) / (1 - sp.exp(-mu)) * sp.exp(-(mu + x) * tau)
    assert sp.simplify(used_up / chapter) == 1
