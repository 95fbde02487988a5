"""Stretches of one channel that do not look like the rest of it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.masks import Mask, runs

LONGEST_DROPOUT = 20  # samples at one value; a longer stay at 0 is a rig that was switched off
LONGEST_SPIKE = 3  # samples of differing values; a longer bump has a shape, as real transients do
# A spike jumps this many times the median step nearby; Gaussian noise does once in ten million samples.
ROUGH = 8.0
# And this many times the steps just outside it, which rules out a transient that rings or decays.
ABRUPT = 4.0
NOTABLE = 0.1  # the least height, as a share of the channel's range; smaller spikes hardly affect a fit
HUGE, HUGE_GAP = 1e9, 1e4  # an overflow is at least this large, and this many times any other value
_BLOCK = 32  # samples over which the median step is taken

_NINES = np.array(
    [float("9" * whole + "." + "9" * part) for whole in range(2, 10) for part in range(5)], dtype=float
)
_LIMITS = (-127.0, 255.0, 32767.0, -32767.0, -32768.0, 65535.0)  # of the integers that loggers store


@dataclass(frozen=True)
class Excursion:
    """Samples `start` to `stop` lie `height` from their neighbours.

    A `coded` one holds a value that loggers write when they have none, and that the channel is far from.
    """

    start: int
    stop: int
    height: float
    coded: bool = False


def impossible(x: Array) -> Mask:
    """The samples that no rig produces: overflows, and codes such as -999 far below all else."""
    size = np.abs(x)
    found = np.zeros(len(x), dtype=bool)
    if size.max() >= HUGE:
        sizes = np.sort(size)[len(x) // 2 :]
        gaps = (sizes[1:] >= HUGE) & (sizes[1:] / HUGE_GAP > sizes[:-1]) & (sizes[:-1] > 0)
        if gaps.any():
            found = size > sizes[np.argmax(gaps)]
    codes = _is_code(x)
    rest = x[~found & ~codes]
    if codes.any() and 2 * len(rest) > len(x):
        found |= codes & _is_among(-x, _NINES) & (x < rest.min() - np.ptp(rest))
    return found


def excursions(x: Array, is_input: bool) -> list[Excursion]:
    """The suspected bad samples, in order.

    An input may jump freely, so only 0 and outliers are suspect there.
    """
    coded = _coded(x)
    raw, x = x, bridged(x, coded)
    found = [Excursion(a, b, float(abs(raw[a] - x[a])), True) for a, b in runs(coded)]
    jumps = list(_jumps(x, is_input))
    jumps += _odd_zeros(x, covered(jumps, len(x)))
    if not jumps:
        return found
    rest = x[~covered(jumps, len(x))]
    low, high = rest.min(), rest.max()
    margin = NOTABLE * (high - low)
    # If 0 is one of an input's levels, a brief 0 is suspect only if no other level is ever as brief.
    zero_is_odd = rest.all() or all(x[jump.start] == 0 for jump in jumps)
    for jump in jumps:
        value = x[jump.start]
        foreign = not low - margin <= value <= high + margin or (value == 0 and zero_is_odd)
        if jump.start == 0 and value != 0 and jump.height < ABRUPT * (high - low):
            continue  # a rig may start anywhere, and leave there at once
        if jump.height > margin and (foreign or not is_input):
            found.append(jump)
    return sorted(found, key=lambda excursion: excursion.start)


def covered(found: list[Excursion], samples: int) -> Mask:
    mask = np.zeros(samples, dtype=bool)
    for excursion in found:
        mask[excursion.start : excursion.stop] = True
    return mask


def bridged(x: Array, bad: Mask) -> Array:
    """The channel with straight lines across its bad samples."""
    if not bad.any() or bad.all():
        return x
    mended = x.copy()
    mended[bad] = np.interp(np.flatnonzero(bad), np.flatnonzero(~bad), x[~bad])
    return mended


def _is_among(x: Array, values: Array) -> Mask:
    """To single precision, in which 999.9 is often stored."""
    return np.isin(np.clip(x, -1e30, 1e30).astype(np.float32), values.astype(np.float32))


def _is_code(x: Array) -> Mask:
    codes = np.abs(x) >= _NINES[0]
    codes[codes] = _is_among(x[codes], np.concatenate([_NINES, -_NINES, _LIMITS]))
    return codes


def _coded(x: Array) -> Mask:
    """Codes far outside the channel's range, and brief zeros outside it. Ends at 0 may be a rig at rest."""
    codes, zeros = _is_code(x), x == 0
    if not codes.any() and not zeros.any():
        return codes
    if (rest := x[~codes]).size and np.ptp(rest) > 0 and 2 * len(rest) > len(x):
        codes &= (x < rest.min() - np.ptp(rest)) | (x > rest.max() + np.ptp(rest))
    else:
        codes[:] = False
    rest, stays = x[~codes & ~zeros], runs(zeros)
    brief = zeros.mean() < NOTABLE and all(stop - start <= LONGEST_DROPOUT for start, stop in stays)
    if stays and brief and rest.size and max(rest.min(), -rest.max()) > NOTABLE * np.ptp(rest) > 0:
        levels = np.unique(rest)
        if np.abs(levels).min() > 1.5 * np.diff(levels).min():  # or 0 is just the next quantization level
            for start, stop in stays:
                codes[start:stop] = start > 0 and stop < len(x)
    return codes


def _jumps(x: Array, is_input: bool) -> Iterator[Excursion]:
    """Short stretches that are entered and left in one step each, far larger than the steps around."""
    steps = np.abs(np.diff(x))
    limit = ROUGH * _usual_steps(steps)
    large = steps > limit
    if not large.any():
        return
    if not is_input:
        limit = np.maximum(limit, _flicker(x))
    limit = np.maximum(limit, NOTABLE * np.ptp(np.quantile(x[:: len(x) // 10_000 + 1], [0.1, 0.9])))
    edges = [0, *(np.flatnonzero(steps > limit) + 1).tolist(), len(x)]
    done = 0
    for place in np.flatnonzero(np.diff(edges) <= LONGEST_DROPOUT).tolist():
        start = edges[place]
        for stop in edges[place + 1 : place + 1 + LONGEST_SPIKE] if start >= done else ():
            if (height := _height(x, start, stop)) > limit[max(start - 1, 0)]:
                done = stop + 1
                yield Excursion(start, stop, height)
                break


def _odd_zeros(x: Array, known: Mask) -> list[Excursion]:
    """Brief zeros that break a smooth course, which may be too fast for them to stand out as jumps."""
    zeros = x == 0
    if not zeros.any() or zeros.mean() > NOTABLE:
        return []
    found, limit = [], ROUGH * _usual_steps(np.abs(np.diff(x, 2)))
    limit = np.maximum(limit, _flicker(x))
    for start, stop in runs(zeros & ~known):
        if stop - start <= LONGEST_DROPOUT and start >= 2 and stop <= len(x) - 2:
            near, far = x[[start - 1, stop]], x[[start - 2, stop + 1]]
            height = float(np.abs([near, 2 * near - far]).min())  # from the neighbours and their slopes
            if height > max(limit[start - 1], ABRUPT * np.abs(near - far).min()):
                found.append(Excursion(start, stop, height))
    return found


def _flicker(x: Array) -> float:
    """The size of the jumps that quantization alone can cause."""
    steps = np.abs(np.diff(x))
    return ABRUPT * float(steps[steps > 0].min(initial=np.inf))


def _usual_steps(steps: Array) -> Array:
    """For each step, the largest median of its own block and the two beside it."""
    padded = np.pad(steps, (0, -len(steps) % _BLOCK), mode="reflect")
    medians = np.pad(np.sort(padded.reshape(-1, _BLOCK), axis=1)[:, _BLOCK // 2], 1, mode="edge")
    return np.repeat(np.maximum.reduce([medians[:-2], medians[1:-1], medians[2:]]), _BLOCK)[: len(steps)]


def _height(x: Array, start: int, stop: int) -> float:
    """How far the stretch lies beyond both its neighbours; 0 if it is part of a step or a transient."""
    inside = x[start:stop]
    longest = LONGEST_DROPOUT if inside.min() == inside.max() else LONGEST_SPIKE
    sides = [side for side in (x[max(start - 3, 0) : start][::-1], x[stop : stop + 3]) if len(side)]
    if len(inside) > longest or not sides:
        return 0.0
    near = [side[0] for side in sides]
    height = float(np.maximum(inside - max(near), min(near) - inside).min())
    # A side may hold the next dropout of a burst, which is no sign of a transient.
    around = max(np.ptp(side[side != inside[0]]) if side[0] != inside[0] else np.inf for side in sides)
    return height if height > ABRUPT * around else 0.0
