"""What must hold for every age model, over seeded random ones."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from beyond_r0 import ByGroup, PertussisByAge, Step
from beyond_r0.pertussis.age.experiments import disturbed, random_model, scan
from beyond_r0.pertussis.shares import SHARES

RATES = ("rho1", "rho2", "sigma1", "sigma2", "sigma3", "psi_decay")


def spread(low, high):
    return st.floats(low, high).map(lambda power: 10**power)


@st.composite
def models(draw):
    """Rates over several decades, some of them zero, and breaks anywhere."""
    rate = st.one_of(spread(-2, 1.5), st.just(0.0))
    breaks = st.lists(st.floats(0.01, 3.99), min_size=2, max_size=2, unique=True).map(sorted)
    matrix = st.lists(st.lists(spread(-1, 2), min_size=3, max_size=3), min_size=3, max_size=3)
    return PertussisByAge(
        omega=4,
        nu=Step(draw(breaks), [draw(rate) for _ in range(3)]),
        beta1=ByGroup(draw(breaks), draw(matrix)),
        beta2=ByGroup(draw(breaks), draw(matrix)),
        **{name: draw(rate) for name in RATES[:-1]},
        psi_decay=draw(st.floats(-1, 2)),
        p=draw(st.sampled_from([0, 0.3, 1])),
    )


def in_other_units(model, unit):
    """The same model with every age and time multiplied by `unit`."""

    def kernel(k):
        return ByGroup(np.multiply(k.breaks, unit), np.divide(k.matrix, unit))

    return replace(
        model,
        omega=model.omega * unit,
        nu=Step(np.multiply(model.nu.breaks, unit), np.divide(model.nu.values, unit)),
        beta1=kernel(model.beta1),
        beta2=kernel(model.beta2),
        **{name: getattr(model, name) / unit for name in RATES},
    )


@settings(max_examples=6)
@given(models())
def test_shares_stay_in_the_simplex_and_states_are_fixed_points(model):
    run = model.simulate([0.1, 1, 5], s1=0.9, i2=0.1)
    shares = np.array([getattr(run, name) for name in SHARES])
    assert shares.min() >= 0
    assert shares.sum(axis=0) == approx(1, abs=1e-9)
    states = model.endemic_states()
    assert states or model.R_nu <= 1
    for state in states:
        still = model.simulate([0.3], **state.initial(), rtol=1e-5)
        for name in (*SHARES, "force"):
            assert getattr(still, name)[0] == approx(getattr(state, name), rel=1e-5, abs=1e-10)


@settings(max_examples=5)
@given(models(), st.sampled_from([1e-6, 365, 3e7]))
def test_the_unit_of_time_changes_no_verdict(model, unit):
    other = in_other_units(model, unit)
    assert (other.R0, other.R_nu) == approx((model.R0, model.R_nu), rel=1e-10)
    assert other.backward == model.backward
    for ours, theirs in zip(model.endemic_states(), other.endemic_states(), strict=True):
        assert theirs.force * unit == approx(ours.force, rel=1e-8)
        assert theirs.stable == ours.stable
    ends = [m.simulate([t], s1=0.9, i1=0.1).i1 for m, t in ((model, 1), (other, unit))]
    assert ends[1] == approx(ends[0], rel=2e-3)


def test_the_number_of_states_agrees_with_a_dense_scan():
    rng, counts = np.random.default_rng(5), set()
    for _ in range(15):
        model = random_model(rng).with_R_nu(rng.choice([0.7, 0.93, 1.3]))
        forces = [state.force for state in model.endemic_states()]
        assert forces == approx(scan(model, 1 / 64), rel=0.02)
        counts.add(len(forces))
    assert counts >= {0, 1, 2}


@pytest.mark.parametrize("mixing", ["proportionate", "groups"])
def test_the_leading_eigenvalue_agrees_with_a_disturbed_run(mixing):
    rng = np.random.default_rng(2)
    while len((model := random_model(rng, mixing).with_R_nu(0.9)).endemic_states()) != 2:
        pass
    for index, state in enumerate(model.endemic_states()):
        growth = state.leading_eigenvalue
        assert state.stable == (growth.real < 0) == bool(index)
        # The other modes need two or three lifetimes to fade.
        run = model.simulate([10, 14], **disturbed(model, index, (1e-4, 1e-2)[index]), rtol=1e-6)
        before, after = run.force - state.force
        assert np.log(after / before) / 4 == approx(growth, rel=0.02)
