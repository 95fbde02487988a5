"""The final fit takes in the validation data, yet the reported error comes from fits that left them out."""

from dataclasses import replace

import pytest

from nlss_algo.base.progress import Progress
from nlss_algo.examples.catalog import CATALOG
from nlss_algo.method.scoring import FOLDS
from nlss_algo.model.scaling import ScaledData
from nlss_algo.search.automatic import identify_automatically
from nlss_algo.search.folds import Folds
from nlss_algo.workflow.finish import descendant
from nlss_algo.workflow.race import Race
from nlss_algo.workflow.settings import Effort, Settings
from nlss_algo.workflow.steps import estimate_linear
from nlss_algo.workflow.work import Work

SHORT = replace(CATALOG["short"](0), validation_chosen_by_user=False)
# Too long to be cross-validated, so its network grows on one held-out piece.
LONG = replace(
    replace(CATALOG["short"], lengths=(5000,), validation_length=3500)(0), validation_chosen_by_user=False
)
NETWORK = {"order": 2, "units_f": 1, "units_g": 2, "starts": 1, "iterations": 30}


@pytest.mark.parametrize(
    ("settings", "dataset", "margin"),
    [({"family_f": "plain"}, SHORT, 1.01), (NETWORK, SHORT, 1.01), (NETWORK, LONG, 1.0)],
    ids=["plain", "committee", "grown"],
)
def test_a_winner_reports_more_than_its_error_on_the_validation_data_that_it_has_seen(
    settings, dataset, margin
):
    work = Work(settings=Settings(effort=Effort.QUICK, delay=0, **settings), dataset=dataset)
    work = identify_automatically(work, Progress())
    fit = work.optimization.fit
    assert fit.refitted
    assert fit.test.relative < 0.6 * work.linear.fit.test.relative
    assert fit.validation.rmse[0] > margin * ScaledData.of(dataset).validate(fit.model).rmse[0]
    assert "flatters" in descendant(fit, work.linear.fit).model.notes[0]


def test_a_sample_has_no_say_in_the_fit_that_predicts_it():
    """Then a bump in the measured output comes back whole as error. Any fit that saw it would take some."""
    work = Work(settings=Settings(order=2, delay=0), dataset=SHORT)
    start = estimate_linear(work, Progress(), survey=False).linear.fit.model

    def errors(bump):
        y = SHORT.validation[0].y.copy()
        y[-20] += bump
        data = ScaledData.of(replace(SHORT, validation=(replace(SHORT.validation[0], y=y),)))
        panel = Folds(Race(data, 1.0, Progress()), data).panel([start] * FOLDS, 0.0, 10)
        return panel.errors[-20, 0] * data.output_scale[0]

    assert errors(5.0) - errors(0.0) == pytest.approx(5.0, abs=1e-6)
