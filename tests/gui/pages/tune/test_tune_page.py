from dataclasses import replace

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from nlss_algo import save_model
from nlss_algo.model.trust import Answer
from nlss_algo.project.file import load_project, save_project
from nlss_algo.workflow.work import Work
from nlss_gui.report import save_report
from nlss_gui.state.places import Place
from tests.algo.control.test_settings import judged, linear
from tests.algo.export.outside import run, tool

pytestmark = pytest.mark.usefixtures("painted_at_the_end")


@pytest.fixture
def page_with(show, click, settle, choose_file, tmp_path):
    def open_model(model):
        save_model(model, tmp_path / "model.npz")
        page = show(Work(), Place.TUNE)
        choose_file(tmp_path / "model.npz")
        click(page.empty_button)
        settle()
        return page

    return open_model


def cells(table):
    return {row[0]: row[1:] for row in table.texts()}


def enter(edit, text):
    edit.selectAll()
    QTest.keyClicks(edit, text)
    QTest.keyClick(edit, Qt.Key.Key_Return)


def test_the_slider_the_form_and_todays_settings(page_with, settle, session, click, choose_file, tmp_path):
    page = page_with(linear([3], [0.1, 1], 30))
    usual = page.tuning.new.pid
    assert cells(page.view.settings)["Kp"] == [f"{usual.kp:g}", "V/(rad/s)"]
    QTest.keyClick(page.slider, Qt.Key.Key_Home)
    assert session.jobs.idle  # every position was ready
    assert page.tuning.new.pid.ki < 0.9 * usual.ki
    assert page.view.plot.figure.series[1].y is page.tuning.new.response.y

    QTest.keyClicks(page.form, "L")
    settle()
    assert cells(page.view.settings)["Ti"] == [f"{page.tuning.new.pid.ti / 60:.4g}", "min"]
    page.view.tabs.setCurrentIndex(2)
    enter(page.today.controls[1], "0,001")
    enter(page.today.controls[0], "1")
    settle()
    assert page.tuning.today.pid.ti == pytest.approx(0.06)
    assert cells(page.view.figures)["Peak Ms / Mt"][1] == "unstable"
    assert "existing settings make the loop unstable" in page.view.notes.toPlainText()
    assert not page.keep_button.isEnabled()
    choose_file(tmp_path / "pid.st")
    click(page.save_button)
    settle()
    assert f"KP : LREAL := {page.tuning.new.pid.kp}" in (tmp_path / "pid.st").read_text()


def test_a_bad_range_leaves_no_settings_in_view(page_with, settle):
    page = page_with(judged(linear([3], [0.1, 1], 30), Answer.CAUTION))
    assert page.tuning.robustness == 1.4
    page.view.tabs.setCurrentIndex(1)
    for text, words in (("wide", "needs a number"), ("-20", "the lower one first")):
        enter(page.range.edits[3], text)
        settle()
        assert words in page.sentence.text()
        assert not page.view.settings.texts()
        assert not page.save_button.isEnabled()
    enter(page.range.edits[3], "4")
    settle()
    assert page.tuning.plant.limits == (-10, 4)


def test_a_model_that_is_a_no_gets_no_settings(page_with):
    page = page_with(judged(linear([3], [0.1, 1]), Answer.NO))
    assert page.is_empty
    assert "It is noisy." in page.empty_text.text()


def test_kept_settings_come_back_with_the_project_and_stand_in_its_report(
    show, physical_work, session, settle, click, tmp_path
):
    page = show(physical_work, Place.TUNE)
    assert page.tuning.new.response.band.max() > 0
    QTest.keyClicks(page.kind, "PID")
    settle()
    QTest.keyClick(page.slider, Qt.Key.Key_End)
    click(page.keep_button)
    assert session.modified
    (kept,) = session.project.controllers
    kept = replace(kept, pid=replace(kept.pid, kp=1.25))  # as if another release had found it
    save_project(replace(session.project, controllers=(kept,)), tmp_path / "rig.nlss")
    session.open(load_project(tmp_path / "rig.nlss"))
    settle()
    assert (page.kind.currentText(), page.tuning.asked, page.tuning.new.pid.kp) == ("PID", 1.6, 1.25)
    save_report(session.work, tmp_path / "report.pdf", controllers=session.project.controllers)
    text = " ".join(run(tmp_path, tool("pdftotext"), "-layout", "report.pdf", "-").stdout.split())
    assert "Controller for 'Level'" in text
    assert "Kp 1.25 V/m" in text
    click(page.keep_button)
    assert not session.project.controllers
