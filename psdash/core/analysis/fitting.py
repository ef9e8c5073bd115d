"""A fit from start to end: the method, and then the checks of its model."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from psdash.core.analysis.checks.run import with_model_checks
from psdash.core.data.survey import Survey
from psdash.core.methods.method import Progress
from psdash.core.methods.table import SlowFitWarning, fit_unchecked, slow_warning
from psdash.core.posterior.fit import Fit
from psdash.core.posterior.progress_bar import ShowProgress, progress_bar

FITTING_SHARE = 0.93


def fit(
    survey: Survey, method: str = "exact", *, progress: ShowProgress = None, check_model: bool = True, **settings: Any
) -> Fit:
    """Fit a survey. Further keywords are the method's settings, which docs/settings.md lists.

    `progress` shows or hides the progress bar; by default it appears in a terminal or a notebook.
    `check_model=False` leaves out the checks of the model against the data, which saves time in a simulation study.
    """
    if warning := slow_warning(survey, method, settings):
        warnings.warn(warning, SlowFitWarning, stacklevel=2)
    with progress_bar(method, progress) as report:
        run = fit_and_check if check_model else fit_unchecked
        return run(survey, method, settings, lambda step: report(step.share, step.message))


def fit_and_check(survey: Survey, method: str, settings: Mapping[str, Any], report: Callable[[Progress], None]) -> Fit:
    latest = Progress(0, "")

    def fitting(step: Progress) -> None:
        nonlocal latest
        report(latest := replace(step, share=FITTING_SHARE * step.share))

    def checking(share: float) -> None:
        report(replace(latest, share=FITTING_SHARE + (1 - FITTING_SHARE) * share, message="Checking the model"))

    fitted = fit_unchecked(survey, method, settings, fitting)
    checking(0)
    return with_model_checks(fitted, checking)
