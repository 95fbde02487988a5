"""The smallest plain model that leaves only a disturbance, if a walk has come near one.

Each structure is fitted together with its own disturbance, so that its errors are white and one information
criterion can weigh them all. If the best passes the test of independence, its neighbours are tried for as
long as one of them scores better.
"""

from collections.abc import Iterable

from nlss_algo.method.feedback import is_fed_back
from nlss_algo.method.physical.multistart import GAIN
from nlss_algo.method.physical.separation import criterion, is_explained, is_filtered, separated
from nlss_algo.method.plain.problem import PlainFit, without_faint_limits
from nlss_algo.method.plain.structure import Structure
from nlss_algo.search.propose.entry import RIVALS, size_of
from nlss_algo.search.propose.moves import neighbours
from nlss_algo.search.propose.walk import Walk

_AS_GOOD = 6.0  # of the criterion; a rival within it is at least a twentieth as probable as the best


def apart(fit: PlainFit) -> PlainFit:
    """With its own disturbance. The drift of a rig that integrates is its own, and belongs in the model."""
    return without_faint_limits(separated(fit, may_drift=not fit.problem.structure.integrates))


def score(fit: PlainFit) -> float:
    return criterion(fit, size_of(fit))


def contenders(fits: Iterable[PlainFit], simpler: bool = False) -> list[PlainFit]:
    """The best and those as good, and perhaps each fit that is `simpler` than all that score better."""
    ranked = sorted(fits, key=score)
    kept = [fit for fit in ranked if score(fit) <= score(ranked[0]) + _AS_GOOD][: 1 + RIVALS]
    for fit in ranked if simpler else ():
        if size_of(fit) < min(map(size_of, kept)):
            kept.append(fit)
    return kept


class Explanation:
    """Under feedback, a path with no lag at all could be the controller's, so it is ruled out there."""

    def __init__(self, walk: Walk) -> None:
        self._walk, self._fed_back = walk, is_fed_back(walk.record.data)
        self._fits: dict[Structure, PlainFit] = {}
        self._seen: set[PlainFit] = set()
        self._tested: PlainFit | None = None
        self._expanded: set[Structure] = set()

    def found(self, hidden: float) -> list[PlainFit]:
        """The best structure and its contenders, or nothing if more than a disturbance is left.

        A noise filter may hide a better structure, so a fit with one may leave no more error than `hidden`.
        """
        least = float("inf")
        for entry in sorted(
            self._walk.entries.values(), key=lambda entry: (entry.size, entry.fitted.squares)
        ):
            if entry.fitted.squares < GAIN * least and self._is_allowed(entry.structure):
                least = entry.fitted.squares
                if entry.fitted not in self._seen:
                    self._add(entry.fitted)
        while self._fits and self._best is not self._tested:
            if is_filtered(self._best) and self._best.free_run.error.std() > hidden:
                break
            self._tested = self._best
            if not is_explained(self._best):
                break
            while hopeful := [one for one in self._hopeful if one.problem.structure not in self._expanded]:
                self._expand(hopeful[0])
            if self._best is self._tested:
                return contenders(self._fits.values(), simpler=True)
        return []

    def _expand(self, parent: PlainFit) -> None:
        self._expanded.add(structure := parent.problem.structure)
        may_hide = is_filtered(parent) and parent is self._best
        # A simpler structure gets another try, as its first fit may have ended in a local minimum.
        fresh = [
            one
            for one in dict.fromkeys(neighbours(structure))
            if (one not in self._fits or one.parts < structure.parts) and self._is_allowed(one)
            if one.parts <= structure.parts or (may_hide and one.poles_and_zeros <= structure.poles_and_zeros)
        ]
        for fit in self._walk.beside(parent, fresh):
            # Spare dynamics may have stood in for a slow disturbance, so a fit without them needs its own.
            is_smaller = fit.problem.structure.poles_and_zeros < structure.poles_and_zeros
            if is_smaller or score(fit) < score(parent) + _AS_GOOD:
                self._add(fit)

    @property
    def _hopeful(self) -> list[PlainFit]:
        """The best, and each simpler kind of fit that might beat it without a spare dead time or start."""
        kept = [self._best]
        for fit in sorted(self._fits.values(), key=score):
            is_simpler = fit.problem.structure.essence.parts < kept[-1].problem.structure.essence.parts
            if is_simpler and criterion(fit, 0) < score(kept[0]):
                kept.append(fit)
        return kept

    @property
    def _best(self) -> PlainFit:
        return min(self._fits.values(), key=score)

    def _is_allowed(self, structure: Structure) -> bool:
        # Each fit finds its own drift here.
        return not (structure.drifts or (self._fed_back and any(path.direct for path in structure.paths)))

    def _add(self, start: PlainFit) -> None:
        self._seen.add(start)
        before, fit = start.problem.work, apart(start)
        self._walk.work += fit.problem.work - before
        known = self._fits.get(fit.problem.structure)
        if known is None or score(fit) < score(known):
            self._fits[fit.problem.structure] = fit
