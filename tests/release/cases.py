"""Seeded fits that cover every method and both solvers, and the figures of each that are pinned."""

from functools import cache

import numpy as np
import pandas as pd
import shapely

import psdash
from tests.helpers import known_to, survey_along_a_covariate

LIKELIHOOD_METHODS = ["kriging", "plug-in", "laplace", "mcla", "mcem", "saem"]
SAMPLERS = ["bayes-kriging", "exact", "discrete", "two-field"]
SHARED_SETTINGS = {"seed": 1, "grid": 12, "target_ess": 200, "chains": 2}
SPARSE = {"algebra": "sparse", "neighbours": 20}
# Inside the unit square, on which all of these surveys lie.
PLACES = np.array([[0.1, 0.2], [0.5, 0.5], [0.85, 0.3], [0.3, 0.9], [0.7, 0.75]])


def _preferential_table(seed, n):
    """Drawn with NumPy alone, so that a change to psdash.simulate cannot move the pins."""
    rng = np.random.default_rng(seed)
    pixels = (np.mgrid[:30, :30].reshape(2, -1).T + 0.5) / 30
    correlation = np.exp(-np.linalg.norm(pixels[:, None] - pixels, axis=2) / 0.2)
    field = np.linalg.cholesky(correlation) @ rng.standard_normal(len(pixels))
    chosen = rng.choice(len(pixels), n, p=np.exp(field) / np.exp(field).sum())
    places = pixels[chosen] + rng.uniform(-0.5, 0.5, (n, 2)) / 30
    return pd.DataFrame({"x": places[:, 0], "y": places[:, 1], "value": 4 + field[chosen] + rng.normal(0, 0.3, n)})


@cache
def survey(kind):
    if kind == "covariates":
        return survey_along_a_covariate(2, 60)
    if kind == "covariates of the mean":
        return survey_along_a_covariate(2, 60, sampling=[])
    table = _preferential_table(1, 200 if kind == "large" else 60)
    options = {}
    if kind == "designed":
        table, options = table.assign(grid=table.index % 4 == 0), {"designed": "grid"}
    if kind == "two surveys":
        table = pd.concat([table.assign(year=1997), _preferential_table(2, 40).assign(year=2000)])
        options = {"surveys": "year"}
    return psdash.read_survey(table, shapely.box(0, 0, 1, 1), value="value", crs="local", transform=None, **options)


def _cases():
    for method in LIKELIHOOD_METHODS:
        with_covariates = "covariates of the mean" if method == "plug-in" else "covariates"
        for kind in ("plain", with_covariates, "designed"):
            yield f"{method}, {kind}", (method, kind, {})
    for method in ("kriging", "plug-in", "laplace", "mcla", "saem", "two-field"):
        yield f"{method}, sparse", (method, "large", SPARSE)
    for method in ("kriging", "laplace"):
        yield f"{method}, sparse with covariates", (method, "covariates", SPARSE)
        yield f"{method}, two surveys", (method, "two surveys", {})
        yield f"{method}, fixed", (method, "plain", {"fixed": {"phi": 0.25, "mu": 4.0}})
    for method in ("kriging", "laplace", "bayes-kriging", "exact"):
        yield f"{method}, matern", (method, "plain", {"covariance": "matern", "kappa": 1.5})
    yield "laplace, snapped", ("laplace", "plain", {"snap": True})
    yield "laplace, sparse on many cells", ("laplace", "large", SPARSE | {"grid": 40})
    for method in ("exact", "discrete", "two-field"):
        yield f"{method}, designed", (method, "designed", {})
    for method in ("bayes-kriging", "discrete"):
        yield f"{method}, covariates", (method, "covariates", {})
    yield "discrete, log link with covariates", ("discrete", "covariates", {"link": "log"})
    yield "discrete, log link and sparse", ("discrete", "large", SPARSE | {"link": "log"})


CASES = dict(_cases())


def fitted(case, **more):
    method, kind, settings = CASES[case]
    return psdash.fit(survey(kind), method, check_model=False, **known_to(method, SHARED_SETTINGS) | settings | more)


def figures_of_a_fit(fit):
    return {
        "summary": fit.summary().to_dict("index"),
        "map": fit.predict(PLACES, noise=False).to_dict("list"),
        "regional mean": fit.areal_mean(noise=False).to_dict(),
        "log-likelihood": fit.log_likelihood,
        "tests": fit.tests["statistic"].to_dict(),
    }


def figures_of_a_saved_fit(fit):
    """All that is worked out from a file's posterior after it is loaded, as flat lists."""
    surface = fit.predict(grid=5, threshold=float(fit.survey.table["value"].median()), noise=True)
    figures = {f"map of {name}": surface[name].to_numpy().ravel() for name in surface.data_vars}
    figures["regional mean"] = fit.areal_mean(noise=False).to_numpy()
    figures["regional mean on the model's scale"] = fit.areal_mean(scale="model", noise=False).to_numpy()
    figures["design"] = psdash.design(fit, 2, grid=10).sites.select_dtypes("number").to_numpy(float).ravel()
    return {name: values.tolist() for name, values in figures.items()}
