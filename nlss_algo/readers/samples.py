"""One small file for each reader and each library behind it, to check an installation with."""

import zipfile
from pathlib import Path

import numpy as np

from nlss_algo.base.arrays import Array

_OFFICE = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_PACKAGE = "http://schemas.openxmlformats.org/package/2006/relationships"
_SHEET = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
_OPEN_DOCUMENT = "urn:oasis:names:tc:opendocument:xmlns"


def write_samples(folder: Path, u: Array, y: Array, sample_rate: float) -> list[Path]:
    """Write the vectors in every format. Each file reads back as the channels u and y, at this rate."""
    import h5py
    from matio import save_to_mat
    from scipy.io import savemat, wavfile

    paths: list[Path] = []

    def path(name: str) -> Path:
        paths.append(folder / name)
        return paths[-1]

    time = np.arange(len(u)) / sample_rate
    rows = np.column_stack([time, u, y]).tolist()
    body = "".join(";".join(map(repr, row)).replace(".", ",") + "\r\n" for row in rows)
    path("western.csv").write_bytes(f"Zeit (s);u (µV);y (°C)\r\n{body}".encode("cp1252"))
    path("cyrillic.txt").write_bytes(f"Измерение напряжения\r\nВремя (s);u;y\r\n{body}".encode("cp1251"))
    variables = {"u": u[:, None], "y": y[:, None], "fs": np.array([[sample_rate]], dtype=float)}
    savemat(path("version-5.mat"), variables, do_compression=True)
    save_to_mat(str(path("version-7.3.mat")), variables, version="v7.3")
    np.savez(path("arrays.npz"), u=u, y=y, fs=sample_rate)
    np.save(path("records.npy"), np.rec.fromarrays([time, u, y], formats="f8,f8,f8", names="time,u,y"))
    with h5py.File(path("groups.h5"), "w") as file:
        file.attrs["sample_rate"] = sample_rate
        for name, values in (("u", u), ("y", y)):
            file.create_dataset(name, data=values, compression="gzip")
    wavfile.write(path("sound.wav"), round(sample_rate), np.column_stack([u, y]).astype(np.float32))
    _write_xlsx(path("workbook.xlsx"), rows)
    _write_ods(path("workbook.ods"), rows)
    _write_tdms(path("labview.tdms"), u, y, sample_rate)
    path("universal.uff").write_text(_uff_set("u", u, sample_rate) + _uff_set("y", y, sample_rate))
    return paths


def _write_tdms(path: Path, u: Array, y: Array, sample_rate: float) -> None:
    from nptdms import ChannelObject, TdmsWriter

    timing = {"wf_increment": 1 / sample_rate}
    with TdmsWriter(str(path)) as writer:
        writer.write_segment([ChannelObject("Run", "u", u, timing), ChannelObject("Run", "y", y, timing)])


def _uff_set(name: str, values: Array, sample_rate: float) -> str:
    """Data set 58: a time response in double precision, evenly spaced."""
    point = f" {'NONE':<10}{1:10}{1:4}"
    axis = f"{0:10}{0:5}{0:5}{0:5} {'NONE':<20} {'NONE':<20}"
    lines = ["    -1", "    58", name, *["NONE"] * 4, f"{1:5}{0:10}{0:5}{0:10}{point}{point}"]
    lines += [f"{4:10}{len(values):10}{1:10}{0:13.5E}{1 / sample_rate:13.6E}{0:13.5E}", *[axis] * 4]
    lines += ["".join(f"{value:20.11E}" for value in values[at : at + 4]) for at in range(0, len(values), 4)]
    return "\n".join([*lines, "    -1", ""])


def _write_xlsx(path: Path, rows: list[list[float]]) -> None:
    def links(kind: str, target: str) -> str:
        link = f'<Relationship Id="rId1" Type="{_OFFICE}/{kind}" Target="{target}"/>'
        return f'<Relationships xmlns="{_PACKAGE}">{link}</Relationships>'

    lines = ["".join(f'<c t="inlineStr"><is><t>{name}</t></is></c>' for name in ("time", "u", "y"))]
    lines += ["".join(f"<c><v>{value!r}</v></c>" for value in row) for row in rows]
    data = "".join(f"<row>{line}</row>" for line in lines)
    sheets = '<sheets><sheet name="Run" sheetId="1" r:id="rId1"/></sheets>'
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("_rels/.rels", links("officeDocument", "xl/workbook.xml"))
        archive.writestr(
            "xl/workbook.xml", f'<workbook xmlns="{_SHEET}" xmlns:r="{_OFFICE}">{sheets}</workbook>'
        )
        archive.writestr("xl/_rels/workbook.xml.rels", links("worksheet", "worksheets/sheet1.xml"))
        archive.writestr(
            "xl/worksheets/sheet1.xml",
            f'<worksheet xmlns="{_SHEET}"><sheetData>{data}</sheetData></worksheet>',
        )


def _write_ods(path: Path, rows: list[list[float]]) -> None:
    word = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    number = '<table:table-cell office:value-type="float" office:value="{!r}"/>'
    lines = [
        "".join(map(word.format, ("time", "u", "y"))),
        *("".join(map(number.format, row)) for row in rows),
    ]
    data = "".join(f"<table:table-row>{line}</table:table-row>" for line in lines)
    spaces = " ".join(f'xmlns:{name}="{_OPEN_DOCUMENT}:{name}:1.0"' for name in ("office", "table", "text"))
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", f'<manifest xmlns="{_OPEN_DOCUMENT}:manifest:1.0"/>')
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="Run">{data}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
