from dataclasses import replace

import numpy as np
import pytest

from nlss_algo.base.progress import Progress
from nlss_algo.diagnostics.probes import dispute
from nlss_algo.diagnostics.replay import Replay
from tests.algo.diagnostics.known_cases import LINEAR, experiment, fit_of


def test_models_that_differ_are_in_dispute_even_where_no_output_is_in_the_measured_range():
    data = experiment(LINEAR, samples=(300, 200))
    model = fit_of(LINEAR, data).model
    other = replace(model, dynamics=replace(LINEAR, B=1.01 * LINEAR.B))
    gain = (LINEAR.C @ np.linalg.solve(np.eye(2) - LINEAR.A, LINEAR.B)).item()
    far = np.full((400, 1), 50.0)
    found = dispute(model, [other], far, Replay.of(data, model, Progress()), Progress())
    assert found.item() == pytest.approx(0.01 * 50 * gain, rel=1e-3)
