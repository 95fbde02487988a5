"""What does my rig do? The figures, plots and blocks of a model, at an operating point that can be moved."""

from functools import partial
from typing import Any

import numpy as np

from nlss_algo.base.progress import Progress
from nlss_algo.explain.facts import Facts, facts_at
from nlss_algo.export.linearization import LINEAR_FORMATS, save_linearization
from nlss_algo.model.model import Model
from nlss_gui.pages.page import Page
from nlss_gui.pages.rig.point import PointControl
from nlss_gui.pages.rig.summary import RigSummary
from nlss_gui.pages.rig.views import PathViews
from nlss_gui.pages.use.chooser import ModelChooser
from nlss_gui.state.jobs import Job
from nlss_gui.state.session import Session
from nlss_gui.widgets.channels import ChannelPicker
from nlss_gui.widgets.controls import block, button, labelled
from nlss_gui.widgets.files import ask_save

_MODEL_LETTERS = 16


class RigPage(Page):
    """What is chosen here belongs to the page, and never changes the project."""

    question = "What does my rig do?"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._model: Model | None = None
        self._job: Job | None = None
        self._moved_again = False
        self.chooser = ModelChooser(self)
        self.chooser.box.setMinimumContentsLength(_MODEL_LETTERS)
        self.input, self.output = ChannelPicker("Input"), ChannelPicker()
        tip = "State space and transfer function at this operating point, for controller design."
        self.save_button = button("&Save the linear model…", tip, self._save, primary=True)
        self.point, self.views = PointControl(), PathViews()
        self.summary = RigSummary(session, self.views)
        for widget in (labelled(self.chooser.box), self.chooser.button, self.input, self.output):
            self.toolbar.addWidget(widget)
        self.toolbar.addStretch(1)
        self.toolbar.addWidget(self.save_button)
        self.body.addWidget(self.point)
        self.body.addWidget(self.summary, 1)
        for signal in (self.input.changed, self.output.changed, self.point.moved, self.views.currentChanged):
            signal.connect(lambda *_: self._update())
        self.point.refused.connect(session.warn)
        self.summary.described.connect(self._start_at)
        self.summary.parts_changed.connect(lambda: self.views.show_curves(self._model, self.summary.parts))

    def refresh(self) -> None:
        chosen = self.chooser.refresh()
        if chosen is not self._model:
            self._use(chosen)
        for widget in (self.chooser.box.parentWidget(), self.chooser.button, self.save_button):
            if widget is not None:
                widget.setVisible(chosen is not None)
        if chosen is None:
            self.show_empty("Build a model first, or open a saved one.", "Open a model…", self.chooser.ask)
        else:
            self.answer.show_model(chosen)
            self.show_body()

    def _use(self, model: Model | None) -> None:
        if model is self._model:
            return
        self.session.jobs.cancel(self._job)
        self._model, self._job, self._moved_again = model, None, False
        self.point.set_point(None, np.zeros(0))
        self.input.set_signals(model.inputs if model else ())
        self.output.set_signals(model.outputs if model else ())
        self.say("")
        block(self.save_button, "The operating point is still being worked out.")
        self.views.clear_all()
        self.views.show_physics(model.physics if model else None)
        self.summary.set_model(model)

    def _start_at(self, facts: Facts) -> None:
        self.point.set_point(facts.model, facts.point.u)
        block(self.save_button, "")
        self._update()

    def _update(self) -> None:
        """One piece of work runs at a time, so that a dragged slider is followed and nothing piles up."""
        model, u, tab = self._model, self.point.u, self.views.currentIndex()
        self._moved_again = self._job is not None and not self._job.cancelled
        if model is None or not len(u) or self._moved_again:
            return
        path = (self.input.index, self.output.index)

        def work(_: Progress) -> tuple[Facts, Any]:
            facts = facts_at(model, u, [path])
            return facts, self.views.work(tab, facts)

        self._job = self.session.jobs.start("", work, lambda result: self._show(tab, *result))

    def _show(self, tab: int, facts: Facts, result: Any) -> None:
        self._job = None
        if self._moved_again:
            self._update()
        self.summary.show_facts(facts)
        self.say(self.summary.text.sentence if self.summary.text else "")
        self.views.draw(tab, facts, result)

    def _save(self) -> None:
        # The "Save somewhere else" button may be pressed after the model is gone.
        if self._model is None or not len(self.point.u):
            return
        filters = ";;".join(f"{name} (*{suffix})" for suffix, name in LINEAR_FORMATS.items())
        if path := ask_save(self, "Save the linear model", "linear.mat", filters):
            save = partial(save_linearization, self._model, self.point.u, path)
            done = f"The linear model was saved as '{path}'. Help shows how to use it."
            self.session.write_file(path, lambda _: save(), lambda _: self.session.inform(done), self._save)
