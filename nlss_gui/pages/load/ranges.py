"""The ranges of the recording in view, as numbers: for exact work, and for the keyboard."""

from functools import partial

from PySide6.QtGui import QIcon, QPixmap
from PySide6.QtWidgets import QMenu, QSpinBox, QWidget

from nlss_algo.data import editing
from nlss_algo.data.plan import Purpose, Span
from nlss_gui.pages.load.editor import Editor
from nlss_gui.pages.load.signal_plots import INKS, View
from nlss_gui.widgets import theme
from nlss_gui.widgets.controls import button, combo, describe, labelled
from nlss_gui.widgets.flow import Flow

_NEW_SHARE = 0.2  # a new range takes this share of the longest one
_ADD = {
    Purpose.ESTIMATION: "Add an estimation range",
    Purpose.VALIDATION: "Add a validation range",
    Purpose.TEST: "Add a test range, untouched until the final score",
}


class RangeBar(QWidget):
    def __init__(self, editor: Editor) -> None:
        super().__init__()
        self._editor = editor
        self._view: View | None = None
        self._spans: list[Span] = []
        self.choice = combo("Range", "A shaded range of the plots. Drag its edges there, or type them here.")
        self.start, self.stop = QSpinBox(), QSpinBox()
        describe(self.start, "from sample", "The range's first sample, counted from 0.")
        describe(self.stop, "to", "The first sample after the range.")
        self.menu = QMenu(self)
        for purpose, text in _ADD.items():
            self.menu.addAction(text, partial(self._add, purpose))
        self.menu.addSeparator()
        self.menu.addAction("Remove this range", self._remove)
        self.menu.addAction("Choose the ranges automatically", lambda: self._apply([]))
        more = button("Ranges ▾", "Add a range, such as one for a final test, or remove one.", lambda: None)
        more.setProperty("role", "link")
        more.setMenu(self.menu)
        layout = Flow()
        self.setLayout(layout)
        layout.addWidget(self.choice)
        for box in (self.start, self.stop):
            box.setKeyboardTracking(False)
            box.valueChanged.connect(self._on_typed)
            layout.addWidget(labelled(box))
        layout.addStretch()
        layout.addWidget(more)
        self.choice.activated.connect(self._show_chosen)

    def show_view(self, view: View) -> None:
        self._view = view
        self.setVisible(view.number is not None and bool(view.preview.plan.measurements[view.number].outputs))
        self._list(list(view.spans), self.choice.currentIndex())

    def move_span(self, index: int, span: Span) -> None:
        """A neighbour that touched the range's edge stays touching it, so no samples fall between them."""
        old, spans = self._spans[index], list(self._spans)
        for place, other in enumerate(spans):
            if other.stop == old.start and old.stop == span.stop and other.start < span.start:
                spans[place] = Span(other.purpose, other.start, span.start)
            elif other.start == old.stop and old.start == span.start and span.stop < other.stop:
                spans[place] = Span(other.purpose, span.stop, other.stop)
        shrunk = old.purpose is Purpose.ESTIMATION and old.start <= span.start and span.stop <= old.stop
        spans = list(self._spans) if shrunk else spans
        spans[index] = span
        self._apply(spans, index)

    def _list(self, spans: list[Span], chosen: int) -> None:
        self._spans = spans
        self.choice.clear()
        for span in spans:
            alike = [other for other in spans if other.purpose is span.purpose]
            swatch = QPixmap(12, 12)
            swatch.fill(theme.color(INKS[span.purpose]))
            count = f" {alike.index(span) + 1}" if len(alike) > 1 else ""
            self.choice.addItem(QIcon(swatch), span.purpose.value.capitalize() + count)
        self.choice.setCurrentIndex(min(max(chosen, 0), len(spans) - 1))
        self._show_chosen()

    def _show_chosen(self) -> None:
        span = self._spans[self.choice.currentIndex()] if self._spans else Span(Purpose.ESTIMATION, 0, 0)
        for box, value in ((self.start, span.start), (self.stop, span.stop)):
            box.blockSignals(True)
            box.setMaximum(0 if self._view is None else len(self._view.edges) - 1)
            box.setValue(value)
            box.blockSignals(False)
            box.setEnabled(bool(self._spans))

    def _on_typed(self) -> None:
        index, spans = self.choice.currentIndex(), list(self._spans)
        spans[index] = Span(spans[index].purpose, self.start.value(), self.stop.value())
        self._apply(spans, index)

    def _add(self, purpose: Purpose) -> None:
        if self._view is None:
            return
        spans = list(self._spans) or [Span(Purpose.ESTIMATION, 0, len(self._view.edges) - 1)]
        longest = max(spans, key=lambda span: span.stop - span.start)
        edge = longest.stop - round(_NEW_SHARE * (longest.stop - longest.start))
        spans[spans.index(longest)] = Span(longest.purpose, longest.start, edge)
        self._apply([*spans, Span(purpose, edge, longest.stop)], len(spans))

    def _remove(self) -> None:
        self._apply([span for index, span in enumerate(self._spans) if index != self.choice.currentIndex()])

    def _apply(self, spans: list[Span], chosen: int = 0) -> None:
        view, plan = self._view, self._editor.plan
        if view is None or view.number is None:
            return
        shown = view.preview.plan.measurements[view.number].sources
        if view.number < len(plan.measurements) and plan.measurements[view.number].sources == shown:
            self._list(spans, chosen)
            self._editor.apply(editing.with_spans(plan, view.number, spans))
