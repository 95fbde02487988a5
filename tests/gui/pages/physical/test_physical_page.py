"""From a template or a text to its constants, and what the equations miss."""

from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from nlss_algo.data.from_arrays import plan_from_arrays
from nlss_algo.data.recording import Signal
from nlss_algo.examples.templates import templates
from nlss_algo.project.file import load_project
from nlss_algo.workflow.work import Work
from nlss_gui.state.places import Place
from nlss_gui.widgets.files import Answer
from tests.gui.pages.typing_in import type_into

pytestmark = pytest.mark.usefixtures("painted_at_the_end")
LEFT = Qt.MouseButton.LeftButton
OWN = "h' = a*Pump - b*sqrt(h); Level = h"


def pick(page, name):
    listed = page.form.list
    item = listed.item(list(templates()).index(name))
    listed.scrollToItem(item)
    QTest.mouseClick(listed.viewport(), LEFT, pos=listed.visualItemRect(item).center())


def open_tab(page, view):
    bar = page.tabs.tabBar()
    QTest.mouseClick(bar, LEFT, pos=bar.tabRect(page.tabs.indexOf(view)).center())
    assert view.isVisible()


def open_from(page, words):
    page.editor.menu.aboutToShow.emit()
    next(action for action in page.editor.menu.actions() if words in action.text()).trigger()


def test_a_template_gives_the_constants_that_were_not_filled_in(
    window, session, show, click, settle, tank_work
):
    show(tank_work, Place.LOAD)
    click(window.footer.physical)
    settle()
    page = window.page(Place.PHYSICAL)
    pick(page, "one_tank")
    for name, value in {"pump_start": "0", "offset": "0,0", "top": "100"}.items():
        type_into(page.form.fields.known[name], value)
    click(page.form.fit)
    settle()
    assert page.answer.isVisible()
    rows = {name: (float(value), unit) for name, value, _, unit, _ in page.result.table.texts()}
    assert rows["pump"][0] == pytest.approx(0.2, rel=0.02)
    assert rows["outflow"] == (pytest.approx(0.1, rel=0.02), "√m/s")
    assert len(rows) == 2
    assert [line.name for line in page.result.simulation.output.figure.series] == [
        "Measured",
        "Physical model",
    ]
    click(window.edits.undo)
    assert session.work.optimization is None
    assert page.form.fields.known["top"].isVisible()
    assert page.form.fields.known["top"].text() == "100"


def test_every_template_has_a_picture_and_says_when_the_channels_do_not_suit_it(show, tank_work):
    page = show(tank_work, Place.PHYSICAL)
    for name, template in templates().items():
        pick(page, name)
        assert page.form.title.text() == template.title
        assert not page.form.picture.pixmap().isNull()
        suits = len(template.inputs) == len(template.outputs) == 1
        assert (page.form.fit.isEnabled(), page.form.problem.isVisible()) == (suits, not suits)
        assert ("Change the channels" in page.form.remedies.buttons) != suits


@pytest.mark.parametrize("typed", ["fast", "-1", "nan"])
def test_a_value_that_a_constant_cannot_have_is_refused(show, tank_work, typed):
    page = show(tank_work, Place.PHYSICAL)
    type_into(page.form.fields.known["lag"], typed)
    assert f"'lag' takes a number of at least 0, not '{typed}'" in page.form.problem.text()
    assert not page.form.fit.isEnabled()


def test_the_fields_come_back_from_the_text_and_after_another_template(session, show, physical_work):
    record = physical_work.dataset.usable[0]
    inputs = [Signal("Fan", "A"), Signal("Pump", "V")]
    plan = plan_from_arrays(record.u[::-1] * [1, 0] + record.u * [0, 1], record.y, 1.0, inputs=inputs)
    page = show(Work(plan), Place.PHYSICAL)
    QTest.keyClick(page.form.fields.inputs[0], Qt.Key.Key_Down)
    type_into(page.form.fields.known["gain"], "-2.5e-7")
    assert "delay(u2," in session.work.equations
    pick(page, "rc")
    pick(page, "lag")
    for reopened in (False, True):
        if reopened:
            text = session.work.equations
            show(Work(plan), Place.PHYSICAL)
            show(Work(plan, equations=text), Place.PHYSICAL)
        assert page.form.fields.isVisible()
        assert page.form.fields.inputs[0].currentText() == "Pump"
        assert float(page.form.fields.known["gain"].text()) == -2.5e-7


def test_a_template_waits_while_the_channels_are_changed_for_it(session, show, click, settle, tank_work):
    page, record = show(tank_work, Place.PHYSICAL), np.random.default_rng(0).random((3, 200))
    pick(page, "mixer")
    click(page.form.remedies.buttons["Change the channels"])
    session.set_project(session.project.with_plan(plan_from_arrays(record[:2].T, record[2], 1.0)))
    session.go(Place.PHYSICAL)
    settle()
    assert (page.form.title.text(), page.form.fit.isEnabled()) == ("Mixer", True)


def test_fit_stays_in_view_on_a_small_laptop(window, show, physical_work):
    window.resize(910, 440)
    page = show(physical_work, Place.PHYSICAL)
    for view in (page.form, page.editor):
        open_tab(page, view)
        QApplication.processEvents()
        assert window.childAt(view.fit.mapTo(window, view.fit.rect().center())) is view.fit


def test_fit_puts_the_cursor_on_a_mistake(session, show, click, settle, tank_work):
    page = show(replace(tank_work, equations="# 🌊\r\nh' = a*Pump - b*sqr(h)\r\nLevel = h"), Place.PHYSICAL)
    assert "u1 is the input Pump (V)" in page.editor.channels.text()
    click(page.editor.fit)
    settle()
    assert page.editor.problem.text() == "Line 2, column 17: 'sqr' is not a function. Did you mean sqrt?"
    cursor = page.editor.text.textCursor()
    assert (cursor.blockNumber(), cursor.positionInBlock()) == (1, 16)
    QTest.keyClicks(page.editor.text, "sqrt(h) + 0*h #")
    click(page.editor.fit)
    settle()
    assert page.result.isVisible()
    assert session.work.optimization.fit.model.constants["b"]["value"] == pytest.approx(0.1, rel=0.02)


@pytest.mark.autosaves
def test_typed_text_survives_undo_autosave_and_reopening(
    window, session, show, click, settle, qtbot, tank_work
):
    page = show(tank_work, Place.PHYSICAL)
    open_tab(page, page.editor)
    QTest.keyClicks(page.editor.text, OWN)
    click(window.edits.undo)
    assert page.editor.text.toPlainText() == session.work.equations == ""
    click(window.edits.redo)
    saved = window.documents.autosave.path
    qtbot.waitUntil(
        lambda: session.jobs.idle and saved.exists() and load_project(saved).work.equations == OWN
    )
    copy = saved.parents[2] / "tank.nlss"
    copy.write_bytes(saved.read_bytes())
    show(tank_work, Place.START)
    window.open_path(copy)
    settle()
    assert page.editor.text.isVisible()
    assert page.editor.text.toPlainText() == OWN


def test_a_template_replaces_unfitted_text_only_if_the_user_agrees(
    window, session, show, click, answer, tank_work
):
    page = show(replace(tank_work, equations=OWN), Place.PHYSICAL)
    open_tab(page, page.form)
    pick(page, "one_tank")
    asked = answer(Answer.No)
    click(page.form.edit)
    assert (len(asked), session.work.equations) == (1, OWN)
    answer(Answer.Yes)
    click(page.form.edit)
    assert page.editor.text.toPlainText().startswith("# Tank with overflow")
    click(window.edits.undo)
    assert page.editor.text.toPlainText() == OWN


def test_text_opens_from_a_file_or_a_model_and_the_earlier_text_is_offered_back(
    window, session, show, click, settle, choose_file, physical_work, tmp_path
):
    page = show(physical_work, Place.PHYSICAL)
    (tmp_path / "tank.txt").write_text(OWN, encoding="utf-16")
    choose_file(tmp_path / "tank.txt")
    open_from(page, "text file")
    settle()
    assert page.editor.text.toPlainText().strip() == OWN
    assert page.result.edited.isVisible()
    open_from(page, "Model 1")
    assert session.work.equations == physical_work.equations
    assert not page.result.edited.isVisible()
    click(window.banner.remedies.buttons["Bring my text back"])
    assert session.work.equations.strip() == OWN


def test_the_table_is_copied_with_numbers_that_a_spreadsheet_reads(show, click, physical_work):
    click(show(physical_work, Place.PHYSICAL).result.copy)
    headings, *rows = (line.split("\t") for line in QApplication.clipboard().text().splitlines())
    assert headings[:3] == ["Constant", "Value", "90 % interval"]
    constants = physical_work.optimization.fit.model.constants
    assert constants["c"]["value"] < 0
    assert {row[0]: float(row[1]) for row in rows} == pytest.approx(
        {name: one["value"] for name, one in constants.items()}, rel=0.01
    )


def test_equations_from_the_search_are_neither_called_edited_nor_compared_with_it(show, corrected_work):
    found = replace(corrected_work.optimization, automatic=True)
    page = show(replace(corrected_work, equations="", optimization=found), Place.PHYSICAL)
    open_tab(page, page.result)
    assert not page.result.edited.isVisible()
    open_tab(page, page.missing)
    assert not page.missing.compare.isVisible()
    assert page.missing.correction.text().startswith("The largest correction is to")


def test_the_search_is_a_yardstick_and_the_correction_is_drawn(
    session, show, click, settle, monkeypatch, physical_work, corrected_work
):
    monkeypatch.setattr("nlss_algo.search.yardstick.identify_automatically", lambda *_: corrected_work)
    page = show(physical_work, Place.PHYSICAL)
    open_tab(page, page.missing)
    click(page.missing.compare)
    settle()
    assert "This model misses something" in page.missing.comparison.text()
    assert session.work.optimization is physical_work.optimization
    click(page.missing.correct)
    settle()
    assert "The largest correction is to" in page.missing.correction.text()
    figure, largest = page.missing.plot.figure, session.work.optimization.fit.corrections[0]
    assert (figure.x.quantity, figure.y.quantity) == (largest.along, f"Added to {largest.name}")
    assert page.missing.plot.isVisible()
    assert len(figure.series) == 2
    assert [entry.name for entry in session.project.kept] == ["Model 1", "Model 2"]
    monkeypatch.delattr("nlss_algo.search.yardstick.identify_automatically")
    session.set_work(physical_work)
    click(page.missing.compare)
    assert session.work.yardstick is corrected_work.optimization.fit


def test_a_correction_that_does_not_help_says_so_and_adds_no_model(session, show, click, settle, tank_work):
    page = show(replace(tank_work, equations=OWN), Place.PHYSICAL)
    click(page.editor.fit)
    settle()
    open_tab(page, page.missing)
    click(page.missing.correct)
    settle()
    assert page.missing.correction.text() == session.work.optimization.reason
    assert [entry.work for entry in session.project.kept] == [session.work]


def test_a_fit_becomes_current_even_if_an_earlier_model_is_better(
    session, show, click, settle, corrected_work
):
    page = show(corrected_work, Place.PHYSICAL)
    open_tab(page, page.editor)
    click(page.editor.fit)
    settle()
    assert session.work.optimization.fit.corrections == ()
    assert page.result.isVisible()
