"""An input that was not recorded, or not before it moved: the user says that it made one step."""

import math
from dataclasses import replace

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.errors import NlssError
from nlss_algo.base.limits import INIT_WINDOW
from nlss_algo.base.masks import Mask, whole_rows
from nlss_algo.data.plan import MADE, DataPlan, InputStep, Measurement, Resample, Source
from nlss_algo.data.prepared import Prepared
from nlss_algo.data.table import WARNING

ADVICE = "If this is the response to a step, say from what value to what the input went, and when (--step)."
LEAD_IN = INIT_WINDOW + 10  # samples of rest before a step, so that all of the step is scored
ANCHORS = 4  # lead-in samples that are fitted, so that the fit knows the output's level at rest
MISSED = 0.1  # a step earlier than this share of the record before its start leaves the level at rest unknown
_NEAR = 0.05  # a channel within this share of the step from the new value is taken as the recorded input


def with_input_step(
    plan: DataPlan, number: int, before: float, after: float, time: float | None, named: bool = False
) -> DataPlan:
    """Add a step that the user described to the inputs of a measurement.

    The step replaces the channel that matches it, or else becomes a new, synthetic channel. If the user has
    `named` the inputs, it always replaces one of those.
    """
    measurement = plan.measurements[number]
    if not measurement.outputs:  # what moves in a file without an input is the response
        moving = tuple(s for s in measurement.inputs if s.channel != MADE and not _is_constant(plan, s))
        inputs = tuple(s for s in measurement.inputs if s not in moving)
        measurement = replace(measurement, inputs=inputs, outputs=moving)
    source = _stepped_source(plan, measurement, before, after)
    if named and source not in measurement.inputs:
        source = measurement.inputs[0]
    inputs = measurement.inputs if source in measurement.inputs else (*measurement.inputs, source)
    changed = replace(measurement, inputs=inputs, input_step=InputStep(source, before, after, time))
    return replace(
        plan, measurements=(*plan.measurements[:number], changed, *plan.measurements[number + 1 :])
    )


def start_of_clock(plan: DataPlan, source: Source) -> float:
    """The time of a table's first row, on the axis that a step's time is given on."""
    table = plan.table(source)
    if table.time is not None and any(isinstance(step, Resample) for step in plan.steps):
        return float(table.time[0])
    return table.start_time if table.sample_rate and not plan.sample_rate else 0.0


def _described(step: InputStep, unit: str, start: float) -> str:
    """For example "from 0 to 60 at the first sample"."""
    levels = f"from {step.before:g} to {step.after:g}"
    if step.time is None:
        return f"{levels} at the first sample"
    side = "before" if step.time < start else "after"
    return f"{levels}, {abs(step.time - start):.10g} {unit} {side} the file's first row"


def stepped(data: Prepared, plan: DataPlan, number: int) -> Prepared:
    """The data with their step, and a rest before it. This comes last, so that no filter rounds it."""
    measurement, samples = plan.measurements[number], len(data.rows)
    if (step := measurement.input_step) is None:
        return data
    spacing = float(np.ptp(data.rows)) / max(samples - 1, 1) or 1.0
    start, rate = (data.start_time, data.sample_rate) if data.sample_rate else (data.rows[0], 1 / spacing)
    first = _first_sample_after(step, start, rate, samples)
    unseen = _lead_in(first, samples)
    lead, column = len(unseen), measurement.sources.index(step.source)
    values = np.vstack([np.zeros((lead, data.values.shape[1])), data.values])
    values[:, column] = _step_values(step, lead + first, lead + samples)
    rest = values[lead:][whole_rows(values[lead:])][: max(first, 1)]
    others = np.arange(values.shape[1]) != column
    values[:lead, others] = rest[:, others].mean(axis=0) if len(rest) else np.nan
    words = _described(step, "s" if data.sample_rate else "samples", start_of_clock(plan, step.source))
    note = f"The input{plan.which(number)} is taken to step {words}"
    note += ", with the rig at rest before that." if lead else "."
    if first < -1:
        note = f"{WARNING}{note} The recording starts later, so its first value may not be the one at rest."
    return replace(
        data,
        values=values,
        rows=np.concatenate([data.rows[0] + spacing * np.arange(-lead, 0), data.rows]),
        left_out=np.concatenate(
            [unseen, np.zeros(samples, bool) if data.left_out is None else data.left_out]
        ),
        start_time=data.start_time - lead / rate,
        notes=(*data.notes, note),
        lead=lead,
    )


def step_on_rows(plan: DataPlan, step: InputStep) -> Array:
    """The step as a channel of its table would have recorded it, with at least one row before it."""
    table = plan.table(step.source)
    times = (replace(table, sample_rate=plan.sample_rate) if plan.sample_rate else table).instants()
    times = np.arange(float(table.samples)) if times is None else times
    first = 0 if step.time is None else int(np.searchsorted(times, step.time))
    return _step_values(step, max(first, 1), table.samples)


def _first_sample_after(step: InputStep, start_time: float, rate: float, samples: int) -> int:
    """Where the input first has its new value. It is negative if the step came before the recording."""
    if not all(abs(value) < 1e100 for value in (step.before, step.after, step.time or 0.0)):
        raise NlssError("The values and the time of a step must be ordinary numbers. Correct them (--step).")
    if step.before == step.after:
        raise NlssError(f"A step from {step.before:g} to {step.after:g} is none. Give two values (--step).")
    position = 0.0 if step.time is None else (step.time - start_time) * rate
    if not -MISSED * samples <= position <= samples - 2:
        raise NlssError(
            f"The step at {step.time:.10g} is not in the recording, whose time runs from "
            f"{start_time:.10g} to {start_time + (samples - 1) / rate:.10g}. "
            "Give a time on that axis (--step)."
        )
    return math.ceil(position - 1e-6)


def _step_values(step: InputStep, first: int, samples: int) -> Array:
    return np.where(np.arange(samples) < first, step.before, step.after).astype(float)


def _lead_in(first: int, samples: int) -> Mask:
    """A mask over the synthetic samples of rest that are put before a step at sample `first`.

    True leaves a sample out of the fit. Up to `ANCHORS` samples count, to fix the output's level at rest.
    """
    count = max(min(LEAD_IN, samples // 3) - first, 0)
    left_out = np.ones(count, dtype=bool)
    if count and first < ANCHORS:
        left_out[np.linspace(0, count - 1 + min(first, 0), ANCHORS - max(first, 0)).astype(int)] = False
    return left_out


def _stepped_source(plan: DataPlan, measurement: Measurement, before: float, after: float) -> Source:
    if measurement.input_step is not None:
        return measurement.input_step.source
    place = measurement.sources[0].place
    channels = [Source(*place, c) for c in range(len(plan.table(measurement.sources[0]).channels))]
    spare = [source for source in channels if source not in measurement.sources]
    for source in (*measurement.inputs, *spare):
        fits = np.mean(np.abs(plan.channel(source).values - after) <= _NEAR * abs(after - before)) > 0.9
        if fits and (source in measurement.inputs or after != 0):  # an unused channel at 0 is no match
            return source
    constant = (source for source in measurement.inputs if _is_constant(plan, source))
    return next(constant, Source(*place, MADE))


def _is_constant(plan: DataPlan, source: Source) -> bool:
    values = plan.channel(source).values
    return not np.fmax.reduce(values) > np.fmin.reduce(values)
