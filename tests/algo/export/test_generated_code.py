import re
import runpy
import sys
from dataclasses import replace

import numpy as np
import pytest

from nlss_algo.base.errors import NlssError
from nlss_algo.export import load_model, save_model
from nlss_algo.export.code import c_code, matlab_code
from nlss_algo.model.simulation import simulate
from nlss_algo.model.system import Form
from tests.algo.export.made_models import (
    AWKWARD_NAMES,
    assert_same,
    finished_model,
    finished_typed_model,
    plain_model,
    random_model,
)
from tests.algo.export.outside import C_DRIVER, assert_same_outside, gcc, octave, run

MODELS = {
    "splines and polynomial": random_model(Form.HAT, Form.MONOMIAL),
    "linear, order 1, no rate": replace(random_model(None, None, order=1), sample_rate=None),
    "only g, one unit": random_model(None, Form.GAUSSIAN, units=1),
    "delayed, 3 x 3, offsets": finished_model(),
    "only clip units": random_model(Form.CLIP, Form.CLIP, units=2),
    "large": random_model(Form.CUBIC, None, order=48, units=10, delays=(9, 0)),
}
FILE_NAMES = ("my model-1.0", "1st", "модель", "it's;%$", "x" * 90)
C_NAMES = (*FILE_NAMES, "Math", "rest")
MATLAB_NAMES = (*FILE_NAMES, "end", "max", "y", "reference", "advance")


@pytest.mark.parametrize("suffix", [".py", ".c", ".m"])
@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_code_gives_the_apps_output(tmp_path, model, suffix):
    u = np.random.default_rng(1).uniform(model.input_min, model.input_max, (30, len(model.inputs)))
    assert_same_outside(tmp_path, model, suffix, u)


@pytest.mark.parametrize("suffix", [".py", ".c", ".m"])
@pytest.mark.parametrize(("pole", "delay", "level"), [(1 - 1e-8, 150, 1e3), (1.3, 3, 1.0), (1.5, 120, 1.0)])
def test_code_of_integrating_and_unstable_models_passes_its_check(tmp_path, suffix, pole, delay, level):
    model = plain_model(pole, delay, level)
    u = np.random.default_rng(1).uniform(-1, 1, (delay + 60, 1))
    if pole > 1:  # a constant state that decays gives the short run a range, even within the delay
        system = replace(model.system, A=model.system.A - np.diag([0, 0, 0.5]))
        model, u = replace(model, dynamics=system), u[:60]
    assert_same_outside(tmp_path, model, suffix, u)


@pytest.mark.parametrize("suffix", [".py", ".c", ".m"])
def test_the_self_check_notices_a_changed_number(tmp_path, suffix):
    model = random_model()
    files = save_model(model, tmp_path / f"rig{suffix}")
    edited, number = files[1 if suffix == ".m" else 0], float(model.system.A[0, 0])
    check = {
        ".py": lambda: run(tmp_path, sys.executable, "rig.py", check=False),
        ".c": lambda: gcc(tmp_path, "-DRIG_MAIN", "rig.c", check=False),
        ".m": lambda: octave(tmp_path, "rig('check')", check=False),
    }[suffix]
    assert "Self-check passed" in check().stdout
    edited.write_bytes(edited.read_bytes().replace(b"%r" % number, b"%r" % (number + 1e-6)))
    result = check()
    assert result.returncode != 0
    assert "FAILED" in result.stdout + result.stderr


@pytest.mark.parametrize("model", [finished_model, finished_typed_model])
def test_python_needs_only_numpy_and_optimized_c_has_no_warnings(tmp_path, model):
    for suffix in (".py", ".c"):
        save_model(model(), tmp_path / f"rig{suffix}")
    hidden = "import sys; sys.modules.update(nlss_algo=None, scipy=None, numba=None)"
    run(tmp_path, sys.executable, "-W", "error", "-c", f"{hidden}; import rig; assert rig.self_check()")
    assert "passed" in gcc(tmp_path, "-O2", "-DRIG_MAIN", "rig.c").stdout


def test_names_stay_text_in_python(tmp_path):
    module = runpy.run_path(str(*save_model(finished_model(), tmp_path / "rig.py")))
    assert (*module["input_names"], *module["output_names"]) == AWKWARD_NAMES


def test_names_stay_text_in_c(tmp_path):
    save_model(finished_model(), tmp_path / "rig.c")
    (tmp_path / "names.c").write_text(
        '#include <stdio.h>\n#include "rig.h"\nint main(void) { FILE *out = fopen("names", "wb");\n'
        "for (int i = 0; i < 6; i++)\n"
        'fprintf(out, "%s|", i < 3 ? rig_input_names[i] : rig_output_names[i - 3]);\n'
        "return fclose(out); }\n"
    )
    gcc(tmp_path, "rig.c", "names.c")
    assert (tmp_path / "names").read_bytes().decode() == "|".join(AWKWARD_NAMES) + "|"


def test_octave_reads_the_names_and_what_it_saves_opens_again(tmp_path):
    model = finished_model()
    save_model(model, tmp_path / "m.mat")
    octave(
        tmp_path,
        "load m.mat; out = fopen('names', 'w');"
        "fwrite(out, strjoin([nlss_model.input_names; nlss_model.output_names]', '|')); fclose(out);"
        "save -v7 again.mat nlss_model",
    )
    assert (tmp_path / "names").read_bytes().decode() == "|".join(AWKWARD_NAMES)
    assert_same(model, load_model(tmp_path / "again.mat"))


def test_any_file_name_gives_c_that_links_into_one_program(tmp_path):
    sources = [save_model(random_model(), tmp_path / f"{name}.c")[0].name for name in C_NAMES]
    assert "passed" in gcc(tmp_path, "-I.", "-DMY_MODEL_1_0_MAIN", *sources).stdout


def test_any_file_name_gives_a_function_that_octave_can_call(tmp_path):
    names = [
        save_model(random_model(g=None, units=1), tmp_path / f"{name}.m")[0].stem for name in MATLAB_NAMES
    ]
    result = octave(tmp_path, "\n".join(f"assert(isvarname('{name}')); {name}('check')" for name in names))
    assert result.stdout.count("Self-check passed") == len(MATLAB_NAMES)
    assert "warning" not in result.stderr


def test_no_word_that_is_left_as_a_name_hides_a_function_of_the_matlab_code(tmp_path):
    files = save_model(random_model(Form.MONOMIAL, Form.GAUSSIAN, order=1), tmp_path / "rig.m")
    code = re.sub(r"(?m)^%.*", "", files[0].read_text() + files[1].read_text())
    free = set(re.findall(r"\b[A-Za-z]\w*", code)) - {"rig", "rig_step", *matlab_code._TAKEN}
    assert {"content", "file"} <= free
    assert not free & set(re.findall(r"(?m)^function (?:.* = )?(\w+)\(", files[0].read_text()))
    for word in free:
        (tmp_path / f"{word}.m").write_text(f"function varargout = {word}(varargin)\nerror('{word}');\nend\n")
    assert "passed" in octave(tmp_path, "rig(1, 'settled'); rig(1, 'settled', 0); rig('check')").stdout


def test_no_name_makes_a_symbol_that_the_c_code_has_already(tmp_path):
    code = "".join(file.read_text() for file in save_model(finished_model(), tmp_path / "rig.c"))
    words = set(re.findall(r"\w+", re.sub(r"(?s)/\*.*?\*/", "", code)))
    endings = {word[3:] for word in words if word.lower().startswith("rig_")}
    clashes = {word.removesuffix(end).lower() for word in words for end in endings if word.endswith(end)}
    assert {"rest"} <= clashes - {"rig"} <= set(c_code._TAKEN)


@pytest.mark.parametrize("name", ["numpy", "math", "lambda"])
def test_python_code_gets_a_name_that_can_be_imported_and_hides_no_module(tmp_path, name):
    (file,) = save_model(random_model(), tmp_path / f"{name}.py")
    run(tmp_path, sys.executable, "-c", f"import {file.stem} as rig; assert rig.self_check()")
    assert list(tmp_path.glob("*.py")) == [file]


def test_the_step_of_a_model_without_feedthrough_answers_before_it_reads_its_input(tmp_path):
    model = random_model(Form.CLIP, Form.TANH, delays=(0, 2))
    inner, D = model.system.g.inner * [1, 1, 1, 0, 1, 1], model.system.D * [0, 1]
    save_model(replace(model, dynamics=replace(model.system, D=D)), tmp_path / "direct.m")
    model = replace(model, dynamics=replace(model.system, D=D, g=replace(model.system.g, inner=inner)))
    code = re.sub(r"(?m)^(%|function).*", "", save_model(model, tmp_path / "rig.m")[1].read_text())
    assert code.index("\ny = ") < re.search(r"\bu\b", code).start()
    loop = "for t = 1:30, y = rig_step(); u = [1 - y, y / 2]; rig_step(u); printf('%.17g ', u, y); end"
    rows = np.array(octave(tmp_path, f"direct('check'); {loop}").stdout.split()[2:], float).reshape(30, 3)
    np.testing.assert_allclose(rows[:, 2:], simulate(model, rows[:, :2]).y, atol=1e-12)
    assert "needs a delay" in (tmp_path / "direct_step.m").read_text()


@pytest.mark.parametrize(
    ("name", "mine"),
    [("rig.c", "rig.h"), ("rig.m", "rig_step.m"), ("rig.m", "rig_parameters.mat"), ("a b.m", "a_b.m")],
)
def test_a_companion_never_replaces_the_users_own_file(tmp_path, name, mine):
    (tmp_path / mine).write_text("my work")
    with pytest.raises(NlssError, match=f"comes with a file '{mine}'"):
        save_model(random_model(), tmp_path / name)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {mine: "my work"}


@pytest.mark.parametrize("suffix", [".c", ".m"])
def test_saving_again_replaces_its_own_companions_only(tmp_path, suffix):
    before = {path: path.read_bytes() for path in save_model(random_model(), tmp_path / f"a b{suffix}")}
    save_model(random_model(order=2), tmp_path / f"a b{suffix}")
    assert all(path.read_bytes() != content for path, content in before.items())
    with pytest.raises(NlssError, match="already in the folder"):
        save_model(random_model(), tmp_path / f"a-b{suffix}")


def test_code_reports_divergence_where_the_app_does(tmp_path):
    model, u = random_model(Form.MONOMIAL, None), np.full(100, 50.0)
    at = simulate(model, u).diverged_at
    for suffix in (".py", ".c", ".m"):
        save_model(model, tmp_path / f"rig{suffix}")
    with pytest.raises(OverflowError, match=f"sample {at}"):
        runpy.run_path(str(tmp_path / "rig.py"))["simulate"](u)
    u.tofile(tmp_path / "u.bin")
    (tmp_path / "driver.c").write_text(C_DRIVER)
    gcc(tmp_path, "rig.c", "driver.c")
    assert len(np.fromfile(tmp_path / "y.bin")) == at
    assert f"diverged at row {at + 1}" in octave(tmp_path, "rig(50 * ones(1, 100))", check=False).stderr
