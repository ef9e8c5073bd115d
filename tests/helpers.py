import os
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.spatial.distance import cdist
from scipy.special import gamma, kv

import psdash
from psdash.core.methods.table import METHODS, fit_unchecked
from psdash.core.model.standard_units import StandardUnits

INPUTS = Path(__file__).parent / "inputs"
BRIEF = {"warmup": 60, "max_draws": 100, "chains": 2}
QUICK = BRIEF | {"grid": 8, "seed": 1, "max_iterations": 60}
# A step of these chains costs more, and goes further.
JOINT = {"warmup": 20, "max_draws": 60}
EACH_METHOD = [pytest.param(name, marks=[pytest.mark.slow] if name == "two-field" else []) for name in METHODS]
SMALL_STUDY = {"n": 20, "grid": 20}
ENDLESS = {"target_ess": 10**6, "max_draws": 10**7}
# For tests that work the result out themselves, from Gaussian values on the scale that they were measured on.
read_as_measured = partial(psdash.read_survey, transform=None)


def unavailable(reason):
    """A skip on a contributor's machine, and a failure in CI."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def scaled_survey(path, **options):
    """As the papers have it: in units of 100 km, on the sites' bounding box."""
    table = pd.read_csv(path)
    table[["x", "y"]] /= 1e5
    return read_as_measured(table, "bbox", crs="local", **options)


def matern(first, second, phi, kappa=0.5):
    """Straight from the formula, sharing nothing with the package."""
    u = cdist(first, second) / phi
    if kappa == 0.5:
        return np.exp(-u)
    with np.errstate(invalid="ignore"):
        return np.where(u < 1e-40, 1.0, u**kappa * kv(kappa, u) / (2 ** (kappa - 1) * gamma(kappa)))


def stretched(places, azimuth, ratio):
    """Coordinates in which an anisotropic field is isotropic, from the definition and not from the package."""
    east, north = np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))
    along, across = places @ [east, north], places @ [north, -east]
    return np.column_stack([along / np.sqrt(ratio), across * np.sqrt(ratio)])


def plain_units(model):
    """Standard units that change nothing."""
    return StandardUnits(np.zeros(2), 1.0, 0.0, 1.0, model.parameters)


def known_to(method, settings):
    return {name: value for name, value in settings.items() if name in METHODS[method].settings.declared()}


def fit_quickly(survey, method, **settings):
    """For tests that need neither converged chains, nor a fine grid, nor the checks of the model."""
    brief = QUICK | (JOINT if method == "two-field" else {})
    return psdash.fit(survey, method, **known_to(method, brief) | {"check_model": False} | settings)


def failed_checks(fit):
    return {check.check: check.advice for check in fit.findings if not check.passed}


def failures(fit):
    """The same, by each check's code."""
    return {check.code: check.advice for check in fit.findings if not check.passed}


def noted(survey, *phrases):
    return any(all(phrase in note for phrase in phrases) for note in survey.notes)


def asked(read, *arguments, **options):
    """The question that stops a reading, or None."""
    try:
        read(*arguments, **options)
    except psdash.InputError as error:
        if error.question is None:
            raise
        return error.question
    return None


def wait_until(condition, seconds=180):
    """The limit only turns a hang into a failure."""
    deadline, pause = time.monotonic() + seconds, 0.05
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition was never met"
        time.sleep(pause := min(1.5 * pause, 0.7))  # asking a page takes the cores from what is waited for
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


def saved_fit(name, version=1):
    """A small fit of 14 simulated sites, which is quicker to load than to make."""
    return Path(__file__).parent / "saved_fits" / f"version-{version}" / f"{name}.nc"


def ridge(places):
    """A covariate on the unit square, which is high along a winding line."""
    return 2 * np.exp(-(((places[:, 1] - 0.5 - 0.25 * np.sin(6 * places[:, 0])) / 0.2) ** 2))


def survey_along_a_covariate(seed, n, **options):
    """The sites follow `ridge` alone, with a coefficient of 1.2. It adds 1.5 times itself to the values."""
    rng, pixels = np.random.default_rng(seed), (np.mgrid[:60, :60].reshape(2, -1).T + 0.5) / 60
    chances = np.exp(1.2 * ridge(pixels))
    chosen = rng.choice(3600, n, p=chances / chances.sum())
    places = pixels[chosen] + rng.uniform(-0.5, 0.5, (n, 2)) / 60
    field = rng.multivariate_normal(np.zeros(n), 0.5 * matern(places, places, 0.15) + 0.1 * np.eye(n))
    table = pd.DataFrame({"x": places[:, 0], "y": places[:, 1], "value": 3 + 1.5 * ridge(pixels)[chosen] + field})
    layer = pd.DataFrame({"x": pixels[:, 0], "y": pixels[:, 1], "ridge": ridge(pixels)})
    options = {"covariates": ["ridge"], "sampling": ["ridge"], "layers": layer} | options
    return read_as_measured(table, shapely.box(0, 0, 1, 1), crs="local", **options)


def scores_of(study):
    """All of its replicates that must not depend on where or when they ran."""
    return study.replicates.drop(columns="seconds")


def joint_draws(component, places, count, rng):
    """Draws of one component's signal, as (places, draws)."""
    mean, _, errors = component.joint(places)
    return mean[:, None] + errors(count, rng)


def kriged_like(fit, places):
    """The mean of ordinary kriging with each of a fit's own covariances."""
    means = []
    for each in fit.posterior.components:
        fixed = {name: each.theta[name] for name in ("tau2", "sigma2", "phi")}
        means.append(fit_unchecked(fit.survey, "kriging", {"fixed": fixed}, lambda step: None).predict(places)["mean"])
    return fit.posterior.weights @ np.array(means)
