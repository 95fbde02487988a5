"""Which signals belong to which clock: columns side by side may be several runs, or have several rates."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from nlss_algo.readers.choices import offer
from nlss_algo.readers.clocks.column import Column
from nlss_algo.readers.clocks.finding import merit, stated_unit
from nlss_algo.readers.clocks.runs import repeated_runs, repeating_names, tagged_runs
from nlss_algo.readers.reading import Reading, quoted, some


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
    owned = _owned(clocks, signals)
    axes = _runs(owned, signals) or _joined(owned)
    if len(axes) == 1 and (own := axes[0].clock) and len(clocks) > 1:
        axes[0].clock = max([own, *(other for other in clocks if _end(other) >= _end(own) - 1)], key=merit)
    if runs := len({axis.run for axis in axes} - {""}):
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
    """Whether a named clock repeats one in use. An unnamed column may be a ramp, so it never counts."""
    return bool(clock.name) and any(np.array_equal(clock.known, other.values[clock.filled]) for other in used)


def _one_clock(axes: list[Axis]) -> str:
    return offer("time_column", axes[0].clock.number) if axes[0].clock else ""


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
        else:  # among adjacent clock columns, prefer one that ends in the same row as the signal
            owner = max(nearest, key=lambda clock: (abs(_end(clock) - _end(column)) < 2, merits[clock]))
            owned[owner].append(column)
    axes = [Axis(clock, sorted(own, key=lambda column: column.number)) for clock, own in owned.items()]
    return sorted(axes, key=lambda axis: axis.signals[0].number)


def _runs(owned: list[Axis], signals: list[Column]) -> list[Axis]:
    """The axes of each run, if there are several."""
    groups = [axis.signals for axis in owned] if len(owned) > 1 else repeating_names(signals)
    lengths = {max(map(_end, group)) for group in groups}
    steps = [float(np.median(np.diff(axis.clock.known))) for axis in owned if axis.clock] or [1.0]
    uneven = len(lengths) > 1 and max(steps) < 1.1 * min(steps) and (len(owned) > 1 or len(groups[0]) > 1)
    axes = []
    for run, own in (tagged_runs(signals) or repeated_runs(groups, uneven)).items():
        renamed = {signal.number: signal for signal in own}
        parts = [
            Axis(axis.clock, [renamed[s.number] for s in axis.signals if s.number in renamed], run)
            for axis in owned
        ]
        axes += _joined([part for part in parts if part.signals])
    return axes


def _joined(owned: list[Axis]) -> list[Axis]:
    """One axis for all those that tell the same time."""
    axes: list[Axis] = []
    for axis in owned:
        if home := next((other for other in axes if _share_time(other, axis)), None):
            home.signals = [*home.signals, *axis.signals]
            home.clock = max(filter(None, (home.clock, axis.clock)), key=lambda c: (_end(c), merit(c)))
        else:
            axes.append(replace(axis))
    return axes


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
