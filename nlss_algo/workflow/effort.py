"""What an iteration costs. Budgets count this work instead of seconds, so that a seed repeats its model.

One unit of work takes about a second on two cores of a recent PC.
"""

from nlss_algo.model.system import System

_OVERHEAD = 1.5e-3
_PER_SAMPLE = 2.5e-7
_PER_TERM_VALUE = 3e-9
_PER_SENSITIVITY = 1.2e-10
_PER_PRODUCT = 2.5e-11
_PER_FACTOR = 4e-11
_PER_SWEPT_VALUE = 4.5e-10


def iteration_work(system: System, samples: int) -> float:
    n, outputs = system.order, len(system.C)
    parameters = system.parameters - (n * n - 2 * n if n > 10 and system.has_free_basis else 0)
    a_sample = (
        _PER_SAMPLE
        + _PER_TERM_VALUE * system.parameters
        + _PER_SENSITIVITY * n * (n + outputs) * parameters * 0.5
        + _PER_PRODUCT * outputs * parameters**2 * (0.5 if parameters > 500 else 1.0)
    )
    return _OVERHEAD + samples * a_sample + _PER_FACTOR * parameters**3


def sweep_work(system: System, samples: int) -> float:
    return _OVERHEAD + _PER_SWEPT_VALUE * samples * system.parameters


def iterations_for(work: float, system: System, samples: int, least: int, most: int) -> int:
    return int(min(max(work / iteration_work(system, samples), least), most))
