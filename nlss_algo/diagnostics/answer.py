"""Can I use this model? Yes, with caution, or no."""

import numpy as np

from nlss_algo.data.recording import Dataset
from nlss_algo.diagnostics.residuals import fit_percent, format_percent
from nlss_algo.model.model import Fit
from nlss_algo.model.trust import Answer, Cause, Trust


def find_answer(dataset: Dataset, fit: Fit) -> Trust:
    rmse = np.max([score.rmse for score in (fit.estimation, fit.validation, fit.test) if score], axis=0)
    percent = float(fit_percent(rmse, [recording.y for recording in dataset.usable]).min())
    answer = Answer.YES if percent >= 80 else Answer.CAUTION if percent >= 50 else Answer.NO
    cause, step = (
        (Cause.NONE, "Use the model.") if percent >= 80 else (Cause.MISFIT, "Try the thorough search.")
    )
    reason = f"The fit on data that the model had not seen is {format_percent(percent)}."
    return Trust(answer, rmse, rmse, fit.model.input_min, fit.model.input_max, cause, reason, step)
