"""The density that the chains of `robust` sample, with its gradient. `model.sampling.bent_link` has the model.

A position is one vector. After the five parameters of `BENT_LINK_PARAMETERS` come four runs of numbers, each standard
normal under the prior:

    covariates   the sampling coefficients, as `sites.SamplingEffects` scales them
    waves        the clustering field's part in each of the region's smoothest shapes
    speckle      what is left of the clustering field, which is independent from cell to cell
    scores       the field at the nodes is mean + L scores, given the measurements

In a position the clustering's phi is a logarithm. Its sd takes either sign, so that zero is an ordinary place to be.
"""

import math
from typing import NamedTuple

import numpy as np

from psdash.core.arrays import Array
from psdash.core.model.priors import log_prior, log_prior_slope
from psdash.core.model.sampling.bent_link import KNEE_WIDTH
from psdash.core.numerics.compiled import compiled
from psdash.core.numerics.linalg import PLAIN, TRANSPOSED, dot, multiply_single_triangular

SLOPE, BEND, KNEE, CLUSTERING_SD, LOG_PHI, PARAMETERS = range(6)


class FieldPriors(NamedTuple):
    """What the measurements say of the standardised field at the nodes, at each support point."""

    means: Array  # (support points, cells)
    transposed_roots: Array  # (support points, cells, cells) in single precision: each is L', for a covariance L L'
    log_weights: Array


class SiteModel(NamedTuple):
    """The sites and the ground, in standard units."""

    counts: Array
    areas: Array  # they sum to 1
    log_exposure: Array  # the areas' logarithms, with the sampling covariates at their estimates under no preference
    covariates: Array  # (coefficients, cells): how far each of a position's covariates moves the log density
    direct_slopes: Array  # the slope of the log posterior by each of those, apart from what they do through the cells
    shapes: Array  # (waves, cells), in single precision. Each has mean 0 and mean square 1 in the region.
    priors: Array  # a row for each parameter, as `log_prior` reads them


class Seen(NamedTuple):
    """What one evaluation leaves for the posterior. The arrays are overwritten by the next."""

    site_score: Array  # the slope of the sites' log-likelihood by the standardised field at each node
    shares: Array  # each cell's expected share of the sites
    figures: Array  # at `MEAN_SLOPE` and `FIELD_SD`


# The slope of the link against z, averaged over the region; and the standardised field's sd within the region.
MEAN_SLOPE, FIELD_SD = range(2)


@compiled
def new_seen(cells: int) -> Seen:
    return Seen(np.zeros(cells), np.zeros(cells), np.zeros(2))


@compiled
def run_starts(sites: SiteModel) -> tuple[int, int, int]:
    """Where the waves, the speckle and the scores begin in a position."""
    waves = PARAMETERS + len(sites.covariates)
    speckle = waves + len(sites.shapes)
    return waves, speckle, speckle + len(sites.counts)


@compiled
def wave_sizes(phi: float, count: int) -> tuple[Array, Array]:
    """The sd of each wave of a Matérn 3/2 field of variance 1, and last of the speckle; and their slopes by log phi.

    In a region of area 1 the j-th smoothest shape has a squared frequency near 4 pi j, whatever the outline (Weyl's
    law). The sizes are the root of the field's spectrum there, and the speckle has the spectrum's remaining variance.
    The slopes are those of the sizes' logarithms.
    """
    sizes, slopes = np.empty(count + 1), np.empty(count + 1)
    for j in range(count):
        damping = 1 / (1 + 4 * math.pi * phi**2 * (j + 1))
        sizes[j] = math.sqrt(6 * math.pi) * phi * damping * math.sqrt(math.sqrt(damping))
        slopes[j] = 1 - 2.5 * (1 - damping)
    damping = 1 / (1 + 4 * math.pi * phi**2 * (count + 0.5))
    sizes[count], slopes[count] = damping**0.75, -1.5 * (1 - damping)
    return sizes, slopes


@compiled
def log_posterior(
    sites: SiteModel, fields: FieldPriors, support_point: int, position: Array, gradient: Array, seen: Seen
) -> float:
    """The log density at a position, given the support point. It overwrites `gradient` and `seen`."""
    first_wave, first_speckle, first_score = run_starts(sites)
    cells, root = len(sites.counts), fields.transposed_roots[support_point].T
    slope, bend, knee, clustering_sd = (
        position[SLOPE],
        math.tanh(position[BEND]),
        position[KNEE],
        position[CLUSTERING_SD],
    )

    z, field_sd = _regional_scores(fields.means[support_point], root, position[first_score:], sites.areas)
    sizes, size_slopes = wave_sizes(math.exp(position[LOG_PHI]), len(sites.shapes))
    waves, speckle = position[first_wave:first_speckle], position[first_speckle:first_score]
    smooth = np.dot((sizes[:-1] * waves).astype(np.float32), sites.shapes)

    log_density, from_knee = np.empty(cells), np.empty(cells)
    for j in range(cells):
        from_knee[j] = math.sqrt((z[j] - knee) ** 2 + KNEE_WIDTH**2)
        log_density[j] = slope * (z[j] + bend * from_knee[j]) + clustering_sd * (smooth[j] + sizes[-1] * speckle[j])
    for k in range(len(sites.covariates)):
        for j in range(cells):
            log_density[j] += position[PARAMETERS + k] * sites.covariates[k, j]
    total, surplus = _multinomial(sites, log_density, seen.shares)

    # The chain rule, from each cell's surplus of sites back to the position.
    gradient[:] = 0
    by_z, seen.figures[MEAN_SLOPE], seen.figures[FIELD_SD] = seen.site_score, 0.0, field_sd
    for j in range(cells):
        turn = (z[j] - knee) / from_knee[j]
        gradient[SLOPE] += surplus[j] * (z[j] + bend * from_knee[j])
        gradient[BEND] += surplus[j] * slope * (1 - bend**2) * from_knee[j]
        gradient[KNEE] -= surplus[j] * slope * bend * turn
        gradient[CLUSTERING_SD] += surplus[j] * (smooth[j] + sizes[-1] * speckle[j])
        gradient[first_speckle + j] = surplus[j] * clustering_sd * sizes[-1]
        by_z[j] = surplus[j] * slope * (1 + bend * turn)
        seen.figures[MEAN_SLOPE] += sites.areas[j] * slope * (1 + bend * turn)
    for k in range(len(sites.covariates)):
        gradient[PARAMETERS + k] = dot(surplus, sites.covariates[k]) + sites.direct_slopes[k]
        total += sites.direct_slopes[k] * position[PARAMETERS + k]
    by_shapes = np.dot(sites.shapes, surplus.astype(np.float32))
    for k in range(len(waves)):
        gradient[first_wave + k] = by_shapes[k] * clustering_sd * sizes[k]
        gradient[LOG_PHI] += gradient[first_wave + k] * waves[k] * size_slopes[k]
    gradient[LOG_PHI] += dot(gradient[first_speckle:first_score], speckle) * size_slopes[-1]
    _back_to_scores(by_z, z, field_sd, root, sites.areas, gradient[first_score:])
    return total + _add_priors(sites.priors, position, gradient)


@compiled
def _regional_scores(mean: Array, root: Array, scores: Array, areas: Array) -> tuple[Array, float]:
    """The field at the nodes, scaled to mean 0 and sd 1 within the region; and the sd that it had."""
    deviations = scores.astype(np.float32)
    multiply_single_triangular(root, PLAIN, deviations)
    z = mean + deviations
    z -= dot(areas, z)
    sd = math.sqrt(dot(areas, z * z) + 1e-12)
    z /= sd
    return z, sd


@compiled
def _back_to_scores(by_z: Array, z: Array, sd: float, root: Array, areas: Array, by_scores: Array) -> None:
    """Undoes `_regional_scores` for a gradient. `by_z` becomes the gradient by the field."""
    through_mean, through_sd = by_z.sum(), dot(by_z, z)
    for j in range(len(z)):
        by_z[j] = (by_z[j] - areas[j] * (through_mean + z[j] * through_sd)) / sd
    single = by_z.astype(np.float32)
    multiply_single_triangular(root, TRANSPOSED, single)
    for j in range(len(z)):
        by_scores[j] = single[j]


@compiled
def _multinomial(sites: SiteModel, log_density: Array, shares: Array) -> tuple[float, Array]:
    """The counts' log-likelihood, and how many more sites each cell has than expected. It overwrites `shares`."""
    top = -math.inf
    for j in range(len(shares)):
        top = max(top, log_density[j] + sites.log_exposure[j])
    for j in range(len(shares)):
        shares[j] = math.exp(log_density[j] + sites.log_exposure[j] - top)
    mass, count = shares.sum(), sites.counts.sum()
    shares /= mass
    return dot(sites.counts, log_density) - count * (top + math.log(mass)), sites.counts - count * shares


@compiled
def _add_priors(priors: Array, position: Array, gradient: Array) -> float:
    """The log prior of a position. Its slopes are added to `gradient`."""
    total = 0.0
    for i in (SLOPE, BEND, KNEE):
        total += log_prior(priors, i, position[i])
        gradient[i] += log_prior_slope(priors, i, position[i])
    # A positive parameter's prior is stated for its logarithm, and the sd's position is not one.
    sd = max(abs(position[CLUSTERING_SD]), 1e-12)
    total += log_prior(priors, CLUSTERING_SD, sd) - math.log(sd)
    gradient[CLUSTERING_SD] += (log_prior_slope(priors, CLUSTERING_SD, sd) - 1) / math.copysign(
        sd, position[CLUSTERING_SD]
    )
    total += log_prior(priors, LOG_PHI, math.exp(position[LOG_PHI]))
    gradient[LOG_PHI] += log_prior_slope(priors, LOG_PHI, math.exp(position[LOG_PHI]))
    for i in range(PARAMETERS, len(position)):
        total -= 0.5 * position[i] ** 2
        gradient[i] -= position[i]
    return total
