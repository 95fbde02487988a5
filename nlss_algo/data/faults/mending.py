"""Find and correct the logger's faults in one measurement, and write a note on each."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from nlss_algo.base.arrays import Array, Indices
from nlss_algo.base.limits import MIN_RECORDING
from nlss_algo.base.masks import Mask, runs
from nlss_algo.data.faults.changes import (
    LONG,
    finest_step,
    forward_filled,
    held_at,
    is_rounded,
    logged_on_change,
)
from nlss_algo.data.faults.excursions import bridged
from nlss_algo.data.faults.screening import describe_bad, find_bad_in_tables, mended
from nlss_algo.data.faults.stale import frozen, repeated
from nlss_algo.data.faults.wraps import find_turn, unwrapped
from nlss_algo.data.plan import DataPlan, Quirk
from nlss_algo.data.prepared import Finding
from nlss_algo.data.table import WARNING

_UNDONE = {
    Quirk.CHANGES: "The entries are now used as they are. Hold each value if it stayed until the next.",
    Quirk.REPEATS: "The repeats are now used as they are, and look like a dead time. Skip the repeats.",
    Quirk.FREEZES: "These samples are now used as they are. Skip the frozen samples if the rig went on.",
    Quirk.WRAPS: "The jumps are now used as they are. Unwrap the signal if it is an angle or a counter.",
}


@dataclass(eq=False)
class Mending:
    """The columns of a measurement, each on the rows of its own table, as they are put right.

    `left_out` marks the samples that do not count, and `stale` those between a slow sensor's readings.
    A column that is `held` keeps each value until its next row. `turns` has the size of a turn for each
    column that wraps. A new recording starts at each of the `breaks`, which are rows of the first column.
    `entries` has the times of a held column's entries, if its values are exact there and not in between.
    With `inputs_alone`, the outputs have no say in which samples of an input are bad.
    """

    plan: DataPlan
    number: int
    columns: list[Array]
    inputs_alone: bool = False
    findings: list[Finding] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    breaks: list[int] = field(default_factory=list)

    def __post_init__(self) -> None:
        measurement = self.plan.measurements[self.number]
        self._inputs = len(measurement.inputs)
        self._tables = [self.plan.table(source) for source in measurement.sources]
        self._names = [f"'{s.name}'{self.plan.which(self.number)}" for s in self.plan.signals(measurement)]
        step = measurement.input_step
        self._stated = measurement.sources.index(step.source) if step else None
        self.left_out = [np.zeros(len(column), dtype=bool) for column in self.columns]
        self.stale = [mask.copy() for mask in self.left_out]
        self.held, self.turns = [False] * len(self.columns), [0.0] * len(self.columns)
        self.entries: dict[int, Array] = {}

        self._hold()
        bad = self._bad_samples()
        if self._unwrap(bad):  # a wrap and its return look like a spike
            bad = self._bad_samples()
        for index in range(self._inputs, len(self.columns)):
            if not self.held[index]:
                self._skip_stale(index, bad[index])
        self._leave_out(bad)

    def _accepts(self, quirk: Quirk, index: int, rows: Indices, found: str, remedy: str) -> bool:
        """Record a finding, and return whether the plan allows it to be corrected."""
        accepted = quirk not in self.plan.as_logged
        self.findings.append(Finding(quirk, index, rows, accepted))
        found = f"{self._names[index]} {found}."
        undo = f"If that is wrong, use the values as they were logged (--as-logged {quirk.value})."
        self.notes.append(f"{found} {remedy} {undo}" if accepted else f"{WARNING}{found} {_UNDONE[quirk]}")
        return accepted

    def _times(self) -> list[Array] | None:
        """The times of each column's rows, or None if the columns share no time axis."""
        times = [time for table in self._tables if (time := table.instants()) is not None]
        if len(times) == len(self._tables):
            return times
        samples = {table.samples for table in self._tables}
        return [np.arange(float(*samples))] * len(self._tables) if len(samples) == 1 else None

    def _parts(self, index: int, bad: Mask) -> Iterator[tuple[slice, Array, list[Array]]]:
        """Each recording of a column, as its rows, its values and the inputs at those rows, with
        gaps filled.
        """
        times = None if len({len(column) for column in self.columns}) == 1 else self._times()
        inputs = [
            held_at(times[index], times[k], u) if times else u
            for k, u in enumerate(self.columns[: self._inputs])
            if k != index and (times or len(u) == len(bad))
        ]
        for rows in (slice(*edges) for edges in pairwise([0, *self._tables[index].breaks, len(bad)])):
            x, *others = (
                np.where(bad, np.nan, self.columns[index]) if bad.any() else self.columns[index],
                *inputs,
            )
            if np.isfinite(x[rows]).sum() >= MIN_RECORDING:
                yield rows, _gapless(x[rows]), [_gapless(u[rows]) for u in others]

    def _hold(self) -> None:
        even = all(table.time is None for table in self._tables) and len(set(map(len, self.columns))) == 1
        if (even and all(np.isfinite(x).all() for x in self.columns)) or not (times := self._times()):
            return
        for index in np.flatnonzero(logged_on_change(times, self.columns, self._inputs)).tolist():
            column, table = self.columns[index], self._tables[index]
            rows = np.flatnonzero(np.isfinite(column))
            longest = np.diff(times[index][rows], append=times[index][-1]).max() / finest_step(times)
            found = f"is logged only when a value changes: it has {len(rows):,} entries"
            if longest > LONG and self._accepts(
                Quirk.CHANGES, index, rows, found, "Each value is held until the next entry."
            ):
                if not table.breaks and self.plan.sample_rate is None and not is_rounded(column[rows]):
                    self.entries[index] = times[index][rows]
                parts = np.split(column, table.breaks)
                self.columns[index], self.held[index] = np.concatenate(list(map(forward_filled, parts))), True

    def _bad_samples(self) -> list[Mask]:
        bad = find_bad_in_tables(self._tables, self.columns, self._inputs)
        if self.inputs_alone and 0 < (count := self._inputs) < len(bad):
            bad[:count] = find_bad_in_tables(self._tables[:count], self.columns[:count], count)
        if self._stated is not None:
            bad[self._stated][:] = False
        return bad

    def _unwrap(self, bad: list[Mask]) -> bool:
        """Unwrap angles and counters. An input is unwrapped only if an output wraps with the same turn."""
        for index in reversed(range(len(self.columns))):
            if index < self._inputs and not any(self.turns):
                break
            parts = list(self._parts(index, bad[index]))
            turn = next(filter(None, (find_turn(x, inputs) for _, x, inputs in parts)), 0.0)
            if not turn or (index < self._inputs and turn not in self.turns):
                continue
            column, whole = self.columns[index], self.columns[index].copy()
            for rows, x, _ in parts:
                beyond = np.abs(column[rows] - (x.min() + x.max()) / 2) > 0.51 * turn
                whole[rows] = unwrapped(column[rows], turn, beyond | (bad[index][rows] & (column[rows] == 0)))
            wraps = np.flatnonzero(np.abs(np.diff(whole - column)) > turn / 2) + 1
            found = f"wraps around {_times(len(wraps))}, with {turn:.10g} to a turn"
            remedy = "Whole turns were added to make it continuous, and the model gives it in that form."
            if self._accepts(Quirk.WRAPS, index, wraps, found, remedy):
                self.columns[index], self.turns[index] = whole, turn
        return any(self.turns)

    def _skip_stale(self, index: int, bad: Mask) -> None:
        """Mark repeated readings and freezes. Freezes are looked for among the sensor's own readings."""
        stale, stuck = np.zeros_like(bad), np.zeros_like(bad)
        restarts = []
        for rows, y, inputs in self._parts(index, bad):
            stale[rows] = repeated(y)
            fresh = ~stale[rows]
            found = frozen(y[fresh], [u[fresh] for u in inputs])
            stuck[rows] = found[np.maximum(np.cumsum(fresh) - 1, 0)]
            for start, stop in runs(stuck[rows]):
                if stop < len(y) and any(not np.ptp(u[start:stop]) and u[stop] != u[start] for u in inputs):
                    restarts.append(rows.start + stop)
        known = np.isfinite(self.columns[index])
        if (stale := stale & known).any():
            period = known.sum() / (known & ~stale).sum()
            found_words = f"has a new reading only every {period:.3g} samples, and is repeated in between"
            remedy = "The sensor is slower than the logger, so only its new readings are used."
            if self._accepts(Quirk.REPEATS, index, np.flatnonzero(known & ~stale), found_words, remedy):
                self.stale[index] = stale
        if (stuck := stuck & known).any():
            rows_stuck = np.flatnonzero(stuck)
            found_words = (
                f"froze {_times(len(runs(stuck)))}, for {len(rows_stuck):,} samples in all, "
                f"first at sample {rows_stuck[0]:,}"
            )
            remedy = "The logger or the sensor kept its last value there, so these samples do not count."
            remedy += " Where an input changed unseen, a new recording starts." * bool(restarts)
            if self._accepts(Quirk.FREEZES, index, rows_stuck, found_words, remedy):
                self.left_out[index] |= stuck
                self.breaks += self._first_column_rows(index, restarts)
        skipped = self.stale[index] | self.left_out[index]
        if skipped.any():
            self.columns[index] = np.where(
                bad, self.columns[index], mended(self.columns[index], skipped | bad)
            )

    def _first_column_rows(self, index: int, rows: list[int]) -> list[int]:
        times = self._times()
        return np.searchsorted(times[0], times[index][rows]).tolist() if times else rows

    def _leave_out(self, bad: list[Mask]) -> None:
        own = [index for index, mask in enumerate(bad) if mask.any()]
        if not own:
            return
        found = " ".join(describe_bad(self._names[k], self.columns[k], bad[k]) for k in own)
        accepted = not self.plan.keep_bad_samples
        self.findings += [Finding(None, index, np.flatnonzero(bad[index]), accepted) for index in own]
        if not accepted:
            self.notes.append(
                f"{WARNING}{found} Such samples are now used as they are. Leave them out if they are faults."
            )
            return
        self.notes.append(
            f"{found} Bad samples are neither fitted nor scored. "
            "Put them back if they are real (--keep-bad-samples)."
        )
        for index in own:
            self.columns[index] = mended(self.columns[index], bad[index])
            self.left_out[index] |= bad[index]


def _gapless(x: Array) -> Array:
    """Fill each gap with the value before it. Interpolating across a wrap would hide the wrap."""
    missing = ~np.isfinite(x)
    if not missing.any():
        return x
    filled = forward_filled(x)
    return np.nan_to_num(bridged(filled, ~np.isfinite(filled)))


def _times(count: int) -> str:
    return "once" if count == 1 else f"{count:,} times"
