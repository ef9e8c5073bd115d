"""The empirical variogram."""

import math
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from psdash.core.analysis.explore.arguments import generator, rising_distances, whole_number
from psdash.core.analysis.explore.monte_carlo import (
    MOST_SITES,
    SIMULATIONS,
    curve_test,
    envelope,
    sampling_notes,
    some_of,
)
from psdash.core.analysis.explore.rough_variogram import rough_semivariances
from psdash.core.arrays import Array
from psdash.core.data.geometry.spacing import diameter
from psdash.core.data.sites import Sites
from psdash.core.data.survey import Survey, require_survey
from psdash.core.errors import InputError, require_known
from psdash.core.model.model import Model
from psdash.core.model.parameters import Theta
from psdash.core.posterior.estimates import summary_theta
from psdash.core.posterior.fit import Fit, require_fit

ESTIMATORS = ("classical", "robust")
BIAS = "Preference biases a variogram, usually downwards: sites that favour high or low values differ too little."


class Lags:
    """The pairs of places in each bin of distance. A bin holds its lower end, and empty ones are dropped."""

    def __init__(self, places: Array, breaks: Array, direction: float | None = None, tolerance: float = 90) -> None:
        pairs = KDTree(places).query_pairs(breaks[-1], output_type="ndarray")
        east, north = (places[pairs[:, 0]] - places[pairs[:, 1]]).T
        distances = np.hypot(east, north)
        used = (breaks[0] <= distances) & (distances < breaks[-1])
        if direction is not None:
            used &= np.abs((np.degrees(np.arctan2(east, north)) - direction + 90) % 180 - 90) <= tolerance
        bins = np.searchsorted(breaks, distances[used], side="right") - 1
        order = np.argsort(bins, kind="stable")
        self._first, self._second = pairs[used][order].T.copy()
        filled, self._starts, self.counts = np.unique(bins[order], return_index=True, return_counts=True)
        means = self._means(distances[used][order])
        self.table = pd.DataFrame({"from": breaks[filled], "to": breaks[filled + 1], "distance": means})
        self.table["pairs"] = self.counts

    def _means(self, of_pairs: Array) -> Array:
        return np.add.reduceat(of_pairs, self._starts) / self.counts

    def classical(self, values: Array) -> Array:
        """Matheron's: half the mean squared difference."""
        return self._means((values[self._first] - values[self._second]) ** 2) / 2

    def robust(self, values: Array) -> Array:
        """Cressie and Hawkins's, from the mean root of the differences."""
        roots = self._means(np.sqrt(np.abs(values[self._first] - values[self._second])))
        return roots**4 / (0.457 + 0.494 / self.counts + 0.045 / self.counts**2) / 2


def variogram(
    survey: Survey,
    bins: Any = 12,
    *,
    estimator: str = "classical",
    direction: float | None = None,
    tolerance: float = 22.5,
    fit: Fit | None = None,
    simulations: int = SIMULATIONS,
    seed: int | None = 0,
) -> pd.DataFrame:
    """Half the mean squared difference between values, on the model's scale, by the distance between their sites.

    Parameters
    ----------
    bins
        Their number, up to half the sites' diagonal; or their edges.
    estimator
        "classical", or "robust" against outliers.
    direction, tolerance
        Use only pairs within `tolerance` degrees of a direction, which is in degrees clockwise from north.
    fit
        Adds a column `model`, with this fit's variogram in that direction, or averaged over all.
    simulations
        Of the values shuffled among the sites. `lower` to `upper` holds 95% of them, and `attrs["p_value"]` tests
        the whole curve for no spatial correlation. 0 leaves those out.

    Returns
    -------
    A row for each bin that has pairs: `from`, `to`, their mean `distance`, the number of `pairs`, and `gamma`.
    """
    sites, rng = require_survey(survey).sites, generator(seed)
    require_known("estimator", estimator, ESTIMATORS)
    _require_angles(direction, tolerance)
    if np.isscalar(bins):
        bins = np.linspace(0, diameter(sites.places) / 2, whole_number("bins", bins, 1) + 1)
    used = some_of(len(sites.means), MOST_SITES, rng)
    values = values_less_covariates(sites)[used]
    lags = Lags(sites.places[used], rising_distances("bins", bins), direction, tolerance)
    if lags.table.empty:
        raise InputError("No pair of sites falls in these bins. Widen them, or allow more directions.")
    estimate = getattr(lags, estimator)
    table, tested = lags.table.assign(gamma=estimate(values)), {}
    if whole_number("simulations", simulations, 0):
        shuffled = np.array([estimate(rng.permutation(values)) for _ in range(simulations)])
        table, tested = table.assign(**envelope(shuffled)), {"p_value": curve_test(estimate(values), shuffled)[0]}
    if fit is not None:
        if require_fit(fit).survey.transform != survey.transform:
            raise InputError("The fit and the survey differ in their transform. Give a fit of this survey.")
        table["model"] = model_variogram(fit, table["distance"].to_numpy(), direction)
    net = ["The covariates' least-squares effect was taken out of the values."] if sites.design.size else []
    table.attrs = {
        "notes": [BIAS, *_of_rough_values(survey), *net, *sampling_notes(len(used), survey.n_sites)],
        **tested,
    }
    return table


def _of_rough_values(survey: Survey) -> list[str]:
    if survey.is_gaussian:
        return []
    what = (
        f"rates on the {survey.transform} scale, eased so that a zero is finite"
        if survey.has_link
        else "stand-in values"
    )
    return [f"It is made of {what}. A model's curve is what it expects of those, so its sill is not sigma2."]


def values_less_covariates(sites: Sites) -> Array:
    """The sites' means, with the covariates' least-squares effect taken out."""
    centred = sites.design - sites.design.mean(axis=0)
    return sites.means - centred @ np.linalg.lstsq(centred, sites.means - sites.means.mean())[0]


def _require_angles(direction: Any, tolerance: Any) -> None:
    if not (direction is None or (isinstance(direction, Real) and math.isfinite(direction))):
        raise InputError(f"The direction cannot be {direction!r}. Give degrees clockwise from north, such as 45.")
    if not (isinstance(tolerance, Real) and 0 < float(tolerance) <= 90):
        raise InputError(f"The tolerance cannot be {tolerance!r}. Give degrees above 0, and at most 90.")


def model_variogram(fit: Fit, distances: Array, direction: float | None = None) -> Array:
    """The fit's variogram in a direction, or averaged over all: at its estimates, or the median over a posterior."""
    is_isotropic = not fit.model.covariance.is_anisotropic
    azimuths = np.radians(np.arange(0, 180, 5) if direction is None and not is_isotropic else [direction or 0])
    lags = np.multiply.outer(distances, np.column_stack([np.sin(azimuths), np.cos(azimuths)]))

    def curve(model: Model, theta: Theta) -> Array:
        correlations = model.kernel(theta).at_lags(lags.reshape(-1, 2)).reshape(len(distances), -1)
        if not fit.survey.is_gaussian:
            return rough_semivariances(fit.survey, model, theta, correlations).mean(axis=1)
        return model.response.noise_variance(theta) + model.variance(theta) * (1 - correlations.mean(axis=1))

    if not (fit.draws and fit.survey.is_gaussian):
        return curve(fit.model, summary_theta(fit))
    return fit.posterior.medians(np.array([curve(each.model, each.theta) for each in fit.posterior.components]))
