"""A fit from start to end: the method, and then the checks of its model."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from psdash.core.analysis.checks.run import with_model_checks
from psdash.core.analysis.remedies import Refit
from psdash.core.data.survey import Survey
from psdash.core.errors import require_known
from psdash.core.methods.method import Progress
from psdash.core.methods.table import METHODS, SlowFitWarning, advised, fit_unchecked, slow_warning
from psdash.core.posterior.fit import Fit
from psdash.core.posterior.progress_bar import ShowProgress, progress_bar
from psdash.core.posterior.withholding import how_far_off, other_model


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
        run = fit_and_check if check_model else _fit_or_its_remedy
        return run(survey, method, settings, lambda step: report(step.share, step.message))


def _fit_or_its_remedy(
    survey: Survey, method: str, settings: Mapping[str, Any], report: Callable[[Progress], None]
) -> Fit:
    """If the figures of a suggested transform or family would be withheld, another is tried in its place."""
    first, remedy = fit_unchecked(survey, method, settings, report), other_model(survey)
    is_free_to_change = survey.is_modelled_as_suggested and not first.settings["fixed"] and not settings.get("priors")
    if not (first.why_withheld and remedy and is_free_to_change):
        return first

    def again(step: Progress) -> None:
        report(replace(step, share=1, message=f"{remedy.label}: {step.message}"))

    changed = Refit(*remedy).applied_to(survey)
    second = fit_unchecked(changed, method, {**settings, "seed": first.settings["seed"]}, again)
    said = f"Under the suggested {survey.modelled_as}, {how_far_off(first.tail)}. So the {changed.modelled_as} is used."
    return first if second.why_withheld else replace(second, notes=[said, *second.notes])


def share_until_checked(method: str) -> float:
    """The share of the whole wait that has passed once a fit is checked. Checks take 2/3 of what follows it."""
    return (2 + METHODS[method].own_share) / 3


def fit_and_check(
    survey: Survey,
    method: str,
    settings: Mapping[str, Any],
    report: Callable[[Progress], None],
    on_fitted: Callable[[Fit], None] = lambda fit: None,
) -> Fit:
    """`on_fitted` gets the fit before its model is checked."""
    require_known("method", method, METHODS)
    latest = Progress(0, "")
    fitting_share = METHODS[method].own_share / share_until_checked(method)

    def fitting(step: Progress) -> None:
        nonlocal latest
        latest = step
        report(step.within(0, fitting_share))

    def checking(share: float) -> None:
        report(replace(latest, share=share, overstated=0, message="Checking the model").within(fitting_share, 1))

    fitted = _fit_or_its_remedy(survey, method, settings, fitting)
    checking(0)
    on_fitted(fitted)
    return with_model_checks(fitted, checking)
