"""A tuning on the screen: its response and notes, and beside them the settings and what they give."""

from PySide6.QtWidgets import QHBoxLayout, QTabWidget, QVBoxLayout, QWidget

from nlss_algo.control.tuning import Tuning
from nlss_algo.control.wording import Account, Rows
from nlss_algo.data.table import WARNING
from nlss_gui.plots.loop import loop_charts
from nlss_gui.plots.plot import Plot
from nlss_gui.widgets.controls import Scrolling, describe, label
from nlss_gui.widgets.notes import Notes
from nlss_gui.widgets.table import Table

_SIDE_LETTERS = 45
_NOTE_LINES = 5
_LEAST_ROWS = 6  # of a tab


class TuningView(QWidget):
    """The page puts its forms into `range_place` and `today_place`."""

    def __init__(self) -> None:
        super().__init__()
        self.plot, self.notes = Plot("Response"), Notes()
        describe(self.notes, "Notes on the settings", "")
        line = self.fontMetrics().height()
        self.notes.setFixedHeight(_NOTE_LINES * (line + 1))
        copies = "Ctrl+C copies the table."
        self.settings, self.figures = Table("Settings", copies), Table("What the settings give", copies)
        self.schedule = Table("Settings by setpoint", copies)
        for table in (self.settings, self.figures, self.schedule):
            table.verticalHeader().setDefaultSectionSize(line + 5)
        self.settings.horizontalHeader().hide()
        self.source = label(role="muted")
        self.tabs = QTabWidget()
        self.tabs.setMinimumHeight(_LEAST_ROWS * (line + 10))
        describe(self.tabs.tabBar(), "Settings, range and existing settings", "")
        first = self._tab("Settings")
        first.insertWidget(0, self.settings)
        first.insertWidget(1, self.source)
        self.range_place, self.today_place = self._tab("Range"), self._tab("Existing PID")
        last = self._tab("By setpoint")
        last.insertWidget(0, self.schedule)
        last.insertWidget(
            1,
            label(
                "Interpolate between the rows. The last column is the error after a load step, in % of "
                "that with one set of settings for all setpoints.",
                "muted",
            ),
        )
        self.tabs.setTabVisible(3, False)

        left, side = QVBoxLayout(), QWidget()
        left.addWidget(self.plot, 1)
        left.addWidget(self.notes)
        right = QVBoxLayout(side)
        right.setContentsMargins(0, 0, 0, 0)
        right.addWidget(self.tabs, 1)
        right.addWidget(self.figures)
        side.setFixedWidth(_SIDE_LETTERS * self.fontMetrics().horizontalAdvance("0"))
        both = QHBoxLayout(self)
        both.setContentsMargins(0, 0, 0, 0)
        both.addLayout(left, 1)
        both.addWidget(side)

    def show_tuning(self, tuning: Tuning, account: Account) -> None:
        response, drive = loop_charts(tuning)
        figure, caption = response.figure, f"Below: {drive.title[0].lower()}{drive.title[1:]}."
        self.plot.set_title(response.title)
        self.plot.draw(figure.x, figure.y, figure.series, caption=caption, inputs=[drive.figure])
        self._fill(account.settings, account.figures, account.schedule)
        self.source.setText(account.form)
        self.notes.show_notes([*(WARNING + warning for warning in account.warnings), *account.notes])

    def show_nothing(self, note: str) -> None:
        """No settings stay in view that do not belong to the present choices."""
        self.plot.clear(note)
        self._fill((), (), ())
        self.source.clear()
        self.notes.clear()

    def _fill(self, *contents: Rows) -> None:
        for table, rows in zip((self.settings, self.figures, self.schedule), contents, strict=True):
            table.fill(rows[0] if rows else (), rows[1:])
            table.fit_height(len(rows))
        self.settings.setFixedHeight(self.settings.verticalHeader().length() + 4 * self.settings.frameWidth())
        self.schedule.setFixedHeight(
            self.schedule.height() + self.schedule.horizontalScrollBar().sizeHint().height()
        )
        if contents[0]:
            self.tabs.setTabVisible(3, bool(contents[2]))

    def _tab(self, title: str) -> QVBoxLayout:
        area = Scrolling()
        column = QVBoxLayout(area.content)
        column.setContentsMargins(6, 6, 6, 0)
        column.addStretch()
        self.tabs.addTab(area, title)
        return column
