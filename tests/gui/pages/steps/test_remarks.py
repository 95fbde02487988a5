"""The steps say when their result is off, and a quiet search keeps its curve moving."""

import threading
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from nlss_algo.base.progress import Progress
from nlss_algo.data.from_arrays import plan_from_arrays
from nlss_algo.workflow import steps
from nlss_algo.workflow.results import Iteration
from nlss_algo.workflow.settings import Settings
from nlss_algo.workflow.work import Work
from nlss_gui.state import actions
from nlss_gui.state.places import Place


def two_lags(order):
    """Simulated steps into two lags. One state can mimic the second lag only with a negative D."""
    rng = np.random.default_rng(0)
    u = np.repeat(rng.standard_normal(40), 25)
    y = lfilter([0, 0.02], np.polymul([1, -0.9], [1, -0.8]), u) + 1e-3 * rng.standard_normal(len(u))
    work = steps.load_data(Work(plan_from_arrays(u, y, 1.0), Settings(order=order, delay=0)), Progress())
    return steps.estimate_linear(work, Progress(), False)


def offered(page, text):
    return next(button for name, button in page.remedies.buttons.items() if name.startswith(text))


def test_a_gain_far_above_the_measurement_is_remarked_and_the_feedthrough_can_go(
    session, show, click, settle
):
    page = show(two_lags(1), Place.LINEAR)
    assert "dB above the measured points. The cause is its feedthrough" in page.sentence.text()
    click(offered(page, "Switch the feedthrough off"))
    settle()
    assert not session.work.linear.fit.model.system.D.any()
    assert page.fields["feedthrough"].currentText() == "Off"
    assert "feedthrough" not in page.sentence.text()
    assert "measured points" not in show(two_lags(2), Place.LINEAR).sentence.text()


@pytest.mark.parametrize(("place", "factor"), [(0, 0.1), (3, None), (-1, 10)])
def test_a_trade_off_at_the_edge_of_its_grid_is_remarked(session, show, click, finished_work, place, factor):
    best = finished_work.trade_off.balances[place].trade_off
    result = replace(finished_work.trade_off, chosen=best, recommended=best)
    page = show(replace(finished_work, trade_off=result), Place.TRADE_OFF)
    assert ("may lie beyond" in page.sentence.text()) == bool(factor)
    if factor:
        click(offered(page, "Try λ"))
        assert session.work.settings.trade_off == pytest.approx(factor * best)


def test_the_curve_of_a_search_follows_the_clock_between_results(
    session, show, finished_work, qtbot, monkeypatch
):
    monkeypatch.setattr("nlss_gui.state.session._LONGEST_REST", 0.05)
    score, go_on = finished_work.linear.fit.validation, threading.Event()

    def search(work, progress):
        progress.publish(Iteration(0, 0, 0.0, score, score, score))
        go_on.wait(60)
        return work

    def end():
        return max((one.x[-1] for one in page.curve.figure.series if one.name == "Lowest so far"), default=0)

    monkeypatch.setattr(actions, "SEARCH", replace(actions.SEARCH, function=search))
    page = show(finished_work, Place.OPTIMIZE)
    session.run([actions.SEARCH])
    try:
        qtbot.waitUntil(lambda: end() > 0, timeout=20_000)
        first = end()
        qtbot.waitUntil(lambda: end() > first, timeout=20_000)
    finally:
        go_on.set()
