"""The files, their tables and their channels, where inputs and outputs are ticked."""

from dataclasses import replace
from functools import partial
from typing import cast

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QSignalBlocker, QSize, Qt, Signal
from PySide6.QtGui import QKeyEvent, QPainter
from PySide6.QtWidgets import (
    QHeaderView,
    QMenu,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTreeWidget,
    QTreeWidgetItem,
)

from nlss_algo.data import editing
from nlss_algo.data.plan import MADE, DataPlan, Place, Purpose, Source
from nlss_algo.data.recording import Signal as DataSignal
from nlss_algo.data.suggest import sources_of
from nlss_algo.data.table import DataFile
from nlss_gui.pages.load.editor import Editor
from nlss_gui.widgets.controls import describe
from nlss_gui.widgets.notes import plain_tip

NAME, UNIT, INPUT, OUTPUT, USE = range(5)
_SIDES = {INPUT: "u", OUTPUT: "y"}
_HEADERS = {
    "Channel": "Click a channel to plot it. Double-click, or press F2, to rename it.",
    "Unit": "Double-click to enter the unit. It labels the results; the values are not converted.",
    "In": "An input: what you apply to the system.",
    "Out": "An output: what the system does in response.",
    "Used for": "Estimation data fit the model, validation data choose among models, test data only score.",
}
_NARROWEST = 320  # pixels, which leave room for a name
_JOIN_CHOICES = 12  # recordings that the menu offers


class _Roomy(QStyledItemDelegate):
    """Rows that are high enough to hit their boxes. A file's name extends over the empty cells beside it."""

    def paint(
        self, painter: QPainter, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex
    ) -> None:
        if not index.parent().isValid() and index.column() != USE:
            if index.column() != NAME:
                return
            option = QStyleOptionViewItem(option)
            option.rect.setRight(cast(QTreeWidget, self.parent()).columnViewportPosition(USE) - 1)
        super().paint(painter, option, index)

    def sizeHint(self, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex) -> QSize:
        return super().sizeHint(option, index) + QSize(0, 6)


class ChannelTree(QTreeWidget):
    """`picked` gives the channel that the user wants to see."""

    picked = Signal(object)

    def __init__(self, editor: Editor) -> None:
        super().__init__()
        self._editor = editor
        self._files: tuple[DataFile, ...] = ()
        self.channels: dict[Source, QTreeWidgetItem] = {}
        self.tables: dict[Place, QTreeWidgetItem] = {}
        self.menu = QMenu(self)
        describe(self, "Channels", "Tick the inputs and the outputs. Keys: arrows, Space, F2.")
        self.setHeaderLabels(list(_HEADERS))
        self.setMinimumWidth(_NARROWEST)
        self.setIndentation(12)
        self.setUniformRowHeights(True)
        self.setItemDelegate(_Roomy(self))
        self.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.setSelectionBehavior(QTreeWidget.SelectionBehavior.SelectItems)
        self.setEditTriggers(QTreeWidget.EditTrigger.NoEditTriggers)
        self.header().setStretchLastSection(False)
        self.header().setSectionResizeMode(NAME, QHeaderView.ResizeMode.Stretch)
        widest = {UNIT: "counts", INPUT: "Out", OUTPUT: "Out", USE: "Estimation ▾"}
        for column, tip in enumerate(_HEADERS.values()):
            self.headerItem().setToolTip(column, plain_tip(tip))
            self.setColumnWidth(column, self.fontMetrics().horizontalAdvance(widest.get(column, "")) + 18)
        self.itemChanged.connect(self._on_edit)
        self.currentItemChanged.connect(self._on_current)
        self.clicked.connect(self._offer_uses)
        self.doubleClicked.connect(self._start_edit)

    @property
    def current_file(self) -> int:
        item = self.currentItem()
        return 0 if item is None else _source(item).file

    def show_plan(self, plan: DataPlan) -> None:
        with QSignalBlocker(self):
            if plan.files != self._files or _made(plan) != {s for s in self.channels if s.channel == MADE}:
                self._build(plan)
            marked = {source: m for m in reversed(plan.measurements) for source in m.sources}
            for source, item in self.channels.items():
                signal, measurement = plan.signal(source), marked.get(source)
                item.setText(NAME, signal.name)
                item.setText(UNIT, signal.unit)
                side = "" if measurement is None else "u" if source in measurement.inputs else "y"
                for column, letter in _SIDES.items():
                    item.setCheckState(
                        column, Qt.CheckState.Checked if side == letter else Qt.CheckState.Unchecked
                    )
                item.setText(USE, f"{measurement.purpose.value.capitalize()} ▾" if measurement else "")
            for place, item in self.tables.items():
                item.setText(USE, f"{_use(plan, place)} ▾")

    def edit_output_unit(self) -> None:
        plan = self._editor.plan
        for source in [s for m in plan.measurements for s in m.outputs if not plan.signal(s).unit][:1]:
            self.setCurrentItem(self.channels[source], UNIT)
            self._start_edit(self.currentIndex())

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_F2:
            self._start_edit(self.currentIndex())
        elif event.key() == Qt.Key.Key_Space and self.currentColumn() == USE:
            self._offer_uses(self.currentIndex())
        else:
            super().keyPressEvent(event)

    def _build(self, plan: DataPlan) -> None:
        self.clear()
        self._files, self.channels, self.tables = plan.files, {}, {}
        for number, file in enumerate(plan.files):
            for index, table in enumerate(file.tables):
                first = Source(number, index, 0)
                parent = self.tables[first.place] = QTreeWidgetItem(self, [plan.origin(first)])
                parent.setData(NAME, Qt.ItemDataRole.UserRole, first)
                parent.setToolTip(NAME, plain_tip(f"{plan.origin(first)}: {table.samples:,} samples"))
                font = parent.font(NAME)
                font.setBold(True)
                parent.setFont(NAME, font)
                made = [source for source in _made(plan) if source.place == first.place]
                for source in (*made, *sources_of(plan, number, index)):
                    item = self.channels[source] = QTreeWidgetItem(parent)
                    item.setData(NAME, Qt.ItemDataRole.UserRole, source)
                    item.setFlags(item.flags() | Qt.ItemFlag.ItemIsEditable)
                    channel = plan.channel(source)
                    tip = channel.formula or f"Column {channel.column}: {channel.name}"
                    item.setToolTip(NAME, plain_tip("The step that you described" if source in made else tip))
        self.expandAll()
        if plan.measurements:
            self.scrollToItem(self.channels[plan.measurements[0].sources[0]])

    def _start_edit(self, index: QModelIndex) -> None:
        if index.parent().isValid() and index.column() in (NAME, UNIT):
            self.edit(index)

    def _on_current(self, item: QTreeWidgetItem | None) -> None:
        if item is not None:
            source = _source(item)
            used = [s for m in self._editor.plan.measurements for s in m.sources if s.place == source.place]
            self.picked.emit(used[0] if used and item.parent() is None else source)

    def _on_edit(self, item: QTreeWidgetItem, column: int) -> None:
        plan, source = self._editor.plan, _source(item)
        if column in _SIDES:
            side = _SIDES[column] if item.checkState(column) is Qt.CheckState.Checked else ""
            self._editor.apply(editing.mark(plan, source, side))
        else:
            signal = DataSignal(item.text(NAME).strip() or plan.channel(source).name, item.text(UNIT).strip())
            if signal != replace(plan.signal(source), formula=""):
                self._editor.apply(editing.rename(plan, source, signal))

    def _offer_uses(self, index: QModelIndex) -> None:
        item = self.itemFromIndex(index)
        if index.column() != USE or item is None or not item.text(USE):
            return
        plan, source = self._editor.plan, _source(item)
        if item.parent() is not None:
            choices = [
                (purpose.value.capitalize(), partial(editing.set_channel_purpose, plan, source, purpose))
                for purpose in Purpose
            ]
        else:
            choices = _table_choices(plan, source.place)
        self.menu.clear()
        for text, edit in choices:
            action = self.menu.addAction(text.replace("&", "&&"))
            action.triggered.connect(partial(self._choose, plan, edit))
        self.menu.popup(self.viewport().mapToGlobal(self.visualRect(index).bottomLeft()))

    def _choose(self, plan: DataPlan, edit: partial[DataPlan], _checked: bool = False) -> None:
        if plan is self._editor.session.work.plan:
            self._editor.apply(edit())


def _source(item: QTreeWidgetItem) -> Source:
    return item.data(NAME, Qt.ItemDataRole.UserRole)


def _made(plan: DataPlan) -> set[Source]:
    return {source for m in plan.measurements for source in m.inputs if source.channel == MADE}


def _use(plan: DataPlan, place: Place) -> str:
    own = [plan.measurements[number] for number in editing.users(plan, place)]
    if not own:
        return "Not used"
    return own[0].purpose.value.capitalize() if own[0].places[0] == place else "Joined"


def _table_choices(plan: DataPlan, place: Place) -> list[tuple[str, partial[DataPlan]]]:
    choices = [(use.value.capitalize(), partial(editing.use_table, plan, place, use)) for use in Purpose]
    others = [(n, m) for n, m in enumerate(plan.measurements) if place not in m.places][:_JOIN_CHOICES]
    choices += [
        (f"Join with {plan.origin(m.sources[0])}", partial(editing.join_table, plan, place, n))
        for n, m in others
    ]
    choices.append(("Not used", partial(editing.use_table, plan, place, None)))
    if len(plan.files) > 1:
        choices.append(("Remove this file", partial(editing.remove_file, plan, place[0])))
    return choices
