"""A first plan for freshly opened files, good enough to press Next."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.limits import MAX_CHANNELS
from nlss_algo.data.faults.changes import finest_step, logged_on_change
from nlss_algo.data.plan import DataPlan, Measurement, Purpose, Resample, Source, SplitAtGaps, Step
from nlss_algo.data.prepare import LONG_GAP, SAME_RATE
from nlss_algo.data.table import DataFile, Table

_INPUT = {
    "u",
    "in",
    "input",
    "inputs",
    "vin",
    "excitation",
    "stimulus",
    "drive",
    "command",
    "cmd",
    "heater",
    "op",
}
_OUTPUT = {"y", "out", "output", "outputs", "vout", "response", "pv"}
_VALIDATION = {"val", "valid", "validation", "v"}
_TEST = {"test"}
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
_RUN_TOGETHER = re.compile(r"([uy])(e|v|est|val|train|test|data|id)")


def suggest_plan(files: Sequence[DataFile]) -> DataPlan:
    """Guess the inputs and outputs from their names, or else take the first and the last quantity.

    Tables with the same channels become separate recordings. Others are joined.
    """
    plan = DataPlan(tuple(files), ())
    alike = [(f, t) for f, file in enumerate(files) for t, table in enumerate(file.tables)]
    alike = [(f, t) for f, t in alike if names_of(files[f].tables[t]) == names_of(files[0].tables[0])]
    sided = len(files) > 1 and all(side_of(words_of(file.name)) for file in files)
    if len(files[0].tables[0].channels) > 1 and len(alike) > 1 and not sided:
        groups = [sources_of(plan, *place) for place in alike]
    else:
        everything = [
            s for f, file in enumerate(files) for t in range(len(file.tables)) for s in sources_of(plan, f, t)
        ]
        groups = [everything]
    measurements = _guess(plan, groups, sided)
    for group in groups[1:]:
        twin = dict(zip(groups[0], group, strict=True))
        first = measurements[0]
        purpose = purpose_of(words_of(files[group[0].file].name) + words_of(plan.table(group[0]).name))
        measurements.append(
            Measurement(tuple(twin[s] for s in first.inputs), tuple(twin[s] for s in first.outputs), purpose)
        )
    return with_needed_steps(replace(plan, measurements=tuple(measurements)))


def with_needed_steps(plan: DataPlan) -> DataPlan:
    """Add what the tables call for: resampling for uneven or unlike times, and an array's own period."""
    tables = [plan.table(source) for measurement in plan.measurements for source in measurement.sources]
    uneven = [(table.time, table.sample_rate) for table in tables if table.time is not None]
    steps: list[Step] = []
    if uneven and not any(isinstance(step, Resample) for step in plan.steps):
        several = len(plan.measurements) > 1  # they must all come out at one rate
        time, rate = uneven[0]
        steps.append(Resample(_even_rate(plan, time, rate) if several else None))
        gaps = any(rate and np.diff(time).max() * rate > LONG_GAP for time, rate in uneven)
        if gaps and SplitAtGaps() not in plan.steps:
            steps.append(SplitAtGaps())
    elif not any(isinstance(step, Resample) for step in plan.steps) and any(
        _on_other_clocks(plan, measurement) for measurement in plan.measurements
    ):
        steps.append(Resample(None))
    period = plan.period or next((table.period for table in tables if table.period), None)
    return replace(plan, steps=(*steps, *plan.steps), period=period)


def _even_rate(plan: DataPlan, time: Array, usual: float | None) -> float:
    """The rate for a table with uneven `time`. A log of changes needs the rate at which it is fastest."""
    first = plan.measurements[0]
    times = [own for source in first.sources if (own := plan.table(source).instants()) is not None]
    columns = [plan.channel(source).values for source in first.sources]
    if times and len(times) == len(columns) and any(logged_on_change(times, columns, len(first.inputs))):
        return 1 / finest_step(times)
    return usual or float((len(time) - 1) / np.ptp(time))


def _on_other_clocks(plan: DataPlan, measurement: Measurement) -> bool:
    """Whether one file holds the channels at different rates, or from different starts."""
    tables = [plan.table(source) for source in measurement.sources]
    rates = [table.sample_rate or 0.0 for table in tables if not table.breaks]
    if (
        len({source.file for source in measurement.sources}) != 1
        or len(rates) < len(tables)
        or not all(rates)
    ):
        return False
    starts = [table.start_time for table in tables]
    return max(rates) > (1 + SAME_RATE) * min(rates) or np.ptp(starts) * max(rates) > 0.5


def describe_marks(plan: DataPlan, guessed: bool) -> str:
    """A note on which channels and recordings are used, for whoever did not see them being marked."""
    first = plan.measurements[0]
    names = [f"'{signal.name}'" for signal in plan.signals(first)]
    inputs, outputs = (", ".join(side) for side in (names[: len(first.inputs)], names[len(first.inputs) :]))
    note = f"{'Guessed input' if guessed else 'Input'}: {inputs}" + (
        f"; output: {outputs}." if outputs else "."
    )
    places = [
        " joined with ".join(dict.fromkeys(plan.origin(source) for source in m.sources))
        + (f" for {m.purpose.value}" if m.purpose is not Purpose.ESTIMATION else "")
        for m in plan.measurements
    ]
    if len(places) > 1 or len({source.file for source in first.sources}) > 1:
        note += f" Recordings: {'; '.join(places[:8])}{' and more' * (len(places) > 8)}."
    return note + " Choose others with -u and -y." * guessed


def names_of(table: Table) -> list[str]:
    return [channel.name for channel in table.channels]


def sources_of(plan: DataPlan, file: int, table: int) -> list[Source]:
    return [Source(file, table, c) for c in range(len(plan.files[file].tables[table].channels))]


def words_of(name: str) -> list[str]:
    words = [word.lower() for word in _WORD.findall(name)]
    joined = _RUN_TOGETHER.fullmatch(words[0]) if words else None
    return [*joined.groups(), *words[1:]] if joined else words


def side_of(words: list[str]) -> str:
    """ "u", "y" or "". A lone letter counts only at the start: ACC_Y is no output."""
    telling = {word for place, word in enumerate(words) if len(word) > 1 or place == 0}
    is_input, is_output = bool(telling & _INPUT), bool(telling & _OUTPUT)
    return "" if is_input == is_output else "u" if is_input else "y"


def purpose_of(words: list[str]) -> Purpose:
    return Purpose.VALIDATION if set(words[1:] or words) & (_VALIDATION | _TEST) else Purpose.ESTIMATION


def _bare_names(plan: DataPlan, measurement: Measurement) -> list[list[str]]:
    """The channels' names, apart from what says which recording they are from."""
    vague = _VALIDATION | _TEST | {"e", "est", "estimation", "train", "training", "id", "data"}
    return [
        ["".join(w for w in words_of(plan.channel(source).name) if w not in vague) for source in side]
        for side in (measurement.inputs, measurement.outputs)
    ]


def _has_rates(plan: DataPlan, file: int) -> bool:
    """Whether a file's tables differ in length because they differ in rate."""
    return len({f"{table.sample_rate:.3g}" for table in plan.files[file].tables if table.sample_rate}) > 1


def _guess(plan: DataPlan, groups: list[list[Source]], by_file: bool) -> list[Measurement]:
    """Guess the inputs and outputs in the first of the `groups`, which all hold the same channels."""
    sources = groups[0]
    twins = {own[0]: own for own in zip(*groups, strict=True)}

    def words(source: Source) -> list[str]:
        return words_of(plan.files[source.file].name if by_file else plan.channel(source).name)

    def changes(source: Source) -> bool:
        """Whether the channel varies. A constant one counts if its value differs between the recordings."""
        values = np.concatenate([plan.channel(twin).values for twin in twins[source]])
        return bool(np.fmax.reduce(values) > np.fmin.reduce(values))

    sources = [source for source in sources if changes(source)] or sources
    names = [plan.channel(source).name for source in sources]
    if len({name.rstrip("0123456789") for name in names}) == 1:  # a file may store V2 before V1
        sources.sort(key=lambda s: (s.file, len(plan.channel(s).name), plan.channel(s).name))
    inputs, outputs = (
        [s for s in sources if (plan.channel(s).side or side_of(words(s))) == side] for side in "uy"
    )
    if inputs and outputs:
        sets: dict[tuple[Purpose, bool, object], list[Source]] = {}
        whole = {s.place for s in inputs} & {s.place for s in outputs}  # tables with both sides
        for source in inputs + outputs:
            home = source.place if source.place in whole else plan.table(source).samples
            if source.place not in whole and plan.table(source).sample_rate and _has_rates(plan, source.file):
                home = -1
            key = purpose_of(words(source)), bool(set(words(source)) & _TEST), home
            sets.setdefault(key, []).append(source)
        found = [
            Measurement(
                tuple(s for s in members if s in inputs)[:MAX_CHANNELS],
                tuple(s for s in members if s in outputs)[:MAX_CHANNELS],
                Purpose.TEST if is_test else purpose,
            )
            for (purpose, is_test, _), members in sets.items()
        ]
        found = sorted(
            (m for m in found if m.inputs and m.outputs), key=lambda m: list(Purpose).index(m.purpose)
        )
        if found:
            first = replace(found[0], purpose=Purpose.ESTIMATION)
            return [first, *(m for m in found[1:] if _bare_names(plan, m) == _bare_names(plan, first))]
    lead = (inputs or outputs or sources)[0]
    alike = [source for source in sources if plan.table(source).samples == plan.table(lead).samples]
    # A historian may give each channel its own time stamps. Those are resampled together.
    timed = [s for s in sources if s.file == lead.file and plan.table(s).instants() is not None]
    sources = timed if len(alike) == 1 and lead in timed else alike
    inputs, outputs = ([s for s in side if s in sources] for side in (inputs, outputs))
    rest = [source for source in sources if source not in inputs + outputs]
    if not rest and not by_file:  # "Input 1" and "Input 2" are the instrument's inputs, not the system's
        inputs, outputs, rest = [], [], sources
    first_ones, last_ones = _outer_groups(plan, rest, inputs + outputs)
    inputs = inputs or first_ones
    outputs = outputs or [source for source in last_ones if source not in inputs]
    return [Measurement(tuple(inputs[:MAX_CHANNELS]), tuple(outputs[:MAX_CHANNELS]))]


def _outer_groups(plan: DataPlan, rest: list[Source], named: list[Source]) -> list[list[Source]]:
    """The first and the last of the channels whose names tell no side, each with those of its quantity.

    If one quantity is all there is, as with CH1 to CH4, it says nothing about the sides.
    """
    ends = [rest[:1], rest[-1:]]
    if not rest or (not named and _quantity(plan, rest[0]) == _quantity(plan, rest[-1])):
        return ends
    return [[s for s in rest if _quantity(plan, s) == _quantity(plan, end)] for (end,) in ends]


def _quantity(plan: DataPlan, source: Source) -> tuple[str, str]:
    """The name's last word and the unit, which "T1" shares with "T2" and "Upper level" with "Lower level"."""
    channel = plan.channel(source)
    words = re.findall(r"[^\W\d_]+", channel.name.casefold())
    return next((word for word in reversed(words) if len(word) > 1), "".join(words)), channel.unit
