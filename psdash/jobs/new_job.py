"""A fit that runs here."""

import time
from contextlib import suppress
from dataclasses import replace

from numpy.linalg import LinAlgError

from psdash.core.analysis.fitting import fit_and_check, share_until_checked
from psdash.core.analysis.outcome import Outcome, analyse
from psdash.core.analysis.verdict import first_answer
from psdash.core.errors import InputError
from psdash.core.methods.table import METHODS
from psdash.core.posterior.fit import Fit
from psdash.jobs.job import Job, Publish
from psdash.jobs.record import Record
from psdash.jobs.request import Request
from psdash.jobs.task import TaskState
from psdash.jobs.workspace import FitFolder


class NewJob(Job):
    def __init__(
        self, number: int, request: Request, shelf: FitFolder | None, project: str = "", name: str = ""
    ) -> None:
        """Makes the job, or raises `InputError` for a request that cannot be met."""
        self._request, self._interrupted = request.settled(), False
        super().__init__(
            Record.of(number, request.method, request.survey, project, self._request.settings).named(name), shelf
        )
        if shelf:
            shelf.hold()
        self.keep()

    def request(self) -> Request:
        return self._request

    @property
    def seconds_left(self) -> float | None:
        """A sampler that converges at once still has its checks and maps to make."""
        if (at_this_pace := super().seconds_left) is None:
            return None
        method = METHODS[self.method]
        share_of_the_rest = min(1, (1 - self.progress.share) / (1 - method.own_share))
        return max(at_this_pace, share_of_the_rest * method.least_seconds_after)

    def interrupt(self) -> None:
        """Stops it as the server's death would: unlike a cancelled fit, it stays in the workspace."""
        self._interrupted = True
        self.cancel()

    def _make_outcome(self, publish: Publish) -> Outcome:
        started, checked = time.monotonic(), share_until_checked(self.method)

        def publish_stage(share: float, stage: str) -> None:
            publish(replace(self.progress, share=share, message=stage).within(checked, 1))

        def give_first_answer(fit: Fit) -> None:
            # The verdict makes the same mean again, and reports any failure once the fit is safely kept.
            with suppress(InputError, LinAlgError, MemoryError):
                self.first_answer = first_answer(fit, lambda share: publish(self.progress))

        fit = fit_and_check(*self._request, lambda step: publish(step.within(0, checked)), give_first_answer)
        self._keep_fit(fit, time.monotonic() - started)  # now, since the verdict and the maps can be made again
        outcome = analyse(fit, publish_stage)
        self._keep_fit(fit, time.monotonic() - started)
        return outcome

    def _keep_fit(self, fit: Fit, seconds: float) -> None:
        with self._disk:
            self.fit, self.record = fit, self.record.finished(fit)._replace(seconds=seconds)
            self.keep()

    def _end(self, state: TaskState) -> None:
        self._interrupted |= state == TaskState.INTERRUPTED
        with self._disk:
            if state == TaskState.CANCELLED and not self._interrupted:
                self.fit = None
            if self.fit is None and not self._interrupted:
                with suppress(InputError):
                    self.clear_shelf()
            if self.shelf:
                self.shelf.release()
        super()._end(state)
