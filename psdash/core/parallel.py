"""The threads that numerical work runs on."""

import os
import queue
import threading
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache, partial
from importlib import import_module
from typing import Any, Generic, TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")

_blas_lock = threading.Lock()
_blas_users = 0
_blas_limit: Any = None
_this_thread = threading.local()
BATCHES_FOR_EACH_CORE, FEWEST_TO_SPREAD = 4, 8


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _thread_pools() -> ThreadpoolController:
    import_module("scipy.linalg")  # it has a BLAS of its own, and only libraries that are loaded by now are controlled
    return ThreadpoolController()


def _on_a_passing_thread(change_limit: Callable[[], Result]) -> Result:
    """threadpoolctl lets the first thread that sets OpenBLAS's limit own it for life, and ignores all others."""
    results: list[Result] = []
    thread = threading.Thread(target=lambda: results.append(change_limit()))
    thread.start()
    thread.join()
    return results[0]


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Keep BLAS on one thread, so that it neither fights our threads nor changes the rounding.

    The limit is process-wide: the first user sets it and the last one lifts it.
    """
    global _blas_users, _blas_limit
    with _blas_lock:
        if _blas_users == 0:
            _blas_limit = _on_a_passing_thread(lambda: _thread_pools().limit(limits=1, user_api="blas"))
        _blas_users += 1
    try:
        yield
    finally:
        with _blas_lock:
            _blas_users -= 1
            if _blas_users == 0:
                _on_a_passing_thread(_blas_limit.restore_original_limits)


@cache
def _keep_freed_memory() -> None:
    """Freeing one large block teaches glibc to keep smaller ones, so that each new matrix is not paged in afresh."""
    np.empty(30 * 2**20, np.uint8)


def _is_one_of_many() -> bool:
    return getattr(_this_thread, "is_one_of_many", False)


@contextmanager
def on_one_core() -> Iterator[None]:
    """Keeps all the work inside it on one thread, for a worker whose fellows have the other cores."""
    before, _this_thread.is_one_of_many = _is_one_of_many(), True
    try:
        with single_threaded_blas():
            yield
    finally:
        _this_thread.is_one_of_many = before


@contextmanager
def workers(threads: int | None = None) -> Iterator[ThreadPoolExecutor]:
    """A pool that drops its waiting work when the block is left early."""
    _keep_freed_memory()
    shares_the_cores = _is_one_of_many()
    count = 1 if shares_the_cores else threads or core_count()
    marked = partial(setattr, _this_thread, "is_one_of_many", shares_the_cores or count > 1)
    pool = ThreadPoolExecutor(count, "psdash-worker", marked)
    with single_threaded_blas():
        try:
            yield pool
        finally:
            pool.shutdown(cancel_futures=True)


def parallel_map(
    function: Callable[[Item], Result], items: Iterable[Item], on_each: Callable[[], None], threads: int | None = None
) -> list[Result]:
    """Maps a function over items on several threads, and gives the results in order.

    `on_each` is called as they arrive, and may raise to stop the rest.
    """
    results, items = [], list(items)
    with workers(1 if len(items) == 1 else threads) as pool:  # a lone item may spread its own work
        for result in pool.map(function, items):
            results.append(result)
            on_each()
    return results


def spread(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """Maps a function over many small pieces of work.

    They go to all the cores, unless the caller is already one thread of several.
    """
    if len(items) < FEWEST_TO_SPREAD or _is_one_of_many():
        with single_threaded_blas():
            return [function(item) for item in items]
    size = -(-len(items) // (BATCHES_FOR_EACH_CORE * core_count()))
    batches = [items[start : start + size] for start in range(0, len(items), size)]
    done = parallel_map(lambda batch: [function(item) for item in batch], batches, lambda: None)
    return [result for batch in done for result in batch]


class once(Generic[Result]):
    """A cached property that threads wait for and do not repeat.

    The standard one has no lock from Python 3.12, and before that one for all the objects of a class.
    """

    def __init__(self, compute: Callable[[Any], Result]) -> None:
        self._compute, self._name, self.__doc__ = compute, compute.__name__, compute.__doc__

    def __get__(self, owner: Any, kind: type | None = None) -> Result:
        if owner is None:
            return self  # type: ignore[return-value]
        known, lock_name = vars(owner), f"{self._name} lock"
        with known.setdefault(lock_name, threading.Lock()):
            if self._name not in known:
                known[self._name] = self._compute(owner)
        return known[self._name]


class _Abandoned(BaseException):
    """Unwinds a function whose steps nobody reads any more."""


def as_steps(function: Callable[[Callable[[Item], None]], Result]) -> Generator[Item, None, Result]:
    """Turn a function that reports through a callback, as SciPy's optimisers do, into a generator of its reports."""
    reports: queue.SimpleQueue[Any] = queue.SimpleQueue()
    abandoned = threading.Event()

    def report(item: Item) -> None:
        if abandoned.is_set():
            raise _Abandoned
        reports.put(item)

    with workers(1) as pool:
        outcome = pool.submit(function, report)
        outcome.add_done_callback(reports.put)
        try:
            while (item := reports.get()) is not outcome:
                yield item
        finally:
            abandoned.set()
    return outcome.result()
