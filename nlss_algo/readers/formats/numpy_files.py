"""NumPy's .npy and .npz files, never unpickled."""

import math
import re
import zipfile
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from nlss_algo.base.errors import NlssError
from nlss_algo.data.table import Table
from nlss_algo.readers.reading import Reading, quoted, refuse_large, refuse_long
from nlss_algo.readers.series import with_time
from nlss_algo.readers.variables import read_variables


def read(reading: Reading) -> list[Table]:
    with reading.path.open("rb") as stream:
        if stream.read(2) != b"PK":
            stream.seek(0)
            stem = reading.path.stem
            # u_train.npy and u_test.npy hold the same channels.
            name = stem[0] if re.match(r"[uy][_-]", stem) else stem
            return read_variables({name: _array(stream, stem)}, reading)
    tree = {}
    with zipfile.ZipFile(reading.path) as archive:
        for member in archive.namelist():
            reading.progress.check()
            with archive.open(member) as packed:
                tree[member.removesuffix(".npy")] = _array(packed, member.removesuffix(".npy"))
    return read_variables(tree, reading)


def fields_of(records: np.ndarray) -> dict[str, Any]:
    """The fields of a structured array, as a group."""
    return {name: _with_time(records[name]) for name in records.dtype.names or ()}


def _with_time(values: np.ndarray) -> Any:
    return with_time(values) if values.dtype.kind in "mM" and values.size > 1 else values


def _array(stream: IO[bytes], name: str) -> Any:
    read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    if dtype.hasobject:
        raise NlssError(
            f"{quoted(name)} holds pickled Python objects, which could run code and are never loaded. "
            "Save plain numeric arrays instead."
        )
    refuse_large(math.prod(shape) * max(dtype.itemsize, 8))
    refuse_long(max(shape, default=0))
    stream.seek(0)
    values = npy.read_array(stream, allow_pickle=False)
    return fields_of(values) if dtype.names else _with_time(values)
