"""What a model that was written as equations tells its user: the text, and the constants for a report."""

import math
from dataclasses import dataclass

from nlss_algo.base.arrays import Array, or_null
from nlss_algo.base.quantities import format_number, interval_texts

CONSTANT_HEADINGS = ("Constant", "Value", "90 % interval", "Unit", "Meaning")


@dataclass(frozen=True)
class Constant:
    """A fitted constant with its 90 % interval, whose ends may be infinite.

    The value of one that is not `determined` is only one of many that fit the data.
    """

    name: str
    value: float
    interval: tuple[float, float]
    determined: bool
    unit: str = ""
    meaning: str = ""

    @property
    def row(self) -> tuple[str, str, str, str, str]:
        """The cells under `CONSTANT_HEADINGS`."""
        if not self.determined:
            return self.name, "not determined", _open_interval(*self.interval), self.unit, self.meaning
        return self.name, *interval_texts(self.value, *self.interval), self.unit, self.meaning


@dataclass(frozen=True)
class Physics:
    """`notes` are sentences on the constants, such as which of them the data tell only in combination."""

    text: str
    constants: tuple[Constant, ...]
    notes: tuple[str, ...] = ()

    def as_values(self) -> dict[str, dict[str, object]]:
        """The constants for JSON, with null for an open end of an interval."""
        return {
            one.name: {
                "value": one.value,
                "interval": [or_null(end) for end in one.interval],
                "determined": one.determined,
                "unit": one.unit,
            }
            for one in self.constants
        }


@dataclass(frozen=True, eq=False)
class CorrectionCurve:
    """What f_NL adds to one slope, or g_NL to one output, at samples of the data.

    `values` are drawn at `positions` of the variable `along`, which explains most of them, and the line
    through `knots` and `curve` is their trend. `share` is their RMS over the spread of what they correct.
    """

    name: str
    along: str
    positions: Array
    values: Array
    knots: Array
    curve: Array
    share: float


def _open_interval(low: float, high: float) -> str:
    if math.isinf(high):
        return "any value" if math.isinf(low) else f"above {format_number(low)}"
    return (
        f"below {format_number(high)}"
        if math.isinf(low)
        else f"{format_number(low)} to {format_number(high)}"
    )
