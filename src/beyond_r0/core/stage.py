"""Stages, whose members enter at age 0 and then only age and leave.

With the inflow b(t) and the rate of leaving μ(a), the density over age is

    n(t, a) = b(t − a) Π(a),    Π(a) = exp(−∫₀^a μ),

and a model sees the stage only through integrals ∫ w(a) n(t, a) da.
"""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from . import checks
from .checks import Array
from .cohorts import Cohort
from .constants import GONE
from .piecewise import Piecewise, probe, resolve
from .rates import Rate, Step, as_rate, evaluate, is_function

_OLDEST = 1e12  # the age at which the search for a horizon gives up
_YOUNGEST = np.append(0.0, np.geomspace(1e-14, 2.0**-14, 2000))  # where that search starts
_DOUBLING = np.linspace(1, 2, 65)
_NEGLIGIBLE = 1e-13  # a function this far below its largest value has died away


@dataclass(frozen=True)
class At:
    """The weight that reads the density of a `Stage` at one age.

    That density is also the flow of members past this age. So ``Stage(0, lagged=At(tau))`` is a
    plain delay: `lagged` is the inflow of the time `tau` ago.
    """

    age: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "age", checks.non_negative("the age in At", self.age))


@dataclass(frozen=True, init=False)
class Stage:
    """A part of a `Model` whose members enter at age 0, and then only age and leave.

    Parameters
    ----------
    leaving
        The rate of leaving: a number, a `Step` or a function of the age. It may be 0
        if every weight ends, since those who are older then count for nothing.
    integrals
        The other keywords name integrals over the stage, and give their weights. A weight is a
        rate of the same three kinds, or `At`. The weight 1 counts the members, and the weight
        `leaving` gives the flow out. A function may take arrays or single numbers, and is fitted
        to 1e-10 of its largest value. It is needed at every age that more than exp(−60) of the
        members reach, so a table must say what holds after its end. If a hazard becomes infinite
        at some age, let nobody leave, and give the survival function as the weight.

    Examples
    --------
    People who are infectious at the rate 0.4 from the third day on, and recover at the rate 0.2:

    >>> list(Stage(0.2, I=1, infectivity=Step([3], [0, 0.4]), recoveries=0.2).integrals)
    ['I', 'infectivity', 'recoveries']
    """

    leaving: Rate
    integrals: Mapping[str, Rate | At]

    def __init__(self, leaving: Rate, /, **integrals: Rate | At) -> None:
        if not integrals:
            raise ValueError("a Stage needs at least one integral, as in Stage(0.2, I=1), got none")
        rates = {n: as_rate(n, w) for n, w in integrals.items() if not isinstance(w, At)}
        marks = {n: w for n, w in integrals.items() if isinstance(w, At)}
        object.__setattr__(self, "leaving", as_rate("a Stage's rate of leaving", leaving))
        object.__setattr__(self, "integrals", rates | marks)  # in the order of a cohort's rows


def cohort_of(name: str, stage: Stage, least: float = 1e-10) -> Cohort:
    """The stage with its rates in the one form that the numerical methods take.

    A weight that dies away is followed down to the `least` part of its largest value.
    """
    label = f"the rate of leaving {name}"
    marks = [weight.age for weight in stage.integrals.values() if isinstance(weight, At)]
    rates = {n: weight for n, weight in stage.integrals.items() if not isinstance(weight, At)}
    end = horizon({label: stage.leaving}, rates, 1e-5 * least)
    weights = [_weight(n, rate, end, least) for n, rate in rates.items()]
    ends = not any(weight.tail for weight in weights)
    if marks and _needs_fit(stage.leaving):  # up to the last mark, if anyone gets there
        reached = horizon({label: stage.leaving}, {"At": Step([max(marks)], [1, 0])})
        end = max(end, min(reached, max(marks)))
    hazard = resolve(label, stage.leaving, end)
    check_growth(dict(zip(rates, weights, strict=True)), hazard)
    return Cohort(hazard, weights, marks, ends=ends, least=least)


def _weight(name: str, rate: Rate, end: float, least: float) -> Piecewise:
    """A function that dies away is cut off where nothing but the error of its fit is left."""
    weight = resolve(name, rate, end, least=least)
    if not _needs_fit(rate) or weight.tail > _NEGLIGIBLE * weight.sup:
        return weight
    ages = np.union1d(probe(end), weight.edges)
    ages = ages[np.flatnonzero(weight(ages) > 1e-6 * weight.sup).max(initial=0) :]
    present = np.flatnonzero(evaluate(name, rate, ages) > least * weight.sup)
    return weight.until(ages[min(present.max(initial=-1) + 1, ages.size - 1)])


def check_growth(weights: Mapping[str, Piecewise], hazard: Piecewise) -> None:
    """Refuse a weight that makes up for survival, so that it counts where its fit has ended."""
    for name, weight in weights.items():
        if weight.is_step or hazard.integral(weight.edges[-1:])[0] < GONE / 2:
            continue
        ages = np.linspace(0, weight.edges[-1], 200)
        counted = weight(ages) * np.exp(-hazard.integral(ages)) * ages[-1]
        if counted[-1] > 1e-8 * max(counted.max(), 1.0):
            raise ValueError(
                f"{name} must grow much more slowly than survival falls, or its integral may be "
                f"infinite, got {weight.tail:.3g} at the age {ages[-1]:.6g}; let it level off"
            )


def _needs_fit(rate: Rate) -> bool:
    return is_function(rate) and not isinstance(rate, Piecewise)


def horizon(
    hazards: Mapping[str, Rate], weights: Mapping[str, Rate], least: float = 1e-15
) -> float:
    """The age up to which functions are fitted, found by doubling; 0 if there is no function.

    By that age nobody is left under the sum of the `hazards`, or all `weights` have fallen to the
    `least` part of their largest value.
    """
    if not any(map(_needs_fit, [*hazards.values(), *weights.values()])):
        return 0.0
    steps = [rate for rate in weights.values() if isinstance(rate, Step)]
    needed = max((age for step in steps for age in step.breaks), default=0.0)
    unseen = {name for name, rate in weights.items() if is_function(rate)}
    peaks, lost, ages = dict.fromkeys(weights, 0.0), np.zeros(1), np.zeros(1)
    while ages[-1] < _OLDEST and (unseen or ages[-1] <= 1000 * needed):
        ages, hazard = total_rate(hazards, ages[-1] * _DOUBLING if ages[-1] else _YOUNGEST)
        # The lower end of each interval, so that a narrow pulse is never overrated.
        lost = lost[-1] + np.cumsum(np.minimum(hazard[1:], hazard[:-1]) * np.diff(ages))
        if lost[-1] >= GONE:
            return float(ages[1 + np.argmax(lost >= GONE)])
        for name, rate in weights.items():
            largest = evaluate(name, rate, ages).max()
            peaks[name] = max(peaks[name], largest)
            if largest > least * peaks[name]:
                needed, unseen = max(needed, float(ages[-1])), unseen - {name}
    if needed >= _OLDEST:
        raise ValueError(
            f"{' plus '.join(hazards)} must let everyone leave in the end, unless every weight "
            f"falls to 0, but members still count at the age {_OLDEST:g}"
        )
    return needed or 1.0


def total_rate(rates: Mapping[str, Rate], ages: Array) -> tuple[Array, Array]:
    """The ages as far as all the rates have values, at least two, and the rates' sum there.

    A search for a horizon looks ahead, to where a table may have ended or a power overflowed.
    """
    try:
        return ages, np.sum([evaluate(name, rate, ages) for name, rate in rates.items()], axis=0)
    except ValueError:
        if ages.size > 2:
            with suppress(ValueError):
                return total_rate(rates, ages[: ages.size // 2 + 1])
        raise


def initial_density(name: str, value: object, cohort: Cohort) -> Piecewise:
    """Check an initial density over age, which must describe a finite number of members."""
    rate = as_rate(name, value)
    if cohort.ends:
        return resolve(name, rate, cohort.span or 1.0).until(cohort.span)
    end = cohort.span + GONE / (cohort.hazard.tail or 1.0)
    for _ in range(5 if _needs_fit(rate) else 0):  # a function may die away more slowly than that
        values = evaluate(name, rate, probe(end))
        if values[-1] <= _NEGLIGIBLE * values.max():
            break
        end *= 4
    density = resolve(name, rate, end)
    if density.tail > (0 if density.is_step else 1e-9 * density.sup):
        raise ValueError(
            f"{name} is a density over age, so it must fall to 0, got {density.tail:g} from age "
            f"{density.edges[-1]:g} on; for example, Step([1], [5, 0]) puts 5 people on [0, 1)"
        )
    return density.until(density.edges[-1])


def check_reach(name: str, density: Piecewise, cohort: Cohort) -> None:
    """Refuse a density that was cut off, with members left, at an age that this cohort counts."""
    known, needed = density.edges[-1], cohort.span if cohort.ends else np.inf
    cut_off = known == 0 or density.samples[-2, -1] > _NEGLIGIBLE * density.sup
    if cut_off and needed > known * (1 + 1e-9):
        raise ValueError(
            f"after knows the stage {name!r} only up to the age {known:g}, but this model counts "
            f"it {f'up to {needed:g}' if cohort.ends else 'at every age'}; let the earlier run "
            "last longer"
        )
