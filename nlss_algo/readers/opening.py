"""Detect a file's format and read it. Every file is read through `read_file`."""

import os
import re
import warnings
import zipfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from nlss_algo.base.atomic import protect_measurement
from nlss_algo.base.errors import Cancelled, NlssError
from nlss_algo.base.paths import long_form
from nlss_algo.base.progress import Progress
from nlss_algo.data.table import DataFile, ReadOptions, Table
from nlss_algo.readers.formats import (
    dbase,
    hdf5,
    keysight,
    lecroy,
    lvm,
    matlab,
    mdf,
    numpy_files,
    octave,
    parquet,
    spreadsheet,
    tdms,
    tektronix,
    text,
    uff,
    wav,
)
from nlss_algo.readers.formats.foreign import refuse_foreign
from nlss_algo.readers.joining import in_one_order
from nlss_algo.readers.reading import Reading, refuse_large, refuse_long
from nlss_algo.readers.rows.account import marks_in


@dataclass(frozen=True)
class Format:
    name: str
    extensions: tuple[str, ...]
    read: Callable[[Reading], list[Table]]


TEXT = Format("text", (".csv", ".txt", ".tsv", ".log", ".lvm"), text.read)
MATLAB = Format("MATLAB", (".mat",), matlab.read)
SPREADSHEET = Format("spreadsheet", (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"), spreadsheet.read)
TDMS = Format("TDMS", (".tdms",), tdms.read)
WAV = Format("WAV", (".wav",), wav.read)
UFF = Format("UFF", (".uff", ".unv", ".uff58"), uff.read)
HDF5 = Format("HDF5", (".h5", ".hdf5", ".hdf"), hdf5.read)
NUMPY = Format("NumPy", (".npz", ".npy"), numpy_files.read)
OCTAVE = Format("Octave", (), octave.read)
LVM = Format("text", (".lvm",), lvm.read)
MDF = Format("MDF", (".mf4", ".mdf"), mdf.read)
PARQUET = Format("Parquet", (".parquet",), parquet.read)
KEYSIGHT = Format("Keysight", (".bin",), keysight.read)
LECROY = Format("LeCroy", (".trc",), lecroy.read)
TEKTRONIX = Format("Tektronix", (".isf",), tektronix.read)
DBASE = Format("dBase", (".dbf",), dbase.read)  # FactoryTalk uses .DAT, which many other formats use too
FORMATS = (
    TEXT,
    MATLAB,
    SPREADSHEET,
    TDMS,
    WAV,
    UFF,
    HDF5,
    NUMPY,
    MDF,
    PARQUET,
    KEYSIGHT,
    LECROY,
    TEKTRONIX,
    DBASE,
)
EXTENSIONS = (*(extension for known in FORMATS for extension in known.extensions), ".dat", ".asc", ".prn")
_ANYONES = (".bin", ".trc")  # extensions that many programs use, so they do not identify a format

_HDF5_MARK = b"\x89HDF\r\n\x1a\n"
_UFF_START = re.compile(rb"\s*? {4}-1 *\r?\n +\d{2,4}(b[ \d]*)? *\r?\n")


class Unopened(NlssError):
    """A file could not be read. `excerpt` holds its first lines if it is text, for someone to correct."""

    excerpt = ""


def read_file(
    path: str | os.PathLike[str], options: ReadOptions | None = None, progress: Progress | None = None
) -> DataFile:
    """Read any supported file. What was skipped, guessed or changed is in the result's notes."""
    reading = Reading(Path(long_form(path)), options or ReadOptions(), progress or Progress())
    name = reading.path.name
    reading.progress.report(0.0, f"Reading {name}")
    try:
        tables = _read(reading)
    except NlssError as error:
        refusal = Unopened(f"'{name}' cannot be opened. {error}")
        refusal.excerpt = reading.excerpt
        raise refusal from error
    tables = sorted(in_one_order(tables), key=lambda table: -table.samples)
    notes = tuple(dict.fromkeys(reading.notes))
    tables = [replace(table, name=table.name or reading.path.stem) for table in tables]
    protect_measurement(reading.path)
    marks = (
        marks_in(reading.excerpt, reading.used, reading.options.first_line or 1) if reading.excerpt else None
    )
    path = str(reading.path.absolute())
    return DataFile(path, tuple(tables), notes, reading.options, reading.excerpt, marks)


def _read(reading: Reading) -> list[Table]:
    path, kind = reading.path, "data"
    try:
        if not path.is_file():
            cause = "It is a folder, not a file" if path.is_dir() else f"There is no file at '{path}'"
            raise NlssError(f"{cause}. Check the name and the folder.")
        if path.stat().st_size == 0:
            raise NlssError("The file is empty. Save or copy it again.")
        refuse_large(path.stat().st_size)
        found = _identify(path)
        kind = found.name
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the readers say what matters in their own notes
            tables = found.read(reading)
    except (NlssError, Cancelled, KeyboardInterrupt, SystemExit):
        raise
    except PermissionError as error:
        raise NlssError("It may not be read, or another program holds it. Close that, or copy it.") from error
    except MemoryError as error:
        raise NlssError("It is damaged, or too large for this computer's memory.") from error
    except BaseException as error:  # each library fails in its own way, and one written in Rust panics
        raise NlssError(
            f"This {kind} file is damaged or cut short, or of a kind that is not read. Save or copy it "
            "again, or export it in another format."
        ) from error
    if not tables:
        said = " ".join(reading.notes[:3])
        raise NlssError(f"It holds no signals: no columns or arrays of numbers were found. {said}".strip())
    refuse_long(max(table.samples for table in tables))
    return tables


def _identify(path: Path) -> Format:
    """Detect the format from the content. A file whose extension names another format is refused."""
    with path.open("rb") as stream:
        head = stream.read(4096)
    extension = path.suffix.lower()
    found = _by_content(path, head)
    promised = next((known for known in FORMATS if extension in known.extensions), found)
    # Many instruments name their tab-separated text .xls, and a MATLAB 7.3 file is HDF5.
    excused = (found is TEXT and extension == ".xls") or (found, promised) in ((MATLAB, HDF5), (UFF, TEXT))
    if promised is found or excused or found in (OCTAVE, LVM) or extension in _ANYONES:
        return found
    if found is TEXT:
        raise NlssError(
            f"It is named {extension} but is no {promised.name} file: it is damaged or mislabelled. "
            "If it holds text, rename it to .txt."
        )
    raise NlssError(
        f"It is named {extension} but is a {found.name} file. Rename it to {found.extensions[0]}."
    )


def _by_content(path: Path, head: bytes) -> Format:
    if head[126:128] in (b"IM", b"MI") and head[124:126] in (b"\0\1", b"\1\0", b"\0\2", b"\2\0"):
        return MATLAB
    if any(head.startswith(_HDF5_MARK, offset) for offset in (0, 512, 1024, 2048)):
        return HDF5
    if head.startswith(b"\x93NUMPY"):
        return NUMPY
    if head.startswith(octave.MARK):
        return OCTAVE
    if head.startswith(b"TDSm"):
        return TDMS
    if head[:4] in (b"RIFF", b"RIFX", b"RF64") and head[8:12] == b"WAVE":
        return WAV
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        return SPREADSHEET
    if head.startswith((b"PK\3\4", b"PK\5\6")):
        return _archive(path)
    if head.startswith(mdf.MARKS):
        return MDF
    if head.startswith(parquet.MARK) and b"\0" in head:  # a table may begin with a column PAR1
        return PARQUET
    for mark, known in (
        (keysight.MARK, KEYSIGHT),
        (lecroy.MARK, LECROY),
        (tektronix.MARK, TEKTRONIX),
        (lvm.MARK, LVM),
        (dbase.MARK, DBASE),
    ):
        if mark.match(head):
            return known
    if _UFF_START.match(head) and re.search(rb"[A-Za-z]{2}", head):
        return UFF
    refuse_foreign(head, path.suffix.lower())
    version_4 = path.suffix.lower() == ".mat" and b"\0" in head[:4]  # it has no mark but a small first number
    return MATLAB if version_4 else TEXT


def _archive(path: Path) -> Format:
    with zipfile.ZipFile(path) as archive:
        members = archive.infolist()
    refuse_large(sum(member.file_size for member in members))
    refuse_foreign(b"PK", path.suffix.lower())
    names = [member.filename for member in members]
    if all(name.endswith(".npy") for name in names):
        return NUMPY
    if any(name == "content.xml" or name.startswith("xl/") for name in names):
        return SPREADSHEET
    raise NlssError("It is an archive of other files. Unpack it, and open the measurement inside.")
