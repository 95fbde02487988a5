"""Where the error comes from: the inputs, the time of the measurement, or neither."""

from dataclasses import dataclass

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.filters import delayed, octave_lags, octaves
from nlss_algo.base.memory import memory
from nlss_algo.diagnostics.replay import Replay, Run

# The slowest filter, in multiples of `Replay.pace`; slower ones could imitate a drift and hide it.
_SLOWEST = 4
_KNOTS = 7  # along the record; a change within its last sixth still shows
# The least distance between knots, in multiples of `Replay.pace`, to tell a drift from a step response.
_VISITS = 4
_PARTS = 12  # of the record, of which every other one tests a correction
_RIDGE = 1e-6
_CHANCE = 6.0  # a drift must explain this many times what as many random regressors would
_RECENT = 120  # columns of delayed inputs, which can show a resonance or an echo that lags cannot
_ROWS = 6000  # enough for some dozens of columns


@dataclass(frozen=True)
class Origin:
    """How one output's error divides between the inputs and a drift of the rig.

    `inputs` is the share of the mean square error that a correction from the inputs removes. `time` is the
    further share that a drifting gain and level remove, or 0 if chance could give it. `gain` is the relative
    drift of the gain. `level` is the drift of the level, `rest` the error that remains, and `latest` the
    model's error at the end; these three are in standard deviations of the output.
    """

    inputs: float
    time: float = 0.0
    gain: float = 0.0
    level: float = 0.0
    rest: float = 0.0
    latest: float = 0.0


def origin_of(replay: Replay, k: int) -> Origin:
    times = octaves(min(_SLOWEST * replay.pace, replay.longest / (3 * _KNOTS)), 2 * len(replay.input_min) + 2)
    y = np.concatenate([run.y[run.scored, k] for run in replay.runs])
    step = -(-len(y) // _ROWS)
    columns = [_columns(replay, run, k, y.mean(), times)[run.scored] for run in replay.runs]
    error, lasting = replay.error[::step, k] / replay.spread[k], np.concatenate(columns)[::step]
    total = max(float(error @ error), np.finfo(float).tiny)
    recent = np.concatenate([_recent(replay, run)[run.scored] for run in replay.runs])[::step]
    left = min(_left_over(columns, error) for columns in (lasting, np.hstack([lasting, recent])))
    from_inputs = max(1 - left / total, 0.0)
    if len(y) < _VISITS * _KNOTS * replay.pace:
        return Origin(from_inputs)
    modelled = (y[::step] - y.mean()) / replay.spread[k] - error
    place = np.linspace(0, _KNOTS - 1, len(error))
    hats = np.maximum(1 - np.abs(place[:, None] - np.arange(_KNOTS)), 0)
    both = np.hstack([lasting, hats * modelled[:, None], hats])
    weights = _weights(both, error)
    rest, before = error - both @ weights, error - lasting @ _weights(lasting, error)
    gained = float(before @ before - rest @ rest)
    chance = _CHANCE * 2 * _KNOTS * memory(rest) * float(np.mean(rest**2))
    gain, level = np.ptp(weights[-2 * _KNOTS :].reshape(2, _KNOTS), axis=1).tolist()
    sizes = (float(np.sqrt(np.mean(part**2))) for part in (rest, error[-len(error) // _PARTS :]))
    return Origin(from_inputs, gained / total if gained > chance else 0.0, gain, level, *sizes)


def _columns(replay: Replay, run: Run, k: int, mean: float, times: Array) -> Array:
    """Regressors for a rig that does not change: filtered inputs, the model's output, and curves of both."""
    u = (2 * run.u - replay.input_min - replay.input_max) / replay.input_span
    signals = np.column_stack([u, (run.modelled[:, k] - mean) / replay.spread[k]])
    bands = octave_lags(np.hstack([signals, np.abs(signals)]), times)
    return np.column_stack([np.ones(len(u)), bands, np.tanh(2 * signals), np.sqrt(1 + signals**2)])


def _recent(replay: Replay, run: Run) -> Array:
    """The inputs and two curves of them, each delayed by 0, 1, 2, … samples."""
    u = (2 * run.u - replay.input_min - replay.input_max) / replay.input_span
    bent = np.hstack([u, np.abs(u), np.tanh(4 * u)])
    return np.hstack([delayed(bent, lag) for lag in range(max(_RECENT // bent.shape[1], 1))])


def _left_over(columns: Array, error: Array) -> float:
    """The sum of squares that remains if each half of the error is corrected by a fit to the other half."""
    odd = np.arange(len(error)) * _PARTS // len(error) % 2 == 1
    return sum(
        float(np.sum((error[part] - columns[part] @ _weights(columns[~part], error[~part])) ** 2))
        for part in (odd, ~odd)
    )


def _weights(columns: Array, target: Array) -> Array:
    gram = columns.T @ columns
    gram[np.diag_indices_from(gram)] += _RIDGE * (len(target) + 1)
    return np.asarray(np.linalg.solve(gram, columns.T @ target))
