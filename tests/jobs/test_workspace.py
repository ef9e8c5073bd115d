import errno
import os
import subprocess
import sys

import pytest

import psdash
from psdash.core.data.files import File
from psdash.jobs.pool import JobPool
from psdash.jobs.task import TaskState
from psdash.jobs.workspace import Workspace
from tests.helpers import ENDLESS, saved_fit, wait_until


@pytest.fixture
def start(tmp_path):
    """Each call stands for a server that starts on the same workspace."""
    pools = []

    def start():
        pools.append(JobPool(workspace=Workspace(tmp_path / "workspace")))
        return pools[-1]

    yield start
    for pool in pools:
        pool.stop(60)


@pytest.fixture
def survey():
    return psdash.load(saved_fit("kriging")).survey


def ended(job):
    assert job.ended.wait(180)
    return job


def upload(pool, name="kriging"):
    return pool.add_saved(File(f"{name}.nc", saved_fit(name).read_bytes()))


def listed(pool):
    return [(job.number, job.record.name or job.method, job.state) for job in pool.jobs]


def test_fits_come_back_with_their_names_and_results_and_deleted_ones_do_not(start, survey, tmp_path):
    pool = start()
    doomed, job = upload(pool, "exact"), ended(pool.submit(survey, "kriging", {}))
    job.rename(" ../<b>north\n</b> ")
    pool.delete(doomed)
    later = start()
    assert listed(later) == [(2, "../<b>north </b>", TaskState.FINISHED)]
    later.open(later.jobs[0])
    assert str(ended(later.jobs[0]).outcome.verdict) == str(job.outcome.verdict)
    assert upload(later).number == 3
    assert {path.name for path in tmp_path.glob("workspace/*/*")} == {"fit.nc", "record.json"}


def test_an_interrupted_fit_runs_again_with_its_seed_and_a_cancelled_one_is_forgotten(start, survey):
    pool = start()
    first, second = (pool.submit(survey, "exact", ENDLESS) for _ in range(2))
    waiting = pool.submit(survey, "kriging", {})
    assert start().jobs == (), "another server leaves alone what this one is at work on"
    waiting.interrupt()
    second.cancel()
    ended(second)
    pool.stop(60)
    later = start()
    assert listed(later) == [(1, "exact", TaskState.INTERRUPTED), (3, "kriging", TaskState.INTERRUPTED)]
    assert later.jobs[0].request().settings == first.request().settings
    assert ended(later.run_again(later.jobs[1])).fit.settings == waiting.request().settings
    assert listed(start()) == [(1, "exact", TaskState.INTERRUPTED), (3, "kriging", TaskState.FINISHED)]


def test_a_full_disk_is_reported_and_the_fit_can_be_saved_later(start, survey, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    pool = start()
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        job = ended(pool.submit(survey, "kriging", {}))
    assert (job.state, pool.finished_fits(), start().jobs) == (TaskState.FINISHED, [job.fit], ())
    assert "cannot be written to: No space left" in pool.workspace.refusal(job.disk_error)
    job.keep()
    assert job.disk_error is None
    assert start().finished_fits()[0].summary().equals(job.fit.summary())


def test_a_workspace_that_cannot_be_made_costs_no_fit(start, survey, tmp_path):
    (tmp_path / "workspace").write_text("a file")
    pool = start()
    assert "a file has its name" in pool.workspace.trouble()
    job = ended(pool.submit(survey, "kriging", {}))
    assert job.outcome and job.disk_error
    pool.delete(job)
    assert pool.jobs == ()


def test_damage_to_one_fit_harms_no_other(start):
    pool = start()
    no_record, cut_short, whole = (upload(pool).shelf.folder for _ in range(3))
    (no_record / "record.json").write_text("[")
    (cut_short / "fit.nc").write_bytes((whole / "fit.nc").read_bytes()[:5000])
    later = start()
    assert [job.shelf.folder for job in later.jobs] == [cut_short, whole, no_record]
    with pytest.warns(UserWarning, match="Fit 2 is left out"):
        assert len(later.finished_fits()) == 2
    later.open(later.jobs[0])
    assert "fit.nc' is damaged: it is cut short" in ended(later.jobs[0]).error


def test_a_process_that_dies_lets_go_of_its_fit(start, tmp_path):
    shelf = upload(start()).shelf
    hold = "import filelock, sys; (lock := filelock.FileLock(sys.argv[1])).acquire(); print(flush=True); input()"
    command = [sys.executable, "-c", hold, str(shelf.folder / "running.lock")]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        other.stdout.readline()
        assert start().jobs == ()
        other.kill()
    assert len(wait_until(lambda: start().jobs)) == 1
