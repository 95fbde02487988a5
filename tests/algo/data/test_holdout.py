import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from nlss_algo.data.build import build_dataset
from nlss_algo.data.from_arrays import plan_from_arrays
from nlss_algo.data.table import WARNING


def response(u, constant, delay=0, seed=0):
    pole = np.exp(-1 / constant)
    y = lfilter([0] * (delay + 1) + [1 - pole], [1, -pole], u)
    return y + 0.005 * np.random.default_rng(seed).normal(size=len(u))


def counted(recordings):
    return np.concatenate([r.y[r.weight > 0, 0] for r in recordings])


@given(
    st.lists(st.tuples(st.integers(1, 9), st.integers(150, 900)), min_size=1, max_size=6),
    st.sampled_from([3, 20, 100]),
    st.sampled_from([0, 10, 100]),
)
def test_the_held_out_samples_respond_raise_no_complaint_and_rejoin(levels, constant, delay):
    u = np.concatenate([np.zeros(70), *(np.full(length, float(level)) for level, length in levels)])
    y = response(u, constant, delay)
    data = build_dataset(plan_from_arrays(u, y))
    assert not [note for note in data.notes if note.startswith(WARNING) and "validation" in note]
    assert counted(data.validation).std() > 0.25 * y.std()
    assert any(np.ptp(r.u[: r.samples - delay]) > 0 for r in data.estimation if r.samples > delay)
    np.testing.assert_array_equal(np.sort(counted(data.estimation + data.validation)), np.sort(y))
    (whole,) = data.usable
    np.testing.assert_array_equal(whole.y[:, 0], y)
    assert whole.left_out is None


@pytest.mark.parametrize("constant", [10, 600])
def test_one_step_keeps_its_rest_and_its_settling_and_is_validated_all_along(constant):
    u = 1.0 * (np.arange(6000) >= 1500)
    data = build_dataset(plan_from_arrays(u, response(u, constant)))
    assert data.interleaved
    assert data.usable[0].samples == 6000
    rising = [
        np.sum((part > 0.1) & (part < 0.98)) for part in map(counted, (data.estimation, data.validation))
    ]
    assert min(rising) > 0
    assert not [note for note in data.notes if note.startswith(WARNING)]


def test_a_slow_settling_after_a_lively_input_is_kept():
    u = np.concatenate([np.random.default_rng(0).uniform(0, 10, 2000), np.zeros(4000)])
    y = response(u, 300)
    assert abs(build_dataset(plan_from_arrays(u, y)).usable[0].y[-50:].mean()) < 0.02


def test_of_several_steps_from_rest_neither_the_largest_nor_a_flat_tail_is_held_out():
    us = [level * (np.arange(300) >= 30) for level in (1.0, 2.0, 3.0, 4.0, 5.0)]
    data = build_dataset(plan_from_arrays(us, [response(u, 40) for u in us]))
    assert [r.u.max() for r in data.validation] == [4.0]
    few = build_dataset(plan_from_arrays(us[:3], [response(u, 40) for u in us[:3]]))
    assert [np.ptp(r.u) for r in few.estimation] == [1.0, 2.0, 3.0]


@pytest.mark.parametrize("count", [2, 5])
def test_recordings_at_constant_inputs_of_different_levels_are_accepted(count):
    us = [np.full(200, level + 1.0) for level in range(count)]
    data = build_dataset(plan_from_arrays(us, [response(u, 30) for u in us]))
    assert [r.u[0, 0] for r in data.estimation] == [u[0] for u in us] == [r.u[0, 0] for r in data.usable]
