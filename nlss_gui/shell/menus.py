"""The menu bar."""

from functools import partial

from PySide6.QtGui import QActionGroup, QKeySequence
from PySide6.QtWidgets import QMainWindow, QMenu, QWidget

from nlss_algo.examples import EXAMPLES
from nlss_gui.shell.documents import Documents
from nlss_gui.state.places import Place
from nlss_gui.state.preferences import APP_NAME, recent_projects
from nlss_gui.state.session import Session
from nlss_gui.widgets.help import MEASURING
from nlss_gui.widgets.theme import Look, choose_look, chosen_look


def add_menus(window: QMainWindow, session: Session, documents: Documents, edit: QMenu) -> None:
    _fill_file_menu(window.menuBar().addMenu("&File"), window, documents)
    window.menuBar().addMenu(edit)
    _fill_view_menu(window.menuBar().addMenu("&View"), session)
    menu = window.menuBar().addMenu("&Help")
    menu.addAction("Help on this &page", QKeySequence("F1"), lambda: session.help_wanted.emit(""))
    menu.addAction("Plan a good &measurement", lambda: session.help_wanted.emit(MEASURING))
    menu.addSeparator()
    menu.addAction(f"&About {APP_NAME}", partial(_show_about, window))


def _fill_file_menu(menu: QMenu, window: QWidget, documents: Documents) -> None:
    menu.addAction("&New project", QKeySequence("Ctrl+N"), documents.new)
    menu.addAction("Open &data…", QKeySequence("Ctrl+D"), documents.ask_for_data)
    menu.addAction("&Open a project or model…", QKeySequence("Ctrl+O"), documents.ask_for_project)
    recent = menu.addMenu("Open &recent")
    menu.aboutToShow.connect(partial(_list_recent, recent, documents))
    examples = menu.addMenu("Try an &example")
    for name, example in EXAMPLES.items():
        examples.addAction(f"{example.title} (simulated)", partial(documents.open_example, name))
    menu.addSeparator()
    menu.addAction("&Save project", QKeySequence("Ctrl+S"), lambda: documents.save())
    menu.addAction("Save project &as…", QKeySequence("Ctrl+Shift+S"), lambda: documents.save_as())
    menu.addSeparator()
    menu.addAction("&Quit", QKeySequence("Ctrl+Q"), window.close)


def _list_recent(menu: QMenu, documents: Documents) -> None:
    menu.clear()
    for path in recent_projects():
        menu.addAction(str(path).replace("&", "&&"), partial(documents.open_paths, [path]))
    if menu.isEmpty():
        menu.addAction("No project has been saved yet").setEnabled(False)


def _fill_view_menu(menu: QMenu, session: Session) -> None:
    for number, place in enumerate(Place):
        action = menu.addAction(place.value, partial(session.go, place))
        if number < 10:
            action.setShortcut(QKeySequence(f"Ctrl+{number}"))
    menu.addSeparator()
    themes, group = menu.addMenu("&Theme"), QActionGroup(menu)
    for look in Look:
        action = group.addAction(themes.addAction(look.value, partial(choose_look, look)))
        action.setCheckable(True)
        action.setChecked(look is chosen_look())


def _show_about(window: QWidget) -> None:
    from nlss_gui.shell.about import show_about

    show_about(window)
