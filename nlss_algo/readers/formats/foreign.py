"""Formats that are known but not read, each with the way to get its measurements out."""

# ruff: noqa: E501 (a line for each format)

from nlss_algo.base.errors import NlssError

_UNPACK = "Unpack it, and open the measurement inside."
_NUMBERS = "Save the numbers themselves, as CSV or MAT."
_ON_SCOPE = "Recall it on the oscilloscope, and save the waveform as CSV."

# What it is, how it begins, its extensions, and what to do.
_KNOWN: tuple[tuple[str, tuple[bytes, ...], str, str], ...] = (
    ("a Dewesoft recording", (b"MULTI_STREAM",), "dxd dxz d7d d7z", "Export it from DewesoftX as MATLAB or text."),
    ("a Tektronix .wfm file", (b"\x0f\x0f:WFM#", b"\xf0\xf0:WFM#"), "", "Save the waveform as .isf or CSV."),
    ("an oscilloscope's own waveform file", (), "wfm", _ON_SCOPE),
    ("a PicoScope capture", (), "psdata", "Save it from PicoScope as CSV or MAT."),
    ("a PicoLog recording", (), "picolog plw", "Export it from PicoLog as CSV."),
    ("a Yokogawa waveform file", (b"%WDF",), "wdf wvf", "Save it from Xviewer or the instrument as CSV."),
    ("a DIAdem data set", (), "tdm tdx", "Save it from DIAdem or LabVIEW as TDMS."),
    ("the index of a TDMS file", (b"TDSh",), "", "Open the .tdms file beside it."),
    ("an imc recording", (b"|CF,",), "", "Export it from FAMOS as text or MAT."),
    ("a WinDaq recording", (), "wdq wdh", "Save it from the WinDaq browser as CSV."),
    ("a Graphtec recording", (), "gbd", "Convert it to CSV with the logger's software."),
    ("a Hioki recording", (), "mem", "Convert it to CSV with the recorder's software."),
    ("a Biopac recording", (), "acq", "Save it from AcqKnowledge as text or MAT."),
    ("a BioLogic recording", (b"BIO-LOGIC",), "mpr", "Export it from EC-Lab as text."),
    ("a battery cycler's own file", (b"NEWARE",), "nda ndax res", "Export it from the cycler's software as CSV."),
    ("a TwinCAT Scope recording", (), "svd svdx", "Export it from Scope View as CSV."),
    ("a PASCO experiment", (), "cap spklab", "Export its data from Capstone or SPARKvue as CSV."),
    ("a Vernier experiment", (), "cmbl gambl qmbl", "Export its data from the Vernier program as CSV."),
    ("a logic analyzer's session", (b"<SALEAE>",), "sal logicdata sr", "Export it from its program as CSV."),
    ("a SPICE result", ("Title: ".encode("utf-16-le"),), "", "Export the traces from the plot window as text."),
    ("a Simulation Data Inspector session", (), "mldatx", "Export the run from there to a MAT file."),
    ("a Simulink model", (), "slx", "Run it, and save the logged signals to a MAT file."),
    ("an Origin project", (b"CPYA", b"CPYUA"), "opj opju", "Export the worksheet from Origin as CSV."),
    ("a PX4 flight log", (b"ULog\x01",), "ulg", "Convert it with ulog2csv."),
    ("a ROS recording", (b"#ROSBAG", b"\x89MCAP"), "bag mcap db3", "Export the topics as CSV, as PlotJuggler can."),
    ("a log of raw CAN frames", (), "blf", "Decode it with its database, and export the signals as MDF or CSV."),
    ("an SQLite database", (b"SQLite format",), "", "Export the table as CSV."),
    ("an Arrow or Feather file", (b"ARROW1", b"FEA1"), "", "Save it as Parquet or CSV."),
    ("a classic NetCDF file", (b"CDF\x01", b"CDF\x02"), "", "Save it as NetCDF-4, which is HDF5, or as CSV."),
    ("compressed sound", (b"fLaC", b"OggS", b"ID3\x03", b"ID3\x04"), "mp3 m4a", "Convert it to WAV."),
    ("in Octave's own binary format", (b"Octave-1-",), "", "Save it with `save -v7`."),
    ("a Python pickle, which could run code", tuple(bytes([0x80, n]) for n in range(2, 6)), "", _NUMBERS),
    ("a PDF document", (b"%PDF",), "", _NUMBERS),
    ("a picture", (b"\x89PNG", b"\xff\xd8\xff"), "bmp tif tiff", _NUMBERS),
    ("a compressed archive", (b"\x1f\x8b", b"7z\xbc\xaf", b"Rar!", b"\xfd7zXZ"), "bz2 zst", _UNPACK),
)  # fmt: skip


def refuse_foreign(head: bytes, extension: str) -> None:
    """An extension only counts for a file that is no plain text: anyone may call a table .res or .cap."""
    plain = b"\0" not in head and not head.startswith((b"PK", b"<?xml", b"<Document"))
    marked = [known for known in _KNOWN if head.startswith(known[1])]
    named = [known for known in _KNOWN if not plain and extension[1:] in known[2].split()]
    if found := named + marked if head.startswith(b"\x1f\x8b") else marked + named:
        what, _, _, remedy = found[0]
        raise NlssError(f"It is {what}, and that is not read here. {remedy}")
