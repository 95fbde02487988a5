"""A Windows of our own on Linux: a new Wine prefix with a screen, in which every program has a time limit."""

import os
import select
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

USER = "Zoë Müller"  # a space and accents, as in the user folders of many a lab
_SCREEN = "1600x1000x24"  # on a smaller one the app maximizes itself, which takes a window manager
_FONTS = Path("/usr/share/fonts/truetype/liberation")  # they stand in for Arial and its kin
_BOOT_SECONDS = 600
# No offers to download Mono and Gecko, no entries in the Linux menu, and no crash dialog that waits for ever.
# Microsoft's own C and C++ runtimes go before Wine's.
_OVERRIDES = (
    "mscoree,mshtml=;winemenubuilder.exe,winedbg.exe=d;"
    "ucrtbase,mscms,bcryptprimitives,msvcp140,msvcp140_1,msvcp140_2,vcruntime140,vcruntime140_1,vcomp140=n,b"
)
_QUIET = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}

Word = str | os.PathLike[str]


@dataclass(frozen=True)
class Result:
    status: int
    output: str  # standard output, which must be UTF-8
    errors: str


@dataclass(frozen=True)
class Wine:
    prefix: Path
    environment: dict[str, str]

    @property
    def drive(self) -> Path:
        return self.prefix / "drive_c"

    @property
    def home(self) -> Path:
        return self.drive / "users" / USER

    def spell(self, word: Word) -> str:
        """A path as Windows programs know it; other words stay."""
        if not isinstance(word, Path):
            return os.fspath(word)
        if word.is_relative_to(self.drive):
            return str(PureWindowsPath("C:/", word.relative_to(self.drive)))
        return str(PureWindowsPath("Z:", word))

    def start(self, *command: Word, folder: Path | None = None, **variables: Word) -> subprocess.Popen[bytes]:
        """Its outputs are pipes: given a file of the Linux side, Python fails and the frozen app hangs."""
        return subprocess.Popen(
            ["wine", *map(self.spell, command)],
            cwd=folder or self.home,
            env=self.environment | {name: self.spell(value) for name, value in variables.items()},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
        )

    def run(
        self,
        *command: Word,
        seconds: float = 300,
        folder: Path | None = None,
        show: bool = False,
        check: bool = True,
        **variables: Word,
    ) -> Result:
        """Run a program to its end. `variables` are added to its environment."""
        line = " ".join(map(self.spell, command))
        with self.start(*command, folder=folder, **variables) as process:
            try:
                output, errors = _collect(process, seconds, show)
                status = process.poll()
            finally:
                process.kill()
        result = Result(status or 0, output, errors)
        if status is None or (check and status):
            ending = f"did not end within {seconds:.0f} s" if status is None else f"ended with {status}"
            raise SystemExit(f"{'' if show else output + errors}\nUnder Wine, this {ending}: {line}")
        return result


def _collect(process: subprocess.Popen[bytes], seconds: float, show: bool) -> list[str]:
    """Read until the program ends, not until its pipes do: Wine's services inherit those and live on."""
    texts = {process.stdout: b"", process.stderr: b""}
    pipes, deadline = list(texts), time.monotonic() + seconds
    while time.monotonic() < deadline:
        ended = process.poll() is not None
        ready = select.select(pipes, [], [], 0 if ended else 0.05)[0]
        if ended and not ready:
            break
        for pipe in ready:
            piece = os.read(pipe.fileno(), 65536)
            texts[pipe] += piece
            if not piece:
                pipes.remove(pipe)
            elif show:
                sys.stdout.buffer.write(piece)
                sys.stdout.flush()
    return [text.decode(errors="replace").replace("\r\n", "\n") for text in texts.values()]


@contextmanager
def new_windows(system_libraries: Path) -> Iterator[Wine]:
    """Windows 10 with nothing installed. On leaving, all its programs are ended and its files removed."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="nlss-wine-")))
        environment = {
            "PATH": os.environ["PATH"],
            "HOME": str(folder),  # else Wine links its Documents folder to the real one
            "TMPDIR": str(folder),
            "USER": USER,
            "LC_ALL": "C.UTF-8",
            "DISPLAY": stack.enter_context(_screen()),
            "WINEPREFIX": str(folder / "prefix"),
            "WINEARCH": "win64",
            "WINEDEBUG": "-all",
            "WINEDLLOVERRIDES": _OVERRIDES,
        }
        wine = Wine(folder / "prefix", environment)
        wine.prefix.mkdir()

        def server(option: str) -> None:
            subprocess.run(["wineserver", option], env=environment, timeout=_BOOT_SECONDS, **_QUIET)

        stack.callback(server, "--wait")
        stack.callback(server, "--kill")
        wine.run("wineboot", "--init", seconds=_BOOT_SECONDS, folder=folder)
        wine.run("winecfg", "-v", "win10")
        server("--wait")  # until the prefix is complete and no library of it is in use
        for library in system_libraries.glob("*.dll"):
            (wine.drive / "windows" / "system32" / library.name).unlink(missing_ok=True)
            shutil.copy(library, wine.drive / "windows" / "system32")
        for font in _FONTS.glob("*.ttf"):
            shutil.copy(font, wine.drive / "windows" / "Fonts")
        server("--persistent")  # else Windows would boot again for every program
        subprocess.run(["wine", "wineboot"], env=environment, timeout=_BOOT_SECONDS, check=True, **_QUIET)
        yield wine


@contextmanager
def _screen() -> Iterator[str]:
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", _SCREEN, "-nolisten", "tcp", "-noreset"]
    with subprocess.Popen(command, **_QUIET | {"stdout": subprocess.PIPE}) as server:
        try:
            answered = select.select([server.stdout], [], [], _BOOT_SECONDS)[0]
            if not (number := answered and server.stdout.readline().strip()):
                raise SystemExit("Xvfb, which gives Wine a screen, did not start.")
            yield f":{int(number)}"
        finally:
            server.terminate()
