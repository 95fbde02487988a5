import struct
import wave

import numpy as np
import pytest

from nlss_algo.readers import read_file
from tests.algo.readers.signals import warnings_of


@pytest.mark.parametrize("size", [1, 2, 3])
def test_wav_counts_are_centered_and_unpadded(tmp_path, size):
    with wave.open(str(tmp_path / "run.wav"), "wb") as sound:
        sound.setparams((1, size, 8000, 0, "NONE", ""))
        counts = [count + 128 * (size == 1) for count in (-100, 0, 27)]
        sound.writeframes(b"".join(count.to_bytes(size, "little", signed=size > 1) for count in counts))
    assert read_file(tmp_path / "run.wav").tables[0].channels[0].values.tolist() == [-100, 0, 27]


COUNTS = np.arange(-3000, 3000, 10, dtype="<i2").reshape(-1, 2)


def recorded(tmp_path, riff, data, tail=b""):
    form = struct.pack("<4sIHHIIHH", b"fmt ", 16, 1, 2, 8000, 32000, 4, 16)
    header = struct.pack("<4sI4s", b"RIFF", riff, b"WAVE") + form + struct.pack("<4sI", b"data", data)
    (tmp_path / "run.wav").write_bytes(header + COUNTS.tobytes() + tail)
    file = read_file(tmp_path / "run.wav")
    np.testing.assert_array_equal([channel.values for channel in file.tables[0].channels], COUNTS.T)
    return warnings_of(file)


@pytest.mark.parametrize(("riff", "data"), [(0, 0), (36, 0), (436, 400), (90036, 90000)])
def test_a_recorder_that_crashed_gives_its_whole_frames(tmp_path, riff, data):
    assert "300 samples that it holds" in recorded(tmp_path, riff, data, b"\1")


def test_a_chunk_after_the_data_is_no_samples(tmp_path):
    assert not recorded(tmp_path, 1248, 1200, b"LIST\4\0\0\0INFO")
