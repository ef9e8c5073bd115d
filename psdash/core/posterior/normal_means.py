"""An average of the signal itself, which is normal in each component, and so needs no draws of the field."""

from collections.abc import Callable
from itertools import count
from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import ndtri

from psdash.core.arrays import Array
from psdash.core.parallel import parallel_map, single_threaded_blas
from psdash.core.posterior.component import Component
from psdash.core.posterior.node_draws import FEWEST_SITES_TO_SHARE, draw_counts, typical_if_alike
from psdash.core.posterior.posterior import Posterior
from psdash.core.solvers.krigers import FEWEST_READINGS_TO_TILE
from psdash.core.solvers.solver import DENSE

# For each posterior, the rule that was last asked for and each component's mean and variance under it.
_kept: WeakKeyDictionary[Posterior, tuple[bytes, Array]] = WeakKeyDictionary()


def are_draws_costly(posterior: Posterior) -> bool:
    """Where they are cheap they are made anyway, so that a small fit's interval stays as it was saved."""
    first = posterior.components[0]
    is_large = len(first.readings.values) >= FEWEST_SITES_TO_SHARE
    return is_large or (posterior.solver == DENSE and first.n_readings >= FEWEST_READINGS_TO_TILE)


def normal_means(
    posterior: Posterior, nodes: Array, weights: Array, on_progress: Callable[[float], None]
) -> list[tuple[Array, Array]]:
    """Each component's expected average, and evenly spaced quantiles that stand for its draws of that."""
    key = nodes.tobytes() + weights.tobytes()
    if (kept := _kept.get(posterior)) is None or kept[0] != key:
        _kept[posterior] = kept = key, _moments(posterior, nodes, weights, on_progress)
    counts, found = draw_counts(posterior), []
    for number, ((mean, variance), size) in enumerate(zip(kept[1], counts, strict=True)):
        # Each component's are shifted a little, so that together they reach far into the tails.
        scores = ndtri((np.arange(size) + (number + 0.5) / len(counts)) / size)
        if size > 1:
            scores = (scores - scores.mean()) / scores.std()
        found.append((np.array([mean]), mean + variance**0.5 * np.random.default_rng(number).permutation(scores)[None]))
    return found


def _moments(posterior: Posterior, nodes: Array, weights: Array, on_progress: Callable[[float], None]) -> Array:
    moments, done = np.empty((len(posterior), 2)), count(1)
    for positions in posterior.positions_by_model().values():
        part = posterior.part(positions)
        typical = typical_if_alike(part)

        def of(component: Component, is_own: bool = typical is None) -> tuple[float, float]:
            means, variances = component.marginals(nodes, is_rough=True)
            variance = component.variance_of_sum(nodes, weights) if is_own else float(weights @ variances)
            return float(weights @ means), variance

        found = np.array(parallel_map(of, part.components, lambda: on_progress(next(done) / len(posterior))))
        if typical:  # each takes its variance in proportion to its own at the nodes
            with single_threaded_blas():
                found[:, 1] *= typical.variance_of_sum(nodes, weights) / np.exp(part.weights @ np.log(found[:, 1]))
        moments[positions] = found
    return moments
