"""What a simulated survey records at its sites, under the scenario's family."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from psdash.core.arrays import Array
from psdash.core.data.families import EFFORT, VALUE_FAMILIES
from psdash.core.data.reading.requirements import require_enough_detected, require_modellable
from psdash.core.data.survey import Survey
from psdash.core.model.responses.linked import LinkedResponse, ScatteredResponse
from psdash.core.simulation.scenario import Scenario


def in_natural_units(scenario: Scenario, signal: Array) -> Array:
    """The signal as a fit maps it. Under a family with its own scatter, that has the nugget's part of the mean."""
    response = scenario.response
    if isinstance(response, ScatteredResponse):
        return response.rate(signal + scenario.tau2 / 2)
    return response.rate(signal) if isinstance(response, LinkedResponse) else signal


def measured(scenario: Scenario, signal: Array, rng: np.random.Generator) -> Array:
    """A value for each site where the signal is this. Counts and amounts are per unit of effort, as in a survey."""
    response, predictor = scenario.response, signal + math.sqrt(scenario.tau2) * rng.standard_normal(len(signal))
    if not isinstance(response, LinkedResponse):
        return predictor
    return response.draw(np.full(len(signal), scenario.effort), predictor, scenario.parameters, rng) / scenario.effort


def of_its_family(scenario: Scenario, survey: Survey) -> Survey:
    """A survey of `measured` values, with the scenario's family, effort and limit."""
    survey = replace(survey, family=scenario.family, transform=VALUE_FAMILIES[scenario.family].link)
    if scenario.effort != 1:
        table = survey.table.assign(**{EFFORT: scenario.effort})
        survey = replace(survey, table=table, columns=survey.columns | {EFFORT: EFFORT})
    if scenario.detection_limit is not None:
        survey = _censored(survey, scenario.detection_limit)
    return survey


def require_fit_for_use(survey: Survey) -> None:
    """Refuses what reading would: values that are all the same, or nearly all below the limit."""
    if not survey.is_gaussian:
        require_modellable(survey.table["value"], "value", None)
    if survey.is_censored and survey.limits is not None:
        require_enough_detected(survey.table.join(survey.limits), "value")


def _censored(survey: Survey, limit: float) -> Survey:
    is_below = survey.table["value"] < limit
    limits = pd.DataFrame({"limit": limit, "below": is_below, "above": False})
    shown = survey.table["value"].mask(is_below, min(limit, limit / 2))
    return replace(survey, table=survey.table.assign(value=shown), limits=limits, is_censored=bool(is_below.any()))
