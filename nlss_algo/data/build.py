"""From a plan to the data set that identification works on."""

import math
from dataclasses import dataclass, replace

import numpy as np

from nlss_algo.base.errors import NlssError
from nlss_algo.base.limits import MAX_CHANNELS, MAX_RECORDINGS, refuse_above
from nlss_algo.base.progress import Progress
from nlss_algo.base.quantities import format_rate
from nlss_algo.data.checks import doubts, refuse_too_large, refuse_unusable
from nlss_algo.data.faults.wraps import turns_apart
from nlss_algo.data.holdout.choice import hold_out
from nlss_algo.data.holdout.silence import trim_silence
from nlss_algo.data.input_step import ADVICE
from nlss_algo.data.periodic.averaging import noise_rms
from nlss_algo.data.pieces import Piece, cut_pieces
from nlss_algo.data.plan import DataPlan, Decimate, Purpose
from nlss_algo.data.prepare import SAME_RATE, prepare
from nlss_algo.data.prepared import Prepared
from nlss_algo.data.recording import Dataset, Signal
from nlss_algo.data.table import WARNING


@dataclass(frozen=True, eq=False)
class Assembly:
    """A data set, and the pieces of the measurements that it was made of."""

    dataset: Dataset
    pieces: tuple[Piece, ...]


def build_dataset(plan: DataPlan, progress: Progress | None = None) -> Dataset:
    """Prepare, cut and check the data. Whatever was skipped, guessed or changed is in the result's notes."""
    progress = progress or Progress()
    refuse_incomplete(plan)
    prepared = []
    for number in range(len(plan.measurements)):
        progress.report(0.5 * number / len(plan.measurements), "Preparing the signals")
        prepared.append(prepare(plan, number, progress))
    return assemble(plan, prepared, progress.part(0.5, 1.0)).dataset


def refuse_incomplete(plan: DataPlan) -> None:
    """Raise a clear error unless every measurement has the same numbers of inputs and outputs."""
    if not plan.measurements or not plan.measurements[0].inputs or not plan.measurements[0].outputs:
        raise NlssError(
            "Mark at least one input and one output. If they are in separate files, add the other file too. "
            + ADVICE
        )
    first = plan.measurements[0]
    refuse_above(len(first.inputs), MAX_CHANNELS, "inputs", "Mark fewer.")
    refuse_above(len(first.outputs), MAX_CHANNELS, "outputs", "Mark fewer.")
    refuse_above(len(plan.measurements), MAX_RECORDINGS, "recordings", "Use fewer of them.")
    for number, measurement in enumerate(plan.measurements, 1):
        if (len(measurement.inputs), len(measurement.outputs)) != (len(first.inputs), len(first.outputs)):
            raise NlssError(
                f"Recording {number} has {len(measurement.inputs)} input(s) and {len(measurement.outputs)} "
                f"output(s), but the first has {len(first.inputs)} and {len(first.outputs)}. "
                "Mark the same signals in each."
                + f" {ADVICE}"
                * (not measurement.inputs or not measurement.outputs or bool(first.input_step))
            )
        for source in measurement.sources:
            if measurement.sources.count(source) > 1:
                raise NlssError(f"'{plan.signal(source).name}' is chosen twice. Choose each channel once.")
    refuse_bad_rate(plan)


def refuse_bad_rate(plan: DataPlan) -> None:
    if plan.sample_rate is not None and not (math.isfinite(plan.sample_rate) and plan.sample_rate > 0):
        raise NlssError(f"The sample rate must be a positive number of Hz, not {plan.sample_rate:g}.")


def assemble(plan: DataPlan, prepared: list[Prepared], progress: Progress) -> Assembly:
    """Cut the prepared measurements into a checked data set."""
    notes = [*file_notes(plan), *plan.notes, *(note for data in prepared for note in data.notes)]
    cuts = []
    for number, data in enumerate(prepared):
        progress.report(0.5 * number / len(prepared), "Cutting the ranges")
        cuts.append(cut_pieces(plan, number, data, notes))
    signals, inputs = prepared_signals(plan, prepared), len(plan.measurements[0].inputs)
    cuts = _in_the_same_turn(cuts, signals[inputs:])
    refuse_too_large([piece.recording for cut in cuts for piece in cut], signals)
    pieces: list[Piece] = []
    for measurement, cut in zip(plan.measurements, cuts, strict=True):
        whole = not measurement.spans and len(cut) == 1 and cut[0].purpose is Purpose.ESTIMATION
        pieces += [trim_silence(cut[0], notes)] if whole else cut
    fitted = [piece for piece in pieces if piece.purpose is Purpose.ESTIMATION]
    if not fitted:
        raise NlssError("No samples are left for estimation. Mark a recording or a range for it (--range).")
    repeated = tuple(piece.recording for piece in pieces if piece.purpose is not Purpose.TEST)
    chosen = any(piece.purpose is Purpose.VALIDATION for piece in pieces)
    if not chosen:
        pieces = hold_out(fitted, notes) + [piece for piece in pieces if piece not in fitted]
    estimation, validation, test = (
        tuple(piece.recording for piece in pieces if piece.purpose is purpose) for purpose in Purpose
    )
    rate = _common_rate(plan, prepared, notes)
    dataset = Dataset(estimation, validation, signals[:inputs], signals[inputs:], rate, test, None, chosen)
    refuse_unusable(dataset)
    progress.report(0.6, "Checking the signals")
    notes += [*unit_conflicts(plan), *doubts(dataset)]
    dataset = replace(dataset, noise_rms=noise_rms(repeated, validation), notes=tuple(dict.fromkeys(notes)))
    return Assembly(dataset, tuple(pieces))


def prepared_signals(plan: DataPlan, prepared: list[Prepared]) -> tuple[Signal, ...]:
    """The inputs, then the outputs, each with its turn if it wraps in any recording."""
    return tuple(
        replace(signal, turn=next((data.turns[k] for data in prepared if any(data.turns[k : k + 1])), 0.0))
        for k, signal in enumerate(plan.signals(plan.measurements[0]))
    )


def _in_the_same_turn(cuts: list[list[Piece]], outputs: tuple[Signal, ...]) -> list[list[Piece]]:
    """The pieces, with each output that wraps moved by whole turns to agree with the first piece."""
    pieces = [piece for cut in cuts for piece in cut]
    if len(pieces) < 2 or not any(signal.turn for signal in outputs):
        return cuts
    us, shifts = [piece.recording.u for piece in pieces], np.zeros((len(pieces), len(outputs)))
    for k, signal in enumerate(outputs):
        if signal.turn:
            shifts[:, k] = turns_apart(us, [piece.recording.y[:, k] for piece in pieces], signal.turn)
            shifts[:, k] *= signal.turn
    moved = (
        replace(piece, recording=replace(piece.recording, y=piece.recording.y - shift))
        for piece, shift in zip(pieces, shifts, strict=True)
    )
    return [[next(moved) for _ in cut] for cut in cuts]


def file_notes(plan: DataPlan) -> list[str]:
    """The readers' notes, each with its file's name if there are several files."""
    if len(plan.files) == 1:
        return list(plan.files[0].notes)
    return [f"{note} ({file.name})" for file in plan.files for note in file.notes]


def _common_rate(plan: DataPlan, prepared: list[Prepared], notes: list[str]) -> float | None:
    rates = [data.sample_rate for data in prepared if data.sample_rate]
    if not rates:
        notes.append(
            "The sample rate is unknown, so time counts samples. Enter it (--sample-rate) to get times in "
            "seconds."
        )
        return None
    if max(rates) > (1 + 10 * SAME_RATE) * min(rates):
        raise NlssError(
            f"The recordings differ in sample rate, from {format_rate(min(rates))} to "
            f"{format_rate(max(rates))}, and a model has only one. Resample them at one rate "
            "(--resample-rate), or leave some out."
        )
    stated = plan.table(plan.measurements[0].inputs[0]).sample_rate
    if plan.sample_rate and stated and not math.isclose(plan.sample_rate, stated, rel_tol=SAME_RATE):
        notes.append(
            f"The given sample rate, {format_rate(plan.sample_rate)}, replaces the file's "
            f"{format_rate(stated)}."
        )
    factors = [step.factor for step in plan.steps if isinstance(step, Decimate) and plan.period]
    if factors:
        notes.append(f"The periods were low-pass filtered and decimated by {math.prod(factors)}.")
    return rates[0] / math.prod(factors)


def unit_conflicts(plan: DataPlan) -> list[str]:
    first = plan.signals(plan.measurements[0])
    return [
        f"{WARNING}'{ours.name}' is in {ours.unit} in the first recording but in {theirs.unit} in recording "
        f"{number}. The values were not converted."
        for number, measurement in enumerate(plan.measurements[1:], 2)
        for ours, theirs in zip(first, plan.signals(measurement), strict=True)
        if ours.unit and theirs.unit and ours.unit != theirs.unit
    ]
