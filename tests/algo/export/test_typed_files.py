"""Typed equations, and the constants of typed and plain models, in model files."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest

from nlss_algo.base.errors import NlssError
from nlss_algo.export import load_model, save_model
from nlss_algo.export.files.layout import to_entries
from nlss_algo.export.files.mat import model_mat_bytes
from nlss_algo.export.files.npz import npz_bytes
from nlss_algo.model.equations.scheme import Hold, Method, Scheme
from tests.algo.export.made_models import (
    DRIVE,
    assert_same,
    finished_model,
    finished_typed_model,
    typed_model,
)
from tests.algo.export.outside import octave

both_formats = pytest.mark.parametrize("suffix", [".npz", ".mat"])


sound_entries = cache(to_entries)


def save_edited(path, model, changes):
    entries = {
        key: np.asarray(value) for key, value in (sound_entries(model) | changes).items() if value is not None
    }
    path.write_bytes((npz_bytes if path.suffix == ".npz" else model_mat_bytes)(entries))
    return path


@both_formats
def test_a_typed_file_of_version_3_opens_and_its_draws_run_one_compiled_step(suffix):
    model = load_model(Path(__file__).with_name("fixtures") / f"version-3-typed{suffix}")
    assert model.physics.text.endswith(DRIVE)
    assert (model.delays, model.dynamics.f.units, model.linear.order) == ((2, 0), 2, 3)
    assert model.constants["k"] == {"value": 4.0, "interval": [3.6, 4.4], "determined": True, "unit": "m/s²"}
    assert [draw.dynamics.discrete is model.dynamics.discrete for draw in model.draws] == [True, True]
    assert [rival.delays for rival in model.rivals] == [(4, 0)]


def test_a_file_with_a_smooth_input_and_the_stiff_method_still_gives_its_reference():
    scheme = load_model(Path(__file__).with_name("fixtures") / "version-3-stiff.mat").dynamics.scheme
    assert scheme == Scheme(0.05, Hold.SMOOTH, Method.STIFF, 2, 0.2)


def test_numpy_reads_the_constants_of_a_plain_model(tmp_path):
    save_model(finished_model(), tmp_path / "m.npz")
    with np.load(tmp_path / "m.npz", allow_pickle=False) as file:
        assert dict(zip(file["constants.name"], file["constants.value"], strict=True)) == {
            "gain": 2.5,
            "τ": 0.125,
        }
        assert file["constants.interval"].tolist() == [[2.25, 2.75], [0.0, np.inf]]
        assert file["constants.determined"].tolist() == [1, 0]
        assert str(file["physics.text"]).endswith("x' = (gain*u1 - x)/τ\n")


def test_octave_reads_the_constants_and_what_it_saves_opens_again(tmp_path):
    model = finished_typed_model()
    save_model(model, tmp_path / "m.mat")
    printed = octave(
        tmp_path,
        "load m.mat; c = nlss_model.constants; save -v7 again.mat nlss_model\n"
        "printf('%s %g %g %g %d %s', c.name{1}, c.value(1), c.interval(1, :), c.determined(1), c.unit{1})",
    ).stdout
    assert printed == "k 4 3.6 4.4 1 m/s²"
    assert_same(model, load_model(tmp_path / "again.mat"))


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"typed.text": "__import__('os').abort()"}, "cannot be used .Line 1, column 1"),
        ({"typed.text": ""}, "no state"),
        ({"typed.text": "x" * 30_000}, "limit is 20,000 characters"),
        ({"typed.text": DRIVE.replace("0.1*w^3", "0.2*w^3")}, "not those that it runs"),
        ({"typed.values": [4.1, 0.125, 2.0, 0.7]}, "no longer gives the reference"),
        ({"typed.text": None}, "'A' is missing"),
        ({"typed.values": [1.0, 2.0]}, "each of 4 constant"),
        ({"typed.values": [4.0, np.nan, 2.0, 0.7]}, "not finite"),
        ({"typed.values": [4.0, 1e300, 2.0, 0.7]}, "delays disagree"),
        ({"typed.input_names": ["u1"]}, "another number of channels"),
        ({"typed.state_scale": np.zeros(8)}, "positive scale"),
        ({"typed.state_scale": np.ones(2)}, "'rest_state' has the size"),
        ({"typed.hold": "smooth"}, r"have \d\d state"),
        ({"typed.hold": "cubic"}, "'cubic' is no known"),
        ({"typed.method": "single_layer"}, "plain models only"),
        ({"typed.substeps": 10**9}, "from 1 to 32"),
        ({"typed.bandwidth": 0.0}, "bandwidth of its input"),
        ({"typed.sample_time": 0.0}, "sample time"),
        ({"typed.sample_time": -0.05}, "sample time"),
        ({"sample_rate": 10.0}, "sample time"),
        ({"delays": [3, 0]}, "delays disagree"),
        ({"f.inner": np.ones((2, 3))}, "correction does not fit"),
        ({"g.form": "hat"}, "correction does not fit"),
        ({"draws.typed.values": np.ones((3, 1, 2))}, "sizes.typed.values"),
        ({"rivals.delays": np.zeros((2, 1, 1))}, "delays disagree"),
        ({"constants.value": [1.0]}, "'constants.value' has the size"),
        ({"constants.name": None}, "'constants.name' is missing"),
    ],
)
def test_a_typed_file_that_does_not_fit_its_text_is_damaged(tmp_path, changes, reason):
    """Both formats share these checks; `test_model_files` shows that a .mat file gets to them."""
    with pytest.raises(NlssError, match=f"is damaged.*{reason}"):
        load_model(save_edited(tmp_path / "m.npz", finished_typed_model(), changes))


def test_a_step_that_is_far_too_large_is_refused_before_it_is_written(tmp_path):
    ring = "".join(f"x{k}' = u1 - x{k}^3 + x{(k + 1) % 8}*x{(k + 3) % 8}\n" for k in range(8)) + "y1 = x0"
    changes = {"typed.method": "stiff", "typed.substeps": 32}
    with pytest.raises(NlssError, match="too large for 32 substeps"):
        load_model(save_edited(tmp_path / "m.npz", typed_model(ring), changes))
