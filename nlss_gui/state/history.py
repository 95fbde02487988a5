"""Undo and Redo for the open project."""

from collections import deque
from dataclasses import dataclass, replace
from pathlib import Path

from nlss_algo.workflow.work import KeptModel, Project, Work
from nlss_gui.state.places import Place

_STEPS = 50  # that can be undone; each may hold data that are no longer open


@dataclass(frozen=True, eq=False)
class Change:
    """What Undo needs to revert a change that was made at `place`.

    An edit of the list of models keeps the `lists` from before and after it. Other changes leave that list
    alone, so that Undo never loses a model. A change that `renames` the project keeps its earlier `path`.
    """

    place: Place
    work: Work
    lists: tuple[tuple[KeptModel, ...], tuple[KeptModel, ...]] | None = None
    renames: bool = False
    path: Path | None = None

    def taken_back(self, project: Project, path: Path | None) -> tuple[Project, Path | None, "Change"]:
        """The project and its path with this change undone, and the `Change` that redoes it."""
        kept, way_back = project.kept, replace(self, work=project.work, path=path)
        if self.lists is not None:
            before, after = self.lists
            known = [entry.work for entry in (*before, *after)]
            listed = Project(kept=before)
            for entry in (entry for entry in kept if entry.work not in known):
                taken = any(entry.name == other.name for other in listed.kept)
                listed = listed.with_work(entry.work) if taken else Project(kept=(*listed.kept, entry))
            kept = listed.kept
            way_back = replace(way_back, lists=(after, before))
        return replace(project, work=self.work, kept=kept), self.path if self.renames else path, way_back


class History:
    def __init__(self) -> None:
        self.past: deque[Change] = deque(maxlen=_STEPS)
        self.future: deque[Change] = deque()

    def record(self, change: Change) -> None:
        self.past.append(change)
        self.future.clear()
