"""Saving that either succeeds whole or leaves an existing file as it was."""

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


@contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Open a scratch file beside `path`, and put it in the place of `path` once it is complete."""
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
    except OSError as error:
        cause = _CAUSES.get(error.errno or 0, f"{error.strerror or error}. Choose another folder")
        raise NlssError(f"'{path}' was not saved: {cause}. Any earlier file is unchanged.") from error
    finally:
        with suppress(OSError):
            scratch.unlink()
