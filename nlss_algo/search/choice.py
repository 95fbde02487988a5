"""Which stages a search runs, and which of their models it trusts."""

from dataclasses import dataclass, replace

from nlss_algo.model.model import Model, Score
from nlss_algo.model.simulation import score
from nlss_algo.search.committee import form_committee
from nlss_algo.search.contest import Contest
from nlss_algo.search.distill import distill, lessons
from nlss_algo.search.explore import explore, polynomial_rival
from nlss_algo.search.grow import grow
from nlss_algo.search.integrator import level_rival
from nlss_algo.search.luck import validation_luck
from nlss_algo.search.polish import polish, refit
from nlss_algo.workflow.race import Candidate, Race
from nlss_algo.workflow.stability import integrates, is_trusted

_VERY_SHORT = 2000  # estimation samples
_CLEAR_GAIN, _STRONG_GAIN = 0.98, 0.6  # over the linear model
_RELIABLE = 0.75  # `validation_luck` of data that can be trusted to choose
_ALIKE = 3.0  # estimation and validation errors further apart than this show that the two differ in kind
_AGREEMENT = 1.5  # a model's distance from the committee on new input, over the committee's own error
_POLYNOMIAL_GAIN = 0.8  # for giving up the proof of a bounded output, or for more terms that can blow up
_LEVEL_GAIN = 0.8  # for terms that see an integrator's level, and so fail where it has not been
_SMOOTH = 1.3  # times the best error
_LINEAR = "Nonlinear terms did not clearly help on these data, so this is the linear model."
_REFITTED = (
    "The held-out data joined the final fit. The validation error is the one measured before that, "
    "since it tells what to expect on new data."
)
_MERGED = "The record is short, so this model imitates the mean of {} regularized, cross-validated models."


@dataclass(frozen=True, eq=False)
class Choice:
    """`held_out` stands in for the validation error of a model that was fitted to the validation data too."""

    number: int
    model: Model
    held_out: Score | None = None
    notes: tuple[str, ...] = ()


def choose(contest: Contest, linear: Candidate) -> Choice:
    race, data, settings = contest.race, contest.data, contest.settings
    short = contest.short and not integrates(data, linear.model)
    best = _grown(contest, linear, short)
    rival = polynomial_rival(contest, plain=not best.model.system.f.bounded)
    best = _safer(contest, best, rival)
    level = level_rival(contest, best, linear)
    if level is not None and _helps(contest, level, linear) and best.error > _LEVEL_GAIN * level.error:
        best, rival, short = level, None, False
    helps = _helps(contest, best, linear)
    if short and not _is_reliable(contest, best, linear) and not race.progress.stopped:
        merged, helps = _ask_committee(contest, best, linear)
        if merged is not None:
            return merged
    if race.progress.stopped:
        return best_so_far(race, linear)
    if not helps and not any((settings.family_f, settings.family_g, settings.units_f, settings.units_g)):
        return Choice(linear.number, linear.model, notes=(_LINEAR,))
    best = polish(contest, best)
    final = refit(contest, best.model, _guide(contest, best, rival))
    if final is None or data.dataset.validation_chosen_by_user:
        return Choice(best.number, final or best.model)
    before = data.validate(best.model)
    return Choice(
        best.number, final, replace(before, start=f"{before.start}; before the final fit"), (_REFITTED,)
    )


def best_so_far(race: Race, linear: Candidate) -> Choice:
    best = race.best if race.best is not None and is_trusted(race.data, race.best.model) else linear
    return Choice(best.number, best.model)


def _helps(contest: Contest, best: Candidate, linear: Candidate) -> bool:
    return best.error < min(validation_luck(contest.data, best.model), _CLEAR_GAIN) * linear.error


def _grown(contest: Contest, linear: Candidate, short: bool) -> Candidate:
    """On a short record growth gets less of the budget, and none without a promising start."""
    data = contest.data
    survivors = explore(contest, (0.12 if data.samples > _VERY_SHORT else 0.06) * contest.budget)
    best = survivors[0]
    if short and best.error > _STRONG_GAIN * validation_luck(data, best.model) * linear.error:
        return best
    share = 0.65 if not short or _is_reliable(contest, best, linear) else 0.25
    return grow(contest, survivors, share * contest.budget)


def _safer(contest: Contest, best: Candidate, rival: Candidate | None) -> Candidate:
    """Of the best model and the plain polynomial, the riskier one has to be clearly better."""
    if rival is None or not is_trusted(contest.data, rival.model):
        return best
    margin = _POLYNOMIAL_GAIN * validation_luck(contest.data, best.model)
    if best.model.system.f.bounded:
        return rival if rival.error < margin * best.error else best
    return best if best.error < margin * rival.error and is_trusted(contest.data, best.model) else rival


def _guide(contest: Contest, best: Candidate, rival: Candidate | None) -> Model | None:
    """A plain polynomial that is nearly as good on a long record is the better guess beyond its range.

    Networks that fit equally well differ widely there.
    """
    if rival is None or rival.error > _SMOOTH * best.error or contest.short:
        return None
    plain = polynomial_rival(contest, plain=True) if best.model.system.f.bounded else None
    return plain.model if plain is not None and plain.error < _SMOOTH * best.error else None


def _is_reliable(contest: Contest, best: Candidate, linear: Candidate) -> bool:
    """Whether the validation data alone show that this model is far better than the linear one."""
    data = contest.data
    fitted = score(best.model, data.dataset.estimation, data.output_scale).relative
    return (
        data.samples > _VERY_SHORT
        and best.error < _STRONG_GAIN * linear.error
        and fitted / _ALIKE <= best.error <= fitted * _ALIKE
        and validation_luck(data, best.model) > _RELIABLE
    )


def _ask_committee(contest: Contest, best: Candidate, linear: Candidate) -> tuple[Choice | None, bool]:
    """The committee's model, if it should be returned; and otherwise whether it backs the single model."""
    race, data = contest.race, contest.data
    committee = form_committee(contest, linear.model, max(0.72 * contest.left, 0.2 * contest.budget))
    if committee is None or race.progress.stopped:
        return None, False
    answers = lessons(contest, committee)
    agrees = (
        score(best.model, answers.dataset.validation[-1:], data.output_scale).relative
        < _AGREEMENT * committee.error
    )
    model = distill(contest, committee, answers, 0.25 * contest.budget)
    fit = data.fit(model)
    validation = committee.validation or fit.validation
    own, plain = (
        score(one, data.dataset.usable, data.output_scale).relative for one in (model, linear.model)
    )
    beaten = agrees and best.error < validation_luck(data, best.model) * validation.relative
    if beaten or own > plain or not is_trusted(data, model):
        return None, agrees
    race.plot(number := race.next_number(), 0, fit.estimation, validation)
    notes = (_MERGED.format(len(committee.members)), *([_REFITTED] if committee.validation else []))
    return Choice(number, model, committee.validation, notes), False
