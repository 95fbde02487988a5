"""Buttons, labels and lists that come with a tooltip and an accessible name, and never read text as HTML."""

import html
from collections.abc import Callable, Iterable
from typing import Any, cast

from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import QComboBox, QFrame, QHBoxLayout, QLabel, QPushButton, QScrollArea, QWidget

from nlss_gui.widgets.glossary import explanation

LONGEST_NAME = 40  # characters


def shorten(name: str, longest: int = LONGEST_NAME) -> str:
    """Cut out the middle, because the names of channels often differ only at their ends."""
    name, tail = " ".join(name.split()), longest // 3
    return name if len(name) <= longest else f"{name[: longest - tail - 1]}…{name[-tail:]}"


def set_tip(widget: QWidget, tip: str) -> None:
    """A tooltip that wraps, which Qt does only for rich text."""
    widget.setToolTip(f"<qt>{html.escape(tip)}</qt>" if tip else "")
    widget.setAccessibleDescription(tip)


def describe(widget: QWidget, name: str, tip: str) -> None:
    widget.setAccessibleName(name)
    widget.setProperty("tip", tip)
    set_tip(widget, tip)


def block(widget: QWidget, reason: str) -> None:
    """Disable a control and say why in its tooltip, or enable it if there is no reason."""
    widget.setEnabled(not reason)
    set_tip(widget, reason or widget.property("tip") or "")


class _Label(QLabel):
    """Its tooltip explains the technical terms in its text, unless it was given another."""

    _explanation = ""

    def setText(self, text: str) -> None:
        super().setText(text)
        if self.toolTip() == self._explanation:
            self._explanation = explanation(text)
            self.setToolTip(self._explanation)


def label(text: str = "", role: str = "", *, wrap: bool = True) -> QLabel:
    """Roles: question, answer, sentence, heading, muted, empty, warning."""
    widget = _Label()
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setText(text)
    widget.setWordWrap(wrap)
    widget.setProperty("role", role)
    return widget


def button(text: str, tip: str, action: Callable[[], object], *, primary: bool = False) -> QPushButton:
    widget = QPushButton(text)
    describe(widget, text.replace("&", ""), tip)
    widget.setProperty("role", "primary" if primary else "")
    widget.setAutoDefault(True)  # Enter presses the button that has the focus
    widget.clicked.connect(lambda: action())
    return widget


def link(text: str, tip: str, action: Callable[[], object]) -> QPushButton:
    """A button without a frame, for what matters less."""
    widget = button(text, tip, action)
    widget.setProperty("role", "link")
    return widget


def combo(name: str, tip: str, choices: Iterable[tuple[str, Any]] = ()) -> QComboBox:
    """A list of (text, value)."""
    widget = QComboBox()
    describe(widget, name, tip)
    widget.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
    for text, value in choices:
        widget.addItem(text, value)
    return widget


def set_item_tips(box: QComboBox, tips: Iterable[str]) -> None:
    for index, tip in enumerate(tips):
        box.setItemData(index, tip and f"<qt>{html.escape(tip)}</qt>", Qt.ItemDataRole.ToolTipRole)


def card() -> QFrame:
    frame = QFrame()
    frame.setProperty("role", "card")
    return frame


class Scrolling(QScrollArea):
    """An area that scrolls on a small screen, so that it is not clipped and the page need not scroll."""

    def __init__(self, content: QWidget | None = None) -> None:
        super().__init__(widgetResizable=True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setWidget(content or QWidget())

    @property
    def content(self) -> QWidget:
        return cast(QWidget, self.widget())

    def sizeHint(self) -> QSize:
        return self.minimumSizeHint()


def labelled(control: QWidget, text: str = "") -> QWidget:
    """The control, with its accessible name or a shorter text before it."""
    caption = label(text or control.accessibleName(), wrap=False)
    caption.setBuddy(control)
    pair = row(caption, control)
    pair.setContentsMargins(0, 0, 10, 0)
    return pair


def row(*widgets: QWidget | tuple[QWidget, int]) -> QWidget:
    """Widgets side by side, each with an optional share of the width."""
    holder = QWidget()
    layout = QHBoxLayout(holder)
    layout.setContentsMargins(0, 0, 0, 0)
    for entry in widgets:
        layout.addWidget(*(entry if isinstance(entry, tuple) else (entry, 0)))
    return holder
