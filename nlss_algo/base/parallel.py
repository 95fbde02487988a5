"""Running independent pieces of work on all cores.

Threads suffice because the kernels and BLAS release the GIL, and unlike processes they work in a frozen app.
Work is always cut up the same way, so a result never depends on the number of cores.
"""

import gc
import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from typing import Any, Generic, TypeVar

import scipy.linalg  # noqa: F401  (its BLAS must be loaded before the controller looks for it)
from threadpoolctl import ThreadpoolController

_In = TypeVar("_In")
_Out = TypeVar("_Out")

threading.stack_size(8 * 1024 * 1024)  # OpenBLAS overflows the default stack of macOS

# New objects between two garbage collections. With Python's 700, those take a tenth of a search.
_YOUNG_OBJECTS = 50_000
_controller = cache(ThreadpoolController)


@dataclass
class _Crew:
    """The pool of helper threads. It lives while any computation runs, as starting a thread is slow."""

    lock: threading.Lock = field(default_factory=threading.Lock)
    users: int = 0
    working: int = 0  # helpers at work, less the callers that only wait for them
    blas_limit: Any = None
    pool: Any = None
    thresholds: tuple[int, ...] = ()  # of the garbage collector, to be restored

    def count(self, change: int) -> None:
        with self.lock:
            self.working += change

    def hire(self, task: Callable[[], None]) -> Future[None] | None:
        """Start the task if a core is free."""
        with self.lock:
            if self.working + 1 >= cores():
                return None
            self.working += 1
        hired: Future[None] = self.pool.submit(task)
        hired.add_done_callback(lambda _: self.count(-1))
        return hired


_crew = _Crew()


def cores() -> int:
    """The cores that this process may use; the environment variable NLSS_THREADS overrides it."""
    wanted = os.environ.get("NLSS_THREADS", "")
    if wanted.isdigit() and int(wanted) > 0:
        return int(wanted)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Limit BLAS to one thread, and collect garbage less often.

    Both are process-wide, so the last user undoes them and stops the helpers.
    """
    with _crew.lock:
        if not _crew.users:
            _crew.blas_limit = _aside(lambda: _controller().limit(limits=1))
            _crew.pool = ThreadPoolExecutor(4 * cores(), "nlss")
            _crew.thresholds = gc.get_threshold()
            gc.set_threshold(_crew.thresholds[0] and _YOUNG_OBJECTS)
        _crew.users += 1
    try:
        yield
    finally:
        with _crew.lock:
            _crew.users -= 1
            idle = None if _crew.users else _crew.pool
            if idle is not None:
                _aside(_crew.blas_limit.restore_original_limits)
                gc.set_threshold(*_crew.thresholds)
        if idle is not None:
            idle.shutdown()


def _aside(action: Callable[[], _Out]) -> _Out:
    """Call on a short-lived thread. threadpoolctl obeys only the first thread that set a limit, while it
    lives.
    """
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(action).result()


class _Batch(Generic[_In, _Out]):
    """Work items that any thread may take. A closure would form a cycle that keeps large results alive."""

    def __init__(self, function: Callable[[_In], _Out], items: Iterable[_In]) -> None:
        self._function, self._waiting = function, deque(enumerate(items))
        self.results: dict[int, _Out] = {}
        self.helpers: list[Future[None]] = []

    def work(self) -> None:
        while True:
            try:
                number, item = self._waiting.popleft()
            except IndexError:
                return
            try:
                if self._waiting and (hired := _crew.hire(self.work)):
                    self.helpers.append(hired)
                self.results[number] = self._function(item)
            except BaseException:
                self._waiting.clear()
                raise


@single_threaded_blas()
def parallel_map(function: Callable[[_In], _Out], items: Iterable[_In]) -> list[_Out]:
    """`map`, in order, by the caller and the cores that are free. Calls may nest."""
    batch = _Batch(function, items)
    try:
        batch.work()
    finally:
        while busy := [helper for helper in batch.helpers if not (helper.cancel() or helper.done())]:
            _crew.count(-1)
            try:
                wait(busy)
            finally:
                _crew.count(1)
    for helper in batch.helpers:
        if not helper.cancelled():
            helper.result()
    return [batch.results[number] for number in range(len(batch.results))]
