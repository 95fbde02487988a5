"""Is the answer to "Can I use this model?" true? Each saved project's answer against its rig's test data.

    python benchmarks/trust.py [--cases]

The folder NLSS_RUNS holds NAME.nlss, made from the training data alone, as everyday.py and accuracy.py
leave them. NAME is a rig's folder, a public benchmark, a DaISy
set, or KIND:SEED for a simulated draw; a final ~ swaps training and test data. The answer is found anew.
"""

import os
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import public_data as public
from command import print_head, print_row
from public_data import catalog, recordings, rmse_by_rule

from nlss_algo import identify
from nlss_algo.base.arrays import Array
from nlss_algo.data.excerpt import Excerpt
from nlss_algo.data.recording import Recording
from nlss_algo.diagnostics import fit_percent
from nlss_algo.examples.everyday import KINDS
from nlss_algo.model.model import Model
from nlss_algo.model.simulation import score
from nlss_algo.model.trust import Answer, Cause, Trust
from nlss_algo.prediction.excitation import Request, design, measured_limits
from nlss_algo.prediction.predict import predict
from nlss_algo.project.file import load_project

KNOWN = {  # the answers that are right, and the true cause
    "sine": ({Answer.NO}, Cause.FEW_KINDS),
    "wrong_input": ({Answer.NO}, Cause.UNRECORDED_INPUT),
    "changing": ({Answer.CAUTION, Answer.NO}, Cause.RIG_CHANGED),
    "balance": ({Answer.CAUTION, Answer.NO}, Cause.FEEDBACK),
}


@dataclass(frozen=True)
class Case:
    """`ratios` are the test errors over the expected ones, and `fits` in percent; one of each an output."""

    name: str
    trust: Trust
    ratios: Array
    fits: Array
    in_band: float

    @property
    def kind(self) -> str:
        return self.name.split(":")[0]

    @property
    def ratio(self) -> float:
        return float(np.exp(np.mean(np.log(self.ratios))))


def data_of(name: str) -> tuple[Sequence[Recording], Sequence[Recording]]:
    """The training recordings, where the swap needs them, and the test recordings."""
    if name.endswith("~"):
        return data_of(name[:-1])[::-1]
    if ":" in name:
        kind, seed = name.split(":")
        rig = KINDS[kind](int(seed))
        return rig.train, rig.test
    if name in public.DAISY:
        training, test = public.daisy(name)
        return [training], [test]
    if name == "tanks":
        return [public.cut(public.TANKS, "uEst", "yEst")], [public.cut(public.TANKS, "uVal", "yVal")]
    if name == "circuit":
        return [], [public.cut(public.CIRCUIT, "uBenchMark", "yBenchMark", 105200, 184000)]
    if name == "silverbox":
        return [], [public.cut(public.SILVERBOX, "V1", "V2", 105712, 127400)]
    if name == "f16":
        return [], [public.f16_level_4()]
    if name == "mirror":
        u, y = (np.load(public.MIRROR / f"{side}_300mV_test.npy") for side in "uy")
        return [], [Recording(u[:, :, r, 0], y[:, :, r, 0]) for r in range(u.shape[2])]
    folder = next((key for key in catalog() if key.endswith(f"/{name}")), None)
    if folder is None:
        sys.exit(f"No test data are known for '{name}'. Rename that project, or take it out of the folder.")
    return recordings(folder, "train"), recordings(folder, "test")


def judged(path: Path) -> Case:
    work, tests = load_project(path).work, data_of(path.stem)[1]
    assert work.dataset is not None and work.optimization is not None
    model = work.optimization.fit.model
    trust = model.judgement
    assert trust is not None
    # The expected error of a rig under feedback is that of its prediction ahead.
    rmse = (
        score(model, tests, np.ones(len(model.outputs))).rmse if model.horizon else rmse_by_rule(model, tests)
    )
    fits = fit_percent(rmse, [test.y for test in tests])
    return Case(path.stem, trust, rmse / trust.expected_rmse, fits, share_in_band(model, tests))


def share_in_band(model: Model, tests: Sequence[Recording]) -> float:
    times = tuple(np.arange(float(test.samples)) for test in tests)
    excerpt = Excerpt(tuple(tests), times, model.inputs, model.outputs, model.sample_rate, ())
    window = min(50, *(test.samples // 5 for test in tests))
    return float(predict(model, excerpt, window, band=True).share_in_band.mean())


def measured_again() -> tuple[str | None, str | None]:
    """The answers on a single sine and on the signal that its model proposes."""
    rig = KINDS["sine"](0)
    first = identify(rig.train[0].u, rig.train[0].y, rig.sample_rate).model
    played = rig.play(design(Request(measured_limits(first)), first).u)
    second = identify(played.u, played.y, rig.sample_rate)
    return first.trust, second.trust


def counted(cases: Sequence[Case], among: Sequence[Case]) -> str:
    return f"{len(cases)} of {len(among)}" + (f" ({100 * len(cases) / len(among):.0f} %)" if among else "")


def summary(cases: Sequence[Case]) -> list[str]:
    yes, used = (
        [c for c in cases if c.trust.answer in ones] for ones in ({Answer.YES}, {Answer.YES, Answer.CAUTION})
    )
    good = [c for c in cases if c.fits.mean() >= 90]
    known = [c for c in cases if c.kind in KNOWN]
    right = [c for c in known if c.trust.answer in KNOWN[c.kind][0] and c.trust.cause is KNOWN[c.kind][1]]
    bands = [c.in_band for c in used if np.isfinite(c.in_band) and c.kind not in KNOWN]
    return [
        counted([c for c in yes if c.ratios.max() > 3 or c.fits.min() < 50], yes),
        counted([c for c in used if 1 / 2 <= c.ratio <= 2], used),
        counted([c for c in good if c.trust.answer is Answer.YES], good),
        counted([c for c in good if c.trust.answer is Answer.NO], good),
        counted(right, known),
        *(f"{100 * of(bands):.0f} %" if bands else "–" for of in (np.median, np.min)),
    ]


def main(folder: Path, each: bool) -> None:
    cases = [judged(path) for path in sorted(folder.glob("*.nlss"))]
    if each:
        print_head("Case", "Answer", "Cause", "Test error / expected", "Test fit", "In the band")
        for c in cases:
            figures = f"{c.ratio:.2f}", f"{c.fits.mean():.0f} %", f"{100 * c.in_band:.0f} %"
            print_row([c.name, c.trust.answer.value, c.trust.cause.value, *figures])
        print()
    measured = [c for c in cases if c.kind.rstrip("~") not in KINDS]
    groups = {
        "All": cases,
        "Measured": measured,
    }
    goals = {
        "*Yes*, with over 3 times the expected error or a fit under 50 %": "none",
        "Not *no*, with half to twice the expected error": "80 % or more",
        "*Yes*, of those with a test fit of 90 % or more": "75 % or more",
        "*No*, of those": "none",
        "Right answer and cause for " + ", ".join(f"`{kind}`" for kind in KNOWN): "all",
        "Test samples in the 90 % band of the other usable models, median": "80 to 97 %",
        "The same, lowest": "80 % or more",
    }
    print_head("", "Goal", *groups)
    for goal, *figures in zip(goals.items(), *map(summary, groups.values()), strict=True):
        print_row([*goal, *figures])
    before, after = measured_again()
    print(f"\nA simulated single sine gets *{before}*. The test signal that is then proposed gets *{after}*.")


if __name__ == "__main__":
    main(Path(os.environ["NLSS_RUNS"]), "--cases" in sys.argv[1:])
