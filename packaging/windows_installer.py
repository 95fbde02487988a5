"""The Windows download: an NSIS installer, made in the same way on Windows and on Linux."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path, PureWindowsPath

from locations import DIST, HERE, NAME, WINDOWS_APP, WINDOWS_ICON

from nlss_algo.base.version import VERSION

INSTALLER = DIST / f"{NAME}-{VERSION}-windows-amd64-setup.exe"
# Those of a fresh Windows 10 that the app links to. The C++ runtime is not among them, though Wine has one.
_OF_WINDOWS = """
advapi32 authz bcrypt bcryptprimitives comctl32 comdlg32 crypt32 d3d11 d3d12 d3d9 dwmapi dwrite dxgi gdi32
icuuc imagehlp imm32 iphlpapi kernel32 mpr mscms msvcrt netapi32 ntdll ole32 oleaut32 opengl32 psapi rpcrt4
setupapi shell32 shlwapi ucrtbase uiautomationcore user32 userenv uxtheme version winmm ws2_32 wtsapi32
"""


def compiler() -> str:
    usual = Path(os.environ.get("PROGRAMFILES(X86)", ""), "NSIS")
    found = shutil.which("makensis") or shutil.which("makensis", path=usual)
    if found is None:
        sys.exit("The installer needs NSIS 3. Install it, or put makensis on the PATH.")
    return found


def make_installer(app: Path = WINDOWS_APP, version: str = VERSION, output: Path = INSTALLER) -> Path:
    with tempfile.TemporaryDirectory() as scratch:
        files = Path(scratch, "files.nsh")
        files.write_text(file_macros(app), encoding="utf-8")
        values = {
            # NSIS for Windows makes only 32-bit installers, and a 64-bit Wine runs only the others.
            "TARGET": "x86" if sys.platform == "win32" else "amd64",
            "VERSION": version,
            "ICON": WINDOWS_ICON,
            "KILOBYTES": sum(file.stat().st_size for file in app.rglob("*")) // 1024,
            "OUTPUT": output,
            "FILES": files,
        }
        options = ["-V2", "-WX", *(f"-D{name}={value}" for name, value in values.items())]
        environment = os.environ | {"LC_ALL": "C.UTF-8"}  # else it cannot read a path with an accent
        subprocess.run(
            [compiler(), *options, HERE / "windows" / "installer.nsi"], env=environment, check=True
        )
    return output


def file_macros(app: Path) -> str:
    """Each file is named in both, so that the uninstaller removes these and nothing else."""

    def installed(path: Path) -> str:
        inside = path.relative_to(app).as_posix().replace("$", "$$")
        return f'"{PureWindowsPath("$INSTDIR", inside)}"'

    adding, removing = [], []
    for folder in [app, *sorted(path for path in app.rglob("*") if path.is_dir())]:
        files = sorted(path for path in folder.iterdir() if path.is_file())
        adding += [f"SetOutPath {installed(folder)}", *(f'File "{file}"' for file in files)]
        removing[:0] = [*(f"Delete {installed(file)}" for file in files), f"RMDir {installed(folder)}"]
    lines = ["!macro AddFiles", *adding, "!macroend", "!macro RemoveFiles", *removing, "!macroend"]
    return "\n".join(lines) + "\n"


def check_libraries() -> None:
    """What the machine that builds happens to have installed, a lab's workstation may lack."""
    import pefile  # comes with PyInstaller on Windows

    binaries = [file for file in WINDOWS_APP.rglob("*") if file.suffix.lower() in (".dll", ".pyd", ".exe")]
    needed = set()
    for file in binaries:
        with pefile.PE(file, fast_load=True) as image:
            imports = [pefile.DIRECTORY_ENTRY["IMAGE_DIRECTORY_ENTRY_IMPORT"]]
            image.parse_data_directories(imports, import_dllnames_only=True)
            needed |= {entry.dll.decode().lower() for entry in getattr(image, "DIRECTORY_ENTRY_IMPORT", ())}
    held, system = {file.name.lower() for file in binaries}, {f"{name}.dll" for name in _OF_WINDOWS.split()}
    if unknown := {name for name in needed - held - system if not name.startswith("api-ms-win-")}:
        sys.exit(f"The app needs libraries that are neither bundled nor part of Windows: {sorted(unknown)}")
    if copied := held & system - {"ucrtbase.dll"}:  # which Microsoft makes for bundling
        sys.exit(f"The app holds libraries that must come from Windows itself: {sorted(copied)}")
