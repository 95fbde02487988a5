import errno
import os
import re
import zipfile
from dataclasses import fields, replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from hypothesis import given
from hypothesis import strategies as st

from nlss_algo.base.errors import NlssError
from nlss_algo.export import FORMATS, is_model_file, load_model, save_model
from nlss_algo.export.files.layout import to_entries
from nlss_algo.export.files.mat import model_mat_bytes
from nlss_algo.export.files.npz import npz_bytes
from nlss_algo.model.equations.scheme import Hold
from nlss_algo.model.model import Block, BlockKind
from nlss_algo.model.simulation import simulate
from nlss_algo.model.system import Form
from tests.algo.export.made_models import (
    AWKWARD_NAMES,
    assert_same,
    finished_model,
    finished_typed_model,
    plain_model,
    random_model,
    typed_model,
)

both_formats = pytest.mark.parametrize("suffix", [".npz", ".mat"])


@cache
def sound_entries():
    model = replace(random_model(g=Form.MONOMIAL), blocks=(Block(BlockKind.LINEAR, 0, 0, 3),))
    return to_entries(replace(model, draws=(model, model)))


def save_edited(path, **changes):
    entries = sound_entries() | changes
    entries = {key: np.asarray(value) for key, value in entries.items() if value is not None}
    path.write_bytes((npz_bytes if path.suffix == ".npz" else model_mat_bytes)(entries))
    return path


@both_formats
@pytest.mark.parametrize(
    "model",
    [
        finished_model(),
        finished_typed_model(),
        typed_model("x' = u1 - x; y1 = x", hold=Hold.SMOOTH, stiff=True, substeps=2),
        replace(random_model(None, None, order=1), sample_rate=None),
        random_model(order=1, units=1),
        replace(
            plain_model(1 - 1e-8), draws=(plain_model(0.9),), rivals=(random_model(None, None, order=1),)
        ),
        plain_model(1.5, delay=1000),
        random_model(order=48, units=400, delays=(1000,) * 16, outputs=16),
        *(random_model(form, form) for form in Form),
    ],
)
def test_every_field_comes_back_exactly(tmp_path, model, suffix):
    (path,) = save_model(model, tmp_path / f"модель 1{suffix.upper()}")
    assert is_model_file(path)
    assert_same(model, load_model(path))


def test_the_model_that_stands_for_all_uses_every_field():
    model = finished_model()
    for records in ([model], model.blocks, [model.system.f]):
        for field in fields(records[0]):
            assert any(getattr(record, field.name) is not field.default for record in records), field.name


@both_formats
@pytest.mark.parametrize(("version", "rivals"), [(1, 0), (2, 3), (3, 3)])
def test_files_of_every_version_open(suffix, version, rivals):
    model = load_model(Path(__file__).with_name("fixtures") / f"version-{version}{suffix}")
    assert tuple(signal.name for signal in model.inputs + model.outputs) == AWKWARD_NAMES
    assert (model.delays, model.sample_rate, model.linear.order) == ((0, 7, 2), 610.35, 3)
    assert (len(model.rivals), len(model.blocks), model.observer is None) == (rivals, rivals, not rivals)
    assert list(model.constants) == (["gain", "τ"] if version >= 3 else [])


def test_draws_are_pages_of_one_array_and_add_no_keys(tmp_path):
    draws = tuple(plain_model(pole) for pole in np.linspace(0.8, 0.9, 40))
    model = replace(draws[0], draws=draws)
    assert to_entries(model).keys() == to_entries(replace(model, draws=draws[:1])).keys()
    save_model(model, tmp_path / "m.mat")
    content = scipy.io.loadmat(tmp_path / "m.mat", simplify_cells=True)["nlss_model"]
    np.testing.assert_array_equal(content["draws"]["A"][:, :, 7], draws[7].system.A)


@pytest.mark.parametrize(("pole", "delay", "level"), [(1 - 1e-8, 1000, 1e6), (0.9999, 0, 1e3), (1.1, 5, 0.0)])
def test_the_reference_of_a_plain_model_lasts_until_the_input_shows(pole, delay, level):
    entries = to_entries(plain_model(pole, delay, level))
    assert len(entries["reference.y"]) == delay + 100
    assert entries["reference.tolerance"] < 1e-3 * np.ptp(entries["reference.y"][delay:])


def test_the_documented_keys_are_enough_to_simulate(tmp_path):
    save_model(random_model(delays=(2,), offset=50.0), tmp_path / "m.npz")
    with np.load(tmp_path / "m.npz", allow_pickle=False) as file:
        m = dict(file)
    x, y = m["rest_state"], []
    for t in range(len(m["reference.u"])):
        v = m["reference.u"][t - 2] - m["input_offset"] if t >= 2 else np.zeros(1)
        f, g = (m[f"{name}.weights"] @ np.tanh(m[f"{name}.inner"] @ [*x, *v, 1]) for name in "fg")
        y.append(m["C"] @ x + m["D"] @ v + m["c"] + g)
        x = m["A"] @ x + m["B"] @ v + m["a"] + f
    assert len(y) > 100
    np.testing.assert_allclose(y, m["reference.y"], rtol=0, atol=1e-12)


def test_the_mat_file_is_one_struct(tmp_path):
    model = random_model()
    save_model(model, tmp_path / "m.mat")
    assert scipy.io.whosmat(tmp_path / "m.mat") == [("nlss_model", (1, 1), "struct")]
    content = scipy.io.loadmat(tmp_path / "m.mat", simplify_cells=True)["nlss_model"]
    np.testing.assert_array_equal(content["f"]["weights"], model.system.f.weights)
    assert content["sample_time"] == 1 / 610.35


def test_a_model_that_diverges_at_full_amplitude_gets_a_gentler_reference(tmp_path):
    model = replace(
        random_model(Form.MONOMIAL, None), input_min=np.array([-50.0]), input_max=np.array([50.0])
    )
    assert simulate(model, np.full(100, 50.0)).diverged_at is not None
    assert len(to_entries(model)["reference.y"]) == 100
    assert_same(model, load_model(*save_model(model, tmp_path / "m.npz")))


@both_formats
@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"format_version": 4, "A": None}, "newer NLSS Workbench.*version 4"),
        ({"B": None}, "'B' is missing"),
        ({"B": np.ones((2, 1))}, "'B' has the size"),
        ({"B": np.full((3, 1), np.nan)}, "not finite"),
        ({"B": "text"}, "does not hold numbers"),
        ({"B": np.ones((3, 1))}, "no longer gives the reference"),
        ({"A": np.eye(49)}, "order is 49"),
        ({"delays": [-1]}, "whole numbers"),
        ({"g.inner": np.full((4, 4), 1e9)}, "whole numbers"),
        ({"f.form": "wavelet"}, "'wavelet' is no known form"),
        ({"f.smooth": 5}, "'f.smooth' must hold whole numbers from 0 to 4"),
        ({"horizon": None}, "'horizon' is missing"),
        ({"observer": np.ones((2, 1))}, "'observer' has the size"),
        ({"blocks.kind": ["gearbox"]}, "'gearbox' is no known kind"),
        ({"blocks.output": [2]}, "from 1 to 1"),
        ({"blocks.curves": np.ones((3, 2))}, "does not have the rows"),
        ({"draws.count": 3}, "not that of 3 models"),
        ({"draws.B": np.full((3, 1, 2), np.inf)}, "'draws.B' holds values that are not finite"),
        ({"rivals.count": 1}, "'rivals.A' has the size"),
        ({"sample_rate": 0}, "sample rate is 0"),
        ({"input_units": ["V", "V"]}, "2 entries"),
        ({"padding": np.zeros(5_000_000)}, "more than 32 MB"),
    ],
)
def test_a_wrong_file_is_refused_with_the_reason(tmp_path, suffix, changes, reason):
    with pytest.raises(NlssError, match=reason):
        load_model(save_edited(tmp_path / f"m{suffix}", **changes))


@both_formats
def test_damage_anywhere_gives_a_refusal_or_the_same_model(tmp_path, suffix):
    model = finished_model()
    (path,) = save_model(model, tmp_path / f"m{suffix}")
    whole = path.read_bytes()

    @given(st.integers(0, len(whole) - 1), st.integers(1, 255))
    def check(position, flip):
        path.write_bytes(whole[:position])
        with pytest.raises(NlssError, match="damaged"):
            load_model(path)
        path.write_bytes(whole[:position] + bytes([whole[position] ^ flip]) + whole[position + 1 :])
        try:
            loaded = load_model(path)
        except NlssError:
            return
        assert_same(model.system, loaded.system)

    check()


def test_pickles_and_false_sizes_are_never_loaded(tmp_path):
    np.savez(tmp_path / "pickle.npz", **to_entries(random_model()), extra=np.array([{}], dtype=object))
    with pytest.raises(NlssError, match="pickled"):
        load_model(tmp_path / "pickle.npz")
    (path,) = save_model(random_model(), tmp_path / "m.npz")
    with zipfile.ZipFile(path, "a") as archive, archive.open("huge.npy", "w") as member:
        np.lib.format.write_array_header_1_0(
            member, {"descr": "<f8", "fortran_order": False, "shape": (10**12,)}
        )
    with pytest.raises(NlssError, match="shorter than its header"):
        load_model(path)


def test_measurements_are_not_taken_for_a_model(tmp_path):
    np.savez(tmp_path / "data.npz", u=np.ones(9))
    scipy.io.savemat(tmp_path / "data.mat", {"u": np.ones(9)})
    (tmp_path / "data.csv").write_text("u,y\n1,2\n")
    for path in tmp_path.iterdir():
        assert not is_model_file(path)
        with pytest.raises(NlssError, match="holds no model"):
            load_model(path)
    with pytest.raises(NlssError, match="cannot be opened"):
        load_model(tmp_path / "absent.npz")


def test_an_unknown_extension_lists_the_known_ones(tmp_path):
    with pytest.raises(NlssError, match=r"\.npz, \.mat"):
        save_model(random_model(), tmp_path / "m.xlsx")


@pytest.mark.parametrize(
    ("suffix", "code", "reason"),
    [*((suffix, errno.ENOSPC, "disk is full") for suffix in FORMATS), (".npz", errno.EROFS, "read-only")],
)
def test_a_failed_save_leaves_the_earlier_files(tmp_path, monkeypatch, suffix, code, reason):
    before = {path: path.read_bytes() for path in save_model(random_model(), tmp_path / f"m{suffix}")}

    def fail(_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(NlssError, match=reason):
        save_model(random_model(seed=1), tmp_path / f"m{suffix}")
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@both_formats
@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"trust": "maybe"}, "no known answer"),
        ({"expected_rmse": [1, np.nan, 1]}, "negative or missing"),
        ({"answer.sentences": ["Yes."]}, "1 entries"),
    ],
)
def test_a_damaged_answer_on_trust_is_refused(tmp_path, suffix, changes, reason):
    entries = to_entries(finished_model()) | {key: np.asarray(value) for key, value in changes.items()}
    (path := tmp_path / f"m{suffix}").write_bytes(
        (npz_bytes if suffix == ".npz" else model_mat_bytes)(entries)
    )
    with pytest.raises(NlssError, match=reason):
        load_model(path)


@pytest.mark.parametrize("suffix", [".py", ".c", ".m"])
def test_generated_code_begins_with_the_answer(tmp_path, suffix):
    starts = [file.read_bytes()[:600] for file in save_model(finished_model(), tmp_path / f"m{suffix}")]
    assert any(b"Can I use this model? With caution: expect an error of about 200 m" in one for one in starts)


def test_every_key_is_documented():
    page = (Path(__file__).parents[3] / "docs" / "export.md").read_text(encoding="utf-8")
    keys = {
        re.sub(r"^(linear|draws|rivals)\.(?!count)(sizes\.)?", "", key)
        for key in to_entries(finished_model()) | to_entries(finished_typed_model())
    }
    named = {key.replace("g.", "f.", key.startswith("g.")) for key in keys if not key.startswith("errors.")}
    assert [key for key in sorted(named) if f"`{key}`" not in page] == []


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_disk_that_takes_only_the_start_of_any_file_leaves_the_earlier_files(tmp_path, suffix):
    resource = pytest.importorskip("resource")
    before = {path: path.read_bytes() for path in save_model(random_model(), tmp_path / f"rig{suffix}")}
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
    try:
        with pytest.raises(NlssError, match="earlier file is unchanged"):
            save_model(random_model(order=4), tmp_path / f"rig{suffix}")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
