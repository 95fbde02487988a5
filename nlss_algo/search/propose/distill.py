"""One ordinary model that answers as a committee does, fitted to its output on made-up inputs."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace

import numpy as np

from nlss_algo.model.model import Model
from nlss_algo.model.scaling import ScaledData
from nlss_algo.search import policy
from nlss_algo.search.contest import Contest
from nlss_algo.search.evaluate import Evaluation
from nlss_algo.search.folds import Folds
from nlss_algo.search.judge import errors_of, in_pieces
from nlss_algo.search.probe import consensus, made_up_input, trimmed_mean
from nlss_algo.search.propose.grow import grow
from nlss_algo.workflow.effort import iterations_for
from nlss_algo.workflow.race import Leg, Race
from nlss_algo.workflow.schedule import USUAL_STRENGTH


def distill(contest: Contest, members: Sequence[Model], work: float) -> Model:
    """A model that was taught the members' mean.

    Where the members agree on no made-up input, that can cost the fit to the measurements. The member that is
    nearest to their mean on those then stands for them.
    """
    data = contest.data
    # Its initial state on new data is weighed by the states and errors of the measurements, not the lessons'.
    pupil = Folds(contest.race).on_all(_taught(contest, members, work), 0.0, 0)
    pieces = [*data.dataset.usable, *in_pieces(data.dataset.usable, max(pupil.delays), 2 * policy.RESTARTS)]
    own, *errors = (np.nan_to_num(errors_of(m, pieces, data.output_scale)) for m in (pupil, *members))
    nearest = int(np.argmin(np.sum((errors - trimmed_mean(errors)) ** 2, axis=(1, 2))))
    return (
        pupil if Evaluation(own).error < policy.NEAR * Evaluation(errors[nearest]).error else members[nearest]
    )


def _taught(contest: Contest, members: Sequence[Model], work: float) -> Model:
    """Grow the member that is nearest to the mean of all on the lessons."""
    data, school, whole = _lessons(contest, members), copy(contest), contest.race
    progress = whole.progress.part(min(whole.spent / whole.planned, 1.0), 1.0).unpublished()
    race = Race(data, whole.limit, progress)
    school.data, school.race, school.budget = data, race, 3 * work
    school.settings = replace(contest.settings, regularization=None)
    race.planned, race.activity = work, "Merging the best models into one"
    pupils = sorted(map(race.enter, members), key=lambda pupil: pupil.error)[:2]
    steps = iterations_for(0.1 * work, pupils[0].model.system, data.samples, 5, 30)
    pupils = race.heat(pupils, Leg(None, steps, USUAL_STRENGTH, 1e-3, stride=5))
    best = grow(school, pupils, 0.75 * work, race.activity, data.samples)
    steps = iterations_for(0.25 * work, best.model.system, data.samples, 10, 150)
    return race.run(best, Leg(None, steps, USUAL_STRENGTH, 1e-4, 30, stride=3)).model


def _lessons(contest: Contest, members: Sequence[Model]) -> ScaledData:
    """The members' mean answers as a data set.

    The measurements are in it too: they may start from states that no made-up input reaches.
    """
    dataset, rng, made = contest.data.dataset, contest.rng(3), []
    for samples in policy.LESSONS:
        lesson = consensus(members, made_up_input(dataset, samples, rng))
        made.append((*dataset.usable, *([lesson[0]] if lesson else [])))
    return replace(contest.data, dataset=replace(dataset, estimation=made[0], validation=made[1]))
