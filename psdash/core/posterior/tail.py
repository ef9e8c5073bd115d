"""Holding a fit's means to what its samples show, and the last test of whether they may be reported.

Under a log, a mean is ruled by the far tail of each prediction, which the model assumes and no sample shows. The model
knows where values are high, and the samples know how high. So where the tail beyond the highest measurement would add
much to the regional mean, the back-transform goes on from there as a straight line:

1. The line is the tangent. It is flattened if the sites, each predicted from the others, still come out too high.
   Under a family, its knee may then come down too, as far as the value above which half the samples' total lies.
2. Its knee then moves up again, to give back a little of the tail. So nothing jumps when the hold sets in.

So a measurement is still its own site's prediction. If the left-out predictions are still far from the
measurements, or the regional mean is far above them for no reason, the fit's figures are withheld.
"""

import math
from collections.abc import Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from psdash.core.arrays import Array
from psdash.core.data.locations import Places
from psdash.core.data.rough_mean import rough_mean
from psdash.core.data.scales.held import FURTHEST, Hold
from psdash.core.data.survey import Survey
from psdash.core.data.transforms import Transform
from psdash.core.parallel import parallel_map
from psdash.core.posterior.component import Component
from psdash.core.posterior.posterior import Posterior

# An excess in the logarithm of a mean is left alone up to this size. Of a larger one, e, HARMLESS² / e is left.
HARMLESS = 0.1
# Of the tangent's slope. Values above the highest measurement must stay possible.
FLATTEST = 0.2
# Left-out predictions may be two standard errors too high, as a factor within these bounds; or this factor too low.
MOST_TOO_HIGH, MOST_TOO_LOW = (1.5, 2.0), 3.0
# How many times the samples' own mean a regional mean may be, with no covariate or preference to account for it.
MOST_UNEXPLAINED = 2.5
NODES, COMPONENTS_OF_A_MODEL, MOST_SITES_FOR_SEVERAL = 250, 4, 400
STEP = 0.01
_SCORES = np.linspace(-5, 8, 53)[:, None]
_WEIGHTS = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()


class Tail(NamedTuple):
    """`hold` is None where the transform's own tail stands.

    `left_out` is the mean of the sites' left-out predictions over their measured mean, both within any limits of
    censoring. `unexplained` is the regional mean over the samples' own, where nothing accounts for a difference.
    """

    hold: Hold | None = None
    left_out: float = 1.0
    unexplained: float = 1.0
    is_withheld: bool = False


NO_TAIL = Tail()


class _Pool(NamedTuple):
    """Many normal predictions as one distribution: points on the model's scale, with weights that sum to 1."""

    points: Array
    weights: Array

    @classmethod
    def of(cls, predictions: Sequence[tuple[Array, Array]], shares: Array, of_places: Array) -> "_Pool":
        """`predictions` has each component's means and variances, and `shares` their weights."""
        points = np.array([mean + np.sqrt(variance) * _SCORES for mean, variance in predictions])
        return cls(points.ravel(), (shares[:, None, None] * _WEIGHTS * of_places / of_places.sum()).ravel())

    def mean(self, scale: Transform, knee: float, steepness: float, ends: tuple[float, float] = (0, math.inf)) -> float:
        """On the measured scale, if it goes on from the knee with a share of its slope there."""
        beyond = steepness * _slope(scale, knee) * np.maximum(self.points - knee, 0)
        return float(self.weights @ np.clip(scale.inverse(np.minimum(self.points, knee)) + beyond, *ends))


def tail_of(posterior: Posterior, survey: Survey, may_lie_above: bool = False, may_hold: bool = True) -> Tail:
    """Values that are untransformed, or can be negative, have no tail to hold and no ratio to test."""
    scale, values = survey.model_scale, survey.table["value"].to_numpy(float)
    if scale.name is None or values.min() < 0:
        return NO_TAIL
    few, ends = _few_of_each_model(posterior, survey), survey.known_range
    efforts, measured = np.bincount(survey.site_of_rows, survey.efforts), _site_means(survey)
    mean = float(np.average(measured, weights=efforts))
    predictions = parallel_map(lambda each: each.left_out_at_sites(survey.site_locations), few.components, lambda: None)
    count = len(predictions[0][0])
    left_out = _Pool.of(predictions, few.weights, efforts if count == len(efforts) else np.ones(count))

    over_the_region = cache(partial(_over_the_region, survey=survey))
    may_hold = may_hold and scale.name != "logit"
    hold = _hold(few, survey, left_out, over_the_region(few), mean) if may_hold else None
    line = (hold.knee, hold.slope / _slope(scale, hold.knee)) if hold else (scale.threshold(mean) + FURTHEST, 0.0)
    predicted, unexplained = left_out.mean(scale, *line, ends), 1.0
    if not may_lie_above:
        regional = over_the_region(posterior.thinned(len(few))).mean(scale, *line, ends)
        unexplained = regional / max(mean, rough_mean(survey).estimate)

    error = np.sqrt(np.sum((efforts * (measured - mean)) ** 2)) / (efforts @ measured)
    # One wild value is for the analyst to judge, and no other site could predict it.
    but_the_highest = mean - np.max(efforts * measured) / efforts.sum()
    is_near = but_the_highest / MOST_TOO_LOW <= predicted <= mean * np.clip(np.exp(2 * error), *MOST_TOO_HIGH)
    return Tail(hold, predicted / mean, unexplained, not (is_near and unexplained <= MOST_UNEXPLAINED))


def _hold(few: Posterior, survey: Survey, left_out: _Pool, region: _Pool, measured: float) -> Hold | None:
    scale = survey.model_scale
    top, steepness = _reproducing_line(few, survey, left_out, measured)

    def regional(knee: float, share: float = steepness) -> float:
        return math.log(region.mean(scale, knee, share) + 1e-300)

    furthest = min(region.points.max(), top + FURTHEST)
    excess = regional(furthest) - (at_top := regional(top))
    if excess <= HARMLESS:
        return None
    knee = brentq(lambda at: regional(at) - at_top - _left_of(excess), top, furthest, xtol=1e-3)
    # What the straight tail adds could be nothing, or twice as much.
    doubt = (1 - _left_of(excess) / excess) * (regional(knee) - regional(top, 0))
    likely = region.points[region.weights > 1e-5 * region.weights.max()]
    return Hold(knee, steepness * _slope(scale, knee), doubt, float(likely.min()), float(max(likely.max(), knee)))


def _reproducing_line(few: Posterior, survey: Survey, left_out: _Pool, measured: float) -> tuple[float, float]:
    """The knee and the steepness at which the left-out predictions have little excess, or as little as they can."""
    scale, top = survey.model_scale, _highest_seen(few, survey)
    # A family scatters values about their mean, so the highest means lie below the highest values.
    values = survey.table["value"].to_numpy(float)
    halving = np.quantile(values, 0.5, weights=values * survey.efforts, method="inverted_cdf")
    lowest = scale.threshold(float(halving)) if survey.has_link else top

    def line(strength: float) -> tuple[float, float]:
        return float(np.interp(strength, [1, 2], [top, lowest])), float(np.interp(strength, [0, 1], [1, FLATTEST]))

    def too_high(strength: float) -> float:
        return math.log(left_out.mean(scale, *line(strength), survey.known_range) / measured + 1e-300)

    if too_high(0) <= (left := _left_of(too_high(0))):
        return line(0)
    return line(2 if too_high(2) >= left else brentq(lambda strength: too_high(strength) - left, 0, 2, xtol=1e-3))


def _left_of(excess: float) -> float:
    return excess if excess <= HARMLESS else HARMLESS**2 / excess


def _slope(scale: Transform, at: float) -> float:
    return float(np.diff(scale.inverse(np.array([at, at + STEP])))[0] / STEP) + 1e-300


def _few_of_each_model(posterior: Posterior, survey: Survey) -> Posterior:
    """The models count alike, so that the hold is the same whichever way the sites are said to have been chosen."""
    most = COMPONENTS_OF_A_MODEL if survey.n_sites <= MOST_SITES_FOR_SEVERAL else 1
    parts = [posterior.part(positions) for positions in posterior.positions_by_model().values()]
    return posterior.thinned(most) if len(parts) == 1 else Posterior.average((1, part.thinned(most)) for part in parts)


def _site_means(survey: Survey) -> Array:
    sites, efforts = survey.site_of_rows, survey.efforts
    return np.bincount(sites, efforts * survey.values_within(survey.known_range)) / np.bincount(sites, efforts)


def _predicted(few: Posterior, targets: Places) -> list[tuple[Array, Array]]:
    def at_targets(component: Component) -> tuple[Array, Array]:
        mean, variance = component.marginals(targets, is_rough=True)
        return mean, variance + component.noise_variance

    return parallel_map(at_targets, few.components, lambda: None)


def _over_the_region(few: Posterior, survey: Survey) -> _Pool:
    """Where a covariate has no layer, the sites stand for the region."""
    if survey.covariates.why_no_map:
        targets = survey.site_locations[:: 1 + survey.n_sites // NODES]
        return _Pool.of(_predicted(few, targets), few.weights, np.ones(len(targets)))
    rule = survey.domain.quadrature(NODES)
    return _Pool.of(_predicted(few, rule.nodes), few.weights, rule.weights)


def _highest_seen(few: Posterior, survey: Survey) -> float:
    """On the model's scale. A result above an upper limit may be as high as the fit would allow at its site."""
    top = survey.model_scale.threshold(float(survey.table["value"].max()))
    if not survey.is_censored or not (is_above := survey.censored_values.sides > 0).any():
        return top
    predictions = _predicted(few, survey.site_locations[survey.site_of_rows[is_above]][:NODES])
    return max(top, *(float(np.max(mean + 2 * np.sqrt(variance))) for mean, variance in predictions))
