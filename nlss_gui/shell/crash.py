"""Unexpected errors: each goes to a per-user log and to a dialog, and the app stays alive."""

import faulthandler
import logging
import platform
import sys
import threading
import traceback
from contextlib import suppress
from logging.handlers import RotatingFileHandler
from pathlib import Path
from types import TracebackType

import platformdirs
from PySide6.QtCore import QObject, Qt, Signal, Slot, qVersion
from PySide6.QtGui import QFontDatabase
from PySide6.QtWidgets import QApplication, QDialog, QDialogButtonBox, QLabel, QPlainTextEdit, QVBoxLayout

from nlss_algo.base.version import VERSION

_LOG_BYTES = 1_000_000  # then the log starts anew, and one old one is kept
_MAX_SHOWN = 3  # times for one error: that of a paint handler would come back whenever the dialog is closed


def log_path() -> Path:
    return platformdirs.user_log_path("nlss-workbench", False) / "nlss-workbench.log"


def describe_installation() -> str:
    libraries = f"Python {platform.python_version()}, Qt {qVersion()}"
    return f"NLSS Workbench {VERSION}, {libraries}, {platform.platform()}"


def start_log() -> None:
    """Send warnings, logged errors and the stack of a hard crash to the log folder, if it can be written."""
    with suppress(OSError):
        log_path().parent.mkdir(parents=True, exist_ok=True)
        handler = RotatingFileHandler(log_path(), maxBytes=_LOG_BYTES, backupCount=1, encoding="utf-8")
        handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
        logging.getLogger().addHandler(handler)
        logging.captureWarnings(True)
        # A file of its own, because Windows cannot rotate a file that is open twice.
        faulthandler.enable(log_path().with_name("crashes.log").open("a", encoding="utf-8"))


class CrashDialog(QDialog):
    """Says that something went wrong, with details to copy. It does not block the window behind it."""

    def __init__(self) -> None:
        super().__init__()
        self.setWindowTitle("Unexpected error")
        self.setAttribute(Qt.WidgetAttribute.WA_QuitOnClose, False)
        self.resize(680, 400)
        message = QLabel(
            "Something went wrong inside NLSS Workbench, and the last action may not have finished. "
            "Your work is still open: save the project, then try again. If you report the problem, "
            f"include these details. They are also in {log_path()}"
        )
        message.setTextFormat(Qt.TextFormat.PlainText)
        message.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        message.setWordWrap(True)
        self.details = QPlainTextEdit(describe_installation())
        self.details.setReadOnly(True)
        self.details.setAccessibleName("Error details")
        self.details.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        buttons.rejected.connect(self.reject)
        self.copy_button = buttons.addButton("&Copy details", QDialogButtonBox.ButtonRole.ActionRole)
        self.copy_button.clicked.connect(self._copy)
        layout = QVBoxLayout(self)
        for widget in (message, self.details, buttons):
            layout.addWidget(widget)

    def _copy(self) -> None:
        QApplication.clipboard().setText(self.details.toPlainText())


class CrashReporter(QObject):
    """Takes the uncaught errors of all threads, from `install` on. `errors` holds those shown."""

    _caught = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.errors: list[str] = []
        self.dialog: CrashDialog | None = None
        # Queued even on the GUI thread: the error may come from the middle of a paint event.
        self._caught.connect(self._show, Qt.ConnectionType.QueuedConnection)

    def install(self) -> None:
        sys.excepthook = self._report
        threading.excepthook = lambda hook: self._report(hook.exc_type, hook.exc_value, hook.exc_traceback)

    def _report(
        self, kind: type[BaseException], error: BaseException | None, trace: TracebackType | None
    ) -> None:
        details = "".join(traceback.format_exception(kind, error, trace))
        logging.getLogger(__name__).error("%s\n%s", describe_installation(), details)
        self._caught.emit(details)

    @Slot(str)
    def _show(self, details: str) -> None:
        is_open = self.dialog is not None and self.dialog.isVisible()
        repeats = self.errors.count(details)
        if (repeats and is_open) or repeats >= _MAX_SHOWN:
            return
        self.errors.append(details)
        if self.dialog is None or not is_open:
            self.dialog = CrashDialog()
        self.dialog.details.appendPlainText(f"\n{details}")
        self.dialog.show()
