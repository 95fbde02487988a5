"""What every plot offers: a cursor, zoom along time, the input under a response, and Bode units."""

import csv

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QTextDocumentFragment, QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from nlss_algo.base.progress import Progress
from nlss_algo.data.recording import Signal
from nlss_gui.plots.cursor import reading
from nlss_gui.plots.plot import Plot
from nlss_gui.plots.series import Axis, Measure, Series, Style, frequency_axis, input_figures, save_csv

TIME, TIMES = Axis("Time", "s"), np.arange(101.0)
SIGNALS = Signal("Pump", "V"), Signal("Valve", "%"), Signal("Fan", "V")


@pytest.fixture
def plot(qtbot):
    """A level of 2 m for each second, with a band of ±5 m and three inputs."""
    qtbot.addWidget(plot := Plot("Response"))
    plot.resize(700, 420)
    plot.show()
    series = [Series("<b>", TIMES, 2 * TIMES), Series("Band", TIMES, 2 * TIMES, style=Style.BAND, reach=5.0)]
    u = np.column_stack([TIMES / 10, 100 - TIMES, TIMES // 50])
    plot.draw(TIME, Axis("Level", "m"), series, inputs=input_figures(TIME, TIMES, SIGNALS, u))
    plot.grab()
    return plot


def pixel(plot, x, y):
    return plot.view.mapFromScene(plot.canvas.mapViewToScene(QPointF(x, y)))


def readout(plot):
    assert plot.reader.readout.isVisible()
    return " ".join(QTextDocumentFragment.fromHtml(plot.reader.readout.text()).toPlainText().split())


def scroll(plot, at, keys=Qt.KeyboardModifier.NoModifier):
    port = plot.view.viewport()
    turn = QPoint(), QPoint(0, 480), Qt.MouseButton.NoButton, keys, Qt.ScrollPhase.NoScrollPhase, False
    QApplication.sendEvent(port, QWheelEvent(at, port.mapToGlobal(at), *turn))
    plot.grab()


def choose(plot, text):
    menu = plot.choice_button.menu()
    assert plot.choice_button.isVisible()
    menu.aboutToShow.emit()
    next(action for action in menu.actions() if action.text() == text).trigger()


def test_the_cursor_reads_every_curve_and_input_at_the_nearest_sample(plot):
    QTest.mouseMove(plot.view.viewport(), pixel(plot, 60.2, 30))
    assert readout(plot) == (
        "Time 60.00 s <b> 120.0 m Band 115.0 m to 125.0 m Pump 6.00 V Fan 1.00 V Valve 40.0 %"
    )
    QTest.keyClick(plot, Qt.Key.Key_Right, Qt.KeyboardModifier.ShiftModifier)
    assert readout(plot).startswith("Time 61.00 s <b> 122.0 m")
    plot.clear()
    assert not plot.reader.readout.isVisible()


def test_the_cursor_reads_a_marker_and_skips_a_gap(plot):
    series = [
        Series("Dots", [7, 3, 5], [1, 4, 2], style=Style.POINTS),
        Series("Gap", [1, 3, 9], [0, np.nan, 5]),
    ]
    plot.draw(Axis("Order", whole=True), Axis("Error"), series)
    QApplication.processEvents()
    plot.grab()
    QTest.mouseMove(plot.view.viewport(), pixel(plot, 3, 4) + QPoint(3, 3))
    assert readout(plot) == "Order 3 Dots 4.00"


@pytest.mark.parametrize(
    ("position", "axis", "span", "text"),
    [
        (3e-19, Axis("", "V"), 2.0, "0.000 V"),
        (-0.01234567, Axis("", "V"), 0.05, "−12.3 mV"),
        (101325.26, Axis("", "mbar"), 10.0, "101,325.26 mbar"),
        (7200.0, Axis("", "s"), 9000.0, "7,200 s"),
        (3.5, Axis("", "Hz", log=True), 4.0, "3.162 kHz"),
    ],
)
def test_a_reading_has_the_digits_that_the_view_can_show(position, axis, span, text):
    assert reading(position, axis, span) == text


def test_the_wheel_zooms_along_time_and_the_input_follows(plot):
    in_strip = plot.view.mapFromScene(plot.strip.canvas.sceneBoundingRect().center())
    for at in (pixel(plot, 50, 10), in_strip):
        before = np.ptp(plot.canvas.viewRange()[0])
        scroll(plot, at)
        (start, stop), (low, high) = plot.canvas.viewRange()
        assert stop - start < 0.8 * before
        assert low - 2 < 2 * start < 2 * stop < high + 2  # the curve stays in view
        assert plot.strip.canvas.viewRange()[0] == pytest.approx([start, stop])
    scroll(plot, pixel(plot, 50, 100), Qt.KeyboardModifier.ControlModifier)
    assert plot.canvas.viewRange()[0] == pytest.approx([start, stop])
    assert np.ptp(plot.canvas.viewRange()[1]) < 0.8 * (high - low)


def test_inputs_of_one_unit_share_the_strip_and_all_are_saved(plot, tmp_path):
    above, below = (canvas.sceneBoundingRect() for canvas in (plot.canvas, plot.strip.canvas))
    assert (above.left(), above.right()) == (below.left(), below.right())
    assert above.bottom() < below.top()
    assert [series.name for series in plot.strip.figure.series] == ["Pump", "Fan"]
    choose(plot, "Valve")
    plot.grab()
    assert plot.strip.canvas.viewRange()[1] == pytest.approx([0, 100], abs=15)
    save_csv(plot.figure, tmp_path / "plot.csv", Progress())
    header, *rows = csv.reader((tmp_path / "plot.csv").read_text("utf-8-sig").splitlines())
    assert (header[-1], rows[60][-1]) == ("Valve (%)", "40.0")
    plot.draw(TIME, Axis("Level", "m"), plot.figure.series)
    QApplication.processEvents()
    assert plot.canvas.sceneBoundingRect().bottom() == pytest.approx(below.bottom(), abs=2)


def test_decibels_and_radians_are_given_on_request_and_remembered(plot, qtbot):
    def draw(on):
        gain = Axis("Gain", "m/V", log=True, measure=Measure.GAIN)
        on.draw(frequency_axis(100.0), gain, [Series("", [1.0, 10.0], [10.0, 0.01])])

    draw(plot)
    assert (plot.figure.x.unit, plot.figure.y.unit) == ("Hz", "m/V")
    choose(plot, "Gain in dB")
    choose(plot, "Frequency in rad/s")
    qtbot.addWidget(later := Plot())
    draw(later)
    for figure in (plot.figure, later.figure):
        assert (figure.x.unit, figure.y.unit, figure.y.log) == ("rad/s", "dB re 1 m/V", False)
        assert figure.series[0].x == pytest.approx([6.2832, 62.832], rel=1e-4)
        assert figure.series[0].y == pytest.approx([20, -40])
    choose(plot, "Gain in dB")
    assert list(plot.figure.series[0].y) == [10.0, 0.01]


def test_a_long_name_beside_the_input_strip_is_wrapped_and_not_cut(plot):
    inputs = input_figures(TIME, TIMES, [Signal("Input voltage", "V")], TIMES[:, None])
    plot.resize(700, 300)
    plot.draw(TIME, Axis("Level", "m"), [Series("", TIMES, TIMES)], inputs=inputs)
    plot.grab()
    names = [item.toPlainText().strip() for item in plot.view.items() if hasattr(item, "toPlainText")]
    assert "Input\nvoltage (V)" in names
