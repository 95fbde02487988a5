"""Run exported code with the real tools, away from this package."""

import os
import re
import runpy
import shutil
import subprocess

import numpy as np
import pytest

from nlss_algo.export import save_model
from nlss_algo.model.simulation import simulate

GCC_FLAGS = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic", "-Wshadow", "-Wconversion"]
C_DRIVER = """
#include <stdio.h>
#include "rig.h"
int main(void) {
    rig_state state;
    double u[RIG_INPUTS], y[RIG_OUTPUTS];
    FILE *in = fopen("u.bin", "rb"), *out = fopen("y.bin", "wb");
    rig_init(&state);
    while (fread(u, sizeof u, 1, in) && !rig_step(&state, u, y)) fwrite(y, sizeof y, 1, out);
    return fclose(out) || rig_check();
}
"""
OCTAVE_DRIVER = """
load rig_parameters.mat
u = fread(fopen('u.bin'), [numel(nlss_model.delays), Inf], 'double').';
out = fopen('y.bin', 'w');
fwrite(out, rig(u).', 'double');
for t = 1:rows(u), fwrite(out, rig_step(u(t, :)), 'double'); end
fclose(out);
rig('check')
"""


def tool(name):
    """The tool's path. Without it the test is skipped, except in continuous integration."""
    if path := shutil.which(name):
        return path
    return lacking(name)


def lacking(name):
    (pytest.fail if os.environ.get("NLSS_REQUIRE_TOOLS") else pytest.skip)(f"{name} is not installed")


def run(folder, *command, check=True):
    result = subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8", errors="replace")
    assert not check or result.returncode == 0, result.stdout + result.stderr
    return result


def octave(folder, script, check=True):
    """A package that the script loads counts as a tool."""
    command = [tool("octave-cli"), "--norc", "--quiet", "--no-history"]
    for package in re.findall(r"pkg load (\w+)", script):
        if run(folder, *command, "--eval", f"pkg load {package}", check=False).returncode:
            lacking(f"Octave's package '{package}'")
    (folder / "driver.m").write_text(script, encoding="utf-8")
    return run(folder, *command, "driver.m", check=check)


def gcc(folder, *arguments, check=True):
    run(folder, tool("gcc"), *GCC_FLAGS, *arguments, "-o", "program.exe", "-lm")
    return run(folder, folder / "program.exe", check=check)


def assert_same_outside(folder, model, suffix, u):
    """The exported code gives the app's output to 1e-9 of its range, and passes its own check."""
    save_model(model, folder / f"rig{suffix}")
    u.tofile(folder / "u.bin")
    if suffix == ".py":
        module = runpy.run_path(str(folder / "rig.py"))
        module["simulate"](u).tofile(folder / "y.bin")
        assert module["self_check"]()
    elif suffix == ".c":
        (folder / "driver.c").write_text(C_DRIVER)
        gcc(folder, "rig.c", "driver.c")
    else:
        assert "Self-check passed" in octave(folder, OCTAVE_DRIVER).stdout
    expected = simulate(model, u).y
    assert len(expected) == len(u)
    outputs = np.fromfile(folder / "y.bin").reshape(2 if suffix == ".m" else 1, *expected.shape)
    assert (np.abs(outputs - expected) / np.ptp(expected, axis=0)).max() <= 1e-9
