"""The two signals that the readers' tests write, and the check that they came back."""

import numpy as np
import pytest

from nlss_algo.data.table import WARNING

SAMPLES = 240
U, Y = np.random.default_rng(4).normal(size=(2, SAMPLES)).round(4) * [[3.0], [1.0]]
U = U.round(4)


def assert_signals(table, rate, labels=None):
    """`labels` is as in "Force [N]|Level", a name and any unit for each channel."""
    assert len(table.channels) == 2, [channel.name for channel in table.channels]
    np.testing.assert_allclose([channel.values for channel in table.channels], [U, Y], rtol=0, atol=1e-6)
    assert table.sample_rate == (rate and pytest.approx(rate, rel=1e-4))
    assert table.time is None
    assert not table.breaks
    if labels is not None:
        assert "|".join(c.name + (f" [{c.unit}]" if c.unit else "") for c in table.channels) == labels


def warnings_of(file):
    return " ".join(note for note in file.notes if note.startswith(WARNING))


def text_of(heading, form, rows=range(SAMPLES), **columns):
    """A line for each row. `form` has t in seconds at 100 Hz, ms, i, u, y and the further columns."""
    columns = {"t": np.arange(SAMPLES) / 100, "ms": 10 * np.arange(SAMPLES), "u": U, "y": Y} | columns
    lines = [
        form.format(i=i, **{key: own[i] if i < len(own) else "" for key, own in columns.items()})
        for i in rows
    ]
    return "\n".join([heading] * bool(heading) + lines) + "\n"


def contents(file):
    """Each table's rate, and for each channel its label and the values that it has."""
    return [
        (
            table.sample_rate and pytest.approx(table.sample_rate, rel=1e-3),
            {
                c.name + (f" [{c.unit}]" if c.unit else ""): c.values[np.isfinite(c.values)].round(9).tolist()
                for c in table.channels
            },
        )
        for table in file.tables
    ]
