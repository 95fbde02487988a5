"""The generated code of typed equations, run with the real tools."""

import re
import runpy
from dataclasses import replace

import numpy as np
import pytest

from nlss_algo.export import save_model
from nlss_algo.export.code.description import has_feedthrough
from nlss_algo.export.reference import make_reference
from nlss_algo.model.equations.graph import nodes_of
from nlss_algo.model.equations.scheme import Hold
from nlss_algo.model.kernels.interpreter import OPERATIONS
from nlss_algo.model.simulation import simulate
from tests.algo.export.made_models import (
    finished_model,
    finished_typed_model,
    random_model,
    stiff_model,
    typed_model,
)
from tests.algo.export.outside import C_DRIVER, assert_same_outside, gcc, octave

every_language = pytest.mark.parametrize("suffix", [".py", ".c", ".m"])
# The branches that are not chosen divide by 0, and take the sine of the result.
FUNCTIONS = """
x' = ratelimit(u1, 5) - sqrt(x) - a*x^1.3 + atan(u1) - tanh(x)*cos(u1)
y1 = exp(-x) + log(x + 2) + if(u1 > 0, sin(1/max(u1, 0))/1000, -1) + if(u1 > 9, 1/(a - 0.5), 0)
y2 = abs(x)
x > 0
"""
MODELS = {
    "dead times, friction, backlash, limits and a correction": finished_typed_model,
    "every function": lambda: typed_model(FUNCTIONS, [0.5], outputs=2),
    "smooth hold": lambda: typed_model(
        "x'' = 30*u1 - k*sin(x) - 2*x'; y1 = x", [60.0], hold=Hold.SMOOTH, substeps=2
    ),
    "stiff": lambda: stiff_model(Hold.STRAIGHT),
}
LAG = "x' = {} - x; y1 = {}"


def random_input(model):
    return np.random.default_rng(1).uniform(model.input_min, model.input_max, (100, len(model.inputs)))


@every_language
@pytest.mark.parametrize("case", MODELS)
def test_code_gives_the_apps_output(tmp_path, case, suffix):
    model = MODELS[case]()
    assert_same_outside(tmp_path, model, suffix, np.repeat(random_input(model)[:10], 4, axis=0))


@pytest.mark.parametrize("case", MODELS)
def test_the_self_check_is_long_and_tight(case):
    model = MODELS[case]()
    reference = make_reference(model)
    assert len(reference.y) == 100 + max(model.delays)
    assert (reference.tolerance < 1e-8 * np.ptp(reference.y, axis=0)).all()


def test_the_models_use_every_operation_of_the_kernel():
    _, states, outputs = MODELS["every function"]().dynamics.in_operations()
    assert {node.op for node in nodes_of(states + outputs)} == {"z", *OPERATIONS} - {"multiply and add"}


@pytest.mark.parametrize(
    ("text", "hold", "is_direct"),
    [
        (LAG.format("u1", "x"), Hold.HELD, False),
        (LAG.format("u1", "x + u1"), Hold.HELD, True),
        (LAG.format("u1", "x"), Hold.SMOOTH, True),
        (LAG.format("delay(u1, 0.1)", "x"), Hold.SMOOTH, False),
        (LAG.format("u1", "x + delay(u1, 0.1)"), Hold.HELD, False),
        (LAG.format("u1", "x + delay(u1, 0.02)"), Hold.HELD, True),
    ],
)
def test_feedthrough_is_found_where_an_output_answers_at_once(text, hold, is_direct):
    model = typed_model(text, hold=hold)
    answers = simulate(model, [1.0]).y != simulate(model, [0.0]).y
    assert has_feedthrough(model) == answers.any() == is_direct


def test_a_step_without_feedthrough_closes_a_loop(tmp_path):
    model = typed_model("x' = 5*(u1 - x^3); y1 = x")
    code = re.sub(r"(?m)^(%|function).*", "", save_model(model, tmp_path / "rig.m")[1].read_text())
    assert code.index("\ny = ") < re.search(r"\bu\b", code).start()
    loop = "for t = 1:30, y = rig_step(); u = 1 - y; rig_step(u); printf('%.17g ', u, y); end"
    rows = np.array(octave(tmp_path, loop).stdout.split(), float).reshape(30, 2)
    np.testing.assert_allclose(rows[:, 1:], simulate(model, rows[:, 0]).y, atol=1e-12)


def test_an_output_that_is_not_a_number_is_divergence_even_under_a_limit(tmp_path):
    model = typed_model(LAG.format("u1", "min(x*(u1 - 9)/(u1 - 9), 5)"))
    u = np.array([1.0, 2.0, 9.0, 1.0])
    assert simulate(model, u).diverged_at == 2
    for suffix in (".py", ".c", ".m"):
        save_model(model, tmp_path / f"rig{suffix}")
    with pytest.raises(OverflowError, match="sample 2"):
        runpy.run_path(str(tmp_path / "rig.py"))["simulate"](u)
    u.tofile(tmp_path / "u.bin")
    (tmp_path / "driver.c").write_text(C_DRIVER)
    gcc(tmp_path, "rig.c", "driver.c")
    assert len(np.fromfile(tmp_path / "y.bin")) == 2
    assert "diverged at row 3" in octave(tmp_path, "rig([1 2 9 1])", check=False).stderr


@every_language
@pytest.mark.parametrize(
    ("made", "line", "row"),
    [
        (finished_typed_model, "angle' = w - 2*angle + u2", r"k +4\.00 +3\.60 to 4\.40 +m/s²"),
        (finished_model, "x' = (gain*u1 - x)/τ", r"τ +not determined +above 0"),
    ],
)
def test_the_header_has_the_equations_and_the_constants(tmp_path, suffix, made, line, row):
    for file in save_model(made(), tmp_path / f"rig{suffix}"):
        if file.suffix != ".mat":
            text = file.read_text(encoding="utf-8")
            assert f"   {line}\n" in text
            assert re.search(row, text)
            assert "Only a product" in text
            assert text.replace("\n", "").isprintable()


def test_the_matlab_simulator_never_runs_typed_equations_with_another_models_file(tmp_path):
    network = random_model()
    save_model(network, tmp_path / "network.m")
    assert save_model(MODELS["every function"](), tmp_path / "log.m")[0].name == "model_log.m"
    save_model(replace(network, rest_state=np.ones(3)), tmp_path / "other.mat")
    calls = ("network(1, [], 'model_log_parameters.mat')", "model_log(1, [], 'other.mat')")
    script = "".join(f"try, {call}; catch problem, disp(problem.identifier); end\n" for call in calls)
    printed = octave(tmp_path, script + "network(1, [], 'other.mat'); model_log('check')").stdout
    assert printed.split() == ["nlss:file", "nlss:file", "Self-check", "passed."]
