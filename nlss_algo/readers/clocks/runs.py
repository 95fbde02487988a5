"""Runs that stand side by side, told by their columns' names."""

import re
from collections import defaultdict
from dataclasses import replace
from itertools import takewhile

from nlss_algo.readers.clocks.column import Column
from nlss_algo.readers.vocabulary import split_unit

_RUN = re.compile(
    r"(?<![a-z])(?:(?:run|trial|test|exp(?:eriment)?|take|rep(?:eat|etition)?|data ?set"
    r"|lauf|versuch|messung|essai)[ _#.-]{0,3}\d+|latest(?=:))",
    re.IGNORECASE,
)
Runs = dict[str, list[Column]]  # the signals of each, under the names that they have in all


def names_run(text: str) -> bool:
    """Whether a title numbers a repetition of the experiment, or a part of it."""
    return bool(
        _RUN.search(text)
        or re.search(r"\b(?:step|cycle|segment|sweep|scan|block|part)\W*\d", text, re.IGNORECASE)
    )


def tagged_runs(signals: list[Column]) -> Runs:
    """Names such as "Force Run #2" say which run a column is from, even if all share one clock."""
    runs: Runs = defaultdict(list)
    for signal in signals:
        tag = match[0] if (match := _RUN.search(signal.name)) else ""
        runs[tag].append(_renamed(signal, signal.name.replace(tag, "")))
    names = [{signal.name for signal in own} for own in runs.values()]
    shared = set.intersection(*names)
    return runs if len(runs) > 1 and "" not in runs and shared and "" not in set.union(*names) else {}


def repeated_runs(groups: list[list[Column]], uneven: bool) -> Runs:
    """The groups as runs, if the same signals come again in each.

    Names that differ by a word or a number, or one signal a group, may as well be several sensors. Those
    count only if the groups are `uneven`: of one rate, but different lengths.
    """
    names = {tuple(signal.name for signal in group) for group in groups}
    several = len(groups[0]) > 1
    if len(names) > 1:
        groups = [_stems(group) for group in groups]
        names = {tuple(signal.name for signal in group) for group in groups}
        alike = several and uneven and len(set(min(names))) == len(groups[0])
    else:
        alike = several or uneven
    if alike and len(groups) > 1 and len(names) == 1 and all(names.pop()):
        return {f"Run {number}": group for number, group in enumerate(groups, 1)}
    return {}


def repeating_names(signals: list[Column]) -> list[list[Column]]:
    """The signals, cut wherever the first one's name comes again."""
    groups: list[list[Column]] = []
    for signal in signals:
        if signal.name == signals[0].name:
            groups.append([])
        groups[-1].append(signal)
    return groups


def _stems(group: list[Column]) -> list[Column]:
    """The columns, renamed without the words that all their names share, and without a final number."""
    words = [re.findall(r"[^\W\d_]+|.", signal.name) for signal in group]
    before, after = _common(words), _common([own[::-1] for own in words])
    stems = ["".join(own[before : len(own) - after]) for own in words]
    # A unit's closing bracket is common to all, but no part of the run's name.
    stems = [stem + ")" * (stem.count("(") - stem.count(")")) for stem in stems]
    stems = [stem + "]" * (stem.count("[") - stem.count("]")) for stem in stems]
    return [_renamed(signal, re.sub(r"\d+$", "", stem)) for signal, stem in zip(group, stems, strict=True)]


def _common(words: list[list[str]]) -> int:
    return len([*takewhile(lambda column: len(set(column)) == 1, zip(*words, strict=False))])


def _renamed(column: Column, name: str) -> Column:
    name, unit = split_unit(re.sub(r"\(\)|\[\]", "", name).strip(" _:,-|.#"))
    return replace(column, name=name, unit=column.unit or unit)
