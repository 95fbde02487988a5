"""Models between two clocks, against simulations at the finer one."""

import numpy as np
import pytest

from nlss_algo.data.recording import Signal
from nlss_algo.method.clock import coarse_linear, fine_start, means_around
from nlss_algo.model.model import Model
from nlss_algo.model.system import Form, System, Term
from nlss_algo.model.trajectory import run

A, B, C = np.array([[0.9, 0.1], [-0.2, 0.7]]), np.array([[0.3], [0.5]]), np.array([[1.0, -0.5]])


def model_of(f):
    system = System(A, B, C, np.ones((1, 1)), np.array([0.1, -0.2]), np.ones(1), f, Term.empty(1, 3))
    one, two, names = np.ones(1), np.zeros(2), (Signal("x"),)
    return Model(system, one, (10,), None, names, names, two, two, np.eye(2), one, -one, one)


def test_a_coarse_linear_model_gives_every_fifth_output_of_a_held_input():
    model, u = model_of(Term.empty(2, 3)), np.random.default_rng(0).standard_normal((40, 1))
    coarse = coarse_linear(model, 5)
    assert coarse.delays == (2,)
    fine = run(model.system, np.repeat(u, 5, axis=0), np.ones(2))[1]
    assert run(coarse.system, u, np.ones(2))[1] == pytest.approx(fine[::5])


def test_a_fine_start_settles_where_the_coarse_model_does():
    model = model_of(
        Term("clip", Form.CLIP, np.array([[1.0, 0.0, 0.5, 0.0]]), np.array([[-0.3], [0.1]]), True)
    )
    fine = fine_start(model, 5)
    assert (fine.delays, fine_start(model, 5, 47).delays) == ((50,), (47,))
    for level in (-4.0, 0.2, 3.0):
        ends = [run(one.system, np.full((2000, 1), level), np.zeros(2))[1][-1] for one in (model, fine)]
        assert ends[1] == pytest.approx(ends[0], rel=1e-5)


def test_means_around_do_not_shift_a_ramp():
    assert means_around(np.arange(23.0), 5)[1:] == pytest.approx([5, 10, 15])
