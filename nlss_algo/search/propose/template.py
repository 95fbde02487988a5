"""Templates in which the outputs act on one another.

Plain models are fitted one output at a time, so they cannot share a constant or a state between outputs.
Their parts cover the templates of one output.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from nlss_algo.examples.templates import templates
from nlss_algo.method.scoring import Evaluation
from nlss_algo.search.contest import Contest, Kind, Proposal
from nlss_algo.workflow.equations import fitted
from nlss_algo.workflow.settings import Effort, Settings

_NOTE = (
    "These are the equations of the template '{}'. They fit your data, but if your rig is of another "
    "kind, the constants have other meanings than their names say."
)


def propose_templates(contest: Contest) -> Iterator[Proposal]:
    settings, judge, data = contest.settings, contest.judge, contest.data
    if settings != Settings(settings.seed, settings.effort) or not judge.crossed or contest.progress.stopped:
        return
    for template in templates().values():
        shape = len(template.inputs), len(template.outputs)
        if shape == (len(data.input_scale), len(data.output_scale)) and len(template.outputs) > 1:
            progress = contest.progress.part(0.35, 0.35)
            fit, _ = fitted(
                template.source, data, replace(settings, effort=Effort.QUICK), progress, lambda _: None
            )
            assert fit.held_out is not None
            model = replace(fit.model, notes=(_NOTE.format(template.title), *fit.model.notes))
            held_out = Evaluation(fit.held_out / data.output_scale)
            if len(held_out.errors) == judge.samples and np.isfinite(held_out.error):
                yield Proposal(Kind.EQUATIONS, model, held_out, contest.race.next_number(), refitted=True)
