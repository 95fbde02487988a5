"""Step 5: the linear and the initialized model, run freely beside the measured output."""

from nlss_algo.model.model import Stage
from nlss_algo.workflow.work import Step, Work
from nlss_gui.pages.steps.base import StepPage, plain_outlook
from nlss_gui.plots.comparison import SimulationView
from nlss_gui.plots.runs import stage_entries
from nlss_gui.plots.wording import Errors
from nlss_gui.state.remedies import named_in
from nlss_gui.state.session import Session


class SimulatePage(StepPage):
    question = "Does the model follow the measurements?"
    step = Step.SIMULATE
    invitation = "The model is run on the measured input alone, and compared with the measured output."
    run_text = "Build the model and simulate it"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.view = SimulationView(session)
        self.toolbar.insertWidget(0, self.view.pickers)
        self.body.addWidget(self.view)

    def refresh(self) -> None:
        super().refresh()
        self.view.pickers.setVisible(not self.is_empty)

    def show_result(self, work: Work, errors: Errors) -> None:
        assert work.dataset is not None
        linear, initialized = (work.fits[stage].validation for stage in (Stage.LINEAR, Stage.INITIALIZED))
        outlook = plain_outlook(work, "The next step optimizes it, and compares it with plain models.")
        outlook = outlook or "The next step optimizes all parameters together, which usually gains much more."
        if initialized.diverged:
            outlook = "Try a larger λ, use fewer neurons, or choose a bounded family."
        self.say(
            f"The initialized model's validation error is {errors.against_linear(initialized, linear)}."
            + (errors.floor_remark(initialized) or f" {outlook}"),
            *named_in(outlook, self.session),
        )
        self.view.show_models(work.dataset, stage_entries(work, Stage.LINEAR, Stage.INITIALIZED))
