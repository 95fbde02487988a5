import builtins
import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ["NLSS_THREADS"] = "1"  # the workers fill the cores; tests about threads set their own number
os.environ["OPENBLAS_NUM_THREADS"] = "1"  # likewise, also in the programs that tests start
if os.name == "nt":  # there, Qt finds no fonts by itself without a screen
    os.environ.setdefault("QT_QPA_FONTDIR", str(Path(os.environ["WINDIR"], "Fonts")))

gc.set_threshold(20_000)  # collect garbage less often than after every 700 new objects

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=20, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers(config):
    """A single file needs no workers."""
    return 0 if len(config.args) == 1 and ".py" in config.args[0] else None


def pytest_sessionstart(session):
    """PySide hooks into `import`, and reads the source of every module for a feature that is not used."""
    builtins.__import__ = getattr(builtins, "__orig_import__", builtins.__import__)


def pytest_collection_finish(session):
    """The imported modules stay for good, so the garbage collector need not go through them again."""
    gc.freeze()


@pytest.fixture(scope="session")
def shared():
    """The folder of public measurements, which is not part of the project."""
    folder = Path(os.environ.get("NLSS_SHARED", Path(__file__).parents[2] / "shared"))
    if not (folder / "data").is_dir():
        pytest.skip("the public measurements are absent; set NLSS_SHARED to their folder")
    return folder
