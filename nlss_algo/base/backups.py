"""A command replaces a file without asking, so it first keeps a copy of any file that it did not write.

A table of numbers cannot say who wrote it. The digests of the latest files that commands saved are therefore
listed in the user's cache. If that list is lost, the only harm is a backup too many.
"""

import hashlib
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from itertools import count
from pathlib import Path

import platformdirs

_REMEMBERED = 2000  # files
_tell: ContextVar[Callable[[str], object] | None] = ContextVar("tell", default=None)


@contextmanager
def keeping_backups(tell: Callable[[str], object]) -> Iterator[None]:
    """A context in which saves back up files that no command wrote, and report each backup to `tell`."""
    token = _tell.set(tell)
    try:
        yield
    finally:
        _tell.reset(token)


@contextmanager
def replacing(target: Path, new: Path) -> Iterator[None]:
    """A context around the moment at which the file `new` replaces `target`."""
    if (tell := _tell.get()) is None:
        yield
        return
    own, backup = [*_saved_before(), _digest(new)], None
    if target.is_file() and target.stat().st_size and _digest(target) not in own:
        names = (target.with_name(f"{target.name}.bak{k if k > 1 else ''}") for k in count(1))
        backup = next(name for name in names if not name.exists() and not name.is_symlink())
    try:
        if backup:
            shutil.copyfile(target, backup)
            with suppress(OSError):  # some network drives keep no modes or dates
                shutil.copystat(target, backup)
        yield
    except OSError:  # the target is as it was
        if backup:
            backup.unlink(missing_ok=True)
        raise
    with suppress(OSError):
        _list().parent.mkdir(parents=True, exist_ok=True)
        _list().write_text("\n".join(own[-_REMEMBERED:]), encoding="ascii")
    if backup:
        tell(
            f"'{target.name}' was already there, and is not known to be a file that nlss saved. "
            f"It has been replaced, and the earlier file is kept as '{backup}'."
        )


def _list() -> Path:
    return platformdirs.user_cache_path("nlss-workbench", False) / "saved-files.txt"


def _saved_before() -> list[str]:
    try:
        return _list().read_text(encoding="ascii", errors="ignore").split()
    except OSError:
        return []


def _digest(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()[:32]
