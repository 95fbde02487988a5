import shutil
import subprocess

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QDialogButtonBox, QPushButton

from nlss_algo import load_model, save_model
from nlss_gui.pages.load.dialog import FormDialog
from nlss_gui.plots.series import Style
from nlss_gui.state.places import Place
from tests.algo.prediction.rig_logs import rig_log, rig_model, write_log

pytestmark = pytest.mark.usefixtures("painted_at_the_end")


@pytest.fixture
def logs(tmp_path):
    return [
        write_log(tmp_path / f"day{day}.csv", *rig_log(day, 1 if day < 3 else 0.85)) for day in range(1, 5)
    ]


@pytest.fixture
def use(window, settle, tmp_path):
    window.open_path(*save_model(rig_model(), tmp_path / "rig.npz"))
    settle()
    return window.page(Place.USE)


@pytest.fixture
def accept(window, click, settle):
    def press_ok():
        dialog = next(one for one in window.findChildren(FormDialog) if one.isVisible())
        click(dialog.buttons.button(QDialogButtonBox.StandardButton.Ok))
        settle()

    return press_ok


def test_many_logs_go_from_a_run_to_the_check_an_update_and_a_report(
    window, use, logs, click, settle, choose_file, accept, tmp_path
):
    choose_file(*logs)
    click(use.data_button)
    settle()
    assert "one log of 4" in use.sentence.text()
    assert use.answer.headline.text().startswith("Yes")
    QTest.keyClick(use.log, Qt.Key.Key_End)
    settle()
    assert use.answer.headline.text().startswith("No: on these data")

    click(next(one for one in use.remedies.findChildren(QPushButton) if one.isVisible()))
    settle()
    page = window.page(Place.CHECK)
    assert "the gain is 15 % lower (14 to 16), from 'day3.csv' on" in page.answer.headline.text()
    assert [row[4] for row in page.table.texts()] == ["Same", "Same", "Changed", "Changed"]
    page.trend.clicked.emit(1.2)
    settle()
    assert page.log.title.text() == "day1.csv"
    assert [one.name for one in page.log.figure.series] == ["Measured", "Predicted"]

    choose_file(tmp_path / "new")
    click(page.update_button)
    settle()
    assert "15 % lower" in load_model(tmp_path / "new.mat").notes[-1]

    choose_file(tmp_path / "boss")
    click(page.report_button)
    QTest.keyClicks(page.findChild(FormDialog).author, "<b>Night shift")
    accept()
    assert (tmp_path / "boss.pdf").exists()
    if shutil.which("pdftotext"):
        text = subprocess.check_output(["pdftotext", tmp_path / "boss.pdf", "-"], encoding="utf-8")
        assert "<b>Night shift" in text
        assert "day4.csv" in text


def test_channels_can_be_chosen(window, use, click, settle, choose_file, accept, tmp_path):
    u, y = rig_log()
    page = window.page(Place.CHECK)
    window.session.check_wanted.emit(use.chooser.entry, [write_log(tmp_path / "a.csv", y, u, "time,a,b")])
    settle()
    assert page.table.texts()[0][4] != "Same"
    click(page.channels)
    for box, key in zip(page.findChild(FormDialog).fields, (Qt.Key.Key_End, Qt.Key.Key_Home), strict=True):
        QTest.keyClick(box, key)
    accept()
    assert page.table.texts()[0][4] == "Same"


def test_a_step_beyond_the_measured_output_is_dashed_and_promises_nothing(window, settle, tmp_path):
    window.open_path(*save_model(rig_model(output_max=55), tmp_path / "rig.npz"))
    settle()
    page = window.page(Place.USE)
    QTest.keyClick(page.source, Qt.Key.Key_Down)
    settle()
    assert "no error can be promised" in page.answer.headline.text()
    assert Style.DASHED in [one.style for one in page.view.top.figure.series]


def test_saved_models_are_compared_on_one_log(window, logs, click, settle, choose_file, tmp_path):
    window.session.go(Place.COMPARE)
    page = window.page(Place.COMPARE)
    for name, expected in (("tight", 0.05), ("wide", 2.0)):
        choose_file(*save_model(rig_model(expected), tmp_path / f"{name}.npz"))
        click(page.model_button)
        settle()
    choose_file(logs[-1])
    click(page.data_button)
    settle()
    wide, tight = page.table.texts()
    assert (wide[1], tight[1]) == ("Yes", "No (here)")
    assert wide[3:6] == tight[3:6] == [wide[3], "0.700", "15.0 s"]
    assert [one.name for one in page.steps.figure.series] == ["wide.npz", "tight.npz"]


def test_a_file_is_not_run_through_the_model_of_other_data(
    show, window, finished_work, logs, click, settle, choose_file, physical_work
):
    page = show(finished_work, Place.USE)
    choose_file(logs[0])
    click(page.data_button)
    settle()
    assert page.view.outcome is not None
    window.session.set_work(physical_work)
    settle()
    assert page.view.outcome is None
