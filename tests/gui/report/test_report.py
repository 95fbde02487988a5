"""The report as another program reads it."""

import re
import subprocess
from dataclasses import replace

import pytest
from PySide6.QtGui import QFontDatabase

from nlss_algo.base.errors import Cancelled, NlssError
from nlss_algo.base.progress import Progress
from nlss_algo.base.quantities import format_quantity
from nlss_algo.data.table import WARNING
from nlss_algo.export.equations import equations
from nlss_algo.workflow.compare import adopt
from nlss_gui.plots.wording import structure_text
from nlss_gui.report import save_report
from tests.algo.export.made_models import largest_work
from tests.algo.export.outside import tool
from tests.gui.pages.judged import with_model


@pytest.fixture
def read_report(qapp, tmp_path):
    reader = tool("pdftotext")
    if not QFontDatabase.families():
        pytest.skip("Qt finds no fonts here")

    def read(work, *options):
        save_report(work, tmp_path / "report.pdf")
        command = [reader, "-enc", "UTF-8", *options, tmp_path / "report.pdf", "-"]
        return " ".join(subprocess.run(command, capture_output=True, check=True).stdout.decode().split())

    return read


def test_it_holds_the_data_choices_errors_answer_plots_and_equations(read_report, finished_work):
    model, warning = finished_work.optimization.fit.model, f"{WARNING}The sensor clips."
    work = with_model(finished_work, notes=(*model.notes, warning))
    text = read_report(replace(work, dataset=replace(work.dataset, notes=(warning,))), "-raw")
    expected = [
        "600 samples",
        "1 kHz",
        "Drive",
        f"Maximum iterations {finished_work.settings.iterations}",
        structure_text(model),
        "Spectrum of the error",
    ]
    expected += [format_quantity(fit.validation.rmse[0], "V") for fit in finished_work.fits.values()]
    expected += [*equations(model), f"{model.system.A[0, 0]:.6g}"]
    expected += [*model.answer_sentences, "90 % band"]
    assert text.count("The sensor clips.") == 1
    assert text.startswith("Nonlinear state-space model")
    assert (
        text.index("Can I use this model?")
        < text.index("What does my rig do?")
        < text.index("Gain")
        < text.index("Errors")
    )
    assert [words for words in expected if words.replace(" ", "") not in text.replace(" ", "")] == []


def test_the_largest_model_stays_within_the_margins_and_its_names_stay_text(read_report):
    boxes = read_report(largest_work(), "-bbox")
    words = re.findall(r'xMin="(.*?)" yMin="(.*?)" xMax="(.*?)" yMax="(.*?)">(.*?)</word>', boxes)
    assert {"&lt;b&gt;bold&lt;/b&gt;", "=1+1", "*/", "Сила"} <= {word[4] for word in words}
    assert all(float(word[0]) > 40 and float(word[2]) < 555 and float(word[3]) < 825 for word in words)
    assert boxes.count("<page ") <= 12


def test_cancelling_keeps_an_earlier_report(qapp, finished_work, tmp_path):
    path = tmp_path / "report.pdf"
    path.write_text("earlier")
    progress = Progress(lambda _, activity: progress.cancel() if "plots" in activity else None)
    with pytest.raises(Cancelled):
        save_report(finished_work, path, progress)
    assert path.read_text() == "earlier"


def test_unfinished_work_is_refused(small_work, tmp_path):
    with pytest.raises(NlssError, match="no finished model"):
        save_report(small_work, tmp_path / "report.pdf")


def test_the_title_says_that_a_model_is_linear(read_report, finished_work):
    linear = adopt(finished_work, finished_work.linear.fit, Progress())
    assert read_report(linear).startswith("Linear state-space model")


def test_a_physical_model_leads_with_its_constants_equations_and_correction(read_report, corrected_work):
    text, result = read_report(corrected_work, "-raw"), corrected_work.optimization
    assert text.startswith("Physical model")
    rows = [" ".join(" ".join(constant.row).split()) for constant in result.fit.model.physics.constants]
    expected = [*rows, "<b>inflow</b>", "h' = a*Pump - b*h + c", "The largest correction", "Added to"]
    assert [part for part in expected if part not in text.split("What does my rig do?")[0]] == []
