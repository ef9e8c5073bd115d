"""Where the fits of a study or a cross-validation run: in local processes, on a Dask cluster, or any executor."""

import os
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Executor, Future, wait
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, nullcontext, suppress
from importlib.metadata import version
from itertools import islice
from typing import Any, TypeVar

import loky
import psutil

from psdash.core.errors import InputError
from psdash.core.parallel import core_count, on_one_core

Item = TypeVar("Item")
Result = TypeVar("Result")

MOST_SUBMITTED = 1000
SECONDS_BETWEEN_TICKS = 0.25
SECONDS_TO_CONNECT = 10
# loky would take the memory of one large fit for a leak.
NO_RESTARTS = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e10"}


class _OwnProcesses(loky.ProcessPoolExecutor):
    """Unlike the standard library's, loky's processes do not run the user's script again, and can be killed."""


@contextmanager
def chosen_executor(executor: Any, scheduler: str | None, workers: int | None) -> Iterator[Executor]:
    """The executor that one of these three arguments asks for.

    By default there is a process for each core. A caller's executor is left running.
    """
    if sum(each is not None for each in (executor, scheduler, workers)) > 1:
        raise InputError("Give only one of executor, scheduler and workers.")
    if executor is not None:
        if not isinstance(executor, Executor):
            raise InputError("The executor must be a concurrent.futures.Executor, such as client.get_executor().")
        yield executor
    else:
        with _local(workers) if scheduler is None else _on_dask(scheduler) as made:
            yield made


def executor_if_asked(
    executor: Any, scheduler: str | None, workers: int | None
) -> AbstractContextManager[Executor | None]:
    """An executor only if the caller asks for one, for work too short to be worth new processes by default."""
    is_asked = any(each is not None for each in (executor, scheduler, workers))
    return chosen_executor(executor, scheduler, workers) if is_asked else nullcontext()


@contextmanager
def _local(workers: int | None) -> Iterator[Executor]:
    if not (workers is None or (isinstance(workers, int) and workers >= 1)):
        raise InputError(f"workers cannot be {workers!r}. Give a whole number, at least 1.")
    pool = _OwnProcesses(workers or core_count(), initializer=_end_with, initargs=(os.getpid(),), env=NO_RESTARTS)
    try:
        yield pool
    finally:
        pool.shutdown(kill_workers=True)


def _end_with(parent: int) -> None:
    """A server that is killed would leave its workers behind."""

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _on_dask(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError("A scheduler needs Dask. In psdash's folder, run: pip install '.[dask]'") from error
    with ExitStack() as stack:
        try:
            client = stack.enter_context(closing(Client(address, timeout=SECONDS_TO_CONNECT, set_as_default=False)))
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at '{address}'. Start one with 'dask scheduler', and give the address "
                "that it prints, such as tcp://127.0.0.1:8786."
            ) from error
        versions = client.run(version, "psdash", on_error="return")
        if others := [worker for worker, found in versions.items() if found != version("psdash")]:
            raise InputError(f"The Dask worker {others[0]} lacks psdash {version('psdash')}. Install it there.")
        if not versions:
            warnings.warn(f"The scheduler at {address} has no workers yet. The fits wait for one.", stacklevel=2)
        yield client.get_executor(pure=False)


def as_they_end(
    executor: Executor, work: Callable[[Item], Result], items: Iterable[Item], tick: Callable[[], None]
) -> Generator[tuple[Item, Future[Result]], None, None]:
    """`tick` is called while waiting, and may raise to stop. Close it, so that what has not begun is withdrawn."""
    waiting, pending = iter(items), dict[Future[Result], Item]()
    try:
        while True:
            for item in islice(waiting, MOST_SUBMITTED - len(pending)):
                pending[executor.submit(_alone, work, item)] = item
            if not pending:
                return
            wait(pending, SECONDS_BETWEEN_TICKS, FIRST_COMPLETED)
            for future in [each for each in pending if each.done()]:
                if isinstance(error := future.exception(), BrokenExecutor | CancelledError):
                    raise error
                yield pending.pop(future), future
            tick()
    except (BrokenExecutor, CancelledError) as error:
        raise InputError(
            "The workers were lost: they ran out of memory or were stopped, or the scheduler went away. Run it "
            "again, with fewer workers if memory is short."
        ) from error
    finally:
        if not isinstance(executor, _OwnProcesses):  # those are killed next, which fails on a cancelled future
            for future in pending:
                future.cancel()


def _alone(work: Callable[[Item], Result], item: Item) -> Result:
    with on_one_core():
        return work(item)
