"""The learnt bias, for values that are not Gaussian. It was learnt on Gaussian values, and is read from rough ones."""

from dataclasses import replace

import numpy as np
from scipy.optimize import brentq
from scipy.special import logsumexp

from psdash.core.data.covariates.covariate_set import Covariates
from psdash.core.data.geometry.cells import Cells
from psdash.core.data.survey import Survey
from psdash.core.posterior.component import Component

MOST_SITES = 400


def attenuation(survey: Survey, kriged: Component) -> float:
    """How far the rough values move for one unit of the signal. Zeros all look alike, so it is often well below 1."""
    some = slice(None, None, 1 + survey.n_sites // MOST_SITES)
    mean, variance = kriged.marginals(survey.site_targets[some])
    together = np.mean((mean - mean.mean()) * survey.sites.means[some])
    return float(np.clip(together / (mean.var() + variance.mean()), 0, 1))


def held_back(slope: float, kriged: Component, cells: Cells) -> float:
    """A slope under the log link, cut so that it raises the regional mean by no more than its opposite would lower it.

    Many zeros make the signal's variance huge. Raising the log of the mean by a multiple of that variance would then
    multiply the total by thousands, on ground where nothing was measured.
    """
    if slope >= 0:
        return slope
    mean, variance = replace(kriged, covariates=Covariates(), design=None).marginals(cells.nodes)

    def log_total(rise: float) -> float:
        return float(logsumexp(mean + (0.5 + rise) * variance, b=cells.areas))

    highest = 2 * log_total(0) - log_total(slope)
    if log_total(-slope) <= highest:
        return slope
    return -float(brentq(lambda rise: log_total(rise) - highest, 0, -slope))
