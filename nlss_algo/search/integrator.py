"""For data that look integrated: a rival whose terms cannot see the integrator's level."""

from nlss_algo.method.optimize.descent import slow_poles
from nlss_algo.method.optimize.levels import level_swing, with_levels
from nlss_algo.model.model import Model
from nlss_algo.search.contest import Contest
from nlss_algo.search.explore import explore
from nlss_algo.search.grow import grow
from nlss_algo.workflow.race import Candidate

_EXPLORING, _GROWING = 0.08, 0.25  # of the budget
_PROMISING = 0.9  # of the linear model's error
_NOTABLE = 2.0  # times the error; a level that swings less only imitates the drift of the measurement


def level_rival(contest: Contest, best: Candidate, linear: Candidate) -> Candidate | None:
    """None unless the best or a linear model has a pole that the records cannot tell from an integrator."""
    data, race = contest.data, contest.race
    models = (best.model, *(contest.linear[order] for order in contest.orders))
    most = min(max(slow_poles(data, model) for model in models), len(data.output_scale))
    if not most or not best.model.system.has_free_basis or race.progress.stopped:
        return None

    def levelled(model: Model, count: int) -> Model:
        scaled = data.delayed(model.delays)
        return scaled.to_model(*with_levels(*scaled.from_model(model), min(count, model.order)))

    def entrant(model: Model, number: int) -> Model:
        """The best model starts too, and the starts take turns among the numbers of levels."""
        return levelled(best.model if number < most else model, most - number % most)

    survivors = explore(contest, _EXPLORING * contest.budget, entrant)
    if not survivors[0].error < _PROMISING * linear.error:
        return None
    rival = grow(
        contest, survivors, race.spent + _GROWING * contest.budget, "Growing a model that integrates"
    )
    swing = level_swing(*data.delayed(rival.model.delays).from_model(rival.model)) * data.output_scale
    return rival if (swing > _NOTABLE * rival.validation.rmse).any() else None
