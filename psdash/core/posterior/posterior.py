"""What a fit knows of the signal: a weighted mixture of Gaussian components, which may come from different models."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from psdash.core.arrays import Array
from psdash.core.model.model import Model
from psdash.core.posterior.component import Component
from psdash.core.solvers.solver import DENSE, Solver

# Each component of a large fit takes a good part of a second to map, so such a fit keeps fewer.
MOST_READINGS_KEPT, FEWEST_COMPONENTS = 80_000, 60


@dataclass(frozen=True, eq=False)
class Posterior:
    """The `weights` are above zero and sum to 1.

    `marginals` gives its distribution at each of many places, `regional_mean` its joint draws over areas, and
    `covariance` its covariance between places.
    """

    components: Sequence[Component]
    weights: Array

    @classmethod
    def of(cls, components: Iterable[Component]) -> "Posterior":
        """An equal mixture, such as a sampler's draws make."""
        components = tuple(components)
        return cls(components, np.full(len(components), 1 / max(len(components), 1)))

    @classmethod
    def average(cls, weighted: Iterable[tuple[float, "Posterior"]]) -> "Posterior":
        """A mixture of posteriors of the same signal, each given as (weight, posterior). Weights need not sum to 1."""
        pairs = list(weighted)
        if not (all(0 <= weight < math.inf for weight, _ in pairs) and any(weight for weight, _ in pairs)):
            raise ValueError("The weights must be finite and not negative, and one must be above zero.")
        used = [(weight, posterior) for weight, posterior in pairs if weight > 0]
        weights = np.concatenate([weight * posterior.weights for weight, posterior in used])
        return cls(tuple(each for _, posterior in used for each in posterior.components), weights / weights.sum())

    def __len__(self) -> int:
        return len(self.components)

    @property
    def solver(self) -> Solver:
        """The solver whose limits all work on it must keep. Those of dense algebra are the tighter."""
        solvers = [component.solver for component in self.components]
        return DENSE if DENSE in solvers else solvers[0]

    def positions_by_model(self) -> dict[Model, list[int]]:
        """The positions of each model's components."""
        positions: dict[Model, list[int]] = {}
        for position, component in enumerate(self.components):
            positions.setdefault(component.model, []).append(position)
        return positions

    def part(self, positions: Sequence[int]) -> "Posterior":
        """The mixture of some of the components."""
        weights = self.weights[list(positions)]
        return Posterior(tuple(self.components[position] for position in positions), weights / weights.sum())

    def under(self, model: Model) -> "Posterior":
        """The posterior given that one of its models is the true one."""
        return self.part(self.positions_by_model()[model])

    def changed(self, change: Callable[[Component], Component]) -> "Posterior":
        return replace(self, components=tuple(map(change, self.components)))

    def at_sites(self) -> "Posterior":
        """The posterior for places that were chosen as the sites were, and so share their preference within cells."""
        return self.changed(lambda each: replace(each, within_cells=None) if each.within_cells else each)

    def thinned(self, most: int) -> "Posterior":
        """A mixture of about `most` evenly spaced components that stands for the whole. Each model keeps its weight."""
        if len(self) <= most:
            return self
        parts = []
        for positions in self.positions_by_model().values():
            weight = float(self.weights[positions].sum())
            picks = np.linspace(0, len(positions) - 1, min(max(1, round(most * weight)), len(positions)))
            parts.append((weight, self.part([positions[round(pick)] for pick in picks])))
        return Posterior.average(parts)

    def thinned_if_large(self) -> "Posterior":
        return self.thinned(max(FEWEST_COMPONENTS, math.ceil(MOST_READINGS_KEPT / self.components[0].n_readings)))

    def typical(self) -> Component | None:
        """One component in the middle of the others, whose correlations can stand for theirs to second order.

        It is None unless they are of one model and read the same places. Its own mean is of no use.
        """
        first, weights = self.components[0], self.weights
        if not all(each.model == first.model and each.reads_as(first) for each in self.components):
            return None

        def middle(figures: list[Any]) -> Array:
            stacked = np.array(figures, float)
            return np.exp(weights @ np.log(stacked)) if (stacked > 0).all() else weights @ stacked

        return replace(
            first,
            theta={name: float(middle([each.theta[name] for each in self.components])) for name in first.theta},
            readings=first.readings._replace(noise=middle([each.readings.noise for each in self.components])),
            at_nodes=first.at_nodes._replace(noise=middle([each.at_nodes.noise for each in self.components])),
            mean_shift=None,
            within_cells=None,
        )

    def median(self, figure: Callable[[Component], float]) -> float:
        """The weighted median of some figure over the components."""
        return float(self.medians(np.array([figure(component) for component in self.components])))

    def medians(self, figures: Array) -> Array:
        """The weighted median along the first axis, which has an entry for each component."""
        # Where the weight is exactly halved between two figures, the median is their mean, as for equal weights.
        sides = np.quantile(figures, [0.5 - 1e-9, 0.5 + 1e-9], axis=0, weights=self.weights, method="inverted_cdf")
        return sides.mean(axis=0)

    def median_theta(self) -> dict[str, float]:
        """Each parameter's median. It means something only for the components of one model: see `under`."""
        names = list(self.components[0].theta)
        medians = self.medians(np.array([[component.theta[name] for name in names] for component in self.components]))
        return dict(zip(names, map(float, medians), strict=True))
