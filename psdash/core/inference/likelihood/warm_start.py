"""Fitting a large part of a survey again, from the maximum for the whole of it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from psdash.core.data.survey import Survey
from psdash.core.inference.likelihood.components import posterior_about
from psdash.core.inference.likelihood.estimate import Estimate
from psdash.core.inference.likelihood.laplace_search import LaplaceLikelihood
from psdash.core.inference.likelihood.problem import Problem
from psdash.core.inference.likelihood.search_trace import SearchTrace
from psdash.core.inference.progress import Progress
from psdash.core.numerics.optimise import covariance_from, maximise
from psdash.core.posterior.estimates import summary_theta
from psdash.core.posterior.fit import Fit
from psdash.core.posterior.posterior import Posterior
from psdash.core.settings.grid import GridSettings

# In log-likelihood: the estimates end within about a seventh of a standard error of the maximum.
TOLERANCE = 0.01
PRECISION = 0.02
# In standard errors. After a longer move, the curvature is measured again.
MOST_MOVE = 1.0


# From a part of a survey and a way to report progress, the posterior given that part.
Refit = Callable[[Survey, Callable[[Progress], None]], Posterior]


def laplace_refit(fit: Fit, settings: GridSettings) -> Refit:
    """The whole survey's curvature sets the search's steps, and the parameters' spread in the predictions."""
    estimates = summary_theta(fit)
    settings.kriged_anisotropy = fit.model.covariance.anisotropy(estimates)
    unplaced = Problem.of(fit.survey, settings, SearchTrace())
    cells, units = settings.cells_for(fit.survey, fit.model.covariance.kernel(estimates)), unplaced.units
    whole = unplaced.on(cells, settings.snap)
    theta = units.to_standard({name: estimates[name] for name in settings.names_for(fit.survey)})
    gradient, information = whole.gradient_and_information(LaplaceLikelihood(whole), whole.space.point(theta))

    def refit(part: Survey, report: Callable[[Progress], None]) -> Posterior:
        problem = replace(unplaced.of_part(part), trace=SearchTrace(report)).on(cells, settings.snap)
        problem.trace.stage("Fitting again", 1, 15)
        likelihood, start = LaplaceLikelihood(problem, PRECISION), problem.space.point(theta)
        optimum = maximise(likelihood, start, problem.space.bounds, information, TOLERANCE)
        # Without its repeated measurements a survey has another coordinate for tau2, and with fewer sites for beta.
        is_alike = problem.has_repeats == whole.has_repeats and problem.is_large == whole.is_large
        if is_alike and np.all(
            np.abs(optimum.point - start) <= MOST_MOVE * np.sqrt(np.diag(covariance_from(information)))
        ):
            return posterior_about(Estimate(problem, *optimum, gradient, information), optimum.value, PRECISION)
        return posterior_about(Estimate.at(problem, LaplaceLikelihood(problem), optimum), optimum.value, PRECISION)

    return refit
