"""The check of logs: its false alarms, the changes that it finds, and its speed.

    python benchmarks/tasks/checking.py simulated [LOGS] | measured | speed

`measured` reads the projects that everyday.py leaves in the folder NLSS_RUNS. The simulated rigs' models are
kept in its subfolder `checking`, and are then not identified again.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

sys.path.append(str(Path(__file__).parents[1]))

from changing_rigs import KINDS
from command import print_head, print_row
from public_data import catalog, recordings

import nlss_algo
from nlss_algo.diagnostics.answer import find_answer
from nlss_algo.model.model import Model
from nlss_algo.project.file import load_project

SEED = 100  # the design used seed 0
TRAINING, LOG = 2000, 1000  # samples
CHANGES = (("gain", 0.8), ("gain", 1.2), ("lag", 0.8), ("lag", 1.2))
WITHIN = 5.0  # percentage points


def simulated_rig(number: int) -> tuple[Model, float, np.random.Generator]:
    """The quick search's model of this kind, the rig's lag, and a generator for its logs."""
    rng = np.random.default_rng([number, SEED])
    lag = rng.uniform(10, 25)
    u, y = list(KINDS.values())[number].record(rng, TRAINING, lag)
    kept = Path(folder, "checking", f"{number}.npz") if (folder := os.environ.get("NLSS_RUNS")) else None
    if kept and kept.exists():
        return nlss_algo.load_model(kept), lag, rng
    model = nlss_algo.identify(u, y, 1.0, effort="quick").model
    if kept:
        kept.parent.mkdir(exist_ok=True)
        nlss_algo.save_model(model, kept)
    return model, lag, rng


def share(count: int, of: int) -> str:
    return f"{count} of {of} ({100 * count / of:.0f} %)"


def simulated(count: str = "20") -> None:
    print_head("Simulated rig", "False alarms", "Changes found", "With the size within 5 points")
    logs, totals = int(count), np.zeros(3, dtype=int)
    changed = len(CHANGES) * (logs // 2)
    for number, (name, kind) in enumerate(KINDS.items()):
        model, lag, rng = simulated_rig(number)
        healthy = nlss_algo.check(model, [kind.record(rng, LOG, lag) for _ in range(logs)]).logs
        counts = np.array([sum(log["verdict"] == "changed" for log in healthy), 0, 0])
        for what, factor in CHANGES:
            factors = (factor, 1.0) if what == "gain" else (1.0, factor)
            for log in nlss_algo.check(
                model, [kind.record(rng, LOG, lag, *factors) for _ in range(logs // 2)]
            ).logs:
                sizes = [one["change"] for one in log["changes"] if one["what"].endswith(what)]
                counts[1] += log["verdict"] == "changed"
                counts[2] += bool(sizes) and all(abs(size - 100 * (factor - 1)) <= WITHIN for size in sizes)
        print_row([name, *(f"{n} of {of}" for n, of in zip(counts, (logs, changed, changed), strict=True))])
        totals += counts
    print_row(
        ["All", *(share(n, len(KINDS) * of) for n, of in zip(totals, (logs, changed, changed), strict=True))]
    )
    print_row(["Goal", "5 % or less", "95 % or more", "95 % or more"])


def measured() -> None:
    """The totals. The reason for each other verdict than "same" goes to the standard error stream."""
    totals: Counter[str] = Counter()
    for key in (key for key in catalog() if key.startswith("measured/")):
        if not (path := Path(os.environ["NLSS_RUNS"], f"{key.split('/')[1]}.nlss")).exists():
            continue
        work = load_project(path).work
        assert work.dataset is not None and work.optimization is not None
        model = replace(
            work.optimization.fit.model, judgement=find_answer(work.dataset, work.optimization.fit)
        )
        logs = nlss_algo.check(model, [(one.u, one.y) for one in recordings(key, "test")]).logs
        counts = Counter(log["verdict"] for log in logs)
        reason = next((log["reason"] for log in logs if log["verdict"] != "same"), "")
        if reason:
            print(f"{path.stem}: {reason}", file=sys.stderr)
        totals += counts
    print_head("Measured test logs", "Same", "Changed", "Unknown")
    print_row([totals.total(), totals["same"], totals["changed"], totals["unknown"]])


def speed() -> None:
    """The whole command, on 100 logs, the last 30 with a lower gain, and on a file that is no log."""
    print_head("Model", "Same", "Changed", "Unreadable", "Processor time", "Wall time")
    for name in ("one lag", "tank"):
        model, lag, rng = simulated_rig(list(KINDS).index(name))
        with tempfile.TemporaryDirectory() as folder:
            files = [Path(folder, f"{day:03}.csv") for day in range(101)]
            for day, path in enumerate(files[:-1]):
                columns = np.column_stack(
                    [np.arange(LOG), *KINDS[name].record(rng, LOG, lag, 1 if day < 70 else 0.85)]
                )
                np.savetxt(path, columns, "%.6g", ",", header="time,u,y", comments="")
            files[-1].write_bytes(bytes(range(256)))
            nlss_algo.save_model(model, Path(folder, "model.npz"))
            line = [
                sys.executable,
                "-c",
                "from nlss_algo.cli import main; main()",
                "check",
                Path(folder, "model.npz"),
            ]
            began, used = time.perf_counter(), os.times()
            logs = json.loads(subprocess.check_output([*line, *files, "-u", "u", "-y", "y", "--json"]))[
                "logs"
            ]
            seconds = sum(os.times()[2:4]) - sum(used[2:4]), time.perf_counter() - began
        counts = Counter(log["verdict"] if log["readable"] else "" for log in logs)
        print_row([name, counts["same"], counts["changed"], counts[""], *(f"{one:.1f} s" for one in seconds)])


if __name__ == "__main__":
    {"simulated": simulated, "measured": measured, "speed": speed}[sys.argv[1]](*sys.argv[2:])
