"""The learnt bias for values that are not Gaussian.

The networks read rough values, in which every zero or non-detect is one low number, and give the bias of their regional
mean. The signal must fall by more than that, since most of what is unknown lies where the rough values cannot fall.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

from psdash.core.arrays import Array
from psdash.core.data.covariates.covariate_set import Covariates
from psdash.core.data.geometry.cells import Cells
from psdash.core.data.survey import Survey
from psdash.core.model.responses.linked import LinkedResponse
from psdash.core.posterior.component import Component

LEVELS, DRAWS = 80, 300
# In sds of what is unknown at a place. No simulated way of choosing sites misleads by more.
FURTHEST_SHIFT = 2.5
_SCORES = ndtri((np.arange(15)[:, None] + 0.5) / 15)


def slope_for(fall: float, survey: Survey, kriged: Component, cells: Cells) -> float:
    """For a fall in the rough values' regional mean, the multiple of the unknown variance to take off the signal."""
    mean, variance = replace(kriged, covariates=Covariates(), design=None).marginals(cells.nodes, is_rough=True)
    variance, shares = variance + kriged.noise_variance, cells.areas / cells.areas.sum()
    predictors = mean + survey.sites.covariates_effect(kriged.theta).mean() + np.sqrt(variance) * _SCORES
    most, reach = FURTHEST_SHIFT / np.sqrt(shares @ variance), FURTHEST_SHIFT * np.sqrt(variance.max())
    levels = np.linspace(predictors.min() - reach, predictors.max() + reach, LEVELS)
    expected = _expected_rough_values(survey, kriged, levels)

    def regional(slope: float) -> float:
        return float(np.interp(predictors - slope * variance, levels, expected).mean(axis=0) @ shares)

    wanted = np.clip(regional(0) - fall, regional(most), regional(-most))
    return float(brentq(lambda slope: regional(slope) - wanted, -most, most))


def _expected_rough_values(survey: Survey, kriged: Component, predictors: Array) -> Array:
    response, rough = kriged.model.response, np.sort(survey.model_values)
    if not isinstance(response, LinkedResponse):
        values = survey.model_scale.inverse(predictors)
        (floor, ceiling), sides = survey.known_range, survey.censored_values.sides
        stand_ins = [np.mean(survey.model_values[sides == side]) if side in sides else 0 for side in (-1, 1)]
        return np.maximum.accumulate(np.select([values < floor, values > ceiling], stand_ins, predictors))
    effort = np.full((DRAWS, len(predictors)), response.usual_effort)
    rates = response.draw(effort, np.tile(predictors, (DRAWS, 1)), kriged.theta, np.random.default_rng(0)) / effort
    return np.maximum.accumulate(np.interp(rates, np.sort(survey.table["value"]), rough).mean(axis=0))
