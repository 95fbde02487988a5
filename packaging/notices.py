"""The licence notices of everything that the frozen app holds, gathered from where each file came from."""

import json
import os
import platform
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from importlib import metadata
from pathlib import Path

NOTICES = "THIRD-PARTY-NOTICES.txt"
_LICENCE_NAMES = ("LICEN", "COPYING", "NOTICE")
_PYTHON_LICENCES = ("LICENSE.txt", "LICENSE_PYTHON.txt")  # the second is conda's on Windows
_NOT_PLAIN_TEXT = (".docx", ".rtf")  # Microsoft's terms come in these forms too
# Qt's wheel lacks these texts. Other bundled packages carry them, and the build stops if that ends.
_REQUIRED_TEXTS = ("GNU LESSER GENERAL PUBLIC LICENSE Version 3", "GNU GENERAL PUBLIC LICENSE Version 3")
_PREFACE = """NLSS Workbench is bundled with the software below, each under its own licence.

Qt, PySide6, Shiboken, npTDMS and asammdf are used unmodified under the GNU Lesser General Public License,
version 3. Its text, and that of the GNU General Public License which it builds on, are in this file. They are
separate shared libraries and source files (in the folders PySide6, shiboken6, nptdms and asammdf), which you
may replace with compatible versions. Qt and PySide6 are copyright The Qt Company Ltd. and other contributors.
Their source is at https://download.qt.io/official_releases/, that of npTDMS at
https://github.com/adamreeve/npTDMS, and that of asammdf at https://github.com/danielhrisca/asammdf.
"""


def write_notices(bundled: Iterable[tuple[str, str, str]], folder: Path) -> Path:
    """`bundled` holds PyInstaller's (name, source file, kind) entries."""
    sources = {os.path.realpath(source) for _, source, kind in bundled if source and kind != "SYMLINK"}
    sections = [python_notice(), *_distributions(sources), *_system_packages(sources), *_conda(sources)]
    text = _PREFACE + "".join(f"\n{'=' * 100}\n{title}\n{'=' * 100}\n\n{body}\n" for title, body in sections)
    for required in _REQUIRED_TEXTS:
        if required not in " ".join(text.split()):
            raise SystemExit(f"No bundled package carries the text of the {required}. Add it to the notices.")
    (folder / NOTICES).write_text(text, encoding="utf-8")
    return folder / NOTICES


def _read(path: Path) -> str:
    return path.read_text(encoding="utf-8", errors="replace")


def python_notice() -> tuple[str, str]:
    folders = (sysconfig.get_path("stdlib"), sys.base_prefix)
    for place in (Path(folder, name) for folder in folders for name in _PYTHON_LICENCES):
        if place.is_file():
            return f"Python {platform.python_version()}", _read(place)
    raise SystemExit(f"Python's licence must go with the app. Put it in {folders[0]} as LICENSE.txt.")


def _distributions(sources: set[str]) -> Iterator[tuple[str, str]]:
    for distribution in sorted(metadata.distributions(), key=lambda found: found.name.lower()):
        files = [Path(os.path.realpath(file.locate())) for file in distribution.files or ()]
        if distribution.name == "nlss-workbench" or sources.isdisjoint(map(str, files)):
            continue
        # A bill of materials is where Qt's wheels name the code inside them, and its licences.
        texts = [
            _read(file)
            for file in files
            if file.name.upper().startswith(_LICENCE_NAMES) or file.suffix == ".spdx"
        ]
        declared = distribution.metadata.get("License-Expression") or distribution.metadata.get("License", "")
        yield f"{distribution.name} {distribution.version}", "\n\n".join([declared, *dict.fromkeys(texts)])


def _system_packages(sources: set[str]) -> Iterator[tuple[str, str]]:
    """The shared libraries that were taken from a Debian or Ubuntu system."""
    libraries = [f"*/{Path(source).name}" for source in sources if source.startswith(("/usr/lib", "/lib"))]
    libraries = [pattern for pattern in libraries if ".so" in pattern]
    if not libraries or not shutil.which("dpkg-query"):
        return
    owners = subprocess.run(["dpkg-query", "--search", *libraries], capture_output=True, text=True).stdout
    for package in sorted({line.split(":")[0] for line in owners.splitlines()}):
        notice = Path("/usr/share/doc", package, "copyright")
        if notice.exists():
            yield f"{package} (its source is in the distribution's package of that name)", _read(notice)
    for name in ("LGPL-2.1", "GPL-2", "Apache-2.0"):  # those notices refer to these by name
        yield name, _read(Path("/usr/share/common-licenses", name))


def _conda(sources: set[str]) -> Iterator[tuple[str, str]]:
    """The libraries that came with a Python from conda, which keeps their licences where it unpacked them."""
    for record in sorted(Path(sys.base_prefix, "conda-meta").glob("*.json")):
        package = json.loads(_read(record))
        if sources.isdisjoint(os.path.realpath(Path(sys.base_prefix, file)) for file in package["files"]):
            continue
        folder = Path(package.get("extracted_package_dir", record), "info", "licenses")
        files = [file for file in sorted(folder.rglob("*")) if file.is_file()]
        texts = [_read(file) for file in files if file.suffix.lower() not in _NOT_PLAIN_TEXT]
        yield f"{package['name']} {package['version']}", "\n\n".join([package.get("license", ""), *texts])
