"""Whether predictions of left-out sites give back the samples' own mean, and their share of high values."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from psdash.core.analysis.validation.left_out import MOST_SITES_THAT_SWAY, leave_one_out, measured_sites
from psdash.core.analysis.validation.predictive_mixture import PredictiveMixture
from psdash.core.analysis.validation.row_predictions import RowPredictions
from psdash.core.data.scales.reproduction import LeftOut
from psdash.core.findings import Finding
from psdash.core.model.responses.latent import Normals
from psdash.core.posterior.checks import checked
from psdash.core.posterior.fit import Fit
from psdash.core.units import number_text

REPRODUCED = "reproduction"
EVIDENCE = "left_out"
MOST_COMPONENTS = 60
# Thousands of sites fix all that a prediction from its neighbours depends on, so the components then predict alike.
MOST_PREDICTIONS = 20_000
# It stands in for a limit, which is not known when the fit is checked.
HIGH_QUANTILE = 0.8
# It ranks above every other failure.
WITHHELD = 100


def left_out_predictions(fit: Fit, report: Callable[[float], None]) -> PredictiveMixture:
    sites = fit.survey.n_sites
    most = MOST_COMPONENTS if sites <= MOST_SITES_THAT_SWAY else max(2, MOST_PREDICTIONS // sites)
    return leave_one_out(fit, fit.posterior.thinned(most), report)


def left_out_table(predicted: PredictiveMixture) -> pd.DataFrame:
    """Each site's left-out `mean` and `sd`, on the model's scale."""
    mean, variance = predicted.moments()
    return pd.DataFrame({"mean": mean, "sd": np.sqrt(variance)})


def left_out_of(fit: Fit, table: pd.DataFrame | None = None) -> LeftOut | RowPredictions:
    """A fit that was not checked, or was saved by an earlier version, has no such table, and it is made here."""
    if table is None:
        table = fit.evidence.get(EVIDENCE)
    if table is None:
        table = left_out_table(left_out_predictions(fit, lambda share: None))
    if not fit.survey.is_gaussian:
        return left_out_rows(fit, table)
    return LeftOut(fit.held_scale, measured_sites(fit).means, table["mean"].to_numpy(), table["sd"].to_numpy() ** 2)


def left_out_rows(fit: Fit, table: pd.DataFrame) -> RowPredictions:
    of_rows = table.iloc[fit.survey.site_of_rows]
    predictor = Normals(of_rows["mean"].to_numpy(), of_rows["sd"].to_numpy() ** 2)
    return RowPredictions.of(fit.survey, fit.posterior, predictor, fit.held_scale)


def reproduction_check(fit: Fit, table: pd.DataFrame, better: str | None) -> Finding:
    """`better` is the transform to advise, if there is one."""
    if fit.why_withheld:
        return checked(REPRODUCED, False, fit.why_withheld, effect=WITHHELD)
    survey, left_out = fit.survey, left_out_of(fit, table)
    high = float(survey.table["value"].quantile(HIGH_QUANTILE))
    if survey.transform == "logit" and high == 1:  # nothing is above it
        high = 0.0
    mean, share = left_out.mean(), left_out.share_above(high)
    finding = (
        f"Predicted from the others, the sites average {survey.with_units(number_text(mean.predicted))} against a "
        f"measured {number_text(mean.observed)}, and {share.predicted:.0%} are above {number_text(high)} against a "
        f"measured {share.observed:.0%}."
    )
    action = "Use no transform." if better == "none" else f"Use the {better} transform."
    action = action if better else f"Try a covariate, or another {'family' if survey.has_link else 'transform'}."
    remedy = f"So means, totals and areas over a limit will be off. {action}"
    return checked(REPRODUCED, not (mean.is_off or share.is_off), finding, remedy)
