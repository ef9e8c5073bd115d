"""Simulation studies of covariates and of the two-field model, for `make test-long`."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import ndimage

import psdash
from tests.helpers import matern, read_as_measured, survey_along_a_covariate

pytestmark = pytest.mark.study

SHORT = {"grid": 20, "chains": 2, "warmup": 20, "max_draws": 120, "check_model": False}
COARSE, FINE = 50, 300
SCENARIOS = {"i": (250, 0, 0.2), "ii": (250, 1, 0.2), "iii": (250, 1, 0.5), "iv": (500, 1, 0.2)}


@cache
def root_of(rho):
    nodes = np.mgrid[:COARSE, :COARSE].reshape(2, -1).T / (COARSE - 1)
    return np.linalg.cholesky(matern(nodes, nodes, rho / (2 * 2**0.5), 2.0) + 1e-8 * np.eye(COARSE**2))


def papers_survey(n, a, rho, seed):
    """Pati, Reich and Dunson's: two Matérn fields of smoothness 2 and variance 1, and noise of variance 1."""
    rng = np.random.default_rng(seed)
    draws = (root_of(rho) @ rng.standard_normal((COARSE**2, 2))).T.reshape(2, COARSE, COARSE)
    xi, eta = (ndimage.zoom(each, FINE / COARSE).ravel() for each in draws)
    signal, chosen = eta + a * xi, rng.choice(FINE**2, n, p=np.exp(xi) / np.exp(xi).sum())
    pixels = np.mgrid[:FINE, :FINE].reshape(2, -1).T
    table = pd.DataFrame((pixels[chosen] + rng.random((n, 2))) / FINE, columns=["x", "y"])
    table["value"] = signal[chosen] + rng.standard_normal(n)
    scored = (pixels % 10 == 5).all(axis=1)
    return (
        read_as_measured(table, shapely.box(0, 0, 1, 1), crs="local"),
        (pixels[scored] + 0.5) / FINE,
        signal[scored],
    )


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_the_papers_scenarios(scenario):
    rows, smooth = [], {"covariance": "matern", "kappa": 2, "check_model": False}
    for seed in range(25):
        survey, places, truth = papers_survey(*SCENARIOS[scenario], seed)
        for method, more in {"kriging": {}, "plug-in": {}, "two-field": SHORT | {"kappa_sampling": 2}}.items():
            fit = psdash.fit(survey, method, seed=seed, **smooth | more)
            mapped = fit.predict(places, noise=False)
            errors, covered = mapped["mean"] - truth, (mapped["lower"] < truth) & (truth < mapped["upper"])
            rows.append([method, np.mean(errors**2), errors.mean(), covered.mean(), fit.favours in ("high", "low")])
    scores = pd.DataFrame(rows, columns=["method", "mse", "bias", "coverage", "power"]).groupby("method")
    print(f"\nScenario {scenario}", scores.agg(["mean", "sem"]).round(3).to_string(), sep="\n")
    ours, kriged = (scores.mean().loc[method] for method in ("two-field", "kriging"))
    if SCENARIOS[scenario][1]:
        assert ours["mse"] < kriged["mse"] and abs(ours["bias"]) < abs(kriged["bias"])
    else:
        assert ours["mse"] < 1.05 * kriged["mse"]


def test_sites_that_follow_a_covariate_pass_for_preferential_without_it():
    rows = []
    for seed in range(40):
        survey = survey_along_a_covariate(seed, 100)
        for case, each in {"with": survey, "without": psdash.with_covariates(survey)}.items():
            beta = psdash.fit(each, "laplace", grid=16, check_model=False).summary().loc["beta"]
            rows.append([case, beta["estimate"], not (beta["lower"] > 0 or beta["upper"] < 0)])
    found = pd.DataFrame(rows, columns=["case", "beta", "covers_zero"]).groupby("case")
    found = found.agg({"beta": "median", "covers_zero": "mean"})
    print("", found.round(3), sep="\n")
    assert found["covers_zero"]["with"] >= 0.85 and found["covers_zero"]["without"] <= 0.1
