"""The entry point, and the self-test's verdict. .ci/run runs the whole self-test, in the frozen app."""

import subprocess
import sys
from pathlib import Path

import pytest
from PySide6.QtCore import QTimer

from nlss_algo.base.errors import NlssError
from nlss_gui import app
from nlss_gui.shell import self_test
from nlss_gui.shell.first_start import preparing

SLOW_LIBRARIES = {"scipy", "numba", "sklearn", "pandas", "h5py", "pyqtgraph"}
LIST_MODULES_WHEN_SHOWN = """
import os, sys
from nlss_gui import app
from nlss_gui.shell import crash, main_window
crash.start_log = lambda: None
def welcome(window, file):
    print(window.isVisible(), file, *sys.modules, flush=True)
    os._exit(0)
main_window.MainWindow.welcome = welcome
app.main(["rig.nlss"])
"""


def test_the_window_shows_before_any_slow_library_is_imported():
    command = [sys.executable, "-c", LIST_MODULES_WHEN_SHOWN]
    visible, file, *modules = subprocess.check_output(
        command, cwd=Path(__file__).parents[2], text=True
    ).split()
    assert (visible, file) == ("True", "rig.nlss")
    assert not SLOW_LIBRARIES & set(modules)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a screen")
def test_without_a_screen_it_points_to_the_command_line(monkeypatch, capsys):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    assert app.main([]) == 2
    assert "`nlss` command" in capsys.readouterr().err


def test_the_window_says_that_kernels_are_compiled_for_as_long_as_they_are(window, qtbot):
    with preparing(window, [sys.executable, "-c", "print('noise\\n2 6', flush=True); input()"]) as process:
        notice = window.statusBar()
        assert not notice.isVisible()
        qtbot.waitUntil(notice.isVisible, timeout=60_000)
        assert "preparing the calculations (2 of 6)" in notice.text.text()
        process.write(b"\n")
        qtbot.waitUntil(notice.isHidden, timeout=60_000)


@pytest.fixture
def run_checks(qapp, monkeypatch, tmp_path):
    """Runs the self-test with other checks, and gives its status and its log."""
    monkeypatch.setattr(self_test, "log_path", lambda: tmp_path / "log" / "app.log")
    monkeypatch.setattr(sys, "excepthook", sys.excepthook)

    def run(**checks):
        monkeypatch.setattr(self_test, "CHECKS", checks)
        return self_test.run_self_test(), (tmp_path / "log" / "self-test.log").read_text(encoding="utf-8")

    return run


def refuse(_progress):
    raise NlssError("No such luck.")


@pytest.mark.parametrize(
    ("check", "cause"),
    [
        (lambda trial: __import__("a_lost_library"), "a_lost_library"),
        (lambda trial: trial.on_worker(lambda _: 1 / 0), "ZeroDivisionError"),
        (lambda trial: trial.on_worker(refuse), "No such luck."),
        (lambda trial: QTimer.singleShot(0, lambda: [][0]), "IndexError"),
        (lambda trial: trial.click(trial.window.footer.next), "cannot be pressed"),
    ],
)
def test_any_fault_fails_the_self_test_and_the_other_checks_still_run(run_checks, check, cause):
    status, log = run_checks(First=check, Second=lambda trial: "fine")
    assert status == 1
    assert "FAILED  First" in log
    assert cause in log
    assert "ok      Second: fine" in log


def test_the_self_test_passes_on_sound_parts_and_leaves_the_preferences_alone(run_checks, user_folder):
    status, log = run_checks(Parts=self_test.CHECKS["Parts"], Readers=self_test.CHECKS["Readers"])
    assert status == 0, log
    assert not list(user_folder.iterdir())
