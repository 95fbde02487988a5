import json
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner

from nlss_algo import describe, identify, load_model, save_model
from nlss_algo.cli import main
from tests.algo.explain.known_rigs import uncertain_motor


@pytest.fixture
def motor(tmp_path):
    save_model(uncertain_motor(), tmp_path / "motor.npz")
    return tmp_path / "motor.npz"


def nlss_describe(*arguments):
    return CliRunner().invoke(main, ["describe", *map(str, arguments)])


def test_the_text_gives_figures_intervals_and_blocks(motor):
    lines = [" ".join(line.split()) for line in nlss_describe(motor).stdout.splitlines()]
    assert "Gain 15.0 rad/s per V 14.5 to 15.5" in lines
    assert "Time constant 140 ms 129 to 152" in lines
    assert "Drive → dead zone of ±1.40 V → time constant of 140 ms → Speed" in lines


def test_each_note_on_the_constants_of_equations_is_printed_once(tmp_path):
    u = np.repeat([0.0, 1, -1, 2], 25)
    y = np.convolve(u, 0.8 ** np.arange(100))[:100]
    model = identify(u, y, equations="x' = (gain*u - x)/lag\ny = x", effort="quick").model
    save_model(model, tmp_path / "typed.npz")
    assert nlss_describe(tmp_path / "typed.npz").stdout.count("time counts samples") == 1


def test_long_times_are_written_in_seconds_like_the_formula(tmp_path):
    save_model(replace(uncertain_motor(), sample_rate=0.01), tmp_path / "slow.npz")
    assert "Time constant 1400 s 1290 to 1520" in " ".join(
        nlss_describe(tmp_path / "slow.npz").stdout.split()
    )


def test_the_json_is_what_the_api_returns_and_keeps_its_keys(motor, tmp_path):
    found = json.loads(nlss_describe(motor, "--at", -6, "--json", "--save-linear", tmp_path / "G.npz").stdout)
    assert found == describe(load_model(motor), [-6])
    assert {"paths", "unstable_poles_per_s", "blocks"} <= set(found)
    kept = {"input", "output", "gain", "gain_interval", "integrates", "dead_time_s", "time_constants_s"}
    assert {*kept, "resonances"} <= set(found["paths"][0])
    with np.load(tmp_path / "G.npz") as saved:
        assert (*saved["u0"], *saved["y0"]) == pytest.approx((-6, 15 * (-6 + 1.4)))


def test_too_many_values_are_refused_with_the_inputs_names(motor):
    result = nlss_describe(motor, "--at", 1, "--at", 2)
    assert (result.exit_code, "in this order: Drive" in result.stderr) == (2, True)


def test_released_models_are_described_without_intervals(shared):
    files = sorted((shared / "released").glob("*/mlp.*"))
    for file in files:
        paths = json.loads(nlss_describe(file, "--json").stdout)["paths"]
        assert (paths[0]["gain"], paths[0]["gain_interval"]) == (pytest.approx(3, rel=0.02), None)
    assert files
