"""The automatic search on everyday experiments, at standard effort with no option but the channels.

    python benchmarks/everyday.py measured|simulated|small|perturbed|waiting [NAME...]

`measured` and `simulated` save their projects in the folder NLSS_RUNS, if that is set, for trust.py
and describe.py.
All but the last share the cores, one run each, so nothing in them is timed.
"""

import os
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import simulated.small_rigs as small_rigs
from command import print_head, print_row
from public_data import catalog, recordings, rmse_by_rule

from nlss_algo import describe
from nlss_algo.base.arrays import Array
from nlss_algo.base.parallel import cores
from nlss_algo.base.progress import Progress
from nlss_algo.data.from_arrays import plan_from_arrays
from nlss_algo.data.recording import Recording
from nlss_algo.examples.everyday import KINDS
from nlss_algo.model.model import Fit, Model
from nlss_algo.model.trajectory import compile_kernels
from nlss_algo.project.file import save_project
from nlss_algo.search.automatic import identify_automatically
from nlss_algo.workflow.settings import Settings
from nlss_algo.workflow.work import Project, Work

DRAWS = range(100, 100 + int(os.environ.get("NLSS_DRAWS", "10")))  # the design used those below 100
PLAIN_KINDS = ("one_step", "scope", "motor_speed", "repeats", "pipe", "spikes", "sensor_limit")
LIMITS = {**dict.fromkeys(PLAIN_KINDS, 3), "motor_angle": 10}  # times the noise
POLE_LIMIT, SHORT = 0.1, 3000
NOISE_LIMIT, MOST_NUMBERS, NUMBER_LIMIT, STEADY = 1.5, 20, 0.15, 1.2
# What each does to a training recording, and whether the test recordings get the same
PERTURBATIONS: dict[str, tuple[Callable[[Recording], Recording], bool]] = {
    "first sample": (lambda one: one.cut(1, one.samples), False),
    "last sample": (lambda one: one.cut(0, one.samples - 1), False),
    "sign": (lambda one: Recording(one.u, -one.y), True),
    "zero": (lambda one: Recording(one.u, one.y + 273.15), True),
    "seed": (lambda one: one, False),
}


def case(name: str) -> tuple[Sequence[Recording], Sequence[Recording]]:
    """The training and test recordings of a measured rig, of "kind:seed", or of "rig/perturbation"."""
    if "/" in name:
        rig_name, perturbation = name.split("/")
        (train, test), (change, both) = case(rig_name), PERTURBATIONS[perturbation]
        return list(map(change, train)), list(map(change, test)) if both else test
    kind, _, seed = name.partition(":")
    if kind in small_rigs.KINDS:
        draw = small_rigs.KINDS[kind](int(seed))
        return [draw.train], [draw.test]
    if seed:
        rig = KINDS[kind](int(seed))
        return rig.train, rig.test
    return recordings(f"measured/{name}", "train"), recordings(f"measured/{name}", "test")


def search(name: str, seed: int = 0, on_result: Callable[[object], None] | None = None) -> Work:
    train = case(name)[0]
    plan = plan_from_arrays([one.u for one in train], [one.y for one in train])
    return identify_automatically(Work(plan, Settings(seed=seed)), Progress(on_result=on_result))


def scored(task: tuple[str, int]) -> tuple[Model, Array]:
    name, seed = task
    work = search(name, seed)
    assert work.optimization is not None
    is_kept = not seed and "/" not in name and name.partition(":")[0] not in small_rigs.KINDS
    if is_kept and (folder := os.environ.get("NLSS_RUNS")):
        save_project(Project(work), Path(folder, f"{name}.nlss"))
    return work.optimization.fit.model, rmse_by_rule(work.optimization.fit.model, case(name)[1])


def in_parallel(tasks: Sequence[tuple[str, int]]) -> Iterator[tuple[Model, Array]]:
    workers, os.environ["NLSS_THREADS"] = cores(), "1"
    with get_context("spawn").Pool(workers) as pool:
        yield from pool.imap(scored, tasks)


def measured_names(longest: float = np.inf) -> list[str]:
    names = [key.split("/")[1] for key in catalog() if key.startswith("measured/")]
    return [name for name in names if sum(one.samples for one in case(name)[0]) <= longest]


def mean(ratios: Sequence[float] | Array) -> float:
    return float(np.exp(np.mean(np.log(ratios))))


def measured(*names: str) -> None:
    """The ratios to release d3b9072, which guard against a step back, go to the standard error stream."""
    names, ratios, earlier, counts = names or tuple(measured_names()), [], [], []
    print_head("Rig", "Test RMSE", "Over the textbook fit's", "Parameters", "Answer")
    for name, (model, rmse) in zip(names, in_parallel([(name, 0) for name in names]), strict=True):
        rig = catalog()[f"measured/{name}"]
        ratios.append(mean(rmse / rig["textbook_rmse"]))
        earlier.append(mean(rmse / rig["d3b9072_rmse"]))
        counts.append(model.parameters)
        errors = " / ".join(f"{value:.3g}" for value in rmse)
        print_row([f"`{name}`", errors, f"{ratios[-1]:.2g}", model.parameters, model.trust])
        print(f"{name}: {earlier[-1]:.2f} of release d3b9072; {model.structure}", file=sys.stderr)
    print_row(["**Median**", "", f"**{np.median(ratios):.2g}**", f"**{np.median(counts):g}**", ""])
    print(f"Geometric mean: {mean(earlier):.3f} of release d3b9072", file=sys.stderr)


def simulated(*kinds: str) -> None:
    kinds = kinds or (*LIMITS, "balance", "sine", "wrong_input", "changing")
    results = in_parallel([(f"{kind}:{seed}", 0) for kind in kinds for seed in DRAWS])
    print_head("Simulated kind", "Measure", "Median", "Worst", "Limit", "Draws within it")
    for kind in kinds:
        pairs = [(KINDS[kind](seed), *next(results)) for seed in DRAWS]
        if kind in LIMITS:
            measure, limit = "test error over noise", LIMITS[kind]
            values = np.array([rmse[0] / rig.noise_rms for rig, _, rmse in pairs])
        elif kind == "balance":
            measure, limit = "error of the unstable pole", POLE_LIMIT
            poles = [
                np.log(m.system.spectral_radius) * r.sample_rate / r.truth["unstable_pole_per_s"]
                for r, m, _ in pairs
            ]
            values = np.abs(np.array(poles) - 1)
        else:
            continue  # these have no right model, only a right answer; see trust.py
        within = f"{np.sum(values <= limit)} of {len(values)}"
        print_row([kind, measure, f"{np.median(values):.2f}", f"{values.max():.2f}", limit, within])


def small(*kinds: str) -> None:
    kinds = kinds or tuple(small_rigs.KINDS)
    results = in_parallel([(f"{kind}:{seed}", 0) for kind in kinds for seed in DRAWS])
    print_head(
        "Simulated kind",
        "Error over noise, median",
        "Most parameters",
        "Draws that pass",
        "Intervals that hold",
    )
    for kind in kinds:
        errors, counts, passed, held = [], [], [], []
        for draw, (model, rmse) in ((small_rigs.KINDS[kind](seed), next(results)) for seed in DRAWS):
            errors.append(rmse[0] / draw.noise)
            counts.append(model.parameters)
            if "one setpoint" in kind:
                passed.append(model.trust == "no")
                continue
            path = describe(model, draw.at)["paths"][0]
            figures = [
                (draw.gain, path["gain"], path["gain_interval"]),
                (
                    draw.lag,
                    *next(
                        zip(path["time_constants_s"], path["time_constant_intervals"], strict=True), (0, None)
                    ),
                ),
            ]
            known = [(truth, value or 0.0, ends) for truth, value, ends in figures if truth is not None]
            held += [bool(ends) and ends[0] <= truth <= ends[1] for truth, _, ends in known]
            is_right = all(abs(value / truth - 1) <= NUMBER_LIMIT for truth, value, _ in known)
            passed.append(is_right and errors[-1] <= NOISE_LIMIT and counts[-1] <= MOST_NUMBERS)
        shares = (f"{sum(votes)} of {len(votes)}" if votes else "–" for votes in (passed, held))
        print_row([kind, f"{np.median(errors):.2f}", max(counts), *shares])


def perturbed(*names: str) -> None:
    names = names or tuple(measured_names(SHORT))
    tasks = [
        (f"{name}/{one}" if one else name, int(one == "seed"))
        for name in names
        for one in ("", *PERTURBATIONS)
    ]
    results = in_parallel(tasks)
    print_head("Rig", *(one.capitalize() for one in PERTURBATIONS))
    for name in names:
        (first, usual), cells = next(results), []
        for model, rmse in (next(results) for _ in PERTURBATIONS):
            ratio = mean(rmse / usual)
            text = f"{ratio:.2f}" + f", {model.trust}" * (model.trust != first.trust)
            cells.append(
                text if 1 / STEADY <= ratio <= STEADY and model.trust == first.trust else f"**{text}**"
            )
        print_row([name, *cells])


def waiting(*names: str) -> None:
    compile_kernels()
    print_head("Rig", "Samples", "First model", "Search done")
    for name in names or ("one_step:100", "motor_angle:100", "repeats:100", *measured_names(SHORT)):
        began, first = time.perf_counter(), []
        search(
            name, 0, lambda result, seen=first: isinstance(result, Fit) and seen.append(time.perf_counter())
        )
        samples, done = sum(one.samples for one in case(name)[0]), time.perf_counter() - began
        title = f"simulated {name.split(':')[0]}" if ":" in name else name
        print_row([title, f"{samples:,}", f"{first[0] - began:.1f} s", f"{done:.1f} s"])


if __name__ == "__main__":
    tables = (measured, simulated, small, perturbed, waiting)
    {table.__name__: table for table in tables}[sys.argv[1]](*sys.argv[2:])
