"""The signal's mean over the region or parts of it, from joint draws of the field."""

import math
from collections.abc import Callable, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from scipy.sparse import block_diag, csr_array
from scipy.special import ndtri

from psdash.core.arrays import Array
from psdash.core.data.geometry.cells import Cells
from psdash.core.data.geometry.grid import Grid
from psdash.core.data.survey import Survey
from psdash.core.data.transforms import Transform
from psdash.core.parallel import parallel_map
from psdash.core.posterior.component import FEWEST_FIELDS, Component
from psdash.core.posterior.marginals import LEVEL

DRAWS, SPARSE_DRAWS = 6000, 2000
MOST_NODES, MOST_SPARSE_NODES = 2000, 30_000
VALUES_AT_ONCE = 2_000_000  # of draws under sparse algebra
# The rule's own error widens the interval, by little as long as there are several nodes for each site.
NODES_PER_SITE = 4


class Quadrature(NamedTuple):
    """Places and weights that average a field over an area: the centroid and the share of each cell's piece."""

    nodes: Array
    weights: Array


def wanted_nodes(fields: Sequence[Component], survey: Survey) -> int:
    return int(np.clip(NODES_PER_SITE * survey.n_sites, 700, MOST_SPARSE_NODES if fields[0].neighbours else MOST_NODES))


def quadrature(area: shapely.Geometry, wanted: int) -> Quadrature:
    most = 1.5 * max(wanted, MOST_NODES)
    while np.count_nonzero((grid := Grid.filling(area, wanted)).areas) > most:
        wanted //= 2
    cells = Cells.of(grid)
    return Quadrature(cells.nodes, cells.areas / cells.areas.sum())


def regional_mean(
    fields: Sequence[Component],
    survey: Survey,
    transform: Transform,
    noise: bool,
    seed: int,
    on_progress: Callable[[float], None],
) -> pd.Series:
    """`noise` asks for the mean of measurements, which after a transform is not that of the signal."""
    rule = quadrature(survey.region, wanted_nodes(fields, survey))
    return area_means(fields, [rule], transform, noise, seed, on_progress).iloc[0].rename(survey.value_name)


def area_means(
    fields: Sequence[Component],
    rules: Sequence[Quadrature],
    transform: Transform,
    noise: bool,
    seed: int,
    on_progress: Callable[[float], None],
) -> pd.DataFrame:
    """A row of `estimate`, `sd`, `lower` and `upper` for each rule."""
    nodes, weights = (
        np.vstack([rule.nodes for rule in rules]),
        block_diag([csr_array(each.weights[None]) for each in rules], "csr"),
    )
    done, is_sparse = count(1), bool(fields[0].neighbours)
    wanted = -(-(SPARSE_DRAWS if is_sparse else DRAWS) // len(fields))
    batches = math.ceil(wanted * len(nodes) / VALUES_AT_ONCE) if is_sparse else 1

    def average(numbered: tuple[int, Component]) -> tuple[Array, Array]:
        number, field = numbered
        (mean, variance, draw), rng = field.joint(nodes), np.random.default_rng([seed, number])
        extra, means = field.theta["tau2"] if noise else 0.0, []
        for _ in range(batches):
            draws = draw(-(-wanted // batches), rng)
            means.append(
                weights @ (transform.moments(draws, np.asarray(extra))[0] if extra else transform.inverse(draws))
            )
        return weights @ transform.moments(mean, variance + extra)[0], np.hstack(means)

    averages = parallel_map(average, enumerate(fields), lambda: on_progress(next(done) / len(fields)))
    expected, parts = np.mean([each for each, _ in averages], axis=0), np.array([each for _, each in averages])
    draws = np.hstack(list(_with_normal_tails(parts, transform) if 1 < len(fields) < FEWEST_FIELDS else parts))
    lower, upper = np.quantile(draws, [(1 - LEVEL) / 2, (1 + LEVEL) / 2], axis=1)
    return pd.DataFrame({"estimate": expected, "sd": draws.std(axis=1), "lower": lower, "upper": upper})


def _with_normal_tails(draws: Array, transform: Transform) -> Array:
    """A few components have the right variance between them, but none lies far out, so their quantiles are too close.

    The draws are (components, areas, draws). Each trades its component's centre for a normal one, on the model's scale.
    """
    with np.errstate(all="ignore"):
        modelled = transform.forward(draws)
    if not np.isfinite(modelled).all():
        return draws
    centres, (components, _, each) = modelled.mean(axis=2, keepdims=True), draws.shape
    scores = ndtri((np.arange(components * each) + 0.5) / (components * each)).reshape(each, 1, components).T
    return transform.inverse(modelled - centres + centres.mean(axis=0) + centres.std(axis=0) * scores)
