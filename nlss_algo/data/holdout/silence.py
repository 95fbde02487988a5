"""Trim the long idle stretches before and after an experiment, in which only the recorder was running."""

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.data.pieces import Piece
from nlss_algo.data.recording import Recording

SILENT = 0.05  # an input is silent below this share of its standard deviation
# An output has settled below this share of its standard deviation. A larger remainder is kept, because it
# still shows the time constant.
SETTLED = 0.005
LONG_SILENCE = 500  # samples; a shorter rest is part of the experiment
MARGIN = 50  # samples of rest that are kept, as they show the offsets


def trim_silence(piece: Piece, notes: list[str]) -> Piece:
    """The piece without the long stretches at its ends in which nothing happens."""
    start, stop = active(piece.recording)
    if (start, stop) == (0, piece.recording.samples):
        return piece
    counts = {"first": start, "last": piece.recording.samples - stop}
    ends = " and ".join(f"{end} {count:,}" for end, count in counts.items() if count)
    notes.append(
        f"Nothing happens in the {ends} samples, so they were left out. Select a range to use them (--range)."
    )
    return piece.part(start, stop, piece.purpose)


def active(recording: Recording) -> tuple[int, int]:
    """The range of samples to keep. A step or pulse test is kept whole, since its rests show the levels."""
    u, y, whole = recording.u, recording.y, (0, recording.samples)
    if recording.periodic or recording.samples < 2 * LONG_SILENCE:
        return whole
    lead, tail = _silence(u, y), _silence(u[::-1], y[::-1])
    start, stop = (count - MARGIN if count >= LONG_SILENCE else 0 for count in (lead, tail))
    stop = recording.samples - stop
    if (start, stop) == whole or stop - start < LONG_SILENCE:
        return whole
    moving = (_blocks(u[start:stop]).std(axis=1) > SILENT * u.std(axis=0)).any(axis=1)
    return (start, stop) if moving.mean() > 0.5 else whole


def _blocks(signals: Array) -> Array:
    return signals[: len(signals) // MARGIN * MARGIN].reshape(-1, MARGIN, signals.shape[1])


def _silence(u: Array, y: Array) -> int:
    """For how many samples the signals keep their first level, apart from noise and a switching glitch."""
    blocks = _blocks(np.hstack([u, y]))
    first = blocks[: LONG_SILENCE // MARGIN]
    distance = np.sqrt(((blocks - np.median(first, axis=(0, 1))) ** 2).mean(axis=1))
    noise = np.median(first.std(axis=1), axis=0)[u.shape[1] :]
    limit = np.concatenate([SILENT * u.std(axis=0), np.maximum(SETTLED * y.std(axis=0), 2 * noise)])
    moving = (distance > limit).any(axis=1)
    moving[0] = False
    return int(np.argmax(moving)) * MARGIN
