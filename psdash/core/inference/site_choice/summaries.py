"""A survey as a fixed list of numbers, which depend on neither its units, its outline nor its direction.

The values are turned over if need be, so that the sites gather at the high ones.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.special import ndtri
from scipy.stats import rankdata

from psdash.core.arrays import Array
from psdash.core.inference.site_choice.ground import OpenGround
from psdash.core.inference.site_choice.rough_kriging import RoughKriging, rough_kriging

# Raise it with any change to what the summaries mean, and run `make train`. The weights carry it.
VERSION = 2
# A larger survey is described by a random part of it.
MOST_SITES = 400
NEIGHBOUR_COUNTS = (1, 2, 4, 8, 16)
LEVELS = (0.1, 0.3, 0.5, 0.7, 0.9)
# In mean spacings. Distances below it, such as those between duplicate samples, are not told apart.
LEAST_DISTANCE = 0.02


class Summaries(NamedTuple):
    numbers: Array
    # The values are level + unit * those that were summarised. The unit is negative if they were turned over.
    level: float
    unit: float
    kriging: RoughKriging  # of the summarised values


class _Pattern:
    """Where the sites lie in relation to each other and to the ground, in units of their mean spacing."""

    def __init__(self, places: Array, ground: OpenGround) -> None:
        tree, per_spacing = KDTree(places), np.sqrt(len(places))
        distances, neighbours = tree.query(places, min(max(NEIGHBOUR_COUNTS) + 1, len(places)))
        # Rounded, so that the equal gaps of a lattice are ties in any units.
        self.distances = np.round(per_spacing * ground.radii(distances[:, 1:]), 6) + LEAST_DISTANCE
        self.neighbours, self.groups = neighbours[:, 1:], places[neighbours] / ground.side
        gaps, self.nearest = tree.query(ground.places)
        self.gaps = per_spacing * ground.radii(gaps)
        nearest_few = (self.distances[:, :count] for count in NEIGHBOUR_COUNTS)
        self.spacings = [np.log(each.mean(axis=1) / np.sqrt(each.shape[1])) for each in nearest_few]
        self.spacing = self.spacings[2]
        # The ground that is nearer to each site than to any other, in mean shares.
        self.territories = np.bincount(self.nearest, minlength=len(places)) * len(places) / len(ground.places)


def summaries_of(places: Array, values: Array, ground: OpenGround) -> Summaries:
    chosen = np.random.default_rng(0).permutation(len(places))[:MOST_SITES]
    sizes = [np.log(len(chosen)), np.log(len(places) / len(chosen))]
    places, values = places[chosen], values[chosen]
    pattern = _Pattern(places, ground)

    scores = ndtri(rankdata(values) / (len(values) + 1))
    sign = -1 if _correlation(scores, pattern.spacing) > 0 else 1
    level, unit = float(values.mean()), sign * (float(values.std()) or 1.0)
    standard = (values - level) / unit
    kriging = rough_kriging(places / ground.side, standard, ground.places / ground.side)
    of_sites = *_of_lines(pattern), *_of_ranks(pattern, sign * scores), *_of_values(pattern, standard, kriging)
    return Summaries(np.concatenate([sizes, ground.thinness, *of_sites]), level, unit, kriging)


def _of_lines(pattern: _Pattern) -> Iterator[Array]:
    """How nearly each site and its neighbours lie on a line, as on a transect or a road: 1 if they do, 0 if round."""
    for count in (3, 5, 9):
        group = pattern.groups[:, :count] @ [1, 1j]
        offsets = group - group.mean(axis=1, keepdims=True)
        yield np.quantile(np.abs(np.sum(offsets**2, axis=1)) / (np.sum(np.abs(offsets) ** 2, axis=1) + 1e-12), LEVELS)


def _of_ranks(pattern: _Pattern, scores: Array) -> Iterator[Array | list[float]]:
    """How the spacing of the sites goes with the normal scores of their values, and with their neighbours'."""
    spacings, neighbours = pattern.spacings, pattern.neighbours
    nearness = 1 / pattern.distances[:, :8] ** 2
    around = np.sum(nearness * scores[neighbours[:, :8]], axis=1) / nearness.sum(axis=1)
    best_near = np.maximum(scores, scores[neighbours[:, :4]].max(axis=1))
    for spacing in (*spacings, np.log(pattern.territories + 0.1) / 2):
        yield np.quantile(spacing, LEVELS)
        yield _means_by_fifth(spacing, scores)
        yield _means_by_fifth(scores, spacing)
        yield [_correlation(spacing, other) for other in (scores, around, scores - around, best_near)]
    for figure in (scores**2, (scores - around) ** 2, scores * around, best_near, spacings[0], spacings[-1]):
        yield _means_by_fifth(figure, pattern.spacing)
    yield _means_by_fifth((pattern.spacing - pattern.spacing.mean()) ** 2, scores)
    yield _means_by_fifth(pattern.spacing, best_near)

    # The empty ground, and the values that border it.
    yield np.log(np.quantile(pattern.gaps, (*LEVELS, 0.98)) + LEAST_DISTANCE)
    yield _means_by_fifth(np.log(pattern.gaps + 0.1), scores[pattern.nearest])
    yield [np.mean(pattern.territories * scores**power) for power in (1, 2, 3)]

    # Within a cluster, sites that were put by judgement still follow the values. Those put around an early site do not.
    yield [_correlation(scores, scores[neighbours[:, :count]].mean(axis=1)) for count in (1, 4, 16)]
    for near in (neighbours[:, :4], neighbours[:, :16]):
        local = scores - scores[near].mean(axis=1)
        yield [_correlation(spacing - spacing[near].mean(axis=1), local) for spacing in spacings[:3]]


def _of_values(pattern: _Pattern, values: Array, kriging: RoughKriging) -> Iterator[Array | list[float]]:
    """The shape of the standardised values, and what kriging makes of them."""
    declustered = float(np.mean(pattern.territories * values))
    yield np.quantile(values, (0.02, *LEVELS, 0.98))
    yield [float(np.mean(np.isclose(values, end))) for end in (values.min(), values.max())]
    # Rounds follow up a high reading wherever it falls, so they leave none alone, and little that is high unexplored.
    alone = np.argsort(-pattern.spacings[1], kind="stable")
    for count in (len(values) // 10 + 1, len(values) // 4):
        yield [values[alone[:count]].max(), values[alone[:count]].mean(), values[alone[:count]].std()]
    yield [pattern.spacings[1][np.argsort(-values, kind="stable")[:count]].max() for count in (2, 5, 10)]
    yield [declustered, kriging.mean, kriging.mean - declustered, np.log(kriging.unknown_variance)]
    yield [np.sqrt(np.mean(pattern.territories * (values - declustered) ** 2))]
    yield kriging.parameters
    yield [_correlation(spacing, kriging.residuals) for spacing in pattern.spacings]
    yield _means_by_fifth(kriging.residuals, pattern.spacing)
    yield _means_by_fifth(np.abs(kriging.residuals), pattern.spacing)


def _correlation(first: Array, second: Array) -> float:
    first, second = first - first.mean(), second - second.mean()
    return float(first @ second / np.sqrt((first @ first) * (second @ second) + 1e-9))


def _means_by_fifth(figures: Array, order_by: Array) -> Array:
    edges = np.arange(6) * len(figures) // 5
    return np.add.reduceat(figures[np.argsort(order_by, kind="stable")], edges[:-1]) / np.diff(edges)
