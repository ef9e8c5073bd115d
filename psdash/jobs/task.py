"""A piece of background work. Its worker only replaces attributes, so that any thread may read them at any time."""

import logging
import threading
import time
from collections.abc import Callable
from enum import StrEnum
from typing import Generic, TypeVar

from psdash.core.errors import InputError
from psdash.core.methods.method import Progress

Result = TypeVar("Result")
log = logging.getLogger(__name__)

LEAST_SHARE_FOR_ESTIMATE = 0.05


class TaskState(StrEnum):
    QUEUED = "Queued"
    RUNNING = "Running"
    FINISHED = "Finished"
    CANCELLED = "Cancelled"
    FAILED = "Failed"
    OPENING = "Opening"
    INTERRUPTED = "Interrupted"
    DAMAGED = "Damaged"


class _Cancelled(Exception):
    pass


class Task(Generic[Result]):
    working_state = TaskState.RUNNING

    def __init__(self, work: Callable[[Callable[[Progress], None]], Result]) -> None:
        """`work` gets a function to publish its progress with, which raises once the task is cancelled."""
        self._work = work
        self.state = TaskState.QUEUED
        self.progress = Progress(0, "Waiting for an earlier fit to end")
        self.outcome: Result | None = None
        self.error: str | None = None
        self.ended = threading.Event()
        self._cancel = threading.Event()
        self._claim = threading.Lock()  # whoever takes it first, the worker or Cancel, ends the job
        self._pace: tuple[float, float] | None = None  # the time and share when the work proper began

    @staticmethod
    def of_shares(work: Callable[[Callable[[float], None]], Result]) -> "Task[Result]":
        """Makes a task of work that reports only the share done."""
        return Task(lambda publish: work(lambda share: publish(Progress(share, ""))))

    @property
    def active(self) -> bool:
        return self.state in (TaskState.QUEUED, self.working_state)

    @property
    def why_no_result(self) -> str:
        """What to tell the user if the task ended with no result: its error, or that it was stopped."""
        return self.error or "The work was stopped before it ended."

    @property
    def seconds_left(self) -> float | None:
        if self.state != TaskState.RUNNING or self._pace is None:
            return None
        began, first_share = self._pace
        progress = self.progress
        if progress.share - first_share < LEAST_SHARE_FOR_ESTIMATE:
            return None
        share = max(progress.share - progress.overstated, first_share + LEAST_SHARE_FOR_ESTIMATE / 10)
        return (time.monotonic() - began) * (1 - share) / (share - first_share)

    def cancel(self) -> None:
        self._cancel.set()
        if self._claim.acquire(blocking=False):
            self._end(TaskState.CANCELLED)

    def run(self) -> None:
        if not self._claim.acquire(blocking=False):
            return
        self.progress, self.state = Progress(0, "Starting"), self.working_state
        state = TaskState.FAILED
        try:
            self.outcome, state = self._work(self._publish), TaskState.FINISHED
        except _Cancelled:
            state = TaskState.CANCELLED
        except InputError as error:
            self.error = str(error)
        except MemoryError:
            self.error = "The computer ran out of memory. Fit fewer sites, or run one fit at a time."
        except Exception as error:
            if isinstance(error, RuntimeError) and "shutdown" in str(error):  # an ending process starts no threads
                state = TaskState.INTERRUPTED
                return
            log.exception("A background task failed")
            self.error = f"{type(error).__name__}: {error}"
        finally:
            self._end(state)

    def _end(self, state: TaskState) -> None:
        self.state = state
        self.ended.set()

    def _publish(self, progress: Progress) -> None:
        if self._cancel.is_set():
            raise _Cancelled
        if self._pace is None and progress.share > 0:
            self._pace = time.monotonic(), progress.share
        self.progress = progress
