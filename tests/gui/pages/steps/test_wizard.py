"""The steps from the linear model to the optimized one, by clicks and keys."""

from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPointF, Qt
from PySide6.QtTest import QTest
from scipy.signal import lfilter

from nlss_algo.base.progress import Progress
from nlss_algo.base.quantities import format_quantity
from nlss_algo.data.from_arrays import plan_from_arrays
from nlss_algo.data.recording import Signal
from nlss_algo.method.terms import FAMILIES
from nlss_algo.workflow import steps
from nlss_algo.workflow.settings import Initialization, Settings, StateEstimator
from nlss_algo.workflow.work import Step, Work
from nlss_gui.plots.wording import family_title
from nlss_gui.state.places import Place
from nlss_gui.widgets.sidebar import Status

pytestmark = pytest.mark.usefixtures("painted_at_the_end")
LAPTOP_WIDTH = 896  # 1366 pixels at 150 %, less a scroll bar


def type_into(field, text):
    field.lineEdit().selectAll()
    QTest.keyClicks(field, text)
    QTest.keyClick(field, Qt.Key.Key_Return)


def pick(field, text):
    field.showPopup()
    field.view().setCurrentIndex(field.model().index(field.findText(text), 0))
    QTest.keyClick(field.view(), Qt.Key.Key_Return)


def click_row(table, row):
    position = table.visualItemRect(table.item(row, 1)).center()
    QTest.mouseClick(table.viewport(), Qt.MouseButton.LeftButton, pos=position)


def series(plot, name):
    return next(each for each in plot.figure.series if each.name.startswith(name))


def volts(score):
    return format_quantity(score.rmse[0], "V")


def with_settings(work, **changes):
    return work.with_settings(replace(work.settings, **changes))


def briefly_finished(work):
    """With settings under which each further fit is over in a moment."""
    return replace(work, settings=replace(work.settings, units_f=3, units_g=3, starts=1, iterations=2))


def linear_only(work):
    return steps.estimate_linear(steps.load_data(work, Progress()), Progress(), survey=False)


def test_next_all_the_way_gives_the_model_of_the_python_steps(
    window, session, show, click, settle, small_work, finished_work
):
    show(small_work, Place.LOAD)
    for step in list(Step)[1:]:
        click(window.footer.next)
        settle()
        assert session.place is Place.of(step)
        assert not window.page(session.place).is_empty
    result = session.work.optimization.fit.validation
    assert result.rmse == pytest.approx(finished_work.optimization.fit.validation.rmse)
    assert result.relative < session.work.linear.fit.validation.relative / 3
    click(window.footer.back)
    page = window.page(Place.OPTIMIZE)
    assert volts(result) in page.sentence.text()
    assert page.summary.table.texts()[-1][2] == volts(result)
    assert page.summary.stability.text() == session.work.optimization.stability
    assert result.start in page.curve.caption.text()


def test_a_page_without_data_leads_to_loading_and_next_says_why_it_is_off(window, session, click):
    click(window.sidebar.buttons[Place.TERMS])
    assert not window.footer.next.isEnabled()
    assert "Open a file" in window.footer.status.text()
    click(window.page(Place.TERMS).empty_button)
    assert session.place is Place.LOAD


def test_clicking_an_order_takes_it_and_puts_later_steps_out_of_date(
    window, session, show, settle, finished_work, qtbot
):
    window.setUpdatesEnabled(True)
    page = show(finished_work, Place.LINEAR)
    plot = page.orders
    qtbot.wait(20)
    points = series(plot, "Validation")
    assert points.x[0] == 1 != session.work.linear.fit.model.order
    position = plot.view.mapFromScene(plot.canvas.mapViewToScene(QPointF(1, np.log10(points.y[0]))))
    QTest.mouseClick(plot.view.viewport(), Qt.MouseButton.LeftButton, pos=position)
    settle()
    assert session.work.linear.fit.model.order == 1
    assert series(plot, "Validation").x == points.x
    assert window.sidebar.status(Step.OPTIMIZE) is Status.OUT_OF_DATE
    session.go(Place.OPTIMIZE)
    assert "out of date" in window.page(Place.OPTIMIZE).empty_text.text()
    assert session.project.kept[0].work is finished_work
    session.go(Place.LINEAR)
    pick(page.fields["order"], "Automatic")
    assert session.work.settings.order is None


def test_a_typed_trade_off_and_the_kalman_estimate_are_used(session, show, click, settle, finished_work):
    page = show(briefly_finished(finished_work), Place.TRADE_OFF)
    type_into(page.fields["trade_off"], "0,25")
    settle()
    assert session.work.trade_off.chosen == 0.25
    before = series(page.balance, "Misfit").y
    click(page.expert.toggle)
    pick(page.fields["estimator"], "Kalman")
    settle()
    assert session.work.settings.estimator is StateEstimator.KALMAN
    assert series(page.balance, "Misfit").y != before


def test_an_impossible_order_is_refused_and_costs_nothing(window, session, show, finished_work):
    field = show(finished_work, Place.LINEAR).fields["order"]
    for text in ("0", "2.5", "many", "9999"):
        window.banner.message.clear()
        type_into(field, text)
        assert "whole number from 1 to" in window.banner.message.text(), text
        assert session.work is finished_work
        assert field.currentText() == "3"


def test_families_and_initialization_are_chosen_separately(session, show, click, settle, finished_work):
    page = show(with_settings(finished_work, units_f=3, units_g=4, starts=1), Place.TERMS)
    click(page.expert.toggle)
    pick(page.fields["family_f"], family_title("rbf"))
    pick(page.fields["family_g"], family_title("polynomial"))
    pick(page.fields["initialization"], "Linear, random neurons (linear/random)")
    click(page.empty_button)
    settle()
    work, system = session.work, session.work.terms.fit.model.system
    assert (system.f.family, system.g.family) == ("rbf", "polynomial")
    assert work.settings.initialization is Initialization.LINEAR_RANDOM
    assert work.terms.fit.validation.rmse == pytest.approx(work.linear.fit.validation.rmse, rel=0.05)


def test_the_plain_model_is_chosen_for_both_parts_at_once(session, show, settle, finished_work):
    page = show(briefly_finished(finished_work), Place.TERMS)
    pick(page.fields["family_g"], family_title("plain"))
    settle()
    assert (session.work.settings.family_f, session.work.settings.family_g) == ("plain", "plain")
    assert "step 6 fits the plain models" in page.sentence.text()
    type_into(page.fields["units_f"], "2")
    settle()
    assert "A plain model has no units" in page.sentence.text()
    pick(page.fields["family_f"], family_title("clip"))
    settle()
    assert (session.work.terms.fit.model.system.f.family, session.work.settings.family_g) == ("clip", None)
    assert "plain" not in page.sentence.text()


def test_the_best_size_of_the_table_is_in_use_and_another_can_be_taken(
    window, session, show, click, settle, finished_work
):
    show(finished_work.without(Step.TERMS), Place.TRADE_OFF)
    click(window.footer.next)
    settle()
    page = window.page(Place.TERMS)
    assert page.shapes.isVisible()
    assert np.ptp(series(page.shapes.plots[1], "Average").y) > 0
    page.tabs.setCurrentIndex(1)
    sizes = page.sizes
    errors = [float(row[3].split()[0]) * (1e-3 if "mV" in row[3] else 1) for row in sizes.table.texts()]
    (used,) = (i for i in range(len(errors)) if sizes.table.item(i, 0).font().bold())
    assert errors[used] <= min(errors[:used], default=np.inf)
    assert errors[used] <= 1.025 * min(errors)  # of sizes that tie, the smaller one is taken
    row = next(i for i in range(sizes.table.rowCount()) if not sizes.table.item(i, 0).font().bold())
    wanted = sizes.table.texts()[row][:2]
    assert not sizes.take.isEnabled()
    click_row(sizes.table, row)
    click(sizes.take)
    settle()
    system = session.work.terms.fit.model.system
    assert [str(system.f.units), str(system.g.units)] == wanted
    assert sizes.isVisible()


def test_one_click_compares_the_families_and_one_becomes_the_result(
    session, show, click, settle, finished_work
):
    page = show(briefly_finished(finished_work), Place.TERMS)
    click(page.compare)
    settle()
    titles = [row[0] for row in page.families.table.texts()]
    assert set(titles) >= {family_title(name) for name in FAMILIES if name != "linear"}
    click_row(page.families.table, titles.index(family_title("rbf")))
    click(page.families.take)
    settle()
    assert session.place is Place.OPTIMIZE
    assert session.work.optimization.fit.model.system.f.family == "rbf"
    assert len(session.project.kept) == 2


def test_a_pruned_model_is_picked_by_its_size(session, show, click, settle, finished_work, monkeypatch):
    monkeypatch.setattr("nlss_algo.workflow.pruning._WORK", 0.01)  # the fewest iterations for each size
    page = show(finished_work, Place.OPTIMIZE)
    click(page.prune)
    settle()
    click_row(page.pruned.table, 1)
    parameters = int(page.pruned.table.texts()[1][2])
    click(page.pruned.take)
    settle()
    assert session.work.optimization.fit.model.parameters == parameters
    assert parameters < finished_work.optimization.fit.model.parameters


def test_the_simulate_page_plots_the_errors_that_it_states(show, settle, finished_work):
    view = show(finished_work, Place.SIMULATE).view
    for name, fit in (("Linear", finished_work.linear.fit), ("Initialized", finished_work.terms.fit)):
        assert np.sqrt(np.mean(series(view.error, name).y ** 2)) == pytest.approx(fit.validation.rmse[0])
    pick(view.data.box, "Estimation")
    settle()
    assert np.array_equal(view.output.strip.figure.series[0].y, finished_work.dataset.estimation[0].u[:, 0])
    assert np.array_equal(series(view.output, "Measured").y, finished_work.dataset.estimation[0].y[:, 0])
    assert "estimation data" in view.error.caption.text()


def test_a_model_beyond_the_optimizers_limit_is_not_offered_to_it(show, finished_work, monkeypatch):
    monkeypatch.setattr("nlss_gui.pages.steps.optimize.MAX_PARAMETERS", 5)
    page = show(finished_work, Place.OPTIMIZE)
    for button in (page.go_on, page.prune):
        assert not button.isEnabled()
        assert "wide network" in button.toolTip()


def test_continue_lengthens_the_curve_and_loses_nothing(session, show, click, settle, finished_work):
    page = show(finished_work, Place.OPTIMIZE)
    before = series(page.curve, "Validation").x
    click(page.go_on)
    settle()
    after = series(page.curve, "Validation").x
    assert after[-1] > before[-1]
    assert np.all(np.diff(after) >= 0)
    assert (
        session.work.optimization.fit.validation.relative
        <= finished_work.optimization.fit.validation.relative
    )


def test_the_search_is_drawn_live_and_stop_fills_in_every_page(
    window, session, show, click, settle, small_work, qtbot
):
    show(Work(small_work.plan, Settings(order=2, delay=0)), Place.LOAD)
    pick(window.footer.effort, "Thorough effort")
    click(window.footer.automatic)
    page = window.page(Place.OPTIMIZE)
    qtbot.waitUntil(lambda: "so far" in page.sentence.text(), timeout=60_000)
    assert len(series(page.curve, "Finished candidates").x)
    click(window.footer.stop)
    settle()
    assert session.work.optimization.automatic
    assert session.place is Place.EXPORT
    for step in Step:
        click(window.sidebar.buttons[Place.of(step)])
        assert not window.page(session.place).is_empty


def test_periodic_data_show_noise_distortion_and_the_noise_floor(show):
    rng = np.random.default_rng(1)
    lines = np.arange(129) % 128 > 0

    def realization():
        u = np.tile(np.fft.irfft(lines * np.exp(2j * np.pi * rng.random(129))) * 16, 4)
        return u, np.tanh(lfilter([0, 0.5], [1, -0.5], u)) + 0.01 * rng.standard_normal(len(u))

    u, y = zip(*(realization() for _ in range(3)), strict=True)
    plan = plan_from_arrays(list(u), list(y), validation=realization(), period=256, transient_periods=1)
    work = linear_only(Work(plan, Settings(order=1, delay=0)))
    page = show(work, Place.LINEAR)
    gains = {each.name: np.median(each.y) for each in page.response.gain.figure.series}
    assert gains["Measured"] > gains["Noise + distortion"] > 3 * gains["Noise"]
    assert page.orders.figure.levels[0].value == pytest.approx(0.01 / np.sqrt(3), rel=0.2)


def test_eight_channels_are_shown_one_pair_at_a_time(window, show):
    rng = np.random.default_rng(2)
    u = rng.standard_normal((1500, 8))
    y = lfilter([0, 1], [1, -0.5], u.sum(axis=1))[:, None] * np.arange(1, 9) + rng.normal(0, 0.05, (1500, 8))
    outputs = [Signal(f"<b>A rather long name for output {k}", "m") for k in range(8)]
    work = with_settings(Work(plan_from_arrays(u, y, outputs=outputs)), order=1, delay=0)
    page = show(linear_only(work), Place.LINEAR)
    first = series(page.response.gain, "Linear model").y
    pick(page.output.box, "<b>A rather long …output 7")
    assert series(page.response.gain, "Linear model").y / first == pytest.approx(8, rel=0.06)
    assert "%" in page.sentence.text()
    assert page.minimumSizeHint().width() <= LAPTOP_WIDTH - window.sidebar.width()
