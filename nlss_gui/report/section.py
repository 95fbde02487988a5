"""What the user and the pages add to a report: its cover, and sections such as a check or a comparison."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from nlss_algo.base.version import VERSION
from nlss_algo.model.model import Model
from nlss_gui.plots.charts import Chart
from nlss_gui.report.drawing import draw_charts
from nlss_gui.report.sheet import Face, Sheet
from nlss_gui.state.preferences import APP_NAME


@dataclass(frozen=True)
class Cover:
    title: str = ""
    author: str = ""
    rig: str = ""
    comment: str = ""


@dataclass(frozen=True, eq=False)
class Section:
    """A section that belongs in the report of any of its `models`.

    Its first sentence is the answer, and its first row holds the table's headings.
    """

    title: str
    models: Sequence[Model]
    sentences: Sequence[str]
    rows: Sequence[Sequence[str]]
    charts: Sequence[Chart]


def write_cover(sheet: Sheet, cover: Cover, title: str) -> None:
    sheet.paragraph(cover.title or title, Face.TITLE, gap=0)
    sheet.paragraph(f"{datetime.now():%Y-%m-%d %H:%M}  ·  {APP_NAME} {VERSION}", Face.SMALL)
    if rows := [[name, text] for name, text in (("Rig", cover.rig), ("Author", cover.author)) if text]:
        sheet.table((), rows)
    for line in cover.comment.splitlines():
        sheet.paragraph(line)


def write_section(sheet: Sheet, section: Section) -> None:
    sheet.heading(section.title)
    sheet.paragraph(section.sentences[0], Face.ANSWER, gap=2)
    sheet.paragraph(" ".join(section.sentences[1:]))
    draw_charts(sheet, section.charts, abreast=1)
    sheet.table(section.rows[0], section.rows[1:])
