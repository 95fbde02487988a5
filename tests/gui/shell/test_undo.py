"""Nothing is lost: Undo and Redo, the project's name, and the best model so far."""

import os
import shutil
from dataclasses import replace

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from nlss_algo.project.file import load_project, save_project
from nlss_algo.workflow.work import Project, Step
from nlss_gui.state import actions
from nlss_gui.state.places import Place
from nlss_gui.widgets.files import Answer
from tests.gui.pages.judged import judged

pytestmark = pytest.mark.usefixtures("painted_at_the_end")


@pytest.fixture
def ctrl(window, qtbot):
    window.activateWindow()
    qtbot.waitUntil(window.isActiveWindow)
    return lambda key: QTest.keyClick(
        QApplication.focusWidget() or window, key, Qt.KeyboardModifier.ControlModifier
    )


@pytest.fixture
def saved(window, settle, finished_work, tmp_path):
    """The path of a saved project, which is open."""
    path = tmp_path / "rig.nlss"
    save_project(Project(step=Step.LINEAR).with_work(finished_work), path)
    window.open_path(path)
    settle()
    return path


def test_one_ctrl_z_takes_back_a_typed_order_and_its_run(session, show, settle, finished_work, ctrl):
    field = show(finished_work, Place.LINEAR).fields["order"]
    field.setFocus()
    field.lineEdit().selectAll()
    QTest.keyClicks(field, "1\r")
    settle()
    changed = session.work
    assert changed.linear.fit.model.order == 1
    assert field.hasFocus()
    ctrl("z")
    assert (session.work, field.currentText()) == (finished_work, "3")
    session.go(Place.EXPORT)
    ctrl("y")
    assert (session.work, session.place) == (changed, Place.LINEAR)


def test_undoing_a_run_or_a_deletion_costs_no_model(
    window, session, show, click, settle, finished_work, answer
):
    def models():
        return [entry.name for entry in session.project.kept]

    page = show(finished_work, Place.COMPARE)
    assert not window.edits.undo.isEnabled()
    answer(Answer.Yes)
    click(page.delete)
    session.run([actions.Action("Optimizing", Step.OPTIMIZE, lambda work, _: judged(work, factor=0.5))])
    settle()
    second = session.work
    click(window.edits.undo)
    assert session.work is finished_work
    click(window.edits.undo)
    assert [entry.work for entry in session.project.kept] == [finished_work, second]
    assert len(set(models())) == 2
    click(window.edits.redo)
    assert [entry.work for entry in session.project.kept] == [second]
    session.change_settings(order=1)
    assert not window.edits.redo.isEnabled()


def test_other_data_are_never_saved_over_the_open_project(
    window, session, saved, settle, ctrl, choose_file, tmp_path
):
    before = saved.read_bytes()
    data = tmp_path / "other.csv"
    data.write_text("u,y\n" + "".join(f"{i % 7},{i % 5}\n" for i in range(199)))
    choose_file(data)
    ctrl("d")
    settle()
    assert window.windowTitle().startswith("Untitled")
    choose_file(tmp_path / "other.nlss")
    ctrl("s")
    settle()
    assert saved.read_bytes() == before
    assert load_project(tmp_path / "other.nlss").work.plan.files[0].name == "other.csv"
    ctrl("z")  # nor the old data over the new project
    assert (session.path, session.work.is_done(Step.OPTIMIZE)) == (saved, True)


@pytest.mark.parametrize(("saved_since", "title"), [(False, "rig"), (True, "Untitled")])
@pytest.mark.autosaves
def test_recovered_work_has_its_name_unless_that_file_is_newer(
    window, session, saved, open_window, click, qtbot, saved_since, title
):
    session.change_settings(iterations=7)
    folder = window.documents.autosave.path.parent
    qtbot.waitUntil(lambda: (folder / "origin").exists() and session.jobs.idle)
    shutil.copytree(folder, folder.with_name("killed"))
    if saved_since:
        os.utime(saved, (saved.stat().st_mtime + 60,) * 2)
    other = open_window()
    click(other.page(Place.START).recover_buttons[0])
    qtbot.waitUntil(lambda: other.session.work.settings.iterations == 7)
    assert other.windowTitle().startswith(title)
    assert "Save the project" in other.banner.remedies.buttons


@pytest.mark.parametrize(("factor", "stays"), [(2.0, True), (1.01, False)])
def test_a_second_search_replaces_the_model_unless_it_is_clearly_worse(
    window, session, show, click, settle, finished_work, monkeypatch, factor, stays
):
    second = judged(finished_work, factor=factor)
    monkeypatch.setattr(actions, "SEARCH", replace(actions.SEARCH, function=lambda *_: second))
    show(finished_work, Place.OPTIMIZE)
    click(window.footer.automatic)
    settle()
    assert session.work is (finished_work if stays else second)
    assert window.banner.isVisible() == stays
    if stays:
        click(window.banner.remedies.buttons["Use 'Model 2'"])
        assert session.work is second


def test_a_worse_model_from_other_settings_leads_back_to_the_best(
    window, session, show, click, settle, finished_work
):
    page = show(finished_work, Place.EXPORT)
    session.change_settings(iterations=1)
    assert list(page.remedies.buttons) == ["Use 'Model 1'"]
    click(page.empty_button)
    settle()
    assert "'Model 1' has a smaller expected error" in window.banner.message.text()
    assert "'Model 1' has a smaller expected error" in page.sentence.text()
    click(page.remedies.buttons["Use 'Model 1'"])
    assert session.work is finished_work
    assert not page.remedies.isVisible()
