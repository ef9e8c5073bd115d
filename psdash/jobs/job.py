"""One fit's life. Its worker only replaces attributes, so that any thread may read them at any time."""

import logging
import threading
import time
from collections.abc import Mapping
from dataclasses import replace
from enum import StrEnum
from typing import Any

from psdash.core.analysis.outcome import Outcome, analyse
from psdash.core.data.survey import Survey
from psdash.core.errors import InputError
from psdash.core.methods.method import Progress
from psdash.core.methods.table import finish, start

log = logging.getLogger(__name__)

# The rest of the time goes on the verdict and the maps.
FITTING_SHARE = 0.75
LEAST_SHARE_FOR_ESTIMATE = 0.08


class State(StrEnum):
    QUEUED = "Queued"
    RUNNING = "Running"
    FINISHED = "Finished"
    CANCELLED = "Cancelled"
    FAILED = "Failed"


class _Cancelled(Exception):
    pass


class Job:
    def __init__(self, number: int, survey: Survey, method: str, settings: Mapping[str, Any]) -> None:
        """Raises `InputError` for a request that cannot be met."""
        self.number, self.survey, self.method = number, survey, method
        self.state = State.QUEUED
        self.progress = Progress(0, "Waiting for an earlier fit to end")
        self.outcome: Outcome | None = None
        self.error: str | None = None
        self.seconds = 0.0
        self.ended = threading.Event()
        self._steps = start(survey, method, settings)
        self._cancel = threading.Event()
        self._claim = threading.Lock()  # whoever takes it first, the worker or Cancel, ends the job
        self._pace: tuple[float, float] | None = None  # the time and share when the work proper began

    @property
    def active(self) -> bool:
        return self.state in (State.QUEUED, State.RUNNING)

    @property
    def seconds_left(self) -> float | None:
        if self.state != State.RUNNING or self._pace is None:
            return None
        began, first_share = self._pace
        share = self.progress.share
        if share - first_share < LEAST_SHARE_FOR_ESTIMATE:
            return None
        return (time.monotonic() - began) * (1 - share) / (share - first_share)

    def cancel(self) -> None:
        self._cancel.set()
        if self._claim.acquire(blocking=False):
            self._end(State.CANCELLED)

    def run(self) -> None:
        if not self._claim.acquire(blocking=False):
            return
        self.progress, self.state = Progress(0, "Starting"), State.RUNNING
        started, state = time.monotonic(), State.FAILED
        try:
            fit = finish(self._steps, lambda step: self._publish(replace(step, share=FITTING_SHARE * step.share)))
            self.outcome, state = analyse(fit, self._publish_stage), State.FINISHED
        except _Cancelled:
            state = State.CANCELLED
        except InputError as error:
            self.error = str(error)
        except MemoryError:
            self.error = "The computer ran out of memory. Fit fewer sites, or run one fit at a time."
        except Exception as error:
            log.exception("Fit %d failed", self.number)
            self.error = f"{type(error).__name__}: {error}"
        finally:
            self.seconds = time.monotonic() - started
            self._end(state)

    def _end(self, state: State) -> None:
        self.state = state
        self.ended.set()

    def _publish(self, progress: Progress) -> None:
        if self._cancel.is_set():
            raise _Cancelled
        if self._pace is None and progress.share > 0:
            self._pace = time.monotonic(), progress.share
        self.progress = progress

    def _publish_stage(self, share: float, stage: str) -> None:
        self._publish(replace(self.progress, share=FITTING_SHARE + (1 - FITTING_SHARE) * share, message=stage))
