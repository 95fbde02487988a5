import numpy as np
import pytest

from nlss_algo.examples.catalog import CATALOG


def linear_fit(recording, lags=80):
    """An impulse response by plain least squares, and the RMS error that it leaves."""
    u = (recording.u - recording.u.mean(axis=0)) / recording.u.std(axis=0)
    past = np.hstack([*(np.roll(u, lag, axis=0) for lag in range(lags)), np.ones((len(u), 1))])[lags:]
    response = np.linalg.lstsq(past, recording.y[lags:])[0]
    return response[:-1], (recording.y[lags:] - past @ response).std(axis=0)


@pytest.mark.parametrize("name", CATALOG)
def test_the_seed_decides_the_data_and_each_role_has_its_own(name):
    data, again, other = CATALOG[name](1), CATALOG[name](1), CATALOG[name](2)
    np.testing.assert_array_equal(data.test[0].y, again.test[0].y)
    recordings = (*data.estimation, *data.validation, *data.test, *other.test)
    assert len({recording.u[0, 0] for recording in recordings}) == len(recordings)
    for recording in recordings:
        assert recording.u.shape == (recording.samples, len(data.inputs))
        assert recording.y.shape == (recording.samples, len(data.outputs))
        assert np.isfinite(recording.y).all()


@pytest.mark.parametrize("name", sorted(set(CATALOG) - {"linear", "heavy-noise"}))
def test_a_linear_model_stays_far_above_the_noise(name):
    data = CATALOG[name](0)
    assert np.all(linear_fit(data.test[0].cut(0, 1000))[1] > 4 * data.noise_rms)


def test_a_linear_model_reaches_the_stated_noise_of_the_linear_system():
    data = CATALOG["linear"](0)
    assert linear_fit(data.test[0])[1] == pytest.approx(data.noise_rms, rel=0.06)


def test_the_delayed_system_does_not_respond_for_forty_samples():
    response = np.abs(linear_fit(CATALOG["delay"](0).estimation[0])[0][:, 0])
    assert np.argmax(response > 0.2 * response.max()) == 41


def test_the_awkward_measurements_are_as_awkward_as_their_names_say():
    scales, offset, short = (CATALOG[name](0) for name in ("scales", "offset", "short"))
    for signals in (scales.test[0].u, scales.test[0].y):
        assert signals.std(axis=0).max() / signals.std(axis=0).min() == pytest.approx(1e9, rel=0.2)
    assert abs(offset.test[0].y.mean()) > 1e5 * offset.test[0].y.std()
    assert short.estimation[0].samples + short.validation[0].samples == 400
    assert len(CATALOG["several-recordings"](0).estimation) == 4
