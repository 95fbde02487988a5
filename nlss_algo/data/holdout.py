"""Choosing validation data where the user chose none."""

from dataclasses import replace

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.limits import MIN_RECORDING
from nlss_algo.data.pieces import Piece
from nlss_algo.data.plan import Purpose
from nlss_algo.data.recording import Recording
from nlss_algo.data.table import WARNING

SHARE, SHORT_SHARE, SHORT_RECORD = 0.2, 0.25, 5000  # a short record needs a larger share to judge by
MANY_RECORDINGS = 4  # from here on, a whole recording is no more than the share
SILENT = 0.05  # of a channel's spread
EXCITED = 0.25  # of the input's spread over the whole record
LONG_SILENCE = 500  # samples; a shorter rest is part of the experiment
MARGIN = 50  # samples of rest that are kept, as they show the offsets


def trim_silence(piece: Piece, notes: list[str]) -> Piece:
    """The piece without the long stretches at its ends in which nothing happens."""
    start, stop = _active(piece.recording)
    if (start, stop) == (0, piece.recording.samples):
        return piece
    counts = {"first": start, "last": piece.recording.samples - stop}
    ends = " and ".join(f"{end} {count:,}" for end, count in counts.items() if count)
    notes.append(f"Nothing happens in the {ends} samples, so they were left out. Select a range to use them.")
    return piece.part(start, stop, piece.purpose)


def hold_out(pieces: list[Piece], notes: list[str]) -> list[Piece]:
    """Turn a part of the estimation pieces into validation pieces."""
    total = sum(piece.recording.samples for piece in pieces)
    share = SHORT_SHARE if total < SHORT_RECORD else SHARE
    periodic = all(piece.recording.periodic for piece in pieces)
    if len(pieces) >= (2 if periodic else MANY_RECORDINGS) and (held := _whole(pieces, share * total)):
        kind = "realizations" if periodic else "recordings"
        notes.append(
            f"No validation data were chosen, so {len(held)} of the {len(pieces)} {kind} are held out."
        )
        return [replace(p, purpose=Purpose.VALIDATION) if p in held else p for p in pieces]
    if periodic and len(pieces) == 1 and pieces[0].recording.deviations is not None:
        notes.append(
            f"{WARNING}There is one realization, so its last period is held out for validation. That has the "
            "same input as the estimation data: measure another realization to test the model on a new one."
        )
        return _last_period(pieces[0], pieces[0].recording.deviations)
    notes.append(f"No validation data were chosen, so {share:.0%} of the samples are held out.")
    numbered = [replace(p, recording=replace(p.recording, origin=(i, 0))) for i, p in enumerate(pieces)]
    return [part for piece in numbered for part in _split(piece, share)]


def _whole(pieces: list[Piece], wanted: float) -> list[Piece]:
    """The last excited recordings that come nearest to `wanted` samples, if any come near."""
    spread = np.vstack([piece.recording.u for piece in pieces]).std(axis=0)
    held: list[Piece] = []
    count = 0
    for piece in reversed(pieces[1:]):
        size = piece.recording.samples
        closer = count + size / 2 <= wanted or (not held and size <= 2.5 * wanted)
        if closer and _is_excited(piece.recording.u, spread):
            held.append(piece)
            count += size
    return held if count >= wanted / 3 else []


def _last_period(piece: Piece, deviations: Array) -> list[Piece]:
    u, outputs = piece.recording.u, piece.recording.y + deviations
    mean = outputs[:-1].mean(axis=0)
    rest = Recording(u, mean, True, outputs[:-1] - mean if len(outputs) > 2 else None)
    edge = piece.stop - (piece.stop - piece.start) // len(outputs)
    last = Piece(piece.measurement, Purpose.VALIDATION, edge, piece.stop, Recording(u, outputs[-1], True))
    return [replace(piece, stop=edge, recording=rest), last]


def _split(piece: Piece, share: float) -> list[Piece]:
    """Hold out the latest window in which the input moves, provided that it moves in the rest too."""
    u, samples = piece.recording.u, piece.recording.samples
    begin, end = _active(piece.recording)
    size = max(round(share * (end - begin)), MIN_RECORDING)
    if end - begin < size + MIN_RECORDING:
        return [piece]
    spread = u[begin:end].std(axis=0)
    windows = [(stop - size, stop) for stop in range(end, begin + size - 1, -max(size // 4, 1))]
    start, stop = next(
        (
            (a, b)
            for a, b in windows
            if _is_excited(u[a:b], spread) and (_is_excited(u[:a], spread) or _is_excited(u[b:], spread))
        ),
        windows[0],
    )
    parts = [(0, start, Purpose.ESTIMATION), (start, stop, Purpose.VALIDATION)]
    if stop < end:
        parts.append((stop, samples, Purpose.ESTIMATION))
    return [piece.part(a, b, purpose) for a, b, purpose in parts if b - a >= MIN_RECORDING]


def _is_excited(u: Array, spread: Array) -> bool:
    return len(u) >= MIN_RECORDING and bool((u.std(axis=0) > EXCITED * spread).any())


def _active(recording: Recording) -> tuple[int, int]:
    if recording.periodic or recording.samples < 2 * LONG_SILENCE:
        return 0, recording.samples
    lead, tail = _silence(recording.u, recording.y), _silence(recording.u[::-1], recording.y[::-1])
    start, stop = (count - MARGIN if count >= LONG_SILENCE else 0 for count in (lead, tail))
    stop = recording.samples - stop
    return (start, stop) if stop - start >= LONG_SILENCE else (0, recording.samples)


def _silence(u: Array, y: Array) -> int:
    """For how many samples the signals keep their first level, apart from noise and a switching glitch."""
    signals = np.hstack([u, y])
    blocks = signals[: len(signals) // MARGIN * MARGIN].reshape(-1, MARGIN, signals.shape[1])
    first = blocks[: LONG_SILENCE // MARGIN]
    distance = np.sqrt(((blocks - np.median(first, axis=(0, 1))) ** 2).mean(axis=1))
    limit = SILENT * signals.std(axis=0)
    noise = np.median(np.diff(first, axis=1).std(axis=1), axis=0)
    limit[u.shape[1] :] = np.maximum(limit, 1.5 * noise)[u.shape[1] :]
    moving = (distance > limit).any(axis=1)
    moving[0] = False
    return int(np.argmax(moving)) * MARGIN
