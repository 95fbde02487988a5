"""Simulated rigs whose logs hold changes only, repeats, freezes and wraps; and clean ones that look alike."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter, sawtooth

from nlss_algo.base.errors import NlssError
from nlss_algo.base.progress import Progress
from nlss_algo.cli.selection import plan_arguments
from nlss_algo.data.build import build_dataset
from nlss_algo.data.from_arrays import plan_from_arrays
from nlss_algo.data.plan import Quirk
from nlss_algo.data.prepare import prepare
from nlss_algo.data.table import WARNING
from tests.algo.data.made_data import plan_for, write_csv

N = 1500
ROWS = np.arange(N)
SEEDS = range(4)


def lag(u, constant=30.0):
    pole = np.exp(-1 / constant)
    return u[0] + lfilter([0, 1 - pole], [1, -pole], u - u[0])


def rig(seed, noise=0.2, holds=(90, 200), constant=30.0):
    rng = np.random.default_rng(seed)
    u = np.repeat(rng.permutation(np.linspace(10, 90, N // 3)), rng.integers(*holds, N // 3))[:N]
    return u, 5 * lag(u, constant) + noise * rng.normal(size=N)


def prepared(u, y, **more):
    return prepare(plan_from_arrays(u, y, 10.0, **more), 0, Progress())


def quirks(data):
    return {found.quirk for found in data.findings} - {None}


def logged(path, rows, u, y, *options):
    write_csv(path, time=ROWS[rows] / 10, command=u[rows], level=y[rows])
    path.write_text(path.read_text().replace("nan", ""))
    return plan_for([str(path), "-u", "command", "-y", "level", *options])


@pytest.mark.parametrize("holds", [(90, 200), (100, 101), (20, 21), (900, 901)])
def test_a_command_with_empty_cells_between_its_changes_is_held(tmp_path, holds):
    u, y = rig(0, holds=holds)
    cells = np.where(np.diff(u, prepend=0) != 0, u, np.nan)
    data = prepare(logged(tmp_path / "log.csv", ROWS, cells, y), 0, Progress())
    assert quirks(data) == {Quirk.CHANGES}
    assert data.sample_rate == pytest.approx(10)
    np.testing.assert_allclose(data.values, np.column_stack([u, y]), atol=1e-9)


def test_rows_before_the_first_entry_are_left_out_and_holding_can_be_undone(tmp_path):
    u, y = rig(1)
    cells = np.where(np.diff(u, prepend=u[0]) != 0, u, np.nan)
    first = int(np.argmax(np.isfinite(cells)))
    data = prepared(cells, y)
    np.testing.assert_array_equal(data.values[:, 0], u[first:])
    assert data.start_time == pytest.approx(first / 10)
    plan = logged(tmp_path / "log.csv", ROWS, cells, y, "--as-logged", "changes")
    assert plan_arguments(plan)[-2:] == ["--as-logged", "changes"]
    with pytest.raises(NlssError, match="missing values"):
        build_dataset(plan)


@pytest.mark.parametrize("seed", SEEDS)
def test_rows_written_under_a_dead_band_give_the_steps_back(tmp_path, seed):
    (u, y), rows = rig(seed, holds=(150, 300)), [0]
    for row in ROWS[1:]:
        if u[row] != u[rows[-1]] or abs(y[row] - y[rows[-1]]) > 2 or row == N - 1:
            rows.append(row)
    data = prepare(logged(tmp_path / "log.csv", rows, u, y), 0, Progress())
    assert data.sample_rate == pytest.approx(10)
    np.testing.assert_allclose(data.values[:, 0], u)
    assert np.abs(data.values[:, 1] - y).max() <= 2
    assert np.flatnonzero(~data.left_out).tolist() == rows


def test_lost_rows_and_a_slower_smooth_input_are_not_changes(tmp_path):
    u, y = rig(0)
    kept = np.flatnonzero(ROWS % 100 < 55 + ROWS // 100)
    assert not quirks(prepare(logged(tmp_path / "lost.csv", kept, u, y), 0, Progress()))
    assert not quirks(prepared(u, np.where(ROWS % 100 < 55 + ROWS // 100, y, np.nan)))
    assert not quirks(prepared(np.where(ROWS % 10 == 0, np.sin(ROWS / 40), np.nan), y))


@pytest.mark.parametrize("period", [2, 3, 7.5, 10, 16.7])
@pytest.mark.parametrize("resolution", [1e-9, 0.5])
def test_only_the_new_readings_of_a_slow_sensor_count(period, resolution):
    u, y = rig(0)
    y, fresh = np.round(y / resolution) * resolution, np.round(np.arange(0, N - 0.5, period)).astype(int)
    held = y[fresh[np.searchsorted(fresh, ROWS, "right") - 1]]
    data = prepared(u, held)
    assert quirks(data) == {Quirk.REPEATS}
    counted = ~data.left_out
    assert counted.sum() == pytest.approx(len(fresh), rel=0.03)
    assert np.std((data.values[:, 1] - y)[counted]) < 0.3
    undone = prepared(u, held, as_logged=[Quirk.REPEATS])
    assert undone.left_out is None
    assert undone.notes[0].startswith(WARNING)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("holds", [(90, 200), (3, 8)])
def test_a_freeze_is_left_out_and_an_unseen_step_starts_a_new_recording(seed, holds):
    u, y = rig(seed, holds=holds)
    start = 400 + int(np.argmax(np.diff(u[400:]) != 0)) - 5
    u[start : start + 70], y[start : start + 70] = u[start], y[start]
    data = prepared(u, y)
    assert np.flatnonzero(data.left_out).tolist() == list(range(start + 1, start + 70))
    assert data.breaks == (start + 70,)
    assert prepared(u, y, as_logged=[Quirk.FREEZES]).left_out is None


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("turn", [360, 2 * np.pi, 4096, 2000])
def test_wraps_are_taken_off_an_angle_and_a_counter(seed, turn):
    u, y = rig(seed)
    angle = np.cumsum(y) / 1e4 * turn if turn == 2000 else (y - np.median(y)) * turn / 360
    angle = np.round(angle) if turn > 360 else angle
    data = prepared(u, angle % turn)
    assert data.turns == (0, turn)
    assert data.left_out is None
    assert np.ptp(data.values[:, 1] - angle) < 1e-9 * turn
    undone = prepared(u, angle % turn, as_logged=[Quirk.WRAPS], keep_bad_samples=True)
    np.testing.assert_array_equal(undone.values[:, 1], angle % turn)


def test_a_wrap_is_found_beside_dropouts():
    u, y = rig(0)
    angle = (y + 100) % 360
    angle[[300, 900]] = -999
    data = prepared(u, angle)
    assert data.turns[1] == 360
    assert np.flatnonzero(data.left_out).tolist() == [300, 900]
    assert np.ptp((data.values[:, 1] - y)[~data.left_out]) < 1e-9


def test_recordings_that_start_in_different_turns_are_moved_into_the_same():
    u, y = rig(0)
    start = int(np.argmax(np.abs(y // 360 - y[0] // 360)))
    data = build_dataset(plan_from_arrays(u, y % 360, test=(u[start:], y[start:] % 360)))
    assert start > 0
    assert data.outputs[0].turn == 360
    shift = data.estimation[0].y[0, 0] - y[0]
    np.testing.assert_allclose(data.test[0].y[:, 0], y[start:] + shift)


def look_alikes(seed):
    u, y = rig(seed)
    rng, switched, ramps = np.random.default_rng(seed), 255.0 * (u > 50), 180 + 180 * sawtooth(ROWS / 30)
    noise = rng.normal(size=N)
    yield from ((u, np.round(rig(seed, size)[1] / step) * step) for size in (0, 0.2) for step in (0.3, 1, 8))
    yield from ((u, np.round(rig(seed, size, constant=0.5)[1], 2)) for size in (0, 0.003, 0.2))
    yield u, np.clip(y, 150, 350)
    yield u, np.where(lag(u) > 45, y - 220, 0.0)  # a motor that stands still
    yield u, np.round(np.cumsum(lag(np.where(abs(u - 50) > 20, u - 50, 0.0), 3)))  # and its position
    yield switched, np.roll(switched, 2) + noise
    yield switched, np.clip(np.round(1.1 * np.roll(switched, 2) - 10 + noise), 0, 255)
    yield ramps, np.roll(ramps, 4) + 0.1 * noise
    yield noise, np.roll(noise, 1)


@pytest.mark.parametrize("seed", SEEDS)
def test_quantized_fast_clipped_and_resting_rigs_have_no_quirks(seed):
    assert [k for k, pair in enumerate(look_alikes(seed)) if quirks(prepared(*pair))] == []


def test_a_motor_at_a_standstill_is_not_a_clipped_sensor():
    u, y = rig(0)
    plan = plan_from_arrays(u, np.maximum(y - 200, 0))
    assert not any("clipped" in note for note in build_dataset(plan).notes)
    lifted = replace(plan, files=plan_from_arrays(u, np.maximum(y, 200)).files)
    assert any("clipped" in note for note in build_dataset(lifted).notes)


@given(seed=st.integers(0, 10**6), samples=st.sampled_from([2, 9, 17, 40, 200]))
def test_any_mix_of_holds_jumps_and_gaps_is_prepared_with_its_values_or_refused(seed, samples):
    rng = np.random.default_rng(seed)

    def signal():
        values = np.round(np.cumsum(rng.normal(size=samples)) * rng.choice([0, 1, 90])) % rng.choice(
            [2, 360, 1e9]
        )
        values = np.repeat(values, rng.integers(1, rng.choice([2, 4, 20]), samples))[:samples]
        return np.where(rng.random(samples) < rng.choice([0, 0, 0.1, 0.9, 1]), np.nan, values)

    u, y = signal(), signal()
    everything = prepared(u, y, as_logged=list(Quirk), keep_bad_samples=True)
    np.testing.assert_array_equal(everything.values, np.column_stack([u, y]))
    with suppress(NlssError):
        assert all(np.isfinite(r.y).all() for r in build_dataset(plan_from_arrays(u, y, 10.0)).usable)
