"""A Windows Python with the app's libraries, and what Wine lacks to run them. Both are made once and kept."""

import hashlib
import shutil
import subprocess
import sys
import tomllib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import platformdirs
from bootstrap import CONSTRAINTS, ROOT
from wine import Result, Wine, Word, new_windows

CACHE = platformdirs.user_cache_path("nlss-workbench-build", False)
_PYTHON, _ICU = "3.11", "78"
_TOOLS = ("PyInstaller", "pip", "pytest", "pytest-qt", "hypothesis", "openpyxl")
# pip goes by the system that it runs on for these. `pip check`, under Wine, tells if one is missing.
_ONLY_ON_WINDOWS = ("colorama", "tzdata", "pefile", "pywin32-ctypes")
_SOURCES = Path(__file__).resolve().parent / "windows" / "wine"
_COMPILER = "x86_64-w64-mingw32-gcc"
_DOWNLOAD_SECONDS = 1200


@contextmanager
def windows() -> Iterator[Wine]:
    with new_windows(system_libraries()) as wine:
        yield wine


def run_python(wine: Wine, *arguments: Word, seconds: float, **variables: Word) -> Result:
    """Run it in the checkout, and show its output."""
    folder = _python()
    path = ";".join(map(wine.spell, (folder, folder / "Library" / "bin")))
    variables |= {"WINEPATH": path, "PYTHONPATH": ROOT, "PYTHONUNBUFFERED": "1"}
    return wine.run(folder / "python.exe", *arguments, seconds=seconds, folder=ROOT, show=True, **variables)


def system_libraries() -> Path:
    """What real Windows has and Wine 8 lacks. They go into Wine's system folder, never into the app."""

    def make(folder: Path) -> None:
        shutil.copy(python / "ucrtbase.dll", folder)  # Wine's has no complex numbers, which numpy needs
        for source in sources:
            _call(_COMPILER, "-shared", "-o", folder / f"{source.stem}.dll", source)
        _conda(folder / "icu", f"icu={_ICU}")
        for name in ("icuuc", "icudt"):
            shutil.copy(folder / "icu" / "Library" / "bin" / f"{name}{_ICU}.dll", folder)
        shutil.rmtree(folder / "icu")
        # Windows' own ICU has no version in its names, so each is forwarded to the one that has.
        headers = subprocess.check_output(["objdump", "-p", folder / f"icuuc{_ICU}.dll"], text=True)
        names = sorted({word for word in headers.split() if word.endswith(f"_{_ICU}")})
        lines = [f"{name.removesuffix(f'_{_ICU}')} = icuuc{_ICU}.{name}" for name in names]
        (folder / "icuuc.def").write_text("\n".join(["EXPORTS", *lines, ""]))
        _call(_COMPILER, "-shared", "-nostdlib", "-Wl,-e,0", "-o", folder / "icuuc.dll", folder / "icuuc.def")

    python, sources = _python(), sorted(_SOURCES.glob("*.c"))
    return _kept("system", [_ICU, *(source.read_text() for source in sources)], make)


def _python() -> Path:
    def make(folder: Path) -> None:
        _conda(folder, f"python={_PYTHON}")
        shutil.rmtree(folder / "lib", ignore_errors=True)  # to Windows this is the same name as Lib
        target = ["--platform", "win_amd64", "--python-version", _PYTHON, "--only-binary=:all:"]
        target += ["--target", folder / "Lib" / "site-packages", "--constraint", CONSTRAINTS.as_uri()]
        _call(sys.executable, "-m", "pip", "install", "--quiet", "--no-warn-conflicts", *target, *wanted)

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    wanted = [*project["dependencies"], *_TOOLS, *_ONLY_ON_WINDOWS]
    return _kept("python", [_PYTHON, *wanted, CONSTRAINTS.read_text(encoding="utf-8")], make)


def _kept(name: str, recipe: list[str], make: Callable[[Path], None]) -> Path:
    """A folder of the cache, made anew if its recipe has changed or it was left unfinished."""
    folder = CACHE / name
    stamp = folder / f"made-{hashlib.sha256(repr(recipe).encode()).hexdigest()[:16]}"
    if not stamp.exists():
        print(f"Setting up {folder}", flush=True)
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        make(folder)
        stamp.touch()
    return folder


def _conda(folder: Path, package: str) -> None:
    """Unpack conda-forge's Windows build of a package."""
    shutil.rmtree(folder, ignore_errors=True)
    source = ["--platform", "win-64", "--override-channels", "--channel", "conda-forge"]
    _call("micromamba", "create", "--yes", "--quiet", "--always-copy", "--prefix", folder, *source, package)


def _call(*command: Word) -> None:
    try:
        subprocess.run(command, stdin=subprocess.DEVNULL, timeout=_DOWNLOAD_SECONDS, check=True)
    except (OSError, subprocess.SubprocessError) as error:
        sys.exit(f"Windows could not be set up: {error}")
