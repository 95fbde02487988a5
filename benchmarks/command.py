"""Running `nlss identify` as its user would, and printing tables."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

from nlss_algo import load_model
from nlss_algo.model.model import Model


def identify(*arguments: str) -> tuple[Model, dict, float]:
    """The saved model, the JSON result, and the seconds from starting the process to its end."""
    with tempfile.TemporaryDirectory() as folder:
        saved = Path(folder, "model.npz")
        line = [sys.executable, "-c", "from nlss_algo.cli import main; main()", "identify", *arguments]
        began = time.perf_counter()
        done = subprocess.run([*line, "--save", saved, "--json"], capture_output=True, text=True, check=False)
        seconds = time.perf_counter() - began
        if done.returncode:
            sys.exit(done.stderr)
        return load_model(saved), json.loads(done.stdout), seconds


def print_head(*titles: str) -> None:
    print_row(titles)
    print("|---" * len(titles) + "|")


def print_row(cells: Sequence[object]) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)
