"""Surveys whose values are not Gaussian: of an hour's rain, which is 45% zeros, and of censored simulated fields."""

import zlib
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

import psdash
from psdash.core.parallel import on_one_core
from validation.field_trials import SETTINGS, as_measured
from validation.site_designs import USUAL, Surveyor

RAIN, RAIN_SITES = "rain_hour", 100
CENSORED_SHARE, CENSORED_SITES = 0.4, 200
CENSORED_TRUTH = {"mu": 1.0, "sigma2": 1.0, "tau2": 0.1, "phi": 0.08}
RULES = ("uncensored", "censored", "half", "limit")


class RainTrial(NamedTuple):
    design: str
    repeat: int
    method: str


def rain_survey(design: str, repeat: int) -> psdash.Survey:
    """Each gauge reads its pixel as it is, so the zeros stay zeros."""
    rng, image = np.random.default_rng(zlib.crc32(repr((RAIN, design, repeat)).encode())), as_measured(RAIN)
    surveyor = Surveyor(image, np.ones(image.shape, bool), rng)
    pixels = rng.permutation(USUAL[design][0](surveyor, RAIN_SITES)[0])
    y, x = (surveyor.pixels[pixels] + rng.random((len(pixels), 2))).T
    table = pd.DataFrame({"x": x, "y": y, "rain": image.ravel()[pixels]})
    return psdash.read_survey(table, shapely.box(0, 0, *image.shape[::-1]), crs="local", family="tweedie")


def rain_total(trial: RainTrial) -> list[dict[str, Any]]:
    """The total and its interval, as multiples of the true total."""
    settings = {"seed": trial.repeat, "check_model": False, "progress": False} | SETTINGS.get(trial.method, {})
    with on_one_core():
        fit = psdash.fit(rain_survey(trial.design, trial.repeat), trial.method, **settings)
        mean = fit.areal_mean(progress=False)
    return [trial._asdict() | dict(mean[["estimate", "lower", "upper"]] / as_measured(RAIN).mean())]


def censored_estimates(trial: tuple[int]) -> list[dict[str, Any]]:
    """A lognormal field at random sites, fitted on the log scale under each of the `RULES` for its lowest values."""
    survey, truth = psdash.simulate(CENSORED_SITES, design="random", seed=trial[0], **CENSORED_TRUTH)
    table = survey.table.assign(value=np.exp(survey.table["value"]))
    limit = table["value"].quantile(CENSORED_SHARE)
    reported = table.assign(value=[f"<{limit}" if value < limit else str(value) for value in table["value"]])
    rows = []
    for rule in RULES:
        options = {"points": table} if rule == "uncensored" else {"points": reported, "below_limit": rule}
        read = psdash.read_survey(boundary=survey.region, crs="local", transform="log", **options)
        with on_one_core():
            fit = psdash.fit(read, "kriging", check_model=False, progress=False, seed=0)
            mean = fit.areal_mean(scale="model", progress=False)["estimate"]
        variance = fit.parameters["estimate"][["sigma2", "tau2"]].sum()
        rows.append({"rule": rule, "mean": mean - truth.attrs["areal_mean"], "variance": variance})
    return rows
