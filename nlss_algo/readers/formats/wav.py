"""WAV files. Integer samples stay in counts, since the file does not say what full scale is in volts."""

import struct
from pathlib import Path

import numpy as np

from nlss_algo.base.errors import NlssError
from nlss_algo.data.table import Channel, Table
from nlss_algo.readers.reading import Reading, refuse_large

_UNKNOWN_SIZE = (0, 0xFFFFFFFF)  # what streaming recorders and RF64 write


def read(reading: Reading) -> list[Table]:
    from scipy.io import wavfile

    bits = _bits_a_sample(reading.path)
    rate, samples = wavfile.read(reading.path)
    if len(samples) < 2:
        return []
    refuse_large(8 * samples.size)
    values, unit = samples.reshape(len(samples), -1).astype(np.float64), ""
    if samples.dtype.kind in "iu":
        # scipy pads 24 bits to 32 on the right, and 8-bit files have their zero at 128.
        values = values - 128 if samples.dtype.kind == "u" else values / 2 ** (8 * samples.itemsize - bits)
        unit = "counts"
        reading.note(f"The values are {bits}-bit counts around zero: full scale is {2 ** (bits - 1):,}.")
    names = (
        ["left", "right"] if values.shape[1] == 2 else [f"Channel {n + 1}" for n in range(values.shape[1])]
    )
    channels = (Channel(name, unit, values[:, index].copy(), index + 1) for index, name in enumerate(names))
    return [Table("", tuple(channels), float(rate) or None)]


def _bits_a_sample(path: Path) -> int:
    """Also refuses a file that is cut short, which scipy would read in part."""
    bits, end = 0, path.stat().st_size
    with path.open("rb") as stream:
        order = ">" if stream.read(12).startswith(b"RIFX") else "<"
        while True:
            name, size = struct.unpack(order + "4sI", stream.read(8))
            if name == b"data":
                if size not in _UNKNOWN_SIZE and stream.tell() + size > end:
                    raise NlssError("This WAV file is cut short: it ends inside its data. Copy it again.")
                return bits
            following = stream.tell() + size + size % 2
            if name == b"fmt ":
                bits = struct.unpack(order + "14xH", stream.read(16))[0]
            stream.seek(following)
