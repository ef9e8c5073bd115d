"""Every method on real outlines. Run with `make test-long`, which prints the results."""

import warnings

import numpy as np
import pytest

import psdash
from psdash.core.methods.table import METHODS, slow_warning
from tests.helpers import read_as_measured

SURVEYS = {
    "galicia": ("points_1997.csv", {"transform": "log"}),
    "meuse": ("points.csv", {"transform": "log", "value": "zinc"}),
    "ozone": ("points.csv", {}),
}


def read(data, name):
    return read_as_measured(data / name / SURVEYS[name][0], data / name / "boundary.geojson", **SURVEYS[name][1])


@pytest.mark.study
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", SURVEYS)
def test_it_runs_and_a_failed_check_gives_advice(data, name, method):
    survey = read(data, name)
    slow = slow_warning(survey, method, {}) and "chains" in METHODS[method].settings.declared()
    fit = psdash.fit(survey, method, seed=1, **({"chains": 2, "warmup": 100, "max_draws": 30} if slow else {}))
    verdict = psdash.verdict(fit)
    mean = verdict.means["estimate"][method]
    print(f"\n{name}, {method}{', cut short' if slow else ''}: {verdict.headline}; mean {mean:.4g}", *verdict.warnings)
    assert survey.table["value"].min() < mean < survey.table["value"].max()
    assert np.isfinite(fit.summary()["estimate"]).all()
    assert all(check.advice for check in fit.findings if not check.passed)


def test_a_slow_fit_warns_before_it_starts_and_names_a_quick_one(data):
    as_error = warnings.catch_warnings(action="error", category=psdash.SlowFitWarning)
    with as_error, pytest.raises(psdash.SlowFitWarning, match=r"roughly \d+ min on these 694 sites. 'laplace'"):
        psdash.fit(read(data, "ozone"), "exact")
