"""Step 6: the optimization or the automatic search as it runs, its result, and pruning."""

from functools import partial

from nlss_algo.base.limits import MAX_PARAMETERS
from nlss_algo.model.model import Fit, Model, Stage
from nlss_algo.workflow.ranking import described, expected_text, kind_of, why_it_won
from nlss_algo.workflow.results import Iteration
from nlss_algo.workflow.work import Step, Work
from nlss_gui.pages.steps.base import StepPage
from nlss_gui.pages.steps.candidates import NEURONS, Candidate, Candidates, finished
from nlss_gui.pages.steps.summary import Summary
from nlss_gui.plots.comparison import SimulationView
from nlss_gui.plots.errors import stage_level
from nlss_gui.plots.learning import draw_iterations, draw_rounds, draw_search, leader
from nlss_gui.plots.plot import Plot
from nlss_gui.plots.runs import Entry, stage_entries
from nlss_gui.plots.wording import Errors, outcome_text, structure_text
from nlss_gui.state import actions
from nlss_gui.state.best import physical_model
from nlss_gui.state.places import Place
from nlss_gui.state.session import Session
from nlss_gui.widgets.controls import block, button, row
from nlss_gui.widgets.fields import NumberField
from nlss_gui.widgets.footer import BUSY
from nlss_gui.widgets.theme import Ink

_PROGRESS_TAB, _SIMULATION_TAB, _PRUNING_TAB = range(3)
_MOST_ITERATIONS = 100_000
_PLAIN = "This is a plain model, which is fully optimized and has no neurons to remove."
_PHYSICAL = "This is a physical model. Change it or fit it again on the Physical model page."
_WIDE = "This is a wide network, which is too large to be optimized further or made smaller."


class OptimizePage(StepPage):
    question = "How good can the model get?"
    step = Step.OPTIMIZE
    invitation = (
        "All parameters are tuned together, so that the simulation matches the measured output. Unless "
        "you have fixed the number of states or the nonlinear parts, plain models are tried too, and the "
        "best model is kept."
    )
    run_text = "Optimize"
    runs_on_change = False  # it can take minutes

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.add_setting(
            "regularization",
            "Regularization",
            NumberField((0.0, 0.1, 1.0, 10.0), 0.0, 1e6),
            "Keeps the model close to the linear one, which prevents overfitting on short or noisy data. "
            "0 is none, and 1 is moderate.",
            expert=True,
        )
        self.add_setting(
            "iterations",
            "Maximum iterations",
            NumberField((20, 50, 100, 200, 500, 1000), 1, _MOST_ITERATIONS),
            "The optimization ends after this many steps, or sooner if it no longer improves.",
            expert=True,
        )
        self.curve, self.summary, self.view = Plot(), Summary(session), SimulationView(session)
        self.preview = SimulationView(session, errors=False)
        self.preview.output.set_title("The best model so far")
        self.pruned = Candidates("Smaller models", NEURONS, "Use this model")
        self.tabs = self.add_tabs(
            {
                "Progress": [(self.preview, 6), (self.curve, 5), (self.summary, 3)],
                "Simulation": [self.view],
                "Smaller models": [self.pruned],
            }
        )
        self.go_on = button(
            "&Continue", "Optimize further from this model.", lambda: session.run([actions.OPTIMIZE])
        )
        self.prune = button(
            "&Make smaller",
            "Remove the neurons that matter least (pruning), and pick from the smaller models.",
            self._prune,
        )
        self.check = button(
            "Is my model &good?", "Check the model, and get advice.", partial(session.go, Place.QUALITY)
        )
        self._actions = row(self.go_on, self.prune, self.check)
        self.toolbar.insertWidget(0, self._actions)
        self.toolbar.addWidget(self.view.pickers)
        self.tabs.currentChanged.connect(self._show_controls)

    def refresh(self) -> None:
        super().refresh()
        self.expert.setVisible(physical_model(self.session.work) is None)
        self._show_controls()

    def show_live(self, work: Work, errors: Errors) -> None:
        history, first = self.arrived(Iteration), self._show_preview(work)
        if self.session.running is actions.SEARCH:
            score = first.validation if first else None
            draw_search(self.curve, history, None, errors, now=self.session.seconds_running, first=score)
            if first is None:
                self.say("Trying the simplest models…")
            elif first.model.judgement is None:
                self.say(f"{structure_text(first.model)}: this is a first model. The search goes on…")
            else:
                self.say(f"Expected error so far: {expected_text(first.model)}. Stop keeps that model.")
        else:
            earlier = work.optimization
            history = [*(earlier.history if earlier and not earlier.automatic else ()), *history]
            scores = {
                stage: fit.validation for stage, fit in work.fits.items() if stage is not Stage.OPTIMIZED
            }
            levels, best = (
                [stage_level(stage, score, errors) for stage, score in scores.items()],
                leader(history),
            )
            draw_iterations(self.curve, history, best.candidate if best else None, errors, levels)
            if best is None:
                self.say("Starting…")
            else:
                error = errors.against_linear(best.validation, scores[Stage.LINEAR])
                self.say(f"The best validation error so far is {error}. Stop keeps that model.")
        self.answer.show_model(None)
        self.summary.hide()
        for tab in (_SIMULATION_TAB, _PRUNING_TAB):
            self.tabs.setTabVisible(tab, False)

    def _show_preview(self, work: Work) -> Fit | None:
        """The leading model of a running search, against the measurement."""
        assert work.dataset is not None
        fit = next(reversed(self.arrived(Fit)), None)
        self.preview.setVisible(fit is not None)
        if fit is not None:
            self.preview.show_models(
                work.dataset, [Entry(kind_of(fit.model), fit.model, Ink.OPTIMIZED, True)]
            )
        return fit

    def show_result(self, work: Work, errors: Errors) -> None:
        result, fits = work.optimization, work.fits
        assert result is not None
        assert work.dataset is not None
        model = result.fit.model
        self.answer.show_model(model)
        said = why_it_won(result)
        if not said and result.automatic and not model.horizon:
            said = f"The search chose {described(model)}."
        self.say((said or outcome_text(fits, errors)) + errors.floor_remark(result.fit.validation))
        levels = [
            stage_level(s, fit.validation, errors) for s, fit in fits.items() if s is not Stage.OPTIMIZED
        ]
        if result.automatic or model.blocks:
            draw_search(self.curve, result.history, result.winner, errors)
        elif model.is_typed:
            draw_rounds(self.curve, result.history, errors, levels)
        else:
            draw_iterations(self.curve, result.history, result.winner, errors, levels)
        self.curve.show_all()
        self.preview.hide()
        self.summary.show_work(work)
        self.summary.show()
        self.tabs.setTabVisible(_SIMULATION_TAB, True)
        self.view.show_models(work.dataset, stage_entries(work, Stage.LINEAR, Stage.OPTIMIZED))

    def show_partial(self, work: Work, errors: Errors) -> None:
        pruning = self.session.running is actions.PRUNE
        fits = self.arrived(Fit) if pruning else work.pruning.fits if work.pruning else ()
        ordered = sorted(fits, key=lambda fit: fit.model.parameters, reverse=True)
        linear = stage_level(Stage.LINEAR, work.fits[Stage.LINEAR].validation, errors)
        self.pruned.offer([self._smaller(fit) for fit in ordered], errors, linear, self.session.busy)
        self.tabs.setTabVisible(_PRUNING_TAB, pruning or bool(fits))

    def _smaller(self, fit: Fit) -> Candidate:
        units = (str(fit.model.system.f.units), str(fit.model.system.g.units))
        return finished(self.session, fit, "Made smaller and optimized again", Ink.OPTIMIZED, units)

    def _show_controls(self) -> None:
        result, busy = self.session.work.optimization, BUSY if self.session.busy else ""
        linear = result is not None and result.fit.model.dynamics.is_linear
        self._actions.setVisible(not self.is_empty)
        final = _why_final(result.fit.model) if result else ""
        block(self.go_on, busy or final)
        block(self.check, busy)
        block(self.prune, busy or final or ("A linear model has no neurons to remove." if linear else ""))
        self.view.pickers.setVisible(not self.is_empty and self.tabs.currentIndex() == _SIMULATION_TAB)

    def _prune(self) -> None:
        self.session.run([actions.PRUNE])
        self.tabs.setCurrentIndex(_PRUNING_TAB)


def _why_final(model: Model) -> str:
    if model.is_typed:
        return _PHYSICAL
    return _PLAIN if model.blocks else _WIDE if model.parameters > MAX_PARAMETERS else ""
