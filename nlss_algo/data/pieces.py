"""Cutting prepared measurements into recordings, by the plan's ranges, breaks, gaps and period."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from nlss_algo.base.errors import NlssError
from nlss_algo.base.limits import MAX_RECORDINGS, MIN_RECORDING, refuse_above
from nlss_algo.base.masks import runs, whole_rows
from nlss_algo.data.periodic.averaging import decimate_period, fold
from nlss_algo.data.plan import DataPlan, Decimate, Purpose, Span, SplitAtGaps
from nlss_algo.data.prepared import Prepared
from nlss_algo.data.recording import Recording


@dataclass(frozen=True, eq=False)
class Piece:
    """A recording, what it is for, and the prepared samples of a measurement that it was made of."""

    measurement: int
    purpose: Purpose
    start: int
    stop: int
    recording: Recording

    def part(self, start: int, stop: int, purpose: Purpose) -> "Piece":
        recording = self.recording.cut(start, stop)
        return Piece(self.measurement, purpose, self.start + start, self.start + stop, recording)


def cut_pieces(plan: DataPlan, number: int, data: Prepared, notes: list[str]) -> list[Piece]:
    """The recordings of one measurement. What is left out or averaged is added to `notes`."""
    inputs = len(plan.measurements[number].inputs)
    pieces = []
    for purpose, first, last in _ranges(plan, number, data, notes):
        edges = [first, *(i for i in map(data.index, data.breaks) if first < i < last), last]
        for begin, end in pairwise(edges):
            for start, stop in unbroken(plan, number, data, begin, end, notes):
                pieces.append(Piece(number, purpose, start, stop, data.recording(start, stop, inputs)))
    short = [piece for piece in pieces if piece.recording.samples < MIN_RECORDING]
    if short and len(short) < len(pieces):
        notes.append(f"{len(short)} stretch(es) of fewer than {MIN_RECORDING} samples were left out.")
        pieces = [piece for piece in pieces if piece.recording.samples >= MIN_RECORDING]
    refuse_above(len(pieces), MAX_RECORDINGS, "recordings", "Fill the short gaps, or select a range.")
    return pieces if plan.period is None else _fold_pieces(plan, plan.period, pieces, data, notes)


def unbroken(
    plan: DataPlan, number: int, data: Prepared, start: int, stop: int, notes: list[str]
) -> list[tuple[int, int]]:
    """The stretches of a range between missing values. These are refused unless the plan splits at them."""
    finite = np.isfinite(data.values[start:stop])
    if finite.all():
        return [(start, stop)]
    if SplitAtGaps() in plan.steps:
        whole = whole_rows(data.values[start:stop])
        notes.append(
            f"The signals were split at {len(runs(~whole))} gap(s), {(~whole).sum():,} samples in all."
        )
        return [(start + a, start + b) for a, b in runs(whole)]
    column = int(np.argwhere(~finite)[0, 1])
    gaps = runs(~finite[:, column])
    first, last = data.row(start + gaps[0][0]), data.row(start + gaps[0][1] - 1)
    where = f"row {first:,}" if first == last else f"rows {first:,} to {last:,}"
    more = f" and in {len(gaps) - 1:,} more place(s)" if len(gaps) > 1 else ""
    raise NlssError(
        f"'{plan.signals(plan.measurements[number])[column].name}' has missing values in {where}{more}, "
        "counting samples from 0. Fill short gaps (--fill-gaps), split at long ones (--split-at-gaps), "
        "or select a range without them."
    )


def refuse_outside(span: Span, data: Prepared, what: str, fewest: int) -> None:
    name = f"{what} {span.start}:{span.stop}"
    if span.stop <= span.start < data.length:
        raise NlssError(f"{name} is empty. Its end must lie after its start.")
    if not 0 <= span.start < span.stop <= data.length:
        raise NlssError(f"{name} does not lie within the {data.length:,} samples. Choose another range.")
    if (count := data.index(span.stop) - data.index(span.start)) < fewest:
        raise NlssError(f"{name} holds too few samples: {count}. Give it at least {fewest}.")


def _ranges(plan: DataPlan, number: int, data: Prepared, notes: list[str]) -> list[tuple[Purpose, int, int]]:
    """Ranges of prepared samples. No sample serves twice: test comes before validation before estimation."""
    measurement = plan.measurements[number]
    for span in measurement.spans:
        refuse_outside(span, data, f"The {span.purpose.value} range", MIN_RECORDING)
    taken = np.zeros(len(data.rows), dtype=bool)
    ranges: list[tuple[Purpose, int, int]] = []
    for purpose in reversed(Purpose):
        own = sorted(
            (data.index(s.start), data.index(s.stop)) for s in measurement.spans if s.purpose is purpose
        )
        for start, stop in own:
            if taken[start:stop].all():
                raise NlssError(
                    f"The {purpose.value} range lies wholly inside another range. A model must be judged on "
                    "other samples than it was fitted to, so choose ranges that do not overlap."
                )
            if overlap := int(taken[start:stop].sum()):
                notes.append(
                    f"{overlap:,} samples were left out of the {purpose.value} range: ranges overlap."
                )
            ranges += [(purpose, start + a, start + b) for a, b in runs(~taken[start:stop])]
            taken[start:stop] = True
    if all(span.purpose is not measurement.purpose for span in measurement.spans):
        ranges += [(measurement.purpose, a, b) for a, b in runs(~taken)]
    return sorted(ranges, key=lambda found: found[1])


def _fold_pieces(
    plan: DataPlan, period: int, pieces: list[Piece], data: Prepared, notes: list[str]
) -> list[Piece]:
    folded, dropped, unused = [], 0, 0
    for piece in pieces:
        where = f"the {piece.purpose.value} range {data.row(piece.start)}:{data.row(piece.stop)}"
        try:
            realizations = fold(piece.recording, period, plan.transient_periods, where)
        except NlssError:
            if piece.purpose is Purpose.ESTIMATION:
                raise
            # Validation and test data need not be periodic, even if the estimation data are.
            notes.append(f"The signals in {where} do not have the period, and are used as they are.")
            if any(isinstance(step, Decimate) for step in plan.steps):
                raise
            folded.append(piece)
            continue
        unused += piece.recording.samples - sum(found.stop - found.start for found in realizations)
        for found in realizations:
            recording = found.recording
            for step in plan.steps:
                if isinstance(step, Decimate):
                    recording = decimate_period(recording, step.factor)
            dropped += found.dropped
            start, stop = piece.start + found.start, piece.start + found.stop
            folded.append(replace(piece, start=start, stop=stop, recording=recording))
    counts = [piece.recording.periods for piece in folded if piece.recording.periodic]
    if counts:
        notes.append(
            f"With a period of {period:,} samples there are {len(counts)} realization(s). "
            + (f"{sum(counts)} periods were averaged" if max(counts) > 1 else "Each has one steady period")
            + (f"; {dropped} transient period(s) were dropped" if dropped else "")
            + (f"; {unused:,} samples outside whole periods were left out." if unused else ".")
        )
    return folded
