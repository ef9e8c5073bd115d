"""The change between two fits at each place."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from psdash.core.analysis.answers.pairing import Pair
from psdash.core.arrays import Array
from psdash.core.posterior.fit import Fit
from psdash.core.posterior.marginals import marginals_in_chunks, mixture_moments

# Each distribution is stood for by so many equally likely values.
QUANTILES = 100
SCORES = ndtri((np.arange(QUANTILES) + 0.5) / QUANTILES)


class _AtPlaces(NamedTuple):
    mean: Array
    variance: Array
    values: Array  # (places, QUANTILES)


def change_layers(pair: Pair, places: Array, noise: bool, report: Callable[[float], None]) -> dict[str, Array]:
    """`places` are on the later survey's plane."""
    was = _predicted(pair.before, pair.on_the_earlier_plane(places), noise, lambda share: report(share / 2))
    now = _predicted(pair.after, places, noise, lambda share: report(0.5 + share / 2))
    before, earlier_values = pair.in_later_units(was.mean), pair.in_later_units(was.values)
    # Equal values, such as two zeros, count half.
    fell = sum(np.sign(earlier_values - column[:, None]).mean(axis=1) for column in now.values.T) / QUANTILES
    has_ratio = (before > 0) & (not pair.has_no_true_zero)
    return {
        "before": before,
        "after": now.mean,
        "difference": now.mean - before,
        "sd": np.sqrt(now.variance + was.variance * pair.unit_factor**2),
        "ratio": np.divide(now.mean, before, out=np.full(len(places), np.nan), where=has_ratio),
        "chance_of_fall": (1 + np.asarray(fell)) / 2,
    }


def _predicted(fit: Fit, places: Array, noise: bool, report: Callable[[float], None]) -> _AtPlaces:
    scale, parts = fit.measured_scale, []
    for chunk in marginals_in_chunks(fit.posterior, places, report, noise):
        centre, spread = mixture_moments(chunk.weights, chunk.means, chunk.variances)
        values = scale.inverse(centre[:, None] + np.sqrt(spread)[:, None] * SCORES)
        parts.append((*mixture_moments(chunk.weights, *scale.moments(chunk.means, chunk.variances)), values))
    return _AtPlaces(*map(np.concatenate, zip(*parts, strict=True)))
