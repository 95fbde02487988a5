"""The smallest workbooks that hold a table."""

import zipfile
from pathlib import Path

_OFFICE = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_PACKAGE = "http://schemas.openxmlformats.org/package/2006/relationships"
_SHEET = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
_OPEN_DOCUMENT = "urn:oasis:names:tc:opendocument:xmlns"


def write_xlsx(path: Path, rows: list[list[float]]) -> None:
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


def write_ods(path: Path, rows: list[list[float]]) -> None:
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
