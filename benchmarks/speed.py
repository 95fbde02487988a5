"""The cost of one iteration: against a bare JᵀJ, on one core and all, and on a very long simulated record."""

import os
import resource
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from command import print_head, print_row

from nlss_algo.base.parallel import cores, parallel_map, single_threaded_blas
from nlss_algo.base.progress import Progress
from nlss_algo.data.recording import Dataset, Recording, Signal
from nlss_algo.examples import circuit
from nlss_algo.method.optimize.fitting import Fitting
from nlss_algo.method.optimize.levenberg import LevenbergMarquardt
from nlss_algo.search.wizard import run_wizard
from nlss_algo.workflow.schedule import USUAL_STRENGTH
from nlss_algo.workflow.settings import Settings
from nlss_algo.workflow.steps import scaled_data
from nlss_algo.workflow.work import Step, Work

SETTINGS = Settings(order=6, delay=0, trade_off=1.0, units_f=11, units_g=2, starts=1, iterations=1)


def seconds(action: Callable[[], object]) -> float:
    began = time.perf_counter()
    action()
    return time.perf_counter() - began


def initialized(samples: int) -> Work:
    """The circuit example's record, repeated to this length."""
    u, y = (np.resize(signal, (samples, 1)) for signal in circuit.simulate_circuit())
    dataset = Dataset((Recording(u, y),), (Recording(u[:5000], y[:5000]),), (Signal("u"),), (Signal("y"),))
    return run_wizard(Work(settings=SETTINGS, dataset=dataset), Progress())


def solver_for(work: Work) -> LevenbergMarquardt:
    data = scaled_data(work)
    return Fitting(data, work.terms.fit.model, data.estimation, 0.9999, USUAL_STRENGTH, Progress()).solver


def product(J: np.ndarray, threads: int) -> float:
    os.environ["NLSS_THREADS"] = str(threads)
    return seconds(lambda: parallel_map(lambda part: part.T @ part, np.array_split(J, threads)))


def iteration(solver: LevenbergMarquardt, threads: int) -> float:
    """One whole step: Jacobian, JᵀJ, solves, corrections and all trial simulations."""
    os.environ["NLSS_THREADS"] = str(threads)
    with single_threaded_blas():
        return seconds(solver.step)


def main() -> None:
    all_cores, work = cores(), initialized(90_000)
    parameters = work.terms.fit.model.parameters
    J = np.random.default_rng(0).normal(size=(90_000, parameters))
    solvers = {threads: solver_for(work) for threads in (1, all_cores)}
    # They take turns, so that a change in the machine's speed affects them alike.
    with single_threaded_blas():
        turns = [
            [
                product(J, 1),
                product(J, all_cores),
                *(iteration(solvers[threads], threads) for threads in (1, all_cores)),
            ]
            for _ in range(25)
        ]
    bare, shared, one, many = np.median(turns, axis=0)
    del J
    long = initialized(1_000_000)
    pair = [solver_for(work), solver_for(long)]
    with single_threaded_blas():
        usual, slow = np.median([[iteration(solver, all_cores) for solver in pair] for _ in range(9)], axis=0)
    del pair
    run_wizard(replace(long.without(Step.OPTIMIZE), settings=replace(SETTINGS, iterations=5)), Progress())
    print_head(f"{parameters} parameters", "Time", "Ratio", "Goal")
    print_row(["Bare JᵀJ, 90,000 samples, one core", f"{1e3 * bare:.0f} ms", "", ""])
    ceiling = f"{bare / shared:.2f} × faster"
    print_row([f"Bare JᵀJ, {all_cores} cores", f"{1e3 * shared:.0f} ms", ceiling, "the machine's limit"])
    print_row(
        ["One iteration, one core", f"{1e3 * one:.0f} ms", f"{one / bare:.2f} × the bare product", "≤ 2"]
    )
    print_row(
        [
            f"One iteration, {all_cores} cores",
            f"{1e3 * many:.0f} ms",
            f"{one / many:.2f} × faster",
            "≥ 1.7 on two",
        ]
    )
    growth = f"{slow / usual:.1f} × the time for 11.1 × the samples"
    print_row(
        [f"One iteration, 1,000,000 samples, {all_cores} cores", f"{1e3 * slow:.0f} ms", growth, "linear"]
    )
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20  # Linux counts kB
    print(f"\nPeak memory of the process, through all steps on 1,000,000 samples: {peak:.2f} GB (goal: 1.5).")


if __name__ == "__main__":
    main()
