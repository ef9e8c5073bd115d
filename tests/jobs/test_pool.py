import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_info

import psdash
from psdash.core.analysis import fitting
from psdash.core.methods.method import Progress
from psdash.core.methods.table import METHODS, rough_seconds
from psdash.core.parallel import single_threaded_blas
from psdash.jobs.pool import JobPool
from psdash.jobs.task import Task, TaskState
from psdash.jobs.workers import Lane, Workers
from tests.helpers import BRIEF, ENDLESS, wait_until


@pytest.fixture
def pool():
    pool = JobPool()
    yield pool
    pool.stop(60)


@pytest.fixture
def survey(table):
    return psdash.read_survey(table, transform="log")


def ended(job):
    assert job.ended.wait(180)
    return job


def test_a_job_gives_what_a_direct_call_gives(pool, survey):
    job = ended(pool.submit(survey, "exact", {"seed": 2, **BRIEF}))
    assert (job.state, job.progress.share) == (TaskState.FINISHED, 1)
    assert job.outcome.fit.summary().equals(psdash.fit(survey, "exact", seed=2, **BRIEF).summary())


def test_blas_is_held_to_one_thread_whichever_thread_asks():
    def limits():
        with single_threaded_blas():
            return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}

    with ThreadPoolExecutor(1) as first, ThreadPoolExecutor(1) as second:
        assert first.submit(limits).result() | second.submit(limits).result() | limits() <= {1}


def test_two_run_at_once_and_the_rest_wait_their_turn(pool, survey):
    first, second, third, fourth = (pool.submit(survey, "exact", ENDLESS) for _ in range(4))
    wait_until(lambda: first.progress.traces and second.progress.traces)
    assert [job.state for job in pool.jobs] == [
        TaskState.RUNNING,
        TaskState.RUNNING,
        TaskState.QUEUED,
        TaskState.QUEUED,
    ]
    third.cancel()
    assert third.state == TaskState.CANCELLED
    first.cancel()
    assert (ended(first).state, first.outcome) == (TaskState.CANCELLED, None)
    wait_until(lambda: fourth.progress.traces)
    assert (second.state, third.progress.traces) == (TaskState.RUNNING, {})


def test_the_time_left_is_estimated_while_it_runs(pool, survey):
    job = pool.submit(survey, "exact", {"target_ess": 3000})
    assert wait_until(lambda: job.seconds_left) > 0


def test_a_failure_shows_its_cause_and_harms_nothing_else(survey, monkeypatch):
    def broken(survey, settings):
        yield Progress(0.1, "Working")
        raise FloatingPointError("overflow in the kernel")

    monkeypatch.setitem(METHODS, "exact", replace(METHODS["exact"], run=broken))
    pool = JobPool(workers=Workers(1))
    failing, next_one = pool.submit(survey, "exact", {}), pool.submit(survey, "kriging", {})
    assert (ended(failing).state, failing.error) == (TaskState.FAILED, "FloatingPointError: overflow in the kernel")
    assert ended(next_one).state == TaskState.FINISHED
    next_one.cancel()
    assert next_one.state == TaskState.FINISHED


def test_a_bad_request_is_refused_before_it_is_queued(pool, survey):
    with pytest.raises(psdash.InputError, match="chains"):
        pool.submit(survey, "exact", {"chains": 0})
    assert pool.jobs == ()


def test_users_take_turns():
    workers, order, gate = Workers(1), [], threading.Event()
    workers.enqueue(Task(lambda publish: gate.wait()), Lane.FITS, "first")
    for owner in ("first", "first", "first", "second", "second"):
        workers.enqueue(last := Task(lambda publish, owner=owner: order.append(owner)), Lane.FITS, owner)
    gate.set()
    ended(last)
    assert order[:3] == ["second", "first", "second"]


def test_the_first_answer_comes_before_the_checks_and_is_the_verdicts(pool, survey, monkeypatch):
    may_check, check = threading.Event(), fitting.with_model_checks
    monkeypatch.setattr(fitting, "with_model_checks", lambda *given: may_check.wait(180) and check(*given))
    job = pool.submit(survey, "laplace", {"grid": 8})
    assert wait_until(lambda: job.first_answer)
    assert job.active
    may_check.set()
    assert ended(job).outcome.verdict.to_report.startswith(job.first_answer)


def test_the_time_left_grows_when_the_work_turns_out_longer(monkeypatch):
    now, left = [0.0], []
    monkeypatch.setattr("psdash.jobs.task.time", SimpleNamespace(monotonic=lambda: now[0]))

    def work(publish):
        for now[0], progress in (
            (0, Progress(0.1, "")),
            (4, Progress(0.5, "")),
            (8, Progress(0.5, "", overstated=0.3)),
        ):
            publish(progress)
            left.append(task.seconds_left)

    (task := Task(work)).run()
    assert left == [None, pytest.approx(5), pytest.approx(64)]


def test_exact_is_expected_to_be_far_slower_on_a_tight_cluster():
    rng = np.random.default_rng(1)
    even = pd.DataFrame(rng.random((100, 3)), columns=["x", "y", "value"])
    clustered = even.copy()
    clustered.loc[33:, ["x", "y"]] = rng.normal(0.5, 0.02, (67, 2))
    quick, slow = (
        rough_seconds(psdash.read_survey(each, "bbox", crs="local"), "exact", {}) for each in (even, clustered)
    )
    assert slow > 10 * quick
