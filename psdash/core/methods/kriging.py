"""Ordinary or universal kriging, with parameters by maximum likelihood. It takes the sites as given."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from psdash.core.data.sites import Sites
from psdash.core.data.survey import Survey
from psdash.core.inference.likelihood.estimate import Estimate
from psdash.core.inference.likelihood.kriging_search import kriging_maximum, kriging_objective
from psdash.core.inference.likelihood.problem import Problem
from psdash.core.inference.likelihood.ratio_tests import as_table, sharing_checks, sharing_test
from psdash.core.inference.likelihood.search_trace import SearchTrace
from psdash.core.inference.observations.evidence import vague_mean_priors
from psdash.core.inference.range_check import range_check
from psdash.core.memory import matrix_bytes, sparse_bytes
from psdash.core.methods.bayes_kriging import BAYES_KRIGING
from psdash.core.methods.method import NO_CORRECTION, Method, Progress, in_steps
from psdash.core.model.parameters import GROUP_SIZE, Theta
from psdash.core.posterior.component import Component
from psdash.core.posterior.fit import Fit
from psdash.core.posterior.posterior import Posterior
from psdash.core.settings.algebra import AlgebraSettings


class KrigingSettings(AlgebraSettings):
    takes_other_surveys = takes_any_response = takes_axes = True


def _by_search(problem: Problem) -> Estimate:
    objective = kriging_objective(problem)
    optimum = kriging_maximum(problem, problem.recorded(objective))
    return Estimate.at(problem, objective, optimum)


def _of_the_mean_alone(problem: Problem) -> Estimate:
    """The estimate where only mu is free. The log-likelihood is then a parabola, and needs no search."""
    measured = problem.at(np.zeros(1))
    parabola = measured.given.parabola
    point, top = np.array([parabola.best_mu]), measured.log_likelihood + parabola.peak - parabola.at(0)
    problem.trace.record(problem.trace_row(point, top))
    return Estimate(problem, point, top, np.zeros(1), np.array([[parabola.precision]]))


def _sites_for_maps(problem: Problem, theta: Theta) -> Sites:
    """Values that are not Gaussian give way to readings that match their posterior mean, and not just their mode."""
    if problem.rows is None:
        return problem.survey.sites
    priors = vague_mean_priors(theta, ["mu", *problem.sites.covariates.mean_names], problem.fixed)
    return problem.user_readings(problem.row_likelihood.with_any_mean(theta, priors).given.sites)


def _thetas_for_maps(theta: Theta, summary: pd.DataFrame) -> list[Theta]:
    """The estimates. But `group_size` scales the mean as mu does, so it goes one standard error each way."""
    if GROUP_SIZE.name not in theta or not summary["sd"][GROUP_SIZE.name] > 0:
        return [theta]
    error = min(summary["sd"][GROUP_SIZE.name] / theta[GROUP_SIZE.name], 1)
    return [{**theta, GROUP_SIZE.name: theta[GROUP_SIZE.name] * np.exp(sign * error)} for sign in (1, -1)]


def krige(survey: Survey, settings: AlgebraSettings, report: Callable[[Progress], None]) -> Fit:
    problem = Problem.of(survey, settings, SearchTrace(report)).by_laplace()
    problem.trace.stage("Maximising the likelihood", 1, 80)
    is_a_parabola = problem.space.names == ["mu"] and survey.is_gaussian
    estimate = _of_the_mean_alone(problem) if is_a_parabola else _by_search(problem)
    if problem.is_beyond_laplace(estimate.theta):
        problem = replace(problem, matches_moments=True)
        estimate = _by_search(problem)
    tests = as_table(sharing_test(problem, estimate.log_likelihood, lambda alone: kriging_maximum(alone).value))
    model, summary = problem.model, estimate.table(settings)
    kriged = partial(Component.kriged, model=model, mu_is_estimated="mu" in settings.free, solver=problem.solver)
    components = [
        kriged(_sites_for_maps(problem, theta), theta=problem.units.to_user(theta) | settings.fixed)
        for theta in _thetas_for_maps(estimate.theta, summary)
    ]
    can_sample = survey.n_sites <= BAYES_KRIGING.most_sites and not survey.others and survey.is_gaussian
    or_sample, if_sampled = (", or use 'bayes-kriging'", ". Use 'bayes-kriging'") if can_sample else ("", "")
    findings = [
        estimate.converged(f"Fix a parameter{or_sample}."),
        estimate.pinned_down(f"Kriging takes its estimates as known, so its intervals may be too narrow{if_sampled}."),
        range_check(survey, model, summary),
        *sharing_checks(tests),
    ]
    return Fit(
        "kriging",
        survey,
        model,
        settings.as_dict(),
        summary,
        Posterior.of(components),
        findings,
        log_likelihood=problem.in_users_units(estimate.log_likelihood),
        tests=tests,
        diagnostics=estimate.axis_range_errors(),
    )


def _rough_bytes(survey: Survey, settings: AlgebraSettings) -> float:
    if settings.is_sparse:
        return matrix_bytes(0, 0) + sparse_bytes(survey.n_sites, settings.neighbours)
    return matrix_bytes(7, survey.n_sites)


def _rough_seconds(survey: Survey, settings: AlgebraSettings) -> float:
    thousands = survey.n_sites / 1000
    return 2 + 0.4 * thousands if settings.is_sparse else 0.5 + 2 * thousands**2.7


KRIGING = Method(
    name="kriging",
    when_to_pick="The usual map, as a baseline. It ignores how the sites were chosen.",
    description="estimates the parameters by maximum likelihood and maps by ordinary kriging, or universal "
    "kriging if there are covariates. It takes the sites as given, and its intervals take the covariance "
    "parameters as known.",
    settings=KrigingSettings,
    run=in_steps(krige),
    most_sites=1_000_000,
    rough_bytes=_rough_bytes,
    rough_seconds=_rough_seconds,
    own_share=0.35,
    group=NO_CORRECTION,
    in_a_phrase="the usual map",
)
