import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import nlss_algo

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")


def test_the_examples_of_the_manual_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for example in re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL):
        exec(example, names)
    assert len(names["sizes"]) == 3
    assert names["result"].model.errors[-1].validation < names["result"].model.errors[0].validation


def test_the_public_names_stay_and_are_documented():
    released = {"Identification", "NlssError", "identify", "load_model", "save_model", "simulate"}
    assert set(nlss_algo.__all__) == {*released, "__version__", "describe", "tune", "loop", "check"}
    assert all(f"`{name}" in PAGE and getattr(nlss_algo, name) for name in released)


def test_importing_the_package_loads_no_numerics():
    code = "import sys, nlss_algo; sys.exit('numba' in sys.modules or 'scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=False).returncode == 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [({"effort": "high"}, "none of quick, standard, thorough"), ({"order": 2.5}, "whole number")],
)
def test_a_wrong_argument_is_named(arguments, cause):
    with pytest.raises(nlss_algo.NlssError, match=cause):
        nlss_algo.identify(*np.random.default_rng(0).normal(size=(2, 100)), **arguments)


def test_every_function_in_the_map_of_the_paper_exists():
    page = (ROOT / "docs" / "method.md").read_text(encoding="utf-8")
    names = re.findall(r"`(\w+(?:\.\w+)+)`", page.split("## The steps")[0])
    assert len(names) > 10
    assert all(pkgutil.resolve_name(f"nlss_algo.{name}") for name in names)


def test_the_linear_model_can_be_denied_a_feedthrough():
    u = np.random.default_rng(0).normal(size=200)
    y = u + 0.5 * np.append(0, u[:-1])
    brief = {"wizard": True, "order": 1, "delay": 0, "trade_off": 1.0, "family": "linear", "iterations": 1}
    results = [nlss_algo.identify(u, y, feedthrough=allowed, **brief) for allowed in (True, False)]
    with_d, without = (result.model.errors[0].validation[0] for result in results)
    assert with_d < 0.01 < 0.5 < without
