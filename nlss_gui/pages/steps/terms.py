"""Step 4: sizes and families of f_NL and g_NL, and how well the static regressions do."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from nlss_algo.base.limits import MAX_UNITS
from nlss_algo.method.terms import FAMILIES
from nlss_algo.model.model import Fit, Stage
from nlss_algo.workflow.results import StaticFit, Trial
from nlss_algo.workflow.settings import Initialization
from nlss_algo.workflow.structure import PLAIN
from nlss_algo.workflow.work import Step, Work
from nlss_gui.pages.steps.base import StepPage, plain_outlook
from nlss_gui.pages.steps.candidates import NEURONS, Candidate, Candidates, finished
from nlss_gui.pages.steps.shapes import TermShapes
from nlss_gui.plots.errors import stage_level
from nlss_gui.plots.plot import Plot
from nlss_gui.plots.series import Axis, Series, Style
from nlss_gui.plots.wording import Errors, family_title, neurons_text
from nlss_gui.state import actions
from nlss_gui.state.session import Session
from nlss_gui.widgets.controls import block, button, row, set_item_tips
from nlss_gui.widgets.fields import Field, NumberField
from nlss_gui.widgets.footer import BUSY
from nlss_gui.widgets.theme import Ink

_INITIALIZATIONS = (
    ("From the fitted parts (proposed)", Initialization.PROPOSED),
    ("Linear, random neurons (linear/random)", Initialization.LINEAR_RANDOM),
    ("Linear, fitted neurons (linear/MLP)", Initialization.LINEAR_MLP),
)
_TERMS = {"f": "In the dynamics", "g": "At the output"}
_PLAIN_TIP = (
    "A few time constants or a resonance, with dead time, a dead zone, saturation or friction where the "
    "data show one. It needs little data, and each parameter has a meaning. It replaces both parts."
)
_MOST_STARTS = 200
_SIZES_TAB, _FAMILIES_TAB = 1, 3


class TermsPage(StepPage):
    question = "Which nonlinear parts fit best?"
    step = Step.TERMS
    invitation = (
        "Two nonlinear parts learn what the linear model misses: one in the dynamics (f_NL), like a spring "
        "that stiffens, and one at the output (g_NL), like a sensor that saturates."
    )
    run_text = "Fit the nonlinear parts"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        for term, where in _TERMS.items():
            families = Field((family_title(name), name) for name in (PLAIN, *FAMILIES))
            families.setMinimumContentsLength(9)  # it may shrink on a small screen
            set_item_tips(families, ["", _PLAIN_TIP, *(family.description for family in FAMILIES.values())])
            self.add_setting(
                f"family_{term}",
                f"{where} ({term}_NL)",
                families,
                f"The family of functions for the nonlinear part {where.lower()}.",
                short=where,
            )
            self.add_setting(
                f"units_{term}",
                f"Neurons {where.lower()}",
                NumberField((0, 1, 2, 3, 4, 6, 8, 12, 16), 0, MAX_UNITS),
                "How many neurons (or polynomial terms, or spline knots) make up this part. More of them "
                "follow finer detail but need more data. 0 leaves the part out.",
                short="Neurons",
            )
        self.add_setting(
            "initialization",
            "Starting point",
            Field(_INITIALIZATIONS),
            "Where the optimization starts (initialization): from the fitted parts, or from the linear "
            "model with neurons of zero weight that are placed at random or by the fit.",
            expert=True,
        )
        self.add_setting(
            "starts",
            "Random starts",
            NumberField((1, 2, 5, 10, 20, 50), 1, _MOST_STARTS),
            "How many times each size is fitted from another random start. The best is kept.",
            expert=True,
        )
        self.sizes = Candidates("Number of neurons, before optimization", NEURONS, "Use this size")
        self.families = Candidates("Families, after optimization", ("Family",), "Use this model")
        self.static_f, self.static_g = Plot("In the dynamics (f_NL)"), Plot("At the output (g_NL)")
        self.shapes = TermShapes(session.jobs)
        self._tab_before: int | None = None  # the one that was open when a run took over
        self.tabs = self.add_tabs(
            {
                "Fitted terms": [self.shapes],
                "Sizes": [self.sizes],
                "Fit of each part": [self.static_f, self.static_g],
                "Families": [self.families],
            }
        )
        self.compare = button(
            "&Compare families",
            "Fit and optimize a model with every family of functions, and pick from them.",
            self._compare,
        )
        corner = row(self.shapes.output, self.compare)
        corner.setContentsMargins(0, 0, 0, 3)
        self.tabs.setCornerWidget(corner)

    def used(self, work: Work) -> dict[str, Any]:
        assert work.terms is not None
        f, g = work.terms.fit.model.system.f, work.terms.fit.model.system.g
        return {"family_f": f.family, "family_g": g.family, "units_f": f.units, "units_g": g.units}

    def choose(self, **changes: Any) -> None:
        """A plain model is the whole model, so it is chosen and given up for both parts at once."""
        settings, names = self.session.work.settings, [f"family_{term}" for term in _TERMS]
        if PLAIN in changes.values():
            changes = dict.fromkeys(names, PLAIN) | {f"units_{term}": None for term in _TERMS}
        elif changes.keys() & names:
            changes = {name: None for name in names if getattr(settings, name) == PLAIN} | changes
        super().choose(**changes)

    def show_live(self, work: Work, errors: Errors) -> None:
        self.say("Fitting nonlinear parts of several sizes…")
        if self._tab_before is None:
            self._tab_before = self.tabs.currentIndex()
        self.tabs.setCurrentIndex(_SIZES_TAB)
        self.shapes.clear()
        for plot in (self.static_f, self.static_g):
            plot.clear()
        self.show_partial(work, errors)

    def show_result(self, work: Work, errors: Errors) -> None:
        assert work.terms is not None
        assert work.linear is not None
        fit = work.terms.fit
        comparison, compared = errors.against_linear(fit.validation, work.linear.fit.validation), ""
        if (
            work.terms.trials
            and (lowest := min(work.terms.trials, key=_error)).parameters > fit.model.parameters
        ):
            compared = f" A larger model, with {lowest.parameters:,} parameters, is only slightly better."
        if work.families is not None:
            best = min(work.families.fits, key=_error)
            title, error = family_title(_family(best)), errors.text(best.validation)
            compared = f" After optimization the best family is '{title}', with {error}."
        self.say(
            f"With {neurons_text(fit.model) or 'no nonlinear part'}, the validation error is "
            f"{comparison}.{compared}{_outlook(work)}"
        )
        if self._tab_before is not None:
            self.tabs.setCurrentIndex(self._tab_before)
            self._tab_before = None
        assert work.dataset is not None
        self.shapes.show_fit(fit, work.dataset)
        _draw_static(self.static_f, work.terms.static_f)
        _draw_static(self.static_g, work.terms.static_g)

    def show_partial(self, work: Work, errors: Errors) -> None:
        assert work.linear is not None
        linear, busy = stage_level(Stage.LINEAR, work.linear.fit.validation, errors), self.session.busy
        trials = self.arrived(Trial) if work.terms is None else work.terms.trials
        self.sizes.offer(self._sizes(work, trials), errors, linear, busy)
        comparing = self.session.running is actions.FAMILIES
        fits = self.arrived(Fit) if comparing else work.families.fits if work.families else ()
        self.families.offer([self._candidate(fit) for fit in sorted(fits, key=_error)], errors, linear, busy)
        self.tabs.setTabVisible(_FAMILIES_TAB, comparing or bool(fits))
        block(self.compare, BUSY if busy else "")

    def _compare(self) -> None:
        self.session.run([actions.FAMILIES])
        self.tabs.setCurrentIndex(_FAMILIES_TAB)

    def _sizes(self, work: Work, trials: Sequence[Trial]) -> list[Candidate]:
        """The best start of each size."""
        others = replace(work.settings, units_f=None, units_g=None)
        trials = self.with_earlier(trials, work.trade_off, others)
        worst_first = sorted(trials, key=lambda trial: trial.validation.relative, reverse=True)
        best = {(trial.units_f, trial.units_g): trial for trial in worst_first}
        used = self.used(work) if work.terms else {}
        return [
            Candidate(
                "Initialized model, best start",
                Ink.INITIALIZED,
                (str(f), str(g)),
                trial.parameters,
                trial.validation,
                partial(self.choose, units_f=f, units_g=g),
                (f, g) == (used.get("units_f"), used.get("units_g")),
            )
            for (f, g), trial in sorted(best.items(), key=lambda item: item[1].parameters)
        ]

    def _candidate(self, fit: Fit) -> Candidate:
        name = _family(fit)
        ink = list(FAMILIES).index(name) if name in FAMILIES else Ink.MEASURED
        return finished(self.session, fit, family_title(name), ink, (family_title(name),))


def _outlook(work: Work) -> str:
    sentence = "Step 6 compares the network with plain models."
    if PLAIN in (work.settings.family_f, work.settings.family_g):
        sentence = "This network is only for comparison: step 6 fits the plain models, and takes the best."
    return f" {plain_outlook(work, sentence)}".rstrip()


def _family(fit: Fit) -> str:
    system = fit.model.system
    return system.f.family if system.f.units else system.g.family


def _error(fit: Fit | Trial) -> float:
    return fit.validation.relative


def _draw_static(plot: Plot, fit: StaticFit | None) -> None:
    if fit is None or not len(fit.target):
        plot.clear("This part has no neurons, or starts with zero weights.")
        return
    ends = np.array([fit.target.min(), fit.target.max()])
    series = [
        Series("Perfect fit", ends, ends, Ink.MEASURED, Style.DASHED),
        Series("Samples", fit.target, fit.fitted, Ink.INITIALIZED, Style.DOTS),
    ]
    caption = (
        f"It explains {100 * fit.explained:.0f} % of what the linear model misses. The axes are "
        "normalized, and show the estimation data."
    )
    plot.draw(Axis("What the linear model misses"), Axis("What this part gives"), series, caption=caption)
