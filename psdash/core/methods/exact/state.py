"""What the exact sampler knows and what it carries, in standard units, where the region's area is 1."""

from typing import NamedTuple

from psdash.core.arrays import Array
from psdash.core.methods.random_walk import Walk


class Model(NamedTuple):
    """The data and the priors. Sites are also the first points of every `State`."""

    means: Array
    counts: Array
    repeats: float  # measurements beyond one for each site
    scatter: float
    table: Array  # of the correlation function
    triangles: Array
    priors: Array
    free: Array  # for each parameter, whether it is estimated
    cap: float  # on lambda_star
    preferential: Array  # for each site, whether it is part of the pattern; one that is not has a latent of zero
    n_preferential: int


class State(NamedTuple):
    """The parameters, and the sites followed by the discarded points, with their probit latents z."""

    theta: Array
    xs: Array
    ys: Array
    latents: Array
    slack: float  # the share of the headroom that the next ceiling takes; uniform on (0, 1)


class Proposals(NamedTuple):
    """The random walks, each on the logarithms of the parameters named."""

    joint: Walk  # tau2, sigma2, phi, |beta|
    variances: Walk  # tau2, sigma2
    ridge: Walk  # the level of U (not a logarithm), |beta|, lambda_star
