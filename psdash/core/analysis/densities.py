"""Curves of the parameters' densities."""

import numpy as np
import pandas as pd
from scipy import ndimage, stats

from psdash.core.arrays import Array
from psdash.core.model.parameters import POSITIVE

POINTS = 160


def posterior_density(name: str, draws: Array) -> tuple[Array, Array]:
    """A kernel estimate. For a positive parameter it is made on a log scale, which follows the skew.

    That scale is log(draws + offset), reflected at zero, so that a density that is high at zero is shown so.
    """
    if name not in POSITIVE:
        return _kernel_estimate(draws, -np.inf)
    offset = np.quantile(draws, 0.25)
    logs, density = _kernel_estimate(np.log(draws + offset), np.log(offset))
    return np.exp(logs) - offset, density / np.exp(logs)


def _kernel_estimate(draws: Array, floor: float) -> tuple[Array, Array]:
    low, quartile, upper_quartile, high = np.quantile(draws, [0.002, 0.25, 0.75, 0.995])
    # Wider than Silverman's rule, because draws are not independent.
    bandwidth = 1.3 * min(draws.std(), (upper_quartile - quartile) / 1.34) * draws.size**-0.2
    if not bandwidth > 0:
        return np.empty(0), np.empty(0)
    counts, edges = np.histogram(draws, POINTS, (max(low - 2 * bandwidth, floor), high + 2 * bandwidth))
    step = edges[1] - edges[0]
    return edges[:-1] + step / 2, ndimage.gaussian_filter1d(counts / draws.size / step, bandwidth / step)


def sampling_density(name: str, row: pd.Series) -> tuple[Array, Array]:
    """The normal or lognormal curve behind a likelihood fit's interval. Empty where there is no standard error."""
    if not 0 < row["sd"] < np.inf:
        return np.empty(0), np.empty(0)
    estimate, sd = row["estimate"], row["sd"]
    curve = stats.lognorm(sd / estimate, scale=estimate) if name in POSITIVE else stats.norm(estimate, sd)
    x = np.linspace(curve.ppf(0.001), min(curve.ppf(0.999), estimate + 6 * sd), POINTS)
    return x, curve.pdf(x)
