"""Make docs/images by running the app on its simulated examples.

python docs/screenshots.py [heater] [physical] [circuit] [motor]
"""

import os
import re
import sys
import tempfile
import textwrap
from pathlib import Path

os.environ["QT_QPA_PLATFORM"] = "offscreen"

import numpy as np
from PySide6.QtCore import QEventLoop, Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QPushButton

from nlss_algo.examples.everyday import KINDS
from nlss_algo.examples.templates import templates
from nlss_gui.shell.main_window import MainWindow
from nlss_gui.state.places import Place
from nlss_gui.widgets.theme import Look, choose_look

_FOLDER = Path(__file__).parent / "images"
_CALM_MS = 300  # lets layouts and plots settle


def pause() -> None:
    loop = QEventLoop()
    QTimer.singleShot(_CALM_MS, loop.quit)
    loop.exec()


def wait(window: MainWindow) -> None:
    while True:
        was_idle = window.session.jobs.idle
        pause()
        if was_idle and window.session.jobs.idle:
            return


def press(window: MainWindow, button: QPushButton, picture: str = "") -> None:
    if not button.isEnabled():
        sys.exit(f"'{button.text()}' cannot be pressed: {button.accessibleDescription()}")
    button.click()
    wait(window)
    if picture:
        take(window, picture)


def take(window: MainWindow, picture: str) -> None:
    if focused := QApplication.focusWidget():
        focused.clearFocus()
    window.grab().save(str(_FOLDER / f"{picture}.png"))
    print(picture)


def open_example(window: MainWindow, name: str, picture: str = "") -> None:
    window.session.modified = False
    press(window, window.page(Place.START).examples[name], picture)


def heater(window: MainWindow) -> None:
    places = window.sidebar.buttons
    press(window, places[Place.START], "start")
    open_example(window, "heater", "load")
    press(window, window.footer.automatic, "heater")
    press(window, places[Place.TUNE])
    form = window.page(Place.TUNE).range
    cycle_time = next(edit for edit in form.edits if edit.accessibleName() == "Cycle time")
    QTest.keyClicks(cycle_time, "1")
    QTest.keyClick(cycle_time, Qt.Key.Key_Return)
    wait(window)
    take(window, "tune")


def physical(window: MainWindow) -> None:
    page = window.page(Place.PHYSICAL)
    open_example(window, "motor")
    press(window, window.footer.physical)
    page.form.list.setCurrentRow(list(templates()).index("motor_speed"))
    pause()
    take(window, "template")
    press(window, page.form.fit, "misfit")
    guide = (_FOLDER.parent / "guide.md").read_text(encoding="utf-8")
    page.tabs.setCurrentWidget(page.editor)
    page.editor.text.setPlainText(textwrap.dedent(re.search(r" +Speed' =[^`]*\]\n", guide)[0]))
    wait(window)
    press(window, page.editor.fit, "constants")


def circuit(window: MainWindow) -> None:
    open_example(window, "circuit")
    for picture in ("linear", "trade-off", "terms", "simulate", "optimize"):
        press(window, window.footer.next, picture)
    press(window, window.sidebar.buttons[Place.QUALITY], "quality")


def motor(window: MainWindow) -> None:
    places = window.sidebar.buttons
    open_example(window, "motor")
    press(window, window.footer.automatic, "result")
    press(window, places[Place.RIG], "rig")
    press(window, places[Place.CHECK])
    with tempfile.TemporaryDirectory() as folder:
        window.page(Place.CHECK).open_paths(motor_logs(Path(folder)))
        wait(window)
    take(window, "check")


def motor_logs(folder: Path) -> list[Path]:
    """Six daily logs of the example's motor. Its gain is 15 % lower from the fourth day on."""
    rig, paths = KINDS["motor_speed"](2), []
    u = rig.test[0].u
    for day, gain in enumerate((1, 1, 1, 0.85, 0.85, 0.85), start=11):
        table = np.column_stack([np.arange(len(u)) / rig.sample_rate, u, gain * rig.play(u, day).y])
        paths.append(folder / f"2026-03-{day}.csv")
        np.savetxt(paths[-1], table, "%.6g", ",", header="Time (s),Voltage (V),Speed (rad/s)", comments="")
    return paths


def main() -> None:
    _FOLDER.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        os.environ["NLSS_USER_DIR"] = folder  # keeps the user's recent projects out of the pictures
        application = QApplication([])
        window = MainWindow()
        window.resize(1280, 720)
        window.show()
        choose_look(Look.LIGHT)
        for tour in (heater, physical, circuit, motor):
            if tour.__name__ in sys.argv[1:] or not sys.argv[1:]:
                tour(window)
        window.session.modified = False
        window.close()
        application.quit()


if __name__ == "__main__":
    main()
