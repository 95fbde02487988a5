"""The model file for MATLAB and Octave: one struct in a version 7 MAT-file.

mat-io writes it because it stores text as UTF-16, as MATLAB does. Octave cuts scipy's UTF-8 text short.
"""

import struct
import tempfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from nlss_algo.base.errors import NlssError
from nlss_algo.export.files.entries import MAX_MODEL_BYTES, Damaged, Entries, Oversized, as_matrix, nested

VARIABLE = "nlss_model"
_HEADER_BYTES = 128
_LITTLE_ENDIAN_VERSION_7 = b"\x00\x01IM"
_COMPRESSED = 15  # the type of a data element that is a zlib stream
_NAME_WITHIN = 1024  # bytes at the start of a data element that hold the variable's name, packed or not


def mat_bytes(entries: Entries) -> bytes:
    """A MAT-file with a variable for each key. Dots nest structs, and lists of texts become cell arrays."""
    import matio  # slow to import, and most runs need no .mat

    tree: dict[str, Any] = {}
    for key, value in entries.items():
        *groups, name = key.split(".")
        branch = tree
        for group in groups:
            branch = branch.setdefault(group, {})
        if value.dtype.kind != "U":
            branch[name] = as_matrix(value.astype(float))
        else:
            branch[name] = value.astype(object).reshape(len(value), 1) if value.ndim else str(value)
    try:
        with tempfile.TemporaryDirectory() as folder:  # mat-io writes only to a path
            path = Path(folder, "scratch.mat")
            matio.save_to_mat(path, tree, version="v7")
            return path.read_bytes()
    except OSError as error:
        raise NlssError(
            f"Nothing was saved: the folder for temporary files cannot be written ({error.strerror}). "
            "Free some space on the system disk. Any earlier file is unchanged."
        ) from error


def model_mat_bytes(entries: Entries) -> bytes:
    return mat_bytes(nested(VARIABLE, entries))


def mat_holds_model(path: Path) -> bool:
    """Whether the first variable is the model. Only the start is read, as it may be a long recording."""
    with path.open("rb") as stream:
        header, tag, start = stream.read(_HEADER_BYTES), stream.read(8), stream.read(_NAME_WITHIN)
    if not header.endswith(_LITTLE_ENDIAN_VERSION_7):
        if header.startswith(b"MATLAB") and len(header) == _HEADER_BYTES:
            return False
        raise Damaged("it does not start as a MAT-file does")
    kind, size = struct.unpack("<II", tag)
    if len(start) < min(size, _NAME_WITHIN):
        raise Damaged("it is cut short")
    if kind == _COMPRESSED:
        start = zlib.decompressobj().decompress(start, _NAME_WITHIN)
    return VARIABLE.encode() in start


def read_mat(path: Path) -> Entries:
    import matio

    _check_elements(path.read_bytes())
    return _flattened(matio.load_from_mat(path, variable_names=[VARIABLE], raw_data=True)[VARIABLE])


def _check_elements(content: bytes) -> None:
    """Verify lengths and checksums, so that the compiled reader never meets damaged or endless data."""
    position, room = _HEADER_BYTES, MAX_MODEL_BYTES
    while position < len(content):
        kind, size = struct.unpack_from("<II", content, position)
        start, position = position + 8, position + 8 + size
        if position > len(content):
            raise Damaged("it is cut short")
        if kind == _COMPRESSED:
            unpacker = zlib.decompressobj()
            room -= len(unpacker.decompress(content[start:position], room + 1))
            if room < 0:
                raise Oversized
            if not unpacker.eof:
                raise Damaged("it is cut short")


def _flattened(record: np.ndarray) -> Entries:
    entries: Entries = {}
    for name in record.dtype.names or ():
        value = np.asarray(record[name].item())
        if value.dtype.names:
            entries |= nested(name, _flattened(value))
        elif value.dtype.hasobject:
            entries[name] = np.array(["".join(cell) for cell in value.ravel()], dtype=str)
        else:
            entries[name] = np.array("".join(value)) if value.dtype.kind == "U" else value
    return entries
