import faulthandler
import logging
import sys
import threading

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QPushButton

from nlss_algo.base.version import VERSION
from nlss_gui.shell import crash
from nlss_gui.shell.about import show_about

pytestmark = pytest.mark.qt_no_exception_capture


@pytest.fixture
def reporter(qtbot, tmp_path, monkeypatch):
    monkeypatch.setattr(crash, "log_path", lambda: tmp_path / "logs" / "app.log")
    monkeypatch.setattr(faulthandler, "enable", lambda file: file.close())
    monkeypatch.setattr(logging, "captureWarnings", lambda capture: None)
    monkeypatch.setattr(sys, "excepthook", sys.excepthook)
    monkeypatch.setattr(threading, "excepthook", threading.excepthook)
    crash.start_log()
    handler = logging.getLogger().handlers[-1]
    reporter = crash.CrashReporter()
    reporter.install()
    yield reporter
    logging.getLogger().removeHandler(handler)
    handler.close()
    reporter.dialog.close()


def fail():
    raise ValueError("<b>no such µ</b>")


def test_an_error_in_a_click_is_logged_shown_once_and_can_be_copied(qtbot, reporter):
    button = QPushButton()
    qtbot.addWidget(button)
    button.clicked.connect(fail)
    for _ in range(2):
        qtbot.mouseClick(button, Qt.MouseButton.LeftButton)
    qtbot.waitUntil(lambda: reporter.dialog is not None and reporter.dialog.isVisible())
    qtbot.mouseClick(reporter.dialog.copy_button, Qt.MouseButton.LeftButton)
    copied = QApplication.clipboard().text()
    assert copied.count("ValueError: <b>no such µ</b>") == 1
    assert VERSION in copied
    assert crash.log_path().read_text(encoding="utf-8").count("ValueError: <b>no such µ</b>") == 2


def test_an_error_on_another_thread_reaches_the_dialog(qtbot, reporter):
    thread = threading.Thread(target=fail)
    thread.start()
    thread.join()
    qtbot.waitUntil(lambda: reporter.dialog is not None)
    assert "in fail" in reporter.dialog.details.toPlainText()


def test_an_error_that_keeps_coming_back_stops_opening_the_dialog(reporter):
    opened = []
    for _ in range(6):
        sys.excepthook(ValueError, ValueError("again"), None)
        QApplication.processEvents()
        opened.append(reporter.dialog.isVisible())
        reporter.dialog.close()
    assert opened == [True] * 3 + [False] * 3


def test_about_gives_the_version_under_the_apps_icon(qtbot):
    box = show_about(None)
    assert VERSION in box.text()
    assert not box.iconPixmap().isNull()
    box.close()
