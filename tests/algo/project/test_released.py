"""Programs and files from earlier releases give what they gave then."""

import json
import runpy
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from nlss_algo.base.version import VERSION
from nlss_algo.cli import main
from nlss_algo.export.files.layout import FORMAT_VERSION
from tests.algo.export.outside import tool


@pytest.fixture
def commands_in_this_process(monkeypatch):
    """The programs call `nlss` two dozen times, and each new process would import the numerics again."""
    in_another = subprocess.check_output

    def check_output(line, **options):
        if Path(line[0]).name != "nlss":
            return in_another(line, **options)
        result = CliRunner().invoke(main, line[1:], prog_name="nlss", catch_exceptions=False)
        assert result.exit_code == 0, result.stderr
        return result.stdout

    monkeypatch.setattr(subprocess, "check_output", check_output)


@pytest.mark.usefixtures("commands_in_this_process")
def test_a_program_written_against_a_release_gives_its_answers(shared, tmp_path, monkeypatch, capsys):
    programs = sorted(shared.glob("released/*/calls.py"))
    if not programs:
        pytest.skip("the files of earlier releases are absent")
    tool("gcc")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    for program in programs:
        runpy.run_path(str(program))
        now = json.loads(capsys.readouterr().out)
        then = json.loads(program.with_name("answers.json").read_text())
        for name, values in then["outputs"].items():
            np.testing.assert_allclose(now["outputs"][name], values, rtol=0, atol=1e-6, err_msg=name)
        lost = {place: set(names) - set(now["names"][place]) for place, names in then["names"].items()}
        assert lost == {place: set() for place in then["names"]}


def test_the_version_is_higher_than_that_of_every_release_with_an_older_format():
    """The fixtures of released formats hold the version that saved them."""

    def numbers(version):
        return tuple(map(int, str(version).split(".")))

    files = [
        dict(np.load(path)) for path in (Path(__file__).parents[1] / "export" / "fixtures").glob("*.npz")
    ]
    older = [numbers(file["app_version"]) for file in files if file["format_version"] < FORMAT_VERSION]
    assert max(older)[:2] < numbers(VERSION)[:2]
