"""What the exact sampler knows and what it carries, in standard units, where the region's area is 1."""

from typing import NamedTuple

from psdash.core.arrays import Array
from psdash.core.inference.mcmc.random_walk import RandomWalk


class ProbitTarget(NamedTuple):
    """The data and the priors."""

    means: Array
    counts: Array
    repeats: float  # measurements beyond one for each site
    scatter: float
    table: Array  # of the correlation function
    metric: Array  # of the anisotropy, which this sampler holds still
    triangles: Array
    priors: Array
    free: Array  # for each parameter, whether it is estimated
    cap: float  # on lambda_star
    n_preferential: int


class Points(NamedTuple):
    """The preferential sites and then the discarded points, each with the number of its place in `places`.

    `xs` and `ys` are the distinct places, those with measurements first. One placed by design holds no point.
    """

    xs: Array
    ys: Array
    places: Array


class ProbitState(NamedTuple):
    theta: Array
    points: Points
    latents: Array  # for each place
    slack: float  # the share of the headroom that the next ceiling takes; uniform on (0, 1)


class RandomWalks(NamedTuple):
    """The random walks, each on the logarithms of the parameters named."""

    joint: RandomWalk  # tau2, sigma2, phi, |beta|
    variances: RandomWalk  # tau2, sigma2
    ridge: RandomWalk  # the level of U (not a logarithm), |beta|, lambda_star
