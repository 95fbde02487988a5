"""Saving, opening, autosave and the list of models."""

import shutil
import threading

import numpy as np
import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QLineEdit

from nlss_algo.base.errors import NlssError
from nlss_algo.project.file import load_project, save_project
from nlss_algo.workflow.work import Project, Step
from nlss_gui.state import actions
from nlss_gui.state.autosave import leftovers
from nlss_gui.state.places import Place
from nlss_gui.state.preferences import recent_projects
from nlss_gui.widgets.files import Answer

pytestmark = pytest.mark.usefixtures("painted_at_the_end")


def menu_item(window, text):
    menus = (action.menu() for action in window.menuBar().actions())
    return next(
        action for menu in menus for action in menu.actions() if text in action.text().replace("&", "")
    )


@pytest.fixture
def mid_run(session, show, finished_work, qtbot):
    """An optimization that has published a model, and goes on until it is cancelled or told to fail."""
    show(finished_work.without(Step.OPTIMIZE), Place.OPTIMIZE)
    fail = threading.Event()

    def optimize(_work, progress):
        progress.publish(finished_work)
        while not fail.wait(0.01):
            progress.check()
        raise NlssError("It failed.")

    with qtbot.waitSignal(session.improved):
        session.run([actions.Action("Optimizing", Step.OPTIMIZE, optimize)])
    return fail


def test_a_saved_project_reopens_at_the_same_step_with_the_same_plot(
    window, open_window, show, settle, finished_work, choose_file, tmp_path, qtbot
):
    before = show(finished_work, Place.TRADE_OFF).trials.figure
    choose_file(tmp_path / "rig")
    menu_item(window, "Save project").trigger()
    settle()
    assert recent_projects() == [tmp_path / "rig.nlss"]
    other = open_window()
    other.open_path(tmp_path / "rig.nlss")
    qtbot.waitUntil(lambda: other.session.place is Place.TRADE_OFF)
    after = other.page(Place.TRADE_OFF).trials.figure
    for a, b in zip(before.series, after.series, strict=True):
        np.testing.assert_array_equal(a.y, b.y)
    assert other.windowTitle().startswith("rig")


def test_an_example_opens_from_the_start_page_and_a_dropped_project_replaces_it(
    window, session, click, settle, answer, finished_work, tmp_path
):
    click(window.page(Place.START).examples["mimo"])
    settle()
    assert session.place is Place.LOAD
    assert len(session.work.plan.measurements[0].outputs) == 2
    save_project(Project(finished_work, step=Step.SIMULATE), tmp_path / "rig.nlss")
    dropped = QMimeData()
    dropped.setUrls([QUrl.fromLocalFile(tmp_path / "rig.nlss")])
    how = (Qt.DropAction.CopyAction, dropped, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier)
    answer(Answer.Discard)
    window.dropEvent(QDropEvent(QPointF(400, 300), *how))
    settle()
    assert (session.place, session.path) == (Place.SIMULATE, tmp_path / "rig.nlss")


def test_unsaved_changes_are_asked_about_and_saved_on_closing(
    window, session, settle, finished_work, answer, choose_file, tmp_path
):
    session.set_work(finished_work)
    asked = answer(Answer.Cancel)
    menu_item(window, "New project").trigger()
    assert not window.close()
    assert (len(asked), session.work) == (2, finished_work)
    answer(Answer.Save)
    choose_file(tmp_path / "rig.nlss")
    window.close()
    settle()
    assert not window.isVisible()
    assert load_project(tmp_path / "rig.nlss").work.is_done(Step.OPTIMIZE)


def test_a_damaged_project_or_a_failed_save_leaves_the_work_open(
    window, session, settle, finished_work, answer, choose_file, tmp_path
):
    session.set_work(finished_work)
    (tmp_path / "bad.nlss").write_bytes(b"PK and nothing more")
    answer(Answer.Discard)
    window.open_path(tmp_path / "bad.nlss")
    settle()
    assert "bad.nlss" in window.banner.message.text()
    answer(Answer.Save)
    choose_file(tmp_path / "no such folder" / "rig.nlss")
    window.close()
    settle()
    assert "rig.nlss" in window.banner.message.text()
    assert window.isVisible()
    assert (session.work, session.modified) == (finished_work, True)


@pytest.mark.autosaves
def test_the_best_model_of_a_killed_run_is_offered_back(
    window, open_window, mid_run, finished_work, click, qtbot
):
    saved = window.documents.autosave.path
    qtbot.waitUntil(saved.exists)
    assert not leftovers()  # a live window's work is not up for recovery
    shutil.copytree(
        saved.parent, saved.parent.with_name("killed")
    )  # a kill leaves the file, and no live lock
    other = open_window()
    click(other.page(Place.START).recover_buttons[0])
    qtbot.waitUntil(lambda: other.session.place is Place.OPTIMIZE)
    recovered = other.session.work.optimization.fit.validation
    assert recovered.rmse == finished_work.optimization.fit.validation.rmse
    assert other.session.modified
    assert not leftovers()


@pytest.mark.parametrize("ending", ["cancel", "quick cancel", "failure", "change"])
def test_an_interrupted_run_leaves_its_best_model_in_the_list(
    window, session, mid_run, finished_work, click, settle, ending
):
    if ending == "cancel":
        click(window.footer.cancel)
    elif ending == "quick cancel":  # the worker has ended before the window hears of it
        job = session.jobs.shown
        job.cancel()
        job.wait()
    elif ending == "failure":
        mid_run.set()
    else:
        session.change_settings(order=1)
    settle()
    assert session.work.optimization is None
    assert [entry.work for entry in session.project.kept] == [finished_work]
    assert ("It failed" if ending == "failure" else "'Model 1' under Compare") in window.banner.message.text()


@pytest.mark.autosaves
def test_closing_in_mid_run_leaves_no_thread_and_no_autosave(
    window, session, mid_run, answer, user_folder, qtbot
):
    qtbot.waitUntil(window.documents.autosave.path.exists)
    answer(Answer.Discard)
    assert window.close()
    assert session.jobs.idle
    assert not list(user_folder.glob("autosave/*"))


def test_models_are_overlaid_renamed_restored_and_deleted(
    window, session, finished_work, click, settle, answer
):
    session.open(Project().with_work(finished_work))
    session.change_settings(iterations=2)
    session.run_to(Step.OPTIMIZE)
    settle()
    click(window.sidebar.buttons[Place.COMPARE])
    settle()
    page = window.page(Place.COMPARE)
    assert [series.name for series in page.view.output.figure.series] == ["Measured", "Model 1", "Model 2"]

    QTest.keyClick(page.table, Qt.Key.Key_Up)
    click(page.rename)
    editor = page.table.findChild(QLineEdit)
    QTest.keyClicks(editor, "<i>Long run")
    QTest.keyClick(editor, Qt.Key.Key_Return)
    QApplication.processEvents()
    settle()
    assert [entry.name for entry in session.project.kept] == ["<i>Long run", "Model 2"]

    click(page.export)
    assert (session.place, session.work) == (Place.EXPORT, finished_work)
    click(window.sidebar.buttons[Place.COMPARE])
    QTest.keyClick(page.table, Qt.Key.Key_Down)
    answer(Answer.Yes)
    click(page.delete)
    assert [row[0] for row in page.table.texts()] == ["<i>Long run"]
