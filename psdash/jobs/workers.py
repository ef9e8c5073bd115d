"""The threads that run every user's tasks."""

import threading
from collections import Counter
from enum import Enum, auto
from typing import Any

from psdash.jobs.task import Task

FITS_AT_ONCE = 2


class Lane(Enum):
    """Each has threads of its own, so that what the analyst is waiting for never queues behind the fits."""

    FITS = auto()
    ANSWERS = auto()
    DESIGNS = auto()
    FILES = auto()
    OPENING = auto()
    READING = auto()
    EXPLORING = auto()
    STUDIES = auto()


class Workers:
    """The threads that run tasks. They are daemons, so a running fit never holds up the end of the process."""

    def __init__(self, fits_at_once: int = FITS_AT_ONCE) -> None:
        self._queues = {lane: _FairQueue() for lane in Lane}
        for lane, waiting in self._queues.items():
            for _ in range(fits_at_once if lane == Lane.FITS else 1):
                threading.Thread(target=waiting.work, name="psdash-job", daemon=True).start()

    def enqueue(self, task: Task[Any], lane: Lane, owner: object) -> None:
        self._queues[lane].put(task, owner)


class _FairQueue:
    """Owners take turns, so that one with twenty tasks does not keep the others waiting for all of them."""

    def __init__(self) -> None:
        self._waiting: list[tuple[Task[Any], object]] = []
        self._last_turn, self._turns, self._changed = Counter[object](), 0, threading.Condition()

    def put(self, task: Task[Any], owner: object) -> None:
        with self._changed:
            self._waiting.append((task, owner))
            self._changed.notify()

    def work(self) -> None:
        while True:
            self._next().run()

    def _next(self) -> Task[Any]:
        with self._changed:
            self._changed.wait_for(lambda: self._waiting)
            self._waiting.remove(entry := min(self._waiting, key=lambda each: self._last_turn[each[1]]))
            self._last_turn[entry[1]] = self._turns = self._turns + 1
            return entry[0]
