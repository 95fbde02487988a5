"""Plain models: for each output, a walk from the simplest structures to whichever neighbour scores best."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

from nlss_algo.base.memory import WHITE
from nlss_algo.base.parallel import parallel_map
from nlss_algo.base.progress import Progress
from nlss_algo.diagnostics.standing import GOOD
from nlss_algo.method.physical.multistart import GAIN
from nlss_algo.method.plain.multistart import PROMISING, Multistart
from nlss_algo.method.plain.network import Nested
from nlss_algo.method.plain.problem import PlainFit, PlainProblem
from nlss_algo.method.plain.structure import Structure
from nlss_algo.method.scoring import CLEAR, are_alike, as_good, is_worse
from nlss_algo.search.propose.entry import RIVALS, Entry
from nlss_algo.search.propose.moves import Scope, neighbours

_LEADERS = 3  # the most promising structures, whose neighbours are tried beside those of the chosen one


class Walk:
    """The structures that were fitted to the record of one output.

    A change that has helped one structure is likely to help the next, so those are tried first. All other
    changes of a structure are tried only when none of them is left.
    """

    def __init__(self, scope: Scope, progress: Progress) -> None:
        self.scope, self.record, self._progress, self.work = scope, scope.record, progress, 0.0
        self.entries: dict[Structure, Entry] = {}
        self._multistart = Multistart(self.record)
        self._helped: set[int] = set()  # the places of those changes among a structure's neighbours
        self._tried: set[tuple[Structure, int]] = set()
        self._sampled: set[tuple[Structure, int]] = set()  # likewise, by their essence
        self._refused: set[Structure] = set()
        self._chosen: Entry | None = None
        self.fit((structure, None) for structure in scope.first_structures())
        self._multistart.signs = {name: -1.0 for name, x in self.chosen.fitted.numbers.items() if x[0] < 0}

    @staticmethod
    def begun(scope: Scope, progress: Progress) -> "Walk":
        """With the first structures. If a given dead time is clearly too short, it keeps to simple ones."""
        walk = Walk(scope, progress)
        if scope.settings.delay is not None and scope.settings.order is None:
            free = Walk(replace(scope, settings=replace(scope.settings, delay=None)), progress).chosen
            times = [time[0] for name, time in free.fitted.numbers.items() if name.endswith("dead time")]
            is_late = max(times, default=0.0) > scope.settings.delay + 2 * scope.record.step
            if is_late and is_worse(walk.chosen.evaluation, free.evaluation, 2.0):
                return Walk(replace(scope, simple=True), progress)
        return walk

    @property
    def chosen(self) -> Entry:
        self._chosen = self._chosen or as_good(list(self.entries.values()))[0]
        return self._chosen

    @property
    def leaders(self) -> list[Entry]:
        """The most promising structure of each of the most promising kinds of dynamics.

        One that fits just as a more promising one does is that one with a spare part, and so is no leader.
        """
        kinds: dict[object, Entry] = {}
        for entry in sorted(self.entries.values(), key=lambda entry: entry.promise):
            is_new = len(kinds) < _LEADERS and entry.structure.poles not in kinds
            gaps = (entry.fitted.error - other.fitted.error for other in kinds.values())
            if is_new and all(gap @ gap > (1 - GAIN) * entry.fitted.squares for gap in gaps):
                kinds[entry.structure.poles] = entry
        return list(kinds.values())

    @property
    def finalists(self) -> list[Entry]:
        """A fit hides how an integrator drifts in use, so the best structure without one is among them."""
        steady = min(self.entries.values(), key=lambda entry: (entry.structure.integrates, entry.promise))
        return list(dict.fromkeys([self.chosen, *self.leaders, steady]))

    def rivals_of(self, entry: Entry) -> list[Entry]:
        """Others that chance cannot tell from it, those with other dynamics first."""
        others = dict.fromkeys([*self.finalists, *as_good(list(self.entries.values()), 1 + RIVALS)])
        return [one for one in others if one is not entry and are_alike(one.evaluation, entry.evaluation)][
            :RIVALS
        ]

    def go(self, work: float, is_done: Callable[[float], bool]) -> None:
        """Fit the neighbours of the leading structures, until none is left or the `work` is spent.

        After each round `is_done` may end the walk. Its argument is the error that may count as coloured
        noise: none while single parts are untried, and more than a yes allows only when the walk is over.
        """
        # Machines and extra states can imitate a single part. So the textbook's curves get their turn first,
        # and then all other parts.
        cores, linear = self._near(self.leaders[:2]), self.chosen
        for core in cores:
            if is_done(0.0):
                return
            self._try_those(core, Structure.bends_the_signals_of)
        for parent in dict.fromkeys((linear, self.leaders[0])):
            if is_done(0.0):
                return
            self._try_those(parent, lambda one, other: one.poles_and_zeros == other.poles_and_zeros)
        if is_done(0.0):
            return
        self.fit((structure, None) for structure in self.scope.first_structures(machines=True))
        while not is_done(GOOD):
            first, *others = self.leaders
            parents = [*self._near([first, self.chosen, *others]), self.chosen]
            if self.work >= work or self._progress.stopped or not self._round(parents):
                self._simplify()
                is_done(math.inf)
                return

    @staticmethod
    def _near(entries: list[Entry]) -> list[Entry]:
        """Those that are not clearly less promising than the first."""
        return [one for one in entries if one.promise <= entries[0].promise + CLEAR]

    def _try_those(self, parent: Entry, is_wanted: Callable[[Structure, Structure], bool]) -> None:
        changes = enumerate(neighbours(structure := parent.structure))
        if not self._progress.stopped:
            self._try(
                parent,
                {k: s for k, s in changes if is_wanted(s, structure) and (structure, k) not in self._tried},
            )

    def _round(self, parents: list[Entry]) -> bool:
        for everything in (False, True):
            # Beyond a white error, only a simpler structure could do better.
            for parent in [self.chosen] if everything and self.chosen.evaluation.memory < WHITE else parents:
                changes = {
                    k: structure
                    for k, structure in enumerate(neighbours(parent.structure))
                    if (parent.structure, k) not in self._tried
                    if k in self._helped
                    or (everything and (parent.structure.essence, k) not in self._sampled)
                }
                if changes:
                    self._try(parent, changes)
                    return True
        return False

    def _try(self, parent: Entry, changes: Mapping[int, Structure]) -> None:
        self._tried |= {(parent.structure, k) for k in changes}
        self._sampled |= {(parent.structure.essence, k) for k in changes}
        self.fit((structure, parent.fitted) for structure in changes.values())
        for k, structure in changes.items():
            if structure != parent.structure and (child := self.entries.get(structure)):
                helps = (
                    child.evaluation.error < GAIN * parent.evaluation.error or child.promise < parent.promise
                )
                (self._helped.add if helps else self._helped.discard)(k)

    def beside(self, parent: PlainFit, structures: Iterable[Structure]) -> list[PlainFit]:
        """These structures, fitted beside the parent's disturbance. They are not entered."""
        wanted = [one for one in structures if self._is_possible(one) and not self._progress.stopped]
        fits = parallel_map(lambda k: self._fitted(k, parent, beside=True), wanted)
        self.work += sum(fit.problem.work for fit in fits if fit)
        return [fit for fit in fits if fit]

    def _simplify(self) -> None:
        """Take parts from the chosen structure for as long as it does as well without them."""
        simplest = None
        while (chosen := self.chosen) is not simplest and not self._progress.stopped:
            simplest, parts = chosen, chosen.structure.parts
            self.fit((s, chosen.fitted) for s in neighbours(chosen.structure) if s.parts < parts)

    def fit(self, plans: Iterable[tuple[Structure, PlainFit | None]]) -> None:
        """Fit each structure from the numbers of its parent, unless it has done better already."""
        wanted = list({s: parent for s, parent in plans if self._is_worth(s, parent)}.items())

        def entered(plan: tuple[Structure, PlainFit | None]) -> Entry | None:
            fitted = self._fitted(*plan)
            # A drift can stand in for a state of the rig, such as a battery's charge, so it must be small.
            if fitted is None or (plan[0].drifts and fitted.free_run.error.std() > GOOD):
                return None
            return Entry.of(fitted)

        for (structure, _), entry in zip(wanted, parallel_map(entered, wanted), strict=True):
            if entry is None:
                self._refused.add(structure)
                continue
            self.work += entry.fitted.problem.work
            known = self.entries.get(structure)
            if known is None or entry.fitted.squares < GAIN * known.fitted.squares:
                self.entries[structure], self._chosen = entry, None

    def _is_possible(self, structure: Structure) -> bool:
        return structure not in self._refused and self.scope.allows(structure)

    def _is_worth(self, structure: Structure, parent: PlainFit | None) -> bool:
        known = self.entries.get(structure)
        if known is None or parent is None:
            return self._is_possible(structure)
        stuck = known.fitted.squares > PROMISING * parent.squares
        return stuck and structure.parts >= parent.problem.structure.parts

    def _fitted(self, structure: Structure, parent: PlainFit | None, beside: bool = False) -> PlainFit | None:
        try:
            problem = PlainProblem(structure, self.record, self._progress)
        except Nested:
            return None
        if not self.scope.has_room(problem):
            return None
        problem = problem.beside(parent.problem.disturbance) if parent and beside else problem
        return self._multistart.fitted(problem, parent)
