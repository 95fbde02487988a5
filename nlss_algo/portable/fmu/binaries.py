"""The runtime, compiled for 64-bit Linux and Windows with room for any model's numbers.

The package's build compiles it with Zig's C compiler, which runs on any system and needs nothing installed.
Exporting then only writes the numbers into a copy, so users need no compiler.
"""

import hashlib
import importlib.util
import os
import struct
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

from nlss_algo.base.errors import NlssError
from nlss_algo.base.limits import refuse_above
from nlss_algo.portable.fmu.source import FOLDER, LARGEST, MARKER, runtime_source
from nlss_algo.portable.shapes import OPERATIONS

PLATFORMS = {"linux64": ".so", "win64": ".dll"}  # as FMI names them
BUILT = FOLDER / "x86-64"
_ROOM = 2**19  # numbers; four times those of the largest network
_TARGETS = {"linux64": "x86_64-linux-gnu.2.17", "win64": "x86_64-windows-gnu"}
_LINUX_LINKING = ("-dynamic", "-lc", "-fno-compiler-rt", "-fstrip", "-O", "ReleaseFast")
_OPTIONS = (
    "-std=c99",
    "-fPIC",
    "-O2",
    "-g0",
    "-ffp-contract=off",
    "-fno-stack-protector",
    "-fvisibility=hidden",
)
# The DLL takes what it needs from Windows itself. Zig's own C library for Windows takes minutes to build.
_FUNCTIONS = {"sqrt", "exp", "log", "tanh", "atan", *filter(str.isalpha, OPERATIONS)} - {
    "min",
    "max",
    "where",
}
_IMPORTS = {
    "msvcrt": [
        "memcpy",
        "memmove",
        "memset",
        "strlen",
        *(name + end for name in _FUNCTIONS for end in ("", "f")),
    ],
    "ntdll": ["__chkstk"],
}
_WINDOWS_LINKING = ("-dll", "-noentry", "-nodefaultlib", "-brepro", "-alternatename:___chkstk_ms=__chkstk")


def binary(platform: str, single: bool, numbers: list[float]) -> bytes:
    """The runtime with these numbers in it."""
    refuse_above(
        len(numbers), _ROOM - len(MARKER), "numbers in an FMU", "Export the model as C code instead."
    )
    build()
    empty, kind = _path(platform, single).read_bytes(), "f" if single else "d"
    marker, content = (struct.pack(f"<{len(part)}{kind}", *part) for part in (MARKER, numbers))
    start = empty.index(marker) + len(marker)
    return empty[:start] + content + empty[start + len(content) :]


def build() -> None:
    """Compile the binaries, unless they are there and were made from the present source."""
    wanted = {
        _path(platform, single): (platform, single) for platform in PLATFORMS for single in (False, True)
    }
    if all(path.exists() for path in wanted):
        return
    if importlib.util.find_spec("ziglang") is None:
        raise NlssError(
            "This installation lacks the binaries that an FMU needs. Install NLSS Workbench again, or, in a "
            "clone, run 'pip install ziglang' once."
        )
    BUILT.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=BUILT) as scratch:
        for path, (platform, single) in wanted.items():
            _compile(Path(scratch), platform, single).replace(path)
    for old in set(BUILT.glob("runtime-*")) - set(wanted):
        old.unlink(missing_ok=True)


@cache
def _empty_source(single: bool) -> str:
    return runtime_source(single, LARGEST, [], _ROOM)


def _path(platform: str, single: bool) -> Path:
    """Where a binary is kept.

    It ends in .bin, so that packaging tools do not take it for a library of the app.
    """
    return BUILT / f"runtime-{platform}-{hashlib.sha256(_empty_source(single).encode()).hexdigest()[:12]}.bin"


def _compile(folder: Path, platform: str, single: bool) -> Path:
    def zig(*arguments: str) -> None:
        command = [sys.executable, "-m", "ziglang", *arguments]
        environment = {"ZIG_GLOBAL_CACHE_DIR": str(folder / "cache"), **os.environ}
        result = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        if result.returncode:
            raise NlssError(f"The binaries for FMUs could not be compiled:\n{result.stdout}{result.stderr}")

    (folder / "runtime.c").write_text(_empty_source(single), encoding="utf-8")
    target, name = ["-target", _TARGETS[platform]], f"runtime{PLATFORMS[platform]}"
    zig("cc", *_OPTIONS, *target, f"-I{FOLDER}", "-c", "runtime.c", "-o", "runtime.o")
    if platform == "linux64":
        zig("build-lib", *_LINUX_LINKING, *target, "runtime.o", f"-femit-bin={name}")
        return folder / name
    for library, names in _IMPORTS.items():
        (folder / "imports.def").write_text("\n".join([f"LIBRARY {library}.dll", "EXPORTS", *sorted(names)]))
        zig("dlltool", "-m", "i386:x86-64", "-d", "imports.def", "-l", f"{library}.lib")
    zig("lld-link", *_WINDOWS_LINKING, "runtime.o", *(f"{one}.lib" for one in _IMPORTS), f"-out:{name}")
    return folder / name
