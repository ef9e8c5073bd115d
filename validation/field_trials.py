"""Surveys of real fields that are known everywhere, each fitted and scored against the truth."""

import os
import zlib
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from rasterio.features import shapes

import psdash
from psdash.core.arrays import Array
from psdash.core.inference.robust.components import SHARE_OF_THE_LINK
from psdash.core.inference.site_choice.ways import PRIOR_CHANCES, WayChances, read_pattern
from psdash.core.parallel import on_one_core
from psdash.core.posterior.quantities import Value
from psdash.core.posterior.regional_mean import means_by_model, mixed_means, region_rule
from validation.further_designs import FURTHER
from validation.held_out_designs import HELD_OUT
from validation.outlines import OUTLINES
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
DESIGNS = USUAL | FURTHER | HELD_OUT
SETTINGS: dict[str, dict[str, Any]] = {
    "robust": SHORT_CHAINS,
    "laplace": LAPLACE,
    "exact": SHORT_CHAINS | {"max_draws": 300},
    "discrete": SHORT_CHAINS | {"max_draws": 300},
    "bayes-kriging": SHORT_CHAINS,
    "two-field": SHORT_JOINT_CHAINS,
}
TOLD, RAW = "robust, told", "raw mean"
WITHOUT_LINK, WITHOUT_BIAS, WITHOUT_CLASSIFIER = (
    f"robust, without the {part}" for part in ("link", "learnt bias", "classifier")
)
MAP_PIXELS = 1000


class Trial(NamedTuple):
    """`variant` is "", "low" for designs that favour low values, or one of `OUTLINES`."""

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


def survey_of(trial: Trial) -> tuple[psdash.Survey, Array, Array]:
    """The survey, and some places with the truth there. Every method is given the same one. The true mean is 0."""
    rng = np.random.default_rng(zlib.crc32(repr(trial[:-1]).encode()))
    image, sign = image_of(trial.field), -1 if trial.variant == "low" else 1
    image, inside = (
        OUTLINES[trial.variant](image, rng) if trial.variant in OUTLINES else (image, np.ones(image.shape, bool))
    )
    surveyor = Surveyor(sign * image, inside, rng)
    pixels, values = DESIGNS[trial.design][0](surveyor, trial.sites)

    # The rows are shuffled, so that their order tells nothing of any rounds.
    y, x = (surveyor.pixels[pixels] + rng.random((len(pixels), 2))).T
    table = pd.DataFrame({"x": x, "y": y, "value": sign * values}).iloc[rng.permutation(len(x))]
    parts = [shapely.geometry.shape(part) for part, is_inside in shapes(inside.astype(np.uint8)) if is_inside]
    scored = rng.choice(len(surveyor.field), MAP_PIXELS, replace=False)
    survey = psdash.read_survey(table, shapely.union_all(parts), crs="local", transform=None)
    return survey, surveyor.pixels[scored, ::-1] + 0.5, sign * surveyor.field[scored]


def _reweighted(fit: psdash.Fit, answer: str) -> dict[str, pd.Series]:
    """The regional mean with the true answer, and without each part of `robust`. They need no new chains."""
    rule, quantity = region_rule(fit.posterior, fit.survey), Value(fit.measured_scale, False)
    by_model = means_by_model(fit.posterior, [rule], quantity, fit.settings["seed"], lambda share: None)
    link, learnt, ignorable = parts = list(by_model.values())
    corrected, of_link = 1 - ignorable.weight, link.weight / (link.weight + learnt.weight)
    chances = WayChances.from_diagnostics(fit.diagnostics)
    assert chances is not None
    shares = {
        TOLD: (1 - chances.ignorable_weight(answer), of_link),
        WITHOUT_LINK: (corrected, 0),
        WITHOUT_BIAS: (corrected, 1),
        WITHOUT_CLASSIFIER: (PRIOR_CHANCES.by_judgement, SHARE_OF_THE_LINK),
    }
    return {
        name: mixed_means(parts, [all_of * link, all_of * (1 - link), 1 - all_of]).iloc[0]
        for name, (all_of, link) in shares.items()
    }


def scored(trial: Trial) -> list[dict[str, Any]]:
    survey, places, truth = survey_of(trial)

    def row(method: str, mean: pd.Series) -> dict[str, Any]:
        return trial._asdict() | {"method": method, **mean[["estimate", "lower", "upper"]]}

    with on_one_core():
        settings = {"seed": trial.repeat, "check_model": False, "progress": False} | SETTINGS.get(trial.method, {})
        fit = psdash.fit(survey, trial.method, **settings)
        misses = fit.predict(places, noise=False, progress=False)["mean"] - truth
        more = {"map": float(np.sqrt(np.mean(misses**2)))}
        rows = [row(trial.method, fit.areal_mean(noise=False, progress=False)) | more]
        if trial.method == "robust":
            rows += [row(name, mean) for name, mean in _reweighted(fit, DESIGNS[trial.design][2]).items()]
    if trial.method == "kriging":
        mean, margin = survey.model_values.mean(), 1.96 * survey.table["value"].sem()
        rows.append(row(RAW, pd.Series({"estimate": mean, "lower": mean - margin, "upper": mean + margin})))
    return rows


def chance_of_rounds(trial: Trial) -> list[dict[str, Any]]:
    return [trial._asdict() | {"rounds": read_pattern(survey_of(trial)[0]).chances.in_rounds}]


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
