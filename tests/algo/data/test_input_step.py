import numpy as np
import pytest

from nlss_algo.base.errors import NlssError
from nlss_algo.base.progress import Progress
from nlss_algo.cli.selection import plan_arguments
from nlss_algo.data import editing
from nlss_algo.data.build import build_dataset
from nlss_algo.data.input_step import with_input_step
from nlss_algo.data.suggest import suggest_plan
from nlss_algo.data.table import WARNING
from nlss_algo.model.simulation import simulate
from nlss_algo.readers import read_file
from nlss_algo.search.wizard import run_wizard
from nlss_algo.workflow.settings import Settings
from nlss_algo.workflow.work import Work
from tests.algo.data.made_data import plan_for, write_csv

TIME = np.arange(400) / 2


def heating(level=60.0, at=0.0):
    """A simulated heater with a gain of 0.5 and a time constant of 30 s."""
    rise = 0.5 * level * (1 - np.exp(-np.maximum(TIME - at, 0) / 30))
    return 20 + rise + 0.02 * np.random.default_rng(0).normal(size=len(TIME))


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_csv(tmp_path / "constant.csv", time=TIME, Heater=np.full(400, 60.0), Temperature=heating())
    write_csv(tmp_path / "none.csv", time=TIME, Temperature=heating())
    write_csv(tmp_path / "later.csv", time=TIME + 100, Temperature=heating(30, at=50))
    write_csv(tmp_path / "column.csv", Temperature=heating())


@pytest.mark.parametrize(
    "words", ["constant.csv", "constant.csv -u Heater -y Temperature", "none.csv", "column.csv"]
)
def test_a_response_alone_is_refused_with_the_remedy_and_works_with_it(files, words):
    with pytest.raises(NlssError, match="--step"):
        build_dataset(plan_for(words))
    data = build_dataset(plan_for(f"{words} --step 0:60"))
    (whole,) = data.usable
    assert not [note for note in data.notes if note.startswith(WARNING)]
    assert [s.name for s in data.inputs + data.outputs] == [
        "Heater" if "const" in words else "Input",
        "Temperature",
    ]
    np.testing.assert_array_equal(whole.u[:, 0], [0] * 60 + [60] * 400)
    np.testing.assert_array_equal(whole.y[:, 0], [heating()[0]] * 60 + [*heating()])


def test_the_wizard_finds_gain_and_time_constant_from_a_response_alone(files):
    settings = Settings(order=1, starts=1, iterations=20, units_f=0, units_g=0)
    model = run_wizard(Work(plan_for("none.csv --step 0:60@0"), settings), Progress()).optimization.fit.model
    y = simulate(model, np.repeat([0.0, 60.0], 1000)).y[999:, 0]
    assert y[-1] - y[0] == pytest.approx(30, rel=0.01)
    assert np.argmax(y - y[0] > 30 * (1 - np.exp(-1))) / 2 == pytest.approx(30, abs=1.5)


@pytest.mark.parametrize("more", ["", "--decimate 2", "--range 0:300"])
def test_each_file_has_its_own_step_on_its_own_clock_and_the_command_repeats_it(files, more):
    plan = plan_for(f"none.csv later.csv --step 0:60 --step 0:30@150 --keep-bad-samples {more}")
    words = plan_arguments(plan)
    assert "--recording" not in words
    for each in (plan, plan_for(words)):
        first, second = build_dataset(each).usable
        assert each.keep_bad_samples
        assert (first.u.max(), {*second.u[:, 0]}) == (60, {0, 30})
        assert np.argmax(second.y > 20.1) - np.argmax(second.u > 0) == 1


def test_a_spelled_out_recording_carries_its_step(files):
    plan = plan_for("none.csv --step 0:60@1.5")
    plan = editing.with_step(plan, editing.Crop(0, 0, 300))
    words = plan_arguments(plan)
    assert "--recording" in words
    assert plan_for(words).measurements == plan.measurements


def test_the_made_input_goes_with_its_step_and_follows_its_file(files):
    plan = suggest_plan([read_file("none.csv"), read_file("later.csv")])
    plan = editing.use_table(editing.use_table(plan, (0, 0), None), (1, 0), editing.Purpose.ESTIMATION)
    plan = editing.remove_file(with_input_step(plan, 0, 0, 30, 150), 0)
    assert build_dataset(plan).usable[0].u.max() == 30
    assert editing.without_input_step(plan, 0).measurements[0].inputs == ()


@pytest.mark.parametrize(
    ("step", "message"),
    [
        ("60", "is no step"),
        ("5:5", "is none"),
        ("0:nan", "ordinary numbers"),
        ("0:60@500", "runs from 0 to 199.5"),
        ("0:60 --step 0:30", "2 steps for 1"),
    ],
)
def test_a_wrong_step_is_refused_with_the_cause(files, step, message):
    with pytest.raises(NlssError, match=message):
        build_dataset(plan_for(f"none.csv --step {step}"))


def test_files_at_different_constant_inputs_need_no_option(files):
    write_csv("half.csv", time=TIME, Heater=np.full(400, 30.0), Temperature=heating(30))
    assert [r.u.mean() for r in build_dataset(plan_for("constant.csv half.csv")).usable] == [60, 30]
