"""Plain models: from a walk for each output to one model at the measured rate, with its rivals and draws."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from weakref import proxy

import numpy as np

from nlss_algo.base import limits
from nlss_algo.base.arrays import Array, mean_ratio
from nlss_algo.base.errors import NlssError
from nlss_algo.base.parallel import parallel_map
from nlss_algo.data.recording import Recording
from nlss_algo.method.physical.problem import Fitted
from nlss_algo.method.physical.record import MOST_RECORDINGS, Record, coarsest_step, steadiest_step
from nlss_algo.method.physical.separation import is_explained
from nlss_algo.method.plain.assemble import assemble, centered
from nlss_algo.method.plain.multistart import STEPS
from nlss_algo.method.plain.problem import PlainFit, PlainProblem, without_faint_limits
from nlss_algo.method.plain.structure import Delay, Start, Structure
from nlss_algo.method.scoring import CLEAR, FOLDS, Evaluation, as_good
from nlss_algo.model.model import DRAWS, Model
from nlss_algo.model.scaling import excerpt
from nlss_algo.search.contest import Contest, Kind, Proposal
from nlss_algo.search.judge import COARSEST
from nlss_algo.search.propose.entry import Entry, size_of
from nlss_algo.search.propose.explanation import Explanation, apart, contenders, score
from nlss_algo.search.propose.moves import HIGHEST_ORDER, Scope
from nlss_algo.search.propose.walk import Walk
from nlss_algo.workflow.structure import PLAIN
from nlss_algo.workflow.work import Work

WORK = 7.0  # that the walks of all outputs share; a single one mostly runs out of moves first
_WALKED, _FITTED = 6000, 30_000  # the most samples of a walk, and of its last fits
_MOST_PATHS = 16  # inputs times outputs; with more, the states of a model run out
_PARENT_ORDER = 8  # of a model that networks grow from; beyond it, most states only hold dead time
_PARENT_COST = 0.03  # of its error for each number; nobody reads those, so they cost less than in a result
_EXPLAINED = "The search ended when only noise was left."
_ASKED = "This is the best of the plain models."
_NO_DEAD_TIME = (
    "The rig has a longer dead time than the settings allow, so this is the best simple model without it. "
    "More states would only imitate the dead time."
)


def wants_plain(work: Work) -> bool:
    """Whether the settings ask for plain models, or at least fix nothing that these would disobey."""
    assert work.dataset is not None
    s, paths = work.settings, len(work.dataset.inputs) * len(work.dataset.outputs)
    if PLAIN not in (s.family_f, s.family_g):
        free = all(choice is None for choice in (s.order, s.family_f, s.family_g, s.units_f, s.units_g))
        return free and paths <= _MOST_PATHS
    remedy = "Choose fewer channels, or another family."
    limits.refuse_above(paths, _MOST_PATHS, "pairs of an input and an output in a plain model", remedy)
    if s.units_f or s.units_g:
        raise NlssError(
            "A plain model has no units. Leave their number open, or choose a family of networks."
        )
    if s.order and (paths > 1 or s.order > HIGHEST_ORDER):
        raise NlssError(
            "The order of a plain model can be fixed only for one input and one output, up to "
            f"{HIGHEST_ORDER}. Leave the order open, or choose another family."
        )
    return True


def propose_small(contest: Contest, wizard: bool = False) -> Iterator[Proposal]:
    """The walks' choice; and where it leaves more than noise, other finalists, which may do better in use.

    In the `wizard`, or if the family was asked for, only models that have the paper's matrices are tried.
    """
    settings, progress = contest.settings, contest.progress
    asked = PLAIN in (settings.family_f, settings.family_g)
    progress.report(0.01, "Trying plain models")
    search = PlainSearch(contest, laws=not (wizard or asked))
    progress.publish(contest.data.fit(search.preview()))
    if not (asked or wizard) and search.is_outclassed:
        return
    search.go(WORK * contest.effort)
    final = _NO_DEAD_TIME * any(walk.scope.simple for walk in search.walks) or _ASKED * asked
    if search.explained:
        final = final or _EXPLAINED * (not wizard)
    for fits in search.finalists():
        yield search.proposal(fits, final)
        if final:
            return
    if (parent := cache(search.parent))(1).order <= _PARENT_ORDER:
        contest.parent = parent


class PlainSearch:
    """One walk an output, on a record that is as coarse and short as will do.

    With `corrected` the models are fitted and scored as predictors. With `laws`, a model of one output may
    have a part that only equations can hold. Lists of fits have an item an output: its choice and its rivals.
    """

    def __init__(self, contest: Contest, laws: bool = False, corrected: bool = False) -> None:
        self._contest: Contest = proxy(contest)  # which may hold this search in turn, as its `parent`
        self._data, self._progress = contest.data, contest.progress.part(0.01, 0.25)
        usable, outputs = _some(self._data.dataset.usable), range(len(self._data.output_scale))
        samples = sum(recording.samples for recording in usable)
        # A record that is too long for a walk is better coarse than cut, whatever its inputs do.
        longest = max(steadiest_step(usable, max(samples // COARSEST, 1)), -(-samples // _WALKED) | 1)
        steps = [1 if corrected else coarsest_step(usable, k, longest) for k in outputs]
        most = _WALKED if corrected else None if contest.judge.crossed else max(_FITTED, _WALKED * max(steps))
        self._recordings = excerpt(usable, most)
        self._fine = [Record.of(self._data, self._recordings, [k]) for k in outputs]
        self.walks = []
        for k, step in enumerate(steps):
            pieces = excerpt(usable, _WALKED * step)
            same = step == 1 and pieces == self._recordings
            record = self._fine[k] if same else Record.of(self._data, pieces, [k], step)
            midway = pieces != usable or usable[0].periodic or corrected
            start = Start.FREE if midway else Start.STILL if len(usable) == 1 else Start.AT_REST
            scope = Scope(record, contest.settings, start, laws and len(steps) == 1, corrected)
            self.walks.append(Walk.begun(scope, self._progress))
        self._explanations = [None if corrected else Explanation(walk) for walk in self.walks]
        self._explained: list[list[PlainFit]] = [[] for _ in self.walks]

    @property
    def is_outclassed(self) -> bool:
        """Whether a long record shows far more modes than a plain model holds."""
        if self._contest.judge.short:
            return False
        linear = self._contest.work.linear
        assert linear is not None
        first = mean_ratio(np.array([walk.chosen.evaluation.error for walk in self.walks]))
        better = np.log(first / self._contest.judge.evaluate(linear.fit.model).error) > CLEAR
        return linear.fit.model.order > 2 * HIGHEST_ORDER and bool(better)

    def go(self, work: float) -> None:
        """Walk until only a disturbance is left, or `work` is spent in all."""

        def is_done(k: int, hidden: float) -> bool:
            self._progress.report(sum(walk.work for walk in self.walks) / work, "Trying plain models")
            self._explained[k] = self._explaining(k, hidden)
            return bool(self._explained[k])

        for k, walk in enumerate(self.walks):
            walk.go(work / len(self.walks), partial(is_done, k))

    @property
    def explained(self) -> list[list[PlainFit]]:
        """The fits, if only a disturbance is left of every output. No other model can then do better."""
        return self._explained if all(self._explained) else []

    def _explaining(self, k: int, hidden: float) -> list[PlainFit]:
        """The smallest first. They are scored again, since a coarse clock can favour a false part."""

        def finished(fit: PlainFit) -> PlainFit:
            return min(map(apart, self._held(k, fit)), key=score)

        found = explanation.found(hidden) if (explanation := self._explanations[k]) else []
        fits = sorted(contenders(parallel_map(finished, found)), key=size_of)
        return fits if fits and is_explained(fits[0]) else []

    def preview(self) -> Model:
        """The model that leads now, found quickly."""
        return assemble([self._held(k, walk.chosen.fitted, 1)[0] for k, walk in enumerate(self.walks)])

    def finalists(self) -> Iterator[list[list[PlainFit]]]:
        """The walks' choices; then their other finalists, if their held-out errors leave them a chance."""
        contest, finalists = self._contest, [walk.finalists for walk in self.walks]
        finished = cache(self._finished)
        for place in range(1 if self.explained else max(map(len, finalists))):
            entries = [own[min(place, len(own) - 1)] for own in finalists]
            error = mean_ratio(np.array([one.evaluation.error for one in entries]))
            constants = sum(len(one.fitted.problem.text.constants) for one in entries)
            # A false integrator errs without bound, so none may win by its few constants alone.
            pairs = zip(entries, finalists, strict=True)
            is_rash = any(one.structure.integrates > own[0].structure.integrates for one, own in pairs)
            if place and (self._progress.stopped or is_rash or not contest.may_lead(error, constants)):
                continue
            yield [
                self._explained[k] or parallel_map(partial(finished, k), [one, *self.walks[k].rivals_of(one)])
                for k, one in enumerate(entries)
            ]

    def model(self, ranked: Sequence[Sequence[PlainFit]]) -> Model:
        chosen, rng = [fits[0] for fits in ranked], self._contest.rng(4)
        entries = [Entry.of(fit) for fit in chosen]
        draws = [
            e.fitted.draws(np.nan_to_num(e.evaluation.errors[:, 0]), e.blocks, DRAWS, rng) for e in entries
        ]
        rivals = tuple(
            replace(assemble([fits[min(place, len(fits) - 1)] for fits in ranked]), physics=None)
            for place in range(1, max(map(len, ranked)))
        )
        model = assemble(chosen, draws)
        return replace(model, rivals=rivals, notes=model.physics.notes if model.physics else ())

    def proposal(self, ranked: Sequence[Sequence[PlainFit]], final: str = "") -> Proposal:
        judge, chosen = self._contest.judge, [fits[0] for fits in ranked]
        if judge.crossed:  # a drift that is part of the structure is no error that a network should learn
            fits = (fit if fit.problem.structure.drifts else centered(fit) for fit in chosen)
            held_out = Evaluation(np.hstack([Entry.of(fit, FOLDS).evaluation.errors for fit in fits]))
        else:
            held_out = judge.evaluate(assemble([self._estimated(k, fit) for k, fit in enumerate(chosen)]))
        refitted, number = not self._data.dataset.validation_chosen_by_user, self._contest.race.next_number()
        return Proposal(Kind.EQUATIONS, self.model(ranked), held_out, number, refitted, final)

    def parent(self, step: int) -> Model:
        """The best model that has matrices, on a clock `step` times coarser, with its dead times rounded."""
        outputs = []
        for k, walk in enumerate(self.walks):
            entries = (entry for entry in walk.entries.values() if not entry.structure.has_law)
            best = min(entries, key=lambda entry: np.log(entry.evaluation.error) + _PARENT_COST * entry.size)
            fitted = self._held(k, best.fitted, 1)[0]
            structure = fitted.problem.structure
            for place, path in enumerate(structure.paths):
                delay = path.delay or Delay()
                structure = structure.with_path(place, delay=Delay(step * round(delay.samples / step)))
            outputs.append(
                self._refitted(Record.of(self._data, self._recordings, [k], step), structure, fitted.numbers)
            )
        return assemble(outputs)

    def _finished(self, k: int, entry: Entry) -> PlainFit:
        """With whole samples of dead time, or a fraction too where that is better."""
        return as_good([Entry.of(fitted) for fitted in self._held(k, entry.fitted)])[0].fitted

    def _held(self, k: int, fitted: PlainFit, steps: int = STEPS) -> list[PlainFit]:
        """At the measured rate, with each dead time rounded, and with its fraction too if there are steps."""
        whole = split = fitted.problem.structure
        if (record := fitted.problem.record) is not self._fine[k]:
            # A coarse output is a mean around the start of its input's block, so a direct path looks late.
            late = [f"input {path.input} dead time" for path in whole.paths if path.direct]
            numbers = {name: x - record.step // 2 * (name in late) for name, x in fitted.numbers.items()}
            fitted = self._refitted(self._fine[k], whole, numbers, steps)
        numbers = fitted.numbers
        for place, path in enumerate(whole.paths):
            if path.delay is None:
                time = numbers[f"input {path.input} dead time"]
                whole = whole.with_path(place, delay=Delay(round(time[0])))
                split = split.with_path(place, delay=Delay(int(time[0]), fraction=bool(time[0] % 1)))
                numbers[f"input {path.input} fraction"] = time % 1
        if whole == fitted.problem.structure:
            return [fitted]
        count = 1 + (
            steps > 1 and split != whole and not self._contest.settings.order
        )  # a fraction takes a state
        return [self._refitted(self._fine[k], one, numbers, steps) for one in (whole, split)[:count]]

    def _estimated(self, k: int, fitted: PlainFit) -> PlainFit:
        """The same structure on the estimation data alone."""
        dataset, structure = self._data.dataset, fitted.problem.structure
        if dataset.validation_chosen_by_user:
            return fitted
        pieces = excerpt(_some(dataset.estimation), self._fine[k].samples)
        if any(piece.origin and piece.origin[1] for piece in pieces) or len(pieces) > len(dataset.estimation):
            structure = replace(structure, start=Start.FREE)
        return self._refitted(Record.of(self._data, pieces, [k]), structure, fitted.numbers, STEPS // 4)

    def _refitted(
        self, record: Record, structure: Structure, numbers: Mapping[str, Array], steps: int = STEPS
    ) -> PlainFit:
        problem = PlainProblem(structure, record, self._progress)
        theta = problem.projected(
            problem.filled(numbers, np.where(problem.linear, 0.0, problem.center)[None])
        )[0]
        if steps > 1:
            theta = problem.descend(theta, steps, max(0.1 / record.samples, 1e-5))[0]
        return without_faint_limits(Fitted(problem, theta[0]))


def _some(recordings: Sequence[Recording]) -> Sequence[Recording]:
    return recordings[:: -(-len(recordings) // MOST_RECORDINGS)]
