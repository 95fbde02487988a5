"""Run the benchmarks, and put what they print into docs/benchmarks.md. Keep the machine otherwise idle.

    python benchmarks/tables.py [SCRIPT...]

The page marks each table with the command that makes it. Without arguments all of them run. `trust` and
`checking` read the projects that earlier tables leave in the folder NLSS_RUNS; set it to keep them.
"""

import os
import platform
import re
import subprocess
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path

from nlss_algo.base.atomic import atomic_write
from nlss_algo.base.parallel import cores

HERE = Path(__file__).resolve().parent
PAGE = HERE.parent / "docs" / "benchmarks.md"
TABLE = re.compile(r"<!-- (?!end)(.+?) -->\n.*?<!-- end -->", re.DOTALL)


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.+)", info.read_text()) if info.exists() else None
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "numba"))
    processor = found[1] if found else platform.processor()
    return (
        f"{processor}, {cores()} cores, {platform.system()}; Python {platform.python_version()}, {libraries}."
    )


def output_of(command: str) -> str:
    if command == "hardware":
        return hardware()
    script, *arguments = command.split()
    environment = {**os.environ, "PYTHONUTF8": "1"}
    line = [sys.executable, str(HERE / f"{script}.py"), *arguments]
    return subprocess.check_output(line, env=environment, encoding="utf-8").strip()


def main(*wanted: str) -> None:
    for command in TABLE.findall(PAGE.read_text(encoding="utf-8")):
        if command == "hardware" or not wanted or any(command.startswith(name) for name in wanted):
            print(text := output_of(command), end="\n\n", flush=True)
            page = PAGE.read_text(encoding="utf-8")
            old = next(match[0] for match in TABLE.finditer(page) if match[1] == command)
            with atomic_write(PAGE) as stream:
                stream.write(page.replace(old, f"<!-- {command} -->\n\n{text}\n\n<!-- end -->").encode())


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.environ.setdefault("NLSS_RUNS", folder)
        main(*sys.argv[1:])
