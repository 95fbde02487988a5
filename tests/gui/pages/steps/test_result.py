"""From the one button to the saved model, and the same answer on every page."""

import threading
from dataclasses import replace

import numpy as np
import pytest

from nlss_algo import load_model
from nlss_algo.base.progress import Progress
from nlss_algo.base.quantities import format_quantity
from nlss_algo.examples.everyday import KINDS
from nlss_algo.model.model import Block, BlockKind
from nlss_algo.model.trust import Answer
from nlss_algo.project.file import save_project
from nlss_algo.workflow.finish import judged as judged_fit
from nlss_algo.workflow.settings import Effort, Settings
from nlss_algo.workflow.work import Project, Step, Work
from nlss_gui.plots.runs import Entry, run_models
from nlss_gui.report import save_report
from nlss_gui.state import actions
from nlss_gui.state.best import is_better
from nlss_gui.state.places import Place
from tests.gui.pages.judged import judged, with_model

pytestmark = pytest.mark.usefixtures("painted_at_the_end")


def curves(plot):
    return {series.name: series for series in plot.figure.series}


def test_one_step_gives_a_plain_model_its_facts_and_a_file_in_two_clicks(
    window, session, show, click, settle, choose_file, tmp_path
):
    rig = KINDS["one_step"](3)
    show(Work(rig.plan(), Settings(effort=Effort.QUICK, family_f="plain", family_g="plain")), Place.LOAD)
    click(window.footer.automatic)
    settle()
    page, model = window.page(Place.EXPORT), session.work.optimization.fit.model
    assert page.isVisible()
    assert model.blocks
    assert session.work.dataset.interleaved
    assert page.answer.headline.text() == model.headline
    gain = next(row[1] for row in page.rig.table.texts() if row[0] == "Gain")
    assert float(gain.split()[0]) == pytest.approx(rig.truth["gain"], rel=0.03)
    assert "gain of" in page.facts.text()
    shown = curves(page.simulation.output)
    assert np.array_equal(shown["Measured"].y, rig.train[0].y[:, 0])
    low, high = shown["90 % band"].edges
    assert np.mean((low < shown["Measured"].y) & (shown["Measured"].y < high)) > 0.8
    choose_file(tmp_path / "heater")
    click(page.save_button)
    settle()
    assert load_model(tmp_path / "heater.mat").headline == model.headline

    for place in (Place.OPTIMIZE, Place.QUALITY, Place.COMPARE, Place.USE):
        click(window.sidebar.buttons[place])
        assert window.page(place).answer.isVisible()
        assert window.page(place).answer.headline.text() == model.headline
    assert window.page(Place.COMPARE).table.texts()[0][2] in model.headline
    assert not window.page(Place.OPTIMIZE).go_on.isEnabled()

    # Of interleaved validation data, only the blocks that are held out show an error.
    error = run_models(session.work.dataset, [Entry("", model, 0)], 1, 0, Progress()).errors[0]
    held_out = session.work.dataset.validation[0].weight[-len(error.y) :] > 0
    assert np.array_equal(np.isfinite(error.y), held_out)
    assert error.name.endswith(format_quantity(np.sqrt(np.nanmean(error.y**2)), "degC"))


def test_the_candidates_show_the_figure_of_the_answer_and_a_smaller_one_can_be_taken(
    window, session, show, click, settle, finished_work
):
    result, small = finished_work.optimization, judged_fit(finished_work, finished_work.linear.fit)
    work = replace(finished_work, optimization=replace(result, candidates=(small, result.fit)))
    page = show(work, Place.OPTIMIZE)
    smaller, chosen = page.summary.candidates.texts()
    assert (smaller[0], chosen[0]) == ("Linear model", "Neural network")
    assert chosen[2] in page.answer.headline.text()
    assert f"error of {chosen[2]} is" in page.sentence.text()
    assert f"lower than the {smaller[2]} of the linear model" in page.sentence.text()
    assert not page.summary.take.isEnabled()
    page.summary.candidates.selectRow(0)
    click(page.summary.take)
    settle()
    assert session.work.optimization.fit.model.system.is_linear
    assert smaller[2] in page.answer.headline.text()
    assert page.sentence.text().startswith("You chose the linear model")
    assert "justify" not in page.sentence.text()


def test_every_page_shows_a_law_that_the_search_found(
    window, session, show, click, settle, tank_work, tmp_path
):
    show(tank_work, Place.LOAD)
    click(window.footer.automatic)
    settle()
    model = session.work.optimization.fit.model
    assert model.constants["outflow_exponent"]["value"] == pytest.approx(0.5, rel=0.05)
    for place in Place:
        session.go(place)
        settle()
        assert window.page(place).isVisible()
        window.setUpdatesEnabled(True)
        window.repaint()
        window.setUpdatesEnabled(False)
    assert curves(window.page(Place.OPTIMIZE).curve)["Chosen"].y == pytest.approx(model.expected_rmse)
    save_report(session.work, tmp_path / "tank.pdf")
    save_project(Project(session.work), tmp_path / "tank.nlss")
    assert load_model(tmp_path / "tank.nlss").headline == model.headline


def test_the_first_model_shows_while_the_search_goes_on(
    window, session, show, click, settle, finished_work, monkeypatch, qtbot
):
    go_on = threading.Event()

    def search(_work, progress):
        progress.publish(finished_work.linear.fit)
        go_on.wait(60)
        return finished_work

    monkeypatch.setattr(actions, "SEARCH", replace(actions.SEARCH, function=search))
    page = show(finished_work.without(Step.LINEAR), Place.OPTIMIZE)
    click(window.footer.automatic)
    try:
        qtbot.waitUntil(lambda: len(page.preview.output.figure.series) == 2, timeout=30_000)
        assert page.preview.isVisible()
        assert session.busy
        click(window.sidebar.buttons[Place.LOAD])
    finally:
        go_on.set()
    settle()
    assert session.place is Place.LOAD  # whoever has left is not pulled to the result


def test_a_no_doubts_the_facts_and_leads_to_the_next_measurement(session, show, click, finished_work):
    work = judged(finished_work, Answer.NO, reason="'<b>u</b>' never moved.", next_step="Measure again.")
    page = show(work, Place.EXPORT)
    assert page.answer.headline.text().startswith("No")
    assert page.answer.reason.text() == "'<b>u</b>' never moved. Measure again."
    assert "may be wrong" in page.facts.text()
    click(page.answer.remedies.buttons["What to measure next"])
    assert session.place is Place.EXCITE


def test_a_model_that_was_saved_without_an_answer_is_judged_here(show, finished_work):
    work = with_model(finished_work, judgement=None)
    assert show(work, Place.QUALITY).answer.isVisible()


def test_a_predictor_is_never_called_a_free_run(window, session, show, settle, finished_work):
    linear = finished_work.linear.fit.model
    blocks = (Block(BlockKind.LINEAR, 0, 0, linear.order),)
    changes = {"dynamics": linear.system, "observer": np.zeros((linear.order, 1)), "blocks": blocks}
    page = show(with_model(finished_work, horizon=7, **changes), Place.EXPORT)
    assert "Prediction ahead" in curves(page.simulation.output)
    assert "Free run" not in page.simulation.output.caption.text()
    session.go(Place.OPTIMIZE)
    sentence = window.page(Place.OPTIMIZE).sentence.text()
    assert "7 samples ahead" in sentence
    assert "linear model's" not in sentence


@pytest.mark.parametrize(
    ("better", "worse"),
    [
        ((Answer.YES, 1.0), (Answer.YES, 1.1)),
        ((Answer.YES, 1.5), (Answer.CAUTION, 1.0)),
        ((Answer.CAUTION, 1.0), (Answer.YES, 3.0)),
        ((Answer.CAUTION, 9.0), (Answer.NO, 1.0)),
    ],
)
def test_models_rank_by_answer_and_expected_error_whatever_their_validation(finished_work, better, worse):
    one, other = judged(finished_work, *better), judged(finished_work, *worse)
    fit = other.optimization.fit
    lucky = replace(fit, validation=replace(fit.validation, relative=fit.validation.relative / 10))
    other = replace(other, optimization=replace(other.optimization, fit=lucky))
    assert is_better(one, than=other)
    assert not is_better(other, than=one)
