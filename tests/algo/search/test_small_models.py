"""The one button finds the numbers of simulated rigs that a few numbers describe, whatever disturbs them."""

import gc

import numpy as np
import pytest
from scipy.signal import cont2discrete, lfilter

from nlss_algo import NlssError, describe, identify, load_model, save_model, simulate
from nlss_algo.method.plain.problem import PlainProblem

SAMPLES, GAIN, LAG = 600, 2.0, 8.0
TIME = np.arange(SAMPLES)


def stairs(seed=0, hold=30):
    return np.repeat(np.random.default_rng(seed).uniform(0, 10, SAMPLES // hold), hold)


def lagged(u, delay=0):
    pole = np.exp(-1 / LAG)
    return 20 + GAIN * (u[0] + lfilter([0] * (delay + 1) + [1 - pole], [1, -pole], u - u[0]))


def noise(size=0.05, pole=0.0, seed=1):
    return size * lfilter(
        [np.sqrt(1 - pole**2)], [1, -pole], np.random.default_rng(seed).normal(size=SAMPLES)
    )


def quick(u, y, **options):
    return identify(u, y, 1.0, effort="quick", **options)


def assert_true_numbers(model, at=5.0, within=0.05):
    (path,) = describe(model, at)["paths"]
    assert (path["gain"], path["time_constants_s"][0]) == pytest.approx((GAIN, LAG), rel=within)
    assert model.parameters <= 7


@pytest.mark.parametrize(
    ("spoil", "named"),
    [
        (lambda y: y + 3 * TIME / SAMPLES, "a drift of"),
        (lambda y: y + 0.5 * np.sin(TIME), "a hum of"),
        (lambda y: y + noise(0.4, 0.9, 2), "that lasts about"),
        (np.round, "rounds 'y' to steps of 1"),
    ],
    ids=["drift", "hum", "coloured noise", "rounding"],
)
def test_a_disturbance_is_named_and_leaves_the_gain_and_the_lag_alone(spoil, named):
    model = quick(stairs(), spoil(lagged(stairs()) + noise())).model
    assert_true_numbers(model)
    assert model.order == 1
    assert named in " ".join(describe(model)["notes"])


@pytest.mark.parametrize("seed", [23, 26])  # draws in which a nonlinear law happens to fit the noise
def test_a_lag_is_rid_of_a_spare_dead_time_and_start_before_a_nonlinear_one_may_beat_it(seed):
    u, pole = stairs(seed, 100), np.exp(-1 / 150)
    y = u[0] + lfilter([0, 1 - pole], [1, -pole], u - u[0]) + noise(0.03, 0.98, 100 + seed) + noise(0.01)
    assert identify(u, y, 1.0).model.structure == "plain, order 1, linear"


def test_of_structures_that_explain_the_data_equally_well_the_smallest_wins():
    u = stairs(8, 100)  # a draw in which backlash happens to fit the noise a little better
    y = lfilter([0.3], [1, -0.7], lagged(u) - lagged(u)[0]) + noise(0.1, 0.97, 108) + noise(0.03)
    assert identify(u, y, 1.0).model.structure.endswith("linear")


def test_an_oven_under_a_thermostat_gets_a_positive_gain_though_the_heater_is_on_when_it_is_cold():
    heater, oven, u, y = 0.0, 0.0, [0.0] * 10, []
    for setpoint in np.repeat([42, 59, 53], SAMPLES):
        y.append(oven)
        u.append(1.0 if oven < setpoint - 1 else 0.0 if oven > setpoint + 1 else u[-1])
        heater, oven = heater + (130 * u[-10] - heater) / 258, oven + (heater - oven) / 17.5
    measured = y + np.random.default_rng(0).normal(0, 0.1, len(y))
    (path,) = describe(model := identify(u[10:], measured, 1.0).model)["paths"]
    assert model.parameters <= 7
    assert (path["gain"], path["time_constants_s"][0]) == pytest.approx((130, 258), rel=0.03)


def test_a_level_that_wanders_leaves_the_offset_open_as_a_drift_does():
    y = lfilter([0, 0.02], [1, -0.98], stairs() - stairs()[0]) + noise(0.02)
    assert quick(stairs(), y).model.offset_spread is None
    assert quick(stairs(), y + 0.01 * np.cumsum(noise(1, 0, 107))).model.offset_spread is not None


def test_a_battery_keeps_its_charge_though_a_drift_fits_as_well():
    def volts(amps):  # its resistance falls with the current, and rises as it empties
        charge, recovering = 1 - np.cumsum(amps) / 400, lfilter([0, 0.05], [1, -0.95], amps)
        return 3.3 + 0.7 * charge - 0.15 * (np.arcsinh(3 * amps) * (1.5 - charge) + recovering)

    u, fresh = ((stairs(seed, 4) / 10) ** 2 for seed in (0, 9))
    model = quick(u, volts(u) + noise(0.001)).model
    assert simulate(model, fresh, volts(fresh)).rmse[0] < 0.3 * volts(fresh).std()


def test_a_direct_path_gets_no_dead_time_from_the_coarse_clock_of_a_long_record():
    rng = np.random.default_rng(0)
    u = np.repeat(rng.normal(size=7000), rng.integers(100, 200, 7000))[:7000]
    y = u + lfilter([0, 0.02], [1, -0.995], u - u[0]) + rng.normal(0, 0.1, len(u))
    assert quick(u, y).model.structure == "plain, order 1, linear"


def test_a_large_drift_is_the_stated_reason_for_caution_and_no_better_model_is_promised():
    model = quick(stairs(), lagged(stairs()) + noise() + 4 * TIME / SAMPLES).model
    assert model.trust == "caution"
    assert "drift of the level" in model.judgement.reason


def test_after_a_drift_the_model_has_the_level_of_the_second_half():
    model = quick(stairs(), lagged(stairs()) + noise() + 2 * TIME / SAMPLES).model
    settled = simulate(model, np.full(10, 5.0), start="settled").y
    assert settled == pytest.approx(20 + GAIN * 5 + 1.5, abs=0.05)


def test_a_settled_run_of_a_slow_rig_that_drifted_gives_its_offset_and_no_transient():
    def slow(u):
        return u[0] + lfilter([0, 0.02], [1, -0.98], u - u[0])

    model, u = quick(stairs(), slow(stairs()) + noise(0.02) + 0.4 * TIME / SAMPLES).model, stairs(5, 60)
    assert simulate(model, u, slow(u) + 0.15 + noise(0.02)).rmse[0] < 0.03


@pytest.mark.parametrize("accelerates", [False, True], ids=["displacement", "acceleration"])
@pytest.mark.parametrize("delay", [0, 2])
def test_two_modes_get_two_resonances_whatever_the_dead_time(accelerates, delay):
    u, y = np.sin(np.cumsum(np.linspace(0.02, 1.0, SAMPLES))), np.zeros(SAMPLES)
    for omega, damping, gain in ((0.31, 0.01, 1.0), (0.74, 0.015, -0.85)):
        mode = [gain, 0, 0] if accelerates else [gain * omega**2], [1, 2 * damping * omega, omega**2]
        (top,), bottom, _ = cont2discrete(mode, 1.0)
        y += lfilter([0] * delay + list(top), bottom, u)
    (path,) = describe(identify(u, y + noise(0.02 * y.std()), 1.0).model)["paths"]
    found = sorted(2 * np.pi * one["frequency_hz"] for one in path["resonances"])
    assert found == pytest.approx([0.31, 0.74], rel=0.01)


def test_noise_on_the_logged_input_leaves_the_gain_and_the_lag_alone():
    assert_true_numbers(quick(stairs() + noise(0.3, seed=3), lagged(stairs()) + noise()).model, within=0.1)


def under_control(setpoint):
    pole, added = np.exp(-1 / LAG), noise(0.3, 0.95) + noise(seed=2)
    u, y, x, total = np.zeros(SAMPLES), np.zeros(SAMPLES), 0.0, 0.0
    for t in TIME:
        y[t] = x + added[t]
        total += (setpoint[t] - y[t]) / LAG
        u[t] = 0.8 * (setpoint[t] - y[t] + total)
        x = pole * x + (1 - pole) * GAIN * u[t]
    return u, y


def test_a_log_under_control_gives_the_rig_if_the_setpoint_moves_and_else_a_no():
    assert_true_numbers(quick(*under_control(stairs(hold=60) * (TIME >= 60))).model, within=0.1)
    model = quick(*under_control(0 * TIME)).model
    assert model.trust == "no"
    assert "show your controller, not your rig" in model.judgement.reason


def test_a_tank_gets_its_law_which_outlasts_saving(tmp_path):
    def level(u):
        h = [(0.5 * u[0]) ** 2]
        for q in np.repeat(u, 20):
            h.append(h[-1] + (0.5 * q - np.sqrt(h[-1])) / 2 / 20)
        return np.array(h[:-1:20])

    u, fresh = 2 + stairs(), 2 + stairs(5)
    save_model(quick(u, level(u) + noise()).model, tmp_path / "tank.npz")
    model = load_model(tmp_path / "tank.npz")
    assert model.constants["outflow_exponent"]["value"] == pytest.approx(0.5, rel=0.03)
    assert simulate(model, fresh, level(fresh)).rmse[0] < 0.05
    assert "outflow that is a power of the level" in describe(model)["notes"][0]


def flap(u, omega, damping, grip, stop):
    x, speed, course = 0.0, 0.0, []
    for force in np.repeat(GAIN * u, 50):
        course.append(x)
        push = force - x - 2 * damping * speed / omega
        if speed or abs(push) > grip:
            later = speed + omega**2 * (push - grip * np.sign(speed or push)) / 50
            speed = 0.0 if later * speed < 0 else later
            x += speed / 50
            x, speed = (stop * np.sign(x), 0.0) if abs(x) > stop else (x, speed)
    return np.array(course[::50])


@pytest.mark.parametrize("rig", [(0.25, 0.5, 1.0, 6.0), (0.11, 1.2, 1.0, np.inf)], ids=["stops", "no stops"])
def test_a_mass_with_friction_gets_its_own_constants_and_no_part_that_imitates_them(rig):
    u = stairs(hold=12) - 5
    model = identify(u, flap(u, *rig) + noise(), 1.0).model
    values = {name: one["value"] for name, one in model.constants.items()}
    found = [values[name] for name in ("omega1", "damping1", "dry_friction", "gain")]
    assert found == pytest.approx([rig[0], rig[1], rig[2] / GAIN, GAIN], rel=0.05)
    assert values.get("stops_to", np.inf) == pytest.approx(rig[3], rel=0.01)
    assert model.parameters == 5 + 2 * np.isfinite(rig[3])
    assert "hold once that is overcome" in " ".join(describe(model)["notes"])


def test_a_search_frees_its_fits_without_a_garbage_collection():
    def alive():
        return sum(type(one) is PlainProblem for one in gc.get_objects())

    gc.collect()
    gc.disable()
    try:
        before = alive()
        quick(stairs(), lagged(stairs() ** 2) + noise() + np.sin(stairs()))
        assert alive() == before
    finally:
        gc.enable()


def test_a_limit_that_the_data_do_not_reach_is_not_named():
    model = quick(stairs(), np.minimum(lagged(stairs()), 33.0) + noise()).model
    assert model.blocks[-1].limits == pytest.approx((-np.inf, 33.0), rel=0.01)
    assert describe(model)["blocks"][-1]["text"].startswith("saturation above")


def test_no_limit_trims_a_curve_at_the_largest_input_and_flattens_the_rig_beyond_it():
    def oven(u):  # it also radiates, which no plain model says exactly
        heat, course = 0.0, []
        for power in np.append(np.full(300, u[0]), u):
            course.append(heat)
            heat += (0.3 * power - heat - 0.2 * ((heat / 2 + 1) ** 4 - 1)) / 20
        return np.array(course[300:])

    u = stairs(0, 60)
    model, beyond = identify(u, oven(u) + noise(0.003), 1.0).model, np.repeat([u[0], 1.15 * u.max()], 100)
    assert simulate(model, beyond, oven(beyond)).rmse[0] < 0.03


def test_one_step_gets_no_curve_and_takes_its_offset_from_a_run_between_its_levels(tmp_path):
    def bent(u):
        return lagged(u + 0.02 * u * (10 - u)) + noise()

    step, between = 10.0 * (TIME > 100), 4 + 1.0 * (TIME > 100)
    save_model(quick(step, bent(step)).model, tmp_path / "step.mat")
    model = load_model(tmp_path / "step.mat")
    assert model.system.is_linear
    assert simulate(model, between, bent(between)).rmse[0] < 0.1
    assert simulate(model, between).y[0, 0] != pytest.approx(bent(between)[0], abs=0.5)


def test_the_order_of_a_plain_model_is_obeyed_or_refused():
    u, y = stairs(), lagged(stairs()) + noise()
    assert quick(u, y, family="plain", order=3).model.order == 3
    with pytest.raises(NlssError, match="Leave the order open"):
        quick(u, y, family="plain", order=9)


def test_without_its_dead_time_a_rig_gets_a_simple_model_and_no_imitation():
    result = quick(stairs(), lagged(stairs(), 12) + noise(), delay=0)
    assert (result.model.delays, result.model.order <= 2) == ((0,), True)
    assert any("longer dead time" in note for note in result.notes)


def test_the_wizards_network_and_its_linear_model_have_intervals_that_hold_the_truth():
    for options in ({"units_f": 0, "units_g": 0}, {"units_f": 1, "units_g": 1}):
        model = identify(
            stairs(), lagged(stairs()) + noise(0.3), 1.0, wizard=True, order=1, starts=1, **options
        ).model
        low, high = describe(model, 5.0)["paths"][0]["gain_interval"]
        assert 0.9 * GAIN < low < high < 1.1 * GAIN
        assert abs((low + high) / 2 - GAIN) < high - low


@pytest.mark.parametrize("sign", [1, -1])
def test_a_log_that_starts_in_mid_swing_gives_the_same_rig_whatever_the_sensors_sign_and_zero(sign):
    u, pole = stairs(hold=150), 0.97 * np.exp(0.15j)
    below = np.poly([pole, pole.conjugate()]).real
    swing = 40 * np.abs(pole) ** TIME * np.cos(0.15 * TIME)
    y = np.minimum(lfilter([0, GAIN * below.sum()], below, u - u[0]) + swing, 5.0)
    model = quick(u, 273.15 * (sign < 0) + sign * (y + noise())).model
    assert describe(model, u[0])["paths"][0]["gain"] == pytest.approx(sign * GAIN, rel=0.02)
    assert model.parameters <= 7
