"""What every reader is handed, and the limits that they all keep."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from nlss_algo.base.errors import NlssError
from nlss_algo.base.limits import MAX_SAMPLES, refuse_above
from nlss_algo.base.progress import Progress
from nlss_algo.data.table import WARNING, ReadOptions, Use

MAX_BYTES = 1_000_000_000  # of a file, and of its contents once unpacked
MAX_COLUMNS = 2000  # channels in one file
EXCERPT_LINES, EXCERPT_WIDTH = 200, 200  # of a text, shown to someone who corrects the reading


@dataclass(frozen=True)
class UsedRows:
    """The first rows of a table, and the use of each column.

    They stand at or below `first_line` of the text, counted from 0, each on up to `lines_a_row` lines.
    """

    rows: list[list[str]]
    uses: Mapping[int, Use]
    first_line: int
    lines_a_row: int


@dataclass
class Reading:
    """One file being read, and what there is to say about it so far.

    `used` and `skipped` account for the lines of a text, and `locked` has the unnamed columns of text with
    numbers in it. `clocks` has the time columns of the latest table. A clock without a unit is `in_ticks` if
    the format rules seconds out. All dates of a file count from its `first_days`, one for each date order.
    """

    path: Path
    options: ReadOptions
    progress: Progress
    notes: list[str] = field(default_factory=list)
    excerpt: str = ""
    used: list[UsedRows] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    locked: list[int] = field(default_factory=list)
    clocks: set[int] = field(default_factory=set)
    first_days: dict[str, float] = field(default_factory=dict)
    lines_a_row: int = 1
    in_ticks: bool = False

    def note(self, sentence: str) -> None:
        self.notes.append(sentence)

    def warn(self, sentence: str) -> None:
        self.notes.append(WARNING + sentence)


def refuse_large(size: int) -> None:
    if size > MAX_BYTES:
        raise NlssError(
            f"Its contents take {size / 1e6:,.0f} MB, and the size limit is {MAX_BYTES / 1e6:,.0f} MB. "
            "Save fewer channels or a shorter part."
        )


def refuse_long(samples: int) -> None:
    refuse_above(samples, MAX_SAMPLES, "samples", "Save a shorter part.")


def some(items: Sequence[object], most: int = 5) -> str:
    """The first few items, for a note."""
    shown = ", ".join(str(item) for item in items[:most])
    return shown + (f" and {len(items) - most:,} more" if len(items) > most else "")


def quoted(text: str) -> str:
    """A piece of the file, short enough for a note."""
    text = " ".join(text.split()).replace("(--", "( --")  # or the app would show it as a link to a `Choice`
    return f"'{text[:47]}…'" if len(text) > 48 else f"'{text}'"
