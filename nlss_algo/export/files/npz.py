"""The model file for Python: plain arrays in a zip archive, with no pickle."""

import io
import math
import zipfile
from pathlib import Path

import numpy as np

from nlss_algo.export.files.entries import MAX_MODEL_BYTES, Damaged, Entries, Oversized


def npz_bytes(entries: Entries) -> bytes:
    stream = io.BytesIO()
    np.savez_compressed(stream, **entries)  # type: ignore[arg-type]
    return stream.getvalue()


def npz_holds_model(path: Path) -> bool:
    with zipfile.ZipFile(path) as archive:
        return {"format.npy", "format_version.npy"} <= set(archive.namelist())


def read_npz(path: Path) -> Entries:
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_MODEL_BYTES:
            raise Oversized
        return {name.removesuffix(".npy"): _array(name, archive.read(name)) for name in archive.namelist()}


def _array(name: str, content: bytes) -> np.ndarray:
    """numpy would set aside whatever memory the header asks for, so the header is checked first."""
    stream, npy = io.BytesIO(content), np.lib.format
    read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    shape, by_columns, dtype = read_header(stream)
    if dtype.hasobject:
        raise Damaged(f"'{name}' holds pickled Python objects, which are never loaded")
    if math.prod(shape) * max(dtype.itemsize, 1) > len(content):
        raise Damaged(f"'{name}' is shorter than its header says")
    return np.ndarray(shape, dtype, content, stream.tell(), order="F" if by_columns else "C").copy("K")
