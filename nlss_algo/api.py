"""The Python API, over the same workflow as the wizard and the command line.

The package's `__all__` lists its names. Those that are imported with `as` are handed on unchanged.
"""

import os
from collections.abc import Sequence
from typing import Any

from nlss_algo.base.choices import choice
from nlss_algo.base.errors import NlssError
from nlss_algo.base.progress import Progress
from nlss_algo.control.public import loop as loop
from nlss_algo.control.public import tune as tune
from nlss_algo.data.from_arrays import Signals, plan_from_arrays
from nlss_algo.data.plan import Quirk
from nlss_algo.explain.description import Description
from nlss_algo.explain.operating_point import checked_inputs
from nlss_algo.export import save_model as save_model
from nlss_algo.export.linearization import save_linearization
from nlss_algo.model.model import Model
from nlss_algo.model.simulation import simulate as simulate
from nlss_algo.prediction.check.public import check as check
from nlss_algo.project.saved import load_model as load_model
from nlss_algo.search.entrance import identified
from nlss_algo.search.yardstick import compare_with_search, comparison_sentence
from nlss_algo.workflow import compare
from nlss_algo.workflow.equations import correct_equations
from nlss_algo.workflow.finish import completed
from nlss_algo.workflow.results import Comparison, Response
from nlss_algo.workflow.settings import Effort, Initialization, Settings, StateEstimator
from nlss_algo.workflow.work import Work


class Identification:
    """What `identify` returns: the `model`, whether to `trust` it, and what was learnt on the way."""

    def __init__(self, work: Work) -> None:
        assert work.dataset and work.linear and work.optimization
        self._work = work
        self.model: Model = work.optimization.fit.model
        self.trust = self.model.trust
        self.expected_rmse = self.model.expected_rmse
        self.response: Response = work.linear.response
        self.noise_rms = work.dataset.noise_rms
        self.constants = self.model.constants
        on_constants = self.model.physics.notes if self.model.physics else ()
        self.notes = tuple(
            dict.fromkeys([*work.dataset.notes, work.optimization.reason, *on_constants, *self.model.notes])
        )

    def candidates(self) -> list[Model]:
        """The models that competed in the search, such as the best small one beside a network that won."""
        assert self._work.optimization is not None
        return self._models(Comparison(self._work.optimization.candidates))

    def compare_with_search(self) -> str:
        """A sentence on how a physical model compares with the automatic search's, which it runs."""
        if not self.model.is_typed:
            raise NlssError("Only a physical model is compared with the search. Give `equations` first.")
        self._work = compare_with_search(self._work, Progress())
        return str(comparison_sentence(self._work))

    def corrected(self) -> "Identification":
        """A physical model with f_NL and g_NL added, if they clearly help."""
        return Identification(correct_equations(self._work, Progress()))

    def compare_families(self) -> list[Model]:
        """One briefly optimized model of each family."""
        return self._models(compare.compare_families(self._work, Progress()).families)

    def prune(self) -> list[Model]:
        """The model, and ever smaller ones made by removing its units."""
        assert self._work.optimization is not None
        if self.model.is_typed and self._work.optimization.automatic:
            return [self.model]  # the search found equations, which have no units
        return self._models(compare.prune(self._work, Progress()).pruning)

    def _models(self, comparison: Comparison | None) -> list[Model]:
        assert comparison is not None
        return [completed(self._work, fit, False).model for fit in comparison.fits]


def identify(
    u: Signals,
    y: Signals,
    sample_rate: float | None = None,
    *,
    validation: tuple[Signals, Signals] | None = None,
    test: tuple[Signals, Signals] | None = None,
    period: int | None = None,
    keep_bad_samples: bool = False,
    as_logged: Sequence[str] = (),
    effort: str = "standard",
    wizard: bool = False,
    seed: int = 0,
    order: int | None = None,
    delay: int | None = None,
    feedthrough: bool = True,
    estimator: str = "least-squares",
    trade_off: float | None = None,
    family: str | tuple[str, str] | None = None,
    units_f: int | None = None,
    units_g: int | None = None,
    initialization: str | None = None,
    starts: int | None = None,
    regularization: float | None = None,
    iterations: int | None = None,
    equations: str | None = None,
) -> Identification:
    """Identify a model from the input `u` and output `y`: (samples, channels) arrays, or lists of them.

    `validation` and `test` are (u, y) pairs. What is left at None is searched for, at the given `effort`;
    with `wizard`, the paper's steps run once with their defaults instead. `family` is one name, or a pair
    for f_NL and g_NL. The other arguments are those of `nlss identify`, where `trade_off` is --lambda.
    With `equations`, a text in which the channels are u1, u2, …, y1, …, their constants are fitted instead.
    """
    family_f, family_g = (family, family) if family is None or isinstance(family, str) else family
    settings = Settings(
        seed=seed,
        effort=choice(Effort, effort),
        order=order,
        delay=delay,
        feedthrough=bool(feedthrough),
        estimator=choice(StateEstimator, estimator),
        trade_off=trade_off,
        family_f=family_f,
        family_g=family_g,
        units_f=units_f,
        units_g=units_g,
        initialization=None if initialization is None else choice(Initialization, initialization),
        starts=starts,
        regularization=regularization,
        iterations=iterations,
    )
    plan = plan_from_arrays(
        u,
        y,
        sample_rate,
        validation=validation,
        test=test,
        period=period,
        keep_bad_samples=keep_bad_samples,
        as_logged=[choice(Quirk, name) for name in as_logged],
    )
    return Identification(identified(Work(plan, settings), wizard, equations, Progress()))


def describe(
    model: Model,
    at: Sequence[float] | float | None = None,
    *,
    save_linear: str | os.PathLike[str] | None = None,
) -> dict[str, Any]:
    """What the rig does: gain, time constants, resonances, dead time and blocks, as `nlss describe --json`.

    `at` is the operating point, one value an input; the default is a typical one. `save_linear` names a
    .mat or .npz file for the linear model at that point.
    """
    description = Description.of(model, Progress(), None if at is None else checked_inputs(model, at))
    if save_linear is not None:
        save_linearization(model, description.facts.point.u, save_linear)
    return model.answer_values() | description.as_values()
