import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import psdash
from tests.core.analysis.answers.ground import EAST, GROUND, NORTH, THETA
from tests.helpers import matern


def _fit(seed, level, **reading):
    rng = np.random.default_rng(seed)
    places = rng.uniform([0, 0], [2000, 1000], (200, 2)) + np.array([EAST, NORTH])
    places = places[shapely.contains_xy(GROUND, *places.T)][:45]
    covariance = THETA["sigma2"] * matern(places, places, THETA["phi"]) + THETA["tau2"] * np.eye(len(places))
    logs = level + np.linalg.cholesky(covariance) @ rng.standard_normal(len(places))
    table = pd.DataFrame({"x": places[:, 0], "y": places[:, 1], "zinc": np.exp(logs)})
    survey = psdash.read_survey(table, GROUND, crs=32629, transform="log", units="kg/ha", **reading)
    return psdash.fit(survey, "kriging", fixed=THETA, seed=1)


@pytest.fixture(scope="session")
def known():
    """Kriging with known parameters, on ground with a bay in it."""
    return _fit(1, 3.0)


@pytest.fixture(scope="session")
def later():
    """Another field on the same ground, fitted with the same seed."""
    return _fit(2, 2.7)


@pytest.fixture(scope="session")
def strips():
    """Three zones that divide the ground, and one that is far from it."""
    edges = [(-100, 500), (500, 1400), (1400, 2100), (9000, 9500)]
    boxes = [shapely.box(EAST + west, NORTH - 50, EAST + east, NORTH + 1050) for west, east in edges]
    return gpd.GeoDataFrame({"name": ["west", "<b>middle", "east", "far"]}, geometry=boxes, crs=32629)
