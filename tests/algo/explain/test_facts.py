from copy import copy
from dataclasses import replace

import control
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import block_diag

from nlss_algo import NlssError, describe, identify, simulate
from nlss_algo.explain.curves import bode, steady_curve, step_responses
from nlss_algo.explain.estimate import estimate
from nlss_algo.explain.facts import facts_at
from nlss_algo.explain.wording import path_text
from nlss_algo.model.physics import Constant, Physics
from nlss_algo.model.system import Form, System, Term
from tests.algo.explain.known_rigs import (
    RATE,
    dead_zone_motor,
    held,
    model_of,
    rubbing_mass,
    uncertain_motor,
    with_units,
)
from tests.algo.export.made_models import random_model, typed_model


def path_of(model, at=None):
    return describe(model, at)["paths"][0]


def figures(model, u=None):
    return facts_at(model, None if u is None else np.array([u])).paths[0]


def behind(system, samples):
    """The system with its input delayed by states, not by the model's delay."""
    first = control.ss(control.tf([1], [1] + [0] * samples, 1))
    both = control.ss(system.A, system.B, system.C, system.D, 1) * first
    return System.linear(both.A, both.B, both.C, both.D)


@given(st.floats(0.02, 300), st.floats(0.06, 1), st.floats(0.01, 1e4), st.integers(0, 400))
def test_two_lags_and_a_delay_are_read_back(slow, share, gain, delay):
    fast = max(slow * share, 0.01)
    path = path_of(model_of(held([-gain], np.polymul([slow, 1], [fast, 1])), delay=delay))
    assert path["gain"] == pytest.approx(-gain, rel=1e-4)
    assert path["time_constants_s"] == pytest.approx([slow, fast], rel=1e-3)
    assert (path["dead_time_s"], path["resonances"]) == (pytest.approx(delay / RATE), [])


@pytest.mark.parametrize("damping", [0.03, 0.25, 0.7])
def test_a_resonance_and_its_step_agree_with_python_control(damping):
    w = 2 * np.pi * 0.4
    path = path_of(model_of(held([3 * w**2], [1, 2 * damping * w, w**2])))
    wanted = control.step_info(control.tf([3 * w**2], [1, 2 * damping * w, w**2]), np.linspace(0, 60, 6001))
    (resonance,) = path["resonances"]
    assert (resonance["frequency_hz"], resonance["damping"]) == pytest.approx((0.4, damping))
    assert path["rise_time_s"] == pytest.approx(wanted["RiseTime"], rel=0.03)
    assert path["settling_time_s"] == pytest.approx(wanted["SettlingTime"], rel=0.03)
    assert 100 * path["overshoot"] == pytest.approx(wanted["Overshoot"], rel=0.01)


@pytest.mark.parametrize(
    "denominator", [[0.3, 1], [0.09, 0.6, 1], [0.01, 0.05, 1], [0.3, 1, 0], [1, 0], [1, 0, 0]]
)
def test_states_that_only_delay_are_dead_time(denominator):
    bare, late = (path_of(model_of(behind(held([2], denominator), k), delay=3)) for k in (0, 4))
    assert bare["dead_time_s"] == pytest.approx(0.03)
    assert late["dead_time_s"] == pytest.approx(0.07, abs=0.002)
    assert late["time_constants_s"] == pytest.approx(bare["time_constants_s"], rel=1e-3)


def test_a_dead_time_in_the_states_leaves_no_zero_in_the_formula():
    assert figures(model_of(behind(held([2], [0.3, 1]), 4))).transfer.numerator == pytest.approx(
        [2], rel=1e-3
    )


def test_a_delay_imitated_by_poles_and_zeros_is_dead_time():
    numerator, denominator = control.pade(0.1, 4)
    path = path_of(model_of(held(numerator, np.polymul(denominator, [2, 1]))))
    assert path["time_constants_s"] == pytest.approx([2])
    assert (path["dead_time_s"], path["resonances"]) == (pytest.approx(0.1, rel=0.03), [])


def test_a_cancelled_pole_and_an_undriven_level_are_left_out():
    system = held([20.05, 1], np.polymul([20, 1], [0.5, 1]))
    A, B, C = block_diag(system.A, 1 - 1e-8), np.vstack([system.B, 0]), np.hstack([system.C, [[1]]])
    path = path_of(model_of(System.linear(A, B, C, system.D)))
    assert path["time_constants_s"] == pytest.approx([0.5])
    assert (path["gain"], path["integrates"], path["dead_time_s"]) == (pytest.approx(1), False, 0)


def test_a_weak_resonance_counts_if_its_peak_shows():
    both = control.tf([1], [1, 1]) + control.tf([0.005 * 900], [1, 2 * 0.005 * 30, 900])
    path = path_of(model_of(held(both.num[0][0], both.den[0][0])))
    assert [one["frequency_hz"] for one in path["resonances"]] == pytest.approx([30 / (2 * np.pi)])


def test_a_dead_zone_is_left_by_default_and_entered_on_request():
    found = describe(dead_zone_motor())
    assert abs(found["operating_point"]["inputs"][0]) > 2
    assert (found["paths"][0]["gain"], *found["paths"][0]["time_constants_s"]) == pytest.approx((15, 0.14))
    assert found["paths"][0]["formula"] == "G(s) = 15 / (0.14 s + 1)"
    zone, lag = found["blocks"]
    assert (zone["kind"], zone["from"], zone["to"]) == ("dead zone", -1.4, 1.4)
    assert (zone["text"], lag["text"], lag["order"]) == ("dead zone of ±1.40 V", "time constant of 140 ms", 1)
    inside = path_of(dead_zone_motor(), 0.5)
    assert (inside["gain"], inside["time_constants_s"], inside["rise_time_s"]) == (0, [], None)


def test_an_integrating_rig_has_a_speed_gain():
    model = dead_zone_motor(integrates=True)
    path = path_of(model)
    assert (path["integrates"], path["gain"], path["settling_time_s"]) == (True, None, None)
    assert (path["rate_gain"], *path["time_constants_s"]) == pytest.approx((15, 0.14), rel=1e-5)
    assert path["formula"] == "G(s) = 15 / (s (0.14 s + 1))"
    curve = steady_curve(model, np.zeros(1), 0, 0)
    assert curve.is_rate
    assert curve.y == pytest.approx(15 * (curve.u - np.clip(curve.u, -1.4, 1.4)), abs=1e-3)
    twice = path_of(model_of(held([7], [1, 0, 0])))
    assert (twice["integrators"], twice["rate_gain"]) == (2, pytest.approx(7))


def test_an_unstable_rig_has_a_growth_rate_and_no_gain():
    found = describe(model_of(held([4], np.polymul([1, -5.5], [1, 6.0])), observer=np.ones((2, 1))))
    (path,) = found["paths"]
    assert found["unstable_poles_per_s"] == pytest.approx([5.5])
    assert (path["gain"], path["overshoot"], path["time_constants_s"]) == (None, None, pytest.approx([1 / 6]))


def test_an_unstable_rig_stays_unstable_inside_a_dead_zone():
    falling = held([4], [1, -5.5])
    model = model_of(with_units(falling, [[0, 2, 0]], -0.5 * falling.B), observer=np.ones((1, 1)))
    assert figures(model).unstable
    assert describe(model, 0)["unstable_poles_per_s"] == pytest.approx([5.5])


def test_a_model_that_only_passes_a_rising_slope_is_not_called_unstable():
    creeping = System.linear(np.array([[1.001]]), np.array([[1e-6]]), np.ones((1, 1)), np.zeros((1, 1)))
    square = Term("polynomial", Form.MONOMIAL, np.array([[2.0, 0.0]]), np.array([[0.01]]), False)
    facts = facts_at(model_of(replace(creeping, a=np.array([0.1]), f=square)), np.zeros(1))
    assert not facts.point.steady
    assert facts.unstable_poles == ()


def test_the_members_of_an_averaged_model_may_have_other_orders():
    members = [model_of(one) for one in (held([1.1], [1, 1]), held([0.9], [0.1, 1.1, 1]))]
    bent = [
        replace(one, dynamics=with_units(one.system, [[0] * (one.order + 2)], [[0]] * one.order, Form.TANH))
        for one in members
    ]
    assert figures(replace(model_of(held([1], [1, 1])), draws=tuple(bent))).gain.interval == pytest.approx(
        (0.8355, 1.1645)
    )


def test_friction_gives_the_figures_of_the_sliding_rig():
    for u in (-9.0, 0.0, 0.3, 6.0):
        assert figures(rubbing_mass(spring=2.0), u).gain.value == pytest.approx(0.5)
    free = rubbing_mass(spring=0.0)
    assert figures(free).rate_gain.value == pytest.approx(0.1 * 0.01 / (1 - 0.9) * RATE, rel=1e-4)
    assert not figures(free, 0.5).responds


def test_friction_gives_a_rising_and_a_falling_steady_state():
    curve = steady_curve(rubbing_mass(spring=2.0), np.zeros(1), 0, 0)
    middle = np.abs(curve.u) < 9
    assert curve.y[middle] == pytest.approx((curve.u[middle] - 1) / 2)
    assert curve.falling[middle] == pytest.approx((curve.u[middle] + 1) / 2)
    assert steady_curve(dead_zone_motor(), np.zeros(1), 0, 0).falling is None


def test_a_lag_beside_a_nearly_integrating_one_is_no_dead_time():
    path = path_of(model_of(held([5], np.polymul([500, 1], [1.5, 1]))))
    assert (*path["time_constants_s"], path["dead_time_s"]) == pytest.approx((500, 1.5, 0))


def test_backlash_gives_the_gain_of_the_engaged_rig():
    A, B = np.array([[0.0, 0.0], [0.1, 0.9]]), np.array([[1.0], [0.0]])
    linear = System.linear(A, B, np.array([[0.0, 3.0]]), np.zeros((1, 1)))
    model = model_of(with_units(linear, [[-2, 0, 2, 0]], [[-0.5], [0]]))
    assert [figures(model, u).gain.value for u in (-7, 0, 4)] == pytest.approx([3, 3, 3])


@pytest.mark.parametrize("form", list(Form))
def test_the_gain_is_what_a_small_step_of_the_model_gives(form):
    model = random_model(form, form, delays=(0, 5), outputs=2, offset=3.0)
    u = model.input_offset + 0.2
    gains = np.reshape([path.gain.value for path in facts_at(model, u).paths], (2, 2))
    ends = [simulate(model, np.tile(u + step, (400, 1))).y[-1] for step in 1e-6 * np.eye(3, 2, k=-1)]
    assert gains == pytest.approx((np.array(ends[1:]) - ends[0]).T / 1e-6, rel=1e-3, abs=1e-5)


def test_intervals_follow_the_spread_of_the_draws():
    found = describe(uncertain_motor())
    (path,) = found["paths"]
    assert path["gain_interval"] == pytest.approx(15 * (1 + 1.645 * 0.02 * np.array([-1, 1])))
    assert path["time_constant_intervals"][0] == pytest.approx(
        0.14 * np.exp(1.645 * 0.05 * np.array([-1, 1]))
    )
    assert found["blocks"][0]["to_interval"] == pytest.approx([1.4 - 0.1645, 1.4 + 0.1645])
    assert path_of(dead_zone_motor())["gain_interval"] is None


def test_intervals_hold_the_truth_nine_times_in_ten_and_one_wild_draw_does_not_undo_them():
    rng = np.random.default_rng(0)
    intervals = [estimate(value, rng.normal(value, size=24)).interval for value in rng.normal(size=1500)]
    assert np.mean([low < 0 < high for low, high in intervals]) == pytest.approx(0.9, abs=0.03)
    assert estimate(0.0, [1, -1] * 12 + [1e9]).interval[1] < 3


def test_the_plots_show_the_nonlinear_model_with_its_delay():
    facts = facts_at(replace(dead_zone_motor(), delays=(30,)), np.zeros(1))
    steps = step_responses(facts, facts.paths[0])
    assert [step.size for step in steps] == [-10, -4, -1, 1, 4, 10]
    for step in steps:
        rise = 1 - np.exp(-np.maximum(step.time - 0.3, 0) / 0.14)
        assert step.y == pytest.approx(15 * (step.size - np.clip(step.size, -1.4, 1.4)) * rise, abs=1e-6)
        assert rise[-1] > 0.99
    moving = facts_at(facts.model)
    response = bode(moving, moving.paths[0])
    low = response.frequency < 3
    s = 2j * np.pi * response.frequency[low]
    wanted = 15 / (0.14 * s + 1) * np.exp(-(0.3 + 0.5 / RATE) * s)
    assert response.magnitude[low] == pytest.approx(np.abs(wanted), rel=0.01)
    assert response.phase[low] == pytest.approx(np.degrees(np.unwrap(np.angle(wanted))), abs=0.2)


@pytest.mark.parametrize("at", [[1, 2], [], np.nan, np.inf, 1e30, "high"])
def test_a_bad_operating_point_is_refused_by_the_inputs_name(at):
    with pytest.raises(NlssError, match="Drive"):
        describe(dead_zone_motor(), at)


def test_a_gain_that_is_only_rounding_noise_is_no_response():
    lag = held([1.0], [1.0, 1.0])
    facts = facts_at(model_of(System.linear(lag.A, lag.B, 3.16e-19 * lag.C, lag.D)))
    text = path_text(facts, facts.paths[0])
    assert "does not respond" in text.sentence
    assert "e-" not in str(text)


def test_a_figure_has_one_value_and_one_interval_in_the_sentence_and_both_tables():
    constants = Constant("gain", 15.0, (14.98, 15.02), True), Constant("lag", 0.14, (0.13, 0.15), True)
    facts = facts_at(replace(uncertain_motor(), physics=Physics("", constants)))
    text = path_text(facts, facts.paths[0])
    rows = {name: cells for name, *cells in text.rows}
    assert rows["Gain"] == ["15.00 rad/s per V", constants[0].row[2]]
    assert rows["Time constant"] == ["140 ms", "130 to 150"]
    assert "a gain of 15.00 rad/s per V" in text.sentence


def test_a_network_with_several_modes_warns_that_they_need_not_be_the_rigs():
    models = random_model(), dead_zone_motor()
    assert [any("spare poles" in note for note in describe(model)["notes"]) for model in models] == [1, 0]


def test_a_point_outside_the_measured_range_is_called_an_extrapolation():
    assert [any("extrapol" in note for note in describe(dead_zone_motor(), u)["notes"]) for u in (9, 14)] == [
        0,
        1,
    ]


def test_a_gain_whose_sign_is_open_is_not_stated_as_a_fact():
    known = uncertain_motor()
    doubted = replace(known, draws=tuple(dead_zone_motor(gain, 0.14, 1.4) for gain in (-10, 40) * 4))
    for model, stated in ((known, True), (doubted, False)):
        facts = facts_at(model, np.array([5.0]))
        assert ("with a gain of" in path_text(facts, facts.paths[0]).sentence) == stated


def test_the_default_operating_point_avoids_an_end_of_the_range_where_the_gain_has_no_bound():
    u = np.tile(np.repeat([1.0, 0.0], [20, 130]), 3)
    heat = [0.0]
    for value in u[:-1]:
        heat.append(heat[-1] + (value - heat[-1] ** 1.3) / 30)
    text = "x' = (u1 - signed_power(x, 1.3))/lag\ny1 = x\nlag > 0"
    model = identify(u, np.array(heat), 1.0, equations=text, effort="quick").model
    found = describe(model)
    (at,) = found["operating_point"]["inputs"]
    assert at > 0.05
    assert found["paths"][0]["gain"] == pytest.approx(at ** (1 / 1.3 - 1) / 1.3, rel=0.01)


def test_a_spring_that_dry_friction_locks_is_described_as_it_slides():
    text = "x'' = 16*(u1 - friction(x', 0.2) - x) - 0.8*x'\ny1 = 3*x"
    (path,) = describe(typed_model(text), 0.5)["paths"]
    (resonance,) = path["resonances"]
    assert path["gain"] == pytest.approx(3, rel=0.01)
    assert (2 * np.pi * resonance["frequency_hz"], resonance["damping"]) == pytest.approx((4, 0.1), rel=0.02)


def test_a_motor_that_dry_friction_holds_has_no_gain():
    assert describe(typed_model("y1' = u1 - friction(y1, 0.6) - y1"), 0.3)["paths"][0]["gain"] == 0


def test_a_copy_of_equations_takes_no_graph_along():
    system = typed_model("y1' = u1 - y1^3").dynamics
    assert "_program" in vars(system)
    assert not {"_program", "equations"} & set(vars(copy(system)))


def test_the_typical_point_responds_even_if_the_gain_is_erratic_wherever_it_does():
    slopes = {-5: 1.0, -4: 4.5, -3: 1.0, -2: 4.5, -1: 1.0}  # around these inputs; elsewhere it is flat
    lag = held([1], [0.1, 1])
    inner, weights = [[0, 2, -2 * u] for u in slopes], lag.B * [slope / 2 for slope in slopes.values()]
    model = model_of(with_units(replace(lag, B=0 * lag.B), inner, weights), -6.0, 6.0)
    assert facts_at(model).paths[0].gain.value == pytest.approx(1.0)
