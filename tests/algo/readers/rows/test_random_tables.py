"""Random tables, with several of the habits of real files at once, must read back exactly."""

import numpy as np
from hypothesis import assume, given
from hypothesis import strategies as st

NAMES = ["Force", "Drehzahl", "Level", "CH1", "valve_2", "u", "y"]
CLOCKS = {
    "Time (s)": lambda row: f"{row / 50:.2f}",
    "time_ms": lambda row: f"{73_000 + 20 * row}",
    "Timestamp": lambda row: f"2024-03-05T10:20:{row / 50:06.3f}",
}


@given(data=st.data())
def test_a_table_with_words_notes_and_clocks_reads_back(read, data):
    def pick(*choices):
        return data.draw(st.sampled_from(choices))

    separator, decimal = pick(",", ";", "\t"), pick(".", ",")
    assume(separator != decimal)
    count, random = pick(40, 75, 200), np.random.default_rng(pick(*range(10)))
    names = data.draw(st.lists(st.sampled_from(NAMES), min_size=2, max_size=4, unique=True))
    signals = {name: random.normal(size=count).round(4) for name in names}
    columns = []
    for name, values in signals.items():
        cells = [f"{value:.4f}" for value in values]
        if name != names[0]:
            for row in pick((), (0,), range(5), range(3, count // 2), range(count // 3, count)):
                values[row], cells[row] = np.nan, ("", "OPEN", "n/a", "no signal")[len(name) % 4]
        columns.append(
            [[f"{name} (V)", *cells]] if pick(True, False) else [[name, *cells], ["Unit"] + ["V"] * count]
        )
    extras = [
        ["Mode", *(("rest", "charge", "hold")[row // 11 % 3] for row in range(count))],
        ["", "Gain", "2.5", "Lag", "0.75"],
        ["Comment", *[""] * 20, "valve opened"],
        ["Device clock (us)", *(str(5_000_000 + 20_000 * row + row % 7) for row in range(count))],
    ]
    for extra in data.draw(st.lists(st.sampled_from(extras), max_size=3, unique_by=id)):
        columns.insert(pick(*range(len(columns) + 1)), [extra])
    clock = pick(*CLOCKS)
    columns.insert(pick(0, len(columns)), [[clock, *map(CLOCKS[clock], range(count))]])
    flat = [column + [""] * (count + 1 - len(column)) for group in columns for column in group]
    lines = [separator.join(row).replace(".", decimal) for row in zip(*flat, strict=True)]
    (table,) = read(pick("\n", "\r\n").join([*pick([], ["Rig 4", ""]), *lines, ""])).tables
    np.testing.assert_equal({channel.name: channel.values for channel in table.channels}, signals)
    assert {channel.unit for channel in table.channels} == {"V"}
    assert abs(table.sample_rate - 50) < 1e-3
