"""The formulas of the chapter on the free boundary, against `Front` and `DelayedSIS`."""

from dataclasses import replace
from functools import cache

import numpy as np

from beyond_r0 import DelayedSIS, Front
from beyond_r0.front import bounds
from beyond_r0.front._numerics import waves
from tests.book.equations.chapter import Chapter
from tests.book.equations.condition import Condition
from tests.book.equations.sampling import around, in_time, in_time_and, nodes, slope, tabulated
from tests.book.equations.scope import Function, Scope, functions, parameters

CHAPTER = Chapter("free-boundary")
T, H0, Z = 0.71, 1.7, -1.3
RESTING = Front(gamma=0.43, mu=13)
STALLING = replace(RESTING, mu=1.9)
MOBILE = replace(RESTING, d=0.29)
DELAYED = DelayedSIS(Lambda=1.3, m=0.23, alpha=0.17, delta=0.31, beta=0.47, tau=1.9)


def I0(x):
    return 0.59 * np.cos(np.pi * x / (2 * H0))


@cache
def in_motion(model):
    times = around(T)
    run = model.simulate(times, h0=H0, I0=I0, rtol=1e-6)
    edges = [0, H0, run.h[0]]
    symbols = parameters(model) | {"t": T, "x": 1.1, "h_0": H0, "I_0": Function("x", I0)}
    S, I = run.profile(nodes(edges))
    for name, rows in {"S": S, "I": I, "w": -np.log(S)}.items():
        density = in_time_and(edges, times, rows)
        symbols[name] = Function("x t", lambda x, t, at=density: at(t, x))
    symbols["h"] = Function("t", in_time(times, run.h))
    return Scope(symbols, edges=edges, tolerance=1e-3)


@CHAPTER.each("(1)")
def problem_1(display):
    in_motion(MOBILE).require(display)


@CHAPTER.each(r"\int_0^h")
def balance(display):
    in_motion(RESTING).require(display)


def source(model):
    return Function("x", lambda x: np.where(x < H0, I0(x), -1 / model.mu))


def with_F(scope, display=None):
    return scope | {
        "F": Scope(parameters(RESTING)).define("F", display or CHAPTER["w_t ="], "w")["F"]
    }


@CHAPTER.each("w_t =")
def exposure(display):
    for x in 1.1, 2.6:
        (with_F(in_motion(RESTING), display) | {"q": source(RESTING), "x": x}).require(display)


@cache
def stopped():
    """The exposure at the end of a long run."""
    H, run = STALLING.final_position(h0=H0, I0=I0), STALLING.simulate([90], h0=H0, I0=I0, rtol=1e-6)
    edges = [0, H0, H]
    W = Function("x", tabulated(lambda x: -np.log(run.profile(x).S[0]), edges))
    return with_F(Scope({"W": W, "H": H, "q": source(STALLING)}, tolerance=1e-2))


@CHAPTER.each("W'' +")
def stationary_problem(display):
    for x in 1.1, 2.1:
        (stopped() | {"x": x}).require(display)


@cache
def outbreak(model, size=1.0):
    """The edges crowd towards w = 0, where 1/√E has a pole."""
    symbols = {"h_0": H0, "I_0": Function("x", lambda x: size * I0(x)), "w": 0.83}
    symbols["E"] = Function("w", lambda w: w * bounds._deficit(model, w))
    edges = [0, *np.geomspace(1e-16, 1, 20), 2, 3, 5]
    return with_F(Scope(parameters(model) | symbols, edges=edges, tolerance=1e-6))


@CHAPTER.each("E(w) =")
def deficit(display):
    outbreak(STALLING).require(display)


@CHAPTER.each(r"h \le h_0")
def farthest(display):
    (bound,) = display
    h = bounds.farthest(STALLING, h0=H0, I0=I0)
    scope = outbreak(STALLING) | {"h": h, "M": (1 + I0(0)) / STALLING.gamma}
    assert bound.relations == (r"\le",)
    assert scope.equal(*scope.sides(bound))


@CHAPTER.each(r"\sin kh_0")
def small_outbreak(display):
    """At the package's size the two sides meet."""
    (condition,) = display
    scope = outbreak(RESTING, bounds.stops_below(RESTING, h0=H0, I0=I0))
    scope = scope.define("k", CHAPTER[r"$k = \sqrt"])
    assert condition.relations == ("<",)
    assert scope.equal(*scope.sides(condition))


@CHAPTER.each(r"\int_0^{h_0} I_0 \cosh")
def large_outbreak(display):
    """At the package's size the two sides meet for the worst w."""
    (condition,) = display
    scope = outbreak(RESTING, bounds.spreads_above(RESTING, h0=H0, I0=I0))
    scope = scope.define_from_text(display, "r") | {"w": bounds._exits(RESTING)[0][1:-1]}
    assert condition.relations == (">",)
    left, right = scope.sides(condition)
    assert scope.equal(left, np.max(right))


@cache
def wave(model):
    """The profiles are continued smoothly through the front, to have derivatives there."""
    wave, gamma = model.semi_waves()[0], model.gamma
    edges = [-90, -60, -40, -25, -16, -10, -6, -3, 0]

    def profile(name):
        near = tabulated(lambda z: getattr(wave.profile(z), name), edges)
        return lambda z: near(np.maximum(z, edges[0] + 1))

    f, g = profile("I"), profile("S")
    symbols = functions("z", {"f": f, "g": g, "u": lambda z: np.log(g(z))})
    symbols["varphi"] = Function("a", lambda a: np.vectorize(waves.phi)(np.log(a), gamma))
    symbols["G"] = Function("a", lambda a: np.vectorize(waves.energy)(np.log(a), gamma))
    symbols |= {"z": Z, "a": wave.a, "c": wave.c, "a'": wave.a_prime}
    return Scope(parameters(model) | symbols, edges=edges, tolerance=1e-5)


@CHAPTER.each("$R_0 = 1/")
def reproduction_number(formula):
    Scope(parameters(RESTING) | {"R_0": RESTING.R0}).require(formula)


@CHAPTER.each("(2)")
def problem_2(display):
    """Far behind the front g' vanishes too, so what is set to zero must be seen to involve f."""
    wave(RESTING).require(display)
    disturbed = wave(RESTING) | {"f": Function("z", lambda z: 1 + np.maximum(z, -90))}
    disturbed |= {"f'": Function("z", lambda z: 1.0)}
    for statement in display:
        *sides, last = disturbed.sides(statement)
        assert last != 0 or min(np.abs(sides)) > 0.01, f"{statement} is not about f"


@CHAPTER.each(r"$\mu = 1/\varphi")
@CHAPTER.each("f' + cf", r"\frac1\mu =", "G(a) =", r"c \int_{-\infty}^0")
def semi_wave(formula):
    wave(RESTING).require(formula)


@CHAPTER.each("u'' +")
def particle(display):
    wave(RESTING).define("V'", display, "u").require(display)


@CHAPTER.each(r"d\,g'(0)", r"$d\,g'' +")
def ahead_of_the_front(display):
    wave(MOBILE).require(display)


@CHAPTER.each("0 < c <")
def speed(display):
    """The first bound is the friction that damps the particle critically in its valley."""
    scope = wave(RESTING)
    stiffness = -slope(lambda u: waves.phi(u, RESTING.gamma), np.log(scope["a'"]))
    scope.require_bounds(display, [0, scope["c"], 2 * np.sqrt(stiffness), RESTING.max_speed])


CHAPTER.each(r"\mu > \mu^*")(
    Condition(
        lambda mu: replace(RESTING, mu=mu),
        (3, 13),
        lambda m: m.a_prime is not None,  # it is None just when there is no wave
        lambda m: Scope(parameters(m) | {"mu^*": m.mu_star, "bar a": m.a_upper}),
        at_equality=False,
    ).require
)


@cache
def delayed():
    edges = DELAYED.tau * np.arange(4)
    run = DELAYED.simulate(nodes(edges), S=3.7, I=0.61, rtol=1e-10)
    symbols = functions("t", {"S": tabulated(lambda _: run.S, edges)})
    symbols |= functions("t", {"I": tabulated(lambda _: run.I, edges)})
    (state,) = DELAYED.endemic_states()
    symbols |= {"t": 2.9, "R_0": DELAYED.R0, "S^*": state.S, "I^*": state.I}
    symbols |= {"s": state.leading_eigenvalue}
    scope = Scope(parameters(DELAYED) | symbols, tolerance=1e-6)
    return scope.define_from_text(CHAPTER["S' ="], "k")


@CHAPTER.each("S' =", "S^* =", "s + k", r"$R_0 = \beta")
def delayed_model(display):
    delayed().require(display)
