"""An optimiser's progress: the stage it is at, and the path of its estimates."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from psdash.core.inference.progress import LOG_LIKELIHOOD, Progress


class SearchTrace:
    """Every evaluation of the likelihood calls `tick`, which is also where a cancelled fit stops."""

    def __init__(self, report: Callable[[Progress], None] = lambda progress: None) -> None:
        self._report, self._progress = report, Progress(0, "Starting")
        self._rows: list[Mapping[str, float]] = []
        self.stage("Starting", 0, 1)

    def stage(self, message: str, until: float, usual_ticks: float) -> None:
        """The share done will approach `until`, and be most of the way there after the usual number of ticks."""
        self._from, self._until, self._usual, self._ticks = self._progress.share, until, usual_ticks, 0
        self.say(message)

    def say(self, message: str) -> None:
        self._progress = replace(self._progress, message=message)

    def tick(self) -> None:
        self._ticks += 1
        gone = math.tanh(1.5 * self._ticks / self._usual)
        self._progress = replace(self._progress, share=self._from + max(self._until - self._from, 0) * gone)
        self.repeat()

    def repeat(self) -> None:
        """Inside a long evaluation, a chance to be cancelled."""
        self._report(self._progress)

    def record(self, row: Mapping[str, float]) -> None:
        """The free parameters and the log-likelihood, in the user's units."""
        self._rows.append(row)
        traces = {name: np.array([[each[name] for each in self._rows]]) for name in row}
        self._progress = replace(self._progress, iterations=np.arange(len(self._rows)) + 1, traces=traces)
        self._report(self._progress)

    def record_if_best(self, row: Mapping[str, float]) -> None:
        if not self._rows or row[LOG_LIKELIHOOD] > self._rows[-1][LOG_LIKELIHOOD]:
            self.record(row)
