"""`nlss identify`: from measurements to a saved model."""

import json
import time
from dataclasses import replace
from enum import Enum
from pathlib import Path
from typing import Any

import click

from nlss_algo.base.atomic import check_target
from nlss_algo.base.errors import NlssError
from nlss_algo.base.progress import Progress
from nlss_algo.cli import summary
from nlss_algo.cli.output import terminal_progress
from nlss_algo.cli.selection import data_options, load_plan
from nlss_algo.data.plan import DataPlan
from nlss_algo.data.selection import Selection
from nlss_algo.examples import EXAMPLES
from nlss_algo.examples.templates import equations_named
from nlss_algo.export import check_model_path, save_model
from nlss_algo.method.terms import FAMILIES
from nlss_algo.project.file import save_project
from nlss_algo.project.saved import PROJECT_SUFFIX
from nlss_algo.search.entrance import identified
from nlss_algo.search.yardstick import compare_with_search
from nlss_algo.workflow import compare
from nlss_algo.workflow.equations import correct_equations
from nlss_algo.workflow.settings import Effort, Initialization, Settings, StateEstimator
from nlss_algo.workflow.structure import PLAIN
from nlss_algo.workflow.work import Project, Step, Work

_FAMILY = click.Choice([*FAMILIES, PLAIN])


def _choice(name: str, kind: type[Enum], help: str, default: Enum | None = None) -> Any:
    def member(_context: click.Context, _parameter: click.Parameter, value: str | None) -> Enum | None:
        return default if value is None else kind(value)

    return click.option(name, type=click.Choice([one.value for one in kind]), callback=member, help=help)


@click.command()
@click.argument("files", nargs=-1)
@click.option(
    "--example", type=click.Choice(list(EXAMPLES)), help="Use a simulated example instead of files."
)
@_choice("--effort", Effort, "How long to search; standard unless given.", Effort.STANDARD)
@click.option("--wizard", is_flag=True, help="No search: run the paper's steps once, as pressing Next does.")
@click.option(
    "--equations",
    metavar="FILE",
    help="Fit the constants of the equations in this text file, or of the template of this name.",
)
@click.option("--correct", is_flag=True, help="With --equations: add f_NL and g_NL to them, if that helps.")
@click.option(
    "--compare",
    "compare_search",
    is_flag=True,
    help="With --equations: also run the automatic search, and compare.",
)
@click.option("--seed", type=int, default=0, help="The same seed gives the same model.")
@click.option("--order", type=int, help="Number of states.")
@click.option("--delay", type=int, help="Dead time of the inputs, in samples.")
@click.option("--feedthrough/--no-feedthrough", default=True, help="Whether the linear model may have a D.")
@_choice("--estimator", StateEstimator, "How the states are estimated.", StateEstimator.LEAST_SQUARES)
@click.option("--lambda", "trade_off", type=float, help="λ: small follows the data, large the linear model.")
@click.option("--family", type=_FAMILY, help="Family of both nonlinear terms; plain for a plain model.")
@click.option("--family-f", type=_FAMILY, metavar="NAME", help="Family of f_NL, in the state equation.")
@click.option("--family-g", type=_FAMILY, metavar="NAME", help="Family of g_NL, in the output equation.")
@click.option("--units-f", type=int, help="Number of neurons (units) of f_NL; 0 for none.")
@click.option("--units-g", type=int, help="Number of neurons (units) of g_NL; 0 for none.")
@_choice("--initialization", Initialization, "The starting point of the optimization.")
@click.option("--starts", type=int, help="Random starts of each size.")
@click.option(
    "--regularization", type=float, help="Regularization toward the linear model: 0 for none, 1 is moderate."
)
@click.option("--iterations", type=int, help="The most iterations of one optimization.")
@click.option("--compare-families", is_flag=True, help="Also list a briefly optimized model of each family.")
@click.option(
    "--prune",
    type=click.FloatRange(min=0),
    metavar="PERCENT",
    help="Remove neurons, and keep the smallest model whose validation error is at most this much higher.",
)
@click.option(
    "--save",
    multiple=True,
    metavar="PATH",
    help="Save as .npz, .mat, .m, .py, .c or .nlss. Can be given several times.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
@data_options
def identify(
    files: tuple[str, ...],
    example: str | None,
    wizard: bool,
    equations: str | None,
    correct: bool,
    compare_search: bool,
    family: str | None,
    compare_families: bool,
    prune: float | None,
    save: tuple[str, ...],
    as_json: bool,
    selection: Selection,
    **choices: Any,
) -> None:
    """Identify a model from the measurements in FILES. What is not given is chosen automatically."""
    began = time.perf_counter()
    settings = Settings(**choices)
    settings = replace(settings, family_f=settings.family_f or family, family_g=settings.family_g or family)
    settings.check()
    if equations is None and (correct or compare_search):
        raise NlssError("--correct and --compare are for a physical model. Give its --equations too.")
    if equations is not None and (compare_families or prune is not None):
        raise NlssError("--compare-families and --prune are for networks. Leave them out, or --equations.")
    text = None if equations is None else equations_named(equations)
    _check_targets(save)
    work = Work(_plan(files, example, selection), settings)
    _check_targets(save)  # now it is known which files hold data
    with terminal_progress() as progress:
        work = identified(work, wizard, text, progress)
        if correct:
            work = correct_equations(work, progress)
        if compare_search:
            work = compare_with_search(work, progress)
        if compare_families:
            work = compare.compare_families(work, progress)
        if prune is not None:
            work = _pruned(work, prune, progress)
    seconds = time.perf_counter() - began
    click.echo(
        json.dumps(summary.as_data(work, seconds), indent=2, allow_nan=False)
        if as_json
        else summary.as_text(work, seconds)
    )
    _save_all(work, save)


def _plan(files: tuple[str, ...], example: str | None, selection: Selection) -> DataPlan:
    if example is None and not files:
        raise NlssError("Name a file with measurements, or try one of the examples with --example circuit.")
    if example is None:
        return load_plan(files, selection)
    if files or selection != Selection({purpose: type(part)() for purpose, part in selection.parts.items()}):
        raise NlssError(
            "An example brings its own data. Leave out either --example, or the files and data options."
        )
    return EXAMPLES[example].plan()


def _check_targets(paths: tuple[str, ...]) -> None:
    for path in paths:
        if Path(path).suffix.lower() != PROJECT_SUFFIX:
            check_model_path(path)
        check_target(path)


def _pruned(work: Work, percent: float, progress: Progress) -> Work:
    assert work.optimization is not None
    if (model := work.optimization.fit.model).is_typed or model.system.is_linear:
        return work
    work = compare.prune(work, progress)
    assert work.pruning is not None
    first, *smaller = work.pruning.fits
    good = [
        fit for fit in smaller if fit.validation.relative <= (1 + percent / 100) * first.validation.relative
    ]
    return compare.adopt(work, good[-1], progress) if good else work


def _save_all(work: Work, paths: tuple[str, ...]) -> None:
    """One failure does not keep the other files from being saved."""
    assert work.optimization is not None
    failures = []
    for path in paths:
        try:
            if Path(path).suffix.lower() == PROJECT_SUFFIX:
                save_project(Project(step=Step.EXPORT).with_work(work), path)
            else:
                save_model(work.optimization.fit.model, path)
            click.echo(f"Saved {path}", err=True)
        except NlssError as error:
            failures.append(str(error))
    if failures:
        raise NlssError(" ".join(failures))
