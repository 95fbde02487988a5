"""Controller settings from the automatic search's models, judged on the truth.

    python benchmarks/tasks/tuning.py plants [COUNT] | varying | loops | speed

Models are kept in the folder NLSS_RUNS, if that is set, and are then not identified again.
"""

import os
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.signal import detrend, lfilter

sys.path.append(str(Path(__file__).parents[1]))

from command import print_head, print_row
from public_data import RIGS, catalog, recordings
from tuning_plants import KINDS, Settings, noisy_log, true_plant

import nlss_algo
from nlss_algo.base.arrays import Array
from nlss_algo.model.model import Model
from nlss_algo.model.trajectory import compile_kernels

ROBUSTNESS, PEAK_LIMIT, ERROR_LIMIT = 1.6, 1.1, 1.2
TIMED = ("incubator", "bldc_angle", "resistor_heater", "speed_motor", "tclab_2heaters", "two_tanks")
TIMED += ("hydraulic_servo", "motor_generator", "throttle")  # these have needed networks


def kept(name: str, identify: Callable[[], nlss_algo.Identification]) -> Model:
    folder = os.environ.get("NLSS_RUNS")
    if folder is None:
        return identify().model
    path = Path(folder, f"tuning-{name}.npz")
    if not path.exists():
        nlss_algo.save_model(identify().model, path)
    return nlss_algo.load_model(path)


def table_of(rig: str, name: str) -> Array:
    return np.loadtxt(RIGS / "measured" / rig / name, delimiter=",", skiprows=1)


def measured_model(rig: str) -> Model:
    train, rate = (
        recordings(f"measured/{rig}", "train"),
        1 / np.median(np.diff(table_of(rig, "train_1.csv")[:, 0])),
    )
    return kept(rig, lambda: nlss_algo.identify([one.u for one in train], [one.y for one in train], rate))


def settings_of(values: dict) -> Settings:
    return values["kp"], values["ti_s"], values["td_s"], values["filter_s"]


def plants(count: str = "30") -> None:
    """A row for each kind, with the worst peak and the worst load error among its plants."""
    results: dict[str, list[tuple[float, float]]] = {name: [] for name in ("PI", "PID", "SIMC", "AMIGO")}
    for number in range(int(count)):
        plant = true_plant(number)
        model = kept(str(number), lambda p=plant, n=number: nlss_algo.identify(*noisy_log(p, n), 1.0))
        least = plant.load_error(plant.best_pi(ROBUSTNESS))
        found = {} if plant.kind == "unstable" else plant.rules()
        for kind in ("PI", "PID"):
            try:
                found[kind] = settings_of(nlss_algo.tune(model, type=kind.lower(), robustness=ROBUSTNESS))
            except nlss_algo.NlssError as error:
                print(f"{number}: {error}", file=sys.stderr)
        for name, rows in results.items():
            given = found.get(name)
            rows.append((plant.peak(given), plant.load_error(given) / least) if given else (np.inf, np.inf))
    print_head("Simulated plants", *results)
    for first, kind in enumerate(KINDS[: int(count)]):
        worst = (np.max(rows[first :: len(KINDS)], axis=0) for rows in results.values())
        print_row(
            [kind, *(f"{peak:.2f}, {error:.2f}" if np.isfinite(peak) else "–" for peak, error in worst)]
        )
    met = (
        np.all(np.array(rows) <= (PEAK_LIMIT * ROBUSTNESS, ERROR_LIMIT), axis=1) for rows in results.values()
    )
    print_row([f"**Within both limits, of {count}**", *(f"**{passed.sum()}**" for passed in met)])


def varying() -> None:
    """An equal-percentage valve, whose slope grows eightfold from 0 to 100 %, ahead of two lags and a dead
    time.
    """
    linear, rng = true_plant(KINDS.index("two lags")), np.random.default_rng(8)
    top = linear.top * linear.bottom.sum() / linear.top.sum()
    u = np.repeat(rng.permutation(np.linspace(0, 100, 40)), rng.integers(40, 160, 40))
    y = lfilter(top, linear.bottom, 100 * (8 ** (u / 100) - 1) / 7) + 0.3 * rng.standard_normal(len(u))
    model = kept("varying", lambda: nlss_algo.identify(u, y, 1.0))
    found = {
        kind: nlss_algo.tune(model, type=kind, robustness=ROBUSTNESS, setpoints=(0, 100))
        for kind in ("pi", "pid")
    }
    print_head(
        "Setpoint",
        "True gain",
        "PI: peak",
        "PID: peak",
        "PI by setpoint: peak",
        "Its load error",
        "As predicted",
    )
    for row in found["pi"]["schedule"]:
        gain = np.log(8) * (1 + 0.07 * row["setpoint"]) / 7
        plant = replace(linear, top=gain * top)
        peaks = [plant.peak(settings_of(values)) for values in (found["pi"], found["pid"], row)]
        ratio = plant.load_error(settings_of(row)) / plant.load_error(settings_of(found["pi"]))
        print_row(
            [
                f"{row['setpoint']:.0f}",
                *(f"{value:.2f}" for value in (gain, *peaks, ratio, row["load_error_ratio"])),
            ]
        )


def loops() -> None:
    print_head("Recorded loop", "Trust", "RMSE", "Recorded control error", "Ratio")
    for rig in ("speed_motor", "resistor_heater", "hydraulic_servo"):
        model = measured_model(rig)
        for name, law in catalog()[f"measured/{rig}"]["loops"].items():
            _, r, _, y = table_of(rig, name).T
            ti = law["kp"] / law["ki"] if law["ki"] else None
            run = nlss_algo.loop(model, r, law["kp"], ti, limits=law["limits"], y=y)
            figures = (f"{value:.3g}" for value in (run.rmse, run.control_rmse))
            print_row(
                [
                    f"`{rig}`, kp = {law['kp']:.3g}",
                    model.trust,
                    *figures,
                    f"{run.rmse / run.control_rmse:.2f}",
                ]
            )
    # The recorded swing jumps from the sensor's noise to its full size, so any limit between the two finds
    # the same recording. A right model therefore starts to oscillate at about one gain for both ends.
    quiet, loud = (swing(table_of("hydraulic_servo", name)[:, -1]) for name in ("loop_2.csv", "loop_3.csv"))
    slight, strong = (oscillating_gain(model, limit) for limit in (2 * quiet, loud / 2))
    print(
        f"\nThe recorded swing of `hydraulic_servo` is {quiet:.2g} in at kp = 10, which is the sensor's "
        f"noise, and {loud:.2g} in at kp = 82. The model's swing passes twice that noise at kp = "
        f"{slight:.0f}, and half the recorded oscillation at kp = {strong:.0f}."
    )


def swing(y: Array) -> float:
    """The lasting oscillation of a run, from peak to peak, in the 0.2 s before either setpoint step."""
    return max(float(np.ptp(detrend(y[end - 200 : end]))) for end in (1000, 2000))


def oscillating_gain(model: Model, limit: float) -> float:
    """The least gain of a P controller under which the swing exceeds the limit, on the recorded setpoints."""
    _, r, _, y = table_of("hydraulic_servo", "loop_3.csv").T
    for kp in np.geomspace(10, 1000, 233):
        run = nlss_algo.loop(model, r, kp, limits=(-10, 10), y=y)
        if run.diverged or swing(run.y) > limit:
            return float(kp)
    return np.inf


def speed() -> None:
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    from PySide6.QtWidgets import QApplication

    from nlss_gui.pages.tune.page import TunePage
    from nlss_gui.pages.use.opening import NamedModel
    from nlss_gui.state.session import Session

    compile_kernels()
    application = QApplication([])
    page = TunePage(Session())
    page.resize(1060, 700)
    page.show()
    print_head("Rig", "Model", "Settings (processor time)", "Slowest step of the slider, with painting")
    for rig in TIMED:
        model, began = measured_model(rig), time.process_time()
        if model.trust == "no":
            continue
        nlss_algo.tune(model)
        settings, steps = time.process_time() - began, []
        page.chooser.take([NamedModel(rig, model)])
        while not page.session.jobs.idle:
            time.sleep(0.05)
            application.processEvents()
        for position in range(page.slider.maximum() + 1):
            began = time.process_time()
            page.slider.setValue(position)
            for _ in range(3):  # a change of the layout is painted only in the third round
                application.processEvents()
            steps.append(time.process_time() - began)
        print_row([f"`{rig}`", model.structure, f"{settings:.2f} s", f"{max(steps):.2f} s"])


if __name__ == "__main__":
    {"plants": plants, "varying": varying, "loops": loops, "speed": speed}[sys.argv[1]](*sys.argv[2:])
