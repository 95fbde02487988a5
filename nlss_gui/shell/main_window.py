"""The window: the list of pages at the side, the open page, and the footer."""

import gc
import os
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, cast

from PySide6.QtCore import QByteArray, QSize, Qt, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QGuiApplication
from PySide6.QtWidgets import (
    QGridLayout,
    QLayout,
    QMainWindow,
    QScrollArea,
    QSplitter,
    QStackedWidget,
    QTabWidget,
    QWidget,
)

from nlss_gui.pages.page import Page
from nlss_gui.pages.start import StartPage
from nlss_gui.shell.documents import Documents
from nlss_gui.shell.menus import add_menus
from nlss_gui.shell.page_classes import page_class
from nlss_gui.shell.undo import UndoControls
from nlss_gui.state import actions
from nlss_gui.state.autosave import leftovers
from nlss_gui.state.places import Place
from nlss_gui.state.preferences import APP_NAME, preferences
from nlss_gui.state.session import Session
from nlss_gui.widgets.banner import Banner
from nlss_gui.widgets.controls import Scrolling, link, row
from nlss_gui.widgets.footer import Footer
from nlss_gui.widgets.help import HelpWindow
from nlss_gui.widgets.sidebar import Sidebar
from nlss_gui.widgets.theme import apply_look, chosen_look, dress

_FIRST_SIZE = QSize(1360, 820)
_PAUSE_MS = 150  # lets the window paint and answer between two pieces of loading
_SCREEN_SHARE = 0.92  # leaves room for the title bar


class MainWindow(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        self._follow_system()
        self.session = session = Session(self)
        self.documents = Documents(session, self)
        self.help: HelpWindow | None = None
        self._pages: dict[Place, tuple[Page, QScrollArea]] = {}
        self._may_close = False
        self.sidebar, self.banner, self._stack = Sidebar(session), Banner(session), QStackedWidget()
        self.footer = Footer(session, lambda: self.page(session.place).blocked())
        self.edits = UndoControls(session, self)
        self._lay_out()
        add_menus(self, session, self.documents, self.edits.menu)
        self.setAcceptDrops(True)

        session.save_wanted.connect(self.documents.save)
        session.help_wanted.connect(self.show_help)
        session.check_wanted.connect(self._check_logs)
        session.changed.connect(self._on_change)
        session.moved.connect(self._show_page)
        self.documents.routed.connect(self._hand_to_page)
        QGuiApplication.styleHints().colorSchemeChanged.connect(self._follow_system)
        self._show_page()
        self._on_change()
        geometry = preferences().value("geometry")
        if not (isinstance(geometry, QByteArray) and self.restoreGeometry(geometry)):
            self.resize(_FIRST_SIZE.boundedTo(self.screen().availableSize() * _SCREEN_SHARE))
            if self.size() != _FIRST_SIZE and QGuiApplication.platformName() != "offscreen":
                self.setWindowState(Qt.WindowState.WindowMaximized)

    def welcome(self, path: Path | None = None) -> None:
        """Call this once the window shows: it loads the numerics meanwhile, and opens `path`."""
        self.session.jobs.start("", actions.warm_up, lambda _: self._build_ahead())
        QTimer.singleShot(_PAUSE_MS, self, lambda: page_class(Place.SIMULATE))  # loads the plot library
        if path is not None:
            self.open_path(path)
            if leftovers():  # the Start page, which offers them, is being skipped
                self.session.moved.connect(self._mention_leftovers, Qt.ConnectionType.SingleShotConnection)

    def open_path(self, path: str | os.PathLike[str]) -> None:
        """Open a project, a model or a data file."""
        self.documents.open_paths([Path(path)])

    def open_example(self, name: str) -> None:
        self.documents.open_example(name)

    def page(self, place: Place) -> Page:
        """The page, built when it is first asked for."""
        if place not in self._pages:
            page = page_class(place)(self.session)
            page.state_changed.connect(self.footer.refresh)
            if isinstance(page, StartPage):
                self._serve(page)
            # The page joins last, because each new parent or style sheet restyles all of its widgets.
            self._stack.addWidget(area := Scrolling())
            dress(area)
            area.setWidget(page)
            self._pages[place] = page, area
        return self._pages[place][0]

    def show_help(self, topic: str | None = None) -> None:
        self.help = self.help or HelpWindow(self)
        self.help.show_topic(topic or self.session.place.name.lower())

    def focusNextPrevChild(self, forward: bool) -> bool:
        """Pages add controls as they go, so the order of Tab is set just before it is used."""
        for before, after in pairwise(dict.fromkeys(_in_reading_order(self.centralWidget()))):
            self.setTabOrder(before, after)
        return super().focusNextPrevChild(forward)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        if paths := [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]:
            event.acceptProposedAction()
            place = self.session.place
            self.documents.open_paths(paths, place if place in (Place.USE, Place.CHECK) else Place.LOAD)

    def closeEvent(self, event: QCloseEvent) -> None:
        answered = False

        def allow() -> None:
            self._may_close = True
            if answered:  # a save has run in between
                self.close()

        if not self._may_close:
            self.documents.when_safe(allow)
        answered = True
        event.setAccepted(self._may_close)
        if self._may_close:
            preferences().setValue("geometry", self.saveGeometry())
            self.session.jobs.close()
            self.documents.autosave.close()
            if self.help is not None:
                self.help.close()

    def _serve(self, start: StartPage) -> None:
        documents = self.documents
        start.data_wanted.connect(documents.ask_for_data)
        start.project_wanted.connect(documents.ask_for_project)
        start.example_wanted.connect(documents.open_example)
        start.path_wanted.connect(self.open_path)
        start.recovery_wanted.connect(documents.recover)
        start.deletion_wanted.connect(documents.forget)

    def _build_ahead(self) -> None:
        """Build the pages one at a time beforehand, as building and drawing one at once would stall."""
        if place := next((place for place in Place if place not in self._pages), None):
            self.page(place).ensurePolished()
            QTimer.singleShot(_PAUSE_MS, self, self._build_ahead)
        else:
            gc.freeze()  # libraries and pages never become garbage, and would slow every full collection

    def _lay_out(self) -> None:
        side_layout = self.sidebar.layout()
        assert side_layout is not None
        side_layout.addWidget(
            row(self.edits.undo, self.edits.redo, link("Help", "Explain this page (F1).", self.show_help))
        )
        center = QWidget()
        layout = QGridLayout(center)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        side = Scrolling(self.sidebar)
        side.setFixedWidth(self.sidebar.width())
        side.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        layout.addWidget(side, 0, 0, 3, 1)
        layout.addWidget(self._stack, 0, 1)
        layout.addWidget(self.banner, 1, 1)
        layout.addWidget(self.footer, 2, 1)
        layout.setRowStretch(0, 1)
        self.setCentralWidget(center)

    def _mention_leftovers(self) -> None:
        self.session.inform("Unsaved work from an earlier run can be recovered on the Start page.")

    def _follow_system(self) -> None:
        apply_look(chosen_look())

    def _hand_to_page(self, place: Place, paths: Sequence[Path]) -> None:
        self.session.go(place)
        self.page(place).open_paths(paths)

    def _check_logs(self, model: object, paths: Sequence[Path]) -> None:
        self.session.go(Place.CHECK)
        cast(Any, self.page(Place.CHECK)).check(model, paths)

    def _show_page(self) -> None:
        place = self.session.place
        self.page(place)
        focused = self.focusWidget()
        going_back = focused is self.footer.back and place.step is not None
        keeps_focus = going_back or (focused is not None and self.sidebar.isAncestorOf(focused))
        dress(self._pages[place][1])
        self._stack.setCurrentWidget(self._pages[place][1])
        self.banner.hide()
        self.footer.refresh()
        if not keeps_focus:
            (self.footer if self.footer.next.isVisible() else self).setFocus()
            self.footer.refresh()  # it hands the focus on to Next

    def _on_change(self) -> None:
        session = self.session
        name = session.path.stem if session.path else "Untitled"
        self.setWindowTitle(f"{name}[*] – {APP_NAME}")
        self.setWindowModified(session.modified)
        if session.busy:
            self.banner.hide()


def _in_reading_order(part: QWidget | QLayout | None) -> Iterator[QWidget]:
    """The widgets that Tab reaches, in the order of their layouts. Qt goes by their creation."""
    if isinstance(part, QLayout):
        for item in filter(None, map(part.itemAt, range(part.count()))):
            yield from _in_reading_order(item.widget() or item.layout())
    elif isinstance(part, QScrollArea):
        yield from _in_reading_order(part.widget())
    elif isinstance(part, QTabWidget):
        yield part.tabBar()
        yield from _in_reading_order(part.cornerWidget())
        for index in range(part.count()):
            yield from _in_reading_order(part.widget(index))
    elif part is not None:
        if isinstance(part, Page):
            yield from _in_reading_order(part.first_stop)
        if part.focusPolicy() & Qt.FocusPolicy.TabFocus:
            yield part
        if part.layout() is not None:
            yield from _in_reading_order(part.layout())
        elif isinstance(part, QSplitter):
            for index in range(part.count()):
                yield from _in_reading_order(part.widget(index))
