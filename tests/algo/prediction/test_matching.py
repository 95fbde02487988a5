from dataclasses import replace

import numpy as np
import pytest

from nlss_algo.base.errors import NlssError
from nlss_algo.base.progress import Progress
from nlss_algo.data.table import Channel, DataFile, Table
from nlss_algo.model.simulation import simulate
from nlss_algo.model.system import Form
from nlss_algo.prediction.matching import Wiring, predict_files, suggest_wiring
from tests.algo.export.made_models import random_model

MODEL = random_model(delays=(0, 3), outputs=2)
U = np.random.default_rng(0).uniform(-1, 1, (400, 2))
Y = simulate(MODEL, U).y
ALL = {"u1": U[:, 0], "u2": U[:, 1], "y1": Y[:, 0], "y2": Y[:, 1]}


def file_of(columns, rate=MODEL.sample_rate, **more):
    channels = tuple(Channel(name, "", values, i) for i, (name, values) in enumerate(columns.items(), 1))
    return [DataFile("new.csv", (Table("new", channels, rate, **more),))]


def predicted(files, model=MODEL, **changes):
    return predict_files(model, files, replace(suggest_wiring(model, files), **changes), Progress())[0]


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("y2 U2 extra u1 y1", [3, 1, 4, 0]),
        ("u1 u2 y2 response", [0, 1, None, 2]),
        ("out_a out_b in_a in_b", [2, 3, 0, 1]),
        ("a b", [0, 1, None, None]),
        ("a", [0, None, None, None]),
    ],
)
def test_channels_are_matched_by_name_or_else_guessed(names, expected):
    wiring = suggest_wiring(MODEL, file_of(dict.fromkeys(names.split(), U[:, 0])))
    assert [source and source.channel for source in wiring.inputs + wiring.outputs] == expected


def test_without_outputs_the_model_starts_at_rest():
    result = predicted(file_of(ALL), outputs=(None, None))
    np.testing.assert_array_equal(result.y, Y)
    assert np.isnan(result.rmse).all()
    assert (result.start, result.warnings) == ("started at rest", ())


def test_one_measured_output_of_two_sets_the_state_for_both():
    result = predicted(file_of({name: ALL[name] for name in ("u1", "u2", "y2")}), start=100, stop=130)
    assert np.isnan(result.rmse[0])
    np.testing.assert_allclose(result.y[result.scored], Y[100:130][result.scored], atol=0.01)
    np.testing.assert_allclose(result.time, np.arange(100, 130) / MODEL.sample_rate)


def test_the_error_is_that_of_simulate():
    noisy = Y + np.random.default_rng(1).normal(0, 0.1, Y.shape)
    result = predicted(file_of(ALL | {"y1": noisy[:, 0], "y2": noisy[:, 1]}))
    np.testing.assert_allclose(result.rmse, simulate(MODEL, U, noisy).rmse)


def test_each_recording_and_each_stretch_between_gaps_starts_anew():
    holed = np.where(np.arange(400) // 10 == 30, np.nan, U[:, 0])
    result = predicted(file_of({"u1": holed, "u2": U[:, 1]}, breaks=(100,)))
    pieces = [simulate(MODEL, U[a:b]).y for a, b in ((0, 100), (100, 300), (310, 400))]
    np.testing.assert_array_equal(result.y, np.concatenate(pieces))


def test_a_file_without_a_rate_gets_the_models():
    result = predicted(file_of(ALL, None))
    assert result.time[-1] == pytest.approx(399 / MODEL.sample_rate)
    assert "no sample rate" in result.warnings[0]


def test_resampling_ends_the_warning_on_the_rate():
    files = file_of({name: values / 2 for name, values in ALL.items()}, 2 * MODEL.sample_rate)
    assert "holds only at" in predicted(files).warnings[0]
    result = predicted(files, resample=True)
    assert (result.sample_rate, result.warnings, len(result.y)) == (MODEL.sample_rate, (), 200)


def test_divergence_ends_the_prediction_and_is_said():
    result = predicted(file_of({"u1": 50 + U[:, 0], "y1": Y[:, 0]}), random_model(Form.MONOMIAL, None))
    assert "diverged" in result.warnings[0]
    assert np.isinf(result.rmse).all()
    assert len(result.time) == len(result.y) == len(result.measured) < 400


@pytest.mark.parametrize(
    ("columns", "changes", "words"),
    [
        ({"u1": U[:, 0]}, {}, "Choose the channel for the model's input 'u2'"),
        (ALL | {"u2": np.full(400, np.nan)}, {}, "No sample has a value"),
        (ALL, {"start": 300, "stop": 200}, "300:200"),
    ],
)
def test_what_cannot_be_simulated_is_refused_with_the_cause(columns, changes, words):
    with pytest.raises(NlssError, match=words):
        predicted(file_of(columns), **changes)


def test_one_channel_may_feed_two_inputs():
    files = file_of({"u1": U[:, 0]})
    source = suggest_wiring(MODEL, files).inputs[0]
    result, _ = predict_files(MODEL, files, Wiring((source, source), (None, None)), Progress())
    np.testing.assert_array_equal(result.y, simulate(MODEL, U[:, [0, 0]]).y)
