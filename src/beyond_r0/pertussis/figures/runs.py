"""Solutions of the ODE in time."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ...core import checks
from ...core.accuracy import relative_error
from ...core.sweep import sweep
from ...display import style
from ...display.style import BookFigure, Figures, canvas, draw_convergence, level, shared_legend
from ..examples import BACKWARD, OSCILLATING, PERTUSSIS_LIKE
from ..experiments import introduce
from ..model import Pertussis
from ..shares import SHARES

FIGURES = Figures()


@FIGURES.add
def first_epidemic(model: Pertussis = PERTUSSIS_LIKE) -> BookFigure:
    """One case in a thousand enters a population with no immunity, with and without vaccination."""
    figure, panels = canvas(1, 2, sharey=True)
    times = np.linspace(0.025, 40, 1600)
    for axes, each in zip(panels, (replace(model, nu=0), model), strict=True):
        run = each.simulate(times, s1=0.999, i1=0.001)
        axes.semilogy(times, run.i1, color=style.INFECTED, label="first infections $i_1$")
        axes.semilogy(
            times, run.i2, "--", color=style.LATER_INFECTED, label="later infections $i_2$"
        )
        style.mark_states(axes, each.endemic_states(), "i1", "endemic $i_1$")
        axes.set(title=rf"$\nu$ = {each.nu:g} a year", xlabel="years")
    panels[0].set_ylabel("share of the population")
    shared_legend(figure)
    return figure


@FIGURES.add
def bistability(model: Pertussis = BACKWARD) -> BookFigure:
    """Introductions of several sizes into the disease-free state."""
    figure, axes = canvas(height=3.2)
    times = np.linspace(0, 4 / model.mu, 401)
    states = model.endemic_states()
    for share in np.geomspace(0.002, 0.3, 8):
        run = introduce(model.disease_free, share, times)
        persists = model.R_nu > 1 or any(run.force[-1] > state.force for state in states)
        look = (style.INFECTED, "persists") if persists else (style.SUSCEPTIBLE, "dies out")
        axes.semilogy(times, run.force, color=look[0], lw=1.3, label=look[1])
    style.mark_states(axes, states, "force")
    axes.set(xlabel="time", ylabel=r"force of infection $\lambda$", ylim=(1e-3, None))
    shared_legend(figure)
    return figure


@FIGURES.add
def oscillation(
    model: Pertussis = OSCILLATING,
    beta2: tuple[float, float] = (150, 800),
    disturbance: float = 0.005,
    until: float = 32,
) -> BookFigure:
    """The stability of the highest endemic state, and a run that starts near it.

    The `disturbance` is the share of its susceptibles who are infected at the start.
    """
    if not (states := model.endemic_states()):
        raise ValueError(f"model must have an endemic state, got none with R_nu = {model.R_nu:.3g}")
    figure, (left, right) = canvas(1, 2, width_ratios=(2, 3))

    def growth(beta2: float) -> float:
        found = replace(model, beta2=beta2).endemic_states()
        return found[-1].leading_eigenvalue.real if found else np.nan

    low, high = checks.interval("beta2", beta2)
    rates = np.linspace(low, high, 80)
    left.plot(rates, sweep(growth, beta2=rates), color=style.INK, label="_growth")
    branch = model.branch("beta2", highest_rate=high, points=40)
    hopfs = [point.parameter for point in branch.hopfs if point.parameter >= low]
    left.plot(hopfs, np.zeros(len(hopfs)), "s", mfc="white", mec=style.INK, label="Hopf point")
    level(left, 0)
    left.set(xlabel=r"$\beta_2$", ylabel="largest real part of an eigenvalue")

    state = states[-1]
    run = introduce(state, disturbance, np.linspace(0, checks.positive("until", until), 3201))
    right.semilogy(run.t, run.i1 + run.i2, color=style.INFECTED, lw=1.1, label="solution")
    level(right, state.i1 + state.i2, linestyle="--", label="endemic state")
    right.set(xlabel="time", ylabel="prevalence $i_1 + i_2$")
    shared_legend(figure)
    return figure


@FIGURES.add
def convergence(
    model: Pertussis = BACKWARD, trough: Pertussis = PERTUSSIS_LIKE, longest_step: float = 0.02
) -> BookFigure:
    """The error of the ODE's fixed steps against their length, and of its solver against rtol.

    The steps solve `model` up to t = 1, and the solver `trough`, unvaccinated, up to t = 4.
    """
    figure, (left, right) = canvas(1, 2)

    def shares(model: Pertussis, end: float, **options: Any) -> list[float]:
        run = model.simulate([end], s1=0.999, i1=0.001, **options)
        return [getattr(run, name)[0] for name in SHARES]

    steps = checks.positive("longest_step", longest_step) / 2 ** np.arange(5)
    exact = shares(model, 1, rtol=1e-10)
    errors = [relative_error(shares(model, 1, step=step), exact) for step in steps]
    draw_convergence(left, steps, errors, "Runge–Kutta")

    model, asked = replace(trough, nu=0), np.geomspace(1e-7, 1e-3, 5)
    exact = shares(model, 4, rtol=1e-9)
    errors = [relative_error(shares(model, 4, rtol=rtol), exact) for rtol in asked]
    right.loglog(asked, errors, "o", color=style.INFECTED, label="adaptive, in a deep trough")
    right.loglog(asked, asked, color=style.THEORY, lw=0.8, ls=":", label="error = rtol")
    right.set(xlabel="rtol")
    shared_legend(figure)
    return figure
