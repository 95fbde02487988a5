"""Make docs/images by running the app on its simulated examples.

python docs/screenshots.py [circuit] [mimo]
"""

import os
import sys
import tempfile
from pathlib import Path

os.environ["QT_QPA_PLATFORM"] = "offscreen"

from PySide6.QtCore import QEventLoop, QTimer
from PySide6.QtWidgets import QApplication, QPushButton

from nlss_algo.workflow.settings import Effort
from nlss_gui.shell.main_window import MainWindow
from nlss_gui.state.places import Place
from nlss_gui.widgets.theme import Look, choose_look

_FOLDER = Path(__file__).parent / "images"
_CALM_MS = 300  # lets layouts and plots settle


def wait(window: MainWindow) -> None:
    while True:
        was_idle, loop = window.session.jobs.idle, QEventLoop()
        QTimer.singleShot(_CALM_MS, loop.quit)
        loop.exec()
        if was_idle and window.session.jobs.idle:
            return


def press(window: MainWindow, button: QPushButton, picture: str = "") -> None:
    if not button.isEnabled():
        sys.exit(f"'{button.text()}' cannot be pressed: {button.accessibleDescription()}")
    button.click()
    wait(window)
    if picture:
        if focused := QApplication.focusWidget():
            focused.clearFocus()
        window.grab().save(str(_FOLDER / f"{picture}.png"))
        print(picture)


def open_example(window: MainWindow, name: str, picture: str = "") -> None:
    window.session.modified = False
    press(window, window.page(Place.START).examples[name], picture)


def circuit(window: MainWindow) -> None:
    places, footer = window.sidebar.buttons, window.footer
    choose_look(Look.LIGHT)
    press(window, places[Place.START], "start")
    open_example(window, "circuit", "load")
    for picture in ("linear", "trade-off", "terms", "simulate", "optimize", "export"):
        press(window, footer.next, picture)
    press(window, places[Place.QUALITY], "quality")
    press(window, places[Place.OPTIMIZE])
    press(window, window.page(Place.OPTIMIZE).prune, "pruning")


def mimo(window: MainWindow) -> None:
    places, footer = window.sidebar.buttons, window.footer
    choose_look(Look.DARK)
    open_example(window, "mimo")
    window.session.change_settings(order=4, starts=1, units_f=1, units_g=0, iterations=15)  # a rough model
    for _ in range(5):
        press(window, footer.next)
    press(window, places[Place.TERMS])
    press(window, window.page(Place.TERMS).compare, "families")
    window.session.change_settings(
        effort=Effort.QUICK, iterations=None, starts=None, units_f=None, units_g=None
    )
    press(window, footer.automatic, "search")
    press(window, places[Place.COMPARE], "compare")


def main() -> None:
    _FOLDER.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        os.environ["NLSS_USER_DIR"] = folder  # keeps the user's recent projects out of the pictures
        application = QApplication([])
        window = MainWindow()
        window.resize(1280, 720)
        window.show()
        for tour in (circuit, mimo):
            if tour.__name__ in sys.argv[1:] or not sys.argv[1:]:
                tour(window)
        window.session.modified = False
        window.close()
        application.quit()


if __name__ == "__main__":
    main()
