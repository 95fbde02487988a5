"""The last stage: the winner on all estimation data, and then on the held-out data too."""

from dataclasses import replace
from functools import partial

import numpy as np

from nlss_algo.data.recording import Recording
from nlss_algo.method.optimize.fitting import Diverges, Fitting
from nlss_algo.model.model import Model
from nlss_algo.model.scaling import ScaledData, excerpt
from nlss_algo.model.simulation import score, simulate
from nlss_algo.search.contest import Contest
from nlss_algo.search.settling import settles, standing
from nlss_algo.workflow.effort import iteration_work, iterations_for
from nlss_algo.workflow.race import Candidate, Leg
from nlss_algo.workflow.schedule import strength_of
from nlss_algo.workflow.stability import is_trusted

_HINT_SAMPLES, _HINT_AMPLITUDE = 12_000, 1.5
_HINT_WEIGHT = 0.15  # small enough to lose against measurements wherever there are any
_HINT_COST = 1.01  # the most that hints may raise the measured error
_FORCES = (1.0, 3.0)  # no data are left to validate the final fit, so it gets harder kicks too
_LEAST_STEPS = 6
_REPORTED_STEPS = 15


def polish(contest: Contest, best: Candidate) -> Candidate:
    data, race = contest.data, contest.race
    race.activity = "Optimizing the winner on all estimation data"
    work = contest.left * (1.0 if data.dataset.validation_chosen_by_user else 0.4)
    samples, steps = _affordable(contest, best.model, data.samples, work)
    leg = Leg(samples, steps, strength_of(contest.settings), 2e-5, 50, 2 if steps > 40 else 1)
    return min(race.run(best, leg), best, key=partial(standing, data))


def refit(contest: Contest, model: Model, guide: Model | None) -> Model | None:
    """The model fitted to all usable data, and beyond their range to the `guide`.

    None if that adds nothing to the estimation data, or the result is no better.
    """
    data, race, recordings = contest.data, contest.race, contest.data.dataset.usable
    total, hints = sum(recording.samples for recording in recordings), _hints(data, guide)
    samples, steps = _affordable(contest, model, total, contest.left)
    if (data.dataset.validation_chosen_by_user and not hints) or race.progress.stopped or samples < total:
        return None
    race.activity = "Making the final fit"
    scaled = [data.scaled(recording) for recording in (*recordings, *hints)]
    weights = [
        np.full(one.samples, 1.0 if i < len(recordings) else _HINT_WEIGHT) for i, one in enumerate(scaled)
    ]
    try:
        fitting = Fitting(
            data, model, scaled, race.limit, strength_of(contest.settings), race.progress, weights
        )
    except Diverges:
        return None
    final, forces = model, [force for force in _FORCES if settles(data, model, force)]
    for done in range(0, steps, _REPORTED_STEPS):
        taken = fitting.descend(min(_REPORTED_STEPS, steps - done), 2e-5)
        race.spend(taken * iteration_work(model.system, total))
        if all(settles(data, fitting.model(), force) for force in forces):
            final = fitting.model()
        if taken < _REPORTED_STEPS:
            break
    if final is model:
        return None
    measured = data.dataset.estimation + data.dataset.validation
    before, after = (score(one, measured, data.output_scale) for one in (model, final))
    final = replace(final, residual_rms=after.rmse)
    return (
        final
        if after.relative < (_HINT_COST if hints else 1.0) * before.relative and is_trusted(data, final)
        else None
    )


def _hints(data: ScaledData, guide: Model | None) -> list[Recording]:
    """The guide's answer to a larger input than was measured, if it stands that."""
    if guide is None or not is_trusted(data, guide):
        return []
    u = np.concatenate([piece.u for piece in excerpt(data.dataset.usable, _HINT_SAMPLES)])
    u = data.input_offset + _HINT_AMPLITUDE * (u - data.input_offset)
    answer = simulate(guide, u)
    return [Recording(u, answer.y)] if answer.diverged_at is None else []


def _affordable(contest: Contest, model: Model, samples: int, work: float) -> tuple[int, int]:
    """As many of the samples as allow a few steps, and the number of steps."""
    work = max(work, 0.15 * contest.budget)
    samples = int(samples * min(2 * work / (_LEAST_STEPS * iteration_work(model.system, samples)), 1.0))
    return samples, contest.steps(iterations_for(work, model.system, samples, _LEAST_STEPS, 400))
