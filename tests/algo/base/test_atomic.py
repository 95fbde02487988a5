import pytest

from nlss_algo.base.atomic import atomic_write, check_target, protect_measurement
from nlss_algo.base.errors import NlssError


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
