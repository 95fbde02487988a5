import struct
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nlss_algo.base.errors import NlssError
from nlss_algo.readers import read_file
from nlss_algo.readers.samples import scopes
from tests.algo.readers.signals import SAMPLES, U, Y, assert_signals, warnings_of

COUNTS = np.arange(-60, 60)


def opened(tmp_path, content, name="capture.dat"):
    (tmp_path / name).write_bytes(content)
    return read_file(tmp_path / name)


def waveform(label, *buffers, x_unit=2):
    header = struct.pack("<4I16x2d2I56x16s12x", 140, 1, len(buffers), SAMPLES, 0.01, -1, x_unit, 4, label)
    data = [struct.pack("<I2HI", 12, kind, 4, 4 * SAMPLES) + v.astype("<f4").tobytes() for kind, v in buffers]
    return header + b"".join(data)


def test_keysight_segments_are_recordings_and_spectra_are_left_out(tmp_path):
    parts = [waveform(label, (1, values)) for label in (b"1", b"2") for values in (U, Y)]
    file = opened(
        tmp_path, b"AG10" + struct.pack("<2I", 0, 5) + b"".join(parts) + waveform(b"F", (1, U), x_unit=6)
    )
    (table,) = file.tables
    assert (table.breaks, table.start_time, table.sample_rate) == ((SAMPLES,), -1, 100)
    np.testing.assert_allclose([c.values for c in table.channels], [np.r_[U, Y]] * 2, atol=1e-6)
    assert "'F' is a spectrum" in warnings_of(file)


def test_rigol_gives_the_time_to_the_trigger_and_a_file_without_a_time_base_is_refused(tmp_path):
    content = b"RG01" + struct.pack("<2I", 0, 1) + waveform(b"1", (1, U))
    start = content.replace(struct.pack("<2d", 0.01, -1), struct.pack("<2d", 0.01, 1.2))
    assert opened(tmp_path, start).tables[0].start_time == -1.2
    with pytest.raises(NlssError, match="MSO5074"):
        opened(tmp_path, content.replace(struct.pack("<d", 0.01), struct.pack("<d", 1e-12)))
    with pytest.raises(NlssError, match="make no sense"):
        opened(tmp_path, b"AG10" + struct.pack("<2I", 0, 1) + waveform(b"1", (1, 1e32 * U)))


def test_keysight_peak_detect_gives_the_middle(tmp_path):
    parts = waveform(b"1", (3, U - 1), (2, U + 1)) + waveform(b"2", (1, Y))
    assert_signals(opened(tmp_path, b"AG03" + struct.pack("<QI", 0, 2) + parts).tables[0], 100, "1 [A]|2 [A]")


@pytest.mark.parametrize(("order", "words"), [("<", 1), (">", 1), ("<", 0)])
def test_a_lecroy_sequence_is_scaled_and_split(tmp_path, order, words):
    header = bytearray(346)
    fields = b"WAVEDESC", b"LECROY_2_3", words, order == "<", 346, 8, 0, 48
    struct.pack_into(order + "16s16s2h4i", header, 0, *fields)
    struct.pack_into(order + "i24xi8x2f12xf16x48s48s", header, 116, 120, 3, 0.5, 2, 2e-6, b"V", b"S")
    struct.pack_into(order + "h", header, 344, 2)
    samples = COUNTS.astype(f"{order}i{1 + words}").tobytes()
    (table,) = opened(tmp_path, b"#9000000000" + header + bytes(56) + samples).tables
    assert (table.channels[0].name, table.sample_rate, table.breaks) == ("C3", 5e5, (40, 80))
    np.testing.assert_array_equal(table.channels[0].values, COUNTS / 2 - 2)


@pytest.mark.parametrize(
    ("storage", "curve"),
    [
        ("BYT_N 1;ENC BIN;BN_F RI", b"#3120" + COUNTS.astype("i1").tobytes()),
        ("BYT_NR 2;BN_FMT RI;BYT_OR LSB", b"#3240" + COUNTS.astype("<i2").tobytes() + b"\n"),
        ("BYT_NR 2;BN_FMT RI;BYT_OR MSB", b"#3240" + COUNTS.astype(">i2").tobytes()),
        ("ENCDG ASCII", ",".join(map(str, COUNTS)).encode()),
    ],
    ids=["bytes", "little-endian", "big-endian", "text"],
)
def test_a_tektronix_curve_is_scaled(tmp_path, storage, curve):
    preamble = f':WFMP:{storage};WFI "Ch2, DC; 1V/div";XIN 1E-3;YUN "A";YMU 0.5;YOF 4;YZE 1;:CURV '
    (table,) = opened(tmp_path, preamble.encode() + curve).tables
    assert (table.channels[0].name, table.channels[0].unit, table.sample_rate) == ("Ch2", "A", 1000)
    np.testing.assert_array_equal(table.channels[0].values, (COUNTS - 4) / 2 + 1)


@pytest.mark.parametrize("kind", ["keysight", "lecroy", "tektronix", "wav"])
def test_damaged_bytes_give_values_or_the_parsers_own_refusal_in_little_memory(tmp_path, kind):
    """No count in a header may decide how much memory or work is spent."""
    form = struct.pack("<4sIHHIIHH4sI", b"fmt ", 16, 1, 1, 8000, 16000, 2, 16, b"data", 240)
    sound = b"RIFF\x14\1\0\0WAVE" + form + COUNTS.astype("<i2").tobytes()
    whole = sound if kind == "wav" else getattr(scopes, kind)(U[:15], Y[:15], 100.0)
    opened(tmp_path, whole)
    places = st.integers(12, 43 if kind == "wav" else len(whole) - 1)
    patches = st.sampled_from([b"\xff\xff\xff\x7f", b"\xff\xff\xff\xff", b"\0\0\0\0", b"9999"]) | st.binary(
        max_size=2
    )

    @settings(max_examples=30)
    @given(st.lists(st.tuples(places, patches), max_size=4), st.none() | places)
    def check(damage, end):
        content = bytearray(whole)
        for place, patch in damage:
            content[place : place + len(patch)] = patch
        tracemalloc.start()
        try:
            tables = opened(tmp_path, content[:end]).tables
            assert all(len(c.values) == table.samples for table in tables for c in table.channels)
        except NlssError as error:
            fault = error.__cause__.__cause__
            assert fault is None or kind == "wav", repr(fault)  # scipy has the last word on a WAV file
        finally:
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
        assert peak < 5e6

    check()
