"""Leave-one-out predictions in closed form, from a fit that saw every value.

In each component of the fit, a site's measurement is taken back out by the usual identity for Gaussians, while what
the sites' places say of the field stays in. The components are then weighted by 1 / p(that measurement), which takes
it out of the parameters too (Gelfand, Dey and Chang, 1992). For kriging, with its one component, all this is exact.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import count

import numpy as np
from scipy.special import softmax
from scipy.stats import norm

from psdash.core.analysis.validation.predictive_mixture import PredictiveMixture
from psdash.core.analysis.validation.row_predictions import log_masses
from psdash.core.arrays import Array
from psdash.core.data.covariates.covariate_set import Covariates
from psdash.core.data.geometry.cells import Cells
from psdash.core.data.geometry.grid import Grid
from psdash.core.data.sites import Sites, group_by_site
from psdash.core.data.survey import Survey
from psdash.core.model.responses.latent import LatentResponse, Normals
from psdash.core.model.responses.observed import Observed
from psdash.core.parallel import parallel_map
from psdash.core.posterior.component import Component
from psdash.core.posterior.fit import Fit
from psdash.core.posterior.posterior import Posterior

# Among more, no one site has a say in the parameters.
MOST_SITES_THAT_SWAY = 1000


def measured_sites(fit: Fit, covariates: Covariates | None = None) -> Sites:
    """The sites as the fit saw them, which are the first readings of each of its components.

    `covariates` are a component's own, which may go beyond the survey's.
    """
    survey = fit.survey
    if not survey.is_gaussian:
        return _as_read(survey.sites, fit.posterior.under(fit.model).components[0])
    if not fit.settings.get("snap"):
        return survey.sites if covariates is None else replace(survey, covariates=covariates).sites
    cells = Cells.of(Grid.over(survey.region, fit.settings["grid"]))
    return group_by_site(cells.nodes[cells.holding(survey.places)], survey.model_values)


def _as_read(sites: Sites, component: Component) -> Sites:
    """The sites with the Gaussian readings that stand for their rows in one component."""
    _, values, noise = component.readings
    effect = sites.covariates_effect(component.theta)
    return sites._replace(means=values + effect, counts=np.ones(len(values)), scatter=0.0, noise=noise)


def leave_one_out(fit: Fit, posterior: Posterior, report: Callable[[float], None]) -> PredictiveMixture:
    """The prediction of each site's mean measurement from all the others. `posterior` is the fit's, or a part of it.

    For values that are not Gaussian it is the prediction of a single row's predictor.
    """
    if not fit.survey.is_gaussian:
        return _of_predictors(fit.survey, posterior, report)
    sites = {each: measured_sites(fit, each) for each in {component.covariates for component in posterior.components}}
    done = count(1)
    parts = parallel_map(
        lambda component: _without_own_value(sites[component.covariates], component),
        posterior.components,
        lambda: report(next(done) / len(posterior)),
    )
    means, variances = np.swapaxes(parts, 0, 1)
    log_densities = norm.logpdf(measured_sites(fit).means, means, np.sqrt(variances))
    return PredictiveMixture(means, variances, softmax(np.log(posterior.weights)[:, None] - log_densities, axis=0))


def _of_predictors(survey: Survey, posterior: Posterior, report: Callable[[float], None]) -> PredictiveMixture:
    observed, rows, done = Observed.of(survey), survey.site_of_rows, count(1)

    def without_own_rows(component: Component) -> tuple[Array, Array, Array]:
        response = component.model.response
        assert isinstance(response, LatentResponse)
        mean, variance = component.left_out_at_sites(survey.site_locations)
        if len(posterior) == 1 or survey.n_sites > MOST_SITES_THAT_SWAY:
            return mean, variance, np.zeros(len(mean))
        of_rows = log_masses(response, observed, Normals(mean[rows], variance[rows]), component.theta)
        # Rows at one site share its signal, so the sum of their marginal densities would count it many times.
        return mean, variance, np.bincount(rows, of_rows) / np.bincount(rows)

    parts = parallel_map(without_own_rows, posterior.components, lambda: report(next(done) / len(posterior)))
    means, variances, log_densities = np.swapaxes(parts, 0, 1)
    return PredictiveMixture(means, variances, softmax(np.log(posterior.weights)[:, None] - log_densities, axis=0))


def _without_own_value(sites: Sites, component: Component) -> tuple[Array, Array]:
    """The mean and variance of each site's mean measurement, under one component that has not seen it."""
    n, model, theta = len(sites.means), component.model, component.theta
    readings, noise = component.readings.values[:n], component.readings.noise[:n]
    mean, variance = (each[:n] for each in component.left_out())
    variance = np.maximum(variance - noise, 1e-12 * component.variance)
    values = sites.less_covariates(theta)
    measurement_noise = model.response.noise_variance(theta, sites.counts)

    # A sampler may fold a reading that stands for the site's place into the measurement's. That part goes back in.
    folded = noise < (1 - 1e-9) * measurement_noise
    if folded.any():
        share = 1 - noise[folded] / measurement_noise[folded]
        of_place = (readings[folded] - (1 - share) * values[folded]) / share, noise[folded] / share
        mean[folded], variance[folded] = model.sampling.given_place(theta, mean[folded], variance[folded], *of_place)
    return mean + sites.means - values, variance + measurement_noise
