"""A survey's sites and ground, put into the form that the chains of `robust` read."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from psdash.core.arrays import Array
from psdash.core.inference.likelihood.null import NullFit
from psdash.core.inference.likelihood.problem import Problem
from psdash.core.inference.robust.target import SiteModel
from psdash.core.model.exposure import Exposure
from psdash.core.model.kernels.kernel import Isotropic
from psdash.core.model.parameters import BENT_LINK_PARAMETERS
from psdash.core.model.prior_choice import COEFFICIENT_SD
from psdash.core.model.priors import Prior
from psdash.core.model.sampling.bent_link import CLUSTERING_FUNCTION

# More sites count as only this many. No survey follows the model so closely that thousands of sites should be believed
# in every detail, and where sites are so many the measurements leave the pattern little to add.
MOST_SITES_COUNTED = 400
MOST_WAVES = 160
# Any smooth kernel's eigenvectors are the region's smoothest shapes, in order. This one's phi is in standard units.
SHAPE_KERNEL = Isotropic(CLUSTERING_FUNCTION, 0.06)
STEP = 1e-4


class SamplingEffects(NamedTuple):
    """The sampling coefficients, in standard units, are `centre` + `scales` @ a position's covariates."""

    names: list[str]
    centre: Array
    scales: Array

    def coefficients(self, covariates: Array) -> Array:
        return self.centre + covariates @ self.scales.T


def site_model(problem: Problem, priors: Mapping[str, Prior]) -> tuple[SiteModel, SamplingEffects]:
    """`problem` has its sites counted in cells, and `priors` are in standard units.

    The cells' log exposure is taken as linear in the sampling coefficients, about their estimates under no preference.
    """
    pattern, exposure = problem.pattern, problem.pattern.exposure
    counts = pattern.counts * min(1, MOST_SITES_COUNTED / pattern.counts.sum())
    areas = pattern.cells.areas / pattern.cells.areas.sum()
    theta = NullFit({}, 0).with_sampling(problem).theta if exposure.names else {}
    centre = np.array([theta[name] for name in exposure.names])
    slopes = exposure.slopes(theta) if exposure.names else np.empty((0, len(areas)))

    # Covariates also vary within cells. To second order that acts as a normal prior, so it joins their own.
    precision = np.eye(len(centre)) / COEFFICIENT_SD**2 + _curvature_within_cells(exposure, theta, counts)
    scales = np.linalg.inv(np.linalg.cholesky(precision)).T
    # The sites count by their own covariates, which sum to zero, and not by those of their cells.
    direct_slopes = -scales.T @ (slopes @ counts + centre / COEFFICIENT_SD**2)

    sites = SiteModel(
        counts=counts,
        areas=areas,
        log_exposure=np.log(exposure.weights(theta)),
        covariates=np.ascontiguousarray(scales.T @ slopes),
        direct_slopes=direct_slopes,
        shapes=smoothest_shapes(pattern.nodes, areas),
        priors=np.array([priors[parameter.name].encoded for parameter in BENT_LINK_PARAMETERS]),
    )
    return sites, SamplingEffects(exposure.names, centre, scales)


def smoothest_shapes(nodes: Array, areas: Array) -> Array:
    """Uncorrelated surfaces at the nodes, the smoothest first, each with mean 0 and mean square 1 in the region."""
    centring = np.eye(len(nodes)) - areas
    roots = np.sqrt(areas)
    matrix = centring @ SHAPE_KERNEL.between(nodes, nodes) @ centring.T
    vectors = np.linalg.eigh(roots[:, None] * matrix * roots)[1]
    count = min(MOST_WAVES, len(nodes) // 2)
    return np.ascontiguousarray(vectors.T[::-1][:count] / roots, np.float32)


def _curvature_within_cells(exposure: Exposure, theta: Mapping[str, float], counts: Array) -> Array:
    """The covariates' covariance within a cell, summed over the cells of the sites."""
    rows = [
        (exposure.slopes({**theta, name: theta[name] + STEP}) - exposure.slopes({**theta, name: theta[name] - STEP}))
        @ counts
        for name in exposure.names
    ]
    curvature = np.reshape(rows, (len(rows), len(rows))) / (2 * STEP)
    return (curvature + curvature.T) / 2
