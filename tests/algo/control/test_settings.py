"""Settings against published optima, python-control, and rigs whose answer is known."""

from dataclasses import replace

import control
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nlss_algo import NlssError, tune
from nlss_algo.model.system import Form, System
from nlss_algo.model.trust import Answer, Cause, Trust
from tests.algo.explain.known_rigs import RATE, dead_zone_motor, held, model_of, uncertain_motor, with_units
from tests.algo.export.made_models import random_model, typed_model

QUIET = {"residual_rms": np.full(1, 1e-4)}


def linear(top, bottom, delay=0, **fields):
    return model_of(held(top, bottom), delay=delay, **QUIET | fields)


def loop_gain(found, top, bottom, delay=0):
    """In python-control, for a dead time of whole cycles."""
    h, z = found["cycle_s"], control.tf([1, 0], [1], found["cycle_s"])
    s = (z - 1) / (z * h)
    derivative = found["td_s"] * (z - 1) / (z * h + found["filter_s"] * (z - 1)) if found["td_s"] else 0
    pid = found["kp"] * (1 + (1 / (found["ti_s"] * s) if found["ti_s"] else 0) + derivative)
    return pid * control.c2d(control.tf(top, bottom), h) / z**delay


def peak(L):
    assert np.abs(control.feedback(L).poles()).max() < 1
    response = L(np.exp(1j * np.geomspace(1e-3, np.pi, 3000)))
    return max(np.abs(1 / (1 + response)).max(), np.abs(response / (1 + response)).max())


def judged(model, answer):
    trust = Trust(
        answer, np.ones(1), np.ones(1), model.input_min, model.input_max, Cause.NOISE, "It is noisy.", ""
    )
    return replace(model, judgement=trust)


@pytest.mark.parametrize(
    ("bottom", "kind", "least"), [([1, 1], "pi", 2.04), ([8, 1], "pi", 1.16), ([1, 1], "pid", 1.42)]
)
def test_the_load_error_is_the_published_least(bottom, kind, least):
    """Grimholt and Skogestad (2018), for a dead time of 1 s and an ideal derivative."""
    found = tune(linear([1], bottom, 99), type=kind, robustness=1.6, form="labview")
    assert found["load_error"] / abs(found["load_step"]) == pytest.approx(least, rel=0.04)


@pytest.mark.parametrize(
    ("top", "bottom", "delay", "cycle", "kind"),
    [
        ([-3], [0.4, 1], 6, 0.01, "pi"),
        ([3], [0.4, 1], 6, 0.03, "pid"),
        ([3], [0.4, 1], 4, 0.01, "p"),
        ([2], [0.1, 1, 0], 2, 0.01, "pid"),
        ([-0.2, 1], [0.06, 0.5, 1], 0, 0.01, "pi"),
        ([1], [0.01, 0.01, 1], 2, 0.01, "pid"),
        ([1], [1, -1], 2, 0.01, "pi"),
        ([1], [1, 0, 0], 2, 0.01, "pid"),
    ],
)
def test_python_control_finds_the_same_peaks_and_margins(top, bottom, delay, cycle, kind):
    found = tune(linear(top, bottom, delay), type=kind, cycle=cycle)
    L = loop_gain(found, top, bottom, round(delay / RATE / cycle))
    assert found["type"] == kind
    assert np.sign(found["kp"]) == np.sign(top[-1])
    assert 1.55 < peak(L) < 1.61
    assert max(found["ms"], found["mt"]) == pytest.approx(peak(L), rel=0.01)
    omega = np.geomspace(1e-3, 3.1, 500) / cycle
    gains, phases, *_ = control.stability_margins(
        control.frd(L(np.exp(1j * omega * cycle)), omega), returnall=True
    )
    assert found["gain_margin"] == pytest.approx(gains[gains > 1].min(), rel=0.01)
    assert found["phase_margin_deg"] == pytest.approx(np.abs(phases).min(), abs=0.3)


def test_a_derivative_is_recommended_only_where_it_gains_much():
    assert tune(linear([1], [0.05, 1], 50))["type"] == "pi"
    assert tune(linear([1], [0.5, 1.5, 1], 3))["type"] == "pid"


def test_the_setpoint_weight_takes_the_overshoot_away():
    weighted, plain = (
        tune(linear([1], [2, 1], 20), type="pi", form=form) for form in ("standard", "labview")
    )
    assert weighted["overshoot"] < 0.04 < 0.2 < plain["overshoot"]
    assert not weighted["warnings"]
    assert "has no setpoint weight" in plain["warnings"][0]


def test_a_loop_that_one_late_cycle_would_upset_gets_a_warning():
    assert "of extra delay would make it unstable" in tune(linear([1], [0.2, 1]))["warnings"][0]
    assert not tune(linear([1], [0.2, 1], 5))["warnings"]


def test_noise_bounds_the_gain():
    found = tune(linear([1], [0.5, 1.5, 1], 3), type="pid", noise=0.2, limits=(0, 10))
    assert found["kp"] * (1 + found["td_s"] / (found["filter_s"] + 0.01)) * 0.2 == pytest.approx(1, rel=0.02)
    assert 0.5 < found["actuator_noise_rms"] < 1.1


def test_the_settings_hold_for_the_draws_but_for_a_stray_one():
    gains = [1.3, *[1.0] * 8, 5.0]
    model = linear([1], [0.4, 1], 6, draws=tuple(linear([gain], [0.4, 1], 6) for gain in gains))
    assert peak(loop_gain(tune(model, type="pi"), [1.3], [0.4, 1], 6)) == pytest.approx(1.6, abs=0.02)
    found = tune(uncertain_motor(), type="pi")
    assert max(peak(loop_gain(found, [15 + 0.3 * s], [0.14 * np.exp(0.05 * s), 1])) for s in (1, -1)) < 1.61


def test_a_rival_is_never_a_stray():
    draws = (linear([1], [0.4, 1], 6),) * 12
    found = tune(linear([1], [0.4, 1], 6, draws=draws, rivals=(linear([1], [0.4, 1], 12),)), type="pi")
    assert peak(loop_gain(found, [1], [0.4, 1], 12)) == pytest.approx(1.6, abs=0.02)


@pytest.mark.parametrize(("contrary", "warns"), [(1, False), (3, True)])
def test_the_sign_is_in_doubt_only_if_more_than_a_stray_draw_has_the_other(contrary, warns):
    draws = tuple(linear([-1 if k < contrary else 1], [0.4, 1], 6) for k in range(12))
    found = tune(linear([1], [0.4, 1], 6, draws=draws), type="pi")
    assert ("opposite sign" in " ".join(found["warnings"])) == warns


def test_a_resonance_is_not_cancelled_by_a_narrow_notch():
    found = tune(linear([1], [0.01, 0.01, 1], 15), type="pid")
    assert found["td_s"] < 2.02 * found["ti_s"]


def test_a_curve_that_runs_off_at_the_extreme_inputs_does_not_slow_the_usual_setpoints():
    plain, steep = (
        tune(
            typed_model(f"x' = {curve} - x; y1 = x"),
            type="pi",
            setpoints=(-0.2, 0.2),
            limits=(-1, 1),
            noise=1e-3,
        )
        for curve in ("u1", "u1 + 500*u1^15")
    )
    assert steep["kp"] == pytest.approx(plain["kp"], rel=0.05)


def test_a_fitted_model_that_is_unstable_without_cause_is_named():
    assert "fault of the model" in " ".join(tune(linear([1], [1, -1], 2))["warnings"])


def test_the_robustness_holds_where_the_gain_varies_eightfold_and_a_table_is_offered():
    model = typed_model("x' = (exp(delay(u1, 0.2)) - x) / 2; y1 = x")
    found = tune(model, type="pi", setpoints=(0.4, 3.2), limits=(-1, 1.25), noise=1e-3)
    peaks = [peak(loop_gain(found, [gain], [2, 1], 4)) for gain in (0.4, 1, 2, 3.2)]
    assert 1.58 < max(peaks) < 1.61
    table = found["schedule"]
    assert [row["kp"] * row["setpoint"] for row in table] == pytest.approx(
        [3.2 * table[-1]["kp"]] * 5, rel=0.06
    )
    assert table[0]["load_error_ratio"] < 0.15


def test_a_rig_that_rises_faster_than_it_falls_is_tuned_for_both():
    model = typed_model("d = delay(u1, 0.2) - x; x' = d / if(d, 1, 4); y1 = x")
    found = tune(model, type="pi", setpoints=(-0.5, 0), noise=1e-3)
    assert max(peak(loop_gain(found, [1], [lag, 1], 4)) for lag in (1, 4)) == pytest.approx(1.6, abs=0.02)


def test_setpoints_out_of_reach_are_named():
    found = tune(dead_zone_motor(), setpoints=(20, 200), limits=(0, 5.4))
    assert found["setpoints"] == pytest.approx([20, 60])
    assert "only from 0 rad/s to 60.0 rad/s" in found["warnings"][0]
    with pytest.raises(NlssError, match="cannot be reached"):
        tune(dead_zone_motor(), setpoints=(100, 200), limits=(0, 5.4))


def test_a_sticking_valve_hunts_under_an_integral_and_a_dead_zone_does_not():
    valve = typed_model("x' = stiction(u1, 0.05) - x; y1 = x")
    found = tune(valve, type="pi")
    assert found["hunting"]
    assert "hunts" in found["warnings"][0]
    assert not tune(dead_zone_motor())["hunting"]


def test_an_integrator_behind_a_dead_zone_is_tuned_for_its_gain_in_motion():
    found = tune(dead_zone_motor(integrates=True), type="pi")
    assert peak(loop_gain(found, [15], [0.14, 1, 0])) == pytest.approx(1.6, abs=0.02)


@pytest.mark.parametrize(
    ("model", "kind", "words"),
    [
        (linear([1], [1, 0, 0], 2), "pi", "needs derivative action"),
        (linear([1], [0.1, -1], 25), None, "No PID will do"),
        (linear([1, 0], [1, 2, 1]), None, "comes to rest at the same value"),
        (judged(linear([1], [1, 1]), Answer.NO), None, "no controller settings.*It is noisy"),
    ],
)
def test_where_nothing_will_do_there_are_no_settings(model, kind, words):
    with pytest.raises(NlssError, match=words):
        tune(model, type=kind)


def test_a_robustness_that_cannot_be_had_is_raised_with_a_warning():
    found = tune(linear([1], [1, -1], 20), type="pi")
    assert 1.7 < peak(loop_gain(found, [1], [1, -1], 20)) < 1.01 * found["robustness"]
    assert "No PI controller reaches a robustness of 1.6" in found["warnings"][0]


def test_a_gain_that_changes_its_sign_is_named():
    hill = with_units(held([1], [0.3, 1]), [[0.0, 2.0]], -0.1 * held([1], [0.3, 1]).B, Form.MONOMIAL)
    assert "changes its sign" in " ".join(tune(model_of(hill, -5, 10))["warnings"])


def test_a_caution_gets_calmer_settings_and_the_reason():
    model = linear([1], [0.4, 1], 6)
    calm = tune(judged(model, Answer.CAUTION), type="pi")
    assert calm["kp"] < 0.9 * tune(judged(model, Answer.YES), type="pi")["kp"]
    assert "calmer than usual, with a robustness of 1.4. It is noisy." in calm["warnings"][0]


def test_each_output_gets_its_own_input_and_interaction_is_named():
    def rig(coupling):
        B = 0.1 * np.array([[coupling, 1.0], [-1.0, -coupling]])
        return replace(
            random_model(order=2, delays=(3, 3), outputs=2),
            dynamics=System.linear(0.9 * np.eye(2), B, np.eye(2), 0 * B),
        )

    first, second = tune(rig(0.1)), tune(rig(0.1), output="y2")
    assert (first["input"], second["input"], first["warnings"]) == ("u2", "u1", [])
    assert first["kp"] > 0 > second["kp"]
    coupled = tune(rig(0.7))
    assert coupled["relative_gain"] == pytest.approx(1 / (1 - 0.7**2), rel=1e-3)
    assert "interacts" in coupled["warnings"][0]
    assert "reverses its gain" in tune(rig(0.7), input=1)["warnings"][0]


@pytest.mark.parametrize(
    "bad",
    [
        {"robustness": 1.0},
        {"robustness": np.nan},
        {"limits": (3, 3)},
        {"setpoints": (2, 1)},
        {"setpoints": 2},
        {"cycle": 0.0},
        {"cycle": 1e300},
        {"output": "Pressure"},
        {"form": "other"},
        {"type": "pd"},
    ],
)
def test_bad_arguments_are_refused(bad):
    with pytest.raises(NlssError):
        tune(linear([1], [1, 1]), **bad)


@settings(max_examples=3)
@given(st.floats(-6, 6), st.sampled_from([-1, 1]), st.floats(0.05, 3), st.integers(1, 40))
def test_the_unit_of_the_output_changes_only_kp(decades, sign, lag, delay):
    scale = sign * 10**decades
    one = tune(linear([1], [lag, 1], delay), type="pi")
    other = tune(linear([scale], [lag, 1], delay, residual_rms=np.full(1, 1e-4 * abs(scale))), type="pi")
    assert (other["kp"] * scale, other["ti_s"]) == pytest.approx((one["kp"], one["ti_s"]), rel=0.03)
