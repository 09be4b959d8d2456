"""The formulas of the hepatitis C chapter, against `HepatitisC`."""

from dataclasses import replace
from functools import cache

import numpy as np

from beyond_r0 import HepatitisC, Step
from beyond_r0.hepatitis_c.counting import critical_infectivity
from tests.book.equations.chapter import Chapter
from tests.book.equations.condition import Condition
from tests.book.equations.sampling import around, in_time, in_time_and, nodes
from tests.book.equations.scope import Function, Scope, functions, parameters

CHAPTER = Chapter("hepatitis-c")
T, THETA = 1.37, 0.83
CHI = r"0 = \chi(z)"
DURATIONS = [0, T, 3, 5.3, 12, 24, 48, 96]
SMOOTH = HepatitisC(
    b=0.31,
    mu=0.13,
    k=1.9,
    gamma=2.3,
    delta=lambda theta: 0.71 + 0.59 * np.exp(-theta),
    alpha=lambda theta: 0.19 + 0.43 * np.exp(-0.7 * theta),
    nu=0.67,
)
LATE = HepatitisC(
    b=0.11,
    mu=0.047,
    k=2.3,
    gamma=0.53,
    delta=Step([5.3], [0.017, 7.9]),
    alpha=Step([3], [0.013, 0.029]),
    nu=0.59,
).with_R0(0.87)  # between the fold and the threshold


@cache
def in_motion():
    """A run, both in shares and in numbers."""
    times = around(T)
    run = SMOOTH.simulate(times, i=0.17, u=lambda theta: 0.29 * np.exp(-theta), rtol=1e-9)
    N, u = 2.9 * np.exp(run.log_population), run.profile(nodes(DURATIONS))
    shares = {"s": run.s, "i": run.i, "D_u": run.infectivity, "A_u": run.recoveries}
    numbers = dict(zip(("S", "I", "D_v", "A_v"), N * np.array([*shares.values()]), strict=True))
    courses = shares | numbers | {"N": N, "U": run.chronic, "M": run.deaths}
    symbols = functions("t", {name: in_time(times, values) for name, values in courses.items()})
    for name, rows in ("u", u), ("v", N[:, None] * u):
        density = in_time_and(DURATIONS, times, rows)
        symbols[name] = Function("theta t", lambda theta, t, at=density: at(t, theta))
    symbols |= parameters(SMOOTH, "theta") | {"t": T, "theta": THETA}
    scope = Scope(symbols, edges=DURATIONS, tolerance=1e-6)
    return scope.define_from_text(CHAPTER["(1)"], "sigma")


@CHAPTER.each("(1)", "D_v =", "(3)", "$N = S", r"$U = \int", r"$M = \int")
def numbers(display):
    in_motion().require(display)


@CHAPTER.together(r"\lambda =", "(2)")
def shares(growth, equations):
    in_motion().define("lambda", growth).require(growth, equations)


@cache
def curve(model, M=0.0):
    """The functions of M along the curve of steady states, and the thresholds."""
    curve = model._curve

    def transform(k):
        return lambda M: curve.transforms(M, curve.pole - M)[k]

    def point(name):
        return lambda M: getattr(curve.at(-np.log1p(-M / curve.pole)), name)

    of_M = {name: transform(k) for k, name in enumerate("PQE")}
    of_M |= {"tilde Q": lambda M: of_M["Q"](M) / model.R0}
    of_M |= {"s": point("s"), "mathcal R": point("effective")}
    symbols = parameters(model, "theta") | functions("M", of_M) | {"M": M, "K": model.K}
    symbols["theta"] = THETA
    symbols |= {"R_0": model.R0, "R_0^*": model.R0_star, "R_abs": model.R_abs}
    symbols["Gamma"] = Function("theta", lambda a: np.exp(-model._rates["alpha"].integral(a)))
    scope = Scope(symbols, edges=DURATIONS, tolerance=1e-6)
    return scope if callable(model.nu) else scope.define_from_text(CHAPTER["(1)"], "sigma")


@CHAPTER.each("P(M) =", "R_0 =", "R_0^* =", r"R_\text{abs} =", r"\mathcal R(M) =")
@CHAPTER.each(r"$\Gamma(\theta) =", r"$E = \sigma", r"$\mathcal R(0) =")
def thresholds(formula):
    curve(LATE, 0.21).require(formula)


@cache
def invasion():
    model = LATE.with_R0(1.7)
    return curve(model) | {"z": model.disease_free.leading_eigenvalue.real}


@CHAPTER.each("z + b + k =")
def disease_free_eigenvalue(display):
    invasion().require(display)


@cache
def endemic(model):
    """The lowest state, which for `LATE` has a positive eigenvalue."""
    state = model.endemic_states()[0]
    symbols = {"s^*": state.s, "i^*": state.i, "U^*": state.chronic, "Lambda": state.force}
    symbols["u^*"] = state.profile([THETA])[0]
    symbols["chi"] = Function("z", lambda z: state.spectrum.function(np.array([z + 0j]))[0])
    return curve(model, state.excess_deaths) | symbols


@CHAPTER.each(r"s^* = \frac{b", r"\chi(0) =", "$u^* =", "$U^* = k")
def steady_state(display):
    endemic(LATE).require(display)


@cache
def disturbed(z=None):
    z = z or LATE.endemic_states()[0].leading_eigenvalue.real
    scope = endemic(LATE) | {"z": z}
    for name in "PQE":
        difference = (scope | {"F": scope[name]}).define_from_text(CHAPTER[CHI], "Delta F")
        scope |= {f"Delta {name}": difference["Delta F"]}
    return scope


@CHAPTER.each(CHI)
def characteristic_equation(display):
    (statement,) = display
    scope = disturbed(0.41)
    assert scope.equal(*scope.sides(statement)[1:])
    disturbed().require(display)


BACKWARD = Condition(
    lambda nu: replace(LATE, nu=nu), (0.1, 0.59), lambda m: m.backward, curve, at_equality=False
)


@CHAPTER.each(r"\frac{1 + k\tilde Q'(0)}{b + k}")
def theorem_4(display):
    BACKWARD.require(display)


@CHAPTER.each(r"\frac{1}{b + k} + w\,m")
def theorem_4_by_the_mean_duration(display):
    BACKWARD.require(display, "w", "m")


EQUAL_MORTALITY = replace(LATE, nu=LATE.mu).with_R0(1.7)
VARYING_MORTALITY = replace(LATE, nu=Step([T], [0.37, 0.59])).with_R0(1.7)
CONSTANT_RECOVERY = replace(LATE, alpha=0.19)


@CHAPTER.each(r"s^* = \frac{1}")
def equal_mortality(display):
    endemic(EQUAL_MORTALITY).require(display)


@CHAPTER.each("i^* =")
def state_with_varying_mortality(display):
    endemic(VARYING_MORTALITY).require(display)


@CHAPTER.each("K =")
def direction_with_varying_mortality(display):
    curve(VARYING_MORTALITY).require(display)


@CHAPTER.together("$q^2 +", r"\delta_c(\theta) =")
def critical(quadratic, display):
    scope, (equation,) = curve(CONSTANT_RECOVERY).define_from_text(display, "c"), quadratic
    assert equation.is_equation
    qs = [1.0, 2.0, 3.0]
    gaps = [np.subtract(*(scope | {"q": q}).sides(equation)) for q in qs]
    q2, q1 = np.sort(np.roots(np.linalg.solve(np.vander(qs), gaps)))
    delta = Function("theta", lambda theta: critical_infectivity(CONSTANT_RECOVERY, [theta])[0])
    (scope | {"q_1": q1, "q_2": q2, "delta_c": delta}).require(display)
