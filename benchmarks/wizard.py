"""The plain steps on the Wiener-Hammerstein circuit: at the paper's size, and on the whole file."""

import statistics
import time
from dataclasses import replace

from command import print_head, print_row
from public_data import CIRCUIT, paper_dataset

from nlss_algo.base.parallel import single_threaded_blas
from nlss_algo.base.progress import Progress
from nlss_algo.data.suggest import suggest_plan
from nlss_algo.method.optimize.descent import Descent
from nlss_algo.model.model import Score
from nlss_algo.model.trajectory import compile_kernels
from nlss_algo.readers import read_file
from nlss_algo.search.wizard import run_wizard
from nlss_algo.workflow import steps
from nlss_algo.workflow.initialize import Initializer
from nlss_algo.workflow.schedule import USUAL_STRENGTH
from nlss_algo.workflow.settings import Settings
from nlss_algo.workflow.structure import Structure
from nlss_algo.workflow.work import Work

STARTS = 20


def millivolts(score: Score) -> float:
    return 1e3 * float(score.rmse[0])


def paper_size() -> None:
    settings = Settings(order=6, units_f=3, units_g=3)
    work = run_wizard(Work(settings=settings, dataset=paper_dataset()), Progress())
    data, initialized, optimized, initializing, optimizing = steps.scaled_data(work), [], [], [], []
    with single_threaded_blas():
        for start in range(STARTS):
            began = time.perf_counter()
            initializer = Initializer(data, work.linear.fit.model, settings)
            model = initializer.model(work.trade_off.chosen, Structure("mlp", "mlp", 3, 3), start)
            initialized.append(millivolts(data.validate(model)))
            initializing.append(time.perf_counter() - began)
            began = time.perf_counter()
            descent = Descent(data, model, initializer.limit, Progress(), strength=USUAL_STRENGTH)
            descent.advance(200, tolerance=0.0)
            optimizing.append((time.perf_counter() - began) * 200 / descent.iterations)
            optimized.append(millivolts(descent.validation))
    seeds = [run_wizard(work.with_settings(replace(settings, seed=seed)), Progress()) for seed in range(5)]
    wizard = [millivolts(one.optimization.fit.validation) for one in seeds]
    print_head("Order 6, 3 + 3 units", "Paper", "Goal", "Measured")
    print_row(["Linear model", "60 mV", "≤ 50 mV", f"{millivolts(work.linear.fit.validation):.1f} mV"])
    print_row([f"Initialized, best of {STARTS} starts", "19.7 mV", "≤ 19.7 mV", f"{min(initialized):.1f} mV"])
    print_row(
        [
            f"Optimized, median of {STARTS} starts",
            "3.4 mV",
            "≤ 2.5 mV",
            f"{statistics.median(optimized):.2f} mV",
        ]
    )
    spread = f"{wizard[0]:.2f} mV; {min(wizard):.2f} to {max(wizard):.2f} over 5 seeds"
    print_row(["The wizard's result", "", "≤ 1.5 mV", spread])
    print_row(["One initialization", "8 s", "≤ 0.1 s", f"{statistics.median(initializing):.3f} s"])
    print_row(
        ["200 iterations, each one validated", "40 min", "≤ 1.5 s", f"{statistics.median(optimizing):.2f} s"]
    )


def whole_file() -> None:
    work = Work(suggest_plan([read_file(CIRCUIT)]))
    print_head("Next through the whole file", "Time", "Goal", "Validation RMSE")
    for title, step, goal in (
        ("Load data", steps.load_data, "20 s"),
        ("Linear model", steps.estimate_linear, "20 s"),
        ("Hidden states", steps.choose_trade_off, "20 s"),
        ("Nonlinear parts", steps.fit_terms, "20 s"),
        ("Optimize", steps.optimize, "180 s"),
    ):
        began, stages = time.perf_counter(), len(work.fits)
        work = step(work, Progress())
        new = [
            f"{millivolts(f.validation):.3g} mV; {f.model.structure}"
            for f in list(work.fits.values())[stages:]
        ]
        print_row([title, f"{time.perf_counter() - began:.1f} s", goal, "".join(new)])


if __name__ == "__main__":
    compile_kernels()
    paper_size()
    print()
    whole_file()
