"""The parts of a build that can be tried without one. .ci/run and .ci/windows try the whole."""

import importlib
import json
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "packaging")
    return importlib.import_module


@pytest.fixture
def notices(script, tmp_path, monkeypatch):
    """On a Python that is an empty folder."""
    module = script("notices")
    monkeypatch.setattr(sys, "base_prefix", str(tmp_path))
    monkeypatch.setattr("sysconfig.get_path", lambda name: str(tmp_path / "Lib"))
    return module


def test_the_licence_of_a_python_from_conda_is_found_and_a_missing_one_is_named(notices, tmp_path):
    with pytest.raises(SystemExit, match="Python's licence must go with the app"):
        notices.python_notice()
    (tmp_path / "LICENSE_PYTHON.txt").write_text("terms")
    assert notices.python_notice()[1] == "terms"


def test_only_the_conda_packages_that_are_bundled_get_a_notice(notices, tmp_path):
    (tmp_path / "conda-meta").mkdir()
    (tmp_path / "info/licenses").mkdir(parents=True)
    (tmp_path / "info/licenses/COPYING").write_text("terms")
    (tmp_path / "info/licenses/terms.docx").write_bytes(b"PK\0")
    for name in ("zlib", "tk"):
        record = {"name": name, "version": "1", "license": "Own", "files": [f"{name}.dll"]}
        record["extracted_package_dir"] = str(tmp_path)
        (tmp_path / "conda-meta" / f"{name}.json").write_text(json.dumps(record))
    assert list(notices._conda({str((tmp_path / "zlib.dll").resolve())})) == [("zlib 1", "Own\n\nterms")]


def test_the_uninstaller_names_each_file_and_empties_a_folder_before_removing_it(script, tmp_path):
    (tmp_path / "a/b").mkdir(parents=True)
    for name in ("app.exe", "a/b/c$1.dll"):
        (tmp_path / name).touch()
    lines = script("windows_installer").file_macros(tmp_path).splitlines()
    assert lines[lines.index("!macro RemoveFiles") + 1 : -1] == [
        r'Delete "$INSTDIR\a\b\c$$1.dll"',
        r'RMDir "$INSTDIR\a\b"',
        r'RMDir "$INSTDIR\a"',
        r'Delete "$INSTDIR\app.exe"',
        'RMDir "$INSTDIR"',
    ]


@pytest.mark.skipif(sys.platform != "linux", reason="Wine is a Linux matter")
def test_a_program_under_wine_can_neither_hang_nor_fail_unnoticed(script, tmp_path, monkeypatch):
    """A shell stands in for Wine. `cat` outlives it and keeps the pipes open, as Wine's services do."""
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    wine = script("wine").Wine(tmp_path, {})
    monkeypatch.setattr(
        type(wine), "start", lambda _, line, folder: subprocess.Popen(line, shell=True, **pipes)
    )
    assert wine.run("exec 3<&0; cat <&3 & echo done").output == "done\n"
    with pytest.raises(SystemExit, match=r"did not end within"):
        wine.run("read never", seconds=0.1)
    with pytest.raises(SystemExit, match=r"why\s+Under Wine, this ended with 3"):
        wine.run("echo why >&2; exit 3")
