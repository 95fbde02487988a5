import errno
import os
from pathlib import Path
from types import SimpleNamespace

import pytest

from nlss_algo.base import atomic, paths
from nlss_algo.base.atomic import atomic_write, check_target, protect_measurement
from nlss_algo.base.errors import NlssError

on_windows = pytest.mark.skipif(os.name != "nt", reason="only Windows has this")


@pytest.fixture
def measurement(tmp_path):
    path = tmp_path / "rig.csv"
    path.write_text("measured")
    protect_measurement(path)
    return path


def save(path):
    with atomic_write(path) as stream:
        stream.write(b"saved")


@pytest.mark.parametrize("way", ["same", "detour", "symlink_to", "hardlink_to", "renamed", "grown"])
def test_a_measurement_is_not_replaced_under_any_name(measurement, way):
    target = measurement.with_name("other.csv")
    if way.endswith("_to"):
        try:
            getattr(target, way)(measurement)
            target.stat()  # Wine makes no link, and does not say so
        except OSError:
            pytest.skip("this system allows no such link")
    elif way == "renamed":
        measurement.rename(target)
    else:
        target = (
            measurement.parent / ".." / measurement.parent.name / "rig.csv"
            if way == "detour"
            else measurement
        )
    if way == "grown":
        target.write_text("measured for longer")
    for attempt in (check_target, save):
        with pytest.raises(NlssError, match="would overwrite the measurements"):
            attempt(target)
    assert target.read_text().startswith("measured")


def test_the_name_of_a_deleted_measurement_is_free_again(measurement):
    measurement.unlink()
    save(measurement)
    save(measurement)
    assert measurement.read_text() == "saved"


@pytest.fixture
def old(tmp_path):
    path = tmp_path / "result.csv"
    path.write_text("old")
    return path


def contents(folder):
    return {file.name: file.read_text() for file in folder.iterdir()}


@pytest.fixture
def hold(old, monkeypatch):
    """Another program holds the old file through so many pauses. On Windows it is really held."""
    with old.open() as holder:
        if os.name != "nt":
            replace = Path.replace

            def unless_held(source, target):
                if not holder.closed:
                    raise PermissionError(errno.EACCES, "held")
                return replace(source, target)

            monkeypatch.setattr(Path, "replace", unless_held)

        def through(count):
            pauses = []

            def pause(seconds):
                pauses.append(seconds)
                if len(pauses) == count:
                    holder.close()

            monkeypatch.setattr(atomic, "time", SimpleNamespace(sleep=pause))
            return pauses

        yield through


def test_a_file_that_a_scanner_holds_for_a_moment_is_saved(old, hold):
    pauses = hold(3)
    save(old)
    assert len(pauses) == 3
    assert contents(old.parent) == {"result.csv": "saved"}


def test_a_file_that_stays_open_elsewhere_is_kept_and_the_cause_is_named(old, hold):
    pauses = hold(1000)
    with pytest.raises(NlssError, match="open in another program, such as Excel"):
        save(old)
    assert 1 < sum(pauses) < 5
    assert contents(old.parent) == {"result.csv": "old"}


@on_windows
def test_a_file_opened_as_excel_does_is_refused_before_the_work(old, monkeypatch):
    import _winapi as api

    monkeypatch.setattr("time.sleep", lambda seconds: None)
    others_may_read = 1
    handle = api.CreateFile(str(old), api.GENERIC_WRITE, others_may_read, 0, api.OPEN_EXISTING, 0, 0)
    for attempt in (check_target, save):
        with pytest.raises(NlssError, match="open in another program"):
            attempt(old)
    api.CloseHandle(handle)
    check_target(old)
    assert contents(old.parent) == {"result.csv": "old"}


@pytest.mark.parametrize("name", ["con.npz", "NUL", "Com1.tar.gz", "aux .c", "run 12:30.npz", "why?.npz"])
def test_names_that_windows_cannot_give_are_refused(tmp_path, monkeypatch, name):
    monkeypatch.setattr(paths, "WINDOWS", True)
    for attempt in (check_target, save):
        with pytest.raises(NlssError, match=r"Windows (keeps|allows no) .* Choose another name"):
            attempt(tmp_path / name)
    assert contents(tmp_path) == {}


@pytest.mark.parametrize("name", ["control.npz", "com10.npz", "my.con.npz", "Prüfstand Ω [1] R&D.npz"])
def test_names_that_only_look_like_those_are_fine(tmp_path, monkeypatch, name):
    save(tmp_path / name)
    assert contents(tmp_path) == {name: "saved"}
    monkeypatch.setattr(paths, "WINDOWS", True)
    assert paths.name_fault(f"C:\\rig\\{name}") == ""


def test_a_path_of_over_260_characters_is_saved_and_protected(tmp_path):
    folder = tmp_path.joinpath(*["a folder with a long name"] * 12)
    Path(paths.long_form(folder)).mkdir(parents=True)
    check_target(folder / "rig.csv")
    save(folder / "rig.csv")
    assert contents(Path(paths.long_form(folder))) == {"rig.csv": "saved"}
    protect_measurement(folder / "rig.csv")
    with pytest.raises(NlssError, match="would overwrite"):
        save(folder / "rig.csv")


@pytest.mark.parametrize(
    ("start", "long_start"),
    [("C:/rig/../data/", "\\\\?\\C:\\data\\"), ("\\\\lab\\share\\", "\\\\?\\UNC\\lab\\share\\")],
)
def test_long_paths_get_the_spelling_that_windows_documents(monkeypatch, start, long_start):
    monkeypatch.setattr(paths, "WINDOWS", True)
    assert paths.long_form(start + "a") == start + "a"
    for spelling in (start, long_start):
        assert paths.long_form(spelling + "a" * 250) == long_start + "a" * 250


def test_a_name_that_is_too_long_for_any_system_is_refused(tmp_path):
    with pytest.raises(NlssError, match="was not saved"):
        save(tmp_path / ("a" * 300))
    assert contents(tmp_path) == {}


def test_a_network_drive_that_goes_away_is_named(old, monkeypatch):
    def lost(_descriptor):
        error = OSError(errno.EINVAL, "The specified network name is no longer available")
        error.winerror = 64
        raise error

    monkeypatch.setattr(os, "fsync", lost)
    with pytest.raises(NlssError, match="network drive cannot be reached"):
        save(old)
    assert contents(old.parent) == {"result.csv": "old"}


@pytest.mark.skipif("NLSS_TEST_SHARE" not in os.environ, reason="NLSS_TEST_SHARE names no network folder")
@pytest.mark.parametrize("name", ["model.npz", "m" * 240])
def test_saving_on_a_network_share(name):
    path = Path(os.environ["NLSS_TEST_SHARE"], name)
    for _ in range(2):
        check_target(path)
        save(path)
    assert Path(paths.long_form(path)).read_text() == "saved"
    Path(paths.long_form(path)).unlink()


def test_a_save_removes_the_scratch_file_of_a_killed_one_and_leaves_one_that_is_in_use(tmp_path):
    killed, others = tmp_path / ".nlss-0123456789ab.part", tmp_path / ".nlss-notes.part"
    with atomic_write(tmp_path / "slow.csv") as stream:
        (in_use,) = tmp_path.iterdir()
        for file in (killed, others):
            file.write_text("half")
        for file in (killed, others, in_use):
            os.utime(file, (1e9, 1e9))
        save(tmp_path / "quick.csv")
        stream.write(b"whole")
    assert {file.name for file in tmp_path.iterdir()} == {others.name, "quick.csv", "slow.csv"}
