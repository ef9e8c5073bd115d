"""The architecture page's two axes, run as they stand there, against plain NumPy."""

import re
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.optimize import minimize
from scipy.spatial.distance import cdist
from scipy.stats import multivariate_normal

import psdash
from psdash.core.data.locations import Locations
from psdash.core.data.survey import Survey
from psdash.core.model.axes import AXES
from psdash.core.model.model import Model
from psdash.core.solvers.solver import VecchiaSolver
from tests.manual import ROOT

TRUTH = {"mu": 3.0, "tau2": 0.1, "sigma2": 1.0, "phi": 250.0}
OWN = {"depth": {"phi_depth": 12.0}, "variable": {"rho": 0.7}}


@pytest.fixture(scope="module", autouse=True)
def the_pages_axes():
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "architecture.md").read_text("utf-8"), re.DOTALL)
    with patch.dict(AXES):
        for block in blocks:
            if "(Axis)" in block:
                exec(block, {})
        yield


def plain_covariance(axis, rows, columns, theta):
    gaps = np.abs(rows[axis].to_numpy()[:, None] - columns[axis].to_numpy())
    along = np.exp(-gaps / theta["phi_depth"]) if axis == "depth" else np.where(gaps, theta["rho"], 1)
    return theta["sigma2"] * np.exp(-cdist(rows[["x", "y"]], columns[["x", "y"]]) / theta["phi"]) * along


def plain_log_likelihood(axis, rows, theta):
    covariance = plain_covariance(axis, rows, rows, theta) + theta["tau2"] * np.eye(len(rows))
    return multivariate_normal(np.full(len(rows), theta["mu"]), covariance).logpdf(rows["value"])


def plain_kriging(axis, rows, targets, theta):
    """Ordinary kriging of a new measurement, by the system with a Lagrange multiplier."""
    n = len(rows)
    system = np.ones((n + 1, n + 1))
    system[:n, :n], system[n, n] = plain_covariance(axis, rows, rows, theta) + theta["tau2"] * np.eye(n), 0
    across = np.vstack([plain_covariance(axis, rows, targets, theta), np.ones(len(targets))])
    weights = np.linalg.solve(system, across)
    return rows["value"] @ weights[:n], np.sqrt(theta["sigma2"] + theta["tau2"] - np.sum(weights * across, axis=0))


def rows_on(axis, count, rng):
    """Two rows share each place on the map."""
    rows = pd.DataFrame(np.repeat(rng.uniform(0, 1000, (count // 2, 2)), 2, axis=0), columns=["x", "y"])
    return rows.assign(**{axis: rng.uniform(0, 40, count) if axis == "depth" else np.arange(count) % 2.0})


@pytest.fixture(scope="module", params=OWN)
def axis(request):
    return request.param


@pytest.fixture(scope="module")
def survey(axis):
    rng = np.random.default_rng(0)
    rows = rows_on(axis, 300, rng)
    covariance = plain_covariance(axis, rows, rows, TRUTH | OWN[axis]) + TRUTH["tau2"] * np.eye(len(rows))
    values = TRUTH["mu"] + np.linalg.cholesky(covariance) @ rng.standard_normal(len(rows))
    return Survey(rows.assign(value=values), shapely.box(0, 0, 1000, 1000), axes=[axis])


@pytest.fixture(scope="module", params=["dense", "sparse"])
def fit(request, survey):
    return psdash.fit(survey, "kriging", algebra=request.param, seed=1)


def test_the_fit_is_at_the_plain_likelihoods_maximum(axis, fit):
    theta, rows, tolerance = fit.parameters["estimate"], fit.survey.table, 1e-4 if fit.algebra == "dense" else 0.3
    at_the_estimate = plain_log_likelihood(axis, rows, theta)
    assert fit.survey.n_sites == len(rows) and fit.log_likelihood == pytest.approx(at_the_estimate, abs=tolerance)
    search = minimize(
        lambda steps: -plain_log_likelihood(axis, rows, theta + steps * fit.parameters["sd"].fillna(0)),
        np.zeros(len(theta)),
        bounds=[(-0.5, 0.5)] * len(theta),
        options={"maxiter": 3},
    )
    assert -search.fun < at_the_estimate + (1e-4 if fit.algebra == "dense" else 0.02)


def test_its_predictions_and_its_map_are_plain_krigings_and_survive_saving(axis, fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    loaded, targets = psdash.load(tmp_path / "fit.nc"), rows_on(axis, 40, np.random.default_rng(1))
    assert loaded.model == fit.model and loaded.survey.same_as(fit.survey)
    pd.testing.assert_frame_equal(loaded.predict(targets), fit.predict(targets))
    mapped = loaded.predict(grid=6).to_dataframe().reset_index().assign(**{axis: 0.0})
    tolerance = 1e-5 if fit.algebra == "dense" else 0.05
    for places, found in ((targets, loaded.predict(targets)), (mapped, mapped)):
        mean, sd = plain_kriging(axis, fit.survey.table, places, fit.parameters["estimate"])
        assert np.abs((found["mean"] - mean) / sd).max() < tolerance
        np.testing.assert_allclose(found["sd"], sd, rtol=tolerance)


def test_the_gradient_of_a_composed_kernel_is_that_of_its_matrix(axis):
    rng, model, theta = np.random.default_rng(2), Model(axes=(AXES[axis](),)), TRUTH | OWN[axis]
    rows, columns = (Locations.of_coordinates(rows_on(axis, count, rng).to_numpy(), [axis]) for count in (8, 6))
    weights = rng.normal(size=(8, 6))
    gradient = model.kernel(theta).gradient(rows, columns, weights)
    assert set(gradient) == {"phi", *OWN[axis]}
    for name, slope in gradient.items():
        up, down = (model.kernel(theta | {name: theta[name] + step}).between(rows, columns) for step in (1e-5, -1e-5))
        assert slope == pytest.approx(np.vdot(weights, up - down) / 2e-5, rel=1e-5)


def test_neighbours_follow_the_kernel_where_depth_matters_more_than_the_map():
    """Correlation reaches across the map and hardly at all in depth, so the nearest on the map say little."""
    rng, theta = np.random.default_rng(3), TRUTH | {"phi": 1500.0, "phi_depth": 1.0}
    rows = rows_on("depth", 800, rng)
    covariance = plain_covariance("depth", rows, rows, theta) + theta["tau2"] * np.eye(len(rows))
    rows["value"] = theta["mu"] + np.linalg.cholesky(covariance) @ rng.standard_normal(len(rows))
    survey = Survey(rows, shapely.box(0, 0, 1000, 1000), axes=["depth"])
    component = psdash.fit(survey, "kriging", algebra="sparse", neighbours=10, fixed=theta).posterior.components[0]
    targets = survey.locations_of(rows_on("depth", 200, rng))
    exact = replace(component, solver=VecchiaSolver(800)).marginals(targets)[0]
    ours, by_the_map = (
        np.std(replace(component, solver=solver).marginals(targets)[0] - exact)
        for solver in (component.solver, VecchiaSolver(10))
    )
    assert ours < by_the_map / 3


def test_a_method_that_cannot_take_an_axis_names_one_that_can(axis, survey):
    with pytest.raises(psdash.InputError, match=f"differ by '{axis}'. Use 'kriging'"):
        psdash.fit(survey, "laplace")
