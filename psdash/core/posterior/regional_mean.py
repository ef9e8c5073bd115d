"""The signal's mean over the region or parts of it, from joint draws of the field."""

from collections.abc import Callable, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from scipy.linalg import block_diag

from psdash.core.arrays import Array
from psdash.core.data.survey import Survey
from psdash.core.data.transforms import Transform
from psdash.core.model.cells import Cells
from psdash.core.model.field import ConditionalField
from psdash.core.model.grid import Grid
from psdash.core.parallel import parallel_map
from psdash.core.posterior.marginals import LEVEL

DRAWS = 6000
MOST_NODES = 3000
# The rule's own error widens the interval, by little as long as there are several nodes for each site.
NODES_PER_SITE = 4


class Quadrature(NamedTuple):
    """Places and weights that average a field over an area: the centroid and the share of each cell's piece."""

    nodes: Array
    weights: Array


def wanted_nodes(survey: Survey) -> int:
    return int(np.clip(NODES_PER_SITE * survey.n_sites, 700, 2000))


def quadrature(area: shapely.Geometry, wanted: int) -> Quadrature:
    while np.count_nonzero((grid := Grid.filling(area, wanted)).areas) > MOST_NODES:
        wanted //= 2
    cells = Cells.of(grid)
    return Quadrature(cells.nodes, cells.areas / cells.areas.sum())


def regional_mean(
    fields: Sequence[ConditionalField],
    survey: Survey,
    transform: Transform,
    noise: bool,
    seed: int,
    on_progress: Callable[[float], None],
) -> pd.Series:
    """`noise` asks for the mean of measurements, which after a transform is not that of the signal."""
    rule = quadrature(survey.region, wanted_nodes(survey))
    return area_means(fields, [rule], transform, noise, seed, on_progress).iloc[0].rename(survey.value_name)


def area_means(
    fields: Sequence[ConditionalField],
    rules: Sequence[Quadrature],
    transform: Transform,
    noise: bool,
    seed: int,
    on_progress: Callable[[float], None],
) -> pd.DataFrame:
    """A row of `estimate`, `sd`, `lower` and `upper` for each rule."""
    nodes, weights = np.vstack([rule.nodes for rule in rules]), block_diag(*(rule.weights for rule in rules))
    done = count(1)

    def average(numbered: tuple[int, ConditionalField]) -> tuple[Array, Array]:
        number, field = numbered
        mean, variance, draws = field.draws(nodes, -(-DRAWS // len(fields)), np.random.default_rng([seed, number]))
        extra = field.theta["tau2"] if noise else 0.0
        measured = transform.moments(draws, np.asarray(extra))[0] if extra else transform.inverse(draws)
        return weights @ transform.moments(mean, variance + extra)[0], weights @ measured

    averages = parallel_map(average, enumerate(fields), lambda: on_progress(next(done) / len(fields)))
    expected, draws = np.mean([each for each, _ in averages], axis=0), np.hstack([each for _, each in averages])
    lower, upper = np.quantile(draws, [(1 - LEVEL) / 2, (1 + LEVEL) / 2], axis=1)
    return pd.DataFrame({"estimate": expected, "sd": draws.std(axis=1), "lower": lower, "upper": upper})
