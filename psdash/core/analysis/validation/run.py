"""Cross-validating fits of one survey, always beside kriging."""

from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from functools import partial
from typing import Any

import pandas as pd

from psdash.core.analysis.baseline import BASELINE
from psdash.core.analysis.comparison import labelled, of_one_survey, why_not_comparable
from psdash.core.analysis.validation.result import Validation
from psdash.core.analysis.validation.scheme import Scheme
from psdash.core.analysis.validation.scoring import held_out_predictions
from psdash.core.data.scales.table import scale_text
from psdash.core.data.survey import Survey, require_survey
from psdash.core.errors import InputError, require_known
from psdash.core.executors import executor_if_asked
from psdash.core.methods.table import METHODS, advised, checked_request, fit_unchecked
from psdash.core.posterior.fit import Fit
from psdash.core.posterior.progress_bar import progress_bar

Report = Callable[[float, str], None]
FITTING_SHARE = 0.25


def cross_validate(
    survey: Survey,
    method: Any = None,
    folds: int | str = 10,
    *,
    blocks: bool = False,
    test: Any = None,
    keep_locations: bool = True,
    refit: bool | None = None,
    details: bool = False,
    seed: int | None = 0,
    executor: Executor | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
    progress: bool | None = None,
    **settings: Any,
) -> Any:
    """Score predictions of values that were hidden from the fit, on the model's scale.

    Counts, shares and amounts are scored row by row in their own units, and the log score is their family's.

    Parameters
    ----------
    method
        A method's name or a fit of these measurements; or a list or a dict of them, to which kriging is added.
        By default it is that of `fit`. Further keywords are settings, for each named method that has them.
    folds, blocks
        The number of random folds or, with `blocks`, of compact blocks of sites. "loo" leaves out one site at a time.
    test
        A file or a table of other measurements to predict, in the place of folds.
    keep_locations
        A held-out site's location stays in the point pattern, and only its value is hidden. False removes both.
    refit
        True estimates the parameters again for each site of "loo", which otherwise uses a closed form.
    details
        Return a `Validation`, with each prediction and the differences between any two fits.
    seed
        Of the folds, and of the fits that are made here.
    executor, scheduler, workers
        Where the folds are fitted, as for `psdash.study`. By default, in turn in this process. It changes no score.

    Returns
    -------
    `mae`, `rmse`, `log_score` (higher is better), `crps`, and `coverage_90`, `_95` and `_99`: a Series for one
    method, or else a DataFrame that also has each one's differences from kriging with their standard errors.
    `attrs["notes"]` says what was held out.
    """
    method = advised(survey) if method is None else method
    require_survey(survey)
    if test is None:
        scheme = Scheme.of_folds(survey, folds, blocks, keep_locations, refit, seed)
    else:
        scheme = Scheme.of_test_file(survey, test)
    is_one = isinstance(method, str | Fit)
    with (
        executor_if_asked(executor, scheduler, workers) as chosen,
        progress_bar("Cross-validating", progress) as report,
    ):
        fits = _fits(survey, [method] if is_one else method, settings, seed, _part(report, 0, FITTING_SHARE))
        fits = fits if is_one and not details else of_one_survey(fits)
        result = validate(fits, scheme, _part(report, FITTING_SHARE, 1 - FITTING_SHARE), chosen)
    if details:
        return result
    scores = result.scores.iloc[0] if is_one else result.scores.join(result.differences())
    scores.attrs = {"notes": result.notes}
    return scores


def validate(fits: Mapping[str, Fit], scheme: Scheme, report: Report, executor: Executor | None = None) -> Validation:
    """`report` gets the share done and the fit's label, and may raise to stop the work."""
    predictions: dict[str, pd.DataFrame] = {}
    scheme = scheme.for_all(fit.survey for fit in fits.values())
    notes = list(scheme.notes)
    if not scheme.judge and len({scheme.survey.transform, *(fit.survey.transform for fit in fits.values())}) > 1:
        notes.append(
            f"The transforms differ, so every fit's predictions were scored {scale_text(scheme.survey.transform)}."
        )
    for number, (label, fit) in enumerate(fits.items()):
        own = _part(report, number / len(fits), 1 / len(fits))
        predictions[label], said = held_out_predictions(fit, scheme, partial(_named, own, label), executor)
        notes += [f"For {label}, {note}" for note in said]
    # Of several krigings, the fair one to beat is on the scale of the scores.
    baseline = max(fits, key=lambda label: (fits[label].method == BASELINE, fits[label].survey.same_as(scheme.survey)))
    return Validation(predictions, baseline, scheme.in_blocks, notes)


def _part(report: Report, start: float, length: float) -> Report:
    return lambda share, remark: report(start + length * share, remark)


def _named(report: Report, label: str, share: float) -> None:
    report(share, label)


def _fits(survey: Survey, given: Any, settings: Mapping[str, Any], seed: int | None, report: Report) -> dict[str, Fit]:
    """A labelled fit for each method or fit that was given. Every request is checked before any is fitted."""
    wanted = list(given.values() if isinstance(given, Mapping) else given if isinstance(given, list | tuple) else [])
    if not wanted or not all(isinstance(each, str | Fit) for each in wanted):
        raise InputError("Give a method's name, such as 'laplace', or a fit, or a list of them.")
    for each in wanted:
        if isinstance(each, Fit) and (cause := why_not_comparable(survey, each.survey)):
            raise InputError(f"A fit is not of this survey. {cause}")
    requests = {}
    for name in (each for each in wanted if isinstance(each, str)):
        require_known("method", name, METHODS)
        own = {setting: value for setting, value in settings.items() if setting in METHODS[name].settings.declared()}
        requests[name] = own | {"seed": seed}
        checked_request(survey, name, requests[name])
    if unused := [setting for setting in settings if not any(setting in each for each in requests.values())]:
        raise InputError(f"No method named here has the setting '{unused[0]}'. Leave it out; a fit keeps its own.")

    def fitted(number: int, each: str | Fit) -> Fit:
        if isinstance(each, Fit):
            return each
        return fit_unchecked(
            survey, each, requests[each], lambda step: report((number + step.share) / len(wanted), each)
        )

    fits = [fitted(number, each) for number, each in enumerate(wanted)]
    return labelled(dict(zip(given, fits, strict=True)) if isinstance(given, Mapping) else fits)
