"""The app's names, and where the build puts things."""

import sys
from pathlib import Path

from nlss_gui import resources

NAME = "nlss-workbench"
TITLE = "NLSS Workbench"
HERE = Path(__file__).resolve().parent
WORK = HERE.parent / "build" / "app"
DIST = HERE.parent / "dist"
APP = DIST / NAME
SVG_ICON = resources.resource_path(resources.ICON)
ICON = WORK / {"win32": "icon.ico", "darwin": "icon.icns"}.get(sys.platform, "icon.png")
