"""The light and the dark look, and the colors of the plots."""

from dataclasses import dataclass
from enum import Enum
from weakref import WeakSet

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication, QWidget
from shiboken6 import isValid

from nlss_algo.model.model import Stage
from nlss_gui.state.preferences import preferences


class Ink(Enum):
    """What a color means, as (light, dark). Okabe and Ito's hues suit color-blind readers."""

    MEASURED = ("#5d6673", "#aab3c0")
    LINEAR = ("#e08e00", "#f0ab2e")
    INITIALIZED = ("#009e73", "#2fc79b")
    OPTIMIZED = ("#0067b0", "#62b8f5")
    NOISE = ("#b85c94", "#e09cc4")
    WARNING = ("#c24f00", "#ff9552")
    FAINT = ("#b4bcc8", "#586271")
    TEXT = ("#1b2330", "#e7ebf1")


STAGE_INK = {Stage.LINEAR: Ink.LINEAR, Stage.INITIALIZED: Ink.INITIALIZED, Stage.OPTIMIZED: Ink.OPTIMIZED}
# For things that are merely different, such as channels or models.
_CYCLE = (
    Ink.OPTIMIZED.value,
    Ink.WARNING.value,
    Ink.INITIALIZED.value,
    Ink.NOISE.value,
    Ink.LINEAR.value,
    ("#56b4e9", "#bfe3ff"),
    ("#5b3fa8", "#a48cf0"),
    ("#857a00", "#f0e442"),
    ("#7a4a38", "#c9a08f"),
)


ANSWER_SIZE = 1.15  # times the ordinary text


class Look(Enum):
    SYSTEM = "Follow the system"
    LIGHT = "Light"
    DARK = "Dark"


@dataclass(frozen=True)
class Theme:
    dark: bool
    window: str
    card: str
    side: str
    line: str
    text: str
    muted: str
    disabled: str
    accent: str
    on_accent: str
    tint: str
    warning_tint: str


# fmt: off
LIGHT = Theme(False, "#f4f6f9", "#ffffff", "#e9edf3", "#d3d9e2", "#1b2330", "#566070", "#98a1ae",
              "#0067b0", "#ffffff", "#dcebf8", "#fdeedd")
DARK = Theme(True, "#1a1e25", "#232831", "#14171d", "#39414d", "#e7ebf1", "#a5aebb", "#68717e",
             "#62b8f5", "#0b1722", "#213a50", "#43301c")
# fmt: on
_current = LIGHT
_parts: WeakSet[QWidget] = WeakSet()


def current() -> Theme:
    return _current


def color(ink: Ink | int) -> QColor:
    """The color of a meaning, or of the n-th of several things, in the current theme."""
    return QColor(shades(ink)[_current.dark])


def shades(ink: Ink | int) -> tuple[str, str]:
    """The color for a light background and for a dark one."""
    return ink.value if isinstance(ink, Ink) else _CYCLE[ink % len(_CYCLE)]


def chosen_look() -> Look:
    return Look.__members__.get(str(preferences().value("look")), Look.SYSTEM)


def choose_look(look: Look) -> None:
    preferences().setValue("look", look.name)
    apply_look(look)


def dress(part: QWidget) -> None:
    """Give the look to a part of the window. Call this whenever it is about to be shown.

    Restyling every widget of the app at once takes a second, so `apply_look` leaves hidden parts for later.
    """
    _parts.add(part)
    sheet = _style_sheet(_current, QApplication.font().pointSizeF())
    if part.styleSheet() != sheet:
        part.setStyleSheet(sheet)


def apply_look(look: Look) -> None:
    global _current
    app = QApplication.instance()
    assert isinstance(app, QApplication)
    system_is_dark = app.styleHints().colorScheme() == Qt.ColorScheme.Dark
    _current = DARK if look is Look.DARK or (look is Look.SYSTEM and system_is_dark) else LIGHT
    if app.style().name() != "fusion":
        app.setStyle("Fusion")  # the one style that honors a palette on every platform
    app.setPalette(_palette(_current))
    for part in list(_parts):
        if isValid(part) and part.isVisible():
            dress(part)


def _palette(theme: Theme) -> QPalette:
    palette = QPalette(QColor(theme.card), QColor(theme.window))
    role = QPalette.ColorRole
    texts = (role.WindowText, role.Text, role.ButtonText, role.ToolTipText)
    for roles, value in (
        (texts, theme.text),
        ((role.Base, role.ToolTipBase), theme.card),
        ((role.AlternateBase,), theme.window),
        ((role.Highlight, role.Link, role.Accent), theme.accent),
        ((role.HighlightedText,), theme.on_accent),
        ((role.PlaceholderText,), theme.muted),
    ):
        for each in roles:
            palette.setColor(each, QColor(value))
    for each in texts:
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(theme.disabled))
    return palette


def _style_sheet(t: Theme, points: float) -> str:
    """Widgets choose their look through the property `role`."""
    return f"""
    QLabel[role="question"] {{ font-size: {points * 1.6:.1f}pt; font-weight: 600; }}
    QLabel[role="sentence"] {{ font-size: {points * 1.1:.1f}pt; }}
    QLabel[role="answer"] {{ font-size: {points * ANSWER_SIZE:.1f}pt; font-weight: 600; }}
    QLabel[role="heading"] {{ font-weight: 600; }}
    QLabel[role="muted"] {{ color: {t.muted}; }}
    QLabel[role="empty"] {{ color: {t.muted}; font-size: {points * 1.2:.1f}pt; }}
    QLabel[role="warning"] {{ background: {t.warning_tint}; border-radius: 6px; padding: 6px 8px; }}
    QFrame[role="card"] {{ background: {t.card}; border: 1px solid {t.line}; border-radius: 8px; }}
    QFrame[role="side"] {{ background: {t.side}; border-right: 1px solid {t.line}; }}
    QFrame[role="footer"] {{ background: {t.card}; border-top: 1px solid {t.line}; }}
    QFrame[role="warning banner"] {{ background: {t.warning_tint}; }}
    QFrame[role="banner"] {{ background: {t.tint}; }}
    QPushButton {{ background: {t.card}; border: 1px solid {t.line}; border-radius: 6px; padding: 5px 14px; }}
    QPushButton:hover, QPushButton:checked {{ background: {t.tint}; }}
    QPushButton:focus {{ border-color: {t.accent}; outline: none; }}
    QPushButton:disabled {{ color: {t.disabled}; background: transparent; }}
    QPushButton[role="primary"] {{
        background: {t.accent}; color: {t.on_accent}; border-color: {t.accent}; font-weight: 600;
        padding: 5px 22px; }}
    QPushButton[role="primary"]:hover, QPushButton[role="primary"]:focus {{ border-color: {t.text}; }}
    QPushButton[role="primary"]:disabled {{ background: {t.line}; color: {t.muted}; border-color: {t.line}; }}
    QPushButton[role="place"], QPushButton[role="link"] {{
        background: transparent; border-color: transparent; text-align: left; padding: 5px 8px; }}
    QPushButton[role="place"] {{ padding: 0 8px; height: 32px; }}
    QPushButton[role="link"] {{ color: {t.accent}; padding: 2px 6px; }}
    QPushButton[role="link"]:disabled {{ color: {t.disabled}; }}
    QPushButton[role="link"]::menu-indicator {{ width: 0; }}
    QPushButton[role="place"]:hover, QPushButton[role="link"]:hover {{ background: {t.tint}; }}
    QPushButton[role="place"]:checked {{ background: {t.card}; border-color: {t.line}; font-weight: 600; }}
    QPushButton[role="place"]:focus, QPushButton[role="link"]:focus {{ border-color: {t.accent}; }}
    QProgressBar {{ background: {t.line}; border: none; border-radius: 3px; max-height: 6px; }}
    QProgressBar::chunk {{ background: {t.accent}; border-radius: 3px; }}
    QTabWidget::pane {{ border: none; }}
    QTabBar::tab {{
        padding: 5px 12px; margin-bottom: 6px; color: {t.muted}; border-bottom: 2px solid {t.line}; }}
    QTabBar::tab:selected {{ color: {t.text}; border-bottom-color: {t.accent}; }}
    QTabBar::tab:disabled {{ color: {t.disabled}; }}
    QTabBar::tab:focus {{ background: {t.tint}; }}
    QTableView, QTreeView, QListView[role="choices"], QPlainTextEdit[role="code"] {{
        border: 1px solid {t.line}; border-radius: 6px; gridline-color: {t.line};
        selection-background-color: {t.tint}; selection-color: {t.text}; }}
    QTableView:focus, QTreeView:focus, QListView[role="choices"]:focus, QPlainTextEdit[role="code"]:focus {{
        border-color: {t.accent}; }}
    QPlainTextEdit[role="code"] {{ background: {t.card}; }}
    QTableView::item {{ padding: 0 5px; }}
    QTableView::item:selected, QListView[role="choices"]::item:selected {{
        background: {t.tint}; color: {t.text}; }}
    QCheckBox::indicator:unchecked, QAbstractItemView::indicator:unchecked {{
        width: 12px; height: 12px; border: 1px solid {t.muted}; border-radius: 2px; background: {t.card}; }}
    QHeaderView::section {{
        background: {t.card}; color: {t.muted}; border: none; border-bottom: 1px solid {t.line};
        padding: 4px 8px; }}
    QToolTip {{ background: {t.card}; color: {t.text}; border: 1px solid {t.line}; padding: 4px; }}
    """
