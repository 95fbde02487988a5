"""Which signals belong to which clock: columns side by side may be several runs, or have several rates."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from nlss_algo.readers.choices import offer
from nlss_algo.readers.clocks.column import Column
from nlss_algo.readers.clocks.finding import merit, stated_unit
from nlss_algo.readers.reading import Reading, quoted, some
from nlss_algo.readers.vocabulary import split_unit

_RUN = re.compile(
    r"(?<![a-z])(?:run|trial|test|exp(?:eriment)?|take|rep(?:eat|etition)?|data ?set"
    r"|lauf|versuch|messung|essai)[ _#.-]{0,3}(\d+)",
    re.IGNORECASE,
)


@dataclass
class Axis:
    """Signals on one clock, if any. `run` names the recording, where several stand side by side."""

    clock: Column | None
    signals: list[Column]
    run: str = ""


def find_axes(clocks: list[Column], signals: list[Column], reading: Reading) -> list[Axis]:
    given = [clock for clock in clocks if clock.number == reading.options.time_column]
    if given or reading.options.time_column == 0:
        return [Axis(given[0] if given else None, signals)]
    axes = _tagged_runs(clocks, signals) or _by_place(clocks, signals)
    if runs := sum(bool(axis.run) for axis in axes):
        reading.note(
            f"{runs} runs stand side by side, and were read as separate recordings{_one_clock(axes)}."
        )
    elif len(axes) > 1:
        reading.note(f"Each channel was read on a time column of its own{_one_clock(axes)}.")
    used = [axis.clock for axis in axes if axis.clock]
    if spare := [clock for clock in clocks if clock not in used and not _is_copy(clock, used)]:
        instead = offer("time_column", *[clock.number for clock in spare if clock.number][:3])
        titles = some([quoted(clock.title) for clock in spare])
        reading.note(f"Time is taken from {quoted(used[0].title)}, not from {titles}{instead}.")
    return axes


def _is_copy(clock: Column, used: list[Column]) -> bool:
    return any(np.array_equal(clock.known, other.values[clock.filled]) for other in used)


def _one_clock(axes: list[Axis]) -> str:
    return offer("time_column", axes[0].clock.number) if axes[0].clock else ""


def _tagged_runs(clocks: list[Column], signals: list[Column]) -> list[Axis]:
    """Names such as "Force Run #2" say which run a column is from, even if all share one clock."""
    runs: dict[str, list[Column]] = defaultdict(list)
    for signal in signals:
        runs[match[0] if (match := _RUN.search(signal.name)) else ""].append(signal)
    stems = {run: [_without(run, signal) for signal in own] for run, own in runs.items()}
    if (
        "" in runs
        or len(runs) < 2
        or not set.intersection(*({s.name for s in own} for own in stems.values()))
    ):
        return []
    if not all(signal.name for own in stems.values() for signal in own):
        return []
    owners = {signal: axis.clock for axis in _owned(clocks, signals) for signal in axis.signals}
    return [Axis(owners[own[0]], stems[run], run) for run, own in runs.items()]


def _without(run: str, column: Column) -> Column:
    name, unit = split_unit(re.sub(r"\(\)|\[\]", "", column.name.replace(run, "")).strip(" _:,-|"))
    return replace(column, name=name, unit=column.unit or unit)


def _owned(clocks: list[Column], signals: list[Column]) -> list[Axis]:
    """A signal belongs to the clock before it, or after it if the clocks come last."""
    if len(clocks) < 2:
        return [Axis(clocks[0] if clocks else None, signals)]
    ordered = sorted([*clocks, *signals], key=lambda column: column.number)
    if ordered[0] not in clocks and ordered[-1] in clocks:
        ordered.reverse()
    merits = {clock: merit(clock) for clock in clocks}
    owned: dict[Column, list[Column]] = defaultdict(list)
    nearest = [next(column for column in ordered if column in clocks)]
    for before, column in zip([None, *ordered], ordered, strict=False):
        if column in clocks:
            nearest = [*nearest, column] if before in clocks else [column]
        else:  # of clocks that stand together, the one that ends where the signal does
            owner = max(nearest, key=lambda clock: (abs(_end(clock) - _end(column)) < 2, merits[clock]))
            owned[owner].append(column)
    axes = [Axis(clock, sorted(own, key=lambda column: column.number)) for clock, own in owned.items()]
    return sorted(axes, key=lambda axis: axis.signals[0].number)


def _by_place(clocks: list[Column], signals: list[Column]) -> list[Axis]:
    owned = _owned(clocks, signals)
    if _are_runs(owned):
        names = [signal.name for signal in owned[0].signals]
        same = all([signal.name for signal in axis.signals] == names for axis in owned)
        return [
            Axis(
                axis.clock, [s if same else replace(s, name=_stem(s.name)) for s in axis.signals], f"Run {n}"
            )
            for n, axis in enumerate(owned, 1)
        ]
    axes: list[Axis] = []
    for axis in owned:
        if home := next((other for other in axes if _share_time(other, axis)), None):
            home.signals = [*home.signals, *axis.signals]
            home.clock = max(filter(None, (home.clock, axis.clock)), key=lambda c: (_end(c), merit(c)))
        else:
            axes.append(replace(axis))
    if len(axes) == 1 and (clock := axes[0].clock) and len(clocks) > 1:
        rivals = [other for other in clocks if _end(other) >= _end(clock) - 1]
        axes[0].clock = max([clock, *rivals], key=merit)
    return axes


def _stem(name: str) -> str:
    return re.sub(r"[ _.#-]*\(?\d+\)?$", "", name)


def _are_runs(axes: list[Axis]) -> bool:
    """Whether the same signals come again under each clock.

    Numbered names, or one signal a clock, may as well be several sensors, unless the lengths differ.
    """
    names = {tuple(signal.name for signal in axis.signals) for axis in axes}
    stems = {tuple(map(_stem, own)) for own in names}
    if len(axes) < 2 or len(stems) > 1 or not all(stem := stems.pop()):
        return False
    lengths = {_end(axis.clock) for axis in axes if axis.clock}
    steps = [float(np.median(np.diff(axis.clock.known))) for axis in axes if axis.clock]
    uneven = len(lengths) > 1 and max(steps) < 1.1 * min(steps)
    several = len(set(stem)) == len(stem) > 1
    return (len(names) == 1 and (len(stem) > 1 or uneven)) or (several and uneven)


def _end(column: Column) -> int:
    return len(column.filled) - int(np.argmax(column.filled[::-1]))


def _share_time(first: Axis, second: Axis) -> bool:
    """Whether two clocks say the same, or one is just a second clock for the same rows."""
    a, b = first.clock, second.clock
    assert a is not None and b is not None
    units = stated_unit(a), stated_unit(b)
    ours, theirs = (
        c.values * (unit if unit and all(units) else 1.0) for c, unit in zip((a, b), units, strict=True)
    )
    both = a.filled & b.filled
    if both.sum() < 2:
        return False
    step = np.ptp(ours[both]) / (both.sum() - 1)
    if np.percentile(np.abs(ours - theirs)[both], 90) <= 0.5 * step:
        return True
    if abs(_end(a) - _end(b)) > 1 or min(len(a.known), len(b.known)) < 0.9 * max(len(a.known), len(b.known)):
        return False
    words = [set(re.findall(r"[^\W\d_]+", clock.name.lower())) for clock in (a, b)]
    alike = words[0] == words[1] or (
        len(words[0]) == len(words[1]) and len(first.signals) == len(second.signals)
    )
    overlap = np.nanmin(ours) < np.nanmax(theirs) and np.nanmin(theirs) < np.nanmax(ours)
    return not (
        alike and overlap and a.is_stamp == b.is_stamp and (words[0] == words[1] or words[0] & words[1])
    )
