"""Ordinary or universal kriging, with parameters by maximum likelihood. It takes the sites as given."""

from collections.abc import Callable

from psdash.core.data.survey import Survey
from psdash.core.memory import matrix_bytes
from psdash.core.methods.likelihood.estimate import Estimate
from psdash.core.methods.likelihood.null import kriging_maximum, kriging_objective
from psdash.core.methods.likelihood.path import Path
from psdash.core.methods.likelihood.problem import Problem
from psdash.core.methods.likelihood.ratio_tests import as_table, sharing_checks, sharing_test
from psdash.core.methods.likelihood.search import gradient_and_information
from psdash.core.methods.method import Method, Progress, in_steps
from psdash.core.methods.range_check import range_check
from psdash.core.methods.settings import Settings
from psdash.core.model.field import ConditionalField
from psdash.core.posterior.fit import Fit


class KrigingSettings(Settings):
    takes_other_surveys = True


def krige(survey: Survey, settings: Settings, report: Callable[[Progress], None]) -> Fit:
    problem = Problem.of(survey, settings, Path(report))
    problem.path.stage("Maximising the likelihood", 1, 60)
    objective = kriging_objective(problem)
    peak = kriging_maximum(problem, problem.recorded(objective))
    estimate = Estimate(problem, *peak, *gradient_and_information(objective, peak.point))
    tests = as_table(sharing_test(problem, peak.value, lambda alone: kriging_maximum(alone).value))
    theta = problem.units.to_user(estimate.theta) | settings.fixed
    findings = [
        estimate.converged("Use 'bayes-kriging'."),
        estimate.pinned_down(
            "Kriging takes its estimates as known, so its intervals may be too narrow. Use 'bayes-kriging'."
        ),
        range_check(survey, theta["phi"], settings.kappa),
        *sharing_checks(tests),
    ]
    return Fit(
        "kriging",
        survey,
        settings.as_dict(),
        estimate.table(settings),
        [ConditionalField.kriged(survey.sites, theta, settings.kappa, "mu" in settings.free)],
        findings,
        log_likelihood=problem.in_users_units(peak.value),
        tests=tests,
    )


KRIGING = Method(
    name="kriging",
    when_to_pick="The usual map, as a baseline. It ignores how the sites were chosen.",
    description="estimates the parameters by maximum likelihood and maps by ordinary kriging, or universal "
    "kriging if there are covariates. It takes the sites as given, and its intervals take the covariance "
    "parameters as known.",
    settings=KrigingSettings,
    run=in_steps(krige),
    most_sites=5000,
    rough_bytes=lambda survey, settings: matrix_bytes(7, survey.n_sites),
    rough_seconds=lambda survey, settings: 1 + 3 * (survey.n_sites / 1000) ** 2.7,
)
