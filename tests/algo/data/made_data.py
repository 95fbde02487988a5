"""Simulated measurements for the tests of data preparation."""

import shlex

import click
import numpy as np
from scipy.signal import lfilter

from nlss_algo.cli.selection import data_options, load_plan


def respond(u):
    return lfilter([0.0, 0.3], [1.0, -0.7], u, axis=0)


def experiment(samples=600, seed=0):
    u = np.random.default_rng(seed).normal(size=samples)
    return u, respond(u)


def write_csv(path, **columns):
    np.savetxt(
        path, np.column_stack([*columns.values()]), "%.17g", ",", header=",".join(columns), comments=""
    )
    return path


@click.command()
@click.argument("paths", nargs=-1)
@data_options
def _parse(paths, selection):
    return paths, selection


def parsed(line):
    return _parse.main(shlex.split(line) if isinstance(line, str) else line, standalone_mode=False)


def plan_for(line):
    return load_plan(*parsed(line))
