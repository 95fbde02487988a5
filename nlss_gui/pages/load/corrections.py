"""Correcting a reader's guesses, with the top of the file in view."""

from collections.abc import Callable, Iterable

from PySide6.QtGui import QFontDatabase
from PySide6.QtWidgets import QCheckBox, QComboBox, QPlainTextEdit, QWidget

from nlss_algo.data.table import ReadOptions
from nlss_algo.readers.choices import DATE_ORDERS
from nlss_algo.readers.rows.dialect import SEPARATORS
from nlss_gui.pages.load.dialog import FormDialog, number
from nlss_gui.widgets.controls import combo, describe

_ENCODINGS = {
    "utf-8": "Unicode (UTF-8)",
    "utf-16": "Unicode (UTF-16)",
    "cp1252": "Western European",
    "cp1250": "Central European",
    "cp1251": "Cyrillic",
    "cp1253": "Greek",
    "cp1254": "Turkish",
    "cp850": "DOS",
    "mac_roman": "Classic Mac",
    "cp932": "Japanese",
    "gb18030": "Chinese, simplified",
    "big5": "Chinese, traditional",
    "cp949": "Korean",
}
_TIME_UNITS = {unit: unit for unit in ("ns", "µs", "ms", "s", "min", "h", "d")}


def correction_dialog(
    parent: QWidget, name: str, excerpt: str, old: ReadOptions, read: Callable[[ReadOptions], object]
) -> FormDialog:
    """`excerpt` is empty for a file that is not text, which has no dialect to correct."""

    def accept() -> None:
        row, column = (None if box.value() < 0 else box.value() for box in (header, clock))
        mark, cut, code, unit, order = (b.currentData() for b in (decimal, separator, encoding, units, dates))
        read(ReadOptions(cut, mark, row, code, column, unit, order, newest.isChecked()))

    separator = _choice("Separator", "What stands between the columns.", SEPARATORS.items(), old.separator)
    marks = [(".", "point: 1.5"), (",", "comma: 1,5")]
    decimal = _choice("Decimal mark", "What stands before the decimals.", marks, old.decimal)
    encoding = _choice("Encoding", "Change this if letters look wrong.", _ENCODINGS.items(), old.encoding)
    dates = _choice("Dates", "The order of day, month and year.", DATE_ORDERS.items(), old.date_order)
    units = _choice("Unit of time", "The unit of the time column.", _TIME_UNITS.items(), old.time_unit)
    header, clock = (
        number(title, tip, -1, 100_000, -1 if value is None else value, "Automatic")
        for title, tip, value in (
            ("Header row (0: none)", "The line that holds the channels' names.", old.header_row),
            ("Time column (0: none)", "The column that holds the time, counted from 1.", old.time_column),
        )
    )
    newest = QCheckBox()
    newest.setChecked(old.newest_first)
    describe(newest, "Newest row first", "Tick this if the rows run backwards in time.")
    text_only = [separator, decimal, encoding] if excerpt else []
    dialog = FormDialog(
        parent,
        "Correct the reading",
        f"Change what was guessed wrongly in {name}. The file is then read again.",
        [*text_only, header, clock, units, dates, newest],
        accept,
    )
    if excerpt:
        lines = excerpt.replace("\t", " → ").split("\n")
        top = QPlainTextEdit(
            "\n".join(f"{row:>3}  {line}" for row, line in enumerate(lines, 1)), readOnly=True
        )
        top.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)
        top.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        top.setTabChangesFocus(True)
        describe(top, "The first lines of the file", "")
        dialog.rows.insertWidget(1, top, 1)
        dialog.resize(720, 600)
    return dialog


def _choice(name: str, tip: str, choices: Iterable[tuple[str, str]], value: str | None) -> QComboBox:
    box = combo(name, tip, [("Automatic", None), *((text, key) for key, text in choices)])
    if value is not None and box.findData(value) < 0:
        box.addItem(value, value)
    box.setCurrentIndex(0 if value is None else box.findData(value))
    return box
