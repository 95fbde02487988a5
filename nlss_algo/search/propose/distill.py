"""One ordinary model that answers as a committee does, fitted to its output on many made-up inputs."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace

import numpy as np

from nlss_algo.model.model import Model
from nlss_algo.model.scaling import ScaledData
from nlss_algo.model.simulation import score
from nlss_algo.search import policy
from nlss_algo.search.contest import Contest
from nlss_algo.search.evaluate import Evaluation
from nlss_algo.search.judge import errors_of
from nlss_algo.search.probe import consensus, made_up_input, trimmed_mean
from nlss_algo.search.propose.grow import grow
from nlss_algo.workflow.effort import iterations_for
from nlss_algo.workflow.race import Leg, Race
from nlss_algo.workflow.schedule import USUAL_STRENGTH


def _lessons(contest: Contest, members: Sequence[Model]) -> ScaledData:
    """The members' mean answers as a data set.

    The measurements are in it too: they may start from states that no made-up input reaches.
    """
    dataset, rng, made = contest.data.dataset, contest.rng(3), []
    for samples in policy.LESSONS:
        lesson = consensus(members, made_up_input(dataset, samples, rng))
        made.append((*dataset.usable, *(lesson or ())[:1]))
    return replace(contest.data, dataset=replace(dataset, estimation=made[0], validation=made[1]))


def distill(contest: Contest, members: Sequence[Model], error: float, work: float) -> Model:
    """Grow the member that is nearest to the mean of all, whose scaled held-out `error` is given.

    If that loses the fit to the measurements, as where the members agree on no made-up input, the member
    that is nearest to their mean on the measured input stands for them.
    """
    data, usable, scale = _lessons(contest, members), contest.data.dataset.usable, contest.data.output_scale
    school, whole = copy(contest), contest.race
    race = Race(
        data, whole.limit, whole.progress.part(min(whole.spent / whole.planned, 1.0), 1.0).unpublished()
    )
    school.data, school.race, school.budget = data, race, 3 * work
    school.settings = replace(contest.settings, regularization=None)
    race.planned, race.activity = work, "Merging the best models into one"
    pupils = sorted(map(race.enter, members), key=lambda pupil: pupil.error)[:2]
    steps = iterations_for(0.1 * work, pupils[0].model.system, data.samples, 5, 30)
    pupils = race.heat(pupils, Leg(None, steps, USUAL_STRENGTH, 1e-3, stride=5))
    best = grow(school, pupils, 0.75 * work, race.activity, data.samples)
    steps = iterations_for(0.25 * work, best.model.system, data.samples, 10, 150)
    best = race.run(best, Leg(None, steps, USUAL_STRENGTH, 1e-4, 30, stride=3))
    model = best.model
    if Evaluation(errors_of(model, usable, scale)).error > policy.NEAR * error:
        errors = np.nan_to_num([errors_of(member, usable, scale) for member in members])
        model = members[int(np.argmin(np.sum((errors - trimmed_mean(list(errors))) ** 2, axis=(1, 2))))]
    # The initial state on new data is weighed against the real residual, not that of the imitation.
    return replace(model, residual_rms=score(model, usable, scale).rmse)
