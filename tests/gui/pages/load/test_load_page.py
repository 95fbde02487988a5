import numpy as np
import pytest
from PySide6.QtCore import QPointF, Qt
from PySide6.QtWidgets import QDialogButtonBox, QLineEdit

from nlss_algo.data.plan import Purpose, Source
from nlss_algo.data.recording import Signal
from nlss_gui.pages.load.dialog import FormDialog
from nlss_gui.pages.load.tree import INPUT, NAME, OUTPUT, USE
from nlss_gui.state.places import Place
from tests.algo.data.made_data import experiment, respond, write_csv

U, Y = experiment(1000)
TIME = np.arange(1000) / 50
LEFT = Qt.MouseButton.LeftButton


@pytest.fixture
def page(window):
    window.session.go(Place.LOAD)
    return window.page(Place.LOAD)


@pytest.fixture
def click(qtbot, settle):
    def click_and_wait(widget, *position):
        qtbot.mouseClick(widget, LEFT, Qt.KeyboardModifier.NoModifier, *position)
        settle()

    return click_and_wait


@pytest.fixture
def load(page, tmp_path, choose_file, click):
    def load_columns(**columns):
        choose_file(
            write_csv(tmp_path / "run.csv", **(columns or {"time": TIME, "a": U, "b": -U * Y, "c": Y}))
        )
        click(page.empty_button if page.is_empty else page.open_button)

    return load_columns


@pytest.fixture
def choose(settle):
    def choose_entry(menu, text):
        next(action for action in menu.actions() if action.text().startswith(text)).trigger()
        menu.close()
        settle()

    return choose_entry


def cell(tree, item, column):
    box = tree.visualRect(tree.indexFromItem(item, column))
    return tree.viewport(), (box.topLeft() + QPointF(9, box.height() / 2).toPoint())


def open_dialog(page):
    dialog = next(found for found in page.findChildren(FormDialog) if found.isVisible())
    fields = {field.accessibleName(): field for field in dialog.fields}
    return fields, dialog.buttons.button(QDialogButtonBox.StandardButton.Ok)


def sizes(page):
    data = page.preview.dataset
    return [sum(r.samples for r in part) for part in (data.estimation, data.validation, data.test)]


def test_a_guess_that_leaves_channels_out_says_so_until_the_user_has_ticked(page, load, click):
    load()
    assert "leave out 'b'" in page.notes.toPlainText()
    click(*cell(page.tree, page.tree.topLevelItem(0).child(1), INPUT))
    assert "guess" not in page.notes.toPlainText()


def test_other_files_start_afresh_and_recall_the_fixed_choices(page, load, finished_work, settle):
    page.session.set_work(finished_work)
    settle()
    load()
    assert page.session.work.reached is None
    assert "choices that you fixed" in page.notes.toPlainText()
    assert len(page.session.project.kept) == 1


def test_opening_a_file_is_enough_to_go_on(page, load):
    assert page.blocked()
    load()
    assert (page.blocked(), page.rate.text(), sizes(page)) == ("", "50 Hz", [750, 250, 0])
    np.testing.assert_array_equal(page.plots.plots[1].figure.series[0].y, Y)
    assert "held out" in page.notes.toPlainText()


def test_ticks_mark_channels_and_undo_takes_them_back(page, load, click):
    load()
    click(*cell(page.tree, page.tree.channels[Source(0, 0, 1)], INPUT))
    assert [signal.name for signal in page.preview.dataset.inputs] == ["a", "b"]
    click(*cell(page.tree, page.tree.channels[Source(0, 0, 2)], OUTPUT))
    assert page.blocked().startswith("Mark at least one input and one output")
    click(page.undo_button)
    click(page.undo_button)
    assert (page.blocked(), page.preview.dataset.inputs) == ("", (Signal("a"),))
    click(page.redo_button)
    assert len(page.preview.dataset.inputs) == 2


def test_a_name_and_the_rate_can_be_typed(page, load, click, qtbot, settle):
    load()
    click(*cell(page.tree, page.tree.channels[Source(0, 0, 0)], NAME))
    qtbot.keyClick(page.tree, Qt.Key.Key_F2)
    for box, text in ((page.tree.findChild(QLineEdit), "<b>Drive"), (page.rate, "2 kHz")):
        box.selectAll()
        qtbot.keyClicks(box, text)
        qtbot.keyClick(box, Qt.Key.Key_Return)
        qtbot.wait(1)
        settle()
    assert (page.preview.dataset.inputs, page.preview.dataset.sample_rate) == ((Signal("<b>Drive"),), 2000)


def test_dragging_the_edge_between_two_ranges_moves_both(page, load, qtbot, settle):
    load()
    plot = page.plots.plots[0]
    area = plot.view.viewport()

    def at(seconds):
        return plot.view.mapFromScene(plot.item.vb.mapViewToScene(QPointF(seconds, 0)))

    qtbot.wait(20)
    qtbot.mouseMove(area, at(15))
    qtbot.mousePress(area, LEFT, pos=at(15))
    for seconds in (14, 12, 10):
        qtbot.wait(20)
        qtbot.mouseMove(area, at(seconds))
    qtbot.mouseRelease(area, LEFT, pos=at(10))
    qtbot.waitUntil(lambda: bool(page.editor.past))
    settle()
    assert sizes(page) == pytest.approx([500, 500, 0], abs=5)
    assert sum(sizes(page)) == 1000


def test_a_test_range_is_added_and_its_end_typed(page, load, choose, qtbot, settle):
    load()
    choose(page.ranges.menu, "Add a test range")
    assert sizes(page) == [600, 250, 150]
    page.ranges.stop.selectAll()
    qtbot.keyClicks(page.ranges.stop, "700\r")
    settle()
    assert sizes(page) == [600, 250, 100]
    choose(page.ranges.menu, "Choose the ranges")
    assert sizes(page) == [750, 250, 0]


def test_a_second_file_serves_for_validation_or_as_a_recording(
    page, load, choose, choose_file, click, tmp_path
):
    load()
    choose_file(write_csv(tmp_path / "more.csv", time=TIME[:400], c=Y[:400], a=U[:400]))
    choose(page.add_menu, "As validation")
    assert sizes(page) == [1000, 400, 0]
    click(*cell(page.tree, page.tree.tables[1, 0], USE))
    choose(page.tree.menu, "Estimation")
    assert [m.purpose for m in page.editor.plan.measurements] == [Purpose.ESTIMATION] * 2


def test_files_of_one_channel_dropped_in_turn_are_joined(page, settle, tmp_path):
    for name, values in (("first", U), ("second", Y)):
        page.open_paths([write_csv(tmp_path / f"{name}.csv", time=TIME, CH1=values)])
        settle()
    np.testing.assert_array_equal(page.preview.dataset.estimation[0].y[:, 0], Y[:750])


def test_a_preparation_step_shows_and_can_be_removed(page, load, choose, click):
    load()
    choose(page.prepare_menu, "Decimate")
    fields, ok = open_dialog(page)
    fields["Factor"].setValue(4)
    click(ok)
    assert (page.preview.dataset.sample_rate, page.steps.buttons[0].text()) == (12.5, "Decimate by 4  ✕")
    click(page.steps.buttons[0])
    assert page.preview.dataset.sample_rate == 50


def test_missing_values_block_the_way_until_they_are_dealt_with(page, load, choose):
    load(u=U, y=np.where(np.arange(1000) == 500, np.nan, Y))
    assert "missing values in row 500" in page.blocked()
    assert "--" not in page.problem.text()
    choose(page.prepare_menu, "Split at gaps")
    assert (page.blocked(), sum(sizes(page))) == ("", 999)


def test_a_detected_period_is_offered(page, load, click):
    u = np.tile(U[:200], 5)
    load(u=u, y=respond(u) + 0.01 * U)
    assert "repeats every 200 samples" in page.steps.buttons[0].text()
    click(page.steps.buttons[0])
    assert page.preview.dataset.estimation[0].periodic
    assert "The noise on y is" in page.sentence.text()


def test_a_wrong_guess_is_corrected_and_the_marks_stay(page, load, click):
    load()
    click(*cell(page.tree, page.tree.channels[Source(0, 0, 1)], INPUT))
    click(page.correct_button)
    fields, ok = open_dialog(page)
    fields["Unit of time"].setCurrentText("ms")
    click(ok)
    assert (page.preview.dataset.sample_rate, len(page.preview.dataset.inputs)) == (50_000, 2)


def test_a_file_that_cannot_be_opened_leaves_the_work_intact(window, page, load, settle, tmp_path):
    load()
    work = window.session.work
    (tmp_path / "broken.mat").write_bytes(b"nothing")
    page.open_paths([tmp_path / "broken.mat"])
    settle()
    assert "'broken.mat' cannot be opened" in window.banner.message.text()
    assert (window.session.work, page.blocked()) == (work, "")
