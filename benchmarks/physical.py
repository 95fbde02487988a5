"""Physical models: typed equations on simulated rigs, templates on measured data, and their speed.

    python benchmarks/physical.py simulated|shared|templates|speed [NAME...]

`simulated` shares the cores, one draw each; NLSS_DRAWS sets their number. `speed` needs `pip install casadi`.
"""

import os
import sys
import time
from collections.abc import Callable, Sequence
from multiprocessing import get_context

import numpy as np
import public_data
from command import print_head, print_row
from public_data import RIGS, catalog, recordings, rmse_by_rule
from simulated.physical_rigs import HELD_BACK, OWN, SHARED

import nlss_algo as nlss
from nlss_algo.base.arrays import Array
from nlss_algo.base.parallel import cores
from nlss_algo.base.progress import Progress
from nlss_algo.data.build import build_dataset
from nlss_algo.data.from_arrays import plan_from_arrays
from nlss_algo.data.recording import Recording
from nlss_algo.examples.templates import templates as all_templates
from nlss_algo.method.physical.assemble import resumed
from nlss_algo.method.physical.record import Record
from nlss_algo.model.scaling import ScaledData
from nlss_algo.model.trajectory import compile_kernels

KINDS = SHARED | OWN | HELD_BACK
FIRST = int(os.environ.get("NLSS_FIRST_DRAW", "100"))  # the design used those below 100
DRAWS = range(FIRST, FIRST + int(os.environ.get("NLSS_DRAWS", "10")))
ERROR_LIMIT, CONSTANT_LIMIT = 1.3, 0.05
DISC = {"omega": 11.34, "gain": 28.14, "dry_friction": 6.063, "damping": 1.333}  # Beintema's


def fitted(train: Sequence[Recording], rate: float, text: str) -> nlss.Identification:
    return nlss.identify([one.u for one in train], [one.y for one in train], rate, equations=text)


def text_of(name: str) -> str:
    return KINDS[name].text or (RIGS / "equations" / name / "equations.txt").read_text(encoding="utf-8")


def rate_of(rig: str) -> float:
    return 1 / np.diff(np.loadtxt(RIGS / rig / "train_1.csv", delimiter=",", skiprows=1, max_rows=2)[:, 0])[0]


def judged(
    result: nlss.Identification, truth: dict[str, float], lumped: Sequence[str]
) -> tuple[float, list[bool], int]:
    """The worst constant's error, which intervals hold the truth, and the lumped ones called determined."""
    told = {name: result.constants[name] for name in truth if name not in lumped}
    misses = [
        abs(one["value"] / truth[name] - 1) if one["determined"] else np.inf for name, one in told.items()
    ]
    inside = [
        one["determined"] and one["interval"][0] <= truth[name] <= one["interval"][1]
        for name, one in told.items()
    ]
    return max(misses, default=0.0), inside, sum(result.constants[name]["determined"] for name in lumped)


def one_draw(task: tuple[str, int]) -> tuple[float, float, list[bool], int]:
    kind = KINDS[task[0]]
    truth, train, test, noise = kind.draw(task[1])
    result = fitted(train, 1 / kind.sample_time, text_of(task[0]))
    return float(np.max(rmse_by_rule(result.model, test) / noise)), *judged(result, truth, kind.lumped)


def simulated(*names: str) -> None:
    names, workers, os.environ["NLSS_THREADS"] = names or tuple(KINDS), cores(), "1"
    print_head(
        "Simulated rig",
        "Worst test error over noise",
        "Worst constant",
        "Draws within both limits",
        "Intervals that hold the truth",
        "Lumped, yet called determined",
    )
    every: list[bool] = []
    with get_context("spawn").Pool(workers) as pool:
        results = pool.imap(one_draw, [(name, seed) for name in names for seed in DRAWS])
        for name in names:
            errors, misses, insides, wrong = zip(*(next(results) for _ in DRAWS), strict=True)
            good = sum(e <= ERROR_LIMIT and m <= CONSTANT_LIMIT for e, m in zip(errors, misses, strict=True))
            every += (inside := [flag for flags in insides for flag in flags])
            shown = [
                f"{max(errors):.2f}",
                f"{100 * max(misses):.1f} %" if inside else "",
                f"{good} of {len(DRAWS)}",
            ]
            covered = f"{sum(inside)} of {len(inside)}" if inside else ""
            print_row(
                [
                    name + " (held back)" * (name in HELD_BACK),
                    *shown,
                    covered,
                    sum(wrong) if KINDS[name].lumped else "",
                ]
            )
    print_row(["**All**", "", "", "", f"**{100 * np.mean(every):.0f} %**", ""])


def shared() -> None:
    print_head("Simulated file", "Test error over noise", "Worst constant", "Lumped, yet called determined")
    for name in SHARED:
        rig, about = f"equations/{name}", catalog()[f"equations/{name}"]
        result = fitted(recordings(rig, "train"), rate_of(rig), text_of(name))
        error = np.max(rmse_by_rule(result.model, recordings(rig, "test")) / about["noise_rms"])
        miss, inside, wrong = judged(result, about["truth"], about["lumped"])
        print_row(
            [name, f"{error:.2f}", f"{100 * miss:.1f} %" if inside else "", wrong if about["lumped"] else ""]
        )


def templates(*names: str) -> None:
    tanks, box = public_data.TANKS, public_data.SILVERBOX
    cases = {
        "Cascaded tanks": (
            "two_tanks",
            [public_data.cut(tanks, "uEst", "yEst")],
            [public_data.cut(tanks, "uVal", "yVal")],
            0.25,
        ),
        "Silverbox": (
            "mass_spring",
            *([public_data.cut(box, "V1", "V2", *span)] for span in ((40650, 105712), (105712, 127400))),
            610.35,
        ),
    }
    for rig, template in {
        "two_tanks": "two_tanks",
        "unbalanced_disc": "pendulum",
        "tclab_2heaters": "two_heaters",
    }.items():
        cases[rig] = (
            template,
            recordings(f"measured/{rig}", "train"),
            recordings(f"measured/{rig}", "test"),
            rate_of(f"measured/{rig}"),
        )
    print_head("Measured data", "Template", "Constants", "Test RMSE", "With the correction", "Remark")
    for name in names or cases:
        template, train, test, rate = cases[name]
        result = fitted(train, rate, all_templates()[template].source)
        errors = [
            " / ".join(f"{e:.3g}" for e in rmse_by_rule(one.model, test))
            for one in (result, result.corrected())
        ]
        remark = f"input {dict(result.model.settings)['input between samples']}"
        if name == "unbalanced_disc":
            remark = ", ".join(
                f"{key} {100 * (result.constants[key]['value'] / DISC[key] - 1):+.1f} %" for key in DISC
            )
        elif name == "tclab_2heaters":
            remark = "gains " + ", ".join(
                f"{path['gain']:.3f}" for path in nlss.describe(result.model)["paths"]
            )
        print_row(
            [
                name,
                template,
                len(result.constants),
                errors[0],
                "left out" if errors[1] == errors[0] else errors[1],
                remark,
            ]
        )


def quickest(action: Callable[[], object], times: int) -> float:
    seconds = []
    for _ in range(times):
        began = time.perf_counter()
        action()
        seconds.append(time.perf_counter() - began)
    return min(seconds)


def casadi_jacobian(train: Recording, h: float, substeps: int, values: Array) -> Callable[[], object]:
    """Of the stiff motor's outputs by its constants and initial state, expanded into scalar operations.

    Its current is given a lag of one sample, so that the classic Runge-Kutta method can take as few steps.
    """
    import casadi

    x, u, p = casadi.SX.sym("x", 3), casadi.SX.sym("u", 2), casadi.SX.sym("p", 8)
    R, Ke, J, b, c, load, heat, tau = casadi.vertsplit(p)
    torque = 0.05 * x[0] - b * x[1] - c * x[1] * casadi.fabs(x[1]) - load * u[1]
    slopes = casadi.vertcat(
        (u[0] - R * x[0] - Ke * x[1]) / (R * h), torque / J, (heat * x[0] ** 2 - x[2]) / tau
    )
    f, after, dt = casadi.Function("f", [x, u, p], [slopes]), x, h / substeps
    for _ in range(substeps):
        k1 = f(after, u, p)
        k2 = f(after + dt / 2 * k1, u, p)
        k3 = f(after + dt / 2 * k2, u, p)
        after = after + dt / 6 * (k1 + 2 * k2 + 2 * k3 + f(after + dt * k3, u, p))
    run, theta = (
        casadi.Function("step", [x, u, p], [after]).mapaccum(train.samples),
        casadi.MX.sym("theta", 11),
    )
    y = casadi.vec(run(theta[8:], train.u.T, casadi.repmat(theta[:8], 1, train.samples)))
    jacobian = casadi.Function("J", [theta], [y, casadi.jacobian(y, theta)]).expand()
    buffer, evaluate = jacobian.buffer()
    kept = [np.append(values, np.zeros(3)), *(np.zeros(jacobian.nnz_out(k)) for k in range(2))]
    buffer.set_arg(0, memoryview(kept[0]))
    for k in range(2):
        buffer.set_res(k, memoryview(kept[1 + k]))
    return lambda: (evaluate(), buffer, jacobian, kept)


def speed() -> None:
    compile_kernels()
    name = "stiff motor, eight constants"
    kind = KINDS[name]
    truth, train, _, _ = kind.draw(FIRST)
    model = fitted(train, 1 / kind.sample_time, kind.text).model
    data = ScaledData.of(build_dataset(plan_from_arrays(train[0].u, train[0].y, 1 / kind.sample_time)))
    fit = resumed(model, Record.of(data, data.dataset.usable, range(3)), Progress())
    theirs = casadi_jacobian(
        train[0], kind.sample_time, fit.problem.scheme.substeps, np.array(list(truth.values()))
    )
    print_head("On 1,000 samples", "Time")
    print_row(
        [
            "One Jacobian of the stiff motor",
            f"{1e3 * quickest(lambda: fit.problem.jacobian(fit.theta), 50):.2f} ms",
        ]
    )
    print_row(["The same in CasADi", f"{1e3 * quickest(theirs, 50):.2f} ms"])
    seconds = {}
    for one, other in KINDS.items():
        train = other.draw(FIRST)[1]
        seconds[one] = quickest(lambda: fitted(train, 1 / other.sample_time, text_of(one)), 1)  # noqa: B023
    print_row([f"The whole result: {name}", f"{seconds[name]:.1f} s"])
    print_row(
        [f"The whole result: median of {len(seconds)} rigs", f"{np.median(list(seconds.values())):.1f} s"]
    )
    for one in sorted(seconds, key=lambda one: -seconds[one])[:2]:
        print_row([f"The whole result, among the slowest: {one}", f"{seconds[one]:.1f} s"])
    tank = [public_data.cut(public_data.TANKS, "uEst", "yEst")]
    took = quickest(lambda: fitted(tank, 0.25, all_templates()["two_tanks"].source), 1)
    print_row(["The whole result: the cascaded tanks (measured), by their template", f"{took:.1f} s"])


if __name__ == "__main__":
    {table.__name__: table for table in (simulated, shared, templates, speed)}[sys.argv[1]](*sys.argv[2:])
