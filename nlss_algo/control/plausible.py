"""The other models that fit the data, linearized at the model's own operating points."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nlss_algo.base.progress import Progress
from nlss_algo.control.spectrum import Sampled
from nlss_algo.control.survey import ALIVE, Point, Survey, is_spurious
from nlss_algo.explain.linear import linearize
from nlss_algo.explain.operating_point import OperatingPoint, settle, spreads
from nlss_algo.model.model import Model

STRAYS = 0.1  # at each setpoint, this share of the draws may exceed the bounds, as for a 90 % interval
_ALIKE = 0.05  # responses within this share of each other give peaks within about 2 %
_LEAST_DRAWS = 12  # at each point; enough to know a stray, and each takes a few milliseconds

Row = tuple[int, list[int], Sampled]  # a model's number, the points that the row stands for, and the plant


def other_rows(survey: Survey, points: Sequence[Point], progress: Progress) -> list[Row]:
    """Linearize the draws and rivals, which count from 1, at every second point.

    If there are many draws, they take turns at the points. A model whose gain has the opposite sign is
    left out, with a warning unless it is a stray.
    """
    model, groups = survey.model, _groups(points)
    turns = max(min(len(groups), len(model.draws) // _LEAST_DRAWS), 1)
    rows: list[Row] = []
    tried, contrary = Counter[int](), Counter[int]()
    for number, other in enumerate((*model.draws, *model.rivals)):
        progress.check()
        for k, places in enumerate(groups):
            if number < len(model.draws) and (number // 2 + k) % turns:  # draws may come in opposite pairs
                continue
            place = places[len(places) // 2]
            found, own = _point_of(other, model, points[place].found), points[place].sampled
            sampled = survey.sampled(other, found)
            is_dead = np.median(np.abs(sampled.outline / own.outline)) < ALIVE
            if is_dead or not found.steady or is_spurious(other, sampled):
                continue
            tried[place] += 1
            if sampled.sign == own.sign:
                rows.append((number + 1, places, sampled))
            else:
                contrary[place] += 1
    if unsure := [points[place].setpoint for place in contrary if contrary[place] > STRAYS * tried[place]]:
        setpoints = [setpoint for setpoint in unsure if setpoint is not None]
        where = f"At {survey.named(setpoints)}" if setpoints else "At some inputs"
        survey.warnings.append(
            f"{where}, some of the models that fit the data have a gain of the opposite sign. Try the "
            "settings with care there, or measure again with larger and longer steps."
        )
    return rows


def shares_states(other: Model, model: Model) -> bool:
    """Whether the states mean the same in both, as in draws that differ only in their parameters."""
    return np.array_equal(other.state_mean, model.state_mean)


def _groups(points: Sequence[Point]) -> list[list[int]]:
    """Every second point. Those at which the model is nearly the same form a group, and share one result."""
    groups: list[list[int]] = []
    for place in sorted({*range(0, len(points), 2), len(points) - 1}):
        for group in groups:
            if np.abs(points[place].sampled.outline / points[group[0]].sampled.outline - 1).max() < _ALIKE:
                group.append(place)
                break
        else:
            groups.append([place])
    return groups


def _point_of(other: Model, model: Model, found: OperatingPoint) -> OperatingPoint:
    """The operating point of another model, at the inputs at which `model` has the point `found`."""
    is_shared = shares_states(other, model)
    if is_shared and not other.dynamics.has_corners:
        linear = linearize(other.dynamics, found.x, found.u - other.input_offset, spreads(other))
        return replace(found, linear=linear)
    return settle(other, found.u, found.approach if is_shared else None)
