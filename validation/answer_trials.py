"""Surveys whose true area over a limit, total and change are known, each fitted and asked for them."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from scipy.special import ndtr

import psdash
from psdash.core.parallel import on_one_core
from validation.field_trials import SETTINGS, Trial, as_measured, image_of, survey_of
from validation.site_designs import NOISE, standard

SITES = 100
# The limit is this quantile of the true field.
QUANTILE = 0.8
# Of the logarithm. They give a coefficient of variation of about 1, as concentrations often have.
LOG_FIELD = {"mu": 2.0, "sigma2": 0.6, "tau2": 0.1}


class Pair(NamedTuple):
    """Two surveys, for a change. `field` is "" for simulated ones, which have a field each."""

    field: str
    design: str
    repeat: int
    method: str


class Known(NamedTuple):
    survey: psdash.Survey
    limit: float
    share: float
    mean: float


def _simulated(pair: Pair, which: int) -> Known:
    survey, truth = psdash.simulate(SITES, design=pair.design, grid=100, seed=2 * pair.repeat + which, **LOG_FIELD)
    signal, nugget = truth["signal"].to_numpy(), LOG_FIELD["tau2"]
    measured = replace(survey, table=survey.table.assign(value=np.exp(survey.table["value"])), transform="log")
    cut = np.quantile(signal, QUANTILE)
    return Known(
        measured, float(np.exp(cut)), ndtr((signal - cut) / nugget**0.5).mean(), np.exp(signal + nugget / 2).mean()
    )


def _of_a_field(pair: Pair, which: int) -> Known:
    survey = survey_of(Trial(pair.field, pair.design, SITES, "", 2 * pair.repeat + which, pair.method))[0]
    field = standard(image_of(pair.field))
    limit = float(np.quantile(field, QUANTILE))
    return Known(psdash.with_transform(survey, "suggested"), limit, ndtr((field - limit) / NOISE).mean(), 0.0)


def _fitted(survey: psdash.Survey, method: str, seed: int) -> psdash.Fit:
    return psdash.fit(survey, method, seed=seed, check_model=False, progress=False, **SETTINGS.get(method, {}))


def _row(quantity: str, figures: pd.Series, truth: float) -> dict[str, Any]:
    return {"quantity": quantity, "truth": truth, **figures[["estimate", "lower", "upper"]]}


def scored_pair(pair: Pair) -> list[dict[str, Any]]:
    with on_one_core():
        known = [(_of_a_field if pair.field else _simulated)(pair, which) for which in (0, 1)]
        fits, rows = [], []
        for each in known:
            fits.append(fit := _fitted(each.survey, pair.method, pair.repeat))
            own = [_row("area", psdash.area_above(fit, each.limit), each.share)]
            own.append(_row("total", psdash.total(fit), each.mean * each.survey.region.area))
            rows += [row | {"transform": each.survey.transform or "none"} for row in own]
        rows.append(_row("change", psdash.change(*fits).difference, known[1].mean - known[0].mean))
    return [pair._asdict() | row for row in rows]


def scored_at_random(trial: tuple[str, int]) -> list[dict[str, Any]]:
    """The errors of kriging on the suggested scale, for a field as it was measured: in its sds, and as a share."""
    field, repeat = trial
    image, rng = as_measured(field), np.random.default_rng(repeat)
    places = rng.random((SITES, 2)) * image.shape[::-1]
    table = pd.DataFrame({"x": places[:, 0], "y": places[:, 1], "value": image[tuple(places[:, ::-1].astype(int).T)]})
    limit = float(np.quantile(image, QUANTILE))
    with on_one_core():
        survey = psdash.read_survey(table, shapely.box(0, 0, *image.shape[::-1]), crs="local")
        fit = _fitted(survey, "kriging", repeat)
        mean, share = fit.areal_mean()["estimate"], psdash.area_above(fit, limit)["estimate"]
    errors = {"mean": (mean - image.mean()) / image.std(), "share": share - np.mean(image > limit)}
    return [{"field": field, "transform": survey.transform or "none", **errors}]
