"""Adds the files that the current format version lacks: python -m tests.saved_fits.write

It never replaces one. They stand for what users have saved, so every later release must open them as they are.
"""

import json
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import Transformer

import psdash
from psdash.core.data.files import File
from psdash.core.methods.table import METHODS
from psdash.core.posterior.saved.container import FORMAT_VERSION
from tests.helpers import fit_quickly

FOLDER = Path(__file__).parent
GROUND = shapely.box(500_000, 4_700_000, 540_000, 4_720_000)


def results(fit):
    """What must come out of a file, whichever release opens it."""
    places = fit.survey.table[["x", "y"]].to_numpy()[:3] + 700
    if fit.survey.covariates:  # layers end with the region
        places = np.clip(places, *np.reshape(fit.survey.region.bounds, (2, 2)))
    return {
        "about": [fit.method, fit.link, fit.survey.crs_label, fit.survey.transform, *fit.survey.notes],
        "estimates": fit.summary()["estimate"].to_dict(),
        "checks": fit.checks()["passed"].tolist(),
        "predictions": fit.predict(places, noise=False).to_dict("list"),
    }


def _cases():
    table = psdash.simulate(14, region=GROUND, phi=8000, grid=40, seed=1)[0].table
    table = table.assign(value=(1 + table["value"] / 3).rpow(3).round(2)).rename(columns={"value": "zinc"})
    survey = psdash.read_survey(
        File("zinc.csv", table.to_csv(index=False).encode()), "bbox", crs=32629, transform="log"
    )
    few_draws = {"max_draws": 20, "priors": {"mu": psdash.Normal(1, 3)}}
    for method in METHODS:
        settings = few_draws if "chains" in METHODS[method].settings.declared() else {}
        if method == "robust":  # it takes no prior for mu
            yield method, psdash.with_sites_chosen(survey, "by-judgement"), method, {"max_draws": 20}
        else:
            yield method, survey, method, settings
    yield "laplace-sparse", survey, "laplace", {"algebra": "sparse", "grid": 20, "neighbours": 10}
    yield "discrete-log-link", survey, "discrete", {"link": "log", "max_draws": 20}

    stretched = {"covariance": "spherical", "anisotropy": True, "algebra": "sparse", "neighbours": 10}
    yield "laplace-spherical-anisotropic-sparse", survey, "laplace", stretched
    yield "exact-gaussian-anisotropic", survey, "exact", few_draws | {"covariance": "gaussian", "anisotropy": (30, 4)}
    yield "kriging-auto", survey, "kriging", {"covariance": "auto"}

    halves = [shapely.box(499_000, 4_699_000, 520_000, 4_721_000), shapely.box(520_000, 4_699_000, 541_000, 4_721_000)]
    layer = gpd.GeoDataFrame({"soil": ["clay/silt", "sand"]}, geometry=halves, crs=32629)
    choices = {"trend": "linear", "sampling": ["soil"], "no_sampling": survey.region.centroid.buffer(300)}
    informed = psdash.with_covariates(survey, ["soil"], layers=layer, **choices)
    yield "two-field-with-covariates", informed, "two-field", few_draws
    yield "kriging-with-covariates", informed, "kriging", {}

    rng = np.random.default_rng(1)
    hauls = table[["x", "y"]].assign(hours=rng.integers(1, 4, 14), gear=["old", "new"] * 7)
    hauls["catch"] = (hauls["hours"] * table["zinc"] * (table["zinc"] > table["zinc"].quantile(0.3))).round()
    reading = {"crs": 32629, "value": "catch", "effort": "hours", "catchability": "gear"}
    yield "robust-tweedie", psdash.read_survey(hauls, "bbox", family="tweedie", **reading), "robust", {"max_draws": 20}
    yield "kriging-two-part", psdash.read_survey(hauls, "bbox", family="two-part", **reading), "kriging", {}
    yield "kriging-held", survey, "kriging", {"fixed": {"sigma2": 2, "phi": 20_000}}
    yield "laplace-poisson", psdash.read_survey(hauls, "bbox", family="poisson", **reading), "laplace", {}
    limit = table["zinc"].quantile(0.3)
    reported = table.assign(zinc=[f"<{limit:.2f}" if each < limit else str(each) for each in table["zinc"]])
    censored = psdash.read_survey(reported, "bbox", crs=32629, transform="log", below_limit="censored")
    yield "kriging-censored", censored, "kriging", {}

    longitude, latitude = Transformer.from_crs(32629, 4326, always_xy=True).transform(table["x"], table["y"])
    rows = pd.DataFrame({"lon": longitude, "lat": latitude, "zinc": table["zinc"], "year": 1997})
    later = rows.assign(lon=rows["lon"] + 0.01, zinc=rows["zinc"][::-1].to_numpy(), year=2000)
    mixed = psdash.read_survey(pd.concat([rows, later]), "bbox", value="zinc", surveys="year", transform=None)
    yield "laplace-two-surveys-in-degrees", mixed, "laplace", {"covariance": "matern", "kappa": 1.5}


if __name__ == "__main__":
    for name, survey, method, settings in _cases():
        path = FOLDER / f"version-{FORMAT_VERSION}" / f"{name}.nc"
        if not path.exists():
            path.parent.mkdir(exist_ok=True)
            (fit := fit_quickly(survey, method, check_model=True, **settings)).save(path)
            path.with_suffix(".json").write_text(json.dumps(results(fit)) + "\n", "utf-8")
