"""A seeded random walk through the app. NLSS_WALK_ACTIONS and NLSS_WALK_SEED set a longer or another one.

The seed fixes the choices, but what there is to choose from also depends on how far the workers have got.
"""

import os
import random
import re
from collections import Counter

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QAbstractButton,
    QApplication,
    QComboBox,
    QDialog,
    QFileDialog,
    QMessageBox,
    QTabBar,
    QTableView,
)

from nlss_algo.project.file import save_project
from nlss_algo.workflow.work import Project, Step
from nlss_gui.pages.steps.base import StepPage
from nlss_gui.plots.plot import Plot
from nlss_gui.plots.wording import error_text
from nlss_gui.state.best import physical_model
from nlss_gui.state.places import Place
from nlss_gui.widgets.files import Answer
from nlss_gui.widgets.sidebar import Status

ACTIONS = int(os.environ.get("NLSS_WALK_ACTIONS", "50"))
SEED = int(os.environ.get("NLSS_WALK_SEED", "0"))
LEFT = Qt.MouseButton.LeftButton


class Walker:
    """Each public method is one thing that a user does."""

    def __init__(self, open_window, qtbot, rng, finished, saved):
        self._open_window, self._qtbot, self._rng = open_window, qtbot, rng
        self._finished, self._saved = finished, saved
        self.window = open_window()

    def press(self):
        if button := self._any(QAbstractButton, lambda b: not getattr(b, "menu", lambda: None)()):
            QTest.mouseClick(button, LEFT)

    def go(self):
        QTest.mouseClick(self._rng.choice(list(self.window.sidebar.buttons.values())), LEFT)

    def next(self):
        self._footer("next")

    def back(self):
        self._footer("back")

    def cancel(self):
        self._footer(self._rng.choice(["cancel", "stop"]))

    def search(self):
        self._footer("automatic")

    def undo(self):
        edits = self.window.edits
        QTest.mouseClick(self._rng.choice([edits.undo, edits.undo, edits.redo]), LEFT)

    def change(self):
        if box := self._any(QComboBox):
            QTest.keyClick(box, self._rng.choice([Qt.Key.Key_Down, Qt.Key.Key_Down, Qt.Key.Key_Up]))

    def point(self):
        if target := self._any(self._rng.choice([Plot, QTableView, QTabBar])):
            view = getattr(target, "view", target)
            area = view.viewport() if hasattr(view, "viewport") else view
            at = QPoint(self._rng.randrange(area.width()), self._rng.randrange(area.height()))
            QTest.mouseClick(area, LEFT, pos=at)

    def wait(self):
        for _ in range(self._rng.randrange(1, 30)):
            if not self.window.session.jobs.idle:
                self._qtbot.wait(20)

    def save(self):
        self.window.documents.save_as()

    def open(self):
        self.window.open_path(
            self._saved if self._saved.exists() and self._rng.random() < 0.3 else self._finished
        )
        self.wait()

    def close(self):
        self.window.close()
        if not self.window.isVisible():
            assert self.window.session.jobs.idle
            self.window = self._open_window()
            self.open()

    def _footer(self, name):
        if (button := getattr(self.window.footer, name)).isVisible():
            QTest.mouseClick(button, LEFT)

    def _any(self, kind, suits=lambda _: True):
        page = self.window.page(self.window.session.place)
        found = [w for w in page.findChildren(kind) if w.isVisible() and w.isEnabled() and suits(w)]
        return self._rng.choice(found) if found else None


WEIGHTS = {"press": 16, "go": 16, "next": 14, "back": 5, "cancel": 6, "search": 2, "change": 10}
WEIGHTS |= {"point": 10, "wait": 12, "save": 3, "open": 5, "close": 1, "undo": 8}


def check_nothing_is_stale(window):
    session = window.session
    work, settings, page = session.work, session.work.settings, window.page(session.place)
    done = [work.is_done(step) for step in Step]
    needed = [done[step] for step in Step if window.sidebar.status(step) is not Status.NOT_NEEDED]
    assert needed == sorted(needed, reverse=True) or (session.busy and physical_model(work))
    for step in Step:
        assert window.sidebar.status(step) is not Status.DONE or done[step]
    if work.linear is not None:
        assert settings.order in (None, work.linear.fit.model.order)
    if work.trade_off is not None:
        assert settings.trade_off in (None, work.trade_off.chosen)
    if isinstance(page, StepPage) and not page.is_running:
        assert page.is_empty != done[page.step]
        results = {Step.LINEAR: work.linear, Step.TERMS: work.terms, Step.SIMULATE: work.terms}
        result = (results | {Step.OPTIMIZE: work.optimization}).get(page.step)
        if result is not None:
            assert error_text(result.fit.validation, work.dataset.outputs) in page.sentence.text()


@pytest.fixture
def rng(monkeypatch, tmp_path):
    """The walk's random numbers, which also answer every dialog."""
    rng = random.Random(SEED)

    def save_name(_parent, _title, _suggestion, filters):
        return str(tmp_path / "saved") + rng.choice(re.findall(r"\*(\.\w+)", filters)), ""

    def answer(box):
        return rng.choice([button for button in Answer if button.value and box.standardButtons() & button])

    monkeypatch.setattr(QFileDialog, "getSaveFileName", save_name)
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(tmp_path / "finished.nlss"), ""))
    monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_: ([str(tmp_path / "data.csv")], ""))
    monkeypatch.setattr(QMessageBox, "exec", answer)
    monkeypatch.setattr(QDialog, "exec", lambda _: 0)
    return rng


@pytest.mark.autosaves
def test_a_random_walk_ends_without_a_crash_a_leftover_thread_or_a_stale_result(
    open_window, qtbot, rng, finished_work, tmp_path
):
    save_project(Project(step=Step.TERMS).with_work(finished_work), tmp_path / "finished.nlss")
    recording = finished_work.dataset.estimation[0]
    rows = (f"{u},{y}" for u, y in zip(recording.u[:, 0], recording.y[:, 0], strict=True))
    (tmp_path / "data.csv").write_text("\n".join(["input,output", *rows]))
    walker = Walker(open_window, qtbot, rng, tmp_path / "finished.nlss", tmp_path / "saved.nlss")
    walker.open()
    seen = Counter()
    for name in rng.choices(list(WEIGHTS), list(WEIGHTS.values()), k=ACTIONS):
        seen[f"{name} in mid-run"] += walker.window.session.busy
        getattr(walker, name)()
        QApplication.processEvents()
        if not walker.window.isVisible():  # it closed once its save had finished
            walker.close()
        check_nothing_is_stale(walker.window)
        seen[walker.window.session.place] += 1
    print(
        f"\n{ACTIONS} actions with seed {SEED}:", {getattr(key, "value", key): n for key, n in seen.items()}
    )
    assert sum(place in seen for place in Place) >= 6
