"""How much of a two-field fit's variation within the region is tied to the sampling."""

import numpy as np

from psdash.core.arrays import Array
from psdash.core.model.kernels.tabulated import cross_correlation
from psdash.core.posterior.fit import Fit
from psdash.core.posterior.regional_mean import quadrature

NODES, RANGES = 300, 12


def shares_tied(fit: Fit) -> Array:
    """For each draw. Much of the variance of a field with a long range is in its level, which does not count."""
    theta, rule = {**fit.settings, **fit.settings["fixed"], **fit.draws}, quadrature(fit.survey.region, NODES)

    def within(phi: Array, kappa: Array) -> Array:
        ranges = np.geomspace(np.min(phi), np.max(phi), RANGES)
        matrices = (cross_correlation(rule.nodes, rule.nodes, each, float(np.median(kappa))) for each in ranges)
        shares = np.log([1 - rule.weights @ matrix @ rule.weights for matrix in matrices])
        return np.exp(np.interp(np.log(phi), np.log(ranges), shares))

    tied = theta["a"] ** 2 * theta["sigma2_sampling"] * within(theta["phi_sampling"], theta["kappa_sampling"])
    return np.ravel(tied / (tied + theta["sigma2"] * within(theta["phi"], theta["kappa"])))
