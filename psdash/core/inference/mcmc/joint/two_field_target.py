"""The two-field posterior, in coordinates in which it is close to normal. All is in standard units."""

import math
from functools import cached_property

import numpy as np

from psdash.core.arrays import Array
from psdash.core.inference.given_values import GivenValuesAnyMean
from psdash.core.inference.mcmc.joint.target import JointState, JointTarget, Position, shaped_proposal
from psdash.core.model.kernels.matern import KAPPA_BOUNDS, Matern
from psdash.core.model.parameters import Theta
from psdash.core.model.priors import log_priors, mean_priors

FARTHEST = 25.0
SMOOTHNESS_OF = {"phi": "kappa", "phi_sampling": "kappa_sampling"}
# With a strong sampling field the data fix a sigma_xi, and with a weak one the prior fixes a. This serves both.
WEAK_FIELD = 0.4


class TwoFieldTarget(JointTarget):
    """mu and the mean's coefficients are integrated out. Other free parameters have their own coordinates, but that

    - each phi is first multiplied by its family's reach, a product that changes little as the smoothness does;
    - a is multiplied by sigma_xi + WEAK_FIELD.
    """

    @property
    def integrated_out(self) -> list[str]:
        return ["mu", *self.sites.covariates.mean_names]

    def _multipliers(self, theta: Theta) -> dict[str, float]:
        """What each free one of phi, phi_sampling and a is multiplied by, before its coordinate is taken."""
        multipliers = self.model.reaches | {"a": math.sqrt(theta["sigma2_sampling"]) + WEAK_FIELD}
        for phi, kappa in SMOOTHNESS_OF.items():
            if kappa in self.priors:
                multipliers[phi] = Matern(theta[kappa]).reach
        return {name: multiplier for name, multiplier in multipliers.items() if name in self.names}

    def point(self, theta: Theta) -> Array:
        multipliers = self._multipliers(theta)
        return np.array(
            [self.coordinates[name].of_value(theta[name] * multipliers.get(name, 1)) for name in self.names]
        )

    @cached_property
    def mean_priors(self) -> Array:
        return mean_priors(self.priors, self.integrated_out, self.fixed)

    def theta_at(self, point: Array) -> tuple[dict[str, float], float] | None:
        """The parameters, and the point's log prior density. None where that is nil."""
        free = dict(zip(self.names, map(float, point), strict=True))
        found = self.values_at(free) if np.abs(point).max() <= FARTHEST else None
        if found is None:
            return None
        theta, log_jacobian = found
        if not all(KAPPA_BOUNDS[0] <= theta.get(kappa, 1) <= KAPPA_BOUNDS[1] for kappa in SMOOTHNESS_OF.values()):
            return None
        multipliers = self._multipliers(theta)
        for name, multiplier in multipliers.items():
            theta[name] /= multiplier
        # A phi's prior is for its logarithm, which a multiplier only shifts.
        log_jacobian -= math.log(multipliers.get("a", 1))
        return theta, log_jacobian + log_priors(self.priors, {name: theta[name] for name in free})

    def at(self, point: Array) -> Position | None:
        if (found := self.theta_at(point)) is None:
            return None
        theta, log_prior = found
        try:
            given = GivenValuesAnyMean(self.conditioner, self.sites, self.model, theta, self.mean_priors)
            strength = self.model.sampling.strength(theta)
            proposal = shaped_proposal(
                given.field, strength, self.pattern.likelihood(self.model.sampling, theta), self.expected
            )
        except np.linalg.LinAlgError:
            return None
        return Position(point, theta, log_prior + given.log_likelihood, proposal, given)

    def state(self, position: Position, field: Array, rng: np.random.Generator) -> JointState:
        assert position.given is not None
        mean = position.given.draw_mean_given_field(field / position.proposal.curvature.strength, rng)
        return JointState(position.theta | dict(zip(self.integrated_out, mean, strict=True)), field)
