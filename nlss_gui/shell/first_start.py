"""At the first start the numerical kernels are compiled, and the foot of the window says so meanwhile."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from PySide6.QtCore import QProcess
from PySide6.QtWidgets import QMainWindow, QProgressBar, QSizePolicy, QStatusBar

from nlss_gui.widgets.controls import label
from nlss_gui.widgets.theme import dress

_TEXT = "First start: preparing the calculations ({} of {}). You can go on meanwhile, but steps take longer."
_BAR_WIDTH = 80


class Notice(QStatusBar):
    def __init__(self) -> None:
        super().__init__(sizeGripEnabled=False)
        self.text = label(role="muted", wrap=False)
        self.text.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        bar = QProgressBar(maximum=0, textVisible=False)  # it keeps moving
        bar.setMaximumWidth(_BAR_WIDTH)
        bar.setAccessibleName("Preparing the calculations")
        self.setContentsMargins(12, 2, 12, 2)
        self.addWidget(bar)
        self.addWidget(self.text, 1)


@contextmanager
def preparing(window: QMainWindow, command: Sequence[str]) -> Iterator[QProcess]:
    """Run the command that fills the kernel cache, and stop it at once on leaving.

    A thread would hold the GIL against the window, and could not be stopped. The command prints "2 6" as it
    begins to compile the second of six kernels, and nothing if the cache has them all.
    """
    process, notice = QProcess(), Notice()
    window.setStatusBar(notice)
    notice.hide()

    def show_progress() -> None:
        while process.canReadLine():
            words = bytes(process.readLine().data()).split()
            if len(words) == 2 and all(word.isdigit() for word in words):
                notice.text.setText(_TEXT.format(*map(int, words)))
                dress(notice)
                notice.show()

    process.readyReadStandardOutput.connect(show_progress)
    process.finished.connect(notice.hide)
    process.start(command[0], command[1:])
    try:
        yield process
    finally:
        process.kill()
        process.waitForFinished()
