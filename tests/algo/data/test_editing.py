import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nlss_algo.base.progress import Progress
from nlss_algo.data import editing
from nlss_algo.data.plan import Crop, Purpose, Source
from nlss_algo.data.preview import make_preview
from nlss_algo.data.suggest import suggest_plan
from nlss_algo.data.table import Channel, DataFile, Table


def file_of(name, *channels):
    values = np.random.default_rng(len(name)).normal(size=(len(channels), 120))
    columns = (Channel(title, "", values[n], n + 1) for n, title in enumerate(channels))
    return DataFile(name, (Table(name, tuple(columns), 10.0),))


def marks(plan):
    return [
        (m.purpose.value, *("".join(plan.channel(s).name for s in side) for side in (m.inputs, m.outputs)))
        for m in plan.measurements
    ]


@pytest.mark.parametrize(
    ("channels", "expected"),
    [
        (("a", "b", "c"), ("a", "c")),
        (("Vout", "Vin"), ("Vin", "Vout")),
        (("V2", "V1"), ("V1", "V2")),
        (("y1", "y2", "u1"), ("u1", "y1y2")),
        (("Heater 1", "Heater 2", "Temp 1", "Temp 2"), ("Heater 1Heater 2", "Temp 1Temp 2")),
        (("Q1", "Q2", "T1", "T2"), ("Q1Q2", "T1T2")),
        (("Pump", "Upper level", "Flow", "Lower level"), ("Pump", "Upper levelLower level")),
        (("Motor voltage", "Motor current", "Motor speed"), ("Motor voltage", "Motor speed")),
        (("Сила", "Ток", "Скорость"), ("Сила", "Скорость")),
        (("CH1", "CH2", "CH3"), ("CH1", "CH3")),
    ],
)
def test_inputs_and_outputs_are_guessed_from_names_or_places(channels, expected):
    assert marks(suggest_plan([file_of("run", *channels)])) == [("estimation", *expected)]


def test_a_mark_carries_over_to_recordings_with_the_same_channels():
    plan = editing.add_files(suggest_plan([file_of("one", *"abc")]), [file_of("other", *"cba")], Purpose.TEST)
    assert marks(editing.mark(plan, Source(0, 0, 1), "u")) == [("estimation", "ab", "c"), ("test", "ab", "c")]


def test_other_channels_of_a_file_can_serve_for_validation():
    plan = editing.mark(suggest_plan([file_of("run", *"abcd")]), Source(0, 0, 1), "u")
    plan = editing.set_channel_purpose(plan, Source(0, 0, 1), Purpose.VALIDATION)
    assert marks(editing.mark(plan, Source(0, 0, 2), "y")) == [
        ("estimation", "a", "d"),
        ("validation", "b", "c"),
    ]


def test_a_crop_goes_with_its_recording():
    plan = editing.with_step(suggest_plan([file_of("one", *"ab"), file_of("other", *"ab")]), Crop(1, 0, 99))
    assert editing.remove_file(plan, 0).steps == (Crop(0, 0, 99),)
    assert editing.remove_file(plan, 1).steps == ()


@given(st.data())
def test_any_edits_leave_a_plan_that_can_be_shown(data):
    def pick(choices):
        return data.draw(st.sampled_from(list(choices)))

    plan = suggest_plan([file_of("one", *"abc"), file_of("other", *"abc"), file_of("lone", "z")])
    for _ in range(8):
        file = pick(range(len(plan.files)))
        source = Source(file, 0, pick(range(len(plan.files[file].tables[0].channels))))
        edits = [
            (editing.mark, source, pick(["u", "y", ""])),
            (editing.use_table, source.place, pick([*Purpose, None])),
            (editing.add_files, [file_of("new", *pick(["abc", "q"]))], pick([*Purpose, None])),
        ]
        edits += [(editing.set_channel_purpose, source, pick(Purpose))] * bool(
            editing.side_marked(plan, source)
        )
        edits += [(editing.join_table, source.place, 0)] * bool(plan.measurements)
        edits += [(editing.remove_file, file)] * (len(plan.files) > 1)
        edit, *arguments = pick(edits)
        plan = edit(plan, *arguments)
        used = [source for measurement in plan.measurements for source in measurement.sources]
        assert len(used) == len(set(used))
    preview = make_preview(plan, Progress())
    assert (preview.dataset is None) == bool(preview.problem)
