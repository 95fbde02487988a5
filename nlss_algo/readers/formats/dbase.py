"""dBase tables, as FactoryTalk View and RSView write their data logs (.DAT and .DBF)."""

import re
import struct
from pathlib import Path

import numpy as np

from nlss_algo.base.errors import NlssError
from nlss_algo.data.table import Table
from nlss_algo.readers.reading import Reading, quoted, refuse_large, refuse_long
from nlss_algo.readers.rows.dialect import SplitLines
from nlss_algo.readers.rows.grid import read_grid

# A version, the date of the last change, and after 32 bytes the name and the type of the first field.
MARK = re.compile(rb"[\x03\x04\x05\x30\x83\x8b].[\x00-\x0c][\x00-\x1f].{28}\w[\w \0]{9}\0[BCDFLN]", re.DOTALL)
_FIELD = 32  # bytes that describe one field
_OWN_FIELDS = ("Millitm", "Marker", "Internal")  # FactoryTalk's, which hold no signal
_LOG = re.compile(r"\((?:Float|Wide)\)")  # in the name of a log, whose tags are listed in a file beside it


def read(reading: Reading) -> list[Table]:
    fields = _fields(reading.path, reading)
    if {"Tagname", "TTagIndex"} <= fields.keys():
        raise NlssError(
            "It only lists the tags of a FactoryTalk log. Open the (Float) or (Wide) file beside it."
        )
    if {"Date", "Time", "Millitm"} <= fields.keys():
        fields = _data_log(fields, reading)
    lines = ["\t".join(row) for row in zip(*([name, *cells] for name, cells in fields.items()), strict=True)]
    return read_grid("", SplitLines(lines, "\t"), reading)


def _fields(path: Path, reading: Reading) -> dict[str, list[str]]:
    """The cells of each field, without the deleted records."""
    content = path.read_bytes()
    count, start, length = struct.unpack_from("<IHH", content, 4)
    there = max(len(content) - start, 0) // length
    if there < count:
        reading.warn(f"The header announces {count:,} records, but there are {there:,}. It may be cut short.")
    refuse_long(count := min(count, there) or there)  # a log that is still open has no count yet
    records = np.frombuffer(content, np.uint8, count * length, start).reshape(count, length)
    records = records[records[:, 0] != ord("*")]
    fields, offset = {}, 1
    for place in range(_FIELD, start - _FIELD + 1, _FIELD):
        reading.progress.check()
        name, kind, size = struct.unpack_from("<11sc4xB", content, place)
        if name.startswith(b"\r"):
            break
        title, raw = (
            name.partition(b"\0")[0].decode("latin-1").strip(),
            records[:, offset : offset + size].copy(),
        )
        offset += size
        printable = (raw >= ord(" ")).all() and (raw < 127).all()
        if size == 8 and (kind == b"B" or (title == "Value" and not printable)):
            fields[title] = [f"{value:.16e}" for value in raw.view("<f8").ravel().tolist()]
        else:
            cells = [
                " ".join(cell.decode("latin-1").split()) for cell in raw.view(f"S{size}").ravel().tolist()
            ]
            fields[title] = (
                [re.sub(r"^(\d{4})(\d\d)", r"\1-\2-", cell) for cell in cells] if kind == b"D" else cells
            )
    return fields


def _data_log(fields: dict[str, list[str]], reading: Reading) -> dict[str, list[str]]:
    """A FactoryTalk log's fields, with whole stamps, the tags' names, and the usual words for a status."""
    stamps = zip(fields.pop("Date"), fields.pop("Time"), fields["Millitm"], strict=True)
    log, names = {"Time": [f"{day} {clock}.{part:0>3}" for day, clock, part in stamps]}, _tag_names(reading)
    for title, cells in fields.items():
        if title == "TagIndex":
            log["Tag"] = [names.get(cell, f"tag {cell}") for cell in cells]
        elif title == "Status" or title.startswith("Sts_"):  # blank, or the letter of a fault
            log[title.replace("Sts_", "") + " status" * (title != "Status")] = [
                "Bad" if c else "Good" for c in cells
            ]
        elif title not in _OWN_FIELDS:
            log[names.get(title, f"tag {title}" if title.isdigit() else title)] = cells
    return log


def _tag_names(reading: Reading) -> dict[str, str]:
    path = reading.path.with_name(_LOG.sub("(Tagname)", reading.path.name))
    if path != reading.path and path.is_file():
        refuse_large(path.stat().st_size)
        tags = _fields(path, reading) if MARK.match(path.read_bytes()[:64]) else {}
        if {"Tagname", "TTagIndex"} <= tags.keys():
            reading.note(f"The names of the tags are from {quoted(path.name)}.")
            return dict(zip(tags["TTagIndex"], tags["Tagname"], strict=True))
    reading.note("The tags are only numbered. For their names, keep the log's (Tagname) file beside it.")
    return {}
