"""Every figure that a question calls for, from one fit."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from psdash.core.analysis.answers import question as keys
from psdash.core.analysis.answers.areas import FIGURES, Zones, by_zone, over_the_region, read_zones
from psdash.core.analysis.answers.change import Change, change_of, two_fits
from psdash.core.analysis.answers.exposure import weighted_mean
from psdash.core.analysis.answers.limits import AREAS, area_above, complement
from psdash.core.analysis.answers.pairing import paired
from psdash.core.analysis.answers.question import Answer, Question
from psdash.core.analysis.answers.rounding import area_units, limit_text
from psdash.core.analysis.answers.total_units import total_units
from psdash.core.analysis.answers.weights import Weights
from psdash.core.posterior.covariance import Report
from psdash.core.posterior.fit import Fit
from psdash.core.posterior.quantities import Value

Found = dict[str, Answer]
LEAST_SHARE = 1e-4


class Asked(NamedTuple):
    """The answers by their keys, with the one that the question is most about first."""

    answers: Found
    change: Change | None


def ask(fit: Fit, question: Question, zones: Zones | None, weights: Weights | None, report: Report) -> Asked:
    """`zones` and `weights` are the question's own, already read."""
    steps: list[Callable[[Report], Found]] = [partial(_mean_and_total, fit, question, zones)]
    if question.limit is not None:
        steps.append(partial(_area, fit, question, zones))
    if weights:
        steps.append(partial(_weighted, fit, question, zones, weights))
    found: Found = {}
    count = len(steps) + question.wants_a_change
    for number, step in enumerate(steps):
        found = step(lambda share, done=number: report((done + share) / count)) | found  # type: ignore[misc]
    if not question.wants_a_change:
        return Asked(found, None)
    changes, change = _change(fit, question, zones, lambda share: report((len(steps) + share) / count))
    return Asked(changes | found, change)


def _mean_and_total(fit: Fit, question: Question, zones: Zones | None, report: Report) -> Found:
    survey, quantity = fit.survey, Value(fit.measured_scale, question.noise)
    mean = over_the_region(fit, quantity, lambda share: report(share / 2))
    means = by_zone(fit, zones, quantity, lambda share: report(0.5 + share / 2)) if zones else None
    label = f"Mean of {survey.subject} over its whole region" if question.wants_a_change else "Mean"
    found = {keys.MEAN: Answer(label, survey.units or "", mean, means)}
    if not question.wants_a_total:
        return found
    factor, units = total_units(survey, question.per, question.depth, question.bulk_density)
    totals = None if zones is None or means is None else means.mul(zones.inside["area"] * factor, axis=0)
    return {keys.TOTAL: Answer("Total", units, mean * survey.area * factor, totals)} | found


def _area(fit: Fit, question: Question, zones: Zones | None, report: Report) -> Found:
    assert question.limit is not None
    beyond = partial(area_above, fit, question.limit, noise=question.noise, below=question.below)
    whole = beyond(progress=lambda share: report(share / 2))
    parts = zones and beyond(zones, progress=lambda share: report(0.5 + share / 2))
    (factor, units), words = area_units(fit.survey), f"{question.side} {limit_text(fit.survey, question.limit)}"
    least = 10.0 ** math.floor(math.log10(whole["whole_area"] * factor * LEAST_SHARE))
    return {
        keys.AREA: Answer(f"Area {words}", units, _scaled(whole, factor, AREAS), _scaled(parts, factor, AREAS), least),
        keys.SHARE: Answer(f"Share {words}", "%", _scaled(whole, 100), _scaled(parts, 100), 100 * LEAST_SHARE),
    }


def _weighted(fit: Fit, question: Question, zones: Zones | None, weights: Weights, report: Report) -> Found:
    def both(above: float | None, start: float) -> list[Any]:
        mean = partial(weighted_mean, fit, weights, above=above, noise=question.noise)
        whole = mean(progress=lambda share: report(start + share / 4))
        return [whole, zones and mean(zones, progress=lambda share: report(start + 0.25 + share / 4))]

    survey, label = fit.survey, f"Mean weighted by {weights.name}"
    found = {keys.WEIGHTED_MEAN: Answer(label, survey.units or "", *(_scaled(each, 1) for each in both(None, 0)))}
    if question.limit is not None:
        shares = [
            complement(each) if question.below and each is not None else each for each in both(question.limit, 0.5)
        ]
        label = f"Share of {weights.name} {question.side} {limit_text(survey, question.limit)}"
        found[keys.WEIGHTED_SHARE] = Answer(
            label, "%", _scaled(shares[0], 100), _scaled(shares[1], 100), 100 * LEAST_SHARE
        )
    return found


def _change(fit: Fit, question: Question, zones: Zones | None, report: Report) -> tuple[Found, Change]:
    pair = paired(*(two_fits(fit, question.after) if question.before is None else two_fits(question.before, fit)))
    whole = change_of(pair, None, question.noise, lambda share: report(share / 2))
    shared_zones = zones and read_zones(zones, pair.after.survey, pair.region)
    parts = shared_zones and change_of(pair, shared_zones, question.noise, lambda share: report(0.5 + share / 2))
    differences = _scaled(parts.difference, 1) if parts else None
    found = {
        keys.DIFFERENCE: Answer("Change in the mean", pair.after.survey.units or "", whole.difference, differences)
    }
    if whole.ratio.notna().all():
        percents = _percent_change(parts.ratio) if parts else None
        found = {keys.PERCENT_CHANGE: Answer("Relative change", "%", _percent_change(whole.ratio), percents)} | found
    return found, whole


def _percent_change(ratio: Any) -> Any:
    return _scaled(ratio, 100) - pd.Series([100, 0, 100, 100], FIGURES)


def _scaled(result: Any, factor: float, names: list[str] = FIGURES) -> Any:
    """Some of a Series' entries or a table's columns, as `FIGURES`."""
    return None if result is None else result[names].set_axis(FIGURES, axis=result.ndim - 1) * factor
