import runpy
from functools import partial
from types import SimpleNamespace

import numba
import pytest
from numba.core.codegen import CPUCodegen

from nlss_algo.model.kernels import cache, kernel
from nlss_algo.model.trajectory import compile_kernels, on_compiling

SOURCE = "def twice(x):\n    return 2 * x\n"
DAMAGE = {
    "empty": lambda content: b"",
    "cut short": lambda content: content[: len(content) // 2],
    "one changed bit": lambda content: content[:200] + bytes([content[200] ^ 1]) + content[201:],
}


@pytest.fixture
def compiles(tmp_path, monkeypatch):
    """Starts a kernel as a new run of the program would, and tells whether it had to be compiled."""
    compile_kernels()  # the real ones, while their cache is still in reach
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))

    def start(folder=tmp_path):
        (folder / "loop.py").write_text(SOURCE)
        twice = kernel(runpy.run_path(str(folder / "loop.py"), run_name=__name__)["twice"])
        assert twice(21.0) == 42.0
        return not twice.stats.cache_hits

    return start


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_file_is_rebuilt_unasked(tmp_path, compiles, suffix):
    assert [compiles(), compiles()] == [True, False]
    for name, damage in DAMAGE.items():
        (file,) = (tmp_path / "cache").rglob(f"*.{suffix}")
        file.write_bytes(damage(file.read_bytes()))
        assert [compiles(), compiles()] == [True, False], name


def test_a_cache_that_cannot_be_written_stops_nothing(tmp_path, compiles):
    assert compiles()
    (file,) = (tmp_path / "cache").rglob("*.nbi")
    file.unlink()
    file.mkdir()
    assert compiles()


@pytest.mark.parametrize("is_able", [True, False])
def test_carried_kernels_serve_only_a_processor_that_can_run_them(tmp_path, compiles, monkeypatch, is_able):
    own = CPUCodegen.magic_tuple
    with monkeypatch.context() as build:  # the code is this processor's, under the name of the level
        build.setattr(CPUCodegen, "magic_tuple", lambda self: (own(self)[0], cache.CARRIED_LEVEL, ""))
        assert compiles()
    monkeypatch.setattr(cache, "CARRIED", (tmp_path / "cache").rename(tmp_path / "carried"))
    features = SimpleNamespace(get=lambda name: is_able or name != "avx2")
    monkeypatch.setattr("llvmlite.binding.get_host_cpu_features", lambda: features)
    assert [compiles(), compiles()] == [not is_able, False]


@pytest.mark.parametrize("is_changed", [False, True])
def test_another_installation_compiles_anew_only_if_a_file_beside_the_kernel_differs(
    tmp_path, compiles, is_changed
):
    assert compiles()
    (other := tmp_path / "other").mkdir()
    if is_changed:
        (other / "lanes.py").write_text("# what the loop is made from")
    assert [compiles(other), compiles(other)] == [is_changed, False]


def test_only_a_kernel_that_the_cache_lacks_is_reported_and_once(compiles):
    reports = []
    for start in ("first", "second"):
        with on_compiling(partial(reports.append, start)):
            compiles()
    compile_kernels(lambda *report: reports.append(report))
    assert reports == ["first"]
