"""The algebra of the paper and of the proofs, repeated by sympy. Here d stands for ν − μ."""

import sympy as sp

b, mu, k, gamma, delta, alpha, d, M, z = sp.symbols("b mu k gamma delta alpha d M z", positive=True)
s, i, U, D, A = sp.symbols("s i U D A", positive=True)
P, Q, E = (sp.Function(name)(M) for name in "PQE")
ACUTE = M / (k * E)
SUSCEPTIBLE = 1 - ACUTE * (1 + k * P)
EFFECTIVE = SUSCEPTIBLE * (gamma + k * Q) / (b + k - M)


def vanishes(expression):
    """Whether it is zero as a rational function of its symbols, functions and derivatives."""
    for kind in sp.Derivative, sp.core.function.AppliedUndef:
        expression = expression.xreplace({atom: sp.Dummy() for atom in expression.atoms(kind)})
    return (
        sp.QQ.frac_field(*sorted(expression.free_symbols | {z}, key=str)).from_sympy(expression)
        == 0
    )


def normalised():
    """The slopes of s, i and ∫u in equations (2)."""
    growth, incidence = b - mu - d * U, s * (gamma * i + D)
    slopes = b - incidence - mu * s + A, incidence - (mu + k) * i, k * i - (mu + d) * U - A
    return [slope - growth * share for slope, share in zip(slopes, (s, i, U), strict=True)]


def test_equations_2_are_the_quotient_rule_applied_to_model_1():
    N = s + i + U  # the numbers at a moment when they sum to 1
    incidence = (gamma * i + D) * s / N
    slopes = b * N - incidence - mu * s + A, incidence - (mu + k) * i, k * i - (mu + d) * U - A
    for slope, number, expected in zip(slopes, (s, i, U), normalised(), strict=True):
        assert vanishes((slope / N - number * sum(slopes) / N**2 - expected).subs(s, 1 - i - U))


def test_a_defect_in_the_sum_grows_at_deaths_minus_births():
    assert vanishes(sum(normalised()) - (d * U - b) * (s + i + U - 1))


def test_the_printed_shares_are_steady():
    acute = M / (d * k * P)
    state = {s: (b + k - M) / (gamma + k * Q), i: acute, U: M / d, D: k * acute * Q}
    assert vanishes(normalised()[1].subs(state))
    assert vanishes((k * i * P - U).subs(state))


def test_theorem_4_is_the_first_slope_of_the_effective_reproduction_number():
    P0, P1, Q0, Q1, E0, E1 = sp.symbols("P0 P1 Q0 Q1 E0 E1")
    lines = {P: P0 + P1 * M, Q: Q0 + Q1 * M, E: E0 + E1 * M}
    slope = sp.diff(EFFECTIVE.subs(lines), M).subs({M: 0, gamma: b + k - k * Q0})
    left = (1 + k * Q1) / (b + k)
    assert vanishes(slope.subs(E0, d * P0) - (left - (1 + 1 / (k * P0)) / d))
    K = k * E0 * left / (1 + k * P0)
    assert vanishes(slope - (K - 1) * (1 + k * P0) / (k * E0))


def characteristic(difference):
    force = (b + k - M) * ACUTE / SUSCEPTIBLE
    dP, dQ, dE = (k * difference(F) for F in (P, Q, E))
    first = (z - M) * (1 + SUSCEPTIBLE * dQ - force * dP)
    return first + force * (1 + k * P - (1 - SUSCEPTIBLE) * dE)


def test_the_characteristic_function_is_the_determinant_of_the_linearised_equations():
    acute, deaths = sp.symbols("i1 M1")
    difference = dict(zip((P, Q, E), sp.symbols("dP dQ dE"), strict=True))

    def change(F):
        """u changes by k i1 Π exp((M − z)θ) + M1 u* (1 − exp(−zθ)) / z."""
        return k * acute * (F - z * difference[F]) + deaths * k * ACUTE * difference[F]

    steady = (b + k - M) / SUSCEPTIBLE - k * Q  # γ
    infections = SUSCEPTIBLE * (steady * acute + change(Q))
    infections -= (acute + change(P)) * ACUTE * (steady + k * Q)
    equations = [(z + b + k - M) * acute - deaths * ACUTE - infections, deaths - change(E)]
    (a11, a12), (a21, a22) = sp.Matrix(equations).jacobian([acute, deaths]).tolist()
    assert vanishes(a11 * a22 - a12 * a21 - characteristic(difference.get))
    force = (b + k - M) * ACUTE / SUSCEPTIBLE
    H = 1 + SUSCEPTIBLE * k * difference[Q] - force * k * difference[P]
    assert vanishes(equations[0] - (z * H + force * (1 + k * P)) * acute + ACUTE * H * deaths)


def test_the_characteristic_function_at_zero_is_the_slope_of_the_branch():
    slope = sp.diff(EFFECTIVE, M).subs(gamma, (b + k - M) / SUSCEPTIBLE - k * Q)
    assert vanishes(characteristic(lambda F: F.diff(M)).subs(z, 0) + (b + k - M) * M * slope)


def test_the_dulac_function_of_the_planar_system():
    plane = {D: delta * U, A: alpha * U, s: 1 - i - U}
    by_i, by_U = ((slope / (s * i * U)).subs(plane) for slope in normalised()[1:])
    stated = -delta / i**2 - k / (s * U**2) - b / (s**2 * U) - (b + alpha) / (s**2 * i)
    assert vanishes(by_i.diff(i) + by_U.diff(U) - stated.subs(plane))


def test_the_determinant_of_the_planar_system_is_a_slope_along_its_nullcline():
    plane = {D: delta * U, A: alpha * U, s: 1 - i - U}
    field = sp.Matrix([slope.subs(plane) for slope in normalised()[1:]])
    nullcline = {i: (b + d + alpha - d * U) * U / k}
    along = field[0].subs(nullcline)
    assert vanishes(k * along.diff(U) + field.jacobian([i, U]).det().subs(nullcline))
    stay = 1 / (b + d + alpha - M)
    stated = ((b + k - M) * ACUTE * (EFFECTIVE - 1)).subs({P: stay, Q: delta * stay, E: d * stay})
    assert vanishes(along - stated.subs(M, d * U))


def test_the_two_brackets_of_the_proof_of_uniqueness():
    g = M / ((d - M) * k * P)
    w_m = k * Q.diff(M) / (gamma + k * Q)
    brackets = 1 / (1 - M / d) - d * w_m + d * g.diff(M) / (1 - g) - d / (b + k - M)
    effective = EFFECTIVE.subs(E, d * P)
    assert vanishes(-d * effective.diff(M) / effective - brackets)


def test_the_critical_infectivity_makes_every_point_steady():
    q1, q2, p = sp.symbols("q1 q2 p")
    c = k - d - alpha
    transform = d * ((q1 + c) / (p - q1) - (q2 + c) / (p - q2)) / (q1 - q2)
    effective = EFFECTIVE.subs({P: 1 / p, E: d / p, Q: transform, gamma: 0})
    effective = sp.cancel(effective.subs(M, b + d + alpha - p))
    top, bottom = sp.fraction(effective)
    vieta = [q1 + q2 + c - b, q1 * q2 + k * (b + alpha)]
    assert sp.groebner(vieta, q1, q2, p).reduce(sp.expand(top - bottom))[1] == 0
