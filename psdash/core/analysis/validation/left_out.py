"""Leave-one-out predictions in closed form, from a fit that saw every value.

In each component of the fit, a site's measurement is taken back out by the usual identity for Gaussians, while what
the sites' places say of the field stays in. The components are then weighted by 1 / p(that measurement), which takes
it out of the parameters too (Gelfand, Dey and Chang, 1992). For kriging, with its one component, all this is exact.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import count

import numpy as np
from scipy.special import softmax
from scipy.stats import norm

from psdash.core.analysis.validation.predictive_mixture import PredictiveMixture
from psdash.core.arrays import Array
from psdash.core.data.geometry.cells import Cells
from psdash.core.data.geometry.grid import Grid
from psdash.core.data.survey import Sites, group_by_site
from psdash.core.parallel import parallel_map
from psdash.core.posterior.component import Component
from psdash.core.posterior.fit import Fit


def measured_sites(fit: Fit) -> Sites:
    """As the fit saw them. They are the first readings of each of its components."""
    survey = fit.survey
    if not fit.settings.get("snap"):
        return replace(survey, covariates=fit.fields[0].covariates).sites
    cells = Cells.of(Grid.over(survey.region, fit.settings["grid"]))
    return group_by_site(cells.nodes[cells.holding(survey.places)], survey.model_values)


def leave_one_out(sites: Sites, fields: Sequence[Component], report: Callable[[float], None]) -> PredictiveMixture:
    """Of each site's mean measurement."""
    done = count(1)
    parts = parallel_map(partial(_without_own_value, sites), fields, lambda: report(next(done) / len(fields)))
    means, variances = np.swapaxes(parts, 0, 1)
    return PredictiveMixture(means, variances, softmax(-norm.logpdf(sites.means, means, np.sqrt(variances)), axis=0))


def _without_own_value(sites: Sites, field: Component) -> tuple[Array, Array]:
    n = len(sites.means)
    readings, noise, (mean, variance) = field.readings[:n], field.noise[:n], (each[:n] for each in field.left_out())
    effect = sites.means - (values := sites.less_covariates(field.theta))
    variance = np.maximum(variance - noise, 1e-12 * field.variance)
    measurement_noise = field.theta["tau2"] / sites.counts
    # The probit samplers fold a reading that stands for the site's place into the measurement's. That part goes back.
    if (folded := noise < (1 - 1e-9) * measurement_noise).any():
        share = 1 - noise[folded] / measurement_noise[folded]
        of_place = (readings[folded] - (1 - share) * values[folded]) / share, noise[folded] / share
        mean[folded], variance[folded] = _given_latents(mean[folded], variance[folded], *of_place, field.theta)
    return mean + effect, variance + measurement_noise


def _given_latents(
    mean: Array, variance: Array, readings: Array, noise: Array, theta: Mapping[str, float]
) -> tuple[Array, Array]:
    """Of a lone point's latent only the sign is used. Its size echoes the hidden value, and would upset the weights."""
    spread, side = np.sqrt(variance + noise), np.sign(readings - theta["mu"])
    margin = side * (mean - theta["mu"]) / spread
    mills = np.exp(norm.logpdf(margin) - norm.logcdf(margin))
    is_lone = noise > 0.75 * theta["sigma2"] / theta["beta"] ** 2
    step = np.where(is_lone, side * mills, (readings - mean) / spread)
    narrowing = np.where(is_lone, mills * (mills + margin), 1)
    return mean + step * variance / spread, variance - narrowing * (variance / spread) ** 2
