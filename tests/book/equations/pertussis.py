"""The displays of the pertussis chapter on the model without age, against `Pertussis`."""

from dataclasses import replace
from functools import cache

from beyond_r0 import Pertussis
from beyond_r0.pertussis.experiments import vaccine_immunity_for_backward
from beyond_r0.pertussis.printed import PaperFormulas
from beyond_r0.pertussis.shares import SHARES
from tests.book.equations.chapter import Chapter
from tests.book.equations.sampling import around, in_time
from tests.book.equations.scope import Condition, Function, Scope, functions, parameters

CHAPTER = Chapter("pertussis")
T = 0.37
SYMBOLS = dict(zip(("s_1", "i_1", "r_1", "s_2", "i_2", "r_2", "v"), SHARES, strict=True))
START = {"i1": 0.11, "r1": 0.13, "s2": 0.17, "i2": 0.07, "r2": 0.19, "v": 0.05}
MODEL = Pertussis(
    mu=0.43, nu=0.29, beta1=1.3, beta2=17, rho1=3.7, rho2=4.7, sigma1=2.9, sigma2=5.3, sigma3=0.59
)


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


@CHAPTER.each("(2.1.2)")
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
    symbols |= {"s_1^circ": model.disease_free.s1, "s_2^circ": model.disease_free.s2}
    return Scope(parameters(model) | symbols).define_from_text(CHAPTER[QUADRATIC], "D")


QUADRATIC = r"\kappa\lambda^2"


@CHAPTER.each("q_1 =", r"s_1^\circ =", "(2.2.1)", r"R_\nu =", "Y =")
def thresholds(display):
    numbers().require(display)


@CHAPTER.each(r"\frac{\beta_1 s_1^\circ}")
def disease_free_eigenvalue(display):
    (numbers() | {"z": MODEL.disease_free.leading_eigenvalue.real}).require(display)


@cache
def endemic():
    (state,) = MODEL.endemic_states()
    F = Function("lambda", lambda force: MODEL.gain([force])[0])
    return numbers() | {"lambda": state.force, "s_1": state.s1, "s_2": state.s2, "F": F}


@CHAPTER.each("s_1 =", r"F(\lambda) :=", QUADRATIC)
def steady_state(display):
    endemic().require(display)


@CHAPTER.each(r"\beta_2^U =")
def fold_without_vaccination(display):
    model = replace(MODEL, nu=0)
    (numbers(model) | {"beta_2^U": model.beta2_U}).require(display)


@CHAPTER.each("q_1 R^{(2)} =")
def fold_with_vaccination(display):
    numbers(replace(MODEL, beta2=MODEL.beta2_U)).define_from_text(display, "g").require(display)


@CHAPTER.each("f =")
def feedback(display):
    (numbers(replace(MODEL, beta2=MODEL.beta2_R_nu)) | {"f": MODEL.feedback}).require(display)


def condition(field, between, verdict):
    def family(value):
        return replace(MODEL, **{field: value})

    return Condition(family, between, verdict, numbers, at_equality=True).require


def excluded_by(model, printed):
    return PaperFormulas.of(model).excluded_by(printed=printed)


CHAPTER.each(r"\frac{Y}{Z}")(
    condition("rho2", (0.01, 4.7), lambda m: excluded_by(m, printed=False) == "(ii)")
)
CHAPTER.each(r"\frac{Y/Z")(condition("nu", (0.29, 3), lambda m: not m.backward))
CHAPTER.each(r"\frac{Y -")(
    condition("nu", (0.29, 30), lambda m: excluded_by(m, printed=True) is not None)
)
CHAPTER.each(r"\frac{q_1}{q_3} > \Bigl(1")(
    Condition(
        lambda sigma3: replace(MODEL, beta1=7.1, sigma3=sigma3),
        (0.01, 3),
        lambda m: 1 / m.sigma3 > vaccine_immunity_for_backward(m),
        numbers,
        at_equality=False,
    ).require
)
