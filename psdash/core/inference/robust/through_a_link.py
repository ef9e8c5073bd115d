"""What `robust` needs beyond the Gaussian family.

Its learnt bias was learnt on Gaussian values, and is read from rough ones. And under a log link, many zeros make the
signal's variance huge, so that any error in the upper tail is multiplied.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.optimize import brentq
from scipy.special import logsumexp, softmax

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


class LogTotals:
    """One component's expected totals under the log link, if its signal is lowered by a slope times its variance."""

    def __init__(self, survey: Survey, kriged: Component, cells: Cells) -> None:
        self._survey, self._kriged, self._areas = survey, kriged, cells.areas
        self._mean, variance = replace(kriged, covariates=Covariates(), design=None).marginals(cells.nodes)
        self._variance = variance + kriged.noise_variance

    def of_region(self, slope: float) -> float:
        return float(logsumexp(self._mean + (0.5 - slope) * self._variance, b=self._areas))

    def held_back(self, slope: float) -> float:
        """The slope, cut so that it raises the total by no more than its opposite would lower it."""
        highest = 2 * self.of_region(0) - self.of_region(-slope)
        if slope >= 0 or self.of_region(slope) <= highest:
            return slope
        return float(brentq(lambda cut: self.of_region(cut) - highest, slope, 0))

    @cached_property
    def overshoot(self) -> float:
        """The slope that takes back what left-out predictions of the sites' own total have in excess.

        Real peaks are lower than a lognormal's with that variance. The excess is shrunk by its standard error, so that
        little is taken back where the model is right.
        """
        survey, kriged = self._survey, self._kriged
        mean, variance = kriged.left_out()
        mean = mean + survey.sites.covariates_effect(kriged.theta)
        variance = np.maximum(variance - kriged.readings.noise, 0) + kriged.noise_variance
        measured = np.bincount(survey.site_of_rows, survey.table["value"]) / np.bincount(survey.site_of_rows)

        def excess(slope: float) -> float:
            return float(logsumexp(mean + (0.5 - slope) * variance) - np.log(measured.sum()))

        shares = softmax(mean + variance / 2) - measured / measured.sum()
        doubt = float(shares @ shares)  # the variance of the excess
        if excess(0) <= doubt**0.5:
            return 0.0
        left = doubt / excess(0)
        return 0.5 if excess(0.5) >= left else float(brentq(lambda slope: excess(slope) - left, 0, 0.5))
