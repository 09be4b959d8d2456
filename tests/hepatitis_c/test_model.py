"""Thresholds, endemic states, eigenvalues and the branch.

The reference values come from the closed forms of the transforms in 50-digit arithmetic.
"""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq

from beyond_r0 import HepatitisC, SolverError, Step
from beyond_r0.hepatitis_c import examples, printed
from beyond_r0.hepatitis_c.counting import critical_infectivity, sign_changes, with_many_states
from beyond_r0.hepatitis_c.examples import BACKWARD, FORWARD, HCV_LIKE, THREE_STATES

THRESHOLDS = {
    "FORWARD": (11 / 7, 19 / 6, 0.31894576),
    "BACKWARD": (0.554203609, 30.6390330, 1.64567094),
    "THREE_STATES": (1.229821463, 47.5474301, 0.32670704),
    "FIVE_STATES": (1.122901147, 856.331189, 0.31800435),
    "HCV_LIKE": (1.633663366, 2.13930348, 0.22766983),
    "HCV_BISTABLE": (0.887235081, 7.83940176, 1.58134886),
    "HCV_LATE_DEATHS": (1.422318317, 4.30839325, 0.24766461),
    "EARLY_DEATHS": (0.703903789, None, 3.41846784),
    "CYCLE_BY_RECOVERY": (50 / 17, 3, 0.01755908),
    "CYCLE_BY_INFECTIVITY": (2.728838743, 12.5163852, 1.17139294),
    "CYCLE_BY_DEATHS": (1.485148515, 1.97368421, 0.03499060),
}

# The growth rate, s, i, ∫u and the rightmost eigenvalue of each state.
STATES = {
    "FORWARD": [(0.0144862384, 0.5397973622, 0.1751567657, 0.2850458721, -0.317304946)],
    "BACKWARD": [
        (-0.2011858658, 0.4100110882, 0.0876171803, 0.5023717315, 0.062315812),
        (-0.3619452494, 0.0986412401, 0.0774682611, 0.8238904988, -0.140779518),
    ],
    "THREE_STATES": [
        (-0.0761768876, 0.6878606992, 0.0597855256, 0.2523537752, -0.049850394),
        (-0.2487156621, 0.3125703254, 0.0899983505, 0.5974313241, 0.032933024),
        (-0.3760737671, 0.0737470606, 0.0741054053, 0.8521475341, -0.079754226),
    ],
    "HCV_LIKE": [(0.0030646945, 0.5485824384, 0.0078870142, 0.4435305474, -0.026795330)],
    "HCV_BISTABLE": [
        (-0.0063864525, 0.7724942041, 0.0053444844, 0.2221613115, 0.002198784),
        (-0.0250759650, 0.3004584232, 0.0101424520, 0.6893991248, -0.009522037),
    ],
    "HCV_LATE_DEATHS": [(0.0009526855, 0.6334204864, 0.0074845281, 0.3590949855, -0.026640539)],
    "EARLY_DEATHS": [
        (0.0047614739, 0.8260066146, 0.0266535367, 0.1473398487, 0.024121925),
        # No root lies right of −(λ + ν(∞)), the rate at which the oldest cases lose their share.
        (-0.0290273069, 0.3327572703, 0.0460279271, 0.6212148026, 0.0290273069 - 0.05),
    ],
    "CYCLE_BY_RECOVERY": [
        (-0.0019640267, 0.3360119911, 0.0657866723, 0.5982013366, 0.021221202 + 0.450916362j)
    ],
    "CYCLE_BY_INFECTIVITY": [
        (-0.4213153661, 0.0991182225, 0.0382510453, 0.8626307321, 0.004574749 + 0.378964496j)
    ],
    "CYCLE_BY_DEATHS": [
        (-0.0207609763, 0.6639130079, 0.0127951350, 0.3232918571, 0.020130583 + 0.326863761j)
    ],
}

# R0 at each fold, and R0 and the frequency at each Hopf point.
SPECIAL_POINTS = {
    "FORWARD": ([], []),
    "BACKWARD": ([0.471945599], []),
    "THREE_STATES": ([1.319789956, 1.074236016], []),
    "HCV_BISTABLE": ([0.822187258], []),
    "EARLY_DEATHS": ([0.583607156], []),
    "CYCLE_BY_RECOVERY": ([], [1.84130728, 0.36791742, 6.72232354, 0.52392759]),
    "CYCLE_BY_INFECTIVITY": ([0.979958053], [1.95174139, 0.33376670, 3.37965792, 0.40496645]),
    "CYCLE_BY_DEATHS": ([], [1.30090431, 0.28735188, 5.37453748, 0.51155906]),
}


@pytest.mark.parametrize("name", THRESHOLDS)
def test_thresholds(name):
    model = getattr(examples, name)
    assert (model.R0, model.R0_star, model.K) == tuple(
        value and approx(value, rel=1e-8, abs=1e-8) for value in THRESHOLDS[name]
    )
    assert model.backward is (THRESHOLDS[name][2] > 1)


def test_the_threshold_for_numbers():
    assert examples.HCV_DILUTED.R_abs == approx(1.14476828, rel=1e-8)
    assert examples.HCV_DILUTED.disease_free.leading_eigenvalue == approx(-0.00251640, abs=1e-8)


def test_a_threshold_that_does_not_exist_is_none():
    assert replace(FORWARD, nu=1.4).R0_star is None
    assert replace(FORWARD, mu=0, nu=0, alpha=0).R_abs is None
    assert replace(FORWARD, mu=0, nu=0, alpha=0, delta=Step([2], [1, 0])).R_abs == approx(2.6)
    silent = replace(FORWARD, gamma=0, delta=0)
    assert (silent.R0, silent.K, silent.backward, silent.endemic_states()) == (0, None, False, [])


@pytest.mark.parametrize("name", STATES)
def test_endemic_states_and_their_eigenvalues(name):
    states = getattr(examples, name).endemic_states()
    for state, (*values, eigenvalue) in zip(states, STATES[name], strict=True):
        assert [state.growth_rate, state.s, state.i, state.chronic] == approx(values, abs=1e-10)
        assert state.leading_eigenvalue == approx(eigenvalue, abs=1e-9)
        assert state.stable is (eigenvalue.real < 0)
        mass = quad(lambda t, state=state: state.profile(t)[0], 0, 2000, points=[1, 10, 20, 100])
        assert mass[0] == approx(state.chronic, rel=1e-8)


def test_five_states():
    states = examples.FIVE_STATES.endemic_states()
    expected = [0.13621861, 0.67433947, 0.90845620, 0.96816309, 0.98758715]
    assert [state.chronic for state in states] == approx(expected, abs=1e-8)
    assert [state.spectrum.unstable for state in states] == [0, 1, 2, 1, 0]


@pytest.mark.parametrize("windows", range(1, 7))
def test_the_constructed_models_reach_the_rule_of_signs(windows):
    model = with_many_states(windows)
    assert len(model.endemic_states()) == sign_changes(model) == 2 * windows + 1


@pytest.mark.parametrize("name", SPECIAL_POINTS)
def test_the_branch_has_every_fold_and_hopf_point(name):
    model, (folds, hopfs) = getattr(examples, name), SPECIAL_POINTS[name]
    branch = model.branch(points=40)
    assert [fold.reproduction for fold in branch.folds] == approx(folds, abs=1e-9)
    found = [value for hopf in branch.hopfs for value in (hopf.reproduction, hopf.frequency)]
    assert found == approx(hopfs, abs=1e-8)
    assert branch.reproduction[0] == approx(1, abs=1e-4)
    assert (branch.stable[0], branch.stable[-1]) == (not model.backward, True)
    case = model.with_R0(branch.parameter[-5])
    assert np.abs(printed.shares(case, printed.scan(case))[2] - branch.size[-5]).min() < 1e-9


def test_two_states_that_nearly_touch():
    fold = BACKWARD.branch(points=10).folds[0].reproduction
    below, at, above = (BACKWARD.with_R0(fold + e).endemic_states() for e in (-1e-12, 0, 1e-12))
    assert [[state.stable for state in states] for states in (below, at, above)] == [
        [],
        [False],
        [False, True],
    ]
    assert 0 < above[1].chronic - above[0].chronic < 1e-5


def test_three_states_that_nearly_touch_at_a_cusp():
    def steepest(late):
        """The largest slope of the effective reproduction number, from the printed formulas."""
        model = replace(THREE_STATES, delta=Step([10], [0, late]))
        growths = np.linspace(-0.3, -0.15, 3001)
        s, i, chronic = printed.shares(model, growths)
        return np.max(-np.diff((1 - i - chronic) / s) / np.diff(growths))

    cusp = brentq(steepest, 1, 10, xtol=1e-9)
    assert not replace(THREE_STATES, delta=Step([10], [0, cusp - 1e-5])).branch(points=10).folds
    model = replace(THREE_STATES, delta=Step([10], [0, cusp + 1e-5]))
    first, second = model.branch(points=10).folds
    states = model.with_R0((first.reproduction + second.reproduction) / 2).endemic_states()
    assert [state.stable for state in states] == [True, False, True]
    assert states[2].chronic - states[0].chronic < 2e-3


@pytest.mark.parametrize("gap", [1e-6, 1e-10])
@pytest.mark.parametrize(("model", "side", "others"), [(FORWARD, 1, 0), (BACKWARD, -1, 1)])
def test_a_state_that_is_nearly_disease_free(model, side, others, gap):
    small, *rest = model.with_R0(1 + side * gap).endemic_states()
    assert small.excess_deaths == approx(
        gap / abs(np.subtract(*printed.theorem_4_sides(model))), rel=1e-4
    )
    assert small.stable is (side > 0)
    assert np.sign(small.leading_eigenvalue.real) == -side
    assert len(rest) == len(model.with_R0(1 - side * gap).endemic_states()) == others
    assert len(model.with_R0(1).endemic_states()) == others
    assert not model.with_R0(1).disease_free.stable


@pytest.mark.parametrize("excess", [0, 1e-15, 1e-9])
def test_no_excess_mortality_is_the_limit_of_a_little(excess):
    model = replace(examples.CYCLE_BY_RECOVERY, nu=0.01 + excess)
    (state,) = model.endemic_states()
    assert (state.s, state.growth_rate, model.R0_star) == approx((1 / model.R0, 0.01, model.R0))
    assert state.leading_eigenvalue == approx(0.02458013 + 0.44794667j, abs=1e-8)
    assert len(model.branch(points=20).hopfs) == 2


def test_without_a_chronic_stage_it_is_an_si_model():
    (state,) = replace(FORWARD, k=0, delta=Step([1], [1, 2])).endemic_states()
    assert (state.s, state.chronic, state.leading_eigenvalue) == approx((1 / 3, 0, -0.4))


@pytest.mark.parametrize("model", [FORWARD, HCV_LIKE, replace(FORWARD, k=0.3, gamma=2, nu=2)])
def test_constant_rates_give_the_eigenvalues_of_the_planar_ode(model):
    (state,) = model.endemic_states()
    point = np.array([state.s, state.i, state.chronic])
    assert printed.normalised_ode(model, point) == approx([0, 0, 0, state.growth_rate], abs=1e-14)
    nudges = 1e-30j * np.array([[-1, 1, 0], [-1, 0, 1]])
    jacobian = [printed.normalised_ode(model, point + nudge)[1:3].imag * 1e30 for nudge in nudges]
    eigenvalues = np.linalg.eigvals(jacobian).astype(complex)
    assert np.abs(state.spectrum.function(eigenvalues)).max() < 1e-9


def test_a_state_closer_to_the_pole_than_rounding():
    """Survivors of 60 deadly years are 1e-26 of a cohort, and still make up the population."""
    model = replace(FORWARD, b=0.01, gamma=9, alpha=0, nu=Step([60], [1.1, 0.1]))
    (state,) = model.endemic_states()
    assert state.i == approx(0.01, rel=1e-9)  # the deaths k i balance the births
    assert state.s + state.i + state.chronic == approx(1, abs=1e-13)
    assert state.stable
    assert model.simulate(800, i=0.01).chronic[0] == approx(state.chronic, rel=1e-3)
    with pytest.raises(SolverError, match=r"cannot be resolved.*leave that stage out"):
        replace(model, nu=Step([900], [1.1, 0.1])).endemic_states()


@pytest.mark.parametrize(
    "change",
    [
        {"nu": lambda t: 0.0125 * np.exp(0.05 * t)},
        {"nu": lambda t: 0.0125 + 0.05 * t / (20 + t), "alpha": lambda t: 0.1 * np.exp(-t / 3)},
        {"delta": lambda t: 0.2 / (1 + np.exp(20 - t))},
    ],
)
def test_smooth_rates_against_an_ode_in_the_duration(change):
    model = replace(HCV_LIKE, **change)

    def transforms(growth):
        def slopes(t, y):
            delta, alpha, nu = (
                r(t) if callable(r) else r for r in (model.delta, model.alpha, model.nu)
            )
            return [growth + nu + alpha, *np.exp(-y[0]) * np.array([1, delta, nu - model.mu])]

        run = solve_ivp(slopes, (0, 1200), np.zeros(4), "DOP853", rtol=1e-12, atol=1e-14)
        return model.k * run.y[1:, -1]

    assert approx((0.3 + transforms(model.b - model.mu)[1]) / 2.02, rel=1e-8) == model.R0
    assert model.R_abs == approx((0.3 + transforms(0)[1]) / 2.0125, rel=1e-8)
    (state,) = model.endemic_states()
    P, Q, E = transforms(state.growth_rate)
    expected = [(state.growth_rate + 2.0125) / (0.3 + Q), state.i * P, state.i * E]
    assert [state.s, state.chronic, state.excess_deaths] == approx(expected, rel=1e-8)


def test_a_very_narrow_pulse_acts_like_a_point_mass():
    model = replace(FORWARD, delta=Step([3, 3 + 1e-7], [0, 1e8, 0]))
    assert approx((0.6 + 10 * np.exp(-0.7 * 3)) / 1.2, rel=1e-7) == model.R0
    assert [state.growth_rate for state in model.endemic_states()] == approx(printed.scan(model))


def test_integers_and_numpy_scalars_are_numbers():
    plain = HepatitisC(b=1.0, mu=0.0, k=2.0, gamma=3.0, delta=1.0, alpha=0.0, nu=1.0)
    mixed = HepatitisC(
        b=1, mu=np.int8(0), k=np.float32(2), gamma=np.array(3), delta=1, alpha=0, nu=np.int64(1)
    )
    assert mixed == plain
    assert mixed.endemic_states() == plain.endemic_states() != []


def test_a_used_model_and_its_states_pickle_and_show_as_tables():
    states = BACKWARD.endemic_states()
    assert "rightmost eigenvalue" in states[0]._repr_html_()
    assert "R0_star" in BACKWARD._repr_html_()
    model, copies = pickle.loads(pickle.dumps((BACKWARD, states)))
    assert (model, [state.stable for state in copies]) == (BACKWARD, [False, True])


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"b": 0}, ValueError, "b must be positive, got 0.0"),
        ({"b": 1e-40}, ValueError, "b must be at least 1e-30, got 1e-40"),
        ({"mu": -1}, ValueError, "mu must be non-negative, got -1.0"),
        ({"k": np.nan}, ValueError, "k must be finite, got nan"),
        ({"gamma": np.inf}, ValueError, "gamma must be finite, got inf"),
        ({"gamma": 1e20}, ValueError, r"gamma must be at most 1e13 times b = 0.2.*got 1e\+20"),
        ({"delta": Step([1], [1e20, 0])}, ValueError, r"delta must be at most 1e13.*got 1e\+20"),
        ({"gamma": Step([1], [1, 2])}, TypeError, "gamma must be a real number, got Step"),
        ({"delta": "high"}, TypeError, "delta must be a number, a Step or .*, got 'high'"),
        ({"alpha": lambda t: 1 - t}, ValueError, "alpha must be finite and non-negative, got -"),
        ({"delta": lambda t: np.max(t - 1, 0)}, ValueError, "delta must treat each entry"),
        ({"nu": 0.05}, ValueError, r"nu must be at least mu = 0.1, .* got 0.05$"),
        ({"nu": Step([4], [1, 0])}, ValueError, "nu must be at least mu = 0.1, .* got 0.0 at 4"),
        ({"nu": lambda t: np.exp(-t)}, ValueError, "^nu must be at least mu = 0.1, .* at 2.3"),
    ],
)
def test_bad_parameters_are_refused(change, error, message):
    with pytest.raises(error, match=message):
        replace(FORWARD, **change)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: FORWARD.with_R0(-1), ValueError, "R0 must be non-negative, got -1"),
        (lambda: FORWARD.with_R0(0).branch(), ValueError, "gamma and delta must .* got R0 = 0"),
        (lambda: FORWARD.branch(up_to=0.5), ValueError, "up_to must lie between .* got 0.5"),
        (lambda: FORWARD.branch(points=10**9), ValueError, "points must lie between 10 and 5000"),
        (lambda: FORWARD.disease_free.profile([-1]), ValueError, r"durations\[0\] must be non-n"),
        (lambda: BACKWARD.with_R0(1e7).disease_free.table(), SolverError, "cannot be decided"),
        (lambda: critical_infectivity(replace(FORWARD, nu=0.1), 0), ValueError, "nu must exceed"),
        (lambda: sign_changes(examples.EARLY_DEATHS), TypeError, "nu must be a number here"),
        (lambda: printed.scan(replace(FORWARD, delta=np.tanh)), TypeError, "delta must be a num"),
    ],
)
def test_bad_requests_are_refused(call, error, message):
    with pytest.raises(error, match=message):
        call()
