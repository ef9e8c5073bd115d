import os
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.spatial.distance import cdist
from scipy.special import gamma, kv

import psdash
from psdash.core.methods.table import METHODS

INPUTS = Path(__file__).parent / "inputs"
BRIEF = {"warmup": 60, "max_draws": 100, "chains": 2}
QUICK = BRIEF | {"grid": 8, "seed": 1, "max_iterations": 60}
ENDLESS = {"target_ess": 10**6, "max_draws": 10**7}


def unavailable(reason):
    """A skip on a contributor's machine, and a failure in CI."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def scaled_survey(path, **options):
    """As the papers have it: in units of 100 km, on the sites' bounding box."""
    table = pd.read_csv(path)
    table[["x", "y"]] /= 1e5
    return psdash.read_survey(table, "bbox", crs="local", **options)


def matern(first, second, phi, kappa=0.5):
    """Straight from the formula, sharing nothing with the package."""
    u = cdist(first, second) / phi
    if kappa == 0.5:
        return np.exp(-u)
    with np.errstate(invalid="ignore"):
        return np.where(u < 1e-40, 1.0, u**kappa * kv(kappa, u) / (2 ** (kappa - 1) * gamma(kappa)))


def known_to(method, settings):
    return {name: value for name, value in settings.items() if name in METHODS[method].settings.declared()}


def fit_quickly(survey, method, **settings):
    """For tests that need neither converged chains, nor a fine grid, nor the checks of the model."""
    return psdash.fit(survey, method, **known_to(method, QUICK) | {"check_model": False} | settings)


def failed_checks(fit):
    return {check.check: check.advice for check in fit.findings if not check.passed}


def noted(survey, *phrases):
    return any(all(phrase in note for phrase in phrases) for note in survey.notes)


def wait_until(condition, seconds=180):
    """The limit only turns a hang into a failure."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition was never met"
        time.sleep(0.05)
    return result


def assert_means_match(summary, published, names):
    for name in names:
        assert abs(summary["estimate"][name] - published[name]["mean"]) < 0.3 * published[name]["sd"], name


def strip_survey(seed=1, n=25):
    """On ground that is neither square nor near the origin, which catches swapped axes."""
    return psdash.simulate(n, region=shapely.box(200, 300, 202, 301), phi=0.3, grid=40, seed=seed)[0]


def dense_posterior(places, noise, targets, theta, kappa=0.5):
    """Ordinary kriging's weights and covariance, from its bordered system."""
    inner = theta["sigma2"] * matern(places, places, theta["phi"], kappa) + np.diag(np.broadcast_to(noise, len(places)))
    system = np.block([[inner, np.ones((len(places), 1))], [np.ones(len(places)), 0]])
    right = np.vstack([theta["sigma2"] * matern(places, targets, theta["phi"], kappa), np.ones(len(targets))])
    weights = np.linalg.solve(system, right)
    return weights[:-1], theta["sigma2"] * matern(targets, targets, theta["phi"], kappa) - right.T @ weights


def cells_of(surface):
    """The places and values of a surface's cells in the region."""
    table = surface.to_series().dropna().reset_index()
    return table[["x", "y"]].to_numpy(), table[surface.name].to_numpy()


def saved_fit(name):
    """A small fit of 14 simulated sites, which is quicker to load than to make."""
    return Path(__file__).parent / "saved_fits" / "version-1" / f"{name}.nc"
