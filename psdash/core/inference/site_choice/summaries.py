"""A survey's pattern as a fixed list of numbers, which depend on neither its units, its outline nor its direction.

Values enter only by their ranks. They are turned over if need be, so that sites gather at the high ones.
"""

import numpy as np
from scipy.spatial import KDTree
from scipy.special import ndtri
from scipy.stats import rankdata

from psdash.core.arrays import Array

# A larger survey is described by a random part of it.
MOST_SITES = 500
NEIGHBOUR_COUNTS = (1, 2, 4, 8, 16)
LEVELS = (0.1, 0.3, 0.5, 0.7, 0.9)
# In mean spacings. Distances below it, such as those between duplicate samples, are not told apart.
LEAST_DISTANCE = 0.02


def pattern_summaries(places: Array, values: Array, ground: Array, area: float) -> Array:
    """`ground` has evenly spread places wherever a site could have been put, and `area` is that ground's."""
    chosen = np.random.default_rng(0).permutation(len(places))[:MOST_SITES]
    count, scale = len(chosen), np.sqrt(len(chosen) / area)
    tree = KDTree(scale * places[chosen])
    distances, neighbours = (each[:, 1:] for each in tree.query(tree.data, min(max(NEIGHBOUR_COUNTS), count - 1) + 1))
    gaps, nearest = tree.query(scale * ground)

    # Rounded, so that the equal gaps of a lattice are ties in any units.
    distances = np.round(distances, 6) + LEAST_DISTANCE
    spacings = [np.log(distances[:, :k].mean(axis=1) / np.sqrt(distances[:, :k].shape[1])) for k in NEIGHBOUR_COUNTS]
    scores = ndtri(rankdata(values[chosen]) / (count + 1))
    if _correlation(scores, spacings[2]) > 0:
        scores = -scores
    pull = 1 / distances[:, :8] ** 2
    around = np.sum(pull * scores[neighbours[:, :8]], axis=1) / pull.sum(axis=1)
    best_near = np.maximum(scores, scores[neighbours[:, :4]].max(axis=1))
    # The ground that is nearer to each site than to any other, in mean shares.
    territories = np.bincount(nearest, minlength=count) * count / len(ground)

    parts: list[Array | list[float]] = [[np.log(count), np.log(len(places) / count)]]
    for spacing in (*spacings, np.log(territories + 0.1) / 2):
        parts += [np.quantile(spacing, LEVELS), _means_by_fifth(spacing, scores), _means_by_fifth(scores, spacing)]
        parts.append([_correlation(spacing, other) for other in (scores, around, scores - around, best_near)])
    crowding = spacings[2]
    for figure in (scores**2, (scores - around) ** 2, scores * around, best_near, spacings[0], spacings[-1]):
        parts.append(_means_by_fifth(figure, crowding))
    parts += [np.log(np.quantile(gaps, (*LEVELS, 0.98))), _means_by_fifth(np.log(gaps + 0.1), scores[nearest])]
    parts += [_means_by_fifth((crowding - crowding.mean()) ** 2, scores), _means_by_fifth(crowding, best_near)]
    parts.append([np.mean(territories * scores**power) for power in (1, 2, 3)])
    parts.append([_correlation(scores, scores[neighbours[:, :k]].mean(axis=1)) for k in (1, 4, 16)])
    # Within a cluster, sites that were put by judgement still follow the values. Those put around an early site do not.
    for k in (4, 16):
        near = neighbours[:, :k]
        parts.append(
            [_correlation(each - each[near].mean(axis=1), scores - scores[near].mean(axis=1)) for each in spacings[:3]]
        )
    return np.concatenate(parts)


def _correlation(first: Array, second: Array) -> float:
    first, second = first - first.mean(), second - second.mean()
    return float(first @ second / np.sqrt((first @ first) * (second @ second) + 1e-9))


def _means_by_fifth(figures: Array, order_by: Array) -> Array:
    return np.array([part.mean() for part in np.array_split(figures[np.argsort(order_by, kind="stable")], 5)])
