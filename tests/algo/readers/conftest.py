import pytest

from nlss_algo.data.table import ReadOptions
from nlss_algo.readers import read_file
from nlss_algo.readers.formats import mdf, parquet


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("text") / "run.dat"

    def read_content(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_file(path, ReadOptions(**options))

    return read_content


@pytest.fixture
def in_process(monkeypatch):
    """Spares the second that a process takes to start, for files that are sound."""
    for module in (mdf, parquet):
        monkeypatch.setattr(module, "read_apart", lambda _, reading, own=module: own.read_here(reading))
