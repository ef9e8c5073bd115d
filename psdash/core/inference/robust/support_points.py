"""The field at the nodes given the measurements, factorised once at each of a few values of the covariance parameters.

A chain then changes the covariance by jumping among these support points, and never factorises anything. Each support
point stands for the weighted points that lie nearest to it, and has their weight.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from psdash.core.arrays import Array
from psdash.core.inference.given_values import MeanPosterior
from psdash.core.inference.robust.covariances import CovariancePosterior, WeightedPoints
from psdash.core.inference.robust.target import FieldPriors
from psdash.core.parallel import parallel_map

# Entries of a factor below this are dropped. In single precision they would turn subnormal, which is very slow.
NEGLIGIBLE = 1e-8


class SupportPoints(NamedTuple):
    points: Array  # (support points, parameters)
    fields: FieldPriors
    means: Sequence[MeanPosterior]  # given the field's scores
    of_points: Array  # the support point that stands for each weighted point


def support_points_among(
    posterior: CovariancePosterior, weighted: WeightedPoints, nodes: Array, most: int, tick: Callable[[], None]
) -> SupportPoints:
    """`nodes` are in standard units. `tick` is called after each support point, and may raise to stop the work."""
    # The weights' roots spread the support points wider than the measurements alone would, since the sites may move
    # them.
    chosen = np.unique(evenly_by_weight(np.sqrt(weighted.weights), most))
    of_points = _nearest(weighted, chosen)
    conditioner = posterior.kriging.solver.conditioner(posterior.kriging.sites.places, nodes)

    def conditioned(point: Array) -> tuple[Array, Array, MeanPosterior]:
        given = posterior.given(point, conditioner)
        transposed_root = given.field.root.colour(np.eye(len(nodes)))
        transposed_root[np.abs(transposed_root) < NEGLIGIBLE] = 0
        return given.field.mean, transposed_root.astype(np.float32), given.mean_posterior_given_scores()

    field_means, roots, means = zip(*parallel_map(conditioned, weighted.points[chosen], tick), strict=True)
    fields = FieldPriors(np.array(field_means), np.array(roots), np.log(np.bincount(of_points, weighted.weights)))
    return SupportPoints(weighted.points[chosen], fields, means, of_points)


def evenly_by_weight(weights: Array, count: int) -> Array:
    """The positions of `count` picks, each position as often as its weight deserves (systematic resampling)."""
    return np.searchsorted(np.cumsum(weights), weights.sum() * (np.arange(count) + 0.5) / count)


def _nearest(weighted: WeightedPoints, chosen: Array) -> Array:
    """For each point, which of the chosen ones is nearest, in sds of the posterior."""
    if len(chosen) == 1:
        return np.zeros(len(weighted.points), int)
    root = np.linalg.cholesky(weighted.covariance + 1e-9 * np.eye(weighted.points.shape[1]))
    whitened = np.linalg.solve(root, weighted.points.T).T
    return KDTree(whitened[chosen]).query(whitened)[1]
