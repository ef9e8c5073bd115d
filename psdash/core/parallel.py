"""The threads that numerical work runs on."""

import os
import queue
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")

_blas_lock = threading.Lock()
_blas_users = 0
_blas_limit: Any = None


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _thread_pools() -> ThreadpoolController:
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


@contextmanager
def workers(threads: int | None = None) -> Iterator[ThreadPoolExecutor]:
    """A pool that drops its waiting work when the block is left early."""
    _keep_freed_memory()
    pool = ThreadPoolExecutor(threads or core_count(), thread_name_prefix="psdash-worker")
    with single_threaded_blas():
        try:
            yield pool
        finally:
            pool.shutdown(cancel_futures=True)


def parallel_map(
    function: Callable[[Item], Result], items: Iterable[Item], on_each: Callable[[], None], threads: int | None = None
) -> list[Result]:
    """Results in order. `on_each` is called as they arrive, and may raise to stop the rest."""
    results = []
    with workers(threads) as pool:
        for result in pool.map(function, items):
            results.append(result)
            on_each()
    return results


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
