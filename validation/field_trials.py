"""Surveys of real fields that are known everywhere, each fitted and scored against the truth."""

import os
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from rasterio.features import shapes

import psdash
from psdash.core.arrays import Array
from psdash.core.data.site_choice import BY_JUDGEMENT
from psdash.core.parallel import on_one_core
from psdash.core.posterior.posterior import Posterior
from validation.further_designs import FURTHER
from validation.pieces import LAPLACE, SHORT_CHAINS, SHORT_JOINT_CHAINS, resumed
from validation.site_designs import USUAL, Surveyor

SURVEYS = Path(os.environ.get("PSDASH_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
FIELDS_FOLDER = SURVEYS.parent / "fields"
# Each field, and whether it is skewed enough to take the square root of.
FIELDS = {
    "bci_elevation": False,
    "bci_slope": True,
    "modis_temperature": False,
    "rain_storm": True,
    "landsat_ndvi": False,
}
# Nearly all of its variation is between neighbouring plots, so it is scored apart.
MOSTLY_NUGGET = "wheat_yield"
DESIGNS = USUAL | FURTHER
SETTINGS: dict[str, dict[str, Any]] = {
    "robust": SHORT_CHAINS,
    "laplace": LAPLACE,
    "exact": SHORT_CHAINS | {"max_draws": 300},
    "discrete": SHORT_CHAINS | {"max_draws": 300},
    "bayes-kriging": SHORT_CHAINS,
    "two-field": SHORT_JOINT_CHAINS,
}
TOLD, RAW = "robust, told", "raw mean"
MAP_PIXELS = 1000


class Trial(NamedTuple):
    """`variant` is "", "outline" for a ragged region, or "low" for designs that favour low values."""

    field: str
    design: str
    sites: int
    variant: str
    repeat: int
    method: str


@cache
def as_measured(field: str) -> Array:
    path = FIELDS_FOLDER / f"{field}.csv"
    if not path.exists():
        raise SystemExit(f"{path} is missing. docs/development.md says where the fields come from.")
    return pd.read_csv(path).pivot(index="y", columns="x", values="value").to_numpy()


def image_of(field: str) -> Array:
    return np.sqrt(as_measured(field)) if FIELDS.get(field) else as_measured(field)


def _ragged(image: Array, rng: np.random.Generator) -> Array:
    """About 60% of the rectangle, with bays, holes and islands."""
    whole = Surveyor(image, np.ones(image.shape, bool), rng)
    from_centre = np.hypot(*(2 * whole.pixels / image.shape - 1).T)
    height = whole.unrelated(0.05) - 2.5 * from_centre
    return (height > np.quantile(height, 0.4)).reshape(image.shape)


def survey_of(trial: Trial) -> tuple[psdash.Survey, Array, Array]:
    """The survey, and some places with the truth there. Every method is given the same one. The true mean is 0."""
    rng = np.random.default_rng(zlib.crc32(repr(trial[:-1]).encode()))
    image, sign = image_of(trial.field), -1 if trial.variant == "low" else 1
    inside = _ragged(image, rng) if trial.variant == "outline" else np.ones(image.shape, bool)
    surveyor = Surveyor(sign * image, inside, rng)
    pixels, values = DESIGNS[trial.design][0](surveyor, trial.sites)

    # The rows are shuffled, so that their order tells nothing of any rounds.
    y, x = (surveyor.pixels[pixels] + rng.random((len(pixels), 2))).T
    table = pd.DataFrame({"x": x, "y": y, "value": sign * values}).iloc[rng.permutation(len(x))]
    parts = [shapely.geometry.shape(part) for part, is_inside in shapes(inside.astype(np.uint8)) if is_inside]
    scored = rng.choice(len(surveyor.field), MAP_PIXELS, replace=False)
    survey = psdash.read_survey(table, shapely.union_all(parts), crs="local", transform=None)
    return survey, surveyor.pixels[scored, ::-1] + 0.5, sign * surveyor.field[scored]


def _as_told(fit: psdash.Fit, answer: str) -> psdash.Fit:
    """The posterior that the true answer would have given, which needs no new chains."""
    kept = [
        position
        for model, positions in fit.posterior.positions_by_model().items()
        for position in positions
        if (model == fit.model.ignoring_sites()) != (answer == BY_JUDGEMENT)
    ]
    told: Posterior = fit.posterior.part(kept)
    return replace(fit, posterior=told)


def scored(trial: Trial, also_told: bool = True) -> list[dict[str, Any]]:
    survey, places, truth = survey_of(trial)

    def row(method: str, fit: psdash.Fit) -> dict[str, Any]:
        misses = fit.predict(places, noise=False, progress=False)["mean"] - truth
        mean = fit.areal_mean(noise=False, progress=False)[["estimate", "lower", "upper"]]
        return trial._asdict() | {"method": method, **mean, "map": float(np.sqrt(np.mean(misses**2)))}

    with on_one_core():
        settings = {"seed": trial.repeat, "check_model": False, "progress": False} | SETTINGS.get(trial.method, {})
        fit = psdash.fit(survey, trial.method, **settings)
        rows = [row(trial.method, fit)]
        if also_told and trial.method == "robust" and trial.sites == 100 and not trial.variant:
            rows.append(row(TOLD, _as_told(fit, DESIGNS[trial.design][2])))
    if trial.method == "kriging":
        mean, margin = survey.model_values.mean(), 1.96 * survey.table["value"].sem()
        rows.append(trial._asdict() | {"method": RAW, "estimate": mean, "lower": mean - margin, "upper": mean + margin})
    return rows


def trials(
    methods: Iterable[str],
    repeats: int,
    designs: Iterable[str] = USUAL,
    fields: Iterable[str] = FIELDS,
    sites: int = 100,
    variant: str = "",
) -> Iterator[Trial]:
    for repeat in range(repeats):
        for field in fields:
            yield from (
                Trial(field, design, sites, variant, repeat, method) for design in designs for method in methods
            )


def results(wanted: Iterable[Trial]) -> pd.DataFrame:
    """A row for each trial, and for what follows from it. It resumes from its file."""
    return resumed("real-fields", scored, wanted)
