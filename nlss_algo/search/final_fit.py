"""The last stage: the winner on all estimation data, and then on the held-out data too."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from nlss_algo.data.recording import Recording
from nlss_algo.method.growth.kicks import settles
from nlss_algo.method.optimize.fitting import Diverges, Fitting
from nlss_algo.method.scoring import in_pieces
from nlss_algo.model.model import Model
from nlss_algo.model.scaling import ScaledData, excerpt
from nlss_algo.model.simulation import score, simulate
from nlss_algo.search.contest import Contest
from nlss_algo.search.propose.grow import RISK, on_one_piece
from nlss_algo.workflow.effort import iteration_work, iterations_for
from nlss_algo.workflow.race import Candidate, Leg
from nlss_algo.workflow.schedule import heat_samples, strength_of
from nlss_algo.workflow.stability import stands_stress

_SHARE, _STEPS = 0.15, 30  # of the budget, at least; more steps on a part gain more than few on all
_FORCES = (1.0, 3.0)  # no data are left to validate the final fit, so it gets harder kicks too
_HINT_SAMPLES, _HINT_AMPLITUDE = 12_000, 1.5
_HINT_WEIGHT = 0.15  # small enough to lose against measurements wherever there are any
_HINT_COST = 1.01  # the most that hints may raise the measured error
_FIRST_STAGES, _STAGE = (0, 5, 10), 15  # steps; the first ones gain most, and so are looked at closely


def polish(contest: Contest, best: Candidate) -> Model:
    data, race = contest.data, contest.race
    race.activity = "Optimizing the winner on all estimation data"
    work = contest.left * (1.0 if data.dataset.validation_chosen_by_user else 0.4)
    samples, steps = _affordable(contest, best.model, data.samples, work)
    leg = Leg(samples, steps, strength_of(contest.settings), 2e-5, 50, 2 if steps > 40 else 1)
    return min(race.run(best, leg).model, best.model, key=lambda one: on_one_piece(contest, one).error)


def refit(contest: Contest, model: Model, guide: Model | None) -> Model | None:
    """The model fitted to all usable data, and beyond their range to the `guide`.

    None if that adds nothing to the estimation data, or the result is no better.
    """
    data, race, recordings = contest.data.delayed(model.delays), contest.race, contest.data.dataset.usable
    total, hints = sum(recording.samples for recording in recordings), _hints(data, guide)
    samples, steps = _affordable(contest, model, total, contest.left)
    if (data.dataset.validation_chosen_by_user and not hints) or race.progress.stopped:
        return None
    recordings = data.excerpt(recordings, samples)
    total = sum(recording.samples for recording in recordings)
    race.activity = "Making the final fit"
    scaled = [data.scaled(recording) for recording in (*recordings, *hints)]
    weights = [
        np.full(one.samples, 1.0 if i < len(recordings) else _HINT_WEIGHT) for i, one in enumerate(scaled)
    ]
    try:
        fitting = Fitting(
            data, model, scaled, race.limit_of(model), strength_of(contest.settings), race.progress, weights
        )
    except Diverges:
        return None
    # Penalize a refit that no longer recovers from a kick, unless the starting model did not recover either.
    calm = max((force for force in _FORCES if settles(data, model, force)), default=None)
    pieces = [] if recordings[0].periodic else in_pieces(recordings, max(model.delays))

    def error(one: Model) -> float:
        """Also from where a user might start, since a fit can come to rely on its own initial states."""
        risk = 1.0 if calm is None or settles(data, one, calm) else RISK
        return risk * score(one, [*recordings, *pieces], data.output_scale).relative

    final, least = model, error(model)
    stages = [done for done in (*_FIRST_STAGES, *range(_STAGE, steps, _STAGE)) if done < steps]
    for done, until in pairwise([*stages, steps]):
        taken = fitting.descend(until - done, 2e-5)
        race.spend(taken * iteration_work(model.system, total))
        if (found := error(latest := fitting.model())) < (_HINT_COST if hints else 1.0) * least:
            final, least = latest, min(found, least)
        if taken < until - done:
            break
    if final is model or not (final.system.f.bounded or stands_stress(data, final)):
        return None
    return replace(final, residual_rms=score(final, data.dataset.usable, data.output_scale).rmse)


def _hints(data: ScaledData, guide: Model | None) -> list[Recording]:
    """The guide's answer to a larger input than was measured, if it stands that."""
    if guide is None or not stands_stress(data, guide):
        return []
    u = np.concatenate([piece.u for piece in excerpt(data.dataset.usable, _HINT_SAMPLES)])
    u = data.input_offset + _HINT_AMPLITUDE * (u - data.input_offset)
    answer = simulate(guide, u)
    return [Recording(u, answer.y)] if answer.diverged_at is None else []


def _affordable(contest: Contest, model: Model, samples: int, work: float) -> tuple[int, int]:
    """As many of the samples as leave enough steps, and the number of steps."""
    work, system = max(work, _SHARE * contest.budget), model.system
    affordable = int(samples * work / (_STEPS * iteration_work(system, samples)))
    samples = min(max(affordable, heat_samples(contest.data, system)), samples)
    return samples, contest.steps(iterations_for(work, system, samples, 6, 400))
