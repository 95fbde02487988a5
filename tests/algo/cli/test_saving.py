"""What `--save` and `export` do to a file that is already there, and the options of `export`."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from nlss_algo.base import backups
from nlss_algo.export import save_model
from tests.algo.cli.test_commands import nlss
from tests.algo.model.made_rigs import heater


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(
        backups, "platformdirs", SimpleNamespace(user_cache_path=lambda *_: tmp_path / "cache")
    )
    save_model(heater(), "m.npz")
    save_model(heater(tau=20), "other.npz")
    np.savetxt(
        "rig.csv", np.c_[np.arange(60), np.linspace(40, 60, 60)], delimiter=",", header="t (s),u", comments=""
    )


@pytest.mark.parametrize(
    ("line", "name"),
    [("simulate {} rig.csv -u u --save run2.csv", "run2.csv"), ("export {} mine.py", "mine.py")],
)
def test_a_file_of_the_users_is_kept_and_one_of_the_commands_is_not(line, name):
    Path(name).write_text("my work")
    assert f"{name}.bak'" in nlss(line.format("m.npz")).stderr
    assert ".bak" not in nlss(line.format("other.npz")).stderr
    edited = Path(name).read_bytes() + b"# my note"
    Path(name).write_bytes(edited)
    assert f"{name}.bak2'" in nlss(line.format("m.npz")).stderr
    kept = {file.name: file.read_bytes() for file in Path().glob("*.bak*")}
    assert kept == {f"{name}.bak": b"my work", f"{name}.bak2": edited}


def test_a_file_is_not_replaced_if_its_backup_fails(monkeypatch):
    def fill_the_disk(source, target):
        Path(target).write_text("my")
        raise OSError(28, "No space left on device")

    Path("mine.py").write_text("my work")
    monkeypatch.setattr(backups.shutil, "copyfile", fill_the_disk)
    assert "the disk is full" in nlss("export m.npz mine.py", 2).stderr
    assert [file.read_text() for file in Path().glob("mine*")] == ["my work"]


def test_export_names_its_file_and_states_the_error_that_its_options_add():
    result = nlss("export m.npz rig.fmu --sample-time 0.25 --precision single")
    assert result.stdout == "rig.fmu\n"
    assert result.stderr.startswith("With a sample time of 250 ms and single precision, the code differs")
