"""What Windows asks of a file's name and path."""

import ntpath
import os
import re

WINDOWS = os.name == "nt"
# Windows ends a path at 260 characters unless an administrator lifts that, and a folder's at 12 fewer. This
# leaves room for a scratch file beside it too.
_SHORT = 230
_LITERAL = "\\\\?\\"
_DEVICE = re.compile(r"(con|conin\$|conout\$|prn|aux|nul|(com|lpt)[1-9¹²³]) *(\..*)?", re.IGNORECASE)
_FORBIDDEN = re.compile(r'[<>:"|?*\x00-\x1f]')


def long_form(path: str | os.PathLike[str]) -> str:
    """A spelling that the system opens however long it is. Short paths stay as they are."""
    text = os.fspath(path)
    if not WINDOWS or text.startswith((_LITERAL, "\\\\.\\")) or len(full := ntpath.abspath(text)) < _SHORT:
        return text
    return _LITERAL + (f"UNC{full[1:]}" if full.startswith("\\\\") else full)


def name_fault(path: str | os.PathLike[str]) -> str:
    """Why this system cannot give a file that name, if it cannot.

    On Windows a colon starts a hidden stream.
    """
    if not WINDOWS:
        return ""
    name = ntpath.basename(path)
    if device := _DEVICE.fullmatch(name):
        return f"Windows keeps the name '{device[1]}' for a device"
    if character := _FORBIDDEN.search(name):
        return f"Windows allows no {character[0]!r} in a file's name"
    return ""
