"""The text that Octave's `save` writes unless it is told otherwise."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from nlss_algo.base.errors import NlssError
from nlss_algo.data.table import Table
from nlss_algo.readers.reading import Reading, quoted, refuse_large
from nlss_algo.readers.series import MAX_DEPTH, Unreadable
from nlss_algo.readers.variables import read_variables

MARK = b"# Created by Octave"
_FIELD = re.compile(r"^# (\w+): *(.*)$", re.MULTILINE)


def read(reading: Reading) -> list[Table]:
    text = reading.path.read_text("utf-8", errors="replace")
    blocks = iter(re.split(r"^# name: ", text, flags=re.MULTILINE)[1:])
    return read_variables(dict(_variable(block, blocks, 0) for block in blocks), reading)


def _variable(block: str, later: Iterator[str], depth: int) -> tuple[str, Any]:
    """The members of a struct or cell follow it as blocks of their own."""
    name, _, rest = block.partition("\n")
    fields = dict(_FIELD.findall(rest))
    kind = fields.get("type", "").removeprefix("global ")
    words = " ".join(line for line in rest.split("\n") if not line.startswith("#")).split()
    rank = int(fields.get("ndims", 0))
    shape = [int(size) for size in words[:rank] or (fields.get("rows", 1), fields.get("columns", 1))]
    if kind in ("scalar struct", "struct", "cell") and depth < MAX_DEPTH:
        count = int(np.prod(shape) if kind == "cell" else fields["length"])
        members = [_variable(next(later), later, depth + 1) for _ in range(count)]
        return name, {str(n) if kind == "cell" else key: value for n, (key, value) in enumerate(members, 1)}
    if "string" in kind:
        return name, ""
    if "complex" in kind or not re.fullmatch(r"(?:\w+ )?(?:matrix|scalar|bool)|\w*range", kind):
        return name, Unreadable(f"of the type {kind}")
    values = np.array([word.replace("NA", "NaN") for word in words[rank:]], dtype=np.float64)
    if kind.endswith("range"):
        base, limit, step = values[:3]
        count = int((limit - base) / step + 1e-9) + 1
        refuse_large(8 * count)
        return name, base + step * np.arange(count)
    if values.size != np.prod(shape):
        raise NlssError(f"It is cut short: {quoted(name)} lacks some of its values. Save or copy it again.")
    return name, values.reshape(shape, order="F" if rank else "C")
