"""How long work reports back and is interrupted, without Qt."""

import threading
from collections.abc import Callable
from copy import copy

from nlss_algo.base.errors import Cancelled


class Progress:
    """The channel between long work and its caller. The callbacks run on worker threads.

    `on_report` gets the fraction done and what is being done. `on_result` gets partial results as they
    arrive, for live plots. `cancel` abandons the work; `stop` ends it with the best result so far.
    """

    def __init__(
        self,
        on_report: Callable[[float, str], None] | None = None,
        on_result: Callable[[object], None] | None = None,
    ) -> None:
        self._on_report = on_report
        self._on_result = on_result
        self.cancelled = bytearray(1)  # a flag that a compiled loop can watch too
        self._stopped = threading.Event()
        self._start, self._width = 0.0, 1.0

    def cancel(self) -> None:
        """Make the work raise `Cancelled` at its next check."""
        self.cancelled[0] = True

    def stop(self) -> None:
        """Ask an optimization or a search to return the best model that it has."""
        self._stopped.set()

    @property
    def stopped(self) -> bool:
        return self._stopped.is_set()

    def check(self) -> None:
        if self.cancelled[0]:
            raise Cancelled

    def report(self, fraction: float, activity: str) -> None:
        self.check()
        if self._on_report is not None:
            self._on_report(self._start + self._width * min(max(fraction, 0.0), 1.0), activity)

    def publish(self, result: object) -> None:
        if self._on_result is not None:
            self._on_result(result)

    def part(self, start: float, end: float) -> "Progress":
        """A `Progress` for a subtask that covers the fractions `start` to `end` of this one."""
        part = copy(self)
        part._start, part._width = self._start + self._width * start, self._width * (end - start)
        return part

    def silent(self) -> "Progress":
        """A `Progress` that only carries Stop and Cancel, for work on the side."""
        inner = self.unpublished()
        inner._on_report = None
        return inner

    def unpublished(self) -> "Progress":
        """A `Progress` that drops partial results, for inner work that the caller cannot show."""
        inner = copy(self)
        inner._on_result = None
        return inner
