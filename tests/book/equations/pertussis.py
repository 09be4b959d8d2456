"""The formulas of the pertussis chapter on the model without age, against `Pertussis`."""

import operator
from dataclasses import replace
from functools import cache

from beyond_r0 import Pertussis
from beyond_r0.pertussis.experiments import vaccine_immunity_for_backward
from beyond_r0.pertussis.printed import PaperFormulas
from beyond_r0.pertussis.shares import SHARES
from tests.book.equations.chapter import Chapter
from tests.book.equations.condition import Condition
from tests.book.equations.sampling import around, in_time, tabulated
from tests.book.equations.scope import Function, Scope, functions, parameters

CHAPTER = Chapter("pertussis")
T = 0.37
QUADRATIC = r"\kappa\lambda^2"
SYMBOLS = dict(zip(("s_1", "i_1", "r_1", "s_2", "i_2", "r_2", "v"), SHARES, strict=True))
START = {"i1": 0.11, "r1": 0.13, "s2": 0.17, "i2": 0.07, "r2": 0.19, "v": 0.05}
MODEL = Pertussis(
    mu=0.43, nu=0.29, beta1=1.3, beta2=17, rho1=3.7, rho2=4.7, sigma1=2.9, sigma2=5.3, sigma3=0.59
)
AT_BIRTH = replace(MODEL, nu=0, p=0.37)


def courses(model):
    """The shares and the force of infection in a run, as functions of time."""
    times = around(T)
    run = model.simulate(times, **START, rtol=1e-10)
    names = SYMBOLS | {"lambda": "force"}
    found = {symbol: in_time(times, getattr(run, name)) for symbol, name in names.items()}
    return Scope(parameters(model) | functions("t", found) | {"t": T}, tolerance=1e-6)


@cache
def in_motion():
    return courses(MODEL) | {"R_0": MODEL.R0, "R^(2)": MODEL.R2}


@CHAPTER.each("(2.1.2)", r"$\lambda = \beta_1 i_1")
def equations(display):
    in_motion().require(display)


@CHAPTER.each("L' =")
def lyapunov_function(display):
    in_motion().define_from_text(display, "L", variables="t").require(display)


@cache
def numbers(model=MODEL):
    """The package's quadratic has μ as its unit of rates."""
    quadratic, paper, mu = model._quadratic, PaperFormulas.of(model), model.mu
    kappa, b1, b0 = quadratic.coefficients()
    symbols = {"q_1": quadratic.A, "kappa": kappa / mu, "b_1": b1, "b_0": mu * b0}
    symbols |= {"q_3": quadratic.B * mu / model.nu} if model.nu else {}
    symbols |= {"Y": paper.brace, "Z": paper.denominator, "tau": paper.tau}
    symbols |= {"R_0": model.R0, "R^(2)": model.R2, "R_nu": model.R_nu}
    symbols |= {"G": model.G(), "R": model.R_global}
    symbols |= {"s_1^circ": model.disease_free.s1, "s_2^circ": model.disease_free.s2}
    return Scope(parameters(model) | symbols).define_from_text(CHAPTER[QUADRATIC], "D")


@CHAPTER.each("q_1 =", r"s_1^\circ =", "(2.2.1)", r"R_\nu =", "Y =")
@CHAPTER.each(r"$R_0 = \beta_1", r"$R^{(2)} = \beta_2", r"$G = (\mu")
def thresholds(formula):
    numbers().require(formula)


@CHAPTER.each(r"$s_1^\circ = 1 -", r"$s_2^\circ = p", r"$R_\nu = (1 - p)")
def vaccination_at_birth(formula):
    (numbers(AT_BIRTH) | {"q_3": numbers()["q_3"]}).require(formula)


@CHAPTER.each(r"\frac{\beta_1 s_1^\circ}")
def disease_free_eigenvalue(display):
    (numbers() | {"z": MODEL.disease_free.leading_eigenvalue.real}).require(display)


@cache
def endemic():
    state = MODEL.endemic_states()[-1]
    F = Function("lambda", lambda force: MODEL.gain([force])[0])
    return numbers() | {"lambda": state.force, "s_1": state.s1, "s_2": state.s2, "F": F}


@CHAPTER.each("s_1 =", r"F(\lambda) :=", QUADRATIC, "$F(0) =")
def steady_state(display):
    endemic().require(display)


@CHAPTER.each(r"\beta_2^U =")
def fold_without_vaccination(display):
    model = replace(MODEL, nu=0)
    (numbers(model) | {"beta_2^U": model.beta2_U}).require(display)


@CHAPTER.each("q_1 R^{(2)} =")
def fold_with_vaccination(display):
    numbers(replace(MODEL, beta2=MODEL.beta2_U)).define_from_text(display, "g").require(display)


@CHAPTER.each("f =", "$F'(0) = (f")
def feedback(formula):
    model = replace(MODEL, beta2=MODEL.beta2_R_nu)
    F = Function("lambda", tabulated(model.gain, [0, 0.1]))
    (numbers(model) | {"f": MODEL.feedback, "F": F}).require(formula)


@CHAPTER.each("f - 1 =")
def feedback_with_vaccination_at_birth(display):
    model = replace(AT_BIRTH, beta2=AT_BIRTH.beta2_R_nu)
    shares = {name: numbers()[name] for name in ("q_1", "q_3")}
    (numbers(model) | shares | {"f": model.feedback}).require(display)


def condition(key, field, between, verdict, *, model=MODEL, at_equality=True):
    def family(value):
        return replace(model, **{field: value})

    check = Condition(family, between, verdict, numbers, at_equality=at_equality)
    CHAPTER.each(key)(check.require)


paper = PaperFormulas.of
condition("$R :=", "beta2", (0.1, 17), lambda m: m.R_global < 1, at_equality=False)
condition(r"$\beta_1 q_1 \ge", "beta1", (0.1, 9), lambda m: operator.ge(*paper(m).first()))
condition(r"\frac{Y}{Z}", "nu", (0.29, 30), lambda m: operator.le(*paper(m).second()))
condition(r"\frac{Y/Z", "nu", (0.29, 3), lambda m: not m.backward)
condition(r"\frac{Y -", "nu", (0.29, 30), lambda m: operator.le(*paper(m).third(printed=True)))
condition(
    r"\frac{q_1}{q_3} > \Bigl(1",
    "sigma3",
    (0.01, 3),
    lambda m: 1 / m.sigma3 > vaccine_immunity_for_backward(m),
    model=replace(MODEL, beta1=7.1),
    at_equality=False,
)
