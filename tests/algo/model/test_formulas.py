"""Channels by formula, on simulated logs."""

import json
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner

from nlss_algo.base.errors import NlssError
from nlss_algo.cli import main
from nlss_algo.cli.selection import plan_arguments
from nlss_algo.data.build import build_dataset
from nlss_algo.data.recording import Signal
from nlss_algo.data.table import Channel, DataFile, Table
from nlss_algo.export import load_model, save_model
from nlss_algo.model import simulation
from nlss_algo.model.formulas import with_formula
from nlss_algo.model.model import Model
from nlss_algo.model.system import System
from nlss_algo.prediction.matching import wired
from nlss_algo.readers import read_file
from tests.algo.data.made_data import plan_for, write_csv

TIME = np.arange(400) / 50
VOLTS, AMPS = 5 + np.sin(TIME), 2 + np.cos(3 * TIME)


def log(rate=50.0, **columns):
    channels = (Channel(name, "", values, k) for k, (name, values) in enumerate(columns.items(), 1))
    return DataFile("", (Table("log", tuple(channels), rate),))


def added(file, *texts):
    for text in texts:
        (file,) = with_formula([file], text)
    return file.tables[0].channels[-1]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('P = U * "Coil current"  # power [W]', VOLTS * AMPS),
        ("P = Coil_current^2 * pi - sqrt(u)", AMPS**2 * np.pi - np.sqrt(VOLTS)),
        ("R = 4; P = if(U > 5, (U - 6)^2 / R, 0)", np.where(VOLTS > 5, (VOLTS - 6) ** 2 / 4, 0)),
    ],
)
def test_a_formula_gives_its_values_and_its_unit(text, expected):
    channel = added(log(U=VOLTS, **{"Coil current": AMPS}), text)
    np.testing.assert_allclose(channel.values, expected)
    assert (channel.name, channel.unit, channel.column) == ("P", "W" * ("[W]" in text), 3)


def test_a_speed_comes_from_a_counter_that_wraps_and_its_formula_stands_alone():
    file = log(Counts=np.round(3000 * TIME + 200 * TIME**2) % 4096)
    speed = added(file, "Angle = Counts * 360 / 4096", "Speed = d(Angle)/dt")
    true = (3000 + 400 * (TIME - 0.01)) * 360 / 4096
    np.testing.assert_allclose(speed.values[1:], true[1:], atol=50 * 360 / 4096)
    np.testing.assert_array_equal(added(file, speed.formula).values, speed.values)


def test_a_lost_value_stays_lost_and_channels_of_two_files_are_multiplied():
    volts = np.where(np.arange(400) == 7, -999, VOLTS)
    first, _ = with_formula([log(U=volts), log(25.0, I=2 * TIME[::2])], "P = U * I")
    expected = np.where(np.isin(np.arange(400), [7, 399]), np.nan, VOLTS * 2 * TIME)
    np.testing.assert_allclose(first.tables[0].channels[-1].values, expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("P = Voltag * 2", "Did you mean Voltage"),
        ("Voltage = Voltage * 2", "another name"),
        ("P = 3", "reads no channel"),
        ("Voltage * 2", "Write a name"),
        ("P = backlash(Voltage, 1)", "no memory"),
        ("P = Voltage'", "time of each row"),
        ("P = __import__('os')", "not a function"),
        ("", "empty"),
    ],
)
def test_a_mistake_is_named(text, message):
    with pytest.raises(NlssError, match=message):
        added(log(None, Voltage=VOLTS), text)


def lag_model(inputs, outputs):
    one = np.ones((1, 1))
    system = System.linear(0.8 * one, 0.2 * one, 40 * one, 0 * one)
    return Model(
        system,
        *(np.zeros(1), (0,), 50.0, inputs, outputs),
        *np.zeros((2, 1)),
        100 * one,
        np.ones(1),
        *(np.zeros(1), np.full(1, 20.0)),
    )


def test_formulas_and_turns_are_saved_with_the_model_and_applied_to_a_new_log(tmp_path):
    true = simulation.simulate(lag_model((Signal("P"),), (Signal("y"),)), VOLTS * AMPS, start="settled").y[
        :, 0
    ]
    path = write_csv(tmp_path / "log.csv", time=TIME, U=VOLTS, I=AMPS, Angle=true % 360)
    plan = plan_for([str(path), "--channel", "Power = U * I  # [W]", "-u", "Power", "-y", "Angle"])
    assert plan_arguments(plan)[1:] == ["-u", "Power", "-y", "Angle", "--channel", "Power = U * I  # [W]"]
    data = build_dataset(plan)
    save_model(lag_model((replace(data.inputs[0], name="Heat"),), data.outputs), tmp_path / "model.mat")
    model = load_model(tmp_path / "model.mat")
    assert (model.inputs[0].formula, model.outputs[0].turn, true[0] > 360) == (
        "Power = U * I  # [W]",
        360,
        True,
    )
    result = CliRunner().invoke(
        main, ["simulate", str(tmp_path / "model.mat"), str(path), "-y", "Angle", "--settled", "--json"]
    )
    assert json.loads(result.output)["rmse"][0] < 1e-6
    assert simulation.simulate(model, VOLTS * AMPS, true % 360, start="settled").rmse[0] < 1e-6
    (file,), wiring = wired(model, [read_file(path)])
    np.testing.assert_allclose(file.tables[0].channels[wiring.inputs[0].channel].values, VOLTS * AMPS)
