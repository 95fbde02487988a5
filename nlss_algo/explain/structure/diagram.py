"""A block structure, as it is shown."""

from dataclasses import dataclass, field
from enum import Enum

import numpy as np

from nlss_algo.explain.estimate import Estimate
from nlss_algo.model.model import Block, BlockKind


class Layout(Enum):
    LINEAR = "linear"
    PLAIN = "plain"  # the model was built from its blocks
    EQUATIONS = "equations"  # the model runs typed equations, which say more than blocks could
    HAMMERSTEIN = "Hammerstein"
    WIENER = "Wiener"
    WIENER_HAMMERSTEIN = "Wiener-Hammerstein"
    FEEDBACK = "nonlinear feedback"
    NONE = "none fits"
    NOT_SEARCHED = "not searched"


@dataclass(frozen=True, eq=False)
class Part:
    """A block with what is known of it. Time counts samples.

    A linear one has the `rates` of its modes, one for each complex pair. `limits` are the block's with their
    intervals, and infinite on a side that has none. A curve in `feedback` reads the output, and is taken
    from the input. `shape` is a word for a curve, such as "cubic".
    """

    block: Block
    rates: np.ndarray = field(default_factory=lambda: np.zeros(0, complex))
    integrators: int = 0
    dead_time: float = 0.0
    limits: tuple[Estimate, Estimate] | None = None
    shape: str = ""

    @property
    def feedback(self) -> bool:
        return self.block.kind is BlockKind.FEEDBACK_CURVE


@dataclass(frozen=True, eq=False)
class Diagram:
    """`parts` are in the signal's order. `mismatch` is how far the output of blocks that were searched for
    lies from the model's (RMS, in the output's unit); if none fit, it is that of the best.
    """

    layout: Layout
    parts: tuple[Part, ...] = ()
    mismatch: float | None = None
