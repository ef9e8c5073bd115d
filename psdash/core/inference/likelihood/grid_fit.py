"""From an estimate to a `Fit`, the same way for every likelihood method on a grid."""

from collections.abc import Mapping, Sequence

import numpy as np

from psdash.core.findings import Finding
from psdash.core.inference.grid_checks import bias_check, cell_check
from psdash.core.inference.likelihood.components import posterior_about
from psdash.core.inference.likelihood.estimate import Estimate
from psdash.core.inference.likelihood.laplace_search import LaplaceLikelihood, laplace_optima
from psdash.core.inference.likelihood.null import NullFit
from psdash.core.inference.likelihood.preference import (
    OtherSign,
    coordinate_draws,
    ratio_interval,
    sign_check,
    strength_draws,
)
from psdash.core.inference.likelihood.problem import Problem
from psdash.core.inference.likelihood.ratio_tests import NO_PREFERENCE, Tests, as_table, sharing_checks, sharing_test
from psdash.core.inference.range_check import range_check
from psdash.core.inference.within_cells import with_allowance
from psdash.core.posterior.fit import Fit
from psdash.core.settings.likelihood import LikelihoodSettings


def grid_fit(
    method: str,
    settings: LikelihoodSettings,
    null: NullFit,
    estimate: Estimate,
    findings: Sequence[Finding],
    *,
    laplace_value: float | None = None,
    rival: OtherSign | None = None,
    preference_interval: tuple[float, float] | None = None,
    diagnostics: Mapping[str, float] | None = None,
) -> Fit:
    """What is not given, and the test of shared parameters, come from the Laplace likelihood."""
    problem, survey, trace = estimate.problem, estimate.problem.survey, estimate.problem.trace
    cells, strength = problem.pattern.cells, problem.model.sampling.strength(estimate.theta)
    trace.stage("Testing", 0.9, 30)
    tests = Tests()
    here = LaplaceLikelihood(problem)(estimate.point).value if laplace_value is None else laplace_value
    findings = [*findings, estimate.pinned_down("'robust' has priors that steady it.")]
    strengths = np.array([strength])
    if problem.space.preference not in problem.fixed:
        if rival is None:
            best, other, _ = laplace_optima(problem, null)
            optimum = other if other and best.point[-1] * estimate.point[-1] >= 0 else best
            rival = OtherSign(optimum.point, here - optimum.value)
        gain = estimate.log_likelihood - null.value
        tests[NO_PREFERENCE], coordinates = (gain, 1), coordinate_draws(estimate, gain, rival)
        strengths = strength_draws(estimate, coordinates)
        preference_interval = preference_interval or ratio_interval(estimate, coordinates)
        findings.append(sign_check(gain, rival))
    table = as_table(tests | sharing_test(problem, here, _laplace_maximum_value))

    diagnostics = dict(diagnostics or {}) | estimate.axis_range_errors()
    if tests and settings.snap:  # the published figure, which is no test because snapping changes f(y) as well
        unsnapped = NullFit.of(Problem.of(survey, settings, trace))
        diagnostics["ratio_to_unsnapped_kriging"] = float(2 * (estimate.log_likelihood - unsnapped.value))

    trace.stage("Correcting the map", 1, 10)
    kernel = problem.model.covariance.kernel(problem.units.to_user(estimate.theta))
    summary = estimate.table(settings, preference_interval)
    findings += [
        cell_check(survey, settings, cells, kernel),
        range_check(survey, problem.model, summary),
        bias_check(survey, settings, cells, kernel, strength),
    ]
    return Fit(
        method,
        survey,
        problem.model,
        settings.as_dict() | {"grid": cells.shape},
        summary,
        with_allowance(posterior_about(estimate, here), survey, settings, cells),
        [*findings, *sharing_checks(table)],
        log_likelihood=problem.in_users_units(estimate.log_likelihood),
        log_density_ratio=2 * strengths,
        tests=table,
        diagnostics=diagnostics,
    )


def _laplace_maximum_value(problem: Problem) -> float:
    return laplace_optima(problem, NullFit.of(problem)).best.value
