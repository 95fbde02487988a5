"""The smallest oscilloscope files that hold two signals."""

import math
import struct

import numpy as np

from nlss_algo.base.arrays import Array


def keysight(u: Array, y: Array, sample_rate: float) -> bytes:
    body = b""
    for name, values in ((b"u", u), (b"y", y)):
        body += struct.pack("<4I16x2d2I56x16s12x", 140, 1, 1, len(values), 1 / sample_rate, 0, 2, 1, name)
        body += struct.pack("<I2HI", 12, 1, 4, 4 * len(values)) + values.astype("<f4").tobytes()
    return b"AG10" + struct.pack("<2I", 12 + len(body), 2) + body


def lecroy(u: Array, y: Array, sample_rate: float) -> bytes:
    """A trace has one channel, so the signals are two segments of it, in 16 bits."""
    values = np.concatenate([u, y])
    gain = 2.0 ** (math.ceil(math.log2(1.001 * np.abs(values).max())) - 15)
    header = bytearray(346)
    struct.pack_into("<16s16s2hi", header, 0, b"WAVEDESC", b"LECROY_2_3", 1, 1, len(header))
    struct.pack_into("<i24xi8xf16xf16x48s48s", header, 116, len(values), 2, gain, 1 / sample_rate, b"V", b"S")
    return bytes(header) + np.round(values / gain).astype("<i2").tobytes()


def tektronix(u: Array, y: Array, sample_rate: float) -> bytes:
    content = b""
    for name, values in (("u", u), ("y", y)):
        size = str(4 * len(values))
        preamble = f':WFMPRE:BYT_NR 4;BN_FMT FP;BYT_OR MSB;WFID "{name}";XINCR {1 / sample_rate};YMULT 1;'
        content += f"{preamble}:CURVE #{len(size)}{size}".encode() + values.astype(">f4").tobytes()
    return content
