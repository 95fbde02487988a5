"""Can I use this model? Yes, with caution, or no: the worst of all objections decides.

The answer speaks of inputs like the measured one. A doubt about other inputs only narrows the scope of a yes,
and `prediction.run_answer` raises it again for a run that has such an input.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.parallel import single_threaded_blas
from nlss_algo.base.progress import Progress
from nlss_algo.data.recording import Dataset
from nlss_algo.diagnostics import causes
from nlss_algo.diagnostics.controller import shows_the_controller
from nlss_algo.diagnostics.coverage import influence, measured_region, unseen_dynamics, unseen_levels
from nlss_algo.diagnostics.replay import Replay
from nlss_algo.diagnostics.standing import GOOD, VISIBLE, Standing, standings
from nlss_algo.model.model import Fit, Model
from nlss_algo.model.trust import PROMISE, SLIGHT, Answer, Cause, Trust

USELESS = 0.5  # the answer is no if the error exceeds this share of the output's standard deviation
# Limits on `unseen_dynamics` for a no and for a caution. A single sine scores about 0.65, a band of one
# octave 0.3, and steps or noise under 0.2.
_BLIND, _NARROW = 0.4, 0.25
# The largest gap allowed between an input's levels, as a share of its range; three even levels leave 0.5.
_SKIPPED = 0.6
_COVERED = 3.0  # a doubt below this multiple of the error that was seen lies within what a yes promises
_BY_HEART = 3.0  # a held-out error of this many times the fitted error means overfitting
_WORST_FIRST = (Answer.NO, Answer.CAUTION, Answer.YES)


@dataclass(frozen=True)
class _Objection:
    """What keeps the answer from being better than `answer`."""

    answer: Answer
    cause: Cause
    reason: str


@single_threaded_blas()
def find_answer(dataset: Dataset, fit: Fit, progress: Progress | None = None) -> Trust:
    """Judge the fitted model. Its linear model, if it has one, helps to detect a rig that changed."""
    progress, model = progress or Progress(), fit.model
    lost = any(score is not None and score.diverged for score in (fit.estimation, fit.validation, fit.test))
    replay = None if lost else Replay.of(dataset, model, progress)
    if replay is None or shows_the_controller(replay):
        endless, why = np.full(len(model.outputs), np.inf), causes.CONTROLLER if replay else causes.DIVERGES
        return _trust(model, _Objection(Answer.NO, *why), endless, endless, 0)
    outputs = standings(dataset, fit, replay, progress)
    weights = influence(model, replay)
    region = measured_region(dataset, replay)
    # An on/off input needs no levels in between, provided that it was switched both on and off.
    changes = np.concatenate([np.diff(run.u, axis=0) for run in replay.runs])
    both_ways = (changes > 0).any(axis=0) & (changes < 0).any(axis=0)
    gaps = np.where(both_ways & np.array(region.on_off), 0.0, unseen_levels(replay, weights))
    # Under feedback the controller shapes the input, and the model is not meant for steps.
    blind = 0.0 if model.horizon else unseen_dynamics(replay, weights)
    objections = _objections(model, sorted(outputs, key=lambda one: -one.expected), blind, gaps)
    worst = min(objections, key=lambda one: _WORST_FIRST.index(one.answer))
    stated = [max(one.expected if worst.answer is Answer.NO else one.usual, one.test) for one in outputs]
    expected = np.hypot(stated, blind * (blind > _BLIND))
    measured = np.array([one.measured for one in outputs])
    adds_up = not model.horizon and any(one.step.moving for one in outputs)
    trust = _trust(model, worst, expected * replay.spread, measured * replay.spread, replay.longest * adds_up)
    return replace(trust, noise_rms=replay.noise_rms, region=region)


def _trust(model: Model, why: _Objection, expected: Array, measured: Array, run_length: int) -> Trust:
    ends, step = (model.input_min, model.input_max), causes.next_step(why.cause, why.answer, model)
    return Trust(why.answer, expected, measured, *ends, why.cause, why.reason, step, run_length)


def _objections(model: Model, outputs: Sequence[Standing], blind: float, gaps: Array) -> Iterator[_Objection]:
    """Root causes come before their effects, and the worst output first. The last objection is none."""
    worst = outputs[0]
    if model.horizon:
        yield _Objection(_caution_or_no(max(max(o.expected, o.test) for o in outputs)), *causes.FEEDBACK)
    # A model that explains nothing has no meaningful time scale.
    if blind > _BLIND and not causes.is_unrelated(worst):
        yield _Objection(Answer.NO, *causes.too_few_ways(len(model.inputs)))
    for one in outputs:
        if one.change is not None:
            yield _Objection(_caution_or_no(one.expected), *causes.changed(one, one.change))
    for one in outputs:
        if one.test > PROMISE * one.expected or _grade(one.test) > _grade(one.expected):
            yield _Objection(_caution_or_no(one.test), *causes.worse_on_test(one))
    for one in outputs:
        if one.expected > GOOD:
            yield _Objection(_caution_or_no(one.expected), *causes.large_error(one))
    if blind > _NARROW:
        yield _Objection(Answer.CAUTION, *causes.NARROW)
    if gaps.max() > _SKIPPED:
        name = model.inputs[int(gaps.argmax())].name
        yield _Objection(Answer.CAUTION, *causes.few_levels(name, gaps.max(), worst))
    for one in outputs:
        # Drift is inferred from the error along the whole record, so it is weighed against that error.
        drifts = one.unproven > max(_COVERED * one.measured, SLIGHT)
        if drifts or max(one.restless, one.measured / PROMISE) > max(_COVERED * one.typical, SLIGHT):
            yield _Objection(Answer.CAUTION, *causes.left_open(one))
        if one.measured > max(_BY_HEART * one.fitted, VISIBLE):
            yield _Objection(Answer.CAUTION, *causes.learnt_by_heart(one))
        if one.local > GOOD:
            yield _Objection(Answer.CAUTION, *causes.large_moves_only(one))
    for one in sorted(outputs, key=lambda one: -one.on_steps):
        if one.on_steps > PROMISE * max(one.expected, SLIGHT):
            yield _Objection(Answer.YES, *causes.unlike_steps(one))
    for one in outputs:
        if one.at_limit:
            yield _Objection(Answer.YES, *causes.limit_included(one))
    yield _Objection(Answer.YES, *causes.nothing())


def _grade(error: float) -> int:
    return int(error > GOOD) + int(error > USELESS)


def _caution_or_no(error: float) -> Answer:
    return Answer.NO if error > USELESS else Answer.CAUTION
