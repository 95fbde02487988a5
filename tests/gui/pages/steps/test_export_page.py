import shlex
from dataclasses import replace

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QDialogButtonBox

from nlss_algo.base.quantities import format_quantity
from nlss_algo.data.suggest import suggest_plan
from nlss_algo.export import load_model
from nlss_algo.readers import read_file
from nlss_gui.pages.reporting import ReportDialog
from nlss_gui.pages.steps.code_options import CodeOptions
from nlss_gui.state.places import Place
from tests.algo.export.made_models import assert_same, large_work

pytestmark = pytest.mark.usefixtures("painted_at_the_end")


@pytest.fixture
def page(show, finished_work):
    return show(finished_work, Place.EXPORT)


def test_the_table_has_the_errors_of_the_three_stages(page, finished_work):
    rows = page.table.texts()
    assert [row[0] for row in rows] == ["Linear model", "Initialized model", "Optimized model"]
    for row, fit in zip(rows, finished_work.fits.values(), strict=True):
        assert row[2].startswith(format_quantity(fit.estimation.rmse[0], "V"))
        assert row[3].startswith(format_quantity(fit.validation.rmse[0], "V"))
    assert fit.validation.start in page.caption.text()


@pytest.mark.parametrize(("typed", "saved"), [("rig", "rig.mat"), ("rig.npz", "rig.npz")])
def test_the_saved_model_loads_back(
    window, page, click, settle, choose_file, tmp_path, finished_work, typed, saved
):
    choose_file(tmp_path / typed)
    click(page.save_button)
    settle()
    assert_same(load_model(tmp_path / saved), finished_work.optimization.fit.model)
    assert saved in window.banner.message.text()


def pick(page, action):
    page.code_menu.popup(page.code_button.pos())
    spot = page.code_menu.actionGeometry(action).center()
    QTest.mouseClick(page.code_menu, Qt.MouseButton.LeftButton, pos=spot)


def test_a_typed_sample_time_shows_its_error_and_reaches_the_code(
    window, page, settle, choose_file, tmp_path
):
    pick(page, page.options_action)
    dialog = page.findChild(CodeOptions)
    ok = dialog.buttons.button(QDialogButtonBox.StandardButton.Ok)
    for text, answer in (("soon", "is no sample time"), ("9e9", "Choose one from"), ("2 ms", "differs from")):
        dialog.time.setText(text[:-1])
        QTest.keyClicks(dialog.time, text[-1])
        settle()
        assert answer in dialog.answer.text()
        assert ok.isEnabled() == (text == "2 ms")
    shown = dialog.answer.text()
    QTest.mouseClick(ok, Qt.MouseButton.LeftButton)
    choose_file(tmp_path / "rig")
    pick(page, next(action for action in page.code_menu.actions() if "(.c)" in action.text()))
    settle()
    assert "0.002 s, double" in page.options_action.text()
    assert "RIG_SAMPLE_TIME 0.002 " in (tmp_path / "rig.h").read_text(encoding="utf-8")
    assert shown in window.banner.message.text()


def test_each_kind_of_code_is_saved_and_all_its_files_are_named(window, page, settle, choose_file, tmp_path):
    choose_file(tmp_path / "rig")
    told = ""
    for action in page.code_menu.actions()[:-2]:
        pick(page, action)
        settle()
        told += window.banner.message.text()
    names = {"rig.m", "rig_step.m", "rig_parameters.mat", "rig.py", "rig.c", "rig.h", "rig.st", "rig.fmu"}
    assert {path.name for path in tmp_path.iterdir()} == names
    assert all(f"'{name}'" in told for name in names)


def test_the_facts_follow_the_output_that_is_shown(show, settle):
    page = show(work := large_work(), Place.EXPORT)
    QTest.keyClick(page.simulation.channel.box, Qt.Key.Key_Down)
    settle()
    assert page.rig.text.title.endswith(work.dataset.outputs[1].name)
    assert page.rig.text.sentence in page.facts.text()


def test_the_report_is_written(page, click, settle, choose_file, tmp_path):
    choose_file(tmp_path / "notes")
    click(page.report_button)
    page.findChild(ReportDialog).accept()
    settle()
    assert (tmp_path / "notes.pdf").read_bytes().startswith(b"%PDF")


def test_a_failed_save_says_why(window, page, click, settle, choose_file, tmp_path):
    choose_file(tmp_path / "unplugged" / "rig")
    for control in (page.save_button, page.report_button):
        click(control)
        if dialog := page.findChild(ReportDialog):
            dialog.accept()
        settle()
        assert "the folder does not exist" in window.banner.message.text()
        window.banner.message.clear()


def test_copy_as_command(window, page, show, click, settle, finished_work, tmp_path):
    click(page.command_button)
    settle()
    assert "come from no file" in window.banner.message.text()
    path = tmp_path / "my run.csv"
    path.write_text("u,y\n" + "".join(f"{i % 7},{i % 5}\n" for i in range(99)))
    show(replace(finished_work, plan=suggest_plan([read_file(path)])), Place.EXPORT)
    click(page.command_button)
    settle()
    assert shlex.split(QApplication.clipboard().text())[:3] == ["nlss", "identify", str(path)]


def test_an_out_of_date_model_is_not_offered_until_it_is_made_again(page, session, click, settle):
    before = page.table.texts()
    session.change_settings(iterations=1)
    assert not page.save_button.isVisible()
    assert "has changed" in page.empty_text.text()
    click(page.empty_button)
    settle()
    assert page.save_button.isVisible()
    assert page.table.texts()[:2] == before[:2]
    assert page.table.texts()[2] != before[2]
