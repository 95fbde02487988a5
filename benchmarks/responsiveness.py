"""How the window answers with a long simulated record loaded: stalls, Cancel and panning.

    python benchmarks/responsiveness.py [SAMPLES]

It draws off screen unless QT_QPA_PLATFORM says otherwise. Each measurement goes to standard error,
and the worst of each kind to a Markdown table.
"""

import os
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

import numpy as np
from pyqtgraph import ViewBox
from PySide6.QtCore import QEventLoop, Qt, QTimer
from PySide6.QtWidgets import QApplication, QGraphicsView
from scipy.signal import butter, lfilter

from nlss_algo.model.trajectory import compile_kernels
from nlss_gui.shell.main_window import MainWindow
from nlss_gui.state import actions
from nlss_gui.state.places import Place

STALL, CANCEL = "Longest stall of the event loop", "Slowest Cancel, until the work has ended"
FRAME = "Median frame while panning, in the slowest plot"
GOALS = {STALL: 0.2, CANCEL: 1.0, FRAME: 0.05}  # seconds
BEAT_MS = 5
STOP_AFTER = 20.0  # seconds of an optimization or a search; they only repeat themselves after that
CANCEL_AT = (0.1, 0.4, 0.7)  # shares of the time that the work took
FRAMES = 40


def write_record(path: Path, samples: int) -> None:
    rng = np.random.default_rng(0)
    u = lfilter(*butter(4, 0.4), rng.standard_normal(samples))
    y = lfilter(*butter(2, 0.2), np.tanh(2 * lfilter(*butter(2, 0.15), u)))
    np.savez(path, u=u, y=y + 1e-3 * rng.standard_normal(samples))


def spin(until: Callable[[], bool]) -> float:
    """Run the event loop, and return the longest time for which it did not answer."""
    loop, timer = QEventLoop(), QTimer(timerType=Qt.TimerType.PreciseTimer)
    beats = [time.perf_counter()]

    def beat() -> None:
        beats.append(time.perf_counter())
        if until():
            loop.quit()

    timer.timeout.connect(beat)
    timer.start(BEAT_MS)
    loop.exec()
    timer.stop()
    return float(np.diff(beats).max())


def after(seconds: float) -> Callable[[], bool]:
    end = time.perf_counter() + seconds
    return lambda: time.perf_counter() > end


class Bench:
    def __init__(self, window: MainWindow) -> None:
        self.window, self.session = window, window.session
        self.worst = dict.fromkeys(GOALS, (0.0, ""))
        self.warnings: list[str] = []
        self.session.warned.connect(self.warnings.append)

    def watch(self, name: str, start: Callable[[], object]) -> float:
        """Note the longest stall until all is drawn and autosaved, and return the time of the work."""
        began, overdue = time.perf_counter(), after(STOP_AFTER)

        def ended() -> bool:
            if overdue() and self.window.footer.stop.isVisible():
                self.window.footer.stop.click()
            return not self.session.busy and self.session.jobs.shown is None

        QTimer.singleShot(0, start)
        stall = spin(ended)
        took = time.perf_counter() - began
        stall = max(stall, spin(after(0.7)), spin(lambda: self.session.jobs.idle), spin(after(0.1)))
        self._note(STALL, name, stall)
        return took

    def run(self, action: actions.Action) -> None:
        """Run the action to its end. Then cancel it at several moments, and time the end of its thread."""
        session, before = self.session, self.session.work

        def start() -> None:
            session.go(Place.of(action.step))
            session.run([action])

        took = min(self.watch(action.title, start), STOP_AFTER)
        result, waits = session.work, []
        for share in CANCEL_AT:
            session.set_work(before)
            start()
            job = session.jobs.shown
            assert job is not None
            ends: list[float] = []
            job.finished.connect(lambda ends=ends: ends.append(time.perf_counter()))
            spin(after(share * took))
            if session.busy:
                pressed = time.perf_counter()
                self.window.footer.cancel.click()
                spin(partial(bool, ends))
                waits.append(ends[0] - pressed)
        session.set_work(result)
        if waits:
            self._note(CANCEL, action.title, max(waits))

    def pan(self, place: Place) -> None:
        self.watch(f"Showing {place.value}", partial(self.session.go, place))
        views = self.window.page(place).findChildren(QGraphicsView)
        items = [view for view in views if view.isVisible()][-1].items()
        box = next(item for item in items if isinstance(item, ViewBox))
        for zoom in (0.9, 0.01):
            box.scaleBy(x=zoom)
            frames = []
            for _ in range(FRAMES):
                began = time.perf_counter()
                box.translateBy(x=box.viewRect().width() / 1000)
                QApplication.processEvents()
                QApplication.processEvents()  # the first only schedules the painting
                frames.append(time.perf_counter() - began)
            self._note(FRAME, f"{place.value}, {zoom:.0%} in view", statistics.median(frames))

    def _note(self, kind: str, name: str, seconds: float) -> None:
        self.worst[kind] = max(self.worst[kind], (seconds, name))
        print(f"{1000 * seconds:6.0f} ms  {kind}: {name}", file=sys.stderr)


def main() -> None:
    samples = int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000
    compile_kernels()  # the app does this in a second process, once for each installation
    with tempfile.TemporaryDirectory() as folder:
        os.environ["NLSS_USER_DIR"] = folder
        write_record(path := Path(folder, "record.npz"), samples)
        application, window = QApplication([]), MainWindow()
        window.resize(1280, 720)
        window.show()
        window.welcome()
        spin(lambda: window.session.jobs.idle)
        spin(after(4.0))  # the time that a user takes to pick a file
        bench = Bench(window)
        bench.watch("Opening the file", partial(window.open_path, path))
        bench.pan(Place.LOAD)
        for action in (*actions.STEPS, actions.SEARCH):
            bench.run(action)
        bench.pan(Place.SIMULATE)
        for place in (Place.EXPORT, Place.QUALITY, Place.COMPARE):
            bench.watch(f"Showing {place.value}", partial(window.session.go, place))
        window.session.modified = False
        window.close()
    if bench.warnings:
        sys.exit(f"The app warned: {bench.warnings}")
    setting = f"{samples:,} simulated samples, Qt's {application.platformName()} platform"
    print(f"| {setting} | Goal | Measured | During |")
    print("|---|---|---|---|")
    for kind, (seconds, name) in bench.worst.items():
        print(f"| {kind} | ≤ {1000 * GOALS[kind]:.0f} ms | {1000 * seconds:.0f} ms | {name} |")


if __name__ == "__main__":
    main()
