"""The bootstrap script's decisions. Its commands are recorded here; .ci/run runs them for real."""

import importlib.util
import io
import re
import sys
import tomllib
from pathlib import Path
from types import SimpleNamespace

import pytest

ROOT = Path(__file__).parents[2]
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="system packages are a Linux matter")


@pytest.fixture
def bootstrap(tmp_path, monkeypatch):
    """A copy of the script in an empty project, on a system that lacks nothing."""
    (tmp_path / "packaging").mkdir()
    for name in ("pyproject.toml", "packaging/constraints.txt", "packaging/bootstrap.py"):
        (tmp_path / name).write_bytes((ROOT / name).read_bytes())
    spec = importlib.util.spec_from_file_location("bootstrap", tmp_path / "packaging" / "bootstrap.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.commands, module.failing = [], "nothing fails"

    def succeeds(command):
        module.commands.append(" ".join(map(str, command)))
        if "venv" in command:
            module.PYTHON.parent.mkdir(parents=True)
            module.PYTHON.touch()
        return module.failing not in module.commands[-1]

    module.succeeds, module.can_load = succeeds, lambda name: True
    module.run = lambda command: 0 if succeeds(command) else 1
    module.shutil = SimpleNamespace(which=lambda name: name)
    monkeypatch.chdir(tmp_path)
    return module


def installs(bootstrap):
    return [command for command in bootstrap.commands if "pip install" in command]


def test_it_installs_once_and_again_when_the_requirements_change(bootstrap, tmp_path, capsys):
    for arguments in (["nlss", "inspect", "a.csv"], ["rig.nlss"]):
        assert bootstrap.main(arguments) == 0
        assert bootstrap.commands[-1].endswith(arguments[-1])
    assert len(installs(bootstrap)) == 1
    (tmp_path / "pyproject.toml").write_text("changed")
    bootstrap.main([])
    assert len(installs(bootstrap)) == 2
    assert capsys.readouterr().out == ""


def test_the_tests_get_their_extra_and_pass_on_their_status(bootstrap):
    bootstrap.failing = "-m pytest"
    assert bootstrap.main(["test", "-q"]) == 1
    assert installs(bootstrap)[0].endswith(".[test]")


def test_a_larger_installation_serves_for_a_smaller_but_not_the_reverse(bootstrap):
    for arguments in (["test"], [], ["dev"], ["test"]):
        bootstrap.main(arguments)
    assert [command.split()[-1] for command in installs(bootstrap)] == [".[test]", ".[dev]"]


def test_a_failed_installation_is_tried_unpinned_and_is_not_taken_for_done(bootstrap):
    bootstrap.failing = "pip install"
    with pytest.raises(SystemExit, match="installation failed"):
        bootstrap.main([])
    bootstrap.failing = "nothing fails"
    bootstrap.main([])
    assert ["--constraint" in command for command in installs(bootstrap)] == [True, False, True]


@on_linux
@pytest.mark.parametrize(
    ("user", "answer", "begins"), [(0, "", "env"), (1000, "y\n", "sudo"), (1000, "\n", None)]
)
def test_system_packages_need_root_or_a_yes(bootstrap, monkeypatch, capsys, user, answer, begins):
    terminal = io.StringIO(answer)
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stdin", terminal)
    monkeypatch.setattr("os.geteuid", lambda: user)
    bootstrap.can_load = lambda name: "icccm" not in name
    bootstrap.main([])
    apt = [command.split() for command in bootstrap.commands if "apt-get -qq install" in command]
    assert [(words[0], words[-1]) for words in apt] == ([(begins, "libxcb-icccm4")] if begins else [])
    assert "libxcb-icccm4" in capsys.readouterr().err


@on_linux
def test_the_command_line_asks_for_no_screen_libraries(bootstrap, capsys):
    bootstrap.can_load = lambda name: False
    bootstrap.main(["nlss", "--help"])
    assert "apt-get" not in " ".join(bootstrap.commands) + capsys.readouterr().err


def test_every_dependency_has_a_tested_version():
    def name(requirement):
        return re.match(r"[\w.-]+", requirement)[0].lower().replace("_", "-")

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = [requirement for extra in project["optional-dependencies"].values() for requirement in extra]
    pins = [line for line in (ROOT / "packaging/constraints.txt").read_text().splitlines() if "==" in line]
    assert set(map(name, project["dependencies"] + extras)) - set(map(name, pins)) == {project["name"]}


@on_linux
@pytest.mark.parametrize(
    ("words", "script"),
    [
        ("build --windows", "build_app.py"),
        ("test --windows", "windows_tests.py"),
        ("check-windows", "_check.py"),
    ],
)
def test_windows_gets_wine_or_names_what_is_missing_before_any_work(bootstrap, monkeypatch, words, script):
    assert bootstrap.main(words.split()) == 0
    assert script in bootstrap.commands[-1]
    assert "apt-get" not in " ".join(bootstrap.commands)
    monkeypatch.setattr("os.geteuid", lambda: 0)
    bootstrap.shutil.which = lambda name: name not in ("makensis", "micromamba")
    with pytest.raises(SystemExit, match="not on the PATH: makensis micromamba"):
        bootstrap.main(words.split())
    assert bootstrap.commands[-1].endswith("--no-install-recommends nsis")
