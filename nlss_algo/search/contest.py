"""What the proposers of one search share: the data, the budget, and the candidates so far."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import Any
from weakref import proxy

import numpy as np

from nlss_algo.base.arrays import mean_ratio
from nlss_algo.base.progress import Progress
from nlss_algo.data.variety import is_one_step
from nlss_algo.method.linear.scan import LinearCandidate, limit_for, recommend
from nlss_algo.method.scoring import CLEAR, FAR, Evaluation
from nlss_algo.model.model import Fit, Model
from nlss_algo.model.physics import CorrectionCurve
from nlss_algo.search.judge import BRIEF, Judge
from nlss_algo.workflow.finish import judged
from nlss_algo.workflow.initialize import Initializer
from nlss_algo.workflow.race import Race
from nlss_algo.workflow.settings import Effort
from nlss_algo.workflow.steps import choose_trade_off, fit_terms, scaled_data, scan_linear, with_linear
from nlss_algo.workflow.structure import Structure
from nlss_algo.workflow.work import Work

WORTH = 0.1  # of the error; for less, nobody would give up a few numbers with a meaning for many without
_A_CONSTANT = 0.03  # likewise, for one more number to read
WORK, _MOST_WORK = 9.5, 300.0  # of the networks on 1000 values; it grows with their square root
# For each effort: the multiple of that work, the least work, and the multiple of the other proposers' work
EFFORTS = {
    Effort.QUICK: (0.08, 1.5, 0.5),
    Effort.STANDARD: (1.0, 3.5, 1.0),
    Effort.THOROUGH: (4.0, 44.0, 4.0),
}
_EXTRA_ORDERS = 4  # above the linear model's that networks try, since distortion hides weak dynamics from it
_BRIEF_ORDER = 3  # of a linear scan that is only for the record, since the search has its winner


class Kind(IntEnum):
    """The simplest first."""

    EQUATIONS = 0
    LINEAR = 1
    NETWORK = 2


@dataclass(frozen=True, eq=False)
class Proposal:
    """A finished model with its held-out errors. `number` is that of its learning curve.

    A `refitted` one has seen the validation data, and its errors are from fits that had not. A proposal that
    no other could improve on says why that is `final`, and wins.
    """

    kind: Kind
    model: Model
    held_out: Evaluation
    number: int
    refitted: bool = False
    final: str = ""
    corrections: tuple[CorrectionCurve, ...] = ()


@dataclass(frozen=True, eq=False)
class Candidate:
    """A proposal with its answer on trust. The error of its `evaluation` is the one to expect."""

    proposal: Proposal
    fit: Fit
    evaluation: Evaluation

    @property
    def constants(self) -> int:
        """A user reads no network's numbers, so their count does not matter."""
        return self.fit.model.parameters * (self.proposal.kind is Kind.EQUATIONS)


class Contest:
    """`budget` is the work that the networks may spend; see `workflow.effort`.

    `parent` makes the small model that networks may grow from, on a clock so many times coarser.
    """

    def __init__(
        self, work: Work, progress: Progress, checkpoint: Callable[["Contest"], None] | None = None
    ) -> None:
        self.given, self.settings, self.progress = work, work.settings, progress
        self.data = scaled_data(work)
        self.judge = Judge(self.data)
        history = work.optimization.history if work.optimization else ()
        # A cycle would keep all fits until a full garbage collection, which then stalls the window.
        weak = proxy(self)
        self.race = Race(
            self.data, 1.0, progress.part(0.35, 0.97), history, lambda _: checkpoint and checkpoint(weak)
        )
        multiple, self.budget, self.effort = EFFORTS[self.settings.effort]
        if self.settings.effort is not Effort.STANDARD or self.judge.samples > BRIEF:
            counted = self.data.samples + sum(r.counted for r in self.data.dataset.validation)
            values = counted * len(self.data.output_scale)
            self.budget = max(multiple * min(WORK * (values / 1000) ** 0.5, _MOST_WORK), self.budget)
        self.race.planned = self.budget
        self.candidates: list[Candidate] = []
        self.final: Proposal | None = None
        self.parent: Callable[[int], Model] | None = None
        self._initializers: dict[int, tuple[Initializer, float]] = {}

    def enter(self, proposal: Proposal) -> None:
        self.final = proposal if proposal.final else self.final
        self.candidates.append(candidate := self.judged(proposal))
        self.race.finish(proposal.number, candidate.fit)
        if candidate is self.leader:
            self.progress.publish(candidate.fit)

    def judged(self, proposal: Proposal) -> Candidate:
        data, held_out, dataset = self.data, proposal.held_out, self.data.dataset
        u = np.concatenate([r.u for r in (dataset.usable if proposal.refitted else dataset.estimation)])
        seen: dict[str, Any] = {"input_min": u.min(axis=0), "input_max": u.max(axis=0)}
        fit = replace(
            data.fit(replace(proposal.model, **seen)),
            held_out=held_out.risk * held_out.errors * data.output_scale,
            corrections=proposal.corrections,
        )
        if proposal.refitted:
            fit = replace(fit, validation=self.judge.validation(held_out), refitted=True)
        fit = judged(self.work, fit)
        trust = fit.model.judgement
        # Every rival has its say in the answer, but a file holds only those that are run as the model is.
        rivals = tuple(one for one in fit.model.rivals if one.is_typed == fit.model.is_typed)
        fit = replace(fit, model=replace(fit.model, rivals=rivals))
        assert trust is not None
        risk = mean_ratio(np.minimum(trust.expected_rmse / data.output_scale, FAR) / held_out.rmse)
        return Candidate(proposal, fit, replace(held_out, risk=risk))

    @property
    def leader(self) -> Candidate:
        """A larger kind of model must gain `WORTH`. Within a kind, the least cost leads."""
        if final := [one for one in self.candidates if one.proposal is self.final]:
            return final[0]

        def holds_its_own(one: Candidate) -> bool:
            larger = (other for other in self.candidates if other.proposal.kind > one.proposal.kind)
            return all((1 - WORTH) * one.evaluation.error <= other.evaluation.error for other in larger)

        return min(
            filter(holds_its_own, self.candidates),
            key=lambda one: (one.proposal.kind, self._cost(one.evaluation.error, one.constants)),
        )

    def _cost(self, error: float, constants: int) -> float:
        """A constant also gains by chance, about one part in the inputs' number of moves (Akaike)."""
        return math.log(error) + constants * (_A_CONSTANT + 1 / self.judge.moves)

    def may_lead(self, error: float, constants: int) -> bool:
        """Whether equations with this held-out error could take the lead."""
        leader = self.leader
        return self._cost(error, constants) < self._cost(leader.evaluation.error, leader.constants)

    @property
    def to_beat(self) -> Evaluation:
        """The least held-out errors so far. They leave out a drift that a plain model was fitted beside."""
        return min((one.proposal.held_out for one in self.candidates), key=lambda errors: errors.error)

    def may_win(self, held_out: Evaluation) -> bool:
        """Whether a larger model is worth finishing. Between fitted blocks it gains more than on new data."""
        return held_out.error < (1 - CLEAR) * self.to_beat.error

    @property
    def insists_on_network(self) -> bool:
        s = self.settings
        return any((s.family_f, s.family_g, s.units_f, s.units_g))

    @property
    def wants_network(self) -> bool:
        """Whether the settings allow one, and ask for it or the data hold more than the leader explains."""
        wanted = Structure.of(self.settings, 1)
        is_spent = is_one_step(self.data.dataset.usable) or self.judge.is_noise(self.leader.evaluation)
        return bool(wanted.units_f or wanted.units_g) and (self.insists_on_network or not is_spent)

    @cached_property
    def scanned(self) -> Sequence[LinearCandidate]:
        most = _BRIEF_ORDER if self.final and self.judge.short and not self.settings.order else None
        return scan_linear(
            self.given, self.data, self.progress.part(0.25, 0.32), True, most, self.judge.short
        )

    @cached_property
    def work(self) -> Work:
        """With the linear model, which is the user's own if they have gone through the paper's steps."""
        if self.given.terms is not None:
            return self.given
        order = self.settings.order or recommend(self.data, self.scanned).model.order
        work = with_linear(self.given, self.data, self.scanned, order, self.progress.part(0.32, 0.35))
        assert work.linear is not None
        self.race.limit = limit_for(self.data, work.linear.fit.model)
        return work

    @cached_property
    def all_steps(self) -> Work:
        """With each of the paper's steps before the optimization, which the wizard's pages show."""
        return self.work if self.work.terms else self.with_steps(self.work, None, self.progress.silent())

    def with_steps(self, work: Work, like: Model | None, progress: Progress) -> Work:
        """Those after the work's linear model, briefly, for the families and sizes of `like`."""
        settings = replace(self.settings, starts=self.settings.starts or 1)
        work = replace(work, settings=settings)
        work = choose_trade_off(work, progress.part(0.0, 0.5))
        if like is not None:
            f, g = like.system.f, like.system.g
            settings = replace(
                settings, family_f=f.family, family_g=g.family, units_f=f.units, units_g=g.units
            )
        work = fit_terms(replace(work, settings=settings), progress.part(0.5, 1.0))
        return replace(work, settings=self.settings)

    @property
    def linear(self) -> dict[int, Model]:
        return {candidate.model.order: candidate.model for candidate in self.scanned}

    @property
    def orders(self) -> list[int]:
        """Of the networks: from the lowest within 5 % of the best linear error, and none beyond 30 %."""
        if self.settings.order:
            return [self.settings.order]
        errors = {candidate.model.order: candidate.validation.relative for candidate in self.scanned}
        best = min(errors.values()) + 1e-9
        lowest = min(order for order, error in errors.items() if error <= 1.05 * best)
        return [n for n, e in errors.items() if lowest <= n <= lowest + _EXTRA_ORDERS and e <= 1.3 * best]

    @property
    def left(self) -> float:
        return self.budget - self.race.spent

    def initializer(self, order: int) -> Initializer:
        if order not in self._initializers:
            initializer = Initializer(self.data, self.linear[order], self.settings)
            self._initializers[order] = initializer, initializer.balanced_trade_off()
        return self._initializers[order][0]

    def trade_off(self, order: int, start: int) -> float:
        """λ for one start: the starts take turns among values at and below the balance of E_y and E_x."""
        self.initializer(order)
        return self.settings.trade_off or self._initializers[order][1] * (0.1, 0.03, 1.0)[start % 3]

    def rng(self, *keys: int) -> np.random.Generator:
        return np.random.default_rng([self.settings.seed, *keys])

    def steps(self, wanted: int) -> int:
        return min(wanted, self.settings.iterations or wanted)
