"""The closed loop against simple-pid, the generated controllers, the vendors' forms, and the commands."""

import json
import math
import re
import runpy
from copy import deepcopy
from dataclasses import replace

import numpy as np
import pytest
import tree_sitter
import tree_sitter_iec61131_3_st
from click.testing import CliRunner
from simple_pid import PID

from nlss_algo import NlssError, loop, save_model, simulate, tune
from nlss_algo.cli import main
from nlss_algo.control.forms import FORMS, Spans
from nlss_algo.control.loop import Loop
from nlss_algo.control.pid import Pid, difference
from nlss_algo.control.wording import form_text
from nlss_algo.data.recording import Signal
from nlss_algo.model.system import Form
from tests.algo.explain.known_rigs import dead_zone_motor, held, model_of
from tests.algo.export.made_models import random_model, typed_model
from tests.algo.export.outside import gcc

SETPOINT = np.repeat([0.5, 3.0, -0.2, 0.6], 40)


@pytest.mark.parametrize(
    "model",
    [
        replace(dead_zone_motor(gain=2.0, width=0.1), input_offset=np.array([0.1])),
        replace(dead_zone_motor(gain=2.0, width=0.1), delays=(3,)),
        typed_model("x' = 3*(2*tanh(u1) - x); y1 = x"),
        typed_model("x' = 3*(2*tanh(delay(u1, 0.17)) - x); y1 = x"),
    ],
)
def test_the_loop_equals_simple_pid_around_the_exported_model(model, tmp_path):
    run, dt = loop(model, SETPOINT, 0.8, 0.3, 0.02, limits=(0, 1)), 1 / model.sample_rate
    save_model(model, tmp_path / "rig.py")
    Simulator = runpy.run_path(str(tmp_path / "rig.py"))["Simulator"]
    rig = Simulator.settled(run.u[0])
    pid = PID(0.8, 0.8 / 0.3, 0.8 * 0.02, sample_time=None, output_limits=(0, 1), starting_output=run.u[0])
    outputs, inputs = [], [run.u[0]]
    for pid.setpoint in SETPOINT:
        outputs.append(deepcopy(rig).step(inputs[-1])[0])  # the sensor is read before the input is set
        inputs.append(pid(outputs[-1], dt))
        rig.step(inputs[-1])
    assert (run.y[0], run.u.min(), run.u.max()) == pytest.approx((0.5, 0, 1))
    assert run.y == pytest.approx(outputs, abs=1e-6)
    assert run.u == pytest.approx(inputs[1:], abs=1e-6)


def test_a_direct_path_acts_a_sample_later_and_the_other_inputs_stay():
    model = random_model(g=Form.GAUSSIAN, delays=(2, 0), outputs=2)
    start = simulate(model, np.zeros((1, 2)), start="settled").y[0, 1] + 0.1
    still = loop(model, np.full(30, start), 0.1, 0.01, input=2, output=2)
    assert still.y == pytest.approx(start, abs=1e-5)
    moved = loop(model, np.full(30, start + 1), 0.1, 0.01, input=2, output=2, start_output=start)
    assert moved.y[0] == pytest.approx(start, abs=1e-5)
    assert moved.y[1] != pytest.approx(start, abs=1e-3)


def test_a_long_cycle_holds_the_output_and_an_unstable_loop_ends_early():
    model = model_of(held([1], [0.2, 1]), delay=3)
    assert np.ptp(loop(model, SETPOINT, 1, 0.2, cycle=0.04).u.reshape(-1, 4), axis=1).max() == 0
    wild = loop(model, np.tile(SETPOINT, 10), -30, 0.2, y=np.full(1600, 0.5))
    assert wild.diverged
    assert wild.rmse == math.inf


def run_structured_text(text, y, applied):
    """An independent grammar checks the text. There is no PLC here, so it then runs as Python."""
    parser = tree_sitter.Parser(tree_sitter.Language(tree_sitter_iec61131_3_st.language()))
    assert not parser.parse(text.encode()).root_node.has_error
    scope = {name: float(value) for name, value in re.findall(r"(\w+) : LREAL := (.*);", text)}
    scope |= {"MIN": min, "MAX": max, "TRUE": True, "started": False, "manual": False, "applied": applied}
    body = re.sub(r"END_\w+;?", "", text.rpartition("END_VAR")[2]).replace(":=", "=").replace(" THEN", ":")
    code, commands = compile(re.sub(r"\b(IF|OR|NOT)\b", lambda word: word[0].lower(), body), "st", "exec"), []
    for scope["setpoint"], scope["measured"] in zip(SETPOINT, y, strict=True):
        exec(code, scope)
        commands.append(scope["command"])
    return commands


@pytest.mark.parametrize("form", ["standard", "series", "rockwell", "arduino"])
def test_generated_controllers_do_what_was_simulated(form, tmp_path):
    hostile = (Signal("a */ *) \\\n'''", "°C (*"),)
    model = replace(
        model_of(held([-2], [0.02, 0.3, 1]), -1, 1, delay=2), outputs=hostile, residual_rms=np.full(1, 1e-3)
    )
    for suffix in ("py", "h", "st"):
        found = tune(model, type="pid", form=form, save=tmp_path / f"pid.{suffix}")
    settings = (found[key] for key in ("kp", "ti_s", "td_s", "filter_s", "cycle_s", "setpoint_weight"))
    pid = FORMS[form].running(Pid(*settings, limits=(-1, 1)))
    rest = Loop.at_rest(model, 0, 0, np.zeros(1), 0.5)
    y, u = rest.run(pid, SETPOINT)
    assert u.min() == -1
    python = runpy.run_path(str(tmp_path / "pid.py"))["Controller"](y[0], u[0])
    assert [python.step(*pair) for pair in zip(SETPOINT, y, strict=True)] == pytest.approx(u, abs=1e-9)
    assert run_structured_text((tmp_path / "pid.st").read_text(), y, u[0]) == pytest.approx(u, abs=1e-9)
    steps = "".join(f'printf("%.17g ", pid_step(&s, {r}, {m}));\n' for r, m in zip(SETPOINT, y, strict=True))
    program = '#include <stdio.h>\n#include "pid.h"\n'
    program += f"int main(void) {{ pid_state s; pid_start(&s, {y[0]}, {u[0]});\n{steps}}}\n"
    (tmp_path / "main.c").write_text(program)
    assert np.array(gcc(tmp_path, "main.c").stdout.split(), float) == pytest.approx(u, abs=1e-9)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("standard", [-2, 120, 15, 1.5, 1]),
        ("parallel", [-2, -2 / 120, -30, 1.5, 1]),
        ("band", [5, 120, 15]),
        ("band-percent", [1.25, 120, 15]),
        ("siemens", [20, 120, 15, 0.1, 1]),
        ("rockwell", [80, 40, 20, 0]),
        ("rockwell-dependent", [80, 2, 0.25, 0]),
        ("codesys", [-2, 120, 15]),
        ("beckhoff", [-2, 120_000, 15_000, 1500, 0]),
        ("labview", [-2, 2, 0.25]),
        ("simulink", [-2, -2 / 120, -30, 1 / 1.5, 1]),
        ("arduino", [2, 2 / 120, 30, 1]),
    ],
)
def test_each_form_has_its_own_units_both_ways(name, values):
    """−2 V a degree, on an output of 10 V and a sensor of 400 degrees."""
    form, spans, pid = FORMS[name], Spans(10, 400), Pid(-2, 120, 15, 1.5, 1)
    assert form.values(pid, spans) == pytest.approx(values)
    back = form.read(values, spans, replace(pid, kp=-1, ti=1, td=0))
    assert (back.kp, back.ti, back.td, back.filter) == pytest.approx((-2, 120, 15, 1.5 * form.has_filter))


@pytest.mark.parametrize(("name", "switch"), [("arduino", "POn = P_ON_M"), ("beckhoff", "Path = TRUE")])
def test_a_forms_text_names_the_switch_that_changes_its_formula(name, switch):
    assert f"{switch}, the proportional term acts on the measured value" in form_text(FORMS[name])


def test_the_series_form_is_the_same_controller():
    form, spans, z = FORMS["series"], Spans(1, 1), np.exp(1j * np.geomspace(1e-3, 3, 9))
    pid = form.running(Pid(2, 120, 15, 1.5, 1))
    (K, Ti, Td, lag), s = form.values(pid, spans), difference(z, 1)
    assert K * (1 + 1 / (Ti * s)) * (1 + Td * s) / (1 + lag * s) == pytest.approx(pid.feedforward(z))
    assert form.read([K, Ti, Td, lag], spans, pid).feedback(z) == pytest.approx(pid.feedback(z))
    found = tune(model_of(held([1], [0.02, 0.3, 1]), delay=5), type="pid", form="series")
    assert found["ti_s"] >= 4 * (found["td_s"] + found["filter_s"]) > 0


@pytest.mark.parametrize("bad", [{"kp": 0}, {"ti": -1}, {"td": np.nan}, {"y": [1.0]}, {"start_output": 1e30}])
def test_bad_settings_are_refused(bad):
    with pytest.raises(NlssError):
        loop(dead_zone_motor(), SETPOINT, **{"kp": 1} | bad)


def test_the_commands_tune_and_score_a_run_at_another_rate(tmp_path, monkeypatch):
    def nlss(line):
        return CliRunner().invoke(main, line.split())

    monkeypatch.chdir(tmp_path)
    save_model(model := dead_zone_motor(), "motor.npz")
    options = "--type pi --robustness 1.4 --setpoints 20 60 --limits 0 10 --cycle 0.02"
    found = json.loads(nlss(f"tune motor.npz {options} --json").stdout)
    assert found == tune(model, type="pi", robustness=1.4, setpoints=(20, 60), limits=(0, 10), cycle=0.02)
    lines = [
        " ".join(line.split())
        for line in nlss(f"tune motor.npz {options} --form labview").stdout.splitlines()
    ]
    assert f"Ti {found['ti_s'] / 60:.4g} min" in lines
    assert "Not confirmed" in " ".join(lines)

    r = 40 + 10 * SETPOINT
    run = loop(model, r, 0.1, 0.1, limits=(0, 10), start_output=40)
    table = np.column_stack([np.arange(len(r)) / 100, r, run.y + 0.5])[::2]
    np.savetxt("run.csv", table, delimiter=",", header="Time (s),Wanted,Speed", comments="")
    line = "loop motor.npz run.csv -r Wanted --kp 0.1 --ti 0.1 --limits 0 10 --start-output 40"
    assert json.loads(nlss(f"{line} -y Speed --json").stdout)["rmse"] == pytest.approx([0.5])
    assert nlss(f"{line} --save out.csv").exit_code == 0
    saved = np.loadtxt("out.csv", delimiter=",", skiprows=1)
    assert saved == pytest.approx(np.column_stack([table[:, 0], run.y[::2], run.u[::2]]))
    assert nlss(f"{line} -u Speed").exit_code == nlss("tune motor.npz --save pid.txt").exit_code == 2
