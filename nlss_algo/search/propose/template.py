"""The templates, where plain models fall short, and the best of them with its correction.

Plain models are fitted one output at a time, so they cannot share a constant or a state between outputs.
Their parts cover most of a template with one output. Those templates take long, so they are tried only if
the best error calls for caution, and is too slow to guide a network.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from nlss_algo.base.parallel import parallel_map
from nlss_algo.diagnostics.answer import USELESS
from nlss_algo.diagnostics.standing import GOOD
from nlss_algo.examples.templates import Template, templates
from nlss_algo.method.scoring import Evaluation, is_worse
from nlss_algo.model.model import Fit
from nlss_algo.search.contest import Contest, Kind, Proposal
from nlss_algo.search.propose.linear import RICH
from nlss_algo.workflow.equations import corrected, fitted
from nlss_algo.workflow.settings import Effort, Settings

_NOTE = (
    "These are the equations of the template '{}'. They fit your data, but if your rig is of another "
    "kind, the constants have other meanings than their names say."
)


def propose_templates(contest: Contest) -> Iterator[Proposal]:
    settings, data = contest.settings, contest.data
    shape = len(data.input_scale), len(data.output_scale)
    left = contest.leader.evaluation if contest.candidates else None
    is_poor = left is not None and GOOD < left.error < USELESS and left.independent < RICH
    if settings != Settings(settings.seed, settings.effort) or not contest.judge.crossed:
        return
    suited = [one for one in templates().values() if (len(one.inputs), len(one.outputs)) == shape]
    if not (suited and (is_poor or shape[1] > 1)):
        return
    contest.progress.report(0.97, "Trying the templates of physical models")
    fits = zip(suited, parallel_map(partial(_fitted, contest), suited), strict=True)
    found = [(errors, one, fit) for one, fit in fits if fit and (errors := _held_out(contest, fit))]
    if not found:
        return
    held_out, template, fit = min(found, key=lambda item: item[0].error)
    if shape[1] == 1 and is_worse(held_out, contest.to_beat):
        return
    yield _proposal(contest, Kind.EQUATIONS, template, fit, held_out)
    better = corrected(fit.model, data, contest.progress.silent(), lambda _: None) if is_poor else None
    if better and (errors := _held_out(contest, better)) and contest.may_win(errors):
        yield _proposal(contest, Kind.NETWORK, template, better, errors)


def _fitted(contest: Contest, template: Template) -> Fit | None:
    if contest.progress.stopped:
        return None
    settings, progress = replace(contest.settings, effort=Effort.QUICK), contest.progress.silent()
    return fitted(template.source, contest.data, settings, progress, lambda _: None)[0]


def _held_out(contest: Contest, fit: Fit) -> Evaluation | None:
    """None if the fit failed, or did not cover the samples on which the candidates are compared."""
    assert fit.held_out is not None
    held_out = Evaluation(fit.held_out / contest.data.output_scale)
    return held_out if len(held_out.errors) == contest.judge.samples and np.isfinite(held_out.error) else None


def _proposal(contest: Contest, kind: Kind, template: Template, fit: Fit, held_out: Evaluation) -> Proposal:
    model = replace(fit.model, notes=(_NOTE.format(template.title), *fit.model.notes))
    return Proposal(kind, model, held_out, contest.race.next_number(), True, corrections=fit.corrections)
