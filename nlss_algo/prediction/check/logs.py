"""Logs to check: each file by itself, with its date."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from nlss_algo.base.errors import NlssError
from nlss_algo.data.excerpt import Excerpt, take_excerpt
from nlss_algo.data.from_arrays import Signals, plan_from_arrays
from nlss_algo.data.plan import Purpose, Resample, SplitAtGaps
from nlss_algo.data.selection import Part, Selection, select
from nlss_algo.data.table import DataFile
from nlss_algo.model.formulas import with_formula, with_known_formulas
from nlss_algo.model.model import Model
from nlss_algo.prediction.new_data import rates_differ
from nlss_algo.readers import read_file

_CLOCK = r"(?:[T_ ,-]+(?P<hour>\d\d)[:.-]?(?P<minute>\d\d))?"
# Dates with slashes and the year last are passed over, as their order of day and month is not known.
_DATES = (
    re.compile(r"(?<![\d.])(?P<year>(?:19|20)\d\d)[-_/](?P<month>\d\d)[-_/](?P<day>\d\d)(?!\d)" + _CLOCK),
    re.compile(r"(?<![\d.])(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>(?:19|20)\d\d)(?!\d)" + _CLOCK),
)
_RUN_TOGETHER = re.compile(r"(?<!\d)(?P<year>20\d\d)(?P<month>\d\d)(?P<day>\d\d)(?!\d)" + _CLOCK)
_EPOCH = (1e9, 4e9)  # seconds; a clock that starts here counts from 1970


@dataclass(frozen=True, eq=False)
class Log:
    """The signals of one log, or the `problem` that kept it from being read.

    A log `is_dated` if its `date` stands in the file or in its name; otherwise that is when it was saved.
    """

    name: str
    excerpt: Excerpt | None
    date: datetime | None = None
    is_dated: bool = False
    problem: str = ""
    channels: tuple[str, ...] = ()  # the names of all that the file has


def by_names(inputs: Sequence[str] = (), outputs: Sequence[str] = ()) -> Selection:
    return Selection({Purpose.ESTIMATION: Part((), tuple(inputs), tuple(outputs))})


def read_log(model: Model, path: str | os.PathLike[str], selection: Selection) -> Log:
    """A file that cannot be read becomes a log with a problem, and stops nothing."""
    file, excerpt, problem = None, None, ""
    try:
        files = with_known_formulas([read_file(path, selection.reading)], (*model.inputs, *model.outputs))
        for formula in selection.formulas:
            files = with_formula(files, formula)
        file = files[0]
        excerpt = _excerpt(model, file, selection)
    except NlssError as error:
        problem = str(error)
    name = Path(path).name
    date, channels = stated_date(name, file), _channels(file) if file else ()
    return Log(name, excerpt, date or saved_date(path), date is not None, problem, channels)


def array_log(model: Model, name: str, u: Signals, y: Signals) -> Log:
    try:
        plan = replace(plan_from_arrays(u, y, model.sample_rate), steps=(SplitAtGaps(),))
        return Log(name, take_excerpt(plan))
    except NlssError as error:
        return Log(name, None, problem=str(error))


def _channels(file: DataFile) -> tuple[str, ...]:
    return tuple(dict.fromkeys(channel.name for table in file.tables for channel in table.channels))


def _excerpt(model: Model, file: DataFile, selection: Selection) -> Excerpt:
    """Channels that were not chosen are those of the model's names, or else guessed.

    A log that is faster than the model is brought to its rate.
    """
    part, known = replace(selection.parts[Purpose.ESTIMATION], paths=(file.path,)), set(_channels(file))
    inputs, outputs = (tuple(signal.name for signal in side) for side in (model.inputs, model.outputs))
    if known >= {*inputs} and not part.inputs and not selection.input_steps:
        part = replace(part, inputs=inputs, outputs=part.outputs or outputs)
    elif known >= {*outputs} and part.inputs and not part.outputs:
        part = replace(part, outputs=outputs)
    parts = dict.fromkeys(Purpose, Part()) | {Purpose.ESTIMATION: part}
    plan = select(replace(selection, parts=parts), [file])
    plan = replace(plan, steps=tuple(dict.fromkeys([*plan.steps, SplitAtGaps()])), period=None)
    excerpt, rate = take_excerpt(plan, model.sample_rate), model.sample_rate
    if (
        rate
        and excerpt.sample_rate
        and excerpt.sample_rate > rate
        and rates_differ(rate, excerpt.sample_rate)
    ):
        steps = (step for step in plan.steps if not isinstance(step, Resample))
        return take_excerpt(replace(plan, steps=(Resample(rate), *steps)), rate)
    return excerpt


def stated_date(name: str, file: DataFile | None) -> datetime | None:
    """The log's date, from its file's name, or else its first lines, or else its clock."""
    places = [(pattern, name) for pattern in (*_DATES, _RUN_TOGETHER)]
    for pattern, text in places + [(pattern, file.excerpt if file else "") for pattern in _DATES]:
        if match := pattern.search(text):
            year, month, day, hour, minute = (
                int(match[key] or 0) for key in ("year", "month", "day", "hour", "minute")
            )
            for clock in ((hour, minute), (0, 0)):
                with suppress(ValueError):
                    return datetime(year, month, day, *clock)
    if file is not None and _EPOCH[0] < (start := file.tables[0].start_time) < _EPOCH[1]:
        return datetime.fromtimestamp(start)
    return None


def saved_date(path: str | os.PathLike[str]) -> datetime | None:
    with suppress(OSError, ValueError, OverflowError):
        return datetime.fromtimestamp(Path(path).stat().st_mtime) if path else None
    return None


def date_text(date: datetime | None) -> str:
    return "" if date is None else f"{date:%Y-%m-%d %H:%M}".removesuffix(" 00:00")
