"""The figures that the answer on trust rests on, output by output."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.signal import detrend

from nlss_algo.base.progress import Progress
from nlss_algo.data.checks import share_at_limit
from nlss_algo.data.recording import Dataset
from nlss_algo.data.variety import rounding_error
from nlss_algo.diagnostics.correlation import unpredictable_share
from nlss_algo.diagnostics.expected import doubts_of
from nlss_algo.diagnostics.origin import Origin, origin_of
from nlss_algo.diagnostics.pace import StepAnswer, step_answers
from nlss_algo.diagnostics.replay import Replay
from nlss_algo.model.model import Fit
from nlss_algo.model.trust import PROMISE

GOOD = 0.15  # a yes needs an error below this share of the output's standard deviation
# The least drift that counts, as a share of the gain or the output's spread; few rigs are steadier.
VISIBLE = 0.03
# Most rigs' test errors stay below this multiple of the measured one, unless few moves fix many constants.
_USUAL = 2.0
_CHANGED = 0.5  # the rig changed if a drift explains this share of the mean square error


@dataclass(frozen=True)
class Standing:
    """Errors are shares of the output's spread; `expected.Doubts` explains most of them.

    `fitted` is the error on the samples that the model was made from. `white` is the share of it that its own
    past cannot predict, and `at_limit` the share of samples that look clipped. A `rounded` error is no more
    than the sensor's rounding, and a `drifting` one is mostly the drift that the model was fitted apart from.
    `crowding` is the number of fitted constants for each move of the outputs. `local` is the expected error
    beyond the noise, as a share of the spread within the median recording.
    """

    name: str
    fitted: float
    measured: float
    typical: float
    unproven: float
    restless: float
    disputed: float
    on_steps: float
    alike: float
    test: float
    white: float
    at_limit: float
    correctable: float
    crowding: float
    local: float
    rounded: bool
    drifting: bool
    change: Origin | None
    step: StepAnswer

    @property
    def expected(self) -> float:
        """The cautious estimate of the error on inputs like the measured one.

        A rig that changed is assumed to stay as it was at the end.
        """
        return max(self.alike, self.change.latest if self.change else 0.0)

    @property
    def usual(self) -> float:
        """The error that is shown to the user, which is at most `expected`.

        `expected` is cautious and decides the answer, but real test errors are mostly smaller. Disagreement
        among models counts in full. Slow errors are as few as the moves, and constants can absorb them unseen
        by cross-validation. Akaike's factor for that many observations then bounds the error.
        """
        bound = max(_USUAL, math.exp(min(self.crowding, 20.0))) * self.typical
        likely = min(math.hypot(self.typical, self.unproven, self.disputed), bound)
        return max(likely, self.disputed, self.change.latest if self.change else 0.0)


def standings(dataset: Dataset, fit: Fit, replay: Replay, progress: Progress) -> list[Standing]:
    model, spread = fit.model, replay.spread
    doubts, steps = doubts_of(fit, replay, progress), step_answers(model, replay)
    white = unpredictable_share([replay.error])
    # A flexible model can imitate a drift with a slow state, so test the linear model's error too.
    rigid = None if model.linear is None or model.horizon else Replay.of(dataset, model.linear, progress)
    found, rounding = [], rounding_error(dataset.usable)
    errors = [run.error for run in replay.runs]
    steady = np.concatenate([detrend(error, axis=0) if len(error) > 1 else error for error in errors])
    is_drift = np.sum(steady**2, axis=0) < (1 - _CHANGED) * np.sum(replay.error**2, axis=0)
    beyond_noise = np.sqrt(np.maximum(doubts.total**2 - replay.noise_rms**2, 0.0))
    within = np.median([run.y.std(axis=0) for run in replay.runs], axis=0)
    for k, signal in enumerate(dataset.outputs):
        progress.check()
        origin, measured = origin_of(replay, k), doubts.measured[k] / spread[k]
        origins = [origin]
        if rigid is not None:  # its last error is only a bound on that of a model which follows the change
            bound = origin_of(rigid, k)
            origins.append(replace(bound, latest=bound.latest / PROMISE))
        found.append(
            Standing(
                name=f"'{signal.name}'",
                fitted=float(np.sqrt(np.mean(replay.error[:, k] ** 2))) / spread[k],
                measured=measured,
                typical=doubts.typical[k] / spread[k],
                unproven=doubts.unproven[k] / spread[k],
                restless=doubts.restless[k] / spread[k],
                disputed=doubts.disputed[k] / spread[k],
                on_steps=doubts.on_steps[k] / spread[k],
                alike=doubts.total[k] / spread[k],
                test=0.0 if fit.test is None else fit.test.rmse[k] / spread[k],
                white=white[k],
                at_limit=share_at_limit(dataset, k),
                correctable=origin.inputs,
                crowding=len(model.constants) / replay.moves,
                local=beyond_noise[k] / (within[k] or spread[k]),
                rounded=bool(doubts.measured[k] < rounding[k]),
                drifting=bool(is_drift[k] and model.offset_spread is not None and model.offset_spread[k]),
                change=next((one for one in origins if _is_change(one, measured)), None),
                step=steps[k],
            )
        )
    return found


def _is_change(origin: Origin, measured: float) -> bool:
    """Whether a drift of gain or level explains most of the error, and fits better than the model alone."""
    visible = max(origin.gain, origin.level) > VISIBLE
    return origin.time > _CHANGED and visible and origin.rest < min(measured, PROMISE * GOOD)
