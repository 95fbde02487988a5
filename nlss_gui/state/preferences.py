"""What the app remembers for each user."""

import os
from pathlib import Path

from platformdirs import user_data_path
from PySide6.QtCore import QSettings

APP_NAME = "NLSS Workbench"
_MAX_RECENT = 8


def user_folder() -> Path:
    """Where preferences and autosaves go. The variable NLSS_USER_DIR overrides it."""
    return Path(os.environ.get("NLSS_USER_DIR") or user_data_path("nlss-workbench", appauthor=False))


def preferences() -> QSettings:
    return QSettings(str(user_folder() / "preferences.ini"), QSettings.Format.IniFormat)


def recent_projects() -> list[Path]:
    stored = preferences().value("recent", [])
    # An INI file gives a list of one back as a string, and an empty one as None.
    return [Path(str(name)) for name in (stored if isinstance(stored, list) else [stored]) if name]


def remember_project(path: Path) -> None:
    paths = [path.absolute(), *(other for other in recent_projects() if other != path.absolute())]
    preferences().setValue("recent", [str(path) for path in paths[:_MAX_RECENT]])
