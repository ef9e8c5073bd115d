"""Curves of the parameters' densities."""

import numpy as np
import pandas as pd
from scipy import ndimage, stats
from scipy.special import exprel

from psdash.core.arrays import Array
from psdash.core.model.parameters import is_positive
from psdash.core.posterior.fit import Fit

POINTS = 160


def posterior_density(name: str, draws: Array) -> tuple[Array, Array]:
    """A kernel estimate of the draws' density.

    For a positive parameter it is made on a log scale, which follows the skew.

    That scale is log(draws + offset), reflected at zero, so that a density that is high at zero is shown so.
    """
    if not is_positive(name):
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
    """The shifted lognormal whose median is a likelihood fit's estimate and whose 95% interval is its interval.

    A symmetric interval gives the normal. Empty where the interval is missing or unbounded.
    """
    below, above = row["estimate"] - row["lower"], row["upper"] - row["estimate"]
    if not (0 < below < np.inf and 0 < above < np.inf):
        return np.empty(0), np.empty(0)
    edge, scores = stats.norm.ppf(0.975), np.linspace(-3.1, 3.1, POINTS)
    skew = np.log(above / below) / edge
    slope = above / (edge * exprel(skew * edge))
    x = row["estimate"] + slope * scores * exprel(skew * scores)
    density = stats.norm.pdf(scores) / (slope * np.exp(skew * scores))
    shown = (density > density.max() / 200) & ((x >= 0) | (not is_positive(name)))
    return x[shown], density[shown]


def parameter_density(fit: Fit, name: str) -> tuple[Array, Array]:
    if name in fit.draws:
        return posterior_density(name, fit.draws[name])
    return sampling_density(name, fit.parameters.loc[name])
