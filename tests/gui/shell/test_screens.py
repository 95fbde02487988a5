"""Words and screens: a small laptop, a steady layout, the theme, plots that wait, and plain words."""

import re
import threading
from dataclasses import replace

from PySide6.QtCore import QEvent, QObject, QPoint, QRect, Qt
from PySide6.QtGui import QTextDocumentFragment
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractSpinBox,
    QApplication,
    QComboBox,
    QLabel,
    QPushButton,
    QTabBar,
    QTableView,
)

from nlss_algo.base.resources import resource_path
from nlss_algo.model.model import Block, BlockKind
from nlss_algo.workflow.work import Step
from nlss_gui.plots.plot import Plot
from nlss_gui.plots.wording import structure_text
from nlss_gui.state import actions
from nlss_gui.state.places import Place
from nlss_gui.widgets import theme
from nlss_gui.widgets.help import TOPICS
from nlss_gui.widgets.table import Table
from tests.algo.export.made_models import large_work

LAPTOP = (910, 440)  # 1366×768 at 150 %, less the title bar and the task bar
# Paraphrases that users did not understand, where the field has a term of its own
PARAPHRASES = re.compile(
    r"\b(memory|pieces?|bumps?|smooth steps?|kinds? of curve|trust (of|in)|"
    r"fitted numbers|the decays|foretell\w*)\b",
    re.IGNORECASE,
)
# A tiny power of ten, a long tail of digits, a negative zero, or a slow rate in Hz
NOISE = re.compile(r"\de-(1[3-9]|[2-9]\d|\d{3})|\.\d{9}|[-−]0(\.0*)?(?![\d.])|\b0\.\d{5,} Hz")
UNIT_OF_TIME = re.compile(r"\d ([mµk]?s|min|h)$")


def texts_of(page):
    yield from (widget.text() for kind in (QLabel, QAbstractButton) for widget in page.findChildren(kind))
    yield from (box.itemText(i) for box in page.findChildren(QComboBox) for i in range(box.count()))
    yield from (bar.tabText(i) for bar in page.findChildren(QTabBar) for i in range(bar.count()))
    for table in page.findChildren(Table):
        yield from (cell for row in table.texts() for cell in row)
    for plot in page.findChildren(Plot):
        yield from (plot.figure.x.quantity, plot.figure.y.quantity)


def assert_no_page_scrolls_sideways_on_a_small_laptop(window, settle, places):
    window.resize(*LAPTOP)
    too_wide = {}
    for place in places:
        page = window.page(place)
        page.expert.toggle.click()
        window.session.go(place)
        settle()
        QApplication.processEvents()
        if page.width() > page.parentWidget().width():
            too_wide[place] = page.width() - page.parentWidget().width()
    assert too_wide == {}
    assert window.size().toTuple() == LAPTOP
    assert window.sidebar.height() <= window.sidebar.parentWidget().height()


def test_eight_long_names_widen_no_page(window, show, settle):
    window.resize(*LAPTOP)
    show(large_work(), Place.START)
    places = [place for place in Place if place is not Place.LINEAR]  # that work has no frequency response
    assert_no_page_scrolls_sideways_on_a_small_laptop(window, settle, places)


def test_every_page_fits_names_its_controls_and_has_readable_words_and_numbers(
    window, session, show, settle, finished_work
):
    show(finished_work, Place.START)
    found = {"sidebar": [place.value for place in Place] + [action.title for action in actions.STEPS]}
    for place in Place:
        session.go(place)
        settle()
        QApplication.processEvents()
        page = window.page(place)
        assert page.size().boundedTo(page.parentWidget().size()) == page.size(), place
        for kind in (QPushButton, QComboBox, QAbstractSpinBox, QTableView):
            for control in filter(kind.isVisible, page.findChildren(kind)):
                assert control.accessibleName(), (place, control)
                assert control.toolTip() or kind is QTableView, (place, control.accessibleName())
        found[place] = set(texts_of(page))
        for table in page.findChildren(Table):
            for column in zip(*table.texts(), strict=True):
                assert len({unit for cell in column for unit in UNIT_OF_TIME.findall(cell)}) <= 1, column
    assert window.size().toTuple() == (1280, 720)
    for topic in TOPICS:
        text = resource_path(f"help/{topic}.md").read_text(encoding="utf-8")
        found[topic] = text.splitlines()
    everything = [(where, text) for where, texts in found.items() for text in texts]
    assert [one for one in everything if PARAPHRASES.search(one[1]) or NOISE.search(one[1])] == []
    assert_no_page_scrolls_sideways_on_a_small_laptop(window, settle, Place)


def test_terms_are_explained_in_tooltips_and_the_answer_names_its_output(show, finished_work):
    page = show(finished_work, Place.TERMS)
    assert "<b>Neuron</b>" in page.sentence.toolTip()
    page.say("The error of 'State' is 3 ms.")
    assert page.sentence.toolTip() == ""
    headline = show(finished_work, Place.EXPORT).answer.headline
    assert "V in 'Sensor'" in headline.text()


def test_a_cell_that_may_be_cut_short_is_whole_in_its_tooltip(qtbot):
    table, name = Table(), "Temperature of the <b>upper</b> bearing"
    qtbot.addWidget(table)
    table.fill(["Output", "RMSE"], [[name, "1 K"]])
    assert QTextDocumentFragment.fromHtml(table.item(0, 0).toolTip()).toPlainText() == name
    assert "Root mean square" in table.horizontalHeaderItem(1).toolTip()


def test_a_long_text_in_the_last_column_wraps_while_the_table_is_narrow(qtbot):
    table = Table()
    qtbot.addWidget(table)
    table.fill(["Constant", "Meaning"], [["lag", "time constant after the input has fallen"], ["k", "gain"]])
    table.fit_height(2)
    table.show()
    for width, wraps in ((220, True), (800, False)):
        table.setFixedWidth(width)
        QApplication.processEvents()
        assert (table.rowHeight(0) > table.rowHeight(1)) == wraps
        assert table.viewport().height() >= table.rowHeight(0) + table.rowHeight(1)


def test_a_long_notice_does_not_cover_the_answer(window, session, show, finished_work):
    page = show(finished_work, Place.EXPORT)
    session.warn("The file could not be saved. " * 30)
    QApplication.processEvents()
    notice, answer = (QRect(w.mapTo(window, QPoint()), w.size()) for w in (window.banner, page.answer))
    assert window.banner.isVisible()
    assert not notice.intersects(answer)


def test_a_model_is_described_by_its_blocks_or_its_neurons(finished_work):
    linear, model = finished_work.linear.fit.model, finished_work.optimization.fit.model
    assert structure_text(linear) == "Linear, with 3 states"
    assert f"{model.system.g.units} neurons at the output" in structure_text(model)
    blocks = Block(BlockKind.DEAD_ZONE, 0, 0), Block(BlockKind.LINEAR, 0, 0, order=1)
    plain = replace(model, blocks=blocks, delays=(20,))
    assert structure_text(plain) == "Dead zone, then linear dynamics (order 1); a delay of 20.0 ms"


def test_saving_moves_and_covers_no_button(window, show, click, settle, finished_work, choose_file, tmp_path):
    page = show(finished_work, Place.EXPORT)
    buttons = [button for button in window.findChildren(QAbstractButton) if button.isVisible()]
    before = [button.mapTo(window, QPoint()) for button in buttons]
    choose_file(tmp_path / "rig")
    click(page.save_button)
    settle()
    QApplication.processEvents()
    assert window.banner.isVisible()
    assert [button.mapTo(window, QPoint()) for button in buttons] == before
    assert window.childAt(page.save_button.mapTo(window, QPoint(5, 5))) is page.save_button


def test_a_new_theme_restyles_a_hidden_page_only_when_it_is_shown(window, session, show, finished_work):
    class Counter(QObject):
        changes = 0

        def eventFilter(self, _watched, event):
            self.changes += event.type() == QEvent.Type.StyleChange
            return False

    hidden, counter = show(finished_work, Place.OPTIMIZE), Counter()
    hidden.curve.installEventFilter(counter)
    session.go(Place.START)
    view = next(action.menu() for action in window.menuBar().actions() if action.text() == "&View")
    next(item for item in view.actions()[-1].menu().actions() if item.text() == "Dark").trigger()
    assert window.sidebar.grab().toImage().pixelColor(2, 2).name() == theme.DARK.side
    assert counter.changes == 0
    session.go(Place.OPTIMIZE)
    assert counter.changes > 0
    assert hidden.curve.grab().toImage().pixelColor(5, 20).name() == theme.DARK.card
    assert hidden.sentence.palette().windowText().color().name() == theme.DARK.text


def test_plots_say_that_they_wait_and_show_no_axes(window, session, show, click, settle, finished_work):
    for action in actions.STEPS[1:]:
        page, go_on = show(finished_work.without(action.step), Place.of(action.step)), threading.Event()
        session.run([replace(action, function=lambda *_, go_on=go_on: go_on.wait(60) and finished_work)])
        QApplication.processEvents()
        plots = [plot for plot in page.findChildren(Plot) if plot.isVisible()]
        notes = {plot.note.text() if plot.note.isVisible() else "" for plot in plots}
        pictures = [plot.view.grab().toImage() for plot in plots]
        go_on.set()
        assert notes == {"Working on it…"}, action.step
        assert all(len(set(memoryview(picture.constBits()).cast("I"))) == 1 for picture in pictures)
        settle()
        assert not any(plot.note.isVisible() for plot in plots)
    assert session.work.is_done(Step.OPTIMIZE)


def test_the_list_of_pages_is_one_tab_stop_with_arrow_keys(window, session, qtbot):
    window.activateWindow()
    qtbot.waitUntil(window.isActiveWindow)
    window.sidebar.buttons[Place.START].setFocus()
    for key in (Qt.Key.Key_Down, Qt.Key.Key_Down, Qt.Key.Key_Up):
        QTest.keyClick(QApplication.focusWidget(), key)
    assert session.place is Place.LOAD
    for _ in range(2):  # past Help
        QTest.keyClick(QApplication.focusWidget(), Qt.Key.Key_Tab)
    assert window.page(Place.LOAD).isAncestorOf(QApplication.focusWidget())


def test_the_channel_table_is_the_first_tab_stop_of_its_page(window, show, small_work, qtbot):
    page = show(small_work, Place.LOAD)
    window.activateWindow()
    qtbot.waitUntil(window.isActiveWindow)
    window.sidebar.buttons[Place.LOAD].setFocus()
    for _ in range(2):  # past Help
        QTest.keyClick(QApplication.focusWidget(), Qt.Key.Key_Tab)
    assert QApplication.focusWidget() is page.tree


def test_a_run_does_not_widen_the_window(window, session, show, settle, finished_work):
    show(finished_work, Place.OPTIMIZE)
    QApplication.processEvents()
    window.resize(window.minimumWidth(), LAPTOP[1])
    before = window.size()
    session.run([replace(actions.OPTIMIZE, function=lambda work, _: work)])
    settle()
    assert window.size() == before
