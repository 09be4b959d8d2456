"""The formulas of the pertussis chapter on the model with age, against `PertussisByAge`."""

from dataclasses import replace
from functools import cache

import numpy as np

from beyond_r0 import Step
from beyond_r0.pertussis.age import PertussisByAge, Separable
from beyond_r0.pertussis.contacts.mixing import Contacts
from tests.book.equations.pertussis import CHAPTER, START, SYMBOLS
from tests.book.equations.sampling import around, in_time_and, nodes, tabulated, through
from tests.book.equations.scope import Function, Operator, Scope, functions, parameters

T, AGE, K = 0.37, 1.57, 1.7
CASES = "i_j(b) ="
AGES = [0, 1.3, 3.1]


def falling(level, excess, rate):
    """Rates are smooth, because a step would not show that its argument is wrong."""
    return lambda a: level + excess * np.exp(-rate * a)


SUSCEPTIBILITY, FIRST, LATER = falling(0.8, 0.6, 0.9), falling(2.1, 1.2, 0.7), falling(2.6, 1.5, 1)
MODEL = PertussisByAge(
    omega=3.1,
    nu=falling(0.29, 0.38, 0.6),
    beta1=Separable(SUSCEPTIBILITY, FIRST),
    beta2=Separable(lambda a: K * SUSCEPTIBILITY(a), LATER),
    rho1=1.9,
    rho2=2.3,
    sigma1=1.3,
    sigma2=0.73,
    sigma3=0.59,
    psi=lambda a: (4.1 - a) / (3.1 * 2.55),  # its integral is 1
)
# A run with smooth rates is slow. These have their middle values only close to AGE.
BAND = [1.5, 1.65]
STEPPED = replace(
    MODEL,
    nu=Step(BAND, [0.67, 0.43, 0.29]),
    beta1=Separable(Step(BAND, [1.4, 1.1, 0.8]), Step(BAND, [2.1, 2.9, 3.3])),
    beta2=Separable(Step(BAND, [0.7, 2.3, 1.9]), Step(BAND, [4.1, 3.7, 2.6])),
    psi=Step(BAND, [0.41, 0.31, (1 - 1.5 * 0.41 - 0.15 * 0.31) / 1.45]),
)


def rates(model):
    return parameters(model, "a") | functions("a b", {"beta_1": model.beta1, "beta_2": model.beta2})


@cache
def in_motion():
    """The start leaves a kink behind each jump of the rates, which moves on with age."""
    times, edges = around(T), sorted([0, MODEL.omega, *BAND, *(T + a for a in (0, *BAND))])
    profile = STEPPED.simulate(times, **START, rtol=1e-8).profile(nodes(edges))
    names = SYMBOLS | {"lambda": "force"}
    shares = {s: in_time_and(edges, times, getattr(profile, name)) for s, name in names.items()}
    symbols = rates(STEPPED) | functions("t a", shares) | {"t": T, "a": AGE}
    return Scope(symbols, edges=edges, tolerance=1e-5)


@CHAPTER.each("(3.1.2)", r"\lambda(t,a) =")
def equations(display):
    in_motion().require(display)


@cache
def disease_free():
    profile = MODEL.disease_free.profile(nodes(AGES))
    shares = {"s_1^circ": profile.s1, "s_2^circ": profile.s2, "v^circ": profile.v}
    shares = {name: through(AGES, values) for name, values in shares.items()}
    symbols = rates(MODEL) | functions("a", shares) | {"a": AGE}
    return Scope(symbols, edges=AGES, tolerance=1e-6, dummies=("b", "tau"))


@CHAPTER.each("(3.3.1)")
def without_infection(display):
    disease_free().require(display)


def with_cases(scope, display):
    """Add i_1 and i_2, which the force x = β11 causes to first order."""
    cases = {}
    for j in (1, 2):
        exposed = scope | {"j": j, "x": Function("a", SUSCEPTIBILITY), "b": AGE / 2}
        at = exposed.define("i_j", display, "b").symbols["i_j"].at
        cases[f"i_{j}"] = Function("a", tabulated(at, AGES))
        (exposed | cases).require(display)
    return scope | cases


@CHAPTER.together(CASES, "(3.3.2)")
def next_generation(cases, operator):
    """β11 is the eigenvector, and the package's R_ν its eigenvalue."""
    image = Function("a", lambda a: MODEL.R_nu * SUSCEPTIBILITY(a))
    (with_cases(disease_free(), cases) | {"(partialPhi[0]x)": image}).require(operator)


@cache
def proportionate():
    factors = functions("a", {"beta_11": SUSCEPTIBILITY, "beta_12": FIRST, "beta_22": LATER})
    return with_cases(disease_free(), CHAPTER[CASES]) | factors | {"k": K, "R_nu": MODEL.R_nu}


@CHAPTER.each("(3.4.1)")
def threshold(display):
    proportionate().require(display)


def waned(j):
    definition = CHAPTER["w_1 ="].beside("W_j")

    def on(g):
        scope = proportionate() | {"j": j, "g": Function("a", tabulated(g, AGES))}
        return scope.define("W_j", definition, "a").symbols["W_j"]

    return Operator(on)


def term(j):
    """The jth term of (3.4.1), with w in place of the susceptibles."""
    cases, both_terms = CHAPTER[CASES], CHAPTER["(3.4.1)"].definition("R_nu").sides[-1]

    def on(w):
        scope = proportionate() | {"j": j, "x": Function("a", SUSCEPTIBILITY)}
        scope |= {f"s_{j}^circ": Function("a", tabulated(w, AGES))}
        infected = scope.define("i_j", cases, "b").symbols["i_j"]
        nobody = Function("a", np.zeros_like)
        return (scope | {"i_1": nobody, "i_2": nobody, f"i_{j}": infected}).value(both_terms)

    return Operator(on)


@cache
def expansion():
    symbols = {f"W_{j}": waned(j) for j in (1, 2, 3)} | {f"K_{j}": term(j) for j in (1, 2)}
    B = proportionate().define_from_text(CHAPTER["w_1 ="], "B", variables="a")["B"]
    B = Function("a", tabulated(B.at, AGES))
    return proportionate() | symbols | {"B": B, "Delta": MODEL.Delta}


@CHAPTER.together("w_1 =", r"\Delta =")
def direction(changes, total):
    scope = expansion()
    for n in range(1, 6):
        scope = scope.define(f"w_{n}", changes, "a")
    scope.require(total)


@CHAPTER.each(r"\beta_1(a, b) \propto")
def contacts(display):
    """At the scale 1 the package's kernel is the right side itself."""
    data = Contacts([0, 20, 25, 30], np.sqrt(np.arange(2, 18)).reshape(4, 4), [1.1, 1.3, 3.7, 1.9])
    symbols = {"beta_1": Function("a b", data.kernel()), "a": 21, "b": 27}
    symbols |= dict(zip(("n_j", "n_m"), data.population[1:3], strict=True))
    Scope(symbols | {"C_jm": data.matrix[1, 2], "C_mj": data.matrix[2, 1]}).require(display)


CHAPTER.excuse(r"\int_0^\infty \psi\,\partial_a x", "It is an integration by parts, for any x.")
