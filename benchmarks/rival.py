"""How soon we and jax-sysid reach the paper's 3.4 mV on the paper-size Wiener-Hammerstein split.

    python benchmarks/rival.py [--cap SECONDS] [--seeds N]

Both fit order 6 with 3 + 3 tanh units to the same samples on all cores, and are scored by the same function.
Times include the linear model and leave out compilation, which we need once a user and jax-sysid once a
start. Ours also include our scoring; jax-sysid's models are scored afterwards, for free. It gets its own
environment in the user's cache folder, with the JAX that it pins, and needs Python 3.11 or 3.12.
"""

import argparse
import json
import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import platformdirs
from public_data import paper_split

from nlss_algo.base.parallel import cores
from nlss_algo.base.progress import Progress
from nlss_algo.data.from_arrays import plan_from_arrays
from nlss_algo.data.recording import Recording, Signal
from nlss_algo.model.model import Model
from nlss_algo.model.simulation import simulate
from nlss_algo.model.system import Form, System, Term
from nlss_algo.model.trajectory import compile_kernels, run
from nlss_algo.search.wizard import run_wizard
from nlss_algo.workflow.results import Iteration
from nlss_algo.workflow.settings import Settings
from nlss_algo.workflow.work import Work

HERE = Path(__file__).resolve().parent
REQUIREMENT = "jax-sysid==1.1.0"
ENVIRONMENT = platformdirs.user_cache_path("nlss-workbench", False) / "jax-sysid"
ORDER, UNITS = 6, 3
LEVELS = (15e-3, 10e-3, 5e-3, 3.4e-3)  # V; the last is the paper's result
# The penalty of its example holds it near 10 mV. The second is the best of six recipes tried on these data.
RECIPES = {
    "as in its example": {"linear_first": False, "penalty": 1e-4, "memory": 10, "evaluations": 2000},
    "tuned": {"linear_first": True, "penalty": 1e-6, "memory": 20, "evaluations": 6000},
}
OURS = {  # jax-sysid searches for nothing, so the first does not either
    "all choices given": Settings(
        order=ORDER, delay=0, trade_off=1.0, units_f=UNITS, units_g=UNITS, starts=2
    ),
    "choosing delay, λ and start": Settings(order=ORDER, units_f=UNITS, units_g=UNITS),
}

Curve = list[tuple[float, float]]  # seconds, and the validation RMSE of the model held then


def our_curve(estimation: Recording, validation: Recording, settings: Settings) -> Curve:
    curve: Curve = []

    def note(result: object) -> None:
        if isinstance(result, Iteration):
            curve.append((time.perf_counter() - began, float(result.validation.rmse[0])))

    plan = plan_from_arrays(estimation.u, estimation.y, validation=(validation.u, validation.y))
    work = Work(plan, settings)
    began = time.perf_counter()
    run_wizard(work, Progress(on_result=note))
    return curve


def our_compilation_seconds() -> float:
    """In a new process with an empty cache."""
    code = "import timeit, nlss_algo.model.trajectory as t; print(timeit.timeit(t.compile_kernels, number=1))"
    with tempfile.TemporaryDirectory() as cache:
        environment = {**os.environ, "NUMBA_CACHE_DIR": cache}
        return float(subprocess.check_output([sys.executable, "-c", code], env=environment))


def rival_python() -> Path:
    python = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", ENVIRONMENT], check=True)
    install = [python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", REQUIREMENT]
    subprocess.run(install, check=True)
    return python


def rival_snapshots(python: Path, estimation: Recording, recipe: dict, cap: float) -> Iterator[dict]:
    """One process a core, each with its own seeds, as in the library's `parallel_fit`."""
    u, y = (((x - x.mean()) / x.std()).tolist() for x in (estimation.u, estimation.y))
    task = {**recipe, "u": u, "y": y, "order": ORDER, "units": UNITS, "seconds": cap}
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}  # as joblib would set it
    with tempfile.TemporaryDirectory() as scratch:
        task_path = Path(scratch, "task.json")
        task_path.write_text(json.dumps(task), encoding="utf-8")
        results = [Path(scratch, f"{core}.jsonl") for core in range(cores())]
        command = [python, HERE / "rival_fit.py", task_path]
        workers = [
            subprocess.Popen([*command, str(core), str(cores()), path], env=environment, stdout=sys.stderr)
            for core, path in enumerate(results)
        ]
        if any([worker.wait() for worker in workers]):  # noqa: C419 - every worker must have ended
            sys.exit("jax-sysid failed; see above.")
        for path in results:
            yield from map(json.loads, path.read_text(encoding="utf-8").splitlines())


def rival_rmse(snapshot: dict, estimation: Recording, validation: Recording) -> float:
    """Its matrices become one of our models, so that the same code sets the initial state and scores."""
    part = {name: np.array(values) for name, values in snapshot["matrices"].items()}
    f, g = (Term("mlp", Form.TANH, part[f"{name}_inner"], part[f"{name}_weights"], True) for name in "fg")
    u, y = estimation.u, estimation.y
    system = System(*(part[name] for name in "ABCDac"), f, g).rescaled(u.std(0), y.std(0), y.mean(0))
    x, modelled = run(system, u - u.mean(), np.zeros(ORDER))
    if len(modelled) < len(u):
        return math.inf
    states, residual = (x.mean(0), x.mean(0), np.cov(x.T)), (modelled - y)[100:].std(0)
    signals = (Signal("u"),), (Signal("y"),)
    model = Model(system, u.mean(0), (0,), None, *signals, *states, residual, u.min(0), u.max(0))
    return float(simulate(model, validation.u, validation.y).rmse[0])


def seconds_to(level: float, curve: Curve) -> float:
    return min((seconds for seconds, rmse in curve if rmse <= level), default=math.inf)


def print_row(name: str, times: list[float], never: str, best: float, compiling: float) -> None:
    cells = [f"{seconds:.2f} s" if seconds < math.inf else never for seconds in times]
    print(f"| {name} | {' | '.join(cells)} | {1e3 * best:.2f} mV | {compiling:.1f} s |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cap", type=float, default=150, help="seconds for each of jax-sysid's recipes")
    parser.add_argument("--seeds", type=int, default=5, help="runs of ours")
    options = parser.parse_args()
    data, python = paper_split(), rival_python()
    jax = subprocess.check_output([python, "-c", "import jax; print(jax.__version__)"], text=True).strip()
    print(f"{REQUIREMENT.replace('==', ' ')} with JAX {jax}. Tuned: linear model first, smaller penalty.\n")
    print(f"| Time to | {' | '.join(f'{1e3 * level:g} mV' for level in LEVELS)} | Best | Compilation |")
    print("|---" * (len(LEVELS) + 3) + "|")

    compiling = our_compilation_seconds()
    compile_kernels()
    ours = {}
    for name, settings in OURS.items():
        curves = [our_curve(*data, replace(settings, seed=seed)) for seed in range(options.seeds)]
        times = [statistics.median(seconds_to(level, curve) for curve in curves) for level in LEVELS]
        best = statistics.median(min(rmse for _, rmse in curve) for curve in curves)
        print_row(f"NLSS Workbench, {name}; median of {options.seeds} seeds", times, "never", best, compiling)
        ours[name] = times[-1]

    ratios = []
    for name, recipe in RECIPES.items():
        snapshots = list(rival_snapshots(python, data[0], recipe, options.cap))
        curve = [(snapshot["seconds"], rival_rmse(snapshot, *data)) for snapshot in snapshots]
        times = [seconds_to(level, curve) for level in LEVELS]
        title = f"jax-sysid {name}; first of {len({snapshot['seed'] for snapshot in snapshots})} starts"
        compiling = min(snapshot["compiling"] for snapshot in snapshots)
        print_row(title, times, f"> {options.cap:g} s", min(rmse for _, rmse in curve), compiling)
        bound = "over " if times[-1] == math.inf else ""
        cells = [f"{bound}{min(times[-1], options.cap) / seconds:.0f} ×" for seconds in ours.values()]
        ratios.append(f"| than jax-sysid {name} | {' | '.join(cells)} |")
    print(f"\n| {1e3 * LEVELS[-1]:g} mV is reached sooner (goal: 50 ×) | {' | '.join(ours)} |\n|---|---|---|")
    print("\n".join(ratios))


if __name__ == "__main__":
    main()
