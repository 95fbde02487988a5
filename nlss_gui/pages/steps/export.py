"""Step 7: whether the model can be used, how it fits, what the rig does, and the files to take away."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QApplication, QMenu, QTabWidget, QVBoxLayout, QWidget

from nlss_algo.base.progress import Progress
from nlss_algo.explain.facts import Facts, typical_facts
from nlss_algo.export import FORMATS
from nlss_algo.export.code.accuracy import accuracy_sentences
from nlss_algo.export.code.description import Description
from nlss_algo.export.formats import save_described
from nlss_algo.model.model import Stage
from nlss_algo.model.physics import Physics
from nlss_algo.model.trust import Answer
from nlss_algo.workflow.work import Step, Work
from nlss_gui.pages.quality.base import ReviewPage
from nlss_gui.pages.reporting import ReportDialog
from nlss_gui.pages.rig.summary import RigSummary
from nlss_gui.pages.steps.code_options import CodeOptions
from nlss_gui.plots.comparison import SimulationView
from nlss_gui.plots.review import FIT_MEANING
from nlss_gui.state.places import Place
from nlss_gui.state.session import Session
from nlss_gui.widgets.controls import button, label, link
from nlss_gui.widgets.files import ask_save
from nlss_gui.widgets.flow import flow
from nlss_gui.widgets.physics import ConstantsView
from nlss_gui.widgets.table import Table

_MODEL_FILES = (".mat", ".npz")
_CHECKS = {
    ".fmu": " Import it as an FMU for co-simulation.",
    ".m": " To check them, run {name}('check') in MATLAB or Octave.",
    ".py": " Run the file to check it against the app's output.",
    ".c": " The top of either file says how to call and check the code.",
    ".st": " The top of the file says how to call the function block.",
}
_LINKS = {
    Place.QUALITY: "See the evidence behind the answer.",
    Place.RIG: "Step responses, the transfer function, and other operating points.",
    Place.USE: "Run this model on new data.",
}
_DOUBTED = "These figures come from that model, so they may be wrong:"


class ExportPage(ReviewPage):
    question = "Can I use this model?"

    def __init__(self, session: Session) -> None:
        super().__init__(session, SimulationView(session, errors=False, band=True))
        self.table = Table("Errors of the stages", FIT_MEANING)
        self.caption, self.constants = label(role="muted"), ConstantsView()
        self.tabs = QTabWidget()
        self.tabs.tabBar().setAccessibleName("Views")
        self.rig, self.facts = RigSummary(session, self.tabs), label()
        self.rig.described.connect(self._follow_output)
        self.simulation.channel.changed.connect(self._describe_output)
        self.save_button = button(
            "&Save the model…",
            "A .mat file for MATLAB, or a .npz file for Python. Both open in this app again.",
            partial(self._save_model, _MODEL_FILES),
            primary=True,
        )
        self.code_button = button(
            "Export as &code", "An FMU or code that runs the model without this app.", lambda: None
        )
        self.code_menu = QMenu(self)
        for suffix in _CHECKS:
            self.code_menu.addAction(f"{FORMATS[suffix]} ({suffix})…", partial(self._save_model, [suffix]))
        self.code_menu.addSeparator()
        self.options_action = self.code_menu.addAction("", self._ask_options)
        self.code_menu.aboutToShow.connect(self._name_options)
        self._chosen: Description | None = None
        self.code_button.setMenu(self.code_menu)
        self.report_button = button(
            "PDF &report…",
            "The answer, the facts about your rig, the plots and the equations, for your notebook.",
            self._report,
        )
        self.command_button = button(
            "Copy as co&mmand",
            "Copy the nlss command that repeats this identification, without any Continue or Make smaller.",
            self._copy_command,
        )
        self.links = {
            place: link(place.value, tip, partial(session.go, place)) for place, tip in _LINKS.items()
        }
        self._lay_out()

    def _lay_out(self) -> None:
        stages = QWidget()
        layout = QVBoxLayout(stages)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.table)
        layout.addWidget(self.caption)
        layout.addStretch()
        self.tabs.addTab(self.simulation, "Fit")
        self.tabs.addTab(stages, "Errors")
        self.tabs.addTab(self.constants, "Constants")
        self.tabs.setCornerWidget(self.simulation.pickers)
        saving = (self.save_button, self.code_button, self.report_button, self.command_button)
        self.body.addWidget(flow(*saving, None, *self.links.values()))
        self.body.addWidget(self.facts)
        self.body.addWidget(self.rig, 1)

    def refresh(self) -> None:
        session, work = self.session, self.session.work
        if work.is_done(Step.EXPORT):
            assert work.optimization is not None
            self.show_work()
            self.rig.set_model(work.optimization.fit.model)
            self._show_constants(work.optimization.fit.model.physics)
            self._tell_facts()
            return
        self.review = None
        self.rig.set_model(None)
        if session.busy:
            self.show_empty("The model is being made. It can be saved as soon as that ends.")
        elif work.plan is None:
            self.show_empty(
                "There is no model to export yet.", "Go to Load data", partial(session.go, Place.LOAD)
            )
        else:
            text = "There is no finished model to export yet."
            if work.is_out_of_date(Step.EXPORT):
                text = "Something has changed since the last model was made."
            self.show_empty(text, "Run the remaining steps", partial(session.run_to, Step.EXPORT))
            self.offer_last_model()

    def draw_review(self) -> None:
        review = self.review
        headers, rows = review.stage_table(self.output) if review else ([], [])
        self.table.fill(headers, rows, bold=len(rows) - 1)
        self.table.fit_height(len(Stage))
        self.caption.setText(review.provenance if review else "")

    def _show_constants(self, physics: Physics | None) -> None:
        self.tabs.setTabVisible(self.tabs.indexOf(self.constants), physics is not None)
        if physics is not None:
            self.constants.show_constants(physics)

    def _follow_output(self) -> None:
        self._tell_facts()
        if self.output:
            self._describe_output()

    def _describe_output(self) -> None:
        """The facts are those of the way from the first input to the output that the plot shows."""
        result, output = self.session.work.optimization, self.output

        def show(facts: Facts) -> None:
            if result is self.session.work.optimization and output == self.output:
                self.rig.show_facts(facts)
                self._tell_facts()

        if result is not None:
            self.session.jobs.start("", lambda _: typical_facts(result.fit.model, output), show)

    def _tell_facts(self) -> None:
        result, text = self.session.work.optimization, self.rig.text
        doubted = result is not None and result.fit.model.trust == Answer.NO.value
        self.facts.setText(f"{_DOUBTED * doubted} {text.sentence}".lstrip() if text else "")

    def _stem(self) -> str:
        """A suggested file name, with an ending that keeps it from being the name of the data file."""
        plan, project = self.session.work.plan, self.session.path
        stem = project.stem if project else Path(plan.files[0].name).stem if plan and plan.files else "nlss"
        return f"{stem}_model"

    def _ask(self, title: str, kinds: dict[str, str]) -> Path | None:
        filters = ";;".join(f"{kind} (*{suffix})" for suffix, kind in kinds.items())
        return ask_save(self, title, self._stem() + next(iter(kinds)), filters)

    def _description(self) -> Description:
        """The options that were chosen last hold for the same model, and for others of its sample rate."""
        model, chosen = self.session.work.fits[Stage.OPTIMIZED].model, self._chosen
        if chosen is None or chosen.model.sample_rate != model.sample_rate:
            return Description(model)
        return chosen if chosen.model is model else replace(chosen, model=model)

    def _name_options(self) -> None:
        description = self._description()
        time = f"{description.sample_time:.6g} s" if description.sample_time else "not known"
        precision = "single" if description.single else "double"
        self.options_action.setText(f"Sample time and precision ({time}, {precision})…")

    def _ask_options(self) -> None:
        def keep(description: Description) -> None:
            self._chosen = description
            self.session.inform("Now choose the format under 'Export as code'.")

        CodeOptions(self, self.session, self._description(), keep).open()

    def _save_model(self, suffixes: Sequence[str]) -> None:
        description = self._description()
        if suffixes[0] in _MODEL_FILES:
            description = Description(description.model)
        if path := self._ask("Save the model", {suffix: FORMATS[suffix] for suffix in suffixes}):
            self.session.write_file(
                path,
                lambda _: (save_described(description, path), accuracy_sentences(description)),
                lambda result: self._saved(*result),
                partial(self._save_model, suffixes),
            )

    def _report(self) -> None:
        ReportDialog(self, self.session.work.fits[Stage.OPTIMIZED].model, self._stem(), details=True).open()

    def _saved(self, files: Sequence[Path], remarks: Sequence[str] = ()) -> None:
        names, first = ", ".join(f"'{file.name}'" for file in files), files[0]
        check = _CHECKS.get(first.suffix.lower(), "").format(name=first.stem)
        self.session.inform(" ".join([f"Saved {names} in '{first.parent}'.{check}", *remarks]))

    def _copy_command(self) -> None:
        def copy(command: str) -> None:
            QApplication.clipboard().setText(command)
            self.session.inform(f"Copied to the clipboard: {command}")

        self.session.jobs.start("", partial(_command, self.session.work), copy)


def _command(work: Work, _progress: Progress) -> str:
    from nlss_algo.cli.command import command_line

    return command_line(work)
