"""Adding the checks of the model to those that a method made of its own arithmetic, and weighing the failures."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from psdash.core.analysis.checks import (
    answer,
    measured_scale,
    neighbours,
    pattern,
    priors,
    reach,
    residuals,
    scale,
    support,
    zeros,
)
from psdash.core.analysis.explore.window import Window
from psdash.core.analysis.validation.left_out import measured_sites
from psdash.core.data.site_choice import UNKNOWN
from psdash.core.data.survey import FEWEST_SITES
from psdash.core.errors import InputError
from psdash.core.findings import Finding
from psdash.core.inference.site_choice.ways import WayChances
from psdash.core.parallel import single_threaded_blas
from psdash.core.posterior.checks import CHECKS, SLIGHT, UNCHECKED, checked, with_effect
from psdash.core.posterior.fit import Fit
from psdash.core.posterior.posterior import Posterior
from psdash.core.posterior.regional_field import regional_field

PIXELS = 40_000
# These doubt a correction, and so matter only if there is one.
OF_THE_CORRECTION = (support.STAGES, pattern.PATTERN, reach.REACH, reach.NO_VOID)
# A model that allows for every way of choosing sites has these doubts in its intervals already.
CARRIED = (support.SUPPORT, reach.REACH, reach.NO_VOID)
# In sds of the values.
LEAST_CORRECTION = 0.05


def with_model_checks(fit: Fit, report: Callable[[float], None]) -> Fit:
    """`report` gets the share done, and may raise to stop the work."""
    survey, sampling, rng = fit.survey, fit.model.sampling, np.random.default_rng([fit.settings["seed"], 2])
    evidence: dict[str, pd.DataFrame] = {}
    window = cache(lambda: Window(survey.region, PIXELS))
    chances = WayChances.from_diagnostics(fit.diagnostics)

    def of_pattern() -> Finding:
        check, evidence["pattern"] = pattern.pattern_check(fit, window(), rng, lambda share: report(0.2 + 0.3 * share))
        return check

    @cache
    def left_out() -> pd.DataFrame:
        predicted = measured_scale.left_out_predictions(fit, lambda share: report(0.5 + 0.4 * share))
        evidence[measured_scale.EVIDENCE] = measured_scale.left_out_table(predicted)
        evidence["residuals"] = residuals.residual_table(fit, predicted)
        return evidence["residuals"]

    def of_measured_scale() -> Finding:
        left_out()
        return measured_scale.reproduction_check(fit, evidence[measured_scale.EVIDENCE], scale.better_transform(survey))

    def of_zeros() -> Finding:
        left_out()
        return zeros.zeros_check(measured_scale.left_out_rows(fit, evidence[measured_scale.EVIDENCE]))

    def of_scale() -> Finding:
        return scale.scale_check(fit, window(), residuals.are_not_normal(left_out()))

    def of_correlation() -> Finding:
        check, evidence["residual_variogram"] = residuals.correlation_check(fit, left_out(), rng)
        return check

    def of_answer() -> Finding:
        assert chances is not None
        return answer.answer_check(chances, survey.sites_chosen)

    corrects, finds_preference = fit.log_density_ratio is not None, fit.favours in ("high", "low")
    # An analyst who has said how the sites were chosen need not be asked whether it was in stages.
    is_told = chances is not None and survey.sites_chosen != UNKNOWN
    has_map = fit.why_no_map is None
    checks: list[tuple[str, bool, Callable[[], Finding]]] = [
        (answer.ANSWER, is_told, of_answer),
        (support.SUPPORT, survey.n_preferential >= FEWEST_SITES, lambda: support.support_check(fit)),
        (support.STAGES, finds_preference and not is_told, lambda: support.stage_check(fit)),
        (pattern.PATTERN, sampling.places_sites and not sampling.allows_every_choice, of_pattern),
        (residuals.SHAPE, True, lambda: residuals.shape_check(survey, left_out())),
        (scale.SCALE, not survey.has_link, of_scale),
        (zeros.ZEROS, survey.has_link and survey.value_family.takes_zero, of_zeros),
        (measured_scale.REPRODUCED, True, of_measured_scale),
        (residuals.CORRELATION, True, of_correlation),
        (priors.PRIORS, bool(fit.draws), lambda: priors.prior_check(fit)),
        (reach.REACH, corrects, lambda: reach.reach_check(fit, window())),
        (reach.NO_VOID, finds_preference, lambda: reach.void_check(fit)),
        (
            reach.AMONG_MEASUREMENTS,
            corrects and has_map,
            lambda: reach.mean_check(fit, window(), lambda share: report(1)),
        ),
        (neighbours.NEIGHBOURS, fit.algebra == "sparse", lambda: neighbours.neighbour_check(fit, rng)),
    ]
    with single_threaded_blas():
        findings = [*fit.findings, *(_attempted(code, check) for code, applies, check in checks if applies)]
        harmless = _harmless(fit, {each.code: each for each in findings if not each.passed})
    findings = [with_effect(each, SLIGHT) if each.code in harmless else each for each in findings]
    return replace(fit, findings=findings, evidence=evidence)


def _attempted(code: str, check: Callable[[], Finding]) -> Finding:
    """A fit that took hours must not be lost to a check."""
    try:
        return check()
    except (InputError, np.linalg.LinAlgError, MemoryError) as error:
        return replace(
            checked(code, False, f"The check '{CHECKS[code].claim}' could not be made.", str(error)), meaning=UNCHECKED
        )


def _harmless(fit: Fit, failed: dict[str, Finding]) -> set[str]:
    """The failed checks that would usually be alarms, but add nothing here."""
    harmless = set(CARRIED) if fit.model.sampling.allows_every_choice else set()
    if failed.keys() & set(OF_THE_CORRECTION) - harmless and _correction(fit) < LEAST_CORRECTION:
        harmless.update(OF_THE_CORRECTION)
    # A wild value makes any scale look wrong, and a wrong scale misshapes the residuals. One remedy mends both.
    if residuals.SHAPE in failed and failed[residuals.SHAPE].effect >= residuals.WILD_EFFECT:
        harmless.update([scale.SCALE, measured_scale.REPRODUCED])
    elif measured_scale.REPRODUCED in failed:
        harmless.update([scale.SCALE, residuals.SHAPE])
    elif scale.SCALE in failed and failed[scale.SCALE].is_caution:
        harmless.add(residuals.SHAPE)
    return harmless & failed.keys()


def _correction(fit: Fit) -> float:
    """Roughly how far the fit's regional mean is from what its values alone would give, in sds of the values."""
    sites = fit.survey.sites if fit.survey.is_gaussian else measured_sites(fit)
    kriged = Posterior.of([residuals.typical_kriging(fit, sites, fit.posterior.solver)])
    ours, theirs = (regional_field(each, fit.survey.region).mean for each in (fit.posterior, kriged))
    return abs(ours - theirs) / float(fit.survey.model_values.std())
