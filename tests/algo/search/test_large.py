"""The search on simulated records that are oversampled, or too involved for a narrow network."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from nlss_algo import NlssError, identify, simulate
from nlss_algo.base import limits
from nlss_algo.base.progress import Progress
from nlss_algo.data.from_arrays import plan_from_arrays
from nlss_algo.search.contest import Contest, Kind, Proposal
from nlss_algo.search.propose import wide
from nlss_algo.search.wizard import optimize, run_wizard
from nlss_algo.workflow.results import Iteration
from nlss_algo.workflow.settings import Settings
from nlss_algo.workflow.work import Work
from tests.algo.export.made_models import largest_work


def tank(seed):
    """Its lag shortens as the input rises."""
    rng = np.random.default_rng(seed)
    u, y = np.repeat(rng.uniform(-1, 1, 36), 240), np.zeros(36 * 240)
    for t in range(1, len(y)):
        y[t] = y[t - 1] + (u[t - 1] - y[t - 1]) * np.exp(1.2 * u[t - 1]) / 150
    return u, y + rng.normal(0, 0.004, len(y))


def test_the_committee_of_an_oversampled_record_is_right_at_the_full_rate():
    model = identify(*tank(0), family="mlp", order=1, effort="quick").model
    error, linear = (simulate(one, *tank(1), 50).rmse[0] for one in (model, model.linear))
    assert "cross-validated models" in model.notes[0]
    assert error < 0.2 * linear
    assert error < 3 * model.expected_rmse[0]


def rattle(seed):
    """Past a clearance, a slow motion rings two modes that the input itself does not reach."""
    rng = np.random.default_rng(seed)
    u = lfilter([0.1], [1, -0.9], rng.standard_normal(9000))
    slow = lfilter([0, 0.1], [1, -1.85, 0.9], u)
    contact = np.maximum(slow / slow.std() - 0.5, 0)
    rung = sum(lfilter([0, 1, -2, 1], [1, -1.9 * np.cos(turn), 0.9], contact) for turn in (0.6, 1.0))
    return u, slow + 0.5 * slow.std() * rung / rung.std() + rng.normal(0, 0.002, len(u))


def error_of(model):
    return simulate(model, *rattle(1), 50).rmse[0]


@pytest.fixture(scope="module")
def narrow():
    """The work that ends with a network of too low an order for the modes."""
    settings = Settings(order=2, delay=0, family_f="mlp", units_f=2, units_g=1, starts=1, iterations=3)
    return run_wizard(Work(plan_from_arrays(*rattle(0)), settings), Progress())


@pytest.fixture
def widen(narrow, monkeypatch):
    """Proposes wide networks at a small scale. The full one takes minutes, and is in the benchmarks."""
    for name, value in {"_FEWEST_VALUES": 0, "_UNITS": (8, 2), "_MEMBERS": 2, "_STEPS": 160}.items():
        monkeypatch.setattr(wide, name, value)
    monkeypatch.setattr(limits, "MAX_ORDER", 8)

    def propose(dataset, progress):
        contest, model = Contest(Work(dataset=dataset), progress), narrow.optimization.fit.model
        return wide.widen(
            contest, model, lambda: Proposal(Kind.NETWORK, model, contest.judge.evaluate(model), 0)
        )

    return propose


@pytest.mark.parametrize("user_chose_validation", [False, True])
def test_a_wide_network_is_proposed_with_an_honest_error_where_a_narrow_one_leaves_much(
    narrow, widen, user_chose_validation
):
    dataset = replace(narrow.dataset, validation_chosen_by_user=user_chose_validation)
    news = []
    proposal = widen(dataset, Progress(lambda _, activity: news.append(activity), news.append))
    last_fits = news[news.index("Fitting wide networks") :]
    assert sum(isinstance(one, Iteration) for one in last_fits) >= 3  # the live curve goes on
    stated, held = proposal.held_out.rmse[0] * dataset.estimation[0].y.std(), dataset.validation[0]
    assert "wide networks" in proposal.model.notes[0]
    assert error_of(proposal.model) < 0.85 * error_of(narrow.optimization.fit.model)
    assert error_of(proposal.model) < 1.2 * stated
    assert proposal.refitted != user_chose_validation
    if user_chose_validation:
        assert stated == pytest.approx(simulate(proposal.model, held.u, held.y).rmse[0], rel=0.02)


def test_a_stop_among_the_wide_networks_keeps_the_narrow_one(narrow, widen):
    progress = Progress(lambda _, activity: activity == "Trying wide networks" and progress.stop())
    assert widen(narrow.dataset, progress).model is narrow.optimization.fit.model
    assert progress.stopped


def test_a_model_that_is_too_large_to_optimize_is_used_as_it_is():
    with pytest.raises(NlssError, match="used as it is"):
        optimize(largest_work(), Progress())
