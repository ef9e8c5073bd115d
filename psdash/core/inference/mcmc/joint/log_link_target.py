"""The posterior under the log link, in coordinates in which it is close to normal. All is in standard units."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from psdash.core.arrays import Array
from psdash.core.data.survey import Sites
from psdash.core.inference.given_values import GivenValues
from psdash.core.inference.mcmc.joint.target import JointState, Position, coordinates_of, shaped_proposal, values_at
from psdash.core.model.coordinates import Coordinate
from psdash.core.model.model import Model
from psdash.core.model.parameters import Theta
from psdash.core.model.priors import Prior, log_priors
from psdash.core.model.sampling.cell_pattern import CellPattern
from psdash.core.model.sampling.counts import Poisson
from psdash.core.solvers.conditioning import Conditioner

FARTHEST = 40.0


@dataclass(frozen=True, eq=False)
class LogLinkTarget:
    """Each free parameter has its own coordinate, but for three:

    - mu has its standard score given the values and the covariance parameters;
    - beta has asinh(2 beta sigma), because the strength beta sigma has a long tail;
    - lambda_star has its logarithm plus the sites' mean T, which takes out its ridge with the level of the field.
    """

    model: Model
    sites: Sites
    pattern: CellPattern
    conditioner: Conditioner
    priors: Mapping[str, Prior]
    fixed: Theta
    expected: Array  # a guess at the counts' means, which shapes the proposals and leaves the posterior alone

    @property
    def nodes(self) -> Array:
        return self.pattern.nodes

    @cached_property
    def names(self) -> list[str]:
        return [name for name in self.priors if name not in self.fixed]

    @cached_property
    def reported(self) -> list[str]:
        return list(self.priors)

    @cached_property
    def _coordinates(self) -> dict[str, Coordinate]:
        return coordinates_of(self.model, self.names)

    def state(self, position: Position, field: Array, rng: np.random.Generator) -> JointState:
        return JointState(position.theta, field)

    def _mean_latent_at_sites(self, given: GivenValues, theta: Theta) -> float:
        counts, strength = self.pattern.counts, self.model.sampling.strength(theta)
        return float(np.clip(strength * (counts @ given.field.mean) / max(counts.sum(), 1), -200, 200))

    def point(self, theta: Theta) -> Array:
        given = GivenValues(self.conditioner, self.sites, self.model, theta)
        coordinates = {name: coordinate.of_value(theta[name]) for name, coordinate in self._coordinates.items()}
        coordinates["mu"] = (theta["mu"] - given.parabola.best_mu) * math.sqrt(given.parabola.precision)
        coordinates["beta"] = math.asinh(2 * self.model.sampling.strength(theta))
        coordinates["lambda_star"] = math.log(theta["lambda_star"]) + self._mean_latent_at_sites(given, theta)
        return np.array([coordinates[name] for name in self.names])

    def at(self, point: Array) -> Position | None:
        free = dict(zip(self.names, map(float, point), strict=True))
        if np.abs(point).max() > FARTHEST or abs(free.get("beta", 0)) > math.asinh(2 * FARTHEST):
            return None
        found = values_at(self._coordinates, {name: x for name, x in free.items() if name not in ("mu", "beta")})
        if found is None:
            return None
        try:
            return self._position(point, free, {**found[0], **self.fixed}, found[1])
        except np.linalg.LinAlgError:
            return None

    def _position(self, point: Array, free: Theta, theta: dict[str, float], log_jacobian: float) -> Position:
        """Completes `theta` with the three parameters whose coordinates depend on the others."""
        given = GivenValues(self.conditioner, self.sites, self.model, theta, mu_score=free.get("mu", 0))
        if "mu" in free:
            theta["mu"] = given.mu
            log_jacobian -= math.log(given.parabola.precision) / 2
        if "beta" in free:
            sigma = math.sqrt(theta["sigma2"])
            theta["beta"] = math.sinh(free["beta"]) / 2 / sigma
            log_jacobian += math.log(math.cosh(free["beta"]) / sigma)
        if "lambda_star" in free:
            theta["lambda_star"] *= math.exp(-self._mean_latent_at_sites(given, theta))

        weights = self.pattern.exposure.weights(theta)
        counts = Poisson(self.pattern.counts, weights / weights.sum(), theta["lambda_star"])
        proposal = shaped_proposal(given.field, self.model.sampling.strength(theta), counts, self.expected)
        log_prior = log_priors(self.priors, {name: theta[name] for name in free})
        # The weights are scaled to sum to 1, and each site's own weight with them.
        log_scaling = -self.pattern.counts.sum() * math.log(weights.sum())
        return Position(point, theta, log_prior + log_scaling + log_jacobian + given.log_likelihood, proposal)
