"""Finding the bad samples of a measurement, and putting plausible values in their place."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.limits import MIN_RECORDING
from nlss_algo.base.masks import Mask
from nlss_algo.data.faults.causes import Edges, evidence_of_effect
from nlss_algo.data.faults.changes import held_at
from nlss_algo.data.faults.excursions import Excursion, bridged, covered, excursions, impossible
from nlss_algo.data.table import Table

# The likelihood ratio statistic above which the evidence is clear. An input with no effect reaches about 20,
# through its extra parameters alone.
CLEAR = 30.0
RARE = 0.02  # spikes in more than this share of the samples are part of the signal
_LISTED = 3  # values and rows that a note names


def find_bad_in_tables(tables: list[Table], columns: list[Array], inputs: int) -> list[Mask]:
    """A channel on a clock of its own is judged beside the others as they were at its instants."""
    if len({table.samples for table in tables}) == 1:
        breaks = sorted({row for table in tables for row in table.breaks})
        return list(find_bad(np.column_stack(columns), inputs, breaks).T)
    times = [time for table in tables if (time := table.instants()) is not None]
    if len(times) < len(tables):  # these cannot be joined, and are refused
        return [np.zeros(len(column), dtype=bool) for column in columns]
    found = []
    for index, own in enumerate(times):
        held = [held_at(own, time, column) for time, column in zip(times, columns, strict=True)]
        found.append(find_bad(np.column_stack(held), inputs)[:, index])
    return found


def find_bad(values: Array, inputs: int, breaks: Sequence[int] = ()) -> Mask:
    """Which of `values` are bad. The first `inputs` columns are inputs; missing values are not bad."""
    bad = np.zeros(values.shape, dtype=bool)
    for start, stop in pairwise([0, *breaks, len(values)]):
        known = np.isfinite(values[start:stop])
        if known.sum(axis=0).min() >= MIN_RECORDING:
            columns = [bridged(x, ~has) for x, has in zip(values[start:stop].T, known.T, strict=True)]
            bad[start:stop] = (
                np.column_stack(_screen(list(map(np.ascontiguousarray, columns)), inputs)) & known
            )
    return bad


def mended(column: Array, bad: Mask) -> Array:
    """The column with its bad samples interpolated. Its gaps stay."""
    return np.where(bad, bridged(column, bad | ~np.isfinite(column)), column) if bad.any() else column


def describe_bad(name: str, column: Array, bad: Mask) -> str:
    def some(words: list[str]) -> str:
        return ", ".join(words[:_LISTED]) + (" and more" if words[_LISTED:] else "")

    rows = np.flatnonzero(bad)
    values = some(list(dict.fromkeys(f"{value:.6g}" for value in column[rows[:1000]])))
    count = "1 bad sample" if len(rows) == 1 else f"{len(rows):,} bad samples"
    where = some([str(row) for row in rows[: _LISTED + 1]])
    return f"{name} has {count} ({values}), at sample {where}."


def _screen(columns: list[Array], inputs: int) -> list[Mask]:
    bad = [impossible(x) for x in columns]
    columns = [bridged(x, mask) for x, mask in zip(columns, bad, strict=True)]
    suspects = [excursions(x, index < inputs) for index, x in enumerate(columns)]
    for index in range(inputs, len(columns)):
        for excursion in suspects[index]:
            _mark_lost_row(columns, bad, index, excursion)
    columns = [bridged(x, mask) for x, mask in zip(columns, bad, strict=True)]
    suspects = [[e for e in own if not mask[e.start]] for own, mask in zip(suspects, bad, strict=True)]
    edges = [Edges(u) for u in columns[:inputs]] if any(suspects[inputs:]) else []
    # Outputs first, since their bad samples would hide the effect of an input's.
    for index in reversed(range(len(columns))):
        if suspects[index]:
            if index >= inputs:
                found = _uncaused(columns[index], suspects[index], edges)
            else:
                found = _without_effect(columns, inputs, index, suspects[index])
            bad[index] |= covered(found, len(bad[index]))
            columns[index] = bridged(columns[index], bad[index])
    return bad


def _mark_lost_row(columns: list[Array], bad: list[Mask], index: int, excursion: Excursion) -> None:
    """Mark rows where every channel holds a dropout code, which would look like cause and effect."""
    start, stop, code = excursion.start, excursion.stop, columns[index][excursion.start]
    if start == 0 and code == 0:  # a rig at rest
        return
    lost = [
        other
        for other, x in enumerate(columns)
        if (x[start:stop] == code).all() and code not in (*x[max(start - 1, 0) : start], *x[stop : stop + 1])
    ]
    for other in lost if len(lost) > 1 and (excursion.coded or code == 0) else ():
        bad[other][start:stop] = True


def _uncaused(y: Array, suspects: list[Excursion], edges: list[Edges]) -> list[Excursion]:
    values, counts = np.unique([y[e.start] for e in suspects], return_counts=True)
    codes = {0.0, *values[counts > max(len(suspects) // 2, 1)].tolist()}
    spikes = [e for e in suspects if not e.coded and y[e.start] not in codes]
    if len(spikes) > max(RARE * len(y), 2) or _are_regular(spikes):
        suspects = [e for e in suspects if e.coded or y[e.start] in codes]
    return [e for e in suspects if not any(each.explain(y, e) for each in edges)]


def _are_regular(spikes: list[Excursion]) -> bool:
    """Whether the spikes recur at even intervals, as real impacts do under a periodic input."""
    starts = np.array([spike.start for spike in spikes])
    return len(starts) > 4 and bool(np.ptp(starts[2:] - starts[:-2]) <= 2)


def _without_effect(
    columns: list[Array], inputs: int, index: int, suspects: list[Excursion]
) -> list[Excursion]:
    """The input's suspects that had no effect on the outputs.

    Those of one kind are judged together, and a dropout code is bad unless the rig clearly responded to it.
    """
    x = columns[index]
    kinds: dict[tuple[bool, bool, bool], list[Excursion]] = {}
    for suspect in suspects:
        kinds.setdefault((suspect.coded, x[suspect.start] == 0, suspect.start == 0), []).append(suspect)
    every = covered(suspects, len(x))
    without = np.column_stack([*columns[:index], bridged(x, every), *columns[index + 1 : inputs]])
    y = np.column_stack([np.empty((len(x), 0)), *columns[inputs:]])
    found = []
    for (coded, _, _), kind in kinds.items():
        with_it = without.copy()
        with_it[:, index] = bridged(x, every & ~covered(kind, len(x)))
        if evidence_of_effect(with_it, without, y, kind[len(kind) // 2].start) < (CLEAR if coded else -CLEAR):
            found += kind
    return found
