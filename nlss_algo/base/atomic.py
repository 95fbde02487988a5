"""Saving that succeeds whole or leaves an existing file as it was, and never replaces a measurement."""

import errno
import os
import secrets
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from nlss_algo.base.backups import replacing
from nlss_algo.base.errors import NlssError
from nlss_algo.base.paths import long_form, name_fault

# Seconds to wait between tries. A virus scanner holds a new file only briefly, so a file that is still locked
# after these 3 s is open in another program.
_PAUSES = (0.05, 0.1, 0.2, 0.4, 0.75, 1.5)
_SCRATCH = ".nlss-*.part"
_ABANDONED = 10.0  # seconds; a finished scratch file is unlocked while it waits to take its place
_HELD = (errno.EACCES, errno.EBUSY)  # the second is how a Windows share says so on Linux
_LOCKED = (
    "the folder or file is read-only, or open in another program, such as Excel. Close it there, or choose "
    "another name or folder"
)
_OFFLINE = "its network drive cannot be reached. Connect it again, or choose another drive"
_NETWORK_ERRORS = (51, 53, 59, 64, 67, 121, 1222, 1231)  # of Windows, for which Python has no errno
_CAUSES = {
    errno.ENOSPC: "the disk is full. Free some space, or choose another drive",
    errno.EDQUOT: "your disk quota is used up. Free some space, or choose another drive",
    errno.EACCES: _LOCKED,
    errno.EPERM: _LOCKED,
    errno.EROFS: _LOCKED,
    errno.EBUSY: _LOCKED,
    errno.ENOENT: "the folder does not exist, or its drive is not connected. Choose another folder",
    errno.ENAMETOOLONG: "the name is too long. Choose a shorter one",
    errno.EISDIR: "a folder has that name. Choose another name",
}

_Fingerprint = tuple[int, int, int, int]
_measurements: dict[str, _Fingerprint | None] = {}  # by real path, for as long as the program runs


def protect_measurement(path: str | os.PathLike[str]) -> None:
    """Record that this file was read as data, so that no save replaces it under any of its names."""
    if os.fspath(path):
        with suppress(OSError, ValueError):  # a project may name a file in the way of another system
            _measurements[_real(path)] = _fingerprint(path)


def check_target(path: str | os.PathLike[str]) -> None:
    """Refuse an unusable target path before long work starts, rather than when its result is saved."""
    with _explained(path):
        target = _target(path)
        if not target.parent.is_dir() or target.is_dir() or not os.access(target.parent, os.W_OK):
            raise NlssError(
                f"'{path}' cannot be saved: its folder is missing or read-only. Choose another place."
            )
        if target.is_file():
            _patiently(lambda: target.open("r+b").close())


@contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Open a scratch file beside `path`, and put it in the place of `path` once it is complete."""
    with _explained(path):
        target = _target(path)
        if target.is_dir():
            raise IsADirectoryError(errno.EISDIR, "a folder")
        if target.exists() and not os.access(target, os.W_OK):
            raise PermissionError(errno.EACCES, "read-only")
        _remove_abandoned(target.parent)
        scratch = target.with_name(_SCRATCH.replace("*", secrets.token_hex(6)))
        stream = scratch.open("x+b")
        try:
            with stream:
                with suppress(OSError):  # some network drives have no locks
                    _lock(stream)
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            with suppress(OSError):  # there may be no old file, and some network drives have no modes
                shutil.copymode(target, scratch)
            with replacing(target, scratch):
                _patiently(lambda: scratch.replace(target))
        except BaseException:
            with suppress(OSError):
                _patiently(scratch.unlink)
            raise
        # The protected file of this name had been deleted, so the name is free again.
        _measurements.pop(str(target), None)


def _lock(stream: BinaryIO) -> None:
    """Lock a scratch file to mark it as in use. Windows does so by itself."""
    if sys.platform != "win32":
        import fcntl

        fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _remove_abandoned(folder: Path) -> None:
    """Delete the scratch files of saves that were killed."""
    with suppress(OSError):
        for scratch in list(folder.glob(_SCRATCH.replace("*", "[0-9a-f]" * 12))):
            with suppress(OSError):
                if scratch.is_file() and time.time() - scratch.stat().st_mtime > _ABANDONED:
                    with scratch.open("r+b") as stream:
                        _lock(stream)
                    scratch.unlink()


def _target(path: str | os.PathLike[str]) -> Path:
    """The file that a save to `path` would replace. Raises an error if it must not be replaced."""
    if fault := name_fault(path):
        raise NlssError(f"'{path}' cannot be saved: {fault}. Choose another name.")
    _refuse_measurement(path)
    return Path(_real(path))


def _real(path: str | os.PathLike[str]) -> str:
    """The path with links resolved, where the drive allows it. A link may stand for a long path."""
    try:
        return long_form(os.path.realpath(long_form(path)))
    except OSError:
        return long_form(Path(path).absolute())


def _patiently(action: Callable[[], object]) -> None:
    for pause in _PAUSES:
        try:
            action()
            return
        except OSError as error:
            if error.errno not in _HELD:
                raise
        time.sleep(pause)
    action()


@contextmanager
def _explained(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = _CAUSES.get(error.errno or 0, f"{error.strerror or error}. Choose another folder")
        cause = _OFFLINE if getattr(error, "winerror", None) in _NETWORK_ERRORS else cause
        raise NlssError(f"'{path}' was not saved: {cause}. Any earlier file is unchanged.") from error


def _refuse_measurement(path: str | os.PathLike[str]) -> None:
    """Refuse to replace a data file, even if it is reached through a link or has been renamed."""
    found = _fingerprint(path)
    if found is None:
        return
    if any(found in (then, _fingerprint(known)) for known, then in list(_measurements.items())):
        raise NlssError(
            f"Saving to '{path}' would overwrite the measurements that were read from it. Nothing was saved. "
            "Choose another name."
        )


def _fingerprint(path: str | os.PathLike[str]) -> _Fingerprint | None:
    """Identify a file.

    Size and time are included, since inode numbers are reused or missing on some drives.
    """
    try:
        status = Path(long_form(path)).stat()
    except (OSError, ValueError):
        return None
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns
