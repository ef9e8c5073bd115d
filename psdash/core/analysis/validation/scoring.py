"""One fit's predictions of what a scheme holds out."""

from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from psdash.core.analysis.validation.folds import without
from psdash.core.analysis.validation.left_out import leave_one_out
from psdash.core.analysis.validation.predictive_mixture import PredictiveMixture
from psdash.core.analysis.validation.rescaling import rescaled
from psdash.core.analysis.validation.row_predictions import RowPredictions, pooled
from psdash.core.analysis.validation.row_scores import row_scores
from psdash.core.analysis.validation.scheme import Scheme
from psdash.core.data.survey import Survey
from psdash.core.errors import counted
from psdash.core.executors import as_they_end
from psdash.core.methods.method import Progress, Refit
from psdash.core.methods.table import METHODS, checked_request, fit_unchecked, rough_seconds
from psdash.core.parallel import single_threaded_blas
from psdash.core.posterior.fit import Fit
from psdash.core.posterior.posterior import Posterior

Report = Callable[[float], None]
TEST_ROWS_AT_ONCE = 4000
# Predictions settle long before the slowest parameter does.
SHARE_OF_DRAWS, FEWEST_DRAWS = 0.25, 100
FEWEST_EFFECTIVE_COMPONENTS = 10


def held_out_predictions(
    fit: Fit, scheme: Scheme, report: Report, executor: Executor | None = None
) -> tuple[pd.DataFrame, list[str]]:
    """A row of predictions and scores for each of the scheme's targets, and any notes on how they were made."""
    common, scheme = scheme, scheme.for_survey(fit.survey)
    targets, notes = scheme.targets, []
    with single_threaded_blas():
        if scheme.is_external:
            table = _of_test_rows(fit, scheme, report)
        elif needs_refits(fit, scheme):
            table = _of_folds_on(executor, fit, scheme, report) if executor else _of_folds(fit, scheme, report)
            if not scheme.refit:
                notes.append("it snaps its sites, so it was fitted again without each.")
        else:
            predictive = leave_one_out(fit, fit.posterior, report)
            if scheme.judge and fit.survey.is_gaussian:  # a row is noisier than its site's mean
                nuggets = [[each.noise_variance] for each in fit.posterior.components] * (
                    1 - 1 / fit.survey.sites.counts
                )
                predictive = predictive._replace(variances=predictive.variances + nuggets)
            table = _against(scheme, fit.posterior, predictive, targets)
            if fit.draws and (few := np.sum(1 / np.sum(predictive.weights**2, axis=0) < FEWEST_EFFECTIVE_COMPONENTS)):
                notes.append(f"the closed form rests on few draws at {counted(int(few), 'site')}. Folds are surer.")
    if scheme.judge:
        return targets[["x", "y", "fold"]].iloc[scheme.target_of_rows].reset_index(drop=True).join(table), notes
    if fit.survey.transform != common.survey.transform:
        table = rescaled(
            table, fit.survey.model_scale, common.survey.model_scale, common.targets["observed"].to_numpy()
        )
    return targets[["x", "y", "fold"]].join(table), notes


def needs_refits(fit: Fit, scheme: Scheme) -> bool:
    return not scheme.is_external and (scheme.refit or bool(fit.settings.get("snap")))


def rough_validation_seconds(fit: Fit, scheme: Scheme) -> float:
    if not needs_refits(fit, scheme):
        return 0.3 + sum(each.solver.rough_kriging_seconds(each.n_readings) for each in fit.posterior.components)
    share = 0.1 if METHODS[fit.method].warm_start else 0.4 if fit.draws else 0.6
    return share * scheme.targets["fold"].nunique() * (rough_seconds(fit.survey, fit.method, fit.settings) or 0)


def _scored(scheme: Scheme, posterior: Posterior, targets: pd.DataFrame) -> pd.DataFrame:
    located = scheme.locations[targets.index.to_numpy()]
    counts = np.ones(len(targets)) if scheme.judge else targets["count"].to_numpy()
    return _against(scheme, posterior, PredictiveMixture.at(posterior, located, counts), targets)


def _against(
    scheme: Scheme, posterior: Posterior, predictive: PredictiveMixture, targets: pd.DataFrame
) -> pd.DataFrame:
    """The scores of some targets, by their numbers; or under a judge those of their rows, by theirs."""
    if scheme.judge is None:
        return predictive.against(targets["observed"].to_numpy()).set_axis(targets.index)
    rows = np.flatnonzero(np.isin(scheme.target_of_rows, targets.index))
    predictor = pooled(predictive, np.searchsorted(targets.index, scheme.target_of_rows[rows]))
    return row_scores(RowPredictions.of(scheme.measured.rows_at(rows), posterior, predictor), scheme.judge, rows)


def _of_test_rows(fit: Fit, scheme: Scheme, report: Report) -> pd.DataFrame:
    parts, targets = [], scheme.targets
    for start in range(0, len(targets), TEST_ROWS_AT_ONCE):
        report(start / len(targets))
        parts.append(_scored(scheme, fit.posterior, targets.iloc[start : start + TEST_ROWS_AT_ONCE]))
    return pd.concat(parts)


def _of_folds(fit: Fit, scheme: Scheme, report: Report) -> pd.DataFrame:
    refit, count = _refit(fit), scheme.targets["fold"].max() + 1

    def one(fold: int) -> pd.DataFrame:
        return _of_fold(fit, scheme, fold, refit, lambda step: report((fold + step.share) / count))

    return pd.concat(map(one, range(count))).sort_index()


def _of_folds_on(executor: Executor, fit: Fit, scheme: Scheme, report: Report) -> pd.DataFrame:
    """The fit's posterior is most of its size, and no fold needs it, so it is not sent."""
    work, count = partial(_of_fold, replace(fit, posterior=Posterior.of([])), scheme), scheme.targets["fold"].max() + 1
    parts: list[pd.DataFrame] = []
    with closing(as_they_end(executor, work, range(count), lambda: report(len(parts) / count))) as ended:
        for _, future in ended:
            parts.append(future.result())
    return pd.concat(parts).sort_index()


def _of_fold(
    fit: Fit,
    scheme: Scheme,
    fold: int,
    refit: Refit | None = None,
    report: Callable[[Progress], None] = lambda step: None,
) -> pd.DataFrame:
    held_out = scheme.targets["fold"].to_numpy() == fold
    posterior = (refit or _refit(fit))(without(fit.survey, held_out, scheme.keep_locations), report)
    return _scored(scheme, posterior.at_sites(), scheme.targets[held_out])


def _refit(fit: Fit) -> Refit:
    settings = dict(fit.settings)
    if warm_start := METHODS[fit.method].warm_start:
        return warm_start(fit, checked_request(fit.survey, fit.method, settings))
    if fit.draws:
        drawn = next(iter(fit.draws.values())).shape[1]
        settings["max_draws"] = min(settings["max_draws"], max(FEWEST_DRAWS, round(SHARE_OF_DRAWS * drawn)))

    def afresh(part: Survey, report: Callable[[Progress], None]) -> Posterior:
        return fit_unchecked(part, fit.method, settings, report).posterior

    return afresh
