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
from psdash.core.model.model import Model
from psdash.core.parallel import parallel_map
from psdash.core.posterior.marginals import LEVEL
from psdash.core.posterior.posterior import FEWEST_COMPONENTS, Posterior
from psdash.core.solvers.solver import DENSE

FEWEST_NODES = 700
# The rule's own error widens the interval, by little as long as there are several nodes for each site.
NODES_PER_SITE = 4


class Quadrature(NamedTuple):
    """Places and weights that average a field over an area: the centroid and the share of each cell's piece."""

    nodes: Array
    weights: Array


def wanted_nodes(posterior: Posterior, survey: Survey) -> int:
    return int(np.clip(NODES_PER_SITE * survey.n_sites, FEWEST_NODES, posterior.solver.workload.most_nodes_for_a_mean))


def quadrature(area: shapely.Geometry, wanted: int) -> Quadrature:
    most = 1.5 * max(wanted, DENSE.workload.most_nodes_for_a_mean)
    while np.count_nonzero((grid := Grid.filling(area, wanted)).areas) > most:
        wanted //= 2
    cells = Cells.of(grid)
    return Quadrature(cells.nodes, cells.areas / cells.areas.sum())


def regional_mean(
    posterior: Posterior,
    survey: Survey,
    transform: Transform,
    noise: bool,
    seed: int,
    on_progress: Callable[[float], None],
) -> pd.Series:
    """`noise` asks for the mean of measurements, which after a transform is not that of the signal."""
    rule = quadrature(survey.region, wanted_nodes(posterior, survey))
    return area_means(posterior, [rule], transform, noise, seed, on_progress).iloc[0].rename(survey.value_name)


def area_means(
    posterior: Posterior,
    rules: Sequence[Quadrature],
    transform: Transform,
    noise: bool,
    seed: int,
    on_progress: Callable[[float], None],
) -> pd.DataFrame:
    """A row of `estimate`, `sd`, `lower` and `upper` for each rule."""
    by_model = means_by_model(posterior, rules, transform, noise, seed, on_progress)
    return mixed_means(list(by_model.values()), [means.weight for means in by_model.values()])


class ModelMeans(NamedTuple):
    """What one of a posterior's models says of the means over some areas."""

    weight: float  # the model's own, in the posterior
    expected: Array  # (areas,)
    draws: Array  # (areas, draws)


def mixed_means(parts: Sequence[ModelMeans], weights: Sequence[float]) -> pd.DataFrame:
    """The `estimate`, `sd`, `lower` and `upper` of each area's mean, with the models given these weights."""
    draws, tails = np.hstack([part.draws for part in parts]), [(1 - LEVEL) / 2, (1 + LEVEL) / 2]
    counts = np.array([part.draws.shape[1] for part in parts])
    of_draws = np.repeat(np.divide(weights, counts), counts)
    if len(parts) == 1:
        lower, upper = np.quantile(draws, tails, axis=1)
    else:
        lower, upper = np.quantile(draws, tails, axis=1, weights=of_draws, method="inverted_cdf")
    sd = np.sqrt((draws - (draws @ of_draws)[:, None]) ** 2 @ of_draws)
    estimate = np.array(weights) @ [part.expected for part in parts]
    return pd.DataFrame({"estimate": estimate, "sd": sd, "lower": lower, "upper": upper})


def means_by_model(
    posterior: Posterior,
    rules: Sequence[Quadrature],
    transform: Transform,
    noise: bool,
    seed: int,
    on_progress: Callable[[float], None],
) -> dict[Model, ModelMeans]:
    """Each model makes a full set of draws, however little its weight, so that it can be given another."""
    nodes = np.vstack([rule.nodes for rule in rules])
    averaging = block_diag([csr_array(rule.weights[None]) for rule in rules], "csr")
    counts, done = np.zeros(len(posterior), int), count(1)
    for positions in posterior.positions_by_model().values():
        counts[positions] = _draws_of_each(posterior.part(positions))

    def average(number: int) -> tuple[Array, Array]:
        """One component's expected mean for each rule, and its draws of those means."""
        component, rng = posterior.components[number], np.random.default_rng([seed, number])
        mean, variance, draw = component.joint(nodes)
        added = component.noise_variance if noise else 0.0
        batches = math.ceil(counts[number] * len(nodes) / posterior.solver.workload.drawn_values_at_once) or 1
        means = [np.empty((len(rules), 0))]
        for _ in range(batches if counts[number] else 0):
            signal = draw(math.ceil(counts[number] / batches), rng)
            measured = transform.moments(signal, np.asarray(added))[0] if added else transform.inverse(signal)
            means.append(averaging @ measured)
        return averaging @ transform.moments(mean, variance + added)[0], np.hstack(means)

    expected, parts = zip(
        *parallel_map(average, range(len(posterior)), lambda: on_progress(next(done) / len(posterior))), strict=True
    )
    by_model = {}
    for model, positions in posterior.positions_by_model().items():
        drawn, weights = [parts[position] for position in positions if counts[position]], posterior.weights[positions]
        if 1 < len(positions) < FEWEST_COMPONENTS:
            drawn = _with_normal_tails(drawn, transform)
        mean = np.average([expected[position] for position in positions], axis=0, weights=weights)
        by_model[model] = ModelMeans(float(weights.sum()), mean, np.hstack(drawn))
    return by_model


def _draws_of_each(posterior: Posterior) -> Array:
    """How many joint draws each component makes: a share that follows its weight, so that they can be pooled."""
    total = len(posterior) * math.ceil(posterior.solver.workload.draws_for_a_mean / len(posterior))
    return np.diff(np.round(total * np.cumsum(posterior.weights)), prepend=0).astype(int)


def _with_normal_tails(parts: list[Array], transform: Transform) -> list[Array]:
    """A few components have the right variance between them, but none lies far out, so their quantiles are too close.

    `parts` has the draws of each component of one model, as (areas, draws). Each draw trades its component's centre
    for a normal one, on the model's scale.
    """
    with np.errstate(all="ignore"):
        modelled = [transform.forward(part) for part in parts]
    if not parts or not all(np.isfinite(part).all() for part in modelled):
        return parts
    centres = np.hstack([np.broadcast_to(part.mean(axis=1, keepdims=True), part.shape) for part in modelled])
    # The normal scores are dealt to the components in turn, so that each gets some from all along the distribution.
    turns = [
        (np.arange(part.shape[1]) + (number + 0.5) / len(parts)) / part.shape[1] for number, part in enumerate(parts)
    ]
    ranks = np.argsort(np.argsort(np.concatenate(turns)))
    normal = centres.mean(axis=1, keepdims=True) + centres.std(axis=1, keepdims=True) * ndtri(
        (ranks + 0.5) / len(ranks)
    )
    return [transform.inverse(np.hstack(modelled) - centres + normal)]
