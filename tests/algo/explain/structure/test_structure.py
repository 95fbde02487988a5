"""The search on networks whose blocks are hidden by a change of basis."""

import numpy as np
import pytest
from scipy.io import loadmat
from scipy.linalg import block_diag

from nlss_algo import describe, identify
from nlss_algo.base.errors import Cancelled
from nlss_algo.base.progress import Progress
from nlss_algo.explain.structure.search import find_structure
from nlss_algo.model.system import Form, System
from tests.algo.explain.known_rigs import as_if_trained, held, with_units
from tests.algo.export.made_models import random_model

RINGING, LAG = held([1600], [1, 30, 1600]), held([1], [0.06, 1])


def outline(model):
    found = describe(model)
    return (
        found["structure"],
        [block.get("order", block["kind"]) for block in found["blocks"]],
        found["blocks"],
    )


def sandwich():
    A, B = block_diag(RINGING.A, LAG.A), np.vstack([RINGING.B, 0])
    linear = System.linear(A, B, np.hstack([[[0, 0]], LAG.C]), LAG.D)
    return with_units(linear, [[*1.5 * RINGING.C[0], 0, 0, 0]], np.vstack([0, 0, LAG.B]), Form.TANH)


def test_a_curve_between_two_filters_is_found():
    assert outline(as_if_trained(sandwich(), 0.002))[:2] == ("Wiener-Hammerstein", [2, "saturation", 1])


def test_a_dead_zone_at_the_input_is_found_with_its_corners():
    system = with_units(RINGING, [[0, 0, 1 / 0.6, 0]], -0.6 * RINGING.B)
    name, kinds, blocks = outline(as_if_trained(system, 0.01))
    assert (name, kinds) == ("Hammerstein", ["dead zone", 2])
    assert (blocks[0]["from"], blocks[0]["to"]) == pytest.approx((-0.6, 0.6), rel=0.1)


def test_a_sensors_limits_are_found_in_the_outputs_unit():
    blind = System.linear(LAG.A, LAG.B, 0 * LAG.C, LAG.D)
    name, kinds, blocks = outline(
        as_if_trained(with_units(blind, [[*2 * LAG.C[0], 0, 0]], [[7]], side="g"), 0.01)
    )
    assert (name, kinds) == ("Wiener", [1, "saturation"])
    assert (blocks[1]["from"], blocks[1]["to"]) == pytest.approx((-7, 7), rel=0.1)


def test_a_stiffening_spring_is_a_cubic_curve_in_feedback():
    # s − tanh(s) is s³/3 for a small s.
    stiff = System.linear(RINGING.A - 15 * 0.15 * RINGING.B @ RINGING.C, RINGING.B, RINGING.C, RINGING.D)
    system = with_units(stiff, [[*0.15 * RINGING.C[0], 0, 0]], 15 * RINGING.B, Form.TANH)
    name, kinds, blocks = outline(as_if_trained(system, 0.001))
    assert (name, kinds) == ("nonlinear feedback", [2, "curve"])
    assert (blocks[1]["shape"], blocks[1]["feedback"]) == ("cubic", True)


def test_none_fits_a_network_that_bends_along_many_directions():
    assert outline(as_if_trained(random_model(order=2, units=6).system, 0.002))[:2] == ("none fits", [])


def test_a_bend_that_drowns_in_the_models_error_is_called_linear():
    system = with_units(LAG, [[0, 1, 0]], 0.02 * LAG.B, Form.TANH)
    assert outline(as_if_trained(system, 0.05))[:2] == ("linear", [1])


def test_the_search_can_be_cancelled():
    progress = Progress()
    progress.cancel()
    with pytest.raises(Cancelled):
        find_structure(as_if_trained(sandwich(), 0.002), progress)


def test_the_measured_silverbox_is_a_resonance_with_a_cubic_curve_in_feedback(shared):
    file = loadmat(shared / "data" / "silverbox" / "SNLS80mV.mat")
    u, y = (file[name].ravel()[41000:43500] for name in ("V1", "V2"))
    model = identify(
        u, y, wizard=True, order=2, delay=0, trade_off=1.0, units_f=3, units_g=0, starts=1, iterations=40
    ).model
    name, kinds, blocks = outline(model)
    assert (name, kinds, blocks[1]["shape"]) == ("nonlinear feedback", [2, "curve"], "cubic")
