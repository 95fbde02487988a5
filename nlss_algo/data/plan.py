"""Everything that the user decides about the data. Project files store it, so its field names are a format.

All positions count the rows of the files as read, 0-based and half-open. They keep their meaning when a
preparation step is added or undone.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from nlss_algo.data.recording import Signal
from nlss_algo.data.table import Channel, DataFile, Table

Place = tuple[int, int]  # a file of the plan, and one of its tables
MADE = -1  # a channel number that marks a synthetic input, made from the step that the user described


class Purpose(Enum):
    ESTIMATION = "estimation"
    VALIDATION = "validation"
    TEST = "test"


class Quirk(Enum):
    """What a logger may do to a signal, which is put right unless the plan says to use it as logged."""

    CHANGES = "changes"
    REPEATS = "repeats"
    FREEZES = "freezes"
    WRAPS = "wraps"


@dataclass(frozen=True, order=True)
class Source:
    """Where a channel is: indices into the plan's files, that file's tables, and that table's channels."""

    file: int
    table: int
    channel: int

    @property
    def place(self) -> Place:
        return self.file, self.table


@dataclass(frozen=True)
class Span:
    purpose: Purpose
    start: int
    stop: int


@dataclass(frozen=True)
class InputStep:
    """The input at `source` went from `before` to `after`, whatever the file holds there.

    `time` is in seconds on the file's own axis, or in samples if it has none. None is the first sample.
    """

    source: Source
    before: float
    after: float
    time: float | None = None


@dataclass(frozen=True)
class Measurement:
    """Channels that were recorded together, from one table or joined from several.

    Without a span of its own `purpose`, all rows that no other span takes serve that purpose.
    """

    inputs: tuple[Source, ...]
    outputs: tuple[Source, ...]
    purpose: Purpose = Purpose.ESTIMATION
    spans: tuple[Span, ...] = ()
    input_step: InputStep | None = None

    @property
    def sources(self) -> tuple[Source, ...]:
        return self.inputs + self.outputs

    @property
    def places(self) -> list[Place]:
        return sorted({source.place for source in self.sources})


@dataclass(frozen=True)
class Label:
    """The name and unit that the user gave a channel."""

    source: Source
    signal: Signal


@dataclass(frozen=True)
class Crop:
    """Keep only rows `start` to `stop` of one measurement."""

    measurement: int
    start: int
    stop: int


@dataclass(frozen=True)
class Resample:
    """Interpolate all channels onto one even time axis, at `sample_rate` Hz or else the data's usual rate."""

    sample_rate: float | None = None


@dataclass(frozen=True)
class FillGaps:
    """Bridge runs of up to `longest` missing values with straight lines."""

    longest: int = 5


@dataclass(frozen=True)
class SplitAtGaps:
    """Treat the stretches between missing values as separate recordings."""


@dataclass(frozen=True)
class Decimate:
    """Keep every `factor`-th sample, after an anti-alias filter."""

    factor: int


@dataclass(frozen=True)
class RemoveDrift:
    """Subtract a polynomial trend in time from each output, keeping its mean."""

    degree: int = 1


Step = Crop | Resample | FillGaps | SplitAtGaps | Decimate | RemoveDrift


def in_order(steps: Iterable[Step]) -> tuple[Step, ...]:
    """The steps in the one order in which they are taken, however they were added."""
    order = (Resample, Crop, FillGaps, SplitAtGaps, Decimate, RemoveDrift)
    return tuple(sorted(steps, key=lambda step: (order.index(type(step)), getattr(step, "measurement", 0))))


@dataclass(frozen=True, eq=False)
class DataPlan:
    """The loaded files, and how to make a data set of them.

    The first measurement names the signals. `sample_rate` (Hz) overrides the files'. With a `period`,
    the first `transient_periods` of each realization are dropped (None: as many as are still settling).
    If nothing is marked for validation, a part of the estimation data is held out. `notes` says what
    was guessed in making the plan. Bad samples are left out, unless `keep_bad_samples` says otherwise,
    and the logger's quirks are put right, except those in `as_logged`.
    """

    files: tuple[DataFile, ...]
    measurements: tuple[Measurement, ...]
    labels: tuple[Label, ...] = ()
    sample_rate: float | None = None
    steps: tuple[Step, ...] = ()
    period: int | None = None
    transient_periods: int | None = None
    notes: tuple[str, ...] = ()
    keep_bad_samples: bool = False
    as_logged: tuple[Quirk, ...] = ()

    def table(self, source: Source) -> Table:
        return self.files[source.file].tables[source.table]

    def channel(self, source: Source) -> Channel:
        if source.channel == MADE:
            return Channel("Input", "", np.broadcast_to(0.0, self.table(source).samples), 0, "u")
        return self.table(source).channels[source.channel]

    def which(self, number: int) -> str:
        """Words that name a measurement in a note, if there are several."""
        return f" of recording {number + 1}" if len(self.measurements) > 1 else ""

    def origin(self, source: Source) -> str:
        """The channel's file, and its table if the file has several."""
        file = self.files[source.file]
        return file.name if len(file.tables) == 1 else f"{file.name}: {self.table(source).name}"

    def signal(self, source: Source) -> Signal:
        """The channel's name and unit, as edited."""
        channel = self.channel(source)
        named = next((label.signal for label in self.labels if label.source == source), channel)
        return Signal(named.name, named.unit, formula=channel.formula)

    def signals(self, measurement: Measurement) -> tuple[Signal, ...]:
        """Its inputs, then its outputs. Where joined files use the same name, the file's name is added."""
        signals = [self.signal(source) for source in measurement.sources]
        names = [signal.name for signal in signals]
        return tuple(
            replace(signal, name=f"{signal.name} ({self.files[source.file].name})")
            if names.count(signal.name) > 1 and len(self.files) > 1
            else signal
            for signal, source in zip(signals, measurement.sources, strict=True)
        )
