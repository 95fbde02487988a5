"""Finding the channels that someone asks for by name or column number, in one file or several."""

import re
from collections.abc import Sequence

from nlss_algo.base.errors import NlssError
from nlss_algo.data.plan import DataPlan, Measurement, Place, Source
from nlss_algo.data.suggest import names_of, purpose_of, side_of, sources_of, words_of

LISTED = 24  # channels that a message names


def find_measurements(
    plan: DataPlan, files: Sequence[int], inputs: Sequence[str], outputs: Sequence[str], table: str | None
) -> list[Measurement]:
    """Files that each hold all the channels are separate recordings. Otherwise they are joined.

    In joined files the column numbers run on, unless one file holds the inputs and the other the outputs.
    """
    sides = [[f for f in files if side_of(words_of(plan.files[f].name)) == side] for side in "uy"]
    attempts = [
        [(list(files[at : at + size]), False) for at in range(0, len(files), size)]
        for size in range(1, len(files) + 1)
        if len(files) % size == 0
    ]
    if outputs and len(sides[0]) == len(sides[1]) == len(files) / 2:
        numbered = all(asked.isdecimal() for asked in (*inputs, *outputs))
        attempts.insert(0 if numbered else 1, [(list(pair), True) for pair in zip(*sides, strict=True)])
    errors = []
    for attempt in attempts:
        try:
            found = [_in_files(plan, group, sided, inputs, outputs, table) for group, sided in attempt]
        except NlssError as error:
            errors.append(error)
            continue
        measurements = [measurement for group in found for measurement in group]
        if {source.file for m in measurements for source in m.sources} == set(files):
            return measurements
    raise errors[-1]


def _in_files(
    plan: DataPlan,
    files: list[int],
    sided: bool,
    inputs: Sequence[str],
    outputs: Sequence[str],
    table: str | None,
) -> list[Measurement]:
    places = [place for file in files for place in _tables(plan, file, table)]
    split = len(files) == 2 and (sided or bool(set(inputs) & set(outputs)))
    own = [[p for p in places if p[0] == file] for file in (files[0], files[-1])]
    scopes = [(own[0], own[1])] if split else [([p], [p]) for p in places if len(files) == 1]
    numbered = any(asked.isdecimal() for asked in (*inputs, *outputs))
    for for_inputs, for_outputs in scopes[: 1 if numbered else None]:
        try:
            first = _measurement(plan, for_inputs, for_outputs, inputs, outputs)
        except NlssError:
            continue
        return [first] if split else _with_twins(plan, first, places)
    return [_measurement(plan, places, places, inputs, outputs)]


def _tables(plan: DataPlan, file: int, asked: str | None) -> list[Place]:
    names = [table.name for table in plan.files[file].tables]
    if asked is None or len(names) == 1:
        return [(file, index) for index in range(len(names))]
    if asked in names:
        return [(file, names.index(asked))]
    if asked.isdecimal() and 1 <= int(asked) <= len(names):
        return [(file, int(asked) - 1)]
    raise NlssError(
        f"'{plan.files[file].name}' has no table '{asked}'. Choose one of: {', '.join(names[:LISTED])}."
    )


def _with_twins(plan: DataPlan, first: Measurement, places: list[Place]) -> list[Measurement]:
    """Sheets or experiments with the same channels are further recordings."""
    alike = [
        p for p in places if names_of(plan.table(Source(*p, 0))) == names_of(plan.table(first.inputs[0]))
    ]
    if len(alike) == 1:
        return [first]
    return [
        Measurement(
            tuple(Source(*place, source.channel) for source in first.inputs),
            tuple(Source(*place, source.channel) for source in first.outputs),
            purpose_of(words_of(plan.table(Source(*place, 0)).name)),
        )
        for place in alike
    ]


def _measurement(
    plan: DataPlan, for_inputs: list[Place], for_outputs: list[Place], u: Sequence[str], y: Sequence[str]
) -> Measurement:
    found = Measurement(
        tuple(_find(plan, for_inputs, asked) for asked in u),
        tuple(_find(plan, for_outputs, asked) for asked in y),
    )
    for source in found.sources:
        if found.sources.count(source) > 1:
            raise NlssError(f"'{plan.channel(source).name}' is chosen twice. Choose each channel once.")
    return found


def _find(plan: DataPlan, places: list[Place], asked: str) -> Source:
    numbers: dict[Source, int] = {}
    offset = 0
    for place in places:
        numbers |= {source: offset + plan.channel(source).column for source in sources_of(plan, *place)}
        offset += plan.table(Source(*place, 0)).columns
    spellings = {source: _spellings(plan, source) for source in numbers}
    for rank, wanted in enumerate([asked] if asked.isdecimal() else [asked, *[_plain(asked)] * 2]):
        matches = [source for source in numbers if wanted and wanted in spellings[source][rank]]
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise NlssError(
                f"'{asked}' fits several channels, in columns {', '.join(str(numbers[s]) for s in matches)}. "
                "Give the column number, or choose a table (--table)."
            )
    where = " and ".join(dict.fromkeys(f"'{plan.files[file].name}'" for file, _ in places))
    cause = f"There is no channel '{asked}' in {where}."
    if asked.isdecimal():
        if source := next((source for source, number in numbers.items() if number == int(asked)), None):
            return source
        if 1 <= int(asked) <= offset:
            cause = (
                f"Column {asked} of {where} is no signal: it holds time, a counter or text "
                "(--time-column 0 keeps time and counters as signals)."
            )
    listed = [f"{number} '{plan.channel(source).name}'" for source, number in numbers.items()]
    more = f" and {len(listed) - LISTED} more" if len(listed) > LISTED else ""
    raise NlssError(f"{cause} Choose by column number or name from: {', '.join(listed[:LISTED])}{more}.")


def may_mean(plan: DataPlan, source: Source, asked: str) -> bool:
    """Whether `asked` is this channel's column number, or a spelling of its name."""
    if asked.isdecimal():
        return int(asked) == plan.channel(source).column
    return any(_plain(asked) in spellings for spellings in _spellings(plan, source))


def _spellings(plan: DataPlan, source: Source) -> list[set[str]]:
    """The exact name; the name as its heading may have spelled it; and the ends of a path of groups."""
    channel, table, file = plan.channel(source), plan.table(source).name, plan.files[source.file].name
    name = channel.name
    headings = [name, name + channel.unit, f"{name} in {channel.unit}", table + name, file + name]
    if channel.unit == "V":
        headings += [name + "volt", name + "volts"]
    if len(plan.table(source).channels) == 1:
        headings += [file, file.rpartition(".")[0]]
    parts = re.split(r"[./\\]", name)
    ends = ["".join(parts[cut:]) for cut in range(1, len(parts))] + [parts[0]]
    return [{name}, set(map(_plain, headings)), set(map(_plain, ends))]


def _plain(text: str) -> str:
    return re.sub(r"[\s_.,:/\\()\[\]\"']", "", text).casefold()
