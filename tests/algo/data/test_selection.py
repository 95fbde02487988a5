import json
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner

from nlss_algo.base.errors import NlssError
from nlss_algo.cli import main
from nlss_algo.cli.selection import load_excerpt, load_plan, plan_arguments
from nlss_algo.data import editing
from nlss_algo.data.build import build_dataset
from nlss_algo.data.plan import Crop, Purpose, Source, Span
from nlss_algo.data.recording import Signal
from tests.algo.data.made_data import experiment, parsed, respond, write_csv

U, Y = experiment()
U2, Y2 = experiment(seed=1)
TIME = 2 + np.arange(600) / 50


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_csv("a.csv", **{"time": TIME, "Drive (V)": U, "level": Y})
    write_csv("b.csv", **{"time": TIME, "Drive (V)": U2, "level": Y2})
    write_csv("left.csv", time=TIME, CH1=U)
    write_csv("right.csv", time=TIME, CH1=Y)
    np.savez("both.npz", uEst=U, yEst=Y, uVal=U2, yVal=Y2)
    np.savetxt("bare.dat", np.column_stack([np.arange(1, 601), U, Y]))


def content(plan):
    data = build_dataset(plan)
    parts = [
        [np.hstack([r.u, r.y]).tolist() for r in part]
        for part in (data.estimation, data.validation, data.test)
    ]
    return parts, data.inputs, data.outputs, data.sample_rate


@pytest.mark.parametrize(
    "line",
    [
        "a.csv",
        "a.csv -u Drive -y LEVEL",
        "a.csv -u 'Drive (V)' -y 3",
        "bare.dat -u 2 -y 3",
        "left.csv right.csv -u CH1 -y CH1",
        "left.csv right.csv -u 2 -y 2",
        "left.csv right.csv -u 2 -y 4",
        "right.csv left.csv -u left.csv:CH1 -y right",
        "both.npz -u uEst -y yEst",
    ],
)
def test_channels_are_found_by_name_or_column_number(line):
    (recording,) = build_dataset(load_plan(*parsed(line))).estimation
    np.testing.assert_array_equal(np.hstack([recording.u, recording.y]), np.c_[U, Y][:450])


@pytest.mark.parametrize(
    "line",
    [
        "a.csv --validation b.csv",
        "both.npz",
        "both.npz -u uEst -y yEst --validation-u uVal --validation-y yVal",
    ],
)
def test_validation_comes_from_another_file_or_other_channels(line):
    data = build_dataset(load_plan(*parsed(line)))
    np.testing.assert_array_equal([data.estimation[0].y[:, 0], data.validation[0].y[:, 0]], [Y, Y2])


def test_ranges_are_half_open_and_repeat():
    line = "a.csv --range :100 --range 200:300 --validation-range 300:400 --test b.csv --test-range 500:"
    data = build_dataset(load_plan(*parsed(line)))
    found = [r.y[:, 0] for r in data.estimation + data.validation + data.test]
    np.testing.assert_array_equal(found, [Y[:100], Y[200:300], Y[300:400], Y2[500:]])


@pytest.mark.parametrize(
    "channels", ["", "-u 1 -u 2 -y 1 -y 2", "-u 1 -u 2 -y 3 -y 4", "-u u1 -u u2 -y y1 -y y2"]
)
def test_arrays_of_inputs_and_of_outputs_are_joined(channels):
    u = np.random.default_rng(0).normal(size=(128, 2, 4, 1)).repeat(2, axis=3)
    np.save("u_train.npy", u)
    np.save("y_train.npy", y := respond(np.vstack([u, u]))[128:])
    data = build_dataset(load_plan(*parsed(f"u_train.npy y_train.npy {channels} --period 128")))
    found = sorted(r.y.tolist() for r in data.estimation + data.validation)
    assert found == sorted(np.moveaxis(y[..., 0], 2, 0).tolist())


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("a.csv -u speed -y level", "no channel 'speed' in 'a.csv'.* 2 'Drive', 3 'level'"),
        ("a.csv -u 1 -y 3", "Column 1 of 'a.csv' is no signal"),
        ("a.csv -u 2 -y 2", "chosen twice"),
        ("a.csv left.csv -u Drive -y level", "no channel 'Drive' in 'left.csv'"),
        ("a.csv --range 5-9", "is no range"),
        ("a.csv --range 0:601", "does not lie within the 600 samples"),
        ("a.csv --range 0:300 --validation-range 0:300", "wholly inside another range"),
        ("a.csv --validation a.csv", "is the estimation file"),
        ("a.csv --recording 'estimation u=1.1.9'", "does not fit the files"),
    ],
)
def test_a_wrong_choice_is_refused_with_the_remedy(line, message):
    with pytest.raises(NlssError, match=message):
        build_dataset(load_plan(*parsed(line)))


@pytest.mark.parametrize(
    "line",
    [
        "a.csv b.csv --range 10:500 --test-range 500:600 --decimate 2 --remove-drift 1 --sample-rate 7",
        "a.csv --validation b.csv --validation-range 0:90 --separator comma --time-unit ms",
        "both.npz --fill-gaps 3 --split-at-gaps",
        "left.csv right.csv --resample-rate 40",
    ],
)
def test_a_plan_is_written_as_plain_arguments_that_give_the_same_data(line):
    plan = load_plan(*parsed(line))
    assert "--recording" not in plan_arguments(plan)
    assert content(load_plan(*parsed(plan_arguments(plan)))) == content(plan)


def test_a_plan_beyond_the_plain_options_is_spelled_out():
    plan = editing.with_step(load_plan(*parsed("a.csv b.csv")), Crop(1, 50, 400))
    plan = editing.with_spans(plan, 0, [Span(Purpose.VALIDATION, 0, 100)])
    plan = editing.rename(plan, Source(0, 0, 1), Signal("Level [top]", "mm"))
    assert content(load_plan(*parsed(plan_arguments(plan)))) == content(plan)


def test_signals_from_no_file_have_no_command():
    plan = load_plan(*parsed("a.csv"))
    with pytest.raises(NlssError, match="no file"):
        plan_arguments(replace(plan, files=(replace(plan.files[0], path=""),)))


def test_an_excerpt_has_the_files_own_time_and_needs_no_output():
    excerpt = load_excerpt(*parsed("a.csv -u Drive --range 100:105"))
    np.testing.assert_allclose(excerpt.times[0], TIME[100:105])
    np.testing.assert_array_equal(excerpt.recordings[0].u[:, 0], U[100:105])
    assert excerpt.recordings[0].y.shape == (5, 0)


def test_inspect_reports_the_values_as_read():
    (table,) = json.loads(CliRunner().invoke(main, ["inspect", "a.csv", "--json"]).stdout)["tables"]
    assert (table["samples"], table["sample_rate_hz"]) == (600, 50)
    drive = [table["channels"][0][key] for key in ("name", "unit", "first", "last", "mean")]
    assert drive == ["Drive", "V", U[0], U[-1], U.mean()]
    assert "only counts the rows" in CliRunner().invoke(main, ["inspect", "bare.dat"]).stdout


@pytest.mark.parametrize("asked", ["level1", "3"])
def test_a_channel_that_is_named_as_the_input_is_not_guessed_as_an_output(asked):
    write_csv("tanks.csv", **{"time": TIME, "Pump": U, "Level 1": Y, "Level 2": Y2})
    data = build_dataset(load_plan(*parsed(f"tanks.csv -u {asked}")))
    assert [signal.name for signal in (*data.inputs, *data.outputs)] == ["Level 1", "Level 2"]
