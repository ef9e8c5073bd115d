"""Whether the values look as the fit expects, each judged by a prediction that did not see it."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import stats

from psdash.core.analysis.checks.scale import better_transform
from psdash.core.analysis.explore.distribution import distribution
from psdash.core.analysis.explore.monte_carlo import SIMULATIONS, curve_test, envelope
from psdash.core.analysis.explore.variogram import Lags
from psdash.core.analysis.validation.left_out import measured_sites
from psdash.core.analysis.validation.predictive_mixture import PredictiveMixture
from psdash.core.analysis.validation.row_predictions import RowPredictions, pooled
from psdash.core.arrays import Array
from psdash.core.data.geometry.patches import patches
from psdash.core.data.geometry.spacing import diameter, median_neighbour_distance
from psdash.core.data.scales.normal_scores import NORMAL_SCORE
from psdash.core.data.scales.suggestion import wild_position
from psdash.core.data.sites import Sites
from psdash.core.data.survey import Survey
from psdash.core.findings import Finding
from psdash.core.posterior.checks import ALARM, CHECKS, SLIGHT, WILD, checked
from psdash.core.posterior.component import Component
from psdash.core.posterior.estimates import median_theta
from psdash.core.posterior.fit import Fit
from psdash.core.solvers.solver import DENSE, MOST_QUICK_DENSE_SITES, Solver
from psdash.core.units import p_value_text

SHAPE, CORRELATION = "residual-shape", "residual-pattern"
BINS = 8
# With many sites, the variogram takes the inner half of each of so many patches. The outer half completes their model.
PATCHES = 10
MOST_FOR_SHAPIRO = 5000
# Of each of the three tests of shape, and of the test of the variogram.
SHAPE_LEVEL, LEVEL = 0.004, 0.01
# With many sites, departures too small to matter are significant. These are not reported.
HARMLESS_SPREAD, HARMLESS_SHAPIRO_W = 1.2, 0.98
# A wild value upsets the other checks too, so it is named before any of them.
WILD_EFFECT = 10.0
MOST_SITES_THAT_DILUTE = 250


def residual_table(fit: Fit, predicted: PredictiveMixture) -> pd.DataFrame:
    """Each site's `x`, `y` and standardised leave-one-out `residual`.

    Where values are not Gaussian it is the randomised quantile residual of the site's first row.
    """
    survey = fit.survey
    if survey.is_gaussian:
        sites = measured_sites(fit)
        residuals = predicted.standardised(sites.means)
    else:
        sites, first_rows = survey.sites, survey.rows_at(np.unique(survey.site_of_rows, return_index=True)[1])
        rng = np.random.default_rng([fit.settings["seed"], 3])
        residuals = RowPredictions.of(first_rows, fit.posterior, pooled(predicted)).residuals(rng)
    return pd.DataFrame({"x": sites.places[:, 0], "y": sites.places[:, 1], "residual": residuals})


def shape_check(survey: Survey, residuals: pd.DataFrame) -> Finding:
    z, farthest = residuals["residual"].to_numpy(), _farthest(residuals)
    spread, extreme = float(np.sqrt(np.mean(z**2))), abs(farthest["residual"])
    finding = (
        f"With each site left out in turn, the errors are {spread:.2f} times as large as the fit expects, and the "
        f"largest is {extreme:.1f} sd."
    )
    if (row := _hidden_by_the_scale(survey)) is not None:
        hidden = (
            f"The value {survey.table['value'][row]:g} at {survey.place_text(*survey.places[row])} is far above all "
            "the others. Normal scores hide it, but it sways every mean and total. Check it, and leave it out only "
            "if it is an error."
        )
        return replace(checked(SHAPE, False, hidden, effect=WILD_EFFECT), meaning=WILD)
    where = survey.place_text(farthest["x"], farthest["y"])
    if (row := _wild_row(survey, residuals)) is not None:
        wild = (
            f"The value {survey.table['value'][row]:g} at {where} is far from all the others, on any scale, and lies "
            f"{extreme:.1f} sd from what they predict. That is too large for chance, and it sways the whole fit. Check "
            "it, and leave it out only if it is an error."
        )
        return replace(checked(SHAPE, False, wild, effect=WILD_EFFECT), meaning=WILD)

    # Neighbours' residuals are correlated, which leaves them about half their degrees of freedom.
    chi_square = stats.chi2(len(z) / 2, scale=2 / len(z))
    off_scale = 2 * min(chi_square.cdf(spread**2), chi_square.sf(spread**2)) < SHAPE_LEVEL
    remedy, effect = "", SLIGHT
    if off_scale and not 1 / HARMLESS_SPREAD < spread < HARMLESS_SPREAD:
        remedy = (
            f"So its intervals are too {'narrow' if spread > 1 else 'wide'}. Free any fixed parameter, loosen the "
            "priors, or try another covariance."
        )
        effect = CHECKS[SHAPE].effect
    elif _has_an_outlier(z):
        remedy = f"That one, at {where}, is too large for chance. Check it, and leave it out only if it is an error."
        effect = _outlier_effect(z)
    elif len(z) > 3 and _is_misshapen(z):
        remedy = "They are skewed or heavy-tailed, so single places' intervals and exceedance maps are rough."
        if survey.has_link:
            remedy += " Another family may suit the values better, or a covariate may help."
        elif better_transform(survey) is None:
            remedy += " No other transform suits the values better, but a covariate may help."
    return checked(SHAPE, not remedy, finding, remedy, effect)


def are_not_normal(residuals: pd.DataFrame) -> bool:
    z = residuals["residual"].to_numpy()
    return len(z) > 3 and (_has_an_outlier(z) or _is_misshapen(z))


def outlying_row(survey: Survey, residuals: pd.DataFrame) -> int | None:
    """The row of `survey.table` that its neighbours predict worst, if that is beyond chance."""
    if (hidden := _hidden_by_the_scale(survey)) is not None:
        return hidden
    farthest = _farthest(residuals)
    rows = np.flatnonzero((survey.places == farthest[["x", "y"]].to_numpy()).all(axis=1))
    if not (len(rows) and _has_an_outlier(residuals["residual"].to_numpy())):  # snapped sites have no rows of their own
        return None
    return int(rows[np.argmax(survey.model_values[rows] * farthest["residual"])])


def _hidden_by_the_scale(survey: Survey) -> int | None:
    return wild_position(survey.table["value"].to_numpy(float)) if survey.transform == NORMAL_SCORE else None


def _wild_row(survey: Survey, residuals: pd.DataFrame) -> int | None:
    """The outlying row, if it is far enough out to sway the fit, and no transform would bring it in."""
    row = outlying_row(survey, residuals)
    sways = row is not None and _outlier_effect(residuals["residual"].to_numpy()) >= ALARM
    return row if sways and row in distribution(survey).outliers.index else None


def _farthest(residuals: pd.DataFrame) -> pd.Series:
    return residuals.loc[residuals["residual"].abs().idxmax()]


def _has_an_outlier(z: Array) -> bool:
    return bool(2 * len(z) * stats.norm.sf(np.abs(z).max()) < SHAPE_LEVEL)


def _outlier_effect(z: Array) -> float:
    """One error of z sds moves the mean of n values by z / sqrt(n) standard errors. It spoils the map near it too."""
    return float(np.abs(z).max() / np.sqrt(min(len(z), MOST_SITES_THAT_DILUTE)))


def _is_misshapen(z: Array) -> bool:
    shape = stats.shapiro(z[:: 1 + len(z) // (MOST_FOR_SHAPIRO + 1)][:MOST_FOR_SHAPIRO])
    return bool(shape.pvalue < SHAPE_LEVEL and shape.statistic < HARMLESS_SHAPIRO_W)


def correlation_check(fit: Fit, residuals: pd.DataFrame, rng: np.random.Generator) -> tuple[Finding, pd.DataFrame]:
    """The check, with the residuals' variogram.

    Even under the model neighbours' residuals are opposed, so shuffling would be no null.
    """
    sites = measured_sites(fit, fit.posterior.under(fit.model).components[0].covariates)
    used = modelled = np.arange(len(residuals))
    if len(used) > MOST_QUICK_DENSE_SITES:
        near = patches(sites.places, PATCHES, 2 * MOST_QUICK_DENSE_SITES // PATCHES, rng)
        used, modelled = np.unique(near[:, : MOST_QUICK_DENSE_SITES // PATCHES]), np.unique(near)
    places, z = residuals[["x", "y"]].to_numpy()[used], residuals["residual"].to_numpy()[used]
    spacing = median_neighbour_distance(np.unique(places, axis=0))  # sites may differ only on a further axis
    lags = Lags(places, np.linspace(0, max(2 * spacing, min(12 * spacing, diameter(places) / 4)), BINS + 1))
    observed = lags.classical(z / z.std())
    draws = _simulated(typical_kriging(fit, sites.part(modelled)), np.searchsorted(modelled, used), rng)
    simulated = np.array([lags.classical(each / each.std()) for each in draws])
    p_value, departure = curve_test(observed, simulated)
    smoother = "the Matérn covariance" if fit.model.covariance.function.smoothness < 1 else "a covariate or a trend"
    remedy = (
        f"Neighbours share their errors, so the field is smoother or reaches further than fitted. Try {smoother}, and "
        "free phi and tau2 if they are fixed."
        if observed[0] < simulated[:, 0].mean() or departure < 0
        else "Close sites disagree more than the fit allows. Try a rougher covariance, free tau2 if it is fixed, and "
        "see whether the values vary more where the sites are dense."
    )
    finding = f"The variogram of the leave-one-out residuals was set against the fit's own: {p_value_text(p_value)}."
    table = lags.table.assign(gamma=observed, expected=simulated.mean(axis=0), **envelope(simulated))
    return checked(CORRELATION, p_value > LEVEL, finding, remedy), table


def typical_kriging(fit: Fit, sites: Sites, solver: Solver = DENSE) -> Component:
    """The signal at the median parameters, given the values alone."""
    # A few patches may not tell the covariates apart, and among so many sites their error is nothing.
    make = Component.kriged if fit.survey.n_sites <= MOST_QUICK_DENSE_SITES else Component.given_values
    return make(sites, fit.model, median_theta(fit), mu_is_estimated=True, solver=solver)


def _simulated(field: Component, used: Array, rng: np.random.Generator) -> Array:
    """The residuals' correlations are those of the readings' precision."""
    precision = field.precision()[np.ix_(used, used)]
    sds = np.sqrt(np.diag(precision))
    root = np.linalg.cholesky(precision / np.outer(sds, sds) + 1e-6 * np.eye(len(used)))
    return rng.standard_normal((SIMULATIONS, len(used))) @ root.T
