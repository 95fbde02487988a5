from dataclasses import replace

import numpy as np
import pytest

from nlss_algo.base.errors import NlssError
from nlss_algo.data.build import build_dataset
from nlss_algo.data.editing import with_spans
from nlss_algo.data.from_arrays import plan_from_arrays
from nlss_algo.data.periodic.search import find_period
from nlss_algo.data.plan import Decimate, Purpose, Span
from nlss_algo.data.suggest import suggest_plan
from nlss_algo.readers import read_file
from tests.algo.data.made_data import experiment, respond

PERIOD, NOISE = 500, 0.01


def periodic(seed, periods=5):
    """A measurement from rest, and the response in steady state, worked out in the frequency domain."""
    one = 2 + experiment(PERIOD, seed)[0]
    delay = np.exp(-2j * np.pi * np.fft.rfftfreq(PERIOD))
    steady = np.fft.irfft(np.fft.rfft(one) * 0.3 * delay / (1 - 0.7 * delay))
    u = np.tile(one, periods)
    return u, respond(u) + NOISE * experiment(len(u), seed + 100)[0], steady


def test_the_transient_is_dropped_the_rest_averaged_and_the_noise_measured():
    us, ys, steady = zip(*map(periodic, range(4)), strict=True)
    data = build_dataset(plan_from_arrays(list(us), list(ys), period=PERIOD))
    recordings = data.estimation + data.validation
    assert [(r.periodic, r.periods, r.samples) for r in recordings] == [(True, 4, PERIOD)] * 4
    left = np.std([r.y[:, 0] - truth for r, truth in zip(recordings, steady, strict=True)])
    assert left == pytest.approx(NOISE / 2, rel=0.1)
    assert data.noise_rms == pytest.approx([left], rel=0.1)


def test_the_number_of_transient_periods_can_be_given():
    u, y, _ = periodic(0)
    data = build_dataset(plan_from_arrays(u, y, period=PERIOD, transient_periods=2))
    assert (data.estimation[0].periods, data.validation[0].periods) == (2, 1)


def test_a_period_is_detected_and_none_is_invented():
    assert find_period(plan_from_arrays(*periodic(0)[:2])) == PERIOD
    assert find_period(plan_from_arrays(*experiment(5000))) is None


def test_realizations_that_repeat_only_their_lead_in_are_found():
    ones = [experiment(2000, seed)[0] for seed in range(4)]
    u = np.concatenate([part for one in ones for part in (np.zeros(50), one[-300:], one)])
    plan = plan_from_arrays(u, respond(u))
    data = build_dataset(replace(plan, period=find_period(plan)))
    for recording, one in zip(data.estimation + data.validation, ones, strict=True):
        np.testing.assert_array_equal(np.sort(recording.u[:, 0]), np.sort(one))


def test_a_wrong_period_is_refused_with_the_right_one():
    with pytest.raises(NlssError, match="They repeat every 500 samples"):
        build_dataset(plan_from_arrays(*periodic(0)[:2], period=PERIOD + 1))


def test_periods_are_decimated_whole():
    data = build_dataset(
        replace(plan_from_arrays(*periodic(0)[:2], 100, period=PERIOD), steps=(Decimate(2),))
    )
    assert (data.estimation[0].samples, data.estimation[0].periodic, data.sample_rate) == (250, True, 50)


def test_the_silverbox_multisines_are_found(shared):
    plan = suggest_plan([read_file(shared / "data/silverbox/SNLS80mV.mat")])
    plan = with_spans(plan, 0, [Span(Purpose.ESTIMATION, 40650, 105712)])
    assert find_period(plan) == 8192
    data = build_dataset(replace(plan, period=8192))
    assert len(data.estimation + data.validation) == 7
