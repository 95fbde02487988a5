"""The changes that a user makes to a plan. Each gives a new plan, so each can be undone."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from nlss_algo.data.plan import (
    MADE,
    Crop,
    DataPlan,
    Label,
    Measurement,
    Place,
    Purpose,
    Source,
    Span,
    Step,
    in_order,
)
from nlss_algo.data.recording import Signal
from nlss_algo.data.suggest import names_of, sources_of, suggest_plan, with_needed_steps
from nlss_algo.data.table import DataFile

_EMPTY = Measurement((), ())


def side_marked(plan: DataPlan, source: Source) -> str:
    """Whether the channel is marked as "u", as "y", or not at all."""
    if any(source in measurement.inputs for measurement in plan.measurements):
        return "u"
    return "y" if any(source in measurement.outputs for measurement in plan.measurements) else ""


def holder(plan: DataPlan, source: Source) -> int | None:
    """The measurement that the channel belongs to."""
    return next((n for n, m in enumerate(plan.measurements) if source in m.sources), None)


def users(plan: DataPlan, place: Place) -> list[int]:
    """The measurements that take channels from a table."""
    return [number for number, measurement in enumerate(plan.measurements) if place in measurement.places]


def mark(plan: DataPlan, source: Source, side: str) -> DataPlan:
    """Make a channel an input ("u"), an output ("y") or neither. Recordings marked alike follow."""
    measurements = list(plan.measurements) or [_EMPTY]
    number = holder(plan, source)
    if number is None:
        own = users(plan, source.place)
        short = [n for n in own if len(_side(measurements[n], side)) < len(_side(measurements[0], side))]
        if not own and any(_alike(plan, source.place, place) for place in measurements[0].places):
            measurements.append(_EMPTY)
            own = [len(measurements) - 1]
        number = (short or own or [0])[0]
    before = measurements[number]
    after = measurements[number] = _with_mark(before, source, side)
    for other, twin in enumerate(measurements):
        if (
            not {*twin.places} & {*before.places}
            and other != number
            and _names(plan, twin) == _names(plan, before)
        ):
            measurements[other] = _copied(
                plan, after, dict(zip(before.places, twin.places, strict=False)), twin
            )
    return _tidied(plan, measurements)


def set_channel_purpose(plan: DataPlan, source: Source, purpose: Purpose) -> DataPlan:
    """Move a marked channel to its file's measurement for that purpose."""
    side = side_marked(plan, source)
    measurements = [_with_mark(measurement, source, "") for measurement in plan.measurements]
    measurements.append(replace(_EMPTY, purpose=purpose))
    near = [n for n, m in enumerate(plan.measurements) if any(s.file == source.file for s in m.sources)]
    order = [*users(plan, source.place), *near, len(measurements) - 1]
    number = next(n for n in order if measurements[n].purpose is purpose)
    measurements[number] = _with_mark(measurements[number], source, side)
    return _tidied(plan, measurements)


def use_table(plan: DataPlan, place: Place, purpose: Purpose | None) -> DataPlan:
    """Make a table, with those joined to it, a recording for a purpose. None leaves the table out."""
    measurements, own = list(plan.measurements), users(plan, place)
    if purpose is None:
        return _tidied(plan, [_without(m, lambda source: source.place == place) for m in measurements])
    if own:
        measurements[own[0]] = replace(measurements[own[0]], purpose=purpose, spans=())
    else:
        measurements.append(replace(_like_first(plan, [place]), purpose=purpose))
    return _tidied(plan, measurements)


def join_table(plan: DataPlan, place: Place, number: int) -> DataPlan:
    """Lay a table's channels beside those of a measurement. If that has no outputs, they become these."""
    measurements = [_without(m, lambda source: source.place == place) for m in plan.measurements]
    target, sources = measurements[number], sources_of(plan, *place)
    marks = [(source, side) for source in sources if (side := side_marked(plan, source))]
    if not marks or not target.outputs:
        marks = [(source, "y" if target.inputs else "u") for source, _ in marks or [(sources[-1], "")]]
    for source, side in marks:
        target = _with_mark(target, source, side)
    measurements[number] = target
    return _tidied(plan, measurements)


def add_files(plan: DataPlan, files: Sequence[DataFile], purpose: Purpose | None) -> DataPlan:
    """Add files as recordings for a purpose, or with None join their channels to the first recording.

    Files that hold the side which the only recording lacks are joined to it, whatever the purpose.
    """
    places = [(len(plan.files) + number, 0) for number in range(len(files))]
    plan = replace(plan, files=(*plan.files, *files))
    if not plan.measurements:
        return suggest_plan(plan.files)
    first = plan.measurements[0]
    if len(plan.measurements) == 1 and not (first.inputs and first.outputs):
        guess = suggest_plan(plan.files).measurements
        if all(m.inputs and m.outputs for m in guess):
            return _tidied(plan, list(guess))
        purpose = None
    elif len(places) == 1 and purpose is Purpose.ESTIMATION and _is_other_side(plan, places[0]):
        purpose = None
    if purpose is None:
        for place in places:
            plan = join_table(plan, place, 0)
        return plan
    size = len({source.file for source in plan.measurements[0].sources})
    groups = [places[at : at + size] for at in range(0, len(places), size)]
    added = [replace(_like_first(plan, group), purpose=purpose) for group in groups]
    return _tidied(plan, [*plan.measurements, *added])


def remove_file(plan: DataPlan, number: int) -> DataPlan:
    def moved(source: Source) -> Source:
        return replace(source, file=source.file - (source.file > number))

    kept = [_without(m, lambda source: source.file == number) for m in plan.measurements]
    kept = [
        replace(
            m,
            inputs=tuple(map(moved, m.inputs)),
            outputs=tuple(map(moved, m.outputs)),
            input_step=m.input_step and replace(m.input_step, source=moved(m.input_step.source)),
        )
        for m in kept
    ]
    labels = tuple(replace(old, source=moved(old.source)) for old in plan.labels if old.source.file != number)
    files = plan.files[:number] + plan.files[number + 1 :]
    return _tidied(replace(plan, files=files, labels=labels), kept, needs=False)


def replace_file(plan: DataPlan, number: int, file: DataFile) -> DataPlan:
    """Put in a file that was read again. The marks stay if its columns and rows have."""
    old, new = (
        [(table.samples, [channel.column for channel in table.channels]) for table in version.tables]
        for version in (plan.files[number], file)
    )
    files = (*plan.files[:number], file, *plan.files[number + 1 :])
    return with_needed_steps(replace(plan, files=files)) if old == new else suggest_plan(files)


def rename(plan: DataPlan, source: Source, signal: Signal) -> DataPlan:
    """Give a channel a name and a unit, and so the channels of that name in the other recordings."""
    sources = [source]
    if (number := holder(plan, source)) is not None:
        position = plan.measurements[number].sources.index(source)
        others = [other for m in plan.measurements for other in m.sources[position : position + 1]]
        sources = [other for other in others if plan.signal(other) == plan.signal(source)]
    kept = [label for label in plan.labels if label.source not in sources]
    return replace(plan, labels=(*kept, *(Label(each, signal) for each in sources)))


def with_spans(plan: DataPlan, number: int, spans: Sequence[Span]) -> DataPlan:
    measurements = list(plan.measurements)
    measurements[number] = replace(measurements[number], spans=tuple(spans))
    return replace(plan, measurements=tuple(measurements))


def with_step(plan: DataPlan, step: Step) -> DataPlan:
    """Add a step, in place of an earlier one of its kind."""
    kind = type(step), getattr(step, "measurement", None)
    kept = [old for old in plan.steps if (type(old), getattr(old, "measurement", None)) != kind]
    plan = replace(plan, steps=in_order([*kept, step]))
    if not isinstance(step, Crop):
        return plan
    spans = plan.measurements[step.measurement].spans
    inside = [Span(span.purpose, max(span.start, step.start), min(span.stop, step.stop)) for span in spans]
    return with_spans(plan, step.measurement, [span for span in inside if span.start < span.stop])


def without_input_step(plan: DataPlan, number: int) -> DataPlan:
    return _tidied(
        plan, [replace(m, input_step=None) if n == number else m for n, m in enumerate(plan.measurements)]
    )


def as_responses(plan: DataPlan) -> DataPlan:
    """Treat one-channel files as separate step responses. The first guess pairs them as input and output."""
    sources = [source for measurement in plan.measurements for source in measurement.sources]
    tables = [plan.table(Source(number, 0, 0)) for number in range(len(plan.files))]
    alike = all(len(table.channels) == 1 and names_of(table) == names_of(tables[0]) for table in tables)
    if len(plan.measurements) > 1 or len({source.file for source in sources}) < 2 or not alike:
        return plan
    return _tidied(plan, [Measurement((), (Source(number, 0, 0),)) for number in range(len(tables))])


def swapped(plan: DataPlan) -> DataPlan:
    return _tidied(plan, [replace(m, inputs=m.outputs, outputs=m.inputs) for m in plan.measurements])


def without_ranges(plan: DataPlan) -> DataPlan:
    """Leave it to the program which samples serve for estimation and validation. Test files stay apart."""
    measurements = [
        replace(m, spans=(), purpose=m.purpose if n and m.purpose is Purpose.TEST else Purpose.ESTIMATION)
        for n, m in enumerate(plan.measurements)
    ]
    return _tidied(replace(plan, steps=tuple(s for s in plan.steps if not isinstance(s, Crop))), measurements)


def with_all_samples(plan: DataPlan) -> DataPlan:
    """A range over all rows of each recording that has none, so that no silence is trimmed."""
    for number, measurement in enumerate(plan.measurements):
        whole = Span(measurement.purpose, 0, plan.table(measurement.sources[0]).samples)
        plan = with_spans(plan, number, measurement.spans or [whole])
    return plan


def _is_other_side(plan: DataPlan, place: Place) -> bool:
    """Whether a table adds one channel to the first recording, rather than being a recording of its own.

    It does if it has a single channel, with a new name and the same number of samples.
    """
    first, table = plan.measurements[0], plan.table(Source(*place, 0))
    known = [plan.channel(source).name for source in first.sources]
    lone = len(table.channels) == 1 and table.channels[0].name not in known
    return lone and first.input_step is None and table.samples == plan.table(first.sources[0]).samples


def _side(measurement: Measurement, side: str) -> tuple[Source, ...]:
    return measurement.inputs if side == "u" else measurement.outputs


def _names(plan: DataPlan, measurement: Measurement) -> list[list[str]]:
    return [[plan.channel(source).name for source in _side(measurement, side)] for side in "uy"]


def _alike(plan: DataPlan, a: Place, b: Place) -> bool:
    names = names_of(plan.table(Source(*a, 0)))
    return len(names) > 1 and names == names_of(plan.table(Source(*b, 0)))


def _without(measurement: Measurement, leaves: Callable[[Source], bool]) -> Measurement:
    inputs, outputs = (tuple(s for s in _side(measurement, side) if not leaves(s)) for side in "uy")
    return replace(measurement, inputs=inputs, outputs=outputs)


def _with_mark(measurement: Measurement, source: Source, side: str) -> Measurement:
    rest = _without(measurement, lambda other: other == source)
    marked = tuple(sorted((*_side(rest, side), source)))
    return replace(rest, inputs=marked) if side == "u" else replace(rest, outputs=marked) if side else rest


def _copied(plan: DataPlan, model: Measurement, places: dict[Place, Place], base: Measurement) -> Measurement:
    """Add to `base` the channels from other tables that have the same names as those marked in `model`."""
    twins = {}
    for source in model.sources:
        place = places.get(source.place)
        names = [] if place is None else names_of(plan.table(Source(*place, 0)))
        if place is None or plan.channel(source).name not in names:
            return base
        twins[source] = Source(*place, names.index(plan.channel(source).name))
    inputs, outputs = (tuple(twins[source] for source in _side(model, side)) for side in "uy")
    return replace(base, inputs=inputs, outputs=outputs)


def _like_first(plan: DataPlan, places: list[Place]) -> Measurement:
    """A measurement from these tables: marked as the first one if the names allow, or else by a guess."""
    for first in plan.measurements[:1]:
        # The user has yet to describe this recording's step.
        if (step := first.input_step) and step.source.channel == MADE:
            first = replace(first, inputs=tuple(s for s in first.inputs if s != step.source))
        for order in (places, places[::-1]):
            copy = _copied(plan, first, dict(zip(first.places, order, strict=False)), _EMPTY)
            if copy.sources:
                return copy
    files = [replace(plan.files[file], tables=(plan.files[file].tables[table],)) for file, table in places]
    guess = suggest_plan(files).measurements[0]
    inputs, outputs = (tuple(Source(*places[s.file], s.channel) for s in _side(guess, side)) for side in "uy")
    return Measurement(inputs, outputs)


def _with_valid_step(measurement: Measurement) -> Measurement:
    """Drop a step whose input is gone, and a synthetic input whose step is gone."""
    step = measurement.input_step
    step = step if step and step.source in measurement.inputs else None
    made = [s for s in measurement.sources if s.channel == MADE and (step is None or s != step.source)]
    return replace(_without(measurement, made.__contains__), input_step=step)


def _tidied(plan: DataPlan, measurements: list[Measurement], needs: bool = True) -> DataPlan:
    """The plan without empty measurements, with estimation first, and with the steps that new tables need."""
    measurements = [_with_valid_step(measurement) for measurement in measurements]
    order = [number for number, measurement in enumerate(measurements) if measurement.sources]
    order.sort(key=lambda number: list(Purpose).index(measurements[number].purpose))
    steps = tuple(
        replace(step, measurement=order.index(step.measurement)) if isinstance(step, Crop) else step
        for step in plan.steps
        if not isinstance(step, Crop) or step.measurement in order
    )
    tidied = replace(plan, measurements=tuple(measurements[n] for n in order), steps=steps, notes=())
    old, new = ({place for m in version.measurements for place in m.places} for version in (plan, tidied))
    return with_needed_steps(tidied) if needs and new - old else tidied
