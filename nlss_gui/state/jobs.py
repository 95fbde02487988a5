"""Work on threads, so that the window never waits. All callbacks run on the GUI thread."""

import gc
import sys
import time
from collections import deque
from collections.abc import Callable
from typing import Any, ClassVar

from PySide6.QtCore import QObject, QThread, QTimer, Signal

from nlss_algo.base.errors import Cancelled, NlssError
from nlss_algo.base.progress import Progress

Task = Callable[[Progress], Any]

_STACK_BYTES = 8 * 1024 * 1024  # OpenBLAS overflows the default stack of macOS
_POLL_MS = 100  # partial results are drawn in batches, however fast they come
_COLLECT_MS = 1000
_SWITCH_SECONDS = 0.0005  # painting takes the GIL hundreds of times, and Python's default wait is 5 ms each
_GUESS_AFTER_SECONDS = 2.0  # an earlier guess of the time left is mostly start-up noise
_GUESS_AFTER_FRACTION = 0.03
_OUT_OF_MEMORY = (
    "The computer ran out of memory. Close other programs, or use fewer samples or a smaller model."
)


class Job(QThread):
    """One task on its own thread. After `cancel`, none of its callbacks is called."""

    def __init__(
        self,
        title: str,
        task: Task,
        on_done: Callable[[Any], object] | None,
        on_result: Callable[[Any], object] | None,
        on_error: Callable[[str], object] | None,
        stoppable: bool,
    ) -> None:
        super().__init__()
        self.setStackSize(_STACK_BYTES)
        self.title, self.stoppable = title, stoppable
        self.on_done, self.on_result, self.on_error = on_done, on_result, on_error
        self.fraction, self.activity = 0.0, ""
        self.cancelled = False
        self.value: Any = None
        self.error: BaseException | None = None
        self.arrived: deque[object] = deque()
        self.progress = Progress(self._note, self.arrived.append)
        self._task = task
        self._began = time.monotonic()
        self._expected_end: float | None = None

    def run(self) -> None:
        try:
            self.value = self._task(self.progress)
        except Cancelled:
            self.error = Cancelled()  # without its traceback, which would keep all the task's arrays
        except BaseException as error:  # raised again on the GUI thread
            self.error = error

    def cancel(self) -> None:
        self.cancelled = True
        self.progress.cancel()

    @property
    def failed(self) -> bool:
        return self.error is not None and not isinstance(self.error, Cancelled)

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._began

    @property
    def seconds_left(self) -> float | None:
        return None if self._expected_end is None else max(self._expected_end - time.monotonic(), 0.0)

    def _note(self, fraction: float, activity: str) -> None:
        self.fraction, self.activity = max(fraction, self.fraction), activity
        elapsed = self.seconds
        if elapsed > _GUESS_AFTER_SECONDS and self.fraction > _GUESS_AFTER_FRACTION:
            self._expected_end = self._began + elapsed / self.fraction


class Jobs(QObject):
    """Starts jobs, hands over their results, and outlives their threads.

    An `NlssError` goes to the job's `on_error`, or else to `refused`. Any other goes to `sys.excepthook`.
    """

    changed = Signal()  # a job began or ended
    ticked = Signal()  # progress may have moved, and partial results were handed over
    refused = Signal(str)

    # Garbage collection on a worker could destroy Qt objects there. So while any job runs, only the GUI
    # thread collects.
    _everywhere: ClassVar[set[Job]] = set()

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        sys.setswitchinterval(_SWITCH_SECONDS)
        self._jobs: list[Job] = []
        self._closed = False
        self._poll = QTimer(self, interval=_POLL_MS)
        self._poll.timeout.connect(self._tick)
        self._collect = QTimer(self, interval=_COLLECT_MS)
        self._collect.timeout.connect(lambda: gc.collect(1))

    @property
    def idle(self) -> bool:
        return not self._jobs

    @property
    def shown(self) -> Job | None:
        """The newest job that has a title, for the progress bar."""
        return next((job for job in reversed(self._jobs) if job.title and not job.cancelled), None)

    def start(
        self,
        title: str,
        task: Task,
        on_done: Callable[[Any], object] | None = None,
        *,
        on_result: Callable[[Any], object] | None = None,
        on_error: Callable[[str], object] | None = None,
        stoppable: bool = False,
    ) -> Job:
        """Run `task(progress)`, then `on_done(its value)`. A job without a title shows no progress bar."""
        job = Job(title, task, on_done, on_result, on_error, stoppable)
        if self._closed:
            job.cancel()
            return job
        self._jobs.append(job)
        self._everywhere.add(job)
        gc.disable()
        job.finished.connect(self._reap)
        job.start()
        if not self._poll.isActive():
            self._poll.start()
            self._collect.start()
        self.changed.emit()
        return job

    def cancel(self, job: Job | None) -> None:
        if job in self._jobs and job is not None and not job.cancelled:
            job.cancel()
            self.changed.emit()

    def close(self) -> None:
        """Cancel everything and wait for the threads. A file that is being written is finished first."""
        self._closed = True
        for job in self._jobs:
            job.cancel()
        for job in list(self._jobs):
            self._release(job)

    def _tick(self) -> None:
        for job in list(self._jobs):
            self._hand_over(job)
        self.ticked.emit()
        self._reap()

    def _hand_over(self, job: Job) -> None:
        for _ in range(len(job.arrived)):
            result = job.arrived.popleft()
            if job.on_result is not None and not job.cancelled:
                job.on_result(result)

    def _release(self, job: Job) -> None:
        job.wait()
        self._jobs.remove(job)
        self._everywhere.discard(job)
        job.deleteLater()
        if not self._everywhere:
            gc.enable()
        if not self._jobs:
            self._poll.stop()
            self._collect.stop()

    def _reap(self) -> None:
        while job := next((job for job in self._jobs if job.isFinished()), None):
            self._release(job)
            try:
                self._hand_over(job)
                self._conclude(job)
            finally:
                job.value = None
                job.cancelled = True  # whoever still holds the job sees that it is over
                self.changed.emit()

    def _conclude(self, job: Job) -> None:
        error = job.error
        if job.cancelled or isinstance(error, Cancelled):
            return
        if error is None:
            if job.on_done is not None:
                job.on_done(job.value)
        elif isinstance(error, NlssError | MemoryError):
            (job.on_error or self.refused.emit)(
                str(error) if isinstance(error, NlssError) else _OUT_OF_MEMORY
            )
        else:
            sys.excepthook(type(error), error, error.__traceback__)
