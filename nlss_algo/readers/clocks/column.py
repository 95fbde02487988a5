"""A column of numbers, before it is known to be a signal or a clock."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nlss_algo.base.arrays import Array


@dataclass(frozen=True, eq=False)
class Column:
    """`number` is 1-based. The name is "" if the file gives none; `label` is then what to call it.

    A column that `is_stamp` is known to hold time, in seconds.
    """

    name: str
    unit: str
    values: Array
    number: int
    is_stamp: bool = False
    label: str = ""
    side: str = ""

    @property
    def title(self) -> str:
        return self.name or self.label or f"Column {self.number}"

    @cached_property
    def filled(self) -> np.ndarray:
        return np.isfinite(self.values)

    @cached_property
    def known(self) -> Array:
        return self.values if self.filled.all() else self.values[self.filled]

    @cached_property
    def rise(self) -> float:
        """The share of its changes that go up."""
        steps = np.diff(self.known)
        return np.count_nonzero(steps > 0) / max(int(np.count_nonzero(steps)), 1)
