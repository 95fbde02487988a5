"""The rig as one controller sees it: linearized over the range of setpoints, for every plausible model."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nlss_algo.base.errors import NlssError
from nlss_algo.base.parallel import single_threaded_blas
from nlss_algo.base.progress import Progress
from nlss_algo.control.loop import Loop, samples_per_cycle
from nlss_algo.control.pairing import Interaction
from nlss_algo.control.plausible import other_rows, shares_states
from nlss_algo.control.spectrum import Spectrum
from nlss_algo.control.survey import Point, Survey
from nlss_algo.control.wishes import Conditions, Range, check_conditions
from nlss_algo.explain.facts import sample_time
from nlss_algo.model.model import Model
from nlss_algo.model.trust import Answer

_BAND_MODELS = 8


@dataclass(frozen=True, eq=False)
class Plant:
    """`conditions` are as they were asked, and the fields after `loop` as they hold. `loop` rests at
    `step[0]`.

    The first rows of `spectrum` are the `points`. For each row, `places` marks the points that it stands for,
    and `owners` its model: 0 for the model itself, and higher numbers for its draws and rivals.
    """

    conditions: Conditions
    loop: Loop
    setpoints: Range
    limits: Range
    cycle: float
    noise: float
    step: Range
    points: tuple[Point, ...]
    spectrum: Spectrum
    places: np.ndarray
    owners: np.ndarray
    warnings: tuple[str, ...]

    @property
    def model(self) -> Model:
        return self.loop.model

    @property
    def every(self) -> int:
        return samples_per_cycle(self.model, self.cycle)

    @property
    def period(self) -> float:
        """The cycle that is simulated."""
        return self.every * sample_time(self.model)

    @property
    def sign(self) -> float:
        return self.points[0].sampled.sign

    @cached_property
    def interaction(self) -> Interaction | None:
        loop, model = self.loop, self.model
        has_others = min(len(model.inputs), len(model.outputs)) > 1
        return Interaction(model, loop.u, loop.input, loop.output) if has_others else None

    @cached_property
    def other_loops(self) -> tuple[Loop, ...]:
        """Some of the rivals and draws, at rest where `loop` is."""
        loop, rivals = self.loop, self.model.rivals[: _BAND_MODELS // 4]
        others = (*rivals, *self.model.draws)[:_BAND_MODELS]
        starts = (loop.x if shares_states(other, self.model) else None for other in others)
        loops = (
            Loop.at_rest(other, loop.input, loop.output, loop.u, self.step[0], near)
            for other, near in zip(others, starts, strict=True)
        )
        return tuple(other for other in loops if other.rests_at(self.step[0]))


def refusal_of(model: Model) -> str:
    """Why this model gets no settings, or nothing."""
    if (trust := model.judgement) is None or trust.answer is not Answer.NO:
        return ""
    reason = f"{trust.reason} {trust.next_step}"
    return f"This model gets no controller settings, because it is not to be used. {reason}"


@single_threaded_blas()
def plant_of(model: Model, conditions: Conditions, progress: Progress) -> Plant:
    check_conditions(conditions)
    if refusal := refusal_of(model):
        raise NlssError(refusal)
    trust = model.judgement
    survey = Survey(model, conditions)
    points = survey.points(progress)
    rows = [(0, [place], point.sampled) for place, point in enumerate(points)]
    rows += [(0, [place], point.reverse) for place, point in enumerate(points) if point.reverse]
    rows += other_rows(survey, points, progress)
    owners, places, plants = zip(*rows, strict=True)
    step = survey.step()
    noise = model.residual_rms if trust is None or trust.noise_rms is None else trust.noise_rms
    return Plant(
        conditions,
        survey.rest(step[0]),
        survey.setpoints,
        survey.limits,
        survey.cycle,
        conditions.noise or float(f"{noise[conditions.output]:.2g}"),
        step,
        tuple(points),
        Spectrum.of(plants),
        np.array([np.isin(range(len(points)), row) for row in places]),
        np.array(owners),
        tuple(dict.fromkeys(survey.warnings)),
    )
