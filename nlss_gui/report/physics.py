"""The report's sections on a model that is written as equations: its constants, its text, what it misses."""

from nlss_algo.model.physics import CONSTANT_HEADINGS
from nlss_algo.search.yardstick import comparison_sentence
from nlss_algo.workflow.work import Work
from nlss_gui.plots.charts import correction_chart, correction_text
from nlss_gui.report.drawing import draw_charts
from nlss_gui.report.sheet import Face, Sheet
from nlss_gui.widgets.physics import channel_lines

_CORRECTIONS_DRAWN = 4


def write_physics(sheet: Sheet, work: Work) -> None:
    result = work.optimization
    if result is None or (physics := result.fit.model.physics) is None:
        return
    model = result.fit.model
    if physics.constants:
        sheet.heading("Constants")
        sheet.table(CONSTANT_HEADINGS, [constant.row for constant in physics.constants])
    for note in physics.notes:
        sheet.paragraph(note)
    sheet.heading("Equations")
    sheet.paragraph("; ".join(channel_lines(model.inputs, model.outputs)) + ".", Face.SMALL)
    for line in physics.text.splitlines():
        sheet.paragraph(line or " ", Face.CODE, gap=0)
    sentences = list(filter(None, [comparison_sentence(work)]))
    if result.fit.corrections:
        sentences += [correction_text(result)]
    if sentences:
        sheet.heading("What the equations miss")
        sheet.paragraph(" ".join(sentences))
        draw_charts(
            sheet, [correction_chart(one, model) for one in result.fit.corrections[:_CORRECTIONS_DRAWN]]
        )
