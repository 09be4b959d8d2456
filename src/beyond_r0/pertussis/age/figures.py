"""The figures of the age model. The paper has none, so all are new."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.colors import LogNorm

from ...core import checks
from ...core.accuracy import relative_error
from ...core.tables import sig
from ...display import style
from ...display.bifurcation import draw_branch
from ...display.style import BookFigure, Figures, canvas, shared_legend
from ..shares import SHARES
from .examples import (
    BACKWARD,
    FORWARD,
    PERTUSSIS_LIKE,
    PERTUSSIS_LIKE_START,
    THREE_STATES,
    THREE_STATES_STARTS,
)
from .model import PertussisByAge

FIGURES = Figures()

_TERMS = (
    "1. $s_1$ is used up",
    "2. $r_1$ returns to $s_2$",
    "3. fewer are vaccinated",
    "4. $s_2$ is used up",
    "5. $r_2$ returns to $s_2$",
    r"their sum, $\Delta$",
)


def _Delta(model: PertussisByAge) -> tuple[float, ...]:
    if model.Delta_terms is None:
        raise ValueError(
            "model must have proportionate mixing for Delta to exist, got other kernels"
        )
    return (*model.Delta_terms, sum(model.Delta_terms))


@FIGURES.add
def age_profiles(model: PertussisByAge = PERTUSSIS_LIKE) -> BookFigure:
    """The disease-free state (3.3.1) and the highest endemic state, by age."""
    states = model.endemic_states()
    if not states:
        raise ValueError(f"model must have an endemic state, got none with R_nu = {model.R_nu:.3g}")
    ages = np.geomspace(model.omega / 800, model.omega, 600)
    free, endemic = model.disease_free.profile(ages), states[-1].profile(ages)
    figure, panels = canvas(3, 1, height=5.6, sharex=True)
    for axes, x, title in zip(panels, (free, endemic), ("disease-free", "endemic"), strict=False):
        axes.plot(ages, x.s1, color=style.SUSCEPTIBLE, label="$s_1$")
        axes.plot(ages, x.s2, color=style.SUSCEPTIBLE, ls="--", label="$s_2$")
        axes.plot(ages, x.v, color=style.VACCINATED, ls="-.", label="$v$")
        axes.set(title=title, ylabel="share", ylim=(0, 1.03))
    panels[1].plot(ages, endemic.r1, color=style.IMMUNE, label="$r_1$")
    panels[1].plot(ages, endemic.r2, color=style.IMMUNE, ls="--", label="$r_2$")
    panels[2].plot(ages, 1000 * endemic.i1, color=style.INFECTED, label="$i_1$")
    panels[2].plot(ages, 1000 * endemic.i2, color=style.LATER_INFECTED, ls="--", label="$i_2$")
    panels[2].set(
        title="endemic: the infectious",
        ylabel="per 1000",
        xscale="log",
        xlabel="age (years, on a logarithmic scale)",
        xlim=(ages[0], ages[-1]),
        ylim=(0, None),
    )
    panels[2].xaxis.set_major_formatter("{x:g}")
    shared_legend(figure, 7)
    return figure


@FIGURES.add
def age_surface(model: PertussisByAge = PERTUSSIS_LIKE, end: float = 40) -> BookFigure:
    """The infectious and the immune over time and age, from shares that do not depend on age."""
    times = np.linspace(0, end, 161)
    run = model.simulate(times, i1=1e-4, i2=1e-4, r1=0.1, r2=0.3, s2=0.35, v=0.2, rtol=0.01)
    x = run.profile(np.linspace(0, model.omega / 2, 201))
    figure, (top, bottom) = canvas(2, 1, height=5.0, sharex=True)
    ill = np.maximum(x.i1 + x.i2, 1e-7)
    logarithmic, linear = {"norm": LogNorm(1e-5, 0.1)}, {"cmap": "Blues", "vmin": 0.1, "vmax": 0.7}
    for axes, values, options, label, extend in (
        (top, ill, logarithmic, "infectious, $i_1 + i_2$", "min"),
        (bottom, x.s1 + x.s2, linear, "susceptible, $s_1 + s_2$", "both"),
    ):
        mesh = axes.pcolormesh(times, x.a, values.T, rasterized=True, **options)
        figure.colorbar(mesh, ax=axes, label=label, extend=extend, pad=0.02)
        axes.set(ylabel="age (years)", xlim=(0, end), ylim=(0, x.a[-1]))
    bottom.set(xlabel="time (years)")
    return figure


@FIGURES.add
def age_delta_terms(
    forward: PertussisByAge = FORWARD, backward: PertussisByAge = BACKWARD
) -> BookFigure:
    """The five terms of Δ and their sum, for a forward and a backward bifurcation."""
    figure, panels = canvas(1, 2, height=2.7, sharey=True, sharex=True)
    for axes, model in zip(panels, (forward, backward), strict=True):
        values, title = _Delta(model), "backward" if model.backward else "forward"
        colours = [style.INFECTED if value > 0 else style.SUSCEPTIBLE for value in values[:5]]
        bars = axes.barh(_TERMS, values, color=[*colours, style.INK], label=title)
        axes.bar_label(bars, [sig(value, 2) for value in values], padding=3, fontsize=9.5)
        axes.axvline(0, color=style.GREY, lw=0.7)
        axes.set(title=title, xlabel=r"contribution to $\Delta$")
        axes.margins(x=0.35)
    panels[0].invert_yaxis()
    return figure


@FIGURES.add
def age_bifurcation(
    forward: PertussisByAge = FORWARD,
    backward: PertussisByAge = BACKWARD,
    R_nu: tuple[float, float] = (0.7, 1.3),
) -> BookFigure:
    """The branch of endemic states for each sign of Δ, with the tangent that Δ predicts."""
    low, high = checks.interval("R_nu", R_nu)
    if high <= 1:
        raise ValueError(f"R_nu must end above the threshold 1, got {R_nu}")
    figure, panels = canvas(1, 2, height=3.3, sharey=True)
    states = [model.with_R_nu(high).endemic_states()[-1] for model in (forward, backward)]
    top = max(state.force for state in states)
    for axes, model, state in zip(panels, (forward, backward), states, strict=True):
        draw_branch(axes, model.branch(name="R_nu", up_to=high), span=(low, high), top=top)
        Delta = _Delta(model)[-1]
        # Scaling the kernels to the threshold divides F by Rν; λ is a fixed multiple of c.
        per_c = state.force / (state.c or 1) * model.R_nu / high
        force = np.array([0, top / 5])
        tangent = 1 - Delta / model.R_nu * force / per_c
        axes.plot(tangent, force, color=style.THEORY, lw=0.8, label=r"tangent from $\Delta$")
        axes.set(title=rf"$\Delta$ = {sig(Delta)}", ylabel="")
    panels[0].set(ylabel="mean force of infection")
    shared_legend(figure, 3)
    return figure


@FIGURES.add
def age_waning(
    model: PertussisByAge = FORWARD, sigma: tuple[float, float] = (0.05, 20)
) -> BookFigure:
    """R_ν and Δ as each of the three rates of waning varies alone."""
    figure, (left, right) = canvas(1, 2, height=3.2)
    low, high = checks.interval("sigma", sigma)
    rates = np.geomspace(checks.positive("sigma[0]", low), high, 40)
    for index, colour, dashes, after in (
        (1, style.INFECTED, "-", "a first infection"),
        (2, style.LATER_INFECTED, "--", "a later one"),
        (3, style.VACCINATED, "-.", "vaccination"),
    ):
        models = [replace(model, **{f"sigma{index}": rate}) for rate in rates]
        line = {"color": colour, "ls": dashes, "label": rf"$\sigma_{index}$, after {after}"}
        left.plot(rates, [m.R_nu for m in models], **line)
        right.plot(rates, [_Delta(m)[-1] for m in models], **line)
    if right.dataLim.ymax > 0:
        right.axhspan(0, right.get_ylim()[1], color=style.PALE_ORANGE, lw=0, zorder=0)
        right.margins(y=0)
        right.text(0.04, 0.95, "backward", transform=right.transAxes, va="top")
    for axes, name in (left, r"$R_\nu$"), (right, r"$\Delta$"):
        axes.set(xscale="log", xlabel="rate of waning", ylabel=name, xlim=(rates[0], rates[-1]))
        axes.xaxis.set_major_formatter("{x:g}")
    shared_legend(figure)
    return figure


@FIGURES.add
def age_three_states(model: PertussisByAge = THREE_STATES) -> BookFigure:
    """A forward branch that folds twice, and runs that end on its two stable parts."""
    figure, (left, right) = canvas(1, 2, height=3.7)
    draw_branch(left, model.branch(name="R_nu", up_to=1.03, points=70), span=(0.97, 1.03))
    states = model.endemic_states()
    forces = [state.force for state in states]
    left.plot([model.R_nu] * len(forces), forces, "d", color=style.INK, ms=4, label="this model")
    left.set(ylabel="mean force of infection")
    times = np.linspace(0, 60, 301)
    for start, colour, size in zip(
        THREE_STATES_STARTS, (style.GREEN, style.PURPLE), ("small", "large"), strict=True
    ):
        run = model.simulate(times, **start, rtol=0.01)
        right.semilogy(times, run.force, color=colour, label=f"{size} outbreak")
    style.mark_states(right, states, "force", "state")
    right.set(xlabel="time", ylabel="mean force of infection", xlim=(0, times[-1]))
    shared_legend(figure, 4)
    return figure


@FIGURES.add
def age_convergence(
    model: PertussisByAge = PERTUSSIS_LIKE,
    until: float = 5,
    steps_a_year: Sequence[float] = (4, 8, 12, 16, 24),
) -> BookFigure:
    """The error at the time `until` against a fixed step, with four collocation nodes in a step."""
    figure, axes = canvas()

    def final(**options: float) -> list[float]:
        run = model.simulate([until], **PERTUSSIS_LIKE_START, **options)
        return [getattr(run, name)[0] for name in SHARES]

    steps = 1 / checks.increasing("steps_a_year", steps_a_year)
    exact = final(step=3 / 8 * steps[-1])
    errors = [relative_error(final(step=step), exact) for step in steps]
    style.draw_convergence(axes, steps, errors, "4 nodes")
    axes.set_xticks(steps, [f"1/{1 / step:g}" for step in steps])
    axes.set(xlabel="step (years)")
    shared_legend(figure)
    return figure
