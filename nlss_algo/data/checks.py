"""What is wrong or doubtful about a data set, in plain words."""

from collections.abc import Iterator, Sequence

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.errors import NlssError
from nlss_algo.base.limits import MAX_RECORDINGS, MAX_SAMPLES, MIN_RECORDING, MIN_SAMPLES, refuse_above
from nlss_algo.base.quantities import format_range
from nlss_algo.data.dead_time import EXCERPT
from nlss_algo.data.holdout.fitness import reaches_beyond, side_by_side
from nlss_algo.data.input_step import ADVICE
from nlss_algo.data.recording import Dataset, Recording, Signal
from nlss_algo.data.table import WARNING

LARGEST_VALUE = 1e100  # its square, summed over all samples, must stay finite
CLIPPED_SHARE = 0.005  # a signal looks clipped if this share of its samples lies at one extreme
STAIRCASE = 0.7  # an input is a staircase if this share of its samples equals the one before
SWAPPED = 3.0  # warn if the output predicts the input this many times better than the reverse
_OTHER_RANGE = "Choose another validation range (--validation-range), or leave the choice to the program."


def refuse_too_large(recordings: Sequence[Recording], signals: Sequence[Signal]) -> None:
    refuse_above(len(recordings), MAX_RECORDINGS, "recordings", "Use fewer of them.")
    remedy = "Select a range (--range), or decimate (--decimate)."
    refuse_above(sum(r.samples for r in recordings), MAX_SAMPLES, "samples", remedy)
    for recording in recordings:
        sizes = np.abs(np.hstack([recording.u, recording.y])).max(axis=0, initial=0.0)
        if sizes.max() > LARGEST_VALUE:
            signal = signals[int(np.argmax(sizes))]
            raise NlssError(f"'{signal.name}' holds values beyond {LARGEST_VALUE:g}. Check the file.")


def refuse_unusable(data: Dataset) -> None:
    """Raise a clear error for data from which nothing can be identified."""
    samples = sum(recording.counted for recording in data.estimation)
    if samples < MIN_SAMPLES or not data.validation:
        raise NlssError(
            f"There are too few samples: {samples} for estimation and "
            f"{sum(r.counted for r in data.validation)} for validation. At least {MIN_SAMPLES} and "
            f"{MIN_RECORDING} are needed, and some hundreds are better. Select or measure a longer record."
        )
    for index, column in enumerate(side_by_side(data.estimation).T):
        signal = (data.inputs + data.outputs)[index]
        if np.ptp(column) <= 1e-14 * np.abs(column).max():
            raise NlssError(
                f"'{signal.name}' is constant ({column[0]:g}) in the estimation data, so it says nothing "
                "about the system. Leave the channel out, or select a range in which it changes."
                + f" {ADVICE}"
                * (index < len(data.inputs))
            )


def doubts(data: Dataset) -> list[str]:
    """Warnings about data that are usable but may give a poor model. Test data are not looked at."""
    estimation, validation = side_by_side(data.estimation), side_by_side(data.validation)
    longest = max(data.estimation, key=lambda recording: recording.samples)
    middle = max(0, (longest.samples - EXCERPT) // 2)
    excerpt = longest.cut(middle, middle + EXCERPT)
    found: list[str] = []
    for index, signal in enumerate(data.inputs + data.outputs):
        name, column, is_input = f"'{signal.name}'", estimation[:, index], index < len(data.inputs)
        found += _clipping(name, _measured(data.estimation, index), is_input)
        found += _extrapolation(name, column, validation[:, index])
        if is_input:
            found += _poor_input(name, column, excerpt.u[:, index], len(data.estimation))
    if not data.interleaved and not np.ptp(validation[:, : len(data.inputs)], axis=0).any():
        found.append(f"No input changes in the validation data, which makes them a weak test. {_OTHER_RANGE}")
    found += _twins(data, estimation)
    found += _swapped(excerpt)
    return [WARNING + doubt for doubt in found]


def _measured(recordings: Sequence[Recording], index: int) -> Array:
    """A channel's scored samples, without the rest at each recording's start, which could pass
    for clipping.
    """
    parts = []
    for recording in recordings:
        inputs = recording.u.shape[1]
        column = recording.u[:, index] if index < inputs else recording.y[:, index - inputs]
        moved = np.logical_or.accumulate(column != column[0])
        parts.append(column[moved & (recording.weight > 0)])
    return np.concatenate(parts)


def share_at_limit(data: Dataset, output: int) -> float:
    """The share of an output's samples that look clipped."""
    return sum(share for _, _, share in _limits(_measured(data.estimation, len(data.inputs) + output)))


def _limits(column: Array) -> Iterator[tuple[str, float, float]]:
    """Each end at which the samples pile up: its side, its value and their share."""
    levels, counts = np.unique(column, return_counts=True)
    if len(levels) < 20:  # a switched or coarsely quantized signal rightly dwells at its ends
        return
    for side, end, neighbours in (("upper", -1, counts[-6:-1]), ("lower", 0, counts[1:6])):
        # A signal that stays at exactly 0 is a motor at a standstill, or a drive that is off.
        if levels[end] != 0 and counts[end] >= max(8, CLIPPED_SHARE * len(column), 5 * neighbours.max()):
            yield side, levels[end], counts[end] / len(column)


def _clipping(name: str, column: Array, is_input: bool) -> Iterator[str]:
    for side, level, share in _limits(column):
        if not (is_input and _is_staircase(column)):  # a staircase dwells at its ends too
            yield (
                f"{name} looks clipped: {100 * share:.1f} % of its samples sit at its {side} limit, "
                f"{level:.4g}. If the instrument saturated, measure again with a wider range."
            )


def _is_staircase(column: Array) -> bool:
    return bool(np.mean(np.diff(column) == 0) > STAIRCASE)


def _extrapolation(name: str, estimation: Array, validation: Array) -> Iterator[str]:
    low, high = estimation.min(), estimation.max()
    if reaches_beyond(estimation, validation):
        yield (
            f"In the validation data {name} spans {format_range(validation.min(), validation.max(), '')}, "
            f"outside the estimation data's range of {format_range(low, high, '')}. A nonlinear model is "
            "unreliable there. " + _OTHER_RANGE
        )


def _power(column: Array) -> Array:
    return np.abs(np.fft.rfft((column - column.mean()) * np.blackman(len(column)))) ** 2


def _poor_input(name: str, column: Array, excerpt: Array, recordings: int) -> Iterator[str]:
    power = _power(excerpt)
    peak = int(np.argmax(power))
    advice = "Excite the system with noise, a multisine, a sweep or many steps of different sizes."
    narrow = power[max(peak - 3, 0) : peak + 4].sum() > 0.99 * power.sum() > 0
    # A step holds all frequencies, also one that was measured with noise.
    stepped = np.abs(np.diff(column)).max() > np.ptp(column) / 2 and peak <= 3
    if narrow and recordings < 4 and not stepped and not _is_staircase(column):
        shape = "a single sine" if peak > 1 else "one slow movement"
        yield f"The input {name} is nearly {shape}, which shows the system at one frequency only. {advice}"


def _twins(data: Dataset, estimation: Array) -> Iterator[str]:
    signals = data.inputs + data.outputs
    correlation = np.corrcoef(estimation, rowvar=False)
    for first, second in zip(*np.nonzero(np.triu(np.abs(correlation) > 1 - 1e-9, 1)), strict=True):
        if first < len(data.inputs):
            yield f"'{signals[first].name}' and '{signals[second].name}' are one signal, apart from scale."


def _swapped(recording: Recording) -> Iterator[str]:
    """Whether input and output look swapped: the output's past predicts the input better (Granger's test)."""
    u, y = recording.u[:8192], recording.y[:8192]
    lags = min(20, len(u) // (10 * (u.shape[1] + y.shape[1])))
    # A physical response is never a staircase, so a staircase is the input.
    if lags < 2 or all(map(_is_staircase, u.T)) or not (u.std(axis=0).all() and y.std(axis=0).all()):
        return
    u, y = ((signals - signals.mean(axis=0)) / signals.std(axis=0) for signals in (u, y))
    forward, backward = _foresight(u, y, lags), _foresight(y, u, lags)
    if backward > 0.3 and backward > SWAPPED * forward:
        yield (
            "The input and output look swapped: the output moves first and the input follows. "
            "Check the marks. (Feedback from the output to the input can look the same.)"
        )


def _foresight(cause: Array, effect: Array, lags: int) -> float:
    """The log of how much the past of `cause` lowers the variance of predicting `effect` from its own."""
    past = np.hstack([s[lags - lag : len(s) - lag] for s in (effect, cause) for lag in range(1, lags + 1)])
    target, gram = effect[lags:], past.T @ past
    gram += 1e-9 * len(past) * np.eye(len(gram))
    variances = []
    for size in (lags * effect.shape[1], len(gram)):
        weights = np.linalg.solve(gram[:size, :size], past[:, :size].T @ target)
        variances.append(
            (target - past[:, :size] @ weights).var(axis=0) / (len(past) - size) + 1e-12 / len(past)
        )
    return float(np.log(variances[0] / variances[1]).mean())
