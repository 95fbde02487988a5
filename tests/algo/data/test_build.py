from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nlss_algo.base.errors import NlssError
from nlss_algo.data.build import build_dataset
from nlss_algo.data.editing import with_spans
from nlss_algo.data.from_arrays import plan_from_arrays
from nlss_algo.data.plan import Crop, Decimate, FillGaps, Purpose, RemoveDrift, Span, SplitAtGaps
from nlss_algo.data.suggest import suggest_plan
from nlss_algo.data.table import WARNING
from nlss_algo.readers import read_file
from tests.algo.data.made_data import experiment, respond, write_csv

U, Y = experiment()
RAMP = np.arange(600.0)


def build(u, y, *steps):
    return build_dataset(replace(plan_from_arrays(u, y, 100.0), steps=steps))


def joined(data):
    return np.concatenate([r.y[:, 0] for r in data.usable])


def warnings_of(data):
    return " ".join(note for note in data.notes if note.startswith(WARNING))


def test_good_data_are_split_without_a_warning():
    data = build(U, Y)
    assert [r.samples for r in data.estimation + data.validation] == [450, 150]
    np.testing.assert_array_equal(joined(data), Y)
    assert not warnings_of(data)


@given(st.lists(st.tuples(st.sampled_from(Purpose), st.integers(0, 580), st.integers(12, 300)), max_size=4))
def test_no_sample_serves_twice_and_test_ranges_stay_whole(ranges):
    spans = [Span(purpose, start, min(start + size, 600)) for purpose, start, size in ranges]
    try:
        data = build_dataset(with_spans(plan_from_arrays(U, RAMP), 0, spans))
    except NlssError:
        return
    rows = [row for r in data.estimation + data.validation for row in r.y[r.weight > 0, 0]]
    tested = {row for span in spans if span.purpose is Purpose.TEST for row in range(span.start, span.stop)}
    assert len(rows) == len(set(rows))
    assert not tested & set(rows)


def test_the_test_range_influences_nothing_else():
    spoiled = np.where(RAMP >= 500, 1e3 + RAMP, Y)
    results = []
    for y in (Y, spoiled):
        plan = with_spans(plan_from_arrays(U, y), 0, [Span(Purpose.TEST, 500, 600)])
        results.append(build_dataset(replace(plan, steps=(Decimate(2), RemoveDrift()))))
    np.testing.assert_array_equal(*map(joined, results))
    assert results[0].notes == results[1].notes


def test_long_silence_at_the_ends_is_left_out():
    u = np.concatenate([np.zeros(1000), experiment(2000)[0], np.zeros(1000)])
    assert 2000 <= len(joined(build(u, respond(u)))) <= 2200


@pytest.mark.parametrize(
    ("u", "y", "message"),
    [
        (U[:30], Y[:30], "too few samples"),
        (np.ones(600), Y, "'u' is constant"),
        (U, np.where((RAMP >= 120) & (RAMP < 146), np.nan, Y), "'y' has missing values in rows 120 to 145"),
        (U, Y[:500], "differ in length"),
    ],
)
def test_unusable_data_are_refused_with_the_cause(u, y, message):
    with pytest.raises(NlssError, match=message):
        build(u, y)


SINE = np.sin(RAMP / 3)


@pytest.mark.parametrize(
    ("u", "y", "doubt"),
    [
        (U, np.minimum(Y, 0.5), "'y' looks clipped"),
        (SINE, respond(SINE), "a single sine"),
        (Y + 0.01 * experiment(seed=1)[0], U, "look swapped"),
    ],
)
def test_doubtful_data_get_a_warning(u, y, doubt):
    assert doubt in warnings_of(build(u, y))


def test_a_chosen_validation_range_beyond_the_estimation_data_gets_a_warning():
    plan = plan_from_arrays(U * (1 + 3 * (RAMP >= 450)), Y)
    data = build_dataset(with_spans(plan, 0, [Span(Purpose.VALIDATION, 450, 600)]))
    assert "outside the estimation data's range" in warnings_of(data)


def test_short_gaps_are_filled_and_long_ones_split():
    y = np.where((RAMP == 10) | ((RAMP >= 300) & (RAMP < 340)), np.nan, RAMP)
    data = build(U, y, SplitAtGaps(), FillGaps(3))
    np.testing.assert_array_equal(np.sort(joined(data)), np.delete(RAMP, range(300, 340)))
    assert all((np.diff(r.y[:, 0]) == 1).all() for r in data.estimation + data.validation)


def test_cropping_keeps_the_rows_asked_for():
    np.testing.assert_array_equal(joined(build(U, RAMP, Crop(0, 100, 400))), RAMP[100:400])


def test_decimating_removes_what_would_alias_and_keeps_the_phase():
    rows = np.arange(4000)
    data = build(experiment(4000)[0], np.sin(rows / 20) + np.sin(1.4 * rows), Decimate(4))
    assert data.sample_rate == 25
    np.testing.assert_allclose(joined(data)[20:-20], np.sin(rows[::4] / 20)[20:-20], atol=2e-3)


def test_removing_drift_leaves_the_response():
    assert np.std(joined(build(U, Y + 0.05 * RAMP, RemoveDrift())) - Y) < 0.1


def test_uneven_time_is_resampled_and_split_at_a_pause(tmp_path):
    time = np.delete(np.arange(700) / 100, [50, *range(300, 399)])
    path = write_csv(tmp_path / "run.csv", time=time, u=U, y=3 * time)
    data = build_dataset(suggest_plan([read_file(path)]))
    assert data.sample_rate == 100
    np.testing.assert_allclose(np.sort(joined(data)), 0.03 * np.delete(np.arange(700), range(300, 399)))
