"""Loading a MATLAB file's variables, once it is safe to."""

import math
import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from nlss_algo.base.errors import NlssError
from nlss_algo.data.table import Table
from nlss_algo.readers.formats.hdf5 import refuse_large_datasets
from nlss_algo.readers.formats.matlab.simulink import Streams, read_streams
from nlss_algo.readers.formats.matlab.values import convert
from nlss_algo.readers.reading import Reading, refuse_large
from nlss_algo.readers.series import Unreadable
from nlss_algo.readers.variables import read_variables

_HEADER = 128  # bytes
_MATRIX, _COMPRESSED = 14, 15  # the types of a variable, and of a zipped one
_DATA_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _SPARSE = 1, 2, 5  # classes of variable
_PLAIN_CLASSES = range(4, 16)  # text and numbers, which hold no other variables
_COMPLEX = 0x800
_SINGLY = 200  # variables; each one that is loaded alone opens the file anew
_DAMAGED = "This MATLAB file is damaged or cut short: a variable in it is incomplete. Save or copy it again."


def read(reading: Reading) -> list[Table]:
    names, streams = read_streams(reading.path) if _check(reading) else (None, {})
    try:
        tree = _load(reading, names, streams)
    except Exception:  # a saved workspace may hold an object that the library cannot read
        if not names or not 1 < len(names) <= _SINGLY:
            raise
        tree = {}
        for name in names:
            reading.progress.check()
            tree[name] = Unreadable("damaged or of an unknown class")
            with suppress(Exception):
                tree |= _load(reading, [name], streams)
    return read_variables(tree, reading)


def _load(reading: Reading, names: list[str] | None, streams: Streams) -> dict[str, Any]:
    from matio import load_from_mat

    variables = load_from_mat(str(reading.path), variable_names=names, add_table_attrs=True)
    return {name: convert(value, streams) for name, value in variables.items() if not name.startswith("__")}


def _check(reading: Reading) -> bool:
    """Refuse a file that would unpack beyond the limit, or whose damage would crash the library.

    True for version 7.3, which is HDF5.
    """
    with reading.path.open("rb") as stream:
        header = stream.read(_HEADER)
        if 0 in header[:4]:  # version 4 has no compression and no nesting
            return False
        order = "<" if header[126:] == b"IM" else ">"
        if struct.unpack(order + "H", header[124:126])[0] == 0x200:
            refuse_large_datasets(reading.path)
            return True
        variables = list(_elements(memoryview(stream.read()), order))
    total = 0
    for kind, content in variables:
        tag = zlib.decompressobj().decompress(content[:4096], 8) if kind == _COMPRESSED else b""
        total += struct.unpack(order + "II", tag)[1] if tag else len(content)
        refuse_large(total)
    for kind, content in variables:
        reading.progress.check()
        if kind == _COMPRESSED:
            unpacked = zlib.decompressobj().decompress(content, total + 8)
            kind, content = next(_elements(memoryview(unpacked), order))
        _check_variable(kind, content, order)
    return False


def _elements(content: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """The type and the bytes of each element. One of up to four bytes shares eight with its tag."""
    position = 0
    while position + 8 <= len(content):
        kind, size = struct.unpack_from(order + "II", content, position)
        if kind >> 16:
            yield kind & 0xFFFF, content[position + 4 : position + 4 + min(kind >> 16, 4)]
            position += 8
        elif position + 8 + size > len(content):
            raise NlssError(_DAMAGED)
        else:
            yield kind, content[position + 8 : position + 8 + size]
            position += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _check_variable(kind: int, content: memoryview, order: str) -> None:
    parts = list(_elements(content, order)) if kind == _MATRIX else [(0, content)]
    if any(kind not in _DATA_TYPES and kind != _MATRIX for kind, _ in parts):
        raise NlssError(_DAMAGED)
    if not parts:
        return
    flags = struct.unpack_from(order + "I", parts[0][1])[0]
    nested = [part for kind, part in parts if kind == _MATRIX]
    if flags & 0xFF in _PLAIN_CLASSES:
        expected = (6 if flags & 0xFF == _SPARSE else 4) + bool(flags & _COMPLEX)
        if nested or len(parts) < expected:
            raise NlssError(_DAMAGED)
    elif flags & 0xFF in (_CELL, _STRUCT):
        refuse_large(8 * abs(math.prod(np.frombuffer(parts[1][1], order + "i4").tolist())))
    for part in nested:
        _check_variable(_MATRIX, part, order)
