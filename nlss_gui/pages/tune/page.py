"""Tune a controller: PID settings for a model, from calm to fast, in the form of the user's controller."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSlider

from nlss_algo.base.errors import NlssError
from nlss_algo.control.code import CODE_FORMATS, save_controller
from nlss_algo.control.forms import FORMS
from nlss_algo.control.kept import KeptController, kept_for
from nlss_algo.control.pid import Kind
from nlss_algo.control.plant import refusal_of
from nlss_algo.control.tuning import Tuning, usual_robustness
from nlss_algo.control.wishes import Conditions, Wishes
from nlss_algo.control.wording import in_words
from nlss_algo.model.model import Model
from nlss_gui.pages.page import Page
from nlss_gui.pages.tune.forms import RangeForm, TodayForm
from nlss_gui.pages.tune.sweep import Sweep
from nlss_gui.pages.tune.view import TuningView
from nlss_gui.pages.use.chooser import ModelChooser
from nlss_gui.pages.use.form import discard, narrow
from nlss_gui.pages.use.opening import models_of
from nlss_gui.state.session import Session
from nlss_gui.widgets.channels import ChannelPicker
from nlss_gui.widgets.controls import block, button, combo, describe, label, labelled, row
from nlss_gui.widgets.files import ask_save

_WORKING = "Working out the settings…"
_KEEP, _DROP = "&Keep in the project", "&Kept; remove it"


class TunePage(Page):
    """What is chosen here changes the project only when the settings are kept."""

    question = "How should I set my controller?"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.tuning: Tuning | None = None
        self._model: Model | None = None
        self._input: int | None = None  # None until the user chooses one
        self.range: RangeForm | None = None
        self.today: TodayForm | None = None
        self.sweep, self.view = Sweep(session.jobs), TuningView()
        self.chooser = ModelChooser(self)
        self.output, self.input = ChannelPicker("Output"), ChannelPicker("Input")
        kinds = [("Recommended", None), *((kind.name, kind) for kind in Kind)]
        self.kind = combo("Type", "PI is recommended unless derivative action is clearly better.", kinds)
        forms = ((form.title, name) for name, form in FORMS.items())
        self.form = narrow(
            combo("Controller", "The form and the units in which your controller takes its settings.", forms)
        )
        for box, letters in ((self.chooser.box, 12), (self.form, 24)):
            box.setMinimumContentsLength(letters)
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setMaximum(len(Sweep.positions) - 1)
        self.slider.setPageStep(1)
        self.slider.setTickPosition(QSlider.TickPosition.TicksBelow)
        describe(
            self.slider,
            "From calm to fast",
            "Calm settings tolerate more change in the rig; fast ones correct sooner.",
        )
        self.robustness = label(role="muted", wrap=False)
        self.keep_button = button(
            _KEEP, "Kept settings are saved with the project, and appear in its report.", self._keep
        )
        self.save_button = button(
            "&Save as code…", "As C, Python or Structured Text.", self._save, primary=True
        )
        self._lay_out()
        self.output.changed.connect(self._choose_output)
        self.input.changed.connect(self._choose_input)
        self.kind.activated.connect(self._start)
        self.form.activated.connect(self._choose_form)
        self.slider.valueChanged.connect(self._show)
        self.sweep.arrived.connect(self._show)

    def refresh(self) -> None:
        chosen = self.chooser.refresh()
        if chosen is None or chosen is not self._model:
            self._use(chosen)
        self._show_buttons()

    def _lay_out(self) -> None:
        self._choices = (labelled(self.kind), labelled(self.form))
        self._of_models = (labelled(self.chooser.box), self.chooser.button)
        for widget in (*self._of_models, self.output, self.input, *self._choices):
            self.toolbar.addWidget(widget)
        self.toolbar.addStretch(1)
        calm, fast = label("&Calm", wrap=False), label("Fast", wrap=False)
        calm.setBuddy(self.slider)
        self.body.addWidget(
            row(calm, (self.slider, 1), fast, self.robustness, self.keep_button, self.save_button)
        )
        self.body.addWidget(self.view, 1)

    def _use(self, model: Model | None) -> None:
        """What the user typed describes the rig, so it stays for another model of the same channels."""
        old, self._model, self.tuning = self._model, model, None
        refusal = refusal_of(model) if model else ""
        usable = None if refusal else model
        for widget in (*self._of_models, *self._choices):
            widget.setVisible((model if widget in self._of_models else usable) is not None)
        self.output.set_signals(usable.outputs if usable else ())
        self.input.set_signals(usable.inputs if usable else ())
        if usable is None:
            self.sweep.stop()
            if model is None:
                self.show_empty(
                    "Build a model first, or open a saved one.", "Open a model…", self.chooser.ask
                )
            else:
                self.show_empty(refusal)
            return
        self.show_body()
        self.answer.show_model(usable)
        same_rig = (
            old and not refusal_of(old) and (old.inputs, old.outputs) == (usable.inputs, usable.outputs)
        )
        if same_rig and self._kept is None:
            self.slider.setValue(Sweep.positions.index(usual_robustness(usable)))
            self._start()
        else:
            self._choose_output()

    @property
    def _kept(self) -> KeptController | None:
        return (
            kept_for(self.session.project.controllers, self._model).get(self.output.index)
            if self._model
            else None
        )

    def _choose_output(self) -> None:
        kept = self._kept
        self._begin(
            kept.wishes if kept else Wishes(Conditions(self.output.index), form=self.form.currentData())
        )

    def _choose_input(self) -> None:
        self._begin(Wishes(Conditions(self.output.index, self.input.index), form=self.form.currentData()))

    def _begin(self, wishes: Wishes) -> None:
        """Set all controls to these wishes."""
        assert self._model is not None
        self.sweep.stop()
        self._input = wishes.conditions.input
        self.input.box.setCurrentIndex(self._input or 0)
        self.kind.setCurrentIndex([None, *Kind].index(wishes.kind))
        self.form.setCurrentIndex(max(self.form.findData(wishes.form), 0))
        robustness = wishes.robustness or usual_robustness(self._model)
        self._build_forms(wishes)
        self.slider.setValue(
            min(range(len(Sweep.positions)), key=lambda k: abs(Sweep.positions[k] - robustness))
        )
        self._start()

    def _build_forms(self, wishes: Wishes) -> None:
        assert self._model is not None
        discard(self.range)
        self.range = RangeForm(self._model, self.input.index, wishes)
        self.range.changed.connect(self._start)
        self.view.range_place.insertWidget(0, self.range)
        self._build_today(wishes.today)

    def _build_today(self, values: Sequence[float | None]) -> None:
        assert self._model is not None and self.range is not None
        form = FORMS[self.form.currentData()]
        discard(self.today)
        self.today = TodayForm(self._model, self.input.index, self.output.index, form, values)
        self.today.changed.connect(self._start)
        self.view.today_place.insertWidget(0, self.today)
        self.range.show_form(form)

    def _choose_form(self) -> None:
        self._build_today(())  # the same numbers would mean something else in another form
        self._start()

    def _start(self) -> None:
        assert self._model is not None and self.range is not None and self.today is not None
        try:
            cycle, noise, *spans = self.range.numbers()
            conditions = Conditions(self.output.index, self._input, *self.range.ranges(), cycle, noise)
            choices = self.kind.currentData(), None, self.form.currentData()
            wishes = Wishes(conditions, *choices, spans[0], spans[1], self.today.values())
        except NlssError as error:
            self.sweep.refuse(str(error))
            return
        self.sweep.wanted = Sweep.positions[self.slider.value()]
        self.sweep.start(self._model, wishes, self._kept)
        self._show()

    def _show(self) -> None:
        self.sweep.wanted = Sweep.positions[self.slider.value()]
        self.robustness.setText(f"(robustness {self.sweep.wanted:.1f})")
        result = self.sweep.result
        self.tuning = tuning = result if isinstance(result, Tuning) else None
        if tuning is None:
            self.say(_WORKING if result is None else str(result))
            self.view.show_nothing(_WORKING if result is None else "There are no settings for these choices.")
        else:
            account = in_words(tuning)
            self.say(account.sentence)
            self.view.show_tuning(tuning, account)
            if tuning.plant.loop.input != self.input.index:
                self.input.box.setCurrentIndex(tuning.plant.loop.input)
                self._build_forms(tuning.wishes)  # for the units of that input
            assert self.range is not None
            self.range.show_taken(tuning)
        self._show_buttons()

    @property
    def _is_kept(self) -> bool:
        return self.tuning is not None and self._kept is not None and self._kept.wishes == self.tuning.wishes

    def _show_buttons(self) -> None:
        missing = "" if self.tuning else "There are no settings yet."
        is_own = any(entry.model is self._model for entry in models_of(self.session.project))
        self.keep_button.setText(_DROP if self._is_kept else _KEEP)
        block(self.keep_button, missing or "This model is not part of the open project." * (not is_own))
        block(self.save_button, missing)

    def _keep(self) -> None:
        if self.tuning is not None:
            tuning, old = self.tuning, self._kept
            new = (
                []
                if self._is_kept
                else [KeptController(tuning.plant.model.dynamics, tuning.wishes, tuning.new.pid)]
            )
            self.session.set_controllers(
                [*(one for one in self.session.project.controllers if one is not old), *new]
            )

    def _save(self) -> None:
        # The "Save somewhere else" button may be pressed after the settings are gone.
        if (tuning := self.tuning) is None:
            return
        filters = ";;".join(f"{name} (*{suffix})" for suffix, name in CODE_FORMATS.items())
        if path := ask_save(self, "Save the controller", "controller.h", filters):
            save = partial(save_controller, tuning, path)
            done = f"The controller was saved as '{path}'. Its first lines say how to use it."
            self.session.write_file(path, lambda _: save(), lambda _: self.session.inform(done), self._save)
