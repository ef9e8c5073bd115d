"""Conditional simulations: whole maps that the field could be, given the measurements."""

from collections.abc import Callable
from dataclasses import replace
from itertools import count

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.transforms import IDENTITY, Transform
from psdash.core.parallel import parallel_map
from psdash.core.posterior.component import Component
from psdash.core.posterior.posterior import FEWEST_COMPONENTS, Posterior
from psdash.core.posterior.scatter import lift
from psdash.core.solvers.kriger import Draw
from psdash.core.solvers.solver import DENSE, VecchiaSolver

# Dense algebra takes the cube of the places. Beyond these, each place is given only its neighbours.
MOST_DENSE_PLACES, NEIGHBOURS = 2500, 40
VALUES_AT_ONCE = 2_000_000


def simulations(
    posterior: Posterior,
    places: Array,
    draws: int,
    transform: Transform,
    noise: bool,
    rng: np.random.Generator,
    on_progress: Callable[[float], None],
) -> Array:
    """Equally likely draws of the signal, or with `noise` of one measurement at each place, as (draws, places)."""
    few, done = posterior.thinned(FEWEST_COMPONENTS), count(1)
    steps = (np.arange(draws) + rng.random()) / draws
    owners = rng.permutation(np.minimum(np.searchsorted(np.cumsum(few.weights), steps), len(few) - 1))
    used, result = np.unique(owners), np.empty((draws, len(places)))

    def fill(task: tuple[int, np.random.Generator]) -> None:
        number, own = task
        component, rows = few.components[number], np.flatnonzero(owners == number)
        draw = _drawing(component, places)
        for batch in np.array_split(rows, min(len(rows), 1 + len(rows) * len(places) // VALUES_AT_ONCE)):
            values = draw(len(batch), own).T
            if noise:
                values = values + component.noise_variance**0.5 * own.standard_normal(values.shape)
            scatter = None if transform is IDENTITY else component.scatter
            if scatter and noise:
                result[batch] = scatter.draw(np.log(transform.inverse(values) + 1e-300), own)
            else:
                result[batch] = transform.inverse(values + lift(scatter, component.noise_variance))

    parallel_map(fill, zip(used, rng.spawn(len(used)), strict=True), lambda: on_progress(next(done) / len(used)))
    return result


def _drawing(component: Component, places: Array) -> Draw:
    """A way to draw the signal at all the places. Its means and variances are always those of the fit's own map."""
    stretch = np.ones(len(places))
    if component.solver != DENSE or len(places) <= MOST_DENSE_PLACES:
        mean, _, errors = component.joint(places)
    else:
        mean, variance = component.marginals(places)
        _, rough_variance, errors = replace(component, solver=VecchiaSolver(NEIGHBOURS)).joint(places)
        stretch = np.sqrt(variance / rough_variance)
    return lambda draws, rng: mean[:, None] + stretch[:, None] * errors(draws, rng)
