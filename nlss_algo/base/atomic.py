"""Saving that succeeds whole or leaves an existing file as it was, and never replaces a measurement."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from nlss_algo.base.errors import NlssError

_LOCKED = "the folder or file is read-only, or open in another program. Close it, or choose another folder"
_CAUSES = {
    errno.ENOSPC: "the disk is full. Free some space, or choose another drive",
    errno.EDQUOT: "your disk quota is used up. Free some space, or choose another drive",
    errno.EACCES: _LOCKED,
    errno.EPERM: _LOCKED,
    errno.EROFS: _LOCKED,
    errno.ENOENT: "the folder does not exist. Create it, or choose another folder",
    errno.EISDIR: "a folder has that name. Choose another name",
}

_Fingerprint = tuple[int, int, int, int]
_measurements: dict[str, _Fingerprint | None] = {}  # by real path, for as long as the program runs


def protect_measurement(path: str | os.PathLike[str]) -> None:
    """Note that this file was read as data. No save replaces it from now on, under any of its names."""
    if os.fspath(path):
        with suppress(OSError, ValueError):  # a project may name a file in the way of another system
            _measurements[os.path.realpath(path)] = _fingerprint(path)


def check_target(path: str | os.PathLike[str]) -> None:
    """Refuse now what would be refused at the end of some long work."""
    _refuse_measurement(path)
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir() or target.is_dir() or not os.access(target.parent, os.W_OK):
        raise NlssError(
            f"'{path}' cannot be saved: its folder is missing or read-only. Choose another place."
        )


@contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Open a scratch file beside `path`, and put it in the place of `path` once it is complete."""
    _refuse_measurement(path)
    target = Path(os.path.realpath(path))
    scratch = target.with_name(f".nlss-{secrets.token_hex(6)}.part")
    try:
        if target.exists() and not os.access(target, os.W_OK):
            raise PermissionError(errno.EACCES, "read-only")
        with scratch.open("x+b") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        with suppress(OSError):  # there may be no old file, and some network drives have no modes
            shutil.copymode(target, scratch)
        scratch.replace(target)
        _measurements.pop(str(target), None)  # the measurement that once had this name was gone
    except OSError as error:
        cause = _CAUSES.get(error.errno or 0, f"{error.strerror or error}. Choose another folder")
        raise NlssError(f"'{path}' was not saved: {cause}. Any earlier file is unchanged.") from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def _refuse_measurement(path: str | os.PathLike[str]) -> None:
    """By what the file is now, which sees through links and spellings, or was, which follows a renaming."""
    found = _fingerprint(path)
    if found is None:
        return
    if any(found in (then, _fingerprint(known)) for known, then in list(_measurements.items())):
        raise NlssError(
            f"Saving to '{path}' would overwrite the measurements that were read from it. Nothing was saved. "
            "Choose another name."
        )


def _fingerprint(path: str | os.PathLike[str]) -> _Fingerprint | None:
    """Size and time are part of it, since file numbers are reused, and some network drives have none."""
    try:
        status = Path(path).stat()
    except (OSError, ValueError):
        return None
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns
