from dataclasses import replace

from nlss_algo.base.progress import Progress
from nlss_algo.data import editing
from nlss_algo.data.from_arrays import plan_from_arrays
from nlss_algo.data.plan import Source
from nlss_algo.data.recording import Signal
from nlss_algo.search.wizard import run_wizard
from nlss_algo.workflow.settings import Settings
from nlss_algo.workflow.work import Step, Work
from tests.algo.data.made_data import experiment


def test_a_new_label_reaches_every_model_and_note_and_any_other_change_drops_the_results():
    u, y = experiment(300)
    y[100] = -999
    work = run_wizard(Work(plan_from_arrays(u, y), Settings(order=1, starts=1, iterations=2)), Progress())
    fit = work.optimization.fit
    model = replace(fit.model, rivals=(replace(fit.model, draws=(fit.model,)),))
    work = replace(work, optimization=replace(work.optimization, fit=replace(fit, model=model)))
    level = Signal("Level", "m")
    plan = editing.rename(work.plan, Source(0, 0, 1), level)

    new = work.with_plan(plan)
    model = new.optimization.fit.model
    holders = new.dataset, new.linear.fit.model, model, model.linear, model.rivals[0].draws[0]
    assert {holder.outputs for holder in holders} == {(level,)}
    assert (new.plan, model.system, new.optimization.fit.validation) == (
        plan,
        fit.model.system,
        fit.validation,
    )
    assert any("'Level' has 1 bad sample" in note for note in new.dataset.notes)
    assert not work.with_plan(replace(plan, keep_bad_samples=True)).is_done(Step.LOAD)
