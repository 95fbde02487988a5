"""Build the one-folder app, then this system's installers, into dist/. `--app-only` skips the installers."""

import argparse
import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path

from linux_packages import make_archive, make_deb
from locations import APP, DIST, HERE, ICON, NAME, SVG_ICON, TITLE, WORK

from nlss_algo.base.version import VERSION

MAX_DOWNLOAD_MB = 200


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--app-only", action="store_true")
    options = parser.parse_args()
    WORK.mkdir(parents=True, exist_ok=True)
    _draw_icon()
    freeze = [sys.executable, "-m", "PyInstaller", "--noconfirm", "--clean", "--log-level", "WARN"]
    subprocess.run([*freeze, "--distpath", DIST, "--workpath", WORK, HERE / f"{NAME}.spec"], check=True)
    if sys.platform == "linux":
        _strip_python()
    print(f"Built {APP}")
    for installer in [] if options.app_only else _installers():
        megabytes = installer.stat().st_size / 1e6
        print(f"Built {installer} ({megabytes:.0f} MB)")
        if megabytes > MAX_DOWNLOAD_MB:
            sys.exit(f"That is over {MAX_DOWNLOAD_MB} MB. Look for a library that crept into {APP}.")


def _draw_icon() -> None:
    from PySide6.QtCore import QSize
    from PySide6.QtGui import QGuiApplication, QImageReader

    QGuiApplication([NAME, "-platform", "offscreen"])
    reader = QImageReader(str(SVG_ICON))
    reader.setScaledSize(QSize(1, 1) * (512 if sys.platform == "darwin" else 256))  # .ico ends at 256
    if not reader.read().save(str(ICON)):
        sys.exit(f"Qt could not write {ICON}.")


def _strip_python() -> None:
    """Drop the interpreter's debugging data. Libraries from wheels are left alone: strip corrupts some."""
    patterns = ("_internal/libpython*.so*", "_internal/python3*/lib-dynload/*.so")
    subprocess.run(["strip", *(file for pattern in patterns for file in APP.glob(pattern))], check=True)


def _installers() -> list[Path]:
    stem = f"{NAME}-{VERSION}-{platform.system().lower()}-{platform.machine().lower()}"
    if sys.platform == "win32":
        return [_inno_setup(stem)]
    if sys.platform == "darwin":
        return [_disk_image(stem)]
    return [make_archive(stem), *([make_deb()] if shutil.which("dpkg-deb") else [])]


def _inno_setup(stem: str) -> Path:
    usual = Path(os.environ.get("PROGRAMFILES(X86)", ""), "Inno Setup 6")
    compiler = shutil.which("iscc") or shutil.which("iscc", path=usual)
    if compiler is None:
        sys.exit("The installer needs Inno Setup 6.3 or newer. Install it, or put iscc.exe on the PATH.")
    definitions = [f"/DVersion={VERSION}", f"/DAppFolder={APP}", f"/DIcon={ICON}"]
    script = HERE / "windows" / "installer.iss"
    subprocess.run([compiler, "/Qp", *definitions, f"/O{DIST}", f"/F{stem}-setup", script], check=True)
    return DIST / f"{stem}-setup.exe"


def _disk_image(stem: str) -> Path:
    content, image = WORK / "image", DIST / f"{stem}.dmg"
    shutil.rmtree(content, ignore_errors=True)
    subprocess.run(["ditto", DIST / f"{TITLE}.app", content / f"{TITLE}.app"], check=True)
    (content / "Applications").symlink_to("/Applications")
    options = ["-volname", TITLE, "-format", "ULMO", "-ov"]  # ULMO is LZMA, the smallest
    subprocess.run(["hdiutil", "create", *options, "-srcfolder", content, image], check=True)
    return image


if __name__ == "__main__":
    main()
