"""What to measure next: design a test signal, look at it, and save it."""

import math
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHBoxLayout, QSpinBox, QVBoxLayout, QWidget

from nlss_algo.base.errors import NlssError
from nlss_algo.base.limits import MAX_CHANNELS
from nlss_algo.export.signals import save_test_signal
from nlss_algo.model.model import Model
from nlss_algo.prediction.excitation import Excitation, design
from nlss_algo.prediction.shapes import Shape
from nlss_gui.pages.excite.limits import LimitsForm
from nlss_gui.pages.page import Page
from nlss_gui.pages.use.chooser import ModelChooser
from nlss_gui.pages.use.form import Form, chain_tabs, discard, narrow, side_panel
from nlss_gui.plots.plot import Plot
from nlss_gui.plots.series import Axis, Level, Series, time_axis
from nlss_gui.state.jobs import Job
from nlss_gui.state.session import Session
from nlss_gui.widgets.channels import ChannelPicker
from nlss_gui.widgets.controls import block, button, combo, describe, label, link, row, set_item_tips
from nlss_gui.widgets.files import ask_save
from nlss_gui.widgets.theme import Ink

_SHAPES = {
    Shape.STAIRCASE: ("Steps (staircase)", "Long and short steps to many levels. It suits most rigs."),
    Shape.PRBS: ("On and off (PRBS)", "Two levels only: for an on/off drive, or a rig that is linear."),
    Shape.MULTISINE: ("Many sines (multisine)", "Smooth and periodic: for vibrating or electronic rigs."),
}
_BLANK = (
    "Type the lowest and the highest input that your rig may get, and roughly how long it takes to settle."
)
_DESIGNING = "Designing the signal…"


class ExcitePage(Page):
    """What is chosen here belongs to the page, and never changes the project."""

    question = "What should I measure next?"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.excitation: Excitation | None = None
        self._model: Model | None = None
        self._job: Job | None = None
        self._seed = 0
        self.chooser = ModelChooser(self, or_none=True)
        self.shape = narrow(combo("Signal", "The kind of signal.", ((t[0], s) for s, t in _SHAPES.items())))
        set_item_tips(self.shape, (tip for _, tip in _SHAPES.values()))
        self.shape.activated.connect(self._design)
        self.count = QSpinBox(minimum=1, maximum=MAX_CHANNELS)
        describe(self.count, "Number of inputs", "Each input gets a signal of its own; play them together.")
        self.count.valueChanged.connect(lambda: self._use(None))
        self._choices = Form()
        self._choices.add_wide(self.shape)
        self._choices.add_row("Inputs", self.count)
        self.another = link("Another like it", "A second signal, to test the model on.", self._draw_another)
        self.save_button = button("&Save the signal…", "As CSV or WAV.", self._save, primary=True)
        self.input, self.output = ChannelPicker("Input"), ChannelPicker()
        self.played, self.expected = Plot("Signal to play"), Plot("What the model expects")
        self.expected.canvas.setXLink(self.played.canvas)
        for picker in (self.input, self.output):
            picker.changed.connect(self._draw)
        self.hint, self.notes = label(role="empty"), label(role="muted")
        self.hint.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._form_place = QVBoxLayout()
        self.form: LimitsForm | None = None
        self._lay_out()
        session.jobs.changed.connect(self._notice_cancel)

    def refresh(self) -> None:
        chosen = self.chooser.refresh()
        if chosen is not self._model or self.form is None:
            self._use(chosen)

    def _lay_out(self) -> None:
        side, column = side_panel()
        for widget in (
            label("Model", "heading"),
            self.chooser.box,
            self.chooser.button,
            label("Signal", "heading"),
        ):
            column.addWidget(widget)
        column.addWidget(self._choices)
        column.addLayout(self._form_place)
        column.addStretch()
        result = QVBoxLayout()
        result.addWidget(self.notes)
        for stretching in (self.hint, self.expected, self.played):
            result.addWidget(stretching, 1)
        for picker in (self.output, self.input):
            result.addWidget(picker)
        result.addWidget(row(self.another, (QWidget(), 1), self.save_button))
        both = QHBoxLayout()
        both.addWidget(side)
        both.addLayout(result, 1)
        self.body.addLayout(both)

    def _use(self, model: Model | None) -> None:
        """Limits that the user typed protect the rig, so they stay when another model of it comes."""
        old, self._model = self._model, model
        if not (old and model and _signals(old) == _signals(model)):
            discard(self.form)
            self.form = LimitsForm(model, self.count.value())
            self.form.changed.connect(self._design)
            self._form_place.addWidget(self.form)
            chain_tabs(self._choices, self.form)
        self.answer.show_model(model)
        self._choices.show_row(self.count, model is None)
        self._design()

    def _draw_another(self) -> None:
        self._seed += 1
        self._design()

    def _design(self) -> None:
        assert self.form is not None
        self.session.jobs.cancel(self._job)
        self._job = None
        try:
            if self.form.is_blank:
                raise NlssError(_BLANK)
            task = partial(design, self.form.read(self.shape.currentData(), self._seed), self._model)
        except NlssError as error:
            self._show(None, str(error))
            return
        self._job = self.session.jobs.start("Designing", task, self._show, on_error=partial(self._show, None))
        self._show(None, _DESIGNING)

    def _notice_cancel(self) -> None:
        if self._job is not None and self._job.cancelled and self.hint.text() == _DESIGNING:
            self.hint.setText("The design was cancelled. Change a choice to run it again.")

    def _show(self, excitation: Excitation | None, hint: str = "") -> None:
        self.excitation = excitation
        self.say(excitation.instruction if excitation else "")
        self.hint.setText(hint)
        self.hint.setVisible(excitation is None)
        self.notes.setText("\n".join(excitation.notes if excitation else ()))
        self.notes.setVisible(bool(self.notes.text()))
        expected = excitation is not None and excitation.expected is not None
        self.played.setVisible(excitation is not None)
        self.expected.setVisible(expected)
        self.input.set_signals(excitation.inputs if excitation else ())
        self.output.set_signals(self._model.outputs if self._model and expected else ())
        block(self.save_button, "" if excitation else "There is no signal yet. Give its limits first.")
        block(self.another, "" if excitation or hint == _DESIGNING else "There is no signal yet.")
        self._draw()

    def _draw(self) -> None:
        excitation = self.excitation
        if excitation is None:
            self.played.clear()
            self.expected.clear()
            return
        axis, time = time_axis(len(excitation.u), excitation.sample_rate)
        if self._model is not None and excitation.expected is not None:
            output, values = self._model.outputs[self.output.index], excitation.expected[:, self.output.index]
            limits = [Level("Limits", end) for end in excitation.output_limits[self.output.index]]
            limits = [level for level in limits if math.isfinite(level.value)]
            self.expected.draw(
                axis, Axis(output.name, output.unit), [Series("", time, values, Ink.OPTIMIZED)], limits
            )
        signal, values = excitation.inputs[self.input.index], excitation.u[:, self.input.index]
        self.played.draw(axis, Axis(signal.name, signal.unit), [Series("", time, values)])

    def _save(self) -> None:
        signal = self.excitation
        if signal is None:  # the "Save somewhere else" button may be pressed after the signal is gone
            return
        filters = "CSV table (*.csv);;WAV sound file (*.wav)"
        if path := ask_save(self, "Save the signal", f"{signal.shape.value}.csv", filters):
            task = partial(save_test_signal, path, signal.inputs, signal.u, signal.sample_rate)
            done = f"The signal was saved as '{path}'. "
            self.session.write_file(path, task, lambda how: self.session.inform(done + how), self._save)


def _signals(model: Model) -> object:
    return model.inputs, model.outputs, model.sample_rate
