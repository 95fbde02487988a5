from dataclasses import replace

import numpy as np

from nlss_algo.data.recording import Dataset, Recording, Signal
from nlss_algo.model.scaling import Operation, ScaledData
from tests.algo.systems import plain_run, random_system

RNG = np.random.default_rng(0)
U, Y = RNG.normal([5, -300], [0.1, 40], (80, 2)), RNG.normal([-2, 1e4], [7, 0.5], (80, 2))
SIGNALS = Signal("a"), Signal("b")
DATA = ScaledData.of(Dataset((Recording(U, Y),), (Recording(U, Y),), SIGNALS, SIGNALS))


def standard(signals):
    return (signals - signals.mean(0)) / signals.std(0)


def test_a_model_gives_the_scaled_systems_output_in_real_units_and_converts_back():
    system = random_system()
    model = DATA.to_model(system, Operation(np.zeros(3), np.eye(3), np.ones(2)))
    scaled = plain_run(system, standard(U))
    np.testing.assert_allclose(plain_run(model.system, U - U.mean(0)), scaled * Y.std(0) + Y.mean(0))
    np.testing.assert_allclose(plain_run(DATA.from_model(model)[0], standard(U)), scaled, atol=1e-9)


def test_each_input_is_delayed_and_samples_without_a_recorded_input_are_dropped():
    (scaled,) = replace(DATA, delays=(2, 5)).estimation
    np.testing.assert_allclose(scaled.y, standard(Y)[5:])
    np.testing.assert_allclose(scaled.u, np.column_stack([standard(U)[3:-2, 0], standard(U)[:-5, 1]]))
