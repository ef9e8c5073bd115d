"""Adding the checks of the model to those that a method made of its own arithmetic."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from psdash.core.analysis.checks import neighbours, pattern, priors, reach, residuals, support
from psdash.core.analysis.explore.window import Window
from psdash.core.data.reading.rows import FEWEST_SITES
from psdash.core.errors import InputError
from psdash.core.parallel import single_threaded_blas
from psdash.core.posterior.fit import Check, Fit

PIXELS = 40_000


def with_model_checks(fit: Fit, report: Callable[[float], None]) -> Fit:
    """`report` gets the share done, and may raise to stop the work."""
    rng, findings = np.random.default_rng([fit.settings["seed"], 2]), list(fit.findings)
    evidence: dict[str, pd.DataFrame] = {}
    window = cache(lambda: Window(fit.survey.region, PIXELS))

    def of_pattern() -> Check:
        check, evidence["pattern"] = pattern.pattern_check(fit, window(), rng, lambda share: report(0.2 + 0.3 * share))
        return check

    @cache
    def left_out() -> pd.DataFrame:
        evidence["residuals"] = residuals.residual_table(fit, lambda share: report(0.5 + 0.4 * share))
        return evidence["residuals"]

    def of_correlation() -> Check:
        check, evidence["residual_variogram"] = residuals.correlation_check(fit, left_out(), rng)
        return check

    corrects, models_sites = fit.log_density_ratio is not None, fit.model.sampling.places_sites
    has_map = fit.survey.covariates.why_no_map is None
    checks: list[tuple[str, bool, Callable[[], Check]]] = [
        (support.SUPPORT, fit.survey.n_preferential >= FEWEST_SITES, lambda: support.support_check(fit)),
        (support.STAGES, fit.favours in ("high", "low"), lambda: support.stage_check(fit)),
        (pattern.PATTERN, models_sites, of_pattern),
        (residuals.SHAPE, True, lambda: residuals.shape_check(fit.survey, left_out())),
        (residuals.CORRELATION, True, of_correlation),
        (priors.PRIORS, bool(fit.draws), lambda: priors.prior_check(fit)),
        (reach.REACH, corrects, lambda: reach.reach_check(fit, window())),
        (reach.NO_VOID, fit.favours in ("high", "low"), lambda: reach.void_check(fit)),
        (
            reach.AMONG_MEASUREMENTS,
            corrects and has_map,
            lambda: reach.mean_check(fit, window(), lambda share: report(1)),
        ),
        (neighbours.NEIGHBOURS, fit.algebra == "sparse", lambda: neighbours.neighbour_check(fit, rng)),
    ]
    with single_threaded_blas():
        findings += [_attempted(name, check) for name, applies, check in checks if applies]
    return replace(fit, findings=findings, evidence=evidence)


def _attempted(name: str, check: Callable[[], Check]) -> Check:
    """A fit that took hours must not be lost to a check."""
    try:
        return check()
    except (InputError, np.linalg.LinAlgError, MemoryError) as error:
        return Check(name, False, f"The check '{name}' could not be made. {error}".strip())
