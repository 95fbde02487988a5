"""What a plan would give, for showing while it is edited: even a plan that cannot be used yet."""

from dataclasses import dataclass, field, replace

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.errors import NlssError
from nlss_algo.base.masks import Mask
from nlss_algo.base.progress import Progress
from nlss_algo.data.build import assemble, file_notes, refuse_incomplete
from nlss_algo.data.periodic.search import find_period
from nlss_algo.data.pieces import Piece
from nlss_algo.data.plan import DataPlan, Purpose, Source, Span
from nlss_algo.data.prepare import prepare
from nlss_algo.data.prepared import Finding, Prepared
from nlss_algo.data.recording import Dataset


@dataclass(frozen=True, eq=False)
class Preview:
    """The data set, or else the `problem` with it.

    `prepared` has each measurement that could be prepared, and `spans` each one's ranges: the user's,
    and those chosen automatically. `period` is one that the input has although the plan gives none.
    `blocks` marks each one's prepared samples that are held out, where those lie all along it.
    """

    plan: DataPlan
    prepared: dict[int, Prepared]
    spans: tuple[tuple[Span, ...], ...]
    notes: tuple[str, ...]
    dataset: Dataset | None = None
    problem: str = ""
    period: int | None = None
    blocks: dict[int, Mask] = field(default_factory=dict)

    def row_times(self, source: Source) -> Array | None:
        """Seconds from the start of the channel's table to each of its rows and its end, if known."""
        table = self.plan.table(source)
        if table.time is not None and not table.breaks and self.plan.sample_rate is None:
            times = np.append(table.time, 2 * table.time[-1] - table.time[-2]) - table.time[0]
        elif rate := self.plan.sample_rate or table.sample_rate:
            times = np.arange(table.samples + 1) / rate
        else:
            return None
        for number, data in self.prepared.items():  # a last entry may be held while other tables go on
            is_lead = self.plan.measurements[number].sources[0].place == source.place
            if is_lead and data.sample_rate and data.rows[-1] > table.samples - 1 + 1e-6:
                last = data.start_time - table.start_time + (len(data.rows) - 1) / data.sample_rate
                times[-1] = times[-2] + (last - times[-2]) / (data.rows[-1] - table.samples + 1)
        return times

    def trace(self, source: Source, number: int | None) -> tuple[Array, Array]:
        """A channel's rows and values: as prepared for a measurement, or else as read."""
        if number in self.prepared and source in (sources := self.plan.measurements[number].sources):
            data = self.prepared[number]
            return data.rows, np.ascontiguousarray(data.values[:, sources.index(source)])
        values = self.plan.channel(source).values
        return np.arange(float(len(values))), values

    def findings(self, source: Source, number: int | None) -> list[Finding]:
        """The channel's bad samples, and what the logger did to it."""
        if number not in self.prepared:
            return []
        sources = self.plan.measurements[number].sources
        return [found for found in self.prepared[number].findings if sources[found.column] == source]


def make_preview(plan: DataPlan, progress: Progress) -> Preview:
    prepared, problems = {}, []
    for number in range(len(plan.measurements)):
        try:
            prepared[number] = prepare(plan, number, progress)
        except NlssError as error:
            problems.append(str(error))
    preview = Preview(plan, prepared, tuple(m.spans for m in plan.measurements), tuple(file_notes(plan)))
    try:
        refuse_incomplete(plan)
        if problems:
            return replace(preview, problem=problems[0])
        assembly = assemble(plan, list(prepared.values()), progress)
    except NlssError as error:
        return replace(preview, problem=str(error))
    spans = tuple(
        _spans(plan.measurements[number].spans, [p for p in assembly.pieces if p.measurement == number], data)
        for number, data in prepared.items()
    )
    period = None if plan.period else find_period(plan, progress)
    dataset = assembly.dataset
    blocks: dict[int, Mask] = {}
    for piece in assembly.pieces if dataset.interleaved else ():
        if piece.purpose is Purpose.VALIDATION and not piece.recording.periodic:
            held = blocks.setdefault(piece.measurement, np.zeros(len(prepared[piece.measurement].rows), bool))
            held[piece.start : piece.stop] = piece.recording.weight > 0
    return replace(preview, spans=spans, notes=dataset.notes, dataset=dataset, period=period, blocks=blocks)


def _spans(own: tuple[Span, ...], pieces: list[Piece], data: Prepared) -> tuple[Span, ...]:
    """The user's ranges, and for each purpose that has none, the pieces that serve it."""
    found: list[Span] = []
    fitted = [piece for piece in pieces if piece.purpose is Purpose.ESTIMATION]
    for piece in sorted(pieces, key=lambda piece: piece.start):
        if piece.purpose is Purpose.VALIDATION and any(p.start == piece.start for p in fitted):
            continue  # interleaved validation blocks have no range of their own
        span = Span(piece.purpose, data.row(piece.start), data.row(piece.stop))
        if found and found[-1].purpose is span.purpose:
            span = replace(span, start=found.pop().start)
        found.append(span)
    given = {span.purpose for span in own}
    return (*own, *(span for span in found if span.purpose not in given))
