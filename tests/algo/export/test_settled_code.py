"""Generated code starts settled where the app does."""

import runpy
from dataclasses import replace

import numpy as np
import pytest

from nlss_algo.export import save_model
from nlss_algo.model.equations.scheme import Hold
from nlss_algo.model.simulation import simulate
from nlss_algo.model.system import Form
from tests.algo.export.made_models import plain_model, random_model, typed_model
from tests.algo.export.outside import gcc, octave

C_DRIVER = """
#include <math.h>
#include <stdio.h>
#include "rig.h"
int main(void) {
    const double u[] = {%s}, given[] = {%s};
    double y[RIG_OUTPUTS];
    rig_state state;
    rig_init_settled(&state, u, isinf(given[0]) ? 0 : given);
    for (unsigned k = 0; k < sizeof u / sizeof *u; k += RIG_INPUTS) {
        rig_step(&state, u + k, y);
        for (int i = 0; i < RIG_OUTPUTS; i++) printf("%%.17g ", y[i]);
    }
    return 0;
}
"""


def lag(pole):
    """A dead zone, a delay and one pole, without the constant state."""
    model = plain_model(pole, delay=3)
    return replace(model, dynamics=replace(model.system, A=model.system.A * [1, 1, 0]))


TWO_BY_TWO = random_model(Form.CLIP, Form.TANH, delays=(0, 4), outputs=2, offset=20.0)
TANK = typed_model("h' = 3*delay(u1, 0.12) - b*sqrt(h); y1 = h; 0 < h < 9", [2.0], hold=Hold.STRAIGHT)
CASES = {
    "at the input": (TWO_BY_TWO, "settled"),
    "at two outputs": (
        TWO_BY_TWO,
        simulate(TWO_BY_TWO, [TWO_BY_TWO.input_offset - 0.2], start="settled").y[0],
    ),
    "beyond a dead zone": (lag(0.9), [1.95]),
    "a lag that outlasts the hold": (lag(1 - 1e-4), "settled"),
    "an integrator at the input": (lag(1 - 1e-8), "settled"),
    "an integrator at an output": (lag(1 - 1e-8), [-4.0]),
    "typed, at the input": (TANK, "settled"),
    "typed, at an output": (TANK, [0.9]),
    "unstable": (lag(1.1), "settled"),
}
# All languages run translations of one solver, so the slower ones take only the cases that differ most.
CASES_OF = {
    ".py": CASES,
    ".c": (
        "at two outputs",
        "beyond a dead zone",
        "an integrator at the input",
        "typed, at an output",
        "unstable",
    ),
    ".m": ("at two outputs", "beyond a dead zone", "typed, at the input", "unstable"),
}


def outside(folder, model, suffix, u, start):
    save_model(model, folder / f"rig{suffix}")
    if suffix == ".py":
        return runpy.run_path(str(folder / "rig.py"))["simulate"](u, start=start)
    given = "" if isinstance(start, str) else listed(start)
    if suffix == ".c":
        (folder / "driver.c").write_text(C_DRIVER % (listed(u), given.upper() or "INFINITY" + ", 0" * 2))
        printed = gcc(folder, "rig.c", "driver.c").stdout
    else:
        call = f"rig(reshape([{listed(u)}], {u.shape[1]}, []).', 'settled', [{given}])"
        printed = octave(folder, f"printf('%.17g ', {call}.')").stdout
    return np.array(printed.split(), float).reshape(len(u), -1)


def listed(values):
    return ", ".join(map(repr, np.ravel(values).tolist()))


@pytest.mark.parametrize(("case", "suffix"), [(case, end) for end in CASES_OF for case in CASES_OF[end]])
def test_code_starts_settled_as_the_app_does(tmp_path, case, suffix):
    model, start = CASES[case]
    u = model.input_offset + np.repeat([[0.6], [-0.5]], 10, axis=0)
    expected = simulate(model, u, start=start).y
    assert np.abs(expected - simulate(model, u).y).max() > 0.01
    np.testing.assert_allclose(outside(tmp_path, model, suffix, u, start), expected, rtol=1e-6, atol=1e-5)


@pytest.mark.parametrize("suffix", [".py", ".c", ".m"])
def test_an_output_that_is_nan_is_left_free(tmp_path, suffix):
    model = random_model(outputs=2)
    u = np.full((5, 1), 0.3)
    y = simulate(model, u, start="settled").y
    np.testing.assert_allclose(outside(tmp_path, model, suffix, u, [np.nan, y[0, 1]]), y, atol=1e-6)


def test_the_step_function_starts_where_its_two_lines_say(tmp_path):
    model = lag(0.9)
    step = save_model(model, tmp_path / "rig.m")[1]
    code = step.read_text().replace("start_input = input_offset;", "start_input = 0.8;")
    step.write_text(code.replace("start_state = rest_state;", "[~, start_state] = rig(0.8, 'settled');"))
    printed = octave(tmp_path, "for t = 1:9, printf('%.17g ', rig_step(0.8)); end").stdout
    np.testing.assert_allclose(
        np.array(printed.split(), float), simulate(model, [0.8], start="settled").y[0, 0]
    )
