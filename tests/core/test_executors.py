import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress

import pandas as pd
import psutil
import pytest
from distributed import Client

import psdash
from psdash.cli import main
from psdash.core import executors
from tests.browser.driver import free_port, listening
from tests.helpers import SMALL_STUDY, fit_quickly, scores_of, strip_survey, wait_until

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def cluster(tmp_path):
    """A scheduler's address, and the processes of its two workers."""
    port, worker_ports = free_port(), [free_port(), free_port()]
    address, dask = f"tcp://127.0.0.1:{port}", [sys.executable, "-m", "dask"]
    with ExitStack() as stack:

        def started(arguments, port):
            return stack.enter_context(listening(tmp_path / f"{port}.log", [*dask, *arguments, *LOOPBACK], port))

        started(["scheduler", "--port", str(port)], port)
        alone = ["--no-nanny", "--nthreads", "1", "--local-directory", str(tmp_path)]
        workers = [started(["worker", address, "--worker-port", str(each), *alone], each) for each in worker_ports]
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2)
        yield address, workers


@pytest.mark.slow
def test_dask_gives_the_local_result_even_if_a_worker_is_killed(cluster, tmp_path, capsys):
    address, workers = cluster
    request = {"methods": ["laplace", "kriging"], "surveys": 6, "settings": {"grid": 6}, **SMALL_STUDY}
    killed_at = []

    def kill_one(share):
        if share > 0 and not killed_at:
            workers[0].kill()
            killed_at.append(share)

    remote = psdash.study(**request, scheduler=address, progress=kill_one)
    assert killed_at[0] < 1 and wait_until(lambda: workers[0].poll() is not None) and workers[1].poll() is None
    assert remote.summary()["failed"].sum() == 0
    with ThreadPoolExecutor(1) as here:
        local = psdash.study(**request, executor=here)
    pd.testing.assert_frame_equal(scores_of(remote), scores_of(local), check_exact=True)

    fit = fit_quickly(strip_survey(), "laplace")
    fit.save(tmp_path / "fit.nc")
    assert main(["cross-validate", str(tmp_path / "fit.nc"), "--folds", "3", "--scheduler", address, "--json"]) == 0
    printed = pd.DataFrame(json.loads(capsys.readouterr().out)["scores"]).T
    assert printed["crps"].tolist() == psdash.cross_validate(fit.survey, [fit], 3)["crps"].tolist()


@pytest.mark.slow
def test_cross_validation_does_not_depend_on_the_executor():
    survey = psdash.with_covariates(strip_survey(), trend="linear")
    fits = [fit_quickly(survey, method) for method in ("laplace", "bayes-kriging")]
    alone = psdash.cross_validate(survey, fits, 3)
    with ThreadPoolExecutor(2) as threads:
        for where in ({"executor": threads}, {"workers": 1}):
            pd.testing.assert_frame_equal(psdash.cross_validate(survey, fits, 3, **where), alone, check_exact=True)


def test_a_process_that_dies_is_reported():
    with executors.chosen_executor(None, None, 1) as executor, pytest.raises(psdash.InputError, match="were lost"):
        list(executors.as_they_end(executor, os._exit, [1], lambda: None))


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    monkeypatch.setattr(executors, "SECONDS_TO_CONNECT", 0.3)
    with pytest.raises(psdash.InputError, match="No Dask scheduler answers"):
        psdash.study(scheduler=f"tcp://127.0.0.1:{free_port()}")
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(psdash.InputError, match="needs Dask"):
        psdash.study(scheduler="tcp://127.0.0.1:1")


@pytest.mark.slow
def test_workers_end_when_their_parent_is_killed(tmp_path):
    command = [
        sys.executable,
        "-m",
        "psdash",
        "study",
        "--surveys",
        "5000",
        "--workers",
        "1",
        "-o",
        tmp_path / "s.jsonl",
    ]
    with subprocess.Popen([*command, "--methods", "kriging"], stderr=subprocess.DEVNULL) as parent:
        try:
            wait_until(lambda: (tmp_path / "s.jsonl").exists() and psdash.load_study(tmp_path / "s.jsonl").records)
            children = psutil.Process(parent.pid).children()
        finally:
            parent.kill()

    def has_ended(process):
        with suppress(psutil.NoSuchProcess):
            return process.status() == psutil.STATUS_ZOMBIE
        return True

    assert children and wait_until(lambda: all(map(has_ended, children)))
