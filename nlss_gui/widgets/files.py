"""File dialogs that start in the folder last used. Filters are Qt's: "Tables (*.csv);;All files (*)"."""

import re
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QMessageBox, QWidget

from nlss_gui.state.preferences import APP_NAME, preferences
from nlss_gui.widgets.theme import dress

Answer = QMessageBox.StandardButton


def ask_open(parent: QWidget, title: str, filters: str) -> Path | None:
    name, _ = QFileDialog.getOpenFileName(parent, title, str(_folder()), filters)
    return remember_folder(Path(name)) if name else None


def ask_open_many(parent: QWidget, title: str, filters: str) -> list[Path]:
    names, _ = QFileDialog.getOpenFileNames(parent, title, str(_folder()), filters)
    return [remember_folder(Path(name)) for name in names]


def ask_save(parent: QWidget, title: str, name: str, filters: str) -> Path | None:
    """Suggest the file `name`. A name typed without a listed extension gets the chosen filter's."""
    suggestion = _folder() / re.sub(r'[\\/:*?"<>|\x00-\x1f]+', "_", name)
    typed, chosen = QFileDialog.getSaveFileName(parent, title, str(suggestion), filters)
    if not typed:
        return None
    path = Path(typed)
    extensions = re.findall(r"\*(\.\w+)", f"{chosen} {filters}")
    if extensions and path.suffix.lower() not in extensions:
        path = path.with_name(path.name + extensions[0])
        question = f"'{path.name}' exists already. Replace it?"
        if path.exists() and ask(parent, question, Answer.Yes | Answer.No, Answer.No) != Answer.Yes:
            return None
    return remember_folder(path)


def ask(parent: QWidget, question: str, answers: Answer, default: Answer) -> Answer:
    box = QMessageBox(QMessageBox.Icon.Question, APP_NAME, question, answers, parent)
    dress(box)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setDefaultButton(default)
    answer = Answer(box.exec())
    box.deleteLater()
    return answer


def _folder() -> Path:
    return Path(str(preferences().value("folder", str(Path.home()))))


def remember_folder(path: Path) -> Path:
    preferences().setValue("folder", str(path.parent))
    return path
