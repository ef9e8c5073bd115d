"""Averages over the region or parts of it, from joint draws of the field."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import block_diag, csr_array
from scipy.special import ndtri

from psdash.core.arrays import Array
from psdash.core.data.geometry.domain import Quadrature
from psdash.core.data.survey import Survey
from psdash.core.data.transforms import Transform
from psdash.core.model.model import Model
from psdash.core.posterior.marginals import LEVEL, holding
from psdash.core.posterior.node_draws import NodeDraws, with_node_draws
from psdash.core.posterior.normal_means import are_draws_costly, normal_means
from psdash.core.posterior.posterior import FEWEST_COMPONENTS, Posterior
from psdash.core.posterior.quantities import Quantity, Value

FEWEST_NODES = 700
# The rule's own error widens the interval, by little as long as there are several nodes for each site.
NODES_PER_SITE = 4


def wanted_nodes(posterior: Posterior, survey: Survey) -> int:
    return int(np.clip(NODES_PER_SITE * survey.n_sites, FEWEST_NODES, posterior.solver.workload.most_nodes_for_a_mean))


def region_rule(posterior: Posterior, survey: Survey) -> Quadrature:
    """The nodes of every average over the whole region."""
    return survey.domain.quadrature(wanted_nodes(posterior, survey))


def regional_mean(
    posterior: Posterior,
    survey: Survey,
    transform: Transform,
    noise: bool,
    seed: int,
    on_progress: Callable[[float], None],
) -> pd.Series:
    """`noise` asks for the mean of measurements, which after a transform is not that of the signal."""
    by_model = region_means(posterior, survey, Value(transform, noise), seed, on_progress)
    return mixed_means(list(by_model.values())).iloc[0].rename(survey.value_name)


class ModelMeans(NamedTuple):
    """What one of a posterior's models says of the means over some areas."""

    weight: float  # the model's own, in the posterior
    expected: Array  # (areas,)
    draws: Array  # (areas, draws)


def mixed_means(parts: Sequence[ModelMeans], weights: Sequence[float] | None = None) -> pd.DataFrame:
    """The `estimate`, `sd`, `lower` and `upper` of each area's mean. `weights` replace the models' own."""
    weights = [part.weight for part in parts] if weights is None else weights
    draws, tails = np.hstack([part.draws for part in parts]), [(1 - LEVEL) / 2, (1 + LEVEL) / 2]
    counts = np.array([part.draws.shape[1] for part in parts])
    of_draws = np.repeat(np.divide(weights, counts), counts)
    if len(parts) == 1:
        lower, upper = np.quantile(draws, tails, axis=1)
    else:
        lower, upper = np.quantile(draws, tails, axis=1, weights=of_draws, method="inverted_cdf")
    sd = np.sqrt((draws - (draws @ of_draws)[:, None]) ** 2 @ of_draws)
    estimate = np.array(weights) @ [part.expected for part in parts]
    return pd.DataFrame({"estimate": estimate, "sd": sd, **holding(estimate, lower, upper)})


def even_draws(parts: Sequence[ModelMeans], count: int, rng: np.random.Generator) -> Array:
    """So many equally likely draws from all the models, as (areas, draws), in a random order."""
    draws, sizes = np.hstack([part.draws for part in parts]), [part.draws.shape[1] for part in parts]
    weights = np.repeat([part.weight / size for part, size in zip(parts, sizes, strict=True)], sizes)
    steps = (np.arange(count) + 0.5) / count * weights.sum()
    return draws[:, rng.permutation(np.searchsorted(np.cumsum(weights), steps))]


def means_by_model(
    posterior: Posterior,
    rules: Sequence[Quadrature],
    quantity: Quantity,
    seed: int,
    on_progress: Callable[[float], None],
) -> dict[Model, ModelMeans]:
    """The average of a quantity by each rule, under each of the posterior's models."""
    if len(rules) == 1 and quantity.is_the_signal and are_draws_costly(posterior):
        found = normal_means(posterior, *rules[0], on_progress)
    else:
        found = _drawn_means(posterior, rules, quantity, seed, on_progress)
    expected, parts = zip(*found, strict=True)
    by_model = {}
    for model, positions in posterior.positions_by_model().items():
        drawn, weights = (
            [parts[position] for position in positions if parts[position].size],
            posterior.weights[positions],
        )
        if 1 < len(positions) < FEWEST_COMPONENTS:
            drawn = _with_normal_tails(drawn, quantity)
        mean = np.average([expected[position] for position in positions], axis=0, weights=weights)
        by_model[model] = ModelMeans(float(weights.sum()), mean, _in_doubt(np.hstack(drawn), quantity.doubt, seed))
    return by_model


def region_means(
    posterior: Posterior, survey: Survey, quantity: Quantity, seed: int, on_progress: Callable[[float], None]
) -> dict[Model, ModelMeans]:
    """`means_by_model` for the whole region. The verdict, the answers and `areal_mean` all come through here."""
    return means_by_model(posterior, [region_rule(posterior, survey)], quantity, seed, on_progress)


def _in_doubt(draws: Array, doubt: float, seed: int) -> Array:
    """Each draw is multiplied by a lognormal factor of mean 1, which is the same in all the areas."""
    return draws * np.random.default_rng(seed).lognormal(-(doubt**2) / 2, doubt, draws.shape[1]) if doubt else draws


def _drawn_means(
    posterior: Posterior,
    rules: Sequence[Quadrature],
    quantity: Quantity,
    seed: int,
    on_progress: Callable[[float], None],
) -> list[tuple[Array, Array]]:
    """Each component's expected average for each rule, and its draws of those averages."""
    averaging = block_diag([csr_array(rule.weights[None]) for rule in rules], "csr")

    def average(drawn: NodeDraws) -> tuple[Array, Array]:
        if quantity.is_the_signal and len(rules) == 1:  # one pass over the errors is enough
            weights = rules[0].weights
            means = [
                weights @ drawn.mean + (weights.astype(np.float32) @ batch)[None].astype(float)
                for batch in drawn.errors
            ]
        else:
            means = [averaging @ quantity.of_signal(signal, drawn.nugget, drawn.scatter) for signal in drawn.signals()]
        expected = averaging @ quantity.expected(drawn.mean, drawn.variance, drawn.nugget, drawn.scatter)
        return expected, np.hstack([np.empty((len(rules), 0)), *means])

    return with_node_draws(posterior, np.vstack([rule.nodes for rule in rules]), seed, average, on_progress)


def _with_normal_tails(parts: list[Array], quantity: Quantity) -> list[Array]:
    """A few components have the right variance between them, but none lies far out, so their quantiles are too close.

    `parts` has the draws of each component of one model, as (areas, draws). Each draw trades its component's centre
    for a normal one.
    """
    with np.errstate(all="ignore"):
        modelled = [quantity.to_normal_scale(part) for part in parts]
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
    return [quantity.from_normal_scale(np.hstack(modelled) - centres + normal)]
