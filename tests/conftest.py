import gc
import json
import os
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from hypothesis import settings

import psdash
from psdash.core import parallel
from psdash.core.inference.mcmc import runner
from psdash.core.methods.table import METHODS
from psdash.core.model.axes import AXES
from psdash.core.model.kernels.table import CORRELATION_FUNCTIONS
from tests.helpers import EACH_METHOD, JOINT, fit_quickly, scaled_survey, unavailable

settings.register_profile("seeded", derandomize=True, max_examples=25, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    """Otherwise a thirteenth of the time goes in searching the imported libraries for garbage, again and again."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(scope="session", autouse=True)
def _no_real_workspace(tmp_path_factory):
    """Neither a test nor a process that it starts may touch the user's own fits."""
    with pytest.MonkeyPatch.context() as environment:
        environment.setenv("PSDASH_WORKSPACE", str(tmp_path_factory.mktemp("workspace")))
        yield


@pytest.fixture(autouse=True)
def _one_thread_if_slow(request, monkeypatch):
    """The test runner's processes already fill the cores. The quick tests and the servers keep their threads."""
    if request.node.get_closest_marker("slow"):
        monkeypatch.setattr(parallel, "core_count", lambda: 1)


@pytest.fixture
def no_wait_for_r_hat(monkeypatch):
    """Chains stop at their target of effective draws, for a test that judges them by a known answer."""
    monkeypatch.setattr(runner, "MOST_R_HAT", 1.05)


@pytest.fixture(scope="session")
def data():
    """Real surveys, which belong to others and so live outside the repository."""
    folder = Path(os.environ.get("PSDASH_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not (folder / "galicia").is_dir():
        unavailable(f"The real surveys are not in {folder}. Set PSDASH_TEST_DATA; see docs/development.md.")
    return folder


@pytest.fixture(scope="session")
def reference():
    return json.loads((Path(__file__).parent / "reference.json").read_text("utf-8"))


@pytest.fixture(scope="session")
def galicia(data):
    return scaled_survey(data / "galicia" / "points_1997.csv", transform="log")


@pytest.fixture(scope="session")
def germany(data):
    return scaled_survey(data / "sic2004" / "train.csv", value="dayx")


@pytest.fixture
def table():
    """30 sites on ground that is neither square nor near the origin, which catches swapped axes."""
    rng = np.random.default_rng(0)
    x, y = rng.uniform(500_000, 540_000, 30).round(), rng.uniform(4_700_000, 4_720_000, 30).round()
    zinc = np.exp(1 + np.sin(x / 6000) * np.cos(y / 7000) + rng.normal(0, 0.2, 30)).round(2)
    return pd.DataFrame({"x": x, "y": y, "zinc": zinc})


@pytest.fixture(scope="session")
def example_fit():
    return psdash.fit(psdash.example_survey(), "exact", seed=1)


def _brief_fit(name):
    method, *more = name.split()
    return partial(fit_quickly, method=method, **({"link": "log"} | JOINT if more else {}))


@pytest.fixture(params=[*EACH_METHOD, pytest.param("discrete with the log link", marks=pytest.mark.slow)])
def fit_briefly(request):
    """Each method in turn."""
    return _brief_fit(request.param)


@pytest.fixture(params=["kriging", "laplace", "robust", "exact", pytest.param("two-field", marks=pytest.mark.slow)])
def fit_each_kind(request):
    """A method for each kind of posterior, to test what comes after a fit. The other methods make the same kinds."""
    return _brief_fit(request.param)


@pytest.fixture
def manual_folder(tmp_path, monkeypatch):
    """An empty folder to run the manual's examples in. Rows that they add to psdash's tables do not stay.

    Their chains are short and their cells few, since what is tested is that they run.
    """
    monkeypatch.chdir(tmp_path)
    for method in METHODS.values():
        if "target_ess" in method.settings.declared():
            monkeypatch.setattr(method.settings.param.target_ess, "default", 100)
            monkeypatch.setattr(method.settings.param.chains, "default", 2)
        if "grid" in method.settings.declared():
            monkeypatch.setattr(method.settings.param.grid, "default", 12)
    with patch.dict(METHODS), patch.dict(AXES), patch.dict(CORRELATION_FUNCTIONS):
        yield
