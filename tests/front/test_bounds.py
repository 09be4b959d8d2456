"""The bounds on which outbreaks stop, and the experiments behind the findings for d > 0."""

import math
from dataclasses import replace

import numpy as np
import pytest

from beyond_r0 import Front
from beyond_r0.front import bounds, figures
from beyond_r0.front.examples import (
    CREEPING,
    DIFFUSING,
    MARGINAL,
    PAUSING,
    SPREADING,
    VANISHING,
    outbreak,
)
from beyond_r0.front.experiments import fate, growth_rate


@pytest.mark.parametrize(("gamma", "mu", "h0"), [(0.5, 9, 1), (0.2, 100, 0.3), (0.8, 70, 3)])
def test_the_critical_size_lies_between_the_bounds_and_parts_the_fates(gamma, mu, h0):
    model, shape = Front(gamma=gamma, mu=mu), outbreak(h0)
    size = bounds.critical_size(model, **shape)
    assert bounds.stops_below(model, **shape) < size < bounds.spreads_above(model, **shape)
    assert model.final_position(**outbreak(h0, 0.999 * size)) is not None
    assert model.final_position(**outbreak(h0, 1.001 * size)) is None


def test_no_outbreak_is_too_small_if_it_is_wide():
    assert bounds.stops_below(SPREADING, **outbreak(3)) == 0
    assert bounds.critical_size(SPREADING, **outbreak(3)) == 0


def test_a_dear_toll_gives_the_parabola_of_the_stefan_problem():
    assert bounds.advance(Front(gamma=0.5, mu=1e-6), 2) == pytest.approx(math.sqrt(4e-6), rel=1e-5)


@pytest.mark.parametrize(
    ("bound", "model", "message"),
    [
        (bounds.farthest, SPREADING, "below mu_star"),
        (bounds.farthest, CREEPING, "d = 0"),
        (bounds.spreads_above, VANISHING, "above mu_star"),
        (bounds.critical_size, Front(gamma=2, mu=9), "gamma < 1"),
        (bounds.stops_below, replace(MARGINAL, mu=0), "positive mu"),
    ],
)
def test_a_bound_refuses_a_model_outside_its_theorem(bound, model, message):
    with pytest.raises(ValueError, match=message):
        bound(model, **outbreak())


def test_the_figure_of_sizes_needs_a_wave():
    with pytest.raises(ValueError, match="above mu_star"):
        figures.sizes(VANISHING)


def test_a_front_that_rests_beyond_the_critical_length_has_not_vanished():
    h = PAUSING.simulate([1000, 3000, 1e5], **outbreak(), rtol=1e-2).h
    assert h[1] < 1.001 * h[0] < h[2] / 2
    assert fate(PAUSING) == "creeping"
    assert fate(replace(CREEPING, mu=0.05)) == "vanishing"


def test_the_slow_waves_growth_rate_settles_as_the_grid_is_refined():
    rates = [growth_rate(DIFFUSING, DIFFUSING.semi_waves()[-1], cells) for cells in (40, 80, 160)]
    coarse, fine = np.abs(np.diff(rates))
    assert fine < coarse / 3
    assert rates[-1] > 30 * fine
