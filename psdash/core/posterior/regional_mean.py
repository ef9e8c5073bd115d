"""The signal's mean over the region, from joint draws of the field."""

from collections.abc import Callable, Sequence
from itertools import count

import numpy as np
import pandas as pd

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


def quadrature(survey: Survey) -> tuple[Array, Array]:
    """Places and weights that average a field over the region: the centroid and the area of each cell's piece.

    The rule's own error widens the interval, by little as long as there are several nodes for each site.
    """
    wanted = int(np.clip(4 * survey.n_sites, 700, 2000))
    while np.count_nonzero((grid := Grid.filling(survey.region, wanted)).areas) > MOST_NODES:
        wanted //= 2
    cells = Cells.of(grid)
    return cells.nodes, cells.areas / cells.areas.sum()


def regional_mean(
    fields: Sequence[ConditionalField],
    survey: Survey,
    transform: Transform,
    noise: bool,
    seed: int,
    on_progress: Callable[[float], None],
) -> pd.Series:
    """`noise` asks for the mean of measurements, which after a transform is not that of the signal."""
    nodes, weights = quadrature(survey)
    done = count(1)

    def average(numbered: tuple[int, ConditionalField]) -> tuple[float, Array]:
        number, field = numbered
        mean, variance, draws = field.draws(nodes, -(-DRAWS // len(fields)), np.random.default_rng([seed, number]))
        extra = field.theta["tau2"] if noise else 0.0
        measured = transform.moments(draws, np.asarray(extra))[0] if extra else transform.inverse(draws)
        return float(weights @ transform.moments(mean, variance + extra)[0]), weights @ measured

    averages = parallel_map(average, enumerate(fields), lambda: on_progress(next(done) / len(fields)))
    expected, draws = zip(*averages, strict=True)
    lower, upper = np.quantile(draws, [(1 - LEVEL) / 2, (1 + LEVEL) / 2])
    figures = {"estimate": np.mean(expected), "sd": np.std(draws), "lower": lower, "upper": upper}
    return pd.Series(figures, name=survey.value_name)
