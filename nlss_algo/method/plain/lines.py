"""The lines of a plain model's equations while they are written, with their constants and fitted numbers."""

from dataclasses import dataclass, field

import numpy as np

from nlss_algo.method.physical.problem import Number, Numbers
from nlss_algo.method.physical.record import Record
from nlss_algo.method.plain.structure import Law, Path
from nlss_algo.model.equations.graph import Value, apply


@dataclass(frozen=True, eq=False)
class Quantity:
    """A constant as a graph of the numbers.

    A level or an offset, which may be 0, has the `size` of its signal.
    """

    value: Value
    unit: str
    meaning: str
    size: float = 0.0


@dataclass(eq=False)
class Chain:
    """One path's states, each with its usual size, and whether it rests at the `drive` or at 0."""

    path: Path
    drive: str
    states: list[tuple[str, Value, bool]] = field(default_factory=list)
    gain: Value = 1.0  # scaled, and never 0
    friction: Value = 0.0

    def first_state(self, tag: str) -> str:
        """Its name. That of a mass is its speed, written as a derivative so that an end stop halts it."""
        if self.path.resonances:
            return f"x1{tag}'"
        return f"x2{tag}'" if self.path.law is Law.MASS else f"x1{tag}"


@dataclass(frozen=True)
class Channel:
    """`label` begins the names of its numbers, and `tag` ends those of its constants and helpers.

    An `unbounded` signal, such as an angle, leaves its measured range in most new runs.
    """

    label: str
    tag: str
    unit: str
    offset: float
    scale: float
    low: float
    high: float
    unbounded: bool = False

    def level(self, number: Value) -> Value:
        return self.offset + self.scale * number


def exp(x: Value) -> Value:
    return apply("exp", x)


def literal(value: float, scale: float) -> str:
    """Rounded to a hundredth or so of the scale; a number that is fitted takes up the difference."""
    return repr(round(value, 2 - int(np.floor(np.log10(scale)))) + 0.0)


def minus(signal: str, level: str) -> str:
    return (
        signal if level == "0.0" else f"{signal} + {level[1:]}" if level[0] == "-" else f"{signal} - {level}"
    )


class Lines:
    """The `lines` so far, their `constants`, and the `numbers` that those are made of."""

    def __init__(self, record: Record) -> None:
        self.record = record
        self.lines: list[str] = []
        self.constants: dict[str, Quantity] = {}
        self.numbers = Numbers()
        self.followers: dict[str, str] = {}  # each state outside a chain, and the helper at which it rests

    def channel(self, row: int, label: str, tag: str, unit: str) -> Channel:
        record, (low, high) = self.record, self.record.ranges[row].tolist()
        return Channel(label, tag, unit, float(record.offset[row]), float(record.scale[row]), low, high)

    def number(self, of: Channel, name: str, kind: Number) -> Value:
        return self.numbers.new(f"{of.label} {name}", kind)

    def constant(
        self, name: str, of: Channel, value: Value, unit: str, meaning: str, size: float = 0.0
    ) -> str:
        self.constants[name + of.tag] = Quantity(value, unit, meaning, size)
        return name + of.tag

    def helper(self, name: str, of: Channel, expression: str) -> str:
        self.lines.append(f"{name}{of.tag} = {expression}")
        return name + of.tag

    def size(self, of: Channel, name: str, threshold: bool = False, idle: float = 0.0) -> Value:
        """A positive size that is some share of the signal's range."""
        usual, bounds = np.log((of.high - of.low or 1.0) * np.array([[0.01, 0.4], [1e-5, 10.0]]))
        kind = Number(usual[0], usual[1], (bounds[0], bounds[1]), threshold=threshold, idle=idle)
        return of.scale * exp(self.number(of, name, kind))
