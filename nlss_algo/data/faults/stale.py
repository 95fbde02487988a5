"""Stale values of an output: repeated because the sensor is slower than the logger, or frozen for a while."""

from collections.abc import Sequence

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.masks import Mask, runs
from nlss_algo.data.faults.excursions import ABRUPT, NOTABLE

_READINGS = 20  # changes that are needed to tell a sensor's pace
_SHORTEST_FREEZE = 8  # readings; noise repeats a value that often less than once in a million
_AROUND = 16  # readings on each side of a freeze that show how the channel behaves when it is alive
_ALIVE = 0.75  # this share of those readings must differ from the one before
_TURNS = 6  # reversals of the curvature among them; noise makes about 11, and a smooth motion a few


def repeated(y: Array) -> Mask:
    """The samples that repeat a slow sensor's latest reading.

    Such a channel never changes sooner than the sensor's period, and mostly after just that. A quantized
    channel repeats values too, but changes at any time, and by one level where it changes seldom.
    """
    stale = np.zeros(len(y), dtype=bool)
    changes = np.flatnonzero(np.diff(y)) + 1
    if not _READINGS <= len(changes) <= 0.55 * len(y) or len(np.unique(y[changes])) < _READINGS / 2:
        return stale
    waits, sizes = np.diff(changes), np.abs(y[changes] - y[changes - 1])
    short = np.quantile(waits, 0.2, method="lower")
    slack = max(1.0, 0.2 * short)  # the two clocks slide past each other
    usual = np.abs(waits - short) <= slack
    period = float(waits[usual].mean())
    if np.mean(waits < max(short - slack, 2)) > 0.02 or usual.mean() < 0.3:
        return stale
    readings = np.maximum(np.round(waits / period), 1).astype(int)
    on_time = np.abs(waits - readings * period) <= min(slack, period / 4)
    if on_time.mean() < 0.95 and not (usual.mean() > 0.6 and np.median(sizes) > 1.5 * sizes.min()):
        return stale
    # A reading that equals the one before is fresh too.
    numbers = np.concatenate([[0], np.cumsum(readings)])
    fresh = np.interp(np.arange(numbers[-1] + 1), numbers, changes)
    before, after = np.arange(changes[0], -0.5, -period), np.arange(changes[-1], len(y) - 0.5, period)
    stale[:] = True
    stale[np.round(np.concatenate([before, fresh, after])).astype(int)] = False
    return stale


def frozen(y: Array, inputs: Sequence[Array]) -> Mask:
    """The samples in which the logger repeated its last value while the rig went on moving.

    A rig can really stand still: at 0, at a limit, or held by friction. But then it starts again gradually,
    and its signal is not noisy on both sides of the standstill.
    """
    found = np.zeros(len(y), dtype=bool)
    steps = np.diff(y)
    still = steps == 0
    if still.sum() < _SHORTEST_FREEZE or still.all():
        return found
    stays = [(a, b) for a, b in runs(still) if b - a >= _SHORTEST_FREEZE]
    levels, counts = np.unique([y[start] for start, _ in stays], return_counts=True)
    resting = {0.0, y.min(), y.max(), *levels[counts > 1].tolist()}
    resolution = float(np.abs(steps[~still]).min())
    for start, stop in stays:
        if y[start] in resting or start < _AROUND:
            continue
        before, after = steps[start - _AROUND : start], steps[stop + 1 : stop + 1 + _AROUND]
        sides = [before, after] if len(after) == _AROUND else [before]
        alive = all(np.mean(side != 0) >= _ALIVE for side in sides)
        nearby = max(np.abs(after[:3]).max(initial=0.0), np.abs(before[-3:]).max(), resolution)
        catches_up = stop < len(steps) and abs(steps[stop]) > ABRUPT * nearby
        if alive:
            trembles = all(_is_noisy(np.diff(side), resolution) for side in sides)
            shared = any(_stops_too(u, start, stop) for u in inputs)
            missed = np.abs(steps[stop : stop + 1]).sum() > np.median(abs(before)) / 2 or any(
                np.ptp(u[start : stop + 1]) > NOTABLE * np.ptp(u) for u in inputs
            )
            found[start + 1 : stop + 1] = catches_up or shared or (trembles and missed)
        elif catches_up and abs(before.sum()) > 2 * resolution:  # a quantized signal that was moving
            found[start + 1 : stop + 1] = not any(np.ptp(u[start : stop + 2]) for u in inputs)
    return found


def _is_noisy(bends: Array, resolution: float) -> bool:
    """Whether second differences reverse as noise does, and are more than rounding would make."""
    reversals = np.count_nonzero(bends[1:] * bends[:-1] < 0)
    return bool(reversals >= _TURNS and np.median(np.abs(bends)) > ABRUPT * resolution)


def _stops_too(u: Array, start: int, stop: int) -> bool:
    """Whether an input that changes all the time stands still in just these samples."""
    moving = np.diff(u[start - _AROUND : start + 1]) != 0
    return bool(moving.mean() >= _ALIVE and moving[-1] and not np.ptp(u[start : stop + 1]))
