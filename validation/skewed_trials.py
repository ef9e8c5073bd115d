"""Surveys of skewed real fields on their own scale, read and fitted with every setting left to its default."""

import time
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

import psdash
from psdash.core.arrays import Array
from psdash.core.parallel import on_one_core
from validation.field_trials import as_measured
from validation.pieces import resumed
from validation.site_designs import USUAL, Surveyor

FIELDS = ("population", "night_lights", "rain_storm", "rain_hour", "magnetic", "bci_slope")
AS_THEY_ARE, COUNTS = "as they are", "sparse counts"
CENSORED = {"30% censored": 0.3, "70% censored": 0.7}
FORMS = (AS_THEY_ARE, *CENSORED, COUNTS)
SITES, DECLUSTERING, METHODS = 100, "declustering", ("robust", "kriging")
# A measurement is the truth times a Gamma variable of mean 1, with this coefficient of variation.
NOISE = 0.2
MEAN_COUNT = 0.7


class Trial(NamedTuple):
    field: str
    design: str
    form: str
    repeat: int


@dataclass(frozen=True, eq=False)
class Laboratory(Surveyor):
    """A surveyor who sees only what `instrument` gives for the true values."""

    instrument: Callable[[Array], Array]

    def measure(self, chosen: Array) -> tuple[Array, Array]:
        return chosen, self.instrument(self.image[self.inside][chosen])


def survey_of(trial: Trial) -> tuple[psdash.Survey, float]:
    """The survey, and the true regional mean. What is censored or counted is never below zero."""
    rng, image = np.random.default_rng(zlib.crc32(repr(tuple(trial)).encode())), as_measured(trial.field)
    image = image if trial.form == AS_THEY_ARE else np.maximum(image, 0)
    limit = -np.inf
    if trial.form in CENSORED:
        limit = float(f"{max(np.quantile(image, CENSORED[trial.form]), image[image > 0].min()):.2g}")
    elif trial.form == COUNTS:
        image = MEAN_COUNT * image / image.mean()

    def instrument(truth: Array) -> Array:
        if trial.form == COUNTS:
            return rng.poisson(truth).astype(float)
        values = truth * rng.gamma(NOISE**-2, NOISE**2, len(truth))
        return np.where(values < limit, limit / 2, values)

    laboratory = Laboratory(image, np.ones(image.shape, bool), rng, instrument)
    pixels, values = USUAL[trial.design][0](laboratory, SITES)
    y, x = (laboratory.pixels[pixels] + rng.random((len(pixels), 2))).T
    results = [f"<{limit:g}" if value < limit else f"{value:.5g}" for value in values]
    table = pd.DataFrame({"x": x, "y": y, "count" if trial.form == COUNTS else "value": results})
    region = shapely.box(0, 0, *image.shape[::-1])
    return psdash.read_survey(table.iloc[rng.permutation(len(x))], region, crs="local"), float(image.mean())


def scored(trial: Trial) -> list[dict[str, Any]]:
    """A mean that is withheld has no estimate."""
    survey, truth = survey_of(trial)
    rows: list[dict[str, Any]] = [{"method": DECLUSTERING, "estimate": psdash.declustered_mean(survey)["polygon"]}]
    for method in METHODS:
        with on_one_core():
            started = time.process_time()
            fit = psdash.fit(survey, method, seed=trial.repeat, progress=False, check_model=False)
            mean = {} if fit.why_no_map else fit.areal_mean(progress=False)[["estimate", "lower", "upper"]]
            seconds = time.process_time() - started
        rows.append({"method": method, **mean, "seconds": seconds, "modelled": fit.survey.modelled_as})
    return [trial._asdict() | row | {"truth": truth} for row in rows]


def trials(repeat: int) -> Iterator[Trial]:
    return (Trial(field, design, form, repeat) for form in FORMS for field in FIELDS for design in USUAL)


def results() -> pd.DataFrame:
    """A row for each trial and method. It resumes from its file."""
    return resumed("skewed-fields", scored, trials(0))
