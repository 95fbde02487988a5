"""Unsaved work, kept on disk in case the app is killed.

Each window has its own folder, locked for as long as it lives. A folder with no live lock was left by a kill.
"""

import os
import secrets
import shutil
import time
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path

from PySide6.QtCore import QLockFile, QObject, QTimer

from nlss_algo.base.atomic import atomic_write
from nlss_algo.base.progress import Progress
from nlss_algo.workflow.work import Project
from nlss_gui.state.preferences import user_folder
from nlss_gui.state.session import Session

_FILE = "work.nlss"
_ORIGIN = "origin"  # holds the path of the project, if it has one
_CALM_SECONDS = 0.5  # lets a burst of edits pass
# Wait this many times as long as a save took before the next, so that a large project stays usable.
_REST_FACTOR = 5


@dataclass(frozen=True)
class Leftover:
    """`origin` is the project file that the work belongs to."""

    path: Path
    saved: datetime
    origin: Path | None

    @property
    def is_overtaken(self) -> bool:
        """Whether the project file holds later work than this."""
        with suppress(OSError):
            return self.origin is not None and _written(self.origin) > self.saved
        return False


def _written(path: Path) -> datetime:
    return datetime.fromtimestamp(path.stat().st_mtime)


def _origin(folder: Path) -> Path | None:
    with suppress(OSError, ValueError):
        path = Path(os.fsdecode((folder / _ORIGIN).read_bytes()))
        return path if path.is_absolute() and "\0" not in str(path) else None
    return None


def _lock(folder: Path) -> QLockFile | None:
    """The folder's lock, if no live window holds it."""
    lock = QLockFile(str(folder.with_suffix(".lock")))
    lock.setStaleLockTime(0)  # only the death of its process frees a lock, never its age
    return lock if lock.tryLock(0) else None


def leftovers() -> list[Leftover]:
    """What killed windows left behind, the newest first."""
    found = []
    for path in (user_folder() / "autosave").glob(f"*/{_FILE}"):
        if lock := _lock(path.parent):
            with suppress(OSError):  # another window may just have recovered it
                found.append(Leftover(path, _written(path), _origin(path.parent)))
            lock.unlock()
    return sorted(found, key=lambda leftover: leftover.saved, reverse=True)


def discard(leftover: Leftover) -> None:
    if lock := _lock(leftover.path.parent):
        shutil.rmtree(leftover.path.parent, ignore_errors=True)
        lock.unlock()


class Autosave(QObject):
    """Saves after every change and every better model, and removes its file when nothing is unsaved."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session = session
        self._folder = user_folder() / "autosave" / secrets.token_hex(8)
        self.path = self._folder / _FILE
        self._held: QLockFile | None = None
        self._saved: tuple[object, ...] = ()
        self._saving = self._complained = False
        self._rest_until = 0.0
        self._timer = QTimer(self, singleShot=True)
        self._timer.timeout.connect(self._save)
        session.changed.connect(self._schedule)
        session.improved.connect(self._schedule)

    def take_over(self, leftover: Leftover) -> None:
        """Make a recovered file this window's own, so that there is no moment without a copy on disk."""
        with suppress(OSError):
            self._claim()
            (self._folder / _ORIGIN).unlink(missing_ok=True)
            leftover.path.replace(self.path)
            if leftover.origin is not None:
                leftover.path.with_name(_ORIGIN).replace(self._folder / _ORIGIN)
            discard(leftover)

    def close(self) -> None:
        """Call this after the jobs have ended."""
        self._timer.stop()
        shutil.rmtree(self._folder, ignore_errors=True)
        if self._held is not None:
            self._held.unlock()

    def _claim(self) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        self._held = self._held or _lock(self._folder)

    def _schedule(self) -> None:
        if not self._timer.isActive() and not self._saving:
            self._timer.start(round(1000 * max(_CALM_SECONDS, self._rest_until - time.monotonic())))

    def _save(self) -> None:
        session = self._session
        if not session.modified:
            self._saved = ()
            with suppress(OSError):
                self.path.unlink()
            return
        project = session.snapshot()
        state = (project.work, session.project.kept, session.path)
        if state == self._saved:
            return
        self._saved = state
        try:
            self._claim()
        except OSError as error:
            self._complain(f"The folder '{self._folder}' cannot be made: {error.strerror}.")
            return
        self._saving = True
        job = session.jobs.start("", partial(self._write, project, session.path), on_error=self._complain)
        job.finished.connect(self._finish)
        if job.isFinished():
            self._finish()

    def _write(self, project: Project, origin: Path | None, _progress: Progress) -> None:
        from nlss_algo.project.file import save_project

        began = time.monotonic()
        if origin != _origin(self._folder):  # an autosave must never be labelled with another project's path
            with suppress(OSError):
                (self._folder / _ORIGIN).unlink()
        save_project(project, self.path, whole_paths=True)
        if origin is not None:
            with atomic_write(self._folder / _ORIGIN) as stream:
                stream.write(os.fsencode(origin.absolute()))
        self._rest_until = time.monotonic() + _REST_FACTOR * (time.monotonic() - began)

    def _finish(self) -> None:
        self._saving = False
        self._schedule()

    def _complain(self, cause: str) -> None:
        if not self._complained:
            self._complained = True
            self._session.warn(f"Autosave does not work, so save the project yourself. {cause}")
