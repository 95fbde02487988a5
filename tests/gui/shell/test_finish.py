"""What holds on every page: help, Tab, themes, and copying and saving plots."""

import csv
from xml.etree import ElementTree

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QImage
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from nlss_gui.plots.response import pole_rows
from nlss_gui.plots.series import Axis, Series
from nlss_gui.state.places import Place
from nlss_gui.widgets import theme
from nlss_gui.widgets.help import TOPICS
from nlss_gui.widgets.theme import Look


def test_f1_opens_the_help_of_the_page_and_every_topic_has_a_text(window, show, finished_work, qtbot):
    show(finished_work, Place.TRADE_OFF)
    window.activateWindow()
    qtbot.waitUntil(window.isActiveWindow)
    QTest.keyClick(window, Qt.Key.Key_F1)
    assert window.help.text.toPlainText().startswith(Place.TRADE_OFF.value)
    texts = set()
    for topic in TOPICS:
        window.show_help(topic)
        texts.add(window.help.text.toPlainText())
    assert len(texts) == len(TOPICS)


def test_tab_goes_from_the_settings_through_the_plots_to_next(window, show, finished_work, qtbot):
    page = show(finished_work, Place.TRADE_OFF)
    window.activateWindow()
    qtbot.waitUntil(window.isActiveWindow)
    page.fields["trade_off"].setFocus()
    stops = []
    for _ in range(12):
        QTest.keyClick(QApplication.focusWidget(), Qt.Key.Key_Tab)
        stops.append(QApplication.focusWidget())
    wanted = [page.trials, page.balance, page.expert.toggle, window.footer.back, window.footer.next]
    assert [stop for stop in stops if stop in wanted] == wanted


def test_the_dark_theme_reaches_the_plots_and_is_remembered(window, open_window, show, finished_work):
    plot = show(finished_work, Place.OPTIMIZE).curve
    theme.choose_look(Look.DARK)
    assert plot.view.grab().toImage().pixelColor(1, 1).name() == theme.DARK.card
    theme.apply_look(Look.LIGHT)
    open_window()
    assert theme.current() is theme.DARK


def test_a_plot_is_copied_and_saved_in_three_formats(show, settle, finished_work, choose_file, tmp_path):
    plot = show(finished_work, Place.OPTIMIZE).curve
    y = np.array([0.1, 1 / 3, 0.2])
    plot.draw(Axis("Time", "s"), Axis("Force", "N"), [Series("=1+1 <b>", np.arange(3), y)])
    choose_file(tmp_path / "plot")
    size = plot.size() * 2
    for action in plot.menu.actions()[:4]:
        action.trigger()
    settle()
    assert QImage(str(tmp_path / "plot.png")).size() == QApplication.clipboard().image().size() == size
    assert "=1+1\xa0<b>" in "".join(ElementTree.parse(tmp_path / "plot.svg").getroot().itertext())
    header, *rows = csv.reader((tmp_path / "plot.csv").read_text("utf-8-sig").splitlines())
    assert header == ["Time (s)", "'=1+1 <b>: Force (N)"]
    assert [float(row[1]) for row in rows] == list(y)
    QApplication.clipboard().clear()


def test_a_long_signal_comes_into_view_wherever_the_plot_was_before(show, finished_work):
    plot = show(finished_work, Place.OPTIMIZE).curve
    x = np.linspace(0, 0.005, 50_000)

    def draw():
        plot.draw(Axis("Time", "s"), Axis("Force", "N"), [Series("Long", x, 7 * np.sin(1e4 * x))])

    for bring_back in (draw, lambda: QTest.keyClick(plot, Qt.Key.Key_Home)):
        plot.canvas.setRange(xRange=(40, 220), yRange=(50, 60))
        plot.grab()
        bring_back()
        plot.grab()
        assert np.ravel(plot.canvas.viewRange()) == pytest.approx([0, 0.005, -7, 7], rel=0.2, abs=5e-4)


@pytest.mark.parametrize(("rate", "frequency"), [(1000.0, "50.0 Hz"), (None, "0.0500 per sample")])
def test_a_resonance_is_listed_with_its_frequency_and_damping(rate, frequency):
    pole = np.exp(2 * np.pi * 0.05 * (-0.1 + 1j * np.sqrt(1 - 0.1**2)))
    _, rows = pole_rows(np.array([pole, pole.conjugate(), 0.0, 1.0]), rate)
    assert [row[0] for row in rows] == ["Real pole", "Resonance", "Real pole"]
    assert rows[1][1:3] == [frequency, "0.100"]
