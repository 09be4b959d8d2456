"""The model, its phase plane, and maps of its semi-waves and outcomes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.checks import Array
from ...core.tables import sig
from ...display import style
from ...display.flow import Flow
from ...display.style import BookFigure, Figures, canvas, level, shared_legend
from .. import bounds
from .._numerics.waves import energy, phi
from ..examples import MARGINAL, OUTBREAK, SPREADING, outbreak
from ..experiments import MAP_GAMMAS, MAP_MUS, MAP_TIME, fates, shoot
from ..model import Front

FIGURES = Figures()


@FIGURES.add
def flow_diagram() -> BookFigure:
    """The flows of problem (1)."""
    flow = Flow(3.7)
    flow.box((1.5, 2.7), "susceptible $S$\ndiffusivity $d$", style.SUSCEPTIBLE, (2.4, 1.1))
    flow.box((5.2, 2.7), "infective $I$\ndiffusivity 1", style.INFECTED, (2.4, 1.1))
    flow.box((8.8, 2.7), "removed", style.IMMUNE, (1.9, 1.1))
    flow.box((5.2, 0.6), r"the front: $h' = -\mu I_x$", style.GREY, (3.6, 0.8))
    flow.arrow((2.7, 2.7), (4.0, 2.7), "$SI$")
    flow.arrow((6.4, 2.7), (7.85, 2.7), r"$\gamma I$")
    flow.arrow((5.2, 2.15), (5.2, 1.0), "outflow $-I_x$ at $x = h$", (1.6, 0.0))
    return flow.figure


@FIGURES.add
def admissible(gamma: float = SPREADING.gamma) -> BookFigure:
    """The values of a that have a semi-wave: for one γ, and for all."""
    figure, (left, right) = canvas(1, 2)
    model = Front(gamma=gamma, mu=1)
    if model.a_lower is None:
        raise ValueError(f"gamma must lie between 0 and 1 for semi-waves, got {gamma}")
    a = np.linspace(model.a_lower / 2, 1, 300)
    for function, name, dashes in [
        (phi, r"$\varphi(a)$", "-"),
        (energy, "$G(a)$", "-."),
    ]:
        values = [function(u, gamma) for u in np.log(a)]
        left.plot(a, values, color=style.INK, ls=dashes, lw=1.4, label=name)
    left.axvspan(model.a_lower, model.a_upper, color=style.PALE_RED, lw=0)
    left.axvspan(model.a_upper, gamma, color=style.PALE_BLUE, lw=0)
    level(left, 0)
    top = 1.7 * phi(math.log(gamma), gamma)
    left.set(xlim=(0, 1), ylim=(-top / 2, top), xlabel="$a$", title=rf"$\gamma$ = {sig(gamma)}")

    gammas = np.linspace(0.005, 0.995, 100)
    lower, upper = np.array([(m.a_lower, m.a_upper) for m in _over(gammas, 0.0)]).T
    right.fill_between(gammas, lower, upper, color=style.PALE_RED, label="one semi-wave")
    right.fill_between(gammas, upper, gammas, color=style.PALE_BLUE, label="none (Prop. 2.1)")
    for curve, name, shift in [
        (lower, "a̲", (6, -10)),
        (upper, "ā", (-9, 3)),
        (gammas, "γ", (-10, 5)),
    ]:
        right.plot(gammas, curve, color=style.INK, lw=0.9)
        right.annotate(
            name, (gammas[38], curve[38]), shift, textcoords="offset points", style="italic"
        )
    right.set(xlim=(0, 1), ylim=(0, 1), xlabel=r"$\gamma$", ylabel="$a$", title=r"every $\gamma$")
    shared_legend(figure)
    return figure


def _over(gammas: Array, d: float) -> list[Front]:
    return [Front(gamma=gamma, mu=1, d=d) for gamma in gammas]


@FIGURES.add
def phase_plane(model: Front = SPREADING) -> BookFigure:
    """The particle's potential, and its orbits for too little, enough and too much friction."""
    if model.a_prime is None:
        raise ValueError(
            f"this figure draws the semi-wave for d = 0, so the model must have d = 0 and mu above "
            f"mu_star = {sig(model.mu_star)}, got {model}"
        )
    figure, (top, bottom) = canvas(2, 1, height=4.6, sharex=True, height_ratios=[2, 3])
    (wave,) = model.semi_waves()
    gamma, start, well = model.gamma, math.log(wave.a), math.log(model.a_prime)
    cases = [
        (wave.c / 5, "too slow", style.BLUE, "--"),
        (wave.c, "the semi-wave", style.INFECTED, "-"),
        (2 * math.sqrt(model.a_prime - gamma), "too fast", style.GREEN, "-."),
    ]
    for c, name, colour, dashes in cases:
        g, f, _ = shoot(gamma, wave.a, c, points=1500)
        bottom.plot(np.log(g), f / c, color=colour, ls=dashes, label=f"$c$ = {sig(c, 2)}: {name}")
    u = np.linspace(1.15 * start, -0.3 * start, 200)
    height = np.exp(u) - wave.a - gamma * (u - start) ** 2 / 2 - wave.a * (u - start)
    top.plot(u, height, color=style.INK)
    top.plot(start, 0, "o", color=style.INFECTED, ms=7)
    level(top, 0)
    top.set(ylabel="potential $V(u)$")
    for axes in (top, bottom):
        for place in (start, well, 0):
            axes.axvline(place, color=style.GREY, lw=0.7, ls=":")
    top.secondary_xaxis("top").set_xticks([start, well, 0], [r"$\ln a$", r"$\ln a'$", "0"])
    bottom.set(xlabel=r"position $u = \ln g$", ylabel="velocity $u' = f/c$", ylim=(0, None))
    shared_legend(figure)
    return figure


@FIGURES.add
def outcomes(
    start: Mapping[str, Any] = OUTBREAK,
    until: float = MAP_TIME,
    d: Sequence[float] = (0, 1),
    gammas: Sequence[float] = MAP_GAMMAS,
    mus: Sequence[float] = MAP_MUS,
) -> BookFigure:
    """What becomes of an outbreak over the (γ, μ) plane, with the curve μ*, for each d."""
    if min(*gammas, *mus) <= 0:
        raise ValueError(f"gammas and mus must be positive, got {gammas} and {mus}")
    figure, (panels,) = canvas(1, len(d), height=3.7, sharey=True, squeeze=False)
    span, heights = (min(gammas) / 2, max(gammas) + 0.1), (min(mus) / 2, 2.5 * max(mus))
    knots = np.unique(np.minimum([*span, *gammas], 0.98))
    middles = (knots[1:] + knots[:-1]) / 2
    curve = np.union1d(knots, middles[middles > 0.5])  # It bends most towards γ = 1.
    gamma, mu = np.meshgrid(gammas, mus, indexing="ij")
    marks = {
        "spreading": ("o", style.INFECTED),
        "creeping": ("^", style.PURPLE),
        "vanishing": ("x", style.SUSCEPTIBLE),
    }
    for axes, each in zip(panels, d, strict=True):
        least = np.array([model.mu_star for model in _over(curve, each)])
        axes.fill_between(curve, least, np.maximum(least, heights[1]), color=style.PALE_RED, lw=0)
        axes.plot(curve, least, color=style.THEORY, lw=1.2, label=r"$\mu^*$")
        found = np.array(fates(each, gammas, mus, start, until))
        for name, (marker, colour) in marks.items():
            where = found == name
            axes.plot(gamma[where], mu[where], marker, color=colour, mew=1.6, label=name)
        axes.set(yscale="log", xlim=span, ylim=heights, xlabel=r"removal rate $\gamma$")
        axes.set_title(f"$d$ = {sig(each)}")
    panels[0].set_ylabel(r"Stefan coefficient $\mu$")
    shared_legend(figure)
    return figure


@FIGURES.add
def sizes(model: Front = MARGINAL, h0: float = 1, points: int = 6) -> BookFigure:
    """The critical height of a cosine outbreak between its two bounds, against μ and against h0."""
    least = model.mu_star or math.inf
    if model.d or model.mu <= least:
        raise ValueError(f"model must have d = 0 and mu above mu_star, got {model}")
    figure, (left, right) = canvas(1, 2, sharey=True)
    mus = least * np.geomspace(1 + 1e-6, 40, 8 * points)
    widths = math.pi / (2 * math.sqrt(1 - model.gamma)) * np.linspace(0.04, 1.15, 8 * points)
    top, bottom = 200 / model.mu, 0.002 / model.mu
    stops = {"color": style.PALE_BLUE, "lw": 0, "label": "proved to stop"}
    for axes, x, cases in [
        (left, mus, [(replace(model, mu=mu), outbreak(h0)) for mu in mus]),
        (right, widths, [(model, outbreak(width)) for width in widths]),
    ]:
        low = np.array([max(bounds.stops_below(m, **start), bottom / 9) for m, start in cases])
        high = np.array([bounds.spreads_above(m, **start) for m, start in cases])
        axes.fill_between(x, bottom, low, **stops)
        axes.fill_between(x, high, top, color=style.PALE_RED, lw=0, label="proved to go on")
        axes.plot(x, low, color=style.SUSCEPTIBLE, ls="-", lw=1.2, label="Theorem C")
        axes.plot(x, high, color=style.INFECTED, ls="--", lw=1.2, label="Theorem D")
        critical = [bounds.critical_size(m, **start) or math.nan for m, start in cases[1::8]]
        axes.plot(x[1::8], critical, "o", color=style.INK, ms=4, label="critical height")
    left.fill_between([least / 2, least], bottom, top, **stops)
    left.axvline(least, color=style.GREY, lw=0.9, ls=":", label=r"$\mu^*$")
    left.set(xscale="log", yscale="log", xlim=(least / 2, mus[-1]), ylim=(bottom, top))
    left.set(xlabel=r"Stefan coefficient $\mu$", ylabel="height of $I_0$", title=f"$h_0$ = {h0:g}")
    right.set(xlim=widths[[0, -1]], xlabel="width $h_0$", title=rf"$\mu$ = {sig(model.mu)}")
    shared_legend(figure, 3)
    return figure


@FIGURES.add
def speeds(model: Front = SPREADING) -> BookFigure:
    """The speed of the semi-waves against μ: far out for d = 0, and near the folds for d > 0."""
    figure, (left, right) = canvas(1, 2, sharey=True)
    still = replace(model, d=0).branch(up_to=1e8, points=25)
    for axes in (left, right):
        axes.plot(still.mu, still.c, color=style.BLUE, label="$d$ = 0")
        level(axes, model.max_speed or 0.0, label=r"$2\sqrt{1-\gamma}$")
        axes.set(xscale="log", xlabel=r"Stefan coefficient $\mu$")
    top = 100 * still.mu[0]
    for d, colour in [(1, style.VERMILION), (5, style.GREEN)]:
        curve = replace(model, d=d).branch(up_to=top, points=27)
        slow, fast = curve.c <= curve.c[curve.fold], curve.fast
        right.plot(curve.mu[fast], curve.c[fast], color=colour, label=f"$d$ = {d}")
        right.plot(curve.mu[slow], curve.c[slow], color=colour, ls="--")
        fold = curve.mu[curve.fold], curve.c[curve.fold]
        right.plot(*fold, "o", mfc="white", mec=style.INK, ms=6, label="fold")
    left.set(ylabel="speed $c$", ylim=(0, None), title="the two limits", xlim=(1, 1e8))
    right.set(xlim=(still.mu[0] / 1.5, top), title="the folds")
    shared_legend(figure)
    return figure
