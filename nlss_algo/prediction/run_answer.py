"""The answer on trust for one run. The model's own answer holds only for runs like those it was made from."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nlss_algo.base.arrays import Array
from nlss_algo.base.quantities import format_quantity, format_range, format_rate
from nlss_algo.model.model import Model
from nlss_algo.model.region import AT_THE_ENDS, INPUT_MARGIN, Excess, region_of
from nlss_algo.model.start import output_spread
from nlss_algo.model.trust import PROMISE, SLIGHT, Answer
from nlss_algo.prediction.new_data import rates_differ

BROKEN = 1.5 * PROMISE  # an error above this multiple of the expected one makes a run's answer no
_MEASURE = "To rely on such a run, measure the rig there and make the model from those data too."
_CHECK = "Check the channels and their units. If they are right, check the log to see what has changed."


@dataclass(frozen=True)
class RunAnswer:
    """`sentences` are the headline, the reason and the next step, as those of a model.

    The `answer` is None if the model was never judged and nothing speaks against this run.
    """

    answer: Answer | None
    sentences: tuple[str, ...]

    @staticmethod
    def of_model(model: Model) -> "RunAnswer":
        return RunAnswer(model.judgement.answer if model.judgement else None, model.answer_sentences)


def answer_for_run(
    model: Model,
    u: Array,
    y: Array,
    excess: Excess,
    rmse: Array,
    likely: Array,
    sample_rate: float | None,
    longest: int,
) -> RunAnswer:
    """Each output has an `rmse` if it was measured, and else a `likely` one; the other of the two is NaN.

    The `longest` recording has so many samples.
    """
    trust = model.judgement
    if model.horizon:
        reason = "The rig is unstable, and its model only predicts a short time ahead of measured outputs."
        return _said(
            Answer.NO, "a free run of this model means nothing.", reason, "Use it to tune a controller."
        )
    if trust is not None and trust.answer is Answer.NO:
        return RunAnswer.of_model(model)
    if len(y) < len(u):
        reason = "The model's state grew without bound."
        return _said(Answer.NO, "this run diverged.", reason, "Keep the input like the measured one.")
    if sample_rate and model.sample_rate and rates_differ(sample_rate, model.sample_rate):
        rates = f"The data have {format_rate(sample_rate)}, and the model {format_rate(model.sample_rate)}."
        return _said(
            Answer.NO, "this run has the wrong time scale.", rates, "Resample the data to the model's rate."
        )
    on_error = answer_for_error(model, rmse)
    if excess.outside.any():
        headline = "this run goes outside what was measured, so no error can be promised for it."
        answer = Answer.NO if on_error.answer is Answer.NO else Answer.CAUTION
        return _said(answer, headline, outside_reason(model, u, y, excess), _MEASURE)
    if trust is not None and 0 < PROMISE * trust.run_length < longest and np.isnan(rmse).any():
        headline = "this run is far longer than any that was measured, so no error can be promised for it."
        reason = "The output does not return by itself, so its error grows with time."
        return _said(
            Answer.CAUTION, headline, reason, "Start the run anew from a measured output more often."
        )
    if trust is None or on_error.answer is not trust.answer:
        return on_error
    if trust.answer is Answer.YES and np.isnan(rmse).any() and (name := _between_levels(model, u)):
        headline = (
            f"'{name}' was measured only on and off, so no error can be promised for levels in between."
        )
        return _said(Answer.CAUTION, headline, "What the rig does there is assumed.", _MEASURE)
    if (disputed := likely > np.maximum(PROMISE * trust.expected_rmse, SLIGHT * output_spread(model))).any():
        found, expected, name = _errors(model, likely, trust.expected_rmse, int(disputed.argmax()))
        headline = f"on this input the error in '{name}' may be {found} or more, in place of {expected}."
        reason = "Models that fit the measured data equally well predict different outputs for it."
        return _said(Answer.CAUTION, headline, reason, _MEASURE)
    return on_error


def answer_for_error(model: Model, rmse: Array) -> RunAnswer:
    """The model's own answer, unless this error is well above the expected one."""
    trust = model.judgement
    if trust is None or trust.answer is Answer.NO or not (rmse > PROMISE * trust.expected_rmse).any():
        return RunAnswer.of_model(model)
    times = np.nan_to_num(rmse / np.maximum(trust.expected_rmse, 1e-300))
    worst, answer = int(times.argmax()), Answer.NO if times.max() > BROKEN else Answer.CAUTION
    found, expected, name = _errors(model, rmse, trust.expected_rmse, worst)
    headline = f"on these data the error in '{name}' is {found}, where {expected} was expected."
    return _said(answer, headline, "The rig may have changed since the model was made.", _CHECK)


def _errors(model: Model, found: Array, expected: Array, output: int) -> tuple[str, str, str]:
    """Both errors of this output in words, and its name."""
    unit, name = model.outputs[output].unit, model.outputs[output].name
    return format_quantity(found[output], unit), format_quantity(expected[output], unit), name


def outside_reason(model: Model, u: Array, y: Array, excess: Excess) -> str:
    """A sentence on the input that leaves its range farthest, or else the output, or else the states."""
    region, trust = region_of(model), model.judgement or model
    sides: Sequence[tuple[Array, Array, str, Array, Array]] = (
        (excess.inputs, u, "inputs", trust.input_min, trust.input_max),
        (excess.outputs, y, "outputs", region.output_min, region.output_max),
    )
    for beyond, values, side, low, high in sides:
        if beyond.any():
            row, k = np.unravel_index(beyond.argmax(), beyond.shape)
            signal, verb = getattr(model, side)[k], "reaches" if side == "inputs" else "is predicted to reach"
            reached = f"'{signal.name}' {verb} {format_quantity(values[row, k], signal.unit)}"
            if side == "outputs" and (model.judgement is None or model.judgement.region is None):
                return f"{reached}, far from the values that the model was made from."
            return f"{reached}, and was measured only from {format_range(low[k], high[k], signal.unit)}."
    return (
        "The inputs and outputs keep to their ranges, but the model's states go far beyond the measured ones."
    )


def _between_levels(model: Model, u: Array) -> str:
    """The name of an on/off input that spends more than a few samples between its levels, if there is one."""
    seen = model.judgement or model
    margin = INPUT_MARGIN * (seen.input_max - seen.input_min)
    shares = np.mean((u > seen.input_min + margin) & (u < seen.input_max - margin), axis=0)
    found = np.flatnonzero(np.where(region_of(model).on_off, shares, 0.0) > 1 - AT_THE_ENDS)
    return model.inputs[found[0]].name if len(found) else ""


def _said(answer: Answer, headline: str, reason: str, next_step: str) -> RunAnswer:
    return RunAnswer(answer, (f"{answer.title}: {headline}", reason, next_step))
