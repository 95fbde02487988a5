from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from nlss_algo.data.build import build_dataset
from nlss_algo.data.excerpt import take_excerpt
from nlss_algo.data.faults.screening import find_bad
from nlss_algo.data.from_arrays import plan_from_arrays
from nlss_algo.data.plan import Decimate, Resample
from nlss_algo.data.table import WARNING

N = 1200
TIME = np.arange(N)
ROWS = [0, 117, 400, 401, 402, 403, 650, 652, 900, N - 1]
CODES = [0.0, -999.0, 9999.0, 32767.0, 1e12, -1e308]


def lag(u, constant=12.0):
    pole = np.exp(-1 / constant)
    return u[0] + lfilter([0, 1 - pole], [1, -pole], u - u[0])


def held(rng, hold, low=2.0, high=8.0):
    return np.repeat(rng.uniform(low, high, N // hold), hold)


def rig(kind, seed):
    rng = np.random.default_rng(seed)
    u = {"staircase": held(rng, 80), "noise": held(rng, 1), "step": np.where(TIME < 40, 2.0, 8.0)}[kind]
    return np.column_stack([u, 20 + 2 * lag(u) + 0.05 * rng.normal(size=N)])


def rows_found(values):
    return [np.flatnonzero(column).tolist() for column in find_bad(values, 1).T]


@pytest.mark.parametrize("kind", ["staircase", "noise", "step"])
@pytest.mark.parametrize("code", CODES)
@pytest.mark.parametrize("channels", [[0], [1], [0, 1]])
def test_dropouts_are_found_alone_in_bursts_and_at_the_ends(kind, code, channels):
    # A 0 at the very end of an input has no effect to be judged by, and at the start it may be "off".
    rows = ROWS[1:-1] if code == 0 and 0 in channels else ROWS
    values = rig(kind, CODES.index(code))
    values[np.ix_(rows, channels)] = code
    assert rows_found(values) == [rows if channel in channels else [] for channel in (0, 1)]


def test_a_zero_within_the_range_a_spike_and_a_long_outage_are_found():
    values = rig("staircase", 0) - [5, 30]
    highest = int(np.argmax(values[:1000, 1]))
    values[highest, 1], values[1010, 1], values[1050:1150, 1] = 0.0, values[1010, 1] + 7, -999.0
    assert rows_found(values) == [[], [highest, 1010, *range(1050, 1150)]]


def test_a_zero_is_found_in_an_input_that_is_sometimes_off_and_in_a_fast_oscillation():
    u = np.where(TIME // 200 % 2, 6.0, 0.0)
    values = np.column_stack([u, lag(u) + 0.02 * np.random.default_rng(0).normal(size=N)])
    values[[300, 700], 0] = 0.0
    assert rows_found(values) == [[300, 700], []]
    waves = np.column_stack([np.cos(TIME / 4), np.sin(TIME / 4)])
    waves[[31, 509], 1] = 0.0
    assert rows_found(waves) == [[], [31, 509]]


def real_experiments(seed):
    rng = np.random.default_rng(seed)
    noise, stairs = rng.normal(size=N), held(rng, 80)
    blow, blows = 1.0 * (TIME == 200), 1.0 * np.isin(TIME, rng.integers(20, N, 6))
    prbs, step = np.repeat(rng.integers(0, 2, N // 2), 2) * 1.0, 1.0 * (TIME >= 2)
    pulses = np.where(np.isin(TIME, [150, 151, 610, 1000]), 0.0, stairs)
    pauses = np.where(TIME % 170 > 160, 0.0, stairs)

    def ring(u):
        return lfilter([0, 1], [1, 0.9, 0.5], u)

    return {
        "a blow on a slow rig": (blow + 1e-3 * noise[::-1], lag(blow) + 1e-3 * noise),
        "a blow that clips": (np.minimum(1e5 * blow + noise[::-1], 32767), lag(blow) + 1e-3 * noise),
        "a blow on a fast rig": (blow, lag(blow, 0.3) + 1e-3 * noise),
        "an echo": (blow, np.roll(blow, 150) + 1e-3 * noise),
        "blows that ring": (blows, ring(blows) + 1e-3 * noise),
        "an inrush at each step": (stairs, np.diff(stairs, prepend=stairs[0]) + 1e-3 * noise),
        "a late inrush": (stairs, np.roll(np.diff(stairs, prepend=stairs[0]), 30) + 1e-3 * noise),
        "pulses to zero": (pulses, lag(pulses) + 0.02 * noise),
        "pulses on a fast rig": (pulses, lag(pulses, 0.2) + 0.02 * noise),
        "pauses and a dead time": (pauses, lag(np.roll(pauses, 150)) + 0.02 * noise),
        "a PRBS and a dead time": (prbs, lag(np.roll(prbs, 150)) + 0.02 * noise),
        "a PRBS": (999 * prbs, lag(prbs, 0.5)),
        "a step in the first samples": (step, lag(step, 0.5)),
        "a coarse sensor": (stairs, np.round(lag(stairs) - 2 + 0.2 * noise)),
        "a sensor that clips": (noise, np.clip(ring(noise), 0, 2)),
        "impacts": (np.sin(TIME * np.pi / 50), (TIME % 100 == 37) * (5 + noise) + 0.01 * noise),
    }


@pytest.mark.parametrize("name", real_experiments(0))
def test_what_the_rig_did_is_kept(name):
    for seed in range(2):
        assert rows_found(np.column_stack(real_experiments(seed)[name])) == [[], []]


def spoiled_plan():
    clean = rig("staircase", 1)
    y = clean[:, 1].copy()
    y[[117, 900]] = -999.0, 1e12
    return plan_from_arrays(clean[:, 0], y, 10.0), clean


def test_bad_samples_are_named_and_left_out_and_can_be_put_back():
    plan, clean = spoiled_plan()
    data = build_dataset(plan)
    for recording in (data.usable[0], take_excerpt(plan).recordings[0]):
        assert np.flatnonzero(recording.left_out).tolist() == [117, 900]
        np.testing.assert_allclose(recording.y[:, 0], clean[:, 1], atol=0.3)
    assert "'y' has 2 bad samples (-999, 1e+12), at sample 117, 900." in data.notes[0]
    kept = build_dataset(replace(plan, keep_bad_samples=True))
    assert kept.usable[0].left_out is None
    assert kept.usable[0].y[117, 0] == -999
    assert kept.notes[0].startswith(WARNING)


@pytest.mark.parametrize("step", [Decimate(4), Resample(3.0), Resample(25.0)])
def test_no_filter_smears_a_bad_sample(step):
    plan, clean = spoiled_plan()
    plans = plan, plan_from_arrays(clean[:, 0], clean[:, 1], 10.0)
    ours, wanted = (build_dataset(replace(each, steps=(step,))).usable[0].y for each in plans)
    np.testing.assert_allclose(ours, wanted, atol=0.3)


def test_other_periods_stand_in_for_a_bad_sample():
    u = np.tile(np.random.default_rng(0).uniform(2, 8, 200), 6)
    y = 20 + lag(u, 2.0)
    plans = (plan_from_arrays(u, each, period=200) for each in (np.where(TIME == 777, -999, y), y))
    ours, wanted = (build_dataset(plan).estimation[0] for plan in plans)
    assert ours.left_out is None
    np.testing.assert_allclose(ours.y, wanted.y)
