"""Identify automatically: the paper's steps, with a search over all that the settings leave open."""

from dataclasses import replace

from nlss_algo.base.progress import Progress
from nlss_algo.method.linear.scan import LinearCandidate, limit_for, recommend
from nlss_algo.method.optimize.descent import Stop
from nlss_algo.model.model import Model
from nlss_algo.model.scaling import ScaledData
from nlss_algo.search.choice import Choice, best_so_far, choose
from nlss_algo.search.contest import Contest
from nlss_algo.workflow.finish import finished
from nlss_algo.workflow.race import Race
from nlss_algo.workflow.steps import (
    choose_trade_off,
    fit_terms,
    load_data,
    scaled_data,
    scan_linear,
    step,
    with_linear,
)
from nlss_algo.workflow.structure import Structure
from nlss_algo.workflow.work import Step, Work

_REDONE_ORDERS = 12  # above it, the earlier steps are too slow to do again for the winner
_REASON = "The search ended when larger models no longer helped, or its budget was spent."


@step
def identify_automatically(work: Work, progress: Progress) -> Work:
    """Stopping keeps the best model so far. Every step is filled in, at the winner's order and size."""
    if work.dataset is None:
        work = load_data(work, progress.part(0.0, 0.01))
    work = work.without(Step.LINEAR)
    scanned = scan_linear(work, scaled_data(work), progress.part(0.01, 0.1), survey=True)
    order = work.settings.order or recommend(scaled_data(work), scanned).model.order
    work = _with_steps(work, scanned, order, None, progress.part(0.1, 0.13))
    assert work.linear is not None
    data = scaled_data(work)

    def checkpoint(race: Race) -> None:
        reason = "It was interrupted; this is the best model up to the last autosave."
        progress.publish(_result(work, data, race, best_so_far(race, linear), reason))

    limit = limit_for(data, work.linear.fit.model)
    race = Race(data, limit, progress.part(0.13, 0.97), checkpoint=checkpoint)
    contest, linear = Contest(race, scanned, work.settings), race.enter(work.linear.fit.model)
    race.planned = contest.budget
    race.plot(linear.number, 0, work.linear.fit.estimation, linear.validation)
    wanted = Structure.of(work.settings, 1)
    choice = (
        choose(contest, linear) if wanted.units_f or wanted.units_g else Choice(linear.number, linear.model)
    )
    if not choice.model.system.is_linear and not progress.stopped:
        nearest = max(n for n in contest.linear if n <= choice.model.order)
        work = _with_steps(work, scanned, nearest, choice.model, progress.part(0.97, 1.0))
    return _result(work, data, race, choice, Stop.USER.value if progress.stopped else _REASON)


def _with_steps(
    work: Work, scanned: list[LinearCandidate], order: int, like: Model | None, progress: Progress
) -> Work:
    """The steps before the optimization, briefly, for this order and the families and sizes of `like`."""
    given = work.settings
    if work.linear is None or (work.linear.fit.model.order != order and order <= _REDONE_ORDERS):
        work = with_linear(work, scaled_data(work), scanned, order, progress)
    settings = replace(given, starts=given.starts or (2 if order <= _REDONE_ORDERS else 1))
    if work.trade_off is None:
        work = choose_trade_off(replace(work, settings=settings), progress.part(0.0, 0.5))
    if like is not None and order <= _REDONE_ORDERS:
        f, g = like.system.f, like.system.g
        settings = replace(settings, family_f=f.family, family_g=g.family, units_f=f.units, units_g=g.units)
    elif like is not None:
        return replace(work, settings=given)
    return replace(fit_terms(replace(work, settings=settings), progress.part(0.5, 1.0)), settings=given)


def _result(work: Work, data: ScaledData, race: Race, choice: Choice, reason: str) -> Work:
    fit = data.fit(replace(choice.model, notes=choice.notes))
    if choice.held_out is not None:
        fit = replace(fit, validation=choice.held_out, refitted=True)
    assert work.linear is not None
    if (shown := work.linear.fit.model.order) != fit.model.order:
        reason += f" The earlier steps are shown at order {shown}."
    return finished(work, data, fit, tuple(race.history), choice.number, reason, automatic=True)
