"""Channels that the user adds by formula, in the notation of the physical models.

A formula is one line, such as `Speed = Angle' / 6  # [rpm]`, perhaps below lines that define helpers for it.
"""

import difflib
import math
import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.errors import NlssError
from nlss_algo.data.faults.changes import forward_filled, logged_on_change
from nlss_algo.data.faults.excursions import impossible
from nlss_algo.data.faults.wraps import find_turn, unwrapped
from nlss_algo.data.prepare import share_a_clock
from nlss_algo.data.recording import Signal
from nlss_algo.data.table import Channel, DataFile, Table
from nlss_algo.model.equations.functions import power
from nlss_algo.model.equations.graph import WITH_MEMORY, Node, Value, nodes_of, rewrite
from nlss_algo.model.equations.parser import plain_name
from nlss_algo.model.equations.syntax import Token, statements

_NUMBERS = {"pi": math.pi, "π": math.pi, "e": math.e}
_UNIT = re.compile(r"\[([^\[\]]*)\]\s*$")
_LISTED = 12  # channels that a message names


@dataclass(frozen=True)
class _Formula:
    """`lines` define a name each, and the last one the channel. `reads` are the names that none defines."""

    lines: tuple[tuple[Token, Value], ...]
    reads: tuple[Token, ...]
    unit: str

    @staticmethod
    def parse(text: str) -> "_Formula":
        lines: list[tuple[Token, Value]] = []
        reads, unit = [], ""
        for line in statements(text):
            left = line.parts[0][0]
            is_name = type(left) is Node and left.op == "name" and not left.key.primes
            if line.signs != ("=",) or not is_name or any(len(part) > 1 for part in line.parts):
                raise line.start.error(
                    "Write a name, '=' and the formula, such as Power = Voltage * Current."
                )
            defined = {plain_name(token.text) for token, _ in lines}
            for node in nodes_of(line.parts[1]):
                if node.op in (*WITH_MEMORY, "initial"):
                    raise line.start.error(f"A channel's formula has no memory, so it cannot use {node.op}.")
                if node.op == "name" and plain_name(node.key.text) not in defined:
                    reads.append(node.key)
            lines.append((left.key, line.parts[1][0]))
            unit = match[1] if (match := _UNIT.search(line.comment)) else ""
        if not lines:
            raise NlssError("The formula is empty. Write it as Power = Voltage * Current.")
        return _Formula(tuple(lines), tuple(reads), unit.strip())


def spelled(name: str, expression: str, unit: str) -> str:
    """The formula for a channel, from its three parts."""
    name, unit = re.sub(r'["\s]+', " ", name).strip(), re.sub(r"[\[\]\s]+", " ", unit).strip()
    return f"{in_formula(name)} = {expression.strip()}" + f"  # [{unit}]" * bool(unit)


def in_formula(name: str) -> str:
    """A channel's name as a formula has to spell it."""
    return name if name.isidentifier() else '"' + name.replace('"', "") + '"'


def formulas_of(files: Sequence[DataFile]) -> list[str]:
    return list(dict.fromkeys(c.formula for f in files for t in f.tables for c in t.channels if c.formula))


def with_formula(files: Sequence[DataFile], text: str, signal: Signal | None = None) -> tuple[DataFile, ...]:
    """The files with the channel in each table that has all that the formula reads.

    If none has, the table of the first channel that it reads gets it. `signal` names it otherwise.
    """
    tables = [table for file in files for table in file.tables]
    formula = _Formula.parse(text)
    signal = signal or Signal(formula.lines[-1][0].text, formula.unit)
    # What is saved with a model must stand alone, so it includes the formulas of the channels that it reads.
    earlier = [c.formula for token in formula.reads for t in tables if (c := _channel(t, token.text))]
    if any(earlier):
        text = "\n".join([*dict.fromkeys(filter(None, earlier)), text])
        formula = _Formula.parse(text)
    reads = [t for t in formula.reads if t.text not in _NUMBERS or any(_channel(x, t.text) for x in tables)]
    if not reads:
        raise NlssError(f"The formula for '{signal.name}' reads no channel. {_choices(tables, '')}")
    for token in reads:
        if not any(_channel(table, token.text) for table in tables):
            raise token.error(f"There is no channel '{token.text}'. {_choices(tables, token.text)}")
    homes = [table for table in tables if all(_channel(table, token.text) for token in reads)]
    homes = homes or [table for table in tables if _channel(table, reads[0].text)][:1]

    def extended(table: Table) -> Table:
        old = _channel(table, signal.name)
        if old is not None and (
            not old.formula or any(_channel(table, token.text) is old for token in reads)
        ):
            raise NlssError(f"There is a channel '{old.name}' already. Give the new one another name.")
        values = _evaluate(formula, table, {token.text: _operand(token, table, tables) for token in reads})
        new = Channel(signal.name, signal.unit, values, old.column if old else table.columns + 1, "", text)
        channels = tuple(new if channel is old else channel for channel in table.channels)
        return replace(table, channels=channels if old else (*channels, new))

    return tuple(
        replace(file, tables=tuple(extended(table) if table in homes else table for table in file.tables))
        if any(table in homes for table in file.tables)
        else file
        for file in files
    )


def with_known_formulas(files: Sequence[DataFile], known: Iterable[str | Signal]) -> tuple[DataFile, ...]:
    """New files with each of these formulas, or signals of a model, that their channels allow."""
    files = tuple(files)
    for each in known:
        text, signal = (each, None) if isinstance(each, str) else (each.formula, each)
        if text:
            with suppress(NlssError):
                files = with_formula(files, text, signal)
    return files


def _channel(table: Table, name: str) -> Channel | None:
    """Find a channel by its exact name, or else ignoring spaces and punctuation, or else ignoring case."""
    spellings: tuple[Callable[[str], str], ...] = (str, plain_name, lambda text: plain_name(text).casefold())
    for spell in spellings:
        if len(found := [channel for channel in table.channels if spell(channel.name) == spell(name)]) == 1:
            return found[0]
    return None


def _choices(tables: list[Table], typed: str) -> str:
    names = list(dict.fromkeys(channel.name for table in tables for channel in table.channels))
    if similar := difflib.get_close_matches(typed, names, 1):
        return f"Did you mean {in_formula(similar[0])}?"
    return (
        f"Choose from {', '.join(map(in_formula, names[:_LISTED]))}{' and others' * (len(names) > _LISTED)}."
    )


def _operand(token: Token, home: Table, tables: list[Table]) -> Array:
    """A channel on the rows of `home`, without the codes that loggers write for a lost value."""
    table = next(table for table in (home, *tables) if _channel(table, token.text))
    channel = _channel(table, token.text)
    assert channel is not None
    values, known = channel.values.copy(), np.isfinite(channel.values)
    if known.any():
        values[np.flatnonzero(known)[impossible(values[known])]] = np.nan
    time, wanted = table.instants(), home.instants()
    rows = np.arange(float(len(known))) if time is None else time
    if not known.all() and logged_on_change([rows], [values], 1)[0]:
        values = forward_filled(values)
    if table is home or (share_a_clock([table, home]) and table.time is None and home.time is None):
        return values
    if time is None or wanted is None or table.breaks or home.breaks:
        raise token.error(f"'{channel.name}' was not recorded with the other channels. Choose another.")
    return np.interp(wanted, time, values, left=np.nan, right=np.nan)


def _evaluate(formula: _Formula, table: Table, operands: dict[str, Array]) -> Array:
    defined: dict[str, Value] = {}

    def value_of(token: Token) -> Value:
        value: Value = defined.get(plain_name(token.text), operands.get(token.text, _NUMBERS.get(token.text)))
        for _ in range(token.primes):
            value = _slope(np.broadcast_to(value, table.samples), table, token)
        return value

    def resolved(node: Node, arguments: list[Value]) -> Value | None:
        if node.op == "name":
            return value_of(node.key)
        return power(*arguments) if node.op == "power" and not np.ndim(arguments[1]) else None

    with np.errstate(all="ignore"):
        for token, expression in formula.lines:
            defined[plain_name(token.text)] = result = rewrite([expression], resolved)[0]
    known = np.logical_and.reduce([np.isfinite(values) for values in operands.values()])
    return np.where(known & np.isfinite(result), result, np.nan)


def _slope(values: Array, table: Table, token: Token) -> Array:
    """The change since the sample before, per second. A centred difference would move before its cause."""
    time = table.instants()
    if time is None:
        raise token.error("A derivative needs the time of each row, which this file does not give.")
    slope = np.full(len(values), np.nan)
    for start, stop in pairwise([0, *table.breaks, len(values)]):
        rows = start + np.flatnonzero(np.isfinite(values[start:stop]))
        if len(rows) > 1:
            x = values[rows]
            x = unwrapped(x, turn, np.zeros(len(x), dtype=bool)) if (turn := find_turn(x)) else x
            steps = np.diff(x) / np.diff(time[rows])
            slope[rows] = np.append(steps[0], steps)
    return slope
