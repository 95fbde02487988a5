"""One measurement's channels, gathered and put through the plan's preparation steps."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.errors import NlssError
from nlss_algo.base.limits import MAX_SAMPLES, MIN_RECORDING, MIN_SAMPLES, refuse_above
from nlss_algo.base.masks import runs, whole_rows
from nlss_algo.base.progress import Progress
from nlss_algo.base.quantities import format_rate
from nlss_algo.data.clock import usual_step
from nlss_algo.data.faults.changes import finest_step, held_at
from nlss_algo.data.faults.mending import Mending
from nlss_algo.data.input_step import step_on_rows, stepped
from nlss_algo.data.plan import (
    Crop,
    DataPlan,
    Decimate,
    FillGaps,
    Purpose,
    RemoveDrift,
    Resample,
    Step,
    in_order,
)
from nlss_algo.data.prepared import Prepared
from nlss_algo.data.table import WARNING, Table

SAME_RATE = 1e-3  # relative; headers round their rates
# A channel that fills less than this share of the rows is taken to alternate with other channels.
SPARSE = 0.6
_ENOUGH = 1.5 * MIN_SAMPLES  # readings to fit and to validate on; with fewer, the samples between count too
LONG_GAP = 6.5  # usual steps: up to five lost samples are bridged, more are left as a gap


def describe(step: Step) -> str:
    """The step in a few words."""
    match step:
        case Crop():
            return f"Crop to samples {step.start:,} to {step.stop:,}"
        case Resample():
            return "Resample evenly" + (f" at {format_rate(step.sample_rate)}" if step.sample_rate else "")
        case FillGaps():
            return f"Fill gaps of up to {step.longest} samples"
        case Decimate():
            return f"Keep 1 sample in {step.factor}"
        case RemoveDrift():
            return "Remove drift" + (f" of degree {step.degree}" if step.degree > 1 else "")
    return "Split at gaps"


def share_a_clock(tables: list[Table]) -> bool:
    """Whether the rows of these tables can be laid side by side as they are."""
    rates = [table.sample_rate for table in tables if table.sample_rate]
    same_rate = not rates or max(rates) <= (1 + SAME_RATE) * min(rates)
    return same_rate and len({table.samples for table in tables}) == 1


def prepare(plan: DataPlan, number: int, progress: Progress, inputs_alone: bool = False) -> Prepared:
    """Measurement `number` after all steps. Bad samples go first, before anything smears them, and then comes
    resampling, since the other steps need even time.

    Periodic data are not decimated here: that is exact once they are cut into periods.
    """
    resample = next((step for step in plan.steps if isinstance(step, Resample)), None)
    data = _gather(plan, number, resample, inputs_alone)
    for step in in_order(plan.steps):
        progress.check()
        if isinstance(step, Crop) and step.measurement == number:
            data = _crop(data, step)
        elif isinstance(step, FillGaps):
            data = _fill_gaps(data, step.longest)
        elif isinstance(step, Decimate) and plan.period is None:
            tests = [span for span in plan.measurements[number].spans if span.purpose is Purpose.TEST]
            data = _decimate(data, step.factor, [row for span in tests for row in (span.start, span.stop)])
        elif isinstance(step, RemoveDrift):
            data = _remove_drift(data, step.degree, plan, number)
    return stepped(data, plan, number)


def _gather(plan: DataPlan, number: int, resample: Resample | None, inputs_alone: bool) -> Prepared:
    measurement = plan.measurements[number]
    read = [plan.channel(source).values for source in measurement.sources]
    if step := measurement.input_step:
        read[measurement.sources.index(step.source)] = step_on_rows(plan, step)
    mending = Mending(plan, number, read, inputs_alone)
    data = _side_by_side(plan, number, mending.columns, resample, mending.held)
    skipped = mending.left_out
    # Normally only a slow sensor's fresh readings count. The interpolated samples between them count too if
    # the data are downsampled, or if another output is read faster.
    stale, decimated = mending.stale[len(measurement.inputs) :], any(type(s) is Decimate for s in plan.steps)
    if len({len(mask) for mask in stale}) == 1 and len(data.rows) > 0.9 * len(stale[0]) and not decimated:
        repeats = np.logical_and.reduce(stale)
        skipped = [*skipped[:-1], skipped[-1] | (repeats & (np.count_nonzero(~repeats) >= _ENOUGH))]
    if any(mask.any() for mask in skipped):
        marks = _side_by_side(plan, number, [m.astype(float) for m in skipped], resample, mending.held)
        data = replace(data, left_out=np.max(marks.values >= 0.5, axis=1))
    data = _with_entries_alone(data, mending, len(measurement.inputs)) if not decimated else data
    data = replace(
        data,
        notes=(*mending.notes, *data.notes),
        breaks=tuple(sorted({*data.breaks, *mending.breaks})),
        findings=tuple(mending.findings),
        turns=tuple(mending.turns),
    )
    # Nothing is known of a held channel before its first entry.
    first = int(np.argmax(whole_rows(data.values[:, mending.held]))) if any(mending.held) else 0
    if not first:
        return data
    note = f"The first {first:,} samples were left out: they come before a channel's first entry."
    start = data.start_time + first / (data.sample_rate or 1.0)
    return replace(data.take(slice(first, None)), notes=(*data.notes, note), start_time=start)


def _with_entries_alone(data: Prepared, mending: Mending, inputs: int) -> Prepared:
    """Score only the entries of a held output. The dead band between them would look like backlash."""
    entries = [mending.entries[index] for index in mending.entries if index >= inputs]
    if not entries or len(entries) < len(mending.held) - inputs:
        return data
    samples = np.round((np.concatenate(entries) - data.start_time) * (data.sample_rate or 1.0))
    between = ~np.isin(np.arange(len(data.rows)), samples)
    if np.count_nonzero(~between) < _ENOUGH:
        return data
    return replace(data, left_out=between if data.left_out is None else between | data.left_out)


def _side_by_side(
    plan: DataPlan, number: int, columns: list[Array], resample: Resample | None, held: list[bool]
) -> Prepared:
    tables = [plan.table(source) for source in plan.measurements[number].sources]
    uneven = any(table.time is not None for table in tables)
    if resample is not None and (uneven or resample.sample_rate or not share_a_clock(tables)):
        return _resample(tables, columns, held, resample.sample_rate, plan.sample_rate)
    names = [f"'{signal.name}'" for signal in plan.signals(plan.measurements[number])]
    if len({table.samples for table in tables}) > 1:
        sizes = ", ".join(f"{name} has {len(c):,}" for name, c in zip(names, columns, strict=True))
        raise NlssError(
            f"The channels differ in length: {sizes} samples. Choose channels that were recorded together, "
            "or resample them onto the time that they share (--resample)."
        )
    if not share_a_clock(tables) and plan.sample_rate is None:
        rates = ", ".join(
            f"{n} {format_rate(t.sample_rate)}" for n, t in zip(names, tables, strict=True) if t.sample_rate
        )
        raise NlssError(f"The channels differ in sample rate: {rates}. Resample them (--resample).")
    rate = plan.sample_rate or next((table.sample_rate for table in tables if table.sample_rate), None)
    notes = []
    if uneven:
        notes.append(
            f"{WARNING}The time steps are uneven, yet the rows are used as if they were even. "
            "Resample them (--resample)."
        )
    starts = [table.start_time for table in tables if table.sample_rate]
    if rate and starts and (max(starts) - min(starts)) * rate > 0.5:
        notes.append(
            f"{WARNING}The joined channels start {max(starts) - min(starts):.4g} s apart by their own "
            "clocks. They were laid side by side from their first rows."
        )
    breaks = tuple(sorted({row for table in tables for row in table.breaks}))
    length = tables[0].samples
    rows, start = np.arange(float(length)), starts[0] if starts and not plan.sample_rate else 0.0
    return Prepared(np.column_stack(columns), rows, length, rate, breaks, tuple(notes), start)


def _resample(
    tables: list[Table], columns: list[Array], held: list[bool], rate: float | None, given: float | None
) -> Prepared:
    if any(table.breaks for table in tables):
        raise NlssError(
            "Several recordings in one table cannot be resampled. Decimate them instead (--decimate)."
        )
    times = []
    for table in tables:
        time = (replace(table, sample_rate=given) if given else table).instants()
        if time is None or len(time) < 2:
            raise NlssError(
                f"'{table.name}' has no known time axis to resample. Enter its sample rate (--sample-rate)."
            )
        times.append(time)
    last = max(time[-1] for time in times)
    start = max(time[0] for time in times)
    end = min(last if holds else time[-1] for time, holds in zip(times, held, strict=True))
    if end <= start:
        raise NlssError("The joined channels have no time in common. Choose channels recorded together.")
    step = finest_step(times) if any(held) else None
    rate = (
        rate
        or given
        or (step and 1 / step)
        or tables[0].sample_rate
        or float((len(times[0]) - 1) / np.ptp(times[0]))
    )
    count = int((end - start) * rate + 1e-6) + 1
    refuse_above(count, MAX_SAMPLES, "samples", "Resample at a lower rate, or load the parts separately.")
    grid = start + np.arange(count) / rate
    values = np.column_stack(
        [
            _hold(grid, time, column, step) if holds and step else _interpolate(grid, time, column)
            for time, column, holds in zip(times, columns, held, strict=True)
        ]
    )
    rows = np.interp(
        grid, np.append(times[0], max(end, times[0][-1]) + 1 / rate), np.arange(len(times[0]) + 1)
    )
    how = "" if all(held) else " by linear interpolation"
    note = f"The signals were resampled evenly at {format_rate(rate)}{how}: {count:,} samples."
    return Prepared(values, rows, len(times[0]), rate, (), (note,), float(start))


def _hold(grid: Array, time: Array, column: Array, step: float) -> Array:
    """The latest entry at each instant. For a grid far coarser than the logger's `step`, it is filtered."""
    factor = min(round((grid[-1] - grid[0]) / max(len(grid) - 1, 1) / step), MAX_SAMPLES // len(grid))
    if factor < 2:
        return held_at(grid, time, column, step / 2)
    fine = np.linspace(grid[0], grid[-1], (len(grid) - 1) * factor + 1)
    return _low_pass(held_at(fine, time, column, step / 2), factor)[::factor]


def _interpolate(grid: Array, time: Array, column: Array) -> Array:
    known = np.isfinite(column)
    if MIN_RECORDING <= known.sum() < SPARSE * len(column):  # the empty rows belong to other channels
        time, column = time[known], column[known]
    usual = usual_step(time)
    spacing = grid[1] - grid[0] if len(grid) > 1 else 0.0
    if usual is not None and spacing > 1.5 * usual:
        column = _low_pass(column, spacing / usual)
    values = np.interp(grid, time, column)
    if usual is not None:
        for row in np.flatnonzero(np.diff(time) > LONG_GAP * usual):
            first, last = np.searchsorted(grid, [time[row] + usual / 2, time[row + 1] - usual / 2])
            values[first:last] = np.nan
    return values


def _low_pass(column: Array, factor: float) -> Array:
    """A zero-phase filter for a rate `factor` times lower, applied to each stretch between gaps."""
    from scipy.signal import firwin, oaconvolve

    half = int(12 * factor)
    taps = firwin(2 * half + 1, 0.85 / factor, window=("kaiser", 7.0))  # 70 dB down from the new Nyquist
    filtered = column.copy()
    for start, stop in runs(np.isfinite(column)):
        if stop - start >= MIN_RECORDING and np.ptp(column[start:stop]) > 0:
            padded = np.pad(column[start:stop], half, mode="reflect", reflect_type="odd")
            filtered[start:stop] = oaconvolve(padded, taps, mode="valid")
    return filtered


def _crop(data: Prepared, crop: Crop) -> Prepared:
    keep = slice(data.index(crop.start), data.index(crop.stop))
    if keep.stop - keep.start < MIN_RECORDING or crop.stop > data.length:
        raise NlssError(
            f"Cropping to {crop.start}:{crop.stop} does not fit the {data.length:,} samples, or leaves fewer "
            f"than {MIN_RECORDING}. Choose another range."
        )
    notes = (*data.notes, f"The signals were cropped to samples {crop.start:,} to {crop.stop:,}.")
    start = data.start_time + keep.start / (data.sample_rate or 1.0)
    return replace(data.take(keep), notes=notes, start_time=start)


def _fill_gaps(data: Prepared, longest: int) -> Prepared:
    values, filled = data.values.copy(), 0
    for column in values.T:
        missing = ~np.isfinite(column)
        short = np.zeros(len(column), dtype=bool)
        for start, stop in runs(missing):
            short[start:stop] = stop - start <= longest
        if short.any() and not missing.all():
            column[short] = np.interp(np.flatnonzero(short), np.flatnonzero(~missing), column[~missing])
            filled += int(short.sum())
    note = f"{filled:,} missing value(s), in gaps of up to {longest}, were filled by linear interpolation."
    return replace(data, values=values, notes=(*data.notes, note))


def _decimate(data: Prepared, factor: int, walls: list[int]) -> Prepared:
    """The filter reaches neither across a break nor across the rows in `walls`."""
    if factor < 2 or len(data.rows) // factor < MIN_RECORDING:
        raise NlssError(
            f"{len(data.rows):,} samples cannot be decimated by {factor}. "
            f"Choose a factor of 2 or more that leaves at least {MIN_RECORDING}."
        )
    edges = sorted({0, *map(data.index, [*data.breaks, *walls]), len(data.rows)})
    values = np.column_stack(
        [np.concatenate([_low_pass(c[a:b], factor) for a, b in pairwise(edges)]) for c in data.values.T]
    )
    for start, stop in runs(~whole_rows(data.values)):  # a gap between kept samples stays a gap
        values[start - start % factor : stop] = np.nan
    return replace(
        data.take(slice(None, None, factor)),
        values=values[::factor].copy(),
        sample_rate=data.sample_rate and data.sample_rate / factor,
        notes=(*data.notes, f"The signals were low-pass filtered and decimated by {factor}."),
    )


def _remove_drift(data: Prepared, degree: int, plan: DataPlan, number: int) -> Prepared:
    measurement = plan.measurements[number]
    usable = whole_rows(data.values)
    for span in measurement.spans:
        if span.purpose is Purpose.TEST and measurement.purpose is not Purpose.TEST:
            usable[data.index(span.start) : data.index(span.stop)] = False
    values = data.values.copy()
    for start, stop in pairwise([0, *map(data.index, data.breaks), len(data.rows)]):
        known = usable[start:stop]
        if known.sum() > degree + 1:
            basis = np.polynomial.legendre.legvander(np.linspace(-1, 1, stop - start), degree)
            outputs = values[start:stop, len(measurement.inputs) :]
            trend = basis @ np.linalg.lstsq(basis[known], outputs[known])[0]
            outputs -= trend - trend[known].mean(axis=0)
    shape = "straight" if degree == 1 else f"degree {degree}"
    note = f"A {shape} trend was removed from each output, so the model will not reproduce that drift."
    return replace(data, values=values, notes=(*data.notes, note))
