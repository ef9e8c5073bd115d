"""The log-likelihood and its gradient at one point of a search."""

from typing import NamedTuple

import numpy as np

from psdash.core.arrays import Array
from psdash.core.inference.given_values import GivenValues
from psdash.core.inference.laplace.approximation import LaplaceApproximation
from psdash.core.inference.laplace.gradient import laplace_slopes
from psdash.core.inference.likelihood.space import SearchSpace
from psdash.core.inference.observations.evidence import RowEvidence
from psdash.core.inference.observations.moments import Matched
from psdash.core.model.cell_pattern import CellPattern
from psdash.core.model.sampling.counts import Multinomial
from psdash.core.model.sampling.sampling_model import SamplingModel
from psdash.core.numerics.optimise import Evaluation
from psdash.core.solvers.conditioning import Slopes


class ModelAtPoint(NamedTuple):
    """All that the measurements alone say, at one point of the search."""

    sampling: SamplingModel
    space: SearchSpace
    pattern: CellPattern | None
    point: Array
    theta: dict[str, float]
    given: GivenValues
    others: dict[str, GivenValues]
    rows: RowEvidence | None = None  # where the values are not Gaussian, and `given` has readings that stand for them

    @property
    def strength(self) -> float:
        return self.sampling.strength(self.theta)

    @property
    def counts(self) -> Multinomial:
        """The likelihood term for the sites' locations."""
        assert self.pattern is not None, "the sites have not been counted in cells"
        return self.pattern.likelihood(self.sampling, self.theta)

    @property
    def log_likelihood(self) -> float:
        """log f(y), for all the surveys."""
        return (self.rows or self.given).log_likelihood + sum(other.log_likelihood for other in self.others.values())

    def of_values(self) -> Evaluation:
        """log f(y) with its gradient, which is kriging's objective."""
        return Evaluation(self.log_likelihood, lambda: self._in_coordinates((self.rows or self.given).gradient()))

    def with_sites(self, laplace: LaplaceApproximation, known: tuple[Slopes, float] | None = None) -> Evaluation:
        """The Laplace log-likelihood of the values and the sites, with its gradient. Its slopes may be `known`."""

        def gradient() -> Array:
            slopes, by_strength = known or laplace_slopes(self.given.field, laplace)
            values = self.rows if isinstance(self.rows, Matched) else self.given
            return self.gradient_with_sites(values.gradient(slopes), by_strength, laplace.mean_alpha)

        return Evaluation(self.log_likelihood + laplace.log_value, gradient)

    def gradient_with_sites(self, by_name: dict[str, float], by_strength: float, by_latent_mean: Array) -> Array:
        """A gradient in the search's coordinates. `by_name` has the slopes with the strength held still."""
        if (pattern := self.pattern) and pattern.exposure.names:
            # A cell's log weight acts as a shift of T there, but for the term of its own sites.
            by_coefficients = pattern.exposure.slopes(self.theta) @ (by_latent_mean - pattern.counts)
            by_name |= dict(zip(pattern.exposure.names, by_coefficients, strict=True))
        for name, slope in self.sampling.strength_slopes(self.theta).items():
            by_name[name] = by_name.get(name, 0.0) + by_strength * slope
        return self._in_coordinates(by_name)

    def _in_coordinates(self, by_name: dict[str, float]) -> Array:
        for other in self.others.values():
            for name, slope in other.gradient().items():
                by_name[name] += slope  # that of its own mu is zero
        return np.array([by_name[name] for name in self.space.names]) @ self.space.jacobian(self.point)
