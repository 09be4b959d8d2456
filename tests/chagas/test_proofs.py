"""The steps of the chapter's longer proofs that are algebra, derived again by sympy."""

import sympy as sp

z, mu, delta, sigma, alpha, h1, beta0, gamma0, gamma1, S, A, C, M, V = sp.symbols(
    "z mu delta sigma alpha h1 beta0 gamma0 gamma1 S A C M V", positive=True
)
force, rho, s, m = sp.symbols("force rho s m", positive=True)
u, k, D = z + mu, mu + sigma + gamma0, delta + rho


def characteristic(H, B, Gamma):
    return (z + D) * (u + force - s * (u * H + force * Gamma)) - s * m * (u * B + rho * Gamma)


def test_the_cubic_of_the_two_stage_model():
    T = S + A + C
    on_people, on_bugs = (alpha * V + h1 * C) / T, beta0 * A / T
    flows = [
        -on_people * S - mu * S,
        on_people * S - k * A,
        sigma * A - mu * C,
        -on_bugs * M - delta * M,
        on_bugs * M - delta * V,
    ]
    matrix = z * sp.eye(5) - sp.Matrix(flows).jacobian([S, A, C, M, V])
    c = (mu + force) * k - s * (h1 * sigma + force * gamma0)
    a2 = D + mu + force + k
    a1 = c + D * (mu + force + k) - s * m * beta0
    a0 = D * c - s * m * (mu * beta0 + rho * gamma0)
    cubic = z**3 + a2 * z**2 + a1 * z + a0
    Delta = characteristic(h1 * sigma / u / (z + k), beta0 / (z + k), gamma0 / (z + k))
    assert sp.cancel((z + k) * Delta - cubic) == 0

    # The determinant is too slow with symbols, so it is compared at a point with no coincidences.
    product = u * (z + delta) * cubic.subs({force: on_people, rho: on_bugs, s: S / T})
    product = product.subs(m, alpha * M / T)
    symbols = sorted(matrix.free_symbols - {z}, key=str)
    point = {symbol: sp.Rational(sp.prime(n), 101) for n, symbol in enumerate(symbols, 1)}
    assert sp.expand(matrix.subs(point).det() - product.subs(point)) == 0


def test_the_kernel_as_proof_6_writes_it_out():
    H, B, Gamma = sp.symbols("H B Gamma")
    K = s * u / (u + force) * (H + m * B / (z + D))
    K += s * Gamma / (u + force) * (force + m * rho / (z + D))
    assert sp.cancel(1 - K - characteristic(H, B, Gamma) / ((u + force) * (z + D))) == 0


def test_the_limit_of_the_acute_share():
    a, c = sp.symbols("a c", positive=True)
    p = a / (a + c)
    slope = sp.diff(p, a) * -(sigma + gamma0) * a + sp.diff(p, c) * (sigma * a - gamma1 * c)
    assert sp.cancel(slope + (gamma1 - gamma0) * p * (p - 1 + sigma / (gamma1 - gamma0))) == 0
