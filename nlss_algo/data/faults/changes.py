"""Channels that are logged only when they change, and so hold each value until their next entry."""

from collections.abc import Sequence

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.masks import Mask

LONG = 3.5  # steps of the logger; a shorter wait between entries is jitter, or a lost row or two
_WAITS = 5  # long waits that are needed to show that the logger writes on change
_IDLE = 0.3  # the least share of the time spent in long waits; with less, holding the values changes little
_DEAD_BAND = 2.5  # the changes that end long waits differ by at most this factor; those of noise by over 3
_FEW = 30  # entries, which are too few to trace a signal that moves between them


def finest_step(times: Sequence[Array]) -> float:
    """The step at which the logger writes while the signals move."""
    steps = []
    for waits in (np.diff(time) for time in times if len(time) > 1):
        shortest = np.quantile(waits, 0.1, method="lower")
        steps.append(float(np.median(waits[waits < 1.5 * shortest])) if shortest > 0 else np.inf)
    return float(f"{min(steps, default=np.inf):.9g}")


def logged_on_change(times: Sequence[Array], columns: Sequence[Array], inputs: int) -> list[bool]:
    """For each column, whether it has entries only where it changed. `times` are those of its rows."""
    entries = [
        (t[known], x[known]) for t, x in zip(times, columns, strict=True) for known in [np.isfinite(x)]
    ]
    if not all(len(time) for time, _ in entries):
        return [False] * len(columns)
    step, end = finest_step(times), max(time[-1] for time in times)
    held = [_has_dead_band(time, values, step) for time, values in entries]
    for index, (time, values) in enumerate(entries[:inputs]):
        # A row that is written for any change has an entry for the input too, whether that changed or not.
        with_output = any(held[k] and np.array_equal(time, entries[k][0]) for k in range(inputs, len(held)))
        others = [other for other in times if len(other) > 2 * len(time)]
        held[index] |= with_output or _is_command(np.append(time, end), values, step, others)
    return held


def is_rounded(values: Array) -> bool:
    """Whether an entry is written whenever the last digit changes. Holding such entries is unbiased."""
    changes = np.abs(np.diff(values))
    return not changes.any() or bool(
        np.quantile(changes[changes > 0], 0.1) < 1.5 * np.diff(np.unique(values)).min()
    )


def forward_filled(x: Array) -> Array:
    """Each missing value replaced by the latest entry. Those before the first entry stay missing."""
    return x[np.maximum.accumulate(np.where(np.isfinite(x), np.arange(len(x)), 0))]


def held_at(instants: Array, time: Array, x: Array, slack: float = 0.0) -> Array:
    """The latest entry at each instant, or up to `slack` after it."""
    return x[np.maximum(np.searchsorted(time, instants + slack, "right") - 1, 0)]


def _is_idle(waits: Array, long: Mask) -> bool:
    return bool(waits[long].sum() > _IDLE * waits.sum())


def _has_dead_band(time: Array, values: Array, step: float) -> bool:
    """Whether the channel is logged with a dead band: each long wait ends in the same small change."""
    waits, changes = np.diff(time), np.abs(np.diff(values))
    long = waits > LONG * step
    ending = changes[long & (changes > 0)]
    if len(ending) < max(_WAITS, long.sum() / 2) or not _is_idle(waits, long) or _are_regular(waits):
        return False
    least, most = np.quantile(ending, [0.35, 0.9])  # some waits end because another channel changed
    return bool(most <= _DEAD_BAND * least and most <= _DEAD_BAND * np.quantile(changes[changes > 0], 0.25))


def _is_command(time: Array, values: Array, step: float, others: Sequence[Array]) -> bool:
    """Whether an input waits for long while other rows go on. `time` has the record's end added."""
    waits = np.diff(time)
    long = waits > LONG * step
    if not others or not _is_idle(waits, long) or long.sum() < min(_WAITS, len(waits) / 2):
        return False
    if len(values) < _FEW or not _are_regular(waits[:-1]):
        return True
    # A slow sensor traces a curve, with similar consecutive steps. A command's steps are unrelated.
    return bool(np.median(np.abs(np.diff(values, 2))) >= np.median(np.abs(np.diff(values))))


def _are_regular(waits: Array) -> bool:
    low, high = np.quantile(waits, [0.1, 0.9])
    return bool(high < 1.5 * low)
