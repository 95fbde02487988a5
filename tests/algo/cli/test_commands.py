import json
import shlex

import numpy as np
import pytest
from click.testing import CliRunner

import nlss_algo
from nlss_algo.cli import main
from nlss_algo.cli.command import command_words
from nlss_algo.examples import EXAMPLES
from nlss_algo.examples.catalog import CATALOG
from nlss_algo.project.file import load_project
from nlss_algo.workflow.work import Work

QUICK = "--wizard --order 2 --units-f 2 --units-g 1 --starts 1 --iterations 15"


def nlss(line, status=0):
    result = CliRunner().invoke(
        main, shlex.split(line) if isinstance(line, str) else line, catch_exceptions=False
    )
    assert result.exit_code == status, result.output
    return result


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, recording = tmp_path_factory.mktemp("cli"), CATALOG["saturation"](0).estimation[0].cut(0, 1200)
    table = np.column_stack([np.arange(1200) / 100, recording.u, recording.y])
    np.savetxt(folder / "rig.csv", table, delimiter=",", header="time (s),drive (V),speed (m/s)", comments="")
    np.savetxt(folder / "flat.csv", table * [1, 0, 1], delimiter=",", header="time,drive,speed", comments="")
    return folder


@pytest.fixture(autouse=True)
def in_folder(folder, monkeypatch):
    monkeypatch.chdir(folder)


@pytest.fixture(scope="module")
def identified(folder):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        ranges = "--range 0:800 --validation-range 800:1200"
        saves = "--save m.npz --save m.mat --save p.nlss"
        return json.loads(
            nlss(f"identify rig.csv -u drive -y 3 {ranges} {QUICK} --seed 4 {saves} --json").stdout
        )


@pytest.mark.parametrize("saved", ["m.npz", "m.mat", "p.nlss"])
def test_simulate_repeats_the_validation_error_of_identify(identified, saved):
    result = json.loads(nlss(f"simulate {saved} rig.csv -u drive -y speed --range 800:1200 --json").stdout)
    stages = identified["stages"]
    assert result["rmse"] == pytest.approx(stages["optimized"]["validation_rmse"], rel=1e-6)
    assert result["rmse"][0] < 0.6 * stages["linear"]["validation_rmse"][0]


@pytest.mark.parametrize("saved", ["m.npz", "m.mat", "p.nlss"])
def test_the_answer_on_trust_is_the_same_everywhere_and_comes_first(identified, saved):
    model, line = nlss_algo.load_model(saved), f"simulate {saved} rig.csv -u drive --range 0:800"
    assert model.trust == identified["trust"] in ("yes", "caution", "no")
    assert list(model.expected_rmse) == identified["expected_rmse"]
    assert identified["expected_rmse"] >= identified["stages"]["optimized"]["validation_rmse"]
    assert json.loads(nlss(f"{line} --json").stdout)["answer"] == identified["answer"]
    assert nlss(line).stdout.splitlines()[:3] == identified["answer"]["sentences"]


def test_simulate_saves_time_and_the_output_at_full_precision(identified):
    nlss("simulate m.npz rig.csv -u drive --range 100:300 --save out.csv")
    saved, u = (np.loadtxt(name, delimiter=",", skiprows=1) for name in ("out.csv", "rig.csv"))
    np.testing.assert_allclose(saved[:, 0], u[100:300, 0])
    np.testing.assert_allclose(
        saved[:, 1:], nlss_algo.simulate(nlss_algo.load_model("m.npz"), u[100:300, 1]).y, atol=1e-13
    )


def test_export_converts_a_project(identified):
    assert nlss("export p.nlss copy.mat").stdout.split() == ["copy.mat"]
    assert nlss_algo.load_model("copy.mat").parameters == identified["parameters"]


def test_the_copied_command_gives_the_same_model(identified):
    work = load_project("p.nlss").work
    nlss(command_words(work)[1:])
    np.testing.assert_array_equal(
        nlss_algo.load_model("model.npz").system.A, work.optimization.fit.model.system.A
    )
    assert command_words(Work(EXAMPLES["mimo"].plan()))[2:4] == ["--example", "mimo"]


def test_the_text_names_units_and_pruned_sizes():
    result = nlss(f"identify rig.csv -u drive -y speed {QUICK} --prune 1000")
    assert "mm/s" in result.stdout
    lines = [line.removeprefix("- ").removeprefix("Warning: ") for line in result.stdout.splitlines() if line]
    assert lines[0].startswith(("Yes: ", "With caution: ", "No: "))
    assert "Model: order 2, f_NL 1 mlp unit; " in result.stdout  # pruned as far as it goes
    assert len(set(lines)) == len(lines)
    assert "picked from the pruned models" in result.stdout
    assert "Trying a model with" in result.stderr


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("identify", "--example circuit"),
        ("identify missing.csv", "missing.csv"),
        ("identify rig.csv -u force -y speed", "force"),
        ("identify flat.csv -u drive -y speed", "drive"),
        ("identify rig.csv -u drive -y speed --range 0:10", "samples"),
        ("identify rig.csv -u drive -y speed --order 49", "from 1 to 48"),
        ("identify rig.csv --save model.txt", "extension"),
        ("identify rig.csv --save nowhere/model.npz", "folder is missing"),
        ("identify --example mimo -u drive", "its own data"),
        ("simulate rig.csv rig.csv -u drive", "no model"),
        ("simulate m.npz rig.csv -u drive -u speed", "1 input"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(identified, line, cause):
    result = nlss(line, status=2)
    assert cause in result.stderr.splitlines()[-1]
    assert not result.stdout
