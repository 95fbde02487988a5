"""What one cell of a table holds, in the many ways that numbers are spelled."""

import math
import re
from enum import StrEnum
from functools import lru_cache

from nlss_algo.readers.clocks.stamps import is_stamp


class Kind(StrEnum):
    EMPTY = "empty"
    MISSING = "missing"
    NUMBER = "number"
    STAMP = "stamp"
    WORD = "word"


VALUES = (Kind.NUMBER, Kind.STAMP)
TRUTH = {"true": 1.0, "false": 0.0, "on": 1.0, "off": 0.0, "yes": 1.0, "no": 0.0, "high": 1.0, "low": 0.0}
TRUTH |= {"wahr": 1.0, "falsch": 0.0, "vrai": 1.0, "faux": 0.0, "verdadero": 1.0, "falso": 0.0}
_MISSING = re.compile(
    r"[+-]?(?:nan|inf|infinity|∞|1\.#\w+|over(?:flow|load|range)?|under(?:range)?|o\.?l|ovf|ovl?d)|n/?a|"
    r"n\.a\.|null|none|nat|err(?:or)?|missing|-+|[–—?.]|\*+|#{2,}|#[a-z/0]+[!?]|#n/?[av]",
    re.IGNORECASE,
)
_SIGNS = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'"})
_EXPONENT = r"(?:[eEdD][+-]?\d{1,4})?"
_GROUPED = {  # thousands, and India's lakhs
    ".": r"[1-9]\d{0,2}(?:[,' ]\d{3})+|[1-9]\d?(?:,\d\d)+,\d{3}",
    ",": r"[1-9]\d{0,2}(?:[.' ]\d{3})+",
}
_NUMBER = {
    mark: re.compile(
        rf"[+-]? ?(?:(?:{grouped})(?:[{mark}]\d*)?|(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+){_EXPONENT})"
    )
    for mark, grouped in _GROUPED.items()
}
PREFIXES = {"p": 1e-12, "n": 1e-9, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "m": 1e-3, "k": 1e3, "M": 1e6, "G": 1e9}
_SUFFIXED = re.compile(
    r"(.*\d) ?(?:([pnuµμmkMG]?)(V|A|W|Nm?|s|S|Hz|Pa|Ω|Ohm|g|m|bar)(?: ?[AD]C)?|([pnuµμkMG])"
    r"|(%|°[CF]?|C|K|rpm|dB|deg|rad|hPa|cm|psi|secs?|min|hr))"
)
_SIMPLE = re.compile(r"[+-]?\d{1,30}(?:[.,]\d{1,30})?(?:[eE][+-]?\d{1,3})?")  # most cells, told quickly
_REMEMBERED = 4096  # cells; the search for a table asks about the same ones many times
_LONGEST = 400  # characters; a longer cell is no number


def parse_number(cell: str, decimal: str) -> float | None:
    """The number in a cell, or None. `decimal` settles 1,234 and 1.234; other spellings need no help."""
    cell = _bare(cell)
    for mark in (decimal, "," if decimal == "." else "."):
        if len(cell) < _LONGEST and _NUMBER[mark].fullmatch(cell):
            digits = re.sub(r"[, ']" if mark == "." else r"[. ']", "", cell)
            return float(digits.replace(",", ".").lower().replace("d", "e"))
    return None


def parse_cell(cell: str, decimal: str) -> tuple[float, str] | None:
    """A cell's value and the unit written after it. NaN if it says that it has none; None for other text.

    Prefixes are multiplied out, since a meter changes them from row to row.
    """
    cell = cell.strip()
    if not cell or _MISSING.fullmatch(cell):
        return math.nan, ""
    if (value := parse_number(cell, decimal)) is not None:
        return value, ""
    if cell.lower() in TRUTH:
        return TRUTH[cell.lower()], ""
    match = _SUFFIXED.fullmatch(cell.translate(_SIGNS)) if len(cell) < _LONGEST else None
    if match and (value := parse_number(match[1], decimal)) is not None:
        return value * PREFIXES.get(match[2] or match[4], 1.0), match[3] or match[5] or ""
    return None


@lru_cache(_REMEMBERED)
def kind_of(cell: str) -> Kind:
    if not cell:
        return Kind.EMPTY
    if _SIMPLE.fullmatch(cell):
        return Kind.NUMBER
    parsed = parse_cell(cell, ".")
    if parsed is not None:
        return Kind.MISSING if math.isnan(parsed[0]) else Kind.NUMBER
    return Kind.STAMP if is_stamp(cell) else Kind.WORD


def decimal_marks(cell: str) -> tuple[str, ...]:
    """The decimal marks with which a cell is a number. Two for 12, and also for 1,234."""
    if not _SIMPLE.fullmatch(cell):
        cell = _bare(re.sub(r" ?[^\d.,)\"-]+$", "", cell[:_LONGEST]))
    return tuple(mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(cell))


def _bare(cell: str) -> str:
    """The cell without the marks that spreadsheets put around a number."""
    cell = cell.translate(_SIGNS).strip().removeprefix("=").strip("\"'")
    if cell[:1] == "(" and cell[-1:] == ")":
        return "-" + cell[1:-1]
    return "-" + cell[:-1] if cell[-1:] == "-" else cell
