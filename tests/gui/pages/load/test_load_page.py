import numpy as np
import pytest
from PySide6.QtCore import QPointF, Qt
from PySide6.QtWidgets import QDialogButtonBox, QLineEdit, QPushButton

from nlss_algo.data.plan import Purpose, Source
from nlss_algo.data.recording import Signal
from nlss_gui.pages.load.dialog import FormDialog
from nlss_gui.pages.load.file_text import FileText
from nlss_gui.pages.load.tree import INPUT, NAME, OUTPUT, UNIT, USE
from nlss_gui.state.places import Place
from tests.algo.data.made_data import experiment, respond, write_csv

pytestmark = pytest.mark.usefixtures("painted_at_the_end")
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


def test_ticks_mark_channels_and_undo_takes_them_back(window, page, load, click):
    load()
    click(*cell(page.tree, page.tree.channels[Source(0, 0, 1)], INPUT))
    assert [signal.name for signal in page.preview.dataset.inputs] == ["a", "b"]
    click(*cell(page.tree, page.tree.channels[Source(0, 0, 2)], OUTPUT))
    assert page.blocked().startswith("Mark at least one input and one output")
    click(window.edits.undo)
    click(window.edits.undo)
    assert (page.blocked(), page.preview.dataset.inputs) == ("", (Signal("a"),))
    click(window.edits.redo)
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
    page.window().setUpdatesEnabled(True)
    load()
    plot = page.plots.plots[0]
    area = plot.view.viewport()

    def at(seconds):
        return plot.view.mapFromScene(plot.canvas.mapViewToScene(QPointF(seconds, 0)))

    qtbot.wait(20)
    qtbot.mouseMove(area, at(15))
    qtbot.mousePress(area, LEFT, pos=at(15))
    for seconds in (14, 12, 10):
        qtbot.wait(20)
        qtbot.mouseMove(area, at(seconds))
    qtbot.mouseRelease(area, LEFT, pos=at(10))
    qtbot.waitUntil(lambda: bool(page.editor.plan.measurements[0].spans))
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
    choose(page.prepare_menu, "Keep fewer samples")
    fields, ok = open_dialog(page)
    fields["Factor"].setValue(4)
    click(ok)
    assert (page.preview.dataset.sample_rate, page.steps.buttons[0].text()) == (12.5, "Keep 1 sample in 4  ✕")
    click(page.steps.buttons[0])
    assert page.preview.dataset.sample_rate == 50


def test_missing_values_block_the_way_until_they_are_dealt_with(page, load, choose):
    load(u=U, y=np.where(np.arange(1000) == 500, np.nan, Y))
    assert "missing values in row 500" in page.blocked()
    assert "--" not in page.sentence.text()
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


def offered(page):
    return page.remedies.buttons


def test_bad_samples_are_marked_and_one_click_puts_them_back(page, load, click):
    load(time=TIME, u=U, y=np.where(np.isin(np.arange(1000), [100, 900]), -999, Y))
    signal, crosses = page.plots.plots[1].figure.series
    assert (signal.y.min() > -9, crosses.x.tolist()) == (True, [2, 18])
    assert "2 bad samples are left out" in page.sentence.text()
    click(offered(page)["Put the bad samples back"])
    assert page.preview.dataset.usable[0].y.min() == -999
    click(offered(page)["Leave the bad samples out"])
    assert page.preview.dataset.usable[0].counted == 998


def test_wraps_are_marked_and_one_click_keeps_the_jumps(page, load, click):
    angle = 200 + 300 * np.sin(TIME)
    load(time=TIME, u=np.cos(TIME), y=angle % 360)
    signal, crosses = page.plots.plots[1].figure.series[:2]
    assert np.allclose(signal.y, angle)
    assert len(crosses.x) == np.count_nonzero(np.diff(angle // 360))
    assert "made continuous" in page.sentence.text()
    click(offered(page)["Keep the jumps"])
    assert page.preview.dataset.usable[0].y.max() < 360
    click(offered(page)["Unwrap the signal"])
    assert page.preview.dataset.outputs[0].turn == 360


def test_a_channel_is_added_by_formula_after_a_mistake_was_corrected(page, load, choose, click, qtbot):
    load(time=TIME, u=U, y=Y)
    choose(page.prepare_menu, "Add a channel by formula")
    fields, ok = open_dialog(page)
    for name, text in (("Name", "Drive power"), ("Formula", "u * yy"), ("Unit", "W")):
        qtbot.keyClicks(fields[name], text)
    click(ok)
    assert "no channel 'yy'" in ok.window().mistake.text()
    qtbot.keyClick(fields["Formula"], Qt.Key.Key_Backspace)
    click(ok)
    item = page.tree.channels[Source(0, 0, 2)]
    assert (item.text(NAME), item.text(UNIT)) == ("Drive power", "W")
    np.testing.assert_allclose(page.editor.plan.channel(Source(0, 0, 2)).values, U * Y)


def test_clicks_in_the_file_s_text_choose_the_first_line_and_the_time(page, load, click):
    load(time=TIME, u=U, late=1e3 + 7 * TIME**2, y=Y)
    click(page.correct_button)
    _, ok = open_dialog(page)
    text = ok.window().findChild(FileText)
    marks = text.extraSelections()
    assert marks[1].cursor.selectedText() == f"{U[0]:.17g}"
    cursor = marks[4 * 3 + 2].cursor  # in the fourth row, which is line 5
    cursor.setPosition(cursor.selectionStart() + 2)
    click(text.viewport(), text.cursorRect(cursor).center())
    links = {link.text(): link for link in ok.window().findChildren(QPushButton)}
    click(links["Start at line 5"])
    click(links["Column 3 is the time"])
    click(ok)
    (table,) = page.editor.plan.files[0].tables
    np.testing.assert_allclose(table.time, 1e3 + 7 * TIME[3:] ** 2)


@pytest.fixture
def describe_step(page, click, qtbot):
    def type_in(after, time=""):
        click(offered(page)["Describe the step…"])
        fields, ok = open_dialog(page)
        assert not ok.isEnabled()
        qtbot.keyClicks(fields["to"], after)
        qtbot.keyClicks(fields["at time (s)"], time)
        click(ok)

    return type_in


def test_step_responses_without_an_input_are_described_in_turn(
    page, load, describe_step, choose, choose_file, click, tmp_path
):
    load(time=TIME + 7, speed=1 - np.exp(-TIME / 3))
    describe_step("12,5")
    assert (page.blocked(), page.preview.dataset.usable[0].u.max()) == ("", 12.5)
    assert page.tree.topLevelItem(0).child(0).text(NAME) == "Input"
    choose_file(write_csv(tmp_path / "more.csv", time=TIME + 7, speed=1 - np.exp(-np.maximum(TIME - 4, 0))))
    choose(page.add_menu, "As further")
    describe_step("6", "4")
    assert np.flatnonzero(page.preview.dataset.usable[1].u == 6)[0] == 200
    click(page.steps.buttons[0])
    assert page.blocked()


def test_step_responses_opened_together_become_recordings(page, choose, click, qtbot, settle, tmp_path):
    rise = 1 - np.exp(-TIME / 3)
    page.open_paths([write_csv(tmp_path / f"{n}.csv", time=TIME, speed=n * rise) for n in (1, 2, 3)])
    settle()
    choose(page.prepare_menu, "Describe a step")
    fields, ok = open_dialog(page)
    fields["Recording"].setCurrentText("All recordings")
    qtbot.keyClicks(fields["to"], "5")
    click(ok)
    assert [round(r.y.max()) for r in page.preview.dataset.usable] == [1, 2, 3]


@pytest.mark.parametrize(
    ("first", "way"), [("input", "Add the other file…"), ("output", "As further"), ("input", "As validation")]
)
def test_adding_the_other_side_leads_on(page, load, choose, choose_file, click, tmp_path, first, way):
    sides = {"input": U, "output": Y}
    load(time=TIME, **{first: sides.pop(first)})
    choose_file(write_csv(tmp_path / "other.csv", time=TIME, **sides))
    click(offered(page)[way]) if way in offered(page) else choose(page.add_menu, way)
    np.testing.assert_array_equal(page.preview.dataset.usable[0].y[:, 0], Y)


@pytest.mark.parametrize(
    ("columns", "remedy"),
    [
        ({"u": U, "y": np.where(TIME == 5, np.nan, Y)}, "Fill short gaps"),
        ({"u": U, "y": np.where(TIME == 5, np.nan, Y)}, "Split at gaps"),
        ({"u": Y + 0.01 * U[::-1], "y": U}, "Swap input and output"),
        ({"u": np.pad(U, 600), "y": respond(np.pad(U, 600))}, "Use all samples"),
    ],
)
def test_a_remedy_that_a_message_names_is_a_button_that_mends_it(page, load, click, columns, remedy):
    load(**columns)
    click(offered(page)[remedy])
    assert (page.blocked(), remedy in offered(page)) == ("", False)


def test_a_poor_range_of_ones_own_can_be_handed_back(page, load, click, qtbot, settle):
    load()
    page.ranges.stop.selectAll()
    qtbot.keyClicks(page.ranges.stop, "3\r")
    settle()
    assert page.blocked()
    click(offered(page)["Choose the ranges automatically"])
    assert sizes(page) == [750, 250, 0]


def test_typing_a_unit_keeps_every_result(show, finished_work, session, qtbot, settle):
    page = show(finished_work, Place.LOAD)
    page.tree.setCurrentItem(page.tree.channels[Source(0, 0, 1)], UNIT)
    qtbot.keyClick(page.tree, Qt.Key.Key_F2)
    box = page.tree.findChild(QLineEdit)
    qtbot.keyClicks(box, "bar")
    qtbot.keyClick(box, Qt.Key.Key_Return)
    qtbot.wait(1)
    settle()
    work = session.work
    models = [fit.model for fit in work.fits.values()]
    assert {part.outputs for part in (work.dataset, *models, models[-1].linear)} == {
        (Signal("Sensor", "bar"),)
    }
    assert models[-1].system is finished_work.optimization.fit.model.system
    assert [entry.work for entry in session.project.kept] == [work]
    session.undo()
    assert [session.work] == [entry.work for entry in session.project.kept] == [finished_work]


def test_the_channel_table_is_at_hand_and_a_small_window_needs_no_sideways_scrolling(
    window, page, load, qtbot
):
    load(time=TIME, u=U, y=np.where(TIME == 5, -999, Y))
    qtbot.waitUntil(lambda: window.focusWidget() is page.tree)
    assert page.minimumSizeHint().width() <= 680
