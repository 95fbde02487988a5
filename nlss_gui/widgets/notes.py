"""Whatever was skipped, guessed or changed, and the doubts about the data."""

import html
import re
from collections.abc import Sequence
from dataclasses import replace

from PySide6.QtCore import QEvent, QUrl, Signal
from PySide6.QtWidgets import QTextBrowser

from nlss_algo.data.plan import DataPlan
from nlss_algo.data.suggest import sources_of
from nlss_algo.data.table import WARNING
from nlss_algo.readers.choices import choices_in
from nlss_algo.workflow.settings import Settings
from nlss_gui.widgets import theme
from nlss_gui.widgets.controls import describe

_NAMED = 3  # channels in one sentence
_MOST = 100  # notes; laying out more would stall the window


def without_flags(text: str) -> str:
    """A message without its pointers to command-line options, which stand in brackets."""
    return re.sub(r" ?\(--[^()]*\)", "", text)


def first_hints(plan: DataPlan, settings: Settings) -> list[str]:
    """What to check in newly opened files."""
    marked = {source for measurement in plan.measurements for source in measurement.sources}
    spare = [
        f"'{plan.signal(source).name}'"
        for place in sorted({source.place for source in marked})
        for source in sources_of(plan, *place)
        if source not in marked
    ]
    hints = []
    if spare:
        names = ", ".join(spare[:_NAMED]) + (f" and {len(spare) - _NAMED:,} more" if spare[_NAMED:] else "")
        hints.append(
            f"{WARNING}The ticks are a guess, and leave out {names}. Tick In for every signal that drives "
            "the system, and Out for those that the model should predict."
        )
    if replace(settings, effort=Settings.effort) != Settings():
        hints.append(f"{WARNING}The choices that you fixed on later pages apply to these data too.")
    if not all(plan.signal(source).unit for source in plan.measurements[0].outputs):
        hints.append(
            "Double-click in the Unit column to give the output's unit; errors are then shown in it."
        )
    return hints


def plain_tip(text: str) -> str:
    return f"<qt>{html.escape(text)}</qt>"


def _links(number: int, note: str) -> str:
    links = [f'<a href="{number}/{n}">{choice.label}</a>' for n, choice in enumerate(choices_in(note))]
    return f"<br>Not so? {' · '.join(links)}" if links else ""


class Notes(QTextBrowser):
    """A note on a guess ends with a link for each other way to read the file."""

    chosen = Signal(str, object)  # the note, and the `Choice`
    _notes: Sequence[str] = ()

    def __init__(self) -> None:
        super().__init__()
        self.setProperty("role", "card")
        self.setTabChangesFocus(True)
        self.setOpenLinks(False)
        self.anchorClicked.connect(self._follow)
        describe(self, "Notes on the data", "")

    def show_notes(self, notes: Sequence[str]) -> None:
        """Warnings come first, and then the guesses."""
        self._notes = sorted(notes, key=lambda note: (not note.startswith(WARNING), not choices_in(note)))
        sign = f'<b style="color:{theme.color(theme.Ink.WARNING).name()}">{WARNING}</b>'
        lines = [
            sign * note.startswith(WARNING)
            + html.escape(without_flags(note.removeprefix(WARNING)))
            + _links(number, note)
            for number, note in enumerate(self._notes[:_MOST])
        ]
        if len(notes) > _MOST:
            lines.append(f"And {len(notes) - _MOST:,} more.")
        lines = lines or ["Nothing was skipped, guessed or changed."]
        self.setHtml("".join(f'<p style="margin:0 0 5px 0">{line}</p>' for line in lines))

    def _follow(self, link: QUrl) -> None:
        number, choice = map(int, link.path().split("/"))
        self.chosen.emit(self._notes[number], choices_in(self._notes[number])[choice])

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.PaletteChange and self._notes:
            self.show_notes(self._notes)
