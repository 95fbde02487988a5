"""The cause of an answer on trust, its reason and the next step, in the user's words."""

from dataclasses import replace

from nlss_algo.data.variety import TWO_LEVELS
from nlss_algo.diagnostics.origin import Origin
from nlss_algo.diagnostics.standing import GOOD, Standing
from nlss_algo.model.model import Model
from nlss_algo.model.trust import PROMISE, Answer, Cause, Trust

Why = tuple[Cause, str]

# The inputs are unrelated if the error is above this share of the output's standard deviation.
_UNRELATED = 0.8
# A correction matters if it removes this share of the mean square error, or 8 % of the RMSE.
_CORRECTABLE = 0.15
_WHITE = 0.7  # an error is noise if its own past cannot predict this share of it

_NEXT_STEPS = {
    Cause.NONE: "Use the model.",
    Cause.ONE_STEP: "For other step sizes, identify the model from a staircase with several levels.",
    Cause.FEW_KINDS: "Identify the model from a recording with steps of many sizes and lengths.",
    Cause.NOT_SETTLED: "Measure for longer, and hold each level until the output stands still.",
    Cause.SLOW_SAMPLING: "Identify the model from a recording with a sample rate at least five times as "
    "high.",
    Cause.UNRECORDED_INPUT: "Check that every signal that drives the output is recorded and marked as an "
    "input.",
    Cause.RIG_CHANGED: "Look for drift, warming or a changed set-up, and identify the model from a "
    "recording in which the rig stays the same.",
    Cause.FEEDBACK: "Use the model if you want to design a controller, or to predict that far ahead.",
    Cause.SENSOR_LIMIT: "To model the rig beyond the limit, identify the model from a recording with a "
    "wider sensor range.",
    Cause.TOO_SHORT: "Measure for longer, with more steps, and if possible in a second run too.",
    Cause.NOISE: "Drive the rig harder, record for longer, or average a periodic input.",
    Cause.MISFIT: "Try the thorough search. If that does not help, identify the model from a smaller range "
    "of inputs.",
    Cause.TEST_WORSE: "Identify the model from data that also cover the conditions of the test.",
    Cause.DIVERGES: "Use a bounded family, such as the tanh network (mlp).",
}

_MEND_EQUATIONS = "Add what is missing to the equations, or add a correction on the Physical model page."
_MEND_NETWORK = "Try the thorough search, a higher order or more neurons, and check the delay."

DIVERGES: Why = Cause.DIVERGES, "Its simulation of your data grows without bound."
NARROW: Why = (
    Cause.FEW_KINDS,
    "The input covered only a narrow band of frequencies. The expected error holds for similar inputs, "
    "but not for steps.",
)
CONTROLLER: Why = (
    Cause.FEEDBACK,
    "These data show your controller, not your rig: every move of the input follows from the output, which "
    "stays at one setpoint.",
)
FEEDBACK: Why = (
    Cause.FEEDBACK,
    "The rig was measured in closed loop. The model predicts the output a short time ahead from its "
    "measured past. A simulation from the input alone is not reliable.",
)


def next_step(cause: Cause, answer: Answer, model: Model) -> str:
    if model.is_typed and cause in (Cause.MISFIT, Cause.DIVERGES):
        return _MEND_EQUATIONS
    if cause is Cause.MISFIT and model.physics is None and not model.blocks:
        return _MEND_NETWORK
    if (cause, answer) == (Cause.FEEDBACK, Answer.NO):
        return (
            "Step the setpoint, or add a larger test signal to the controller's output, and identify the "
            "model from that recording."
        )
    if (cause, answer) == (Cause.FEW_KINDS, Answer.YES):
        return "Use the model if your input is of that kind. For steps, identify the model from a staircase."
    if (cause, answer) == (Cause.SENSOR_LIMIT, Answer.YES):
        return f"{_NEXT_STEPS[Cause.NONE]} {_NEXT_STEPS[cause]}"
    return _NEXT_STEPS[cause]


def of_unfinished(trust: Trust) -> Trust:
    """The answer for an early stage of the wizard, whose error is no reason yet to blame the measurement."""
    if trust.cause is not Cause.UNRECORDED_INPUT:
        return trust
    reason = "The error is large, but this model is not finished."
    return replace(trust, cause=Cause.MISFIT, reason=reason, next_step="Run the optimization first.")


def nothing() -> Why:
    return Cause.NONE, (
        "The model also predicts samples that it was not fitted to. The expected error holds as long as "
        "the output stays in its measured range."
    )


def too_few_ways(inputs: int) -> Why:
    moves = "The input contains too few frequencies, as a single sine does"
    if inputs > 1:
        moves = "The inputs move together, or contain too few frequencies"
    return (
        Cause.FEW_KINDS,
        f"{moves}. Models that fit these data equally well predict quite different step responses.",
    )


def few_levels(name: str, gap: float, one: Standing) -> Why:
    if one.step.moving and not one.step.integrates:
        return _not_settled(one)
    assumed = "so what the rig does there is assumed, not measured."
    if gap < TWO_LEVELS:
        return Cause.FEW_KINDS, f"'{name}' skips {100 * gap:.0f} % of its range, {assumed}"
    good = "The model is good for steps of the measured size."
    return Cause.ONE_STEP, f"{good} '{name}' was never held at a level in between, {assumed}"


def changed(one: Standing, change: Origin) -> Why:
    how = f"The offset of {one.name} changed"
    if change.gain >= change.level:
        how = f"The rig's gain to {one.name} changed by about {100 * change.gain:.0f} %"
    return Cause.RIG_CHANGED, f"{how} during the recording, so no single model fits all of it."


def worse_on_test(one: Standing) -> Why:
    times = one.test / max(one.measured, 1e-12)
    return (
        Cause.TEST_WORSE,
        f"On the test data the error of {one.name} is {times:,.1f} times as large as on the validation data.",
    )


def learnt_by_heart(one: Standing) -> Why:
    return Cause.TOO_SHORT, (
        f"The model is overfitted: it follows {one.name} far better on the samples that it was fitted to "
        "than on others."
    )


def large_moves_only(one: Standing) -> Why:
    return Cause.MISFIT, (
        f"The error in {one.name} is small beside its whole range, but large beside its moves within most "
        "of the recordings."
    )


def unlike_steps(one: Standing) -> Why:
    """If the error on steps could be too large for a yes, the cause puts that scope into the headline."""
    return Cause.FEW_KINDS if one.on_steps > GOOD else Cause.NONE, (
        "The expected error holds for inputs like the measured one. On steps of other sizes and lengths, "
        f"the error of {one.name} may be {one.on_steps / one.usual:,.0f} times as large."
    )


def limit_included(one: Standing) -> Why:
    return Cause.SENSOR_LIMIT, f"{_limit(one)} The model predicts the reading, including this limit."


def is_unrelated(one: Standing) -> bool:
    """Whether the inputs explain little of this output, even through a correction of the model."""
    return bool(one.measured * (1 - one.correctable) ** 0.5 > _UNRELATED)


def large_error(one: Standing) -> Why:
    if one.measured < min(GOOD, one.expected / 2**0.5):
        return left_open(one)
    fit = f"The error in {one.name} is large on samples that the model was not fitted to"
    if one.rounded:
        return (
            Cause.NOISE,
            f"{fit}. It comes from the sensor's coarse resolution, which no model can predict.",
        )
    if is_unrelated(one):
        return (
            Cause.UNRECORDED_INPUT,
            f"{fit}. The inputs explain little of this output, so something else drives it.",
        )
    if one.drifting:
        return (
            Cause.RIG_CHANGED,
            f"{fit}. Most of it is a drift of the level, which is not part of the model.",
        )
    if one.at_limit:
        return Cause.SENSOR_LIMIT, f"{fit}. {_limit(one)}"
    if one.step.sudden:
        return (
            Cause.SLOW_SAMPLING,
            f"{fit}. This output responds within one sample, which is too fast for the recording to show.",
        )
    if one.correctable > _CORRECTABLE:
        return Cause.MISFIT, f"{fit}. Part of it is correlated with the input, so a better model exists."
    if one.measured > PROMISE * one.fitted:
        return learnt_by_heart(one)
    if one.white > _WHITE:
        return Cause.NOISE, f"{fit}. It is white noise, which no model can predict."
    rest = (
        "None of the models that were tried explains it from the inputs, so a disturbance may be the cause."
    )
    return Cause.UNRECORDED_INPUT, f"{fit}. {rest}"


def left_open(one: Standing) -> Why:
    """The reason for a model that fits the data but may be wrong on other inputs."""
    if one.restless > max(one.unproven, one.disputed):
        return Cause.MISFIT, (
            f"The rig was at rest when the recording began, but in the model {one.name} drifts away from "
            "that rest."
        )
    if one.step.moving and not one.step.integrates:
        return _not_settled(one)
    if one.disputed > one.unproven:
        return (
            Cause.FEW_KINDS,
            f"Models that fit these data equally well predict {one.name} differently for other input "
            "signals.",
        )
    hides = "so the model may have mistaken a slow drift for a response to the input"
    return Cause.TOO_SHORT, f"{one.name} rises and falls only a few times in the recording, {hides}."


def _not_settled(one: Standing) -> Why:
    return Cause.NOT_SETTLED, f"{one.name} takes as long to settle as the recording lasts, or longer."


def _limit(one: Standing) -> str:
    share = f"{100 * one.at_limit:.1f} % of the samples"
    return f"{one.name} sits at a limit, of its sensor or of the rig, in {share}."
