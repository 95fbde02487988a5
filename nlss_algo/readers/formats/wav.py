"""WAV files. Integer samples stay in counts, since the file does not say what full scale is in volts."""

import io
import struct

import numpy as np

from nlss_algo.base.errors import NlssError
from nlss_algo.data.table import Channel, Table
from nlss_algo.readers.reading import Reading, refuse_large, refuse_long

_UNSTATED = 0xFFFFFFFF  # the size that RF64 and streaming recorders write
_ENCODINGS = (1, 3, 0xFFFE)  # whole numbers, floating point, and either in the extensible header


def read(reading: Reading) -> list[Table]:
    from scipy.io import wavfile

    bits, mended = _mended(reading)
    rate, samples = wavfile.read(io.BytesIO(mended))
    if len(samples) < 2:
        return []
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


def _mended(reading: Reading) -> tuple[int, bytes]:
    """The bits of a sample, and the file's format and whole frames under sizes that are true.

    A recorder fills in the sizes last, so after a crash they are zero, or those of an earlier moment.
    """
    end, form, long_size = reading.path.stat().st_size, b"", None
    with reading.path.open("rb") as stream:
        order, mark = (">", b"RIFX") if stream.read(12).startswith(b"RIFX") else ("<", b"RIFF")
        while (chunk := stream.read(8))[:4] != b"data" and len(chunk) == 8:
            size = struct.unpack(order + "4xI", chunk)[0]
            following = stream.tell() + size + size % 2
            if chunk[:4] == b"fmt ":
                form = stream.read(min(size, 40) // 2 * 2)
            elif chunk[:4] == b"ds64":
                long_size = int.from_bytes(stream.read(16)[8:], "little")
            stream.seek(following)
        if len(chunk) < 8 or len(form) < 16:
            raise NlssError("This WAV file is damaged or cut short: it ends before its data. Copy it again.")
        encoding, channels, frame, bits = struct.unpack_from(order + "HH8xHH", form)
        if encoding not in _ENCODINGS:
            raise NlssError("Its sound is compressed. Save it as a plain (PCM) WAV file.")
        if not 0 < channels * bits <= 8 * frame:
            raise NlssError("This WAV file is damaged: its header makes no sense. Save or copy it again.")
        begin, size = stream.tell(), struct.unpack(order + "4xI", chunk)[0]
        size = (long_size or end - begin) if size == _UNSTATED else size
        stream.seek(min(begin + size + size % 2, end))
        if size > end - begin or _holds_samples(stream.read(8), end - stream.tell(), order):
            size = end - begin
            reading.warn(
                "The file is unfinished or cut short, as after a recorder's crash. "
                f"The {size // frame:,} samples that it holds were read."
            )
        refuse_long(size // frame)
        refuse_large(8 * channels * (size // frame))
        stream.seek(begin)
        samples = stream.read(size // frame * frame)
    body = b"WAVEfmt " + struct.pack(order + "I", len(form)) + form
    body += b"data" + struct.pack(order + "I", len(samples))
    return bits, mark + struct.pack(order + "I", len(body) + len(samples)) + body + samples


def _holds_samples(following: bytes, left: int, order: str) -> bool:
    """Whether what follows the announced data is more of them, and neither a chunk nor a tag."""
    if len(following) < 8 or following.startswith((b"ID3", b"TAG")):
        return False
    name, size = struct.unpack(order + "4sI", following)
    return not (name.replace(b" ", b"").replace(b"_", b"").isalnum() and size <= left + 1)
