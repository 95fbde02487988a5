"""Reading in a process of its own, for the libraries that a damaged file can crash or hang.

The request and the tables pass through a temporary folder, as JSON and plain arrays.
"""

import importlib
import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from nlss_algo.base.errors import NlssError
from nlss_algo.base.progress import Progress
from nlss_algo.data.table import Channel, ReadOptions, Table
from nlss_algo.readers.reading import Reading

FLAG = "--read-apart"  # with which a frozen program calls `serve`
PATIENCE = 60.0  # seconds, and as many again for every 20 MB; sound files take a small part of that


def read_apart(module: str, reading: Reading) -> list[Table]:
    """The result of that module's `read_here`. A process that dies or hangs raises ChildProcessError."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        folder = Path(name)
        request = {"module": module, "path": str(reading.path.absolute()), "options": asdict(reading.options)}
        (folder / "request.json").write_text(json.dumps(request), "utf-8")
        _run(folder, reading)
        answer = json.loads((folder / "answer.json").read_text("utf-8"))
        if "refusal" in answer:
            raise NlssError(answer["refusal"])
        reading.notes += answer["notes"]
        with np.load(folder / "arrays.npz", allow_pickle=False) as arrays:
            return [_table(fields, arrays) for fields in answer["tables"]]


def _run(folder: Path, reading: Reading) -> None:
    environment = os.environ | {"TMPDIR": str(folder)}  # so that a library's own files go too
    if getattr(sys, "frozen", False):
        command = [sys.executable, FLAG]
    else:
        command = [sys.executable, "-P", "-c", f"import sys, {__name__} as a; sys.exit(a.serve(sys.argv[1]))"]
        environment["PYTHONPATH"] = os.pathsep.join([str(Path(__file__).parents[2]), *filter(None, sys.path)])
    deadline = time.monotonic() + PATIENCE * (1 + reading.path.stat().st_size / 20e6)
    quiet: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    flags = getattr(subprocess, "CREATE_NO_WINDOW", 0)
    with subprocess.Popen([*command, str(folder)], env=environment, creationflags=flags, **quiet) as process:
        try:
            while process.poll() is None and time.monotonic() < deadline:
                reading.progress.check()
                time.sleep(0.02)
        finally:
            process.kill()
    if process.returncode != 0:
        raise ChildProcessError(f"The reading process ended with {process.returncode}.")


def serve(name: str) -> int:
    """Answer the request in a folder. The exit code is 1 if the library failed."""
    folder = Path(name)
    arrays: dict[str, Any] = {}

    def stored(values: np.ndarray) -> str:
        arrays[key := f"a{len(arrays)}"] = values
        return key

    try:
        request = json.loads((folder / "request.json").read_text("utf-8"))
        reading = Reading(Path(request["path"]), ReadOptions(**request["options"]), Progress())
        tables = importlib.import_module(request["module"]).read_here(reading)
        fields = [
            vars(table) | {"channels": [vars(channel) for channel in table.channels]} for table in tables
        ]
        answer = json.dumps({"tables": fields, "notes": reading.notes}, default=stored)
        np.savez(folder / "arrays.npz", **arrays)
    except NlssError as error:
        answer = json.dumps({"refusal": str(error)})
    except Exception:  # left uncaught, it would open a message box in a frozen program
        return 1
    (folder / "answer.json").write_text(answer, "utf-8")
    return 0


def _table(fields: dict[str, Any], arrays: Any) -> Table:
    channels = tuple(Channel(**own | {"values": arrays[own["values"]]}) for own in fields["channels"])
    instants = None if fields["time"] is None else arrays[fields["time"]]
    return replace(Table(**fields), channels=channels, time=instants, breaks=tuple(fields["breaks"]))
