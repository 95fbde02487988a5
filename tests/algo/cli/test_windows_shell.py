"""Wildcards, quoting and encodings as on Windows. Elsewhere, its rules are switched on for the test."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import click
import pytest
from click.testing import CliRunner

from nlss_algo.base import paths
from nlss_algo.cli import main
from nlss_algo.cli.command import windows_word

ROOT = Path(__file__).parents[3]
WORDS = ["R&D\\rig.csv", "a^b|c<d>(e)", "C:\\my rig\\", 'Pipe 2" & 3\\"', "Duty [%]", ";", "", "Ω"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(paths, "WINDOWS", True)
    (tmp_path / "day [2]").mkdir()
    for name in ("run1.csv", "run2.csv", "run[1].csv", "day [2]/a.csv", "U V"):
        rows = "".join(f"{n},{n % 3}\n" for n in range(30))
        (tmp_path / name).write_text(f"Δp (Ω),{name}\n{rows}", encoding="utf-8")
    return tmp_path


def parsed(verb, *words):
    command = main.get_command(click.Context(main), verb)
    # Click keeps the help option that it first makes, so this context must be like a real one.
    return command.make_context(verb, list(words), **main.context_settings).params


@pytest.mark.parametrize(
    ("word", "files"),
    [
        ("run[1].csv", ["run[1].csv"]),
        ("run[2].csv", ["run[2].csv"]),  # missing, and not to be taken for run2.csv
        ("*.csv", ["run1.csv", "run2.csv", "run[1].csv"]),
        ("run?.csv", ["run1.csv", "run2.csv"]),
        ("run[1-2].csv", ["run1.csv", "run2.csv"]),
        ("day [2]/*.csv", ["day [2]/a.csv"]),
        ("*.tdms", ["*.tdms"]),
    ],
)
def test_a_wildcard_counts_only_where_no_file_has_that_name(word, files):
    values = parsed("identify", word, "--validation", word)
    for name in ("files", "validation_paths"):
        assert list(map(Path, values[name])) == list(map(Path, files))


def test_channels_and_files_to_save_are_never_matched():
    values = parsed("identify", "-u", "U [V]", "--save", "run[12].csv")
    assert (values["estimation_u"], values["save"]) == (("U [V]",), ("run[12].csv",))
    values = parsed("export", "run1.*", "run2.*")
    assert (values["model"], values["out"]) == ("run1.csv", "run2.*")


def test_a_tilde_stands_for_the_home_folder(folder, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(folder))
    values = parsed("export", "~/run1.csv", "~/new.c")
    assert [Path(values[name]) for name in ("model", "out")] == [folder / "run1.csv", folder / "new.c"]


def test_several_matches_are_refused_where_one_file_is_wanted():
    result = CliRunner().invoke(main, ["inspect", "*.csv"])
    assert result.exit_code == 2
    assert "stands for 3 files" in result.output


def test_the_real_program_reads_the_named_file_and_pipes_utf8():
    """The stream starts with a code page, as on Windows."""
    code = "import sys, nlss_algo.cli as c; sys.stdout.reconfigure(encoding='cp1252'); c.main()"
    environment = os.environ | {"PYTHONPATH": str(ROOT), "PYTHONIOENCODING": ""}
    output = subprocess.check_output([sys.executable, "-c", code, "inspect", "run[1].csv"], env=environment)
    assert all(text in output.decode() for text in ("Δp", "Ω", "run[1]: 30 samples"))


def test_what_the_command_prompt_acts_on_is_quoted():
    words = ["nlss", "C:\\rig\\a.csv", "--range", "0:800", "R&D\\rig.csv", "a,b", "my rig\\"]
    line = 'nlss C:\\rig\\a.csv --range 0:800 "R&D\\rig.csv" "a,b" "my rig\\\\"'
    assert " ".join(map(windows_word, words)) == line


@pytest.mark.skipif(not shutil.which("cmd.exe") or os.name != "nt", reason="only Windows has this shell")
@pytest.mark.parametrize("word", WORDS)
def test_the_command_prompt_hands_each_word_on_unchanged(word):
    Path("show.py").write_text("import json, sys; print(json.dumps(sys.argv[1:]))")
    line = " ".join(map(windows_word, [sys.executable, "show.py", word, "last"]))
    assert json.loads(subprocess.check_output(line, shell=True)) == [word, "last"]
