from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nlss_algo.base.errors import NlssError
from nlss_algo.data.recording import Signal
from nlss_algo.model.simulation import simulate
from nlss_algo.prediction.excitation import InputLimits, Request, design, measured_limits
from nlss_algo.prediction.settling import settling_samples
from nlss_algo.prediction.shapes import Shape
from tests.algo.model.made_rigs import heater, model_of, motor

VOLTS = InputLimits(Signal("Drive", "V"), -2.0, 5.0)


def lag(tau):
    return model_of([[np.exp(-1 / tau)]], [[-np.expm1(-1 / tau)]], [[1]])


@given(
    st.sampled_from(Shape),
    st.floats(-100, 100),
    st.floats(0.01, 100),
    st.none() | st.floats(0.01, 5),
    st.floats(1e-4, 1e4),
    st.integers(1, 3),
    st.integers(0, 99),
)
def test_a_signal_fills_its_range_and_keeps_its_limits(shape, low, span, sweep, settling, inputs, seed):
    rate = sweep and span / (sweep * settling)
    limits = (InputLimits(Signal("u"), low, low + span, rate),) * inputs
    signal = design(Request(limits, shape, settling, seed=seed))
    assert low <= signal.u.min() <= signal.u.max() <= low + span
    np.testing.assert_allclose(np.ptp(signal.u, axis=0), span, rtol=1e-6)
    np.testing.assert_allclose(signal.u[[0, -1]], np.clip(0, low, low + span), atol=1e-9)
    assert np.abs(np.diff(signal.u, axis=0)).max() * signal.sample_rate <= (rate or np.inf) * (1 + 1e-6)
    assert 100 <= signal.sample_rate * settling <= 251


@pytest.mark.parametrize("shape", Shape)
def test_several_inputs_can_be_told_apart(shape):
    u = design(Request((VOLTS,) * 3, shape, 1.0)).u
    assert np.abs(np.corrcoef(u.T) - np.eye(3)).max() < 0.5


def test_the_settling_time_is_three_lags_after_the_dead_time_and_that_of_an_angles_speed():
    assert settling_samples(replace(lag(40), delays=(25,))) == pytest.approx(25 + 3 * 40, abs=2)
    assert settling_samples(lag(3000)) == pytest.approx(9000, rel=0.01)
    assert settling_samples(motor()) == pytest.approx(-3 / np.log(0.9), rel=0.3)


@pytest.mark.parametrize("tau", [0.3, 1e6])
def test_a_model_of_absurd_speed_still_gives_long_holds_and_quick_steps(tau):
    u = design(Request(measured_limits(lag(tau))), lag(tau)).u[:, 0]
    holds = np.diff(np.flatnonzero(np.diff(u)))
    assert 2000 < len(u) < 50_000
    assert np.sum(holds >= 180) >= 7
    assert len(holds) > 30


def test_rivals_that_differ_in_fast_dynamics_get_a_faster_signal():
    model = model_of([[0.98, 0], [0, -0.5]], [[0.02], [0.1]], [[1, 0]])
    rival = replace(model, dynamics=replace(model.system, C=np.array([[1, 1.5]]), D=np.array([[-0.1]])))
    plain, chosen = (
        design(Request(measured_limits(model)), one).u for one in (model, replace(model, rivals=(rival,)))
    )
    gaps = [np.std(simulate(model, u).y - simulate(rival, u).y) for u in (plain, chosen)]
    assert gaps[1] > 2 * gaps[0]


def test_the_user_is_told_what_the_rig_will_do():
    assert (
        "'y' from 48.0 to 62.0"
        in design(Request(measured_limits(heater()), settling_time=900), heater()).notes[-1]
    )
    assert "travel" in design(Request(measured_limits(motor())), motor()).notes[-1]
    unstable = design(Request(measured_limits(heater())), replace(heater(), horizon=5))
    assert unstable.expected is None
    assert "Keep its controller on" in unstable.notes[0]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"limits": (replace(VOLTS, high=-2.0),)}, "no room"),
        ({"limits": (replace(VOLTS, rate=0.0),)}, "fastest change"),
        ({"limits": (replace(VOLTS, rate=1e-300),)}, "One step would take"),
        ({"settling_time": None}, "rough settling time"),
        ({"settling_time": np.nan}, "positive number"),
        ({"settling_time": 1e-320}, "settling time"),
        ({"sample_rate": 1.0}, "higher sample rate"),
        ({"duration": 0.5}, "no time for the signal"),
        ({"duration": 1e300}, "The limit is"),
    ],
)
def test_what_cannot_be_met_is_refused(changes, words):
    with pytest.raises(NlssError, match=words):
        design(replace(Request((VOLTS,), settling_time=1.0), **changes))
