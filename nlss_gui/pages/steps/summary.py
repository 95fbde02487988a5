"""The finished model in figures and words: its errors, its stability and why the work stopped."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QVBoxLayout

from nlss_algo.data.table import WARNING
from nlss_algo.workflow.ranking import HEADINGS, ranking
from nlss_algo.workflow.work import Work
from nlss_gui.plots.wording import error_text, sized_structure_text, stage_name
from nlss_gui.state import actions
from nlss_gui.state.remedies import named_in
from nlss_gui.state.session import Session
from nlss_gui.widgets.channels import ChannelPicker
from nlss_gui.widgets.controls import Scrolling, block, button, label, row
from nlss_gui.widgets.notes import without_flags
from nlss_gui.widgets.remedy_bar import RemedyBar
from nlss_gui.widgets.table import Table

_MARGINS = 32  # pixels, with room for the scroll bar


class Summary(Scrolling):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.setAccessibleName("Summary of the model")
        self._session, self._work = session, Work()
        self.remedies = RemedyBar()
        self.output = ChannelPicker()
        self.output.changed.connect(self._fill_table)
        self.table = Table("Errors", "The root-mean-square error of each stage.")
        self.candidates = Table("Candidates", "The models that competed. The one in use is in bold.")
        self.take = button("&Use the selected model", "Go on with this candidate instead.", self._take)
        self.candidates.itemSelectionChanged.connect(self._offer)
        self._ranking = [label("Candidates", "heading"), self.candidates, self.take]
        self.parts = label(role="muted")
        self.structure, self.stability, self.remarks = label(), label(), label()
        layout = QVBoxLayout(self.content)
        layout.setContentsMargins(8, 0, 4, 0)
        layout.setSpacing(3)
        for widget in self._ranking:
            layout.addWidget(widget)
        layout.addWidget(row((label("Errors of each stage (RMSE)", "heading", wrap=False), 1), self.output))
        layout.addWidget(self.table)
        layout.addWidget(self.parts)
        for title, text in (
            ("Model", self.structure),
            ("Stability", self.stability),
            ("Remarks", self.remarks),
        ):
            layout.addSpacing(6)
            layout.addWidget(label(title, "heading"))
            layout.addWidget(text)
        layout.addWidget(self.remedies)
        layout.addStretch()
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)  # for scrolling with the keys

    def show_work(self, work: Work) -> None:
        result = work.optimization
        assert result is not None
        self._work, model = work, result.fit.model
        several = ["All"] if len(model.outputs) > 1 else []
        self.output.set_names([*several, *(signal.name for signal in model.outputs)])
        self._fill_table()
        rows = [[kind.removesuffix(" (chosen)"), *rest] for kind, *rest in ranking(result)]
        self.candidates.fill(["Model", *HEADINGS[1:]], rows, self._in_use if rows else None)
        self.candidates.fit_height(len(rows))
        self.candidates.fit_width()
        self.setMinimumWidth(max(self.minimumWidth(), self.candidates.minimumWidth() + _MARGINS))
        for widget in self._ranking:
            widget.setVisible(bool(rows))
        self._offer()
        chosen = "The validation data guided the choices, so their error is somewhat optimistic."
        if result.fit.refitted:
            chosen = "The validation error was measured before the final fit, which used those data too."
        if result.fit.test is None:
            self.parts.setText(f"{chosen} For an independent check, add a test range on the Load data page.")
        else:
            self.parts.setText(f"The test data guided no choice; {result.fit.test.start}.")
        self.structure.setText(f"{sized_structure_text(model)}.")
        self.stability.setText(result.stability)
        # The answer above, and "Is my model good?", give the warnings.
        remarks = dict.fromkeys([result.reason, *(n for n in model.notes if not n.startswith(WARNING))])
        self.remarks.setText("\n".join(without_flags(text) for text in remarks if text != result.stability))
        said = " ".join(part.text() for part in (self.parts, self.stability, self.remarks))
        self.remedies.offer(named_in(said, self._session))

    @property
    def _in_use(self) -> int | None:
        result = self._work.optimization
        return (
            next((k for k, fit in enumerate(result.candidates) if fit is result.fit), None)
            if result
            else None
        )

    @property
    def _selected(self) -> int | None:
        return next((index.row() for index in self.candidates.selectionModel().selectedRows()), None)

    def _offer(self) -> None:
        block(self.take, "Select another candidate first." if self._selected in (None, self._in_use) else "")

    def _take(self) -> None:
        if self._work.optimization and self._selected is not None and not self._session.busy:
            self._session.run([actions.adoption(self._work.optimization.candidates[self._selected])])

    def _fill_table(self) -> None:
        output = self.output.index - 1 if self.output.index else None
        rows = [
            [
                "Predictor" if fit.model.horizon else stage_name(stage, fit.model).removesuffix(" model"),
                *(
                    error_text(s, fit.model.outputs, output)
                    for s in (fit.estimation, fit.validation, fit.test)
                    if s
                ),
            ]
            for stage, fit in self._work.fits.items()
        ]
        headers = ["Model", "Estimation", "Validation", "Test"][: max(map(len, rows))]
        self.table.fill(headers, rows, bold=len(rows) - 1)
        self.table.fit_height(len(rows))
        self.table.fit_width()
        self.setMinimumWidth(self.table.minimumWidth() + _MARGINS)
