"""Choose the validation data: whole recordings, or else a stretch of each, or else interleaved blocks."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.limits import MIN_RECORDING
from nlss_algo.base.masks import Mask
from nlss_algo.data.holdout.fitness import Yardstick, reaches_beyond, side_by_side, unscored
from nlss_algo.data.holdout.silence import active
from nlss_algo.data.pieces import Piece
from nlss_algo.data.plan import Purpose
from nlss_algo.data.recording import Recording
from nlss_algo.data.table import WARNING

SHARE, SHORT_SHARE, SHORT_RECORD = 0.2, 0.25, 5000  # a short record needs a larger share to judge by
# With at least this many recordings, a whole one is small enough to be held out.
MANY_RECORDINGS = 4
# Blocks are few and long. Noise is correlated between neighbouring samples, so short blocks would make the
# validation error too optimistic.
BLOCKS = 32
_NONE_CHOSEN = "No validation data were chosen, so"


def hold_out(pieces: list[Piece], notes: list[str]) -> list[Piece]:
    """Turn a part of the estimation pieces into validation pieces."""
    total = sum(piece.recording.samples for piece in pieces)
    share = SHORT_SHARE if total < SHORT_RECORD else SHARE
    periodic = all(piece.recording.periodic for piece in pieces)
    yardstick = Yardstick.of([piece.recording for piece in pieces])
    many = len(pieces) >= (2 if periodic else MANY_RECORDINGS)
    if many and (held := _whole(pieces, share * total, yardstick)):
        kind = "realizations" if periodic else "recordings"
        notes.append(f"{_NONE_CHOSEN} {len(held)} of the {len(pieces)} {kind} are held out.")
        return [replace(p, purpose=Purpose.VALIDATION) if p in held else p for p in pieces]
    if periodic and len(pieces) == 1 and pieces[0].recording.deviations is not None:
        notes.append(
            f"{WARNING}There is one realization, so its last period is held out for validation. That has the "
            "same input as the estimation data: measure another realization to test the model on a new one."
        )
        return _last_period(pieces[0], pieces[0].recording.deviations)
    numbered = [replace(p, recording=replace(p.recording, origin=(i, 0))) for i, p in enumerate(pieces)]
    parts = _stretches(numbered, share, yardstick)
    count = sum(part.recording.samples for part in parts if part.purpose is Purpose.VALIDATION)
    if count >= share * total / 3 and _is_sound(parts, numbered, yardstick):
        notes.append(f"{_NONE_CHOSEN} {100 * count / total:.0f} % of the samples are held out.")
        return parts
    notes.append(
        "Every stretch of these data is needed for the fit, so short blocks throughout them are held out "
        "for validation. They show how well the model follows this experiment; to test it on another, add "
        "that as validation data (--validation)."
    )
    return [copy for piece in numbered for copy in _interleaved(piece)]


def _is_sound(parts: list[Piece], pieces: list[Piece], yardstick: Yardstick) -> bool:
    """Whether the estimation parts still excite every input, and cover the range of the validation parts."""
    estimation, validation = (
        [part.recording for part in parts if part.purpose is purpose]
        for purpose in (Purpose.ESTIMATION, Purpose.VALIDATION)
    )
    before, after = (
        np.any([yardstick.shown_inputs(recording) for recording in recordings], axis=0)
        for recordings in ([piece.recording for piece in pieces], estimation)
    )
    if not estimation or (before & ~after).any():
        return False
    learnt = side_by_side(estimation)
    return (
        yardstick.is_lively(learnt[:, len(before) :])
        and bool(np.ptp(learnt, axis=0).all())
        and not reaches_beyond(learnt, side_by_side(validation)).any()
    )


def _whole(pieces: list[Piece], wanted: float, yardstick: Yardstick) -> list[Piece]:
    """The last informative recordings whose total length is nearest to `wanted`, if any come near."""
    held: list[Piece] = []
    count = 0
    for piece in reversed(pieces):
        size = piece.recording.samples
        closer = count + size / 2 <= wanted or (not held and size <= 2.5 * wanted)
        if closer and yardstick.is_telling(piece.recording):
            trial = [replace(p, purpose=Purpose.VALIDATION) if p in (*held, piece) else p for p in pieces]
            if _is_sound(trial, pieces, yardstick):
                held.append(piece)
                count += size
    return held if count >= wanted / 3 else []


def _last_period(piece: Piece, deviations: Array) -> list[Piece]:
    whole, outputs = piece.recording, piece.recording.y + deviations
    mean = outputs[:-1].mean(axis=0)
    rest = replace(whole, y=mean, deviations=outputs[:-1] - mean if len(outputs) > 2 else None)
    edge = piece.stop - (piece.stop - piece.start) // len(outputs)
    last = replace(whole, y=outputs[-1], deviations=None)
    return [
        replace(piece, stop=edge, recording=rest),
        Piece(piece.measurement, Purpose.VALIDATION, edge, piece.stop, last),
    ]


def _stretches(pieces: list[Piece], share: float, yardstick: Yardstick) -> list[Piece]:
    """From each piece, the latest informative stretch that the estimation data can spare."""
    done: list[Piece] = []
    for number, piece in enumerate(pieces):
        # With many recordings, judge each by itself, so that the work stays proportional to the data.
        before, after = (done, pieces[number + 1 :]) if len(pieces) < 2 * MANY_RECORDINGS else ([], [])
        whole = pieces if before or after else [piece]
        splits = _splits(piece, share, yardstick)
        sound = (parts for parts in splits if _is_sound([*before, *parts, *after], whole, yardstick))
        done = [*done, *next(sound, [piece])]
    return done


def _splits(piece: Piece, share: float, yardstick: Yardstick) -> Iterator[list[Piece]]:
    """The ways to hold out an informative stretch and keep an input move for estimation, latest first."""
    samples = piece.recording.samples
    begin, end = active(piece.recording)
    size = max(round(share * (end - begin)), MIN_RECORDING)
    for stop in range(end, begin + size - 1, -max(size // 4, 1)):
        start = stop - size if stop - size >= MIN_RECORDING else 0
        stop = stop if samples - stop >= MIN_RECORDING else samples
        rest = [yardstick.shown_inputs(piece.recording.cut(*ends)) for ends in ((0, start), (stop, samples))]
        if yardstick.is_telling(piece.recording.cut(start, stop)) and np.any(rest):
            ranges = zip((0, start, stop), (start, stop, samples), strict=True)
            purposes = Purpose.ESTIMATION, Purpose.VALIDATION, Purpose.ESTIMATION
            yield [piece.part(a, b, p) for (a, b), p in zip(ranges, purposes, strict=True) if a < b]


def _interleaved(piece: Piece) -> list[Piece]:
    """Two copies of the piece, each of which leaves out the samples that the other counts."""
    recording = piece.recording
    held, bad = _blocks(recording), recording.weight == 0
    copies = ((Purpose.ESTIMATION, held | bad), (Purpose.VALIDATION, ~held | bad))
    return [
        replace(piece, purpose=purpose, recording=replace(recording, left_out=left_out))
        for purpose, left_out in copies
        if not left_out.all()
    ]


def _blocks(recording: Recording) -> Mask:
    """Mark every fourth block, with the longest blocks that give both sides a part of the response."""
    y, time = recording.y, np.arange(recording.samples) - unscored(recording.samples)
    size = max(recording.samples // BLOCKS, 1)
    while True:
        held = (time >= 0) & (time // size % 4 == 1)
        means = y[: len(y) // size * size].reshape(-1, size, y.shape[1]).mean(axis=1)
        gradual = (np.abs(np.diff(means, axis=0)) <= np.ptp(y, axis=0) / 3).all()
        if size == 1 or (
            gradual and all((y[s].std(axis=0) >= y.std(axis=0) / 2).all() for s in (held, ~held))
        ):
            return np.asarray(held)
        size //= 2
