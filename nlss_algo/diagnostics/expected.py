"""The error to expect on new inputs: what was measured, and what the data leave open."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.progress import Progress
from nlss_algo.diagnostics.probes import dispute, reshuffled, staircase
from nlss_algo.diagnostics.replay import Replay
from nlss_algo.model.model import Fit, Model
from nlss_algo.model.simulation import INIT_WINDOW, simulate

_SHUFFLES = 2
# The cap, as a share of the output's spread; the other models may be the wrong ones, so this alone never
# gives a no.
_MOST_DISPUTED = 0.3
_RESTARTS = 4
_LEAST_REST = 5  # samples; fewer show no standstill
_STILL = 0.1  # an output that moves by more than this share of its standard deviation is not at rest
_RESTED = 3  # a rest is extended by this many times `Replay.pace`
_TIME_AT_REST = 0.1  # the share of a typical run that the rig is assumed to spend at rest
_CHANCE = 3.0  # standard deviations
# With this many output moves or fewer, the unproven error is the geometric mean of the slow error and the
# output's standard deviation. It falls in proportion for more moves. This is a rule of thumb from measured
# rigs.
_FEW_MOVES = 6.0


@dataclass(frozen=True, eq=False)
class Doubts:
    """The parts of the expected error, each with one value for each output, in its unit.

    `measured` is the error on the data. `typical` leaves out the run from the record's first sample, which
    often starts in an unusual state. `unproven` allows for drift that a short record lets a model absorb.

    `disputed` is the disagreement of equally good models on inputs like the measured one, and `on_steps` that
    on a staircase. `restless` is the model's drift away from a level at which the rig was seen to rest.
    """

    measured: Array
    typical: Array
    unproven: Array
    restless: Array
    disputed: Array
    on_steps: Array

    @property
    def total(self) -> Array:
        """The error to expect on inputs like the measured one."""
        return np.sqrt(self.measured**2 + self.unproven**2 + self.restless**2 + self.disputed**2)


def doubts_of(fit: Fit, replay: Replay, progress: Progress) -> Doubts:
    model, error = fit.model, replay.error
    held = error[:0] if fit.held_out is None else fit.held_out[~np.isnan(fit.held_out).any(axis=1)]
    unseen = _rms(held) if len(held) else fit.validation.rmse
    measured = np.maximum(unseen, _rms(error))
    if model.horizon:  # a prediction starts anew at each sample, and a free run would say nothing of it
        return Doubts(measured, measured, *np.zeros((4, len(measured))))
    restarted = _restarted(model, replay)
    typical = np.maximum(unseen, restarted) if restarted.all() else measured
    slow = np.maximum(_slow_part(error, replay.pace), _slow_part(held, replay.pace))
    unproven = np.sqrt(slow * replay.spread) * min(_FEW_MOVES / replay.moves, 1.0)
    alike = [reshuffled(replay, seed) for seed in range(_SHUFFLES)]
    disputed = np.minimum(_disputed(model, alike, replay, progress), _MOST_DISPUTED * replay.spread)
    disputes = disputed, _disputed(model, [staircase(replay)], replay, progress)
    restless = np.minimum(_TIME_AT_REST**0.5 * _restless(model, replay), _MOST_DISPUTED * replay.spread)
    return Doubts(np.maximum(measured, restarted), typical, unproven, restless, *disputes)


def _rms(values: Array) -> Array:
    return np.sqrt(np.sum(values**2, axis=0) / max(len(values), 1))


def _restarted(model: Model, replay: Replay) -> Array:
    """The error of runs that start midway, from a few measured outputs, as a run in use does."""
    errors = [replay.error[:0]]
    for run in replay.runs[:: -(-len(replay.runs) // _RESTARTS)]:
        window = INIT_WINDOW + 2 * max(model.delays)  # at first the output answers to inputs before the start
        count = min(len(run.u) // (4 * window), _RESTARTS)
        for start in (len(run.u) * i // count for i in range(1, count)):
            result = simulate(model, run.u[start:], run.y[start:], window)
            if result.diverged_at is None:
                errors.append((run.y[start:] - result.y)[window:][run.scored[start + window :]])
    return _rms(np.concatenate(errors))


def _restless(model: Model, replay: Replay) -> Array:
    """How far the model drifts from the rest at each recording's start, if that rest is extended.

    A fitted initial state can hide such a drift. Any slope that the measured output may have had is
    subtracted.
    """
    misses = [replay.error[:0]]
    for run in replay.runs[:: -(-len(replay.runs) // _RESTARTS)]:
        rest = int(np.argmax((run.u != run.u[0]).any(axis=1)))
        if rest < _LEAST_REST:
            continue
        (slope, level), covariance = np.polyfit(np.arange(-rest, 0), run.y[:rest], 1, cov=True)
        still = np.abs(slope) * rest < _STILL * replay.spread
        window, longer = INIT_WINDOW + max(model.delays), _RESTED * replay.pace
        u, y = (np.tile(values, (window + longer, 1)) for values in (run.u[0], level))
        modelled = simulate(model, u, y, window).y
        slack = (np.abs(slope) + _CHANCE * np.sqrt(covariance[0, 0])) * longer
        misses.append(np.where(still, np.maximum(np.abs(modelled[-1:] - level) - slack, 0.0), 0.0))
    return _rms(np.concatenate(misses))


def _slow_part(error: Array, pace: int) -> Array:
    """The RMS of the error's means over blocks of `pace` samples, less what white noise would give."""
    count = len(error) // pace
    if count < 2:
        return np.zeros(error.shape[1])
    means = error[: count * pace].reshape(count, pace, -1).mean(axis=1)
    noise = np.mean(np.diff(error, axis=0) ** 2, axis=0) / 2
    chance = noise / pace * (1 + _CHANCE * np.sqrt(2 / count))
    return np.sqrt(np.maximum(_rms(means) ** 2 - chance, 0.0))


def _disputed(model: Model, probes: Sequence[Array], replay: Replay, progress: Progress) -> Array:
    """The error implied by the disagreement of draws and rivals.

    If two models err independently, the squared error of each is half their squared distance. The mean of
    n members of a committee, which has n times their states, has 1/n of their squared error.
    """
    squares = np.zeros(len(model.outputs))
    for others in filter(None, (model.draws, model.rivals)):
        distances = [np.median(dispute(model, others, u, replay, progress), axis=0) for u in probes]
        members = model.order // max(one.order for one in others) if others is model.draws else 1
        squares += np.mean(np.square(distances), axis=0) / max(members, 2)
    return np.sqrt(squares)
