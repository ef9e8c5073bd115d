"""The posterior under the log link, in coordinates in which it is close to normal. All is in standard units."""

import math

import numpy as np

from psdash.core.arrays import Array
from psdash.core.inference.given_values import GivenValues
from psdash.core.inference.mcmc.joint.target import JointState, JointTarget, Position, shaped_proposal
from psdash.core.model.parameters import Theta
from psdash.core.model.priors import log_priors
from psdash.core.model.sampling.counts import Poisson

FARTHEST = 40.0


class LogLinkTarget(JointTarget):
    """Each free parameter has its own coordinate, but for three:

    - mu has its standard score given the values and the covariance parameters;
    - beta has asinh(2 beta sigma), because the strength beta sigma has a long tail;
    - lambda_star has its logarithm plus the sites' mean T, which takes out its ridge with the level of the field.
    """

    def state(self, position: Position, field: Array, rng: np.random.Generator) -> JointState:
        return JointState(position.theta, field)

    def _mean_latent_at_sites(self, given: GivenValues, theta: Theta) -> float:
        counts, strength = self.pattern.counts, self.model.sampling.strength(theta)
        return float(np.clip(strength * (counts @ given.field.mean) / max(counts.sum(), 1), -200, 200))

    def point(self, theta: Theta) -> Array:
        given = GivenValues(self.conditioner, self.sites, self.model, theta)
        coordinates = {name: coordinate.of_value(theta[name]) for name, coordinate in self.coordinates.items()}
        coordinates["mu"] = (theta["mu"] - given.parabola.best_mu) * math.sqrt(given.parabola.precision)
        coordinates["beta"] = math.asinh(2 * self.model.sampling.strength(theta))
        coordinates["lambda_star"] = math.log(theta["lambda_star"]) + self._mean_latent_at_sites(given, theta)
        return np.array([coordinates[name] for name in self.names])

    def at(self, point: Array) -> Position | None:
        free = dict(zip(self.names, map(float, point), strict=True))
        if np.abs(point).max() > FARTHEST or abs(free.get("beta", 0)) > math.asinh(2 * FARTHEST):
            return None
        found = self.values_at({name: x for name, x in free.items() if name not in ("mu", "beta")})
        if found is None:
            return None
        try:
            return self._position(point, free, *found)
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
