"""A message that names a remedy offers it as a button."""

from dataclasses import replace

import pytest

from nlss_algo.diagnostics.causes import next_step
from nlss_algo.model.model import Block, BlockKind
from nlss_algo.model.trust import Answer, Cause
from nlss_algo.workflow.work import Project, Step
from nlss_gui.state.places import Place
from nlss_gui.state.remedies import named_in
from nlss_gui.state.session import Session
from tests.algo.export.made_models import finished_typed_model


@pytest.fixture
def offered(qapp, finished_work):
    session = Session()
    session.open(Project(finished_work))
    yield lambda text: {remedy.text: remedy for remedy in named_in(text, session)}
    session.jobs.close()


@pytest.mark.parametrize("answer", [Answer.CAUTION, Answer.NO])
def test_every_next_step_has_a_button(offered, answer, finished_work):
    network = finished_work.optimization.fit.model
    for model in (
        network,
        replace(network, blocks=(Block(BlockKind.LINEAR, 0, 0, 2),)),
        finished_typed_model(),
    ):
        assert [cause for cause in Cause if not offered(next_step(cause, answer, model))] == []


def test_a_name_of_the_users_offers_nothing(offered):
    assert not offered("The channel 'higher order' is the model's input.")
    assert len(offered("The model's error isn't small. Try a higher order for 'x'.")) == 1


@pytest.mark.parametrize(
    ("advice", "changed"),
    [
        ("Try a higher order.", {"order": 5}),
        ("Choose order 2 or lower.", {"order": 2}),
        ("Choose a shorter delay.", {"delay": None}),
        ("Use a bounded family.", {"family_f": "mlp", "family_g": "mlp"}),
    ],
)
def test_a_remedy_changes_its_setting_and_runs_again(qapp, finished_work, advice, changed):
    session = Session()
    session.open(Project(finished_work))
    (remedy,) = named_in(advice, session)
    remedy.action()
    assert session.work.settings == replace(finished_work.settings, **changed)
    assert (session.busy, session.place) == (True, Place.OPTIMIZE)
    session.undo()
    session.jobs.close()
    assert (session.work, session.busy, session.place) == (finished_work, False, Place.START)


def test_the_answers_button_mends_the_model_and_comes_back(session, show, click, settle, finished_work):
    page = show(finished_work.without(Step.TRADE_OFF), Place.QUALITY)
    assert "a better model exists" in page.answer.reason.text()
    click(page.answer.remedies.buttons["Try larger nonlinear parts"])
    settle()
    assert session.place is Place.QUALITY
    assert (
        session.work.optimization.fit.validation.relative < finished_work.linear.fit.validation.relative / 3
    )
    assert "a better model exists" not in page.answer.reason.text()


def test_a_refused_step_is_mended_from_its_message(window, session, show, click, settle, small_work):
    page = show(small_work.with_settings(replace(small_work.settings, delay=590)), Place.LINEAR)
    click(page.empty_button)
    settle()
    click(window.banner.remedies.buttons["Let the app find the delay"])
    settle()
    assert not page.is_empty
    assert not window.banner.isVisible()


def test_the_delay_is_shown_where_it_is_folded_away(window, session, show, click, finished_work):
    show(finished_work, Place.QUALITY)
    session.warn("The model misses something, so check the delay.")
    click(window.banner.remedies.buttons["Set the delay"])
    assert window.page(Place.LINEAR).fields["delay"].isVisible()


def test_a_failed_save_offers_another_place(
    window, show, click, settle, choose_file, finished_work, tmp_path
):
    choose_file(tmp_path / "unplugged" / "rig")
    click(show(finished_work, Place.EXPORT).save_button)
    settle()
    choose_file(tmp_path / "rig")
    click(window.banner.remedies.buttons["Save somewhere else…"])
    settle()
    assert (tmp_path / "rig.mat").exists()
