"""A row that goes on in further lines where the window is narrow, so that no page scrolls sideways."""

from PySide6.QtCore import QRect, QSize
from PySide6.QtWidgets import QHBoxLayout, QLayout, QLayoutItem, QWidget

_GAP = 6  # pixels


class Flow(QHBoxLayout):
    """An ordinary row for as long as everything fits at its preferred width."""

    def __init__(self) -> None:
        super().__init__()
        self.setContentsMargins(0, 0, 0, 0)
        self.setSpacing(_GAP)

    def hasHeightForWidth(self) -> bool:
        return True

    def heightForWidth(self, width: int) -> int:
        return max((place.bottom() + 1 for _, place in self._places(width)), default=0)

    def minimumHeightForWidth(self, width: int) -> int:
        return self.heightForWidth(width)

    def minimumSize(self) -> QSize:
        size = QSize(0, 0)
        for item in self._items():
            size = size.expandedTo(item.minimumSize())
        return size

    def maximumSize(self) -> QSize:
        return QLayout.maximumSize(self)

    def setGeometry(self, rect: QRect) -> None:
        places = self._places(rect.width())
        if not any(place.top() for _, place in places):
            super().setGeometry(rect)
            return
        QLayout.setGeometry(self, rect)
        for item, place in places:
            item.setGeometry(place.translated(rect.topLeft()))

    def _items(self) -> list[QLayoutItem]:
        return [item for item in map(self.itemAt, range(self.count())) if item and not item.isEmpty()]

    def _places(self, width: int) -> list[tuple[QLayoutItem, QRect]]:
        places: list[tuple[QLayoutItem, QRect]] = []
        x = top = bottom = 0
        for item in self._items():
            hint = item.sizeHint()
            wide = max(min(hint.width(), width), 0)
            high = item.heightForWidth(wide) if item.hasHeightForWidth() else hint.height()
            if x and x + wide > width:
                x, top = 0, bottom + _GAP
            places.append((item, QRect(x, top, wide, high)))
            x, bottom = x + wide + _GAP, max(bottom, top + high)
        return places


def flow(*widgets: QWidget | tuple[QWidget, int] | None) -> QWidget:
    """Like `row`. While all is in one line, the spare width is at None, or else at the end."""
    holder, layout = QWidget(), Flow()
    holder.setLayout(layout)
    for entry in widgets:
        if entry is None:
            layout.addStretch(1)
        else:
            layout.addWidget(*(entry if isinstance(entry, tuple) else (entry, 0)))
    if all(isinstance(entry, QWidget) for entry in widgets):
        layout.addStretch(1)
    return holder
