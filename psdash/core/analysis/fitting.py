"""A fit from start to end: the method, and then the checks of its model."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from psdash.core.analysis.checks.run import with_model_checks
from psdash.core.data.survey import Survey
from psdash.core.methods.method import Progress
from psdash.core.methods.table import METHODS, SlowFitWarning, advised, finish, fit_unchecked, slow_warning, start
from psdash.core.posterior.fit import Fit
from psdash.core.posterior.progress_bar import ShowProgress, progress_bar


def fit(
    survey: Survey,
    method: str | None = None,
    *,
    progress: ShowProgress = None,
    check_model: bool = True,
    **settings: Any,
) -> Fit:
    """Fit a survey. Further keywords are the method's settings, which docs/settings.md lists.

    The method is by default `robust`, or kriging if the sites were all placed by design.
    `progress` shows or hides the progress bar; by default it appears in a terminal or a notebook.
    `check_model=False` leaves out the checks of the model against the data, which saves time in a simulation study.
    """
    method = method or advised(survey)
    if warning := slow_warning(survey, method, settings):
        warnings.warn(warning, SlowFitWarning, stacklevel=2)
    with progress_bar(method, progress) as report:
        run = fit_and_check if check_model else fit_unchecked
        return run(survey, method, settings, lambda step: report(step.share, step.message))


def share_until_checked(method: str) -> float:
    """Of the time from the click to the maps. The checks take two thirds of what follows the method's own work."""
    return (2 + METHODS[method].own_share) / 3


def fit_and_check(
    survey: Survey,
    method: str,
    settings: Mapping[str, Any],
    report: Callable[[Progress], None],
    on_fitted: Callable[[Fit], None] = lambda fit: None,
) -> Fit:
    """`on_fitted` gets the fit before its model is checked."""
    steps, latest = start(survey, method, settings), Progress(0, "")
    fitting_share = METHODS[method].own_share / share_until_checked(method)

    def fitting(step: Progress) -> None:
        nonlocal latest
        latest = step
        report(step.within(0, fitting_share))

    def checking(share: float) -> None:
        report(replace(latest, share=share, overstated=0, message="Checking the model").within(fitting_share, 1))

    fitted = finish(steps, fitting)
    checking(0)
    on_fitted(fitted)
    return with_model_checks(fitted, checking)
