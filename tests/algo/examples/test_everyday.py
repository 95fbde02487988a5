import numpy as np
import pytest

from nlss_algo.examples.everyday import KINDS


def clean(rig, u):
    """The same noise is drawn for any input of one length, so it cancels."""
    return (rig.play(u).y - rig.play(np.zeros(len(u))).y)[:, 0]


@pytest.mark.parametrize("kind", KINDS)
def test_a_seed_gives_one_rig_and_another_seed_another(kind):
    first, again, other = KINDS[kind](1), KINDS[kind](1), KINDS[kind](2)
    np.testing.assert_array_equal(first.train[0].y, again.train[0].y)
    assert first.noise_rms != other.noise_rms
    assert all(
        np.isfinite(part.y).all() and part.u.shape == part.y.shape for part in first.train + first.test
    )


@pytest.mark.parametrize("kind", sorted(set(KINDS) - {"wrong_input", "balance"}))
def test_playing_the_test_input_again_gives_the_test_output_but_for_noise(kind):
    rig = KINDS[kind](3)
    difference = rig.play(rig.test[0].u).y - rig.test[0].y
    assert difference.std() == pytest.approx(np.sqrt(2) * rig.noise_rms, rel=0.15)


@pytest.mark.parametrize("kind", ["motor_speed", "pipe", "spikes"])
def test_a_step_shows_the_stated_gain_lag_dead_zone_and_dead_time(kind):
    rig = KINDS[kind](4)
    truth, time = rig.truth, np.arange(2000) / rig.sample_rate
    rise = -np.expm1(-np.maximum(time - truth.get("dead_time_s", 0), 0) / truth["time_constant_s"])
    expected = truth["gain"] * (6 - truth.get("dead_zone", 0)) * rise
    np.testing.assert_allclose(clean(rig, np.full(2000, 6.0)), expected, atol=1e-8)


def test_the_circuit_rings_as_stated():
    rig = KINDS["scope"](4)
    y, damping = clean(rig, np.ones(2000)), rig.truth["damping"]
    damped = np.sqrt(1 - damping**2)
    assert y.max() == pytest.approx(1 + np.exp(-np.pi * damping / damped), rel=1e-3)
    assert y.argmax() == pytest.approx(rig.sample_rate / (2 * rig.truth["frequency_hz"] * damped), abs=1)


def test_the_controller_holds_every_pendulum_up():
    assert max(np.abs(KINDS["balance"](seed).test[0].y).max() for seed in range(8)) < 0.3
