import io
import json
import zipfile
from dataclasses import fields, is_dataclass, replace
from enum import Enum
from pathlib import Path
from types import NoneType, UnionType
from typing import get_args

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nlss_algo.base.errors import NlssError
from nlss_algo.base.progress import Progress
from nlss_algo.data.from_arrays import plan_from_arrays
from nlss_algo.model.simulation import simulate_recording
from nlss_algo.project import file as project_file
from nlss_algo.project.codec import class_of, field_hints
from nlss_algo.project.file import load_project, save_project
from nlss_algo.workflow import steps
from nlss_algo.workflow.work import KeptModel, Project, Step, Work
from tests.algo.export.made_models import finished_typed_model
from tests.algo.project.write_fixtures import FIXTURES

ARRAYS = (
    np.array([np.inf, -np.inf, np.nan, 0.1]),
    np.arange(6.0).reshape(2, 3).T,
    np.array([1 + 2j, np.nan]),
    np.zeros((0, 3)),
    np.linspace(0, 1, 100)[::3],
)


def specimens(hint, inside=()):
    """Values for a hint that together use every field and every alternative of the stored classes."""
    kind = class_of(hint)
    if kind is UnionType:
        return [value for option in get_args(hint) for value in specimens(option, inside)]
    if kind is tuple:
        if get_args(hint)[-1] is ...:
            return [tuple(specimens(get_args(hint)[0], inside))]
        return [tuple(specimens(item, inside)[0] for item in get_args(hint))]
    if is_dataclass(kind):
        if kind in inside:
            return []
        return [kind(**{name: specimens(h, (*inside, kind))[0] for name, h in field_hints(kind).items()})]
    if issubclass(kind, Enum):
        return [list(kind)[-1]]
    if kind is np.ndarray:
        return [ARRAYS[len(inside) % len(ARRAYS)]]
    number = (np.inf, 0.1 + 0.2, np.nan)[len(inside) % 3]
    return [{NoneType: None, bool: True, int: 2**60 + 1, float: number, str: 'Kraft "µ"\n力\udcff'}[kind]]


def assert_same(loaded, saved):
    assert type(loaded) is type(saved)
    if is_dataclass(saved):
        for field in fields(saved):
            assert_same(getattr(loaded, field.name), getattr(saved, field.name))
    elif isinstance(saved, tuple):
        for pair in zip(loaded, saved, strict=True):
            assert_same(*pair)
    elif isinstance(saved, np.ndarray | float):
        np.testing.assert_array_equal(loaded, saved, strict=True)
    else:
        assert loaded == saved


@pytest.fixture(scope="module")
def project():
    return specimens(Project)[0]


@pytest.fixture
def saved(project, tmp_path):
    save_project(project, tmp_path / "rig.nlss")
    return tmp_path / "rig.nlss"


def rewrite(path, edit_index=lambda index: None, array=None):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    index = json.loads(members["project.json"])
    edit_index(index)
    members["project.json"] = json.dumps(index)
    members["arrays/0.npy"] = array or members["arrays/0.npy"]
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)


def test_every_field_of_every_record_comes_back_exactly(project, saved):
    assert_same(load_project(saved), project)


@pytest.mark.parametrize("version", range(1, project_file.FORMAT_VERSION + 1))
def test_a_file_of_every_version_opens_and_its_work_goes_on(version):
    old = load_project(FIXTURES / f"project-{version}.nlss")
    assert (old.step, old.kept[0].name) == (Step.EXPORT, "Model 1")
    validation = old.work.dataset.validation[0]
    assert len(old.work.fits) == 3
    for fit in old.work.fits.values():
        assert simulate_recording(fit.model, validation).rmse == pytest.approx(fit.validation.rmse, rel=0.05)
    assert_same(steps.load_data(old.work, Progress()).dataset.validation[0].y, validation.y)
    continued = steps.optimize(old.work, Progress()).optimization
    assert len(continued.history) > len(old.work.optimization.history)


def test_the_plain_and_the_typed_model_of_version_3_come_back_whole():
    plain, typed = (entry.work for entry in load_project(FIXTURES / "project-3.nlss").kept[1:])
    for work, is_typed in ((plain, False), (typed, True)):
        fit = work.optimization.fit
        assert (fit.model.is_typed, len(fit.model.draws), bool(fit.model.constants)) == (is_typed, 2, True)
        rmse = simulate_recording(fit.model, work.dataset.validation[0]).rmse
        assert rmse == pytest.approx(fit.validation.rmse, rel=0.05)
    assert typed.equations == typed.optimization.fit.model.physics.text
    assert typed.yardstick is plain.optimization.fit
    assert typed.optimization.fit.corrections


def with_typed_model(project):
    return Project(Work(yardstick=replace(project.work.yardstick, model=finished_typed_model())))


def test_a_typed_model_comes_back_and_shares_its_correction_with_its_draws(project, saved):
    save_project(with_typed_model(project), saved)
    model = load_project(saved).work.yardstick.model
    assert_same(model, finished_typed_model())
    assert all(draw.dynamics.discrete is model.dynamics.discrete for draw in model.draws)


@pytest.mark.parametrize(
    ("kind", "changes", "reason"),
    [
        ("EquationSystem", {"text": "__import__('os').abort()"}, "cannot be used"),
        ("EquationSystem", {"text": "x' = a*u1 + u2; y1 = x; y2 = x"}, "each of 1 constant"),
        ("EquationSystem", {"input_names": ["u1"]}, "another number of channels"),
        ("EquationSystem", {"state_scale": "values"}, "positive scale"),
        ("EquationSystem", {"input_offset": "values"}, "other input offsets"),
        ("EquationSystem", {"g": None}, "correction does not fit"),
        ("Term", {"inner": "weights"}, "correction does not fit"),
        ("Scheme", {"substeps": 10**9}, "1,000,000,000 substeps"),
        ("Scheme", {"substeps": 0}, "0 substeps"),
        ("Scheme", {"sample_time": 0}, "sample time"),
        ("Scheme", {"sample_time": "nan"}, "sample time"),
        ("Model", {"delays": [0, 0]}, "delays disagree"),
        ("Model", {"rest_state": "input_min"}, "resting state"),
        ("Model", {"horizon": 5}, "observer"),
    ],
)
def test_a_typed_model_that_does_not_fit_its_text_is_damage(project, saved, kind, changes, reason):
    """A change that names another field takes that field's value."""

    def edit(index):
        for stored in (record["fields"] for record in index["records"] if record["type"] == kind):
            stored.update({key: stored.get(str(value), value) for key, value in changes.items()})

    save_project(with_typed_model(project), saved)
    rewrite(saved, edit)
    with pytest.raises(NlssError, match=f"is damaged: .*{reason}"):
        load_project(saved)


def test_no_save_replaces_the_measurements_of_an_opened_project(project, tmp_path):
    (tmp_path / "rig.csv").write_text("u,y")
    plan = replace(
        project.work.plan, files=(replace(project.work.plan.files[0], path=str(tmp_path / "rig.csv")),)
    )
    save_project(Project(kept=(KeptModel("Earlier", Work(plan)),)), tmp_path / "rig.nlss")
    with pytest.raises(NlssError, match="overwrite the measurements"):
        save_project(load_project(tmp_path / "rig.nlss"), tmp_path / "rig.csv")


def test_an_empty_project_comes_back_empty(tmp_path):
    save_project(Project(), tmp_path / "new.nlss")
    assert_same(load_project(tmp_path / "new.nlss"), Project())


def test_shared_results_are_stored_once_and_shared_again(project, tmp_path):
    work = project.work
    save_project(Project(work), tmp_path / "one.nlss")
    kept = tuple(KeptModel(f"Model {k}", replace(work, reached=Step.EXPORT)) for k in range(5))
    save_project(Project(work, kept), tmp_path / "six.nlss")
    assert (tmp_path / "six.nlss").stat().st_size < 1.2 * (tmp_path / "one.nlss").stat().st_size
    loaded = load_project(tmp_path / "six.nlss")
    assert all(entry.work.optimization is loaded.work.optimization for entry in loaded.kept)
    assert len(loaded.with_work(loaded.kept[0].work).kept) == 5


def test_a_failed_save_leaves_the_old_file_and_no_litter(project, saved):
    with pytest.raises(TypeError):
        save_project(Project(Work(plan="not a plan")), saved)
    assert_same(load_project(saved), project)
    assert list(saved.parent.iterdir()) == [saved]


def test_a_newer_file_is_refused_as_newer(saved):
    rewrite(saved, lambda index: index.update(version=project_file.FORMAT_VERSION + 1, records=None))
    with pytest.raises(NlssError, match="newer NLSS Workbench"):
        load_project(saved)


def test_the_preparation_steps_of_version_1_come_back(project, saved):
    order = ["Crop", "Resample", "FillGaps", "SplitAtGaps", "Decimate", "RemoveDrift"]
    known = tuple(step for step in project.work.plan.steps if type(step).__name__ in order)
    save_project(Project(Work(replace(project.work.plan, steps=known))), saved)

    def as_version_1(index):
        index["version"], records = 1, index["records"]
        (plan,) = (record["fields"] for record in records if record["type"] == "DataPlan")
        plan["steps"] = [[order.index(records[at]["type"]), at] for at in plan["steps"]]

    rewrite(saved, as_version_1)
    assert len(known) == len(order)
    assert_same(load_project(saved).work.plan.steps, known)
    rewrite(saved, lambda index: index.update(records=[7]))
    with pytest.raises(NlssError, match="damaged"):
        load_project(saved)


@pytest.mark.parametrize("limit", ["MAX_UNPACKED_BYTES", "MAX_INDEX_BYTES"])
def test_what_is_too_large_is_neither_opened_nor_saved(project, saved, monkeypatch, limit):
    monkeypatch.setattr(project_file, limit, 1000)
    with pytest.raises(NlssError, match=r"too large.*limit"):
        load_project(saved)
    with pytest.raises(NlssError, match=r"not saved.*limit"):
        save_project(project, saved)


def test_other_files_are_refused_as_such(tmp_path):
    path = tmp_path / "other.nlss"
    with pytest.raises(NlssError, match="cannot be opened"):
        load_project(path)
    archive = io.BytesIO()
    np.savez(archive, u=np.ones(3))
    for content in (b"", b"time,u,y\n", archive.getvalue()):
        path.write_bytes(content)
        with pytest.raises(NlssError, match="not an NLSS Workbench project"):
            load_project(path)


def test_pickled_and_overstated_arrays_are_refused_unread(saved):
    pickled, overstated = io.BytesIO(), io.BytesIO()
    np.save(pickled, np.array([{}], dtype=object))
    np.lib.format.write_array_header_1_0(
        overstated, {"descr": "<f8", "fortran_order": False, "shape": (10**12,)}
    )
    for array, reason in ((pickled, "other than numbers"), (overstated, "wrong length")):
        rewrite(saved, array=array.getvalue())
        with pytest.raises(NlssError, match=reason):
            load_project(saved)


def test_a_record_of_another_class_or_inside_itself_is_damage(project, saved):
    def loop(index):
        for position, record in enumerate(index["records"]):
            if record["type"] == "Model":
                record["fields"]["linear"] = position

    for edit in (loop, lambda index: index["records"][-1].update(type="pathlib.Path")):
        save_project(project, saved)
        rewrite(saved, edit)
        with pytest.raises(NlssError, match="damaged"):
            load_project(saved)


@given(place=st.floats(0, 1, exclude_max=True), flip=st.integers(0, 255))
def test_a_cut_or_changed_file_is_refused_or_unharmed(project, tmp_path_factory, place, flip):
    path = tmp_path_factory.getbasetemp() / "changed.nlss"
    save_project(project, path)
    content = bytearray(path.read_bytes())
    position = int(place * len(content))
    content[position] ^= flip
    path.write_bytes(content if flip % 4 else content[:position])
    try:
        loaded = load_project(path)
    except NlssError:
        return
    assert_same(loaded, project)


def test_a_project_knows_its_data_by_their_place_beside_it(tmp_path):
    (tmp_path / "here" / "data").mkdir(parents=True)
    plan = plan_from_arrays(np.arange(50.0), np.arange(50.0))
    paths = str(tmp_path / "here" / "data" / "run.csv"), str(Path(tmp_path.anchor, "private", "far.csv"))
    plan = replace(plan, files=tuple(replace(plan.files[0], path=path) for path in paths))
    save_project(Project(Work(plan)), tmp_path / "here" / "rig.nlss")
    moved = (tmp_path / "here").rename(tmp_path / "there")
    index = zipfile.ZipFile(io.BytesIO((moved / "rig.nlss").read_bytes())).read("project.json").decode()
    assert (tmp_path.name in index, "private" in index) == (False, False)
    files = load_project(moved / "rig.nlss").work.plan.files
    assert [file.path for file in files] == [str(moved / "data" / "run.csv"), str(moved / "far.csv")]


@pytest.mark.filterwarnings("ignore")
def test_any_flipped_bit_in_the_header_of_a_long_array_is_damage(tmp_path):
    """zipfile checks the sum of a short array before its header is parsed, and that of a long one after."""
    path, signals = tmp_path / "long.nlss", np.random.default_rng(0).normal(size=(2, 1000))
    save_project(Project(Work(plan_from_arrays(*signals, 1.0))), path)
    whole = path.read_bytes()
    start = whole.index(b"\x93NUMPY")
    for place in range(start, start + 72):
        for bit in (0, 3):
            path.write_bytes(whole[:place] + bytes([whole[place] ^ 1 << bit]) + whole[place + 1 :])
            with pytest.raises(NlssError, match="damaged"):
                load_project(path)
