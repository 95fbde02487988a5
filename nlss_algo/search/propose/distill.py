"""One ordinary model that answers as a committee does, fitted to its output on many made-up inputs."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.data.recording import Dataset, Recording
from nlss_algo.model.model import Model
from nlss_algo.model.scaling import ScaledData
from nlss_algo.model.simulation import score, simulate
from nlss_algo.search import policy
from nlss_algo.search.contest import Contest
from nlss_algo.search.propose.grow import grow
from nlss_algo.workflow.effort import iterations_for
from nlss_algo.workflow.race import Leg, Race
from nlss_algo.workflow.schedule import USUAL_STRENGTH

_START = 200  # samples that are dropped, since the members start from different states
_MARGIN = 0.05  # of the measured range, by which made-up inputs may exceed it


def trimmed_mean(signals: Sequence[Array]) -> Array:
    """A few members that go astray have no say in it."""
    cut = int(policy.TRIMMED * len(signals) + 0.3)
    return np.sort(signals, axis=0)[cut : len(signals) - cut].mean(axis=0)


def _lessons(contest: Contest, members: Sequence[Model]) -> ScaledData:
    """The members' mean answers as a data set. Members that diverge have no say.

    The measurements are in it too: they may start from states that no made-up input reaches.
    """
    dataset, rng, made = contest.data.dataset, contest.rng(3), []
    for samples in policy.LESSONS:
        u = _made_up_input(dataset, samples, rng)
        answers = [run.y for member in members if (run := simulate(member, u)).diverged_at is None]
        lesson = [Recording(u[_START:], trimmed_mean(answers)[_START:])] if answers else []
        made.append((*dataset.usable, *lesson))
    return replace(contest.data, dataset=replace(dataset, estimation=made[0], validation=made[1]))


def distill(contest: Contest, members: Sequence[Model], work: float) -> Model:
    """Grow the member that is nearest to the mean of all."""
    data = _lessons(contest, members)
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
    # The initial state on new data is weighed against the real residual, not that of the imitation.
    return replace(
        best.model, residual_rms=score(best.model, contest.data.dataset.usable, data.output_scale).rmse
    )


def _made_up_input(dataset: Dataset, samples: int, rng: np.random.Generator) -> Array:
    """Pieces of the measured input: some reversed in time, some mirrored, all scaled and shifted a little."""
    u = np.concatenate([recording.u for recording in dataset.usable])
    mean, low, high = u.mean(axis=0), u.min(axis=0), u.max(axis=0)
    pieces: list[Array] = []
    while sum(map(len, pieces)) < samples:
        length = rng.integers(min(len(u) // 6, 200), min(len(u) // 2, 600))
        piece = u[rng.integers(len(u) - length) :][:length][:: rng.choice([1, 1, -1])] - mean
        factors = rng.choice([1, 1, -1], size=len(mean)) * rng.uniform(0.8, 1.2, len(mean))
        pieces.append(mean + factors * piece + 0.1 * u.std(axis=0) * rng.standard_normal(len(mean)))
    margin = _MARGIN * (high - low)
    return np.clip(np.concatenate(pieces)[:samples], low - margin, high + margin)
