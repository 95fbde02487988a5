"""What the report says, section by section."""

import os
import textwrap
from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QBuffer

from nlss_algo.base.atomic import atomic_write
from nlss_algo.base.errors import NlssError
from nlss_algo.base.parallel import single_threaded_blas
from nlss_algo.base.progress import Progress
from nlss_algo.base.quantities import format_quantity, format_range, format_rate
from nlss_algo.control.kept import KeptController
from nlss_algo.data.plan import DataPlan
from nlss_algo.data.prepare import describe
from nlss_algo.data.recording import Dataset
from nlss_algo.data.table import WARNING
from nlss_algo.explain.description import Account, Description
from nlss_algo.explain.facts import facts_at
from nlss_algo.explain.structure.search import find_structure
from nlss_algo.explain.wording import HEADINGS
from nlss_algo.export.equations import equations
from nlss_algo.model.model import Model
from nlss_algo.model.trust import Answer
from nlss_algo.workflow import ranking
from nlss_algo.workflow.results import OptimizationResult
from nlss_algo.workflow.work import Work
from nlss_gui.plots.charts import shape_charts
from nlss_gui.plots.review import FIT_MEANING, Review, make_review
from nlss_gui.plots.wording import family_title, sized_structure_text
from nlss_gui.report.controller import write_controllers
from nlss_gui.report.drawing import CHART_HEIGHT, draw_charts
from nlss_gui.report.physics import write_physics
from nlss_gui.report.plots import fit_chart, output_charts, search_charts
from nlss_gui.report.section import Cover, Section, write_cover, write_section
from nlss_gui.report.sheet import Face, Sheet, open_sheet
from nlss_gui.widgets.controls import shorten
from nlss_gui.widgets.notes import without_flags
from nlss_gui.widgets.theme import STAGE_INK

_MOST_PATHS = 4  # from an input to an output; of more, the report gives only a sample
_MOST_NUMBERS = 500  # that are worth printing
_NUMBERS_A_LINE = 8
_COMMAND_LETTERS = 104  # Qt would break a line inside an option, after its hyphens
_OF_NETWORKS = ("estimator", "trade_off", "family", "units")  # settings that play no part in a plain model
_SETTINGS = {
    "delay": "Delay in samples",
    "order": "Number of states (order)",
    "estimator": "State estimate",
    "trade_off": "Trade-off λ",
    "family_f": "Family in the dynamics (f_NL)",
    "family_g": "Family at the output (g_NL)",
    "units_f": "Neurons in the dynamics",
    "units_g": "Neurons at the output",
    "starts": "Random starts",
    "iterations": "Maximum iterations",
}


@single_threaded_blas()
def save_report(
    subject: Work | Model,
    path: str | os.PathLike[str],
    progress: Progress | None = None,
    controllers: Sequence[KeptController] = (),
    cover: Cover | None = None,
    sections: Sequence[Section] = (),
) -> None:
    """Write the PDF. It needs a QGuiApplication, and runs on any thread.

    The report of a finished identification also says how its model was made; that of a model alone is short.
    """
    progress, work = progress or Progress(), subject if isinstance(subject, Work) else None
    if isinstance(subject, Model):
        review, model = None, subject
    elif subject.optimization is None:
        raise NlssError("There is no finished model to report on. Run the optimization first.")
    else:
        review = make_review(subject, progress.part(0, 0.2))
        model = review.fit.model
    judged, account = review.judged if review else model, _account(model, progress.part(0.2, 0.4))
    source = f" of {work.plan.files[0].name}" if work and work.plan and work.plan.files else ""
    kind = "Linear" if model.dynamics.is_linear else "Nonlinear"
    title = "Physical model" if model.is_typed else f"{kind} state-space model"
    title = sections[0].title if sections and not work else title
    cover, buffer = cover or Cover(), QBuffer()
    buffer.open(QBuffer.OpenModeFlag.WriteOnly)
    with open_sheet(buffer, cover.title or title + source) as sheet:
        write_cover(sheet, cover, title)
        for section in sections:
            write_section(sheet, section)
        _answer(sheet, judged, "The model, when it was made" if sections else "Can I use this model?")
        if work and model.is_typed:
            write_physics(sheet, work)
        _rig(sheet, judged, account)
        if work:
            draw_charts(sheet, [fit_chart(work, 0, progress)], abreast=1)
        write_controllers(sheet, model, controllers, progress)
        if work and review:
            _details(sheet, work, review, progress.part(0.4, 1))
    progress.check()
    with atomic_write(path) as stream:
        stream.write(buffer.data().data())


def _details(sheet: Sheet, work: Work, review: Review, progress: Progress) -> None:
    assert work.optimization is not None
    model = review.fit.model
    _candidates(sheet, work.optimization)
    _errors(sheet, review)
    _model(sheet, model, work.optimization.stability, work.optimization.reason)
    _data(sheet, review.dataset, work.plan)
    _choices(sheet, work, model)
    _plots(sheet, work, review, progress)
    if not model.is_typed:
        write_physics(sheet, work)
        _equations(sheet, model)


def _account(model: Model, progress: Progress) -> Account:
    paths = [(i, o) for o, i in np.ndindex(len(model.outputs), len(model.inputs))][:_MOST_PATHS]
    return Description(facts_at(model, None, paths), find_structure(model, progress)).in_words()


def _answer(sheet: Sheet, model: Model, heading: str) -> None:
    if model.judgement is not None:
        headline, *rest = model.answer_sentences
        sheet.heading(heading)
        sheet.paragraph(headline, Face.ANSWER, gap=2)
        sheet.paragraph(" ".join(rest))


def _rig(sheet: Sheet, model: Model, account: Account) -> None:
    sheet.heading("What does my rig do?")
    if model.trust == Answer.NO.value:
        sheet.paragraph("These figures come from the model, so they may be wrong too.", Face.STRONG)
    for line in account.blocks[:_MOST_PATHS]:
        sheet.paragraph(line, Face.STRONG, gap=0)
    sheet.paragraph(account.structure)
    more = len(model.inputs) * len(model.outputs) - len(account.paths)
    for path in account.paths:
        sheet.paragraph(path.sentence)
        if more:
            continue
        columns = 3 if any(row[2] for row in path.rows) else 2
        if path.rows:
            sheet.table(HEADINGS[:columns], [row[:columns] for row in path.rows])
        sheet.paragraph(path.formula, Face.CODE)
    rest = [f"The app shows the other {more} pairs of input and output."] * bool(more)
    sheet.paragraph(" ".join([account.point, *account.notes, *rest]), Face.SMALL)


def _candidates(sheet: Sheet, result: OptimizationResult) -> None:
    if rows := ranking.ranking(result):
        sheet.heading("Why this model?")
        sheet.table(ranking.HEADINGS, rows)
        sheet.paragraph(ranking.why_it_won(result))


def _errors(sheet: Sheet, review: Review) -> None:
    sheet.heading("Errors")
    noise = review.dataset.noise_rms
    for k, signal in enumerate(review.dataset.outputs):
        sheet.need(5 * (Face.BODY.line + 3))
        level = "" if noise is None else f" (noise level {format_quantity(noise[k], signal.unit)})"
        sheet.paragraph(signal.name + level, Face.STRONG, gap=2)
        sheet.table(*review.stage_table(k))
    flattered = "The validation data took part in choosing the model, so their error is somewhat optimistic."
    if review.fit.refitted:
        flattered += (
            " The model was then fitted to them too, so the plots show a smaller error than this table."
        )
    sheet.paragraph(f"{review.provenance} {FIT_MEANING} {flattered}", Face.SMALL)


def _model(sheet: Sheet, model: Model, stability: str, reason: str) -> None:
    sheet.heading("Model")
    rows = [["Structure", sized_structure_text(model)]]
    rows += [["Stability", stability], ["Optimization", reason]]
    # Leave out the model's warnings, which other sections already show.
    notes = (note for note in model.notes if note not in (stability, reason) and not note.startswith(WARNING))
    sheet.table((), rows + [["Note", note] for note in notes])


def _data(sheet: Sheet, dataset: Dataset, plan: DataPlan | None) -> None:
    sheet.heading("Data")
    rows = [["File", file.path or file.name] for file in (plan.files if plan else ())]
    rows.append(["Sample rate", format_rate(dataset.sample_rate) if dataset.sample_rate else "not known"])
    for role in ("estimation", "validation", "test"):
        if recordings := getattr(dataset, role):
            spans = [
                s for m in (plan.measurements if plan else ()) for s in m.spans if s.purpose.value == role
            ]
            text = f"{sum(recording.counted for recording in recordings):,} samples"
            text += f" in {len(recordings)} recordings" if len(recordings) > 1 else ""
            text += "".join(f"; rows {span.start:,} to {span.stop:,}" for span in spans)
            rows.append([role.capitalize(), text])
    if plan is not None:
        rows += [["Period", f"{plan.period:,} samples"]] if plan.period else []
        rows += [["Preparation", describe(step)] for step in plan.steps]
    sheet.table((), rows + [["Note", without_flags(note)] for note in dataset.notes])
    rows = []
    for role, signals, side in (("Input", dataset.inputs, "u"), ("Output", dataset.outputs, "y")):
        values = np.concatenate([getattr(recording, side) for recording in dataset.estimation])
        for k, (signal, column) in enumerate(zip(signals, values.T, strict=True), 1):
            rows.append([f"{role} {k}", signal.name, format_range(column.min(), column.max(), signal.unit)])
    sheet.table(["Channel", "Name", "Range in the estimation data"], rows)


def _choices(sheet: Sheet, work: Work, model: Model) -> None:
    from nlss_algo.cli.command import command_line

    sheet.heading("Choices")
    rows = [
        [_SETTINGS.get(name, name.capitalize()), _setting_text(name, value)]
        for name, value in model.settings
        if not (model.blocks and name.startswith(_OF_NETWORKS))
    ]
    sheet.table((), rows)
    try:
        command = command_line(work)
    except NlssError as error:
        sheet.paragraph(str(error), Face.SMALL)
    else:
        sheet.paragraph("This command repeats the identification:", gap=2)
        for line in textwrap.wrap(command, _COMMAND_LETTERS, break_on_hyphens=False):
            sheet.paragraph(line, Face.CODE, gap=0)


def _setting_text(name: str, value: str) -> str:
    if name.startswith("family"):
        return family_title(value)
    return {"True": "yes", "False": "no"}.get(value, value)


def _plots(sheet: Sheet, work: Work, review: Review, progress: Progress) -> None:
    details, outputs = review.details, review.dataset.outputs
    overall = search_charts(work) + list(
        filter(
            None,
            shape_charts(details.shapes, review.dataset, 0, STAGE_INK[review.stage])[:1] if details else (),
        )
    )
    sections = [
        (f"Plots of '{shorten(s.name)}'", c)
        for s, c in zip(outputs, output_charts(work, review, progress), strict=True)
    ]
    for number, (title, charts) in enumerate([*sections, ("How the model was found", overall)]):
        progress.report(number / (len(sections) + 1), "Drawing the plots")
        if charts:
            sheet.heading(title, (len(charts) + 1) // 2 * CHART_HEIGHT + 4)
            draw_charts(sheet, charts)


def _equations(sheet: Sheet, model: Model) -> None:
    sheet.heading("Equations in state-space form" if model.physics else "Equations", 10 * Face.CODE.line)
    sheet.paragraph("In measurement units, with input u, state x and output y; t counts samples.")
    for line in equations(model):
        sheet.paragraph(line, Face.CODE, gap=0)
    sheet.y += 6
    system = model.system
    values = {"delays": np.array(model.delays), "input_offset": model.input_offset}
    large = {key: getattr(system, key) for key in "ABaCDc"} | {"rest_state": model.rest_state}
    for name, term in (("f", system.f), ("g", system.g)):
        large |= {f"{name}: inner": term.inner, f"{name}: weights": term.weights} if term.units else {}
    count = sum(array.size for array in large.values())
    if count <= _MOST_NUMBERS:
        values |= large
        sheet.paragraph("The values are rounded here. To compute with them, use an exported file.")
    else:
        sheet.paragraph(
            f"The model's other {count:,} numbers are too many to print. Each exported file has them."
        )
    for name, array in values.items():
        rows = np.atleast_2d(array)
        starts = range(0, rows.shape[1], _NUMBERS_A_LINE)
        sheet.need(min(len(rows) * len(starts) + 2, 10) * Face.CODE.line)
        sheet.paragraph(f"{name} ({' × '.join(map(str, array.shape))})", Face.STRONG, gap=0)
        for start in starts:
            block = rows[:, start : start + _NUMBERS_A_LINE]
            if len(starts) > 1:
                sheet.paragraph(f"Columns {start + 1} to {start + block.shape[1]}", Face.SMALL, gap=0)
            for row in block:
                sheet.paragraph("".join(f"{value + 0:13.6g}" for value in row), Face.CODE, gap=0)
        sheet.y += 3
