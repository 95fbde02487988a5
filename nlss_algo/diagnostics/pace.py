"""Whether the record was long enough, and its clock fast enough, for the rig as the model sees it."""

from dataclasses import dataclass

import numpy as np

from nlss_algo.diagnostics.replay import Replay
from nlss_algo.model.model import Model
from nlss_algo.model.trajectory import run

_LONGEST = 25_000  # samples of a step
_LATER = 4  # times the record's length
_UNSETTLED = 0.1  # a step response has not settled if it moves on by this share after the record's length
_INTEGRATES = 2.5  # it integrates if it moves on by this factor; a ramp gives 3
_WEAK = 0.2  # ignore a step response below this share of the output's standard deviation
_AT_ONCE = 0.8  # a response is sudden if its first moving sample covers this share of the largest move


@dataclass(frozen=True)
class StepAnswer:
    """The shape of one output's step response.

    It is `moving` if it has not settled within the length of a recording, and `integrates` if it goes on as a
    ramp. It is `sudden` if it reaches its new level in about one sample.
    """

    moving: bool
    integrates: bool
    sudden: bool


def step_answers(model: Model, replay: Replay) -> list[StepAnswer]:
    """Classify each output's step response.

    Each input steps from its mean to the farther end of its range.
    """
    length, inputs = min(replay.longest, _LONGEST), len(model.inputs)
    still = np.zeros((_LATER * length, inputs))
    ends = np.array([replay.input_min, replay.input_max]) - model.input_offset
    sizes = np.where(ends[1] >= -ends[0], ends[1], ends[0])
    rest = run(model.dynamics, still, model.rest_state)[1]
    further, first = np.zeros(len(model.outputs)), np.full(len(model.outputs), np.inf)
    for step in np.diag(sizes):
        y = run(model.dynamics, still + step, model.rest_state)[1]
        if min(len(y), len(rest)) < len(still):
            continue
        moves = np.abs(y - rest)
        within, later = moves[:length].max(axis=0), moves.max(axis=0)
        for k in np.flatnonzero(within > _WEAK * replay.spread):
            further[k] = max(further[k], later[k] / within[k] - 1)
            onset = int(np.argmax(moves[:, k] > (1 - _AT_ONCE) * within[k]))
            first[k] = min(first[k], moves[onset, k] / within[k])
    return [
        StepAnswer(bool(more > _UNSETTLED), bool(more > _INTEGRATES), bool(_AT_ONCE < share < np.inf))
        for more, share in zip(further, first, strict=True)
    ]
