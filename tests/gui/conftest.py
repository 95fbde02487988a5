import threading
from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QEvent, QEventLoop, Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QFileDialog, QMessageBox
from scipy.signal import lfilter

from nlss_algo.base.progress import Progress
from nlss_algo.data.from_arrays import plan_from_arrays
from nlss_algo.data.recording import Signal
from nlss_algo.explain.structure.search import find_structure
from nlss_algo.workflow.settings import Effort, Settings
from nlss_algo.workflow.work import Project, Work
from nlss_gui.shell.main_window import MainWindow
from nlss_gui.state import actions

PATIENCE_MS = 180_000  # the first run compiles the kernels
_FIRST_WITH = {}  # the first model that had these dynamics


def pytest_configure(config):
    config.addinivalue_line("markers", "autosaves: the window autosaves during this test")


@pytest.fixture(autouse=True)
def user_folder(tmp_path_factory, monkeypatch):
    """No test touches the real user's preferences or autosaves."""
    folder = tmp_path_factory.mktemp("user")
    monkeypatch.setenv("NLSS_USER_DIR", str(folder))
    return folder


@pytest.fixture(autouse=True)
def short_slider(monkeypatch):
    """The tuning page works out settings for each position of its slider."""
    monkeypatch.setattr("nlss_gui.pages.tune.sweep.Sweep.positions", (1.4, 1.6))


@pytest.fixture(autouse=True)
def short_scan(monkeypatch):
    shorten_scan(monkeypatch)


def shorten_scan(monkeypatch):
    """No rig here has more than three states, and higher orders take most of the linear step's time."""
    monkeypatch.setattr("nlss_algo.method.linear.scan._ORDER_GROUPS", ((1, 2, 3, 4),))


@pytest.fixture(autouse=True)
def autosave_pause(request, monkeypatch):
    """Only a test that is marked `autosaves` writes the project after each change, and then at once."""
    pause = 0.05 if request.node.get_closest_marker("autosaves") else 3600
    monkeypatch.setattr("nlss_gui.state.autosave._CALM_SECONDS", pause)


@pytest.fixture(autouse=True)
def shared_blocks(monkeypatch):
    """Tests copy a model to change its answer. The slow search for its blocks need not run for each copy."""

    def find_once(model, progress):
        return find_structure(
            _FIRST_WITH.setdefault((model.dynamics, model.blocks, model.delays), model), progress
        )

    monkeypatch.setattr("nlss_gui.pages.rig.summary.find_structure", find_once)


@pytest.fixture
def open_window(qtbot):
    """Opens windows of 1280×720, and checks that closing them leaves no thread behind."""
    threads, windows = set(threading.enumerate()), []

    def open_one():
        window = MainWindow()
        window.resize(1280, 720)
        window.show()
        windows.append(window)
        return window

    yield open_one
    for window in windows:
        window.session.modified = False
        assert window.close()
        assert window.session.jobs.idle
        window.deleteLater()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    # Python lists Qt's own threads as daemons for ever; `idle` has vouched for those.
    assert not [thread for thread in set(threading.enumerate()) - threads if not thread.daemon]


@pytest.fixture
def window(open_window):
    return open_window()


@pytest.fixture
def painted_at_the_end(window):
    """Painting after every click takes a quarter of a test's time, so only the last state is painted.

    A test that looks at pixels, or clicks in a plot, calls `window.setUpdatesEnabled(True)` first.
    """
    window.setUpdatesEnabled(False)
    yield
    window.setUpdatesEnabled(True)
    if window.isVisible():
        window.repaint()


@pytest.fixture
def session(window):
    return window.session


@pytest.fixture
def settle(session):
    """Waits until all jobs have ended. Polling would take the GIL from them, and wait for its next turn."""
    loop, patience = QEventLoop(), QTimer(singleShot=True)
    session.jobs.changed.connect(loop.quit)
    patience.timeout.connect(loop.quit)

    def wait():
        patience.start(PATIENCE_MS)
        while not session.jobs.idle:
            assert patience.isActive(), "a job did not end"
            loop.exec()
            QApplication.processEvents()
        patience.stop()

    return wait


@pytest.fixture(scope="session")
def small_work():
    """A short simulated record of a resonance that saturates, with settings that keep every step quick."""
    rng = np.random.default_rng(0)
    u = lfilter([0.7], [1, -0.7], rng.standard_normal(900))
    y = np.tanh(lfilter([0, 0.25], [1, -1.4, 0.65], u)) + 0.003 * rng.standard_normal(900)
    names = {"inputs": [Signal("Drive", "V")], "outputs": [Signal("Sensor", "V")]}
    plan = plan_from_arrays(u[:600], y[:600], 1000.0, validation=(u[600:], y[600:]), **names)
    return Work(plan, Settings(effort=Effort.QUICK, order=3, delay=0, starts=2, iterations=15))


@pytest.fixture(scope="session")
def finished_work(small_work):
    work = small_work
    with pytest.MonkeyPatch.context() as monkeypatch:
        shorten_scan(monkeypatch)
        for action in actions.STEPS:
            work = action.function(work, Progress())
    return work


@pytest.fixture(scope="session")
def tank_work():
    """A simulated tank, h' = 0.2 Pump − 0.1 √h, with nothing fitted yet."""
    rng = np.random.default_rng(0)
    u, h = np.repeat(rng.uniform(0.1, 1.5, 40), 10), [1.0]
    for held in np.repeat(u, 20):
        h.append(h[-1] + (0.2 * held - 0.1 * np.sqrt(h[-1])) / 20)
    y = np.array(h[:-1:20]) + 0.01 * rng.standard_normal(len(u))
    plan = plan_from_arrays(u, y, 1.0, inputs=[Signal("Pump", "V")], outputs=[Signal("Level", "m")])
    return Work(plan, Settings(effort=Effort.QUICK))


@pytest.fixture(scope="session")
def physical_work(tank_work):
    """The tank, fitted as if its outflow were proportional to its level."""
    text = "h' = a*Pump - b*h + c\nLevel = h\na > 0  # <b>inflow</b> [{y1}/s/{u1}]\nb > 0"
    return actions.FIT.function(replace(tank_work, equations=text), Progress())


@pytest.fixture(scope="session")
def corrected_work(physical_work):
    return actions.CORRECT.function(physical_work, Progress())


@pytest.fixture
def show(window, settle):
    """Opens some work at a page, and returns the page."""

    def show_page(work, place):
        window.session.open(Project().with_work(work))
        window.session.go(place)
        settle()
        QApplication.processEvents()
        return window.page(place)

    return show_page


@pytest.fixture
def click():
    """Clicks a control, which a user must be able to see and press."""

    def click_on(control):
        assert control.isVisible()
        assert control.isEnabled()
        QTest.mouseClick(control, Qt.MouseButton.LeftButton)

    return click_on


@pytest.fixture
def choose_file(monkeypatch):
    """Makes every file dialog answer with these paths. With none, the user cancels."""

    def choose(*paths):
        names = [str(path) for path in paths]
        for dialog in ("getOpenFileName", "getSaveFileName"):
            monkeypatch.setattr(QFileDialog, dialog, lambda *_: (names[0] if names else "", ""))
        monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_: (names, ""))

    return choose


@pytest.fixture
def answer(monkeypatch):
    """Makes every question get this answer, and returns the list of the questions asked."""

    def set_answer(button):
        asked = []
        monkeypatch.setattr(QMessageBox, "exec", lambda box: asked.append(box.text()) or button)
        return asked

    return set_answer
