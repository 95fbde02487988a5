"""The state of an identification, and what a change makes out of date."""

from dataclasses import dataclass, field, fields, replace
from enum import IntEnum
from itertools import count

from nlss_algo.control.kept import KeptController
from nlss_algo.data.plan import DataPlan
from nlss_algo.data.recording import Dataset
from nlss_algo.model.model import Fit, Stage
from nlss_algo.workflow.labels import Relabelling, differ_in_labels_only
from nlss_algo.workflow.results import (
    Comparison,
    LinearResult,
    OptimizationResult,
    TermsResult,
    TradeOffResult,
)
from nlss_algo.workflow.settings import Settings


class Step(IntEnum):
    LOAD = 0
    LINEAR = 1
    TRADE_OFF = 2
    TERMS = 3
    SIMULATE = 4
    OPTIMIZE = 5
    EXPORT = 6


# The first step that each result belongs to, and that each setting affects. Effort affects no finished step.
_RESULTS = {
    "dataset": Step.LOAD,
    "yardstick": Step.LOAD,
    "linear": Step.LINEAR,
    "trade_off": Step.TRADE_OFF,
    "terms": Step.TERMS,
    "families": Step.TRADE_OFF,
    "optimization": Step.OPTIMIZE,
    "pruning": Step.OPTIMIZE,
}
_AFFECTS = {
    "order": Step.LINEAR,
    "delay": Step.LINEAR,
    "feedthrough": Step.LINEAR,
    "seed": Step.TRADE_OFF,
    "estimator": Step.TRADE_OFF,
    "trade_off": Step.TRADE_OFF,
    "family_f": Step.TERMS,
    "family_g": Step.TERMS,
    "units_f": Step.TERMS,
    "units_g": Step.TERMS,
    "initialization": Step.TERMS,
    "starts": Step.TERMS,
    "regularization": Step.OPTIMIZE,
    "iterations": Step.OPTIMIZE,
}


@dataclass(frozen=True, eq=False)
class Work:
    """One identification: data, choices and results. A result that is present is current.

    `reached` is the last step that was ever done, so a step up to it that is not done is out of date.
    `equations` is the text of a physical model as it stands in the editor, fitted or not. `yardstick` is
    the result of the automatic search on these data, with which physical models are compared.
    """

    plan: DataPlan | None = None
    settings: Settings = field(default_factory=Settings)
    dataset: Dataset | None = None
    linear: LinearResult | None = None
    trade_off: TradeOffResult | None = None
    terms: TermsResult | None = None
    families: Comparison | None = None
    optimization: OptimizationResult | None = None
    pruning: Comparison | None = None
    reached: Step | None = None
    equations: str = ""
    yardstick: Fit | None = None

    def is_done(self, step: Step) -> bool:
        """Simulate shows the result of the fit step, and Export that of the optimization."""
        results = (self.dataset, self.linear, self.trade_off, self.terms, self.terms)
        return (*results, self.optimization, self.optimization)[step] is not None

    def is_out_of_date(self, step: Step) -> bool:
        return self.reached is not None and step <= self.reached and not self.is_done(step)

    def without(self, first: Step) -> "Work":
        """Drop the results of this step and all later ones."""
        reached = max(
            [step for step in Step if self.is_done(step) or self.is_out_of_date(step)], default=None
        )
        dropped = {name: None for name, step in _RESULTS.items() if step >= first}
        return replace(self, reached=reached, **dropped)  # type: ignore[arg-type]

    def with_plan(self, plan: DataPlan) -> "Work":
        """Other names and units keep every result. Any other change of the plan drops them all."""
        if self.plan is not None and differ_in_labels_only(self.plan, plan):
            return Relabelling(self.plan, plan)(self)
        return replace(self.without(Step.LOAD), plan=plan)

    def with_settings(self, settings: Settings) -> "Work":
        names = [
            f.name for f in fields(Settings) if getattr(settings, f.name) != getattr(self.settings, f.name)
        ]
        affected = [_AFFECTS[name] for name in names if name in _AFFECTS]
        return replace(self.without(min(affected)) if affected else self, settings=settings)

    @property
    def fits(self) -> dict[Stage, Fit]:
        """The stages that are done, in order."""
        results = zip(Stage, (self.linear, self.terms, self.optimization), strict=True)
        return {stage: result.fit for stage, result in results if result is not None}


@dataclass(frozen=True, eq=False)
class KeptModel:
    """A finished identification in the project's list of models."""

    name: str
    work: Work


@dataclass(frozen=True, eq=False)
class Project:
    """What a project file holds: the current work, the models made so far, controllers, the open step."""

    work: Work = field(default_factory=Work)
    kept: tuple[KeptModel, ...] = ()
    step: Step = Step.LOAD
    controllers: tuple[KeptController, ...] = ()

    def with_plan(self, plan: DataPlan) -> "Project":
        """Other names and units also go to the listed models that were made from the same plan."""
        old = self.work.plan
        if old is None or not differ_in_labels_only(old, plan):
            return self.with_work(self.work.with_plan(plan))
        relabel = Relabelling(old, plan)
        kept = tuple(relabel(entry) if entry.work.plan is old else entry for entry in self.kept)
        return replace(self, work=relabel(self.work), kept=kept)

    def with_work(self, work: Work) -> "Project":
        """Make `work` current. A newly optimized model also joins the list, so no change can lose it."""
        known = [entry.work.optimization for entry in self.kept] + [self.work.optimization, None]
        if any(work.optimization is result for result in known):
            return replace(self, work=work)
        names = (f"Model {number}" for number in count(len(self.kept) + 1))
        name = next(name for name in names if all(entry.name != name for entry in self.kept))
        return replace(self, work=work, kept=(*self.kept, KeptModel(name, work)))
