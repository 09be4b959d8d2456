"""The formulas of the primer, against its toy model and special cases of the papers' models."""

from functools import cache

import numpy as np

from beyond_r0 import DelayedSIS
from beyond_r0.overview.primer import toy_branch
from tests.book.equations import chagas
from tests.book.equations.chapter import Chapter
from tests.book.equations.sampling import around, in_time, slope
from tests.book.equations.scope import Function, Scope

CHAPTER = Chapter("primer")
KAPPA = 2.3
# Without a delay or deaths from the disease, a birth in place of a case acts as a recovery.
SIS = DelayedSIS(Lambda=0.2, m=0.2, alpha=0, delta=0.5, beta=1.9, tau=0)


@cache
def sis():
    times = around(1.3)
    I = Function("t", in_time(times, SIS.simulate(times, S=0.83, I=0.17, rtol=1e-10).I))
    symbols = {"beta": SIS.beta, "gamma": SIS.m + SIS.delta, "R_0": SIS.R0, "I": I, "t": 1.3}
    return Scope(symbols, tolerance=1e-6)


@CHAPTER.each(r"I' = \beta", r"$R_0 = \beta")
def first_model(formula):
    sis().require(formula)


@CHAPTER.each("$I = 1 -")
def endemic_state(formula):
    (sis() | {"I": SIS.endemic_states()[0].I}).require(formula)


@cache
def renewal():
    scope = chagas.rare().define("K", chagas.CHAPTER["(12)"], "tau")
    z = chagas.INVADING.disease_free.leading_eigenvalue.real
    return scope | {"z": z, "hat K": Function("z", lambda x: x / z)}


@CHAPTER.each("b(t) =", r"1 = \hat K(z)", r"$R_0 = \int")
def renewal_equation(display):
    renewal().require(display)


@cache
def toy():
    branch = toy_branch(KAPPA)
    return Scope({"kappa": KAPPA, "R_0": branch.reproduction[60], "I": branch.size[60]})


@CHAPTER.each("I' = R_0")
def toy_model(display):
    """A point of the branch is steady."""
    (toy() | {"I'": 0.0}).require(display)


@CHAPTER.each("R_0 =")
def toy_states(display):
    """The last side is the tangent at I = 0 to the one before."""
    (statement,) = display
    assert statement.relations == ("=", r"\approx")
    assert toy().equal(*toy().sides(statement)[:2])

    def gap(I):
        return np.subtract(*(toy() | {"I": I}).sides(statement)[1:])

    assert toy().equal(np.array([gap(0.0), slope(gap, 0.0) / 100]), 0)
