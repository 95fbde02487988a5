"""A choice of data in the words of the command line, and the plan that it stands for."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import cycle

from nlss_algo.base.errors import NlssError
from nlss_algo.data.input_step import with_input_step
from nlss_algo.data.lookup import find_measurements, may_mean
from nlss_algo.data.periodic.search import find_period
from nlss_algo.data.plan import (
    MADE,
    Crop,
    DataPlan,
    InputStep,
    Label,
    Measurement,
    Purpose,
    Quirk,
    Source,
    Span,
    Step,
    in_order,
)
from nlss_algo.data.recording import Signal
from nlss_algo.data.suggest import describe_marks, suggest_plan, with_needed_steps
from nlss_algo.data.table import DataFile, ReadOptions

DETECT = -1  # as a period: find it in the input


@dataclass(frozen=True)
class Part:
    """What is asked for one purpose. Channels are names or column numbers; ranges are "A:B"."""

    paths: tuple[str, ...] = ()
    inputs: tuple[str, ...] = ()
    outputs: tuple[str, ...] = ()
    ranges: tuple[str, ...] = ()


@dataclass(frozen=True)
class Selection:
    """`recordings` spell measurements out in full, in place of the parts. A `period` of 0 is none.

    `input_steps` holds one step for all recordings, or one for each. The files have the channels of the
    `formulas` before they are selected from.
    """

    parts: Mapping[Purpose, Part]
    table: str | None = None
    recordings: tuple[str, ...] = ()
    signals: tuple[str, ...] = ()
    sample_rate: float | None = None
    steps: tuple[Step, ...] = ()
    period: int | None = None
    transient_periods: int | None = None
    reading: ReadOptions = ReadOptions()  # noqa: RUF009 (it is frozen)
    input_steps: tuple[str, ...] = ()
    keep_bad_samples: bool = False
    as_logged: tuple[Quirk, ...] = ()
    formulas: tuple[str, ...] = ()

    @property
    def paths(self) -> list[str]:
        return list(dict.fromkeys(path for part in self.parts.values() for path in part.paths))


def select(selection: Selection, files: Sequence[DataFile], need_outputs: bool = True) -> DataPlan:
    """The plan for `files`, which were read from `selection.paths`. Unnamed channels are guessed."""
    plan = DataPlan(
        tuple(files),
        (),
        sample_rate=selection.sample_rate,
        steps=selection.steps,
        keep_bad_samples=selection.keep_bad_samples,
        as_logged=selection.as_logged,
    )
    if selection.recordings:
        for text in selection.recordings:
            plan = _with_recording(plan, text)
        plan = _with_input_steps(plan, selection.input_steps)
    elif selection.input_steps:
        plan = with_needed_steps(_with_responses(plan, selection))
    else:
        plan = with_needed_steps(_with_parts(plan, selection, need_outputs))
    plan = replace(plan, labels=_labels(plan, selection.signals))
    plan = replace(plan, steps=in_order(plan.steps), transient_periods=selection.transient_periods)
    if selection.period == DETECT:
        period = plan.period or find_period(plan)
        note = (
            f"The input repeats every {period:,} samples." if period else "No period was found in the input."
        )
        return replace(plan, period=period, notes=(*plan.notes, note))
    return plan if selection.period is None else replace(plan, period=selection.period or None)


def _with_responses(plan: DataPlan, selection: Selection) -> DataPlan:
    """The recordings of stated steps. Without -u they need no input channel."""
    main = selection.parts[Purpose.ESTIMATION]
    if main.inputs:
        plan = _with_parts(plan, selection, need_outputs=True)
        return _with_input_steps(plan, selection.input_steps, named=True)
    own = [selection.paths.index(path) for path in dict.fromkeys(main.paths)]
    outputs = main.outputs or _guessed_responses(plan.files[own[0]])
    measurements: list[Measurement] = []
    for purpose, part in selection.parts.items():
        files = [selection.paths.index(path) for path in dict.fromkeys(part.paths)]
        if not files or (purpose is not Purpose.ESTIMATION and files == own):
            measurements = [_with_ranges(plan, m, purpose, part) for m in measurements]
            continue
        asked = (*part.inputs, *(part.outputs or outputs))
        for found in find_measurements(plan, files, asked, (), selection.table):
            count = len(part.inputs)
            response = Measurement(found.inputs[:count], found.inputs[count:], purpose)
            measurements.append(_with_ranges(plan, response, purpose, part))
    plan = _with_input_steps(replace(plan, measurements=tuple(measurements)), selection.input_steps)
    return plan if main.outputs else replace(plan, notes=(describe_marks(plan, True),))


def _guessed_responses(file: DataFile) -> tuple[str, ...]:
    suggested = suggest_plan([file])
    first = suggested.measurements[0]
    return tuple(str(suggested.channel(source).column) for source in first.outputs or first.inputs[-1:])


def _with_input_steps(plan: DataPlan, texts: tuple[str, ...], named: bool = False) -> DataPlan:
    """Add the described steps to the plan.

    With `named` inputs, each step replaces one of them. Recordings with their own input may be skipped.
    """
    lacking = [n for n, m in enumerate(plan.measurements) if not m.inputs]
    numbers = lacking if lacking and len(texts) in (1, len(lacking)) else range(len(plan.measurements))
    if len(texts) not in (0, 1, len(numbers)):
        raise NlssError(
            f"There are {len(texts)} steps for {len(numbers)} recording(s). Give --step once for all, "
            "or once for each in order, with 'none' where the input was recorded."
        )
    for number, text in zip(numbers, cycle(texts)):
        if text != "none":
            plan = with_input_step(plan, number, *_step(text), named)
    return plan


def _step(text: str) -> tuple[float, float, float | None]:
    levels, at, time = text.partition("@")
    try:
        before, after = map(float, levels.split(":"))
        return before, after, float(time) if at else None
    except ValueError:
        raise NlssError(
            f"'{text}' is no step. Write FROM:TO@TIME, such as 0:60@12.5, or FROM:TO for the first sample."
        ) from None


def spell_step(step: InputStep | None) -> str:
    if step is None:
        return "none"
    before, after, time = (
        repr(float(n or 0)).removesuffix(".0") for n in (step.before, step.after, step.time)
    )
    return f"{before}:{after}" + ("" if step.time is None else f"@{time}")


def _with_parts(plan: DataPlan, selection: Selection, need_outputs: bool) -> DataPlan:
    main = selection.parts[Purpose.ESTIMATION]
    own = [selection.paths.index(path) for path in dict.fromkeys(main.paths)]
    guessed = not main.inputs or (need_outputs and not main.outputs)
    if guessed:
        suggested = suggest_plan([plan.files[number] for number in own])
        main = _completed(main, suggested, need_outputs)
    if guessed and _is_free(selection):
        measurements = list(suggested.measurements if need_outputs else suggested.measurements[:1])
        if not need_outputs:
            measurements = [replace(measurements[0], outputs=())]
    else:
        measurements = find_measurements(plan, own, main.inputs, main.outputs, selection.table)
    if not need_outputs or all(m.purpose is not Purpose.ESTIMATION for m in measurements):
        measurements = [replace(m, purpose=Purpose.ESTIMATION) for m in measurements]
    for purpose, part in selection.parts.items():
        files = [selection.paths.index(path) for path in part.paths] or own
        apart = purpose is not Purpose.ESTIMATION and (files != own or bool(part.inputs or part.outputs))
        if apart:
            asked = part.inputs or main.inputs, part.outputs or main.outputs
            found = find_measurements(plan, files, *asked, selection.table)
            measurements += [_with_ranges(plan, replace(m, purpose=purpose), purpose, part) for m in found]
        elif purpose is not Purpose.ESTIMATION and part.paths and not part.ranges:
            raise NlssError(
                f"The {purpose.value} file is the estimation file. Give another, or --{purpose.value}-range."
            )
        else:
            measurements = [
                _with_ranges(plan, m, purpose, part) if m.purpose is Purpose.ESTIMATION else m
                for m in measurements
            ]
    plan = replace(plan, measurements=tuple(measurements))
    obvious = not guessed and len(own) == 1 and len(plan.files[0].tables) == 1
    return plan if obvious else replace(plan, notes=(describe_marks(plan, guessed),))


def _is_free(selection: Selection) -> bool:
    """Whether nothing is said about the channels, so that the whole suggestion can stand."""
    return selection.table is None and not any(p.inputs or p.outputs for p in selection.parts.values())


def _completed(part: Part, suggested: DataPlan, need_outputs: bool) -> Part:
    """The part with the suggested channels on a side that it leaves open, less those that it names itself."""

    def names(side: tuple[Source, ...]) -> tuple[str, ...]:
        free = [s for s in side if not any(may_mean(suggested, s, a) for a in (*part.inputs, *part.outputs))]
        return tuple(suggested.channel(source).name for source in free or side)

    first = suggested.measurements[0]
    inputs, outputs = names(first.inputs), names(first.outputs)
    return replace(
        part, inputs=part.inputs or inputs, outputs=part.outputs or (outputs if need_outputs else ())
    )


def _with_ranges(plan: DataPlan, measurement: Measurement, purpose: Purpose, part: Part) -> Measurement:
    if not part.ranges or not measurement.sources:
        return measurement
    length = plan.table(measurement.sources[0]).samples
    spans = tuple(Span(purpose, *_range(text, length)) for text in part.ranges)
    return replace(measurement, spans=measurement.spans + spans)


def _range(text: str, length: int) -> tuple[int, int]:
    match = re.fullmatch(r"\s*(\d{0,15})\s*:\s*(\d{0,15})\s*", text)
    if match is None:
        raise NlssError(f"'{text}' is no range. Write A:B in samples counted from 0, such as 100:5000.")
    return int(match[1] or 0), int(match[2] or length)


def _labels(plan: DataPlan, texts: tuple[str, ...]) -> tuple[Label, ...]:
    if texts and len(texts) != len(plan.measurements[0].sources):
        raise NlssError("Give --signal once for each input and then once for each output, or not at all.")
    labels = []
    for place, text in enumerate(texts):
        match = re.fullmatch(r"(.*) \[([^\[\]]*)\]", text, re.DOTALL)
        signal = Signal(match[1], match[2]) if match else Signal(text)
        labels += [Label(m.sources[place], signal) for m in plan.measurements if place < len(m.sources)]
    return tuple(labels)


def spell_recording(plan: DataPlan, number: int) -> str:
    """A measurement in full, such as "estimation u=1.1.2 y=2.1.2 validation=800:1000"."""
    measurement = plan.measurements[number]
    words = [measurement.purpose.value]
    for letter, sources in (("u", measurement.inputs), ("y", measurement.outputs)):
        words += [f"{letter}={s.file + 1}.{s.table + 1}.{plan.channel(s).column}" for s in sources]
    if step := measurement.input_step:
        words.append(f"step{measurement.inputs.index(step.source) + 1}={spell_step(step)}")
    words += [f"{span.purpose.value}={span.start}:{span.stop}" for span in measurement.spans]
    words += [
        f"crop={s.start}:{s.stop}" for s in plan.steps if isinstance(s, Crop) and s.measurement == number
    ]
    return " ".join(words)


def _with_recording(plan: DataPlan, text: str) -> DataPlan:
    def values(wanted: str) -> list[str]:
        return [value for key, value in pairs if key == wanted]

    def source(address: str) -> Source:
        file, table, column = (int(number) for number in address.split("."))
        if min(file, table) < 1:
            raise ValueError(address)
        columns = [channel.column for channel in plan.files[file - 1].tables[table - 1].channels]
        return Source(file - 1, table - 1, columns.index(column) if column else MADE)

    try:
        purpose, *words = text.split()
        pairs = [(key, value) for key, value in (word.split("=") for word in words)]
        inputs, outputs = (tuple(map(source, values(letter))) for letter in "uy")
        length = plan.table(inputs[0]).samples
        steps = [InputStep(inputs[int(k[4:]) - 1], *_step(v)) for k, v in pairs if k.startswith("step")]
        ranges = [(k, v) for k, v in pairs if k not in ("u", "y", "crop") and not k.startswith("step")]
        spans = tuple(Span(Purpose(k), *_range(v, length)) for k, v in ranges)
        measurement = Measurement(inputs, outputs, Purpose(purpose), spans, *steps[:1])
    except (ValueError, IndexError) as error:
        raise NlssError(
            f"The recording '{text}' does not fit the files. Write it as "
            "'estimation u=FILE.TABLE.COLUMN y=FILE.TABLE.COLUMN validation=A:B', counting each from 1."
        ) from error
    crops = [Crop(len(plan.measurements), *_range(value, length)) for value in values("crop")]
    return replace(plan, measurements=(*plan.measurements, measurement), steps=(*plan.steps, *crops))
