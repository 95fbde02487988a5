from dataclasses import replace

import numpy as np
import pytest

from nlss_algo.base.errors import Cancelled, NlssError
from nlss_algo.base.progress import Progress
from nlss_algo.examples.catalog import CATALOG
from nlss_algo.method.terms import FAMILIES
from nlss_algo.model.model import Stage
from nlss_algo.model.simulation import simulate
from nlss_algo.search.wizard import run_wizard
from nlss_algo.workflow import compare, steps
from nlss_algo.workflow.results import Iteration
from nlss_algo.workflow.settings import Initialization, Settings, StateEstimator
from nlss_algo.workflow.work import Project, Step, Work
from tests.algo.systems import dataset_of, plain_run, random_system

QUICK = Settings(order=2, starts=2, iterations=20)


@pytest.fixture(scope="module")
def done():
    dataset = CATALOG["saturation"](0)
    dataset = replace(dataset, estimation=(dataset.estimation[0].cut(0, 1000),))
    return run_wizard(Work(settings=QUICK, dataset=dataset), Progress())


def changed(work, **settings):
    return work.with_settings(replace(work.settings, **settings))


def test_a_known_system_with_several_inputs_outputs_and_recordings_is_recovered():
    system = random_system(2, units=1, seed=3)
    settings = Settings(order=2, units_f=2, units_g=2, starts=3, iterations=120)
    work = run_wizard(Work(settings=settings, dataset=dataset_of(system, (500, 400), 0.01)), Progress())
    u = np.random.default_rng(9).normal(size=(300, 2))
    miss = simulate(work.optimization.fit.model, u).y - plain_run(system, u)
    assert miss[50:].std() < 0.005 < 0.1 * work.linear.fit.test.rmse.max()


def test_each_stage_lowers_the_error_and_the_model_carries_them(done):
    linear, initialized, optimized = (fit.validation.relative for fit in done.fits.values())
    assert optimized < 0.5 * initialized < 0.45 * linear
    model = done.optimization.fit.model
    assert [errors.stage for errors in model.errors] == list(Stage)
    assert "provably bounded" in model.notes[-1]


def test_the_grid_runs_from_where_the_state_misfit_dominates_to_where_the_output_misfit_does(done):
    shares = [balance.output_share for balance in done.trade_off.balances]
    assert shares == sorted(shares)
    assert shares[0] < 0.05 < 0.95 < shares[-1]
    assert done.trade_off.chosen == min(done.trade_off.trials, key=lambda t: t.validation.relative).trade_off


def test_the_model_depends_on_neither_the_cores_nor_the_test_data(done, monkeypatch):
    monkeypatch.setenv("NLSS_THREADS", "3")
    spoiled = tuple(replace(recording, y=-recording.y) for recording in done.dataset.test)
    again = run_wizard(Work(settings=QUICK, dataset=replace(done.dataset, test=spoiled)), Progress())
    np.testing.assert_array_equal(again.optimization.fit.model.system.A, done.optimization.fit.model.system.A)


@pytest.mark.parametrize(("units_f", "units_g"), [(0, 2), (2, 0), (0, 0)])
def test_either_term_may_have_no_units(done, units_f, units_g):
    system = run_wizard(
        changed(done, units_f=units_f, units_g=units_g), Progress()
    ).optimization.fit.model.system
    assert (system.f.units, system.g.units) == (units_f, units_g)


@pytest.mark.parametrize("kind", [Initialization.LINEAR_RANDOM, Initialization.LINEAR_MLP])
def test_the_linear_initializations_start_as_the_linear_model(done, kind):
    work = run_wizard(changed(done, initialization=kind, units_f=3, units_g=1), Progress())
    assert work.terms.fit.validation.relative == pytest.approx(work.linear.fit.validation.relative)
    assert work.optimization.fit.validation.relative < 0.5 * work.linear.fit.validation.relative


def test_the_kalman_states_initialize_too(done):
    work = steps.fit_terms(
        steps.choose_trade_off(changed(done, estimator=StateEstimator.KALMAN), Progress()), Progress()
    )
    assert work.terms.fit.validation.relative < 0.9 * work.linear.fit.validation.relative
    assert work.terms.fit.validation.relative != done.terms.fit.validation.relative


def test_continue_goes_on_from_the_best_model(done):
    done = steps.optimize(changed(done, iterations=3), Progress())
    more = steps.optimize(done, Progress())
    assert more.optimization.fit.validation.relative < done.optimization.fit.validation.relative
    assert more.optimization.history[: len(done.optimization.history)] == done.optimization.history
    assert len(Project().with_work(done).with_work(more).kept) == 2


def test_stop_keeps_the_best_model_so_far_and_cancel_keeps_nothing(done):
    progress = Progress(
        on_result=lambda point: isinstance(point, Iteration) and point.number == 2 and progress.stop()
    )
    stopped = steps.optimize(done.without(Step.OPTIMIZE), progress).optimization
    assert "stopped on request" in stopped.reason
    assert stopped.fit.validation.relative == pytest.approx(
        min(p.validation.relative for p in stopped.history)
    )
    progress.cancel()
    with pytest.raises(Cancelled):
        steps.estimate_linear(done, progress)


def test_a_change_marks_only_the_later_steps_out_of_date(done):
    work = changed(done, trade_off=3.0)
    assert [step for step in Step if work.is_out_of_date(step)] == list(Step)[Step.TRADE_OFF :]
    assert work.linear is done.linear


def test_families_are_compared_and_one_can_be_adopted(done):
    work = compare.compare_families(changed(done, iterations=8), Progress())
    fits = {fit.model.system.f.family: fit for fit in work.families.fits}
    assert set(fits) == set(FAMILIES) - {"linear"}
    assert all(fit.validation.relative < 0.8 * done.linear.fit.validation.relative for fit in fits.values())
    adopted = compare.adopt(work, fits["polynomial"], Progress())
    assert adopted.terms.fit.model.system.f.family == "polynomial"
    assert "cannot be proved" in adopted.optimization.stability
    assert "stress test" in adopted.optimization.stability


def test_stopping_the_comparison_keeps_the_families_that_are_done(done):
    arrived = []
    progress = Progress(on_result=lambda fit: (arrived.append(fit), progress.stop()))
    fits = compare.compare_families(changed(done, iterations=8), progress).families.fits
    assert set(fits) == set(arrived)
    assert 1 <= len(fits) < len(FAMILIES) - 1


def test_pruning_finds_that_one_unit_is_enough_where_that_is_so():
    system = random_system(1, 1, 1, units=1, seed=4)
    system = replace(system, f=system.f.keeping([]), g=replace(system.g, weights=np.ones((1, 1))))
    settings = Settings(order=1, units_f=1, units_g=2, starts=1, iterations=40)
    work = run_wizard(Work(settings=settings, dataset=dataset_of(system, (400,), 0.002)), Progress())
    fits = compare.prune(work, Progress()).pruning.fits
    assert [fit.model.system.units for fit in fits] == [3, 2, 1]
    assert fits[-1].validation.rmse[0] < 0.0025 < 0.2 * work.linear.fit.validation.rmse[0]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"order": 500}, "order cannot be 500"),
        ({"trade_off": float("nan")}, "cannot be nan"),
        ({"units_f": -1}, "units of f_NL"),
        ({"family_f": "wavelet"}, "no family 'wavelet'"),
        ({"order": 30, "units_f": 300}, "limit is 4,000 parameters"),
    ],
)
def test_impossible_settings_are_refused_before_any_work(done, settings, cause):
    reports = []
    with pytest.raises(NlssError, match=cause):
        run_wizard(changed(done, **settings), Progress(lambda *report: reports.append(report)))
    assert not reports
