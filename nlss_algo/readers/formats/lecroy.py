"""The .trc files of LeCroy oscilloscopes: one trace, in one segment or a sequence of them."""

import re

from nlss_algo.base.errors import NlssError
from nlss_algo.data.table import Table
from nlss_algo.readers.formats.traces import Trace, damaged, numbers_at, read_traces, record_at, text_of
from nlss_algo.readers.reading import Reading, quoted

MARK = re.compile(rb".{0,64}?(WAVEDESC\0)", re.DOTALL)  # after the echo of the command that fetched it
_DESCRIPTOR = {
    "template": ("S16", 16),
    "words": ("i2", 32),
    "before": ("6i4", 36),  # the lengths of this block and of the others that precede the samples
    "label": ("S16", 96),
    "points": ("i4", 116),
    "sparsing": ("i4", 136),
    "segments": ("i4", 144),
    "gain": ("f4", 156),
    "offset": ("f4", 160),
    "step": ("f4", 176),
    "start": ("f8", 180),
    "y_unit": ("S48", 196),
    "x_unit": ("S48", 244),
    "type": ("i2", 316),
    "source": ("i2", 344),
}
_NOT_IN_TIME = (2, 4, 5)  # the record types histogram, filter coefficients and complex
_INPUTS = 8  # a higher source is a math trace or a memory


def read(reading: Reading) -> list[Table]:
    content = reading.path.read_bytes()
    begin = content.index(b"WAVEDESC")
    order = "<" if content[begin + 34 : begin + 35] == b"\1" else ">"
    header = record_at(content, begin, _DESCRIPTOR, order)
    if not (template := text_of(header["template"])).startswith("LECROY_2"):
        raise NlssError(
            f"It is a LeCroy trace in the layout {quoted(template)}, which is not read. "
            "Save the waveform on the oscilloscope as CSV or text."
        )
    points, segments = int(header["points"]), max(int(header["segments"]), 1)
    if points < segments or points % segments or header["words"] not in (0, 1):
        raise damaged("its header makes no sense")
    kind = order + ("i2" if header["words"] else "i1")
    counts = numbers_at(content, begin + sum(header["before"].tolist()), points, kind)
    if header["sparsing"] > 1:
        reading.warn(f"Only one point in {header['sparsing']} was saved. Check the sample rate.")
    source = f"C{header['source'] + 1}" if 0 <= header["source"] < _INPUTS else "Trace"
    trace = Trace(
        text_of(header["label"]) or source,
        text_of(header["y_unit"]),
        (counts * float(header["gain"]) - float(header["offset"])).reshape(segments, -1),
        float(str(header["step"])),  # the shortest decimal that the single-precision number stands for
        float(header["start"]),
        header["type"] not in _NOT_IN_TIME and text_of(header["x_unit"]).lower() in ("s", ""),
    )
    return read_traces([trace], reading)
