"""The ground of these tests, and a plain dense simulation on it that shares nothing with the package."""

import numpy as np
import shapely

from tests.helpers import dense_posterior

EAST, NORTH = 500_000, 4_700_000
GROUND = shapely.box(EAST, NORTH, EAST + 2000, NORTH + 1000) - shapely.box(
    EAST + 800, NORTH + 600, EAST + 1200, NORTH + 1000
)
THETA = {"sigma2": 0.6, "tau2": 0.15, "phi": 300.0}


def lattice(step):
    places = np.mgrid[step / 2 : 2000 : step, step / 2 : 1000 : step].reshape(2, -1).T + np.array([EAST, NORTH])
    return places[shapely.contains_xy(GROUND, *places.T)]


def dense_signals(fit, places, draws=10_000, seed=0):
    """Draws of the logarithm's signal, as (draws, places)."""
    weights, covariance = dense_posterior(fit.survey.places, THETA["tau2"], places, THETA)
    errors = np.random.default_rng(seed).standard_normal((draws, len(places)))
    return np.log(fit.survey.table["value"].to_numpy()) @ weights + errors @ np.linalg.cholesky(covariance).T


def assert_matches(figures, draws, columns=("estimate", "sd", "lower", "upper"), centre=None):
    """The margins hold the Monte Carlo error of both sides, and what their different nodes add."""
    estimate, sd, lower, upper = (figures[name] for name in columns)
    assert abs(estimate - (draws.mean() if centre is None else centre)) < 0.1 * draws.std()
    assert abs(sd / draws.std() - 1) < 0.1
    assert np.abs([lower, upper] - np.quantile(draws, [0.025, 0.975])).max() < 0.25 * draws.std()
