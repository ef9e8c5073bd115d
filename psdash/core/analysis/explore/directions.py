"""Whether the values are more alike along one axis than another: the variogram map, and variograms by direction."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial import KDTree

from psdash.core.analysis.explore.arguments import generator, whole_number
from psdash.core.analysis.explore.monte_carlo import MOST_SITES, sampling_notes, some_of
from psdash.core.analysis.explore.preference import thinned_survey
from psdash.core.analysis.explore.variogram import BIAS, values_less_covariates, variogram
from psdash.core.data.geometry.spacing import diameter
from psdash.core.data.survey import Survey, require_survey
from psdash.core.errors import InputError
from psdash.core.methods.table import fit_unchecked
from psdash.core.posterior.fit import Fit

PAIRS_FOR_A_CELL, FEWEST_BINS, MOST_BINS, MOST_GIVEN_BINS = 40, 3, 10, 100
# The map reaches this share of the sites' diagonal. Longer lags join only the edges of the region.
REACH = 1 / 3
BINS_IN_A_DIRECTION = 8
TURNS = {0: ", the long axis", 90: ", across it", 45: "", 135: ""}
# Few enough that a fit with anisotropy takes about a second.
MOST_SITES_TO_FIT = 400


def variogram_map(survey: Survey, bins: int | None = None, *, seed: int | None = 0) -> xr.Dataset:
    """Half the mean squared difference between values, on the model's scale, by the lag east and north between sites.

    Under anisotropy the low values about the centre stretch along the long axis.

    Parameters
    ----------
    bins
        The number of cells on each side of the central one. By default it follows from the number of sites.

    Returns
    -------
    `gamma`, which is NaN where a cell has no pair, and the number of `pairs`, on the coordinates `east` and `north`.
    """
    sites = require_survey(survey).sites
    used = some_of(len(sites.means), MOST_SITES, generator(seed))
    places, values, reach = sites.places[used], values_less_covariates(sites)[used], REACH * diameter(sites.places)
    first, second = KDTree(places).query_pairs(reach, p=np.inf, output_type="ndarray").T
    if bins is None:
        bins = int(np.clip(math.sqrt(2 * len(first) / PAIRS_FOR_A_CELL) / 2, FEWEST_BINS, MOST_BINS))
    if whole_number("bins", bins, 1) > MOST_GIVEN_BINS:
        raise InputError(f"bins cannot be {bins}. Give a whole number from 1 to {MOST_GIVEN_BINS}.")

    edges = np.linspace(-reach, reach, 2 * bins + 2)
    east, north = (places[first] - places[second]).T
    halved_squares = (values[first] - values[second]) ** 2 / 2
    # Each pair counts at its lag and at the opposite one, so the map is symmetric about its centre.
    counts, sums = (np.histogram2d(north, east, [edges, edges], weights=each)[0] for each in (None, halved_squares))
    counts, sums = counts + counts[::-1, ::-1], sums + sums[::-1, ::-1]
    gamma = np.divide(sums, counts, out=np.full(counts.shape, np.nan), where=counts > 0)
    counts[bins, bins] /= 2  # where both lags are the same cell
    centres = (edges[:-1] + edges[1:]) / 2
    return xr.Dataset(
        {"gamma": (("north", "east"), gamma), "pairs": (("north", "east"), counts.astype(int))},
        {"east": centres, "north": centres},
        {"notes": [BIAS, *sampling_notes(len(used), survey.n_sites)]},
    )


class AnisotropyTest(NamedTuple):
    """Kriging with anisotropy, and by how much that lowers BIC. Above zero, the data support anisotropy."""

    kriging: Fit
    bic_drop: float
    notes: list[str]


class Directions(NamedTuple):
    """What Explore shows of direction.

    `variograms` are by title, and have the curves of `fit`. A direction with no pairs is left out.
    """

    test: AnisotropyTest
    fit: Fit
    map: xr.Dataset
    variograms: dict[str, pd.DataFrame]


def anisotropy_test(survey: Survey, tick: Callable[[], None]) -> AnisotropyTest:
    part = thinned_survey(survey, MOST_SITES_TO_FIT, generator(0))
    plain, stretched = (
        fit_unchecked(part, "kriging", {"seed": 0, "anisotropy": each}, lambda step: tick()) for each in (False, True)
    )
    assert plain.log_likelihood is not None and stretched.log_likelihood is not None
    penalty = len(stretched.model.covariance.parameters) * math.log(part.n_sites)
    bic_drop = 2 * (stretched.log_likelihood - plain.log_likelihood) - penalty
    return AnisotropyTest(stretched, bic_drop, sampling_notes(part.n_sites, survey.n_sites))


def directions(
    survey: Survey, fit: Fit | None, test: AnisotropyTest | None, estimator: str, report: Callable[[float], None]
) -> Directions:
    """All that Explore shows of direction. Without a `fit`, the curves are those of the test's own kriging."""
    test = test or anisotropy_test(survey, lambda: report(0.4))
    fit = fit or test.kriging
    # The first direction is the long axis, by the fit's estimate or else by kriging's.
    with_axis = fit if fit.model.covariance.is_anisotropic else test.kriging
    long_axis = round(with_axis.parameters["estimate"]["azimuth"])
    variograms = {}
    for turn, remark in TURNS.items():
        azimuth = (long_axis + turn) % 180
        with suppress(InputError):
            variograms[f"Azimuth {azimuth}°{remark}"] = variogram(
                survey, BINS_IN_A_DIRECTION, estimator=estimator, direction=azimuth, fit=fit, simulations=0
            )
    return Directions(test, fit, variogram_map(survey), variograms)
